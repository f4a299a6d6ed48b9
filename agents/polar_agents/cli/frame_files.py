"""The source and the target of `encode` and `decode`: their options, and writing the target."""

import contextlib
import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Option

from polar_agents.cli import options as o
from polar_agents.cli.channel_options import format_option
from polar_agents.cli.groups import OptionGroup, warn_of_no_effect
from polar_gym import InputError
from polar_gym.frames.frame_file import SOURCE, TARGET, FrameFile, Writer
from polar_gym.frames.text_writing import format_bits, format_numbers

BITS = np.dtype(np.uint8)
Target = Annotated[
    Path | None,
    Argument(
        help="The file to write, whose suffix gives the format. Without one, the result is printed."
    ),
]


@dataclass(frozen=True)
class FrameFileOptions(OptionGroup):
    """How the frames are laid out in the source and in the target."""

    topic = o.FILES_TOPIC
    mother: Annotated[
        bool,
        Option(
            "--mother",
            help="A frame is all n bits of the mother code in their own order, before any rate "
            "matching or interleaver.",
        ),
    ] = False
    source_format: Annotated[str | None, format_option("the source")] = None
    target_format: Annotated[str | None, format_option("the target")] = None
    bit_order: Annotated[
        str | None,
        Option(
            help="For a hex or packed file of bits, where a frame's first bit is in its number "
            "or byte: high or low."
        ),
    ] = None
    in_columns: Annotated[
        bool, Option("--in-columns", help="The source has a frame in each column, not in each row.")
    ] = False
    iq: Annotated[
        bool,
        Option("--iq", help="Each complex sample is stored as two real numbers: I, and then Q."),
    ] = False
    variable: Annotated[
        str | None, Option(help="The name of the array to read from a .mat or .npz file.")
    ] = None
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the target if it exists.")] = (
        False
    )

    def checked(
        self,
        source: Path,
        target: Path | None,
        *others: Path | None,
        source_has_bits: bool,
        target_has_bits: bool = True,
    ) -> tuple[FrameFile, FrameFile | None]:
        """Return the source and the target, once it is safe to write that and the `others`."""
        paths = [path for path in (source, target, *others) if path]
        if len({path.resolve() for path in paths}) < len(paths):
            raise InputError(f"Got the files {', '.join(map(str, paths))}; give each its own name.")
        for path in paths[1:]:
            if path.exists() and not self.overwrite:
                raise InputError(f"{path} exists; choose another name, or add --overwrite.")

        order = self.bit_order
        read = FrameFile.checked(source, SOURCE, self.source_format, order, source_has_bits)
        written = None
        if target:
            written = FrameFile.checked(target, TARGET, self.target_format, order, target_has_bits)
        elif self.target_format is not None:
            warn_of_no_effect(["target_format"], "without a target")
        if order is not None and not any(file and file.bit_order for file in (read, written)):
            warn_of_no_effect(["bit_order"], "unless a file of bits is hex or packed")
        return read, written


def check_holds(target: FrameFile | None, dtype: np.dtype) -> None:
    """Refuse a target whose format is not for frames of that type."""
    if target is None or target.holds(dtype):
        return
    if dtype == BITS:
        raise InputError(
            f"{target.path} is for complex samples; write bits to a .txt or .npy file."
        )
    raise InputError(
        f"The format {target.format} cannot hold complex symbols; use .cfile, .npy, .mat or text. "
        "For the bits that label them, add --bits."
    )


def writer(
    file: FrameFile | None, shape: tuple[int, int], name: str, dtype: np.dtype
) -> contextlib.AbstractContextManager[Writer]:
    """Give a function that writes a block of frames to the file, or prints it if there is none."""
    if file:
        return file.writer(shape, name, dtype)
    as_text = format_bits if dtype == BITS else functools.partial(format_numbers, separator=" ")
    return contextlib.nullcontext(lambda block: print(as_text(block), end=""))
