import copy
import json
import multiprocessing
import os
import pickle
import random
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import radpn


def last(problem, name="temperature", **options):
    return radpn.run(problem, **options).snapshots[-1][name]


def test_a_run_is_that_of_the_command(box, tmp_path):
    (tmp_path / "box.json").write_text(json.dumps(box))
    subprocess.run([sys.executable, "-m", "radpn", "run", "box.json", "--out", "out"], cwd=tmp_path, check=True)
    theirs = radpn.load(tmp_path / "out").snapshots[-1]
    for problem in (box, tmp_path / "box.json"):
        ours = radpn.run(problem).snapshots[-1]
        assert ours.time == 0.3 and list(ours) == list(theirs)
        assert all(np.array_equal(ours[name], theirs[name]) for name in ours)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", radpn.examples())
def test_a_built_in_problem_means_the_same_as_a_dict(name):
    assert repr(radpn.check(radpn.example(name))) == repr(radpn.check(name))


@pytest.mark.parametrize("kind", ["f2", ">f4", "f8", "i1", "u8", "g"])
def test_arrays_may_have_any_real_type_order_and_stride(box, kind):
    values = np.asfortranarray(1 + np.arange(48).reshape(4, 12) % 5).astype(kind)[::-1, ::2]
    want = last(box, settings={"fields.rho": values.tolist(), "material[0].absorption": "rho"})
    assert np.array_equal(last(box, settings={"material[0].absorption": values}), want)
    assert not np.array_equal(last(box), want)


def test_arrays_serve_as_lists_tables_and_groups(wave):
    groups = {"model": "multigroup", "groups": {"edges": np.array([0.1, 2, 30])}, "time.end": np.float32(0.125)}
    want = last(wave, "group_energy", settings={**groups, "material[0].absorption": [300, 100]})
    for values in (np.array([300, 100]), np.outer([300, 100], np.ones(40))):
        got = last(wave, "group_energy", settings={**groups, "material[0].absorption": values})
        assert got.shape == (2, 40) and np.allclose(got, want, rtol=1e-6)
    drive = {"tables.drive": np.array([[0, 0.5], [1, 1.5]]), "boundary.x_min.temperature": "drive(t)"}
    assert np.allclose(last(wave, settings=drive), last(wave, settings={"boundary.x_min.temperature": "0.5 + t"}), 1e-2)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("material[0].absorbtion", 1, "did you mean `absorption`"),
        ("material[0].absorption", np.ones((6, 4)), "transpose it"),
        ("material[0].absorption", np.ones((4, 6)) * 1j, "real numbers"),
        ("material[0].absorption", np.ma.masked_less(np.eye(4, 6), 1), "NaN"),
        ("material[0].absorption", -1, "negative"),
        ("time.end", {1}, "of type set"),
    ],
)
def test_a_refusal_names_its_key(box, key, value, words):
    with pytest.raises(radpn.InputError, match=words) as refusal:
        radpn.run(box, {key: value})
    assert pickle.loads(pickle.dumps(refusal.value)).key == key


@pytest.mark.filterwarnings("ignore")
def test_no_value_under_any_key_shows_a_panic(box):
    loop = []
    loop.append(loop)
    values = [
        None,
        True,
        -1,
        0,
        10**400,
        np.nan,
        -np.inf,
        1e-320,
        "",
        "\ud800\x7f\0",
        b"x",
        [],
        [[]],
        {},
        loop,
        object(),
    ]
    values += [np.empty((0, 3)), np.array("x"), np.ones((1,) * 5), lambda: 1, lambda x: None, len, {1: 2}, range(2)]
    keys = ["model", "mesh", "mesh.cells", "mesh.edges", "mesh.split", "material", "material[0].source", "fields.a"]
    keys += [
        "material[0].where",
        "material[0].box",
        "tables.f",
        "groups",
        "boundary.all",
        "initial.temperature",
        "",
        "=",
    ]
    for key, value in random.Random(1).sample([(key, value) for key in keys for value in values], 300):
        try:
            assert radpn.run(box, {key: value}).summary["status"] == "completed"
        except (radpn.InputError, radpn.RunError) as error:
            assert "fault of its own" not in str(error), (key, value)


def test_a_failed_run_keeps_what_it_had(wave):
    with pytest.raises(radpn.RunError, match="absorption") as failure:
        radpn.run(wave, {"material[0].absorption": "if(t < 0.1, 300, -1)", "time.outputs": [0.05]})
    assert [snapshot.time for snapshot in failure.value.result.snapshots] == [0, 0.05]


