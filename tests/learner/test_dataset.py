"""Maps as xarray's Datasets: their coordinates, and that any part of one is that part of the whole map."""

import gc
import pickle

import numpy as np
import odc.geo.xr  # noqa: F401
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray

import srland
from srland._multiscale.predict.maps import Prediction
from tests.helpers import fields, mapped, survey, taught
from tests.io.files import PLACE, geotiff

CUBE, TRUTH = fields(noise=0.6)
NAMES = {1: "oak wood", 2: "Forêt", 3: "sea"}


def placed(cube=CUBE, dims=("y", "x")):
    rows, columns, _ = cube.shape
    coords = {
        dims[0]: (dims[0], 5820000 - 30 * (np.arange(rows) + 0.5), {"axis": "Y", "comment": "own"}),
        dims[1]: (dims[1], 380000 + 30 * (np.arange(columns) + 0.5), {"axis": "X"}),
        "time": np.datetime64("2024-05-31", "ns"),
    }
    array = xarray.DataArray(cube, coords, (*dims, "band")).transpose("band", ...)
    return array.rio.set_spatial_dims(dims[1], dims[0]).rio.write_crs(32633)


def learner_of(scene, make=srland.MultiscaleLand):
    places = np.argwhere(TRUTH)[::53]
    return make().fit(scene).teach(places, TRUTH[*places.T])


@pytest.fixture(scope="module")
def learner():
    return learner_of(placed())


@pytest.fixture(params=["learner", "classifier", "dask learner", "dask classifier"])
def maps(request, learner):
    """A Dataset, and the arrays that it should hold."""
    scene = placed().chunk(y=10) if "dask" in request.param else placed()
    if "classifier" in request.param:
        classifier = learner.classifier(class_names=NAMES)
        dataset = classifier.to_xarray(scene)
        label, chances = classifier.predict(placed()), classifier.predict_proba(placed())
        unfamiliar = classifier.to_xarray(placed()).unfamiliar.values
    else:
        dataset = learner_of(scene).to_xarray()
        label, chances = learner.predict(), learner.predict_proba()
        unfamiliar = learner.to_xarray().unfamiliar.values
    assert all(bool(array.chunks) == ("dask" in request.param) for array in dataset.values())
    values = {
        "label": (("y", "x"), label),
        "confidence": (("y", "x"), chances.max(axis=2)),
        "probability": (("class", "y", "x"), np.moveaxis(chances, 2, 0)),
        "unfamiliar": (("y", "x"), unfamiliar),
    }
    return dataset, xarray.Dataset(values, dataset.coords)


def points(*values):
    return xarray.DataArray(list(values), dims="point")


PARTS = [
    lambda maps: maps,
    lambda maps: maps.isel(y=slice(3, 11), x=slice(5, None)),
    lambda maps: maps.isel(y=slice(None, None, -1), x=slice(2, 29, 13)),
    lambda maps: maps.isel(y=[23, 0, 0], x=-1),
    lambda maps: maps.isel(y=4, x=7).sel({"class": 2}),
    lambda maps: maps.isel(y=slice(0), x=[1, 2]),
    lambda maps: maps.sel({"class": [3, 1]}).isel(x=[0, 29]),
    lambda maps: maps.isel(y=points(0, 23, 0, -2), x=points(0, 29, 0, 4)),
    lambda maps: maps.isel({"y": points(1, 2), "x": points(3, 28), "class": points(2, 0)}),
    lambda maps: maps.sel(x=points(380020.0, 380800), y=points(5819990.0, 5819400), method="nearest"),
    lambda maps: maps.isel(y=points(0, 23)).isel(x=slice(2, 9)).isel(point=1),
    lambda maps: maps.transpose("x", ..., "y").isel(x=slice(2, 9)),
    lambda maps: maps.copy(deep=True).chunk(x=11),
    lambda maps: pickle.loads(pickle.dumps(maps)),
]


def test_any_part_is_that_part_of_the_whole_map(maps):
    dataset, expected = maps
    for part in [*PARTS[1:], PARTS[0]]:
        xarray.testing.assert_equal(part(dataset).compute(), part(expected).compute())
    assert dataset["class"].values.tolist() == [1, 2, 3]


@pytest.mark.parametrize("engine", ["netcdf4", "zarr"])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_it_survives_a_file(maps, tmp_path, engine):
    dataset, _ = maps
    (dataset.to_zarr if engine == "zarr" else dataset.to_netcdf)(tmp_path / "map")
    with xarray.open_dataset(tmp_path / "map", engine=engine) as again:
        xarray.testing.assert_equal(again, dataset)
        assert again.label.dtype == dataset.label.dtype and again.label.rio.crs == PLACE["crs"]
        assert again.label.odc.geobox == placed().odc.geobox
        assert again.label.flag_meanings == dataset.label.flag_meanings


def test_names_and_colours_are_cf_flags(learner, tmp_path):
    classifier = learner.classifier(class_names=NAMES, class_colors={2: (0, 90, 255)})
    dataset = classifier.to_xarray(placed())
    assert (
        dataset.label.flag_values.tolist() == [1, 2, 3]
        and dataset.label.flag_meanings == "oak_wood Forêt sea"
    )
    assert dataset.label.flag_colors.split()[1] == "#005aff"
    assert dataset.class_name.values.tolist() == list(NAMES.values())


