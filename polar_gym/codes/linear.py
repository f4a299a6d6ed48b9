"""Any binary linear code as a polar code with dynamic frozen bits.

The transform is its own inverse, so it turns codewords into inputs. Once those are reduced, each
begins at an information bit, and every other bit is a sum of earlier ones. A length that is no
power of two is rate matched. Every pattern gives the same codewords, but few decode them well.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polar_gym.checks import InputError
from polar_gym.codes import links
from polar_gym.codes import rate_matching as matched
from polar_gym.codes.code import PolarCode
from polar_gym.codes.constructions.quality import needed_level, poor_by
from polar_gym.codes.gf2 import reduced, transform
from polar_gym.codes.interleavers import sending_order
from polar_gym.codes.rate_matching import NR5G, RateMatching


class _Form(NamedTuple):
    """One way to send the code's words."""

    inputs: np.ndarray  # a reduced basis
    info_bits: list[int]  # where each of its rows begins
    matching: RateMatching | None
    link: str | None

    @property
    def mask(self) -> np.ndarray:
        return np.isin(np.arange(self.inputs.shape[1]), self.info_bits)

    def code(self) -> PolarCode:
        mask, sources = self.mask, np.array(self.info_bits)
        dynamic = np.flatnonzero(self.inputs.any(axis=0) & ~mask).tolist()
        table = {bit: sources[self.inputs[:, bit] == 1].tolist() for bit in dynamic}
        parts = {"rate_matching": self.matching, "link": self.link}
        return PolarCode(len(mask), self.info_bits, None, table, **parts)  # type: ignore[arg-type]


def spanned_by(words: np.ndarray, n: int | None = None, pattern: str | None = None) -> PolarCode:
    """The code that the rows of `words` span. An open n or pattern is the one that suits it."""
    forms = _forms(words, n, pattern)
    if (first := next(forms, None)) is None:
        asked = " and ".join(filter(None, [f"n = {n}" if n else None, pattern]))
        raise InputError(
            f"Its codewords of {words.shape[1]} bits do not fit {asked}; leave that out."
        )
    if not first.matching and not poor_by(first.mask, None):
        return first.code()
    best = min([first, *forms], key=lambda form: needed_level(form.mask, form.matching))
    return (best if first.matching or not poor_by(best.mask, best.matching) else first).code()


def _forms(words: np.ndarray, n: int | None, pattern: str | None) -> Iterator[_Form]:
    """The plain one comes first, if there is one."""
    length = words.shape[1]
    above = matched.mother_length(length)
    for mother in [n] if n else [above >> halvings for halvings in range(above.bit_length() - 1)]:
        if mother == length and not (pattern or "").startswith(NR5G):
            yield _Form(*reduced(transform(words.copy())), None, None)
        for name in matched.patterns_for(mother, length):
            is_5g = name.startswith(NR5G)
            if pattern in (None, name, NR5G * is_5g) and (is_5g or mother != length):
                for link in [None, links.UPLINK][: 1 + is_5g]:
                    yield from _matched_form(words, RateMatching(name, mother, length), link)


def _matched_form(words: np.ndarray, matching: RateMatching, link: str | None) -> Iterator[_Form]:
    """None, if the copies of a repeated bit differ."""
    sent = matching.sent[sending_order(links.interleaver_on(link, None), matching.length)]
    mother = np.zeros((len(words), matching.n), np.uint8)
    mother[:, sent] = words
    if np.array_equal(mother[:, sent], words):
        inputs = transform(mother)
        inputs[:, list(matched.unsent(matching))] = 0  # which changes only the missing bits
        yield _Form(*reduced(inputs), matching, link)
