"""A file of labelled arrays gives one scene, whether it is read by its path or opened with xarray."""

import h5py
import numpy as np
import pyproj
import pytest
import xarray

import srland
from srland import read_scene
from srland._scene.collection import as_scene
from srland._scene.scene import metadata
from tests.helpers import run_python
from tests.io.files import CUBE, PLACE
from tests.io.products import netcdf

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:.*multiple fill values")

FIRST = np.moveaxis(CUBE, 2, 0)
GRID = {
    "crs": ("", np.int32(0), {"crs_wkt": PLACE["crs"].to_wkt()}),
    "x": ("x", 380015 + 30.0 * np.arange(7), {"standard_name": "projection_x_coordinate", "units": "m"}),
    "y": ("y", 5819985 - 30.0 * np.arange(6), {"standard_name": "projection_y_coordinate", "units": "m"}),
}
TIME = {"time": ("time", [0.0, 10], {"units": "days since 2024-04-01"})}
DAYS = ["2024-04-01", "2024-04-01", "2024-04-11", "2024-04-11"]
PACKING = {"scale_factor": np.float32(1e-4), "add_offset": np.float32(-0.1)}


def image(dims, values, **attrs):
    return dims, values, {"grid_mapping": "crs", **attrs}


def holed(values, hole):
    """With this value at row 2 and column 3."""
    values = values.copy()
    values[..., 2, 3] = hole
    return values


def cube(hole, **attrs):
    return {"cube": image("band y x", holed(FIRST, hole), **attrs)}, {"bands": range(5), "has_hole": True}


# The variables of each file; and the bands of `CUBE` that it gives, with whatever else is expected of it.
CASES = {
    "bands last": ({"cube": image("y x band", CUBE)}, {"bands": range(5)}),
    "fill value": cube(-7, _FillValue=np.int16(-7)),
    "nodata": cube(0, nodata=0),
    "never written": cube(-32767),
    "two fills": cube(-5, _FillValue=np.int16(-7), nodata=np.int16(-5)),
    "valid range": cube(3001, valid_range=np.int16([0, 3000])),
    "valid minimum": cube(0, valid_min=np.int16(CUBE.min())),
    "packed range": cube(CUBE.max() + 1, valid_range=np.int16([CUBE.min(), CUBE.max()]), **PACKING),
    "packed nodata": cube(-5, nodata=np.int16(-5), **PACKING),
    "unsigned": cube(-2, _Unsigned="true", _FillValue=np.int16(-1), valid_range=np.int16([0, -3])),
    "named bands": (
        {"cube": image("band y x", FIRST), "band": ("band", list("vwxyz"), {})},
        {"bands": range(5), "names": tuple("vwxyz")},
    ),
    "bad bands": (
        {
            "cube": image("band y x", FIRST, bbl=[1, 1, 0, 1, 1]),
            "band": ("band", [450.0, 550, 650, 750, 850], {}),
        },
        {
            "bands": range(5),
            "wavelengths": [450, 550, 650, 750, 850],
            "good": [True, True, False, True, True],
        },
    ),
    "a cube and its flags": (
        {"cube": image("band y x", FIRST), "cube_flags": image("band y x", FIRST % 2)},
        {"bands": range(5)},
    ),
    "a variable for each band": (
        {
            "nir": image("y x", holed(FIRST[0], 3001), valid_range=np.int16([0, 3000])),
            "sun_zenith": image("y x", FIRST[1]),
            "red": image("x y", FIRST[2].T, nodata=0),
            "elevation": image("y x", FIRST[3]),
            "blue": image("y x", FIRST[4]),
        },
        {"bands": [4, 2, 0], "names": ("blue", "red", "nir"), "has_hole": True},
    ),
    "a wavelength for each variable": (
        {"a": image("y x", FIRST[0], wavelength=800.0), "b": image("y x", FIRST[1], wavelength=500.0)},
        {"bands": [1, 0], "names": ("b", "a"), "wavelengths": [500, 800]},
    ),
    "a series of variables": (
        {
            "nir": image("time y x", holed(FIRST[:2], 0), nodata=0),
            "red": image("time y x", FIRST[2:4]),
            "sun_zenith": image("time y x", FIRST[3:]),
            "height": image("y x", FIRST[4]),
            **TIME,
        },
        {"bands": [2, 0, 3, 1], "names": ("red", "nir") * 2, "dates": DAYS, "has_hole": True},
    ),
    "bands before dates": (
        {
            "cube": image("band time y x", FIRST[:4].reshape(2, 2, 6, 7)),
            "band": ("band", ["red", "nir"], {}),
            **TIME,
        },
        {"bands": [0, 2, 1, 3], "names": ("red", "nir") * 2, "dates": DAYS},
    ),
    "dates in the names": (
        {"red_20240401": image("y x", FIRST[0]), "red_20240411": image("y x", FIRST[1])},
        {"bands": [0, 1], "names": ("red", "red"), "dates": DAYS[::2]},
    ),
}
OPENINGS = [
    {},
    {"decode_cf": False},
    {"mask_and_scale": False},
    {"chunks": {"y": 6}},
    {"decode_coords": "all"},
]


