"""`srland regress`, and the other commands with --quantity."""

import csv
import json
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
import xarray

import srland
from tests.commands import CUBE
from tests.io.files import geotiff

COVER = 100 * (CUBE[:, :, 0] - CUBE[:, :, 0].min()) / np.ptp(CUBE[:, :, 0]).astype(float)
PLACES = [(row, col) for row in range(1, 24, 3) for col in range(1, 30, 4)]
COMMAND = "regress scene.tif --labels plots.csv --quantity cover"


@pytest.fixture
def run(run):
    write_plots()
    return run


def write_plots(slip=None):
    lines = [
        (*place, f"{COVER[place] * (10 if place == slip else 1):.2f}", f"{100 - COVER[place]:.2f}")
        for place in PLACES
    ]
    with open("plots.csv", "w", newline="") as file:
        csv.writer(file).writerows([("row", "col", "cover", "bare"), *lines])


def read(path):
    with rasterio.open(path) as dataset:
        assert dataset.dtypes[0] == "float32" and np.isnan(dataset.nodata)
        return dataset.descriptions, dataset.read()


@pytest.mark.parametrize("suffix", ["tif", "img"])
def test_the_map_and_its_interval_have_named_bands(run, suffix):
    for _ in range(2):
        printed = run(f"{COMMAND} --bounds 0,100 -o c.{suffix} --interval i.{suffix}")
    assert "cover low, cover high" in printed and "share of the learnt weight" in printed
    assert "warning" not in printed
    names, (values,) = read(f"c.{suffix}")
    ends, (low, high) = read(f"i.{suffix}")
    assert (names, ends) == (("cover",), ("cover low", "cover high"))
    assert np.corrcoef(values.ravel(), COVER.ravel())[0, 1] > 0.9
    assert ((low >= 0) & (low <= values) & (values <= high) & (high <= 100)).all()


def test_fractions_in_every_other_format(run):
    run(f"{COMMAND} --quantity bare --fractions -o c.npy --interval i.nc --model m")
    run(f"{COMMAND},bare --fractions -o c.zarr --interval i.npy --model m")
    np.testing.assert_allclose(np.load("c.npy").sum(axis=2), 100, 1e-5)
    with xarray.open_dataset("i.nc") as interval, xarray.open_zarr("c.zarr") as mapped:
        assert interval.end.values.tolist() == ["cover low", "cover high", "bare low", "bare high"]
        np.testing.assert_array_equal(interval.interval.transpose(..., "end"), np.load("i.npy"))
        np.testing.assert_array_equal(mapped.value.sel(quantity="bare"), np.load("c.npy")[:, :, 1])
        srland.write_map("again.tif", mapped.value)
        srland.write_map("one.tif", mapped.value.sel(quantity="bare"))
    assert (read("again.tif")[0], read("one.tif")[0]) == (("cover", "bare"), ("bare",))
    assert "wrote c.png" in run(f"{COMMAND} -o c.png --model m")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--bounds 0,50", "plots.csv line"),
        ("--bounds 5,-5", "the least and the most"),
        ("--fractions", "several quantities"),
        ("--quantity depth", "no `depth` column"),
        ("--quantity row", "names a place"),
        ("--method srland", "for classes"),
        ("--interval i.png", "only one band"),
        ("--interval c.tif", "named twice"),
        ("--save-predictor plots.csv", "not overwritten"),
    ],
)
def test_slips_are_refused_before_the_fit(run, flags, message):
    assert message in run(f"{COMMAND} -o c.tif --model m {flags}", fails=True)
    assert not Path("m").exists()


def test_classify_sends_a_raster_of_values_to_regress(run):
    geotiff("cover.tif", COVER)
    assert "srland regress" in run("classify scene.tif --labels cover.tif -o x.tif", fails=True)


def test_one_model_serves_both_and_is_never_rewritten(run):
    run(f"{COMMAND} --bounds -5,105 -o a.npy --model m")
    saved = Path("m").read_bytes()
    run("classify scene.tif --labels truth.tif -o map.tif --model m")
    run(f"{COMMAND} --bounds -5, -o b.npy --model m")
    np.testing.assert_array_equal(np.load("a.npy"), np.load("b.npy").clip(max=105))
    assert Path("m").read_bytes() == saved
    assert "srland regress" in run(
        "classify scene.tif --labels plots.csv --label-field cover -o x.tif", fails=True
    )


@pytest.mark.parametrize("suffix", ["csv", "geojson", "gpkg", "gpx", "kml"])
def test_a_blank_list_of_queries_is_read_and_replaced(run, suffix):
    for _ in range(2):
        run(f"query scene.tif --quantity cover,bare -n 4 -o q.{suffix}")
    answers = srland.read_answers(f"q.{suffix}", srland.read_scene("scene.tif"), quantity="cover,bare")
    assert answers.labels.shape == (0, 2)


@pytest.mark.parametrize(
    ("suffix", "old", "new"),
    [("csv", ",,,", ",0,-2.5,"), ("geojson", '"cover": "", "bare": ""', '"cover": 0, "bare": -2.5'),
     ("gpx", "Q001", "Q001 0; -2,5"), ("kml", "Q001", "Q001 bare=-2.5 cover=0")],
)  # fmt: skip
def test_queries_that_hold_values_are_kept(run, suffix, old, new):
    path = Path(f"q.{suffix}")
    run(f"query scene.tif --quantity cover,bare -n 4 -o {path}")
    path.write_text(path.read_text().replace(old, new, 1))
    answers = srland.read_answers(path, srland.read_scene("scene.tif"), quantity=["cover", "bare"])
    assert answers.labels.tolist() == [[0, -2.5]]
    assert "not overwritten" in run(f"query scene.tif --quantity cover,bare -o {path}", fails=True)


