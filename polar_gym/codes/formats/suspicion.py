"""Warns of a code that was read as asked, but is too poor to be the one that was meant.

Several checks use the partial order of the bits, by which one bit is provably at least as reliable
as another. A violation is a frozen bit that is at least as reliable as some information bit.
"""

import logging
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputWarning
from polar_gym.codes.code import PolarCode
from polar_gym.codes.constructions.fixed import beta_expansion, demoted, dominating, index_digits
from polar_gym.codes.constructions.modulated import merged_order
from polar_gym.codes.constructions.quality import needed_level, poor_by, poor_from
from polar_gym.codes.formats.conventions import MATRICES, Conventions
from polar_gym.codes.rate_matching import bit_reversal, unsent, usable

_VIOLATION_RATIO = 4  # a misread mask has over this many times the violations of the true one
_CLEAR_GAIN_DB = 1.5  # no deliberate design gives up this much reliability
_NEARLY_CLOSED = 1.1  # a design's information bits and violations are at most this times k
_INVERTED = (
    "inverted: its frozen bits are the reliable ones. Check --lists, --one-means, --first, --best "
    "and --bit-order"
)
logger = logging.getLogger("polar_gym")


class SuspiciousCodeWarning(InputWarning):
    """A file was read as asked, but its code is so poor that it was probably misread.

    Typical causes are indices that count from 1, or frozen bits taken for information bits.
    """


def warn_if_suspicious(code: PolarCode, rules: Conventions, source: Any) -> None:
    """Warn if the code looks misread, and name the options that may be wrong."""
    if code.k == code.n:
        return
    if rules.kind in MATRICES:
        _report_poor_matrix(code, source)
        return
    if code.levels > 1:
        doubt = _mistake_across_levels(code)
    else:
        doubt = _likely_mistake(code, rules) or _poor_quality(code)
    if doubt:
        checks.warn(f"The code in {source} looks {doubt}.", SuspiciousCodeWarning)


def _mistake_across_levels(code: PolarCode) -> str | None:
    """Describe the wrong convention that would explain a multilevel code, if there is one."""
    mask, rank = code.info_mask, np.argsort(merged_order(code))
    is_frozen = code.usable & ~mask
    if is_frozen.any() and rank[mask].mean() < rank[is_frozen].mean():
        return f"{_INVERTED}, and that the lowest digit's level comes first"
    info, frozen = (each.reshape(code.levels, -1) for each in (mask, is_frozen))
    if (info.any(axis=1) & frozen[:, -1]).any():
        return "shifted: a level that carries information freezes its best bit. Check --base"
    return None


def _likely_mistake(code: PolarCode, rules: Conventions) -> str | None:
    """Describe the wrong convention that would explain the code, if there is one."""
    mask = code.info_mask
    rank = np.argsort(beta_expansion(code.n))
    sends_all = not unsent(code.rate_matching)  # missing bits upset the usual order
    if sends_all and rank[mask].mean() < rank[~mask].mean():
        return _INVERTED
    if rules.kind in ("mask", "hex") and (mistake := _wrong_bit_order(code, rules)):
        return mistake
    if sends_all and (mistake := _wrong_positions(mask, rank)):
        return mistake
    if _is_in_index_order(code):
        return (
            f"like no design at all: its information bits are simply the last {code.k}. Check that "
            "the file holds the code, and not a column that counts its rows up or down"
        )
    return None


def _wrong_bit_order(code: PolarCode, rules: Conventions) -> str | None:
    """Describe how a mask's bits, bytes or words seem to be out of order, if they do."""
    digits = _inverted_digits(code)
    if digits <= 1:
        return None
    if digits & (digits + 1):  # they are not just the lowest digits
        return "to have its bytes or words swapped. Check their order, and --bit-order"
    other = "high" if rules.bit_order == "low" else "low"
    return (
        f"reversed within each group of {digits + 1} bits. Give --bit-order {other}, with the "
        "file split into words of that size"
    )


