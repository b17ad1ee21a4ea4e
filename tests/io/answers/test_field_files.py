"""What devices and programs add to people's answers, and what they do to their letters."""

import json
import shutil
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely

from srland import Scene, read_answers
from srland._io.scenes.labels import LabelRaster
from tests.io.files import CUBE, PLACE, geotiff
from tests.io.vectors import UTM, box, in_crs, point, vector

SCENE = Scene(CUBE, **PLACE)
CHINESE = ["水体", "林地"]


def said(path, **options):
    _, labels, names = read_answers(path, SCENE, **options)
    return [names.get(label, label) for label in labels.tolist()]


def places(path, names, notes=(), encoding="utf-8", declared="UTF-8"):
    parts = []
    for index, name in enumerate(names):
        spot = in_crs(point(*divmod(index, 7)), "EPSG:4326")
        note = notes[index] if notes else ""
        parts.append(
            f'<wpt lon="{spot.x}" lat="{spot.y}"><name>{name}</name><desc><![CDATA[{note}]]></desc></wpt>'
            if path.suffix == ".gpx"
            else f"<Placemark><name>{name}</name><description><![CDATA[{note}]]></description>"
            f"<Point><coordinates>{spot.x},{spot.y}</coordinates></Point></Placemark>"
        )
    outer = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}</Document></kml>'
    outer = '<gpx version="1.1" creator="a">{}</gpx>' if path.suffix == ".gpx" else outer
    content = f'<?xml version="1.0" encoding="{declared}"?>\n{outer.format("".join(parts))}'.encode(encoding)
    if path.suffix == ".kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", content)
    else:
        path.write_bytes(content)
    return path


@pytest.mark.parametrize("ending", ["kml", "gpx"])
def test_a_note_in_html_is_what_it_shows(tmp_path, ending):
    notes = {
        "<div>oak</div>": "oak",
        '<p style="a:b"><b>o</b>ak<br/></p><style>p {}</style>': "oak",
        "oak&nbsp;&amp; ash": "oak & ash",
        "<div>2</div>": 2,
        "scrub <5 m": "scrub <5 m",
        "<div><br></div>": None,
        "&nbsp;": None,
    }
    path = places(tmp_path / f"a.{ending}", [f"Q00{index}" for index in range(len(notes))], list(notes))
    assert said(path) == said(path, label_field="desc" if ending == "gpx" else "description")
    assert said(path) == list(filter(None, notes.values()))


@pytest.mark.parametrize(
    "automatic",
    [
        ["Polígono sin título", "Unbenanntes Polygon", "Untitled Placemark", "Repère sans titre"],
        [
            "Метка без названия",
            "未命名多边形",
            "無題 - 目印",
            "Naamloze plaatsmarkering",
            "Marcador sem título",
        ],
        ["Point 7", "WPT001", "Punkt 3", "Placemark", "Line 2", "Dropped pin"],
        ["098", "099", "100", "101"],
        ["1041", "1057"],
    ],
)
def test_names_that_nobody_typed_are_no_classes(tmp_path, automatic):
    with pytest.warns(UserWarning, match=f"{len(automatic)} places have no name of their own"):
        assert said(places(tmp_path / "a.kml", ["oak", *automatic, "2"])) == ["oak", 2]


def test_running_numbers_and_class_codes_are_told_apart(tmp_path):
    assert said(places(tmp_path / "a.gpx", ["311", "312", "311", "oak"])) == [311, 312, 311, "oak"]
    assert said(places(tmp_path / "a.gpx", ["Q001 oak", "211", "100", "101"], ["", "", "ash", ""])) == [
        "oak",
        211,
        "ash",
    ]
    with pytest.raises(ValueError, match="only count its places"):
        said(places(tmp_path / "a.gpx", ["100", "101"]))
    with pytest.warns(UserWarning, match="'water 1', 'water 2' are different classes"):
        said(places(tmp_path / "a.kml", ["water 1", "water 2", "oak"]))


@pytest.mark.parametrize("ending", ["gpx", "kml", "kmz"])
@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("utf-16", "UTF-16"), ("utf-16-be", "UTF-16"), ("utf-8", "utf-16"), ("gbk", "GBK"), ("gbk", "gb2312")],
)
def test_places_in_other_encodings(tmp_path, ending, encoding, declared):
    assert said(places(tmp_path / f"a.{ending}", [*CHINESE, "濕地"], (), encoding, declared)) == [
        *CHINESE,
        "濕地",
    ]


def test_places_in_an_encoding_that_they_do_not_declare(tmp_path):
    assert said(places(tmp_path / "a.gpx", CHINESE, (), "gbk"), encoding="gbk") == CHINESE
    with pytest.warns(UserWarning, match="give its encoding"):
        assert said(places(tmp_path / "a.gpx", ["Forêt", "Pré"], (), "cp1252")) == ["Forêt", "Pré"]


def test_a_shapefile_that_names_no_code_page(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    path = vector(folder / "a.shp", [point(0, 0), point(1, 1)], options={"encoding": "GBK"}, label=CHINESE)
    assert said(path) == CHINESE
    path.with_suffix(".cpg").unlink()
    for source in (path, shutil.make_archive(tmp_path / "a", "zip", folder)):
        with pytest.warns(UserWarning, match="give its encoding"):
            said(source)
        assert said(source, encoding="gbk") == CHINESE


def test_reading_a_gml_leaves_nothing_beside_it(tmp_path):
    path = vector(tmp_path / "a.gml", [point(0, 0)], UTM, label=["oak"])
    path.with_suffix(".xsd").unlink()
    assert said(path) == ["oak"] and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["a.xlsx", "a.ods"])
