"""Every method, as a function of (problem, budgets, seed) that yields (map, seconds) at each budget."""

import time
from functools import partial

from scipy.spatial.distance import cdist

import srland
from benchmarks.protocol import campaign
from benchmarks.scenes import LARGE_BATCH

from .filter_forest import MarginForest, filter_bank
from .hierarchical import HierarchicalSVM
from .peers import PWLL, ActiveML, Forest
from .problem import run_baseline
from .spatial import BeliefPropagation, fused_and_filtered
from .svm import BaggingSVM, MarginSVM, MultiviewSVM, RandomSVM

FEATURES = {"raw": lambda problem: problem.spectra, "smoothed": lambda problem: problem.smoothed()}
TUNED_LAND = {"standardize": False, "n_neighbors": 50, "consensus": True}


def baseline(kind, describe=FEATURES["raw"]):
    def make(problem, generator):
        features = describe(problem)
        settings = problem.tuned(features) if issubclass(kind, RandomSVM) else ()
        layout = (problem.usable,) if kind is BeliefPropagation else ()
        return kind(features, problem.pool, generator, *settings, *layout)

    return partial(run_baseline, make)


def ours(kind, batch=1, **options):
    def run(problem, budgets, seed):
        learners = campaign(kind(random_state=seed, **options), problem.cube, problem.truth, budgets, batch)
        spent = 0
        for _ in budgets:
            start = time.perf_counter()
            learner = next(learners)
            spent += time.perf_counter() - start
            start = time.perf_counter()
            yield learner.predict(), spent + time.perf_counter() - start

    return run


def paper_methods(radius):
    """The paper's thirteen in its order, with its eigenvectors and radius, and then our additions."""
    land = partial(ours, srland.SRLand, embedding="eigen")
    strategies = ("random", "boundary", "core")
    return {
        "Random SVM": baseline(RandomSVM),
        "CBAL SVM": baseline(HierarchicalSVM),
        "MS SVM": baseline(MarginSVM),
        "MV SVM": baseline(MultiviewSVM),
        "EQB SVM": baseline(BaggingSVM),
        "IFRF SVM": baseline(RandomSVM, fused_and_filtered),
        "LBP": baseline(BeliefPropagation),
        **{f"{name.title()} LAND": land(radius=None, strategy=name) for name in strategies},
        **{f"SR {name.title()} LAND": land(radius=radius, strategy=name) for name in strategies},
        "SR Spread-boundary LAND": land(radius=radius, strategy="spread-boundary"),
        "Core LAND, tuned": land(radius=None, **TUNED_LAND),
    }


class _NearestAnswer(srland.SRLand):
    """Gives each pixel its D_t-nearest answer, and does not go by density."""

    def predict(self):
        points = self.embedding_.reshape(-1, self.embedding_.shape[2])
        nearest = cdist(points, points[self._answers.pixels]).argmin(axis=1)
        return self._answers.labels[nearest].reshape(self.rho_.shape)


def probe_methods(radius):
    """Variations that test the explanations of the gaps."""
    plain = {"embedding": "eigen", "radius": None}
    spatial = {"embedding": "eigen", "radius": radius}
    tuned = plain | TUNED_LAND
    return {
        "Core LAND with `consensus=True`": ours(srland.SRLand, consensus=True, **plain),
        "Core LAND, tuned but with no consensus": ours(srland.SRLand, **tuned | {"consensus": None}),
        "SR Random LAND, nearest answer": ours(_NearestAnswer, strategy="random", **spatial),
        "SR Boundary LAND, nearest answer": ours(_NearestAnswer, strategy="boundary", **spatial),
    }


def peer_methods():
    kinds = {"PWLL": PWLL, "scikit-activeml": ActiveML, "Margin SVM": MarginSVM, "Random forest": Forest}
    peers = {
        f"{name}, {form}": baseline(kind, describe)
        for name, kind in kinds.items()
        for form, describe in FEATURES.items()
    }
    return {"MultiscaleLand": ours(srland.MultiscaleLand), "SRLand": ours(srland.SRLand), **peers}


def large_methods():
    return {
        "MultiscaleLand": ours(srland.MultiscaleLand, LARGE_BATCH),
        "SRLand": ours(srland.SRLand, LARGE_BATCH),
        "Filter-bank forest": baseline(MarginForest, filter_bank),
    }
