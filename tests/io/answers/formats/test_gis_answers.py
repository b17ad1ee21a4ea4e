"""Training data as a GIS, a spreadsheet or a hand-held GPS keeps it."""

import itertools
import json
import random
import shutil
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import rasterio.warp
import shapely

from srland import Scene, read_answers, read_mask, write_map, write_queries
from srland._io.answers.class_names import lookalikes
from tests.io.files import CUBE, PLACE, geotiff
from tests.io.vectors import UTM, box, in_crs, point, vector

SCENE = Scene(np.where(np.arange(42).reshape(6, 7, 1) == 41, np.nan, CUBE), **PLACE)


def labelled(answers):
    return {
        tuple(pixel): answers.class_names.get(label, label)
        for pixel, label in zip(*(array.tolist() for array in answers[:2]), strict=True)
    }


def text(path, content):
    path.write_text(content, encoding="utf-8")
    return path


SHAPES = [box(0, 1, 0, 2), box(3, 4, 4, 5)]
NAMES = ["Forêt", "水"]
EXPECTED = {(0, 0): "Forêt", (0, 1): "Forêt", (3, 4): "水"}


@pytest.mark.parametrize("crs", ["EPSG:4326", UTM, "EPSG:3035"])
@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.fgb", "a.geojson", "a.gml"])
def test_polygons_in_any_format_and_crs(tmp_path, name, crs):
    path = vector(tmp_path / name, SHAPES, crs, Class=NAMES)
    assert labelled(read_answers(path, SCENE)) == EXPECTED
    assert np.argwhere(read_mask(path, SCENE)).tolist() == list(map(list, EXPECTED))


@pytest.mark.parametrize("crs", ["EPSG:4326", UTM])
def test_a_shapefile_that_is_zipped_or_lacks_parts(tmp_path, crs):
    folder = tmp_path / "in" / "folder"
    folder.mkdir(parents=True)
    path = vector(folder / "a.shp", SHAPES, crs, label=NAMES)
    assert (
        labelled(read_answers(shutil.make_archive(tmp_path / "b", "zip", folder.parent), SCENE)) == EXPECTED
    )
    for part in (".prj", ".cpg"):
        path.with_suffix(part).unlink()
        assert labelled(read_answers(path, SCENE)) == EXPECTED
    path.with_suffix(".shx").unlink()
    with pytest.raises(ValueError, match=r"a\.shx"):
        read_answers(path, SCENE)


@pytest.mark.parametrize("part", [".shp", ".dbf"])
def test_a_cut_short_shapefile_is_refused(tmp_path, part):
    path = vector(tmp_path / "a.shp", SHAPES, label=NAMES).with_suffix(part)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match=r"cut short|damaged"):
        read_answers(tmp_path / "a.shp", SCENE)


def test_the_label_field(tmp_path):
    path = vector(tmp_path / "a.shp", SHAPES, land_cover=NAMES, code=[7, 9])
    with pytest.raises(ValueError, match=r"no `label` column; it has land_cover, code\. .*--label-field"):
        read_answers(path, SCENE)
    more = text(tmp_path / "b.csv", "row,col,label\n5,0,水\n")
    assert labelled(read_answers([path, more], SCENE, label_field="Land_cover_2020")) == EXPECTED | {
        (5, 0): "水"
    }
    assert list(read_answers(path, SCENE, label_field="code").labels) == [7, 7, 9]
    for wrong in (path, more):
        with pytest.raises(ValueError, match="no `typo` column; it has"):
            read_answers(wrong, SCENE, label_field="typo")
    with pytest.raises(ValueError, match="it has x, y, crop"):
        read_answers(text(more, "x;y;crop\n1;2;3\n"), SCENE)


@pytest.mark.parametrize(
    ("ids", "names"), [("class_id", "class_name"), ("MC_ID", "MC_name"), ("label", "class")]
)
def test_ids_keep_their_names(tmp_path, ids, names):
    path = vector(tmp_path / "a.gpkg", SHAPES, **{ids: [9, 2], names: NAMES, "site_name": ["north", "south"]})
    sheet = text(tmp_path / "a.csv", f"row,col,{ids},{names}\n5,0,4,sand\n5,1,水,\n")
    answers = read_answers([path, sheet], SCENE, label_field=ids)
    assert (list(answers.labels), answers.class_names) == ([9, 9, 2, 4, 2], {9: "Forêt", 2: "水", 4: "sand"})


