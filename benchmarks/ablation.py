"""Switches each heuristic of `Tuning` off in turn, and prints what that does to the error and to the work.

Usage, from the project's root: python benchmarks/ablation.py [SETTING...], as in `first_step=1`. It needs numpy.
Work is counted and not timed, so the table repeats on any machine. A heuristic that changes nothing here has a test
that fails without it: run the tests with `--features radpn-tuning/override` and the setting in RADPN_TUNING.
"""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ablation_cases import CASES, Case

NEVER = "1000000000"

# The value at which each heuristic does nothing. Bounds on iterations and precisions have none.
OFF = [
    "first_step=1",
    "step_dead_band=0",
    "rejection_allowance=1",
    "cut_at_jump=0",
    "radiation_allowance=1e30",
    "tile_allowance=1e30",
    "dimmest_tile=0",
    "entering_share=0",
    "negative_energy_allowance=1e30",
    "limit_margins=1.000001,1.000001",
    "explicit_opacity_change=1e30",
    "allowance_at_limit=1",
    "trial_crossings=1e30",
    "trial_spacing=0",
    "longest_backoff=1",
    "implicit_hysteresis=1",
    "provisional_precision=1e-6",
    "cell_precision_share=0",
    "aitken_rate=-1e30",
    "aitken_delay=0",
    "aitken_swing=1e300",
    "jump_search_delay=2",
    f"jump_search_delay={NEVER}",
    "steep_change=1e30",
    "group_precision_factor=1",
    "opacity_precision_factor=1",
    "opacity_distance_growth=1",
    "anderson_depth=0",
    "longest_moves=1e30,1e30",
    "negligible_heat=0",
    f"most_fixed_up_sweeps={NEVER}",
    "passing_share=0",
    "ripple_shortfall=2",
    "faint_group_share=0",
    "least_depth=0",
    "stiff_crossings=1e30",
    "refinement_stall=1e30",
    f"slow_iterations={NEVER}",
    "moment_error_share=1e30",
    "outer_stall=1e30",
    "even_parity_polish=1e30",
    "even_parity_tile_factor=1e30",
    "coupled_depth=1e-100",
    "surface_reflections=1e30,2e30",
    "surface_contrasts=1,1.000001",
    "thick_wall=1e30,2e30",
    "adaptation_time=1e100",
    "surface_iterations=0",
    f"surface_iterations={NEVER}",
    "minor_surface_share=0",
    "joint_iterations=0",
    "provisional_sweep_reduction=0",
    "resting_share=0",
    "closing_factor=1",
    "sweep_depth=0",
    "void_depth=0",
    "stale_coefficients=1e300",
    "fixes_negative_light=false",
    "spares_diffusive_flux=false",
    "beam_stride=1e30",
    "followed_crossings=1e30",
    "most_turnovers=1e300",
    "uncollided_share=0",
    "conduction_depth=0",
    "last_conducted_share=1",
]
# The slowest case takes five seconds as it is.
PATIENCE = 15.0
# An error counts as at least the default tolerance, so that noise in a small one makes no large ratio.
SMALL_ERROR = 1e-3


@dataclass
class Outcome:
    fields: list[NDArray[np.float64]]
    volume: NDArray[np.float64]
    work: int
    edges: list[NDArray[np.float64]]


def build() -> Path:
    """A binary that reads RADPN_TUNING, beside the ordinary one."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", "target"), "ablation")
    packages = ["-p", "radpn-cli", "-p", "radpn-tuning", "--features", "radpn-tuning/override"]
    subprocess.run(["cargo", "build", "--release", "--target-dir", target, *packages], check=True)
    return target / "release" / "radpn"


def solve(binary: Path, case: Case, tuning: str, is_reference: bool = False) -> Outcome | None:
    """Nothing, if the run fails or does not end."""
    with tempfile.TemporaryDirectory() as folder:
        problem, out = Path(folder, "problem.json"), Path(folder, "out")
        problem.write_text(json.dumps(case.problem))
        settings = [*case.settings, *(case.reference if is_reference else []), 'output.formats=["npz"]']
        name = case.problem if isinstance(case.problem, str) else problem
        command: list[str | Path] = [binary, "run", name, "--out", out, "--threads=1"]
        command += [f"--set={setting}" for setting in settings]
        environment = os.environ | {"RADPN_TUNING": tuning}
        try:
            patience = None if is_reference else PATIENCE
            done = subprocess.run(command, env=environment, capture_output=True, timeout=patience)
        except subprocess.TimeoutExpired:
            return None
        if done.returncode == 2 or done.returncode and is_reference:
            sys.exit(f"{command}: {done.stderr.decode()}")
        if done.returncode:
            return None
        summary = json.loads((out / "summary.json").read_text())
        last = np.load(out / summary["snapshots"][-1]["file"])
        fields = [last[name] for name in ("radiation_energy", "temperature") if name in last]
        edges = {name: last[name] for name in last if name.endswith("_edges") and name != "group_edges"}
        work = sum(summary["iterations"][name] for name in ("solves", "transport"))
        return Outcome(fields, last["volume"], work, list(edges.values())[::-1])


def error(own: Outcome, reference: Outcome) -> float:
    """The larger relative L1 error of E and T, with the reference averaged over the cells of the run."""

    def summed(field: NDArray[np.float64]) -> NDArray[np.float64]:
        for axis, (coarse, fine) in enumerate(zip(own.edges, reference.edges, strict=True)):
            field = np.add.reduceat(field, np.abs(fine - coarse[:-1, None]).argmin(axis=1), axis)
        return field

    exact = [summed(field * reference.volume) for field in reference.fields]
    pairs = zip(own.fields, exact, strict=True)
    return max(float(np.abs(field * own.volume - right).sum() / np.abs(right).sum()) for field, right in pairs)


def extremes(ratios: dict[str, float]) -> str:
    low, high = (pick(ratios, key=lambda name: ratios[name]) for pick in (min, max))
    mean = np.exp(np.log(list(ratios.values())).mean())
    return f"{mean:.3f}; {ratios[low]:.2f} ({low}) to {ratios[high]:.2f} ({high})"


def main() -> None:
    binary = Path(os.environ.get("RADPN") or build())

    def solve_all(tuning: str, is_reference: bool = False) -> dict[str, Outcome]:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            outcomes = pool.map(lambda case: solve(binary, case, tuning, is_reference), CASES.values())
        return {name: outcome for name, outcome in zip(CASES, outcomes, strict=True) if outcome}

    references, chosen = solve_all("", True), solve_all("")
    errors = {name: error(own, references[name]) + SMALL_ERROR for name, own in chosen.items()}
    print(f"As chosen, these fail: {', '.join(sorted(CASES.keys() - chosen.keys())) or 'none'}\n")
    print("| Setting | Fails | Error over that as chosen | Work over that as chosen |\n|---|---|---|---|")
    for tuning in sys.argv[1:] or OFF:
        both = {name: own for name, own in solve_all(tuning).items() if name in chosen}
        growth = {name: (error(own, references[name]) + SMALL_ERROR) / errors[name] for name, own in both.items()}
        work = {name: own.work / chosen[name].work for name, own in both.items()}
        failed = ", ".join(name for name in chosen if name not in both)
        print(f"| `{tuning}` | {failed} | {extremes(growth)} | {extremes(work)} |", flush=True)


if __name__ == "__main__":
    main()
