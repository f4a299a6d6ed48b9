"""Makes `vectors` usable from jitted code: vector values, rows of them in memory, layouts.

A kernel takes a `Layout` as its first argument. The layout is part of the numba type of
every vector and row made from it, so one source compiles to code for any width.
"""

import inspect
import operator
from collections.abc import Callable
from typing import Any, get_args, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
    typeof_impl,
)

from polar_gym.simd.cpu import register_lanes
from polar_gym.simd.vectors import WORD, Floats, Ints, Layout, Vector

Rows = Any  # in a kernel, a pointer to vectors: `rows[i]` loads one and `rows[i] = x` stores it
_CACHE_LINE_WORDS = 16
_SCALARS = {bool: types.boolean, int: types.int64}


class _LaidOut(types.Type):
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        super().__init__(name=f"{type(self).__name__}_{layout.frames}x{layout.paths}")


class _LayoutType(_LaidOut):
    pass


class _VectorType(_LaidOut):
    pass


class _RowsType(_LaidOut):
    pass


class _FrameRowsType(_RowsType):
    """Rows of one word for each frame, which load into every lane of the frame's list."""


register_model(_LayoutType)(models.OpaqueModel)
typeof_impl.register(Layout)(lambda layout, _: _LayoutType(layout))
lower_constant(_LayoutType)(lambda context, *_: context.get_dummy_value())


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, Ints.llvm_type(kind.layout))


@register_model(_RowsType)
@register_model(_FrameRowsType)
class _RowsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _RowsType) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@infer_getattr
class _LayoutAttributes(AttributeTemplate):
    key = _LayoutType

    def generic_resolve(self, kind: _LayoutType, name: str) -> Any:
        return types.intp if name in ("frames", "paths", "width") else None


@lower_getattr_generic(_LayoutType)
def _layout_attribute(context: Any, _: Any, kind: _LayoutType, value: Any, name: str) -> ir.Value:
    return context.get_constant(types.intp, getattr(kind.layout, name))


