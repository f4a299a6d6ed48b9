"""A *trial* measures named codes at one level, on noise that no search saw.

It counts their errors, and where those are rare it also estimates them.
"""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from polar_agents.search import shares
from polar_agents.search.budget import Allowance, Budget
from polar_agents.search.measuring.level import has_known_speed, is_recorded
from polar_agents.search.requirement import is_measured
from polar_agents.search.shapes import journal_entries
from polar_gym import Comparison, Estimate, FerResult, PolarCode, Scenario
from polar_gym.channel.noise import Stream
from polar_gym.simulation.counting import count_shared_errors
from polar_gym.simulation.counts import Counts
from polar_gym.simulation.intervals import Ratio
from polar_gym.simulation.rare import EFFORTS, Estimator
from polar_gym.simulation.rare.result import EstimatedRatio
from polar_gym.simulation.sampler import Sampler, StopRule

# The names of codes in the final test.
SEARCHED = "searched"
BEST_STANDARD = "best standard"
# These are only in a design for a payload.
BEST_PLAIN = "best plain"
USUAL = "usual PAC"
UPLINK = "5g-uplink"
# Where the order of the bits matters, there is 5G's code, and the best standard set behind these.
RANDOM_INTERLEAVER = "random interleaver"
NO_INTERLEAVER = "no interleaver"

RESOLVING_ERRORS = 100  # with fewer, a test cannot see gains of the usual size

_PARTS = 8  # of a count; a resumed run repeats at most one
# The test of a design for QAM has dozens of short counts, so each is split into fewer parts.
_PARTS_WITH_A_MODULATION = 2
_FEWEST_FRAMES = 1000  # that a timed count decodes, whatever the clock says
_MOST_SPEEDUP = 100  # a timed count ends at this multiple of the frames that were expected
_MOST_SPEEDUP_IF_SLOW = 1.5  # or at this, where one batch of a user's code might take very long

_PRINCIPAL_CODES = 3  # the verdict rests on the first so many, so they get the most
_COST_MARGIN = 2  # an estimate is begun only if this multiple of its usual cost is left
_SPARE_ESTIMATES = 0.5  # the estimates are planned as if there were so many more
_LEAST_COST_FACTOR = 0.5  # an estimate is never expected to cost less than this of the usual
_LEAST_EFFORT = EFFORTS[0]
_MOST_EFFORT = 8

Scenarios = Mapping[PolarCode, Scenario]  # one level, but each code may have its own threshold


@dataclass(frozen=True)
class Trial:
    """The error rates of named codes at one level."""

    test: Comparison
    estimates: dict[str, Estimate] | None = None  # where `test` is too short, these decide

    def result(self, name: str) -> FerResult | Estimate:
        """Return a code's FER: its estimate if it has one, or else its count."""
        if self.estimates and name in self.estimates:
            return self.estimates[name]
        return self.test.result(name)

    def undetected(self, name: str) -> FerResult | Estimate | None:
        """Return a code's rate of undetected errors, or None if that was not measured."""
        fer = self.result(name)
        return fer.undetected if isinstance(fer, Estimate) else self.test.undetected(name)

    def ratio(self, name: str, baseline: str) -> Ratio:
        """Return one code's FER over another's."""
        counted = self.test.ratio(name, baseline)
        own = self.result(name)
        other = self.result(baseline)
        if isinstance(own, Estimate) or isinstance(other, Estimate):
            return EstimatedRatio(as_estimate(own), as_estimate(other), counted.same_code)
        return counted

    def to_dict(self) -> dict[str, Any]:
        """Return the counts and the estimates, as a report holds them."""
        estimates = {name: each.to_dict() for name, each in (self.estimates or {}).items()}
        return {"test": self.test.to_dict(), "estimates": estimates or None}


def as_estimate(rate: FerResult | Estimate) -> Estimate:
    """Return a count in the form of an estimate, which is trusted if it saw enough errors."""
    if isinstance(rate, Estimate):
        return rate
    doubt = None if is_measured(rate) else "too few errors were counted"
    return Estimate(rate.fer, rate.interval, rate.errors, rate.frames, doubt)


