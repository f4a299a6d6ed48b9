"""Turns the text of an option into its value."""

import re
from pathlib import Path
from typing import Any

from typer import BadParameter, Option

from polar_gym import checks
from polar_gym.codes.formats.loose_json import parse_json
from polar_gym.frames.vectors import read_permutation

_BARE_NUMBER_AS_KEY = re.compile(r"([{,]\s*)([0-9]+)(\s*:)")
_NAMED_INTERLEAVER = re.compile(r"\s*(5g|bit-reversed|none|random(:.*)?)\s*", re.IGNORECASE)


def parse_count(text: Any) -> int:
    """Return an integer that may be written like 2e6."""
    try:
        return int(text)
    except ValueError:
        pass
    try:
        return checks.count("A count", float(text), 0)
    except ValueError:
        raise BadParameter(f"{checks.shown(text)} is not a count; write 2000000 or 2e6.") from None


def count_option(help_text: str) -> Any:
    """Return the declaration of an option whose value is a count."""
    return Option(parser=parse_count, metavar="COUNT", help=help_text)


def parse_integer_in_any_base(text: Any) -> int:
    """Return an integer that may be written like 0x4601."""
    try:
        return int(str(text), 0)
    except ValueError:
        raise BadParameter(
            f"{checks.shown(text)} is not an integer; write 17921 or 0x4601."
        ) from None


def parse_integers(text: str | None) -> Any:
    """Return the list that is written like 0,7,12."""
    try:
        return None if text is None else [int(each) for each in text.split(",")]
    except ValueError:
        raise BadParameter(
            f"{checks.shown(text)} is not a list; write numbers like 0,7,12."
        ) from None


def parse_number_or_range(flag: str, text: str | None) -> Any:
    """Return the number in `text`, or the two ends of a range that is written like 2:3.25."""
    if text is None:
        return None
    try:
        ends = tuple(map(float, re.split("[:,]", text, maxsplit=1)))
    except ValueError:
        raise checks.InputError(
            f"{flag} is {checks.shown(text)}; use one number, or the two ends of a range, as in "
            "2:3.25."
        ) from None
    return ends[0] if len(ends) == 1 else ends


def parse_interleaver(text: str | None) -> Any:
    """Return the permutation in the file that `text` names, and an interleaver's name as it is."""
    if text is None or _NAMED_INTERLEAVER.fullmatch(text):
        return text
    if not Path(text).exists():
        raise checks.InputError(
            f"--interleaver is {checks.shown(text)}, which is not a file; use 5g, bit-reversed, "
            "random:SEED, none, or a file with a permutation."
        )
    return read_permutation(text) or "none"


def parse_precoder(text: str | None) -> Any:
    """Return a table of parity equations as a dict, and a precoder's name as it is."""
    if text is None or not text.lstrip().startswith("{"):
        return text
    try:
        return parse_json(_BARE_NUMBER_AS_KEY.sub(r'\1"\2"\3', text))
    except (ValueError, RecursionError):
        raise BadParameter(
            f'{checks.shown(text)} is not a table; write {{"35": [27, 29]}}.'
        ) from None