def write(folder, name, variables):
    path = netcdf(folder / name.replace(".zarr", ".nc"), variables | GRID)
    if name.endswith(".zarr"):
        with xarray.open_dataset(path, decode_cf=False) as dataset:
            dataset.to_zarr(folder / name, zarr_format=2)
    return folder / name


def listed(values):
    return None if values is None else values.tolist()


def check(scene, expected, is_unpacked):
    usable = holed(np.ones((6, 7), bool), not expected.get("has_hole"))
    np.testing.assert_array_equal(scene.mask, usable)
    values = CUBE[:, :, expected["bands"]]
    if is_unpacked:
        values = values * PACKING["scale_factor"] + PACKING["add_offset"]
    np.testing.assert_allclose(np.asarray(scene.data)[usable], values[usable], rtol=0, atol=1e-7)
    assert metadata(scene).band_names == expected.get("names")
    assert listed(scene.wavelengths) == expected.get("wavelengths")
    assert listed(scene.good_bands) == expected.get("good")
    assert (None if scene.dates is None else list(map(str, scene.dates))) == expected.get("dates")
    assert (scene.crs, scene.transform) == (PLACE["crs"], PLACE["transform"])


@pytest.mark.parametrize(
    ("case", "name"),
    # Only netCDF has a value for cells that were never written.
    [
        (case, name)
        for case in CASES
        for name in ("a.nc", "a.zarr", "a.h5")
        if case != "never written" or name == "a.nc"
    ],
)
@pytest.mark.filterwarnings("ignore:the Dataset is read without")
def test_a_path_and_xarray_give_the_same_scene(tmp_path, case, name):
    variables, expected = CASES[case]
    path = write(tmp_path, name, variables)
    check(read_scene(path), expected, is_unpacked=False)
    for options in OPENINGS:
        with xarray.open_dataset(
            path, engine="zarr" if name == "a.zarr" else "netcdf4", **options
        ) as dataset:
            is_unpacked = "cube" in dataset and "scale_factor" in dataset["cube"].encoding
            scene = read_scene(dataset)
            check(scene, expected, is_unpacked)
            assert hasattr(scene.data, "dask") == ("chunks" in options)
            if "cube" in dataset:
                check(read_scene(dataset.set_coords("crs")["cube"]), expected, is_unpacked)


LAYERS = [
    "Fmask",
    "snow",
    "SNWPRB",
    "MSK_SNWPRB",
    "QA60",
    "SZA",
    "view_azimuth",
    "sunZenith",
    "incidence_angle",
]


@pytest.mark.parametrize("dims", ["y x", "time y x"])
def test_angles_snow_and_flags_are_no_bands_and_fmask_gives_the_clouds(tmp_path, dims):
    def plane(values):
        return image(dims, values if dims == "y x" else np.stack([values, values]))

    flags = holed(np.full((6, 7), 0b01100000, np.uint8), 0b01000010)  # Water and aerosol are no cloud.
    layers = dict.fromkeys(LAYERS, plane(flags))
    path = write(tmp_path, "a.nc", {"B04": plane(FIRST[0]), "B8A": plane(FIRST[1]), **layers, **TIME})
    with xarray.open_dataset(path) as dataset:
        for source in (path, dataset):
            assert set(metadata(read_scene(source)).band_names) == {"B04", "B8A"}
            scene = read_scene(source, mask_clouds=True)
            assert set(metadata(scene).band_names) == {"B04", "B8A"}
            assert np.argwhere(~scene.mask).tolist() == [[2, 3]]


def test_a_path_needs_no_xarray(tmp_path):
    path = write(tmp_path, "a.nc", CASES["a series of variables"][0])
    script = f"""
import sys
sys.modules["xarray"] = sys.modules["netCDF4"] = None
import srland
scene = srland.read_scene({str(path)!r})
print(*scene.dates, scene.mask.sum())
"""
    assert run_python(script).stdout.split() == [*DAYS, "41"]


def test_a_listed_order_and_a_pattern_choose_within_a_dataset():
    dataset = xarray.Dataset(dict.fromkeys(("rrs_1", "rrs_2", "ndvi"), (("y", "x"), FIRST[0])))
    assert metadata(read_scene(dataset, variable="ndvi,rrs_*")).band_names == ("ndvi", "rrs_1", "rrs_2")
    with pytest.warns(UserWarning, match="without 'ndvi'"):
        assert read_scene(dataset.isel(y=[0])).shape == (1, 7, 2)