def test_a_suspect_is_corrected_in_its_list(run):
    slip = max(PLACES, key=COVER.__getitem__)
    write_plots(slip)
    assert "worth a second look" in run(f"{COMMAND} --suspects s.csv")
    with open("s.csv") as file:
        line = next(csv.DictReader(file))
    assert (int(line["row"]), int(line["col"])) == slip
    with open("s.csv", "w", newline="") as file:
        csv.writer(file).writerows([line, (line | {"cover": f"{COVER[slip]:.2f}"}).values()])
    run(f"{COMMAND} --labels s.csv -o c.tif")
    assert read("c.tif")[1].max() < 120


def test_a_value_in_a_kml_field_and_a_negative_one_after_a_name(run):
    run("query scene.tif --quantity Depth -n 4 -o q.kml")
    (frame := geopandas.read_file("q.kml")).loc[2, "Depth"] = "7,5"
    frame.to_file("done.kml", driver="LIBKML")
    Path("done.kml").write_text(Path("done.kml").read_text().replace("Q001", "Q001 -3.5"))
    answers = srland.read_answers("done.kml", srland.read_scene("scene.tif"), quantity="Depth")
    assert answers.labels.tolist() == [-3.5, 7.5]
    assert "not overwritten" in run("query scene.tif --quantity Depth -o done.kml", fails=True)


def test_a_trip_over_a_collection_and_its_maps(run):
    geotiff("other.tif", CUBE[::-1])
    Path("plots.csv").rename("scene.csv")
    shared = "scene.tif other.tif --collection --labels scene.csv --quantity cover --model m"
    run("query scene.tif -n 1 -o start.csv")
    start = "{longitude},{latitude}".format(**next(csv.DictReader(Path("start.csv").read_text().split())))
    run(f"trip {shared} --start {start} --hours 1 -o day.csv")
    assert Path("day.csv").read_text().startswith("scene,row,col,cover,x")
    Path("day.csv").write_text(Path("day.csv").read_text().replace(",,", ",?,"))
    assert "wrote 2 maps to ends" in run(f"regress {shared} --labels day.csv -o maps --interval ends")
    assert np.corrcoef(read("maps/other.tif")[1].ravel(), COVER[::-1].ravel())[0, 1] > 0.8


def test_evaluate(run):
    assert json.loads(run("evaluate scene.tif --labels plots.csv --quantity cover --json"))["r2"] > 0.7
    measured = COVER + np.random.default_rng(0).normal(0, 5, COVER.shape)
    geotiff("cover.tif", np.where(np.arange(30) < 20, measured, np.nan))
    line = "evaluate scene.tif --truth cover.tif --quantity cover --budget 10,30"
    _, last = json.loads(run(f"{line} --json"))["results"]
    assert last["budget"] == 30 and last["r2"] > 0.7 and 0.7 < last["coverage"] < 1
    assert f"{last['r2']:.4f}" in run(line)


def test_apply_takes_a_predictor(run):
    run(f"{COMMAND} --save-predictor p.srlp")
    line = "apply p.srlp scene.tif -o maps --interval ends"
    (summary,) = json.JSONDecoder().raw_decode(run(f"{line} --json"))[0]["scenes"]
    assert summary["mean"]["cover"] == pytest.approx(read("maps/scene.tif")[1].mean(), 1e-4)
    assert read("ends/scene.tif")[0] == ("cover low", "cover high")
    printed = run(line)
    assert "kept the finished" in printed and f"{summary['mean']['cover']:.6g}" in printed
    assert "takes no --confidence" in run(f"{line} --confidence sure", fails=True)
    predictor = srland.load_predictor("p.srlp")
    srland.write_map("p.tif", predictor, srland.read_scene("scene.tif"))
    np.testing.assert_array_equal(read("p.tif")[1], read("maps/scene.tif")[1])
    with pytest.raises(ValueError, match="the predictor's were"):
        predictor.predict(CUBE * 1000.0)


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_floats_are_a_confidence_only_if_they_can_be(run):
    for values, no_data in (([0, 0.5], 0), ([0, 2.5], np.nan), ([0, np.nan], np.nan)):
        srland.write_map("a.tif", np.array([values]))
        with rasterio.open("a.tif") as dataset:
            np.testing.assert_array_equal([*dataset.read(1)[0], dataset.nodata], [*values, no_data])


def test_demo(run):
    printed = run("demo --quantity -o demo.png")
    assert "withheld band" in printed and float(printed.split("R² ")[1][:6]) > 0.8


def test_evaluate_scores_each_quantity_since_a_large_one_hides_the_rest(run):
    noise = np.random.default_rng(0).random(COVER.shape)
    lines = [f"{row},{col},{COVER[row, col]:.2f},{noise[row, col]:.2f}" for row, col in PLACES]
    Path("plots.csv").write_text("\n".join(["row,col,cover,noise", *lines]))
    printed = run("evaluate scene.tif --labels plots.csv --quantity cover,noise")
    r2 = {line.split(":")[0]: float(line.split()[2][:-1]) for line in printed.splitlines() if "R²" in line}
    assert r2["noise"] < 0.2 and r2["cover"] > 0.6 and r2["pooled"] > 0.6


@pytest.mark.parametrize("answers", [None, {"row": [1]}, geopandas.GeoSeries.from_xy([1], [1])])
def test_what_holds_no_answers_is_named(answers):
    with pytest.raises(TypeError, match=r"or GeoDataFrames, not (NoneType|dict|Point)"):
        srland.read_answers(answers, CUBE, quantity="cover")
