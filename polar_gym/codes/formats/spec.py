"""Reads polar subcodes as Trifonov's group publishes them, in .spec and .mpec files.

The layout is from github.com/gtrofimiuk/SCLKernelDecoder: the length, the dimension, the distance,
and the numbers of layers, shortened bits and punctured bits; a kernel's name for each layer; those
bits; and for each frozen bit, a count and so many inputs that sum to 0.
"""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes import rate_matching as matched
from polar_gym.codes.formats.conventions import NATIVE, Content, Conventions
from polar_gym.codes.formats.tables import Line
from polar_gym.text.cells import TOKEN

_KERNELS = ("arikan", "arıkan", "a")
_WHOLE = re.compile("[0-9]{1,9}")
_HEADER_NUMBERS = 6
_MOST_LAYERS = 16


def parse_spec(lines: list[Line]) -> Content | None:
    """Return the code, or None unless the lines begin with six whole numbers and then a name."""
    tokens = (token for _, text in lines for token in TOKEN.findall(text))
    head = list(itertools.islice(tokens, _HEADER_NUMBERS + 1))
    if len(head) <= _HEADER_NUMBERS or len(TOKEN.findall(lines[0][1])) != _HEADER_NUMBERS:
        return None
    *header, first_kernel = head
    if not (all(map(_WHOLE.fullmatch, header)) and first_kernel[0].isalpha()):
        return None
    length, k, _, layers, shortened, punctured = map(int, header)
    layers = checks.integer("Its number of layers", layers, 1, _MOST_LAYERS)
    for kernel in [first_kernel, *itertools.islice(tokens, layers - 1)]:
        if kernel.lower() not in _KERNELS:
            raise InputError(f"It has the kernel {shown(kernel)}; only Arikan's can be decoded.")
    n = 1 << layers
    if length != n - shortened - punctured or not 0 < k <= length:
        raise InputError(f"Its size ({length},{k}) does not fit its {layers} layers; correct it.")
    missing = {"shorten": _take(tokens, shortened, n), "puncture": _take(tokens, punctured, n)}
    parities = _parities(tokens, n, k)
    size: dict[str, Any] = {"n": n, "k": k}
    if length < n:
        size |= {"length": length, "rate_matching": _pattern(missing, n, length)}
    stated = NATIVE.joined(Conventions.checked(**size))
    info_set = np.setdiff1d(np.arange(n), list(parities))
    dynamic = {bit: sources for bit, sources in parities.items() if sources}
    return Content(info_set, stated, parities=dynamic, is_complete=True)


def _take(tokens: Iterator[str], count: int, limit: int) -> list[int]:
    """Consume and return the next `count` numbers, each of which must be below `limit`."""
    taken = list(itertools.islice(tokens, count))
    if len(taken) < count:
        raise InputError("It ends before its last frozen bit; export it again.")
    for token in taken:
        if not _WHOLE.fullmatch(token) or int(token) >= limit:
            raise InputError(
                f"It has {shown(token)} in place of a number below {limit}; correct it."
            )
    return [int(token) for token in taken]


def _parities(tokens: Iterator[str], n: int, k: int) -> dict[int, list[int]]:
    """Consume the rest of the file, and return for each frozen bit the bits whose sum it is."""
    parities: dict[int, list[int]] = {}
    for _ in range(n - k):
        (count,) = _take(tokens, 1, n + 1)
        *sources, bit = sorted(_take(tokens, checks.integer("A constraint's size", count, 1), n))
        if bit in parities:
            raise InputError(f"It freezes bit {bit} twice; give each frozen bit one line.")
        parities[bit] = sources
    if (extra := next(tokens, None)) is not None:
        raise InputError(f"It has {shown(extra)} after its {n - k} frozen bits; check its size.")
    return parities


def _pattern(missing: dict[str, list[int]], n: int, length: int) -> str:
    """Return the rate-matching pattern that shortens or punctures just the `missing` bits."""
    for pattern in matched.patterns_for(n, length):
        bits = missing["shorten" if "shorten" in pattern else "puncture"]
        unsent = matched.unsent(matched.RateMatching(pattern, n, length))
        if not pattern.startswith(matched.NR5G) and unsent == set(bits):
            return pattern
    raise InputError(
        "Its shortened and punctured bits are none of polar-gym's patterns; read the code from its "
        "generator matrix instead."
    )
