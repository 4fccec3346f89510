"""A quick share of the random problems of benchmarks/defaults.py, which name no method."""

import shutil
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))

import defaults  # noqa: E402
from random_problems import generate  # noqa: E402

# Every shape, model and drive, among the seeds whose resolved runs are short.
SEEDS = [0, 3, 10, 12, 15, 18, 20, 21, 27, 30, 43, 51, 54, 59, 85, 107, 162]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_answer_is_within_the_promise_and_does_not_warn(seed, monkeypatch):
    monkeypatch.setattr(defaults, "BINARY", shutil.which("radpn", path=Path(sys.executable).parent) or "radpn")
    problem = generate(seed)
    verdict = defaults.judge(problem, defaults.solve(problem.file), kept=None)
    assert verdict.is_within_promise and not defaults.doubts(verdict.run), str(verdict)
