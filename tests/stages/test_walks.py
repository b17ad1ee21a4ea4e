import numpy as np
import pytest

from srland._runtime.threads import use_threads
from srland._stages.walks import disc_offsets, mean_length, take_steps


@pytest.mark.parametrize("radius", [1, 1.5, 2.9, 50])
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (6, 4)])
def test_offsets_are_the_steps_between_pixels_within_the_radius(radius, shape):
    steps = {(a - c, b - d) for a, b in np.ndindex(shape) for c, d in np.ndindex(shape)}
    expected = sorted(step for step in steps if 0 < np.hypot(*step) <= radius)
    assert list(map(tuple, disc_offsets(radius, shape).tolist())) == expected


def test_edges_with_no_length_give_a_bandwidth_of_1():
    assert [mean_length(np.array(totals)) for totals in ([6.0, 4], [0.0, 4], [0.0, 0])] == [1.5, 1, 1]


@pytest.mark.parametrize("n_threads", [1, 3])
@pytest.mark.parametrize("lag", [1, 2, 3])
@pytest.mark.parametrize(("rows", "count"), [(4, 5), (40, 2), (301, 23)])
def test_bands_and_wedges_give_the_result_of_whole_steps(rows, count, lag, n_threads):
    def stepped(state, other, factor):
        around = np.pad(state, lag)
        return factor * (around[: -2 * lag] + around[2 * lag :]) - other

    def sweep(state, other, factors, spans):
        for factor, (start, stop) in zip(factors, spans.clip(0), strict=True):
            other[start:stop] = stepped(state, other, factor)[start:stop]
            state, other = other, state

    generator = np.random.default_rng(rows)
    states = generator.normal(size=(2, rows))
    factors = generator.random(count)
    latest, earlier = states.copy()
    for factor in factors:
        latest, earlier = stepped(latest, earlier, factor), latest
    with use_threads(n_threads) as threads:
        np.testing.assert_array_equal(
            take_steps(sweep, rows, lag, *states, factors, threads), [latest, earlier]
        )
