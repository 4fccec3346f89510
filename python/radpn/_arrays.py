"""Arrays and functions of arrays, in the form that the native module takes."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array = NDArray[np.float64]
NativeFunction = Callable[[bytearray, int], bytes]


def real_array(key: str, values: Any) -> Array:
    """Any real type, order and stride. A masked entry is not a number, and is refused as such."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{key}: is not an array: {error}", key) from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{key}: must hold real numbers, not {type(values).__name__} of {array.dtype}", key)
    array = array.astype(np.float64, copy=False)
    return np.where(np.ma.getmaskarray(values), np.nan, array) if isinstance(values, np.ma.MaskedArray) else array


def native_function(key: str, function: Callable[..., Any]) -> tuple[list[str], NativeFunction]:
    """The names of the arguments that have no default, and a function from their bytes to those of the values."""
    inner = function
    while isinstance(inner, functools.partial):
        inner = inner.func
    # An interpolator calls its argument x whatever it is a function of, so only the user's own names count.
    if not inspect.isfunction(inspect.unwrap(inner)) and not inspect.ismethod(inner):
        raise InputError(f"{key}: must name its arguments, so wrap it, as in `lambda T: f(T)`", key)
    parameters = [own for own in inspect.signature(function).parameters.values() if own.default is own.empty]
    if any(own.kind in (own.VAR_POSITIONAL, own.VAR_KEYWORD) for own in parameters):
        raise InputError(f"{key}: must name each of its arguments, as in `lambda x, T: ...`", key)
    names = [own.name for own in parameters]
    positional = sum(own.kind is not own.KEYWORD_ONLY for own in parameters)

    def call(given: bytearray, points: int) -> bytes:
        columns = np.frombuffer(given).reshape(len(names), points)
        by_name = {names[index]: columns[index] for index in range(positional, len(names))}
        # As in a formula, a branch that is not taken may divide by zero. Values that matter are checked later.
        with np.errstate(all="ignore"):
            found = function(*[columns[index] for index in range(positional)], **by_name)
        values = real_array(key, found)
        if values.shape not in ((), (points,)):
            raise InputError(f"{key}: returned the shape {values.shape} for arguments of shape {(points,)}", key)
        return values.tobytes() if values.ndim else values.tobytes() * points

    return names, call
