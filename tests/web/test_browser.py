"""The page in Chromium, worked by keyboard and mouse."""

import base64
import io
from pathlib import Path

import numpy as np
import pytest
import rasterio
from PIL import Image
from playwright.sync_api import expect

import srland
from benchmarks.browser import server
from srland._cli.main import main
from srland._web.server.http_server import serving
from srland._web.server.state import PageState
from tests.io.files import geotiff
from tests.web.conftest import CUBE, NAMES, TRUTH, TWO_OF_THREE, classified, on_disk
from tests.web.mouse import click, drag, shot


def test_indian_pines_by_keyboard_through_undo_and_a_kill_to_the_map_of_classify(visit, folder):
    cube, truth = srland.datasets.indian_pines()
    np.save("pines.npy", cube)
    asked = []

    def answer(user, count):
        for _ in range(count):
            asked.append(user.place())
            user.answer(truth[asked[-1]])

    with server("demo", "--label", folder=folder) as (process, address):
        user = visit(address)
        answer(user, 9)
        user.press("0")
        for _ in range(3):
            user.press("Backspace")
        assert user.place() == asked[7]
        del asked[7:]
        process.kill()
        expect(user.page.locator("#activity")).to_contain_text("The server does not answer")
    with server("demo", "--label", folder=folder) as (process, address):
        user = visit(address)
        user.press("Control+z")
        assert user.place() == asked.pop()
        answer(user, 6)
        user.page.reload()
        user.settle()
        user.page.click("#export-classes")
        with user.page.expect_download() as download:
            user.page.click("text=Download a copy")
        shown = user.page.inner_text("#accuracy")
        process.terminate()
        assert process.wait(60) == 0
    assert list(on_disk("srland-demo.csv", scene="pines.npy")) == asked and len(asked) == 12
    expected = classified("--labels srland-demo.csv", "pines.npy")
    assert Path(download.value.path()).read_bytes() == Path("srland-demo-map.tif").read_bytes()
    assert (srland.read_labels("srland-demo-map.tif") == expected).all()
    assert shown == f"{srland.score(expected, truth).overall_accuracy:.1%}"


@pytest.mark.parametrize(("down", "across"), [(-1, 1), (1, -1)])
def test_north_is_upwards(visit, start, down, across):
    """The picture, the map and a click all agree on which corner has no data."""
    x = 380000 + 900 * (across < 0)
    y = 5820000 - 720 * (down < 0)
    geotiff(
        "scene.tif", CUBE[::down, ::across], transform=rasterio.Affine(30 * across, 0, x, 0, -30 * down, y)
    )
    user = visit(start())
    for _ in range(6):
        user.answer(NAMES[TRUTH[::down, ::across][user.place()]])
    user.settle()
    box = user.page.locator(".overlay").bounding_box()
    seen = shot(user.page)
    corners = [
        seen[int(box["y"] + row / 24 * box["height"]), int(box["x"] + column / 30 * box["width"])]
        for row, column in ((1, 2.5), (-0.2, 2.5), (23, 2.5), (1, 27.5))
    ]
    assert [(corner == corners[1]).all() for corner in corners] == [True, True, False, False]
    click(user, 2.5, 4.5)
    expect(user.page.locator("#place")).to_contain_text(
        f"Row {range(24)[::down][2]}, col {range(30)[::across][4]} "
    )


