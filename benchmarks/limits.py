"""Each hot kernel on one thread, against what the machine can do: python -m benchmarks.limits"""

from functools import partial

import numpy as np

from benchmarks.job import race
from benchmarks.tables import publish, table
from srland._kernels.covariance import Term, covary
from srland._kernels.graph import weigh_edges
from srland._multiscale.covariance import as_panels
from srland._multiscale.halves import narrowed
from srland._runtime.threads import use_threads
from srland._stages.arrays import aligned_zeros, as_rows, project
from srland._stages.graph import SpatialWalk, Stencil, Step, disc_offsets

SHAPE = (400, 1000)
PIXELS = SHAPE[0] * SHAPE[1]


def random(*shape):
    return np.random.default_rng(0).random(shape, np.float32)


def arithmetic(threads):
    """Yield what each kernel is, a call of it, and the multiply-adds in the plain definition of its work."""
    for radius, bands, whose in ((4, 9, "MultiscaleLand"), (11, 100, "SRLand")):
        stencil, edges = Stencil(radius, SHAPE), PIXELS * len(disc_offsets(radius, SHAPE))
        grid = stencil.grid_of(as_rows(random(PIXELS, bands)), np.ones(SHAPE, bool), threads)
        walk = SpatialWalk(stencil, grid, threads)
        first, second = (walk.to_state(random(PIXELS, 32)) for _ in range(2))
        steps = partial(walk.take, [Step()] * 12, first, second)
        yield f"Diffusion, radius {radius} (`{whose}`)", steps, 12 * 32 * edges
        layout = stencil.corner, stencil.sources, stencil.joined, stencil.mirror
        weigh = partial(
            weigh_edges, grid, *layout, 1.0, 0.0, aligned_zeros(2 * stencil.joined.size), *walk.graph[:2]
        )
        yield f"Weights, radius {radius}, {bands} bands", weigh, bands * edges
    rows, matrix = as_rows(random(8192, 100)), random(100, 32)
    yield "Projection, 100 bands to 32", lambda: project(rows, matrix, threads), len(rows) * matrix.size
    points, bounds = random(8192, 68), np.array([0, 9, 18, 27, 36, 68])
    given = (
        points,
        Term(as_panels(points[:112]), bounds, random(5), random(5, 3), 0.0),
        aligned_zeros(8192, 112),
    )
    yield "Covariance, 5 views in 68 columns", lambda: covary(*given), points.size * 112


def main():
    matrix, large, rows = random(1024, 1024), random(2**26), []
    with use_threads(1) as threads:
        for what, call, work in arithmetic(threads):
            seconds, product = race(call, lambda: matrix @ matrix, rounds=4)
            rate, peak = 2e-9 * work / seconds, 2e-9 * 1024**3 / product
            rows.append([what, f"{rate:.0f} GFLOP/s", f"SGEMM, {peak:.0f} GFLOP/s", f"{rate / peak:.0%}"])
        strips = np.split(large, 256)
        seconds, read = race(lambda: [narrowed(it).size for it in strips], large.max, rounds=4)
    rate, peak = (1e-9 * large.nbytes / it for it in (seconds, read))
    rows.append(["To float16", f"{rate:.0f} GB/s", f"Reading memory, {peak:.0f} GB/s", f"{rate / peak:.0%}"])
    publish("benchmarks.md", "limits", table(["Kernel", "Its rate", "The limit", "Share"], rows))


if __name__ == "__main__":
    main()
