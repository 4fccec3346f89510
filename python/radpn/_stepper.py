"""A run whose time loop belongs to the caller."""

import json
import os
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, real_array
from ._errors import warn
from ._problem import Path, Problem, Settings, Statement
from ._result import Snapshot


class Stepper:
    """Advances a problem as far as it is asked to, and lets a host code change it on the way.

    The problem needs no `time.end`. The length of the steps carries over from one call to the next.
    With `checkpoint` it goes on from a file that `save` or a run of the same problem has written.
    """

    def __init__(
        self, problem: Problem, settings: Settings = None, threads: int | None = None, *, checkpoint: Path | None = None
    ) -> None:
        saved = None if checkpoint is None else os.fspath(checkpoint)
        self._native = _native.Stepper(Statement(problem, settings, threads), saved)
        self._warned: set[str] = set()
        first = self.snapshot()
        self._shape = first["volume"].shape
        self._mesh = {name: first[name] for name in first if name in ("volume", *"xyzr") or name.endswith("_edges")}
        self._read_summary()

    @property
    def time(self) -> float:
        """The time reached."""
        return self._native.time()

    @property
    def summary(self) -> dict[str, Any]:
        """The counts, the ledger and the warnings so far. What the host has added counts as a source."""
        return self._read_summary()

    def advance_to(self, time: float) -> None:
        """Takes steps until a time is met exactly. After an exception, the state is that of the last good step."""
        self._warn(self._native.advance_to(time))

    def save(self, path: Path) -> None:
        """Writes a checkpoint, which holds the fields that have been set too."""
        self._native.save(os.fspath(path))

    def __getitem__(self, name: str) -> Array:
        """A copy of one array of the present snapshot."""
        if name in self._mesh:
            return self._mesh[name].copy()
        values = self._native.field(name)
        return self.snapshot()[name] if values is None else np.frombuffer(values).reshape(self._shape)

    def snapshot(self) -> Snapshot:
        """All the arrays now."""
        return Snapshot(*self._native.snapshot())

    def add_material_energy(self, per_volume: ArrayLike) -> None:
        """Adds energy per volume to the material of each cell. It may be negative."""
        self._native.add_material_energy(*self._cells("per_volume", per_volume))

    def set_field(self, name: str, values: ArrayLike) -> None:
        """Replaces a field. Temperatures stay as they are, so a new heat capacity changes the energy."""
        self._native.set_field(name, *self._cells(f"fields.{name}", values))

    def __repr__(self) -> str:
        return f"<radpn.Stepper at t = {self.time:g}>"

    def _cells(self, key: str, values: ArrayLike) -> tuple[tuple[int, ...], bytes]:
        """One number stands for all cells."""
        array = real_array(key, values)
        array = array if array.ndim else np.full(self._shape, array)
        return array.shape, array.tobytes()

    def _read_summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = json.loads(self._native.summary())
        self._warn(zip(summary["warnings"], summary["warning_kinds"], strict=True))
        return summary

    def _warn(self, warnings: Iterable[tuple[str, str]]) -> None:
        """A warning whose figures grow keeps the words before its colon, and is given once."""
        for warning, kind in warnings:
            subject = warning.partition(": ")[0]
            if subject not in self._warned:
                self._warned.add(subject)
                warn(warning, kind)