def test_a_class_numbered_zero_is_not_lost_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="numbers 'Forêt' 0"):
        assert (
            labelled(
                read_answers(vector(tmp_path / "a.gpkg", SHAPES, class_id=[0, 1], class_name=NAMES), SCENE)
            )
            == EXPECTED
        )
    for path in (
        vector(tmp_path / "b.gpkg", SHAPES, label=[0, 1]),
        geotiff(tmp_path / "a.tif", np.eye(6, 7, dtype="u1"), nodata=255),
    ):
        with pytest.warns(UserWarning, match="if 0 is a class, keep it by adding 1"):
            read_answers(path, SCENE)


def test_layers(tmp_path):
    path = tmp_path / "a.gpkg"
    for shape, name in zip(SHAPES, NAMES, strict=True):
        vector(path, [shape], options={"layer": name}, label=[1])
    vector(path, [box(0, 6, 0, 7)], options={"layer": "area"}, size=[1])
    with pytest.warns(UserWarning, match="has the layers Forêt, 水, and all are read"):
        assert len(read_answers(path, SCENE).labels) == 3
    assert labelled(read_answers(f"{path}:水", SCENE)) == {(3, 4): 1}
    assert labelled(read_answers(f"{path}:水", SCENE, label_field="layer")) == {(3, 4): "水"}
    assert read_mask(f"{path}:area", SCENE).all()
    with pytest.raises(ValueError, match="no layer 'sea'; it has "):
        read_answers(f"{path}:sea", SCENE)


@pytest.mark.parametrize("name", ["a.xlsx", "a.ods"])
def test_workbooks(tmp_path, name):
    rows = [
        ("Survey", None, None),
        (None,) * 3,
        ("Row", "Col", "Label"),
        ("1", "2", "oak"),
        ("4", "0", "2.5"),
    ]
    for count, sheet in ((4, "good"), (5, "bad"), (1, "notes")):
        columns = [np.array(column, object) for column in zip(*rows[:count], strict=True)]
        pyogrio.raw.write(tmp_path / name, None, columns, ["a", "b", "c"], layer=sheet, append=count != 4)
    assert labelled(read_answers(f"{tmp_path / name}:good", SCENE)) == {(1, 2): "oak"}
    with pytest.raises(ValueError, match=r"line 6: the label is '2\.5'"):
        read_answers(f"{tmp_path / name}:bad", SCENE)


@pytest.mark.parametrize(("crs", "prefix"), [("EPSG:4326", ""), (UTM, ""), ("EPSG:3857", "SRID=3857;")])
def test_wkt_in_a_sheet(tmp_path, crs, prefix):
    shapes = shapely.segmentize(SHAPES[0], 1e-3), point(3, 4)
    lines = "".join(
        f'"{prefix}{in_crs(shape, crs).wkt}",{name}\n' for shape, name in zip(shapes, NAMES, strict=True)
    )
    assert labelled(read_answers(text(tmp_path / "a.csv", f"WKT,class\n{lines}"), SCENE)) == EXPECTED


def test_a_point_moved_in_a_gis_outranks_its_row(tmp_path):
    lines = f"{in_crs(point(3, 3), UTM).wkt},1,1,7\n{in_crs(point(2, 2), 'EPSG:3857').wkt},2,2,8\n"
    assert labelled(read_answers(text(tmp_path / "a.csv", f"WKT,row,col,label\n{lines}"), SCENE)) == {
        (3, 3): 7,
        (2, 2): 8,
    }


def gpx(path, *contents):
    places = (in_crs(point(1, column), "EPSG:4326") for column in range(len(contents)))
    points = "".join(
        f'<wpt lat="{place.y}" lon="{place.x}">{content}</wpt>'
        for place, content in zip(places, contents, strict=True)
    )
    track = '<trk><name>walk</name><trkseg><trkpt lat="52" lon="13"/></trkseg></trk>'
    return text(path, f'<?xml version="1.0"?><gpx version="1.1" creator="a">{points}{track}</gpx>')


def test_waypoints_by_name_unless_the_names_only_count(tmp_path):
    path = gpx(tmp_path / "a.gpx", "<name>oak</name><cmt>12-MAY</cmt>", "<name>ash</name>")
    assert labelled(read_answers(path, SCENE)) == {(1, 0): "oak", (1, 1): "ash"}
    gpx(path, *(f"<name>00{number}</name><cmt>oak</cmt>" for number in (1, 2, 3)))
    with pytest.raises(ValueError, match=r"only count its places.*it has name, cmt\."):
        read_answers(path, SCENE)
    assert set(labelled(read_answers(path, SCENE, label_field="cmt")).values()) == {"oak"}


