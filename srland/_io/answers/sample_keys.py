"""The key on each line of a sample's sheet. It carries the design, in a form that shows nothing of the map.

A key is a word of letters, which no spreadsheet takes for a number or a date. Behind the prefix is a
checksum, and then the fields as base-128 numbers, masked by a stream that the checksum seeds. Saved sheets
depend on this.
"""

import base64
import hashlib
import struct
import unicodedata
import zlib
from typing import NamedTuple

import numpy as np

from ..._assess.class_coding import ClassCoding
from ..._assess.sampling import Sample
from ..._scene.layout import Layout

COLUMN = "sample_key"
_PREFIX = "srk"
_LETTERS = bytes.maketrans(b"0123456789ABCDEF", b"bcdfghjkmnpqrstv")
_DIGITS = bytes.maketrans(b"bcdfghjkmnpqrstv", b"0123456789ABCDEF")
_MOST_LETTERS = 200
_NAME_BITS = 49
_FEWEST_FIELDS = 9


class SampleKey(NamedTuple):
    row: int
    column: int
    stratum: int
    size: int  # of the stratum, in pixels
    sample: int  # a checksum that tells samples apart; it and the next two are the same on every line
    points: int
    total: int  # the pixels in all strata
    rows: int  # of its map
    columns: int
    scene: int = 0  # a digest of its map's name in a collection; 0 for a lone map
    # These two hold the map's `ClassCoding`. A key leaves out the fields at its end that are 0.
    zero_is_class: int = 0
    nodata: int = 0  # 1 more than the bytes of a double, as a number; 0 for none

    @property
    def coding(self) -> ClassCoding:
        stored = ((self.nodata - 1) % 2**64).to_bytes(8, "little")
        return ClassCoding(bool(self.zero_is_class), struct.unpack(">d", stored)[0] if self.nodata else None)


def _masked(content: bytes, checksum: bytes) -> bytes:
    stream = hashlib.shake_128(checksum).digest(len(content))
    return bytes(byte ^ mask for byte, mask in zip(content, stream, strict=True))


def encode(key: SampleKey) -> str:
    """The stratum and its size are as long as the largest could be, so that a key's length says nothing."""
    content = bytearray()
    longest = key._replace(
        stratum=key.points, size=key.total, scene=2 ** (_NAME_BITS - 1) if key.scene else 0
    )
    count = max([_FEWEST_FIELDS, *(number for number, value in enumerate(key, 1) if value)])
    for value, most in zip(key[:count], longest, strict=False):
        *low, top = (value >> shift & 127 for shift in range(0, max(value, most, 1).bit_length(), 7))
        content += bytes([*(digit + 128 for digit in low), top])
    checksum = zlib.crc32(content).to_bytes(4)
    stored = checksum + _masked(bytes(content), checksum)
    return _PREFIX + base64.b16encode(stored).translate(_LETTERS).decode()


def decode(text: str) -> SampleKey | None:
    """None if it is damaged."""
    text = text.strip().lower()
    try:
        stored = base64.b16decode(text[len(_PREFIX) : _MOST_LETTERS].encode().translate(_DIGITS))
    except ValueError:
        return None
    checksum = stored[:4]
    content = _masked(stored[4:], checksum)
    if not text.startswith(_PREFIX) or zlib.crc32(content).to_bytes(4) != checksum:
        return None
    values = []
    value = shift = 0
    for byte in content:
        value += byte % 128 << shift
        shift += 7
        if byte < 128:
            values.append(value)
            value = shift = 0
    return SampleKey(*values) if _FEWEST_FIELDS <= len(values) <= len(SampleKey._fields) else None


def name_digests(layout: Layout) -> list[int]:
    """By position, as keys have them."""
    if not layout.is_collection:
        return [0]
    names = (unicodedata.normalize("NFC", name).encode(errors="replace") for name in layout.names)
    return [int.from_bytes(hashlib.sha256(name).digest()) % 2**_NAME_BITS | 1 for name in names]


def has_class_zero(text: str) -> bool:
    """Whether a line's key, if it has one, is of a sample in which 0 is a class."""
    return bool(text and (key := decode(text)) and key.zero_is_class)


def sample_keys(sample: Sample, layout: Layout, coding: ClassCoding) -> list[str]:
    pixels = layout.pixels(sample.pixels)
    strata = sample.strata.tolist()
    on_canvas = np.stack(np.divmod(pixels, layout.columns), axis=1).tolist()
    checksum = zlib.crc32(repr((on_canvas, strata, sample.sizes)).encode())
    design = checksum, len(pixels), sum(sample.sizes.values())
    digests = name_digests(layout)
    nodata = 0 if coding.nodata is None else 1 + int.from_bytes(struct.pack(">d", coding.nodata), "little")
    keys = []
    for position, row, column, stratum in np.transpose([*layout.split(pixels), strata]).tolist():
        key = SampleKey(row, column, stratum, sample.sizes[stratum], *design, *layout.frames[position].shape)
        keys.append(encode(key._replace(scene=digests[position], zero_is_class=coding.offset, nodata=nodata)))
    return keys
