"""Probabilities, and maps as netCDF and Zarr."""

import os
import sys
from pathlib import Path

import numpy as np
import odc.geo.xr  # noqa: F401
import pytest
import rasterio.env
import rioxarray  # noqa: F401
import xarray as xr

import srland
from srland._cli.main import main
from srland._io.gdal import opened
from srland._io.maps.files import write_raster
from srland._io.maps.raster import array_raster
from srland._scene.scene import metadata
from tests.commands import CUBE, TRUTH
from tests.io.files import geotiff

NAMES = {1: "bare_soil", 2: "wet forêt", 3: "sea"}
CLASSIFY = "classify holed.tif --labels a.csv --model fit"
ENGINES = {"nc": "netcdf4", "zarr": "zarr"}


@pytest.fixture
def learner(run):
    cube = CUBE.copy()
    cube[:2, :3] = np.nan
    geotiff("holed.tif", cube)
    lines = [f"{row},{col},{NAMES[TRUTH[row, col]]}" for row in (4, 12, 20) for col in range(2, 30, 4)]
    Path("a.csv").write_text("\n".join(["row,col,label", *lines]), "utf-8")
    scene = srland.read_scene("holed.tif")
    learner = srland.MultiscaleLand(random_state=0).fit(scene)
    learner.teach(srland.read_answers("a.csv", scene))
    return learner


def contents(folder="."):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.mark.parametrize("name", ["p.tif", "p.img", "p.npy", "p.nc", "p.zarr"])
def test_probabilities_are_pythons_and_replace_their_own_file(run, learner, name):
    for _ in range(2):
        run(f"{CLASSIFY} --probabilities {name}")
    made = srland.read_scene(name)
    values = np.asarray(made.data)
    assert values.dtype == np.float32 and (np.nan_to_num(values) == learner.predict_proba()).all()
    if name in ("p.tif", "p.img"):
        with opened(name) as dataset:
            assert dataset.descriptions == tuple(learner.class_names.values())
            assert ((dataset.read_masks() > 0) == (learner.predict() > 0)).all() and (values == 0).any()
    if name != "p.npy":
        assert made.transform == srland.read_scene("holed.tif").transform


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
def test_netcdf_and_zarr_are_like_to_xarray_and_read_back(run, learner, suffix):
    run(f"{CLASSIFY} -o m.{suffix} --confidence c.{suffix} --probabilities p.{suffix}")
    scene = srland.read_scene("holed.tif")
    for stem, layer in (("m", "label"), ("c", "confidence"), ("p", "probability")):
        with xr.open_dataset(f"{stem}.{suffix}", engine=ENGINES[suffix]) as dataset:
            made = dataset[layer]
            xr.testing.assert_equal(made, learner.to_xarray()[layer])
            assert made.dtype == ("uint8" if layer == "label" else "float32")
            assert (made.rio.crs, made.rio.transform()) == (scene.crs, scene.transform)
            assert made.odc.geobox.affine == scene.transform
    # The GDAL in rasterio's wheel for Windows lacks Zarr's usual compression.
    if suffix == "nc" or (rasterio.env.GDALVersion.runtime().at_least("3.9") and sys.platform != "win32"):
        with opened(f"m.{suffix}") as dataset:
            assert (dataset.transform, dataset.read(1).tolist()) == (
                scene.transform,
                learner.predict().tolist(),
            )
            assert suffix == "zarr" or dataset.crs == scene.crs
    assert (srland.read_labels(f"m.{suffix}") == learner.predict()).all()
    assert srland.read_answers(f"m.{suffix}", scene).class_names == learner.class_names
    run(f"sample m.{suffix} --confidence c.{suffix} -n 30 -o sample.csv")
    assert "wet forêt" in run(f"assess m.{suffix} --labels m.{suffix} --design census")
    run(f"{CLASSIFY} -o m.{suffix} --min-area 4")


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
@pytest.mark.parametrize("top", [1, 255, 65535])
def test_a_bare_array_with_no_names_reads_back(tmp_path, suffix, top):
    class_map = np.eye(300, 270, dtype=int) * top
    srland.write_map(path := tmp_path / f"m.{suffix}", class_map)
    assert (srland.read_labels(path) == class_map).all()
    assert not srland.read_answers(path, np.ones((300, 270, 2))).class_names


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
def test_a_swath_keeps_its_shape_or_is_resampled_like_its_map(run, learner, suffix):
    rows, columns = np.indices(TRUTH.shape) / 1000
    coords = {"lon": (("line", "sample"), 10 + columns + rows), "lat": (("line", "sample"), 50 - rows)}
    xr.Dataset({"cube": (("line", "sample", "band"), CUBE)}, coords).to_netcdf("swath.nc")
    run(f"classify swath.nc --labels a.csv -o m.tif --probabilities p.tif --confidence c.{suffix}")
    with opened("m.tif") as classes, opened("p.tif") as bands:
        assert (np.where(bands.read_masks(1), bands.read().argmax(axis=0) + 1, 0) == classes.read(1)).all()
    assert metadata(srland.read_scene(f"c.{suffix}")).swath
    with xr.open_dataset(f"c.{suffix}", engine=ENGINES[suffix]) as dataset:
        assert dataset.confidence.dims == ("line", "sample")


