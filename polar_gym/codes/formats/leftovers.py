"""A file's keys and variables that did not go into its code.

Whatever its name, each is asked about or named in a warning, unless it is a known kind of note or
says what is true of the code anyway.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option, shown
from polar_gym.codes.code import PolarCode
from polar_gym.codes.crc import Crc
from polar_gym.codes.formats.conventions import Content, Conventions
from polar_gym.codes.precoders import check_precoder

_NOTE = re.compile(
    "comments?|notes?|remarks?|name|title|description|source|authors?|date|created|exported|url"
    "|citation|references?|doi|licen[cs]e|seed|method|construction|decoder|channel"
    "|listsize|rows|columns|(design)?(snr|e[bs]n[0o]|sigma)(db)?|fer|bler|ber|errors|frames"
    "|a?dmin(claimed)?"
)
_WORDS_FOR_PARTS = {
    "crc": re.compile(r"(?<!no )(?<!without )\bcrc", re.IGNORECASE),
    "precoder": re.compile(r"\bpac\b|precod|dynamic", re.IGNORECASE),
    "rate_matching": re.compile("punctur|shorten", re.IGNORECASE),
}
_PRECODING = re.compile("dynamic|precod|parity|^pac|^conv|^taps")
_MATCHING = _WORDS_FOR_PARTS["rate_matching"]
_BY_LENGTH = f"{option('length')} and {option('rate_matching')}"
_SETTING = re.compile(
    r"([A-Za-z_][\w/]{0,40}(?: len\w*| size| bits| poly\w*)?) ?(?:= *|: *(?=[0-9\[]))"
    r"(\[[^\]]*\]|[\w.:+-]*\w)"
)
_MOST_NAMED, _DEEPEST = 8, 4


def in_notes(notes: Iterable[str]) -> dict[str, Any]:
    """Each "name = value" in a text file's titles and comments, and any that tells of a part."""
    found: dict[str, Any] = {}
    for note in notes:
        pairs = _SETTING.findall(re.sub(r"https?:\S+", "", note[:1000]))
        found |= {name: _parsed(value) for name, value in pairs}
        if not pairs and _parts_in(note):
            found["title"] = note.strip("#%/ ")
    return found


def _parts_in(note: str) -> list[str]:
    return [part for part, words in _WORDS_FOR_PARTS.items() if words.search(note)]


def _parsed(text: str) -> Any:
    if re.fullmatch("[0-9]{1,9}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[0-9]{0,9}\.[0-9]+", text) else text


def account_for(content: Content, code: PolarCode, rules: Conventions, path: Any) -> None:
    values = _flat(content.leftovers)
    unknown = {name: value for name, value in values if not _is_harmless(name, value, code)}
    if content.is_variable or content.is_ours:  # a title or a comment is too loose to insist on
        _ask_about(unknown, code, rules)
    if unknown:
        checks.warn(
            f"{path} has {_listed(unknown)}, which its code was read without. If that matters, "
            f"give {option('crc')}, {option('precoder')}, {_BY_LENGTH}, or a convention."
        )


def _ask_about(unknown: dict[str, Any], code: PolarCode, rules: Conventions) -> None:
    """Refuse a file that seems to hold a part of its code which no option has settled."""
    questions = {name: _question(name, value, code, rules) for name, value in unknown.items()}
    if not any(questions.values()):
        return
    for name in unknown:
        if _plain(name) in ("e", "length") and rules.length is None:
            questions[name] = f"if so many bits are sent, give {_BY_LENGTH}"
    asked = [f"{_listed({name: unknown[name]})}; {q}." for name, q in questions.items() if q]
    raise InputError("It has " + " It also has ".join(asked[:_MOST_NAMED]))


def _question(name: str, value: Any, code: PolarCode, rules: Conventions) -> str | None:
    word, taps = _plain(name), _taps(value, code)
    if "crc" in name.lower():
        return None if rules.crc else f"that names no CRC, so give {option('crc')}, or none"
    if _MATCHING.search(word):
        return None if rules.length else f"give its pattern by {_BY_LENGTH}"
    if rules.precoder is None and (taps or _PRECODING.search(word)):
        return (
            f"if that is its precoder, give {option('precoder')} as pac:{taps or 'TAPS'} or a "
            "table, and otherwise as none"
        )
    return None


