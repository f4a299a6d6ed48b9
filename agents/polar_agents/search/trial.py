"""The final test, on noise that no search saw. Where errors are rare, it estimates them."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from polar_agents.search.budget import Allowance
from polar_agents.search.requirement import is_measured
from polar_gym import Comparison, Estimate, FerResult, PolarCode, Scenario
from polar_gym.channel.noise import Stream
from polar_gym.simulation.counting import count_shared_errors
from polar_gym.simulation.counts import Counts
from polar_gym.simulation.intervals import Ratio
from polar_gym.simulation.rare import EFFORTS, Estimator
from polar_gym.simulation.rare.result import EstimatedRatio
from polar_gym.simulation.sampler import Sampler, StopRule

SEARCHED, BEST_STANDARD = "searched", "best standard"
BEST_PLAIN, USUAL, UPLINK = "best plain", "usual PAC", "5g-uplink"  # in a design for a payload
RESOLVING_ERRORS = 100  # with fewer, a test cannot see gains of the usual size
_PARTS = 8  # of a count; a resumed run repeats at most one
_FEWEST_FRAMES, _LEAST_OF_SEARCH = 1000, 0.08  # that a timed count decodes, whatever the clock says
_COUNTED_SHARE = 0.03  # beside estimates: enough for the codes that often fail
_MOST_EFFORT, _PRINCIPALS, _MARGIN = 8, 3, 2

Scenarios = Mapping[PolarCode, Scenario]  # one level, but each code may have its own threshold


@dataclass(frozen=True)
class Trial:
    """Named codes at one level."""

    test: Comparison
    estimates: dict[str, Estimate] | None = None  # where `test` is too short, these decide

    def result(self, name: str) -> FerResult | Estimate:
        return (self.estimates or {}).get(name) or self.test.result(name)

    def undetected(self, name: str) -> FerResult | Estimate | None:
        found = self.result(name)
        return found.undetected if isinstance(found, Estimate) else self.test.undetected(name)

    def ratio(self, name: str, baseline: str) -> Ratio:
        counted, own, other = self.test.ratio(name, baseline), *map(self.result, (name, baseline))
        if isinstance(own, Estimate) or isinstance(other, Estimate):
            return EstimatedRatio(as_estimate(own), as_estimate(other), counted.same_code)
        return counted

    def to_dict(self) -> dict[str, Any]:
        estimates = {name: each.to_dict() for name, each in (self.estimates or {}).items()}
        return {"test": self.test.to_dict(), "estimates": estimates or None}


def as_estimate(rate: FerResult | Estimate) -> Estimate:
    """Return a count in the form of an estimate, which is trusted if it saw enough errors."""
    if isinstance(rate, Estimate):
        return rate
    doubt = None if is_measured(rate) else "too few errors were counted"
    return Estimate(rate.fer, rate.interval, rate.errors, rate.frames, doubt)


def least_decodes(scenario: Scenario, code: PolarCode, is_alone: bool = False) -> float:
    """That a test by estimates needs, of the principal codes or of one code alone."""
    estimates = _MARGIN / (1 - 2 * _COUNTED_SHARE) if is_alone else _PRINCIPALS + _MARGIN
    return estimates * Estimator(scenario, code, 0, EFFORTS[0]).usual_decodes()


def try_out(
    codes: dict[str, PolarCode],
    scenarios: Scenarios,
    allowance: Allowance,
    by_estimates: bool,
) -> Trial:
    """The `codes` come in the order of their importance."""
    estimates, distinct = None, list(dict.fromkeys(codes.values()))
    with_undetected = not scenarios[distinct[0]].receiver.is_genie
    budget, decodes, least = allowance.budget, allowance.decodes(), 1
    if by_estimates:
        found = _estimates(distinct, scenarios, allowance.part(1 - _COUNTED_SHARE))
        estimates = {name: found[code] for name, code in codes.items() if code in found}
    if estimates:
        allowance = allowance.take(_COUNTED_SHARE * decodes)
    if not budget.frames:
        of_search = _LEAST_OF_SEARCH * budget.frames_used * (not estimates)
        owed = max(
            min(_FEWEST_FRAMES * len(distinct), _LEAST_OF_SEARCH * budget.decodes), of_search
        )
        least = math.ceil(owed / len(distinct))
    shared, passed, total = np.zeros((len(codes), len(codes)), np.int64), list[Any](), 0
    for left in range(_PARTS, 0, -1):
        part, key = allowance.part(1 / left), budget.new_key(Stream.TEST)
        fewest, frames = math.ceil((least - total) / left), int(part.decodes() / len(distinct))
        if max(fewest, frames) > 0:
            count = partial(_count, codes, scenarios, key, fewest, frames, part, with_undetected)
            question = ["test", [code.info_set for code in distinct]]
            errors, frames, undetected = budget.remember(question, count)
            shared, total, passed = shared + errors, total + frames, [*passed, undetected]
    missed = np.sum(passed, 0).tolist() if with_undetected else None
    return Trial(Comparison(codes, shared.tolist(), total, missed), estimates or None)


def _count(
    codes: dict[str, PolarCode],
    scenarios: Scenarios,
    key: int,
    fewest: int,
    frames: int,
    allowance: Allowance,
    with_undetected: bool,
) -> list[Any]:
    budget = allowance.budget
    stop = StopRule(None, max(fewest, frames if budget.frames else 100 * frames))

    def is_over(counts: Counts) -> bool:
        budget.report()
        return allowance.is_late and counts.frames >= fewest

    sampler = Sampler(stop, budget.pool)
    test = count_shared_errors(sampler, codes, scenarios, key, is_over, with_undetected)
    budget.spend(test.frames * len(set(codes.values())))
    return [test.shared_errors, test.frames, test.undetected_errors]


def _estimates(
    codes: list[PolarCode], scenarios: Scenarios, allowance: Allowance
) -> dict[PolarCode, Estimate]:
    """For as many of the codes as the allowance pays for. The first ones get the most."""
    budget, found, pace = allowance.budget, dict[PolarCode, Estimate](), 1.0
    for number, code in enumerate(codes):
        key, left = budget.new_key(Stream.TEST), allowance.decodes()
        estimator = Estimator(scenarios[code], code, key, 1, with_undetected=True)
        share = max(1 / (len(codes) - number + 0.5), 0.3 if number < _PRINCIPALS else 0)
        effort = left * min(share, 0.9 / _MARGIN) / (pace * estimator.usual_decodes())
        estimator = replace(estimator, effort=min(max(effort, EFFORTS[0]), _MOST_EFFORT))
        is_owed = number < _PRINCIPALS and not budget.frames
        if is_owed or _MARGIN * pace * estimator.usual_decodes() <= left:
            question = ["estimate", code.info_set]
            found[code] = _estimate_of(
                budget.remember(question, partial(_run, estimator, allowance))
            )
            pace = max(0.5, (left - allowance.decodes()) / estimator.usual_decodes())
    return found


def _run(estimator: Estimator, allowance: Allowance) -> Any:
    budget = allowance.budget
    (found,) = estimator.at([estimator.scenario], budget.pool, progress=lambda _: budget.report())
    detects = estimator.scenario.receiver.detects_errors(estimator.code.crc)
    budget.spend(found.frames + (found.undetected.frames if found.undetected and detects else 0))
    return astuple(found)


def _estimate_of(fields: Any) -> Estimate:
    fer, interval, errors, frames, doubt, undetected = fields
    return Estimate(
        fer, tuple(interval), errors, frames, doubt, undetected and _estimate_of(undetected)
    )
