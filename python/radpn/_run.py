"""Running a problem, and checking one."""

import contextlib
import json
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array
from ._errors import InputError, RunError, warn
from ._listener import Listener
from ._problem import Path, Problem, Settings, Statement
from ._result import Result, result_of


def run(
    problem: Problem,
    settings: Settings = None,
    out: Path | None = None,
    threads: int | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Result:
    """Solves a problem, with `settings` such as `{"time.end": 2}` on top of it.

    With `out` the run also writes a folder, as the command does. `RunError`, and the `KeyboardInterrupt` of Ctrl-C,
    have what the run had reached as their `result`.
    """
    if resume and (overwrite or out is None):
        raise InputError("`resume` needs `out`, and cannot go with `overwrite`")
    statement, folder = Statement(problem, settings, threads), None if out is None else os.fspath(out)
    with Listener(progress) as listener:
        record, error = _native.run(statement, folder, resume, overwrite, listener)
    result = None if record is None else result_of(record)
    if error is None:
        assert result is not None
        return result
    if isinstance(error, RunError | KeyboardInterrupt):
        error.result = result  # type: ignore[union-attr]
    if isinstance(error, KeyboardInterrupt) and result is not None:
        with contextlib.suppress(AttributeError):  # Python 3.10 has no notes
            error.add_note(f"The run had reached t = {result.summary['time']:g}; this exception's `result` holds it.")
    raise error


@dataclass(frozen=True)
class Assessment:
    """What `radpn check` finds."""

    scheme: str
    edges: list[Array]
    """Those of the mesh along each axis, after any refinement."""
    optical_depths: list[float]
    """The smallest and the largest of a cell at the start."""
    optical_depths_by_group: list[list[float]]
    steps: float | None
    """Their number, if their length is fixed."""
    light_crossings: float | None
    """The number of steps at the light crossing of a cell."""
    bytes: float
    """The memory that the run needs, roughly."""
    warnings: list[str]
    warning_kinds: list[str] = field(default_factory=list)
    """The kind of each warning."""
    chosen: dict[str, Any] | None = None
    """If the method is left to radpn: what a run starts with, as in a summary."""


def check(problem: Problem, settings: Settings = None) -> Assessment:
    """Raises what a run would raise for its input, and otherwise estimates that run without making it."""
    found = json.loads(_native.check(Statement(problem, settings), Listener(False)))
    for warning, kind in zip(found["warnings"], found["warning_kinds"], strict=True):
        warn(warning, kind)
    return Assessment(**{**found, "edges": [np.array(edges) for edges in found["edges"]]})
