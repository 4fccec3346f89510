"""Seeded random problems that name no method, each with a resolved run to judge it by.

A problem is a background and up to three boxes of void, thin, moderate or opaque matter, on a mesh that holds the
shapes and nothing more. Its resolved mesh is laid out here, and owes nothing to radpn's own refinement.
"""

import math
import random
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Table = dict[str, Any]
Array = NDArray[np.float64]

# The geometry, and the names of its axes.
SHAPES = {
    "slab": ("cartesian", "x"),
    "cylinder": ("cylindrical", "r"),
    "sphere": ("spherical", "r"),
    "plane": ("cartesian", "xy"),
    "r-z": ("cylindrical", "rz"),
}
# The optical depth of a unit length at the drive's temperature, which is 1.
DEPTHS = {"void": (0.0, 0.0), "thin": (0.05, 1.0), "moderate": (1.0, 30.0), "opaque": (100.0, 1e4)}


@dataclass
class Region:
    """A box of one material, whose energy is `capacity` T^`exponent`."""

    box: list[list[float]]
    kind: str
    opacity: float
    capacity: float
    exponent: float
    keys: Table


@dataclass
class Problem:
    """A problem file, with what the judge needs to know of it."""

    seed: int
    shape: str
    model: str
    drive: str
    span: str
    regions: list[Region]
    file: Table = field(default_factory=dict)
    # By axis: where a lit part of a side ends.
    rims: dict[int, float] = field(default_factory=dict)

    @property
    def axes(self) -> str:
        return SHAPES[self.shape][1]

    @property
    def label(self) -> str:
        kinds = "/".join(region.kind for region in self.regions)
        return f"{self.seed} {self.shape} {self.model} {self.drive} {self.span} {kinds}"

    def stated_edges(self) -> list[Array]:
        mesh = self.file["mesh"]
        ends = zip(mesh["lower"], mesh["upper"], mesh["cells"], strict=True)
        return [np.linspace(lower, upper, cells + 1) for lower, upper, cells in ends]


def log_uniform(draw: random.Random, low: float, high: float) -> float:
    return float(f"{math.exp(draw.uniform(math.log(low), math.log(high))):.3g}")


def region(draw: random.Random, model: str, box: list[list[float]]) -> Region:
    kind = draw.choice(list(DEPTHS))
    opacity = log_uniform(draw, *DEPTHS[kind]) if kind != "void" else 0.0
    albedo = draw.choice([0.0, 0.5, 0.9, 0.99] if model == "linear" else [0.0, 0.0, 0.0, 0.5])
    keys: Table = {"scattering": albedo * opacity, "absorption": (1 - albedo) * opacity}
    if albedo and draw.random() < 0.15:
        keys["anisotropy"] = 0.5
    if model == "linear":
        return Region(box, kind, opacity, 0.0, 1.0, keys)
    power, exponent = draw.choice([0, 1.5, 3]), draw.choice([1.0, 1.0, 1.6, 4.0])
    capacity = log_uniform(draw, *{"opaque": (3, 1e3), "moderate": (0.3, 100)}.get(kind, (0.01, 10)))
    if opacity:
        colour = f" * (3 / nu)^{draw.choice([1, 2])}" if model == "multigroup" else ""
        keys["absorption"] = f"{keys['absorption']!r} / T^{power}{colour}"
    keys["energy"] = f"{capacity!r} * T^{exponent}"
    return Region(box, kind, opacity, capacity, exponent, keys)


