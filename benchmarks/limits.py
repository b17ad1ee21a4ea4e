"""Each hot kernel on one thread, against what the machine can do: python -m benchmarks.limits"""

from functools import partial

import numpy as np
from threadpoolctl import threadpool_info

from benchmarks.job import race
from benchmarks.tables import table
from srland._kernels.covariance import Term, fill_covariance, scratch_shape
from srland._kernels.graph import weigh_edges
from srland._land.graph import SpatialWalk, Stencil, WalkStep
from srland._multiscale.features.levels.grid import Grid
from srland._multiscale.features.levels.walks import SPARSE_EDGES, Walk
from srland._multiscale.features.quantisation import to_float16
from srland._multiscale.gp.covariance import as_panels
from srland._runtime.arena import Arena
from srland._runtime.threads import use_threads
from srland._stages.arrays import aligned_zeros, as_rows, project
from srland._stages.walks import disc_offsets

SHAPE = (400, 1000)
PIXELS = SHAPE[0] * SHAPE[1]


def random(*shape):
    return np.random.default_rng(0).random(shape, np.float32)


def arithmetic(threads):
    """Yield what each kernel is, a call of it, and the multiply-adds in the plain definition of its work."""
    grid = Grid(SHAPE, threads, Arena(2**29))
    edges = PIXELS * 2 * len(SPARSE_EDGES)
    grid.inside[grid.inner] = 1
    guide = grid.state(16)
    grid.put(grid.rows.start, random(*SHAPE, 16), guide)
    state = grid.state(32)
    grid.put(grid.rows.start, random(*SHAPE, 32), state)
    steps = partial(Walk(grid, guide, 9, SPARSE_EDGES, 1.0, 0.0).diffuse, state, 12)
    yield "Diffusion, 12 neighbours (`MultiscaleLand`)", steps, 12 * 32 * edges
    for bands in (3, 9):
        weigh = partial(Walk, grid, guide, bands, SPARSE_EDGES, 1.0, 0.0)
        yield f"Weights, 12 neighbours, {bands} bands", weigh, bands * edges
    stencil = Stencil(11, SHAPE)
    edges = PIXELS * len(disc_offsets(11, SHAPE))
    spectra = stencil.mark(stencil.zeros(100))
    spectra[stencil.inner][:, :, :100] = random(PIXELS, 100).reshape(*SHAPE, 100)
    walk = SpatialWalk(stencil, spectra, threads)
    steps = partial(walk.take, [WalkStep()] * 12, *(walk.to_state(random(PIXELS, 32)) for _ in range(2)))
    yield "Diffusion, radius 11 (`SRLand`)", steps, 12 * 32 * edges
    layout = (stencil.corner, stencil.sources, stencil.joined, stencil.mirror)
    scratch = aligned_zeros(2 * stencil.joined.size)
    weigh = partial(weigh_edges, spectra, *layout, 1.0, scratch, *walk.graph[:2])
    yield "Weights, radius 11, 100 bands", weigh, 100 * edges
    rows = as_rows(random(8192, 100))
    matrix = random(100, 32)
    yield "Projection, 100 bands to 32", lambda: project(rows, matrix, threads), len(rows) * matrix.size
    points = random(8192, 68)
    bounds = np.array([0, 9, 18, 27, 36, 68])
    arguments = (
        points,
        as_panels(points[:112]),
        Term(bounds, random(5), random(5, 3), 0.0),
        aligned_zeros(*scratch_shape(112)),
        aligned_zeros(8192, 112),
    )
    yield "Covariance, 5 views in 68 columns", lambda: fill_covariance(*arguments), points.size * 112


def main():
    matrix = random(1024, 1024)
    large = random(2**26)
    rows = []
    with use_threads(1) as threads:
        for what, call, work in arithmetic(threads):
            seconds, product = race(call, lambda: matrix @ matrix, rounds=4)
            rate = 2e-9 * work / seconds
            peak = 2e-9 * 1024**3 / product
            rows.append([what, f"{rate:.0f} GFLOP/s", f"SGEMM, {peak:.0f} GFLOP/s", f"{rate / peak:.0%}"])
        strips = np.split(large, 256)
        seconds, read = race(lambda: [to_float16(strip).size for strip in strips], large.max, rounds=4)
    rate, peak = (1e-9 * large.nbytes / time for time in (seconds, read))
    rows.append(["To float16", f"{rate:.0f} GB/s", f"Reading memory, {peak:.0f} GB/s", f"{rate / peak:.0%}"])
    blas = {library.get("architecture") for library in threadpool_info() if library["user_api"] == "blas"}
    print("SGEMM ran the BLAS kernels for", *blas)
    print(table(["Kernel", "Its rate", "The limit", "Share"], rows))


if __name__ == "__main__":
    main()
