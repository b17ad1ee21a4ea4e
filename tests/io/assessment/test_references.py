"""Maps in which 0 is a class, maps on another grid, and people's own points and truths."""

import csv
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.warp

import srland
from tests.cli.test_assessment import MAP, NAMES, figures, lines_of, save
from tests.commands import TRUTH
from tests.helpers import real_file
from tests.io.files import PLACE, geotiff
from tests.io.vectors import box, point, vector

WET = np.uint8(MAP == 1)
REALLY_WET = np.uint8(TRUTH == 1)


def answered(truth, name="check.csv"):
    with open(name) as file:
        return [
            line | {"label": str(truth[int(line["row"]), int(line["col"])])} for line in csv.DictReader(file)
        ]


@pytest.mark.parametrize("nodata", [None, 0, 255])
def test_zero_as_a_class_is_the_same_as_one_more(run, nodata):
    geotiff("map.tif", WET, nodata=nodata), geotiff("more.tif", WET + 1)
    assert "warning" not in run("sample map.tif -n 80 -o check.csv --zero-is-class")
    run("sample more.tif -n 80 -o more.csv")
    for name, truth in (("check.csv", REALLY_WET), ("more.csv", REALLY_WET + 1)):
        first, *rest = answered(truth, name)
        save([first | {"label": "?"}, *rest], f"done-{name}")
    report = figures(run, "assess map.tif --labels done-check.csv --plot areas.png")
    expected = figures(run, "assess more.tif --labels done-more.csv")
    assert (
        report["overall_accuracy"] == expected["overall_accuracy"] and report["overall_accuracy"]["value"] < 1
    )
    assert report["area"] == {"0": expected["area"]["1"], "1": expected["area"]["2"]}
    assert (report["classes"], report["points"]["could_not_tell"], report["caveats"]) == ([0, 1], 1, [])
    save([{name: line[name] for name in ("x", "y", "label")} for line in answered(REALLY_WET)])
    assert figures(run, "assess map.tif --labels done.csv --labels check.csv")["points"]["answered"] == 80


def test_the_sheet_remembers_no_data_and_class_zero_has_its_name(run):
    with rasterio.open(
        geotiff("map.tif", np.where(np.arange(30) < 3, -9, MAP - 1).astype(np.int16)), "r+"
    ) as file:
        file.update_tags(1, **{f"CLASS_{value - 1}": name for value, name in NAMES.items()})
    run("sample map.tif -n 648 -o check.csv --zero-is-class --nodata -9")
    save(lines_of())
    report = figures(run)
    assert report["class_names"] == {"0": "water", "1": "oak", "2": "field"} and not report["caveats"]
    assert report["area"]["0"]["value"] == pytest.approx(0.09 * 7 * 24)


@pytest.mark.parametrize(
    ("values", "nodata", "why"),
    [(WET, 0, "only one other value"), (MAP - 1, None, "not declared"), (MAP - 1, 255, "value is 255")],
)
def test_zero_that_looks_like_a_class_draws_a_warning(run, values, nodata, why):
    geotiff("map.tif", np.uint8(values), nodata=nodata)
    assert why in run("sample map.tif -n 40 -o check.csv")
    assert "warning" not in run("sample map.tif -n 40 -o other.csv --nodata 0")
    save(answered(REALLY_WET if values is WET else TRUTH - 1))
    assert why in run("assess map.tif --labels done.csv", fails=values is WET)
    assert "draw a new one" in run("assess map.tif --labels done.csv --zero-is-class", fails=True)


def moved(rows, columns, step=1):
    return PLACE["transform"] * rasterio.Affine(step, 0, columns, 0, step, rows)


@pytest.fixture
def sampled(run):
    geotiff("map.tif", np.uint8(MAP))
    run("sample map.tif -n 200 -o check.csv")
    lines = answered(TRUTH)
    save(lines)
    return np.array([[int(line["row"]), int(line["col"])] for line in lines]), figures(run)