def test_kml_by_name_field_or_folder(tmp_path):
    def folder(shape, name):
        ring = " ".join(f"{x},{y},0" for x, y in in_crs(shape, "EPSG:4326").exterior.coords)
        ring = f"<LinearRing><coordinates>{ring}</coordinates></LinearRing>"
        data = f'<ExtendedData><Data name="Cover"><value>{name}?</value></Data></ExtendedData>'
        area = f"<MultiGeometry><Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon></MultiGeometry>"
        return f"<Folder><name>{name}!</name><Placemark><name>{name}</name>{data}{area}</Placemark></Folder>"

    content = "".join(map(folder, SHAPES, NAMES))
    path = text(
        tmp_path / "a.kml",
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{content}</Document></kml>',
    )
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.write(path, "doc.kml")
    assert (
        labelled(read_answers(path, SCENE)) == labelled(read_answers(tmp_path / "a.kmz", SCENE)) == EXPECTED
    )
    for field, mark in (("cover", "?"), ("layer", "!")):
        assert labelled(read_answers(path, SCENE, label_field=field)) == {
            pixel: name + mark for pixel, name in EXPECTED.items()
        }


def fill_in_geopackage(path):
    with closing(sqlite3.connect(path)) as file, file:
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
            file.create_function(name, 1, bool)
        file.execute("UPDATE queries SET label = 'oak' WHERE row = 1")


def editing(old, new):
    return lambda path: path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    ("name", "fill_in"),
    [
        ("a.gpkg", fill_in_geopackage),
        ("a.gpx", editing("Q001", "oak")),
        ("a.gpx", editing("Q001", "Q001 oak")),
        ("a.gpx", editing("</name>", "</name><cmt>oak</cmt>")),
        ("a.gpx", editing("</name>", "</name><desc>oak</desc>")),
        ("a.kml", editing("Q001", "oak")),
        ("a.kml", editing("Q001</name>", "Q001</name><description>oak</description>")),
        ("a.kml", editing("</SchemaData>", '<SimpleData name="label">oak</SimpleData></SchemaData>')),
    ],
)
def test_queries_go_out_and_come_back(tmp_path, name, fill_in):
    path = tmp_path / name
    write_queries(path, [[4, 4]], SCENE)
    write_queries(path, [[1, 2], [5, 0], [3, 3]], SCENE)
    assert not labelled(read_answers(path, SCENE))
    fill_in(path)
    assert labelled(read_answers(path, SCENE)) == {(1, 2): "oak"}
    with pytest.raises(FileExistsError, match="not overwritten"):
        write_queries(path, [[4, 4]], SCENE)
    assert [file.name for file in tmp_path.iterdir()] == [name]


def test_queries_for_a_scene_with_no_place(tmp_path):
    write_queries(tmp_path / "a.gpkg", [[1, 2]], CUBE)
    fill_in_geopackage(tmp_path / "a.gpkg")
    write_queries(tmp_path / "a.geojson", [[1, 2]], CUBE)
    editing('""', '"oak"')(tmp_path / "a.geojson")
    for scene in (CUBE, SCENE):  # A later release may find the same file's coordinates.
        for name in ("a.gpkg", "a.geojson"):
            assert labelled(read_answers(tmp_path / name, scene)) == {(1, 2): "oak"}
    with pytest.raises(ValueError, match="needs a scene with a coordinate system"):
        write_queries(tmp_path / "a.gpx", [[1, 2]], CUBE)


