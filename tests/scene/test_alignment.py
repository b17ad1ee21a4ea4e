"""A labelled array beside a scene, or beside another, goes by its dimensions and coordinates."""

import pickle

import numpy as np
import pytest
import rioxarray
import xarray

import srland
from srland import plot
from srland._learner.campaign import Campaign
from srland._scene.collection import as_collection
from srland._scene.source import Source
from tests.io.files import geotiff

SIDE = 12
RANDOM = np.random.default_rng(0)
VALUES = RANDOM.random((SIDE, SIDE, 4), np.float32)
CLASSES = RANDOM.integers(1, 4, (SIDE, SIDE))
EDITS = {
    "as it is": lambda array: array,
    "south up": lambda array: array.sortby("y"),
    "transposed": lambda array: array.T,
    "all three": lambda array: array.sortby("y").sortby("x", ascending=False).T,
    "shuffled": lambda array: array.isel(x=np.random.default_rng(1).permutation(SIDE)),
    "renamed": lambda array: array.sortby("y").T.rename(y="northing", x="easting"),
    "one band": lambda array: array.sortby("y").expand_dims("band"),
    "single precision": lambda array: array.assign_coords(y=np.float32(array.y)).sortby("y"),
}
edits = pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)


@pytest.fixture
def cube(tmp_path):
    return rioxarray.open_rasterio(geotiff(tmp_path / "a.tif", VALUES)).load()


@pytest.fixture
def classes(cube):
    return cube.isel(band=0, drop=True).copy(data=CLASSES)


def flags(scene, mask):
    return as_collection(scene).layout.flags("mask", mask)[0]


@edits
def test_a_mask_suits_a_scene_of_any_kind(tmp_path, cube, classes, edit):
    dataset = cube.assign_coords(band=["b1", "b2", "b3", "b4"]).to_dataset("band")
    by_hand = srland.Scene(cube.transpose("y", "x", "band"))
    for scene in (cube, dataset, by_hand, srland.read_scene(tmp_path / "a.tif")):
        assert (flags(scene, edit(classes == 1)) == (CLASSES == 1)).all()
    turned = cube.sortby("y").transpose("x", "band", "y")
    assert (flags(turned, edit(classes == 1)) == (CLASSES == 1)[::-1].T).all()


@edits
def test_a_map_agrees_with_itself(classes, edit):
    assert srland.score(classes, edit(classes)).overall_accuracy == 1
    assert srland.score({"a": edit(classes)}, {"a": classes.expand_dims("band")}).overall_accuracy == 1
    doubt = classes.copy(data=VALUES[:, :, 0])
    samples = [srland.draw_sample(classes, 60, confidence) for confidence in (doubt.values, edit(doubt))]
    assert np.array_equal(samples[0].strata, samples[1].strata)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda array: array.assign_coords(x=array.x + 30), "its x runs from 380045 to"),
        (lambda array: array.assign_coords(y=array.y + 15), "its y runs from"),
        (lambda array: array.rio.write_crs(32634), "it is in EPSG:32634, not EPSG:32633"),
        (lambda array: array[:-1], r"has shape \(11, 12\)"),
    ],
)
def test_another_grid_is_refused(tmp_path, cube, classes, edit, cause):
    for scene in (cube, srland.read_scene(tmp_path / "a.tif")):
        with pytest.raises(ValueError, match=f"mask.*{cause}"):
            srland.SRLand().fit(scene, edit(classes == 1))
    with pytest.raises(ValueError, match=f"truth.*{cause}"):
        srland.score(classes, edit(classes))


def test_what_has_no_coordinates_goes_by_its_names_or_by_position(tmp_path, cube):
    mask = xarray.DataArray(CLASSES == 1, dims=("y", "x"))
    counted = mask.assign_coords(y=np.arange(SIDE), x=np.arange(SIDE))
    for scene, given in (
        (cube, mask.T),
        (cube, xarray.DataArray(mask.values)),
        (VALUES, mask.rename(y="x", x="y")),
        (xarray.DataArray(VALUES), xarray.DataArray(mask.values).T),
        (srland.read_scene(tmp_path / "a.tif"), counted.T),
    ):
        assert (flags(scene, given) == mask.values).all()


def test_an_extra_with_no_place_goes_by_its_labels():
    labels = {"y": np.arange(SIDE), "x": np.arange(SIDE)}
    cube = xarray.DataArray(VALUES, labels, ("y", "x", "band"))
    scene = srland.read_scene(cube, extras={"height": cube[::-1, :, 0].T})
    (overlay,) = Source(scene).with_extras().extras[0].overlays
    assert (overlay.raster.data[:, :, 0] == VALUES[:, :, 0]).all()


def test_a_learner_keeps_the_grid_and_so_does_its_file(tmp_path, cube, classes):
    turn = EDITS["all three"]
    learner = srland.MultiscaleLand().fit(cube, turn(classes != 3))
    learner.teach([np.argwhere(value == CLASSES)[0] for value in (1, 2)], [1, 2])
    assert ((learner.predict() == 0) == (CLASSES == 3)).all()
    assert ((learner.classifier().predict(cube, turn(classes != 3)) == 0) == (CLASSES == 3)).all()
    learner.save(path := tmp_path / "a.srland")
    wanted = learner.query(5, CLASSES == 1)
    for same in (learner, pickle.loads(pickle.dumps(learner)), srland.load_learner(path, cube, classes != 3)):
        assert np.array_equal(same.query(5, turn(classes == 1)), wanted)
    assert np.array_equal(srland.load_learner(path).query(5, turn(classes == 1)), wanted)
    Campaign(learner).layout.grids = ()  # As in a model of version 7.
    learner.save(path)
    assert np.array_equal(srland.load_learner(path).query(5, classes == 1), wanted)
    with pytest.warns(UserWarning, match="give the scene to load_learner"):
        srland.load_learner(path).query(5, turn(classes == 1))

    srland.MultiscaleLand().fit({"b": cube, "a": cube.assign_coords(x=cube.x + 900)}).save(path)
    _, rows, columns = srland.load_learner(path).query(9, {"b": turn(classes == 1)}).T
    assert (CLASSES[rows, columns] == 1).all()


def test_a_picture_is_on_the_scene(cube, classes):
    for draw, raster in ((plot.class_map, classes), (plot.confidence, classes / 3)):
        pictures = [draw(given, scene=cube).axes[0].images[0] for given in (raster.values, raster[::-1].T)]
        assert np.array_equal(pictures[0].get_array(), pictures[1].get_array())
    lines = [plot.spectra(cube, given).axes[0].lines[0] for given in (CLASSES, classes.T)]
    assert np.array_equal(lines[0].get_ydata(), lines[1].get_ydata())
