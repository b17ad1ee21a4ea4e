import json

import numpy as np
import pytest

from srland import Scene, read_answers, read_labels, read_mask, read_scene, write_map, write_queries
from srland._scene.cf.variables import Variable
from srland._scene.geo.coordinates import LON_LAT, pixels_at, to_image
from srland._scene.geo.swath import Swath, in_degrees, on_sphere
from srland._scene.scene import metadata, with_metadata
from tests.io import products
from tests.io.products import COLUMNS, CUBE, LAT, LON, ROWS

NUMBERS = 1 + np.arange(ROWS.size).reshape(ROWS.shape)


def swath(lon, lat):
    return with_metadata(
        Scene(CUBE), swath=Swath(*(Variable("lon", angles, ("", ""), {}) for angles in (lon, lat)))
    )


OVER_THE_POLE = in_degrees(np.dstack([(ROWS - 5.3) * 2e-4, (COLUMNS - 8.4) * 2e-4, np.ones(ROWS.shape)]))
SWATHS = {
    "askew": (LON, LAT),
    "across 180": ((LON + 166.993 + 180) % 360 - 180, -LAT),
    "widening": (LON + 2e-5 * (COLUMNS - 9.0) ** 3 / 9, LAT),
    "over the pole": OVER_THE_POLE,
}


@pytest.mark.parametrize("name", SWATHS)
def test_a_point_falls_in_the_nearest_pixel(name):
    scene = swath(*SWATHS[name])
    generator = np.random.default_rng(0)
    centres = on_sphere(*SWATHS[name]).reshape(-1, 3)
    points = np.einsum(
        "nk,nkd->nd", generator.dirichlet(np.ones(3), 300), centres[generator.integers(0, 216, (300, 3))]
    )
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    nearest = np.linalg.norm(points[:, None] - centres, axis=2).argmin(axis=1)
    assert (pixels_at(scene, to_image(scene, in_degrees(points))) == nearest).all()
    beyond = [2 * centres[pixel] - centres[pixel + step] for pixel, step in ((5, 18), (18, 1), (215, -18))]
    assert (pixels_at(scene, to_image(scene, in_degrees(np.array([*beyond, [1, 0, 0]])))) == -1).all()


@pytest.mark.parametrize("name", SWATHS)
@pytest.mark.parametrize("ending", ["tif", "hdr"])
def test_the_map_shows_each_pixel_at_its_place(tmp_path, name, ending):
    write_map(tmp_path / f"a.{ending}", NUMBERS, swath(*SWATHS[name]))
    written = read_scene(tmp_path / f"a.{ending}")
    cells = pixels_at(written, to_image(written, np.reshape(SWATHS[name], (2, -1)), LON_LAT))
    values = np.asarray(written.data).ravel()
    assert (values[cells] == NUMBERS.ravel()).all() and values[0] == 0 and len(values) < 16 * NUMBERS.size
    assert (read_answers(tmp_path / f"a.{ending}", swath(*SWATHS[name])).labels == NUMBERS.ravel()).all()


def test_an_array_keeps_the_swaths_shape(tmp_path):
    write_map(tmp_path / "a.npy", NUMBERS, swath(LON, LAT))
    assert (np.load(tmp_path / "a.npy") == NUMBERS).all()


def test_emits_own_grid_is_used_unless_it_is_out_of_date(tmp_path):
    scene = read_scene(products.emit(tmp_path))
    write_map(tmp_path / "a.tif", NUMBERS, scene)
    rows, columns = (table.read() for table in metadata(scene).swath.lookup[:2])
    assert (read_labels(tmp_path / "a.tif") == np.where(rows, NUMBERS[rows - 1, columns - 1], 0)).all()
    assert read_scene(tmp_path / "a.tif").transform[:6] == (4e-4, 0, 12.999, 0, -4e-4, 52.004)
    scene = read_scene(products.emit(tmp_path, shift=0.01))
    write_map(tmp_path / "a.tif", NUMBERS, scene)
    assert set(read_answers(tmp_path / "a.tif", swath(LON, LAT)).labels) == set(NUMBERS.ravel())


def test_queries_come_back_by_longitude_and_latitude(tmp_path):
    lon = np.where(NUMBERS == 1, -9999, LON)
    write_queries(tmp_path / "a.csv", [[0, 0], [7, 3], [11, 17]], swath(lon, LAT))
    header, unplaced, *lines = (tmp_path / "a.csv").read_text().splitlines()
    assert (header, unplaced) == ("row,col,label,longitude,latitude", "0,0,,,")
    (tmp_path / "a.csv").write_text(
        "\n".join([header, "0,0,4,,", *(",,4," + line.partition(",,")[2] for line in lines)])
    )
    assert read_answers(tmp_path / "a.csv", swath(lon, LAT)).pixels.tolist() == [[0, 0], [7, 3], [11, 17]]


@pytest.mark.parametrize(("west", "north"), [(13.00512, 51.99951), (-170, 80)])
def test_a_polygon_holds_the_pixels_whose_centres_it_holds(tmp_path, west, north):
    ring = [[west, north], [40, north], [40, -10], [west, -10], [west, north]]
    (tmp_path / "a.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    assert (read_mask(tmp_path / "a.json", swath(LON, LAT)) == (west < LON) & (north > LAT)).all()
