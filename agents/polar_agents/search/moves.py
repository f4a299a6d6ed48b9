"""Moves propose codes near a given one. Each takes any code, and any objective can judge them."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from polar_agents.search.budget import Allowance
from polar_agents.search.floors import bch_around, bch_bits
from polar_agents.search.objective import Objective
from polar_agents.search.parities import heavy_rows, tune
from polar_agents.search.shapes import Shapes, interleaved
from polar_gym import PolarCode
from polar_gym.channel.noise import Stream
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.constructions.standards import standard_order
from polar_gym.codes.precoders import ParityTable, table_of

_MOST_SETS = 24
_SCORED_FREEZES, _SCORED_THAWS, _FREEZES, _THAWS = 64, 32, 12, 8
_SINGLES, _DOUBLES, _PAIRED, _SHAKE, _LUCK = 24, 14, 30, 0.02, 0.4
_TUNING_SLACK = 1.25  # beyond it, a slow machine would starve the race that follows

Move = Callable[[Shapes, PolarCode], list[PolarCode]]


def mothers(shapes: Shapes, code: PolarCode) -> list[PolarCode]:
    """Without a CRC if parities may do its work, since that hides how much they differ."""
    found = [shapes.guess(shape) for shape in shapes.mothers(code)]
    if not _may_trade_crc(shapes, code):
        return found
    bare = [shapes.guess(shapes.of(each, crc=None)) for each in found]
    return bare + [crc_as_parities(shapes, each)[0] for each in found]


def crcs(shapes: Shapes, code: PolarCode) -> list[PolarCode]:
    """The longest first: where not all can be tried, errors are rare, and those do best."""
    return [shapes.guess(shapes.of(code, crc=crc)) for crc in reversed(shapes.crcs(code))]


def standard_sets(shapes: Shapes, code: PolarCode) -> list[PolarCode]:
    return [shapes.dressed(each) for each in list(shapes.standards([code], True))[:_MOST_SETS]]


def crc_as_parities(shapes: Shapes, code: PolarCode) -> list[PolarCode]:
    """Trifonov's parities at the lightest or the latest bits, which do a CRC's work at less cost.

    The code itself comes last, and alone if its CRC must stay.
    """
    if not _may_trade_crc(shapes, code) or isinstance(code.precoder, str):
        return [code]
    weights, extra = row_weights(code.n, code.rate_matching), code.k - code.payload_bits
    lightest = sorted(code.info_set, key=lambda bit: (weights[bit], -bit))
    orders = lightest, code.info_set[::-1]
    return [*(shapes.moved(code, bits[:extra], crc=None) for bits in orders), code]


def _may_trade_crc(shapes: Shapes, code: PolarCode) -> bool:
    return bool(shapes.has_tables and code.crc and None in shapes.crcs(code))


def other_tables(shapes: Shapes, code: PolarCode) -> list[PolarCode]:
    """`crc_as_parities`, and parities at heavy rows alone, which keep Reed-Muller's weight gaps.

    A BCH code's parities leave little to tune, so the last step goes into them or out of them.
    """
    if not shapes.has_tables or isinstance(code.precoder, str):
        return [code]
    found = crc_as_parities(shapes, code)
    for each in list(found):
        is_heavy, table = heavy_rows(each), table_of(each.precoder)
        found.append(
            replace(each, precoder=ParityTable({b: table[b] for b in table if is_heavy[b]}))
        )
    return found + ([shapes.dressed(code)] if bch_bits(code) else _bch_subcode(shapes, found[0]))


def _bch_subcode(shapes: Shapes, code: PolarCode) -> list[PolarCode]:
    """A like set under an extended BCH code's parities, after Trifonov and Miloslavskaya."""
    _, frozen = bch_around(code)
    if not frozen:
        return []
    order = standard_order("gaussian", shapes.of(code)).tolist()
    free = sorted((bit for bit in order if bit not in frozen), key=set(code.info_set).__contains__)
    if len(free) < code.k:
        return []
    subcode = shapes.dressed(replace(code, info_set=(*free[-code.k :],), precoder=None))
    return [replace(subcode, precoder=ParityTable(table_of(subcode.precoder) | frozen))]


