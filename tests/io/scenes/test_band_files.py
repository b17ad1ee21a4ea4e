"""Images that come as a file for each band, with their quality layers, and series of several sensors."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray

import srland
from srland import MultiscaleLand, read_collection, read_scene
from srland._cli.main import main
from srland._io.scenes.collections import named_paths
from srland._scene.collection import as_scene
from srland._scene.scene import metadata
from tests.io.files import geotiff
from tests.io.servers import served

SPRING = {"every": "30d", "season": "04-01:05-30"}
CLOUD = np.arange(36).reshape(6, 6) < 12
TRUTH = np.arange(24 * 24).reshape(24, 24) % 24 // 8 + 1


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def band(name, values, dtype=np.uint16, **profile):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    geotiff(name, (values if np.ndim(values) else np.full((6, 6), values)).astype(dtype), **profile)
    return Path(name)


def spectrum(scene):
    return np.nan_to_num(np.asarray(scene.data)[-1, -1]).tolist()


def hls(platform, day, layer, year=2023):
    return f"HLS.{platform}.T33TWK.{year}{day:03}T095031.v2.0.{layer}.tif"


def landsat(satellite, day, layer):
    return f"{satellite}_L2SP_193023_{day}_{day}_02_T1_{layer}.TIF"


def hls_year(year, platforms):
    """Three crops, which differ in the red and the near infrared of two dates."""
    generator = np.random.default_rng(year)
    for platform, day in zip(platforms, (95, 125), strict=True):
        for number, layer in enumerate(("B04", "B05" if platform == "L30" else "B8A")):
            values = 1000 + 600 * ((TRUTH + number + day) % 3) + generator.normal(0, 30, TRUTH.shape)
            band(f"{year}/{hls(platform, day, layer, year)}", values, np.int16)
    return str(year)


def taught(scene):
    pixels = np.array([(row, column) for row in (3, 12, 20) for column in (3, 12, 20)])
    return MultiscaleLand(fill_gaps=True).fit(scene).teach(pixels, TRUTH[tuple(pixels.T)])


def test_hls_maps_a_year_whose_platforms_swap_dates():
    classifier = taught(read_scene(hls_year(2022, ("L30", "S30")), **SPRING)).classifier()
    for year, platforms in ((2023, ("S30", "L30")), (2024, ("S30", "S30"))):
        assert (classifier.predict(read_scene(hls_year(year, platforms), **SPRING)) == TRUTH).all()


def test_what_was_saved_with_the_platforms_apart_and_flags_as_bands_still_works():
    for year in (2022, 2023):
        hls_year(year, ("L30", "S30"))
        band(f"{year}/{hls('L30', 95, 'Fmask', year)}", 64 * TRUTH)
    scene = pickle.loads(pickle.dumps(read_scene("2022", **SPRING)))
    earlier = metadata(scene).as_listed()
    assert (scene.shape[2], earlier.shape[2], earlier.wavelengths) == (4, 10, None)
    learner = taught(earlier)
    learner.save("model")
    with pytest.warns(UserWarning, match="it still works"):
        srland.load_learner("model", scene)
    assert (learner.classifier().predict(read_scene("2023", **SPRING)) == TRUTH).all()


def test_landsat_7_and_8_share_the_bands_that_correspond():
    for number, value in ((3, 30), (4, 40)):
        band(landsat("LE07", "20230405", f"SR_B{number}"), value)
    for number, value in ((3, 2), (4, 31), (5, 41)):
        band(landsat("LC08", "20230505", f"SR_B{number}"), value)
    scene = read_scene(".", **SPRING)
    assert scene.wavelengths[:3].tolist() == [562, 655, 865] and spectrum(scene) == [0, 30, 40, 2, 31, 41]


@pytest.mark.parametrize(
    ("start", "offset"), [("S2A_33UUU_20230505_0_L2A", 0), ("T33UUU_20230505T100031", 1000)]
)
@pytest.mark.parametrize("infrared", ["B08", "B8A"])
def test_landsat_is_put_in_the_units_of_sentinel2(start, offset, infrared):
    for number, reflectance in ((4, 0.075), (5, 0.35)):
        band(f"a/{landsat('LC09', '20230405', f'SR_B{number}')}", round((reflectance + 0.2) / 2.75e-5))
    for name, value in (("B04", 750), (infrared, 3500)):
        band(f"b/{start}_{name}.tif", value + offset)
    values = spectrum(read_scene(["a", "b"], **SPRING))
    np.testing.assert_allclose(values, np.array([750, 3500, 750, 3500]) + offset, atol=0.5)


def year_of(year, sensors):
    """As `hls_year`, from Landsat 9 and Earth Search's Sentinel-2. Landsat has a band of its own."""
    generator = np.random.default_rng(year)
    for step, (sensor, day) in enumerate(zip(sensors, (f"{year}0405", f"{year}0505"), strict=True)):
        names = [landsat("LC09", day, f"SR_B{number}") for number in (4, 5, 1)]
        if sensor == "S":
            names = [f"S2A_33UUU_{day}_0_L2A_{name}.tif" for name in ("B04", "B8A")]
        for number, name in enumerate(names):
            values = 1000 + 600 * ((TRUTH + number + step) % 3) + generator.normal(0, 30, TRUTH.shape)
            band(f"{year}/{name}", values if sensor == "S" else (values + 2000) / 0.275)
    return read_scene(str(year), **SPRING)


