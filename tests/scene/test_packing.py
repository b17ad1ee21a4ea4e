"""Scenes that declare different scales and offsets are read alike."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray

import srland
from srland import MultiscaleLand, Scene, read_scene
from srland._scene.packing import without_packing
from srland._scene.source import Source
from tests.helpers import countryside, mapped
from tests.io.files import geotiff
from tests.io.scenes.test_series import shifted

CUBE, TRUTH = countryside()
BANDS = ("B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A", "B11", "B12")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def declared(path, cube, scale=1e-4, offset=0.0, tags=(), **profile):
    with rasterio.open(geotiff(path, cube, **profile), "r+") as file:
        file.scales = [scale] * file.count
        file.offsets = [offset] * file.count
        file.update_tags(**dict(tags))
    return path


def envi():
    geotiff("new.img", CUBE * 2, driver="ENVI")
    with Path("new.hdr").open("a") as header:
        header.write("reflectance scale factor = 20000\n")
    return "new.hdr"


def netcdf():
    array = xarray.DataArray(CUBE / 1e4, dims=("y", "x", "band"), name="reflectance")
    array.encoding = {"dtype": "int16", "scale_factor": 5e-5, "add_offset": 0.5, "_FillValue": -32768}
    array.to_netcdf("new.nc")
    return "new.nc"


def band_files(folder, day, offset, notes=None):
    """In a product's layout, and with its metadata if there are `notes`."""
    images = Path(folder, "GRANULE/L2A_T33UUU/IMG_DATA/R10m")
    images.mkdir(parents=True)
    if notes is not None:
        scale = "<BOA_QUANTIFICATION_VALUE>10000</BOA_QUANTIFICATION_VALUE>"
        Path(folder, "MTD_MSIL2A.xml").write_text(f"<a>{scale}{notes}</a>")
    paths = [images / f"T33UUU_{day}T100559_{band}_10m.tif" for band in BANDS]
    return [geotiff(path, CUBE[:, :, band] + offset) for band, path in enumerate(paths)]


def as_read(first, second):
    """The second scene of a collection."""
    source = Source({"a": first, "b": second})
    block = source.read(source.layout.tile_index.frames[1])
    return block.doubles(0, len(CUBE)).reshape(CUBE.shape)


def classifier_of(scene):
    mapped(learner := MultiscaleLand(), scene, TRUTH, 20)
    learner.classifier().save("a.srlc")
    return srland.load_classifier("a.srlc")


OFFSETS = "".join(f'<BOA_ADD_OFFSET band_id="{band}">-1000</BOA_ADD_OFFSET>' for band in range(13))
OTHER_FORMS = {
    "GeoTIFF": lambda: declared("new.tif", CUBE + 1000, offset=-0.1),
    "baseline tag": lambda: declared("new.tif", CUBE + 1000, 1, tags={"PROCESSING_BASELINE": "05.09"}),
    "ENVI": envi,
    "netCDF": netcdf,
    "xarray": lambda: xarray.load_dataarray(netcdf()),
    "by date": lambda: band_files("new", 20230511, 1000),
    "by baseline": lambda: band_files("S2A_MSIL2A_20190511T100559_N0500_R022.SAFE", 20190511, 1000),
    "by metadata": lambda: band_files("new.SAFE", 20190511, 1000, OFFSETS),
    "by old metadata": lambda: band_files("new.SAFE", 20230511, 0, ""),
    "folder": lambda: band_files("new", 20230511, 1000)[0].parent,
    "product": lambda: band_files("new.SAFE", 20190511, 1000, OFFSETS)[0].parents[4],
}


@pytest.mark.parametrize("form", OTHER_FORMS)
def test_a_scene_of_a_collection_is_read_in_the_units_of_the_first(form):
    first = read_scene(band_files("old", 20210511, 0))
    np.testing.assert_allclose(as_read(first, read_scene(OTHER_FORMS[form]())), CUBE, atol=0.01)


def test_the_values_stay_as_stored_and_no_data_stays_so():
    stored = CUBE + 1000
    stored[0, 0] = 0
    scene = read_scene(declared("new.tif", stored, offset=-0.1, nodata=0))
    values = as_read(read_scene(declared("old.tif", CUBE)), scene)
    assert (scene.data[:, :] == stored).all()
    assert np.isnan(values[0, 0]).all() and (values[1:] == CUBE[1:]).all()


