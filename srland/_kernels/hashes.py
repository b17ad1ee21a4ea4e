"""Random values as hashes of pixels."""

import numpy as np
from numpy.typing import NDArray

from .jit import Floats, helper, kernel

Words = NDArray[np.uint64]


@helper
def _mix(word: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser, which maps distinct words to distinct words."""
    word = word + np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def hash_words(seed: np.uint64, purpose: np.uint64, words: Words) -> None:
    """Replace each word by its hash."""
    key = _mix(_mix(seed) + purpose)
    for index in range(len(words)):
        words[index] = _mix(_mix(words[index]) ^ key)


@kernel
def sign_by_bits(words: Words, sizes: Floats, first: int, count: int, out: Floats) -> None:
    """Fill up to 64 columns with ± each row's size, by its word's bits. A byte's high bit comes first."""
    for row in range(len(words)):
        word = words[row]
        size = sizes[row]
        line = out[row, first : first + count]
        for bit in range(count):
            line[bit] = size if (word >> np.uint64(bit ^ 7)) & np.uint64(1) else -size
