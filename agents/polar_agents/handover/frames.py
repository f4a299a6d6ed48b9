"""Files of bits or LLRs, with a frame in each row."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from polar_agents.handover import text_frames
from polar_gym import InputError, checks
from polar_gym.codes.formats.binary import NPY_MAGIC, is_mat, mat_variables, parse_npy
from polar_gym.codes.formats.encoding import decode
from polar_gym.files import atomic_file, read_bytes

_RAW = {"float32": "<f4", "int8": "i1"}
_SUFFIXES = {
    "text": (".txt", ".csv", ".tsv"),
    "npy": (".npy",),
    "mat": (".mat",),
    "float32": (".f32", ".float32"),
    "int8": (".i8", ".s8", ".int8"),
    "hex": (".hex",),
    "packed": (),
}
FRAME_FORMATS = tuple(_SUFFIXES)
_ORDERED = ("hex", "packed")  # these hold only bits, several to a digit or a byte
_MOST_MEGABYTES = 2000


@dataclass(frozen=True)
class FrameFile:
    """What its suffix does not say of a file, `format` and `bit_order` must."""

    path: Path
    role: str  # "source" or "target", as in the options' names
    format: str | None = None
    bit_order: str | None = None

    def __post_init__(self) -> None:
        known = (name for name, ends in _SUFFIXES.items() if self.path.suffix.lower() in ends)
        named = self.format and checks.choice(f"--{self.role}-format", self.format, FRAME_FORMATS)
        vars(self)["format"] = named or next(known, None)
        if self.format is None and self.role == "target":
            raise self._unknown_format()
        if self.has_bit_order:
            if self.bit_order is None:
                raise InputError(
                    f"{self.path} may have a frame's first bit in the highest place or in the "
                    "lowest; give --bit-order high or low."
                )
            vars(self)["bit_order"] = checks.choice("--bit-order", self.bit_order, ("high", "low"))

    @property
    def has_bit_order(self) -> bool:
        return self.format in _ORDERED

    def _unknown_format(self) -> InputError:
        return InputError(
            f"The format of {self.path} is not known; give --{self.role}-format, one of "
            f"{', '.join(FRAME_FORMATS)}."
        )

    def read(self, width: int, are_bits: bool, variable: str | None = None) -> np.ndarray:
        """The numbers, in the shape that the file has. Only hex and packed bits need `width`."""
        if self.has_bit_order and not are_bits:
            raise InputError(
                f"{self.format} holds bits, not LLRs; use text, npy, mat, float32 or int8."
            )
        content = read_bytes(self.path, _MOST_MEGABYTES, "file of frames")
        if variable is not None and not is_mat(content):
            checks.warn("--variable has no effect on a file that is no .mat.")
        try:
            numbers = self._parse(content, width, are_bits, variable)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        if numbers.dtype.kind not in "biuf" or not numbers.size:
            raise InputError(f"{self.path} holds no real numbers; check the file.")
        return numbers

    def _parse(
        self, content: bytes, width: int, are_bits: bool, variable: str | None
    ) -> np.ndarray:
        if self.format == "npy" or content.startswith(NPY_MAGIC):
            return np.asarray(parse_npy(content))
        if self.format == "mat" or (not self.format and is_mat(content)):
            return _mat_array(content, variable)
        if self.format in _RAW:
            return (
                _raw(content, np.dtype(_RAW[self.format]).itemsize).view(_RAW[self.format]).ravel()
            )
        if self.format == "packed":
            order: Any = "big" if self.bit_order == "high" else "little"
            bits = np.unpackbits(_raw(content, -(-width // 8)), axis=1, bitorder=order)
            if bits[:, width:].any():
                raise InputError(
                    f"The bits that fill up a frame of {width} are not 0; check --bit-order."
                )
            return bits[:, :width]
        if self.format == "hex":
            return self._in_order(text_frames.parse_hex(decode(content), width))
        if not self.format and not _is_text(content):
            raise self._unknown_format()
        return text_frames.parse_numbers(decode(content), are_bits)

    def _in_order(self, bits: np.ndarray) -> np.ndarray:
        return bits if self.bit_order == "high" else bits[..., ::-1]

    def write(self, frames: np.ndarray, name: str) -> None:
        """`name` is that of the array in a .mat file."""
        with atomic_file(self.path) as file:
            file.write(self._content(frames, name))

    def _content(self, frames: np.ndarray, name: str) -> bytes:
        from scipy.io import savemat

        if self.format in _RAW:
            return frames.astype(_RAW[self.format]).tobytes()
        if self.format == "packed":
            order: Any = "big" if self.bit_order == "high" else "little"
            return np.packbits(frames, axis=1, bitorder=order).tobytes()
        if self.format == "hex":
            return text_frames.format_hex(self._in_order(frames)).encode()
        if self.format == "text":
            separator = {".csv": ",", ".tsv": "\t"}.get(self.path.suffix.lower(), " ")
            return text_frames.format_numbers(frames, separator).encode()
        file = io.BytesIO()
        if self.format == "mat":
            savemat(file, {name: frames})
        else:
            np.save(file, frames)
        return file.getvalue()


def _is_text(content: bytes) -> bool:
    try:
        return "".join(decode(content[:4096]).split()).isprintable()
    except InputError:
        return False


def _raw(content: bytes, size: int) -> np.ndarray:
    if len(content) % size:
        raise InputError(f"Its {len(content):,} bytes are no multiple of {size}; check the format.")
    return np.frombuffer(content, np.uint8).reshape(-1, size)


def _mat_array(content: bytes, variable: str | None) -> np.ndarray:
    arrays = {k: v for k, v in mat_variables(content).items() if isinstance(v, np.ndarray)}
    if not arrays:
        raise InputError("It holds no array of real numbers that is small enough; use .npy.")
    if variable is None and len(arrays) > 1:
        raise InputError(f"It has the arrays {', '.join(arrays)}; choose one with --variable.")
    return arrays[checks.keyword("--variable", variable or next(iter(arrays)), arrays)]


def as_frames(
    numbers: np.ndarray, width: int, in_columns: bool, path: Path, other: str
) -> np.ndarray:
    """A matrix of frames, from itself or from a stream of them. `other` is a further remedy."""
    if max(numbers.shape, default=1) == numbers.size and numbers.size % width == 0:
        return numbers.reshape(-1, width)
    frames = numbers.T if in_columns else numbers
    if frames.ndim == 2 and frames.shape[1] == width:
        if len(frames) == width and path.suffix.lower() == ".mat" and not in_columns:
            checks.warn(f"{path} is square, and is read by rows; for columns, add --in-columns.")
        return frames
    if frames.ndim == 2 and len(frames) == width:
        other = f" If each frame is a {'row, drop' if in_columns else 'column, add'} --in-columns."
    shape = " × ".join(f"{size:,}" for size in numbers.shape)
    raise InputError(f"{path} holds {shape} numbers, but a frame has {width:,}.{other}")
