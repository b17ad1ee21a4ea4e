"""The README's and the guide pages' examples, run as they are written. Seasons has its own, on products."""

import csv
import os
import re
import shlex
import shutil
from pathlib import Path

import dask.array
import numpy as np
import pytest
import rasterio.warp
import shapely
from pyogrio import raw

import srland
from srland._cli import label
from srland._cli.main import make_parser
from tests.helpers import ROOT, fields
from tests.io.files import PLACE, geotiff

CUBE, TRUTH = fields(36, 42)
HEIGHT = 5.0 * TRUTH + np.random.default_rng(0).random(TRUTH.shape)


def blocks(page, language):
    texts = re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"))
    assert texts
    return texts


def executed(code, **variables):
    """The variables, after the code has run."""
    exec(code, variables)
    return variables


def fill(path, truth_of):
    """As a user would, between two commands."""
    if path.suffix == ".gpx":

        def answered(match):
            x, y = rasterio.warp.transform(
                "EPSG:4326", PLACE["crs"], [float(match["x"])], [float(match["y"])]
            )
            row, column = rasterio.transform.rowcol(PLACE["transform"], x[0], y[0])
            return f"{match[0]} {TRUTH[row, column]}"

        place = r'(?s)<wpt lat="(?P<y>.*?)" lon="(?P<x>.*?)".*?<name>Q\d+'
        path.write_text(re.sub(place, answered, path.read_text()))
        return
    rows = list(csv.DictReader(path.read_text().splitlines()))
    for row in rows:
        column = "cover" if "cover" in row else "label"
        row[column] = truth_of(row.get("scene"))[int(row["row"]), int(row["col"])]
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([list(rows[0]), *(row.values() for row in rows)])


def follow(run, text, truth_of=lambda scene: TRUTH):
    for program, *words in (shlex.split(line, comments=True) for line in text.splitlines()):
        if program == "srland" and {"--backbone", "demo"} & set(words):
            make_parser().parse_args(words)  # These have slower tests of their own.
        elif program == "srland":
            run("", *words)
            if words[0] in ("query", "trip", "sample"):
                fill(Path(words[words.index("-o") + 1]), truth_of)


def is_mapped(path):
    return (srland.read_labels(path) == TRUTH).mean() > 0.95


def shapes(path, kind, corners, **columns):
    geometry = shapely.to_wkb(
        [kind([rasterio.transform.xy(PLACE["transform"], *corner) for corner in corners])]
    )
    values = [np.array([value]) for value in columns.values()]
    raw.write(path, geometry, values, list(columns), geometry_type=kind.__name__, crs=PLACE["crs"].to_wkt())


@pytest.fixture(autouse=True)
def files(run, monkeypatch):
    """What the pages take a reader to have. A labelling page is stopped as soon as it is ready."""

    def serve(plan, page_state, arguments):
        arguments.port = 0
        arguments.no_browser = True
        with label.opened(plan, page_state, arguments):
            pass

    monkeypatch.setattr(label, "serve", serve)
    geotiff("scene.tif", CUBE)
    geotiff("next.tif", CUBE)
    geotiff("aerial.tif", CUBE[:, :, :3])
    for name in ("dsm", "new_dsm", "dem"):
        geotiff(f"{name}.tif", HEIGHT)
    geotiff("soil.tif", (TRUTH > 1).astype(np.uint8))
    geotiff("map.tif", TRUTH.astype(np.uint8))


def survey():
    for folder in ("lines", "new"):
        os.mkdir(folder)
        for seed in range(2):
            geotiff(f"{folder}/line{seed}.tif", fields(*TRUTH.shape, seed=seed)[0])


def answers(path="answers.csv"):
    srland.write_queries(path, np.argwhere(TRUTH)[::53], srland.read_scene("scene.tif"))
    fill(Path(path), lambda scene: TRUTH)


