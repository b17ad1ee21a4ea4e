"""One level's part of the posterior mean, from the stored views of its cells."""

from .codes import Codes, decode_row
from .covariance import Term, covary
from .dense import multiply
from .jit import Floats, Offsets, Shorts, kernel

RUN = 32  # cells, whose points and covariances stay in the nearest cache


@kernel
def infer_cells(
    views: Codes | Shorts, cells: Offsets, gains: Floats, term: Term, coefficients: Floats, points: Floats,
    near: Floats, mean: Floats,
) -> None:  # fmt: skip
    """mean = near @ coefficients, where near is the covariance of views[cells] × gains with the basis.

    `points` is scratch for a run. `near` has a row for each cell if it is wanted, and otherwise for a run.
    """
    for start in range(0, len(cells), RUN):
        count, first = min(RUN, len(cells) - start), start % len(near)
        for row in range(count):
            decode_row(views[cells[start + row]], gains, points[row])
        own = near[first : first + count]
        covary(points[:count], term, own)
        multiply(own, coefficients, mean[start : start + count])
