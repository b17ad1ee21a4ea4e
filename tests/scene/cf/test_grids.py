"""Arrays lie where the libraries that load them mean them to."""

import numpy as np
import pytest
import rioxarray
import xarray
from affine import Affine
from odc.geo.geobox import GeoBox
from odc.geo.xr import wrap_xr

import srland
from srland import read_scene
from srland._scene.collection import as_collection
from tests.io.files import geotiff

VALUES = np.random.default_rng(0).random((2, 12, 12), np.float32)
GRID = Affine(10, 0, 400010, 0, -10, 5800030)
DAY = np.array(["2024-05-31"], "datetime64[ns]")


def coordinates(offset):
    return {"x": GRID.c + 10 * (np.arange(12) + offset), "y": GRID.f - 10 * (np.arange(12) + offset)}


def stackstac(offset=0.0):
    coords = {"time": DAY, "band": ["red", "nir"], "epsg": 32633, **coordinates(offset)}
    attrs = {"spec": object(), "crs": "epsg:32633", "transform": GRID, "resolution": 10}
    return xarray.DataArray(VALUES[None], coords, ("time", "band", "y", "x"), attrs=attrs)


def xee(_):
    """Its `crs_transform` is that of the source, not of the array."""
    attrs = {"crs": "EPSG:32633", "crs_transform": [30, 0, 399960, 0, -30, 5900040]}
    bands = {f"B{band + 1}": (("time", "y", "x"), VALUES[band][None], attrs) for band in (0, 1)}
    return xarray.Dataset(bands, {"time": DAY, **coordinates(0.5)})


LOADERS = {
    "stackstac": lambda _: stackstac(),
    "stackstac centres": lambda _: stackstac(0.5),
    "odc": lambda _: wrap_xr(np.moveaxis(VALUES, 0, 2), GeoBox((12, 12), GRID, "EPSG:32633")),
    "rioxarray": lambda folder: rioxarray.open_rasterio(
        geotiff(folder / "a.tif", np.moveaxis(VALUES, 0, 2), transform=GRID)
    ),
    "xee": xee,
}
# Each edit, and its transform in the pixels of the whole.
EDITS = {
    "whole": (lambda array: array, (1, 0, 0, 0, 1, 0)),
    "sliced": (lambda array: array.isel(x=slice(3, 9), y=slice(2, 7)), (1, 0, 3, 0, 1, 2)),
    "one row": (lambda array: array.isel(y=[5]), (1, 0, 0, 0, 1, 5)),
    "south up": (lambda array: array.sortby("y"), (1, 0, 0, 0, -1, 12)),
    "x first": (lambda array: array.transpose(..., "x", "y"), (0, 1, 0, 1, 0, 0)),
    "halved": (lambda array: array.coarsen(x=2, y=2).mean(), (2, 0, 0, 0, 2, 0)),
    "thirds": (lambda array: array.coarsen(x=3, y=3).mean(), (3, 0, 0, 0, 3, 0)),
    "quarters": (lambda array: array.coarsen(x=4, y=4).mean().isel(x=[1, 2]), (4, 0, 4, 0, 4, 0)),
    "every third": (lambda array: array.thin(x=3, y=3), (3, 0, -1, 0, 3, -1)),
    "every fourth": (lambda array: array.thin(x=4, y=4), (4, 0, -1.5, 0, 4, -1.5)),
}


@pytest.mark.parametrize(
    ("loader", "edit"),
    [(loader, edit) for loader in LOADERS for edit in EDITS if (loader, edit) != ("xee", "one row")],
)
def test_an_array_lies_where_its_files_do(tmp_path, loader, edit):
    change, (a, b, c, d, e, f) = EDITS[edit]
    scene = read_scene(change(LOADERS[loader](tmp_path)))
    assert scene.transform[:6] == (10 * a, 10 * b, GRID.c + 10 * c, -10 * d, -10 * e, GRID.f - 10 * f)
    assert scene.crs.to_epsg() == 32633


@pytest.mark.parametrize("offset", [0, 0.5])
def test_a_composite_of_stackstac_has_its_place_without_attributes(tmp_path, offset):
    stack = stackstac(offset)
    for composite in (stack.median("time", keep_attrs=False), stack.to_dataset("band")):
        scene = read_scene(composite)
        assert scene.transform == GRID and scene.crs.to_epsg() == 32633
    mask = (stack[0, 0] > 0.5).drop_attrs().sortby("y")
    for scene in (stack, LOADERS["rioxarray"](tmp_path), read_scene(tmp_path / "a.tif")):
        assert np.array_equal(as_collection(scene).layout.flags("mask", mask)[0], VALUES[0] > 0.5)
    srland.write_map(tmp_path / "map.tif", np.ones((12, 12), int), stack)
    assert read_scene(tmp_path / "map.tif").transform == GRID
