"""Scenes on a server, and from a catalogue."""

import base64
import datetime
import logging
import pickle
import re
import traceback
import uuid
import warnings
from pathlib import Path

import numpy as np
import odc.stac
import pystac
import pytest
import rasterio.shutil
import xarray

import srland
from srland import read_scene
from srland._cli.main import main
from srland._io import gdal
from srland._io.remote import scrubbed, shown
from srland._scene.scene import metadata
from tests.helpers import ROOT, agrees, fields, mapped
from tests.io.files import CUBE, PLACE, envi, geotiff
from tests.io.scenes.test_series import TRUTH, season
from tests.io.servers import served

LARGE = np.random.default_rng(0).integers(1, 60000, (512, 512, 3), np.uint16)
TOKEN = "?sig=s3cr//et&a=1"


@pytest.fixture
def address(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(gdal, "_PAUSES", (0, 0, 0))
    own = uuid.uuid4().hex  # GDAL remembers addresses, and ports come round again.
    with served(tmp_path) as root:
        yield f"{root}/{own}"


@pytest.mark.parametrize("prefix", ["", "/vsicurl/"])
def test_a_url_is_read_by_window(address, prefix):
    geotiff("a_20240531.tif", LARGE, tiled=True, blockxsize=64, blockysize=64)
    scene = pickle.loads(pickle.dumps(read_scene(f"{prefix}{address}/a_20240531.tif")))
    assert (scene.data[70:90, 300:310] == LARGE[70:90, 300:310]).all() and scene.transform == PLACE[
        "transform"
    ]
    assert np.loadtxt("sent").sum() < LARGE.nbytes / 5 and str(scene.dates[0]) == "2024-05-31"


FILES = {
    "tiles.tif": {"tiled": True, "compress": "deflate"},
    "strips.tif": {},
    "a.jp2": {"driver": "JP2OpenJPEG", "reversible": True, "quality": 100},
    "tiles.jp2": {
        "driver": "JP2OpenJPEG",
        "reversible": True,
        "quality": 100,
        "blockxsize": 64,
        "blockysize": 64,
    },
    "a.png": {"driver": "PNG"},
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("fault", ["503", "404", "cut"])
@pytest.mark.parametrize("count", [2, 10**6])
def test_a_failure_ends_in_a_retry_or_an_error(address, name, fault, count):
    geotiff(name, LARGE, **FILES[name])
    scene = read_scene(f"{address}/{name}")
    Path("fault").write_text(f"{fault} {count} 600000")
    if count > 2:
        with pytest.raises(OSError, match=f"cannot read {address}/{name}"):
            np.asarray(scene.data)
        Path("fault").unlink()
    assert (np.asarray(scene.data) == LARGE).all()


def test_a_failure_while_opening_is_retried_and_an_unsafe_format_is_refused(address):
    geotiff("a.tif", LARGE)
    Path("fault").write_text("503 2 0")
    assert read_scene(f"{address}/a.tif").shape == LARGE.shape
    rasterio.shutil.copy(geotiff("b.img", LARGE, driver="HFA"), "b.vrt", driver="VRT")
    with pytest.raises(ValueError, match="download its files first"):
        read_scene(f"{address}/b.vrt")


@pytest.mark.filterwarnings("ignore:.*copied whole")
@pytest.mark.parametrize("driver", ["VRT", "JPEG", "GPKG", "netCDF", "HFA", "ENVI"])
@pytest.mark.parametrize("fault", ["503", "cut"])
def test_no_other_format_hides_a_failure(address, driver, fault):
    name = f"a.{ {'netCDF': 'nc', 'HFA': 'img'}.get(driver, driver.lower()) }"
    rasterio.shutil.copy(geotiff("source.tif", np.uint8(LARGE[:, :, 0])), name, driver=driver)
    Path("fault").write_text(f"{fault} 999 60000")
    with pytest.raises(OSError, match="cannot read"):
        np.asarray(read_scene(f"{address}/{name}").data)
    Path("fault").unlink()
    assert np.array_equal(read_scene(f"{address}/{name}").data, read_scene(name).data)


def test_a_format_that_is_fetched_whole_is_read_as_any_file(address):
    envi(Path(), "bil", 1, 12, "bbl = {1,0,1,1,1}\n")
    with pytest.warns(UserWarning, match="copied whole"):
        scene = read_scene(f"{address}/a.img")
    assert (scene.data[:] == CUBE).all() and scene.good_bands.tolist() == [1, 0, 1, 1, 1]


def test_a_token_stays_out_of_messages_and_files(address, capsys):
    cube, truth = fields()
    geotiff("private.tif", cube), geotiff("truth.tif", np.uint8(truth)), geotiff("private_large.tif", LARGE)
    url = f"{address}/private.tif{TOKEN}"
    for line in (
        f"info {url}",
        f"query --collection {url} -o out.csv --model out.srland",
        f"classify {url} --labels truth.tif -o out.tif --save-classifier out.srlc",
        f"apply out.srlc {url} -o out --json",
        f"apply out.srlc {url} -o out",
    ):
        assert main(line.split()) == 0
    assert agrees(srland.read_labels("out/private.tif"), truth)
    secret = address.replace("//", "//me:s3cr@")
    assert (
        main(["info", f"{secret}/private.tif?sig=s3cr"])
        == main(["info", url, f"{address}/private_large.tif{TOKEN}"])
        == 1
    )
    scene = read_scene(f"{address}/private_large.tif{TOKEN}")
    Path("fault").write_text("cut 999 600000")
    with pytest.raises(OSError, match="private_large") as caught:
        np.asarray(scene.data)
    said = "".join([*capsys.readouterr(), repr(scene), *traceback.format_exception(caught.value)[1:]])
    assert "kept the finished" in said and "s3cr" not in said
    files = [file for file in (*Path().glob("*out*"), *Path("out").iterdir()) if file.is_file()]
    assert len(files) > 6 and not any(b"s3cr" in file.read_bytes() for file in files)


BASIC = f"Authorization: Basic {base64.b64encode(b'me:s3cr@t').decode()}"
LOGINS = {
    "address": (BASIC, {}),
    "option": (BASIC, {"GDAL_HTTP_USERPWD": "me:s3cr@t"}),
    "netrc": (BASIC, {"GDAL_HTTP_NETRC_FILE": "netrc"}),
    "bearer": ("Authorization: Bearer s3cr", {"GDAL_HTTP_AUTH": "BEARER", "GDAL_HTTP_BEARER": "s3cr"}),
    "headers": ("X-Key: s3cr", {"GDAL_HTTP_HEADERS": "X-Key: s3cr"}),
    "header file": ("X-Key: s3cr", {"GDAL_HTTP_HEADER_FILE": "header"}),
    "cookie": ("Cookie: key=s3cr", {"GDAL_HTTP_COOKIE": "key=s3cr"}),
}


@pytest.mark.parametrize("login", LOGINS)
def test_a_copy_is_made_with_gdals_credentials(address, login):
    if login == "bearer" and not rasterio.env.GDALVersion.runtime().at_least("3.9"):
        pytest.skip("this GDAL has no bearer tokens")
    envi(Path(), "bil", 1, 12)
    header, options = LOGINS[login]
    Path("header").write_text(header)
    Path("netrc").write_text("machine 127.0.0.1 login me password s3cr@t\n")
    with pytest.raises(OSError, match="401"):
        read_scene(f"{address}/a.img")
    url = address if options else address.replace("//", "//me:s3cr%40t@")
    with rasterio.Env(**options), pytest.warns(UserWarning, match="copied whole") as warned:
        scene = read_scene(f"{url}/a.img")
    assert (scene.data[:] == CUBE).all() and "s3cr" not in f"{warned[0].message}{scene}{metadata(scene)}"


@pytest.mark.parametrize("password", ["s3cr", "a@s3cr", "a%2Fs3cr", "s3cr/s3cr", "s3cr?s3cr", "s3cr#s3cr"])
def test_an_address_is_shown_without_any_password(password):
    url = f"http://me:{password}@127.0.0.1:80/a@2x.img?sig=s3cr@s3cr"
    assert shown(url) == shown(url.replace(f"me:{password}@", "")) == "http://127.0.0.1:80/a@2x.img"
    assert scrubbed(f"'/vsicurl/{url}' failed", url) == "'/vsicurl/http://127.0.0.1:80/a@2x.img' failed"


@pytest.mark.parametrize("fault", ["404 999 0", "503 999 60000", "cut 999 60000"])
def test_a_failed_copy_tells_no_password(address, fault):
    geotiff("a.img", LARGE, driver="ENVI")
    Path("fault").write_text(fault)
    url = address.replace("//", "//me:s3cr@") + "/a.img"
    with pytest.raises(OSError, match=f"cannot read .*{address}/a.img") as caught:
        read_scene(url)
    assert "s3cr" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    "call",
    [
        srland.load_learner,
        srland.load_classifier,
        srland.SRLand().fit,
        lambda url: srland.read_mask(url, CUBE),
        lambda url: srland.write_map(url, CUBE[:, :, 0]),
        lambda url: srland.write_queries(url, [[1, 1]]),
        lambda url: read_scene(f'NETCDF:"/vsicurl/{url}":red'),
    ],
)
def test_what_takes_no_address_tells_no_password(address, call):
    url = address.replace("//", "//me:s3cr@") + f"/a.tif{TOKEN}"
    with pytest.raises((ValueError, TypeError), match=r"an address|must be an array") as caught:
        call(url)
    assert "s3cr" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.filterwarnings("ignore:.*copied whole")
@pytest.mark.parametrize("name", ["a.tif", "a.img", "a.vrt"])
def test_a_file_that_has_changed_is_read_afresh(address, name):
    for values in (CUBE, CUBE + 1, CUBE[:4]):
        rasterio.shutil.copy(geotiff("a.tif", values), "a.vrt", driver="VRT")
        geotiff("a.img", values, driver="ENVI")
        assert np.array_equal(read_scene(f"{address}/{name}").data, values)


@pytest.fixture
def items(address):
    """A season in a static catalogue, whose clouds are bright and are flagged as Sentinel-2's."""
    cube, days = season(2024, 95, 20, 0)
    catalogue = pystac.Catalog("a", "A season")
    grid = {
        "proj:code": "EPSG:32633",
        "proj:shape": list(TRUTH.shape),
        "proj:transform": list(PLACE["transform"])[:6],
    }
    outline = {
        "type": "Polygon",
        "coordinates": [[[13.2, 52.4], [13.3, 52.4], [13.3, 52.6], [13.2, 52.6], [13.2, 52.4]]],
    }
    for step, day in enumerate(days.tolist()):
        when = datetime.datetime.combine(day, datetime.time(10))
        values = np.nan_to_num(1000 * cube[:, :, step], nan=9000)
        item = pystac.Item(str(day), outline, [13.2, 52.4, 13.3, 52.6], when, grid.copy())
        item.ext.add("proj"), item.ext.add("raster")
        for name, plane in (
            ("red", values[..., 0]),
            ("nir", values[..., 1]),
            ("scl", 4 + 5 * (values[..., 0] == 9000)),
        ):
            geotiff(f"{day}_{name}.tif", np.uint16(plane), nodata=0)
            notes = {"raster:bands": [{"nodata": 0, "data_type": "uint16"}]}
            item.add_asset(
                name,
                pystac.Asset(
                    f"{address}/{day}_{name}.tif", None, None, pystac.MediaType.COG, ["data"], notes
                ),
            )
        catalogue.add_item(item)
    catalogue.normalize_and_save("catalogue", pystac.CatalogType.SELF_CONTAINED)
    return list(pystac.Catalog.from_file(f"{address}/catalogue/catalog.json").get_items())


def test_what_a_catalogue_loads_is_a_scene(items):
    Path("sent").write_text("")
    dataset = odc.stac.load(items, ["red", "nir", "scl"], chunks={})
    scene = read_scene(dataset, mask_clouds=True, every="20d", season="04-01:10-31")
    assert not Path("sent").read_text() and (scene.crs, scene.transform) == tuple(PLACE.values())
    learner = srland.MultiscaleLand(fill_gaps=True)
    assert agrees(np.asarray(mapped(learner, scene, TRUTH, 12, batch_size=4)), TRUTH)
    srland.write_map("map.tif", learner, dataset)
    assert read_scene("map.tif").transform == PLACE["transform"]
    assert srland.MultiscaleLand().fit(dataset.compute()).query().shape == (1, 2)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_the_page_on_pipelines(items, monkeypatch, capsys):
    whole, parts, failures = re.findall(
        r"(?s)```python\n(.*?)```", (ROOT / "docs" / "pipelines.md").read_text()
    )
    whole = whole.replace("Client(", "Client(host='127.0.0.1', dashboard_address='127.0.0.1:0', ")
    made = {"items": items, "xarray": xarray, "NAMES": np.array(["", "oak", "rye", "sea"])[TRUTH]}
    exec(whole.replace("= ...", "= NAMES[visit.row, visit.col]"), made)
    label = xarray.open_zarr("map.zarr").label
    assert label.flag_meanings == "oak rye sea" and agrees(label.values, TRUTH)
    assert label.odc.geobox == made["dataset"].odc.geobox

    made |= {"next_year": made["cube"], "scene": CUBE}
    exec(parts, made)
    assert read_scene("part.tif").shape[1] == 14 and made["at_points"].label.shape == (30,)
    with warnings.catch_warnings(), monkeypatch.context() as patch:
        patch.setattr(logging.getLogger("srland"), "level", logging.NOTSET)
        exec(failures, made)
    assert "skipped: " in capsys.readouterr().out


def test_a_file_that_a_catalogue_lacks_is_an_error(items):
    next(Path().glob("*_nir.tif")).unlink()
    with pytest.raises(OSError, match="404"):
        srland.MultiscaleLand(fill_gaps=True).fit(odc.stac.load(items, ["red", "nir"], chunks={}))


def test_labels_that_are_refused_tell_no_token(address):
    geotiff("private.tif", CUBE)
    with pytest.raises(ValueError, match=r"private\.tif has 5 bands"):
        srland.read_labels(f"{address}/private.tif{TOKEN}")