@pytest.mark.parametrize("grid", ["finer", "south-up", "larger", "warped"])
@pytest.mark.parametrize("form", ["csv", "keyless", "geojson"])
def test_the_same_map_on_another_grid_has_the_same_figures(run, sampled, grid, form):
    values = np.uint8(MAP)
    place = {}
    if grid == "finer":
        values = values.repeat(3, 0).repeat(3, 1)
        place = {"transform": moved(0, 0, 1 / 3)}
    elif grid == "south-up":
        values = values[::-1]
        place = {"transform": moved(24, 0) * rasterio.Affine.scale(1, -1)}
    elif grid == "larger":
        values = np.pad(values, 9, constant_values=2)
        place = {"transform": moved(-9, -9)}
    else:
        crs = rasterio.CRS.from_epsg(4326)
        transform, *size = rasterio.warp.calculate_default_transform(
            PLACE["crs"], crs, 150, 120, 380000, 5819280, 380900, 5820000
        )
        source = values
        values = np.zeros(size[::-1], np.uint8)
        place = {"crs": crs, "transform": transform, "nodata": 0}
        rasterio.warp.reproject(
            source, values, PLACE["transform"], src_crs=PLACE["crs"], dst_transform=transform, dst_crs=crs
        )
    geotiff("other.tif", values, **place)
    labels = "done.csv"
    if form != "csv":
        save([{name: line[name] for name in ("longitude", "latitude", "label")} for line in answered(TRUTH)])
        run(f"sample map.tif -n 200 -o drawn.{form.replace('keyless', 'csv')}")
        labels += f" --labels drawn.{form.replace('keyless', 'csv')}"
    report = figures(run, f"assess other.tif --labels {labels}")
    expected = sampled[1]
    assert report["points"] == expected["points"] and ("more ground" in report["caveats"][0]) == (
        grid == "larger"
    )
    assert report["overall_accuracy"] == pytest.approx(expected["overall_accuracy"], 1e-3)
    assert report["area"]["1"] == pytest.approx(expected["area"]["1"], 0.01)


@pytest.mark.parametrize(("shift", "columns"), [(1, 30), (12, 18)])
def test_points_that_are_off_a_shifted_map_are_left_out(run, sampled, shift, columns):
    geotiff("other.tif", np.uint8(np.roll(TRUTH, -shift, 1)[:, :columns]), transform=moved(0, shift))
    report = figures(run, "assess other.tif --labels done.csv")
    on = np.sum(sampled[0][:, 1] >= shift)
    assert report["overall_accuracy"]["value"] == 1 and f"{200 - on} lie off it" in report["caveats"][-1]
    assert report["points"] == {"answered": on, "could_not_tell": 0, "unanswered": 0}
    assert sum(area["value"] for area in report["area"].values()) == pytest.approx(0.09 * 24 * columns)


def test_a_map_of_other_ground(run, sampled):
    geotiff("other.tif", np.uint8(MAP), transform=moved(500, 0))
    assert "no point of the sample lies on the map" in run("assess other.tif --labels done.csv", fails=True)


def own_points(pixels):
    vector(
        "own.gpkg",
        [point(*pixel) for pixel in pixels.tolist()],
        label=[NAMES[TRUTH[tuple(pixel)]] for pixel in pixels],
    )
    srland.write_map("map.tif", MAP, srland.read_scene("scene.tif"), class_names=NAMES)
    return MAP[tuple(pixels.T)], TRUTH[tuple(pixels.T)]


def test_a_simple_random_sample_of_ones_own(run):
    mapped, truth = own_points(np.random.default_rng(0).integers(0, MAP.shape, (150, 2)))
    error = run("assess map.tif --labels own.gpkg", fails=True)
    assert all(option in error for option in ("--design simple", "--design by-class", "--design census"))
    report = figures(run, "assess map.tif --labels own.gpkg --labels own.gpkg --design simple")
    share = np.mean(mapped == truth)
    assert report["points"]["answered"] == 150 and not report["caveats"]
    assert report["overall_accuracy"]["value"] == pytest.approx(share)
    assert report["overall_accuracy"]["standard_error"] == pytest.approx(
        np.sqrt(share * (1 - share) / 149 * (1 - 150 / 720))
    )