def _flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        is_group = isinstance(value, dict) and not any(map(str.isdigit, value))
        if is_group and prefix.count(".") < _DEEPEST:
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.rpartition(".")[2].lower())


def _listed(values: dict[str, Any]) -> str:
    def text(name: str, value: Any) -> str:
        label = name if name.isprintable() and len(name) < 60 else shown(name)
        if isinstance(value, np.ndarray):
            value = value.squeeze().tolist() if value.size < 100 else ...
        return label if value is ... else f"{label} = {shown(value)}"

    named = [text(name, values[name]) for name in list(values)[:_MOST_NAMED]]
    more = f" and {len(values) - len(named)} more" * (len(values) > len(named))
    return ", ".join(named) + more


def _taps(value: Any, code: PolarCode) -> str | None:
    """The digits of what has the shape of a polynomial."""
    is_vector = isinstance(value, np.ndarray) and value.size in value.shape
    if is_vector and value.size != code.n and np.isin(value, (0, 1)).all():
        value = "".join(map(str, value.astype(int).ravel()[:100]))
    return value if isinstance(value, str) and re.fullmatch("1[01]{1,62}1", value) else None


def _is_harmless(name: str, value: Any, code: PolarCode) -> bool:
    word = _plain(name)
    if value is None or (isinstance(value, str | list | dict) and not value):
        return True
    if _NOTE.fullmatch(word) and "crc" not in name.lower():
        return not isinstance(value, str) or all(getattr(code, part) for part in _parts_in(value))
    if (taps := _taps(value, code)) and check_precoder(f"pac:{taps}", 2) == code.precoder:
        return True
    if isinstance(value, np.ndarray):
        return not value.size or _is_its_crc(taps, code) or _is_its_set(word, value.ravel(), code)
    if isinstance(value, list | dict):
        return False
    if "crc" in name.lower():
        return _is_its_crc(value, code)
    if _MATCHING.search(word) or _PRECODING.search(word):
        return not value or checks.is_none(value) or value == code.precoder
    return isinstance(value, int | float) and _is_its_size(word, value, code)


def _is_its_crc(value: Any, code: PolarCode) -> bool:
    if not code.crc:
        return value is not None and (not value or checks.is_none(value))
    crc = Crc.parse(code.crc)
    whole = crc.polynomial | 1 << crc.bits
    return value is True or value in (crc.bits, crc.polynomial, whole, f"{whole:b}", crc.name)


def _is_its_size(word: str, value: float, code: PolarCode) -> bool:
    layers, bits = code.n.bit_length() - 1, (code.k, code.payload_bits)
    rates = [each / code.length for each in bits]
    facts: dict[str, Any] = {
        "n": (code.n, code.length, layers),
        "m": (layers, code.length - code.k),
    }
    facts |= {"k": bits, "r": rates, "rate": rates, "base": [0], "bitreversed": [0]}
    facts |= dict.fromkeys(("e", "length"), (code.length,))
    facts |= dict.fromkeys(("a", "payload", "payloadbits"), (code.payload_bits,))
    tolerance = 0.005 if word in ("r", "rate") else 0
    return abs(value) <= 2**20 and any(
        math.isclose(value, fact, abs_tol=tolerance) for fact in facts.get(word, ())
    )


def _is_its_set(word: str, values: np.ndarray, code: PolarCode) -> bool:
    """The same bits again, as a mask or as indices."""
    if not re.search("info|frozen|mask", word):
        return False
    sides = code.info_mask, ~code.info_mask
    listed = (np.flatnonzero(side) + base for side in sides for base in (0, 1))
    return any(np.array_equal(values, side) for side in sides) or any(
        np.array_equal(np.sort(values), indices) for indices in listed
    )
