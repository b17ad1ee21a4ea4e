import geopandas
import numpy as np
import pytest
import rasterio

import srland
from tests.helpers import fields, survey
from tests.io.files import PLACE, geotiff
from tests.io.vectors import box, point, vector

pytestmark = pytest.mark.filterwarnings("error::srland.SrlandWarning")
CUBE, TRUTH = fields()
SCENE = srland.Scene(CUBE, **PLACE)
STRIPES = [box(0, 24, left, left + 10) for left in (0, 10, 20)]


def classes(prior, name=""):
    """On the scene's pixels, by name where they have one."""
    ids, names, _ = prior.legend
    return np.array([0, *(names.get(label, label) for label in ids)], object)[prior.content.rasters[name]]


def same(prior, labels, name="", truth=TRUTH):
    return (classes(prior, name) == np.array([0, *labels], object)[truth]).all()


def coarse(path, values=(10, 20, 30), **profile):
    """With cells of 10 pixels, and a margin of another class."""
    cells = np.pad(np.tile(np.uint8(values), (3, 1)), 1, constant_values=90)
    transform = PLACE["transform"] * rasterio.Affine(10, 0, -10, 0, 10, -10)
    return geotiff(path, cells, transform=transform, **profile)


def test_a_raster_may_have_any_grid(tmp_path):
    path = coarse(tmp_path / "old.tif")
    with open(path, "rb") as file:
        for source in (path, str(path), file, srland.read_scene(path)):
            prior = srland.read_prior(source, SCENE)
            assert prior.legend.classes == [10, 20, 30] and same(prior, [10, 20, 30])


def test_a_legend_can_make_a_class_of_zero(tmp_path):
    path = coarse(tmp_path / "old.tif", (0, 1, 2))
    assert same(srland.read_prior(path, SCENE), [0, 1, 2])
    assert same(srland.read_prior(path, SCENE, legend={0: "water", 1: "trees"}), ["water", "trees", 2])


def test_polygons_in_a_file_or_a_frame(tmp_path):
    path = vector(tmp_path / "old.gpkg", STRIPES, cover=["soil", "ash", "soil"], date=["1996-05-01"] * 3)
    dated = srland.Scene(CUBE, dates=np.full(12, "2024-05-01", "M8[D]"), **PLACE)
    for source in (path, geopandas.read_file(path)):
        assert same(srland.read_prior(source, dated, label_field="cover"), ["soil", "ash", "soil"])


def test_points_in_a_file_are_weak_answers(tmp_path):
    path = vector(tmp_path / "old.geojson", [point(3, 4), point(9, 15), point(20, 25)], label=[1, 2, 3])
    learner = srland.MultiscaleLand().fit(SCENE, prior=path)
    assert learner._fitted.prior.kind == "points" and np.mean(learner.predict() == TRUTH) > 0.98


def test_last_years_map_brings_its_names(tmp_path):
    names = ["cedar", "ash", "birch"]
    learner = srland.MultiscaleLand().fit(SCENE).teach([[5, 4], [5, 15], [5, 25]], names)
    srland.write_map(tmp_path / "old.tif", learner, SCENE)
    for source in (tmp_path / "old.tif", learner.to_xarray(), learner.to_xarray().label.transpose()):
        assert same(srland.read_prior(source, SCENE), names)


@pytest.mark.parametrize("mark", [np.nan, 0, np.ma.masked])
def test_an_array_may_have_gaps(mark):
    old = np.ma.array(TRUTH, float)
    old[:, :10] = mark
    assert same(srland.read_prior(old, CUBE), [0, 2, 3])


def test_a_collection_takes_a_mapping_or_a_folder(tmp_path):
    cubes, truths = survey()
    paths = {name: tmp_path / f"{name}.npy" for name in cubes}
    for name, path in paths.items():
        np.save(path, truths[name])
    for source in (truths, paths, tmp_path):
        prior = srland.read_prior(source, cubes)
        assert all(same(prior, [1, 2, 3], name, truths[name]) for name in cubes)


def test_files_that_number_their_names_otherwise_agree_by_name(tmp_path):
    names = {"a": ["ash", "birch", "cedar"], "b": ["birch", "cedar", "elm"]}
    paths = {key: vector(tmp_path / f"{key}.gpkg", STRIPES, label=labels) for key, labels in names.items()}
    prior = srland.read_prior(paths, dict.fromkeys(names, SCENE))
    assert all(same(prior, names[key], key) for key in names) and len(prior.legend.classes) == 4


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (TRUTH.T, "the prior has shape .* transposed"),
        (CUBE, "12 bands, but a map of classes has one"),
        (CUBE[:, :, 0], "720 different values.* as an extra"),
        (TRUTH / 2, "whole"),
        (-TRUTH, "-3"),
        (0 * TRUTH, "no class on the scene"),
        ({"a": TRUTH}, "must be an array, since there is one scene"),
        (srland.MultiscaleLand(), "is a learner; give its classifier"),
        ("missing.tif", "does not exist"),
        (3, "must be a file, .* not int"),
    ],
)
def test_what_is_no_prior_is_refused(source, message):
    with pytest.raises(srland.SrlandError, match=message):
        srland.MultiscaleLand().fit(CUBE, prior=source)


def test_polygons_may_count_from_zero_and_reach_beyond_the_scene(tmp_path):
    path = vector(tmp_path / "old.gpkg", [*STRIPES, box(90, 99, 0, 9)], label=[0, 1, 2, 3])
    assert same(srland.read_prior(path, SCENE, legend={0: "water"}), ["water", 1, 2])
    with pytest.warns(srland.SrlandWarning, match="labelled 0.*--prior-legend 0="):
        assert same(srland.read_prior(path, SCENE), [0, 1, 2])
    with pytest.raises(srland.AnswerError, match="--prior-field"):
        srland.read_prior(path, SCENE, label_field="cover")


def test_a_mask_of_one_class_draws_a_warning():
    with pytest.warns(srland.SrlandWarning, match="only one class"):
        srland.read_prior(TRUTH == 1, CUBE)


def test_points_at_one_pixel_vote(tmp_path):
    (tmp_path / "a.csv").write_text("row,col,label\n1,1,ash\n1,1,ash\n1,1,elm\n2,2,ash\n2,2,elm\n2,2,elm\n")
    assert classes(srland.read_prior(tmp_path / "a.csv", CUBE))[[1, 2], [1, 2]].tolist() == ["ash", "elm"]


def test_one_scenes_map_may_be_a_folder_of_tiles(tmp_path):
    for left in (0, 15):
        transform = PLACE["transform"] * rasterio.Affine.translation(left, 0)
        geotiff(
            tmp_path / f"tile{left}.tif", TRUTH[:, left : left + 15].astype(np.uint8), transform=transform
        )
    assert same(srland.read_prior(tmp_path, SCENE), [1, 2, 3])


def test_a_prior_that_was_read_for_other_ground_is_refused():
    moved = srland.Scene(CUBE, crs=SCENE.crs, transform=SCENE.transform * rasterio.Affine.translation(99, 0))
    with pytest.raises(srland.SrlandError, match="read for other scenes"):
        srland.MultiscaleLand().fit(moved, prior=srland.read_prior(TRUTH, SCENE))
