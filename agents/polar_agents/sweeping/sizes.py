"""Reads the payloads and the lengths that a caller gives, as lists and ranges."""

import re
from typing import Any

from polar_gym import InputError, checks
from polar_gym.checks import shown

_MOST_SIZES = 2000
_NUMBER_OR_RANGE = re.compile(r" *[0-9]{1,9} *(: *[0-9]{1,9} *){0,2}")


def parse_sizes(name: str, sizes: Any) -> list[int]:
    """Return the distinct sizes in a number, a list, or text with commas and ranges, rising.

    A range includes its end. It is start:stop or start:step:stop, as for noise levels. No step is
    larger than its stop, so start:stop:step is understood too.

    >>> parse_sizes("payload", "12:4:24,40"), parse_sizes("payload", "12:24:4")
    ([12, 16, 20, 24, 40], [12, 16, 20, 24])
    """
    if isinstance(sizes, str):
        sizes = (size for part in sizes.split(",") for size in _sizes_in_text(name, part))
    listed = checks.one_or_many(name, sizes, _MOST_SIZES)
    if not listed:
        raise InputError(f"{name} is empty; give at least one size.")
    return sorted({checks.integer(name, size, 1, checks.MAX_LENGTH) for size in listed})


def _sizes_in_text(name: str, text: str) -> range:
    """Return the sizes of one number or one range."""
    remedy = "use numbers such as 20,40, or start:step:stop, as in 12:4:200"
    if not _NUMBER_OR_RANGE.fullmatch(text):
        raise InputError(f"{name} has {shown(text)}; {remedy}.")
    start, *rest = map(int, text.split(":"))
    stop = max(rest, default=start)
    step = min(rest) if len(rest) == 2 else 1
    if step == 0 or stop < start or start < stop < start + step:
        raise InputError(f"{name} has the range {shown(text)}, which takes no step; {remedy}.")
    sizes = range(start, stop + 1, step)
    if len(sizes) > _MOST_SIZES:
        raise InputError(f"{name} has the range {shown(text)}; give at most {_MOST_SIZES:,} sizes.")
    return sizes
