"""SIMD vectors with ordinary operators, which emit LLVM instructions instead of computing.

A function written on these classes runs once, while its kernel compiles, so its Python
loops unroll. No operation is fused or reordered: every CPU gives the same bits.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar

from llvmlite import ir
from numba.core import cgutils

from polar_gym.simd.cpu import register_lanes

WORD = ir.IntType(32)
_PERMUTE_INSTRUCTIONS = {8: "llvm.x86.avx2.permd", 16: "llvm.x86.avx512.permvar.si.512"}
_MOST_REGISTERS_TO_BLEND = 4  # a longer list is permuted through memory
_LOG_2 = math.log(2)
_MOST_DOUBLINGS = 100.0


@dataclass(frozen=True)
class Layout:
    """A vector holds `frames` lists side by side, each of `paths` lanes. Both are powers of 2."""

    frames: int
    paths: int

    @classmethod
    def single(cls, list_size: int) -> Layout:
        """One frame at a time."""
        return cls(1, 1 << (list_size - 1).bit_length())

    @classmethod
    def packed(cls, list_size: int) -> Layout:
        """As many frames as fill a register."""
        paths = cls.single(list_size).paths
        return cls(max(1, register_lanes() // paths), paths)

    @property
    def width(self) -> int:
        return self.frames * self.paths


def _constants(values: Any) -> ir.Constant:
    values = list(values)
    return ir.Constant(ir.VectorType(WORD, len(values)), values)


def _operator(instruction: str) -> Callable[[V, Any], V]:
    def emit(self: V, other: Any) -> V:
        return self._with(getattr(self.builder, instruction)(self.value, self._operand(other)))

    return emit


def _comparison(instruction: str, relation: str) -> Callable[[Vector, Any], Mask]:
    def emit(self: Vector, other: Any) -> Mask:
        flags = getattr(self.builder, instruction)(relation, self.value, self._operand(other))
        return Mask(self.builder, self.layout, flags)

    return emit


class Vector:
    """One value in each lane."""

    element: ClassVar[ir.Type]
    __lt__: Callable[[Any, Any], Mask]

    def __init__(self, builder: ir.IRBuilder, layout: Layout, value: ir.Value) -> None:
        self.builder, self.layout, self.value = builder, layout, value

    @classmethod
    def llvm_type(cls, layout: Layout) -> ir.VectorType:
        return ir.VectorType(cls.element, layout.width)

    def _with(self, value: ir.Value) -> Self:
        return type(self)(self.builder, self.layout, value)

    def _operand(self, other: Any) -> ir.Value:
        if isinstance(other, Vector):
            return other.value
        return ir.Constant(self.value.type, [other] * self.layout.width)

    def _convert(self, kind: type[V], instruction: str) -> V:
        value = getattr(self.builder, instruction)(self.value, kind.llvm_type(self.layout))
        return kind(self.builder, self.layout, value)

    def _call(self, name: str, *operands: ir.Value) -> ir.Value:
        signature = ir.FunctionType(operands[0].type, [each.type for each in operands])
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, operands)

    def view(self, kind: type[V]) -> V:
        """The same bits as another type."""
        return self._convert(kind, "bitcast")

    def filled(self, value: float) -> Self:
        return self._with(self._operand(value))

    def min(self, other: Self) -> Self:
        return (self < other).where(self, other)

    def max(self, other: Self) -> Self:
        return (self < other).where(other, self)

    def per_lane(self, value: Callable[[int], int]) -> Ints:
        """The constant whose lane i holds `value(i)`."""
        return Ints(self.builder, self.layout, _constants(map(value, range(self.layout.width))))

    def shuffle(self, source: Callable[[int], int]) -> Self:
        """Lane i takes the value of lane `source(i)`."""
        lanes = self.per_lane(source).value
        return self._with(self.builder.shuffle_vector(self.value, self.value, lanes))

    def partner(self, gap: int) -> Self:
        """Lanes i and i ^ gap trade values."""
        return self.shuffle(lambda lane: lane ^ gap)

    def over_list(self, combine: Callable[[Self, Self], Self]) -> Self:
        """Every lane takes the combination of all the values in its list."""
        total = self
        for power in reversed(range(self.layout.paths.bit_length() - 1)):
            total = combine(total, total.partner(1 << power))
        return total


V = TypeVar("V", bound=Vector)


class Mask(Vector):
    """A truth value in each lane."""

    element = ir.IntType(1)
    __and__ = _operator("and_")
    __or__ = _operator("or_")

    def where(self, yes: V, no: V | float) -> V:
        return yes._with(self.builder.select(self.value, yes.value, yes._operand(no)))

    def any(self) -> bool:
        bits = ir.IntType(self.layout.width)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(self.value, bits), bits(0))

    def count(self) -> int:
        """How many lanes are true."""
        bits, wide = ir.IntType(self.layout.width), ir.IntType(64)
        total = self.builder.ctpop(self.builder.bitcast(self.value, bits))
        return (self.builder.zext if bits.width <= 64 else self.builder.trunc)(total, wide)


class Floats(Vector):
    """A float32 in each lane."""

    element = ir.FloatType()
    __add__ = _operator("fadd")
    __sub__ = _operator("fsub")
    __mul__ = _operator("fmul")
    __truediv__ = _operator("fdiv")
    __lt__ = _comparison("fcmp_ordered", "<")

    @property
    def bits(self) -> Ints:
        """The bit patterns. Those of non-negative floats order as the floats do."""
        return self.view(Ints)

    def polynomial(self, coefficients: list[float]) -> Floats:
        """With the constant term first."""
        total = self.filled(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            total = total * self + coefficient
        return total

    def exp(self) -> Floats:
        """As 2**whole exp(rest). It stays between 2**-100 and 2**100."""
        most = self.filled(_MOST_DOUBLINGS * _LOG_2)
        x = self.min(most).max(most * -1.0)
        exponent = (x * (1 / _LOG_2) + 127.5).to_ints()
        rest = x - (exponent - 127).to_floats() * _LOG_2
        power_of_two = (exponent << 23).view(Floats)
        return rest.polynomial([1 / math.factorial(i) for i in range(7)]) * power_of_two

    def to_ints(self) -> Ints:
        """Rounded towards 0."""
        return self._convert(Ints, "fptosi")

    def sqrt(self) -> Floats:
        return self._with(self._call(f"llvm.sqrt.v{self.layout.width}f32", self.value))


class Ints(Vector):
    """An int32 in each lane. `>>` shifts zeros in."""

    element = WORD
    __add__ = _operator("add")
    __sub__ = _operator("sub")
    __mul__ = _operator("mul")
    __and__ = _operator("and_")
    __or__ = _operator("or_")
    __xor__ = _operator("xor")
    __lshift__ = _operator("shl")
    __rshift__ = _operator("lshr")
    __lt__ = _comparison("icmp_signed", "<")
    __le__ = _comparison("icmp_signed", "<=")
    __ge__ = _comparison("icmp_signed", ">=")
    equals = _comparison("icmp_signed", "==")

    def to_floats(self) -> Floats:
        return self._convert(Floats, "sitofp")

    def permute(self, order: Ints) -> Ints:
        """Lane i takes the value of lane `order[i]`, which is in the same list."""
        width, paths = self.layout.width, self.layout.paths
        if paths == 1:
            return self
        lanes = min(width, register_lanes())
        if lanes in _PERMUTE_INSTRUCTIONS and paths <= _MOST_REGISTERS_TO_BLEND * lanes:
            return self._with(self._permute_in_registers(order.value, lanes))
        if width <= 8:
            return self._with(self._permute_lane_by_lane(order.value))
        return self._with(self._permute_in_memory(order.value))

    def _permute_in_registers(self, order: ir.Value, lanes: int) -> ir.Value:
        builder = self.builder

        def register(value: ir.Value, first: int) -> ir.Value:
            return builder.shuffle_vector(value, value, _constants(range(first, first + lanes)))

        span = max(lanes, self.layout.paths)
        parts = []
        for target in range(0, self.layout.width, lanes):
            wanted, part = register(order, target), None
            for source in range(target - target % span, target - target % span + span, lanes):
                moved = self._call(
                    _PERMUTE_INSTRUCTIONS[lanes], register(self.value, source), wanted
                )
                here = builder.icmp_signed(">=", wanted, _constants([source] * lanes))
                part = moved if part is None else builder.select(here, moved, part)
            parts.append(part)
        while len(parts) > 1:
            lanes *= 2
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [builder.shuffle_vector(*pair, _constants(range(lanes))) for pair in pairs]
        return parts[0]

    def _permute_lane_by_lane(self, order: ir.Value) -> ir.Value:
        builder, moved = self.builder, self.value
        for lane in map(WORD, range(self.layout.width)):
            word = builder.extract_element(self.value, builder.extract_element(order, lane))
            moved = builder.insert_element(moved, word, lane)
        return moved

    def _permute_in_memory(self, order: ir.Value) -> ir.Value:
        builder = self.builder
        source, target = (cgutils.alloca_once(builder, order.type) for _ in range(2))
        builder.store(self.value, source)
        builder.store(order, target)
        words = builder.bitcast(source, WORD.as_pointer())
        with cgutils.for_range(builder, WORD(self.layout.width)) as loop:
            lane = builder.gep(builder.bitcast(target, WORD.as_pointer()), [loop.index])
            builder.store(builder.load(builder.gep(words, [builder.load(lane)])), lane)
        return builder.load(target)
