"""The problems on which `ablation.py` tries each threshold. Each is small, and has a finer run to be compared with."""

import random
from dataclasses import dataclass, field
from typing import Any

Problem = dict[str, Any]

TIGHT = ["time.tolerance=1e-5"]
RESOLVED = ["mesh.split=32", "time.tolerance=1e-4"]
LIT = {"x_min": {"temperature": 1.0}, "x_max": "vacuum"}
KEV = {"units": "cm-ns-keV"}
PULSE = {"side": "x_min", "direction": [0.8, 0.6, 0], "flux": "if(t < 0.5, 1, 0.2)"}
LASER = PULSE | {"flux": 1, "laser": True}
TOUCHED = {"x_min": {"temperature": 1, "emissivity": 0.05}, "x_max": {"temperature": 0.1, "contact": True}}
STAGGERED = "method.scheme=staggered"


@dataclass
class Case:
    """A problem or the name of a built-in one, its settings, and those that make it its own reference."""

    problem: Problem | str
    settings: list[str] = field(default_factory=list)
    reference: list[str] = field(default_factory=lambda: TIGHT)


def box(cells: list[int], materials: list[Problem], boundary: Any, end: Any, start: Any, **more: Any) -> Problem:
    """The unit slab or square. It is gray if `start` is a temperature, and linear if it is the formula of E."""
    is_gray = isinstance(start, float)
    return {
        "model": "gray" if is_gray else "linear",
        "mesh": {"lower": [0] * len(cells), "upper": [1] * len(cells), "cells": cells},
        "material": materials,
        "boundary": boundary if isinstance(boundary, dict) else {"all": boundary},
        "initial": {"temperature" if is_gray else "radiation_energy": start},
        "time": {"end": end},
        "method": {"scheme": "staggered"},
    } | more


def solid(absorption: Any, heat_capacity: Any, *bounds: list[float], **more: Any) -> Problem:
    return {"absorption": absorption, "heat_capacity": heat_capacity} | ({"box": bounds} if bounds else {}) | more


def random_case(seed: int, cells: list[int]) -> Case:
    """A few blocks of void, gas, wall and scatterer, behind a gas that is lit."""
    draw = random.Random(seed)

    def material() -> Problem:
        absorption, scattering = draw.choice(
            [
                (0.0, 0.0),
                (10 ** draw.uniform(-2, 0), 10 ** draw.uniform(-1.5, 0.5)),
                (f"{10 ** draw.uniform(1, 3.5)} / T^{draw.randrange(4)}", 0.0),
                (10 ** draw.uniform(-1, 1), 10 ** draw.uniform(1, 3)),
            ]
        )
        return solid(absorption, 10 ** draw.uniform(-1, 1.5), scattering=scattering)

    def edges() -> list[float]:
        first = draw.randrange(1, 9)
        return [first / 10, min(first + draw.randrange(2, 6), 10) / 10]

    blocks = [material() | {"box": [edges() for _ in cells]} for _ in range(draw.randrange(1, 4))]
    materials = [material(), *blocks, solid(0.1, 1.0, scattering=0.3, where="x < 0.1")]
    end = 10 ** draw.uniform(1, 2.3)
    drive = {"temperature": f"if(t < {draw.uniform(0.3, 0.85) * end}, 1, {draw.choice([0.5, 2])})"}
    problem = box(cells, materials, {"all": draw.choice(["vacuum", "reflective"]), "x_min": drive}, end, 0.1)
    if len(cells) == 1:
        return Case(problem, [], ["mesh.split=8", "time.tolerance=1e-4"])
    return Case(problem, ["method.angular_order=3"], ["mesh.split=2", "time.tolerance=3e-4"])


