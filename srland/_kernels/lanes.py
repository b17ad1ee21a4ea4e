"""A vector of 16 float32 values for kernels, which LLVM maps to the processor's SIMD registers.

Numba's loop vectoriser will not keep a block of accumulators in registers; this type does. `load` and
`store` take a flat element offset into a C-contiguous array, and check no bounds.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.extending import intrinsic, models, overload, register_model

from .jit import helper

WIDTH = 16
LOG2_E = float(np.log2(np.e))
Lanes = Any
Four = tuple[Lanes, Lanes, Lanes, Lanes]
# With AVX-512 a vector is one of 32 registers. Otherwise a block of eight accumulators would not fit in them.
HAS_AVX512 = "+avx512f" in (config.CPU_FEATURES or "")
if config.CPU_FEATURES is None and config.ENABLE_AVX:
    with suppress(RuntimeError):  # LLVM cannot tell on every system.
        HAS_AVX512 = "+avx512f" in binding.get_host_cpu_features().flatten()

INT = ir.IntType(32)
VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
INTS = ir.VectorType(INT, WIDTH)
SHORTS = ir.VectorType(ir.IntType(16), WIDTH)
_BYTES = ir.VectorType(ir.IntType(8), WIDTH)
_ROUNDER = 1.5 * 2**23  # A sum with this is a whole number, which its lowest bits hold.


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="srland.Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


LANES = _LanesType()


def _emit(signature: Any, build: Callable[..., Any]) -> tuple[Any, Any]:
    return signature, lambda context, builder, _, values: build(builder, *values)


def call(builder: Any, name: str, *values: Any, result: Any = None) -> Any:
    """One of LLVM's intrinsics, whose result is like its first argument unless given."""
    kind = ir.FunctionType(result or values[0].type, [value.type for value in values])
    return builder.call(builder.module.declare_intrinsic(name, fnty=kind), values)


def _pick(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(INT, len(lanes)), list(lanes)))


def _halve(builder: Any, vector: Any) -> Any:
    count = vector.type.count
    low, high = range(count // 2), range(count // 2, count)
    return builder.fadd(_pick(builder, vector, vector, low), _pick(builder, vector, vector, high))


def address_in(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


def access(
    array: Any, result: Any, extra: tuple[Any, ...], build: Callable[..., Any], kind: Any = types.float32
) -> Any:
    """Type an operation on the address of `array.flat[offset]`; any other kind of array fails to compile."""
    if array.dtype != kind or array.layout != "C":
        return None

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return build(builder, address_in(context, builder, array, *values[:2]), *values[2:])

    return result(array, types.intp, *extra), generate


def read(builder: Any, address: Any, kind: Any = VECTOR, align: int = 4) -> Any:
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=align)


def write(builder: Any, address: Any, vector: Any, align: int = 4) -> None:
    builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=align)


def broadcast(builder: Any, value: Any, kind: Any = VECTOR) -> Any:
    single = builder.insert_element(kind(ir.Undefined), value, INT(0))
    return _pick(builder, single, single, [0] * kind.count)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """The 16 values from `at` on."""
    return access(array, LANES, (), read)


@intrinsic
def load_one(_: Any, array: Any, offset: Any) -> Any:
    """The value at `at`, in every lane."""
    return access(array, LANES, (), lambda b, p: broadcast(b, b.load(p)))


@intrinsic
def load_across(_: Any, array: Any, offset: Any, stride: Any) -> Any:
    """The 16 values that lie `stride` apart from `at` on, such as one column of 16 cells."""

    def build(builder: Any, address: Any, step: Any) -> Any:
        vector = ir.Constant(VECTOR, ir.Undefined)
        for lane in range(WIDTH):
            vector = builder.insert_element(vector, builder.load(address), INT(lane))
            address = builder.gep(address, [step])
        return vector

    return access(array, LANES, (types.intp,), build)


@intrinsic
def store_across(_: Any, array: Any, offset: Any, stride: Any, vector: Any) -> Any:
    """The reverse of `load_across`."""

    def build(builder: Any, address: Any, step: Any, values: Any) -> None:
        for lane in range(WIDTH):
            builder.store(builder.extract_element(values, INT(lane)), address)
            address = builder.gep(address, [step])

    return access(array, types.none, (types.intp, LANES), build)


