"""Making, renaming, merging and removing classes, and correcting answers, in Chromium."""

from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import srland
from srland._cli.main import main
from tests.web.conftest import NAMES, TRUTH, labelling, on_disk
from tests.web.mouse import click, drag, shot

SHEET = "row,col,label\n" + "".join(
    f"{row},{column},{NAMES[TRUTH[row, column]]}\n"
    for row in (4, 10, 20)
    for column in (2, 7, 12, 17, 22, 27)
)


@pytest.fixture(autouse=True)
def sheet(folder):
    Path("a.csv").write_text(SHEET)


def listed(user):
    """The key and the colour of each class, by its name."""
    user.version()
    rows = user.page.locator("#classes li").evaluate_all(
        """rows => rows.map(row => [
            row.querySelector('span').textContent, row.querySelector('kbd').textContent, row.firstChild.value
        ])"""
    )
    return {name: (key, color) for name, key, color in rows}


def start_renaming(user, name, text):
    user.version()
    user.page.click(f"[aria-label='Rename {name}']")
    user.page.keyboard.type(text)


def recolor(user, name, color):
    with user.change():
        user.page.fill(f"[aria-label='Colour of {name}']", color)


def exported_names(user):
    user.page.click("#export-classes")
    expect(user.page.locator("#toasts")).to_contain_text("Wrote")
    answers = srland.read_answers("a-map.tif", srland.read_scene("scene.tif"))
    return set(answers.class_names.values())


def test_classes_are_merged_and_removed_in_the_sheet_and_the_map_and_undo_brings_them_back(visit, start):
    user = visit(start())
    page = user.page
    before = listed(user)
    answers = on_disk()
    page.click("[aria-label='Merge or remove ash']")
    page.select_option("#merge-into", label="cedar")
    with user.change():
        page.click("#merge")
    assert on_disk() == {place: name.replace("ash", "cedar") for place, name in answers.items()}
    assert listed(user) == {name: before[name] for name in ("birch", "cedar")}
    assert exported_names(user) == {"birch", "cedar"}

    page.click("[aria-label='Merge or remove birch']")
    expect(page.locator("#removal-text")).to_contain_text("6 pixels")
    with user.change():
        page.click("#remove-class")
    assert list(on_disk().values()) == ["cedar"] * 12
    assert listed(user) == {"cedar": before["cedar"]}
    assert exported_names(user) == {"cedar"}

    user.press("Backspace")
    user.press("Backspace")
    assert on_disk() == answers and listed(user) == before


def test_a_stray_digit_or_a_typo_makes_no_class_and_a_new_one_shifts_no_other(visit, start):
    user = visit(start())
    page = user.page
    before = listed(user)
    page.keyboard.type("70\n")
    expect(page.locator("#typing-hint")).to_contain_text("No class is called “70”")
    page.keyboard.press("Escape")
    page.keyboard.type("brich\n\n")
    expect(page.locator("#near")).to_contain_text("birch")
    assert Path("a.csv").read_text() == SHEET
    place = user.place()
    page.keyboard.press("Tab")
    user.press("Enter")
    assert on_disk()[place] == "birch" and listed(user) == before

    page.keyboard.type("abele\n")
    expect(page.locator("#typing-hint")).to_contain_text("No class is called")
    user.press("Enter")
    after = listed(user)
    assert after.pop("abele")[0] == "4" and after == before


@pytest.mark.parametrize("name", ["", "wheat"])
def test_a_number_of_two_digits_is_typed_as_it_is_read(visit, start, name):
    Path("a.csv").write_text(f"row,col,label,label_name\n4,2,1,\n4,12,2,\n4,22,11,{name}\n")
    user = visit(start())
    for keys, label in (("11", name or 11), ("1\n", 1), ("2", 2), ("3\n\n", 3)):
        place = user.place()
        with user.change():
            user.page.keyboard.type(keys)
        assert on_disk()[place] == label
    assert len(on_disk()) == 7


@pytest.mark.parametrize("is_numbered", [False, True])
def test_names_and_colours_outlast_an_edit_in_another_program(visit, is_numbered):
    if is_numbered:
        Path("a.csv").write_text(SHEET.replace("ash", "1").replace("birch", "2").replace("cedar", "3"))
    with labelling() as served:
        user = visit(served)
        start_renaming(user, "Class 1" if is_numbered else "ash", "rowan")
        with user.change():
            user.page.click("#heading")  # Leaving the box is enough.
        recolor(user, "rowan", "#112233")
        user.page.keyboard.type("unused")
        with user.change():
            user.page.click("#add")
        before = listed(user)
    header, _, *lines = Path("a.csv").read_text().splitlines()
    Path("a.csv").write_text("\r\n".join([header, *reversed(lines)]))
    with labelling() as served:
        assert listed(visit(served)) == before and before["rowan"] == ("1", "#112233")


