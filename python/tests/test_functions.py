import numpy as np
import pytest
from scipy.interpolate import interp1d

import radpn

GROUPS = {"model": "multigroup", "groups": {"from": 0.05, "to": 30, "count": 5}, "time.end": 0.05}
ROUND = {"mesh": {"geometry": "cylindrical", "lower": [0, 0], "upper": [0.1, 0.1], "cells": [6, 5]}, "probe": []}
ROUND |= {"boundary": {"all": {"temperature": 0.5}}}
DENSITY = {"fields.rho": np.linspace(1, 2, 40), "parameters.k": 30}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("others", "key", "formula", "function"),
    [
        ({}, "material[0].absorption", "30 / T^3", lambda T: 30 / T**3),
        ({}, "material[0].absorption", "if(T < 0.51, 3000, 30)", lambda T: np.where(T < 0.51, 3000, 30)),
        ({}, "material[0].absorption", "(30 + 300 * x) / T^3", lambda T, x: (30 + 300 * x) / T**3),
        (DENSITY, "material[0].absorption", "k * rho / T^3", lambda rho, *, T, k: k * rho / T**3),
        ({}, "material[0].heat_capacity", "0.1 + T^2", lambda T, least=0.1: least + T**2),
        (
            {},
            "boundary.x_min.temperature",
            "if(0.1 < t < 0.12, 1, 0.05)",
            lambda t: np.where(abs(t - 0.11) < 0.01, 1, 0.05),
        ),
        ({}, "initial.temperature", "0.05 + exp(-300 * x)", lambda x: 0.05 + np.exp(-300 * x)),
        (ROUND, "material[0].source", "9 * r + 3 * z", lambda z, r: 9 * r + 3 * z),
        (GROUPS, "material[0].absorption", "300 / nu^2 / T", lambda nu, T: 300 / nu**2 / T),
        ({**GROUPS, "groups.mean": "centre"}, "material[0].absorption", "300 / nu^2", lambda nu: 300 / nu**2),
    ],
)
def test_a_function_gives_the_answer_of_its_formula(wave, others, key, formula, function):
    want, got = (radpn.run(wave, {**others, key: value}).snapshots[-1]["temperature"] for value in (formula, function))
    assert np.abs(got - want).sum() < 1e-3 * want.sum()


def test_a_function_of_temperature_is_tabulated_only_where_it_can_be(wave):
    table, calls = interp1d([0, 1.01], [400, 100]), []

    def opacity(T):
        calls.append(T.size)
        return table(T)

    settings = {"mesh.cells": 2000, "initial.temperature": 0.5}
    got = radpn.run(wave, {**settings, "material[0].absorption": opacity})
    want = radpn.run(wave, {**settings, "material[0].absorption": "400 - 300 * T / 1.01"})
    assert np.allclose(got.snapshots[-1]["temperature"], want.snapshots[-1]["temperature"], 1e-7)
    assert len(calls) < 2000


@pytest.mark.parametrize("key", ["material[0].absorption", "material[0].heat_capacity"])
def test_an_exception_comes_back_as_it_was_raised(wave, key):
    raised = ZeroDivisionError("too hot")

    def function(T):
        if T.max() > 0.4 and T.min() < 0.5:
            raise raised
        return 300 if "absorption" in key else 0.3

    with pytest.raises(ZeroDivisionError) as caught:
        radpn.run(wave, {key: function})
    assert caught.value is raised and caught.traceback[-1].name == "function"


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (interp1d([0, 1], [1, 2]), "wrap it"),
        (lambda temp: temp, "as a formula would"),
        (lambda *all: 1, "name each"),
        (lambda x: np.ones((2, 2)), "returned the shape"),
        (lambda y: y, "y"),
    ],
)
def test_a_function_whose_meaning_is_in_doubt_is_refused(wave, function, words):
    with pytest.raises(radpn.InputError, match=words):
        radpn.run(wave, {"material[0].absorption": function})


def test_a_heat_capacity_is_never_called_cell_by_cell(wave):
    with pytest.raises(radpn.InputError, match="takes T alone"):
        radpn.run(wave, {"material[0].heat_capacity": lambda x, T: 1 + x * T})


def test_a_run_does_not_resume_with_another_function(wave, tmp_path):
    def run(scale, **options):
        settings = {"material[0].absorption": lambda T: scale / T**3, "output.checkpoint_seconds": 100}
        return radpn.run(wave, settings, tmp_path, **options)

    assert run(30).summary["steps"] == run(30, resume=True).summary["steps"]
    with pytest.raises(radpn.InputError, match="other physics"):
        run(31, resume=True)


def test_walls_and_conductivity_take_functions(wave):
    def solve(emissivity, conductivity):
        wave["boundary"]["x_min"] |= {"emissivity": emissivity, "contact": True}
        wave["material"][0]["conductivity"] = conductivity
        return radpn.run(wave, settings={"method.scheme": "staggered"}).snapshots[-1]["temperature"]

    by_formulas = solve("0.5 + t", "1e-3 * T^2.5")
    assert solve(lambda t: 0.5 + t, lambda T: 1e-3 * T**2.5) == pytest.approx(by_formulas, abs=2e-3)