def test_names_clicks_polygons_and_a_second_tab(visit, start):
    user, other = map(visit, [start()] * 2)
    page = user.page
    markup = "<img src=x onerror=alert(1)>"
    user.page.bring_to_front()
    for _ in range(8):
        user.answer(NAMES[TRUTH[user.place()]])
    user.settle()
    click(user, 12.5, 4.5)
    expect(page.locator("#place")).to_contain_text("Row 12, col 4 · 52.5")
    page.keyboard.type("ce")
    page.keyboard.press("Tab")
    user.press("Enter")
    assert on_disk()[12, 4] == "cedar"
    user.settle()
    page.keyboard.press("]")
    expect(page.locator("#remark")).to_have_text("Labelled cedar, but looks like ash")
    user.press("Delete")
    assert (12, 4) not in on_disk()
    user.press("Backspace")
    assert user.place() == (12, 4) and on_disk()[12, 4] == "cedar"

    page.keyboard.press(";")
    for corner in ((14, 22), (14, 27), (19, 27), (3, 3)):
        click(user, *corner)
    page.keyboard.press("Backspace")
    click(user, 19, 22)
    user.answer("cedar")
    assert all(on_disk()[row, column] == "cedar" for row in range(14, 19) for column in range(22, 27))

    page.hover("#classes li:has-text('ash')")
    page.click("[aria-label='Rename ash']")
    page.keyboard.type(markup)
    user.press("Enter")
    with user.change():
        page.locator("#classes [type=color]").first.fill("#010203")
    expect(other.page.locator("#classes")).to_contain_text(markup)
    assert markup in on_disk().values() and not page.locator("#classes img").count()

    user.settle()
    page.keyboard.press("Space")
    expect(page.locator(".overlay")).to_be_hidden()
    page.keyboard.press("Space")
    page.click(".segments >> text=Confidence")
    expect(page.locator(".overlay[data-query*=confidence]")).to_be_visible()
    with page.expect_response(lambda reply: "side=256" in reply.url and "red=11" in reply.url and reply.ok):
        page.select_option("[name=red]", "11")


def test_unfamiliar_ground_is_shown_until_it_gets_an_answer(visit, start):
    def shown_shares():
        """Of each stripe."""
        user.page.wait_for_selector(f".overlay[data-query*=unfamiliar][data-sharp='{user.version()}']")
        address = user.page.locator(".overlay").evaluate("canvas => canvas.toDataURL()")
        picture = Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2])))
        return [stripe.mean() for stripe in np.array_split(np.array(picture)[:, :, 3] > 0, 3, axis=1)]

    Path("a.csv").write_text(TWO_OF_THREE)
    user = visit(start())
    user.settle()
    user.page.click(".segments >> text=Unfamiliar")
    first, _, last = shown_shares()
    assert first < 0.05 and last > 0.8
    expect(user.page.locator("#unfamiliar-legend")).to_be_visible()
    expect(user.page.locator("#legend")).to_be_hidden()
    click(user, 12.5, 25.5)
    expect(user.page.locator("#place")).to_contain_text("Row 12, col 25")
    user.answer("cedar")
    assert shown_shares()[2] < 0.2


def test_quick_strokes_are_all_saved_and_each_is_a_step_of_undo(visit, start):
    user = visit(start())
    held = []
    user.answer("birch")
    user.settle()
    first = on_disk()
    page = user.page
    page.keyboard.press("'")
    drag(user, (5, 5))
    expect(page.locator(".error")).to_contain_text("Choose a class")
    user.answer("ash")
    expect(page.locator("#heading")).to_have_text("Brush: ash")
    page.keyboard.type("<<")
    page.route("**/api/edit", lambda route: route.continue_() if held else held.append(route))
    drag(user, (5, 3), (5, 8))
    page.keyboard.type("1>")
    drag(user, (15, 14))
    held[0].continue_()
    expect(page.locator("#saved")).to_contain_text("3 answers")
    ash = dict.fromkeys(((5, column) for column in range(3, 9)), "ash")
    birch = {(row, column): "birch" for row in (14, 15, 16) for column in (13, 14, 15)}
    assert on_disk() == first | ash | birch
    user.settle()
    page.keyboard.press("\\")
    with user.change():
        drag(user, (3, 7), (8, 7))
    assert set(ash) - set(on_disk()) == {(5, 6), (5, 7), (5, 8)}
    user.press("Backspace")
    user.press("Backspace")
    assert on_disk() == first | ash
    page.keyboard.press("Escape")
    expect(page.locator("#heading")).to_have_text("Question 3")