def decodes_for_estimates(scenario: Scenario, code: PolarCode) -> float:
    """Return the fewest decodes with which a trial can estimate its principal codes."""
    return (_PRINCIPAL_CODES + _COST_MARGIN) * _cheapest_estimate(scenario, code)


def decodes_for_one_estimate(scenario: Scenario, code: PolarCode) -> float:
    """Return the fewest decodes with which a trial can estimate this code alone."""
    usable = 1 - 2 * shares.COUNT_BESIDE_ESTIMATES  # the count's share, and as much to spare
    return _COST_MARGIN / usable * _cheapest_estimate(scenario, code)


def _cheapest_estimate(scenario: Scenario, code: PolarCode) -> float:
    """Return the usual decodes of an estimate with the least effort."""
    return Estimator(scenario, code, 0, _LEAST_EFFORT).usual_decodes()


def run_trial(
    codes: dict[str, PolarCode], scenarios: Scenarios, allowance: Allowance, by_estimates: bool
) -> Trial:
    """Measure the codes within the allowance. They come in the order of their importance."""
    distinct = list(dict.fromkeys(codes.values()))
    decodes = allowance.decodes()
    estimates = {}
    if by_estimates:
        by_code = _estimate_each(distinct, scenarios, allowance.part(shares.ESTIMATES))
        estimates = {name: by_code[code] for name, code in codes.items() if code in by_code}
    if estimates:
        allowance = allowance.take(shares.COUNT_BESIDE_ESTIMATES * decodes)
    owed = _frames_owed(allowance.budget, distinct, has_estimates=bool(estimates))
    return Trial(_Count(codes, scenarios).run(allowance, owed), estimates or None)


# --- Counts --------------------------------------------------------------------------------------


def _frames_owed(budget: Budget, codes: list[PolarCode], has_estimates: bool) -> int:
    """Return the frames that a count of these codes decodes even if its allowance is spent."""
    if not budget.is_timed:
        return 1
    if codes[0].modulation:
        return math.ceil(min(_FEWEST_FRAMES, shares.MODULATED_COUNT_AFTER_A_STALL * budget.decodes))
    decodes = min(_FEWEST_FRAMES * len(codes), shares.COUNT_AFTER_A_STALL * budget.decodes)
    if not has_estimates:
        decodes = max(decodes, shares.COUNT_AFTER_A_STALL * budget.frames_used)
    return math.ceil(decodes / len(codes))


class _Count:
    """Counts the errors of named codes on the same frames."""

    def __init__(self, codes: dict[str, PolarCode], scenarios: Scenarios) -> None:
        self._codes = codes
        self._distinct = list(dict.fromkeys(codes.values()))
        self._scenarios = scenarios
        self._first = scenarios[self._distinct[0]]
        self._with_undetected = not self._first.receiver.is_genie

    def run(self, allowance: Allowance, owed: int) -> Comparison:
        """Count at least the `owed` frames, in parts that each go into the journal.

        A recording is counted in one part, since a second would meet the same frames.
        """
        budget = allowance.budget
        question = ["test", journal_entries(self._distinct)]
        shared_errors = np.zeros((len(self._codes), len(self._codes)), np.int64)
        undetected = np.zeros(len(self._codes), np.int64)
        total = 0
        parts = _PARTS_WITH_A_MODULATION if self._first.modulation else _PARTS
        for parts_left in range(1 if is_recorded(self._first) else parts, 0, -1):
            part = allowance.equal_part(parts_left)
            key = budget.new_key(Stream.TEST)
            fewest = math.ceil((owed - total) / parts_left)
            planned = int(part.decodes() / len(self._distinct))
            if max(fewest, planned) <= 0:
                continue
            count = partial(self._count_part, key, fewest, planned, part)
            new_errors, frames, new_undetected = budget.remember(question, count)
            shared_errors += new_errors
            total += frames
            if self._with_undetected:
                undetected += new_undetected
        undetected_errors = undetected.tolist() if self._with_undetected else None
        return Comparison(self._codes, shared_errors.tolist(), total, undetected_errors)

    def _count_part(self, key: int, fewest: int, planned: int, allowance: Allowance) -> list[Any]:
        """Return the shared errors, the frames and the undetected errors of one part."""
        budget = allowance.budget
        speedup = _MOST_SPEEDUP if has_known_speed(self._first) else _MOST_SPEEDUP_IF_SLOW
        most = max(fewest, int(speedup * planned) if budget.is_timed else planned)
        most = min(most, self._first.noise.most_frames)
        stop = StopRule(None, most)
        test = count_within(
            allowance, self._codes, self._scenarios, key, stop, fewest, self._with_undetected
        )
        return [test.shared_errors, test.frames, test.undetected_errors]


