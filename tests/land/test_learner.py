"""SRLand against the slow definitions, and against the paper's table."""

import importlib
import os
from functools import cache

import numba
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from skimage.metrics import variation_of_information

from benchmarks import scenes
from benchmarks.comparison.paper import matched_accuracy
from srland import SRLand, score
from srland._kernels import lanes
from srland._land import eigenvectors, geometry
from srland._land.clusters import most_lasting
from srland._runtime.progress import silent
from srland._runtime.runner import Runner
from srland._runtime.tile_index import TileIndex
from srland._runtime.tiling import Tiling
from srland._scene.source import Source
from srland._stages.spectra import fit_scaling
from srland._stages.statistics import gather_statistics
from tests import naive
from tests.helpers import answer, fields, mapped, real_scene


def holed(seed=0):
    cube, truth = fields(17, 21, 7, noise=0.6, seed=seed)
    cube[np.random.default_rng(seed).random(truth.shape) < 0.05, 2] = np.nan
    cube[0, :, :] = np.nan
    return np.where(np.isnan(cube).any(axis=2, keepdims=True), np.nan, cube), truth


def distances(learner, usable):
    return cdist(learner.embedding_[usable], learner.embedding_[usable])


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("neighbors", ["exact", "sampled"])
def test_density(neighbors, standardize):
    cube, _ = holed()
    spectra, usable = naive.clean(cube, standardize=standardize)
    density = SRLand(neighbors=neighbors, standardize=standardize).fit(cube).density_
    np.testing.assert_allclose(density[usable], naive.density(spectra, 100), rtol=1e-4)
    assert (density[~usable] == 0).all()


def import_uncompiled_pynndescent(monkeypatch):
    """Its own source as plain Python, but for the few intrinsics that exist only as machine code."""
    compiled = cache(lambda intrinsic: numba.njit(lambda *values: intrinsic(*values)))
    monkeypatch.setattr(type(lanes.splat), "__call__", lambda self, *values: compiled(self)(*values))
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, "DISABLE_JIT", True)
        importlib.import_module("pynndescent")


@pytest.mark.filterwarnings("ignore:overflow encountered:RuntimeWarning")  # Its hashes wrap around.
def test_descent_density_is_close_to_exact(monkeypatch):
    """pynndescent is slow to compile. `.ci/run` sets SRLAND_STOCK_PYNNDESCENT, to test it as it comes too."""
    side, k = 30, 30
    if not os.environ.get("SRLAND_STOCK_PYNNDESCENT"):
        import_uncompiled_pynndescent(monkeypatch)
        side, k = 12, 10
    cube, _ = fields(side, side, noise=0.5)
    density = SRLand(neighbors="nndescent", n_neighbors=k).fit(cube).density_.ravel()
    np.testing.assert_allclose(density, naive.density(naive.clean(cube)[0], k), rtol=0.1)


def test_equal_spectra_tie_and_the_first_is_denser():
    cube, _ = fields()
    cube[3:20, 2:9] = cube[0, 0]
    learner = SRLand().fit(cube)
    assert (learner.density_[3:20, 2:9] == learner.density_[0, 0]).all()
    assert learner.parent_[0, 0] == -1


@pytest.mark.parametrize("options", [{}, {"neighbors": "sampled"}, {"radius": None}])
@pytest.mark.parametrize(("rows", "noise"), [(10, 0), (30, 0), (30, 0.05), (50, 0), (50, 0.001)])
def test_a_flat_area_costs_few_queries(rows, noise, options):
    generator = np.random.default_rng(0)
    truth = np.arange(1, 10).reshape(3, 3).repeat(20, axis=0).repeat(20, axis=1)
    truth[:rows, :40] = 10
    truth[:rows, 40:] = 11
    spread = np.where(truth > 9, noise, 0.4)[:, :, None]
    cube = generator.normal(size=(12, 25))[truth] + spread * generator.normal(size=(60, 60, 25))
    learner = SRLand(**options).fit(cube)
    pixels = learner.query(30)
    labels = answer(truth)(pixels)
    assert np.count_nonzero(labels > 9) <= 4 and set(labels) == set(truth.ravel())
    assert score(learner.teach(pixels, labels).predict(), truth).overall_accuracy > 0.95
    assert matched_accuracy(learner.cluster(), truth) > 0.95


