"""Solves seeded random problems with no method named, and judges each answer by a resolved run.

Usage, from the project's root: python benchmarks/defaults.py FIRST END, for the seeds from FIRST to before END.
It needs numpy and target/release/radpn, or the binary that RADPN names. The resolved runs take about an hour for 200
seeds, and are kept in target/defaults.

--rivals sets the time beside that of the cheapest named method that is as accurate.
--rule times each transport by itself, which is how the rule of `auto` was found. Its binary must have been built with
`--features radpn-tuning/override -p radpn-cli -p radpn-tuning`.
"""

import argparse
import json
import os
import subprocess
import tempfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from random_problems import Array, Problem, Table, generate, resolved

BINARY = os.environ.get("RADPN", "target/release/radpn")
KEPT = Path(os.environ.get("RADPN_KEPT", "target/defaults"))
# The promise for energies and powers, and for fields.
PROMISE = {"ledger": 0.03, "field": 0.05}
# An energy or a power counts as at least this share of the largest: in a run to a time, and in a steady state. The
# largest counts as at least the second of what shines in.
LEAST_SHARES = (0.05, 0.01)
PATIENCE = 900
# The thresholds that give every problem one transport.
FORCED = {
    "P_N": "opaque_depth=0 pulse_crossings=1e300 highest_harmonics=400,400",
    "S_N": "slabs_take_harmonics=false opaque_depth=1e300 pulse_crossings=0",
}


@dataclass
class Run:
    """What a run has left: its summary, its snapshots after the first, and its ledger at those and at the start."""

    summary: Table
    snapshots: list[dict[str, Array]]
    ledger: list[dict[str, float]]

    @property
    def seconds(self) -> float:
        return float(self.summary["wall_seconds"])


def read(out: Path) -> Run:
    summary = json.loads((out / "summary.json").read_text())
    names, *lines = (out / "ledger.csv").read_text().splitlines()
    rows = [dict(zip(names.split(","), map(float, line.split(",")), strict=True)) for line in lines]
    ledger = [min(rows, key=lambda row: abs(row["time"] - entry["time"])) for entry in summary["snapshots"]]
    return Run(summary, [dict(np.load(out / entry["file"])) for entry in summary["snapshots"][1:]], ledger)


def solve(file: Table, kept: Path | None = None, patience: float = PATIENCE, tuning: str = "") -> Run | None:
    """The results of a problem on one thread, unless it fails or takes too long. They stay under `kept`."""
    text = json.dumps({**file, "output": {"formats": ["npz"]}})
    with tempfile.TemporaryDirectory() as spare:
        folder = kept / f"{zlib.crc32(text.encode()):08x}" if kept else Path(spare)
        if not (folder / "ended").exists():
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "problem.json").write_text(text)
            command = [BINARY, "run", str(folder / "problem.json"), "--out", str(folder / "out"), "--overwrite"]
            try:
                done = subprocess.run(
                    [*command, "--threads=1"],
                    capture_output=True,
                    text=True,
                    timeout=patience,
                    env=os.environ | ({"RADPN_TUNING": tuning} if tuning else {}),
                )
                (folder / "ended").write_text(done.stderr if done.returncode else "")
            except subprocess.TimeoutExpired:
                (folder / "ended").write_text("out of time")
        return None if (folder / "ended").read_text() else read(folder / "out")


