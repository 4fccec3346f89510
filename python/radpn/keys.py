"""The keys of a problem as types, so that an editor completes them and a type checker finds a misspelt one.

    problem: radpn.keys.Problem = {"model": "gray", "mesh": {...}, ...}

`docs/problem-file.md` gives their meanings. Every key is optional here, since settings may supply it.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

File = str | os.PathLike[str]
Quantity = float | str | Callable[..., Any] | ArrayLike
"""A number, a formula, a function, or an array with a value for each cell."""
Spectral = Quantity | Sequence[Quantity]
"""One quantity, or with groups a list of them."""


class Constants(TypedDict, total=False):
    units: str
    c: float
    a: float


class Table(TypedDict, total=False):
    file: File | ArrayLike
    rows: Sequence[Sequence[float]]
    interpolation: Literal["linear", "log-log", "log-x", "log-y"]
    columns: Sequence[int | str]


class OpacityFile(TypedDict, total=False):
    file: File
    atomic_mass: float
    planck: Literal["absorption", "emission"]


Groups = TypedDict(
    "Groups",
    {
        "edges": ArrayLike,
        "from": float,
        "to": float,
        "count": int,
        "unit": str,
        "lists": Literal["rising-energy", "as-edges"],
        "shares": ArrayLike,
        "mean": str,
        "split": int,
    },
    total=False,
)


class Refinement(TypedDict, total=False):
    axis: str
    at: float
    width: float
    growth: float
    side: Literal["above", "below", "both"]


class Mesh(TypedDict, total=False):
    geometry: Literal["cartesian", "cylindrical", "spherical"]
    lower: ArrayLike
    upper: ArrayLike
    cells: ArrayLike
    edges: Sequence[ArrayLike | File]
    refine: Literal["auto", "none"] | Sequence[Refinement]
    split: int


class Material(TypedDict, total=False):
    name: str
    box: ArrayLike
    where: Quantity
    absorption: Spectral
    rosseland: Spectral
    opacity: str
    density: Quantity
    scattering: Spectral
    laser_absorption: Quantity
    anisotropy: Quantity
    heat_capacity: Quantity
    energy: Quantity
    source: Spectral
    source_temperature: Quantity
    substance: str
    conductivity: Quantity
    max_heat_flux: Quantity
    temperature: Quantity
    gamma: float | str
    pressure: Quantity


class Initial(TypedDict, total=False):
    temperature: Quantity
    radiation_energy: Spectral
    velocity: Quantity


class LitWall(TypedDict, total=False):
    temperature: Quantity
    spectrum: Spectral
    flux: Spectral
    emissivity: Spectral
    specular: Quantity
    contact: bool
    open: Quantity
    substance: str
    density: float | str
    thickness: float | str
    ablates: bool


Wall = Literal["vacuum", "reflective", "periodic", "extrapolation"] | LitWall


class Boundary(TypedDict, total=False):
    all: Wall
    x_min: Wall
    x_max: Wall
    y_min: Wall
    y_max: Wall
    r_min: Wall
    r_max: Wall
    z_min: Wall
    z_max: Wall


class Piston(TypedDict, total=False):
    velocity: Quantity
    pressure: Quantity


FlowSide = Literal["fixed", "free"] | Piston


class Flow(TypedDict, total=False):
    x_min: FlowSide
    x_max: FlowSide
    r_min: FlowSide
    r_max: FlowSide


class Time(TypedDict, total=False):
    end: float | Literal["steady"]
    outputs: ArrayLike
    step: float
    max_step: float
    cfl: float
    tolerance: float
    lag_tolerance: float


class Filter(TypedDict, total=False):
    kind: str
    strength: float


class IfNamed(TypedDict, total=False):
    angular_order: int | Literal["auto"]
    time_order: int
    filter: Filter


class Method(TypedDict, total=False):
    scheme: str
    angular_order: int | Literal["auto"]
    time_order: int
    limiter: str
    filter: Filter
    solver: str
    if_named: IfNamed


class Output(TypedDict, total=False):
    formats: Sequence[str]
    scale: Literal["linear", "log"]
    checkpoint_seconds: float


class Probe(TypedDict, total=False):
    name: str
    at: ArrayLike
    traced: bool


class Beam(TypedDict, total=False):
    side: str
    at: ArrayLike
    direction: ArrayLike
    half_angle: float
    flux: Spectral
    power: Spectral
    temperature: Quantity
    laser: bool


class Detector(TypedDict, total=False):
    name: str
    toward: ArrayLike
    centre: ArrayLike
    size: ArrayLike
    pixels: ArrayLike
    response: Spectral


class Problem(TypedDict, total=False):
    format: int
    title: str
    model: Literal["linear", "gray", "multigroup"]
    epsilon: float
    constants: Constants
    parameters: Mapping[str, float]
    tables: Mapping[str, Table | ArrayLike]
    fields: Mapping[str, File | ArrayLike]
    opacities: Mapping[str, OpacityFile]
    groups: Groups
    mesh: Mesh
    material: Sequence[Material]
    initial: Initial
    boundary: Boundary
    flow: Flow
    time: Time
    method: Method
    output: Output
    substances: File
    probe: Sequence[Probe]
    beam: Sequence[Beam]
    detector: Sequence[Detector]
