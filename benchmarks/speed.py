"""Speed as ratios within one run, against the yardsticks in docs/benchmarks.md: python -m benchmarks.speed"""

import argparse
import os
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import srland
from benchmarks import surveys
from benchmarks.job import race, warm_up, whole_job
from benchmarks.library_pipeline import library_pipeline
from benchmarks.scenes import available, load_collection, mirrored
from benchmarks.suites.kernels import Kernels
from benchmarks.tables import publish, table
from benchmarks.yardsticks import gaussian_forest

PARTS = ("jobs", "libraries", "costs")
HEADER = ["What", "srland", "Against", "Its time", "Speed-up"]
JOBS_HEADER = [
    "A million pixels",
    "Whole job, s",
    "`predict_proba` against `predict`",
    "Saved model, bytes a pixel",
]


def row(what, ours, yardstick, theirs):
    return [what, f"{ours:.2f} s", yardstick, f"{theirs:.2f} s", f"{theirs / ours:.3g}×"]


def against_the_forest():
    for name, cube, truth in available(["Flevoland, dB"]):
        rounds = partial(srland.classify, cube, lambda it, known=truth: known[tuple(it.T)], 100, batch_size=5)
        for ours, active, how, forest in (
            (partial(rounds, candidates=truth > 0), True, "five at a time", "A forest that asks"),
            (partial(whole_job, srland.MultiscaleLand(), cube, truth), False, "at once", "A bare forest"),
        ):
            mine, theirs = race(ours, partial(gaussian_forest, cube, truth, active), rounds=5)
            yield row(f"`MultiscaleLand`, {name}, {how}", mine, forest, theirs)


def applying():
    """Each has been taught already, and maps every scene afresh."""
    warnings.filterwarnings("ignore", ".*looks like a fill")  # Dubai has pure black and white.
    for name, cubes, truths in available(["Dubai"], load_collection):
        listed, learner = list(truths.values()), srland.MultiscaleLand().fit(cubes)
        places = learner.query(100, {key: it > 0 for key, it in truths.items()})
        classifier = learner.teach(
            places, [listed[at][down, across] for at, down, across in places]
        ).classifier()
        chances = next(surveys.forest(cubes, truths, 0, n_jobs=-1))[1]
        ours, theirs = race(
            lambda its=cubes, own=classifier: [own.predict(it) for it in its.values()],
            lambda its=cubes, own=chances: [own(*it).argmax(axis=2) for it in its.items()],
            rounds=2,
        )
        yield row(f"A classifier, on {name}'s {len(cubes)} scenes", ours, "A trained forest", theirs)


def whole_jobs():
    """Also how much longer probabilities take than classes, and the size of the saved model."""
    for name, bands in (
        ("MultiscaleLand", 3),
        ("MultiscaleLand", 9),
        ("MultiscaleLand", 100),
        ("SRLand", 100),
    ):
        (cube, truth), learner, ratio = mirrored(1000, bands), getattr(srland, name)(), "–"
        (seconds,) = race(partial(whole_job, learner, cube, truth))
        if name == "MultiscaleLand":
            ratio = f"{np.divide(*race(learner.predict_proba, learner.predict, rounds=7)):.2f}×"
        with tempfile.TemporaryDirectory() as folder:
            learner.save(model := Path(folder, "model"))
            yield [
                f"`{name}`, {bands} bands",
                f"{seconds:.2f}",
                ratio,
                f"{model.stat().st_size / truth.size:.0f}",
            ]


def threads():
    cube, truth = mirrored(1000, 100)
    for kind in (srland.MultiscaleLand, srland.SRLand):
        two, one = race(*(partial(whole_job, kind(n_jobs=jobs), cube, truth) for jobs in (2, 1)))
        yield row(f"`{kind.__name__}`, 1M pixels, 100 bands", two, "One thread", one)


def against_the_pipeline():
    cube, truth = srland.datasets.indian_pines()
    jobs = [partial(whole_job, srland.SRLand(embedding=name), cube, truth) for name in ("sketch", "eigen")]
    sketch, eigen, library = race(*jobs, partial(library_pipeline, cube), rounds=2)
    yield row("`SRLand`, Indian Pines", sketch, "Library pipeline", library)
    yield row('`SRLand` with `"eigen"`', eigen, "Library pipeline", library)
    cube, truth = mirrored(580, 200)
    (ours,) = race(partial(whole_job, srland.SRLand(), cube, truth))
    (library,) = race(partial(library_pipeline, cube), rounds=1)
    yield row("`SRLand`, 336,400 pixels, 200 bands", ours, "Library pipeline", library)
    import faiss

    suite = Kernels()
    suite.setup()
    spectra = np.ascontiguousarray(suite.spectra[:, :200])
    suite.teardown()
    ours, theirs = race(suite.time_exact_neighbors, lambda: faiss.knn(spectra, spectra, 101), rounds=2)
    yield row("Exact neighbours alone, Indian Pines", ours, "faiss-cpu, exact", theirs)


def costs():
    code = "import srland; c, t = srland.datasets.indian_pines()\n"
    code += "for it in srland.SRLand(), srland.MultiscaleLand():"
    code += " srland.classify(c, lambda p: t[tuple(p.T)], 20, learner=it, candidates=t > 0)"
    with tempfile.TemporaryDirectory() as cache:
        for what, text in (
            ("`import srland`", "import srland"),
            ("First process ever", code),
            ("A later process", code),
        ):
            command, environment = [sys.executable, "-c", text], os.environ | {"NUMBA_CACHE_DIR": cache}
            (seconds,) = race(
                lambda it=command, env=environment: subprocess.run(it, env=env, check=True), rounds=1
            )
            yield [what, f"{seconds:.2f} s"]
    cube, truth = mirrored(290)
    learner, pixels = srland.MultiscaleLand().fit(cube), np.argwhere(truth > 0)[::2][:20000]
    tracemalloc.start()
    (seconds,) = race(lambda: learner.teach(pixels, truth[tuple(pixels.T)]).predict(), rounds=1)
    peak = tracemalloc.get_traced_memory()[1]
    yield ["Teach 20,000 labels and map 84,100 pixels", f"{seconds:.2f} s, {peak / 1e6:.0f} MB"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parts = parser.parse_args().parts
    for learner in (srland.SRLand(), srland.MultiscaleLand()):
        warm_up(learner)
    if "jobs" in parts:
        publish("benchmarks.md", "jobs", table(JOBS_HEADER, list(whole_jobs())))
        publish("benchmarks.md", "speed", table(HEADER, [*against_the_forest(), *applying(), *threads()]))
    if "libraries" in parts:
        publish("benchmarks.md", "libraries", table(HEADER, list(against_the_pipeline())))
    if "costs" in parts:
        publish("benchmarks.md", "costs", table(["What", "Cost"], list(costs())))


if __name__ == "__main__":
    main()
