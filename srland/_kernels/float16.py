"""float16 as its bits, since Numba has no such type. NumPy's own conversions take a value at a time.

They are made of integer operations, since not every processor has an instruction for them.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from .jit import Floats, Shorts, kernel
from .lanes import INTS, LANES, SHORTS, VECTOR, WIDTH, access, load, read, store, write

MOST = 6e4
_REBIAS = 112 << 23  # from float16's exponent to float32's


def _ints(value: int) -> Any:
    return INTS([value] * WIDTH)


def _floats(value: float) -> Any:
    return VECTOR([value] * WIDTH)


def widened(builder: Any, bits: Any) -> Any:
    """The values of the low halves of 16 integers."""
    size = builder.and_(bits, _ints(0x7FFF))
    is_finite = builder.icmp_signed("<", size, _ints(0x7C00))
    rebias = builder.select(is_finite, _ints(_REBIAS), _ints(2 * _REBIAS))
    normal = builder.add(builder.shl(size, _ints(13)), rebias)
    tiny = builder.bitcast(builder.fmul(builder.sitofp(size, VECTOR), _floats(2.0**-24)), INTS)
    value = builder.select(builder.icmp_signed("<", size, _ints(0x400)), tiny, normal)
    sign = builder.shl(builder.and_(bits, _ints(0x8000)), _ints(16))
    return builder.bitcast(builder.or_(value, sign), VECTOR)


def _narrowed(builder: Any, values: Any) -> Any:
    """Rounded to the nearest, with ties to even."""
    whole = builder.bitcast(values, INTS)
    size = builder.bitcast(builder.and_(whole, _ints(0x7FFFFFFF)), VECTOR)
    size = builder.select(builder.fcmp_ordered("<", size, _floats(MOST)), size, _floats(MOST))
    bits = builder.bitcast(size, INTS)
    is_odd = builder.and_(builder.lshr(bits, _ints(13)), _ints(1))
    normal = builder.lshr(builder.add(builder.add(bits, _ints(0xFFF - _REBIAS)), is_odd), _ints(13))
    # The sum rounds to float16's least step.
    tiny = builder.and_(builder.bitcast(builder.fadd(size, _floats(0.5)), INTS), _ints(0x7FF))
    bits = builder.select(builder.fcmp_ordered("<", size, _floats(2.0**-14)), tiny, normal)
    bits = builder.or_(bits, builder.and_(builder.lshr(whole, _ints(16)), _ints(0x8000)))
    bits = builder.select(builder.fcmp_unordered("uno", values, values), _ints(0x7E00), bits)
    return builder.trunc(builder.and_(bits, _ints(0xFFFF)), SHORTS)


@intrinsic
def _load(_: Any, array: Any, offset: Any) -> Any:
    def build(builder: Any, address: Any) -> Any:
        return widened(builder, builder.zext(read(builder, address, SHORTS, align=2), INTS))

    return access(array, LANES, (), build, types.uint16)


@intrinsic
def _store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    def build(builder: Any, address: Any, values: Any) -> None:
        write(builder, address, _narrowed(builder, values), align=2)

    return access(array, types.none, (LANES,), build, types.uint16)


@kernel
def to_float16(values: Floats, out: Shorts) -> None:
    """Flat arrays of at least 16 values. Sizes beyond `MOST` are clipped."""
    for start in range(0, len(values), WIDTH):
        index = min(start, len(values) - WIDTH)
        _store(out, index, load(values, index))


@kernel
def from_float16(bits: Shorts, out: Floats) -> None:
    """Flat arrays of at least 16 values."""
    for start in range(0, len(bits), WIDTH):
        index = min(start, len(bits) - WIDTH)
        store(out, index, _load(bits, index))