def roi_text(regions, columns="  ID  X  Y  B1", line="{id} {x1} {y1} 0.5", size="7 x 6"):
    header = "".join(
        f";\n; ROI name: {name}\n; ROI npts: {len(pixels)}\n" for name, pixels in regions.items()
    )
    lines = [
        "".join(
            line.format(
                id=number, x0=x, y0=y, x1=x + 1, y1=y + 1, east=380000 + 30 * x, north=5820000 - 30 * y
            )
            + "\n"
            for number, (y, x) in enumerate(pixels, 1)
        )
        for pixels in regions.values()
    ]
    return f"; Number of ROIs: {len(regions)}\n; File Dimension: {size}\n{header};{columns}\n" + "\n".join(
        lines
    )


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"columns": " File X, File Y, B1", "line": "{x0}, {y0}, 7"},
        {
            "columns": " ID X Y Map X Map Y Lat Lon B1",
            "line": "{id} 99 99 {east} {north} 52 13 7",
            "size": "500 x 500",
        },
    ],
)
def test_envi_regions_as_text(tmp_path, form):
    generator = random.Random(0)
    for _ in range(10):
        expected = {
            divmod(index, 7): generator.choice(["oak: old", "ash"])
            for index in generator.sample(range(41), 9)
        }
        regions = {
            name: [pixel for pixel in expected if expected[pixel] == name]
            for name in ("oak: old", "none", "ash")
        }
        content = roi_text(regions, **form).replace("ash", "ash [Red] 4 points")
        assert labelled(read_answers(text(tmp_path / "a.txt", content), SCENE)) == expected
        with pytest.raises(ValueError, match="cut short"):
            read_answers(text(tmp_path / "a.txt", content.rstrip().rpartition("\n")[0]), SCENE)


def test_envi_regions_drawn_on_another_image(tmp_path):
    with pytest.raises(ValueError, match=r"was drawn on has shape \(9, 7\)"):
        read_answers(text(tmp_path / "a.txt", roi_text({"oak": [(1, 1)]}, size="7 x 9")), SCENE)


@pytest.mark.parametrize("system", ["none", PLACE["crs"].to_wkt()])
def test_envi_regions_as_xml(tmp_path, system):
    def coordinates(shape):
        numbers = shapely.get_coordinates(shape if system == "none" else in_crs(shape, UTM)).ravel()
        return f"<Coordinates>{' '.join(map(str, numbers))}</Coordinates>"

    rings = "".join(
        f"<{tag}><LinearRing>{coordinates(shape)}</LinearRing></{tag}>"
        for tag, shape in (("Exterior", box(0, 1, 0, 3)), ("Interior", box(0.2, 0.8, 2.2, 2.8)))
    )
    shapes = f"<Polygon>{rings}</Polygon>", f"<Point>{coordinates(point(3, 4))}</Point>"
    regions = "".join(
        f'<Region name="{name}"><GeometryDef><CoordSysStr>{system}</CoordSysStr>{shape}'
        "</GeometryDef></Region>"
        for shape, name in zip(shapes, NAMES, strict=True)
    )
    path = text(tmp_path / "a.xml", f'<RegionsOfInterest version="1.1">{regions}</RegionsOfInterest>')
    assert labelled(read_answers(path, SCENE)) == EXPECTED
    listed = '<Region name="oak"><PixelDef><Coordinates>6 1 2 3</Coordinates></PixelDef></Region>'
    with pytest.warns(UserWarning, match="read as column, row"):
        answers = read_answers(text(path, f"<RegionsOfInterest>{listed}</RegionsOfInterest>"), SCENE)
    assert labelled(answers) == {(1, 6): "oak", (3, 2): "oak"}


def test_an_untidy_set_gives_one_warning(tmp_path):
    shapes = [
        *SHAPES,
        box(9, 12, 0, 3),
        point(-4, 2),
        point(5, 6),
        None,
        box(0, 2, 1, 2),
        shapely.LineString([(0, 0), (2, 2)]),
    ]
    path = vector(tmp_path / "a.gpkg", shapes, label=[*NAMES, "sand", "水", "ice", "水", "水", "水"])
    with pytest.warns(UserWarning) as caught:
        assert labelled(read_answers(path, SCENE)) == {(0, 0): "Forêt", (1, 1): "水", (3, 4): "水"}
    (message,) = (str(warning.message) for warning in caught)
    for part in (
        "2 features off the scene",
        "1 feature on no-data",
        "1 feature with no place",
        "1 feature neither",
    ):
        assert part in message
    assert "1 pixel claimed by two classes" in message and message.endswith(
        "lost altogether: classes 'ice', 'sand'"
    )
    with pytest.raises(ValueError, match="feature 3: the polygon is off the scene"):
        read_answers(path, SCENE, strict=True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("lon,lat,label\n52.5165,13.2326,1", "longitude and latitude seem to be swapped"),
        ("lon,lat,label\n-13.2326,52.5165,1", "wrong sign"),
        ("x,y,label\n5819955,380075,1", "x and y seem to be swapped"),
        ("x,y,label\n13.2326,52.5165,1", "name them longitude and latitude"),
        ("lon,lat,label\n380075,5819955,1", "seem to be in the scene's system"),
        ("WKT,label\nPOINT (1473046 6894059),1", "not degrees, but seem to be in EPSG:3857"),
        ("WKT,label\nPOINT (4540000 3270000),1", "not degrees"),
        ("lon,lat,label\n13.2326,53.5165,1", "about 111 km"),
        ("row,col,label\n6,1,1", "rows and columns seem to be swapped"),
        ("row,col,label\n5,6,1", "no-data or mask may be wrong"),
    ],
)
def test_when_nothing_is_left_the_error_names_the_cause(tmp_path, content, cause):
    with pytest.raises(ValueError, match=f"no answer is left: .*{cause}"):
        read_answers(text(tmp_path / "a.csv", content), SCENE)