@intrinsic
def store_bytes(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write 16 values as int8, rounded to the nearest. Each must lie within ±127."""

    def build(builder: Any, address: Any, values: Any) -> None:
        bits = builder.bitcast(builder.fadd(values, VECTOR([_ROUNDER] * WIDTH)), INTS)
        write(builder, address, builder.trunc(bits, _BYTES), align=1)

    return access(array, types.none, (LANES,), build, types.int8)


@intrinsic
def copy_four(_: Any, array: Any, offset: Any, source: Any, start: Any) -> Any:
    """Four bytes, from `start` of the source."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        word = read(builder, address_in(context, builder, source, *values[2:]), INT, align=1)
        write(builder, address_in(context, builder, array, *values[:2]), word, align=1)

    return types.none(array, types.intp, source, types.intp), generate


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to bring the value at `at` into the cache. It may lie beyond the array."""

    def build(builder: Any, address: Any) -> None:
        pointer = builder.bitcast(address, ir.IntType(8).as_pointer())
        call(builder, "llvm.prefetch.p0", pointer, INT(0), INT(3), INT(1), result=ir.VoidType())

    return access(array, types.none, (), build, array.dtype)


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write 16 values from `at` on."""
    return access(array, types.none, (LANES,), write)


@intrinsic
def store_short(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write 16 values as uint16, rounded to 10 significant bits. Each must lie from 0 to 1."""

    def build(builder: Any, address: Any, values: Any) -> None:
        bits = builder.add(builder.bitcast(values, INTS), INTS([1 << 13] * WIDTH))
        bits = builder.lshr(bits, INTS([14] * WIDTH))
        write(builder, address, builder.trunc(bits, SHORTS), align=2)

    return access(array, types.none, (LANES,), build, types.uint16)


@intrinsic
def load_short(_: Any, array: Any, offset: Any) -> Any:
    """The 16 values that `store_short` wrote from `at` on."""

    def build(builder: Any, address: Any) -> Any:
        bits = builder.zext(read(builder, address, SHORTS, align=2), INTS)
        return builder.bitcast(builder.shl(bits, INTS([14] * WIDTH)), VECTOR)

    return access(array, LANES, (), build, types.uint16)


def _totals(builder: Any, *vectors: Any) -> Any:
    def pair(x: Any, y: Any) -> Any:
        even, odd = (0, 2, 8, 10, 4, 6, 12, 14), (1, 3, 9, 11, 5, 7, 13, 15)
        return builder.fadd(_pick(builder, x, y, even), _pick(builder, x, y, odd))

    w, x, y, z = (_halve(builder, vector) for vector in vectors)
    return _halve(builder, pair(pair(w, x), pair(y, z)))


@intrinsic
def store_totals(_: Any, array: Any, offset: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Write the sums of four vectors from `at` on. Each is added up in the same order."""
    return access(array, types.none, (LANES,) * 4, lambda b, p, *v: write(b, p, _totals(b, *v)))


@intrinsic
def add_totals(_: Any, array: Any, offset: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """As `store_totals`, but onto what is there."""

    def build(builder: Any, address: Any, *vectors: Any) -> None:
        sums = _totals(builder, *vectors)
        write(builder, address, builder.fadd(read(builder, address, sums.type), sums))

    return access(array, types.none, (LANES,) * 4, build)


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """A number in every lane."""
    return _emit(LANES(types.float32), broadcast)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c."""
    return _emit(LANES(LANES, LANES, LANES), lambda b, *v: call(b, "llvm.fmuladd.v16f32", *v))


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _emit(LANES(LANES), lambda b, v: call(b, "llvm.sqrt.v16f32", v))


@intrinsic
def absolute(_: Any, a: Any) -> Any:
    return _emit(LANES(LANES), lambda b, v: call(b, "llvm.fabs.v16f32", v))


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    return _emit(LANES(LANES, LANES), lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """The larger in each lane, and `b` where `a` is NaN."""
    return _emit(LANES(LANES, LANES), lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@intrinsic
def if_above(_: Any, test: Any, bound: Any, value: Any) -> Any:
    """`value` where `test` is above `bound`, and 0 where it is not, or is NaN."""

    def build(builder: Any, tests: Any, bounds: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", tests, bounds), values, VECTOR([0.0] * WIDTH))

    return _emit(LANES(LANES, LANES, LANES), build)


@intrinsic
def total(_: Any, a: Any) -> Any:
    """The sum of the lanes."""

    def build(builder: Any, vector: Any) -> Any:
        while vector.type.count > 1:
            vector = _halve(builder, vector)
        return builder.extract_element(vector, INT(0))

    return _emit(types.float32(LANES), build)


@intrinsic
def below(_: Any, a: Any, b: Any) -> Any:
    """An integer whose bit i is set where a[i] < b[i]."""

    def build(builder: Any, x: Any, y: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", x, y), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return _emit(types.int64(LANES, LANES), build)


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The position of the lowest set bit."""
    return _emit(types.int64(types.int64), lambda b, v: b.cttz(v, ir.IntType(1)(0)))


@intrinsic
def _floor(_: Any, a: Any) -> Any:
    return _emit(LANES(LANES), lambda b, v: call(b, "llvm.floor.v16f32", v))


@intrinsic
def _shifted(_: Any, a: Any, rounded: Any) -> Any:
    """a × 2^n, where `rounded` is n + `_ROUNDER`."""

    def build(builder: Any, vector: Any, power: Any) -> Any:
        bits = builder.shl(builder.bitcast(power, INTS), INTS([23] * WIDTH))
        return builder.bitcast(builder.add(builder.bitcast(vector, INTS), bits), VECTOR)

    return _emit(LANES(LANES, LANES), build)


@intrinsic
def _exponent(_: Any, a: Any) -> Any:
    """The whole number nearest to log₂ a."""

    def build(builder: Any, vector: Any) -> Any:
        bits = builder.sub(builder.bitcast(vector, INTS), INTS([0x3F3504F3] * WIDTH))  # √½
        return builder.sitofp(builder.ashr(bits, INTS([23] * WIDTH)), VECTOR)

    return _emit(LANES(LANES), build)


def _define_operator(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _emit(LANES(LANES, LANES), lambda builder, x, y: getattr(builder, instruction)(x, y))

    # Numba compares this signature with the lambda's, annotations included, so it can have none.
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == LANES else None)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


@helper
def exp2(x: Lanes) -> Lanes:
    """2^x for x ≤ 0, to float32 accuracy. Arguments under −58 count as −58, which avoids subnormals."""
    x = larger(x, splat(-58.0))
    rounded = x + splat(_ROUNDER)
    rest = x - (rounded - splat(_ROUNDER))
    series = fma(fma(splat(1.3264727e-3), rest, splat(9.6715129e-3)), rest, splat(5.5507337e-2))
    series = fma(fma(fma(series, rest, splat(0.24022242)), rest, splat(0.69314698)), rest, splat(1.0))
    return _shifted(series, rounded)


@helper
def rough_exp2(x: Lanes) -> Lanes:
    """2^x to within a ten-thousandth, for x from −126 to 0."""
    rounded = x + splat(_ROUNDER)
    rest = x - (rounded - splat(_ROUNDER))
    series = fma(fma(splat(0.05500893), rest, splat(0.24221096)), rest, splat(0.69328293))
    return _shifted(fma(series, rest, splat(1.0)), rounded)


@helper
def log(x: Lanes) -> Lanes:
    """Of a positive number, to float32 accuracy."""
    power = _exponent(x)
    rest = _shifted(x, splat(_ROUNDER) - power)
    ratio = (rest - splat(1.0)) / (rest + splat(1.0))
    squared = ratio * ratio
    series = fma(fma(fma(splat(2 / 7), squared, splat(2 / 5)), squared, splat(2 / 3)), squared, splat(2.0))
    return fma(series, ratio, power * splat(np.log(2)))


@helper
def cosine(turns: Lanes) -> Lanes:
    """cos(2π turns), to within 1e-5."""
    angle = (turns - _floor(turns + splat(0.5))) * splat(np.pi)  # half of it, from −π/2 to π/2
    squared = angle * angle
    series = splat(-1 / 3628800)
    for coefficient in (1 / 40320, -1 / 720, 1 / 24, -0.5, 1.0):
        series = fma(series, squared, splat(coefficient))
    return fma(series + series, series, splat(-1.0))


@helper
def add_square(sums: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """sums + (a − b)². Unlike |a|² + |b|² − 2ab it never cancels, so equal spectra are exactly 0 apart."""
    gap = a - b
    return fma(gap, gap, sums)
