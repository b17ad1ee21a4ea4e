"""Pictures of quantities."""

import numpy as np
import pytest
from matplotlib import pyplot

import srland
from srland import plot


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def images(figure):
    return {image.colorbar.ax.get_ylabel(): image.get_array() for ax in figure.axes for image in ax.images}


def test_a_map_shows_zero_and_leaves_nan_clear():
    (shown,) = images(plot.quantity_map([[0, 1.5], [np.nan, -2]], "depth, $m$")).items()
    assert shown[0] == "depth, $m$"
    assert shown[1].tolist() == [[0, 1.5], [None, -2]]


def test_a_regressor_and_its_dataset_get_a_named_panel_for_each_quantity():
    pandas = pytest.importorskip("pandas")
    generator = np.random.default_rng(0)
    cube = generator.random((14, 12, 4), np.float32)
    pixels = generator.integers(12, size=(20, 2))
    plots = pandas.DataFrame(cube[tuple(pixels.T)][:, :2], columns=["grass", "soil"])
    regressor = srland.MultiscaleRegressor().fit(cube).teach(pixels, plots)
    for values in (regressor, regressor.to_xarray().value, regressor.to_xarray().value.T.transpose(..., "x")):
        shown = images(plot.quantity_map(values))
        assert list(shown) == ["grass", "soil"]
        np.testing.assert_allclose(shown["soil"], regressor.predict()[..., 1], 1e-5)


def test_measured_against_predicted_gives_the_figures_of_whole_pairs():
    (ax,) = plot.measured_against_predicted([0, 2, 4, np.nan], [1, 2, 3, 9], "height").axes
    assert ax.collections[0].get_offsets().tolist() == [[1, 0], [2, 2], [3, 4]]
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [4, 4]]
    assert ax.texts[0].get_text() == "RMSE 0.8165\nR² 0.750"


def test_shapes_and_names_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="both must be"):
        plot.measured_against_predicted([1, 2], [1, 2, 3])
    with pytest.raises(ValueError, match="one entry for each quantity"):
        plot.quantity_map(np.ones((4, 4, 2)), "depth")
