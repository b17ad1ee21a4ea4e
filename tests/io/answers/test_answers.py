import json

import numpy as np
import pytest
import rasterio

from srland import Scene, read_answers, write_map, write_queries
from tests.io.files import CUBE, PLACE, geotiff

SCENE = Scene(np.where(np.arange(42).reshape(6, 7, 1) == 41, np.nan, CUBE), **PLACE)
SHEET = "row,col,label\n1,2,3\n4,0,\n5,5,?\n0,6,12\n"
EXPECTED = [[1, 2, 3], [5, 5, 0], [0, 6, 12]]


@pytest.fixture
def read(tmp_path):
    def read(content, name="a.csv", scene=SCENE, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_answers(tmp_path / name, scene, **options)

    return read


def rows(answers):
    return np.column_stack(answers[:2]).tolist()


SAVED = {
    **{encoding: SHEET.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "tabs": SHEET.replace(",", "\t").replace("\n", "\r\n"),
    "old mac": SHEET.replace("\n", "\r"),
    "decimal commas": "sep=;\nrow;col;label\n1,0;2,0;3,0\n5;5;0\n0;6;12\n",
    "floats": "row,col,label\n1.0,2.0,3.0\n4.0,0.0,nan\n5,5,0.0\n0,6,1.2e1\n",
    "untidy": 'Survey, May; labels\n\n,,\n Notes , " LABEL ",Column,ROW \n"a, b\nc", 3 ,2,1\n,,,\n\n,?,5,5\n'
    "x,12,6,0,,\n",
    "map coordinates": "X;Y;Class\n380075,5;5.819.955,0;3\n380165;5819835;?\n380195;5819985;12\n",
    "repeated": SHEET + "row,col,label\n1,2,3\n0,6,?\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_sheets_as_people_save_them(read, form):
    assert rows(read(SAVED[form])) == EXPECTED


def test_names_merge_and_follow_the_integers(read):
    answers = read("row,col,label\n0,0,Winter wheat\n0,1, winter  WHEAT\n0,2,2\n0,3,Forêt\n0,4,winterwheat\n")
    assert (list(answers.labels), answers.class_names) == ([4, 4, 2, 3, 4], {3: "Forêt", 4: "Winter wheat"})


def test_code_pages(read):
    with pytest.warns(UserWarning, match="is not Unicode.*if names look wrong"):
        read("row,col,label\n0,0,Forêt dégradée\n".encode() + "0,1,Forêt\n".encode("cp1252"))
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read("row,col,label\n0,0,Forêt\n".encode("cp1252")).class_names == {1: "Forêt"}
    assert read("row,col,label\n0,0,Лес\n".encode("cp1251"), encoding="cp1251").class_names == {1: "Лес"}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("1,2,4", r"row 1, col 2: \S+ line 2 says 3 but \S+ line 6 says 4"),
        ("6,0,1", "line 6: row 6, col 0 is off the scene"),
        ("-1,0,1\n0,7,1", "line 6: .*line 7: "),
        ("5,6,1", "line 6: the scene has no data"),
        ("2,2,2.5", "line 6: the label is '2.5'"),
        ("2,2,-1", "line 6: the label is -1"),
        ("2,,1", "line 6: col is ''"),
        (",,1", "line 6: there is a label but no place"),
        ('2,2,"1,000"', "could be 1 or 1000"),
        ("2,2,oak, young", "line 6: there are 4 cells"),
        ("2;2;1", "line 6: its cells"),
        ("2,2,#REF!", "spreadsheet error"),
        ('2,2,"oak\nx', "quote on line 6 never closes"),
        ('2,2,"oak\n3,3,ash', "quote on line 6 never closes"),
    ],
)
def test_slips_are_reported_with_their_line(read, lines, message):
    with pytest.raises(ValueError, match=message):
        read(SHEET + lines + "\n", strict=True)


def test_a_sheet_that_cannot_be_placed(read):
    with pytest.raises(ValueError, match="no header with `label`"):
        read("1,2,3\n")
    with pytest.raises(ValueError, match="no map coordinates"):
        read("x,y,label\n1,2,3\n", scene=CUBE)
    with pytest.raises(ValueError, match="x and y are not at row 1, col 2"):
        read("row,col,x,y,label\n1,2,380175,5819955,3\n")


@pytest.mark.parametrize("kept", [("row", "col"), ("x", "y"), ("longitude", "latitude"), None])
def test_a_query_sheet_comes_back_by_any_of_its_places(tmp_path, read, kept):
    write_queries(tmp_path / "ask.csv", [[1, 2], [5, 0]], SCENE)
    header, *lines = (line.split(",") for line in (tmp_path / "ask.csv").read_text().splitlines())
    assert header == ["row", "col", "label", "x", "y", "longitude", "latitude"]
    np.testing.assert_allclose(
        [float(cell) for cell in lines[0][3:]], [380075, 5819955, 13.2326, 52.5165], atol=1e-3
    )
    for line in lines:
        line[2] = "7"
    table = [
        [cell for name, cell in zip(header, line, strict=True) if name in (*(kept or header), "label")]
        for line in (header, *lines)
    ]
    assert rows(read("\n".join(map(",".join, table)))) == [[1, 2, 7], [5, 0, 7]]


@pytest.mark.parametrize("scene", [SCENE, CUBE, Scene(CUBE, transform=PLACE["transform"])])
def test_geojson_queries_come_back_and_may_be_moved(tmp_path, read, scene):
    write_queries(tmp_path / "ask.geojson", [[1, 2], [5, 0], [3, 3]], scene)
    document = json.loads((tmp_path / "ask.geojson").read_text())
    first, second, third = document["features"]
    first["properties"]["label"] = 4.0
    second["properties"]["label"] = "5"
    third["properties"]["label"] = None
    second["geometry"] = third["geometry"]
    assert rows(read(json.dumps(document), "a.geojson", scene)) == [[1, 2, 4], [3, 3, 5]]


def test_coordinates_are_not_taken_for_pixels(tmp_path, read):
    write_queries(tmp_path / "ask.geojson", [[1, 2]], SCENE)
    with pytest.raises(ValueError, match="the scene has none"):
        read((tmp_path / "ask.geojson").read_text(), "a.geojson", CUBE)


def test_longitudes_past_180(read):
    scene = Scene(CUBE, crs=rasterio.CRS.from_epsg(4326), transform=rasterio.Affine(1, 0, 177, 0, -1, 10))
    assert rows(read("lon,lat,label\n-178.5,8.5,1\n178.5,8.5,2\n", scene=scene)) == [[1, 4, 1], [1, 1, 2]]


def test_rasters_that_name_a_class_differently(tmp_path):
    for name in ("oak", "ash"):
        write_map(tmp_path / f"{name}.tif", np.eye(6, 7, dtype=int), class_names={1: name})
    with pytest.raises(ValueError, match="calls class 1 'oak', and an earlier raster 'ash'"):
        read_answers(sorted(tmp_path.glob("*.tif")), SCENE)


def ring(top, bottom, left, right):
    corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    return [(380000 + 30 * column, 5820000 - 30 * row) for column, row in corners]


def polygons(*shapes):
    features = [
        {
            "type": "Feature",
            "properties": {"Label": label},
            "geometry": {"type": "Polygon", "coordinates": rings},
        }
        for label, *rings in shapes
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}, indent=1)