GAS = {"scattering": 0.01}
FOIL = solid("0.05 + 100 * (1 - tanh((T - 0.7) / 0.02))", 50.0, [0.4, 0.6])
WALL = [solid(400.0, 1.0), solid(0.04, 1e-3, [0, 0.25])]
DUCT = {"all": "vacuum", "x_min": "reflective", "y_min": {"temperature": "if(x < 0.8, 1, 0)"}}
OVEN = box([12, 20], [solid("3 / T", 1.0)], {"all": {"temperature": 0.7}}, "steady", 0.1)
JUMP = box([4], [solid("if(T < 0.5, 100, 0.01)", 1.0)], "reflective", 20, 0.1)
FRONT = box([40], [solid("if(T < 0.5, 200, 0.5)", 2.0)], LIT, 6, 0.1)
COOLING = [{"heat_capacity": 1.0}, solid("60 / T^3", 0.3, [0, 0.5])]
LINES = "2 / nu + 300 * exp(-((nu - 1.2) / 0.1)^2) + 1e4 * exp(-((nu - 4) / 0.5)^2)"
GROUPS = {"model": "multigroup", "groups": {"from": 0.1, "to": 20, "count": 8}}
MARSHAK = [STAGGERED, "mesh.upper=0.18", "mesh.cells=20", "time.outputs=[]"]
UNDER_LIGHT = "initial.radiation_energy=2"