def test_a_stroke_keeps_the_class_that_it_began_with_and_undo_waits_for_it(visit, start):
    user = visit(start())
    held = []
    user.answer("birch")
    user.settle()
    page = user.page
    page.keyboard.type("'1<<")
    page.route("**/api/edit", lambda route: route.continue_() if held else held.append(route))
    page.keyboard.type("mud\n\n")
    drag(user, (5, 3))
    drag(user, (7, 3))
    page.keyboard.press("Backspace")
    page.keyboard.press(">")
    page.mouse.down()
    page.keyboard.press("\\")
    page.mouse.up()
    held[0].continue_()
    expect(page.locator("#classes li:has-text('mud') small")).to_have_text("10")
    assert on_disk()[5, 3] == on_disk()[8, 4] == "mud" and len(Path("a.csv").read_text().splitlines()) == 4


def test_strokes_stay_in_sight_while_the_map_is_hidden(visit, start):
    user = visit(start())
    user.answer("birch")
    user.settle()
    user.page.keyboard.press(" ")
    marks = user.page.locator(".leaflet-marks-pane canvas")
    expect(marks).to_be_hidden()
    user.page.keyboard.press("'")
    expect(marks).to_be_visible()
    expect(user.page.locator(".overlay")).to_be_hidden()


@pytest.mark.parametrize("down", [-1, 1])
def test_close_ups_are_centred_on_the_pixel_in_the_reference_and_the_view_follows(visit, start, down):
    y = 5820000 - 720 * (down > 0)
    geotiff("scene.tif", CUBE, transform=rasterio.Affine(30, 0, 380000, 0, 30 * down, y))
    sharp = np.full((96, 120, 3), 130, np.uint8)
    sharp[(9 if down < 0 else 14) * 4 :][:4, 28:32] = (255, 0, 255)
    geotiff("sharp.tif", sharp, transform=rasterio.Affine(7.5, 0, 380000, 0, -7.5, 5820000))
    Path("a.csv").write_text("row,col,label\n5,5,ash\n20,20,\n9,7,\n")
    user = visit(start("--reference sharp.tif"))
    page = user.page
    page.check("#follow")
    user.answer("birch")
    expect(page.locator("figure[data-drawn]")).to_have_count(3)
    expect(page.locator("figcaption")).to_have_text(["410 m across", "810 m across", "1.6 km across"])
    for figure, side in zip(page.locator("figure").all(), (16, 8, 4), strict=False):
        magenta = np.argwhere(np.abs(shot(figure) - (255, 0, 255)).max(axis=2) < 30)
        assert np.abs(magenta.mean(axis=0) - 107.5).max() < 1 and len(magenta) >= side**2 / 2
    ring, stage = (page.locator(selector).bounding_box() for selector in (".ring", "#map"))
    for edge, size in (("x", "width"), ("y", "height")):
        assert abs(ring[edge] + ring[size] / 2 - stage[edge] - stage[size] / 2) < 2
    assert user.place() == (9, 7) and "mlat=52.5" in page.get_attribute("#street-map", "href")
    assert page.get_attribute("#street-map", "rel") == "noreferrer"
    expect(page.locator("[name=red]")).to_be_disabled()
    page.keyboard.press("`")
    expect(page.locator("[name=red]")).to_be_enabled()
    assert page.locator("#map").bounding_box() == stage


def test_a_series_is_shown_by_date_with_its_curve_over_time(visit):
    dates = np.repeat(["2024-04-01", "2024-04-11", "2024-07-30"], 4)
    series = srland.Scene(CUBE, dates=dates, wavelengths=np.tile([490.0, 560, 665, 842], 3))
    with srland.label(series, "a.csv", port=0) as served:
        user = visit(served.address)
        page = user.page
        user.answer("ash")
        with page.expect_response(lambda reply: "red=11&green=10&blue=9" in reply.url and reply.ok):
            page.select_option("[name=date]", "2024-07-30")
        expect(page.locator("#spectrum .shown-date")).to_have_text("2024-07-30")
        expect(page.locator("#spectrum")).to_contain_text("2024-04-012024-05-312024-07-30")
        steps = page.get_attribute("#spectrum .own", "d")[1:].replace("h0", "").split("L")
        xs, ys = np.array([step.split() for step in steps], float).T
        assert (xs[1] - xs[0]) / (xs[2] - xs[0]) == pytest.approx(10 / 120, abs=0.001)
        assert (np.argsort(-ys) == np.argsort(CUBE[user.place()][3::4])).all()
        expect(page.locator("#spectrum [data-class]")).to_have_count(1)
        page.click("#spectrum", position={"x": 35, "y": 40})
        expect(page.locator("[name=date]")).to_have_value("2024-04-11")


