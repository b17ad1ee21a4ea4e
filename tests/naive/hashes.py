"""Hashes, in Python's own integers."""

import struct

import numpy as np

_GOLDEN = 0x9E3779B97F4A7C15


def splitmix(word):
    word = (word + _GOLDEN) % 2**64
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
    return word ^ word >> 31


def pixel_hash(seed, purpose, pixel):
    return splitmix(splitmix(pixel) ^ splitmix(splitmix(seed) + purpose))


def signs(words):
    """±1 for each bit of these words, from the lowest byte up, and within a byte from the highest bit."""
    octets = b"".join(word.to_bytes(8, "little") for word in words)
    return 2.0 * np.unpackbits(np.frombuffer(octets, np.uint8)) - 1


def scene_checksum(values, keys):
    total = 0
    for spectrum, key in zip(values.tolist(), keys.tolist(), strict=True):
        words = [int.from_bytes(struct.pack("<d", value), "little") for value in spectrum]
        weighted = sum((2 * band + 1) * (word ^ word >> 32) for band, word in enumerate(words))
        mixed = (weighted ^ key) * _GOLDEN % 2**64
        total += mixed ^ mixed >> 29
    return total % 2**64
