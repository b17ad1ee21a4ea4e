import pickle

import numpy as np
import pytest

from srland import MultiscaleLand, Scene
from srland._multiscale.features.levels.workspace import Workspace
from srland._multiscale.features.views import Kind
from tests.helpers import fields


def test_every_view_in_the_table_is_computed(monkeypatch):
    """A column that nothing records would keep whatever its memory held."""
    real = Workspace.__init__

    def fit_with_memory_of(value):
        def filled(work, *arguments):
            real(work, *arguments)
            work.views[...] = value

        monkeypatch.setattr(Workspace, "__init__", filled)
        cube, truth = fields(100, 100)
        extras = {"height": cube[:, :, 0] ** 2, "soil": truth}
        return MultiscaleLand().fit(Scene(cube, extras=extras, categorical=["soil"]))._fitted

    first = fit_with_memory_of(0)
    second = fit_with_memory_of(99)
    level = first.description.travelling_levels()[0]
    columns = level._replace(seed=0).columns
    assert {view.kind for number in range(5) for view in columns.views(number)} == set(Kind) - {
        Kind.EMBEDDING
    }
    for one, other in zip(first.pyramid.views, second.pyramid.views, strict=True):
        np.testing.assert_array_equal(one.whole(), other.whole())


@pytest.mark.parametrize("kind", Kind)
def test_a_kind_can_go_to_a_cluster(kind):
    assert pickle.loads(pickle.dumps(kind)) is kind


@pytest.mark.parametrize(("columns", "is_small"), [(250, True), (251, False)])
def test_a_small_scene_has_every_view_on_its_pixels_and_its_description_serves_any_size(columns, is_small):
    cube, truth = fields(200, columns, 3)
    learner = MultiscaleLand().fit(cube)
    views = learner._fitted.views
    assert views.level[views.unseen_reach == 0].min() == (0 if is_small else 2)
    assert views.level[views.topic == "texture"].min() == (0 if is_small else 1)
    pixels = learner.query(10)
    prior = learner.teach(pixels, truth[*pixels.T]).classifier()
    cube, truth = fields(200, 501 - columns, 3)
    assert (MultiscaleLand().fit(cube, prior=prior).predict() == truth).mean() > 0.95


@pytest.mark.parametrize("is_large", [False, True])
def test_only_a_large_fit_drops_slow_views_of_almost_no_weight(is_large):
    views = MultiscaleLand().fit(fields(200, 250 + is_large, 3)[0])._fitted.views
    weights = np.full(len(views.level), 0.01)
    weights[3] = 1 - weights[1:].sum()  # Neighbourhood on level 0
    pruned = views.pruned(weights)
    is_dropped = is_large & (views.level == 1)
    np.testing.assert_allclose(pruned, weights * ~is_dropped / weights[~is_dropped].sum())


def test_a_pyramid_of_two_levels_keeps_one_wide_view_for_trips():
    views = MultiscaleLand().fit(fields(20, 2600, 3)[0])._fitted.views
    weights = np.where(views.is_wide, 0.001, 0.3)
    assert views.level.max() == 1 and np.count_nonzero(views.pruned(weights)[views.is_wide]) == 1