def test_nothing_of_the_users_is_replaced(run, learner, capsys):
    geotiff("u.tif", CUBE[:, :, :3])
    geotiff("u.img", CUBE[:, :, :3], driver="ENVI")
    np.save("u.npy", CUBE[:, :, :3])
    run(f"{CLASSIFY} -o more.zarr --confidence more.nc --probabilities noted.zarr")
    own = xr.Dataset({"ndvi": (("y", "x"), TRUTH)})
    for name in ("u", "more"):
        own.to_zarr(f"{name}.zarr", mode="a", zarr_format=2)
        own.to_netcdf(f"{name}.nc", mode="a" if name == "more" else "w")
    Path("noted.zarr/notes.txt").write_text("mine")
    os.mkdir("empty.zarr")
    before = contents()
    for name in "u.tif u.img u.npy u.nc u.zarr more.nc more.zarr noted.zarr empty.zarr p.png p.gpkg".split():  # noqa: SIM905
        assert main(f"{CLASSIFY} --probabilities {name}".split()) == 1
        assert name[:2] in capsys.readouterr().err
    assert main(["classify", "holed.tif", "--method", "srland", "--probabilities", "p.tif"]) == 1
    assert "needs --method multiscale" in capsys.readouterr().err
    assert contents() == before


@pytest.mark.parametrize("name", ["m.nc", "m.zarr"])
@pytest.mark.parametrize("at_rename", [False, True])
def test_an_interrupted_write_leaves_the_old_map(tmp_path, monkeypatch, name, at_rename):
    srland.write_map(tmp_path / name, TRUTH)
    before = contents(tmp_path)
    raster = array_raster(TRUTH + 1)
    rename = os.replace

    def blocks():
        yield from raster.blocks()
        if not at_rename:
            raise KeyboardInterrupt

    def interrupted(old, new):
        if Path(new).name == name:
            raise KeyboardInterrupt
        rename(old, new)

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_raster(tmp_path / name, raster._replace(blocks=blocks), None, {})
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("output", "made"), [("m.zarr", "m.zarr"), ("maps/{scene}.zarr", "maps/holed.zarr"), ("m.nc", "m.nc")]
)
def test_apply_resumes_and_guards(learner, capsys, output, made):
    classifier = learner.classifier()
    classifier.save("a.srlc")

    def apply(status=0):
        assert main(["apply", "a.srlc", "holed.tif", "-o", output, "--probabilities", "p"]) == status
        return capsys.readouterr().err

    assert "wrote" in apply() and "kept" in apply()
    scene = srland.read_scene("holed.tif")
    assert (np.nan_to_num(srland.read_scene("p/holed.tif").data) == classifier.predict_proba(scene)).all()
    os.remove("p/holed.tif")
    assert "wrote" in apply()
    assert (srland.read_labels(made) == classifier.predict(scene)).all()
    srland.write_map(made, TRUTH + 1, scene)
    assert "was edited or replaced" in apply(1)
