"""What an agent sees in a family of mazes: numbers that mean the same at every size.

An observation has three parts, which docs/family.md describes. The scenario's fields are fixed
when an episode begins. The bits' fields are the rows of a table for the episode. The path's fields
follow from the cell and the list's load. All the family's envs observe through these functions.

Most episodes of an untrained agent end within a few bits, so the table is filled only as far as
it is needed: call `describe_bits` before reading a row.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.channel.models import Awgn, Channel
from polar_gym.codes.constructions import gaussian_plan
from polar_gym.codes.constructions.estimates import entropies, log_bhattacharyya_of_code_bits
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.constructions.gaussian_plan import CheckNodes, Plan
from polar_gym.codes.constructions.priors import use_prior
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.scenario import Scenario
from polar_gym.simd.jit import inlined, subroutine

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
FROZEN_LEFT, INFO_LEFT, LEAD, LOAD = range(len(_OF_THE_PATH))
_FIRST_OF_THE_BIT = len(_OF_THE_PATH)
_FIRST_OF_THE_MEMBER = _FIRST_OF_THE_BIT + len(_OF_THE_BIT)
_ESN0_DB = FIELDS.index("esn0_db")

# The columns of an episode's table. First come the fields `_OF_THE_BIT`. GAUSSIAN_COL is the
# number of bits before this one in the Gaussian set, which is the k most reliable ones.
BIT_FIELDS = len(_OF_THE_BIT)
POSITION, USABLE, RELIABILITY, MARGIN, ROW_WEIGHT, EXTRA_WEIGHT = range(BIT_FIELDS)
ENTROPY, GAUSSIAN_COL, _COLUMNS = range(BIT_FIELDS, BIT_FIELDS + 3)

_BITS_AT_ONCE = 8  # so many are described together, which is quicker than one at each step
_LEAST_LOG_MEAN = -746.0  # its exponential is 0, so all bits from here down are tied
_TANH_IS_LINEAR = 1e-4  # below this, as far as float32 can tell
_SUMMARY = np.dtype(
    [
        ("esn0_field", np.float64),
        ("edge", np.float64),  # the distance between those inside the Gaussian set and the others
        ("weakest_bit", np.int64),  # in that set
        ("least_log_weight", np.float64),  # in that set
        ("described", np.int64),  # the rows of the table that are filled
        ("load", np.float64),  # of the path so far
    ]
)


class Subject(NamedTuple):
    """All that the observations need of one member of a family, at any level."""

    k: int
    rate_db: float  # Es/N0 less Eb/N0
    log_length: float
    fields: np.ndarray  # those `_OF_THE_MEMBER`
    usable: np.ndarray
    log_weights: np.ndarray  # of each bit's row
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
        log_weights = np.log2(row_weights(n, matching).clip(1))
        usable = scenario.usable
        by_weight = log_weights.argsort(kind="stable")
        return cls(
            k=scenario.k,
            rate_db=10 * math.log10(scenario.rate),
            log_length=math.log2(max(2, scenario.length)),
            fields=np.array(_of_the_member(scenario), np.float32),
            usable=usable,
            log_weights=log_weights,
            log_powers=np.log(log_z / log_bhattacharyya_at_unit_gain(channel)),
            plan=gaussian_plan.plan_of(n, matching, len(log_z)),
            ranking=by_weight[usable[by_weight]].astype(np.int32),
        )


class Contexts(NamedTuple):
    """The running episodes of some mazes. The first three arrays have a row for each maze."""

    summaries: np.ndarray
    log_means: np.ndarray  # [maze][bit]: of the LLR, by the Gaussian approximation
    tables: np.ndarray  # [maze][bit][column], with a further row for the goal
    channels: np.ndarray  # working space for a plan
    check_nodes: CheckNodes

    @classmethod
    def blank(cls, mazes: int, most_n: int) -> "Contexts":
        return cls(
            np.zeros(mazes, _SUMMARY),
            np.zeros((mazes, most_n)),
            np.zeros((mazes, most_n + 1, _COLUMNS)),
            np.zeros(gaussian_plan.most_channels(most_n)),
            gaussian_plan.check_nodes(),
        )


def log_bhattacharyya_at_unit_gain(channel: Channel) -> float:
    """Return the number through which the level of a modelled channel enters the observations."""
    return (Awgn(channel.level) if channel.is_positional else channel).log_bhattacharyya


def _of_the_member(scenario: Scenario) -> list[float]:
    """Return the fields `_OF_THE_MEMBER`."""
    fields = {
        "n": math.log2(scenario.n) / math.log2(checks.MAX_LENGTH),
        "sent": math.tanh(2 * math.log(scenario.length / scenario.n)),
        "shortened": "shorten" in str(scenario.rate_matching),
        "rate": scenario.k / scenario.length,
        "list_size": math.log2(scenario.list_size) / math.log2(checks.MAX_LIST_SIZE),
        "crc": math.tanh(crc_bits(scenario.crc) / 8),
        "precoded": scenario.precoder is not None,
        "genie": scenario.receiver.algorithm.has_genie,
        "fading": scenario.noise.has_fading,
    }
    return [fields[name] for name in _OF_THE_MEMBER]


@inlined
def _tanh(x: float) -> float:
    """Return it as precisely as float32 needs, in a third of the time of `math.tanh`."""
    return x if abs(x) < _TANH_IS_LINEAR else 1 - 2 / (math.exp(2 * x) + 1)


@inlined
def _distance(log_mean: float) -> float:
    """Return how many standard deviations the LLR lies above 0."""
    return math.sqrt(math.exp(log_mean) / 2)


@inlined
def _is_weaker(log_means: np.ndarray, bit: int, other: int) -> bool:
    """Return whether `bit` is less reliable than the `other`. The later one wins a tie."""
    return log_means[bit] < log_means[other] or (log_means[bit] == log_means[other] and bit < other)


@inlined
def _find_gaussian_set(subject: Subject, log_means: np.ndarray, summary: Any) -> None:
    """Swap bits of the ranking until the k most reliable ones are last, and sum that set up."""
    ranking = subject.ranking
    outside = ranking.size - subject.k
    while True:
        strongest, weakest = 0, outside  # the places of those outside the set, and inside it
        for place in range(1, outside):
            if _is_weaker(log_means, ranking[strongest], ranking[place]):
                strongest = place
        for place in range(outside + 1, ranking.size):
            if _is_weaker(log_means, ranking[place], ranking[weakest]):
                weakest = place
        if not outside or _is_weaker(log_means, ranking[strongest], ranking[weakest]):
            break
        ranking[strongest], ranking[weakest] = ranking[weakest], ranking[strongest]

    summary.weakest_bit = ranking[weakest]
    summary.edge = _distance(log_means[ranking[weakest]])
    if subject.k < subject.usable.size:
        below = _distance(log_means[ranking[strongest]]) if outside else 0.0
        summary.edge = (below + summary.edge) / 2
    least = math.inf
    for place in range(outside, ranking.size):
        least = min(least, subject.log_weights[ranking[place]])
    summary.least_log_weight = least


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
    for bit in range(subject.usable.size):
        log_mean = max(channels[subject.plan.inputs[bit]], _LEAST_LOG_MEAN)
        log_means[bit] = log_mean if subject.usable[bit] else -math.inf
    _find_gaussian_set(subject, log_means, summary)
    summary.esn0_field = _tanh((level_db + subject.rate_db) / 10)
    summary.described = 0
    summary.load = 0.0


@subroutine
def _describe_more_bits(contexts: Contexts, maze: int, subject: Subject) -> None:
    summary, log_means = contexts.summaries[maze], contexts.log_means[maze]
    table, n, first = contexts.tables[maze], subject.usable.size, summary.described
    summary.described = min(first + _BITS_AT_ONCE, n + 1)
    if first == 0:
        table[0, GAUSSIAN_COL] = 0
    for bit in range(first, min(summary.described, n)):
        distance, log_weight = _distance(log_means[bit]), subject.log_weights[bit]
        table[bit, POSITION] = bit / n
        table[bit, USABLE] = subject.usable[bit]
        table[bit, RELIABILITY] = _tanh(distance / 4)
        table[bit, MARGIN] = _tanh(distance - summary.edge)
        table[bit, ROW_WEIGHT] = log_weight / subject.log_length
        table[bit, EXTRA_WEIGHT] = _tanh((log_weight - summary.least_log_weight) / 2)
        table[bit, ENTROPY] = entropies(distance)
        is_in_set = not _is_weaker(log_means, bit, summary.weakest_bit)
        table[bit + 1, GAUSSIAN_COL] = table[bit, GAUSSIAN_COL] + is_in_set
    if summary.described > n:  # no bit is next at the goal
        for column in range(BIT_FIELDS):
            table[n, column] = 0


@inlined
def describe_bits(contexts: Contexts, maze: int, subject: Subject, last_bit: int) -> None:
    """Fill the episode's table up to the row `last_bit`, or to its end."""
    while contexts.summaries[maze].described <= min(last_bit, subject.usable.size):
        _describe_more_bits(contexts, maze, subject)


