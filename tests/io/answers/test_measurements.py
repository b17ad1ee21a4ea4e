"""`read_answers` with a quantity."""

import geopandas
import numpy as np
import pandas
import pyogrio
import pytest
import rasterio
import shapely
import xarray

import srland
from tests.helpers import fields
from tests.io.files import geotiff

CUBE = fields()[0].astype(float)
NAN = np.nan


def read(tmp_path, cells, delimiter=",", quantity="cover", scene=CUBE):
    lines = [["row", "col", "Cover (%)"], *([str(row), "2", f'"{cell}"'] for row, cell in enumerate(cells))]
    (tmp_path / "a.csv").write_text("\n".join(map(delimiter.join, lines)), "utf-8")
    return srland.read_answers(tmp_path / "a.csv", scene, quantity=quantity)


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["12,5", "", "NA", "n/a", "-", "?", "0", "−3", "1e2"], ";", [12.5, NAN, 0, -3, 100]),
        (["1,234", "0,5"], ";", [1.234, 0.5]),
        (["1,234", "5"], ";", [1.234, 5]),
        (["1.234", "987"], ",", [1.234, 987]),
        (["1.234,5", "1 234"], ";", [1234.5, 1234]),
        (["45%", "0", "5 %"], ",", [45, 0, 5]),
        (["-999", "-850"], ",", [-999, -850]),
    ],
)
def test_numbers_as_people_type_them(tmp_path, cells, delimiter, values):
    np.testing.assert_array_equal(read(tmp_path, cells, delimiter).labels, values)


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [(["3", "<5"], ","), (["3", "12 cm"], ","), (["987", "1,234"], ","), (["2,5", "1.234"], ";"),
     (["987", "1.234"], ";"), (["0.3", "45%"], ","), (["3", "inf"], ",")],
)  # fmt: skip
def test_what_is_not_plainly_a_number_is_refused_with_its_line(tmp_path, cells, delimiter):
    with pytest.raises(ValueError, match=f"a.csv line 3: .* is '{cells[1]}'"):
        read(tmp_path, cells, delimiter)


def test_a_fill_value_is_not_a_measurement(tmp_path):
    with pytest.warns(UserWarning, match="1 value of -9999"):
        assert read(tmp_path, ["-9999", "4"]).labels.tolist() == [4]


def test_two_in_one_pixel_both_count_until_one_is_revised():
    first = pandas.DataFrame({"row": [1, 1, 2], "col": 3, "a": [1.0, 2, 3], "b": [5, "NA", 7]})
    np.testing.assert_array_equal(srland.read_answers(first, CUBE, quantity="a").labels, [1, 2, 3])
    later = pandas.DataFrame({"row": [1], "col": 3, "a": [9], "label_revision": 1})
    answers = srland.read_answers([later, first], CUBE, quantity="a, b", strict=True)
    np.testing.assert_array_equal(answers.labels, [[9, NAN], [NAN, 5], [3, 7]])


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "kml", "xlsx"])
def test_a_line_on_overlapping_scenes_is_one_measurement(tmp_path, suffix):
    scene = srland.read_scene(geotiff(tmp_path / "s.tif", CUBE))
    shift = rasterio.Affine(
        *scene.transform[:2], scene.transform.c + 10 * scene.transform.a, *scene.transform[3:6]
    )
    xs, ys = rasterio.transform.xy(scene.transform, [9.5, 4, 2], [15.5, 8, 12], offset="ul")
    gappy = np.where(np.arange(24)[:, None, None] == 2, NAN, CUBE)
    scenes = {
        name: srland.Scene(gappy, crs=scene.crs, transform=transform)
        for name, transform in (("west", scene.transform), ("east", shift))
    }
    shapes = [shapely.Point(xs[0], ys[0])]
    shapes.append(shapely.box(xs[1], ys[1], xs[2], ys[2]))
    frame = geopandas.GeoDataFrame({"canopy_height": [1.234, 0]}, geometry=shapes, crs=scene.crs)
    frame = frame.to_crs(4326)
    path = tmp_path / f"plots.{suffix}"
    if suffix == "xlsx":
        pyogrio.write_dataframe(frame.to_wkt(rounding_precision=-1).rename(columns={"geometry": "wkt"}), path)
    else:
        frame.to_file(path, driver="LIBKML" if suffix == "kml" else None)
    answers = srland.read_answers(path, scenes, quantity="canopy_height")
    assert answers.labels.tolist() == [1.234] + [0] * 6
    assert answers._areas.tolist() == [0] + [2] * 6


def test_a_rasters_bands_go_by_name_and_are_scaled(tmp_path):
    values = np.full((2, 24, 30), -1, np.int16)
    values[:, 3, 4] = 0, 250
    profile = {"count": 2, "height": 24, "width": 30, "dtype": "int16", "nodata": -1}
    with rasterio.open(tmp_path / "v.tif", "w", transform=rasterio.Affine.scale(2, -2), **profile) as dataset:
        dataset.write(values)
        dataset.descriptions = "a", "b"
        dataset.scales = 0.01, 0.01
    answers = srland.read_answers(tmp_path / "v.tif", CUBE, quantity="b,a")
    assert (answers.pixels.tolist(), answers.labels.tolist()) == ([[3, 4]], [[2.5, 0]])
    with pytest.raises(ValueError, match="needs one for each of 'c'"):
        srland.read_answers(tmp_path / "v.tif", CUBE, quantity="c")


def test_a_revision_at_a_polygons_middle_corrects_all_of_it():
    polygon = pandas.DataFrame({"wkt": [shapely.box(2, -5, 5, -2).wkt], "a": [120.0]})
    later = pandas.DataFrame({"row": [3], "col": 3, "a": [12], "label_revision": 1})
    answers = srland.read_answers([polygon, later], CUBE, quantity="a")
    assert answers.labels.tolist() == [12] * 9 and len(set(answers._areas)) == 1


def test_packed_netcdf_variables_go_by_name(tmp_path):
    depth = np.full((24, 30), NAN)
    depth[3, 4] = 2.5
    dataset = xarray.Dataset({"depth": (("y", "x"), depth), "other": (("y", "x"), depth + 1)})
    packing = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 1, "_FillValue": -99}
    dataset.to_netcdf(tmp_path / "v.nc", encoding={"depth": packing})
    assert srland.read_answers(tmp_path / "v.nc", CUBE, quantity="depth").labels.tolist() == [2.5]