def _wrong_positions(mask: np.ndarray, rank: np.ndarray) -> str | None:
    """Describe how a mask seems to be shifted, bit-reversed or transposed, if it does."""
    n = len(mask)
    if mask[0] or not mask[-1]:
        return (
            "shifted: it uses the worst bit or freezes the best. Check --base, --n and any header"
        )
    if _is_clearly_better(mask[bit_reversal(n)], mask, rank):
        return "bit-reversed: its reversal is more reliable. Check --bit-reversed"
    for log_width in range(2, n.bit_length() - 2):
        if _is_clearly_better(mask.reshape(-1, 2**log_width).T.ravel(), mask, rank):
            return "transposed: it is more reliable when read by columns. Check how it was saved"
    return None


def _is_clearly_better(reordered: np.ndarray, mask: np.ndarray, rank: np.ndarray) -> bool:
    """Return whether the `reordered` mask is more likely than `mask` to be the one that was meant.

    Short designs for long lists give up some reliability, so another order may be a little more
    reliable by chance. It then violates the partial order about as often as they do.
    """
    if rank[reordered].sum() <= rank[mask].sum():
        return False
    if _VIOLATION_RATIO * violations(reordered) < violations(mask):
        return True
    return needed_level(mask, None) - needed_level(reordered, None) >= _CLEAR_GAIN_DB


def violations(mask: np.ndarray) -> int:
    """Return how many frozen bits are provably at least as reliable as some information bit."""
    return int(dominating(mask).sum() - mask.sum())


def _is_in_index_order(code: PolarCode) -> bool:
    """Return whether the last k bits are taken, where a design would take others.

    That set keeps to the partial order, so no other check would doubt it.
    """
    matching = code.rate_matching
    is_usable = usable(code.n, matching)
    if not code.info_mask[np.flatnonzero(is_usable)[-code.k :]].all():
        return False
    best = demoted(beta_expansion(code.n), ~is_usable)[-code.k :]
    usual = np.isin(np.arange(code.n), best)
    return needed_level(code.info_mask, matching) - needed_level(usual, matching) >= _CLEAR_GAIN_DB


def _inverted_digits(code: PolarCode) -> int:
    """Return a bit mask of the indices' binary digits whose inversion gives a far better code.

    Any wrong order of bits, bytes or words inverts some digits, and good bits mostly have 1s.
    """
    mask = code.info_mask
    matching = code.rate_matching
    is_mostly_zero = index_digits(code.n)[mask].mean(axis=0) < 0.5
    digits = sum(1 << int(digit) for digit in np.flatnonzero(is_mostly_zero))
    if not digits:
        return 0
    reordered = mask[np.arange(code.n) ^ digits]
    gain_db = needed_level(mask, matching) - needed_level(reordered, matching)
    is_orderly = matching or dominating(reordered).sum() <= _NEARLY_CLOSED * code.k
    return digits if is_orderly and gain_db >= poor_from(code.n) / 2 else 0


def _loss_db(code: PolarCode) -> float:
    """Return the dB that the code loses to a good one under SC, or 0 if that is nothing unusual.

    A set that keeps to the partial order is somebody's design, however much it loses. One for QAM
    may be poor on BPSK, since it is fitted to digits of unequal reliability.
    """
    if code.constellation and code.constellation.digits > 1:
        return 0.0
    if not code.rate_matching and not violations(code.info_mask):
        return 0.0
    return poor_by(code.info_mask, code.rate_matching)


def _poor_quality(code: PolarCode) -> str | None:
    """Describe how poor the code is, if it is poor."""
    if not (loss := _loss_db(code)):
        return None
    return (
        f"poor: under SC decoding it needs an SNR about {loss:.1f} dB higher than a good code of "
        "its size. Check --bit-order, --bit-reversed, --base, --kind and --rate-matching"
    )


def _report_poor_matrix(code: PolarCode, source: Any) -> None:
    """Warn of a bit-reversed matrix. Other poor ones are only logged, as any code may be meant."""
    if not (loss := _loss_db(code)):
        return
    if not code.rate_matching and not poor_by(code.info_mask[bit_reversal(code.n)], None):
        doubt = f"The code in {source} looks bit-reversed: its reversal is far more reliable."
        checks.warn(f"{doubt} Check --bit-reversed.", SuspiciousCodeWarning)
    else:
        logger.warning(
            f"In the order of its columns, the code in {source} needs about {loss:.1f} dB more SNR "
            "under SC decoding than a good polar code, so only a long list will decode it well. "
            "For an extended BCH code give --bit-order cyclic, and for interleaved columns "
            "--interleaver; otherwise check --kind."
        )
