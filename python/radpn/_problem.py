"""A problem as the text of its file. All validation is the native module's."""

import json
import numbers
import operator
import os
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from . import _native
from ._arrays import NativeFunction, native_function, real_array
from ._errors import InputError

Path = str | os.PathLike[str]
Problem = Mapping[str, Any] | Path
Settings = Mapping[str, Any] | None

# Where an array is a field or a table. Anywhere else it is a list.
_TAKES_ARRAYS = re.compile(r"(material|initial|boundary)\b(?!.*\bbox\b).*|fields\.[^.]+|tables\.[^.]+\.file")
_IS_TABLE = re.compile(r"tables\.[^.]+")


def examples() -> dict[str, str]:
    """The name of each built-in problem, with one line about it."""
    return dict(_native.examples())


def example(name: str) -> dict[str, Any]:
    """A built-in problem as a dict, to change and to run."""
    if name not in examples():
        raise InputError(f"`{name}` is not a built-in problem; those are {', '.join(examples())}")
    problem: dict[str, Any] = json.loads(_native.read(name))
    return problem


def _quoted(text: str) -> str:
    return json.dumps(text.encode(errors="replace").decode(), ensure_ascii=False).replace("\x7f", "\\u007f")


class Statement:
    """A file or TOML text, the settings on top of it, and the arrays and functions that names in those stand for."""

    def __init__(self, problem: Problem, settings: Settings, threads: int | None = None) -> None:
        self.arrays: list[tuple[str, tuple[int, ...], bytes]] = []
        self.functions: list[tuple[str, list[str], NativeFunction]] = []
        self.threads = None if threads is None else min(max(operator.index(threads), 0), 2**31)
        self.path: str | None = None
        self.text = ""
        if isinstance(problem, Mapping):
            self.text = "\n".join(self._entries("", problem))
        elif isinstance(problem, str | os.PathLike):
            self.path = os.fspath(problem)
        else:
            raise InputError(f"a problem is a dict, a path or the name of a built-in one, not {type(problem).__name__}")
        if not isinstance(settings, Mapping | None):
            raise InputError('settings are a dict, such as {"time.end": 2}')
        self.settings = [f"{key}={self._value(str(key), value)}" for key, value in (settings or {}).items()]

    def _entries(self, key: str, table: Mapping[Any, Any]) -> list[str]:
        """A key whose value is None is not given."""
        names = {str(name): value for name, value in table.items() if value is not None}
        return [
            f"{name if re.fullmatch('[A-Za-z0-9_-]+', name) else _quoted(name)} = "
            + self._value(f"{key}.{name}".lstrip("."), value)
            for name, value in names.items()
        ]

    def _value(self, key: str, value: Any) -> str:
        if key.count(".") + key.count("[") > 20:
            raise InputError(f"{key[:60]}…: is nested too deeply, or holds itself")
        if isinstance(value, str | os.PathLike):
            return _quoted(os.fsdecode(value))
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, numbers.Integral):
            return str(int(value)) if abs(int(value)) < 2**63 else repr(float(Decimal(int(value))))
        if isinstance(value, numbers.Real):
            return repr(float(value))
        if isinstance(value, Mapping):
            return "{ " + ", ".join(self._entries(key, value)) + " }"
        if callable(value):
            name = f"<function for {key}>"
            self.functions.append((name, *native_function(key, value)))
            return _quoted(name)
        is_array = hasattr(value, "__array__")
        if not is_array and (not isinstance(value, Sequence) or isinstance(value, bytes)):
            raise InputError(f"{key}: cannot be of type {type(value).__name__}", key)
        if _IS_TABLE.fullmatch(key):
            return self._value(key, {"file": value})
        if is_array or re.fullmatch(r"fields\.[^.]+|tables\..+\.file", key):
            return self._array(key, value)
        return "[" + ", ".join(self._value(f"{key}[{index}]", entry) for index, entry in enumerate(value)) + "]"

    def _array(self, key: str, value: Any) -> str:
        array = real_array(key, value)
        if array.ndim == 0 or not _TAKES_ARRAYS.fullmatch(key):
            return self._value(key, array.tolist())
        name = f"<array for {key}>"
        self.arrays.append((name, array.shape, array.tobytes()))
        return _quoted(name)
