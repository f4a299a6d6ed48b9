"""Moves that change a code's shape, or its whole set. Each proposes codes like a given one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from polar_agents.search.parities import bch_bits, bch_supercode, heavy_rows
from polar_agents.search.shapes import Shapes
from polar_gym import PolarCode
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.constructions.standards import standard_order
from polar_gym.codes.precoders import ParityTable, table_of

Move = Callable[[Any, PolarCode], list[PolarCode]]  # it is given the design's kind of `Shapes`

_MOST_STANDARD_SETS = 24


def mothers(shapes: Shapes, code: PolarCode) -> list[PolarCode]:
    """Return the learned policy's code on each mother code and rate matching.

    Where parities may do the CRC's work, the codes have none, since it hides how much they differ.
    """
    guesses = [shapes.guess(shape) for shape in shapes.mothers(code)]
    if not _may_drop_crc(shapes, code):
        return guesses
    without_crc = [shapes.guess(shapes.shape_of(guess, crc=None)) for guess in guesses]
    return without_crc + [crc_as_parities(shapes, guess)[0] for guess in guesses]


def crcs(shapes: Shapes, code: PolarCode) -> list[PolarCode]:
    """Return the learned policy's code with each CRC.

    The longest comes first. Where a race cannot afford all, errors are rare, and long ones do best.
    """
    return [shapes.guess(shapes.shape_of(code, crc=crc)) for crc in reversed(shapes.crcs(code))]


def standard_sets(shapes: Shapes, code: PolarCode) -> list[PolarCode]:
    """Return the codes of this shape with the standard sets that are closest to the code's own."""
    closest = list(shapes.standard_codes([code], closest_first=True))[:_MOST_STANDARD_SETS]
    return [shapes.with_random_table(each) for each in closest]


def crc_as_parities(shapes: Shapes, code: PolarCode) -> list[PolarCode]:
    """Return codes in which Trifonov's parities do the CRC's work at less cost, and then the code.

    The parities go to the information bits with the lowest row weights, or to the latest ones. If
    the CRC must stay, the code is returned alone.
    """
    if not _may_drop_crc(shapes, code) or isinstance(code.precoder, str):
        return [code]
    weights = row_weights(code.n, code.rate_matching)
    count = code.k - code.payload_bits
    lowest_weight = sorted(code.info_set, key=lambda bit: (weights[bit], -bit))[:count]
    latest = code.info_set[::-1][:count]
    return [
        shapes.toggled(code, lowest_weight, crc=None),
        shapes.toggled(code, latest, crc=None),
        code,
    ]


def other_tables(shapes: Shapes, code: PolarCode) -> list[PolarCode]:
    """Return the code with each kind of parity table.

    Those are the tables of `crc_as_parities`, the same with parities only at heavy rows, and a BCH
    code's. That last kind leaves little to tune, so a code that has it gets a random table instead.
    """
    if not shapes.has_tables or isinstance(code.precoder, str):
        return [code]
    codes = crc_as_parities(shapes, code)
    codes += [_with_parities_at_heavy_rows(each) for each in codes]
    if bch_bits(code):
        return [*codes, shapes.with_random_table(code)]
    return codes + _bch_subcodes(shapes, codes[0])


def _may_drop_crc(shapes: Shapes, code: PolarCode) -> bool:
    """Return whether the code has a CRC that parities are allowed to replace."""
    return bool(shapes.has_tables and code.crc and None in shapes.crcs(code))


def _with_parities_at_heavy_rows(code: PolarCode) -> PolarCode:
    """Return the code without its other parities. It then keeps Reed-Muller's gaps in weight."""
    is_heavy = heavy_rows(code)
    table = {bit: sources for bit, sources in table_of(code.precoder).items() if is_heavy[bit]}
    return replace(code, precoder=ParityTable(table))


def _bch_subcodes(shapes: Shapes, code: PolarCode) -> list[PolarCode]:
    """Return a similar code within an extended BCH code, or none if no such code has room.

    This follows Trifonov and Miloslavskaya.
    """
    frozen = bch_supercode(code).frozen
    if not frozen:
        return []
    order = standard_order("gaussian", shapes.shape_of(code)).tolist()
    usable = [bit for bit in order if bit not in frozen]
    if len(usable) < code.k:
        return []
    usable.sort(key=lambda bit: code.info_mask[bit])  # the code's own bits are preferred
    subcode = replace(code, info_set=tuple(usable[-code.k :]), precoder=None)
    subcode = shapes.with_random_table(subcode)
    return [replace(subcode, precoder=ParityTable(table_of(subcode.precoder) | frozen))]
