"""How a memory limit is shared out."""

import re
from numbers import Real
from typing import Any

from .tiling import SMALLEST_TILE, Shape, Tiling, plan_tiles

_WORKING = 0.6  # for the tile at hand
_KEPT = 0.15  # for finished tiles, which otherwise go to disk
_PASSING = 0.05  # in place of that, if they do
_SIZE = re.compile(r"\s*(\d+\.?\d*)\s*([kmgt]i?)?b?\s*")
_UNITS = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}


def parse_bytes(limit: Any) -> float:
    match = _SIZE.fullmatch(limit.lower()) if isinstance(limit, str) else None
    size = float(match[1]) * _UNITS[match[2] or ""] if match else limit
    if not isinstance(size, Real) or not 1 <= float(size) < 1e18:
        raise ValueError(f'memory_limit is {limit!r} but must be a number of bytes or a size such as "4GB"')
    return float(size)


def show_bytes(size: float) -> str:
    """Rounded up, so that it can be given back as a limit."""
    return f"{-(-size // 1e8) / 10:g}GB" if size >= 1e9 else f"{-(-size // 1e6):g}MB"


def require_memory(limit: Any, needed: float, why: str) -> None:
    if needed > parse_bytes(limit):
        raise ValueError(f"memory_limit is {limit!r} but must be at least {show_bytes(needed)}: {why}")


def tile_room(limit: Any, pixel_bytes: int) -> int:
    """The most pixels that may be worked on at once."""
    return int(_WORKING * parse_bytes(limit) / pixel_bytes)


def tiles_within(
    limit: Any, shape: Shape, halo: int, pixel_bytes: int, most: int = 2**62, most_rows: int = 2**62
) -> Tiling:
    """The tiling for a stage that needs `pixel_bytes` for each pixel of a tile and its halo, up to `most`."""
    side = 2 * SMALLEST_TILE + 2 * halo
    least = min(shape[0], side) * min(shape[1], side) * pixel_bytes / _WORKING
    require_memory(limit, least + pixel_bytes, "that is what the smallest tile takes")
    tiling = plan_tiles(shape, halo, min(most, tile_room(limit, pixel_bytes)), most_rows)
    assert tiling is not None
    return tiling


def passing_room(limit: Any) -> float:
    """The bytes in memory for what one stage passes to the next, if finished tiles go to disk."""
    return _PASSING * parse_bytes(limit)


def kept_room(limit: Any) -> float:
    """The bytes in memory for finished tiles."""
    return _KEPT * parse_bytes(limit)


def stays_in_memory(limit: Any, size: float) -> bool:
    return size <= kept_room(limit)
