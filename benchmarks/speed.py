"""Speed as ratios within one run, against the yardsticks in docs/benchmarks.md: python -m benchmarks.speed"""

import argparse
import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial

import faiss
import numpy as np

import srland
from benchmarks.job import race, warm_up, whole_job
from benchmarks.library_pipeline import library_pipeline
from benchmarks.scenes import available, mirrored
from benchmarks.suites.kernels import Kernels
from benchmarks.tables import DOCS, publish, table
from benchmarks.yardsticks import first_release, gaussian_forest, job_in

PARTS = ("jobs", "libraries", "costs")
HEADER = ["What", "srland", "Against", "Its time", "Speed-up"]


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


def against_the_first_release(sizes):
    with first_release() as old:
        for name, bands in (("MultiscaleLand", 9), ("MultiscaleLand", 100), ("SRLand", 100)):
            cube, truth = mirrored(1000, bands)
            np.savez(scene := old / "scene.npz", cube=cube, truth=truth)
            ours, theirs = np.min(
                [[job_in(it, name, scene) for it in (DOCS.parent, old)] for _ in range(3)], 0
            )
            yield row(f"`{name}`, 1M pixels, {bands} bands", ours[0], "The first release", theirs[0])
            sizes.append(
                [f"`{name}`, {bands} bands", *(f"{it[1] / truth.size:.1f}" for it in (ours, theirs))]
            )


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
    parts, sizes = parser.parse_args().parts, []
    for learner in (srland.SRLand(), srland.MultiscaleLand()):
        warm_up(learner)
    if "jobs" in parts:
        rows = [*against_the_forest(), *against_the_first_release(sizes), *threads()]
        publish("benchmarks.md", "speed", table(HEADER, rows))
        publish("benchmarks.md", "sizes", table(["Bytes a pixel", "Saved model", "The first release"], sizes))
    if "libraries" in parts:
        publish("benchmarks.md", "libraries", table(HEADER, list(against_the_pipeline())))
    if "costs" in parts:
        publish("benchmarks.md", "costs", table(["What", "Cost"], list(costs())))


if __name__ == "__main__":
    main()