def on_stated_mesh(problem: Problem, snapshot: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
    """The volumes of the stated cells, their mean E, and the T of their mean energy, from cells within them."""
    stated, cell = problem.stated_edges(), np.zeros((), dtype=int)
    places = np.meshgrid(*(snapshot[name] for name in problem.axes))
    for edges, at in reversed(list(zip(stated, places, strict=True))):
        cell = cell * (len(edges) - 1) + np.searchsorted(edges, at) - 1
    volume = snapshot.get("volume", np.ones(cell.shape))

    def total(values: Array) -> Array:
        return np.asarray(np.bincount(cell.ravel(), (values * volume).ravel()), dtype=float)

    volumes = total(np.ones(cell.shape))
    fields = {"radiation_energy": total(snapshot["radiation_energy"]) / volumes}
    if "temperature" in snapshot:
        capacity, exponent = np.zeros(cell.shape), np.zeros(cell.shape)
        for region in problem.regions:
            held = np.all([(low < at) & (at < high) for at, (low, high) in zip(places, region.box, strict=True)], 0)
            capacity[held], exponent[held] = region.capacity, region.exponent

        def energy(temperature: Array) -> Array:
            return total(capacity * np.sign(temperature) * np.abs(temperature) ** exponent)

        wanted, found = energy(snapshot["temperature"]), np.zeros_like(volumes)
        for step in np.abs(snapshot["temperature"]).max() * 0.5 ** np.arange(45):
            found += step * np.sign(wanted - energy(found[cell]))
        fields["temperature"] = found
    return volumes, fields


def worst_term(got: dict[str, float], want: dict[str, float], resolved: Run, shining: float = 0) -> tuple[float, str]:
    """Each counts as at least a hundredth of what it was at the start, too."""
    share = LEAST_SHARES[resolved.summary.get("steady", False)]
    floor = share * max(*map(abs, want.values()), LEAST_SHARES[1] * shining, 1e-300)
    sizes = {name: max(abs(value), floor, 0.01 * resolved.ledger[0].get(name, 0)) for name, value in want.items()}
    return max((abs(got.get(name, 0.0) - value) / sizes[name], name) for name, value in want.items())


def energies(run: Run, index: int) -> dict[str, float]:
    """The terms of the ledger at a snapshot. A material's is what it has gained."""
    start, row = run.ledger[0], run.ledger[index]
    gains = {name: value - start[name] * name.startswith("material:") for name, value in row.items() if name != "time"}
    if run.summary.get("steady"):
        return {name: value for name, value in row.items() if name.startswith(("material:", "radiation:"))}
    return gains


def powers(run: Run) -> dict[str, float]:
    """Those at the end. In a run that ends at a time, they count as at least the mean of the largest energy."""
    power = run.summary["power"]
    terms = {"source": power["source"], "absorbed": power["absorbed"], **power["outflow_by_side"]}
    if not run.summary.get("steady"):
        terms["mean"] = max(map(abs, energies(run, -1).values())) / run.summary["time"]
    return {f"power:{name}": value for name, value in terms.items()}


def errors(problem: Problem, got: Run, want: Run, is_stated: bool = True) -> dict[str, tuple[float, str]]:
    """The worst error of any field, and that of any energy or power, each with its name."""
    fields, terms = [], [worst_term(powers(got), powers(want), want, want.summary["power"]["incoming"])]
    for index, (own, other) in enumerate(zip(got.snapshots, want.snapshots, strict=True), 1):
        volumes, right = on_stated_mesh(problem, other)
        found = own if is_stated else on_stated_mesh(problem, own)[1]
        for name, values in right.items():
            # Light that has all but died away is judged beside what there was.
            least = 1e-3 * sum(v for k, v in want.ledger[0].items() if k.startswith("radiation:"))
            size = max(float(np.abs(values) @ volumes), least * (name == "radiation_energy"), 1e-300)
            fields.append((float(np.abs(found[name].ravel() - values) @ volumes / size), name))
        terms.append(worst_term(energies(got, index), energies(want, index), want))
    return {"field": max(fields), "ledger": max(terms)}


def over_promise(found: dict[str, tuple[float, str]]) -> float:
    return max(found[kind][0] / allowed for kind, allowed in PROMISE.items())


def is_bounded(problem: Problem, run: Run) -> bool:
    """Whether T is nowhere negative, nor above the drive's unless there is a source."""
    highest = np.inf if problem.drive == "source" else 1.0
    fields = [snapshot["temperature"] for snapshot in run.snapshots if "temperature" in snapshot]
    return all(0 <= field.min() and field.max() <= highest for field in fields)


def doubts(run: Run) -> list[str]:
    """The kinds of its warnings, but for those that are about the problem and not about the answer."""
    return [kind for kind in run.summary["warning_kinds"] if kind not in ("beyond_groups", "unused_material")]


@dataclass
class Verdict:
    """A run with no method named, beside the resolved one."""

    problem: Problem
    run: Run
    errors: dict[str, tuple[float, str]]

    @property
    def is_within_promise(self) -> bool:
        return over_promise(self.errors) <= 1 and is_bounded(self.problem, self.run)

    def __str__(self) -> str:
        chosen = self.run.summary.get("chosen", {"scheme": "", "angular_order": "", "cells": ""})
        method = f"{'S' if chosen['scheme'] == 'sn' else 'P'}{chosen['angular_order']} {chosen['cells']}"
        found = ", ".join(f"{name} {100 * error:.1f} %" for error, name in self.errors.values())
        flags = ["OUTSIDE"] * (not self.is_within_promise) + doubts(self.run)
        return f"{self.problem.label}: {method} in {self.run.seconds:.2f} s; {found} {' '.join(flags)}"


def judge(problem: Problem, run: Run, kept: Path | None = KEPT) -> Verdict | None:
    """There is none if the resolved run cannot be made. That has errors too, so a finer one judges before any blame."""
    verdict = None
    for fineness in (1.0, 1.5):
        want = solve(resolved(problem, fineness), kept)
        verdict = Verdict(problem, run, errors(problem, run, want)) if want else verdict
        if not verdict or verdict.is_within_promise or doubts(run):
            break
    return verdict


def cheapest_rival(verdict: Verdict) -> float:
    """The time of the cheapest named method that is as accurate, or infinity if none is cheaper than `auto`."""
    problem, best = verdict.problem, verdict.run.seconds
    want, found = solve(resolved(problem), KEPT), np.inf
    methods = [("staggered", order) for order in (3, 7, 15, 31)] + [("sn", order) for order in (4, 8, 16, 32)]
    for (scheme, order), refine in product(methods, ("none", "auto")):
        for split in (1, 2, 4):
            mesh = {**problem.file["mesh"], "refine": refine, "split": split}
            file = {**problem.file, "mesh": mesh, "method": {"scheme": scheme, "angular_order": order}}
            run = solve(file, patience=best + 0.05)
            if not run or not want or run.seconds > best:
                break
            own = errors(problem, cut_at_stated_edges(problem, run), want, is_stated=False)
            if over_promise(own) <= over_promise(verdict.errors):
                best = found = run.seconds
    return found


def cut_at_stated_edges(problem: Problem, run: Run) -> Run:
    """A run on other cells, with those cut so that each lies within a stated one. Its values stay."""
    snapshots = []
    for snapshot in run.snapshots:
        own = [snapshot[f"{name}_edges"] for name in problem.axes]
        edges = [np.union1d(a, b) for a, b in zip(own, problem.stated_edges(), strict=True)]
        centres = [0.5 * (each[1:] + each[:-1]) for each in edges]
        holders = [np.clip(np.searchsorted(a, b) - 1, 0, len(a) - 2) for a, b in zip(own, centres, strict=True)]
        names = [name for name in ("radiation_energy", "temperature") if name in snapshot]
        cut: dict[str, Array] = {name: snapshot[name][np.ix_(*holders[::-1])] for name in names}
        volume = np.diff(edges[0] ** {"cylinder": 2, "r-z": 2, "sphere": 3}.get(problem.shape, 1))
        cut["volume"] = np.multiply.outer(np.diff(edges[1]), volume) if len(edges) == 2 else volume
        snapshots.append(cut | dict(zip(problem.axes, centres, strict=True)))
    return Run(run.summary, snapshots, run.ledger)


def spread(values: list[float], unit: str = "", factor: float = 1.0) -> str:
    median, most, worst = (factor * np.percentile(values, share, method="higher") for share in (50, 90, 100))
    return f"median {median:.2g}{unit}, nine in ten {most:.2g}{unit}, worst {worst:.2g}{unit}"


def report(verdicts: list[Verdict]) -> None:
    quiet = [own for own in verdicts if not doubts(own.run)]
    silent = sum(not own.is_within_promise for own in quiet)
    print(f"{len(verdicts)} judged: {len(verdicts) - len(quiet)} warn, and {silent} are silently outside the promise")
    for kind in PROMISE:
        print(f"the worst {kind} of each of the others: {spread([own.errors[kind][0] for own in quiet], ' %', 100)}")
    for axes in (1, 2):
        seconds = [own.run.seconds for own in verdicts if len(own.problem.axes) == axes]
        print(f"time with {axes} axes: {spread(seconds or [0.0], ' s')}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("first", type=int)
    parser.add_argument("end", type=int)
    parser.add_argument("--rivals", action="store_true")
    parser.add_argument("--rule", action="store_true")
    parser.add_argument("--jobs", type=int, default=1, help="runs side by side, which disturbs the times")
    arguments, ratios = parser.parse_args(), []

    def one(seed: int) -> Verdict | None:
        problem = generate(seed)
        run = solve(problem.file)
        verdict = judge(problem, run) if run else None
        line = str(verdict or f"{problem.label}: {'no resolved run' if run else 'FAILED'}")
        if verdict and arguments.rivals:
            ratios.append(max(verdict.run.seconds / cheapest_rival(verdict), 1.0))
            line += f"; {ratios[-1]:.1f} times the cheapest"
        for name, tuning in FORCED.items() if verdict and arguments.rule else ():
            forced = solve(problem.file, patience=60, tuning=tuning)
            line += f"; {name} {f'{forced.seconds:.2f} s' if forced else 'fails or takes over a minute'}"
        print(line, flush=True)
        return verdict

    with ThreadPoolExecutor(arguments.jobs) as pool:
        report([own for own in pool.map(one, range(arguments.first, arguments.end)) if own])
    if ratios:
        print(f"time over that of the cheapest named method that is as accurate: {spread(ratios)}")


if __name__ == "__main__":
    main()