@inlined
def follow(contexts: Contexts, maze: int, bit: int, move: int) -> None:
    """Note the move that was made at a bit that has been observed.

    An information bit adds its entropy to the list's load, and a frozen one takes away its
    capacity.
    """
    summary = contexts.summaries[maze]
    summary.load = max(0.0, summary.load + contexts.tables[maze, bit, ENTROPY] + move - 1)


@inlined
def observe(
    contexts: Contexts, maze: int, subject: Subject, row: int, col: int, seen: np.ndarray
) -> None:
    """Write the observation at this cell into `seen`."""
    bit, frozen_bits = row + col, subject.usable.size - subject.k
    describe_bits(contexts, maze, subject, bit)
    summary, of_bit = contexts.summaries[maze], contexts.tables[maze, bit]
    seen[FROZEN_LEFT] = (frozen_bits - row) / max(1, frozen_bits)
    seen[INFO_LEFT] = (subject.k - col) / subject.k
    seen[LEAD] = _tanh((col - of_bit[GAUSSIAN_COL]) / 4)
    seen[LOAD] = _tanh(summary.load)
    for field in range(BIT_FIELDS):
        seen[_FIRST_OF_THE_BIT + field] = of_bit[field]
    for field in range(_ESN0_DB - _FIRST_OF_THE_MEMBER):
        seen[_FIRST_OF_THE_MEMBER + field] = subject.fields[field]
    seen[_ESN0_DB] = summary.esn0_field