def test_a_name_that_is_being_typed_outlasts_news_from_another_tab(visit, start):
    user, other = map(visit, [start()] * 2)
    start_renaming(user, "ash", "row")
    with user.change():
        other.answer("birch")
    user.page.keyboard.type("an")
    user.press("Enter")
    assert on_disk()[4, 2] == "rowan"


def test_a_sample_has_the_keys_and_colours_of_the_labelling_page_and_shows_its_warning(visit):
    with labelling() as served:
        user = visit(served)
        user.answer("abele")
        recolor(user, "cedar", "#112233")
        before = listed(user)
        exported_names(user)
    main(["sample", "a-map.tif", "-n", "8", "-o", "check.csv"])
    with labelling("--map a-map.tif -o check.csv") as served:
        user = visit(served)
        assert listed(user) == before
        for _ in range(7):
            user.answer(NAMES[TRUTH[user.place()]])
        user.answer("larch")
        expect(user.page.locator("#report .warning").first).to_be_visible()
        expect(user.page.locator("#report .warning", has_text="larch")).to_have_count(1)


def test_a_sample_of_many_classes_shows_no_number_twice(visit):
    names = [*["water", "forest", "urban", "road", "grass", "sand", "snow", "rock", "marsh", "bare", "crop"]]
    Path("a.csv").unlink()
    with labelling() as served:
        for column, name in enumerate(names):
            served.edit("answer", (5, 2 * column), typed=name)
        served.post("export", product="classes")
    main(["sample", "a-map.tif", "-n", "24", "-o", "check.csv"])
    with labelling("--map a-map.tif -o check.csv") as served:
        keys = [key for key, _ in listed(visit(served)).values()]
    assert keys == [*"123456789", "", ""]


def test_the_brush_keeps_a_class_that_is_renamed(visit, start):
    user = visit(start())
    user.settle()
    user.page.keyboard.type("'2<<")
    start_renaming(user, "birch", "alder")
    user.press("Enter")
    with user.change():
        drag(user, (15, 14))
    assert on_disk()[15, 14] == "alder"


def test_a_grey_class_is_striped(visit, start):
    def roughness():
        """Of the first stripe of the scene, within its pixels."""
        user.page.wait_for_selector(f".overlay[data-sharp='{user.version()}']")
        seen = shot(user.page.locator(".overlay"))
        part = seen[len(seen) // 2 : 3 * len(seen) // 4, 10 : seen.shape[1] // 5]
        return np.mean(np.abs(np.diff(part, axis=1)) > 10)

    user = visit(start())
    plain = roughness()
    recolor(user, "ash", "#808080")
    assert roughness() > plain + 0.1


def test_delete_says_what_will_go_and_takes_only_that(visit, start):
    Path("a.csv").unlink()
    served = start()
    served.edit("draw", corners=[[4, 3], [4, 8], [9, 8], [9, 3]], typed="ash")
    user = visit(served)
    user.settle()
    click(user, 5.5, 5.5)
    expect(user.page.locator("#remove")).to_contain_text("Remove this pixel")
    user.press("Delete")
    assert len(on_disk()) == 24 and (5, 5) not in on_disk()
    user.settle()
    click(user, 7.5, 5.5)
    expect(user.page.locator("#place")).to_contain_text("Row 7, col 5")
    user.page.check("#whole")
    expect(user.page.locator("#remove")).to_contain_text("Remove all 24 pixels")
    user.press("Delete")
    assert not on_disk()
    expect(user.page.locator("#toasts")).to_contain_text("Removed a polygon of 24 pixels")


@pytest.mark.parametrize(
    "confirm", [lambda page: page.click("#confirm"), lambda page: page.keyboard.press("3")]
)
def test_a_confirmed_suspect_stays_off_the_list(visit, confirm):
    Path("a.csv").write_text(SHEET + "12,4,cedar\n")
    with labelling() as served:
        user = visit(served)
        user.settle()
        user.page.keyboard.press("]")
        expect(user.page.locator("#remark")).to_have_text("Labelled cedar, but looks like ash")
        with user.change():
            confirm(user.page)
    with labelling() as served:
        user = visit(served)
        user.settle()
        assert user.page.inner_text("#suspects") == "No suspect answers" and on_disk()[12, 4] == "cedar"
        user.press("Backspace")
        expect(user.page.locator("#suspects")).to_contain_text("1 answer is")


def test_a_message_neither_covers_nor_moves_the_map(visit, start):
    user = visit(start())
    page = user.page
    user.settle()
    stage = page.locator("#map").bounding_box()
    page.keyboard.type("'1<<0")
    message = page.locator("#toasts .error").bounding_box()
    assert message["x"] >= stage["x"] + stage["width"] and page.locator("#map").bounding_box() == stage
    with user.change():
        drag(user, (23, 0), (23, 9))
    assert all(on_disk()[23, column] == "ash" for column in range(10))
