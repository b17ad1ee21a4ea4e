"""Random values as a hash of (seed, purpose, pixel), so that tiles agree without sharing a generator."""

import numpy as np
from numpy.typing import NDArray

from .._kernels.hashes import hash_words, sign_by_bits
from .._kernels.jit import Floats
from .arrays import smallest

SAMPLE, QUERY, CHECKSUM, SIGNS = range(4)  # SIGNS and up: one purpose for every 64 columns
EDGES = 2**31
TARGET = 2**32
TRIPS = 2**33
# Each of these starts a run of purposes.
CHECKS = 2**30
ROUNDS = 2**40
DRAWS = 2**48


def hash_pixels(seed: int, purpose: int, pixels: NDArray[np.integer]) -> NDArray[np.uint64]:
    words = pixels.astype(np.uint64, order="C")
    hash_words(np.uint64(seed % 2**64), np.uint64(purpose), words.reshape(-1))
    return words


def lowest_hashes(seed: int, purpose: int, pixels: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """A random sample in random order. The samples of parts can be merged by sampling them again."""
    return pixels[smallest(hash_pixels(seed, purpose, pixels), count)]


def random_signs(seed: int, pixels: NDArray[np.integer], sizes: Floats, count: int, out: Floats) -> None:
    """Fill the first `count` columns of each pixel's row with ± its size."""
    for word, first in enumerate(range(0, count, 64)):
        sign_by_bits(hash_pixels(seed, SIGNS + word, pixels), sizes, first, min(64, count - first), out)
