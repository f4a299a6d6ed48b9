"""Precoders, which make a frozen bit a parity of earlier bits instead of 0.

Both kinds are u = v T for an upper triangular T, where v is known at the frozen bits. T does not
depend on which bits those are, so one precoder serves every path of a maze. Here a row of bits
is an int whose bit i stands for position i. A PAC polynomial skips the inputs that rate matching
keeps at 0, the `zeros`.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown

USUAL_PAC = "pac:1011011"
MAX_LENGTH = 8192
_MOST_TAPS = 256
_FORMS = (
    f"use {USUAL_PAC}, whose taps start with c_0, the same in octal as pac:133, or a table such as "
    "{28: [27], 35: [27, 29]}"
)


class ParityTable(Mapping[int, tuple[int, ...]]):
    """Dynamic frozen bits: each key is the sum of the inputs that it lists. It is hashable."""

    def __init__(self, parities: Mapping[int, Iterable[int]]) -> None:
        listed = ((bit, tuple(sorted(parities[bit]))) for bit in sorted(parities))
        self._parities = {bit: sources for bit, sources in listed if sources}
        self._hash = hash(tuple(self._parities.items()))

    def __getitem__(self, bit: int) -> tuple[int, ...]:
        return self._parities[bit]

    def __iter__(self) -> Iterator[int]:
        return iter(self._parities)

    def __len__(self) -> int:
        return len(self._parities)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return self._parities == {bit: tuple(sources) for bit, sources in other.items()}

    def __repr__(self) -> str:
        return repr({bit: list(sources) for bit, sources in self.items()})


Precoder = str | ParityTable


def check_precoder(precoder: Any, n: int) -> Precoder | None:
    """The one spelling of `precoder`. One that changes nothing is None."""
    if precoder is None or checks.is_none(precoder):
        return None
    if isinstance(precoder, str):
        checked: Precoder | None = _checked_pac(precoder)
    elif isinstance(precoder, Mapping):
        table = {_bit(bit, n): _sources(_bit(bit, n), precoder[bit], n) for bit in precoder}
        if len(table) < len(precoder):
            raise InputError(
                f"The precoder {shown(precoder)} has a bit twice; give each one parity."
            )
        checked = ParityTable(table) or None
    else:
        raise InputError(f"precoder is {shown(precoder)}; {_FORMS}.")
    if checked and n > MAX_LENGTH:
        raise InputError(
            f"n is {n:,}, but precoded codes end at n = {MAX_LENGTH:,}; use a CRC instead."
        )
    return checked


def _checked_pac(text: str) -> str | None:
    if not re.fullmatch(f"[01]{{1,{_MOST_TAPS}}}", taps := _taps(text)):
        raise InputError(f"precoder is {shown(text)}; {_FORMS}.")
    if taps[0] == "0":
        raise InputError(
            f"The polynomial {shown(text)} has no c_0, so no bit could be decided in its turn. "
            f"Write c_0 first, as in {USUAL_PAC}."
        )
    taps = taps.rstrip("0")
    return f"pac:{taps}" if taps != "1" else None


def _taps(text: str) -> str:
    """From bits, listed or not, or from octal or hex whose highest bit is c_0."""
    kind, _, written = (part.strip() for part in text.lower().partition(":"))
    if kind != "pac":
        return ""
    if re.fullmatch(r"[(\[]?([01][,;]? *)+[)\]]?", written):
        return re.sub("[^01]", "", written)
    if re.fullmatch("(0o)?[0-7]+|0x[0-9a-f]+|0b[01]+", written):
        return f"{int(written, 8 if written.isdigit() else 0):b}"
    return ""


def _bit(key: Any, n: int) -> int:
    is_text = isinstance(key, str) and re.fullmatch("[0-9]{1,9}", key)  # as JSON has its keys
    return checks.integer("A bit in the precoder", int(key) if is_text else key, 0, n - 1)


def _sources(bit: int, sources: Any, n: int) -> list[int]:
    name = f"the parity of bit {bit}"
    listed = checks.integers(f"A bit in {name}", checks.one_or_many(name, sources, n), 0, n - 1)
    if listed and max(listed) >= bit:
        raise InputError(
            f"The parity of bit {bit} looks ahead to bit {max(listed)}, which the decoder does not "
            f"know yet. Use only bits below {bit}, or make the last one the dynamic bit."
        )
    if len(set(listed)) < len(listed):
        raise InputError(f"The parity of bit {bit} is {shown(sources)}; list each bit once.")
    return listed


def table_of(precoder: Precoder | None) -> dict[int, tuple[int, ...]]:
    """A table's parities. Other precoders have none that could be changed."""
    return dict(precoder) if isinstance(precoder, ParityTable) else {}


def for_set(precoder: Precoder | None, info_set: Collection[int]) -> Any:
    """A table loses the parities of the bits that carry information."""
    if not isinstance(precoder, ParityTable):
        return precoder
    return {bit: precoder[bit] for bit in precoder.keys() - set(info_set)}


def stored(precoder: Precoder | None) -> dict[str, Any]:
    """The entry for a record, if there is a precoder."""
    if isinstance(precoder, ParityTable):
        return {"precoder": {str(bit): list(sources) for bit, sources in precoder.items()}}
    return {"precoder": precoder} if precoder else {}


def precoder_name(precoder: Precoder) -> str:
    if isinstance(precoder, str):
        return precoder
    return f"{len(precoder)} dynamic frozen bit{'s' * (len(precoder) > 1)}"


def _delays(pac: str) -> list[int]:
    return [delay for delay, tap in enumerate(pac.removeprefix("pac:")) if tap == "1"]


def precode(precoder: Precoder, bits: np.ndarray, zeros: Collection[int]) -> np.ndarray:
    """The inputs u along the last axis, from the `bits` of v."""
    inputs, n = bits.copy(), bits.shape[-1]
    if isinstance(precoder, str):
        for delay in (each for each in _delays(precoder) if 0 < each < n):
            inputs[..., delay:] ^= bits[..., :-delay]
        inputs[..., list(zeros)] = 0
    else:
        for bit, sources in precoder.items():
            inputs[..., bit] ^= np.bitwise_xor.reduce(inputs[..., sources], axis=-1)
    return inputs


def effects(precoder: Precoder, n: int, zeros: Collection[int]) -> list[int]:
    """The rows of T: the inputs that each bit of v flips, its own among them."""
    if isinstance(precoder, str):
        taps = sum(1 << delay for delay in _delays(precoder))
        open_bits = (1 << n) - 1 - sum(1 << bit for bit in zeros)
        return [taps << bit & open_bits | 1 << bit for bit in range(n)]
    rows = [1 << bit for bit in range(n)]
    for bit in sorted(precoder, reverse=True):
        for source in precoder[bit]:
            rows[source] ^= rows[bit]
    return rows


def syndromes(precoder: Precoder | None, n: int, zeros: Collection[int]) -> list[int]:
    """The columns of T's inverse: the inputs that each bit of v is the sum of."""
    columns = [1 << bit for bit in range(n)]
    if isinstance(precoder, str):
        delays = _delays(precoder)[1:]
        for bit in (each for each in range(n) if each not in zeros):
            for delay in (each for each in delays if each <= bit):
                columns[bit] ^= columns[bit - delay]
    elif precoder:
        for bit, sources in precoder.items():
            columns[bit] |= sum(1 << source for source in sources)
    return columns


def as_bits(rows: list[int], n: int) -> np.ndarray:
    """Rows of ints as a uint8 matrix."""
    size = -(-n // 8)
    packed = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=n, bitorder="little")