@intrinsic
def register_wide(_: Any, kind: Any) -> Any:
    """The layout with the same frames that fills one register."""
    full = Layout(kind.layout.frames, max(1, register_lanes() // kind.layout.frames))
    return _LayoutType(full)(kind), lambda context, *_: context.get_dummy_value()


@intrinsic
def one_path(_: Any, kind: Any) -> Any:
    """The layout with the same frames and a single lane for each."""
    narrow = Layout(kind.layout.frames, 1)
    return _LayoutType(narrow)(kind), lambda context, *_: context.get_dummy_value()


@intrinsic
def one_frame(_: Any, kind: Any) -> Any:
    """The layout in which a single frame fills one register."""
    wide = Layout(1, register_lanes())
    return _LayoutType(wide)(kind), lambda context, *_: context.get_dummy_value()


@intrinsic
def eight_lanes(_: Any, kind: Any) -> Any:
    """The layout of a single frame in 32 bytes, whatever the registers hold."""
    return _LayoutType(Layout(1, 8))(kind), lambda context, *_: context.get_dummy_value()


def _pointer_to(kind: type[_RowsType]) -> Callable[[Layout, np.ndarray, int], Rows]:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        data = context.make_array(signature.args[1])(context, builder, args[1]).data
        return builder.gep(builder.bitcast(data, WORD.as_pointer()), [args[2]])

    return intrinsic(
        lambda _, layout, array, start: (kind(layout.layout)(layout, array, types.intp), emit)
    )


rows = _pointer_to(_RowsType)
frame_rows = _pointer_to(_FrameRowsType)


def _address(builder: ir.IRBuilder, base: ir.Value, index: ir.Value, words: int) -> ir.Value:
    return builder.gep(builder.bitcast(base, ir.VectorType(WORD, words).as_pointer()), [index])


@type_callable(operator.getitem)
def _type_load(_: Any) -> Any:
    return lambda kind, index: _VectorType(kind.layout) if isinstance(kind, _RowsType) else None


@lower_builtin(operator.getitem, _RowsType, types.Integer)
def _load(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
    kind, layout = signature.args[0], signature.args[0].layout
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    if not isinstance(kind, _FrameRowsType):
        return builder.load(_address(builder, args[0], index, layout.width), align=4)
    words = builder.load(_address(builder, args[0], index, layout.frames), align=4)
    return Ints(builder, layout, words).shuffle(lambda lane: lane // layout.paths).value


@type_callable(operator.setitem)
def _type_store(_: Any) -> Any:
    return lambda kind, index, value: types.none if type(kind) is _RowsType else None


@lower_builtin(operator.setitem, _RowsType, types.Integer, _VectorType)
def _store(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    address = _address(builder, args[0], index, signature.args[0].layout.width)
    builder.store(args[2], address, align=4)
    return context.get_dummy_value()


@intrinsic
def word_at(_: Any, kind: Any, index: Any) -> Any:
    """One int32 of some rows: lane i of row r is at r * width + i."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        return builder.load(builder.gep(args[0], [args[1]]))

    return types.int32(kind, types.intp), emit


@intrinsic
def set_word_at(_: Any, kind: Any, index: Any, word: Any) -> Any:
    """Replace the int32 that `word_at` gives."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        builder.store(args[2], builder.gep(args[0], [args[1]]))
        return context.get_dummy_value()

    return types.none(kind, types.intp, types.int32), emit


@intrinsic
def float_at(_: Any, kind: Any, index: Any) -> Any:
    """As `word_at`, for a float32."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        word = builder.load(builder.gep(args[0], [args[1]]))
        return builder.fpext(builder.bitcast(word, Floats.element), ir.DoubleType())

    return types.float64(kind, types.intp), emit


def _prefetcher(to_write: bool, nearness: int) -> Callable[[Rows, int], None]:
    """Return what starts to fetch the first cache line of a row that will be needed soon."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        kind = signature.args[0]
        words = kind.layout.frames if isinstance(kind, _FrameRowsType) else kind.layout.width
        byte = builder.bitcast(_address(builder, args[0], args[1], words), cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [byte.type, WORD, WORD, WORD])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [byte, WORD(int(to_write)), WORD(nearness), WORD(1)])  # 1 is data
        return context.get_dummy_value()

    return intrinsic(lambda _, kind, row: (types.none(kind, types.intp), emit))


prefetch = _prefetcher(to_write=True, nearness=3)  # into the first level of the cache
prefetch_to_read = _prefetcher(to_write=False, nearness=2)  # into the second


@intrinsic
def trailing_zeros(_: Any, number: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        return builder.cttz(args[0], cgutils.true_bit)

    return types.intp(types.intp), emit


@intrinsic
def count_ones(_: Any, number: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        return builder.ctpop(args[0])

    return types.int64(types.int64), emit


@intrinsic
def floor_log2(_: Any, number: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        return builder.sub(args[0].type(63), builder.ctlz(args[0], cgutils.true_bit))

    return types.int64(types.int64), emit


@intrinsic
def float_from_bits(_: Any, number: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        return builder.bitcast(args[0], ir.DoubleType())

    return types.float64(types.int64), emit


@intrinsic
def bits_of_float(_: Any, number: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        return builder.bitcast(args[0], ir.IntType(64))

    return types.int64(types.float64), emit


@intrinsic
def call_back(_: Any, address: Any) -> Any:
    """Call the C function without arguments at that address, such as a callback of ctypes."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        builder.call(builder.inttoptr(args[0], ir.FunctionType(ir.VoidType(), []).as_pointer()), [])
        return context.get_dummy_value()

    return types.none(types.intp), emit


def lanewise(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let jitted code call `function`, which is written on `Ints` and `Floats`.

    Its annotations say how to read each vector's bits. A scalar argument fills every lane.
    A `Layout` argument arrives as a vector of zeros, to derive constants from.
    """
    hints = get_type_hints(function)
    result = hints.pop("return")

    def layout_of(kinds: Any) -> Layout:
        return next(kind.layout for kind in kinds if isinstance(kind, _LaidOut))

    def typer(*kinds: Any) -> Any:
        if result in _SCALARS:
            return _SCALARS[result]
        vector = _VectorType(layout_of(kinds))
        return types.UniTuple(vector, len(get_args(result))) if get_args(result) else vector

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: typer)

    @lower_builtin(function, types.VarArg(types.Any))
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        layout = layout_of(signature.args)
        zeros = Ints(builder, layout, ir.Constant(Ints.llvm_type(layout), None))

        def vector(value: ir.Value, kind: Any, hint: type[Vector]) -> Vector:
            if isinstance(kind, _LayoutType):
                return zeros
            if not isinstance(kind, _VectorType):
                word = context.cast(
                    builder, value, kind, types.float32 if hint is Floats else types.int32
                )
                first = builder.insert_element(zeros.value, builder.bitcast(word, WORD), WORD(0))
                value = Ints(builder, layout, first).shuffle(lambda _: 0).value
            return Ints(builder, layout, value).view(hint)

        answer = function(*map(vector, args, signature.args, hints.values()))
        if isinstance(answer, tuple):
            words = [each.view(Ints).value for each in answer]
            return context.make_tuple(builder, signature.return_type, words)
        return answer if result in _SCALARS else answer.view(Ints).value

    return function


def aligned_words(count: int, words: int) -> np.ndarray:
    """`count` zeroed int32 arrays of at least `words`, each starting on a cache line."""
    lines = -(-words // _CACHE_LINE_WORDS) | 1  # odd, or the arrays compete for a few cache sets
    memory = np.zeros((count * lines + 1) * _CACHE_LINE_WORDS, np.int32)
    start = -memory.ctypes.data // 4 % _CACHE_LINE_WORDS
    return memory[start : start + count * lines * _CACHE_LINE_WORDS].reshape(count, -1)
