"""The options that say which codeword a code gives each payload."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Option

from polar_agents.cli.groups import OptionGroup
from polar_agents.cli.options import CODE_TOPIC
from polar_agents.cli.values import parse_integer_in_any_base
from polar_gym import InputError, PolarCode, checks
from polar_gym.codes.encoding_changes import EncodingChanges
from polar_gym.codes.frozen_values import check_values_by_frame
from polar_gym.frames.frame_file import FrameFile, OptionNames, Wanted
from polar_gym.frames.reading import open_frames

Systematic = Annotated[
    bool | None,
    Option(
        "--systematic/--no-systematic",
        help="Encode systematically: the payload and its CRC appear unchanged in the "
        "codeword, at the positions of the information bits.",
        show_default=False,
    ),
]
_FILE_NAMES = OptionNames("a suffix that names it", "a file with one array")


@dataclass(frozen=True)
class EncodingOptions(OptionGroup):
    """The options that change how a code encodes. Each replaces the code's setting."""

    topic = CODE_TOPIC
    systematic: Systematic = None
    frozen_values: Annotated[
        str | None,
        Option(
            metavar="BITS",
            help="The values of the frozen bits, if they are not all 0: bits such as 0110, or a "
            "file of them. For encode and decode, the file may have a row for each frame.",
        ),
    ] = None
    rnti: Annotated[
        int | None,
        Option(
            parser=parse_integer_in_any_base,
            metavar="NUMBER",
            help="The receiver's identifier (RNTI), which masks the CRC of 5G's downlink code, "
            "such as 0x4601.",
        ),
    ] = None

    def applied_to(self, code: PolarCode) -> PolarCode:
        """Return the code as the options change it. It takes only one row of frozen values."""
        code, by_frame = self.for_frames(code)
        if by_frame is not None:
            raise InputError(
                f"--frozen-values has {len(by_frame):,} rows, but a code has one set of values; "
                "only encode and decode take a row for each frame."
            )
        return code

    def for_frames(self, code: PolarCode) -> tuple[PolarCode, np.ndarray | None]:
        """Return the changed code, and each frame's frozen values if there are several rows."""
        values = self._frozen_rows(code)
        if values is None or len(values) == 1:
            own = None if values is None else values[0]
            return EncodingChanges(self.systematic, own, self.rnti).applied_to(code), None
        code = EncodingChanges(self.systematic, None, self.rnti).applied_to(code)
        return code, check_values_by_frame(code, values, values.shape[:1])

    def _frozen_rows(self, code: PolarCode) -> np.ndarray | None:
        if (text := self.frozen_values) is None:
            return None
        if re.fullmatch("[01]+([, ]+[01]+)*", text):
            return np.array([[int(digit) for digit in text if digit in "01"]])
        if not Path(text).exists():
            raise InputError(
                f"--frozen-values is {checks.shown(text)}, which is not a file; give bits such as "
                "0110, or a file of them."
            )
        file = FrameFile.checked(
            Path(text), _FILE_NAMES, None, self.context.params.get("bit_order"), are_bits=True
        )
        wanted = Wanted(max(1, len(code.frozen_set)), are_bits=True)
        with open_frames(file, wanted, " Give a value for each frozen bit.") as frames:
            return np.vstack([checks.bits(text, rows, frames.width) for rows in frames.blocks()])


def check_a_row_for_each(frozen_values: np.ndarray | None, frames: int, source: Path) -> None:
    """Refuse frozen values for another number of frames than the source has."""
    if frozen_values is not None and len(frozen_values) != frames:
        raise InputError(
            f"--frozen-values has {len(frozen_values):,} rows, but {source} has {frames:,} frames; "
            "give a row for each, or one for all."
        )