def count_within(
    allowance: Allowance,
    codes: dict[str, PolarCode],
    scenarios: Scenario | Scenarios,
    key: int,
    stop: StopRule,
    fewest_frames: int,
    with_undetected: bool = False,
) -> Comparison:
    """Count the codes' errors on shared noise until `stop` or the time is up, and pay for that."""
    budget = allowance.budget

    def is_over(counts: Counts) -> bool:
        budget.report()
        return allowance.is_late and counts.frames >= fewest_frames

    sampler = Sampler(stop, budget.pool)
    test = count_shared_errors(sampler, codes, scenarios, key, is_over, with_undetected)
    budget.spend(test.frames * len(set(codes.values())))
    return test


# --- Estimates -----------------------------------------------------------------------------------


def _estimate_each(
    codes: list[PolarCode], scenarios: Scenarios, allowance: Allowance
) -> dict[PolarCode, Estimate]:
    """Estimate as many of the codes as the allowance pays for. The first ones get the most."""
    budget = allowance.budget
    estimates = {}
    cost_factor = 1.0  # the last estimate's cost over the usual one
    for number, code in enumerate(codes):
        key = budget.new_key(Stream.TEST)
        left = allowance.decodes()
        is_principal = number < _PRINCIPAL_CODES
        estimator = Estimator(scenarios[code], code, key, 1, with_undetected=True)
        aim = left * _share_of_an_estimate(len(codes) - number, is_principal)
        effort = aim / (cost_factor * estimator.usual_decodes())
        estimator = replace(estimator, effort=min(max(effort, _LEAST_EFFORT), _MOST_EFFORT))
        is_owed = is_principal and budget.is_timed
        if is_owed or _COST_MARGIN * cost_factor * estimator.usual_decodes() <= left:
            measure = partial(_run_estimator, estimator, budget)
            estimates[code] = _estimate_from(budget.remember(["estimate", code.info_set], measure))
            spent = left - allowance.decodes()
            cost_factor = max(_LEAST_COST_FACTOR, spent / estimator.usual_decodes())
    return estimates


def _share_of_an_estimate(codes_left: int, is_principal: bool) -> float:
    """Return the share of what is left that the next of so many estimates should aim at."""
    share = 1 / (codes_left + _SPARE_ESTIMATES)
    if is_principal:
        share = max(share, shares.PRINCIPAL_ESTIMATE)
    return min(share, shares.LARGEST_ESTIMATE)


def _run_estimator(estimator: Estimator, budget: Budget) -> tuple:
    """Make and pay for an estimate, and return its fields for the journal."""
    scenario = estimator.scenario
    (estimate,) = estimator.at([scenario], budget.pool, progress=lambda _: budget.report())
    decodes = estimate.frames
    if estimate.undetected and scenario.receiver.detects_errors(estimator.code.crc):
        decodes += estimate.undetected.frames
    budget.spend(decodes)
    return astuple(estimate)


def _estimate_from(fields: Any) -> Estimate:
    """Return the estimate whose fields a journal holds."""
    fer, interval, errors, frames, doubt, undetected_fields = fields
    undetected = _estimate_from(undetected_fields) if undetected_fields else None
    return Estimate(fer, tuple(interval), errors, frames, doubt, undetected)
