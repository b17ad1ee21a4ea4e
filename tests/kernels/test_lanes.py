import numba
import numpy as np

from srland._kernels import lanes


@numba.njit
def _exercise(values, out):
    for index in range(0, len(values), 16):
        lanes.store(out, index, lanes.exp2(lanes.load(values, index)))
    a, b = lanes.load(values, 0), lanes.load(values, 16)
    lanes.store_totals(out, len(values), a, b, a * b, a - b)
    return lanes.total(a), lanes.below(a, b)


def test_vector_operations_match_numpy():
    values = np.random.default_rng(0).uniform(-40, 0, 1600).astype(np.float32)
    out = np.zeros(1604, np.float32)
    total, bits = _exercise(values, out)
    a, b = values[:16].astype(float), values[16:32].astype(float)
    np.testing.assert_allclose(out[:1600], np.exp2(values.astype(float)), rtol=4e-7)
    np.testing.assert_allclose(out[1600:], [a.sum(), b.sum(), a @ b, (a - b).sum()], rtol=1e-5)
    np.testing.assert_allclose(total, a.sum(), rtol=1e-6)
    assert [bits >> lane & 1 for lane in range(16)] == list(a < b)


@numba.njit
def _across(values, out):
    for index in range(0, len(values), 16):
        vector = lanes.load_across(values, 3 * index, 3)
        lanes.store_across(out, 2 * index, 2, lanes.log(vector))
        lanes.store_across(out, 2 * index + 1, 2, lanes.rough_exp2(lanes.splat(0.0) - vector))


def test_the_logarithm_and_the_rough_power_match_numpy():
    values = np.geomspace(1e-6, 100, 4800, dtype=np.float32).reshape(-1, 3)
    out = np.zeros((1600, 2), np.float32)
    _across(values, out)
    np.testing.assert_allclose(out[:, 0], np.log(values[:, 0].astype(float)), rtol=2e-7, atol=2e-7)
    np.testing.assert_allclose(out[:, 1], np.exp2(-values[:, 0].astype(float)), rtol=1.1e-4)


@numba.njit
def _shorten(values, shorts):
    for index in range(0, len(values), 16):
        lanes.store_short(shorts, index, lanes.load(values, index))
        lanes.store(values, index, lanes.load_short(shorts, index))


def test_short_values_keep_ten_bits():
    values = np.float32([0, 1, 1 - 1e-7, *10 ** np.random.default_rng(0).uniform(-20, 0, 1597)])
    fraction, power = np.frexp(values.astype(float))
    _shorten(values, np.empty(1600, np.uint16))
    assert (values == np.ldexp(np.floor(fraction * 1024 + 0.5) / 1024, power)).all()
