"""What radpn raises, and what it warns with."""

import sys
import warnings
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class InputError(ValueError):
    """The input was refused. `key` names the place, such as `material[1].absorption`, or is empty."""

    __module__ = "radpn"

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class RunError(RuntimeError):
    """A run went wrong. `result` holds what it had reached, if that is anything."""

    __module__ = "radpn"
    result: "Result | None" = None


class RunWarning(UserWarning):
    """What the user should know before trusting a result. Match on `kind`, since the words may change."""

    __module__ = "radpn"

    def __init__(self, *args: object, kind: str = "other") -> None:
        super().__init__(*args)
        self.kind = kind


def warn(message: str, kind: str) -> None:
    """Warns from the first line that lies outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(RunWarning(message, kind=kind), stacklevel=level)
