"""--extra, from files."""

import re
from pathlib import Path

import numpy as np
import pytest
from rasterio import Affine

import srland
from srland._io.gdal import opened
from tests.io.files import PLACE, geotiff
from tests.multiscale.features.auxiliary.test_extras import CUBE, HEIGHT, TRUTH


def lower(rows, scale=1):
    return PLACE["transform"] * Affine.translation(0, rows) * Affine.scale(scale)


@pytest.fixture
def files(run):
    geotiff("scene.tif", CUBE)
    geotiff("labels.tif", (TRUTH * (np.random.default_rng(0).random(TRUTH.shape) < 0.03)).astype(np.uint8))
    fine = np.pad(HEIGHT.repeat(2, axis=0).repeat(2, axis=1), ((4, 0), (0, 0)), constant_values=-9999)
    geotiff("dsm.tif", fine, transform=lower(-2, 0.5), nodata=-9999)
    for folder, values in (("lines", CUBE), ("dsm", HEIGHT)):
        Path(folder).mkdir()
        for name, top in (("north", 0), ("south", 18)):
            geotiff(f"{folder}/{name}.tif", values[top : top + 18], transform=lower(top))


def is_right(*paths):
    return (np.vstack([srland.read_labels(path) for path in paths]) == TRUTH).mean() > 0.97


@pytest.mark.parametrize("extra", ["dsm.tif", "dsm", "dsm/*.tif", "a.npz:height"])
def test_classify_takes_a_file_tiles_or_an_array_and_says_what_mattered(run, files, extra):
    np.savez("a.npz", height=HEIGHT, other=TRUTH)
    said = run(f"classify scene.tif --extra height={extra} --labels labels.tif -o map.tif").splitlines()[-1]
    assert is_right("map.tif")
    assert re.fullmatch(
        r"share of the learnt weight: spectra \d+%, texture \d+%, context \d+%, height \d\d%", said
    )


@pytest.mark.parametrize("extra", ["dsm.tif", "dsm"])
def test_a_collection_and_its_classifier(run, files, extra):
    run(
        f"classify --collection lines --extra height={extra} --labels labels.tif -o maps --save-classifier "
        "a.srlc"
    )
    assert is_right("maps/north.tif", "maps/south.tif")
    error = run("apply a.srlc lines -o new", fails=True)
    assert "lacks the extra 'height', which the classifier needs" in error
    run(f"apply a.srlc lines -o new --extra height={extra}")
    assert is_right("new/north.tif", "new/south.tif")
    assert "kept the finished" in run(f"apply a.srlc lines -o new --extra height={extra}")
    geotiff("other.tif", HEIGHT[::-1])
    assert "kept the finished" not in run("apply a.srlc lines -o new --extra height=other.tif")


def test_python_pairs_extras_with_scenes_by_name(run, files):
    Path("dsm/south.tif").unlink()
    for heights in ("dsm", {"north": "dsm/north.tif"}):
        scenes = srland.read_collection("lines", extras={"height": heights})
        assert scenes["north"].extras["height"].shape == (18, 40, 1)
        assert scenes["south"].extras == {"height": None}
    scene = srland.read_scene(scenes["north"], bands=[0], extras={"a": HEIGHT[:18]})
    assert list(scene.extras) == ["height", "a"]


def test_info_says_how_each_extra_is_taken(run, files):
    def soil_map(path, top):
        geotiff(path, TRUTH[:18].astype(np.uint8), transform=lower(top))
        with opened(path, "r+") as file:
            file.write_colormap(1, {value: (40 * value, 9, 200) for value in range(5)})

    soil_map("soil.tif", 0)
    said = run("info scene.tif --extra soil=soil.tif --extra height=dsm.tif")
    assert "height, a quantity; its extent covers about 100%" in said
    assert "soil, classes; its extent covers about 4" in said
    Path("soils").mkdir()
    for top in (0, 18):
        soil_map(f"soils/{top}.tif", top)
    assert "soil, classes; its extent covers about 100%" in run("info scene.tif --extra soil=soils")
    assert "soil, a quantity" in run("info scene.tif --extra soil=soil.tif --categorical none")


def test_a_model_keeps_to_its_extras(run, files):
    line = "query scene.tif -n 3 --model a.srland -o"
    run(f"{line} a.csv --extra height=dsm.tif")
    run(f"{line} b.csv --extra height=dsm.tif")
    assert Path("a.csv").read_text() == Path("b.csv").read_text()
    assert "lacks the extra 'height'" in run(f"{line} c.csv", fails=True)
    assert "without --backbone" in run(f"{line} c.csv --extra height=dsm.tif --backbone any", fails=True)
    run("query scene.tif --model plain.srland -o d.csv")
    error = run("query scene.tif --model plain.srland -o e.csv --extra height=dsm.tif", fails=True)
    assert "fitted without the extra 'height'" in error


@pytest.mark.parametrize(
    ("flags", "error"),
    [
        ("--extra dsm.tif", "not a name and a file"),
        ("--extra h=none.tif", "none.tif does not exist"),
        ("--extra h=dsm.tif --extra h=dsm", "given twice"),
        ("--extra h=dsm.tif --categorical soil", "no extra has that name"),
        ("--extra h=dsm.tif --method srland", "--extra needs --method multiscale"),
        ("--extra h=dsm.tif --confidence dsm.tif", "dsm.tif"),
    ],
)
def test_slips_are_named(run, files, flags, error):
    assert error in run(f"classify scene.tif --labels labels.tif -o map.tif {flags}", fails=True)
