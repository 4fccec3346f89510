"""A result as an xarray dataset."""

import numpy as np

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
    if name.endswith("temperature") or name == "group_edges":
        return temperature
    if name.endswith("energy"):
        return f"{energy}/{length}^3"
    if name == "heating":
        return f"{energy}/({length}^3 {time})"
    if name.startswith(("flux", "wall_flux")):
        return f"{energy}/({length}^2 {time})"
    if name == "volume":
        return f"{length}^{dimension}"
    return time if name == "time" else length


def dataset(result: Result) -> xarray.Dataset:
    first = result.snapshots[0]
    axes = [axis for axis in "zyxr" if axis in first]
    geometry = result.summary["mesh"].get("geometry", "cartesian")
    dimension = {"spherical": 3, "cylindrical": len(axes) + 1}.get(geometry, len(axes))
    coordinates = {"time": (["time"], np.array([snapshot.time for snapshot in result.snapshots]))}
    fields = {}
    for name, values in first.items():
        if any(name not in snapshot for snapshot in result.snapshots):
            continue
        if name in axes or name.endswith("_edges"):
            coordinates[name] = ([name], values)
        elif name == "volume":
            coordinates[name] = (axes, values)
        else:
            along = [axis for axis in axes if not name.startswith(f"wall_flux:{axis}")]
            dimensions = ["time", *(["group"] if name == "group_energy" else []), *along]
            fields[name] = (dimensions, np.stack([snapshot[name] for snapshot in result.snapshots]))
    found = xarray.Dataset(fields, coordinates, {"title": result.summary["title"], "geometry": geometry})
    for key, variable in found.variables.items():
        variable.attrs["units"] = _units(result, str(key), dimension)
    return found
