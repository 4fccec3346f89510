import numpy as np
import pytest

import radpn


@pytest.fixture
def squeezed():
    """A slow piston halves a gas."""
    return {
        "model": "gray",
        "constants": {"c": 1e3, "a": 1e-20},
        "mesh": {"lower": 0, "upper": 1, "cells": 8},
        "material": [{"density": np.ones(8), "heat_capacity": "density", "pressure": lambda density, T: density * T}],
        "initial": {"temperature": 1.0},
        "boundary": {"all": "reflective"},
        "flow": {"x_min": {"velocity": lambda t: 0.01 + 0 * t}},
        "time": {"end": 50.0},
    }


def test_moved_cells_and_paths_come_back(squeezed):
    result = radpn.run(squeezed)
    assert result.snapshots[-1]["temperature"] == pytest.approx(2.0, rel=2e-2)
    assert result.paths["surface:0.0"] == pytest.approx(0.01 * result.paths["time"])
    found = result.to_xarray()
    assert found["moved_x_edges"].values[:, 0] == pytest.approx([0.0, 0.5])
    assert (found["density"] * found["volume"]).sum("x").values == pytest.approx(1.0)
    assert result.picture().startswith(b"\x89PNG")


def test_a_wall_of_gold_has_a_temperature_on_each_face():
    can = {
        "model": "gray",
        "constants": {"units": "cm-ns-keV"},
        "mesh": {"geometry": "cylindrical", "lower": [0, 0], "upper": [0.1, 0.2], "cells": [2, 3]},
        "material": [{}],
        "initial": {"temperature": 0.15},
        "boundary": {"all": {"substance": "gold", "ablates": False}},
        "time": {"end": 0.1},
    }
    found = radpn.run(can).to_xarray()["wall_temperature:r_max"]
    assert found.dims == ("time", "z") and found.values == pytest.approx(0.15)
