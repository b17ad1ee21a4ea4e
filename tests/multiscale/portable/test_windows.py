"""A classifier's windows and Dask chunks have the whole map's values, and read only the ground near them."""

import dask.array
import numpy as np
import pytest
import scipy.ndimage
import xarray

import srland
from srland._multiscale.portable import maps
from srland._runtime.tiling import Window, bounding
from srland._scene.cubes import LazyCube


def landscape(rows, columns, seed):
    """Patches of all sizes, with noise and holes, so that every level counts."""
    generator = np.random.default_rng(seed)
    coarse = generator.integers(1, 5, (rows // 23 + 1, columns // 37 + 1))
    truth = scipy.ndimage.zoom(coarse, (23, 37), order=0)[:rows, :columns]
    cube = np.random.default_rng(9).uniform(1, 2, (5, 4))[truth] + generator.normal(
        0, 0.3, (rows, columns, 4)
    )
    cube[generator.random(truth.shape) < 0.01, 1] = np.nan
    height = (truth + generator.normal(0, 1, truth.shape)).astype(np.float32)
    return srland.Scene(cube.astype(np.float32), extras={"height": height}), truth


@pytest.fixture(scope="module")
def classifier():
    scene, truth = landscape(300, 300, 0)
    learner = srland.MultiscaleLand(fill_gaps=True).fit(scene)
    places = learner.query(40)
    classifier = learner.teach(places, truth[*places.T]).classifier()
    assert len(classifier._saved.frozen.description.walks) == 5
    return classifier


@pytest.fixture(scope="module", params=[(45, 5001), (5003, 37)])
def strip(request, classifier):
    scene, _ = landscape(*request.param, 1)
    return scene, np.moveaxis(classifier.predict_proba(scene), 2, 0)


def watched(scene, reads, is_raw=True):
    def read(window):
        reads.append(window)
        return scene.data[window.slices]

    return srland.Scene(LazyCube(scene.shape, scene.data.dtype, read, is_raw), extras=scene.extras)


def test_random_windows(classifier, strip):
    scene, whole = strip
    generator = np.random.default_rng(0)
    for _ in range(8):
        top, left = generator.integers(scene.shape[:2])
        window = Window(top, top + generator.integers(1, 300), left, left + generator.integers(1, 300))
        reads = []
        dataset = classifier.to_xarray(watched(scene, reads))
        assert not reads
        assert (dataset.probability[:, *window.slices].values == whole[:, *window.slices]).all()
        reach = window.grown(800, scene.shape[:2])
        assert bounding([reach, *reads]) == reach
        reads.clear()
        assert (dataset.label[window.slices].values == whole[:, *window.slices].argmax(axis=0) + 1).all()
        assert not reads


def test_unfamiliar_ground_in_a_window_is_that_of_the_whole(classifier, strip):
    scene, _ = strip
    whole = classifier.to_xarray(scene).unfamiliar.values
    window = Window(10, 33, 7, 30)
    reads = []
    part = classifier.to_xarray(watched(scene, reads)).unfamiliar[window.slices].values
    np.testing.assert_array_equal(part, whole[window.slices])
    assert max(bounding(reads).shape) < 900


def test_a_compressed_scene_is_decoded_once_for_a_window(classifier, strip):
    scene, whole = strip
    reads = []
    part = classifier.to_xarray(watched(scene, reads, is_raw=False)).probability[:, 10:50, 20:60]
    assert (part.values == whole[:, 10:50, 20:60]).all()
    assert sum(window.size for window in reads) == bounding(reads).size < whole[0].size


def test_points_and_then_the_rest(classifier, strip):
    scene, whole = strip
    reads = []
    dataset = classifier.to_xarray(watched(scene, reads))
    for count in (2, 300):
        places = np.random.default_rng(count).integers(scene.shape[:2], size=(count, 2))
        rows, columns = (xarray.DataArray(side, dims="point") for side in places.T)
        assert (dataset.probability.isel(y=rows, x=columns).values == whole[:, *places.T]).all()
    assert (dataset.probability.chunk(x=200, y=200).values == whole).all()
    assert sum(window.size for window in reads) < 5 * whole[0].size


def test_a_low_limit_cuts_a_window_into_tiles(classifier, strip, tmp_path, monkeypatch):
    scene, whole = strip
    monkeypatch.setattr(maps.NewScenePyramid, "prefers_whole", lambda *_: False)
    classifier.save(tmp_path / "a.srlc")
    dataset = srland.load_classifier(tmp_path / "a.srlc", memory_limit="25MB").to_xarray(scene)
    assert (dataset.probability[:, 7:1500, 3:1500].values == whole[:, 7:1500, 3:1500]).all()


def test_dask_computes_only_the_chunks_near_a_window(classifier, strip):
    scene, whole = strip
    reads = []
    cube = dask.array.from_array(watched(scene, reads).data, (300, 300, 2), meta=np.empty((0, 0, 0), "f4"))
    dataset = classifier.to_xarray(srland.Scene(cube, extras=scene.extras))
    assert not reads and dataset.label.data.npartitions == 10
    assert (dataset.probability[:, :30, :30].values == whole[:, :30, :30]).all()
    assert max(bounding(reads)) <= 1800
    assert (dataset.probability.values == whole).all()


def test_features_of_a_window_are_those_of_the_whole(classifier, strip):
    scene, _ = strip
    part = {"y": slice(-33, None), "x": slice(-33, None)}
    window = classifier.to_xarray(scene, features=True).features.isel(part).load()
    xarray.testing.assert_equal(window, classifier.to_xarray(scene, features=True).features.load().isel(part))


@pytest.mark.parametrize("on_dask", [False, True])
def test_a_window_in_the_wrong_units_is_not_mapped_in_silence(classifier, strip, on_dask):
    scene, _ = strip

    def corner(factor, height_factor=1):
        cube = dask.array.from_array(scene.data * factor) if on_dask else scene.data * factor
        extras = {"height": scene.extras["height"] * height_factor}
        return classifier.to_xarray(srland.Scene(cube, extras=extras)).label[:9, :9].values

    with pytest.raises(ValueError, match="at row 0, col 0, the values are on another scale"):
        corner(1e4)
    with pytest.warns(UserWarning, match="the extra 'height'"):
        corner(1, 1e3)


def test_what_needs_no_values_is_refused_at_once(classifier):
    with pytest.raises(ValueError, match="there are 3 bands"):
        classifier.to_xarray(np.zeros((9, 9, 3)))