def swaps(
    shapes: Shapes, code: PolarCode, objective: Objective, allowance: Allowance
) -> list[PolarCode]:
    """There are k (n - k), too many to try. So their halves are scored apart, and then combined.

    Nothing confines them to the partial order of the bits, which good list codes break.
    """
    rng = np.random.default_rng(allowance.budget.new_key(Stream.SEARCH) % 2**64)
    floors, rough = objective.floors, objective.rough()
    weak, strong = _bits_to_score(shapes, code, objective.levels[-1].is_rare)
    changes: dict[int, Any] = dict.fromkeys(weak, np.zeros(len(objective.levels)))
    if code.payload_bits > 1:
        _, changes = _halves(shapes, code, weak, _FREEZES, rough, allowance.part(0.25))
    own, thaws = _halves(shapes, code, strong, _THAWS, rough, allowance)
    singles, changes = [[*pair] for pair in itertools.product(changes, thaws)], changes | thaws

    shake = _SHAKE  # and more where listing will tell, since a code may be luckier than expected
    if floors and floors.listed:
        floor = floors.expected_at_quiet_end(code)
        shake += _LUCK * floor / (floor + own[-1])

    def ranked(moves: list[list[int]]) -> list[list[int]]:
        if not moves:
            return []
        rates = own[:, None] * (1 + np.array([sum(changes[b] for b in m) for m in moves]).T).clip(
            0.1
        )
        masks = np.array([code.info_mask ^ np.isin(np.arange(code.n), move) for move in moves])
        scores = objective.weights @ np.log(rates + (floors.expected(code, masks) if floors else 0))
        return [moves[i] for i in np.argsort(scores + rng.normal(0, shake, len(moves)))]

    singles, nested = ranked(singles), list[list[int]]([[]])
    pairs = itertools.combinations(singles[:_PAIRED], 2)
    doubles = ranked([a + b for a, b in pairs if len({*a, *b}) == 4])
    for move in singles:
        nested += [nested[-1] + move] * {*move}.isdisjoint(nested[-1])
    return [shapes.moved(code, m) for m in singles[:_SINGLES] + doubles[:_DOUBLES] + nested[2:]]


def _halves(
    shapes: Shapes,
    code: PolarCode,
    bits: list[int],
    count: int,
    objective: Objective,
    allowance: Allowance,
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """The code's rates, and by what share they change as each of the best `bits` moves alone."""
    moved = {shapes.moved(code, [bit]): bit for bit in bits}
    finalists = len(bits) if bits[0] in code.info_set else count  # freezing is cheap to score
    codes, rates, _ = objective.race([code, *moved], allowance, finalists)
    best = [each for each in codes if each in moved][:count]
    return rates[code], {moved[each]: rates[each] / rates[code] - 1 for each in best}


def _bits_to_score(shapes: Shapes, code: PolarCode, is_rare: bool) -> tuple[list[int], list[int]]:
    """The information bits that might be frozen, and the frozen ones that might be thawed."""
    order, mask = standard_order("gaussian", shapes.of(code)), code.info_mask
    weights = row_weights(code.n, code.rate_matching)
    last = [*code.info_set[:-4:-1]] * bool(code.precoder)  # a parity there checks all before it
    weak = [*dict.fromkeys(last + _shortlist(order[mask[order]], weights))][:_SCORED_FREEZES]
    return weak, _shortlist(order[~mask[order]][::-1], -weights)[: _SCORED_THAWS >> is_rare]


def _shortlist(by_reliability: np.ndarray, weights: np.ndarray) -> list[int]:
    """The bits in this order, mixed with those of each row weight, lowest first."""
    weights = weights[by_reliability]
    classes = [by_reliability[weights == weight] for weight in np.unique(weights)[:3]]
    return [*map(int, dict.fromkeys(interleaved([by_reliability, *classes])))]


def parities(codes: list[PolarCode], objective: Objective, allowance: Allowance) -> list[PolarCode]:
    """Each code with a table that leaves fewer light words, first where it is new beside code 0."""
    budget, floors = allowance.budget, objective.floors
    if not (floors and objective.tunes):
        return codes
    codes = list(dict.fromkeys(codes))
    work = allowance.decodes() * floors.work_per_decode / len(codes)
    seed, known = budget.new_key(Stream.SEARCH) % 2**64, table_of(codes[0].precoder)
    new = [[bit for bit in table_of(code.precoder) if bit not in known] for code in codes]

    def measure() -> list[Any]:
        seconds = _TUNING_SLACK * allowance.seconds_each(len(codes))
        tasks = ((code, floors, new[i], [seed, i], work, seconds) for i, code in enumerate(codes))
        tuned = allowance.results(tune, tasks, lambda e: min(e[1], work) / floors.work_per_decode)
        changes = [list(changed.items()) for changed, _ in tuned]
        return changes + [[]] * (len(codes) - len(changes))

    changes = budget.remember(["parities", [code.info_set for code in codes]], measure)
    return [
        replace(code, precoder=ParityTable(table_of(code.precoder) | dict(changed)))
        if changed
        else code
        for code, changed in zip(codes, changes, strict=True)
    ]
