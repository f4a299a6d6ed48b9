"""A table of named tuples of arrays, from which a kernel takes any one by its number.

A call from Python pays for each array in its arguments, so it cannot pass those of a thousand
codes. Numba's own typed list would do, but it needs the reference counts that our kernels leave
out. A shelf stores each value as compiled code holds it, and keeps the value's arrays alive.
"""

import operator
from typing import Any, Generic, NoReturn, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    NativeValue,
    lower_builtin,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)

from polar_gym.simd.jit import FixedKernel

Item = TypeVar("Item")
_ARRAY_HEADER_WORDS = 5  # its owners, its size, its item size and its data; then shape and strides


class Shelf(Generic[Item]):
    """Has `count` places for values of the type of `example`, which all start as that value.

    Python sets `shelf[i]`, and a kernel reads it.
    """

    def __init__(self, example: Item, count: int) -> None:
        self.item_type = numba.typeof(example)
        self._words = np.zeros((count, _most_words(self.item_type)), np.int64)
        self.address = self._words.ctypes.data
        self._put = FixedKernel(_put)
        self._values = [example] * count
        self[0] = example
        self._words[1:] = self._words[0]

    def __getitem__(self, place: int) -> Item:
        return self._values[place]

    def __setitem__(self, place: int, value: Item) -> None:
        if numba.typeof(value) != self.item_type or not 0 <= place < len(self._values):
            raise ValueError(f"Place {place} of this shelf cannot hold a {numba.typeof(value)}.")
        self._put.call((self, int(place), value))
        self._values[place] = value

    def __reduce__(self) -> NoReturn:
        raise TypeError("A shelf holds addresses, so it cannot be copied; fill a new one.")


def _put(shelf: Shelf[Item], place: int, value: Item) -> None:
    shelf[place] = value


def _most_words(kind: Any) -> int:
    """Return how many 64-bit words hold a value of this type, if each number gets one."""
    if isinstance(kind, types.BaseTuple):
        return sum(map(_most_words, kind))
    return _ARRAY_HEADER_WORDS + 2 * kind.ndim if isinstance(kind, types.Array) else 1


class _ShelfType(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(name=f"Shelf({item})")


register_model(_ShelfType)(models.OpaqueModel)
typeof_impl.register(Shelf)(lambda shelf, _: _ShelfType(shelf.item_type))


@unbox(_ShelfType)
def _unbox(_: Any, shelf: ir.Value, unboxer: Any) -> NativeValue:
    address = unboxer.pyapi.object_getattr_string(shelf, "address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(pointer)


def _pointer_to_place(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
    item = signature.args[0].item
    stored, size = context.get_data_type(item), 8 * _most_words(item)
    if context.get_abi_sizeof(stored) > size:
        raise TypeError(f"A shelf holds only numbers, arrays and tuples of those, not a {item}.")
    place = context.cast(builder, args[1], signature.args[1], types.intp)
    start = builder.gep(args[0], [builder.mul(place, place.type(size))])
    return builder.bitcast(start, stored.as_pointer())


def _add_reference(context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value) -> None:
    """Count a further reference, on a numba whose counting cannot be switched off."""
    if context.enable_nrt:
        context.nrt.incref(builder, kind, value)


@type_callable(operator.getitem)
def _type_load(_: Any) -> Any:
    return lambda shelf, place: shelf.item if isinstance(shelf, _ShelfType) else None


@lower_builtin(operator.getitem, _ShelfType, types.Integer)
def _load(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
    item = signature.return_type
    value = context.unpack_value(
        builder, item, _pointer_to_place(context, builder, signature, args)
    )
    _add_reference(context, builder, item, value)
    return value


@type_callable(operator.setitem)
def _type_store(_: Any) -> Any:
    return lambda shelf, place, value: types.none if shelf == _ShelfType(value) else None


@lower_builtin(operator.setitem, _ShelfType, types.Integer, types.Any)
def _store(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
    item, value = signature.args[2], args[2]
    _add_reference(context, builder, item, value)
    context.pack_value(builder, item, value, _pointer_to_place(context, builder, signature, args))
    return context.get_dummy_value()
