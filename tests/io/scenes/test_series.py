"""Scenes of several dates, their timelines, and mosaics of tiles."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray
from matplotlib.figure import Figure

import srland
from srland import MultiscaleLand, Scene, plot, read_collection, read_scene
from srland._scene.collection import as_scene
from srland._scene.colors import default_bands
from srland._scene.dates import date_in
from srland._scene.scene import band_keys_of
from tests.helpers import ROOT, mapped, real_file
from tests.io import products
from tests.io.files import CUBE, PLACE, envi, geotiff

DAYS = np.array(["2024-04-03", "2024-04-13", "2024-05-20"], "datetime64[D]")
ONE_DAY = np.timedelta64(1, "D")
SERIES = np.random.default_rng(0).integers(1, 3000, (3, 2, 6, 7)).astype(np.int16)  # by date and band
FLAT = SERIES.reshape(6, 6, 7).transpose(1, 2, 0)
TRUTH = np.arange(24 * 30).reshape(24, 30) % 30 // 10 + 1


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shifted(rows, columns, step=30):
    return rasterio.Affine(step, 0, 380000 + 30 * columns, 0, -step, 5820000 - 30 * rows)


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("S2A_MSIL1C_20210713T032051_N0301_R032_T48LWP_20210714T054224.SAFE", "2021-07-13"),
        ("LE07_L1TP_107068_20220310_20220405_02_T1", "2022-03-10"),
        ("PRS_L2D_STD_20200524103704_20200524103708_0001.he5", "2020-05-24"),
        ("ndvi 2024-02-29.tif", "2024-02-29"),
        ("plot_20230231.tif", None),
        ("export-0000000000-0000020101.tif", None),
        ("3201901012.tif", None),
    ],
)
def test_the_date_in_a_name(name, day):
    assert str(date_in(name)) == str(day)


def test_dates_from_names_folders_tags_headers_and_bands():
    Path("2024-04-13").mkdir()
    with rasterio.open(geotiff("c.tif", CUBE), "r+") as file:
        file.update_tags(ACQUISITION_DATE="2024-05-20", TIFFTAG_DATETIME="2025:01:01 00:00:00")
    scene = read_scene([geotiff("a_20240403.tif", CUBE), geotiff("2024-04-13/b.tif", CUBE), "c.tif"])
    assert (scene.dates == DAYS.repeat(5)).all() and (scene.data[:] == np.tile(CUBE, 3)).all()
    assert read_scene(envi(Path(), extra="acquisition time = 2024-04-03T10:00:00Z")).dates[0] == DAYS[0]
    with rasterio.open(geotiff("d.tif", FLAT), "r+") as file:
        file.descriptions = [
            f"{day:%Y%m%dT101031_%Y%m%dT101550}_T33UUU_{band}"
            for day in DAYS.tolist()
            for band in ("B4", "B8")
        ]
    assert (read_scene("d.tif").dates == DAYS.repeat(2)).all() and band_keys_of(read_scene("d.tif")) == [
        "B4",
        "B8",
    ] * 3
    np.savez("e.npz", cube=FLAT[:, :, :3], dates=DAYS.astype(str))
    assert (read_scene("e.npz").dates == DAYS).all()


def test_real_dates():
    dates = read_scene(real_file("formats/Unevenly_spaced_time_series.nc")).dates
    with xarray.open_dataset(real_file("formats/Unevenly_spaced_time_series.nc")) as dataset:
        assert (dates == dataset.time.values.astype("datetime64[D]")).all()
    assert str(read_scene(real_file("formats/sentinel2_aws_tile")).dates[0]) == "2020-10-11"


def landsat_on(day):
    (folder := Path(f"p{day}")).mkdir()
    for file in list(products.landsat(folder).iterdir()):
        file.rename(str(file).replace("20200801", day))
    return folder


def test_a_dates_clouds_are_gaps_in_that_date_alone(monkeypatch):
    first = landsat_on("20200801")
    cloud = products.CLOUD
    monkeypatch.setattr(products, "CLOUD", cloud[::-1])
    scene = pickle.loads(pickle.dumps(read_scene([first, landsat_on("20200817")], mask_clouds=True)))
    gaps = np.isnan(np.asarray(scene.data))
    assert (gaps[:, :, 0] == cloud | products.EMPTY).all() and (
        gaps[:, :, 6] == cloud[::-1] | products.EMPTY
    ).all()
    assert list(map(str, np.unique(scene.dates))) == ["2020-08-01", "2020-08-17"]
    earlier = np.ma.masked_array(
        np.tile(products.CUBE, 2), np.broadcast_to(gaps.any(axis=2, keepdims=True), gaps.shape)
    )
    MultiscaleLand().fit(earlier).save("model")
    with pytest.warns(UserWarning, match="it still works"):
        srland.load_learner("model", scene)


def array():
    coords = {"time": DAYS.astype("M8[ns]") + np.timedelta64(10, "h"), "band": ["red", "nir"]}
    coords |= {"y": 5819985.0 - 30 * np.arange(6), "x": 380015.0 + 30 * np.arange(7)}
    return xarray.DataArray(SERIES, coords, ("time", "band", "y", "x"), "cube", {"crs": "EPSG:32633"})


def dataset():
    return xarray.Dataset({name: array().sel(band=name, drop=True) for name in ("red", "nir")})


def saved(cube):
    cube.to_netcdf("a.nc")
    return read_scene("a.nc")


FORMS = {
    "array": array,
    "turned": lambda: array().transpose("y", "band", "x", "time"),
    "chunked": lambda: array().chunk(time=1, y=4),
    "dataset": lambda: dataset().assign(scl=dataset().red, height=dataset().red[0].drop_vars("time")),
    "chunked dataset": lambda: dataset().chunk(time=1, x=3),
    "netCDF": lambda: saved(array().assign_coords(band=np.array([b"red", b"nir"], object))),
    "netCDF of variables": lambda: saved(dataset()),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.filterwarnings("ignore:the Dataset is read without 'height';")
def test_a_time_axis_gives_dates(form):
    scene = as_scene(FORMS[form]())
    order = np.argsort(scene.dates, kind="stable")
    assert (np.asarray(scene.data)[:, :, order] == FLAT).all() and (
        scene.dates[order] == DAYS.repeat(2)
    ).all()
    assert [band_keys_of(scene)[band] for band in order] == ["red", "nir"] * 3 and scene.transform == PLACE[
        "transform"
    ]
    assert hasattr(scene.data, "dask") == form.startswith("chunked")


def test_a_datasets_no_data_and_clouds():
    flags = xarray.where(dataset().red > 2000, 9, 4)
    cube = dataset().assign(SCL=flags)
    cube["nir"].attrs["nodata"] = SERIES[1, 1, 2, 3]
    gaps = (FLAT[:, :, ::2] > 2000).repeat(2, axis=2)
    gaps[2, 3, 3] = True
    assert (np.isnan(np.asarray(read_scene(cube, mask_clouds=True).data)) == gaps).all()
    assert read_scene(cube, variable="nir").shape[2] == 3
    with pytest.raises(ValueError, match="none of scl, qa_pixel"):
        read_scene(dataset(), mask_clouds=True)


@pytest.mark.parametrize(("season", "steps"), [("04-01:10-31", 14), (None, 46), ("11-15:03-01", 14)])
def test_each_step_has_the_median_of_its_dates(season, steps):
    generator = np.random.default_rng(0)
    days = np.datetime64("2022-01-01") + generator.permutation(480)[:150] * ONE_DAY
    days = days[days < np.datetime64("2023-03-20")]
    values = generator.integers(0, 4, (3, 4, len(days), 2))
    source = Scene(values.reshape(3, 4, -1), dates=days.repeat(2), nodata=np.zeros(2 * len(days)))
    scene = read_scene(source, every="16d", season=season)
    assert scene.shape[2] == 2 * steps
    last = (season or "12-31")[-5:]
    for step, start in enumerate(scene.dates[::2]):
        ends = [np.datetime64(f"{year}-{last}") for year in (2022, 2023)]
        end = min(day for day in ends if day >= start)
        in_step = np.ma.masked_equal(
            values[:, :, (days >= start) & (days <= min(start + 15 * ONE_DAY, end))], 0
        )
        expected = np.ma.median(in_step, axis=2).filled(np.nan) if in_step.size else np.nan
        np.testing.assert_array_equal(scene.data[:, :, 2 * step : 2 * step + 2], expected)
    np.testing.assert_array_equal(
        read_scene(source, every="16d", season=season, bands=[1]).data, scene.data[:, :, 1::2]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"every": "1m"}, "as in 16d"),
        ({"season": "04-01:10-31"}, "--every"),
        ({"every": "2w", "season": "April"}, "as in 04-01"),
        ({"every": 10, "season": "02-30:05-01"}, "as in 04-01"),
        ({"every": "10d", "season": "07-01:09-01"}, "no date from 2024-04-03 to 2024-05-20"),
    ],
)
def test_timelines_that_cannot_be(options, message):
    with pytest.raises(ValueError, match=message):
        read_scene(array(), **options)


def season(year, first, step, seed):
    """Three crops that are green in different months, with a cloud on every date."""
    generator = np.random.default_rng(seed)
    days = np.arange(first, 330, step)
    green = np.exp(-(((days - 90 - 45 * TRUTH[:, :, None]) / 35) ** 2))
    cube = np.stack([1 - green / 2, 1 + green], axis=3) + 0.1 * generator.normal(size=(*green.shape, 2))
    for step, (top, left) in enumerate(generator.integers(-6, 22, (len(days), 2))):
        cube[max(top, 0) : top + 12, max(left, 0) : left + 15, step] = np.nan
    return np.float32(cube), np.datetime64(f"{year}-01-01") + days * ONE_DAY


def as_series(cube, days):
    return Scene(cube.reshape(*TRUTH.shape, -1), dates=days.repeat(2))


def test_last_years_classifier_maps_this_year():
    learner = MultiscaleLand(fill_gaps=True)
    mapped(
        learner, read_scene(as_series(*season(2023, 60, 10, 0)), every="16d", season="04-01:10-31"), TRUTH, 12
    )
    learner.classifier().save("a.srlc")
    classifier = srland.load_classifier("a.srlc")
    cube, days = season(2024, 3, 13, 1)
    assert (classifier.predict(as_series(cube, days)) == TRUTH).mean() > 0.95
    for scene, message in (
        (cube[:, :, :14].reshape(24, 30, -1), "no dates"),
        (as_series(cube[:, :, 7:9], days[7:9]), "too few dates"),
        (as_series(cube, days + 365 * ONE_DAY * (np.arange(len(days)) % 2)), "same number of seasons"),
        (read_scene(as_series(cube, days), every="10d"), "not every 16d, 04-01:10-31"),
    ):
        with pytest.raises(ValueError, match=message):
            classifier.predict(scene)


def test_other_dates_are_not_matched_by_their_order():
    scenes = {name: as_series(*season(2023, first, 20, 0)) for name, first in (("a", 1), ("b", 9))}
    with pytest.raises(ValueError, match="--every 16d"):
        MultiscaleLand(fill_gaps=True).fit(scenes)
    MultiscaleLand(fill_gaps=True).fit(read_collection(scenes, every="20d"))


def test_a_pixel_is_plotted_over_time():
    cube, days = season(2023, 60, 30, 0)
    cube[:, :, 4] = 1 + np.random.default_rng(0).random((24, 30, 2))
    scene = as_series(cube[:, :, ::-1], days[::-1])
    lines = plot.query_sheet(scene, [[10, 12]]).axes[2].lines
    np.testing.assert_array_equal([line.get_ydata() for line in lines], cube[10, 12].T)
    assert (lines[0].get_xdata() == days).all() and np.isnan(cube[10, 12]).any()
    assert len(plot.spectra(scene, TRUTH, ax=Figure().subplots()).axes[0].lines) == 6
    assert set(scene.dates[default_bands(scene)]) == {days[4]}


def tiles(cube, cuts, name="t", **profile):
    return [
        geotiff(
            f"{name}-{top}-{left}.tif", cube[top:bottom, left:right], transform=shifted(top, left), **profile
        )
        for top, bottom, left, right in cuts
    ]


QUARTERS = [(4, 6, 3, 7), (0, 4, 0, 3), (4, 6, 0, 3), (0, 4, 3, 7)]


def test_tiles_are_one_mosaic():
    scene = read_scene(tiles(CUBE, QUARTERS))
    assert (scene.transform, scene.data.dtype, scene.mask.all()) == (PLACE["transform"], CUBE.dtype, True)
    assert (scene.data[:] == CUBE).all() and (scene.data[3:5, 2:6] == CUBE[3:5, 2:6]).all()
    files = tiles(CUBE, QUARTERS[1:3], nodata=CUBE[0, 0, 0]) + tiles(CUBE, QUARTERS[3:], nodata=CUBE[0, 6, 0])
    expected = np.ones((6, 7), bool)
    expected[4:, 3:] = expected[0, [0, 6]] = False
    assert (read_scene(files).mask == expected).all()


def test_tiles_of_several_dates_and_dates_that_are_shifted():
    files = [
        tile
        for step, day in enumerate(DAYS)
        for tile in tiles(FLAT[:, :, 2 * step : 2 * step + 2], QUARTERS, day)
    ]
    scene = read_scene(files)
    assert (scene.data[:] == FLAT).all() and (scene.dates == DAYS.repeat(2)).all()
    scene = read_scene(tiles(CUBE, [(0, 5, 0, 6)], DAYS[0]) + tiles(CUBE, [(1, 6, 1, 7)], DAYS[1]))
    seen = np.isfinite(np.asarray(scene.data))
    assert (
        seen.sum(axis=(0, 1)).tolist() == [30] * 10
        and (np.asarray(scene.data) == np.tile(CUBE, 2))[seen].all()
    )


@pytest.mark.parametrize(
    ("cube", "place", "message"),
    [
        (CUBE, {"transform": shifted(0, 4)}, "partly overlap.*--collection.*gdalwarp"),
        (CUBE, {"transform": shifted(0.3, 7)}, "0.3 pixels off the grid.*--collection"),
        (CUBE, {"transform": shifted(0, 7, 31)}, "pixel sizes differ"),
        (CUBE, {"transform": shifted(900, 900)}, "far apart.*--collection"),
        (CUBE, {"crs": "EPSG:32632"}, "another coordinate system.*--collection"),
        (CUBE[:, :, :2], {"transform": shifted(0, 7)}, "their bands"),
    ],
)
def test_files_that_make_no_mosaic(cube, place, message):
    with pytest.raises(ValueError, match=message):
        read_scene([geotiff("a.tif", CUBE), geotiff("b.tif", cube, **place)])


def test_a_released_series_and_its_classifier_map_as_they_did():
    """These files must never be rewritten: they stand for what users have saved."""
    folder = ROOT / "tests" / "data"
    expected = json.loads((folder / "series-v6.json").read_text())
    learner = srland.load_learner(folder / "series-v6.srland")
    np.testing.assert_allclose(learner.predict_proba().max(axis=2), expected["own"], atol=5e-3)
    for classifier in (srland.load_classifier(folder / "series-v3.srlc"), learner.classifier()):
        chances = classifier.predict_proba(as_series(*season(2024, 3, 29, 1)))
        np.testing.assert_allclose(chances.max(axis=2), expected["next"], atol=5e-3)


SPRING = {"every": "30d", "season": "04-01:05-30"}


def flat(path, values, names=None, **profile):
    """The same values at every pixel."""
    with rasterio.open(geotiff(path, np.tile(np.uint16(values), (6, 7, 1)), **profile), "r+") as file:
        file.descriptions = names or [None] * len(values)
    return path


def steps(source, **options):
    return np.nan_to_num(np.asarray(read_scene(source, **SPRING, **options).data)[0, 0]).tolist()


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"20230405_nir": [8], "20230405_red": [4], "20230505_red": [5]}, [8, 4, 0, 5]),
        ({"S2A_20230405_a": [4], "S2A_20230405_b": [8], "S2B_20230505_b": [9], "S2B_20230505_a": [5]},
         [4, 8, 5, 9]),
        ({"x_20230405": [4, 8], "x_20230505T100000": [1, 7], "x_20230505T100030": [3, 9]}, [4, 8, 2, 8]),
        ({"HLS.S30.T33UUU.2023095T100031.v2.0": [4], "MOD13Q1.A2023121.h18v03": [5]}, [4, 5]),
    ],
)  # fmt: skip
def test_bands_with_no_names_go_by_their_files(files, expected):
    assert steps([flat(f"{name}.tif", values) for name, values in files.items()]) == expected
    assert sorted(steps(".")) == sorted(expected)


def test_bands_that_cannot_be_matched_across_dates_are_never_mixed():
    first = flat("a_20230405.tif", [4, 8])
    with pytest.raises(ValueError, match="2023-05-05 has 1 bands and 2023-04-05 has 2"):
        steps([first, flat("a_20230505.tif", [9])])
    with pytest.warns(UserWarning, match="kept apart"):
        assert steps([first, flat("b_20230505.tif", [9, 5], ["nir", "red"])]) == [4, 8, 0, 0, 0, 0, 9, 5]
    with pytest.warns(UserWarning, match="kept apart"):
        assert steps(flat("c.tif", [4, 8], ["20230405_ndvi_mean", "20230505_vv_mean"])) == [4, 0, 0, 8]
    with pytest.warns(UserWarning, match="all the scene's bands are of 2023-04-05"):
        steps(first)


@pytest.mark.parametrize(
    "images",
    [
        ("0_20230405", "1_20230505"),
        ("1_LC08_190028_20230405_SR", "2_LC09_190028_20230505_SR"),
        (
            "S1A_IW_GRDH_1SDV_20230405T051012_047956_05C356_A1B2",
            "S1B_IW_GRDH_1SDV_20230505T051012_048306_05CF56_ABCD",
        ),
    ],
)
def test_earth_engines_bands_recur_whatever_numbers_their_images(images):
    assert steps(flat("a.tif", [4, 8, 5, 9], [f"{image}_{band}" for image in images for band in "xy"])) == [
        4,
        8,
        5,
        9,
    ]


@pytest.mark.parametrize(("layer", "clear", "cloud", "fill"), [("SCL", 4, 9, 0), ("QA_PIXEL", 64, 8, 1)])
@pytest.mark.parametrize("form", ["bands", "array", "dataset", "netCDF", "Zarr"])
def test_flags_among_the_bands_mask_their_own_image(form, layer, clear, cloud, fill):
    days = np.array(["2023-04-05", "2023-04-06", "2023-05-05", "2023-05-05"], "datetime64[D]")
    values = np.uint16([[4, clear], [0, fill], [90, cloud], [5, clear]])
    cube = xarray.DataArray(
        np.tile(values[:, :, None, None], (6, 7)),
        {"time": days.astype("datetime64[ns]"), "band": ["red", layer]},
        ("time", "band", "y", "x"),
    )
    source = cube if form == "array" else cube.to_dataset("band")
    if form == "bands":
        source = flat("a.tif", values.ravel(), [f"{day}_{name}" for day in days for name in ("red", layer)])
    elif form == "netCDF":
        source.to_netcdf(source := "a.nc")
    elif form == "Zarr":
        source.to_zarr(source := "a.zarr", consolidated=False)
    assert steps(source, mask_clouds=True) == [4, 5]
    if form in ("bands", "array"):
        with pytest.warns(UserWarning, match=f"{layer} is read as a band"):
            read_scene(source)


def test_tiles_of_band_files_are_paired_by_their_names():
    files = [("red_w", 4, 0), ("nir_e", 8, 7), ("nir_w", 8, 0), ("red_e", 4, 7)]
    scene = read_scene(
        [flat(f"{name}.tif", [value], transform=shifted(0, column)) for name, value, column in files]
    )
    assert scene.shape == (6, 14, 2) and (np.asarray(scene.data) == [4, 8]).all()


def test_dates_half_a_pixel_apart_are_refused_for_that():
    with pytest.raises(ValueError, match=r"0\.5 pixels off; resample"):
        read_scene([flat("20230405.tif", [1]), flat("20230505.tif", [2], transform=shifted(0, 2.5))])
