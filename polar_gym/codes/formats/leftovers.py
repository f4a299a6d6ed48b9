"""Accounts for a file's leftovers: the keys and variables that did not go into its code.

Each is named in an error or a warning, unless it is a known kind of note or says what is true of
the code anyway. A code's "parts" are its CRC, precoder, rate matching, interleaver and modulation.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option, shown
from polar_gym.codes.code import PolarCode
from polar_gym.codes.crc import Crc
from polar_gym.codes.formats.conventions import Content, Conventions
from polar_gym.codes.interleavers import sending_order
from polar_gym.codes.modulation import check_modulation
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
    "interleaver": re.compile(r"(?<!no )(?<!without )interleav", re.IGNORECASE),
    "systematic": re.compile(r"(?<![a-z-])(?<!non )(?<!not )systematic", re.IGNORECASE),
    "modulation": re.compile(r"(?<![a-z])qam(?![a-z])|multi-?level", re.IGNORECASE),
}
_PRECODING = re.compile("dynamic|precod|parity|^pac|^conv|^taps")
_MATCHING = _WORDS_FOR_PARTS["rate_matching"]
_BY_LENGTH = f"{option('length')} and {option('rate_matching')}"
_SETTING = re.compile(
    r"([A-Za-z_][\w/]{0,40}(?: len\w*| size| bits| poly\w*)?) ?(?:= *|: *(?=[0-9\[]))"
    r"(\[[^\]]*\]|[\w.:+-]*\w)"
)
_MOST_NAMED = 8  # leftovers in one message
_DEEPEST = 4  # levels of nested objects that are looked into
_LONGEST_NOTE = 1000  # characters that are searched for settings
_LONG_NAME = 60  # from this many characters, a message shortens a name
_LONG_ARRAY = 100  # from this many entries, an array is neither shown nor a polynomial
_RATE_TOLERANCE = 0.005  # files round a rate to two decimals
_LARGEST_SIZE = 2**20  # above any code's, and safe to convert to a float


def in_notes(notes: Iterable[str]) -> dict[str, Any]:
    """Return each "name = value" in a text file's titles and comments.

    A note that has none, but mentions a part of a code, is returned under the name "title".
    """
    found: dict[str, Any] = {}
    for note in notes:
        pairs = _SETTING.findall(re.sub(r"https?:\S+", "", note[:_LONGEST_NOTE]))
        found |= {name: _number_or_text(value) for name, value in pairs}
        if not pairs and _parts_in(note):
            found["title"] = note.strip("#%/ ")
    return found


def _parts_in(note: str) -> list[str]:
    """Return the parts of a code that a note mentions, as attributes of `PolarCode`."""
    return [part for part, words in _WORDS_FOR_PARTS.items() if words.search(note)]


def _number_or_text(text: str) -> Any:
    if re.fullmatch("[0-9]{1,9}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[0-9]{0,9}\.[0-9]+", text) else text


def account_for(content: Content, code: PolarCode, rules: Conventions, path: Any) -> None:
    """Warn of the leftovers that may matter, or refuse the file if one seems part of its code."""
    values = _flattened(content.leftovers)
    unknown = {name: value for name, value in values if not _is_harmless(name, value, code)}
    if content.is_variable or content.is_ours:  # a title or a comment is too loose to insist on
        _refuse_unsettled_parts(unknown, code, rules)
    if unknown:
        checks.warn(
            f"{path} has {_listed(unknown)}, which was ignored when its code was read. If that "
            f"matters, give {option('crc')}, {option('precoder')}, {_BY_LENGTH}, "
            f"{option('interleaver')}, {option('modulation')}, {option('systematic')}, "
            f"{option('frozen_values')}, or an option that says how to read its numbers."
        )


def _refuse_unsettled_parts(unknown: dict[str, Any], code: PolarCode, rules: Conventions) -> None:
    """Refuse a file that seems to hold a part of its code which no option has settled."""
    questions = {name: _question(name, value, code, rules) for name, value in unknown.items()}
    if not any(questions.values()):
        return
    for name in unknown:
        if _plain_name(name) in ("e", "length") and rules.length is None:
            questions[name] = f"if so many bits are sent, give {_BY_LENGTH}"
    asked = [f"{_listed({name: unknown[name]})}; {q}." for name, q in questions.items() if q]
    raise InputError("It has " + " It also has ".join(asked[:_MOST_NAMED]))


def _question(name: str, value: Any, code: PolarCode, rules: Conventions) -> str | None:
    """Return what the user must settle about a leftover, or None if there is nothing."""
    word = _plain_name(name)
    taps = _taps(value, code)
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


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value with its dotted name. An object with numbered keys counts as one value."""
    for name, value in values.items():
        is_group = isinstance(value, dict) and not any(map(str.isdigit, value))
        if is_group and prefix.count(".") < _DEEPEST:
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _plain_name(name: str) -> str:
    """Return the last part of a dotted name, in lower case letters and digits alone."""
    return re.sub("[^a-z0-9]", "", name.rpartition(".")[2].lower())