@pytest.mark.filterwarnings("ignore")
def test_ctrl_c_keeps_the_present_state_and_the_run_can_resume(tmp_path):
    settings = {"mesh.cells": [200, 200], "method": {"scheme": "staggered"}, "time.end": 1e3, "time.lag_tolerance": 0}
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt) as stop:
        radpn.run("lattice", settings, out=tmp_path)
    reached = stop.value.result.snapshots[-1].time
    assert 0 < reached == stop.value.result.summary["time"] and stop.value.result.picture()
    resumed = radpn.run("lattice", {**settings, "time.end": reached + 0.1}, out=tmp_path, resume=True)
    assert resumed.summary["steps"] - stop.value.result.summary["steps"] in range(1, 10)


def test_warnings_are_python_warnings_from_the_callers_line(box):
    with pytest.warns(radpn.RunWarning, match="has no effect") as caught:
        radpn.run(box, {"time.cfl": 0.1})
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(), pytest.raises(radpn.RunWarning):
        warnings.simplefilter("error")
        radpn.run(box, {"time.cfl": 0.1})


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_scans_work_in_processes_and_in_threads(box, method):
    problems = [{**copy.deepcopy(box), "mesh": {**box["mesh"], "cells": [cells, 90]}} for cells in (80, 90, 100)]
    want = [last(problem) for problem in problems]
    with multiprocessing.get_context(method).Pool(2) as processes, ThreadPoolExecutor(3) as threads:
        for results in (processes.map_async(radpn.run, problems).get(120), list(threads.map(radpn.run, problems))):
            assert all(np.array_equal(r.snapshots[-1]["temperature"], w) for r, w in zip(results, want, strict=True))
            assert results[0].picture().startswith(b"\x89PNG")


def test_xarray_has_coordinates_units_and_time(box, wave):
    data = radpn.run(wave, {"time.outputs": [0.1]}).to_xarray()
    assert data.temperature.dims == ("time", "x") and list(data.time) == [0, 0.1, 0.2]
    assert [data[name].units for name in ("x", "time", "temperature", "flux_x")] == ["cm", "ns", "keV", "GJ/(cm^2 ns)"]
    rings = radpn.run(box, {"mesh.geometry": "cylindrical", "initial.temperature": 1}).to_xarray()
    assert rings.flux_r.dims == ("time", "z", "r") and np.isclose(rings.volume.sum(), np.pi)


def test_a_notebook_shows_the_picture_and_keeps_text_as_text(wave):
    result = radpn.run({**wave, "title": "<script>"})
    assert "&lt;script&gt;: completed" in result._repr_html_() and "image/png" in result._repr_html_()
    assert result.probes["temperature:in <b>"][-1] > 0.5


@pytest.mark.filterwarnings("ignore")
def test_progress_is_shown_and_cleared(capsys, monkeypatch):
    monkeypatch.setattr("radpn._listener._QUIET_SECONDS", 0)
    radpn.run("lattice", {"mesh.cells": [28, 28]}, progress=True)
    shown = capsys.readouterr().err
    assert "% t = " in shown and shown.endswith(" \r")


def test_converge_finds_the_change_that_finer_cells_make(wave):
    found = radpn.converge(wave)
    fine = last(wave, settings={"mesh.split": 16, "time.tolerance": 1e-5}).reshape(40, 16).mean(1)
    true = np.abs(found.result.snapshots[-1]["temperature"] - fine).sum() / fine.sum()
    assert 0.4 < found.errors["temperature"]["total"] / true < 2.5
    assert found.advice == ["mesh.split=2"] and found.probes["in <b>"]["temperature"]["total"] > 0


def test_a_steady_run_gives_powers_and_their_fields():
    result = radpn.run(
        {
            "model": "gray",
            "constants": {"units": "si"},
            "mesh": {"lower": [0, 0], "upper": [1, 2], "cells": [6, 4]},
            "material": [{"absorption": 1, "heat_capacity": 2e6, "source": 500}],
            "initial": {"temperature": 300},
            "boundary": {"all": "reflective", "x_max": "vacuum"},
            "time": {"end": "steady"},
            "method": {"scheme": "staggered"},
        }
    )
    assert result.summary["power"]["outflow"] == pytest.approx(1000, rel=1e-8)
    assert result.snapshots[-1]["wall_flux:x_max"] == pytest.approx([500] * 4, rel=1e-6)
    flux = result.to_xarray()["wall_flux:x_max"]
    assert flux.dims == ("time", "y")