def test_polygons(read):
    holed = (1, ring(-2, 3, 0, 3), ring(1, 2, 1, 2))
    speck = (2, ring(4.1, 4.2, 4.1, 4.2))
    expected = [[row, column, 1] for row in range(3) for column in range(3) if (row, column) != (1, 1)]
    assert rows(read(polygons(holed, speck), "a.geojson")) == [*expected, [4, 4, 2]]
    with pytest.warns(UserWarning, match="1 labelled pixels lie on no-data"):
        assert rows(read(polygons((1, ring(5, 6, 5, 7))), "a.geojson")) == [[5, 5, 1]]
    with pytest.raises(ValueError, match=r"feature 2, line \d+: the polygon is off the scene"):
        read(polygons(speck, (1, ring(9, 12, 0, 3))), "a.geojson", strict=True)
    with pytest.raises(ValueError, match=r"feature 1.* says 1 but .*feature 2.* says 3"):
        read(polygons(holed, (3, ring(2, 4, 2, 4))), "a.geojson", strict=True)


def test_a_raster_and_a_sheet_together(tmp_path):
    raster = np.zeros((6, 7), np.uint8)
    raster[3, 3] = 9
    (tmp_path / "a.csv").write_text(SHEET)
    assert rows(read_answers([tmp_path / "a.csv", geotiff(tmp_path / "a.tif", raster)], SCENE)) == [
        *EXPECTED,
        [3, 3, 9],
    ]
    with pytest.raises(ValueError, match="transposed"):
        read_answers(geotiff(tmp_path / "a.tif", raster.T), SCENE)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", SHEET.encode("utf-16")),
        ("a.csv", b"row;col;label\n1;2;?\n"),
        ("a.csv", b"row,col,label,note\n1,2,,gate locked\n"),
        ("a.csv", b"something else"),
        ("a.csv", b"Gate code 12\nrow,col,label\n1,1,\n"),
        ("a.geojson", polygons((1, ring(0, 1, 0, 1))).encode()),
    ],
)
def test_queries_replace_only_a_blank_sheet(tmp_path, name, content):
    write_queries(tmp_path / name, [[1, 1]], SCENE)
    write_queries(tmp_path / name, [[2, 2]], SCENE)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(FileExistsError, match="not overwritten"):
        write_queries(tmp_path / name, [[3, 3]], SCENE)
    assert (tmp_path / name).read_bytes() == content
