import numpy as np
import pytest

from srland._runtime.runner import Tile
from srland._runtime.tiling import Window
from srland._stages.arrays import (
    aligned_empty,
    aligned_zeros,
    as_rows,
    pack,
    places_in_groups,
    smallest,
    to_raster,
    unpack,
)


@pytest.mark.parametrize("make", [aligned_zeros, aligned_empty])
def test_arrays_start_on_a_cache_line(make):
    arrays = [make(3, size) for size in range(1, 30)]
    assert not any(array.ctypes.data % 64 for array in arrays)


@pytest.mark.parametrize(("columns", "width"), [(1, 16), (16, 16), (17, 32)])
def test_rows_are_whole_vectors_that_a_kernel_may_write_to(columns, width):
    values = np.random.default_rng(0).random((5, columns), np.float32)
    values.flags.writeable = False
    rows = as_rows(values)
    np.testing.assert_array_equal(rows, np.pad(values, ((0, 0), (0, width - columns))), strict=True)
    assert rows.flags.c_contiguous and rows.flags.writeable


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_usable_pixels_go_from_a_raster_to_rows_and_back(share, threads):
    generator = np.random.default_rng(0)
    raster = generator.random((40, 900, 3), np.float32)
    usable = generator.random((40, 900)) < share
    usable[:9] = True  # The first strip is whole.
    rows = pack(raster, usable, threads)
    assert (rows == raster[usable]).all()

    expected = raster * usable[:, :, None]
    unpacked = np.zeros_like(raster)
    unpack(rows, usable, unpacked, threads)
    assert (unpacked == expected).all()
    outer = Window(10, 50, 0, 900)
    tile = Tile(Window(12, 47, 5, 800), outer, outer, 900, threads)
    assert (to_raster(rows, usable, tile) == expected[2:37, 5:800]).all()


@pytest.mark.parametrize("count", [0, 1, 17, 100, 200])
def test_smallest_is_a_stable_partial_sort(count):
    keys = np.random.default_rng(0).integers(0, 9, 100)
    assert list(smallest(keys, count)) == list(np.argsort(keys, kind="stable")[:count])


def test_places_count_from_0_in_each_group():
    groups = np.array([7, 2, 7, 7, 2, 5])
    keys = np.array([3, 9, 1, 2, 4, 0])
    assert places_in_groups(groups, np.lexsort((keys, groups))).tolist() == [2, 1, 0, 1, 0, 0]
