"""From folders of dated files to maps."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import srland
from tests.helpers import ROOT
from tests.io.files import geotiff
from tests.io.scenes.test_series import TRUTH, season, shifted


def products(folder, year, first, column=0):
    """Sentinel-2 as Earth Search lays it out, with bright clouds."""
    cube, days = season(year, first, 15, first)
    for index, day in enumerate(days.tolist()):
        root = Path(folder, f"S2A_33UU{'V' if column else 'U'}_{day:%Y%m%d}_0_L2A")
        root.mkdir(parents=True)
        values = np.nan_to_num(1000 * cube[:, :, index], nan=9000)
        planes = {"B04": values[..., 0], "B08": values[..., 1], "SCL": np.where(values[..., 0] == 9000, 9, 4)}
        for name, plane in planes.items():
            geotiff(root / f"{name}.tif", np.uint16(plane), transform=shifted(0, column))
    return cube, days


def test_info_lists_the_dates_and_how_clear_each_is(run):
    cube, days = products("a", 2023, 60)
    text = run("info --mask-clouds", *sorted(Path("a").iterdir()))
    assert re.findall(r"(?m)^([\d-]{10}) +(\d+%)$", text) == [
        (str(day), f"{np.isfinite(cube[:, :, index]).mean():.0%}") for index, day in enumerate(days)
    ]
    assert "; 720 with --fill-gaps" in text and "B04, B08\n" in text


def test_the_commands_of_the_guide(run):
    products("2023/west", 2023, 60)
    products("2023/east", 2023, 66, 40)
    products("2024/west", 2024, 3)
    products("2024/east", 2024, 9, 40)
    blocks = re.findall(r"(?s)```sh\n(.*?)```", (ROOT / "docs" / "seasons.md").read_text())
    for line in "".join(blocks).splitlines():
        if "://" in line:
            continue
        words = shlex.split(line, comments=True)[1:]
        run("", *words)
        if words[0] == "query":
            sheet = Path(words[words.index("-o") + 1])
            filled = re.sub(r"(\d+),,", lambda col: f"{col[1]},{TRUTH[0, int(col[1])]},", sheet.read_text())
            sheet.write_text(filled)
    for name in ("west", "maps2023/west", "maps2023/east", "maps2024/west", "maps2024/east"):
        assert (srland.read_labels(f"{name}.tif") == TRUTH).mean() > 0.95


def test_tiles_in_one_folder_are_told_apart_by_their_ground(run):
    products("all", 2023, 60)
    products("all", 2023, 66, 28)
    scenes = srland.read_collection("all", every="30d")
    assert list(scenes) == ["S2A_33UUU_0_L2A", "S2A_33UUV_0_L2A"]
    assert [scene.shape for scene in scenes.values()] == [(24, 30, 26)] * 2


def test_fill_gaps_must_suit_the_model_and_the_method(run):
    run("query scene.tif -o a.csv --model plain")
    assert "without --fill-gaps" in run("query scene.tif -o a.csv --model plain --fill-gaps", fails=True)
    assert "--method multiscale" in run("query scene.tif -o a.csv --method srland --fill-gaps", fails=True)
    assert json.loads(run("evaluate scene.tif --truth truth.tif --budget 9 --fill-gaps --json"))


def test_apply_counts_bands_within_a_step_and_tells_of_unmasked_clouds(run):
    products("a", 2023, 60)
    products("b", 2024, 3)
    geotiff("labels.tif", np.uint8(TRUTH * (np.arange(24) % 8 == 0)[:, None]), transform=shifted(0, 0))
    options = "--every 16d --season 04-01:10-31 --bands 1 --mask-clouds --fill-gaps"
    run(f"classify a {options} --labels labels.tif --save-classifier a.srlc")
    assert "warning" not in run("apply a.srlc b --bands 1 --mask-clouds -o masked")
    assert (srland.read_labels("masked/b.tif") == TRUTH).mean() > 0.95
    assert "clouds are read as ground" in run("apply a.srlc b --bands 1 -o unmasked")


def test_products_in_other_units_are_read_alike(run):
    products("a", 2023, 60)
    counts = srland.read_scene("a", every="16d", mask_clouds=True)
    notes = "<a><BOA_QUANTIFICATION_VALUE>10000</BOA_QUANTIFICATION_VALUE></a>"
    (max(Path("a").iterdir()) / "MTD_MSIL2A.xml").write_text(notes)
    assert "warning" not in run("info a --every 16d")
    mixed = srland.read_scene("a", every="16d", mask_clouds=True)
    np.testing.assert_allclose(mixed.data[:, :], counts.data[:, :], rtol=1e-5)


@pytest.mark.parametrize("line", ["classify scene.tif -o a.tif --labels", "query scene.tif -o", "demo"])
def test_only_a_scene_may_be_an_address_and_no_token_is_shown(run, line):
    text = run(line, "http://127.0.0.1/a.csv?sig=secret", fails=True)
    assert "http://127.0.0.1/a.csv" in text and "secret" not in text
