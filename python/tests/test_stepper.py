import os
import re
import runpy
import signal
import threading
from pathlib import Path

import numpy as np
import pytest

import radpn

ROOT = Path(__file__).parents[2]


def test_the_step_carries_over_and_added_energy_is_in_the_ledger(box):
    stepper = radpn.Stepper(box, {"material[0].absorption": 300})
    stepper.advance_to(50)
    before = stepper.summary["steps"]
    for call in range(1, 2001):
        stepper.add_material_energy(1e-4)
        stepper.advance_to(50 + call / 10)
    energy = stepper.summary["energy"]
    assert stepper.summary["steps"] - before < 2100
    assert np.isclose(energy["source"], 0.2) and np.isclose(energy["final"], energy["initial"] + 0.2, 1e-10)


def test_a_refused_change_leaves_the_state(box):
    stepper = radpn.Stepper(box, {"fields.rho": np.ones((4, 6)), "material[0].absorption": lambda rho, T: rho / T})
    before = stepper["temperature"]
    for change, words in [
        (lambda: stepper.set_field("rho", np.ones((6, 4))), "transpose it"),
        (lambda: stepper.set_field("rho", -1), "negative"),
        (lambda: stepper.add_material_energy(-5), "more energy"),
        (lambda: stepper.advance_to(-1), "not before"),
    ]:
        with pytest.raises(radpn.InputError, match=words):
            change()
    stepper.set_field("rho", 0)
    stepper.advance_to(1)
    assert np.allclose(stepper["temperature"], before, 1e-12) and stepper["flux_y"].shape == (4, 6)


def test_it_goes_on_after_an_exception_and_after_ctrl_c(box):
    broken = [True]

    def source(t):
        if broken and t.max() > 0.5:
            raise LookupError
        return 0.1

    stepper = radpn.Stepper(box, {"material[0].source": source, "time.max_step": 0.01})
    with pytest.raises(LookupError):
        stepper.advance_to(1)
    broken.clear()
    stepper.advance_to(1)
    assert np.isclose(stepper.summary["energy"]["source"], 0.1)
    stepper = radpn.Stepper(box, {"time.max_step": 0.01})
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        stepper.advance_to(1e9)
    stepper.advance_to(stepper.time + 0.1)


def test_it_goes_on_from_its_checkpoint(box, tmp_path):
    first = radpn.Stepper(box)
    first.advance_to(0.1)
    first.save(tmp_path / "saved")
    second = radpn.Stepper(box, checkpoint=tmp_path / "saved")
    for stepper in (first, second):
        stepper.advance_to(0.3)
    assert np.array_equal(first["temperature"], second["temperature"])


def test_the_fit_finds_the_opacity_that_made_its_measurement():
    example = runpy.run_path(str(ROOT / "python/examples/fit_opacity.py"))
    assert example["fit"](example["breakout_time"](250)) == pytest.approx(250, 0.01)


def test_the_host_with_conduction_decays_at_the_exact_rate():
    """In equilibrium at T = 1, the heat capacity is 1 + 4 and the radiation conducts 4/3σ."""
    stepper = runpy.run_path(str(ROOT / "python/examples/conduction.py"))["conduct"](0.05, 5.0)
    amplitude = 2 * np.mean(stepper["temperature"] * np.cos(np.pi * stepper["x"]))
    assert amplitude == pytest.approx(0.01 * np.exp(-(np.pi**2) * (0.05 + 4 / 3000) / 5 * 5.0), 2e-3)


def test_the_code_in_the_manual_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, names = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL), {}
    for block in blocks:
        exec(block, names)
    assert names["result"].summary["status"] == "completed"
