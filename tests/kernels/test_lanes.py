import numba
import numpy as np
import pytest

from srland._kernels import lanes
from srland._kernels.products import square_products
from srland._multiscale.features.float16 import from_float16, to_float16
from srland._multiscale.gp.covariance import as_panels
from srland._stages.arrays import as_rows, project, smallest


@numba.njit
def _exercise(values, out):
    for at in range(0, len(values), 16):
        lanes.store(out, at, lanes.exp2(lanes.load(values, at)))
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
    for at in range(0, len(values), 16):
        own = lanes.load_across(values, 3 * at, 3)
        lanes.store_across(out, 2 * at, 2, lanes.log(own))
        lanes.store_across(out, 2 * at + 1, 2, lanes.rough_exp2(lanes.splat(0.0) - own))


def test_the_logarithm_and_the_rough_power_match_numpy():
    values, out = (
        np.geomspace(1e-6, 100, 4800, dtype=np.float32).reshape(-1, 3),
        np.zeros((1600, 2), np.float32),
    )
    _across(values, out)
    np.testing.assert_allclose(out[:, 0], np.log(values[:, 0].astype(float)), rtol=2e-7, atol=2e-7)
    np.testing.assert_allclose(out[:, 1], np.exp2(-values[:, 0].astype(float)), rtol=1.1e-4)


@numba.njit
def _shorten(values, shorts):
    for at in range(0, len(values), 16):
        lanes.store_short(shorts, at, lanes.load(values, at))
        lanes.store(values, at, lanes.load_short(shorts, at))


def test_short_values_keep_ten_bits():
    values = np.append([0, 1, 1 - 1e-7], 10 ** np.random.default_rng(0).uniform(-20, 0, 1597)).astype(
        np.float32
    )
    fraction, power = np.frexp(values.astype(float))
    _shorten(values, np.empty(1600, np.uint16))
    assert (values == np.ldexp(np.floor(fraction * 1024 + 0.5) / 1024, power)).all()


def test_projection_is_a_product_and_keeps_equal_rows_equal(threads):
    generator = np.random.default_rng(0)
    rows, matrix = generator.normal(size=(4099, 21)), generator.normal(size=(21, 19))
    rows[-1] = rows[2]
    product = project(as_rows(rows), matrix, threads)
    np.testing.assert_allclose(product[:, :19], rows @ matrix, atol=2e-5)
    assert (product[-1] == product[2]).all()


@pytest.mark.parametrize("width", [16, 32, 48, 80])
def test_products_take_vectors_in_pairs_and_alone(threads, width):
    generator = np.random.default_rng(width)
    rows, matrix = as_rows(generator.normal(size=(37, width))), np.triu(generator.normal(size=(width, width)))
    np.testing.assert_allclose(project(rows, matrix, threads), rows @ matrix, atol=2e-5)
    panels, out = as_panels(matrix.T.astype(np.float32)), np.zeros(40, np.float32)
    square_products(rows, panels, np.arange(16, width + 1, 16), out)
    np.testing.assert_allclose(out[:37], np.square(rows @ matrix).sum(axis=1), rtol=1e-5)


def test_smallest_is_a_stable_partial_sort():
    keys = np.random.default_rng(0).integers(0, 9, 100)
    for count in (0, 1, 17, 100, 200):
        assert list(smallest(keys, count)) == list(np.argsort(keys, kind="stable")[:count])


def test_float16_conversions_are_numpys():
    every = np.arange(2**16, dtype=np.uint16).view(np.float16)
    np.testing.assert_array_equal(from_float16(every), every.astype(np.float32))
    exact = np.sort(every[np.isfinite(every)]).astype(np.float32)
    ties = (exact[1:] + exact[:-1]) / 2
    values = np.concatenate([exact, ties, np.nextafter(ties, -1e9), np.nextafter(ties, 1e9)])
    values = np.append(values, np.float32([np.nan, np.inf, -1e30, 1e-30]))
    with np.errstate(under="ignore"):
        np.testing.assert_array_equal(to_float16(values), values.clip(-6e4, 6e4).astype(np.float16))