def test_a_window_goes_to_a_geotiff_in_its_place(learner, tmp_path):
    learner.to_xarray().sel(x=slice(380300, 380600)).label.rio.to_raster(tmp_path / "part.tif")
    with rasterio.open(tmp_path / "part.tif") as file:
        assert (file.crs, file.nodata, file.transform[:6]) == (
            PLACE["crs"],
            0,
            (30, 0, 380300, 0, -30, 5820000),
        )
        assert (file.read(1) == learner.predict()[:, 10:20]).all()


@pytest.mark.parametrize("is_saved", [False, True])
@pytest.mark.parametrize(
    "turn", [lambda cube: cube, lambda cube: cube.sortby("north").transpose(..., "north")]
)
def test_it_has_the_scenes_dimensions_and_coordinates(make, tmp_path, is_saved, turn):
    scene = turn(placed(dims=("north", "east")))
    learner = make().fit(scene).teach([[0, 0], [20, 20]], [1, 2])
    if is_saved:
        learner.save(tmp_path / "a.srland")
        srland.load_learner(tmp_path / "a.srland").save(tmp_path / "b.srland")
        learner = srland.load_learner(tmp_path / "b.srland")
    expected = scene.isel(band=0).copy(data=learner.predict())
    del scene
    gc.collect()
    dataset = learner.to_xarray()
    xarray.testing.assert_equal(dataset.label, expected)
    assert dataset.north.comment == "own" and dataset.label.rio.crs == PLACE["crs"]
    assert dataset.label.rio.transform() == expected.rio.transform(recalc=True)
    layers = ["label", "confidence", "probability", "unfamiliar"]
    assert list(dataset) == (layers[:1] if make is srland.SRLand else layers)


@pytest.mark.parametrize("transform", [PLACE["transform"], rasterio.Affine(24, 18, 380000, 18, -24, 5820000)])
def test_a_file_gives_its_grid(tmp_path, transform):
    geotiff(tmp_path / "a.tif", CUBE, transform=transform)
    learner = learner_of(srland.read_scene(tmp_path / "a.tif"))
    learner.save(tmp_path / "a.srland")
    for fitted in (learner, srland.load_learner(tmp_path / "a.srland")):
        label = fitted.to_xarray().label
        assert label.dims == ("y", "x") and (label.rio.crs, label.rio.transform()) == (
            PLACE["crs"],
            transform,
        )
        assert label.odc.geobox.transform == transform


def test_a_bare_array_has_no_coordinates_and_a_swath_keeps_its_own():
    assert list(learner_of(CUBE).to_xarray().coords) == ["class"]
    latitude, longitude = np.indices(TRUTH.shape) / 100 + 40
    planes = {"lat": (("line", "pixel"), latitude), "lon": (("line", "pixel"), longitude)}
    scene = xarray.DataArray(CUBE, planes, ("line", "pixel", "band"))
    xarray.testing.assert_equal(learner_of(scene).to_xarray().lon, scene.lon)


def test_nothing_is_computed_until_it_is_asked_for(learner, monkeypatch):
    asked = []
    tile = Prediction.tile
    monkeypatch.setattr(Prediction, "tile", lambda *given: asked.append(given[2].core.size) or tile(*given))
    dataset = learner.to_xarray(features=True)
    part = dataset.isel(x=slice(4), y=slice(5)).rename(label="cover")
    assert repr(part) and not asked
    part.cover.load()
    assert asked == [20]


def test_later_answers_do_not_change_it(make):
    learner = learner_of(placed().chunk(), make)
    dataset = learner.to_xarray()
    before = np.asarray(learner.predict())
    learner.teach([[5, 5]], [7])
    assert dataset.label.chunks and (dataset.label.values == before).all()


def test_a_collection_gives_a_mapping():
    cubes, truths = survey()
    learner = taught({name: placed(cube) for name, cube in cubes.items()}, truths)
    classifier = learner.classifier()
    pairs = (learner.to_xarray(), learner.predict()), (classifier.to_xarray(cubes), classifier.predict(cubes))
    for datasets, class_maps in pairs:
        assert list(datasets) == list(cubes)
        for name, dataset in datasets.items():
            assert dataset.label.isel(y=points(0, 16), x=points(0, 20)).values.tolist() == [
                class_maps[name][0, 0],
                class_maps[name][16, 20],
            ]
            assert (dataset.label.values == class_maps[name]).all()


def test_features_are_the_points_that_a_classifier_compares():
    cube = CUBE.copy()
    cube[2, 3] = np.nan
    scene = srland.Scene(cube, extras={"height": TRUTH + np.random.default_rng(0).random(TRUTH.shape)})
    learner = srland.MultiscaleLand()
    mapped(learner, scene, TRUTH)
    classifier = learner.classifier()
    features = learner.to_xarray(features=True).features
    assert features.dims == ("feature", "y", "x") and features.indexes["feature"].is_unique
    assert {"spectrum", "neighbourhood", "texture", "height_value"} <= set(features.view.values)
    assert not any("field" in view for view in features.view.values)
    assert np.isnan(features[:, 2, 3]).all() and np.isnan(features).sum() == len(features)
    rows, columns = np.divmod(learner._answers.pixels, TRUTH.shape[1])
    np.testing.assert_array_equal(features.values[:, rows, columns].T, classifier._saved.frozen.basis)
    xarray.testing.assert_equal(classifier.to_xarray(scene, features=True).features, features)
    with pytest.raises(ValueError, match="SRLand has no features"):
        learner_of(CUBE, srland.SRLand).to_xarray(features=True)