def test_a_collection_goes_from_scene_to_scene_and_lists_the_least_sure_first(visit):
    scenes = {"a": CUBE, "b": CUBE[:20, 5:] + 0.5, "<i>c": CUBE[::-1] * 2}
    truths = [TRUTH, TRUTH[:20, 5:], TRUTH[::-1]]
    with srland.label(scenes, "a.csv", port=0) as served:
        user = visit(served.address)
        page = user.page
        asked = []
        for _ in range(9):
            asked.append(user.scene())
            expect(page.locator("#scenes [aria-current=true] span")).to_have_text(list(scenes)[asked[-1]])
            user.answer(NAMES[truths[asked[-1]][user.place()]])
        user.settle()
        means = {}
        for name, chances in served.learner.predict_proba().items():
            means[name] = chances.max(axis=2)[chances.any(axis=2)].mean()
        counts = {name: asked.count(position) for position, name in enumerate(scenes)}
        lines = [f"{name}{counts[name]}{means[name]:.0%}" for name in sorted(means, key=means.get)]
        assert page.locator("#scenes li").all_text_contents() == lines and len(set(asked)) == 3
        page.click("#scenes button[title=b]")
        for _ in range(3):
            expect(page.locator("#heading")).to_contain_text("in this scene")
            assert user.scene() == 1
            user.answer(NAMES[truths[1][user.place()]])
        page.click("#scenes button[title=a]")
        user.press("Backspace")
        assert user.scene() == 1
        page.keyboard.press("Escape")
        page.keyboard.press("Escape")
        expect(page.locator("#heading")).to_have_text("Question 12")
        page.click("#export-classes")
        expect(page.locator("#toasts")).to_contain_text("a file for each scene")


def test_a_slow_reply_mangles_no_name_and_answers_no_unseen_question(visit, start):
    user = visit(start())
    held = []
    user.page.route("**/api/edit", lambda route: held.append(route))
    with user.change():
        with user.page.expect_request("**/api/edit"):
            user.page.keyboard.type("forest\n\n2wa")
        expect(user.page.locator("#typed")).to_have_value("wa")
        held[0].continue_()
    user.page.unroute("**/api/edit")
    user.answer("ter")
    assert len(held) == 1 and list(on_disk().values()) == ["forest", "water"]


def test_a_sample_ends_with_its_assessment(visit, start):
    srland.write_map("map.tif", TRUTH * srland.read_scene("scene.tif").mask, class_names=NAMES)
    main(["sample", "map.tif", "-n", "6", "-o", "a.csv"])
    user = visit(start("--map map.tif"))
    for _ in range(6):
        user.answer(TRUTH[user.place()])
    expect(user.page.locator("#report")).to_contain_text("100.0% overall accuracy")
    assert not user.page.locator(".overlay").count()


def test_the_fit_and_its_failure_are_shown(visit):
    page_state = PageState("scene.tif", Path("a.csv"))
    with pytest.raises(ValueError, match="constant"), serving(page_state, 0, False) as address:
        page_state.report("diffusion", 1, 4)
        card = visit(address).page.locator("#activity")
        expect(card).to_contain_text("Diffusing")
        expect(card.locator("progress")).to_have_js_property("value", 0.25)
        raise ValueError("the scene is constant")
    expect(card).to_contain_text("The scene is constant")