@pytest.mark.parametrize(
    ("radius", "sigma", "standardize"), [(3, None, True), (2, 1.5, False), (None, None, True)]
)
def test_eigen_embedding(radius, sigma, standardize):
    cube, _ = holed()
    spectra, usable = naive.clean(cube, standardize=standardize)
    options = {"radius": radius, "sigma": sigma, "standardize": standardize, "n_neighbors": 20}
    learner = SRLand(embedding="eigen", diffusion_time=6, n_components=20, **options).fit(cube)
    weights = (
        naive.spatial_weights(spectra, usable, radius, sigma)
        if radius
        else naive.spectral_weights(spectra, 20)
    )
    np.testing.assert_allclose(
        distances(learner, usable), naive.truncated_distances(weights, 6, 20), rtol=2e-3, atol=2e-3
    )


@pytest.mark.parametrize(("radius", "time"), [(2, 30), (3, 7), (None, 4)])
def test_sketch_is_within_its_statistical_error(radius, time):
    cube, _ = holed()
    spectra, usable = naive.clean(cube)
    weights = (
        naive.spatial_weights(spectra, usable, radius) if radius else naive.spectral_weights(spectra, 100)
    )
    pairs = np.triu_indices(len(weights), 1)
    learner = SRLand(radius=radius, diffusion_time=time, n_components=2000).fit(cube)
    ratio = (distances(learner, usable)[pairs] / naive.diffusion_distances(weights, time)[pairs]) ** 2
    deviation = np.sqrt(2 / 2000)
    assert abs(ratio.mean() - 1) < 3 * deviation
    assert np.abs(ratio - 1).max() < 6 * deviation


def test_a_solver_out_of_rounds_warns(monkeypatch):
    monkeypatch.setattr(eigenvectors, "MOST_ROUNDS", 1)
    with pytest.warns(UserWarning, match="stopped at a residual"):
        SRLand(embedding="eigen").fit(fields()[0])


@pytest.mark.parametrize("seed", range(6))
def test_modes_and_labels(seed):
    cube, _ = holed(seed)
    usable = ~np.isnan(cube[:, :, 0])
    learner = SRLand(radius=3, diffusion_time=5, consensus_radius=seed % 4, random_state=seed).fit(cube)
    distance = distances(learner, usable)
    density = learner.density_[usable]
    parent, rho = naive.parents(distance, density)
    np.testing.assert_allclose(learner.rho_[usable], rho, rtol=1e-3)
    assert (learner.parent_[usable] == np.append(np.flatnonzero(usable), -1)[parent]).all()
    assert (learner.query(20) == np.argwhere(usable)[naive.falling(density * rho)[:20]]).all()
    candidates = int(np.ceil(2 * np.log2(usable.sum())))
    assert learner.fdp_failure_rate_ == naive.peaks(distance, density, candidates).mean()

    generator = np.random.default_rng(seed)
    points = generator.choice(usable.sum(), 25, replace=False)
    labels = generator.integers(1, 5, 25)
    expected = naive.propagate(distance, density, usable, dict(zip(points, labels, strict=True)), seed % 4)
    assert (learner.teach(np.argwhere(usable)[points], labels).predict() == expected).all()


def test_parents_beyond_the_exact_limit():
    learner = SRLand().fit(scenes.mirrored(300, 40)[0])
    points = learner.embedding_.reshape(-1, 32).astype(float)
    density = learner.density_.ravel()
    top = np.argsort(-density * learner.rho_.ravel())[1:200]
    sample = np.random.default_rng(0).choice(np.flatnonzero(density < density.max()), 600)
    exact = []
    for part in np.array_split(np.append(top, sample), 20):
        distance = np.where(density > density[part, None], cdist(points[part], points), np.inf)
        exact.extend(distance.argmin(axis=1) == learner.parent_.ravel()[part])
    assert all(exact[: len(top)])
    assert np.mean(exact[len(top) :]) >= 0.995
    assert learner.rho_.max() == 1


@pytest.mark.parametrize("radius", [4, None])
@pytest.mark.parametrize("strategy", ["core", "boundary", "spread-boundary", "random"])
def test_the_variants_ask_about_every_pixel_once(strategy, radius):
    cube, truth = fields(8, 9)
    learner = SRLand(strategy=strategy, radius=radius)
    assert (mapped(learner, cube, truth, truth.size, batch_size=10) == truth).all()


