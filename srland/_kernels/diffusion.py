"""One step of the random walk P = D⁻¹W, fused with the update of a three-term recurrence.

Both kernels compute  out = walk × P·state + add × extra + keep × out,  on columns padded to 16.
"""

from .jit import Doubles, Floats, Indices, Offsets, helper, kernel
from .lanes import ROOMY, WIDTH, Four, Lanes, fma, load, load_one, prefetch, splat, store

STRIP = 32  # blocks across, so that the sources of one row are still in cache for the next
AHEAD = 512  # weights, that are on their way from memory


@helper
def _update(out: Floats, extra: Floats, at: int, sums: Lanes, walk: float, add: float, keep: float) -> None:
    rest = fma(load(extra, at), splat(add), load(out, at) * splat(keep))
    store(out, at, fma(sums, splat(walk), rest))


@helper
def _gather(sums: Four, weights: Floats, first: int, value: Lanes) -> Four:
    return (
        fma(load_one(weights, first), value, sums[0]),
        fma(load_one(weights, first + 1), value, sums[1]),
        fma(load_one(weights, first + 2), value, sums[2]),
        fma(load_one(weights, first + 3), value, sums[3]),
    )


@helper
def _weigh_two(
    weight: Lanes, values: tuple[Lanes, Lanes], first: Lanes, second: Lanes
) -> tuple[Lanes, Lanes]:
    return fma(weight, values[0], first), fma(weight, values[1], second)


@helper
def _gather_two(
    front: Four, back: Four, weights: Floats, first: int, values: tuple[Lanes, Lanes], served: int
) -> tuple[Four, Four]:
    """One load of a weight serves two vectors. `served` has a bit for each pixel that the source reaches."""
    (a, b, c, d), (e, f, g, h), (one, two) = front, back, values
    if served == 15:
        return _gather(front, weights, first, one), _gather(back, weights, first, two)
    if served & 1:
        a, e = _weigh_two(load_one(weights, first), values, a, e)
    if served & 2:
        b, f = _weigh_two(load_one(weights, first + 1), values, b, f)
    if served & 4:
        c, g = _weigh_two(load_one(weights, first + 2), values, c, g)
    if served & 8:
        d, h = _weigh_two(load_one(weights, first + 3), values, d, h)
    return (a, b, c, d), (e, f, g, h)


@helper
def _update_block(
    out: Floats, extra: Floats, at: int, sums: Four, walk: float, degree: Doubles, add: float, keep: float
) -> None:
    width, down = out.shape[2], out.shape[1] * out.shape[2]
    for pixel, place in enumerate((at, at + width, at + down, at + down + width)):
        prefetch(out, place + 8 * width)
        prefetch(extra, place + 8 * width)
        _update(out, extra, place, sums[pixel], walk / degree[pixel], add, keep)


@kernel
def step_stencil(
    weights: Floats,
    degree: Doubles,
    sources: Offsets,
    served: Offsets,
    corner: int,
    state: Floats,
    extra: Floats,
    out: Floats,
    walk: float,
    add: float,
    keep: float,
    start: int,
    stop: int,
    begin: int,
    end: int,
) -> None:
    """Step the blocks in rows `start` to `stop`, and columns `begin` to `end`. See `graph` for the layout."""
    width = state.shape[2]
    down, zero = state.shape[1] * width, splat(0.0)
    for left in range(begin, end, STRIP):
        for row in range(start, stop):
            for block in range(left, min(left + STRIP, end)):
                first = (row * weights.shape[1] + block) * len(sources) * 4
                at = corner * width + 2 * (row * down + block * width)
                last, own = at + width, degree[row, block]
                while at < last:
                    front = back = zero, zero, zero, zero
                    if ROOMY and at + WIDTH < last:
                        for source in range(len(sources)):
                            there, weight = at + sources[source] * width, first + 4 * source
                            prefetch(weights, weight + AHEAD)
                            values = load(state, there), load(state, there + WIDTH)
                            front, back = _gather_two(front, back, weights, weight, values, served[source])
                        _update_block(out, extra, at, front, walk, own, add, keep)
                        at += WIDTH
                    else:
                        for source in range(len(sources)):
                            there, weight = at + sources[source] * width, first + 4 * source
                            prefetch(weights, weight + AHEAD)
                            back = _gather(back, weights, weight, load(state, there))
                    _update_block(out, extra, at, back, walk, own, add, keep)
                    at += WIDTH


@kernel
def step_sparse(
    weights: Floats,
    degree: Doubles,
    starts: Offsets,
    columns: Indices,
    state: Floats,
    extra: Floats,
    out: Floats,
    walk: float,
    add: float,
    keep: float,
    start: int,
    stop: int,
) -> None:
    """Step the pixels from `start` to `stop` of a graph in compressed sparse rows."""
    width = state.shape[1]
    for pixel in range(start, stop):
        for column in range(0, width, WIDTH):
            sums = splat(0.0)
            for edge in range(starts[pixel], starts[pixel + 1]):
                sums = fma(load_one(weights, edge), load(state, columns[edge] * width + column), sums)
            _update(out, extra, pixel * width + column, sums, walk / degree[pixel], add, keep)