@pytest.mark.parametrize(
    ("case", "layer"), [("a variable for each band", "elevation"), ("a series of variables", "height")]
)
@pytest.mark.parametrize(
    "use",
    [
        read_scene,
        lambda dataset: srland.MultiscaleLand().fit(dataset),
        lambda dataset: srland.classify(dataset, lambda _: [1], 1, candidates=np.ones((6, 7), bool)),
        lambda dataset: srland.read_collection({"a": dataset}),
    ],
)
def test_a_dataset_warns_once_of_a_layer_that_is_no_band(tmp_path, case, layer, use):
    path = write(tmp_path, "a.nc", CASES[case][0] | {"gain": ("x", np.arange(7.0), {})})
    with xarray.open_dataset(path) as dataset, pytest.warns(UserWarning) as caught:
        use(dataset)
    (message,) = (str(warning.message) for warning in caught if "Dataset" in str(warning.message))
    assert f"without '{layer}';" in message
    assert "read_scene(dataset, variable=...)" in message and "extras=" in message


def test_a_classifier_warns_once_of_a_layer_that_is_no_band():
    dataset = xarray.Dataset(
        {name: (("y", "x"), FIRST[band]) for band, name in enumerate(("red", "nir", "ndvi"))}
    )
    classifier = srland.MultiscaleLand().fit(CUBE[:, :, :2]).teach([[0, 0], [5, 5]], [1, 2]).classifier()
    with pytest.warns(UserWarning) as caught:
        classifier.predict(dataset)
    assert sum("without 'ndvi'" in str(warning.message) for warning in caught) == 1


def test_a_path_or_a_layer_that_is_asked_for_gives_no_warning(tmp_path):
    path = write(tmp_path, "a.nc", CASES["a variable for each band"][0])
    assert read_scene(path).shape[2] == 3
    with xarray.open_dataset(path) as dataset:
        assert read_scene(dataset.drop_vars("elevation")).shape[2] == 3
        assert read_scene(dataset, variable="red,nir").shape[2] == 2
        assert read_scene(dataset, variable="blue,red,nir,elevation").shape[2] == 4
        assert read_scene(dataset, extras={"height": dataset["elevation"]}).shape[2] == 3
        assert as_scene(srland.Scene(dataset, extras={"elevation": FIRST[3]})).shape[2] == 3


def test_a_packed_range_does_not_outlast_arithmetic(tmp_path):
    with (
        xarray.open_dataset(write(tmp_path, "a.nc", CASES["packed range"][0])) as dataset,
        xarray.set_options(keep_attrs=True),
    ):
        assert read_scene(dataset["cube"] * 2).mask.all()


def test_plain_hdf5_has_a_valid_range_too(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["cube"] = np.moveaxis(holed(FIRST, 3001), 0, 2)
        file["cube"].attrs["valid_max"] = 3000
    assert np.argwhere(~read_scene(tmp_path / "a.h5").mask).tolist() == [[2, 3]]


@pytest.mark.parametrize(
    ("number", "units", "calendar", "day"),
    [
        (45, "minutes since 2024-05-31 23:30:00", "standard", "2024-06-01"),
        (0, "hours since 2024-05-31 20:00:00 -06:00", "standard", "2024-06-01"),
        (0, "hours since 2024-05-31 20:00:00 -6:00", "standard", "2024-06-01"),
        (5, "hours since 2024-05-31T20", "standard", "2024-06-01"),
        (86400e9, "nanoseconds since 2024-05-31", "proleptic_gregorian", "2024-06-01"),
        (1 - 1e-9, "days since 2024-5-31", "gregorian", "2024-06-01"),
        (739039, "days since 0001-01-01", "standard", "2024-06-01"),
        (59, "days since 2024-01-01", "noleap", "2024-03-01"),
        (59, "days since 2024-01-01", "360_day", None),
    ],
)
@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
def test_the_day_of_a_time(tmp_path, number, units, calendar, day):
    time = "time", [float(number)], {"units": units, "calendar": calendar}
    path = netcdf(tmp_path / "a.nc", {"cube": ("time y x", FIRST[:1], {}), "time": time})
    with xarray.open_dataset(path) as dataset:
        for scene in (read_scene(path), read_scene(dataset)):
            assert (None if scene.dates is None else str(scene.dates[0])) == day


@pytest.mark.parametrize(
    ("case", "earlier", "reason"),
    [
        ("nodata", holed(FIRST, 0), "`nodata` attribute"),
        ("bands before dates", FIRST[:4], "by date, and then in spectral order"),
    ],
)
def test_a_model_of_an_earlier_reading_is_told_why_it_does_not_match(tmp_path, case, earlier, reason):
    srland.SRLand().fit(np.moveaxis(earlier, 0, 2)).save(tmp_path / "model")
    with pytest.raises(ValueError, match=reason):
        srland.load_learner(tmp_path / "model", read_scene(write(tmp_path, "a.nc", CASES[case][0])))


def test_longitude_and_latitude_by_their_parameters_are_the_usual_system(tmp_path):
    mapping = {key: value for key, value in pyproj.CRS(4326).to_cf().items() if key != "crs_wkt"}
    variables = {
        "cube": image("band lat lon", FIRST),
        "crs": ("", np.int32(0), mapping),
        "lon": ("lon", 13 + 0.1 * np.arange(7), {}),
        "lat": ("lat", 52 - 0.1 * np.arange(6), {}),
    }
    assert read_scene(netcdf(tmp_path / "a.nc", variables)).crs.to_epsg() == 4326
