import numpy as np
import pytest
from scipy import ndimage
from scipy.special import softmax

from srland import MultiscaleLand
from srland._multiscale.features.levels.workspace import SHIFT_COST, average, link_to_cells
from srland._multiscale.features.pyramid import MOST_SHIFT, follow
from srland._multiscale.heads.classes import ClassHead
from srland._multiscale.inference import posterior_of
from tests import naive
from tests.helpers import fields, mapped
from tests.multiscale.grids import laid, random_raster


@pytest.mark.parametrize("seed", range(8))
def test_links_and_means_are_as_defined(seed, threads):
    noise, usable = random_raster(seed, (16, 32)[seed % 2], (1, 2, 7, 19))
    guide = np.float32(noise[:, :, :1] + 0.1 * noise)
    grid, state = laid(guide, usable, threads)
    links = link_to_cells(grid, state)
    cells = naive.likest_cells(guide, usable, SHIFT_COST)
    assert (np.stack(follow(*np.indices(usable.shape), links[grid.inner]), axis=2) == cells).all()
    expected = naive.cell_means(guide, usable, cells)
    for row, means in enumerate(expected):
        found = average(grid, state, links, top := grid.rows.start + 2 * row, top + 2)
        np.testing.assert_allclose(found[2, grid.columns.start // 2 :][: len(means)], means, atol=1e-5)


def test_no_chain_of_links_drifts_farther_than_a_tile_reads():
    for link in range(4):
        cells = start = (np.arange(64, 128),) * 2
        for level in range(1, 6):
            cells = follow(*cells, link)
            assert np.abs(np.array(cells) - (np.array(start) >> level)).max() <= MOST_SHIFT


def test_mapping_by_level_and_tile_is_the_posterior_at_each_pixel(threads):
    cube, truth = fields(131, 249, 5, noise=0.8)
    mask = np.random.default_rng(0).random(truth.shape) > 0.1
    mask[40:75, 50:90] = False
    learner = MultiscaleLand(memory_limit="20MB")
    mapped(learner, cube, truth, 20, mask=mask, batch_size=10)
    fit = learner._require_fit()
    answers = learner._answers
    assert len(fit.tile_index.windows) > 1 and len(fit.pyramid.views) == 5

    posterior = posterior_of(fit, answers, ClassHead.of, threads=threads)
    pixels = np.setdiff1d(np.flatnonzero(mask), answers.pixels)
    views, weights, noise, offset = posterior.covariance
    near = naive.covariance(fit.points(pixels), posterior.basis, views.bounds, views.decay, weights, offset)
    variance = 1 + offset + noise - ((near @ posterior.reduction) ** 2).sum(axis=1)
    expected = softmax(
        (near @ posterior.coefficients + posterior.prior_mean)
        * ClassHead.of(answers).sharpness(variance)[:, None],
        axis=1,
    )
    np.testing.assert_allclose(learner.predict_proba().reshape(-1, 3)[pixels], expected, atol=2e-3)


def test_a_damaged_link_is_an_error_and_no_wild_read():
    learner = MultiscaleLand().fit(fields()[0]).teach([[1, 1], [20, 20]], [1, 2])
    learner._fitted.pyramid.links[0].tile(0)[-1, 5] = 200
    with pytest.raises(ValueError, match="damaged"):
        learner.predict()


def test_coarse_views_leave_no_blocks_along_a_slanting_edge():
    rows, columns = np.indices((120, 120))
    truth = 1 + (np.hypot(rows - 57, columns - 61) < 37) + 2 * (3 * rows + columns > 400)
    cube = np.eye(4)[truth] + 0.15 * np.random.default_rng(0).normal(size=(120, 120, 4))
    edge = ndimage.maximum_filter(truth, 3) != ndimage.minimum_filter(truth, 3)
    assert (mapped(MultiscaleLand(), cube, truth, 20, batch_size=5) == truth)[edge].mean() > 0.97
