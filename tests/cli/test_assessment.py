"""From a map to a sheet, and from the filled sheet to figures."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio

import srland
from srland._io.answers.sample_keys import SampleKey, decode, encode
from tests.commands import TRUTH
from tests.io.files import geotiff

NAMES = {1: "water", 2: "oak", 3: "field"}
MAP = np.where(np.random.default_rng(0).random(TRUTH.shape) < 0.2, TRUTH % 3 + 1, TRUTH)
SURE = np.where(MAP == TRUTH, 0.9, 0.6) + np.random.default_rng(1).uniform(-0.2, 0.1, TRUTH.shape).astype("f")


@pytest.fixture
def drawn(run):
    scene = srland.read_scene("scene.tif")
    srland.write_map("map.tif", MAP, scene, class_names=NAMES)
    srland.write_map("sure.tif", SURE, scene)
    run("sample map.tif -n 60 --confidence sure.tif -o check.csv")
    return srland.draw_sample(MAP, 60, SURE.astype("f"))


def lines_of(name="check.csv"):
    with open(name) as file:
        return [
            line | {"label": NAMES[TRUTH[int(line["row"]), int(line["col"])]]}
            for line in csv.DictReader(file)
        ]


def save(lines, name="done.csv"):
    """As a spreadsheet might: sorted, with semicolons and a byte-order mark."""
    with open(name, "w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, list(lines[0])[::-1], delimiter=";")
        writer.writeheader()
        writer.writerows(sorted(lines, key=lambda line: line["label"] + line.get("col", "")))


def figures(run, line="assess map.tif --labels done.csv"):
    return json.JSONDecoder().raw_decode(run(f"{line} --json"))[0]


def agrees(report, sample, class_map=MAP, order=(1, 2, 3)):
    pixels = tuple(sample.pixels.T)
    result = srland.assess(class_map[pixels], TRUTH[pixels], sample.strata, sample.sizes)
    assert list(report["overall_accuracy"].values()) == pytest.approx(result.overall_accuracy)
    for number, value in enumerate(order, 1):
        assert list(report["area"][str(value)].values()) == pytest.approx(
            np.multiply(result.area[number], 0.09)
        )
    return True


def test_a_resaved_sheet_gives_the_figures_in_hectares(drawn, run):
    save(lines_of())
    report = figures(run)
    assert (
        agrees(report, drawn)
        and report["area_unit"] == "ha"
        and report["mapped_pixels"]["2"] == np.sum(MAP == 2)
    )
    text = run("assess map.tif --labels done.csv --plot areas.png")
    overall = report["overall_accuracy"]
    assert (
        f"overall accuracy {overall['value']:.3f}" in text and "2 oak" in text and Path("areas.png").exists()
    )
    needed = 60 * ((overall["high"] - overall["low"]) / 2 / 0.02) ** 2
    assert figures(run, "assess map.tif --labels done.csv")["more_points"] == np.ceil(needed) - 60


def test_the_sheet_shows_nothing_of_the_map(drawn):
    lines = lines_of()
    assert list(lines[0]) == ["row", "col", "label", "x", "y", "longitude", "latitude", "sample_key"]
    words = [line["sample_key"][3:] for line in lines]
    assert all(word.isalpha() for word in words) and len(set(map(len, words))) == 1
    assert all(len({word[index : index + 2] for word in words}) > 40 for index in range(len(words[0]) - 1))


def test_a_later_map_with_other_numbers(drawn, run):
    save(lines_of())
    names = {4 - value: name for value, name in NAMES.items()}
    srland.write_map("better.hdr", 4 - TRUTH, srland.read_scene("scene.tif"), class_names=names)
    report = figures(run, "assess better.hdr --labels done.csv")
    assert agrees(report, drawn, TRUTH, (3, 2, 1)) and report["overall_accuracy"]["low"] < 1


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "gpx", "kml"])
def test_every_format_comes_back(drawn, run, ending):
    name = f"check.{ending}"
    labels = iter(line["label"] for line in lines_of())
    run(f"sample map.tif -n 60 --confidence sure.tif -o {name}")
    assert "not overwritten" in run(f"query scene.tif -o {name}", fails=True)
    if ending == "gpkg":
        notes, _, shapes, fields = pyogrio.raw.read(name)
        fields[2][:] = list(labels)
        pyogrio.raw.write(
            name, shapes, fields, notes["fields"], crs=notes["crs"], geometry_type="Point", layer="queries"
        )
    else:
        place = r'(?<="label": ")' if ending == "geojson" else r"(?<=<name>Q\d\d\d)"
        Path(name).write_text(re.sub(place, lambda _: f" {next(labels)}", Path(name).read_text()))
    assert agrees(figures(run, f"assess map.tif --labels {name}"), drawn)
    assert "can no longer measure" in run(f"classify scene.tif --labels {name} -o taught.tif")


def test_gaps_and_a_new_class_are_reported(drawn, run):
    lines = lines_of()[2:]
    for line, label in zip(lines, ["", "?", "Could not tell", "marsh"], strict=False):
        line["label"] = label
    save(lines)
    text = run("assess map.tif --labels done.csv")
    assert "55 points answered, 2 could not tell, 3 unanswered" in text and "no class 'marsh'" in text
    assert figures(run)["users_accuracy"]["4"]["value"] is None and figures(run)["area"]["4"]["value"] > 0


def test_a_stratum_whose_lines_are_gone_is_noticed(drawn, run):
    save([line for line, stratum in zip(lines_of(), drawn.strata, strict=True) if stratum != 1])
    assert f"with {drawn.sizes[1] / MAP.size:.1%} of the map, have under 2" in run(
        "assess map.tif --labels done.csv"
    )


def test_answers_with_no_keys_and_a_larger_sample(drawn, run):
    save([{name: line[name] for name in ("row", "col", "label")} for line in lines_of()])
    assert "no `sample_key` column" in run("assess map.tif --labels done.csv", fails=True)
    assert agrees(figures(run, "assess map.tif --labels done.csv --labels check.csv"), drawn)
    run("sample map.tif -n 90 --confidence sure.tif -o more.csv")
    points = figures(run, "assess map.tif --labels done.csv --labels check.csv --labels more.csv")["points"]
    assert points["answered"] > 50 and sum(points.values()) == 90


def test_a_point_that_was_moved_far_is_left_out(drawn, run):
    lines = [{name: line[name] for name in ("row", "col", "label", "sample_key")} for line in lines_of()]
    lines[0]["row"] = (int(lines[0]["row"]) + 12) % 24
    lines[1]["row"] = int(lines[1]["row"]) ^ 1
    save(lines)
    assert "1 answers are not at the sample's points" in run("assess map.tif --labels done.csv")


def test_a_later_map_with_another_mask(run):
    np.save("top.npy", MAP * (np.arange(24) < 18)[:, None])
    np.save("bottom.npy", MAP * (np.arange(24) >= 6)[:, None])
    run("sample top.npy -n 60 -o check.csv --nodata 0")
    save([line | {"label": str(TRUTH[int(line["row"]), int(line["col"])])} for line in lines_of()])
    assert not figures(run, "assess top.npy --labels done.csv")["caveats"]
    assert (
        "not the 540 that were sampled" in figures(run, "assess bottom.npy --labels done.csv")["caveats"][0]
    )


def test_refusals(drawn, run):
    assert "no point has an answer" in run("assess map.tif --labels check.csv", fails=True)
    assert "at least 6" in run("sample map.tif -n 5 -o few.csv", fails=True)
    assert "one" in run("sample scene.tif -o few.csv", fails=True)
    lines = lines_of()
    save(lines)
    assert "no file has the `second` column" in run("assess map.tif --labels done.csv --label-field second")
    assert "truth.tif has 1, 2, 3" in run("assess truth.tif --labels done.csv", fails=True)
    np.save("small.npy", MAP[:-1])
    assert "24 × 30 pixels, but this one is 23 × 30" in run("assess small.npy --labels check.csv", fails=True)
    save([*lines, lines[0] | {"label": "marsh"}])
    assert "says 'marsh'" in run("assess map.tif --labels done.csv", fails=True)
    save([lines[0] | {"sample_key": lines[0]["sample_key"][:-2]}, *lines[1:]])
    assert "damaged" in run("assess map.tif --labels done.csv", fails=True)


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", rasterio.Affine(1, 0, 170, 0, -1, 75)),
        ("EPSG:3857", rasterio.Affine(9000, 0, 0, 0, -9000, 9e6)),
        ("EPSG:2263", rasterio.Affine(100, 0, 1e6, 0, -100, 2e5)),
    ],
)
def test_hectares_are_on_the_ground(run, crs, transform):
    halves = np.repeat([1, 2], 360).reshape(24, 30).astype(np.uint8)
    geotiff("map.tif", halves, crs=crs, transform=transform)
    run("sample map.tif -n 720 -o check.csv")
    save([line | {"label": str(1 + (int(line["row"]) > 5))} for line in lines_of()])
    report = figures(run)
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    for rows, area in ((12, report["mapped_area"]["1"]), (6, report["area"]["1"]["value"])):
        columns = np.r_[0:30:99j, 30:0:99j]
        xs, ys = transform.c + transform.a * columns, transform.f + transform.e * np.repeat([0, rows], 99)
        expected = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*to_degrees.transform(xs, ys))[0]
        assert area == pytest.approx(abs(expected) / 1e4, 1e-3)


def test_keys_come_back_or_are_refused():
    generator = np.random.default_rng(0)
    for _ in range(200):
        key = SampleKey(*(2 ** generator.uniform(0, 40, 9)).astype(int).tolist())
        word = encode(key)
        index = generator.integers(30)
        assert decode(f" {word.upper()}") == key
        mistyped = word[:index] + ("c" if word[index] == "b" else "b") + word[index + 1 :]
        assert not any(map(decode, (word[:index], mistyped, "é" + word)))


def test_a_keys_length_does_not_tell_its_stratum():
    assert (
        len(
            {
                len(encode(SampleKey(1, 1, stratum, stratum**4, 7, 300, 10**9, 9, 9)))
                for stratum in (1, 20, 150)
            }
        )
        == 1
    )


def test_a_saved_key_keeps_reading():
    assert decode("srkgmgshnttfdfspmjcgrrnsmfbbprbffqgvrvhvhqhgmcf") == SampleKey(
        3, 400, 2, 10**6, 77, 200, 10**7, 2000, 5000
    )


def test_a_new_name_never_takes_the_number_of_a_class_on_the_map(drawn, run):
    save([line | {"label": "1" if index else "marsh"} for index, line in enumerate(lines_of())])
    assert figures(run, "assess truth.tif --labels done.csv")["class_names"] == {"4": "marsh"}
