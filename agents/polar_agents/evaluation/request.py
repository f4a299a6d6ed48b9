"""What `evaluate` is asked for, once its arguments are checked."""

import functools
from dataclasses import dataclass
from typing import Any

from polar_agents.evaluation.sources import Source
from polar_gym import InputError, Receiver, Scenario, checks
from polar_gym.abilities import Ability
from polar_gym.receiver import SHORTHAND
from polar_gym.simulation.error_kinds import check_has_kinds
from polar_gym.simulation.rare import check_effort
from polar_gym.simulation.sampler import StopRule


@dataclass(frozen=True)
class Measurements:
    """What is wanted beside a count of the frame errors. `evaluate` describes each."""

    rare: bool
    effort: float
    ber: bool
    union_bound: bool
    false_alarms: bool

    def __post_init__(self) -> None:
        for name in ("rare", "ber", "union_bound", "false_alarms"):
            checks.flag(name, getattr(self, name))
        if self.rare:
            vars(self)["effort"] = check_effort(self.effort)
        elif self.effort != 1:
            checks.warn(f"{checks.option('effort')} has no effect without {checks.option('rare')}.")

    def check_possible(self, scenario: Scenario) -> None:
        """Refuse a scenario in which one of these cannot be measured."""
        if self.rare:
            scenario.require(Ability.ESTIMATES)
        if self.union_bound and scenario.receiver.algorithm.has_genie:
            raise InputError(
                "The union bound is no floor for the genie decoder; use scl, or drop it."
            )
        if self.ber or self.false_alarms:
            check_has_kinds(scenario)


@dataclass(frozen=True)
class CurvePlan:
    """One curve that is to be measured: a code under one receiver, at each level."""

    name: str
    source: Source
    scenarios: tuple[Scenario, ...]
    baseline: str  # the name of the curve that its gain is over


@dataclass(frozen=True)
class EvaluationRequest:
    """All that decides the measured points."""

    plans: tuple[CurvePlan, ...]
    axis: str  # the argument that gave the levels: "ebn0_db", "esn0_db" or "probability"
    levels: tuple[float, ...]  # the noisiest first
    stop: StopRule
    seed: int
    wanted: Measurements

    def __post_init__(self) -> None:
        for scenario in self._first_scenarios:
            self.wanted.check_possible(scenario)

    @property
    def _first_scenarios(self) -> list[Scenario]:
        return [plan.scenarios[0] for plan in self.plans]

    @functools.cached_property
    def _receivers(self) -> list[Receiver]:
        return list(dict.fromkeys(scenario.receiver for scenario in self._first_scenarios))

    def wants_kinds_of_error(self, scenario: Scenario) -> bool:
        """Return whether a count should also tell wrong bits and undetected errors.

        Thresholds and estimates report undetected errors, so the counts beside them do too.
        """
        has_threshold = any(receiver.min_confidence for receiver in self._receivers)
        detects = any(each.receiver.detects_errors(each.crc) for each in self._first_scenarios)
        is_reported = has_threshold or (self.wanted.rare and detects)
        return self.wanted.ber or (is_reported and not scenario.receiver.is_genie)

    def settings(self) -> dict[str, Any]:
        """Return the receivers, the channel, the stop rule and the seed, as reports hold them."""
        settings: dict[str, Any] = {}
        for name in SHORTHAND:
            values = list(dict.fromkeys(getattr(each, name) for each in self._receivers))
            settings[name] = values if len(values) > 1 else values[0]
        settings["channel"] = self._first_scenarios[0].channel
        if any(receiver.extras() for receiver in self._receivers):
            settings["receivers"] = [receiver.to_dict() for receiver in self._receivers]
        settings |= vars(self.stop) | {"seed": self.seed}
        if self.wanted.rare:
            settings |= {"rare": True, "effort": self.wanted.effort}
        if self.wanted.ber:
            settings["ber"] = True
        return settings

    def identity(self) -> dict[str, Any]:
        """Return what a folder knows this run by."""
        sources = {plan.source.name: plan.source for plan in self.plans}
        codes = [[name, each.method, each.code.to_dict()] for name, each in sources.items()]
        return self.settings() | {self.axis: list(self.levels), "codes": codes}


def plan_curves(
    sources: list[Source],
    receivers: dict[str, list[Receiver]],
    links: list[dict[str, Any]],
    baseline: str | None,
) -> tuple[str, tuple[CurvePlan, ...]]:
    """Return the baseline's name, and a curve for each code under each of its `receivers`.

    `links` has the arguments for the channel at each level. A code that is the baseline serves
    under each receiver that it has, and otherwise with its first curve. A lone code is compared
    with its own first curve.
    """
    everyones = [each for own in receivers.values() for each in own]
    varied = [name for name in vars(everyones[0]) if len({vars(r)[name] for r in everyones}) > 1]

    def title(code_name: str, receiver: Receiver) -> str:
        return ", ".join([code_name, *map(receiver.phrase, varied)])

    curves = {
        title(source.name, receiver): (source, receiver)
        for source in sources
        for receiver in receivers[source.name]
    }
    usual = next((source for source in sources if source.is_standard), sources[0]).name
    chosen = checks.choice("baseline", baseline or usual, dict.fromkeys([*receivers, *curves]))
    if chosen in receivers and len(receivers) == 1:
        chosen = next(iter(curves))

    def baseline_under(receiver: Receiver) -> str:
        if chosen in curves:
            return chosen
        return title(chosen, receiver if receiver in receivers[chosen] else receivers[chosen][0])

    plans = []
    for name, (source, receiver) in curves.items():
        scenarios = tuple(Scenario.of(source.code, receiver=receiver, **link) for link in links)
        plans.append(CurvePlan(name, source, scenarios, baseline_under(receiver)))
    return chosen, tuple(plans)
