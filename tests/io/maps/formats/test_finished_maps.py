"""A map for a GIS: with no specks, as polygons, and as a GeoTIFF with overviews and a table."""

import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio.features
import shapely
from scipy import ndimage

from srland import Scene, read_answers, read_labels, read_scene, write_map
from srland._colors import class_color
from srland._io.gdal import opened
from srland._io.maps import sieve
from srland._io.maps.files import write_raster
from srland._io.maps.formats import geopackage
from srland._io.maps.raster import array_raster
from srland._runtime.tiling import Tiling
from tests.io import products
from tests.io.files import PLACE
from tests.io.vectors import point, vector


def speckled(seed=0, shape=(60, 80), ids=(0, 1, 2, 300)):
    generator = np.random.default_rng(seed)
    scores = ndimage.gaussian_filter(generator.normal(size=(len(ids) - 1, *shape)), (0, 4, 4))
    indices = 1 + (scores + 0.06 * generator.normal(size=scores.shape)).argmax(axis=0)
    indices[:9, :11] = 0
    return np.array(ids)[indices]


def scene_of(classes, **place):
    return Scene(classes[:, :, None], **(place or PLACE))


def patch_sizes(classes):
    """The size of each pixel's patch, with 0 on no-data."""
    sizes = np.zeros(classes.shape, int)
    for value in np.unique(classes[classes > 0]):
        patches = ndimage.label(classes == value)[0]
        sizes += np.bincount(patches.ravel())[patches] * (patches > 0)
    return sizes


@pytest.mark.parametrize("seed", range(6))
def test_small_patches_merge_and_nothing_else_changes(tmp_path, seed):
    classes = speckled(seed, ids=(0, 1, 2, 2**40 if seed % 2 else 3))
    least = 4 + 9 * seed
    write_map(tmp_path / "a.npy", classes, min_area=least)
    merged = read_labels(tmp_path / "a.npy")
    before = patch_sizes(classes)
    assert before[before > 0].min() == 1 and patch_sizes(merged)[classes > 0].min() >= least
    assert (merged == classes)[(before >= least) | (classes == 0)].all()


def test_specks_merge_in_a_field_that_is_itself_too_small(tmp_path):
    classes = np.pad(np.ones((4, 4), int), 5)
    classes[6, 6] = 2
    classes[5, 8] = 3
    write_map(tmp_path / "a.npy", classes, min_area=20)
    assert (np.load(tmp_path / "a.npy") == (classes > 0)).all()


@pytest.mark.parametrize("seed", range(3))
def test_patches_grow_where_none_is_large_enough(tmp_path, seed):
    classes = np.random.default_rng(seed).integers(1, 5, (60, 70))
    assert patch_sizes(classes).max() < 60
    write_map(tmp_path / "a.npy", classes, min_area=60)
    merged = np.load(tmp_path / "a.npy")
    assert patch_sizes(merged).min() >= 60 and len(np.unique(merged)) > 1


@pytest.mark.parametrize(("area", "why"), [(150, "no patch reaches"), (10**6, "the whole map has 1,600")])
def test_a_least_area_that_changes_nothing_says_so(tmp_path, area, why):
    classes = np.kron(np.indices((4, 4)).sum(axis=0) % 2 + 1, np.ones((10, 10), int))
    with pytest.warns(UserWarning, match=why):
        write_map(tmp_path / "a.npy", classes, min_area=area)
    assert (np.load(tmp_path / "a.npy") == classes).all()
    write_map(tmp_path / "a.npy", classes, min_area=100)
    assert (np.load(tmp_path / "a.npy") == classes).all()


def test_tiles_and_scratch_files_change_nothing(tmp_path):
    classes = speckled()
    least = sieve.MinArea.parse(20)
    windows = Tiling(classes.shape, (7, 9)).windows[::-1]
    tiled = array_raster(classes)._replace(
        blocks=lambda: ((window, classes[window.slices]) for window in windows),
        memory_limit=1000,
        scratch_dir=tmp_path,
    )
    write_raster(tmp_path / "a.npy", sieve.sieved(tiled, least, None), None, {})
    write_map(tmp_path / "b.npy", classes, min_area=20)
    assert (np.load(tmp_path / "a.npy") == np.load(tmp_path / "b.npy")).all()


@pytest.mark.parametrize(
    ("area", "pixels"),
    [(7, 7), ("7px", 7), ("0.9ha", 10), ("0.91 ha", 11), ("1800m²", 2), ("1km2", 1112), ("2 acres", 9)],
)
def test_units_of_area(area, pixels):
    assert sieve.MinArea.parse(area).pixels(scene_of(speckled())) == pixels


def test_the_pixels_of_a_swath_or_of_degrees_have_an_area(tmp_path):
    degrees = scene_of(
        speckled(), crs=rasterio.CRS.from_epsg(4326), transform=rasterio.Affine(1e-4, 0, 9, 0, -1e-4, 60)
    )
    assert sieve.MinArea.parse("1ha").pixels(degrees) == 161  # 11.14 m by 5.58 m
    assert sieve.MinArea.parse("10ha").pixels(read_scene(products.pace(tmp_path))) == pytest.approx(29, abs=1)


@pytest.mark.parametrize(
    ("area", "message"),
    [
        (0.5, "have a unit"),
        ("-3", "whole"),
        ("5m", "unit"),
        ("1ha", "in pixels"),
        ("9" * 400, "400 digits"),
        ("9" * 400 + "ha", "400 digits"),
    ],
)
def test_an_area_that_cannot_be_used_writes_nothing(tmp_path, area, message):
    with pytest.raises(ValueError, match=message):
        write_map(tmp_path / "a.tif", speckled(), min_area=area)
    assert not list(tmp_path.iterdir())


