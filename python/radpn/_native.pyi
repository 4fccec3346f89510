from typing import TypedDict, final, type_check_only

from ._listener import Listener
from ._problem import Statement

__all__ = [
    "Stepper",
    "__version__",
    "check",
    "command",
    "converge",
    "examples",
    "load",
    "look",
    "picture",
    "read",
    "run",
]
__version__: str

@type_check_only
class Record(TypedDict):
    summary: str  # JSON
    snapshots: list[tuple[float, bytes]]  # the time and the .npz file of each
    histories: list[tuple[list[str], bytes]]  # the columns and rows of probes, ledger, spectra, detectors and paths

@final
class Stepper:
    def __new__(cls, statement: Statement, checkpoint: str | None) -> Stepper: ...
    def time(self) -> float: ...
    def advance_to(self, time: float) -> list[tuple[str, str]]: ...
    def save(self, path: str) -> None: ...
    def field(self, name: str) -> bytearray | None: ...
    def snapshot(self) -> tuple[float, bytes]: ...
    def summary(self) -> str: ...
    def add_material_energy(self, shape: tuple[int, ...], bytes: bytes) -> None: ...
    def set_field(self, name: str, shape: tuple[int, ...], bytes: bytes) -> None: ...

def command(line: list[str]) -> int: ...
def examples() -> list[tuple[str, str]]: ...
def read(path: str) -> str: ...
def load(folder: str) -> Record: ...
def check(statement: Statement, listener: Listener) -> str: ...
def run(
    statement: Statement, folder: str | None, resume: bool, overwrite: bool, listener: Listener
) -> tuple[Record | None, BaseException | None]: ...
def converge(
    statement: Statement,
    folder: str | None,
    target: float | None,
    budget: float | None,
    of: list[str],
    listener: Listener,
) -> tuple[str, str, bytes, Record]: ...
def look(
    summary: str,
    snapshots: list[tuple[float, bytes]],
    view: tuple[str, list[float], list[float] | None, list[float] | None, list[int] | None],
) -> Record: ...
def picture(
    summary: str,
    snapshots: list[tuple[float, bytes]],
    field: str | None,
    log: bool,
    time: float | None,
    cuts: list[tuple[str, float]],
) -> bytes: ...