def count_cores(learner):
    strength = np.sort(learner.density_ * learner.rho_, axis=None)[::-1][:33]
    return 2 + np.argmax(strength[1:-1] / strength[2:])


def test_boundary_queries_lie_between_the_two_nearest_modes():
    cube, truth = fields(noise=0.5)
    learner = SRLand(radius=3).fit(cube)
    modes = learner.embedding_[tuple(learner.query(count_cores(learner)).T)]
    near = np.sort(cdist(learner.embedding_.reshape(truth.size, -1), modes))
    asked = SRLand(radius=3, strategy="boundary").fit(cube).query(10) @ [30, 1]
    assert list(asked) == list(np.argsort(near[:, 1] - near[:, 0])[:10])


def test_spread_boundary_takes_the_cores_and_then_each_boundary_in_turn():
    learner = SRLand(radius=3).fit(fields(20, 50, classes=5, noise=0.4)[0])
    count = count_cores(learner)
    cores = learner.query(count)
    distance = cdist(learner.embedding_.reshape(1000, -1), learner.embedding_[tuple(cores.T)])
    pairs = np.sort(np.argsort(distance)[:, :2]) @ [count, 1]
    gaps = np.diff(np.sort(distance)[:, :2])[:, 0]
    learner.strategy = "spread-boundary"
    boundaries = len(set(pairs))
    asked = learner.query(count + boundaries)
    assert boundaries > 2 and (asked[:count] == cores).all()
    assert len(set(pairs[asked[count:] @ [50, 1]])) == boundaries
    assert all(
        gaps[pixel] <= np.quantile(gaps[pairs == pairs[pixel]], 0.25) for pixel in asked[count:] @ [50, 1]
    )


def test_isolated_pixels_are_asked_about_last():
    cube, truth = fields(30, 60)
    mask = np.indices(truth.shape)[1] < 30
    mask[::5, 40::5] = True
    assert (SRLand(radius=3).fit(cube, mask).query(900)[:, 1] < 30).all()


@pytest.mark.parametrize(("radius", "same"), [(np.uint8(16), 16), (1e200, 100)])
def test_unusual_radii(radius, same):
    first, second = (SRLand(radius=value).fit(fields()[0]).embedding_ for value in (radius, same))
    assert (first == second).all()


def test_random_queries_follow_the_seed():
    first, second = (
        SRLand(strategy="random", random_state=seed).fit(fields()[0]).query(200) for seed in (0, 1)
    )
    assert (first != second).any()
    np.testing.assert_allclose(first.mean(axis=0), [11.5, 14.5], atol=2)


@pytest.mark.parametrize("radius", [11, None])
@pytest.mark.parametrize("classes", [2, 3, 5])
def test_clusters_and_their_number(classes, radius):
    cube, truth = fields(classes=classes)
    learner = SRLand(radius=radius, consensus_radius=0).fit(cube)
    for clusters in (learner.cluster(), learner.cluster(classes)):
        assert len(set(zip(clusters.ravel(), truth.ravel(), strict=True))) == clusters.max() == classes
    with pytest.raises(ValueError, match="only 720 usable"):
        learner.cluster(721)


@pytest.mark.parametrize("count", [1, 2, 7, 64, 65, 300])
@pytest.mark.parametrize("radius", [3, None])
def test_as_many_clusters_as_asked_for(count, radius):
    cube, _ = holed()
    clusters = SRLand(radius=radius).fit(cube).cluster(count)
    assert list(np.unique(clusters)) == list(range(count + 1))
    assert ((clusters == 0) == np.isnan(cube[:, :, 0])).all()


@pytest.mark.parametrize("columns", [2, 3, 5])
def test_clusters_of_a_few_pixels(columns):
    learner = SRLand().fit(fields(1, columns, classes=2)[0])
    assert learner.cluster().min() == 1 and learner.cluster(columns).max() == columns


@pytest.mark.parametrize("embedding", ["sketch", "eigen"])
@pytest.mark.parametrize("radius", [11, None])
def test_lund_on_salinas(radius, embedding):
    cube, truth = real_scene("Salinas A")
    learner = SRLand(radius=radius, embedding=embedding).fit(cube)
    assert matched_accuracy(learner.cluster(6), truth) >= 0.85
    assert 5 <= learner.cluster().max() <= 8