def polygons(path):
    notes, _, shapes, fields = pyogrio.raw.read(path)
    return shapely.from_wkb(shapes), dict(zip(notes["fields"], fields, strict=True)), notes["crs"]


@pytest.mark.parametrize("limit", ["4GB", "600kB"])
def test_polygons_are_the_patches(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(geopackage, "_MOST_AT_ONCE", 100)
    classes = speckled()
    names = {1: "水", 300: "oak"}
    write_raster(
        tmp_path / "a.gpkg", array_raster(classes)._replace(memory_limit=limit), scene_of(classes), names
    )
    shapes, fields, crs = polygons(tmp_path / "a.gpkg")
    assert crs == "EPSG:32633" and shapely.is_valid(shapes).all()
    assert len(shapes) == round((1 / patch_sizes(classes)[classes > 0]).sum()) > 200
    again = rasterio.features.rasterize(
        zip(shapes, fields["class"], strict=True), classes.shape, transform=PLACE["transform"], dtype="int32"
    )
    assert (again == classes).all() and list(fields["name"]) == list(map(names.get, fields["class"]))
    np.testing.assert_allclose([fields["area_ha"], 0.09 * fields["pixels"]], [shapely.area(shapes) / 1e4] * 2)
    assert [path.name for path in tmp_path.iterdir()] == ["a.gpkg"]


def test_too_many_outlines_for_the_memory_limit(tmp_path):
    with pytest.raises(ValueError, match=r"at least 1MB.*--min-area"):
        write_raster(tmp_path / "a.gpkg", array_raster(speckled())._replace(memory_limit=1000), None, {})


def test_polygons_in_degrees_have_their_area_on_the_ground(tmp_path):
    classes = np.repeat([1, 2], [18 * 30, 6 * 30]).reshape(24, 30)
    place = {"crs": rasterio.CRS.from_epsg(4326), "transform": rasterio.Affine(1, 0, 10, 0, -1, 75)}
    write_map(tmp_path / "a.gpkg", classes, scene_of(classes, **place))
    shapes, fields, _ = polygons(tmp_path / "a.gpkg")
    areas = [
        abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shape.segmentize(0.1))[0]) / 1e4
        for shape in shapes
    ]
    np.testing.assert_allclose(fields["area_ha"], areas, 1e-3)


def test_the_pixels_around_a_pole_have_their_area_on_the_ground(tmp_path):
    classes = np.arange(1, 10).reshape(3, 3)
    transform = rasterio.Affine(25000, 0, -37500, 0, -25000, 37500)
    write_map(
        tmp_path / "a.gpkg", classes, scene_of(classes, crs=rasterio.CRS.from_epsg(3413), transform=transform)
    )
    areal_scale = pyproj.Proj(3413).get_factors(0, 90).areal_scale
    np.testing.assert_allclose(polygons(tmp_path / "a.gpkg")[1]["area_ha"], 62500 / areal_scale, 1e-4)


@pytest.mark.parametrize("place", [PLACE, {"crs": None}])
def test_polygons_read_back_as_answers(tmp_path, place):
    classes = speckled(shape=(20, 20))
    scene = scene_of(classes, **place)
    write_map(tmp_path / "a.gpkg", 0 * classes, scene)
    assert not len(polygons(tmp_path / "a.gpkg")[0])
    write_map(tmp_path / "a.gpkg", classes, scene)
    pixels, labels, _ = read_answers(tmp_path / "a.gpkg", scene)
    assert len(labels) == np.count_nonzero(classes) and (classes[tuple(pixels.T)] == labels).all()


def test_polygons_replace_no_other_work(tmp_path):
    vector(tmp_path / "a.gpkg", [point(1, 1)], options={"layer": "map"}, label=["oak"])
    write_map(tmp_path / "b.gpkg", speckled())
    vector(tmp_path / "b.gpkg", [point(1, 1)], options={"layer": "notes", "append": True}, label=["oak"])
    write_map(tmp_path / "edited.gpkg", speckled())
    with closing(sqlite3.connect(tmp_path / "edited.gpkg")) as file, file:
        file.execute("ALTER TABLE map ADD COLUMN notes TEXT")
    for name in ("a.gpkg", "b.gpkg", "edited.gpkg"):
        with pytest.raises(FileExistsError, match="other work"):
            write_map(tmp_path / name, speckled())
    with pytest.raises(ValueError, match="only classes can be polygons"):
        write_map(tmp_path / "c.gpkg", speckled() / 2)


def test_a_geotiff_is_cloud_optimized_and_has_a_table(tmp_path):
    classes = np.tile([[1, 5, 5, 5], [5, 5, 1, 5]], (600, 300))
    classes[:100] = 0
    write_map(tmp_path / "a.tif", classes, scene_of(classes), class_names={5: "a & b"})
    with opened(tmp_path / "a.tif") as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and file.overviews(1) == [2, 4]
        assert file.colormap(1)[5][:3] == class_color(5) and (file.read(1) == classes).all()
        assert np.unique(file.read(1, out_shape=(600, 600))[50:]).tolist() == [5]
        rasterio.shutil.copy(file, tmp_path / "a.vrt", driver="VRT")
    table = ElementTree.parse(tmp_path / "a.vrt").find(".//GDALRasterAttributeTable")
    header = [field.findtext("Name") for field in table.iter("FieldDefn")]
    row = dict(zip(header, (cell.text for cell in table.findall("Row")[1]), strict=True))
    assert row.pop("Name") == "a & b"
    count = np.count_nonzero(classes == 5)
    assert list(map(float, row.values())) == pytest.approx([5, count, *class_color(5), 0.09 * count])