@pytest.mark.parametrize("first", [0, 1])
def test_own_points_go_by_the_names_beside_their_numbers(run, first):
    pixels = np.random.default_rng(0).integers(0, MAP.shape, (90, 2))
    mapped, truth = own_points(pixels)
    lines = (
        f"{row},{column},{3 - value + first},{NAMES[value]}\n"
        for (row, column), value in zip(pixels, truth, strict=True)
    )
    Path("own.csv").write_text("row,col,class_id,class_name\n" + "".join(lines))
    report = figures(run, "assess map.tif --labels own.csv --design simple")
    assert report["overall_accuracy"]["value"] == pytest.approx(np.mean(mapped == truth))
    Path("copy.csv").write_text(Path("own.csv").read_text())
    assert "if they are copies" in run("assess map.tif --labels own.csv --labels copy.csv --design simple")


def named(path, values, first, **profile):
    with rasterio.open(geotiff(path, np.uint8(values), **profile), "r+") as file:
        file.update_tags(1, **{f"CLASS_{value - 1 + first}": name for value, name in NAMES.items()})


def test_a_truth_and_a_map_may_differ_on_zero(run):
    named("map0.tif", MAP - 1, 0), named("map1.tif", MAP, 1), named("truth0.tif", TRUTH - 1, 0)
    named("truth1.tif", TRUTH * (np.arange(24) < 12)[:, None], 1, nodata=0)
    report = figures(run, "assess map0.tif --labels truth1.tif --zero-is-class --design census")
    assert report["overall_accuracy"]["value"] == pytest.approx(np.mean((MAP == TRUTH)[:12]))
    report = figures(run, "assess map1.tif --labels truth0.tif")
    assert report["overall_accuracy"]["value"] == pytest.approx(np.mean(MAP == TRUTH))


def test_no_data_adds_to_the_files_own(run):
    geotiff("map.tif", np.uint8(np.where(np.arange(30) < 3, 255, MAP - 1)), nodata=255)
    run("sample map.tif -n 60 -o check.csv --nodata 0")
    save(answered(TRUTH - 1))
    assert list(figures(run)["mapped_pixels"]) == ["1", "2"]


def test_what_makes_a_sample_doubtful_is_told(run, sampled):
    geotiff("zero.tif", np.uint8(MAP - 1), nodata=0)
    run("sample zero.tif -n 60 -o zero.csv")
    save(answered(TRUTH - 1, "zero.csv"))
    assert "some answers are 0" in run("assess zero.tif --labels done.csv")
    save([{name: line[name] for name in ("row", "col", "label", "sample_key")} for line in answered(TRUTH)])
    assert "taken on trust" in run("assess map.tif --labels done.csv")
    save(
        [
            {"label": line["label"], "lon": line["longitude"][:6], "lat": line["latitude"][:6]}
            for line in answered(TRUTH)
        ]
    )
    assert "its coordinates are rounded" in run("assess map.tif --labels done.csv --design by-class")


def test_points_drawn_in_each_class(run):
    generator = np.random.default_rng(0)
    drawn = [
        generator.permutation(np.argwhere(value == MAP))[:count]
        for value, count in ((1, 90), (2, 10), (3, 20))
    ]
    mapped, truth = own_points(np.concatenate(drawn))
    report = figures(run, "assess map.tif --labels own.gpkg --design by-class")
    expected = sum(np.mean(value == MAP) * np.mean(truth[mapped == value] == 2) for value in NAMES)
    assert report["area"]["2"]["value"] == pytest.approx(0.09 * 720 * expected) and not report["caveats"]
    assert "give --design by-class" in run("assess map.tif --labels own.gpkg --design simple")


def test_designs_that_do_not_fit_the_files(run, sampled):
    vector("areas.gpkg", [box(0, 3, 0, 3)], label=[1])
    assert "is an area" in run("assess map.tif --labels areas.gpkg --design simple", fails=True)
    assert "only rasters" in run("assess map.tif --labels areas.gpkg --design census", fails=True)
    assert "leave --design out" in run("assess map.tif --labels done.csv --design simple", fails=True)
    Path("own.csv").write_text("x,y,label\n" + "380015,5819985,1\n" * 3 + "0,0,2\n")
    assert "1 feature off the scene" in run("assess map.tif --labels own.csv --design simple")