def _listed(values: dict[str, Any]) -> str:
    """Return the first few leftovers as a list for a message."""
    named = [_described(name, values[name]) for name in list(values)[:_MOST_NAMED]]
    text = ", ".join(named)
    if len(values) > len(named):
        text += f" and {len(values) - len(named)} more"
    return text


def _described(name: str, value: Any) -> str:
    """Return "name = value" for a message, or the name alone for a long array."""
    label = name if name.isprintable() and len(name) < _LONG_NAME else shown(name)
    if isinstance(value, np.ndarray):
        if value.size >= _LONG_ARRAY:
            return label
        value = value.squeeze().tolist()
    return f"{label} = {shown(value)}"


def _taps(value: Any, code: PolarCode) -> str | None:
    """Return the value's binary digits, if it could be a PAC code's or a CRC's polynomial."""
    is_vector = isinstance(value, np.ndarray) and value.size in value.shape
    if is_vector and value.size != code.n and np.isin(value, (0, 1)).all():
        value = "".join(map(str, value.astype(int).ravel()[:_LONG_ARRAY]))
    return value if isinstance(value, str) and re.fullmatch("1[01]{1,62}1", value) else None


def _is_harmless(name: str, value: Any, code: PolarCode) -> bool:
    """Return whether a leftover is empty, is a mere note, or says what is true of the code."""
    word = _plain_name(name)
    if value is None or (isinstance(value, str | list | dict) and not value):
        return True
    if _NOTE.fullmatch(word) and "crc" not in name.lower():
        return not isinstance(value, str) or all(getattr(code, part) for part in _parts_in(value))
    if word == "interleaver" and _is_its_interleaver(value, code):
        return True
    if word == "modulation" and _is_its_modulation(value, code):
        return True
    taps = _taps(value, code)
    if taps and check_precoder(f"pac:{taps}", 2) == code.precoder:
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
    """Return whether `value` gives the code's CRC by name, length or polynomial, or its absence."""
    if not code.crc:
        return value is not None and (not value or checks.is_none(value))
    crc = Crc.parse(code.crc)
    whole = crc.polynomial | 1 << crc.bits
    return value is True or value in (crc.bits, crc.polynomial, whole, f"{whole:b}", crc.name)


def _is_its_interleaver(value: Any, code: PolarCode) -> bool:
    """Return whether `value` gives the code's interleaver by name or by order, or its absence."""
    if isinstance(value, np.ndarray):
        order = sending_order(code.interleaver, code.length)
        return any(np.array_equal(value.ravel(), order + base) for base in (0, 1))
    return isinstance(value, str) and value.lower() == (code.interleaver or "none")


def _is_its_modulation(value: Any, code: PolarCode) -> bool:
    """Return whether `value` names the code's modulation, or BPSK for a code without one."""
    try:
        return check_modulation(value) == code.modulation
    except InputError:
        return False


def _is_its_size(word: str, value: float, code: PolarCode) -> bool:
    """Return whether `value` is true of the code, in some common meaning of the name `word`."""
    layers = code.n.bit_length() - 1
    dimensions = [code.k, code.payload_bits]
    rates = [each / code.length for each in dimensions]
    meanings: dict[str, Sequence[float]] = {
        "n": [code.n, code.length, layers],
        "m": [layers, code.length - code.k],
        "k": dimensions,
        "r": rates,
        "rate": rates,
        "base": [0],
        "systematic": [code.systematic],
        "bitreversed": [0],
        "e": [code.length],
        "length": [code.length],
        "symbols": [code.symbols],
        "a": [code.payload_bits],
        "payload": [code.payload_bits],
        "payloadbits": [code.payload_bits],
    }
    if abs(value) > _LARGEST_SIZE:
        return False
    tolerance = _RATE_TOLERANCE if word in ("r", "rate") else 0
    return any(math.isclose(value, fact, abs_tol=tolerance) for fact in meanings.get(word, ()))


def _is_its_set(word: str, values: np.ndarray, code: PolarCode) -> bool:
    """Return whether the array repeats the information or frozen set, as a mask or as indices."""
    if not re.search("info|frozen|mask", word):
        return False
    masks = (code.info_mask, ~code.info_mask)
    if any(np.array_equal(values, mask) for mask in masks):
        return True
    lists = (np.flatnonzero(mask) + base for mask in masks for base in (0, 1))
    return any(np.array_equal(np.sort(values), indices) for indices in lists)
