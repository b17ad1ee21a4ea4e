"""Some columns of one cell in SIMD registers, as `lanes` has 16. A span has any multiple of 8."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from .lanes import access, broadcast, call, read, write

GRAIN = 8
Span = Any
_INDEX = ir.IntType(64)


class _SpanType(types.Type):
    def __init__(self, count: int) -> None:
        widths = [min(16, count - start) for start in range(0, count, 16)]
        self.layout = ir.LiteralStructType([ir.VectorType(ir.FloatType(), width) for width in widths])
        super().__init__(name=f"srland.Span{count}")


@register_model(_SpanType)
class _SpanModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.layout)


def _joined(builder: Any, span: Any, vectors: list[Any]) -> Any:
    joined = span.layout(ir.Undefined)
    for part, vector in enumerate(vectors):
        joined = builder.insert_value(joined, vector, part)
    return joined


def _loaded(builder: Any, span: Any, address: Any) -> Any:
    parts = enumerate(span.layout.elements)
    vectors = [read(builder, builder.gep(address, [_INDEX(16 * part)]), kind) for part, kind in parts]
    return _joined(builder, span, vectors)


def _add_scaled(builder: Any, span: Any, factor: Any, values: Any, sums: Any) -> Any:
    vectors = []
    for part, kind in enumerate(span.layout.elements):
        terms = builder.extract_value(values, part), builder.extract_value(sums, part)
        vectors.append(
            call(builder, f"llvm.fmuladd.v{kind.count}f32", broadcast(builder, factor, kind), *terms)
        )
    return _joined(builder, span, vectors)


@intrinsic(prefer_literal=True)
def zeros(_: Any, count: Any) -> Any:
    """`count` must be a constant."""
    span = _SpanType(count.literal_value)
    return span(count), lambda *_: span.layout(None)


@intrinsic
def load_span(_: Any, array: Any, offset: Any, like: Any) -> Any:
    return access(array, like, (like,), lambda builder, address, _: _loaded(builder, like, address))


@intrinsic
def store_span(_: Any, array: Any, offset: Any, span: Any) -> Any:
    def build(builder: Any, address: Any, values: Any) -> None:
        for part in range(len(span.layout)):
            write(builder, builder.gep(address, [_INDEX(16 * part)]), builder.extract_value(values, part))

    return access(array, types.none, (span,), build)


@intrinsic
def add_scaled(_: Any, array: Any, offset: Any, span: Any, sums: Any) -> Any:
    """sums + span × the one value at `offset`."""
    return access(array, span, (span, span), lambda b, p, *v: _add_scaled(b, span, b.load(p), *v))