CASES = {
    "black wall": Case(box([50], [GAS, {"box": [[0.6, 1]], "absorption": 1e3}], LIT, 30, "0"), [], RESOLVED),
    "wall loss, early": Case(box([8], WALL, LIT, 0.2, 0.05, constants=KEV), [], ["mesh.split=100"]),
    "wall loss, late": Case(box([8], WALL, LIT, 20, 0.05, constants=KEV), [], ["mesh.split=100"]),
    "Marshak, early": Case("marshak-2b", [*MARSHAK, "time.end=0.03"], RESOLVED),
    "Marshak, coarse": Case("marshak-2b", [*MARSHAK, "time.end=10"], RESOLVED),
    "Marshak, fine": Case("marshak-2b", [STAGGERED, "mesh.cells=200"]),
    "Marshak, fixed steps": Case("marshak-2b", [*MARSHAK, "time.end=10", "time.step=0.5"], ["time.step=0.01"]),
    "Marshak 2A": Case("marshak-2a", [STAGGERED, "mesh.cells=40"], ["mesh.split=8"]),
    "Marshak by sn": Case("marshak-2b", [*MARSHAK, "time.end=10", "method.scheme=sn"]),
    "Marshak by diffusion": Case("marshak-2b", [*MARSHAK, "time.end=10", "method.scheme=diffusion"]),
    "ripple": Case(box([50], [GAS], "reflective", 2000, "1 + 0.02 * cos(pi * x)")),
    "ripple in a plane": Case(box([10, 12], [GAS], "periodic", 300, "1 + 0.05 * cos(2 * pi * (x + y))")),
    "shield": Case(box([200], [solid(0.5, 1e-6), solid(30.0, 1e6, [0, 0.3])], LIT, 5, 1e-3)),
    "absorber": Case(box([200], [{"absorption": 20}], LIT, 3, "0")),
    "burn-through": Case(box([50], [solid(0.02, 0.01), FOIL], LIT, 50, 0.1)),
    "jump": Case(JUMP, [UNDER_LIGHT]),
    "jump, fixed steps": Case(JUMP, [UNDER_LIGHT, "time.step=0.1"], ["time.step=1e-3"]),
    "jump to nothing": Case(JUMP, [UNDER_LIGHT, "material[0].absorption=if(T < 0.5, 1, 0)"]),
    "diffusion out of equilibrium": Case(JUMP, [UNDER_LIGHT, "method.scheme=diffusion"]),
    "jump with groups": Case(JUMP | GROUPS, [UNDER_LIGHT]),
    "bleaching front": Case(FRONT, [], ["mesh.split=4"]),
    "bleaching, fixed steps": Case(FRONT, ["time.step=0.02"], ["time.step=0.002"]),
    "groups bleach in fixed steps": Case(FRONT | GROUPS, ["time.step=0.05", "time.end=1"], ["time.step=0.005"]),
    "bleaching with groups": Case(FRONT | GROUPS, ["mesh.cells=20"], ["mesh.split=2"]),
    "cooling": Case(
        box([40], COOLING, {"x_min": "reflective", "x_max": "vacuum"}, 5, 1.0, constants=KEV),
        ["initial.temperature=if(x < 0.5, 1, 1e-3)"],
        ["mesh.split=16"],
    ),
    "absorbing duct": Case(
        box([10, 20], [{"absorption": 1e3}, {"box": [[0, 0.8], [0, 1]], "scattering": 0.2}], DUCT, "steady", "0"),
        [],
        ["mesh.refine=auto"],
    ),
    "scattering duct": Case(
        box([10, 20], [{"scattering": 1e3}, {"box": [[0, 0.8], [0, 1]], "scattering": 0.2}], DUCT, 40, "0"),
        ["time.step=10"],
        ["mesh.refine=auto"],
    ),
    "oven": Case(OVEN),
    "oven by sn": Case(OVEN, ["method.scheme=sn", "method.angular_order=4"]),
    "Reed": Case("reed", ["mesh.cells=160", "time.end=300", "method.angular_order=15"]),
    "Reed, steady": Case("reed", [STAGGERED, "time.end=steady"]),
    "Su-Olson": Case("su-olson", [STAGGERED, "mesh.cells=200"]),
    "lattice": Case("lattice", [STAGGERED, "mesh.cells=[35,35]", "method.angular_order=7"], ["mesh.split=4"]),
    "thermal lattice": Case(
        "thermal-lattice", ["mesh.cells=[7,7]", "method.angular_order=3", "time.end=0.5", "time.outputs=[]"]
    ),
    "thermal lattice, late": Case("thermal-lattice", ["mesh.cells=[7,7]", "method.angular_order=3"]),
    "thermal lattice by sn": Case(
        "thermal-lattice",
        ["mesh.cells=[14,14]", "method={scheme='sn',angular_order=4}", "time={end=2,tolerance=0.03}"],
        ["time.tolerance=1e-3"],
    ),
    "crooked pipe": Case(
        "crooked-pipe", [STAGGERED, "mesh.cells=[28,8]", "time.end=100", "time.outputs=[]"], ["mesh.split=2"]
    ),
    "hohlraum": Case("thermal-hohlraum", ["mesh.cells=[13,13]", "method.angular_order=3"], ["mesh.split=2"]),
    "converging wave": Case("converging-wave", [STAGGERED, "mesh.cells=25"], ["mesh.split=8"]),
    "Densmore": Case("densmore", ["mesh.cells=40", "method.angular_order=3"]),
    "Densmore, many groups": Case("densmore", [STAGGERED, "mesh.cells=20", "groups.count=40"]),
    "picket fence": Case("picket-fence", ["mesh.cells=100", "method.angular_order=3"]),
    "lines": Case(box([40], [solid(LINES, 0.3)], LIT, 100, 0.1, **GROUPS), ["method.angular_order=3"]),
    "lines, steady": Case(box([40], [solid(LINES, 0.3)], LIT, "steady", 0.1, **GROUPS)),
    "lines by sn": Case(box([10], [solid(LINES, 0.3)], LIT, 10, 0.1, **GROUPS), ["method.scheme=sn"]),
    "beam burning in": Case(box([40], [solid("3 / T^2", 1.0)], "vacuum", 3, 0.1, beam=[PULSE])),
    "pulse of a beam": Case(box([40], [{"scattering": 1}], "vacuum", 1.5, "0", beam=[PULSE])),
    "beam between mirrors": Case(
        box([20], [{"scattering": 0.1}], "reflective", 30, "0", beam=[{"at": 0.3, "power": "1 + sin(t)"}])
    ),
    "steady laser": Case(
        box([20], [solid(1, 1.0, laser_absorption=300)], "vacuum", "steady", 0.01, beam=[LASER]),
        ["method.scheme=sn"],
    ),
    "conducting wall": Case(
        box(
            [40], [solid("50 / (T + 0.2)^2", 1.0, conductivity="T^2.5"), {"box": [0.25, 0.75]}], TOUCHED, "steady", 0.4
        ),
        ["method.scheme=sn"],
    ),
    **{f"random slab {seed}": random_case(seed, [40]) for seed in range(12)},
    **{f"random plane {seed}": random_case(seed, [10, 10]) for seed in range(4)},
}