@pytest.mark.parametrize("seed", range(4))
def test_polygons_that_do_not_overlap_never_conflict(tmp_path, seed):
    """Strips and specks, with edges through pixel centres and corners that meet in mid-edge."""
    generator = np.random.default_rng(seed)
    rows = [0, *np.sort(generator.choice(np.arange(1, 20) / 4, 4, replace=False)), 5]
    shapes = []
    for top, bottom in itertools.pairwise(rows):
        columns = [0, *np.sort(generator.choice(np.arange(1, 28) / 4, 5, replace=False)), 7]
        shapes += [box(top, bottom, *span) for span in itertools.pairwise(columns)]
    labels = 1 + np.arange(len(shapes)) % 2
    for crs in (UTM, "EPSG:4326"):
        answers = labelled(
            read_answers(vector(tmp_path / "a.gpkg", shapes, crs, label=labels), SCENE, strict=True)
        )
        for (row, column), label in answers.items():
            assert (
                min(shapely.distance(point(row, column), np.array(shapes)[labels == label])) < 0.01
                or row == 5
            )
        assert len([pixel for pixel in answers if pixel[0] < 5]) == 35


def test_a_polygon_far_larger_than_the_scene(tmp_path):
    north = float(in_crs(point(2.5, 3), "EPSG:4326").y)
    ring = [[-170, north], [170, north], [170, -80], [-170, -80], [-170, north]]
    mask = read_mask(text(tmp_path / "a.json", json.dumps({"type": "Polygon", "coordinates": [ring]})), SCENE)
    assert (mask == (np.indices((6, 7))[0] >= 3)).all()


LABELS = np.uint8(np.arange(42).reshape(6, 7) % 5 * (np.arange(7) < 6))


@pytest.mark.parametrize(
    ("crs", "transform", "shape"),
    [
        (UTM, (10, 0, 380000, 0, -10, 5820000), (18, 21)),
        (UTM, (30, 0, 379700, 0, -30, 5820300), (40, 40)),
        (UTM, (30, 0, 380000, 0, 30, 5819820), (6, 7)),
        ("EPSG:4326", (1e-4, 0, 13.22, 0, -1e-4, 52.52), (80, 200)),
    ],
)
def test_a_label_raster_on_another_grid(tmp_path, crs, transform, shape):
    values = np.zeros(shape, np.uint8)
    transform = rasterio.Affine(*transform)
    rasterio.warp.reproject(
        LABELS, values, PLACE["transform"], src_crs=UTM, dst_transform=transform, dst_crs=crs
    )
    path = geotiff(tmp_path / "a.tif", values, crs=crs, transform=transform)
    assert labelled(read_answers(path, SCENE)) == {
        tuple(pixel): LABELS[tuple(pixel)] for pixel in np.argwhere(LABELS)
    }
    assert (read_mask(path, SCENE) == (LABELS > 0)).all()


def test_specks_of_a_finer_raster_count_and_a_class_beyond_the_scene_is_named(tmp_path):
    values = np.zeros((18, 40), np.uint8)
    values[3, 6] = 1
    values[8:13, 8:13] = 2
    values[5, 30] = 3
    path = geotiff(tmp_path / "a.tif", values, transform=rasterio.Affine(10, 0, 380000, 0, -10, 5820000))
    with pytest.warns(UserWarning, match="lost altogether: class 3"):
        assert labelled(read_answers(path, SCENE)) == {(1, 2): 1, (3, 3): 2}


