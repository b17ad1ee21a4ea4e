"""Speed as ratios within one run, against the yardsticks in docs/benchmarks.md: python -m benchmarks.speed"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc

import faiss
import numpy as np

import srland
from benchmarks.job import warm_up, whole_job
from benchmarks.library_pipeline import library_pipeline
from benchmarks.scenes import mirrored
from benchmarks.suites.kernels import Kernels
from benchmarks.tables import publish, table
from srland._runtime.threads import use_threads
from srland._stages.arrays import aligned_zeros
from srland._stages.graph import SpatialWalk, Stencil, disc_offsets


def race(*functions, rounds=3):
    """The best time of each, taking turns so that the machine's moods fall on all alike."""
    best = [np.inf] * len(functions)
    for _ in range(rounds):
        for at, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[at] = min(best[at], time.perf_counter() - start)
    return best


def row(what, ours, yardstick, theirs, over=""):
    return [what, f"{ours:.2f} s", yardstick, f"{over}{theirs:.2f} s", f"{over}{theirs / ours:.3g}×"]


def against_the_pipeline(patience):
    cube, truth = srland.datasets.indian_pines()
    jobs = [
        lambda name=name: whole_job(srland.SRLand(embedding=name), cube, truth)
        for name in ("sketch", "eigen")
    ]
    sketch, eigen, library = race(*jobs, lambda: library_pipeline(cube))
    yield row("`SRLand`, Indian Pines", sketch, "Library pipeline", library)
    yield row('`SRLand` with `"eigen"`', eigen, "Library pipeline", library)
    cube, truth = mirrored(580, 200)
    (ours,) = race(lambda: whole_job(srland.SRLand(), cube, truth))
    process = multiprocessing.get_context("spawn").Process(target=library_pipeline, args=(cube,))
    process.start()
    (library,) = race(lambda: process.join(patience * ours), rounds=1)
    if process.exitcode:
        raise RuntimeError("the library pipeline failed")
    yield row(
        "`SRLand`, 336,400 pixels", ours, "Library pipeline", library, "over " if process.is_alive() else ""
    )
    process.kill()


def threads():
    cube, truth = mirrored(580, 200)
    for kind in (srland.SRLand, srland.MultiscaleLand):
        two, one = race(
            *(lambda jobs=jobs, kind=kind: whole_job(kind(n_jobs=jobs), cube, truth) for jobs in (2, 1))
        )
        yield row(f"`{kind.__name__}`, 336,400 pixels, 2 threads", two, "1 thread", one)


def kernels():
    suite = Kernels()
    suite.setup()
    spectra = np.ascontiguousarray(suite.spectra[:, :200])
    suite.teardown()
    ours, theirs = race(suite.time_exact_neighbors, lambda: faiss.knn(spectra, spectra, 101))
    yield row("Exact neighbours, Indian Pines", ours, "faiss-cpu, exact", theirs)

    generator, shape = np.random.default_rng(0), (512, 512)
    matrix, values = generator.random((2048, 2048), np.float32), generator.random((512 * 512, 32), np.float32)
    with use_threads(None) as pool:
        stencil = Stencil(11, shape)
        walk = SpatialWalk(stencil, stencil.grid_of(values, np.ones(shape, bool), pool), pool)
    state, out = walk.to_state(values), aligned_zeros(*stencil.grid_shape, 32)
    # Apart, because BLAS's threads spin for a while after a product.
    (step,) = race(lambda: walk.step(state, state, out, 1.0, 0.0, 0.0), rounds=15)
    (product,) = race(lambda: matrix @ matrix, rounds=15)
    rate, peak = 2 * values.size * len(disc_offsets(11, shape)) / step / 1e9, 2 * 2048**3 / product / 1e9
    yield [
        "Diffusion step, radius 11",
        f"{rate:.0f} GFLOP/s",
        "SGEMM",
        f"{peak:.0f} GFLOP/s",
        f"{rate / peak:.2f}×",
    ]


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
    parser.add_argument("--patience", type=float, default=50, help="stop the large pipeline at this ratio")
    patience = parser.parse_args().patience
    for learner in (srland.SRLand(), srland.MultiscaleLand()):
        warm_up(learner)
    rows = [*kernels(), *threads(), *against_the_pipeline(patience)]
    publish("benchmarks.md", "speed", table(["What", "srland", "Against", "Its figure", "Speed-up"], rows))
    publish("benchmarks.md", "costs", table(["What", "Cost"], list(costs())))


if __name__ == "__main__":
    main()
