"""Checks that numpy, VTK and a JSON Schema validator accept what radpn writes.

Usage: outside_readers.py PATH_TO_RADPN
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import numpy as np
import tomllib
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLRectilinearGridReader


def radpn(*arguments: str) -> str:
    return subprocess.run([sys.argv[1], *arguments], check=True, capture_output=True, text=True).stdout


def check_fields(problem: str, cells: list[int], out: Path) -> None:
    settings = [f"mesh.cells={cells}", "method.angular_order=2", "time.end=0.3"]
    radpn("run", problem, "--out", str(out), *(f"--set={setting}" for setting in settings))
    snapshots = json.loads((out / "summary.json").read_text())["snapshots"]
    series = ElementTree.parse(out / "snapshots.pvd").findall("Collection/DataSet")
    for snapshot, entry in zip(snapshots, series, strict=True):
        assert float(entry.attrib["timestep"]) == snapshot["time"]
        arrays = dict(np.load(out / snapshot["file"]))
        reader = vtkXMLImageDataReader()
        reader.SetFileName(str(out / entry.attrib["file"]))
        reader.Update()
        image = reader.GetOutput()
        for axis, name in enumerate("xyz"[: len(cells)]):
            centres = image.GetOrigin()[axis] + image.GetSpacing()[axis] * (np.arange(cells[axis]) + 0.5)
            np.testing.assert_allclose(arrays.pop(name), centres, rtol=0, atol=1e-14)
            assert len(arrays.pop(f"{name}_edges")) == cells[axis] + 1
        np.testing.assert_allclose(arrays.pop("volume"), np.prod(image.GetSpacing()[: len(cells)]))
        assert image.GetNumberOfCells() == np.prod(cells) and "radiation_energy" in arrays
        for name in [name for name in arrays if name.startswith("wall_flux:")]:
            across = "xyz".index(name.removeprefix("wall_flux:")[0])
            assert arrays.pop(name).shape == tuple(reversed(cells[:across] + cells[across + 1 :]))
        for name, values in arrays.items():
            assert values.dtype == np.float64 and values.shape == tuple(reversed(cells))
            np.testing.assert_array_equal(vtk_to_numpy(image.GetCellData().GetArray(name)), values.ravel())


def check_rectilinear(out: Path) -> None:
    radpn("run", "crooked-pipe-rz", "--out", str(out), "--set=time={ end = 1e-3 }", "--set=method.scheme=staggered")
    arrays = dict(np.load(out / "snapshot_0001.npz"))
    reader = vtkXMLRectilinearGridReader()
    reader.SetFileName(str(out / ElementTree.parse(out / "snapshots.pvd").findall("*/DataSet")[1].attrib["file"]))
    reader.Update()
    grid = reader.GetOutput()
    np.testing.assert_array_equal(vtk_to_numpy(grid.GetXCoordinates()), arrays["r_edges"])
    np.testing.assert_array_equal(vtk_to_numpy(grid.GetYCoordinates()), arrays["z_edges"])
    rings = np.pi * np.outer(np.diff(arrays["z_edges"]), np.diff(arrays["r_edges"] ** 2))
    np.testing.assert_allclose(arrays["volume"], rings, rtol=1e-10)
    for name in ("temperature", "flux_r", "volume"):
        np.testing.assert_array_equal(vtk_to_numpy(grid.GetCellData().GetArray(name)), arrays[name].ravel())


def check_schema() -> None:
    schema = json.loads(radpn("schema"))
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for line in radpn("example").splitlines():
        problem = tomllib.loads(radpn("example", line.split()[0]))
        validator.validate(problem)
        problem["material"][0]["absorbtion"] = 1
        assert not validator.is_valid(problem)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        check_fields("riemann", [7, 5], Path(folder, "plane"))
        check_fields("point-source", [3, 4, 5], Path(folder, "volume"))
        check_rectilinear(Path(folder, "round"))
    check_schema()
    print("numpy, VTK and jsonschema accept the output")