def pam(content):
    return f'<PAMDataset><PAMRasterBand band="1">{content}</PAMRasterBand></PAMDataset>'


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "a.tif.aux.xml",
            pam(
                "<CategoryNames><Category>Unclassified</Category><Category/><Category>Forêt</Category></CategoryNames>"
            ),
        ),
        (
            "a.tif.aux.xml",
            pam(
                '<GDALRasterAttributeTable><FieldDefn index="0"><Name>Value</Name><Type>0</Type>'
                '</FieldDefn><FieldDefn index="1"><Name>Class_Name</Name><Type>2</Type><Usage>0</Usage>'
                '</FieldDefn><Row index="0"><F>2</F><F>Forêt</F></Row></GDALRasterAttributeTable>'
            ),
        ),
        ("a.qml", '<qgis><paletteEntry value="1" label="1"/><paletteEntry value="2" label="Forêt"/></qgis>'),
        ("a.tif.vat.dbf", None),
    ],
)
def test_category_names(tmp_path, name, content):
    if content is None:
        pyogrio.raw.write(
            tmp_path / name,
            None,
            [np.array([2]), np.array(["Forêt"], object)],
            ["Value", "Classname"],
            driver="ESRI Shapefile",
        )
    path = geotiff(tmp_path / "a.tif", LABELS)
    if content is not None:
        text(tmp_path / name, content)
    answers = read_answers([path, text(tmp_path / "a.csv", "row,col,label\n0,0,forêt\n")], SCENE)
    assert answers.class_names == {2: "Forêt"} and answers.labels[-1] == 2


def test_names_beside_an_array(tmp_path):
    write_map(tmp_path / "a.npy", LABELS, class_names={1: "=oak", 2: "ash"})
    assert read_answers(tmp_path / "a.npy", SCENE).class_names == {1: "=oak", 2: "ash"}


@pytest.mark.parametrize("other", ["water.", "Waters", "watter", "watre", "wäter", "watez", "wa-ter"])
def test_names_that_look_alike_draw_a_warning(tmp_path, other):
    path = text(tmp_path / "a.csv", f"row,col,label\n0,0,water\n0,1,{other}\n０,２,ｗａｔｅｒ\n")
    with pytest.warns(UserWarning, match="look alike but are different classes"):
        assert list(labelled(read_answers(path, SCENE)).values()) == ["water", other, "water"]


def test_names_of_a_series_do_not():
    names = "Corn-notill,Corn-mintill,Corn,crop 1,crop 2,Type A,Type B,C3 grass,C4 grass,forest I,forest II"
    assert not lookalikes(
        [*names.split(","), "cover <50%", "cover >50%", "sand", "land", "水田", "水体", "oak", "oat"]
    )


@pytest.mark.parametrize("name", ["a.csv", "a.geojson", "a.gpkg", "a.kml", "a.shp"])
def test_a_vast_file_is_refused_at_once(tmp_path, name):
    with open(tmp_path / name, "wb") as file:
        file.truncate(2**28)
    with pytest.raises(
        ValueError, match="holds 256 MiB, and the limit for a file of points or polygons is 128"
    ):
        read_answers(tmp_path / name, SCENE)


@pytest.mark.parametrize("automatic", ["12-MAY-24 9:11:12AM", "2024-05-12T10:11:12Z", "Q001", "Waypoint"])
def test_a_note_that_a_device_wrote_is_no_answer(tmp_path, automatic):
    path = tmp_path / "a.gpx"
    write_queries(path, [[0, 0], [3, 4]], scene=SCENE)
    content = path.read_text().replace("</name>", f"</name><cmt>{automatic}</cmt>")
    before, _, after = content.rpartition("</cmt>")
    assert labelled(read_answers(text(path, f"{before}</cmt><desc>oak</desc>{after}"), SCENE)) == {
        (3, 4): "oak"
    }


def test_kml_folders_of_one_name_are_one_class(tmp_path):
    folders = "".join(
        f"<Folder><name>oak</name><Placemark><Point><coordinates>{place.x},{place.y}</coordinates></Point>"
        "</Placemark></Folder>"
        for place in (in_crs(point(index, index), "EPSG:4326") for index in (0, 3))
    )
    path = text(
        tmp_path / "a.kml",
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>',
    )
    assert labelled(read_answers(path, SCENE, label_field="layer")) == {(0, 0): "oak", (3, 3): "oak"}


def test_envi_regions_drawn_on_another_tile(tmp_path):
    content = "; ROI name: oak\n; ROI npts: 1\n; ID X Y Map X Map Y\n1 3 2 480060 5819970\n"
    with pytest.warns(UserWarning, match="map coordinates miss the scene"):
        assert labelled(read_answers(text(tmp_path / "a.txt", content), SCENE)) == {(1, 2): "oak"}
