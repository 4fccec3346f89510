import numpy as np
import pytest

import radpn


@pytest.fixture
def ball():
    """A black ball at rest in its own light, in two groups."""
    return {
        "model": "multigroup",
        "groups": {"edges": [0.0, 2.0, 50.0]},
        "mesh": {"geometry": "spherical", "lower": 0, "upper": 1, "cells": 8},
        "material": [{"absorption": 100.0, "heat_capacity": 1e12}],
        "initial": {"temperature": 1.0},
        "boundary": {"all": {"temperature": 1.0}},
        "time": {"end": 100.0, "outputs": [50.0]},
        "detector": [{"name": "eye", "toward": np.array([0, 0, 1]), "size": [1, 0.5], "pixels": [4, 2]}],
    }


def test_a_beam_that_is_a_function_is_attenuated():
    slab = {
        "model": "linear",
        "mesh": {"lower": 0, "upper": 1, "cells": 10},
        "material": [{"absorption": 2.0}],
        "boundary": {"all": "vacuum"},
        "beam": [{"side": "x_min", "direction": [0.6, 0.8, 0], "flux": lambda t: 3 + 0 * t}],
        "time": {"end": 5.0},
    }
    assert radpn.run(slab).summary["power"]["outflow_by_side"]["x_max"] == pytest.approx(3 * np.exp(-2 / 0.6))


def test_a_detector_comes_back_as_arrays_and_in_xarray(ball):
    result = radpn.run(ball)
    # The history is an integral over the field of view, which has the tolerance of the cubature.
    assert result.detectors["radiance:eye"] == pytest.approx(1 / (4 * np.pi), rel=1e-4)
    assert result.snapshots[-1]["image:eye"] == pytest.approx(np.full((2, 4), 1 / (4 * np.pi)), rel=1e-6)
    found = result.to_xarray()
    assert found["image:eye"].shape == (3, 2, 4)
    assert found["spectrum:eye"].sum("group").values == pytest.approx(found["radiance:eye"].values)


def test_a_result_is_looked_at_anew(ball, tmp_path):
    radpn.run(ball, out=tmp_path / "out")
    result = radpn.load(tmp_path / "out")
    seen = result.look([1, 0, 0], pixels=[6, 6])
    assert seen.detectors["intensity:look"] == pytest.approx(np.full(3, 0.25), rel=2e-3)
    assert seen.picture("image:look")._repr_png_().startswith(b"\x89PNG")
    for bad in ({"toward": [0, 0, 0]}, {"toward": [1, 0]}, {"toward": [1, 0, 0], "pixels": [-1, 2]}):
        with pytest.raises(radpn.InputError):
            result.look(**bad)
