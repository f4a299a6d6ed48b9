"""Describes files of bits, LLRs or samples, which have a frame in each row, and writes them."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError
from polar_gym.files import atomic_file
from polar_gym.frames import sigmf
from polar_gym.frames.text_writing import format_bits, format_hex, format_numbers

COMPLEX64 = "complex64"  # as GNU Radio's file sink writes it: I and Q in turn, without a header
RAW_TYPES: dict[str, np.dtype] = {
    "float32": np.dtype("<f4"),
    "int8": np.dtype("i1"),
    "int16": np.dtype("<i2"),
    COMPLEX64: np.dtype("<c8"),
}
_SUFFIXES = {
    "text": (".txt", ".csv", ".tsv"),
    "npy": (".npy",),
    "mat": (".mat",),
    "float32": (".f32", ".float32"),
    "int8": (".i8", ".s8", ".int8"),
    "int16": (".i16", ".s16", ".int16"),
    COMPLEX64: (".cfile", ".cf32", ".fc32", ".c64", ".complex64", sigmf.DATA_SUFFIX),
    "hex": (".hex",),
    "packed": (),
}
FRAME_FORMATS = tuple(_SUFFIXES)
_NEED_BIT_ORDER = ("hex", "packed")  # as files of bits, these hold several to a digit or a byte
_HOLD_ANYTHING = ("text", "npy", "mat")
_SEPARATORS = {".csv": ",", ".tsv": "\t"}  # of a text file's cells; any other has spaces

Writer = Callable[[np.ndarray], object]  # takes the next block of frames


class OptionNames(NamedTuple):
    """How messages spell the options that describe one file."""

    format: str
    variable: str = "--variable"
    bit_order: str = "--bit-order"


SOURCE = OptionNames("--source-format")
TARGET = OptionNames("--target-format")


@dataclass(frozen=True)
class Wanted:
    """What a caller expects of a file of frames that it reads."""

    width: int | None  # the numbers in a frame, or None to take the file's own rows
    are_bits: bool  # or else LLRs or samples
    in_columns: bool = False  # the file has a frame in each column
    variable: str | None = None  # which array of a .mat or .npz file to read
    signed_bits: int | None = None  # each LLR is a word of so many bits in two's complement
    usual_variable: str | None = None  # is read if the file has several, and none is chosen
    may_be_complex: bool = False
    must_be_complex: bool = False  # or else `in_pairs`
    in_pairs: bool = False  # real numbers are I and Q in turn, and `width` counts the pairs

    @property
    def real_width(self) -> int | None:
        """The numbers in a frame, if the file's numbers are real."""
        return 2 * self.width if self.width and self.in_pairs else self.width


@dataclass(frozen=True)
class FrameFile:
    """A file, its format if that is known, and for hex and packed bits their order."""

    path: Path
    format: str | None
    bit_order: str | None
    names: OptionNames

    @classmethod
    def checked(
        cls,
        path: Path,
        names: OptionNames,
        format: str | None,
        bit_order: str | None,
        are_bits: bool,
    ) -> "FrameFile":
        """Return the file that the options describe. Its suffix may stand for the `format`.

        The format of any file but a `TARGET` may stay open until it is read.
        """
        if format:
            format = checks.choice(names.format, format, FRAME_FORMATS)
        else:
            suffix = path.suffix.lower()
            format = next((name for name, ends in _SUFFIXES.items() if suffix in ends), None)
            if suffix == sigmf.DATA_SUFFIX:
                sigmf.check_is_complex64(path, names.format)
        if format is None and names is TARGET:
            raise unknown_format(path, names)
        if format not in _NEED_BIT_ORDER or not are_bits:
            return cls(path, format, None, names)
        if bit_order is None:
            raise InputError(
                f"{path} may have a frame's first bit in the highest place or in the lowest; give "
                f"{names.bit_order} high or low."
            )
        return cls(path, format, checks.choice(names.bit_order, bit_order, ("high", "low")), names)

    @property
    def hides_width(self) -> bool:
        """Whether it pads its frames of bits to whole digits or bytes."""
        return self.bit_order is not None

    @property
    def order_in_bytes(self) -> Literal["big", "little"]:
        """The `bit_order` as NumPy names it."""
        return "big" if self.bit_order == "high" else "little"

    def holds(self, dtype: np.dtype) -> bool:
        """Return whether frames of that type, which is uint8 for bits, can be written to it."""
        if self.format in _HOLD_ANYTHING:
            return True
        if dtype == np.uint8:
            return self.format != COMPLEX64
        return self.format in RAW_TYPES and RAW_TYPES[self.format] == dtype

    @contextlib.contextmanager
    def writer(self, shape: tuple[int, int], name: str, dtype: np.dtype) -> Iterator[Writer]:
        """Give a function that writes blocks of a type that it `holds`, together of that `shape`.

        The file appears whole or not at all. In a .mat file, the array is called `name`.
        """
        with atomic_file(self.path) as file:
            if self.format == "mat":  # it stores columns, so it needs all the frames at once
                from scipy.io import savemat

                blocks: list[np.ndarray] = []
                yield blocks.append
                savemat(file, {name: np.concatenate(blocks)})
                return
            if self.format == "npy":
                header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(file, header)
            yield lambda block: file.write(self._bytes_of(block))

    def _bytes_of(self, block: np.ndarray) -> bytes:
        """Return a block of frames in this file's format."""
        if self.format in RAW_TYPES:
            return block.astype(RAW_TYPES[self.format]).tobytes()
        if self.format == "packed":
            return np.packbits(block, axis=1, bitorder=self.order_in_bytes).tobytes()
        if self.format == "hex":
            highest_first = block if self.bit_order == "high" else block[:, ::-1]
            return format_hex(highest_first).encode()
        if self.format == "text":
            separator = _SEPARATORS.get(self.path.suffix.lower(), " ")
            as_text = format_bits if block.dtype == np.uint8 else format_numbers
            return as_text(block, separator).encode()
        return block.tobytes()


def unknown_format(path: Path, names: OptionNames) -> InputError:
    """Return the error that asks for a file's format."""
    return InputError(
        f"The format of {path} is not known; give {names.format}, one of "
        f"{', '.join(FRAME_FORMATS)}."
    )
