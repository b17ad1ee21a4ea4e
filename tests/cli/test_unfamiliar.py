"""`--unfamiliar`, and the unfamiliar share that `apply` tells."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import rasterio

import srland
from tests.commands import run  # noqa: F401
from tests.helpers import real_file
from tests.io.files import geotiff
from tests.multiscale.predict.test_unfamiliarity import check_finds_the_sixth_class, farmland

CUBE, TRUTH = farmland(6, 0)
TEACH = {
    "classify": "classify farm.tif --labels plots.csv --save-classifier saved",
    "regress": "regress farm.tif --labels depths.csv --quantity depth --save-predictor saved",
}


@pytest.fixture
def farm(run):  # noqa: F811
    geotiff("farm.tif", CUBE)
    places = np.random.default_rng(0).permutation(np.argwhere(TRUTH < 6))[:60]
    lines = "".join(f"{row},{column},{TRUTH[row, column]}\n" for row, column in places)
    Path("plots.csv").write_text(f"row,col,label\n{lines}")
    Path("depths.csv").write_text(f"row,col,depth\n{lines}")
    return run


def raster(path):
    with rasterio.open(path) as file:
        assert np.isnan(file.nodata)
        return file.read(1)


def shares(printed):
    report = json.JSONDecoder().raw_decode(printed)[0]
    return {row["scene"]: row["unfamiliar"] for row in report["scenes"]}


@pytest.mark.parametrize("command", TEACH)
def test_the_rasters_and_the_shares(farm, command):
    farm(f"{TEACH[command]} -o map.tif --unfamiliar odd.tif")
    check_finds_the_sixth_class(raster("odd.tif"), TRUTH)
    geotiff("known.tif", np.where(TRUTH[:, :, None] < 6, CUBE, np.nan))
    np.save("void.npy", np.full((4, 4, 10), np.nan))
    line = "apply saved farm.tif known.tif void.npy -o maps"
    found = shares(farm(f"{line} --json"))
    assert found["farm"] == pytest.approx((TRUTH == 6).mean(), abs=0.05)
    assert found["known"] < 0.05 and found["void"] is None
    assert re.search(
        rf"unfamiliar.*\n(.*\n)*farm +\S+ +{found['farm']:.0%} ", farm(f"{line} --unfamiliar odd")
    )
    check_finds_the_sixth_class(raster("odd/farm.tif"), TRUTH)
    assert (np.isnan(raster("odd/known.tif")) == (TRUTH == 6)).all()
    assert farm(f"{line} --unfamiliar odd").count("kept the finished") == 3


@pytest.mark.parametrize("suffix", ["npy", "nc", "zarr", "hdr", "png"])
def test_other_formats_and_a_folder_for_a_collection(farm, suffix):
    farm("classify farm.tif --labels plots.csv -o map.tif --unfamiliar odd.tif")
    farm(f"classify --collection farm.tif --labels plots.csv -o maps --unfamiliar odd/{{scene}}.{suffix}")
    if suffix == "png":
        assert Path("odd/farm.png").read_bytes().startswith(b"\x89PNG")
    else:
        values = np.load("odd/farm.npy") if suffix == "npy" else srland.read_scene(f"odd/farm.{suffix}").data
        np.testing.assert_allclose(np.squeeze(values), raster("odd.tif"))


def test_what_cannot_have_it_is_refused_before_the_work(farm):
    for command in TEACH.values():
        assert "only classes can be polygons" in farm(f"{command} -o a.tif --unfamiliar a.gpkg", fails=True)
        assert "not overwritten" in farm(f"{command} -o a.tif --unfamiliar farm.tif", fails=True)
    line = "classify farm.tif --labels plots.csv -o a.tif --method srland --unfamiliar b.tif"
    assert "--unfamiliar needs --method multiscale" in farm(line, fails=True)
    assert not Path("a.tif").exists()


def test_maps_that_an_earlier_release_finished_are_kept_with_no_share(farm):
    farm(f"{TEACH['classify']} -o map.tif")
    farm("apply saved farm.tif -o maps")
    manifest = Path("maps/.srland-maps.jsonl")
    manifest.write_text(re.sub(r', "unfamiliar": [\d.]+', "", manifest.read_text()))
    assert shares(farm("apply saved farm.tif -o maps --json")) == {"farm": None}
    assert re.search(r"(?s)farm +0\.\d+ +- .*kept the finished", farm("apply saved farm.tif -o maps"))


def test_a_scene_is_warned_of_once(farm):
    farm(f"{TEACH['classify']} -o map.tif")
    geotiff("bright.tif", 8 * CUBE)
    plain = farm("apply saved bright.tif -o maps").count("warning")
    assert plain and farm("apply saved bright.tif -o maps --unfamiliar odd").count("warning") == plain


def test_the_case_of_an_unseen_class(run):  # noqa: F811
    case = real_file("cases/unseen")
    run("classify -o own.tif --save-classifier c.srlc", case / "taught.tif", "--labels", case / "answers.csv")
    found = shares(run("apply c.srlc -o maps --json", case / "new.tif", case / "taught.tif"))
    assert found["new"] == pytest.approx(0.117, abs=0.1) and found["taught"] < 0.05
