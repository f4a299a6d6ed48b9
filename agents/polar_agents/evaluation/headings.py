"""What the headings of someone else's table of error rates say of its columns."""

import re
from typing import NamedTuple

from polar_agents.evaluation.axes import Axis
from polar_gym import InputError
from polar_gym.checks import shown

_FER = re.compile(
    r"(?<![a-z])(fer|bler|wer|(frame|block|word)[ _-]?error[ _-]?rate)(?![a-z])", re.IGNORECASE
)
_SCALES = {
    1e-2: re.compile(r"(\bin )?(%|per ?cent(age)?|\bpct\b)", re.IGNORECASE),
    1e-3: re.compile(r"(\bin )?(‰|per ?mille)", re.IGNORECASE),
    1e-6: re.compile(r"(\bin )?\bppm\b", re.IGNORECASE),
}
_OTHER_UNIT = re.compile(
    r"(?<![a-z])(log|lg|ln|per)(?![a-z])|^db$|[0-9]e[-+]?[0-9]|10\s*(\^|\*\*|[-−][0-9])|[×*]"
    r"|(?<![a-z0-9])(x|1?/) ?10",
    re.IGNORECASE,
)
_STATISTIC = re.compile(r"low(er)?|high(er)?|upper|lo|hi|min|max|ci.*|std.*|err(or)?s?|interval")
_MEASURED = re.compile(
    "(e[bs]n[0o]|snr)(db){0,2}|sigma|fra|[bf]e|(n|num)?(frames|(frame|bit|block)?errors)|seed"
    "|(is)?trusted|doubt|unionbound|(ber|undetected|falsealarm)(errors|rate|low|high)?|etrt|time|seconds"
    "|simthr|.*throughput|.*mbps.*"
)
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
    "length",
    "ratematching",
    "fixedpoint",
    "minconfidence",
)


class Rate(NamedTuple):
    """A column of frame error rates."""

    column: int
    label: str  # what else its heading says
    scale: float


def plain(heading: str) -> str:
    return re.sub("[^a-z0-9]", "", heading.lower())


def is_level(heading: str, axis: Axis) -> bool:
    return bool(re.fullmatch(axis.heading, plain(heading)))


def is_rate(heading: str) -> bool:
    rest = plain(_FER.sub("", heading))
    return bool(_FER.search(heading)) and not _STATISTIC.fullmatch(rest)


def is_measured(heading: str) -> bool:
    """Whether the column is known to hold another result, which cannot change the curve."""
    return bool(_MEASURED.fullmatch(plain(heading)) or _FER.search(heading))


def scale_in(text: str) -> tuple[float, str]:
    """What a unit in `text` stands for, and the text without it."""
    for scale, unit in _SCALES.items():
        if unit.search(text):
            return scale, unit.sub("", text)
    return 1.0, text


def rate_of(column: int, heading: str) -> Rate:
    scale, rest = scale_in(_FER.sub("", heading, 1).replace("_", " "))
    label = re.sub(r"\(\s*\)|\[\s*\]", "", rest).strip(" -:,/")
    if _OTHER_UNIT.search(rest.strip(" ()[]")):
        raise InputError(
            f"The heading {shown(heading)} may name a scale; give the rates as fractions, or in %."
        )
    return Rate(column, re.sub(r"^\((.*)\)$|^\[(.*)\]$", r"\1\2", label), scale)