def inner_box(draw: random.Random, edges: list[Array]) -> list[list[float]]:
    """At least two cells wide. Half of all boxes have their sides on edges of the mesh."""
    box, is_aligned = [], draw.random() < 0.5
    for own in edges:
        cells = len(own) - 1
        width = draw.randint(2, max(2, 2 * cells // 3))
        first = min(max(draw.randint(-cells // 4, cells - 2), 0), cells - width)
        shift = 0.0 if is_aligned else draw.uniform(-0.5, 0.5) * (own[1] - own[0])
        box.append([float(own[i] + shift * (0 < i < cells)) for i in (first, first + width)])
    return box


def walls(draw: random.Random, problem: Problem) -> Table:
    sides = [f"{name}_{end}" for name in problem.axes for end in ("min", "max")]
    sides = [side for side in sides if side != "r_min" or problem.file["mesh"]["lower"][0] > 0]
    draw.shuffle(sides)
    table: Table = {side: draw.choice(["vacuum", "vacuum", "reflective"]) for side in sides}
    table[sides[-1]] = "vacuum"
    if problem.drive == "lit":
        table[sides[0]] = {"temperature": 1.0}
        if len(problem.axes) == 2 and draw.random() < 0.5:
            along = 1 - problem.axes.index(sides[0][0])
            edges = problem.stated_edges()[along]
            problem.rims[along] = float(edges[draw.randint(3, len(edges) - 3)])
            table[sides[0]] = {"temperature": f"if({problem.axes[along]} < {problem.rims[along]!r}, 1, 0)"}
    return table


def inside(problem: Problem, box: list[list[float]]) -> str:
    return " and ".join(f"{low!r} <= {q} <= {high!r}" for q, (low, high) in zip(problem.axes, box, strict=True))


def generate(seed: int) -> Problem:
    """The problem of a seed. Two in five have two axes."""
    draw = random.Random(seed)
    shape = list(SHAPES)[seed % 5]
    geometry, axes = SHAPES[shape]
    model = draw.choice(["linear", "linear", "gray", "gray", "gray", "multigroup"])
    drive = draw.choice(["lit", "lit", "lit", "source", "source", "pulse"])
    span = draw.choice(["short", "long"] if drive == "pulse" else ["short", "long", "steady"])
    cells = [int(log_uniform(draw, *((8, 200) if len(axes) == 1 else (10, 32)))) for _ in axes]
    hole = draw.choice([0.0, 0.0, 0.05, 0.3]) if axes[0] == "r" else 0.0
    mesh = {"geometry": geometry, "lower": [hole, 0.0][: len(axes)], "upper": [1.0] * len(axes), "cells": cells}
    problem = Problem(seed, shape, model, drive, span, [], {"model": model, "mesh": mesh})
    edges = problem.stated_edges()
    boxes = [[[hole, 1.0], [0.0, 1.0]][: len(axes)]]
    boxes += [inner_box(draw, edges) for _ in range(draw.randint(drive == "source", 3 if len(axes) == 1 else 2))]
    problem.regions = [region(draw, model, box) for box in boxes]
    materials = [problem.regions[0].keys] + [
        {**own.keys, **({"box": own.box} if draw.random() < 0.7 else {"where": inside(problem, own.box)})}
        for own in problem.regions[1:]
    ]
    end = {"short": log_uniform(draw, 0.3, 3), "long": log_uniform(draw, 10, 1000), "steady": math.inf}[span]
    initial: Table = {"radiation_energy": 0.0} if model == "linear" else {"temperature": draw.choice([1e-3, 0.01, 0.1])}
    if drive == "source":
        # About what brings it to a temperature of 1.
        hot = problem.regions[-1]
        width = min(high - low for low, high in hot.box)
        materials[-1]["source"] = float(f"{1 / width / (1 + hot.opacity * width) + (1 + hot.capacity) / end:.3g}")
        materials[-1].update({"source_temperature": 1.0} if model == "multigroup" else {})
    elif drive == "pulse":
        end = end if span == "short" else log_uniform(draw, 3, 30)
        if model == "linear":
            # Some of its light is still there at the end.
            end = min(end, 5.0, 5 / max(*(own.keys["absorption"] for own in problem.regions), 1e-30) ** 0.75)
        centre = [0.0 if q == "r" else round(draw.uniform(0.2, 0.8), 2) for q in axes]
        square = " + ".join(f"({q} - {at})^2" for q, at in zip(axes, centre, strict=True))
        width = max(draw.uniform(0.05, 0.2), 1.5 / min(cells)) + hole
        bump = f"exp(-({square}) / {width**2:.3g})"
        initial = {"radiation_energy": bump} if model == "linear" else {"temperature": f"0.01 + 0.99 * {bump}"}
    time: Table = {"end": "steady" if span == "steady" else end}
    if span != "steady" and draw.random() < 0.4:
        time["outputs"] = [0.3 * end]
    problem.file.update(material=materials, initial=initial, boundary=walls(draw, problem), time=time)
    if model == "multigroup":
        problem.file["groups"] = {"from": 0.3, "to": 20.0, "count": 3}
    return problem


def resolved_edges(problem: Problem, axis: int, fineness: float) -> Array:
    """The stated edges and every side of a box, cut into cells that grow away from each side of a box or the mesh."""
    first, growth, widest = (0.05, 0.1, 1 / 400) if len(problem.axes) == 1 else (1.0, 0.6, 1 / 44)
    stated = problem.stated_edges()[axis]
    places = [(at, way, own.opacity) for own in problem.regions for at, way in zip(own.box[axis], (1, -1), strict=True)]
    # Outside a box lies one of the others, and the most opaque of those is taken.
    for index, own in enumerate(problem.regions[1:], 1):
        beside = max(other.opacity for other in problem.regions[:index])
        places += [(at, way, beside) for at, way in zip(own.box[axis], (-1, 1), strict=True)]

    def size(at: Array) -> Array:
        least = np.full_like(at, widest)
        for place, way, opacity in places:
            distance = way * (at - place)
            thinnest = min(first / (opacity * fineness**4 + 1e-30), 0.3 * widest)
            least = np.minimum(least, np.where(distance > 0, thinnest + growth * distance, widest))
        return least / fineness

    fixed = np.unique(np.round([*stated, *(place[0] for place in places)], 13))
    edges = [fixed[:1]]
    for low, high in pairwise(fixed):
        half = 0.5 * (high - low) * np.r_[0, np.geomspace(1e-7, 1, 300)]
        at = np.r_[low + half, high - half[-2::-1]]
        count = np.r_[0, np.cumsum(np.diff(at) / size(0.5 * (at[1:] + at[:-1])))]
        edges.append(np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 1)[1:], count, at))
    return np.concatenate(edges)


def resolved(problem: Problem, fineness: float = 1.0) -> Table:
    """The same problem with a named method of high order, thin cells and short steps."""
    order = {"slab": 256 if problem.drive == "source" else 64, "sphere": 96, "cylinder": 32}.get(
        problem.shape, 48 if problem.span == "steady" else 16
    )
    if fineness > 1 and any(own.kind in ("void", "thin") or own.opacity < 5 for own in problem.regions):
        order = min(2 * order, 256)
    is_clear = all(own.kind != "opaque" for own in problem.regions)
    if len(problem.axes) == 2 and (problem.model, problem.drive) == ("linear", "pulse") and is_clear:
        # Ordinates would need far too many directions for a front that is as round as this.
        method = {"scheme": "staggered", "angular_order": 47}
        return {**resolved_by_ordinates(problem, 2 * fineness, order), "method": method}
    return resolved_by_ordinates(problem, fineness, order)


def resolved_by_ordinates(problem: Problem, fineness: float, order: int) -> Table:
    edges = [resolved_edges(problem, axis, fineness).tolist() for axis in range(len(problem.axes))]
    return {
        **problem.file,
        "mesh": {"geometry": problem.file["mesh"]["geometry"], "edges": edges},
        "method": {"scheme": "sn", "angular_order": order},
        "time": {**problem.file["time"], "tolerance": 1e-4 if len(problem.axes) == 1 else 1e-3},
    }
