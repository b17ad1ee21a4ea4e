"""Many files as a collection, and the answers, queries and maps about one."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio import Affine

import srland
from srland import Scene, read_answers, read_collection, read_mask, write_map, write_queries
from srland._scene.collection import as_scene
from srland._scene.geo.coordinates import LON_LAT, coordinates, pixels_at, reproject, to_image
from srland._scene.scene import metadata
from tests.helpers import survey, taught
from tests.io import products
from tests.io.files import CUBE, PLACE, envi, geotiff
from tests.io.vectors import box, point, vector

# East overlaps the last three columns of west. Other is on the same ground as west, in the next UTM zone.
(X,), (Y,) = reproject(PLACE["crs"], "EPSG:32632", [380000], [5820000])
SCENES = {
    "west": Scene(CUBE, **PLACE),
    "east": Scene(CUBE[:5], crs=PLACE["crs"], transform=Affine(30, 0, 380120, 0, -30, 5820000)),
    "other": Scene(CUBE[:2, :2], crs=rasterio.CRS.from_epsg(32632), transform=Affine(30, 0, X, 0, -30, Y)),
}
BARE = {"07": CUBE, "a, b": CUBE[:4], "=pré": CUBE[:, :3]}


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def file(name, content=None):
    (path := Path(name)).parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, str):
        path.write_text(content)
    elif name.endswith(".tif"):
        geotiff(path, CUBE if content is None else content)
    else:
        np.save(path, CUBE if content is None else content)
    return path


def read(paths, scenes=SCENES, **options):
    answers = read_answers(paths, scenes, **options)
    names = list(scenes)
    return [
        (names[position], row, col, label)
        for (position, row, col), label in zip(answers.pixels.tolist(), answers.labels.tolist(), strict=True)
    ]


def test_a_folder_a_pattern_and_a_list_give_each_scene_once():
    for name in ("b.tif", "c.v2.npy", ".hidden.npy"):
        file(f"in/{name}")
    envi(Path("in"))
    envi(Path("in"), names=("d.img.hdr", "d.img"))
    for name in ("b.tif.aux.xml", "a.png", "README", "day1.csv", "survey.srland"):
        file(f"in/{name}", "<PAMDataset/>")
    file("in/maps/b.tif")
    for paths in (
        "in",
        ["in/[a-d].*[!g]", "in/d.img", "in/b.tif"],
        sorted(path for path in Path("in").glob("[a-d].*") if path.suffix != ".png"),
    ):
        scenes = read_collection(paths)
        assert list(scenes) == ["a", "b", "c.v2", "d"]
        assert all((np.asarray(scene.data) == CUBE).all() for scene in scenes.values())
    assert list(read_collection(["in/b.tif", "in/a.hdr"], bands=[1])) == ["b", "a"]
    assert read_collection({"both": ["in/b.tif", "in/a.hdr"]})["both"].shape[2] == 10


def test_files_of_one_name_are_told_apart_by_their_folders():
    for name in ("t1/raw/cube.npy", "t2/raw/Cube.npy", "t3/other.npy"):
        file(f"trays/{name}")
    assert list(read_collection("trays")) == ["t1_raw_cube", "t2_raw_Cube", "other"]
    with pytest.raises(ValueError, match="would both be the scene 'other'"):
        read_collection(["trays", file("trays/t3/other.tif")])
    for paths, why in (
        ("none/*.tif", "no file matches"),
        ([], "is empty"),
        (file("bad.npy", "?"), "scene 'bad': "),
    ):
        with pytest.raises((ValueError, OSError), match=why):
            read_collection(paths)


@pytest.mark.parametrize("make", [products.landsat, products.sentinel2, products.enmap, products.emit])
def test_a_folder_of_products(make):
    for name in "ab":
        Path("in", name).mkdir(parents=True)
        expected = srland.read_scene(make(Path("in", name)))
    scenes = read_collection("in")
    assert [(metadata(scene).product, scene.shape) for scene in scenes.values()] == [
        (metadata(expected).product, expected.shape)
    ] * 2


def test_files_that_load_whole_are_not_all_kept():
    for number in range(6):
        np.savez(f"{number}.npz", cube=CUBE + number)
    scenes = read_collection("*.npz")
    assert all((np.asarray(scene.data) == CUBE + int(name)).all() for name, scene in scenes.items())
    arrays = [scene.data._read.args[0] for scene in scenes.values()]
    assert sum("_kept" in vars(array) for array in arrays) == 1


def test_band_names_are_read():
    import rioxarray

    with rasterio.open(file("a.tif"), "r+") as dataset:
        dataset.descriptions = tuple("vwxyz")
    array = rioxarray.open_rasterio("a.tif")
    header = envi(Path(), extra="band names = {v, w,\n x, y, z}", names=("b.hdr", "b.img"))
    labelled = array.drop_attrs().assign_coords(band=list("vwxyz")) if hasattr(array, "drop_attrs") else array
    scenes = [srland.read_scene("a.tif"), srland.read_scene(header), as_scene(array), as_scene(labelled)]
    assert [metadata(scene).band_names for scene in scenes] == [tuple("vwxyz")] * 4


def answered(path):
    """With the label 4 in every place, put there as its format has it."""
    if path.suffix == ".gpkg":
        import pyogrio.raw

        notes, _, shapes, fields = pyogrio.raw.read(path)
        fields[list(notes["fields"]).index("label")][:] = "4"
        return pyogrio.raw.write(
            path, shapes, fields, notes["fields"], layer="queries", crs=notes["crs"], geometry_type="Point"
        )
    if path.suffix == ".csv":
        lines = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
        with open(path, "w", newline="", encoding="utf-8") as out:
            csv.writer(out).writerows([list(lines[0]), *((line | {"label": 4}).values() for line in lines)])
    return path.write_text(
        path.read_text("utf-8").replace('"label": ""', '"label": 4').replace("</name>", " 4</name>"), "utf-8"
    )


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize(
    ("scenes", "suffix"),
    [
        *((SCENES, suffix) for suffix in ("csv", "geojson", "gpkg", "gpx", "kml")),
        *(
            (scenes, suffix)
            for scenes in (BARE, {"a": SCENES["west"], **BARE})
            for suffix in ("csv", "geojson", "gpkg")
        ),
    ],
)
def test_queries_come_back_on_their_own_scene_in_any_order(scenes, suffix):
    places = [[1, 3, 1], [0, 0, 0], [2, 1, 1], [0, 2, 6]]
    path = Path(f"ask.{suffix}")
    names = list(scenes)
    for _ in range(2):
        write_queries(path, places, scenes)
    answered(path)
    others = {"new": SCENES["west"]} | {name: scenes[name] for name in names[::-1]}
    assert read(path, others, strict=True) == [
        (names[position], row, col, 4) for position, row, col in places
    ]
    with pytest.raises(FileExistsError):
        write_queries(path, places, scenes)


def test_names_as_a_spreadsheet_or_a_person_retypes_them():
    scenes = read_collection([file(name) for name in ("in/007.npy", "in/Line B.npy", "x/c.npy", "y/c.npy")])
    sheet = file(
        "a.csv", "Scene,row,col,label\n7,0,0,1\n line b ,1,1,1\nC:\\old\\Line B.npy,2,2,1\ny/c.npy,3,3,1\n"
    )
    assert [answer[0] for answer in read(sheet, scenes)] == ["007", "Line B", "Line B", "y_c"]
    write_queries("b.csv", [[0, 1, 1], [1, 1, 1]], {"07": CUBE, "7": CUBE})
    assert Path("b.csv").read_text().split() == ["scene,row,col,label", "'07,1,1,", "'7,1,1,"]


def test_answers_survive_a_scene_of_the_same_name_coming_and_going():
    file("x/c.tif"), file("d.tif"), Path("y").mkdir()
    geotiff("y/c.tif", CUBE, transform=SCENES["east"].transform)
    few = read_collection(["x", "d.tif"])
    more = read_collection(["y", "x", "d.tif"])
    for written, scenes, name in ((few, more, "x_c"), (more, few, "c")):
        write_queries(path := Path(f"{name}.csv"), [[len(written) - 2, 1, 5]], written)
        answered(path)
        assert read(path, scenes) == [(name, 1, 5, 4)]
    with pytest.raises(ValueError, match="'c' could be any of 'y_c', 'x_c'"):
        read(file("a.csv", "scene,row,col,label\nc,1,1,1\n"), more)


def test_answers_never_land_on_another_scene():
    write_queries(path := Path("a.csv"), [[0, 1, 5], [1, 2, 2]], SCENES)
    answered(path)
    with pytest.warns(UserWarning, match="1 feature of a scene that is not here.*names 'west'"):
        assert read(path, {"east": SCENES["east"], "later": SCENES["west"]}) == [("east", 2, 2, 4)]
    with pytest.raises(ValueError, match="may be for another scene"):
        read(path, {"east": SCENES["west"], "west": SCENES["east"]})
    for content in ("row,col,label\n1,1,1\n", "scene,row,col,label\n,1,1,1\n"):
        with pytest.raises(ValueError, match="line 2 does not say which scene"):
            read(file("b.csv", content))
    with pytest.raises(ValueError, match="does not say which scene"):
        read(file("labels.npy", np.eye(6, 7, dtype=int)))


def test_a_surveys_sheet_for_one_of_its_scenes():
    sheet = file("a.csv", "scene,row,col,label\nb,1,1,1\nc,2,2,2\nb,3,3,2\n")
    with pytest.warns(UserWarning, match="not here"):
        assert read_answers(sheet, srland.read_scene(file("b.npy"))).pixels.tolist() == [[1, 1], [3, 3]]
    with pytest.raises(ValueError, match="give them as a collection"):
        read_answers(sheet, CUBE)
    assert len(read_answers(file("own.csv", "scene,row,col,label\nfarm,1,1,1\n"), CUBE).labels) == 1


@pytest.mark.parametrize("columns", [("longitude", "latitude"), ("x", "y"), "gpkg", "geojson"])
def test_coordinates_teach_every_scene_that_covers_them(columns):
    pixels = np.array([[0, 0], [2, 5], [4, 9], [40, 40]])
    known = coordinates(SCENES["west"], pixels)
    if isinstance(columns, str):
        path = vector(Path(f"a.{columns}"), [point(*pixel) for pixel in pixels], label=[1, 2, 2, 2])
    else:
        lines = zip(*(known[column] for column in columns), [1, 2, 2, 2], strict=True)
        path = file("a.csv", "\n".join(",".join(map(str, line)) for line in [(*columns, "label"), *lines]))
    with pytest.warns(UserWarning, match="left out: 1 feature off every scene [^;]*$"):
        answers = read(path)
    assert answers == [
        ("other", 0, 0, 1),
        ("west", 0, 0, 1),
        ("east", 2, 1, 2),
        ("west", 2, 5, 2),
        ("east", 4, 5, 2),
    ]


@pytest.mark.parametrize("seed", range(4))
def test_no_covering_scene_is_missed_near_the_date_line_or_a_pole(seed):
    generator = np.random.default_rng(seed)
    longitude, latitude = [(179.9, 10), (0, 89.8), (20, -40), (-179.9, 70)][seed]
    scenes = {}
    for number in range(9):
        crs = rasterio.CRS.from_string(
            ["EPSG:4326", "EPSG:3995", f"+proj=aeqd +lon_0={longitude} +lat_0={latitude}"][number % 3]
        )
        (x,), (y,) = reproject(LON_LAT, crs, [longitude], [latitude])
        size = 0.04 if crs.is_geographic else 6000
        place = (
            Affine.translation(x, y)
            @ Affine.rotation(40 * number * crs.is_projected)
            @ Affine(size, 0, -3 * size, 0, -size, 3 * size)
        )
        scenes[f"s{number}"] = Scene(CUBE, crs=crs, transform=place)
    xs = (longitude + generator.normal(0, 0.3, 40) + 180) % 360 - 180
    ys = latitude + generator.uniform(-0.2, 0.2, 40)
    expected = {
        (name, *divmod(pixel, 7), 1)
        for name, scene in scenes.items()
        for pixel in pixels_at(scene, to_image(scene, (xs, ys), LON_LAT)).tolist()
        if pixel >= 0
    }
    with pytest.warns(UserWarning, match="off every scene"):
        answers = read(
            file(
                "a.csv",
                "lon,lat,label\n5,5,1\n" + "".join(f"{x},{y},1\n" for x, y in zip(xs, ys, strict=True)),
            ),
            scenes,
        )
    assert set(answers) == expected and len(expected) > 9


def test_an_answer_needs_data_in_only_one_scene_and_conflicts_name_theirs():
    scenes = SCENES | {
        "east": Scene(
            CUBE[:5] * np.where(np.arange(7) < 2, np.nan, 1)[:, None],
            **PLACE | {"transform": SCENES["east"].transform},
        )
    }
    assert read(vector(Path("a.gpkg"), [point(3, 4)], label=[1]), scenes, strict=True) == [("west", 3, 4, 1)]
    with pytest.raises(ValueError, match="row 3, col 4 of scene 'west'"):
        read(["a.gpkg", file("b.csv", "scene,row,col,label\nwest,3,4,2\neast,3,4,2\n")], scenes, strict=True)


def test_x_and_y_that_fit_two_coordinate_systems_are_refused():
    twin = Scene(CUBE, crs=rasterio.CRS.from_epsg(32610), transform=PLACE["transform"])
    with pytest.raises(ValueError, match="different coordinate systems"):
        read(file("a.csv", "x,y,label\n380015,5819985,1\n"), SCENES | {"twin": twin})
    with pytest.raises(ValueError, match="seem to be swapped"):
        read(
            file(
                "b.csv",
                "lat,lon,label\n{2},{3},1\n".format(
                    *(values[0] for values in coordinates(SCENES["west"], np.array([[3, 3]])).values())
                ),
            )
        )


@pytest.mark.parametrize(
    ("scene", "labels"),
    [
        ("in/line{}.npy", "out/line{}.npy"),
        ("in/line{}_rfl.npy", "out/Line0{}-ground_truth.npy"),
        ("in/image{}.npy", "out/label{}.npy"),
        ("in/chip_{}_S1Hand.npy", "out/chip_{}_LabelHand.npy"),
        ("in/tray{}/capture.npy", "out/tray{}/mask.npy"),
    ],
)
def test_label_images_pair_by_name(scene, labels):
    scenes = read_collection([file(scene.format(number)) for number in (1, 11, 2)])
    for number in (1, 11, 3):
        file(labels.format(number), np.where(np.arange(42).reshape(6, 7) == 8, number, 0))
    with pytest.warns(UserWarning, match="named after no scene"):
        assert sorted(read("out", scenes)) == sorted(
            [(next(iter(scenes)), 1, 1, 1), (list(scenes)[1], 1, 1, 11)]
        )


def test_a_numbered_sheet_is_not_taken_for_a_numbered_scene():
    scenes = {"line1": SCENES["west"], "line2": SCENES["east"]}
    for name, count in (("points2", 2), ("line2_points", 1)):
        assert len(read(vector(Path(f"{name}.gpkg"), [point(2, 5)], label=[1]), scenes)) == count


def test_masks_and_label_rasters_go_by_name_or_by_coordinates():
    areas = read_mask(vector(Path("a.gpkg"), [box(3, 5, 3, 6)], name=["field"]), SCENES)
    assert {name: np.argwhere(area)[[0, -1]].tolist() for name, area in areas.items() if area.any()} == {
        "west": [[3, 3], [4, 5]],
        "east": [[3, 0], [4, 1]],
    }
    file("mosaic.tif", np.pad(areas["west"], (0, 9)).astype(np.uint8))
    assert all((mask == areas[name]).all() for name, mask in read_mask("mosaic.tif", SCENES).items())
    assert len(read("mosaic.tif")) == 10 and list(areas) == list(SCENES)
    file("masks/other.npy", np.zeros((2, 2), bool))
    shutil.copy("a.gpkg", "masks/east_mask.gpkg")
    with pytest.warns(UserWarning, match="says nothing of 'west'"):
        assert {name: mask.sum() for name, mask in read_mask("masks", SCENES).items()} == {
            "east": 4,
            "other": 0,
        }


def test_maps_of_a_learner_a_mapping_or_a_classifier():
    cubes, truths = survey()
    scenes = {name: Scene(cube, **PLACE) for name, cube in cubes.items()}
    learner = taught(scenes, truths)
    classifier = learner.classifier(class_names={1: "oak"}, class_colors={1: (9, 8, 7)})
    write_map("a/maps", learner, dict(reversed(scenes.items())))
    write_map("b/{scene}_map.npy", learner.predict())
    write_map("c", classifier, scenes)
    write_map("d.png", classifier, scenes["line05"])
    for name in scenes:
        assert all(
            (srland.read_labels(path) == learner.predict()[name]).all()
            for path in (f"a/maps/{name}.tif", f"b/{name}_map.npy")
        )
        with rasterio.open(f"c/{name}.tif") as dataset:
            assert (dataset.read(1) == classifier.predict(scenes[name])).all() and dataset.crs == PLACE["crs"]
            assert dataset.colormap(1)[1][:3] == (9, 8, 7) and dataset.tags(1)["CLASS_1"] == "oak"
    for arguments, why in (
        (("e.tif", learner), "give a folder"),
        (("e", learner, scenes["line05"]), "but one scene"),
        (("e", {"../up": truths["line05"]}), "needs another name"),
        (("e", truths, {"line05": scenes["line05"]}), "there is a map of 'line01'"),
        (("c", truths, read_collection("c")), "is an input"),
    ):
        with pytest.raises((ValueError, TypeError, OSError), match=why):
            write_map(*arguments)


def test_answers_about_a_scene_of_the_same_name_in_another_folder_are_left_out():
    for number, month in enumerate(("may", "june"), 1):
        for plot in ("a", "b"):
            file(f"{month}/{plot}.npy"), file(f"labels/{month}/{plot}.npy", np.eye(6, 7, 6, int) * number)
    scenes = read_collection("may")
    with pytest.warns(UserWarning, match="not here"):
        sheet = file("a.csv", "scene,row,col,label\njune/a.npy,3,3,1\nmay/a.npy,2,2,1\n")
        assert read(sheet, scenes) == [("a", 2, 2, 1)]
    with pytest.warns(UserWarning, match="named after no scene"):
        assert read("labels", scenes) == [("a", 0, 6, 1), ("b", 0, 6, 1)]
    with pytest.raises(ValueError, match="does not say which scene"):
        read("labels/june", scenes)


def test_names_that_are_numbers_or_dates():
    sheet = file("a.csv", "scene,row,col,label\n1,1,1,1\n")
    with pytest.raises(ValueError, match="could be any of '01', '1'"):
        read(sheet, {"01": CUBE, "1": CUBE})
    assert (
        read(file("a.csv", "scene,row,col,label\n1.00E+05,1,1,1\n"), {"1e5": CUBE, "b": CUBE})[0][0] == "1e5"
    )
    scenes = dict.fromkeys(("2024-05-01", "20240501123456", "1", "01"), CUBE)
    write_queries(path := Path("b.csv"), [[number, 1, 1] for number in range(4)], scenes)
    assert path.read_text().count("\n'") == 4
    answered(path)
    assert [answer[0] for answer in read(path, scenes)] == list(scenes)
    scenes = {"001": SCENES["west"], "002": SCENES["east"]}
    for name, count in (("answers_2", 2), ("002_points", 1)):
        assert len(read(vector(Path(f"{name}.gpkg"), [point(2, 5)], label=[1]), scenes)) == count


def test_a_neighbours_mask_cuts_no_scene():
    file("masks/west.tif", np.ones((6, 7), np.uint8))
    with pytest.warns(UserWarning, match="named after no scene"), pytest.raises(ValueError, match="no pixel"):
        read_mask("masks", {"east": SCENES["east"]})


def test_folders_that_are_passed_over():
    for name in ("a/cube.npy", "b/cube.npy", "c/notes-1.npy", "maps/a.tif"):
        file(f"in/{name}")
    file("in/maps/.srland-maps.jsonl", "")
    assert list(read_collection("in")) == ["a_cube", "b_cube", "notes-1"]
    file("in/overview.npy")
    with pytest.warns(UserWarning, match="its 3 folders are not looked into"):
        assert list(read_collection("in")) == ["overview"]
