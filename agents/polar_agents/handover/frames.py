"""Files of bits or LLRs, with a frame in each row: their formats, and writing them."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from polar_agents.handover import text_frames
from polar_gym import InputError, checks
from polar_gym.files import atomic_file

RAW_TYPES: dict[str, np.dtype] = {
    "float32": np.dtype("<f4"),
    "int8": np.dtype("i1"),
    "int16": np.dtype("<i2"),
}
_SUFFIXES = {
    "text": (".txt", ".csv", ".tsv"),
    "npy": (".npy",),
    "mat": (".mat",),
    "float32": (".f32", ".float32"),
    "int8": (".i8", ".s8", ".int8"),
    "int16": (".i16", ".s16", ".int16"),
    "hex": (".hex",),
    "packed": (),
}
FRAME_FORMATS = tuple(_SUFFIXES)
_ORDERED = ("hex", "packed")  # as files of bits, these hold several to a digit or a byte

Writer = Callable[[np.ndarray], object]  # takes the next block of frames


@dataclass(frozen=True)
class FrameFile:
    """A file, its format if that is known, and for hex and packed bits their order."""

    path: Path
    format: str | None
    bit_order: str | None

    @classmethod
    def checked(
        cls, path: Path, role: str, format: str | None, bit_order: str | None, are_bits: bool
    ) -> "FrameFile":
        """Check the options for a "source" or a "target". A suffix may stand for the `format`."""
        if format:
            format = checks.choice(f"--{role}-format", format, FRAME_FORMATS)
        else:
            suffix = path.suffix.lower()
            format = next((name for name, ends in _SUFFIXES.items() if suffix in ends), None)
        if format is None and role == "target":
            raise unknown_format(path, role)
        if format not in _ORDERED or not are_bits:
            return cls(path, format, None)
        if bit_order is None:
            raise InputError(
                f"{path} may have a frame's first bit in the highest place or in the lowest; give "
                "--bit-order high or low."
            )
        return cls(path, format, checks.choice("--bit-order", bit_order, ("high", "low")))

    @property
    def order_in_bytes(self) -> Literal["big", "little"]:
        """Return `bit_order` as NumPy names it."""
        return "big" if self.bit_order == "high" else "little"

    @contextlib.contextmanager
    def writer(self, shape: tuple[int, int], name: str) -> Iterator[Writer]:
        """Write so many frames of bits, whole or not at all. A .mat file calls them `name`."""
        with atomic_file(self.path) as file:
            if self.format == "mat":  # it stores columns, so it needs all the frames at once
                from scipy.io import savemat

                blocks: list[np.ndarray] = []
                yield blocks.append
                savemat(file, {name: np.concatenate(blocks)})
                return
            if self.format == "npy":
                header = {"descr": "|u1", "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(file, header)
            yield lambda bits: file.write(self._content(bits))

    def _content(self, bits: np.ndarray) -> bytes:
        if self.format in RAW_TYPES:
            return bits.astype(RAW_TYPES[self.format]).tobytes()
        if self.format == "packed":
            return np.packbits(bits, axis=1, bitorder=self.order_in_bytes).tobytes()
        if self.format == "hex":
            highest_first = bits if self.bit_order == "high" else bits[:, ::-1]
            return text_frames.format_hex(highest_first).encode()
        if self.format == "text":
            separator = {".csv": ",", ".tsv": "\t"}.get(self.path.suffix.lower(), " ")
            return text_frames.format_bits(bits, separator).encode()
        return bits.tobytes()


def unknown_format(path: Path, role: str) -> InputError:
    return InputError(
        f"The format of {path} is not known; give --{role}-format, one of "
        f"{', '.join(FRAME_FORMATS)}."
    )
