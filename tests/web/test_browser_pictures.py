"""Whether the pictures can be read, in Chromium."""

from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import rasterio
from playwright.sync_api import expect

import srland
from tests.io.files import geotiff
from tests.web.conftest import CUBE, TRUTH, labelling
from tests.web.mouse import shot


@contextmanager
def new_tiles(page):
    """Waits, after the block, until the picture has been drawn anew."""
    loaded = """() => document.querySelectorAll('#map .leaflet-layer').length === 1
        && document.querySelector('.leaflet-tile-loaded')"""
    old = page.wait_for_function(loaded)
    yield
    page.wait_for_function("tile => !tile.isConnected", arg=old)
    page.wait_for_function(loaded)


def middle(page):
    seen = shot(page.locator("#map"))
    rows, columns, _ = seen.shape
    return seen[rows // 3 : -rows // 3, columns // 3 : -columns // 3]


def test_a_dark_scene_is_brightened_and_takes_other_bands(visit):
    dark = np.random.default_rng(0).uniform(50, 100, (24, 30, 5))
    dark[:, :, 4] = 1000 - np.abs(np.arange(30) - 15) ** 2
    light = dark * [3, 3, 3, 3, 1]
    with srland.label({"dark": dark, "light": light}, "a.csv", port=0) as served:
        user = visit(served.address)
        page = user.page
        user.version()
        page.click("#scenes button[title=dark]")
        expect(page.locator("#heading")).to_contain_text("in this scene")
        levels = [np.median(middle(page))]
        with new_tiles(page):
            page.select_option("[name=over]", "scene")
        levels.append(np.median(middle(page)))
        with new_tiles(page):
            page.fill("[name=brightness]", "12")
        levels.append(np.median(middle(page)))
        assert levels[0] < 40 and 100 < levels[1] < 160 and levels[2] > 190
        with new_tiles(page):
            page.select_option("[name=red]", "4")
        assert np.median(middle(page)[:, :, 0]) > 240


def test_a_cloudy_series_opens_on_a_clear_date_and_skips_the_empty_ones(visit):
    days = [f"2024-0{month}-01" for month in range(1, 7)]
    values = CUBE.reshape(24, 30, 6, 2).copy()
    values[5, 5, [0, 2, 3]] = np.nan
    values[12:, :, 1] = values[:, 12:, 5] = np.nan
    values[20, 20, 4] = np.nan
    series = srland.Scene(
        values.reshape(24, 30, 12), dates=np.repeat(days, 2), wavelengths=np.tile([665.0, 842], 6)
    )
    Path("a.csv").write_text("row,col,label\n5,5,\n20,20,\n")
    with srland.label(series, "a.csv", learner=srland.MultiscaleLand(fill_gaps=True), port=0) as served:
        user = visit(served.address)
        page = user.page
        date = page.locator("[name=date]")
        assert user.place() == (5, 5)
        expect(page.locator("#dates button")).to_have_text([days[1], days[4], days[5]])
        expect(date).to_have_value(days[4])
        page.keyboard.press("PageUp")
        expect(date).to_have_value(days[1])
        page.click(f"#dates >> text={days[5]}")
        expect(page.locator("#dates [aria-current=true]")).to_have_text(days[5])
        page.wait_for_function("() => [...document.images].every(image => image.naturalWidth)")
        user.answer("ash")
        assert user.place() == (20, 20) and date.input_value() == days[3]


def test_an_extra_has_a_legend_and_its_value_at_the_pixel(visit, start):
    geotiff("height.tif", np.float32(100 + np.arange(30) * np.ones((24, 1))))
    srland.write_map(
        "soil.tif", TRUTH, srland.read_scene("scene.tif"), class_names={1: "<b>clay", 2: "loam", 3: "sand"}
    )
    Path("a.csv").write_text("row,col,label\n5,15,\n")
    page = visit(start("--extra height=height.tif --extra soil=soil.tif")).page
    expect(page.locator("#extras")).to_have_text("height: 115 · soil: loam")
    legend = page.locator("#extra-legend")
    expect(legend).to_be_hidden()
    page.keyboard.press("`")
    expect(legend).to_have_text("height100129")
    page.keyboard.press("`")
    expect(legend.locator("p")).to_have_text(["<b>clay", "loam", "sand"])


def test_long_names_of_scenes_are_told_apart(visit):
    names = [
        f"S2B_MSIL2A_20240601T101559_N0510_R065_T32{tile}_surface_reflectance" for tile in ("UPU", "UQU")
    ]
    with srland.label(dict(zip(names, (CUBE, CUBE[::-1]), strict=True)), "a.csv", port=0) as served:
        titles = visit(served.address).page.locator("#scene-list span")
        expect(titles).to_have_text(["…T32UPU…", "…T32UQU…"])


@pytest.mark.parametrize("down", [-1, 1])
def test_no_seam_shows_between_tiles(visit, start, down):
    scene = np.full((700, 900, 3), 200, np.uint8)
    scene[:60] = np.random.default_rng(0).integers(1, 256, (60, 900, 3))
    geotiff("scene.tif", scene, transform=rasterio.Affine(30, 0, 380000, 0, 30 * down, 5820000))
    Path("a.csv").write_text("row,col,label\n1,1,\n")
    user = visit(start())
    page = user.page
    user.version()
    for _ in range(3):
        page.wait_for_function("() => [...document.images].every(image => image.complete)")
        assert np.ptp(middle(page), axis=(0, 1)).max() <= 1
        page.mouse.move(400, 330)
        page.mouse.wheel(0, -13)
        page.wait_for_timeout(600)


def test_a_new_first_scene_draws_no_warning_and_one_with_no_reference_does(visit):
    for folder in ("scenes", "sharp"):
        Path(folder).mkdir()
    for name, cube in (("m", CUBE), ("n", CUBE[::-1])):
        np.save(f"scenes/{name}.npy", cube)
        np.save(f"sharp/{name}.npy", np.nan_to_num(cube[:, :, :3]).repeat(2, 0).repeat(2, 1))
    line = "--collection --reference sharp"
    with labelling(line, "scenes") as served:
        served.edit("answer", (0, 5, 5), typed="ash")
        served.edit("answer", (1, 5, 15), typed="birch")
    np.save("scenes/a.npy", CUBE[2:, 3:])
    with (
        pytest.warns(UserWarning, match="the reference has nothing for"),
        labelling(line, "scenes") as served,
    ):
        notices = visit(served).page.locator("#toasts p")
        expect(notices).to_contain_text(["The reference has nothing for 'a'"])
        expect(notices).to_have_count(1)