@pytest.mark.parametrize("sensors", ["SS", "LL"])
def test_a_classifier_of_one_sensor_uses_every_date_of_a_mixed_year(sensors):
    classifier = taught(year_of(2022, sensors)).classifier()
    expected = classifier.predict_proba(year_of(2021, sensors))
    assert abs(classifier.predict_proba(year_of(2023, "LS")) - expected).mean() < 0.02


UDM2 = np.dstack([~CLOUD, *[0 * CLOUD] * 4, CLOUD, 90 + CLOUD, 2 * CLOUD])
PLANET = "{}_094512_40_24aa_3B_"
# The start of each file's name, its bands, its cloud flags, and its other layers.
PROVIDERS = {
    "HLS": (
        "HLS.S30.T33TWK.{1}T095031.v2.0.",
        ["B04.tif", "B8A.tif"],
        ("Fmask.tif", np.where(CLOUD, 66, 96)),
        ["SZA.tif", "SAA.tif", "VZA.tif", "VAA.tif", "jpg", "cmr.xml"],
    ),
    "Landsat": (
        "LC08_L2SP_193023_{0}_{0}_02_T1_",
        ["SR_B4.TIF", "SR_B5.TIF"],
        ("QA_PIXEL.TIF", np.where(CLOUD, 22280, 21824)),
        ["QA_RADSAT.TIF", "SR_QA_AEROSOL.TIF", "SZA.TIF", "ST_EMIS.TIF", "ANG.txt", "MTL.txt"],
    ),
    "Planetary Computer": (
        "T33UUU_{}T100031_",
        ["B04_10m.tif", "B08_10m.tif"],
        ("SCL_20m.tif", np.where(CLOUD, 9, 4)),
        ["AOT_10m.tif", "WVP_10m.tif", "TCI_10m.tif", "PVI.tif"],
    ),
    "Earth Search": (
        "S2A_33UUU_{}_0_L2A_",
        ["nir.tif", "red.tif"],
        ("scl.tif", np.where(CLOUD, 9, 4)),
        ["aot.tif", "wvp.tif", "snow.tif", "cloud.tif", "visual.tif", "granule_metadata.xml"],
    ),
    "geemap": ("a_{}.", ["SR_B4.tif", "SR_B5.tif"], ("QA_PIXEL.tif", np.where(CLOUD, 22280, 21824)), []),
    "Fmask's classes": ("a_{}_", ["nir.tif", "red.tif"], ("fmask.tif", np.where(CLOUD, 2, 5)), []),
    "udm2": (PLANET, ["AnalyticMS_SR_clip.tif"], ("udm2_clip.tif", UDM2), ["Visual.tif", "metadata.json"]),
    "udm": (PLANET, ["AnalyticMS.tif"], ("AnalyticMS_DN_udm.tif", 2 * CLOUD), []),
}


