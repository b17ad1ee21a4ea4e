"""Patterns that no shell has expanded, and what Windows and macOS leave beside files."""

from pathlib import Path

import numpy as np
import pytest
import rasterio

from srland import read_answers, read_collection, read_labels, read_mask, read_scene
from srland._cli.main import main
from tests.helpers import skip_unless_a_name
from tests.io.files import geotiff

TRUTH = np.arange(12 * 12).reshape(12, 12) % 12 // 6 + 1
LITTER = ("{}:Zone.Identifier", "{}\uf03aZone.Identifier", "._{}", "Thumbs.db", "desktop.ini", ".DS_Store")


@pytest.fixture(autouse=True)
def survey(tmp_path, monkeypatch):
    """Two lines side by side, with a sheet, a mask and heights for each."""
    monkeypatch.chdir(tmp_path)
    generator = np.random.default_rng(0)
    for folder in ("flight", "sheets", "masks", "heights"):
        Path(folder).mkdir()
    for line in (0, 1):
        place = rasterio.Affine(30, 0, 380000 + 360 * line, 0, -30, 5820000)
        cube = np.float32(TRUTH[:, :, None] + generator.normal(0, 0.05, (12, 12, 3)))
        geotiff(f"flight/line{line}.tif", cube, transform=place)
        geotiff(f"masks/line{line}.tif", np.ones((12, 12), np.uint8), transform=place)
        geotiff(f"heights/line{line}.tif", cube[:, :, 0], transform=place)
        rows = [f"{380045 + 360 * line + 180 * label},5819900,{label + 1}" for label in (0, 1)]
        Path(f"sheets/day{line}.csv").write_text("\n".join(["x,y,label", *rows]))


def litter(*folders):
    for file in [file for folder in folders for file in Path(folder).iterdir()]:
        for name in LITTER:
            file.with_name(name.format(file.name)).write_text("[ZoneTransfer]\nZoneId=3\n")


def run(command):
    assert main(command.split()) == 0


def test_patterns_for_scenes_sheets_masks_and_maps(capsys):
    litter("flight", "sheets", "masks")
    run("classify flight/* --labels sheets/day* --mask masks/* -o map.tif")
    assert (read_labels("map.tif") == np.tile(TRUTH, 2)).all()
    run("sample ma*.tif -n 10 -o check.csv")
    run("assess ma*.tif --labels map.t?f")
    assert "warning" not in capsys.readouterr().err
    assert main(["sample", "masks/*.tif", "-o", "b.csv"]) == 1
    assert "add --collection" in capsys.readouterr().err
    assert main(["classify", "flight/*", "--labels", "night*.csv", "-o", "b.tif"]) == 1
    assert "no file matches night*.csv" in capsys.readouterr().err


def test_patterns_for_roads():
    trip = "trip flight/*.tif --start 13.2345,52.5154 --hours 2 --roads"
    run(f"{trip} masks/line?.tif -o a.csv")
    run(f"{trip} masks/line0.tif --roads masks/line1.tif -o b.csv")
    assert Path("a.csv").read_text() == Path("b.csv").read_text()


def test_no_output_replaces_a_file_that_a_pattern_matches():
    before = Path("masks/line1.tif").read_bytes()
    arguments = ["flight/*", "--labels", "sheets/*", "--mask", "masks/*", "-o", "masks/line1.tif"]
    assert main(["classify", *arguments]) == 1 and Path("masks/line1.tif").read_bytes() == before


def test_patterns_in_python():
    scene = read_scene("flight/*.tif")
    assert scene.shape == (12, 24, 3) and read_mask("masks/*.tif", scene).all()
    assert read_answers("sheets/*.csv", scene).labels.tolist() == [1, 2, 1, 2]


@pytest.mark.parametrize("name", ["line[0].tif", "line*.tif"])
def test_a_name_that_looks_like_a_pattern_is_itself(name):
    skip_unless_a_name(name)
    geotiff(Path("flight", name), np.ones((3, 4), np.uint8))
    assert read_scene(f"flight/{name}").shape == (3, 4, 1)


def test_brackets_in_a_patterns_folder():
    assert read_scene("flight/line[01].tif").shape == (12, 24, 3)
    Path("flight").rename("flight [2]")
    assert read_scene("flight [2]/*.tif").shape == (12, 24, 3)


def test_litter_in_folders_and_in_a_shells_lists(capsys):
    litter("flight", "sheets", "masks", "heights")
    run("classify --collection flight --labels sheets --mask masks --extra height=heights -o maps")
    litter("maps")
    run("sample --collection maps -n 10 -o a.csv")
    run(f"sample --collection {' '.join(map(str, sorted(Path('maps').glob('[!.]*'))))} -n 10 -o b.csv")
    assert "warning" not in capsys.readouterr().err and Path("a.csv").read_text() == Path("b.csv").read_text()
    listed = sorted(Path("flight").iterdir())
    assert read_scene(listed).shape == (12, 24, 3) and list(read_collection(listed)) == ["line0", "line1"]
