"""Fill a pixel's missing bands with their conditional mean under a factor model.

In units of each band's own noise, a pixel is `loadings` @ z plus standard normal noise, with z standard
normal. So the mean of z, given the seen bands, solves (I + Σ u uᵀ) z = Σ u x over their loadings u.
"""

from typing import NamedTuple

import numpy as np

from .jit import Doubles, Floats, Offsets, helper, kernel
from .lanes import WIDTH, fma, load, load_one, splat, store, total

RANK = 2 * WIDTH  # the most factors


class GapModel(NamedTuple):
    mean: Doubles
    noise: Doubles  # each band's deviation about what the factors give
    loadings: Floats  # (bands, RANK), with zeros beyond `rank`
    across: Floats  # the same transposed, and padded to whole vectors
    whole: Floats  # (RANK, RANK): Σ u uᵀ over all bands
    rank: int


class GapScratch(NamedTuple):
    lists: Offsets  # (3, bands): a pixel's seen bands, its missing ones, and those that `system` is for
    system: Floats  # (RANK + 1, RANK)
    factors: Floats  # (RANK,)
    expected: Floats  # (padded bands,)


@helper
def _sum_products(loadings: Floats, rank: int, bands: Offsets, count: int, system: Floats) -> None:
    """The upper triangle of Σ u uᵀ, four rows at a time."""
    for row in range(0, rank, 4):
        for column in range(row // WIDTH * WIDTH, rank, WIDTH):
            a = b = c = d = splat(0.0)
            for index in range(count):
                first = bands[index] * RANK
                values = load(loadings, first + column)
                a = fma(load_one(loadings, first + row), values, a)
                b = fma(load_one(loadings, first + row + 1), values, b)
                c = fma(load_one(loadings, first + row + 2), values, c)
                d = fma(load_one(loadings, first + row + 3), values, d)
            store(system, row * RANK + column, a)
            store(system, (row + 1) * RANK + column, b)
            store(system, (row + 2) * RANK + column, c)
            store(system, (row + 3) * RANK + column, d)


@helper
def _build(model: GapModel, lists: Offsets, count: int, system: Floats) -> None:
    """I + Σ u uᵀ over the seen bands. If fewer are missing, theirs are taken from the sum over all."""
    n_missing = lists.shape[1] - count
    if n_missing < count:
        _sum_products(model.loadings, model.rank, lists[1], n_missing, system)
        for row in range(model.rank):
            for index in range(row * RANK + row // WIDTH * WIDTH, row * RANK + model.rank, WIDTH):
                store(system, index, load(model.whole, index) - load(system, index))
    else:
        _sum_products(model.loadings, model.rank, lists[0], count, system)
    for row in range(model.rank):
        system[row, row] += 1


@helper
def _factorise(rank: int, system: Floats) -> None:
    """As Rᵀ D R, with R's ones left out and zeros below them. The last row gets 1 / D."""
    for row in range(rank):
        inverse = system[RANK, row] = np.float32(1) / system[row, row]
        system[row, : row + 1] = 0
        low = load(system, row * RANK) * splat(inverse)
        high = load(system, row * RANK + WIDTH) * splat(inverse)
        for below in range(row + 1, rank):
            times = splat(-system[row, below])
            if below < WIDTH:
                store(system, below * RANK, fma(times, low, load(system, below * RANK)))
            store(system, below * RANK + WIDTH, fma(times, high, load(system, below * RANK + WIDTH)))
        store(system, row * RANK, low)
        store(system, row * RANK + WIDTH, high)


@helper
def _solve(rank: int, system: Floats, factors: Floats) -> None:
    """In place."""
    for row in range(rank):
        times = splat(-factors[row])
        for column in (0, WIDTH):
            store(factors, column, fma(times, load(system, row * RANK + column), load(factors, column)))
    for row in range(rank - 1, -1, -1):
        later = load(system, row * RANK) * load(factors, 0)
        later = fma(load(system, row * RANK + WIDTH), load(factors, WIDTH), later)
        factors[row] = factors[row] * system[RANK, row] - total(later)


@kernel
def fill_gaps(values: Doubles, model: GapModel, scratch: GapScratch) -> None:
    """In place, in each of (pixels, bands) that has some finite value. `scratch` starts as zeros.

    A run of pixels with the same gaps shares one factorisation, which changes no result.
    """
    mean, noise, loadings, across, _, rank = model
    lists, system, factors, expected = scratch
    seen, missing, known = lists[0], lists[1], lists[2]
    n_known = 0
    for pixel in range(len(values)):
        spectrum = values[pixel]
        count = 0
        for band in range(len(spectrum)):  # Without a branch, which scattered gaps would mispredict.
            seen[count] = missing[band - count] = band
            count += abs(spectrum[band]) < np.inf
        if count == 0 or count == len(spectrum):
            continue
        is_same = count == n_known
        for index in range(count):
            is_same &= known[index] == seen[index]
            known[index] = seen[index]
        if not is_same:
            _build(model, lists, count, system)
            _factorise(rank, system)
            n_known = count
        low = high = splat(0.0)
        for band in range(len(spectrum)):
            expected[band] = min(max((spectrum[band] - mean[band]) / noise[band], -1e6), 1e6)
        for index in range(count):
            band = seen[index]
            value = load_one(expected, band)
            low = fma(value, load(loadings, band * RANK), low)
            high = fma(value, load(loadings, band * RANK + WIDTH), high)
        store(factors, 0, low)
        store(factors, WIDTH, high)
        _solve(rank, system, factors)
        size = len(expected)
        for first in range(0, size, WIDTH):
            a = b = c = d = splat(0.0)
            for row in range(0, rank, 4):
                a = fma(load_one(factors, row), load(across, row * size + first), a)
                b = fma(load_one(factors, row + 1), load(across, (row + 1) * size + first), b)
                c = fma(load_one(factors, row + 2), load(across, (row + 2) * size + first), c)
                d = fma(load_one(factors, row + 3), load(across, (row + 3) * size + first), d)
            store(expected, first, (a + b) + (c + d))
        for band in missing[: len(spectrum) - count]:
            spectrum[band] = mean[band] + noise[band] * expected[band]