def test_each_band_keeps_its_own_scale_when_chosen_and_matched():
    first = read_scene(band_files("old", 20210511, 0))
    files = band_files("new", 20230511, 1000)
    declared(files[2], CUBE[:, :, 2] * 3, 1e-4 / 3)
    scene = read_scene(files[::-1], bands=np.roll(np.arange(10), 3))
    np.testing.assert_allclose(as_read(first, scene), CUBE, atol=0.01)


@pytest.mark.parametrize(
    "taught",
    [
        lambda: read_scene(declared("old.tif", CUBE)),
        lambda: read_scene(declared("old.tif", CUBE * 2 + 5000, 5e-5, -0.25)),
        lambda: Scene(CUBE),
        lambda: Scene(CUBE + 1000),
        lambda: Scene(CUBE / 1e4),
    ],
)
def test_a_classifier_maps_a_declared_scene_as_it_would_its_own(taught, run):
    classifier = classifier_of(scene := taught())
    new = read_scene(declared("new.tif", CUBE + 1000, offset=-0.1))
    np.testing.assert_allclose(classifier.predict_proba(new), classifier.predict_proba(scene), atol=0.01)
    assert "warning" not in run("apply a.srlc new.tif -o maps")
    assert (srland.read_labels("maps/new.tif") == TRUTH).mean() > 0.95


def test_an_undeclared_offset_draws_a_warning_from_apply(run):
    classifier_of(read_scene(declared("old.tif", CUBE)))
    assert "an offset of +1,000" in run("apply a.srlc -o maps", geotiff("new.tif", CUBE + 1000))


@pytest.mark.parametrize("options", [{}, {"every": "16d", "season": "01-01:02-01", "bands": range(6)}])
def test_a_series_is_read_in_the_units_of_its_first_date(options):
    scene = read_scene(band_files("a", 20220110, 0) + band_files("b", 20220130, 1000), **options)
    source = Source(scene)
    first, second = np.split(source.read(source.layout.frames[0]).doubles(0, len(CUBE)), 2, axis=1)
    np.testing.assert_allclose(second, first, atol=0.01)


@pytest.mark.filterwarnings("ignore:.*an offset of")
@pytest.mark.parametrize("kind", ["collection", "series", "timeline"])
def test_a_model_of_the_values_as_stored_still_opens(kind):
    files = {"a": band_files("a", 20220110, 0), "b": band_files("b", 20220130, 1000)}
    if kind == "collection":
        scenes = {name: read_scene(paths) for name, paths in files.items()}
        stored = {name: without_packing(scene) for name, scene in scenes.items()}
    else:
        options = {"every": "16d", "season": "01-01:02-01", "bands": range(6)} if kind == "timeline" else {}
        scenes = read_scene(files["a"] + files["b"], **options)
        stored = read_scene(without_packing(read_scene(files["a"] + files["b"])), **options)
    MultiscaleLand().fit(stored).save("old.srland")
    with pytest.warns(UserWarning, match="as an earlier release read"):
        srland.load_learner("old.srland", scenes)
    MultiscaleLand().fit(scenes).save("new.srland")
    srland.load_learner("new.srland", scenes)


@pytest.mark.filterwarnings("ignore:.*an offset of")
@pytest.mark.parametrize("options", [{}, {"every": "16d", "season": "01-01:02-01"}])
def test_a_classifier_of_dates_as_stored_still_maps_them(options):
    files = band_files("a", 20220110, 0) + band_files("b", 20220130, 1000)
    classifier = classifier_of(stored := read_scene(without_packing(read_scene(files)), **options))
    assert (classifier.predict_proba(read_scene(files, **options)) == classifier.predict_proba(stored)).all()


def test_tiles_that_declare_different_offsets_draw_a_warning():
    west = declared("west.tif", CUBE, transform=shifted(0, 0))
    east = declared("east.tif", CUBE + 1000, offset=-0.1, transform=shifted(0, 40))
    with pytest.warns(UserWarning, match="different scales or offsets"):
        read_scene([west, east])
