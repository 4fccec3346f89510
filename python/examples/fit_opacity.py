"""Finds the opacity of a foil from the time at which a heat wave breaks out of its back."""

import numpy as np
from scipy.optimize import brentq

import radpn

FOIL = {
    "model": "gray",
    "constants": {"units": "cm-ns-keV"},
    "parameters": {"kappa": 100.0},
    "mesh": {"lower": 0.0, "upper": 0.05, "cells": 200},
    "material": [{"absorption": "kappa / T^3", "heat_capacity": 0.3}],
    "initial": {"temperature": 0.01},
    "boundary": {"x_min": {"temperature": 1.0}, "x_max": "vacuum"},
    "time": {"end": 4.0},
    # One method for all runs keeps the breakout time smooth in the opacity.
    "method": {"scheme": "staggered"},
    "probe": [{"name": "back", "at": 0.05}],
}


def breakout_time(kappa: float) -> float:
    """When the back reaches 0.3 keV, in ns."""
    probes = radpn.run(FOIL, settings={"parameters.kappa": kappa}).probes
    return float(np.interp(0.3, np.maximum.accumulate(probes["temperature:back"]), probes["time"]))


def fit(measured: float) -> float:
    return float(brentq(lambda kappa: breakout_time(kappa) - measured, 30, 1000, rtol=1e-3))


if __name__ == "__main__":
    print(f"A breakout at 1 ns needs an opacity of {fit(1.0):.0f} / T^3 per cm.")
