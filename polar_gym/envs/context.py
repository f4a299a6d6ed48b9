"""What an agent sees in a family of mazes: numbers that mean the same at every size.

An observation has three parts, which docs/reference/observations.md describes. The scenario's
fields are fixed when an episode begins. The next bit's fields follow from its reliability at the
episode's noise level, and the path's from the cell and the list's load. All the family's envs
observe through these functions.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from polar_gym.channel.models import Awgn, Channel
from polar_gym.codes.constructions import gaussian_plan
from polar_gym.codes.constructions.estimates import entropies, log_bhattacharyya_of_code_bits
from polar_gym.codes.constructions.gaussian_plan import CheckNodes, Plan
from polar_gym.codes.constructions.priors import use_prior
from polar_gym.codes.scenario import Scenario
from polar_gym.envs.descriptions import log_row_weights, scenario_fields
from polar_gym.simd.jit import inlined

_OF_THE_PATH = ("frozen_left", "info_left", "lead", "load")
_OF_THE_BIT = ("position", "usable", "reliability", "margin", "row_weight", "extra_weight")
_OF_THE_MEMBER = (
    "n",
    "sent",
    "shortened",
    "rate",
    "list_size",
    "crc",
    "precoded",
    "genie",
    "fading",
)
FIELDS = (*_OF_THE_PATH, *_OF_THE_BIT, *_OF_THE_MEMBER, "esn0_db")
FROZEN_LEFT, INFO_LEFT, LEAD, LOAD = map(FIELDS.index, _OF_THE_PATH)
POSITION, USABLE, RELIABILITY, MARGIN, ROW_WEIGHT, EXTRA_WEIGHT = map(FIELDS.index, _OF_THE_BIT)
_FIRST_OF_THE_MEMBER = FIELDS.index(_OF_THE_MEMBER[0])
_ESN0_DB = FIELDS.index("esn0_db")

_PADDING = 8  # floats after each maze's; rows of a power of two compete for a few cache sets
_CERTAIN = 9.0  # from this distance on, a bit's entropy is 0 in float64
_LEAST_LOG_MEAN = -746.0  # its exponential is 0, so all bits from here down are tied
_TANH_IS_LINEAR = 1e-4  # below this, as far as float32 can tell
_SUMMARY = np.dtype(
    [
        ("esn0_field", np.float64),
        ("edge", np.float64),  # the distance between those inside the Gaussian set and the others
        ("weakest_bit", np.int64),  # in that set
        ("least_weight", np.float64),  # in that set; see `_BIT`
        ("distance", np.float64),  # of the bit that was observed last
        ("lead", np.int64),  # the path's information bits so far, less those of that set
        ("load", np.float64),  # of the path so far
    ]
)
_BIT = np.dtype(
    [
        ("weight", np.float64),  # exp(log2 w) for the row weight w, which spares a tanh its exp
        ("row_weight_field", np.float32),
        ("is_usable", np.bool_),
    ],
    align=True,
)


class Subject(NamedTuple):
    """All that the observations need of one member of a family, at any level."""

    k: int
    rate_db: float  # Es/N0 less Eb/N0
    fields: np.ndarray  # those `_OF_THE_MEMBER`
    bits: np.ndarray  # a `_BIT` for each
    log_powers: np.ndarray  # of each sent channel of the plan, relative to a gain of 1
    plan: Plan
    # The usable bits, of which the last k are the latest episode's Gaussian set. The next one's
    # differs in a few bits at most.
    ranking: np.ndarray

    @classmethod
    def of(cls, scenario: Scenario) -> "Subject":
        use_prior("The Gaussian approximation")
        n, matching, channel = scenario.n, scenario.rate_matching, scenario.model_noise
        log_z = log_bhattacharyya_of_code_bits(n, channel, matching)
        log_weights = log_row_weights(scenario, matching)
        fields = scenario_fields(scenario)
        usable = scenario.usable
        by_weight = log_weights.argsort(kind="stable")
        bits = np.zeros(n, _BIT)
        bits["weight"] = np.exp(log_weights)
        bits["row_weight_field"] = log_weights / math.log2(max(2, scenario.length))
        bits["is_usable"] = usable
        return cls(
            k=scenario.k,
            rate_db=10 * math.log10(scenario.rate),
            fields=np.array([fields[name] for name in _OF_THE_MEMBER], np.float32),
            bits=bits,
            log_powers=np.log(log_z / log_bhattacharyya_at_unit_gain(channel)),
            plan=gaussian_plan.plan_of(n, matching, len(log_z)),
            ranking=by_weight[usable[by_weight]].astype(np.int32),
        )


class Contexts(NamedTuple):
    """The running episodes of some mazes. The first two arrays have a row for each maze."""

    summaries: np.ndarray
    log_means: np.ndarray  # [maze][bit]: of the LLR, by the Gaussian approximation
    channels: np.ndarray  # working space for a plan
    check_nodes: CheckNodes

    @classmethod
    def blank(cls, mazes: int, most_n: int) -> "Contexts":
        return cls(
            np.zeros(mazes, _SUMMARY),
            np.zeros((mazes, most_n + _PADDING)),
            np.zeros(gaussian_plan.most_channels(most_n)),
            gaussian_plan.check_nodes(),
        )


def log_bhattacharyya_at_unit_gain(channel: Channel) -> float:
    """Return the number through which the level of a modelled channel enters the observations."""
    return (Awgn(channel.level) if channel.is_positional else channel).log_bhattacharyya


@inlined
def _tanh(x: float) -> float:
    """Return it as precisely as float32 needs, in a third of the time of `math.tanh`."""
    return x if abs(x) < _TANH_IS_LINEAR else 1 - 2 / (math.exp(2 * x) + 1)


@inlined
def _distance(log_mean: float) -> float:
    """Return how many standard deviations the LLR lies above 0."""
    return math.sqrt(math.exp(log_mean) / 2)


@inlined
def _is_weaker(log_mean: float, bit: int, other_log_mean: float, other: int) -> bool:
    """Return whether `bit` is less reliable than the `other`. The later one wins a tie."""
    return (log_mean < other_log_mean) | (log_mean == other_log_mean) & (bit < other)


@inlined
def _strongest(log_means: np.ndarray, ranking: np.ndarray, first: int, end: int) -> int:
    """Return the place of the most reliable bit in a part of the ranking."""
    best, best_bit, best_log_mean = first, ranking[first], log_means[ranking[first]]
    for place in range(first + 1, end):
        bit, log_mean = ranking[place], log_means[ranking[place]]
        if log_mean >= best_log_mean and _is_weaker(best_log_mean, best_bit, log_mean, bit):
            best, best_bit, best_log_mean = place, bit, log_mean
    return best


@inlined
def _weakest(log_means: np.ndarray, ranking: np.ndarray, first: int, end: int) -> int:
    """Return the place of the least reliable bit in a part of the ranking."""
    worst, worst_bit, worst_log_mean = first, ranking[first], log_means[ranking[first]]
    for place in range(first + 1, end):
        bit, log_mean = ranking[place], log_means[ranking[place]]
        if log_mean <= worst_log_mean and _is_weaker(log_mean, bit, worst_log_mean, worst_bit):
            worst, worst_bit, worst_log_mean = place, bit, log_mean
    return worst


@inlined
def _find_gaussian_set(subject: Subject, log_means: np.ndarray, summary: Any) -> None:
    """Swap bits of the ranking until the k most reliable ones are last, and sum that set up."""
    ranking = subject.ranking
    outside = ranking.size - subject.k
    while True:
        place_out = _strongest(log_means, ranking, 0, outside)
        place_in = _weakest(log_means, ranking, outside, ranking.size)
        left_out, taken = ranking[place_out], ranking[place_in]
        if not outside or _is_weaker(log_means[left_out], left_out, log_means[taken], taken):
            break
        ranking[place_out], ranking[place_in] = taken, left_out

    summary.weakest_bit = taken
    summary.edge = _distance(log_means[taken])
    if subject.k < subject.bits.size:
        below = _distance(log_means[left_out]) if outside else 0.0
        summary.edge = (below + summary.edge) / 2
    least = math.inf
    for place in range(outside, ranking.size):
        least = min(least, subject.bits[ranking[place]].weight)
    summary.least_weight = least


@inlined
def begin(
    contexts: Contexts, maze: int, subject: Subject, level_db: float, log_bhattacharyya: float
) -> None:
    """Start an episode at a level, where `log_bhattacharyya_at_unit_gain` has the given value."""
    summary, log_means = contexts.summaries[maze], contexts.log_means[maze]
    channels, sent_channels = contexts.channels, subject.log_powers.size
    at_unit_gain = math.log(-4 * log_bhattacharyya)
    for channel in range(sent_channels):
        channels[channel] = at_unit_gain + subject.log_powers[channel]
    gaussian_plan.log_means(subject.plan, contexts.check_nodes, channels, sent_channels)
    for bit in range(subject.bits.size):
        log_mean = max(channels[subject.plan.inputs[bit]], _LEAST_LOG_MEAN)
        log_means[bit] = log_mean if subject.bits[bit].is_usable else -math.inf
    _find_gaussian_set(subject, log_means, summary)
    summary.esn0_field = _tanh((level_db + subject.rate_db) / 10)
    summary.lead = 0
    summary.load = 0.0


@inlined
def follow(contexts: Contexts, maze: int, bit: int, move: int) -> None:
    """Note the move that was made at the bit that was observed last.

    An information bit adds its entropy to the list's load, and a frozen one takes away its
    capacity.
    """
    summary, log_means = contexts.summaries[maze], contexts.log_means[maze]
    weakest = summary.weakest_bit
    summary.lead += move - (not _is_weaker(log_means[bit], bit, log_means[weakest], weakest))
    if move or summary.load:  # or else it stays 0, and the entropy is slow to compute
        entropy = entropies(summary.distance) if summary.distance < _CERTAIN else 0.0
        summary.load = max(0.0, summary.load + entropy + move - 1)


@inlined
def _observe_bit(
    contexts: Contexts, maze: int, subject: Subject, bit: int, seen: np.ndarray
) -> None:
    """Write the fields `_OF_THE_BIT`."""
    summary, own = contexts.summaries[maze], subject.bits[bit]
    summary.distance = _distance(contexts.log_means[maze, bit])
    seen[POSITION] = bit / subject.bits.size
    seen[USABLE] = own.is_usable
    seen[RELIABILITY] = _tanh(summary.distance / 4)
    seen[MARGIN] = _tanh(summary.distance - summary.edge)
    seen[ROW_WEIGHT] = own.row_weight_field
    seen[EXTRA_WEIGHT] = (own.weight - summary.least_weight) / (own.weight + summary.least_weight)


@inlined
def observe(
    contexts: Contexts, maze: int, subject: Subject, row: int, col: int, seen: np.ndarray
) -> None:
    """Write the observation at this cell into `seen`."""
    summary, n = contexts.summaries[maze], subject.bits.size
    seen[FROZEN_LEFT] = (n - subject.k - row) / max(1, n - subject.k)
    seen[INFO_LEFT] = (subject.k - col) / subject.k
    seen[LEAD] = _tanh(summary.lead / 4)
    seen[LOAD] = _tanh(summary.load)
    if row + col < n:
        _observe_bit(contexts, maze, subject, row + col, seen)
    else:  # no bit is next at the goal
        for field in range(POSITION, _FIRST_OF_THE_MEMBER):
            seen[field] = 0
    for field in range(_ESN0_DB - _FIRST_OF_THE_MEMBER):
        seen[_FIRST_OF_THE_MEMBER + field] = subject.fields[field]
    seen[_ESN0_DB] = summary.esn0_field
