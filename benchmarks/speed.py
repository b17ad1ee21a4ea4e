"""Speed as ratios within one run, against the yardsticks in docs/benchmarks.md: python -m benchmarks.speed"""

import argparse
import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import srland
from benchmarks.job import WHOLE_JOBS, race, warm_up, whole_job
from benchmarks.library_pipeline import library_pipeline
from benchmarks.scenes import mirrored
from benchmarks.suites.kernels import Kernels
from benchmarks.tables import publish, table

PARTS = ("jobs", "libraries", "costs")
HEADER = ["What", "srland", "Against", "Its time", "Speed-up"]
THREADS_HEADER = ["A million pixels", "Speed-up from a second thread"]
JOBS_HEADER = [
    "A million pixels",
    "Whole job, s",
    "`predict_proba` against `predict`",
    "Saved model, bytes a pixel",
]


def row(what, ours, yardstick, theirs):
    return [what, f"{ours:.2f} s", yardstick, f"{theirs:.2f} s", f"{theirs / ours:.3g}×"]


def whole_jobs():
    """Also how much longer probabilities take than classes, and the size of the saved model."""
    for name, bands in WHOLE_JOBS:
        cube, truth = mirrored(1000, bands)
        learner = getattr(srland, name)()
        ratio = "–"
        (seconds,) = race(partial(whole_job, learner, cube, truth))
        if name == "MultiscaleLand":
            ratio = f"{np.divide(*race(learner.predict_proba, learner.predict, rounds=7)):.2f}×"
        with tempfile.TemporaryDirectory() as folder:
            model = Path(folder, "model")
            learner.save(model)
            size = model.stat().st_size / truth.size
        yield [f"`{name}`, {bands} bands", f"{seconds:.2f}", ratio, f"{size:.0f}"]


def threads():
    cube, truth = mirrored(1000, 100)
    for kind in (srland.MultiscaleLand, srland.SRLand):
        two, one = race(*(partial(whole_job, kind(n_jobs=jobs), cube, truth) for jobs in (2, 1)))
        yield [f"`{kind.__name__}`, 100 bands", f"{one / two:.2f}×"]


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
    code += "for learner in srland.SRLand(), srland.MultiscaleLand():"
    code += " srland.classify(c, lambda p: t[tuple(p.T)], 20, learner=learner, candidates=t > 0)"
    with tempfile.TemporaryDirectory() as cache:
        for what, text in (
            ("`import srland`", "import srland"),
            ("First process ever", code),
            ("A later process", code),
        ):
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            run = partial(subprocess.run, [sys.executable, "-c", text], env=environment, check=True)
            (seconds,) = race(run, rounds=1)
            yield [what, f"{seconds:.2f} s"]
    cube, truth = mirrored(290)
    learner = srland.MultiscaleLand().fit(cube)
    pixels = np.argwhere(truth > 0)[::2][:20000]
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
        publish("benchmarks.md", "threads", table(THREADS_HEADER, list(threads())))
    if "libraries" in parts:
        publish("benchmarks.md", "libraries", table(HEADER, list(against_the_pipeline())))
    if "costs" in parts:
        publish("benchmarks.md", "costs", table(["What", "Cost"], list(costs())))


if __name__ == "__main__":
    main()