def test_the_readme(run):
    survey()
    os.remove("map.tif")
    follow(run, "".join(blocks("README.md", "sh")))
    made = executed(blocks("README.md", "python")[0])
    assert is_mapped("map.tif") and is_mapped("maps/line1.tif") and (made["class_map"] == TRUTH).mean() > 0.95
    assert (srland.read_labels("next.nc", variable="label") == made["class_map"]).all()


def test_one_scene(run):
    truth = srland.datasets.indian_pines()[1]
    scene, asking, mapping = blocks("docs/guide.md", "python")
    executed(scene)
    follow(run, "".join(blocks("docs/guide.md", "sh")), lambda scene: truth)
    assert srland.score(srland.read_labels("map.tif"), truth).overall_accuracy > 0.5
    os.remove("map.tif")
    names = executed(asking)
    fill(Path("round1.csv"), lambda scene: truth)
    exec(mapping, names)
    assert srland.score(srland.read_labels("map.tif"), truth).overall_accuracy > 0.4


def test_many_scenes(run):
    scenes, mapping = blocks("docs/collections.md", "python")
    executed(scenes)
    follow(run, "".join(blocks("docs/collections.md", "sh")), lambda scene: np.load(f"truths/{scene}.npy"))
    assert sorted(path.stem for path in Path("new_maps").glob("*.tif")) == ["line1", "line4"]
    made = executed(mapping)
    assert made["new_map"].shape == made["first"].shape == (145, 24)


def test_extras(run):
    os.remove("map.tif")
    survey()
    answers()
    sheet = [line.split(",") for line in Path("answers.csv").read_text().splitlines()]
    Path("answers.csv").write_text("\n".join(",".join(cells[2:]) for cells in sheet))  # By coordinates alone.
    follow(run, "".join(blocks("docs/extras.md", "sh")))
    assert is_mapped("map.tif") and is_mapped("new_maps/line0.tif")
    made = executed(blocks("docs/extras.md", "python")[0], srland=srland, cube=CUBE, array=HEIGHT)
    assert list(made["scene"].extras) == ["height"]


def test_quantities(run):
    survey()
    cover = 30.5 * TRUTH
    follow(run, "".join(blocks("docs/quantities.md", "sh")), lambda scene: cover)
    made = executed(blocks("docs/quantities.md", "python")[0])
    np.testing.assert_array_equal(srland.read_scene("cover.tif").data[:, :, 0], made["cover"])
    np.testing.assert_array_equal(srland.read_scene("range.tif").data[:, :, 1], made["high"])
    assert np.abs(srland.read_scene("new_maps/line1.tif").data[:, :, 0] - cover).mean() < 3


def test_priors(run):
    first, legend, growing = blocks("docs/priors.md", "sh")
    os.rename("map.tif", "old.tif")
    follow(run, first)
    assert is_mapped("map.tif") and not srland.read_labels("changes.tif").any()
    os.rename("day1.csv", "next.csv")
    run("classify scene.tif --labels next.csv --save-classifier crops.srlc")
    geotiff("worldcover.tif", np.uint8([0, 10, 20, 80])[TRUTH])
    follow(run, legend + growing)
    made = executed(
        "".join(blocks("docs/priors.md", "python")), srland=srland, scene=srland.read_scene("scene.tif")
    )
    assert (made["learner"].predict() == TRUTH).mean() > 0.95
    assert repr(made["prior"]) == "<prior of 'forest', 'water'>"


def test_trips(run):
    days, roads = blocks("docs/trips.md", "sh")
    os.remove("map.tif")
    follow(run, days)
    assert is_mapped("map.tif") and Path("day1.pdf").exists()
    os.remove("day1.gpx")
    shapes("roads.gpkg", shapely.LineString, [(20, 0), (20, 40)])
    shapes("lakes.gpkg", shapely.Polygon, [(2, 2), (9, 2), (9, 9)])
    follow(run, roads)
    learner = srland.MultiscaleLand().fit(fields(130, 20)[0])
    made = executed(blocks("docs/trips.md", "python")[0], learner=learner, allowed=None)
    assert len(made["trip"].pixels) and made["trip"].minutes <= 480