def test_a_truth_raster_is_a_census(run):
    scene = srland.read_scene("scene.tif")
    srland.write_map("map.tif", MAP, scene, class_names=NAMES)
    finer = srland.Scene(np.zeros((48, 60, 1)), crs=scene.crs, transform=moved(0, 0, 0.5))
    srland.write_map(
        "finer.tif",
        (4 - TRUTH).repeat(2, 0).repeat(2, 1),
        finer,
        class_names={4 - value: name for value, name in NAMES.items()},
    )
    for truth in ("truth.tif", "finer.tif --design census"):
        report = figures(run, f"assess map.tif --labels {truth}")
        right = np.mean(MAP == TRUTH)
        assert list(report["overall_accuracy"].values()) == pytest.approx([right, 0, right, right])
        assert report["users_accuracy"]["1"]["value"] == pytest.approx(np.mean(TRUTH[MAP == 1] == 1))
        assert report["area"]["3"]["high"] == pytest.approx(0.09 * 240) and report["more_points"] == 0
    assert "720 pixels compared" in run("assess map.tif --labels truth.tif --plot areas.png")
    geotiff("part.tif", np.uint8(TRUTH[:6]))
    assert "only part of the map" in run("assess map.tif --labels part.tif", fails=True)
    report = figures(run, "assess map.tif --labels part.tif --design census")
    assert "covers 25.0%" in report["caveats"][0] and sum(report["mapped_pixels"].values()) == 180


def test_a_census_of_a_collection_with_class_zero(run):
    for folder, values in (("maps", WET), ("truths", REALLY_WET)):
        Path(folder).mkdir()
        np.save(f"{folder}/a.npy", values[:10]), np.save(f"{folder}/b.npy", values[10:])
    assert "--zero-is-class" in run("assess --collection maps --labels truths", fails=True)
    report = figures(run, "assess --collection maps --labels truths --zero-is-class")
    assert report["overall_accuracy"]["value"] == pytest.approx(np.mean(WET == REALLY_WET))


@pytest.mark.parametrize(
    ("line", "accuracy", "points"),
    [
        ("binary.tif --labels binary_truth.tif --zero-is-class", 0.8455, 2000),
        ("patchy_east.tif --labels patchy_check.csv", 1, 98),
        ("binary_plus1.tif --labels own_points.csv --design simple", 0.87, 100),
    ],
)
def test_reported_cases(run, monkeypatch, line, accuracy, points):
    monkeypatch.chdir(real_file("inputs/binary.tif").parent)
    report = figures(run, f"assess {line}")
    assert (report["overall_accuracy"]["value"], report["points"]["answered"]) == pytest.approx(
        (accuracy, points)
    )


def test_classify_and_apply_finish_a_map_alike(run):
    geotiff("specks.tif", np.asarray(srland.read_scene("scene.tif").data)[:, np.r_[:3, 25, 4:30]])
    line = "classify specks.tif --labels some.csv --model fit --save-classifier c.srlc"
    Path("some.csv").write_text(
        "row,col,label\n"
        + "".join(
            f"{row},{column},{TRUTH[0, column] if column != 3 else 3}\n"
            for row in (3, 12, 20)
            for column in (1, 3, 7, 15, 25)
        )
    )
    (
        run(f"{line} -o plain.tif"),
        run(f"{line} -o merged.tif --min-area 3ha"),
        run(f"{line} -o merged.gpkg --min-area 34"),
    )
    assert (srland.read_labels("plain.tif")[:, 3] == 3).all() and (
        srland.read_labels("merged.tif")[:, :9] == 1
    ).all()
    assert len(srland.read_answers("merged.gpkg", srland.read_scene("specks.tif")).labels) == 720
    before = figures(run, "apply c.srlc specks.tif -o maps")["scenes"][0]["pixels"]
    after = figures(run, "apply c.srlc specks.tif -o maps --min-area 3ha")["scenes"][0]["pixels"]
    assert after["1"] == before["1"] + 24 == np.sum(srland.read_labels("maps/specks.tif") == 1)
    for said in ("wrote", "kept the finished"):
        assert said in run("apply c.srlc specks.tif -o areas/{scene}.gpkg --min-area 3ha")
    assert "as .tif" in run(f"{line} -o a.tif --confidence a.gpkg", fails=True)
