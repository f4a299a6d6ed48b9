"""Tells from the headings of someone else's table of error rates what its columns hold."""

import re
from typing import NamedTuple

from polar_agents.evaluation.axes import Axis
from polar_gym import InputError
from polar_gym.checks import shown

_FER = re.compile(
    r"(?<![a-z])(fer|bler|wer|(frame|block|word)[ _-]?error[ _-]?rate)(?![a-z])", re.IGNORECASE
)
_SCALES = {  # for each factor, the units that stand for it
    1e-2: re.compile(r"(\bin )?(%|per ?cent(age)?|\bpct\b)", re.IGNORECASE),
    1e-3: re.compile(r"(\bin )?(‰|per ?mille)", re.IGNORECASE),
    1e-6: re.compile(r"(\bin )?\bppm\b", re.IGNORECASE),
}
# A logarithm or a factor, which is refused rather than guessed at.
_OTHER_UNIT = re.compile(
    r"(?<![a-z])(log|lg|ln|per)(?![a-z])|^db$|[0-9]e[-+]?[0-9]|10\s*(\^|\*\*|[-−][0-9])|[×*]"
    r"|(?<![a-z0-9])(x|1?/) ?10",
    re.IGNORECASE,
)
# Beside "FER", such a word marks the end of an interval or a count, and not the rate itself.
_STATISTIC = re.compile(r"low(er)?|high(er)?|upper|lo|hi|min|max|ci.*|std.*|err(or)?s?|interval")
# The other results that simulators print beside a FER.
_MEASURED = re.compile(
    "(e[bs]n[0o]|snr)(db){0,2}|sigma|fra|[bf]e|(n|num)?(frames|(frame|bit|block)?errors)|seed"
    "|(is)?trusted|doubt|unionbound|(ber|undetected|falsealarm)(errors|rate|low|high)?|etrt|time|seconds"
    "|heldout|simthr|.*throughput|.*mbps.*"
)
# The headings of columns that are known to tell one curve from another.
LABELS = (
    "code",
    "name",
    "curve",
    "n",
    "k",
    "payload",
    "crc",
    "listsize",
    "l",
    "decoder",
    "channel",
    "precoder",
    "interleaver",
    "length",
    "ratematching",
    "fixedpoint",
    "minconfidence",
    "modulation",
    "scheme",
    "shaping",
    "symbols",
    "demapper",
)


class Rate(NamedTuple):
    """A column of frame error rates."""

    column: int  # counted from 0
    label: str  # what else its heading says
    scale: float  # turns its numbers into fractions


def plain(heading: str) -> str:
    """Return the heading in lower case letters and digits alone."""
    return re.sub("[^a-z0-9]", "", heading.lower())


def is_level(heading: str, axis: Axis) -> bool:
    """Return whether the column holds the noise levels on that axis."""
    return bool(re.fullmatch(axis.heading, plain(heading)))


def is_rate(heading: str) -> bool:
    """Return whether the column holds frame error rates."""
    rest = plain(_FER.sub("", heading))
    return bool(_FER.search(heading)) and not _STATISTIC.fullmatch(rest)


def is_measured(heading: str) -> bool:
    """Return whether the column is known to hold another result, which cannot change the curve."""
    return bool(_MEASURED.fullmatch(plain(heading)) or _FER.search(heading))


def scale_in(text: str) -> tuple[float, str]:
    """Return the factor that a unit in `text` stands for, or else 1, and the text without it."""
    for scale, unit in _SCALES.items():
        if unit.search(text):
            return scale, unit.sub("", text)
    return 1.0, text


def rate_of(column: int, heading: str) -> Rate:
    """Return what its heading says of a column of FERs, or refuse a scale that is not known."""
    scale, rest = scale_in(_FER.sub("", heading, count=1).replace("_", " "))
    label = re.sub(r"\(\s*\)|\[\s*\]", "", rest).strip(" -:,/")
    if _OTHER_UNIT.search(rest.strip(" ()[]")):
        raise InputError(
            f"The heading {shown(heading)} may name a scale, such as a factor or a logarithm; give "
            "the rates as plain fractions, or in %."
        )
    without_brackets = re.sub(r"^\((.*)\)$|^\[(.*)\]$", r"\1\2", label)
    return Rate(column, without_brackets, scale)
