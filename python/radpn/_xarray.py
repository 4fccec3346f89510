"""A result as an xarray dataset."""

import numpy as np

from ._arrays import Array
from ._result import Result

try:
    import xarray
except ImportError as error:
    raise ImportError("to_xarray needs xarray: pip install xarray") from error

# Length, time, temperature and energy.
_UNITS = {"cm-ns-kev": ("cm", "ns", "keV", "GJ"), "cgs": ("cm", "s", "K", "erg"), "si": ("m", "s", "K", "J")}


def _units(result: Result, name: str, dimension: int) -> str:
    """Constants that are given as numbers do not say what the units are."""
    constants = result.summary["problem"].get("constants", {})
    system = _UNITS.get(str(constants.get("units")).lower())
    if system is None:
        return "unknown" if constants else "1"
    length, time, temperature, energy = system
    name = name.partition(":")[0]
    if name in ("image", "radiance", "spectrum"):
        return f"{energy}/({length}^2 {time} sr)"
    if name == "intensity":
        per = "" if dimension == 3 else f"{length}^{3 - dimension} "
        return f"{energy}/({per}{time} sr)"
    if name.endswith("temperature") or name == "group_edges":
        return temperature
    if name == "density":
        return "kg/m^3" if length == "m" else "g/cm^3"
    if name == "velocity":
        return f"{length}/{time}"
    if name.endswith("energy") or name == "pressure":
        return f"{energy}/{length}^3"
    if name == "heating":
        return f"{energy}/({length}^3 {time})"
    if name.startswith(("flux", "wall_flux")):
        return f"{energy}/({length}^2 {time})"
    if name == "volume":
        return f"{length}^{dimension}"
    return time if name.endswith("time") else length


def dataset(result: Result) -> xarray.Dataset:
    first = result.snapshots[0]
    axes = [axis for axis in "zyxr" if axis in first]
    geometry = result.summary["mesh"].get("geometry", "cartesian")
    dimension = {"spherical": 3, "cylindrical": len(axes) + 1}.get(geometry, len(axes))
    coordinates = {"time": (["time"], np.array([snapshot.time for snapshot in result.snapshots]))}
    fields, is_moving = {}, "velocity" in first

    def over_time(name: str) -> Array:
        return np.stack([snapshot[name] for snapshot in result.snapshots])

    for name, values in first.items():
        kind, _, detector = name.partition(":")
        if name == "scene" or any(name not in snapshot for snapshot in result.snapshots):
            continue
        if kind in ("image_columns", "image_rows"):
            coordinates[name] = ([name], (values[1:] + values[:-1]) / 2)
        elif kind == "image":
            dimensions = ["time", f"image_rows:{detector}", f"image_columns:{detector}"]
            fields[name] = (dimensions, over_time(name))
        elif name in axes or name.endswith("_edges"):
            coordinates[name] = ([name], values)
            if is_moving and name != "group_edges":
                coordinates[f"moved_{name}"] = (["time", name], over_time(name))
        elif name == "volume":
            coordinates[name] = (["time", *axes], over_time(name)) if is_moving else (axes, values)
        else:
            along = [axis for axis in axes if not (kind.startswith("wall_") and detector.startswith(axis))]
            dimensions = ["time", *(["group"] if name == "group_energy" else []), *along]
            fields[name] = (dimensions, over_time(name))
    if result.detectors:
        coordinates["detector_time"] = (["detector_time"], result.detectors["time"])
        fields |= {name: (["detector_time"], values) for name, values in result.detectors.items() if name != "time"}
    for detector in (name.partition(":")[2] for name in result.spectra if name.startswith("radiance_0:")):
        groups = [result.spectra[f"radiance_{group}:{detector}"] for group in range(len(first["group_energy"]))]
        fields[f"spectrum:{detector}"] = (["detector_time", "group"], np.stack(groups, axis=1))
    found = xarray.Dataset(fields, coordinates, {"title": result.summary["title"], "geometry": geometry})
    for key, variable in found.variables.items():
        variable.attrs["units"] = _units(result, str(key), dimension)
    return found
