"""A host code that adds heat conduction to the radiation, by operator splitting."""

import numpy as np

import radpn

CELLS, HEAT_CAPACITY = 50, 1.0

SLAB: radpn.keys.Problem = {
    "model": "gray",
    "mesh": {"lower": 0.0, "upper": 1.0, "cells": CELLS},
    "material": [{"absorption": 1000.0, "heat_capacity": HEAT_CAPACITY}],
    "initial": {"temperature": lambda x: 1 + 0.01 * np.cos(np.pi * x)},
    "boundary": {"all": "reflective"},
}


def conduct(conductivity: float, end: float) -> radpn.Stepper:
    """Takes turns: the host's explicit step of conduction, and then the radiation over the same time."""
    stepper, width = radpn.Stepper(SLAB), 1 / CELLS
    calls = int(np.ceil(end * 4 * conductivity / (HEAT_CAPACITY * width**2)))
    for call in range(1, calls + 1):
        flow = -conductivity * np.diff(stepper["temperature"]) / width
        stepper.add_material_energy(-np.diff(flow, prepend=0, append=0) * end / calls / width)
        stepper.advance_to(end * call / calls)
    return stepper


if __name__ == "__main__":
    print(f"The ripple in T has fallen from 0.02 to {np.ptp(conduct(0.05, 5.0)['temperature']):.4f}.")
