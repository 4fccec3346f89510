import signal

import pytest


@pytest.fixture(autouse=True, scope="session")
def ctrl_c():
    """A shell's background job starts with SIGINT ignored, and the tests that send it would never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def wave():
    """A heat wave in a slab."""
    return {
        "model": "gray",
        "constants": {"units": "cm-ns-keV"},
        "mesh": {"lower": 0.0, "upper": 0.1, "cells": 40},
        "material": [{"absorption": "30 / T^3", "heat_capacity": 0.3}],
        "initial": {"temperature": 0.05},
        "boundary": {"x_min": {"temperature": 1.0}, "x_max": "vacuum"},
        "time": {"end": 0.2},
        "probe": [{"name": "in <b>", "at": 0.02}],
    }


@pytest.fixture
def box():
    """A warm corner in a closed plane of 6 by 4 cells."""
    return {
        "model": "gray",
        "mesh": {"lower": [0, 0], "upper": [1, 1], "cells": [6, 4]},
        "material": [{"absorption": 3.0, "heat_capacity": 1.0}],
        "initial": {"temperature": "1 + 0.3 * x * y"},
        "boundary": {"all": "reflective"},
        "time": {"end": 0.3},
    }
