"""Random values as a hash of (seed, purpose, pixel), so that tiles agree without sharing a generator."""

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Floats
from .arrays import smallest

SAMPLE, QUERY, CHECKSUM, SIGNS = range(4)  # SIGNS and up: one purpose for every 64 columns
TARGET, ROUNDS, DRAWS = 2**32, 2**40, 2**48  # The last two also start runs of purposes.


def _mix(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The SplitMix64 finaliser, which maps distinct words to distinct words."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def hash_pixels(seed: int, purpose: int, pixels: NDArray[np.integer]) -> NDArray[np.uint64]:
    key = _mix(_mix(np.array([seed % 2**64], np.uint64)) + np.uint64(purpose))
    return _mix(_mix(pixels.astype(np.uint64)) ^ key)


def lowest_hashes(seed: int, purpose: int, pixels: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """A random sample in random order. The samples of parts can be merged by sampling them again."""
    return pixels[smallest(hash_pixels(seed, purpose, pixels), count)]


def random_signs(seed: int, pixels: NDArray[np.integer], count: int) -> Floats:
    """(pixels, count) values of ±1."""
    words = [hash_pixels(seed, SIGNS + word, pixels) for word in range(-(-count // 64))]
    octets = np.stack(words, axis=1).astype("<u8").view(np.uint8)
    bits = np.unpackbits(octets, axis=1, count=count).view(np.int8)
    return (2 * bits - 1).astype(np.float32)