def download(provider, folder="a"):
    start, bands, (flags, codes), others = PROVIDERS[provider]
    for day, ordinal, value in (("20230405", "2023095", 10), ("20230505", "2023125", 20)):
        path = f"{folder.format(day)}/{start.format(day, ordinal)}"
        for number, name in enumerate(bands):
            band(path + name, value + number)
        band(path + flags, codes if value == 10 else codes[-1:].repeat(6, axis=0))
        for name in others:
            band(path + name, 99)
    return [value + number for value in (10, 20) for number in range(len(bands))]


@pytest.mark.parametrize("provider", PROVIDERS)
def test_flags_give_the_clouds_and_no_layer_is_a_band(provider):
    expected = download(provider)
    files = sorted(Path("a").iterdir())
    bands = [file for file in files if file.name.endswith(tuple(PROVIDERS[provider][1]))]
    assert spectrum(read_scene(files)) == spectrum(read_scene("a")) == expected
    masked = [read_scene(source, mask_clouds=True) for source in (files, bands, "a", "a/*")]
    for scene in (*masked, read_collection("a", mask_clouds=True, **SPRING)["a"]):
        gaps = np.isnan(np.asarray(scene.data))
        assert spectrum(scene) == expected and (gaps[:, :, 0] == CLOUD).all() and not gaps[:, :, -1].any()
    assert [len(spectrum(scene)) for scene in read_collection("a").values()] == [len(expected) // 2] * 2


@pytest.mark.parametrize("provider", PROVIDERS)
def test_a_folder_for_each_date(provider):
    expected = download(provider, "a/S2_{}")
    Path("a/S2_20230505").rename("a/other_20230505")
    assert spectrum(read_collection("a", mask_clouds=True, **SPRING)["a"]) == expected


@pytest.mark.parametrize("time", ["00_00", "00:00"])
def test_copernicus_browsers_names(time):
    for day, value in (("2023-04-05", 10), ("2023-05-05", 20)):
        start = f"a/{day}-{time}_{day}-23_59_Sentinel-2_L2A_"
        band(f"{start}B04_(Raw).tiff", value)
        band(f"{start}B08_(Raw).tiff", value + 1)
        band(f"{start}True_color.tiff", np.ones((6, 6, 3)))
    scene = read_collection("a", **SPRING)["a"]
    assert spectrum(scene) == [10, 11, 20, 21] and scene.wavelengths[:2].tolist() == [665, 842]
    assert len(read_collection("a")) == 2


@pytest.mark.parametrize("start", ["{0}/{0}_transparent_reflectance_", "{}/result_", "{}/", "all/{}-"])
def test_a_sites_band_files_are_one_scene(start):
    for site, names in (("north", ("green", "NIR", "red edge")), ("south", ("Green", "nir", "RedEdge"))):
        for value, name in enumerate(names):
            band(f"{start.format(site)}{name}.tif", value + 1)
    scenes = read_collection(".")
    assert {name: sorted(spectrum(scene)) for name, scene in scenes.items()} == {
        "north": [1, 2, 3],
        "south": [1, 2, 3],
    }
    assert metadata(scenes["south"]).band_names == ("Green", "RedEdge", "nir")


def test_scenes_that_are_only_named_like_bands_stay_apart():
    for name in ("red", "green"):
        band(f"photos/{name}.tif", np.ones((6, 6, 3)))
    for number in (1, 2):
        band(f"plots/plot_B{number}.tif", 1, transform=rasterio.Affine(30, 0, 900 * number, 0, -30, 0))
    assert list(read_collection(["photos", "plots"])) == ["green", "red", "plot_B1", "plot_B2"]


@pytest.mark.parametrize("names", [("lake_red", "lake_snow"), ("a_ortho_rgb", "a_ortho_visual")])
def test_scenes_that_are_only_named_like_layers_are_read(names):
    files = [band(f"a/{name}.tif", np.ones((6, 6, 3))) for name in names]
    assert tuple(read_collection("a")) == names and read_scene(files).shape[2] == 6


def test_an_index_that_is_listed_with_a_products_bands_is_stacked():
    files = [band(hls("S30", 95, layer), value) for value, layer in enumerate(("B04", "B8A", "NDVI"), 1)]
    assert spectrum(read_scene(files)) == [1, 2, 3]


@pytest.mark.parametrize("flags", ["QA_PIXEL_clip", "Fmask_doy2023095_aid0001"])
def test_renamed_flags_are_not_stacked_in_silence(flags):
    with pytest.warns(UserWarning, match=f"{flags}.tif is stacked as a band"):
        read_scene([band("a_B4_clip.tif", 1), band(f"a_{flags}.tif", 2)])


def test_layers_among_an_arrays_bands():
    names = ["B04", "Fmask", "SZA", "snow", "B8A"]
    values = np.stack([4 + 0 * CLOUD, np.where(CLOUD, 72, 64), *[9 + 0 * CLOUD] * 2, 8 + 0 * CLOUD])
    cube = xarray.DataArray(values, {"band": names}, ("band", "y", "x"))
    scene = read_scene(cube, mask_clouds=True)
    assert spectrum(scene) == [4, 8] and (scene.mask == ~CLOUD).all()
    assert as_scene(cube).shape[2] == 3 and metadata(as_scene(cube)).as_listed().shape[2] == 5
    assert read_scene(cube, bands=[0, 2]).shape[2] == 2
    assert read_scene(cube.assign_coords(band=["rock", "ice", "soil", "snow", "cloud"])).shape[2] == 5


@pytest.mark.parametrize("provider", ["HLS", "Landsat", "Planetary Computer", "udm2"])
def test_band_files_on_a_server_read_as_on_disk(provider, tmp_path):
    download(provider)
    files = sorted(path for path in Path("a").iterdir() if path.suffix.lower() == ".tif")
    local = read_scene(files, mask_clouds=True)
    with served(tmp_path) as address:
        scene = read_scene([f"{address}/{file}?token=1" for file in files], mask_clouds=True)
        np.testing.assert_array_equal(scene.data[:], local.data[:])
    np.testing.assert_array_equal(scene.wavelengths, local.wavelengths)
    assert metadata(scene).band_names == metadata(local).band_names and (scene.dates == local.dates).all()


@pytest.mark.parametrize("length", [0, 100, -40])
@pytest.mark.parametrize("cut", [0, 2])
def test_a_date_that_is_cut_short_fails_its_series(length, cut, capsys):
    classifier = taught(read_scene(hls_year(2022, ("L30", "S30")), **SPRING)).classifier()
    classifier.save("c.srlc")
    file = sorted(Path(hls_year(2023, ("L30", "S30"))).iterdir())[cut]
    file.write_bytes(file.read_bytes()[:length])
    assert main(["apply", "c.srlc", "2022", "2023", "-o", "maps"]) == 1
    assert file.name in capsys.readouterr().err
    assert [path.name for path in Path("maps").glob("*.tif")] == ["2022.tif"]


def test_a_file_that_is_cut_short_fails_only_the_series_that_it_is_named_like():
    for site, left in (("east", 0), ("west", 9000)):
        for day in ("20230405", "20230505"):
            file = band(f"a/{site}_{day}.tif", 1, transform=rasterio.Affine(30, 0, left, 0, -30, 0))
    file.write_bytes(file.read_bytes()[:50])
    with pytest.raises((OSError, ValueError), match=r"west_20230505\.tif"):
        read_collection("a", **SPRING)
    series = named_paths("a", True)
    assert {name: len(files) for name, files in series.items()} == {"east": 2, "west": 2}


def test_a_series_of_which_no_pixel_can_be_mapped_is_never_passed_in_silence(capsys):
    for year in (2022, 2023):
        hls_year(year, ("L30", "S30"))
    band(f"2023/{hls('L30', 95, 'B04')}", np.where(TRUTH == 1, -9999, TRUTH), np.int16)
    band(f"2023/{hls('S30', 125, 'B04')}", np.where(TRUTH > 1, -9999, TRUTH), np.int16)
    Path("a.csv").write_text("scene,row,col,label\n2022,3,3,1\n2022,3,12,2\n")
    options = ["--collection", "--every", "30d", "--season", "04-01:05-30", "--labels", "a.csv"]
    main(["classify", "2022", "2023", *options, "-o", "maps"])
    assert "no pixel of 2023 can be mapped" in capsys.readouterr().err.replace("'", "")
