"""Seeded properties of the parsers that are written here."""

import random
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from srland import read_answers, read_scene, write_map
from srland._io.answers import cells
from srland._io.envi_header import parse_header
from srland._io.text import decode
from srland._scene.scene import metadata
from srland._wording import tidy
from tests.io.files import CUBE, envi

SEEDS = range(3)


def noise(generator, letters, most):
    return "".join(generator.choices(letters, k=generator.randint(0, most)))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_header_gives_back_its_fields_however_it_is_spaced(seed):
    generator = random.Random(seed)

    def blank():
        return noise(generator, " \t", 3)

    for _ in range(100):
        fields = {}
        lines = ["ENVI"]
        for index in range(6):
            words = ["x" + noise(generator, "ab1.=% ", 8) + "y" for _ in range(generator.randint(1, 4))]
            value = generator.choice([", ", ",\n", ",\n "]).join(words)
            listed = generator.random() < 0.5
            fields[f"key {index}"] = value if listed else words[0]
            text = generator.choice(["", "\n"]) + blank() + f"{{{value}}}" if listed else words[0]
            lines += [f"{blank()}KEY_{index}{blank()}={blank()}{text}{blank()}"]
            lines += generator.choices(["", blank(), "; a = {", "; b = 1"], k=2)
        assert parse_header(Path("a.hdr"), "\n".join(lines)) == fields


@pytest.mark.parametrize("seed", SEEDS)
def test_any_header_gives_tidy_keys_or_names_its_file(seed):
    generator = random.Random(seed)
    for _ in range(1000):
        try:
            keys = list(parse_header(Path("a.hdr"), noise(generator, [*"={};,\n\n a", "lines"], 30)))
        except ValueError as error:
            assert str(error).startswith("a.hdr: ")
        else:
            assert all(key and key == key.strip() and not set(key) & set("={}\n") for key in keys)


@pytest.mark.parametrize("seed", SEEDS)
def test_class_names_come_back_from_an_envi_map(tmp_path, seed):
    generator = random.Random(seed)
    names = ["Cover = 50%", "; burnt", "lines = 9", *(noise(generator, "a;= %é", 6) + "z" for _ in range(38))]
    names = dict(enumerate(map(tidy, generator.sample(names, len(names))), 1))
    write_map(tmp_path / "a.hdr", np.arange(42).reshape(6, 7), class_names=names)
    assert metadata(read_scene(tmp_path / "a.hdr")).class_names == {0: "Unclassified"} | names


@pytest.mark.parametrize("seed", SEEDS)
def test_numbers_in_any_locale(seed):
    generator = random.Random(seed)
    for _ in range(300):
        value = Decimal(generator.randint(-(10**10), 10**10)) / 100
        group, point = generator.choice([",.", ".,", " ,", "'.", ("", "."), ("", ",")])
        text = f"{value:,.2f}".translate({ord(","): group, ord("."): point})
        wide = "".join(chr(ord(letter) + 0xFEE0) if letter != " " else letter for letter in text)
        assert cells.number(text) == cells.number(wide) == value


@pytest.mark.parametrize("seed", SEEDS)
def test_any_cell_is_a_label_or_is_refused(seed):
    generator = random.Random(seed)
    for _ in range(1000):
        try:
            label = cells.label(noise(generator, "019.,e-+ '?#a１²\u200b", 7), generator.random() < 0.5)
        except ValueError as error:
            assert str(error).startswith("the label ")
        else:
            assert label is None or (label >= 0 if isinstance(label, int) else label == tidy(label) != "")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_encoding_named(encoding):
    generator = random.Random(0)
    for _ in range(50):
        text = "row,col,label\n1,2," + noise(generator, "aé水Л,\n", 9)
        assert decode(text.encode(encoding), Path("a.csv")) == text


WESTERN = ["é", "abcdeé ", "àéèüñßøÉÖ", "€–’œ°µ²½%#/()0123456789"]
ALPHABETS = [*WESTERN, "лесводаЛ", "δάσοςΝ", "水体森林濕地", "ป่าน้ำ", "غابة", "🌲🌊a"]
STARTS = [
    "x;y;class\n",
    '"ROW","COL"\n',
    ",,,,,,\n;;;;;;\n",
    '{"type": [',
    "ENVI\n",
    "%s\nrow,col\n",
    "%s,x,y\n",
]


def odd_sheet(generator, letters):
    """Short, and with more digits and signs than words."""

    def word():
        return letters[-1] + noise(generator, letters, 7)

    count = generator.choice([1, 1, 2, 5, 200])
    lines = (f"{generator.randint(0, 999)},{generator.random():.4f},{word()}\n" for _ in range(count))
    return generator.choice(STARTS).replace("%s", word()) + "".join(lines)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_short_and_odd_sheets_in_unicode_keep_their_letters(encoding):
    generator = random.Random(1)
    for _ in range(500):
        text = odd_sheet(generator, generator.choice(ALPHABETS))
        assert decode(text.encode(encoding), Path("a.csv")) == text


@pytest.mark.parametrize("seed", SEEDS)
def test_short_and_odd_sheets_in_windows_1252_keep_their_letters(seed):
    generator = random.Random(seed)
    for _ in range(300):
        text = odd_sheet(generator, generator.choice(WESTERN)) + "1,2,é"
        with pytest.warns(UserWarning, match="Windows-1252"):
            assert decode(text.encode("cp1252"), Path("a.csv")) == text


def test_a_stray_nul_does_not_make_a_sheet_utf_16():
    text = "row,col,label\n1,2,é\0\n1,3,b\n"
    assert decode(text.encode(), Path("a.csv")) == text


def test_a_named_encoding_yields_only_to_a_byte_order_mark():
    text = "row,col,label\n1,2,水"  # In GBK it is valid UTF-8 too.
    for saved_as in ("gbk", "utf-8-sig", "utf-16"):
        assert decode(text.encode(saved_as), Path("a.csv"), "gbk") == text
    with pytest.raises(ValueError, match="'gkb' is unknown"):
        decode(b"a", Path("a.csv"), "gkb")


def test_very_long_lines(tmp_path):
    """A parser that backtracks would not finish these."""
    long = 10**6
    extra = f"{' ' * long}\na{' ' * long}b\n{';' * long}\nnote = {{\n{'a ' * long}\n}}\n"
    assert read_scene(envi(tmp_path, extra=extra)).shape == CUBE.shape
    assert cells.find_columns(["(" * long, "label"]) == {"label": 1}
    for label in ("1" * 100_000, "1" * 100_000 + "x", "1" + ",000" * 25_000):
        (tmp_path / "a.csv").write_text(f"row;col;label\n1;1;{label}\n")
        with pytest.raises(ValueError, match=r"line 2: the label has 10000. characters"):
            read_answers(tmp_path / "a.csv", CUBE)


def test_a_vast_header_is_refused(tmp_path):
    with open(envi(tmp_path), "r+b") as file:
        file.truncate(2**25)
    with pytest.raises(ValueError, match="limit for a header is 16 MiB"):
        read_scene(tmp_path / "a.hdr")
