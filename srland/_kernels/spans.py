"""Some columns of one cell in SIMD registers, as `lanes` has 16. A span has any multiple of 8."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .lanes import access

GRAIN = 8
Span = Any


class _SpanType(types.Type):
    def __init__(self, count: int) -> None:
        self.parts = [16] * (count // 16) + [8] * (count % 16 // 8)
        self.layout = ir.LiteralStructType([ir.VectorType(ir.FloatType(), it) for it in self.parts])
        super().__init__(name=f"srland.Span{count}")


@register_model(_SpanType)
class _SpanModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.layout)


def _joined(builder: Any, span: Any, part: Callable[[int], Any]) -> Any:
    return cgutils.pack_struct(builder, [part(at) for at in range(len(span.parts))])


def _pointer(builder: Any, span: Any, address: Any, at: int) -> Any:
    start = builder.gep(address, [ir.IntType(64)(16 * at)])
    return builder.bitcast(start, span.layout.elements[at].as_pointer())


def _repeated(builder: Any, value: Any, like: Any) -> Any:
    single = builder.insert_element(like.type(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), like.type.count)(None))


@intrinsic(prefer_literal=True)
def zeros(_: Any, count: Any) -> Any:
    """`count` must be a constant."""
    span = _SpanType(count.literal_value)
    return span(count), lambda *_: span.layout(None)


def _loaded(builder: Any, span: Any, address: Any) -> Any:
    return _joined(builder, span, lambda it: builder.load(_pointer(builder, span, address, it), align=4))


@intrinsic
def load_span(_: Any, array: Any, at: Any, like: Any) -> Any:
    return access(array, like, (like,), lambda builder, address, _: _loaded(builder, like, address))


@intrinsic
def store_span(_: Any, array: Any, at: Any, span: Any) -> Any:
    def build(builder: Any, address: Any, values: Any) -> None:
        for it in range(len(span.parts)):
            builder.store(builder.extract_value(values, it), _pointer(builder, span, address, it), align=4)

    return access(array, types.none, (span,), build)


def _add_scaled(builder: Any, span: Any, factor: Any, values: Any, sums: Any) -> Any:
    def part(it: int) -> Any:
        terms = [builder.extract_value(each, it) for each in (values, sums)]
        kind = ir.FunctionType(terms[0].type, [terms[0].type] * 3)
        fma = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{span.parts[it]}f32")
        return builder.call(fma, [_repeated(builder, factor, terms[0]), *terms])

    return _joined(builder, span, part)


@intrinsic
def add_scaled(_: Any, array: Any, at: Any, span: Any, sums: Any) -> Any:
    """sums + span × the one value at `at`."""
    return access(array, span, (span, span), lambda b, p, *v: _add_scaled(b, span, b.load(p), *v))


def disc(radius: int) -> list[tuple[int, int]]:
    """The steps to each cell within a radius, row by row. The middle one stays put."""
    line = range(-radius, radius + 1)
    return [(down, across) for down in line for across in line if down**2 + across**2 <= radius**2]


@intrinsic(prefer_literal=True)
def sum_discs(_: Any, radius: Any, weights: Any, first: Any, state: Any, at: Any, zero: Any) -> Any:
    """For the cell at `at` and the three below it, the weighted sums over discs of a constant `radius`.

    `weights` is (steps, 4, 16), and is read from `first`. The code has no loop, since so short a one is slow
    to start and to end. Each neighbour is loaded once for all the cells that reach it.
    """
    steps, whole = {it: at for at, it in enumerate(disc(radius.literal_value))}, ir.IntType(64)
    ends = sorted({(across, down + cell) for down, across in steps for cell in range(4)})
    result = types.UniTuple(zero, 4)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        factors = builder.gep(context.make_array(weights)(context, builder, values[1]).data, [values[2]])
        cells, sums = context.make_array(state)(context, builder, values[3]), [values[5]] * 4
        _, columns, width = cgutils.unpack_tuple(builder, cells.shape)
        own = builder.gep(cells.data, [values[4]])
        for across, down in ends:
            cell = builder.add(builder.mul(columns, whole(down)), whole(across))
            span = _loaded(builder, zero, builder.gep(own, [builder.mul(cell, width)]))
            for row in (it for it in range(4) if (down - it, across) in steps):
                factor = builder.load(
                    builder.gep(factors, [whole(16 * (4 * steps[down - row, across] + row))])
                )
                sums[row] = _add_scaled(builder, zero, factor, span, sums[row])
        return context.make_tuple(builder, result, sums)

    return result(radius, weights, types.intp, state, types.intp, zero), generate