@pytest.mark.parametrize(
    "bad",
    [
        {"radius": 0.5},
        {"radius": -1},
        {"diffusion_time": 0},
        {"diffusion_time": 2.5},
        {"embedding": "svd"},
        {"neighbors": "fast"},
        {"strategy": "best"},
        {"sigma": 0},
        {"n_components": 0},
        {"n_neighbors": 0},
        {"consensus_radius": -1},
        {"consensus": "yes"},
    ],
)
def test_bad_parameters_are_named_at_fit(bad):
    learner = SRLand(**bad)
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} is"):
        learner.fit(fields()[0])


@pytest.mark.parametrize("embedding", ["sketch", "eigen"])
@pytest.mark.parametrize(
    ("name", "paper"), [("Salinas A", (0.9458, 0.9686)), ("Indian Pines", (0.8389, 0.8648))]
)
def test_the_papers_table(name, paper, embedding):
    cube, truth = real_scene(name)
    options = {"embedding": "eigen", "radius": scenes.PAPER_RADIUS[name]} if embedding == "eigen" else {}
    results = []
    for seed in range(1 if options else 5):
        learner = SRLand(random_state=seed, **options).fit(cube)
        for count in np.diff([0, *scenes.BUDGETS[name]]):
            pixels = learner.query(count, truth > 0)
            results.append(
                score(learner.teach(pixels, answer(truth)(pixels)).predict(), truth).overall_accuracy
            )
    assert (np.reshape(results, (-1, 2)).mean(axis=0) >= paper).all()


@pytest.mark.parametrize(
    ("name", "options", "least"),
    [
        ("Salinas A", {}, (0.868, 0.869)),
        ("Indian Pines", {"standardize": False, "n_neighbors": 50, "consensus": True}, (0.62, 0.64)),
    ],
)
def test_the_papers_plain_land(name, options, least):
    cube, truth = real_scene(name)
    learner = SRLand(radius=None, embedding="eigen", **options).fit(cube)
    for count, floor in zip(np.diff([0, *scenes.BUDGETS[name]]), least, strict=True):
        pixels = learner.query(count, truth > 0)
        assert score(learner.teach(pixels, answer(truth)(pixels)).predict(), truth).overall_accuracy >= floor


@pytest.mark.parametrize(
    ("radius", "consensus", "window"), [(None, None, 0), (None, True, 2), (3, None, 2), (3, False, 0)]
)
def test_when_the_consensus_is_used(radius, consensus, window):
    cube, _ = holed()
    usable = ~np.isnan(cube[:, :, 0])
    points = np.arange(0, 300, 12)
    learner = SRLand(radius=radius, diffusion_time=2, consensus_radius=2, consensus=consensus).fit(cube)
    answers = {point: 1 + point % 5 for point in points}
    expected = naive.propagate(distances(learner, usable), learner.density_[usable], usable, answers, window)
    assert (learner.teach(np.argwhere(usable)[points], 1 + points % 5).predict() == expected).all()


def test_the_clustering_that_differs_least_from_the_others_is_chosen():
    generator = np.random.default_rng(0)
    counts = generator.integers(1, 9, 40)
    clusterings = [generator.integers(0, count, 40) for count in generator.integers(2, 7, 9)]
    pixels = [np.repeat(clustering, counts) for clustering in clusterings]
    apart = [sum(variation_of_information(a, b).sum() for b in pixels) for a in pixels]
    assert most_lasting(clusterings, counts / counts.sum()) is clusterings[np.argmin(apart)]


@pytest.mark.parametrize("least", [-1.0, 3.0])
def test_the_mean_edge_length_from_a_sample(least, monkeypatch, threads):
    cube, _ = fields(200, 180, noise=0.5)
    cube[np.random.default_rng(0).random((200, 180)) < 0.1] = np.nan
    source = Source(cube)
    lengths = []
    for edges, tile in ((2**17, (200, 180)), (8000, (200, 180)), (8000, (70, 45))):
        monkeypatch.setattr(geometry, "_SAMPLED_EDGES", edges)
        runner = Runner(TileIndex([Tiling(source.shape, tile)]), threads, silent)
        scaling = fit_scaling(runner, source, gather_statistics(runner, source), True)
        lengths.append(geometry.mean_edge_length(runner, source, scaling, 7, least, 0))
    exact, sampled, tiled = lengths
    assert exact != sampled == pytest.approx(exact, 0.015)
    assert tiled == pytest.approx(sampled, 1e-6)
