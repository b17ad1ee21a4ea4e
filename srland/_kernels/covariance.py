"""The multiscale learner's covariance: a weighted sum over views of a pixel."""

from .jit import Floats, Offsets, helper, kernel
from .lanes import WIDTH, Lanes, add_square, exp, fma, load, load_one, splat, sqrt, store


@helper
def _similarity(squared: Lanes, gaussian: bool) -> Lanes:
    """exp(−1.5 d²), or Matérn 3/2 of length 1."""
    if gaussian:
        return exp(squared * splat(-1.5))
    scaled = sqrt(squared * splat(3.0))
    return (splat(1.0) + scaled) * exp(splat(0.0) - scaled)


@kernel
def covary(
    rows: Floats, panels: Floats, bounds: Offsets, weights: Floats, offset: float, out: Floats
) -> None:
    """out[i, j] = offset + Σ weights[v] × similarity of row i and point j in view v.

    `panels` is (points / 16, columns, 16). View v is the columns from bounds[v] to bounds[v + 1]. The last
    view has the Gaussian similarity.
    """
    count, columns = rows.shape
    for panel in range(len(panels)):
        for p in range(0, count, 4):
            q, r, s = min(p + 1, count - 1), min(p + 2, count - 1), min(p + 3, count - 1)
            first = second = third = fourth = splat(offset)
            for view in range(len(weights)):
                if weights[view] == 0:
                    continue
                a = b = c = d = splat(0.0)
                for column in range(bounds[view], bounds[view + 1]):
                    value = load(panels, (panel * columns + column) * WIDTH)
                    a = add_square(a, value, load_one(rows, p * columns + column))
                    b = add_square(b, value, load_one(rows, q * columns + column))
                    c = add_square(c, value, load_one(rows, r * columns + column))
                    d = add_square(d, value, load_one(rows, s * columns + column))
                weight, gaussian = load_one(weights, view), view == len(weights) - 1
                first = fma(weight, _similarity(a, gaussian), first)
                second = fma(weight, _similarity(b, gaussian), second)
                third = fma(weight, _similarity(c, gaussian), third)
                fourth = fma(weight, _similarity(d, gaussian), fourth)
            store(out, p * out.shape[1] + panel * WIDTH, first)
            store(out, q * out.shape[1] + panel * WIDTH, second)
            store(out, r * out.shape[1] + panel * WIDTH, third)
            store(out, s * out.shape[1] + panel * WIDTH, fourth)
