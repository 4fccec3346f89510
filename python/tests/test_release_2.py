"""A script written against commit bb2791a, the first release with a Python package. It is never edited."""

import json
import pickle
import warnings

import numpy as np
import pytest

import radpn

PROBLEM = {
    "model": "gray",
    "constants": {"units": "cm-ns-keV"},
    "mesh": {"lower": 0.0, "upper": 0.1, "cells": 20},
    "fields": {"rho": np.linspace(1, 2, 20)},
    "tables": {"drive": np.array([[0.0, 0.5], [1.0, 1.0]])},
    "material": [{"name": "foam", "absorption": lambda rho, T: 3 * rho / T, "heat_capacity": 0.3}],
    "initial": {"temperature": 0.2},
    "boundary": {"x_min": {"temperature": "drive(t)"}, "x_max": "vacuum"},
    "time": {"end": 0.05},
    "probe": [{"name": "in", "at": 0.02}],
}


def test_examples():
    assert isinstance(radpn.__version__, str) and isinstance(radpn.examples()["lattice"], str)
    example = radpn.example("marshak-2b")
    assert type(example) is dict and example["model"] == "gray"


def test_results(tmp_path):
    result = radpn.run(PROBLEM, {"time.outputs": [0.02]}, tmp_path, 1, resume=False, overwrite=True, progress=False)
    assert isinstance(result, radpn.Result) and result.summary["status"] == "completed"
    assert all(type(warning) is str for warning in result.summary["warnings"])
    last = result.snapshots[-1]
    assert isinstance(last, radpn.Snapshot) and last.time == 0.05 and len(last) == len(list(last))
    assert {"x", "x_edges", "volume", "radiation_energy", "flux_x", "temperature"} <= set(last)
    assert result.probes["temperature:in"][-1] > 0.2 and result.ledger["outflow:x_min"][-1] < 0
    assert result.spectra == {}
    picture = result.picture("temperature", log=False, time=0.02, cut=None)
    assert isinstance(picture, radpn.Picture) and picture._repr_png_().startswith(b"\x89PNG")
    assert result.to_xarray()["temperature"].shape == (3, 20) and "<img" in result._repr_html_()
    for other in (radpn.load(tmp_path), pickle.loads(pickle.dumps(result))):
        assert np.array_equal(other.snapshots[-1]["temperature"], last["temperature"])
    again = radpn.Result(result.summary, result.snapshots, result.probes, result.ledger, result.spectra)
    assert again.snapshots is result.snapshots
    longer = radpn.run(problem=PROBLEM, settings={"time.end": 0.06}, out=tmp_path, threads=1, resume=True)
    assert [snapshot.time for snapshot in longer.snapshots] == [0, 0.02, 0.05, 0.06]


def test_check():
    found = radpn.check(problem=PROBLEM, settings={"time.step": 0.01})
    assert isinstance(found, radpn.Assessment) and (found.scheme, found.steps, found.warnings) == ("staggered", 5, [])
    assert found.edges[0].shape == (21,) and found.optical_depths == found.optical_depths_by_group[0]
    assert found.light_crossings > 1 and found.bytes > 0


def test_converge(tmp_path):
    settings = {"mesh.cells": 32, "method.scheme": "staggered"}
    found = radpn.converge("periodic-wave", settings, tmp_path, 1, target=0.5, budget=600, of="radiation_energy")
    assert isinstance(found, radpn.Convergence) and isinstance(found.result, radpn.Result)
    record = json.loads((tmp_path / "convergence.json").read_text())
    for key in ("errors", "probes", "ledger", "ending", "settings", "advice"):
        assert getattr(found, key) == record[key]
    assert found.table == repr(found) and isinstance(found.picture, radpn.Picture)


def test_stepper():
    stepper = radpn.Stepper(problem=PROBLEM, settings=None, threads=1)
    stepper.advance_to(time=0.01)
    stepper.add_material_energy(per_volume=0.1)
    stepper.set_field(name="rho", values=np.full(20, 2.0))
    assert stepper.time == 0.01 and stepper.summary["energy"]["source"] == pytest.approx(0.01)
    assert np.array_equal(stepper["temperature"], stepper.snapshot()["temperature"])


def test_errors_and_warnings():
    with pytest.raises(ValueError) as refused:
        radpn.run(PROBLEM, {"mesh.cells": -1})
    assert isinstance(refused.value, radpn.InputError) and refused.value.key.startswith("mesh.cells")
    with pytest.raises(RuntimeError) as failed:
        radpn.run(PROBLEM, {"material[0].absorption": "sqrt(0.01 - t)"})
    assert isinstance(failed.value, radpn.RunError) and failed.value.result.summary["status"] == "failed"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = radpn.run(PROBLEM, {"time.cfl": 0.3})
    assert [str(warning.message) for warning in caught] == result.summary["warnings"] != []
    assert issubclass(caught[0].category, radpn.RunWarning) and issubclass(radpn.RunWarning, UserWarning)
    assert str(radpn.RunWarning("text")) == "text" and radpn.InputError("text", "key").key == "key"