def test_a_workbook_with_its_notes_first(tmp_path, name):
    pyogrio.raw.write(tmp_path / name, None, [np.array(["Second trip"], object)], ["Read me"], layer="Notes")
    columns = [np.array(values) for values in ([0, 1], [2, 3], [4, 5])]
    pyogrio.raw.write(tmp_path / name, None, columns, ["row", "col", "label"], layer="Answers", append=True)
    assert said(tmp_path / name) == [4, 5]


def test_a_table_from_earth_engine(tmp_path):
    def cell(shape, system="EPSG:4326", **more):
        return (
            '"' + json.dumps(shapely.geometry.mapping(in_crs(shape, system)) | more).replace('"', '""') + '"'
        )

    named = {"crs": {"type": "name", "properties": {"name": "EPSG:3857"}}}
    lines = [
        f"0,1,,,{cell(box(0, 2, 0, 2), geodesic=False)}",
        f"1,2,,,{cell(point(3, 3), 'EPSG:3857', **named)}",
    ]
    lines.append('2,3,5,5,"{""type"":""MultiPoint"",""coordinates"":[]}"')
    path = tmp_path / "a.csv"
    path.write_text("\n".join(["system:index,class,row,col,.geo", *lines]))
    answers = read_answers(path, SCENE)
    assert dict(zip(map(tuple, answers.pixels.tolist()), answers.labels, strict=True)) == {
        **dict.fromkeys(np.ndindex(2, 2), 1),
        (3, 3): 2,
        (5, 5): 3,
    }
    path.write_text(f'class,.geo\n1,{cell(box(0, 2, 0, 2))[:60]}"')
    with pytest.raises(ValueError, match="line 2: its GeoJSON is malformed"):
        read_answers(path, SCENE)


def with_table(folder, columns, values=(1, 2, 3), binning=""):
    """`columns` is {name: (GDAL's code for its use, cells)}."""
    fields = "".join(
        f'<FieldDefn index="{index}"><Name>{name}</Name><Type>{1 + isinstance(cells[0], str)}</Type>'
        f"<Usage>{use}</Usage></FieldDefn>"
        for index, (name, (use, cells)) in enumerate(columns.items())
    )
    rows = zip(*(cells for _, cells in columns.values()), strict=True)
    body = "".join(
        f'<Row index="{index}">{"".join(f"<F>{cell}</F>" for cell in row)}</Row>'
        for index, row in enumerate(rows)
    )
    (folder / "a.tif.aux.xml").unlink(missing_ok=True)
    geotiff(folder / "a.tif", np.resize(np.uint8(values), (6, 7)))
    (folder / "a.tif.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1"><GDALRasterAttributeTable {binning}>{fields}{body}'
        "</GDALRasterAttributeTable></PAMRasterBand></PAMDataset>"
    )
    return LabelRaster(folder / "a.tif")


NAMES = {"category": (0, ["water", "oak", "crop"])}


@pytest.mark.parametrize(
    ("columns", "binning"),
    [
        ({"ID": (0, [1, 2, 3])}, ""),
        ({"OID": (0, [0, 1, 2]), "Count": (0, [7, 8, 9]), "GRIDCODE": (0, [1, 2, 3])}, ""),
        ({"ID": (0, [0, 1, 2]), "Pixel value": (0, [1, 2, 3])}, ""),
        ({"a": (3, [1, 2, 3]), "b": (4, [1, 2, 3])}, ""),
        ({"a": (3, [1, 2, 3]), "b": (4, [2, 3, 4])}, ""),
        ({"a": (3, [0.5, 1.5, 2.5]), "b": (4, [1.5, 2.5, 3.5])}, ""),
        ({"Classvalue": (0, [2, 3, 4]), "Value": (5, [1, 2, 3])}, ""),
        ({"ID": (0, [1, 2, 3]), "a": (2, NAMES["category"][1]), "b": (2, ["wet", "dry", "dry"])}, ""),
        ({"anything": (5, [1, 2, 3])}, ""),
        ({"Histogram": (1, [7, 8, 9])}, 'Row0Min="1" BinSize="1"'),
    ],
)
def test_an_attribute_table_names_each_value(tmp_path, columns, binning):
    assert with_table(tmp_path, columns | NAMES, binning=binning).class_names() == {
        1: "water",
        2: "oak",
        3: "crop",
    }


def test_a_table_that_does_not_say_its_values_is_not_guessed_at(tmp_path):
    for columns in (NAMES, {"LC_2020": (0, [1, 2, 3])} | NAMES):
        with pytest.warns(UserWarning, match="class names of .* are left out"):
            assert with_table(tmp_path, columns).class_names() == {}
    for columns in (NAMES, {"a": (3, [0, 1, 2]), "b": (4, [1, 2, 3])} | NAMES):
        with pytest.warns(UserWarning, match="they may be shifted"):
            assert with_table(tmp_path, columns, (1, 2)).class_names() == {}
    repeated = {"Value": (0, [1, 2, 2]), "Land Cover Class": (0, ["water", "oak", "oak"])}
    assert with_table(tmp_path, repeated, (1, 2)).class_names() == {1: "water", 2: "oak"}
    listed = {"Class_Names": (2, ["Unclassified", "water", "oak"])}
    assert with_table(tmp_path, listed, (0, 1, 2)).class_names() == {1: "water", 2: "oak"}