def test_assessment(run):
    first, flood, points, cover = blocks("docs/assessment.md", "sh")
    geotiff("sure.tif", np.random.default_rng(0).uniform(0.5, 1, TRUTH.shape).astype(np.float32))
    follow(run, first)
    assert Path("areas.png").exists()
    os.remove("check.csv")
    water = (TRUTH > 2).astype(np.uint8)
    geotiff("flood.tif", water)
    follow(run, flood, lambda scene: water)
    places = np.random.default_rng(0).choice(np.argwhere(TRUTH), 60, replace=False)
    geometry = shapely.to_wkb(shapely.points(*rasterio.transform.xy(PLACE["transform"], *places.T)))
    raw.write("points.gpkg", geometry, [TRUTH[*places.T]], ["label"], geometry_type="Point", crs="EPSG:32633")
    follow(run, points)
    learner = srland.MultiscaleLand().fit(CUBE).teach(places, TRUTH[*places.T])
    code = blocks("docs/assessment.md", "python")[0].replace("= ...", "= class_map[*sample.pixels.T]")
    made = executed(code, srland=srland, learner=learner, class_map=learner.predict())
    assert made["result"].overall_accuracy.value == pytest.approx(1)
    geotiff("cover.tif", HEIGHT)
    follow(run, cover.replace("--labels", "--label-field label --labels"), lambda scene: HEIGHT + 1)
    assert Path("errors.png").exists()
    code = blocks("docs/assessment.md", "python")[1].replace("= ...", "= cover[*sample.pixels.T] + 1")
    assert executed(code, srland=srland, cover=HEIGHT)["result"].mean.value == pytest.approx(
        HEIGHT.mean() + 1
    )


def test_labelling(run):
    survey()
    answers("own.csv")
    shutil.copy("map.tif", "answers-map.tif")
    geotiff("answers-confidence.tif", np.full(TRUTH.shape, 0.9, np.float32))
    for block in blocks("docs/labelling.md", "sh"):
        follow(run, block)
        for path in Path().glob("*answers.csv*"):
            path.unlink()
    assert Path("scene.srland").exists() and Path("survey.srland").exists()
    os.rename("own.csv", "answers.csv")
    made = executed(blocks("docs/labelling.md", "python")[0], srland=srland, cube=CUBE)
    assert (made["page"].learner.predict() == TRUTH).mean() > 0.95


@pytest.mark.parametrize("page", ["answers", "large-scenes"])
def test_the_command_that_a_page_starts_with(run, page):
    os.remove("map.tif")
    answers()
    shapes("fields.gpkg", shapely.Polygon, [(2, 2), (9, 2), (9, 9)], crop=1)
    follow(run, blocks(f"docs/{page}.md", "sh")[0])
    assert is_mapped("map.tif")


def test_files(run):
    assert "EPSG:32633" in run(blocks("docs/files.md", "sh")[0].removeprefix("srland"))


def test_large_scenes_from_python():
    local, on_dask = blocks("docs/large-scenes.md", "python")
    places = np.argwhere(TRUTH)[::53]
    made = {"srland": srland, "places": places, "labels": TRUTH[*places.T]}
    teach = "learner.teach(places, labels)\n"
    os.remove("map.tif")
    exec(local.replace("flightline.hdr", "scene.tif").replace("...\n", teach), made)
    assert is_mapped("map.tif") and Path("line.srland").exists()
    dask.array.from_array(CUBE).to_zarr("scene.zarr")
    exec(on_dask.partition("\n")[2].replace("...\n", teach), made | {"dask": dask})  # With no cluster.
    assert (dask.array.from_zarr("map.zarr").compute() == TRUTH).mean() > 0.95


def test_sr_land():
    made = executed(blocks("docs/sr-land.md", "python")[0], srland=srland, cube=CUBE)
    assert made["pixels"].shape == (10, 2) and made["clusters"].max() == 6
