"""How wrong an answer is."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from . import _native
from ._listener import Listener
from ._problem import Path, Problem, Settings, Statement
from ._result import Picture, Result, notebook_page, result_of


@dataclass(repr=False, eq=False)
class Convergence:
    """The estimated errors of `result`. The other entries are those of convergence.json."""

    errors: dict[str, dict[str, Any]]
    probes: dict[str, dict[str, dict[str, Any]]]
    ledger: dict[str, dict[str, Any]]
    ending: str
    settings: list[str]
    advice: list[str]
    result: Result
    table: str
    picture: Picture

    def __repr__(self) -> str:
        return self.table

    def _repr_html_(self) -> str:
        return notebook_page(self.table, self.picture)


def converge(
    problem: Problem,
    settings: Settings = None,
    out: Path | None = None,
    threads: int | None = None,
    *,
    target: float | None = None,
    budget: float | None = None,
    of: str | Sequence[str] = (),
    progress: bool | None = None,
) -> Convergence:
    """Does what `radpn converge` does. Only with `out` can a later call reuse its runs."""
    statement, folder = Statement(problem, settings, threads), None if out is None else os.fspath(out)
    with Listener(progress) as listener:
        names = [of] if isinstance(of, str) else list(of)
        text, table, picture, record = _native.converge(statement, folder, target, budget, names, listener)
    found = json.loads(text)
    entries = {key: found[key] for key in ("errors", "probes", "ledger", "ending", "settings", "advice")}
    return Convergence(**entries, result=result_of(record), table=table, picture=Picture(picture))
