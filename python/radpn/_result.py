"""The results of a run, as plain numpy arrays and dicts."""

from __future__ import annotations

import base64
import dataclasses
import html
import io
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._arrays import Array, real_array
from ._errors import InputError, warn
from ._problem import Path

if TYPE_CHECKING:
    import xarray


class Picture(bytes):
    """The bytes of a PNG file. A notebook shows it."""

    def _repr_png_(self) -> bytes:
        return bytes(self)

    def __repr__(self) -> str:
        return f"<radpn.Picture of {len(self)} bytes>"


def notebook_page(text: str, picture: bytes) -> str:
    source = base64.b64encode(picture).decode()
    return f'<pre>{html.escape(text)}</pre><img style="max-width:100%" src="data:image/png;base64,{source}">'


class Snapshot(Mapping[str, Array]):
    """The arrays at one `time`, under the names that a snapshot's .npz file has."""

    def __init__(self, time: float, npz: bytes) -> None:
        self.time = time
        with np.load(io.BytesIO(npz)) as arrays:
            self._arrays: dict[str, Array] = dict(arrays)

    def __getitem__(self, name: str) -> Array:
        if name not in self._arrays:
            raise KeyError(f"there is no {name!r}; the snapshot has {', '.join(self)}")
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return f"<radpn.Snapshot at t = {self.time:g}: {', '.join(self)}>"

    def _npz(self) -> bytes:
        file = io.BytesIO()
        np.savez(file, **self._arrays)  # type: ignore[arg-type]
        return file.getvalue()


@dataclasses.dataclass(repr=False, eq=False)
class Result:
    """Every snapshot of a run, its summary, and its histories by the columns of their CSV files."""

    summary: dict[str, Any]
    snapshots: list[Snapshot]
    probes: dict[str, Array]
    ledger: dict[str, Array]
    spectra: dict[str, Array]
    detectors: dict[str, Array] = dataclasses.field(default_factory=dict)
    paths: dict[str, Array] = dataclasses.field(default_factory=dict)

    def picture(
        self,
        field: str | None = None,
        *,
        log: bool | None = None,
        time: float | None = None,
        cut: Mapping[str, float] | None = None,
    ) -> Picture:
        """What `radpn plot` draws. `cut={"y": 3.5}` keeps one layer of cells; `image:NAME` is a field too."""
        if log is None:
            log = str(self.summary["problem"].get("output", {}).get("scale")).lower() == "log"
        cuts = list((cut or {}).items())
        return Picture(_native.picture(json.dumps(self.summary), self._files(), field, log, time, cuts))

    def look(
        self,
        toward: Sequence[float],
        *,
        centre: Sequence[float] | None = None,
        size: Sequence[float] | None = None,
        pixels: Sequence[int] | None = (128, 128),
        name: str = "look",
    ) -> Result:
        """The same results with another detector in the place of the run's own, which reads at each snapshot."""

        def exactly(key: str, values: Any, count: int) -> Any:
            array = None if values is None else real_array(key, values)
            if array is not None and array.shape != (count,):
                raise InputError(f"{key}: needs {count} numbers", key)
            return None if array is None else array.tolist()

        counts = exactly("pixels", pixels, 2)
        if counts and not all(0 <= count < 2**32 and count.is_integer() for count in counts):
            raise InputError("pixels: needs two whole numbers", "pixels")
        places = exactly("toward", toward, 3), exactly("centre", centre, 3), exactly("size", size, 2)
        view = (name, *places, counts and [int(count) for count in counts])
        seen = result_of(_native.look(json.dumps(self.summary), self._files(), view))
        for message in seen.summary["warnings"][len(self.summary["warnings"]) :]:
            warn(message, "approximate_view")
        return dataclasses.replace(seen, probes=self.probes, ledger=self.ledger, paths=self.paths)

    def _files(self) -> list[tuple[float, bytes]]:
        return [(snapshot.time, snapshot._npz()) for snapshot in self.snapshots]

    def to_xarray(self) -> xarray.Dataset:
        """All the snapshots along a dimension `time`, with coordinates and units. It needs the xarray package."""
        from ._xarray import dataset

        return dataset(self)

    def __repr__(self) -> str:
        summary, last = self.summary, self.snapshots[-1]
        is_steady = summary.get("steady") and summary["status"] == "completed"
        reached = "the steady state" if is_steady else f"t = {summary['time']:g}"
        terms = ", ".join(f"{name} {value:.6g}" for name, value in summary["energy"].items())
        lines = [
            f"{summary['title']}: {summary['status']} at {reached}, "
            f"in {summary['steps']} steps and {summary['wall_seconds']:.2f} s",
            f"{len(self.snapshots)} snapshots of {', '.join(last)}",
            f"energy: {terms}",
        ]
        return "\n".join(lines + [f"warning: {warning}" for warning in summary["warnings"]])

    def _repr_html_(self) -> str:
        return notebook_page(repr(self), self.picture())


def result_of(record: _native.Record) -> Result:
    def columns(names: list[str], rows: bytes) -> dict[str, Array]:
        return dict(zip(names, np.frombuffer(rows).reshape(-1, len(names)).T.copy(), strict=True)) if rows else {}

    snapshots = [Snapshot(*snapshot) for snapshot in record["snapshots"]]
    return Result(json.loads(record["summary"]), snapshots, *(columns(*own) for own in record["histories"]))


def load(folder: Path) -> Result:
    """Reads a folder of results. `summary["status"]` says whether that run was completed."""
    return result_of(_native.load(os.fspath(folder)))
