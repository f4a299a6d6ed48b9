"""Warns of a code that was read as asked, but is too poor to be the one that was meant."""

import logging
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputWarning
from polar_gym.codes.code import PolarCode
from polar_gym.codes.constructions.fixed import beta_expansion, demoted, dominating, index_digits
from polar_gym.codes.constructions.quality import needed_level, poor_by, poor_from
from polar_gym.codes.formats.conventions import MATRICES, Conventions
from polar_gym.codes.rate_matching import bit_reversal, unsent, usable

_FEWER_BREACHES = 4  # times fewer of the partial order, in the order that was meant
_CLEAR_GAIN_DB = 1.5
logger = logging.getLogger("polar_gym")


class SuspiciousCodeWarning(InputWarning):
    """A file was read as asked, but its code looks like the result of a wrong convention."""


def warn_if_suspicious(code: PolarCode, rules: Conventions, source: Any) -> None:
    if code.k == code.n:
        return
    if rules.kind in MATRICES:
        _judge_matrix(code, source)
    elif doubt := _likely_mistake(code, rules) or _poorness(code):
        checks.warn(f"The code in {source} looks {doubt}.", SuspiciousCodeWarning)


def _likely_mistake(code: PolarCode, rules: Conventions) -> str | None:
    rank, mask = np.argsort(beta_expansion(code.n)), code.info_mask
    is_whole = not unsent(code.rate_matching)  # missing bits upset the usual order
    if is_whole and rank[mask].mean() < rank[~mask].mean():
        return (
            "inverted: its frozen bits are the reliable ones. Check --lists, --one-means, --first, "
            "--best and --bit-order"
        )
    if rules.kind in ("mask", "hex") and (digits := _inverted_digits(code)) > 1:
        other = "high" if rules.bit_order == "low" else "low"
        if digits & (digits + 1):
            return "to have its bytes or words swapped. Check their order, and --bit-order"
        return (
            f"reversed within each group of {digits + 1} bits. Give --bit-order {other}, with the "
            "file split into words of that size"
        )
    if is_whole and (mask[0] or not mask[-1]):
        return (
            "shifted: it uses the worst bit or freezes the best. Check --base, --n and any header"
        )
    if is_whole and _is_clearly_better(mask[bit_reversal(code.n)], mask, rank):
        return "bit-reversed: its reversal is more reliable. Check --bit-reversed"
    for digits in range(2, code.n.bit_length() - 2) if is_whole else ():
        if _is_clearly_better(mask.reshape(-1, 2**digits).T.ravel(), mask, rank):
            return "transposed: it is more reliable when read by columns. Check how it was saved"
    if _is_in_index_order(code):
        return (
            f"like no design: its information bits are simply the last {code.k}. Check that the "
            "file holds the code, and not a column that counts its rows up or down"
        )
    return None


def _is_clearly_better(turned: np.ndarray, mask: np.ndarray, rank: np.ndarray) -> bool:
    """Return whether the mask in another order, `turned`, is more likely the one that was meant.

    Short designs for long lists give up some reliability, so another order may be a little more
    reliable by chance. It then breaks the partial order about as often as they do.
    """
    if rank[turned].sum() <= rank[mask].sum():
        return False
    own, of_turned = (dominating(each).sum() - each.sum() for each in (mask, turned))
    gain_db = needed_level(mask, None) - needed_level(turned, None)
    return _FEWER_BREACHES * of_turned < own or gain_db >= _CLEAR_GAIN_DB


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
    """Those of the indices whose inversion gives a far better code.

    Any wrong order of bits, bytes or words inverts some digits, and good bits mostly have 1s.
    """
    mask, matching = code.info_mask, code.rate_matching
    leans_low = index_digits(code.n)[mask].mean(axis=0) < 0.5
    digits = sum(1 << int(digit) for digit in np.flatnonzero(leans_low))
    turned = mask[np.arange(code.n) ^ digits]
    gain = needed_level(mask, matching) - needed_level(turned, matching) if digits else 0
    is_orderly = matching or dominating(turned).sum() <= 1.1 * code.k
    return digits if is_orderly and gain >= poor_from(code.n) / 2 else 0


def _loss(code: PolarCode) -> float:
    """A set that freezes no bit that always beats one of its own is somebody's design."""
    if not code.rate_matching and dominating(code.info_mask).sum() == code.k:
        return 0.0
    return poor_by(code.info_mask, code.rate_matching)


def _poorness(code: PolarCode) -> str | None:
    if not (loss := _loss(code)):
        return None
    return (
        f"poor: under SC it needs about {loss:.1f} dB more than a good set of its size. Check "
        "--bit-order, --bit-reversed, --base, --kind and --rate-matching"
    )


def _judge_matrix(code: PolarCode, source: Any) -> None:
    """Any linear code may be meant, so a poor one is only remarked on."""
    if not (loss := _loss(code)):
        return
    if not code.rate_matching and not poor_by(code.info_mask[bit_reversal(code.n)], None):
        doubt = f"The code in {source} looks bit-reversed: its reversal is far more reliable."
        checks.warn(f"{doubt} Check --bit-reversed.", SuspiciousCodeWarning)
    else:
        logger.warning(
            f"In the order of its columns, the code in {source} needs about {loss:.1f} dB more "
            "under SC than a good polar code, so only a long list will decode it well. For an "
            "extended BCH code give --bit-order cyclic; otherwise check --kind."
        )
