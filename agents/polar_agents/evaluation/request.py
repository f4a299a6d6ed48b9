"""What `evaluate` is asked for, once its arguments are checked."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from polar_agents.evaluation.links import Links
from polar_agents.evaluation.receivers import pair_with_receivers
from polar_agents.evaluation.sources import Source
from polar_agents.learners.plugins import calls_python, check_can_run, has_plugin_decoder
from polar_gym import InputError, PolarCode, Receiver, Scenario, checks
from polar_gym.abilities import Ability
from polar_gym.codes.weights import check_has_union_bound
from polar_gym.receiver import SHORTHAND
from polar_gym.simulation.error_kinds import check_has_kinds
from polar_gym.simulation.rare import check_effort
from polar_gym.simulation.sampler import StopRule

CHANNEL_TRIALS = "channel_trials"  # in the identity of a run on a user's function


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
            require_estimates(scenario)
        if self.union_bound:
            check_has_union_bound(scenario)
        if self.false_alarms:  # a channel that has no frames without a signal refuses this one
            scenario.noise.llrs_without_signal((1, scenario.length), np.random.default_rng(0))
        if self.union_bound and scenario.receiver.algorithm.has_genie:
            raise InputError(
                "The union bound does not apply to the genie decoder; use scl as the decoder, or "
                f"leave out {checks.option('union_bound')}."
            )
        if self.ber or self.false_alarms:
            check_has_kinds(scenario)


def require_estimates(scenario: Scenario) -> None:
    """Refuse `rare` in a scenario whose rare errors cannot be estimated."""
    if reason := scenario.obstacle(Ability.ESTIMATES):
        raise InputError(f"{reason} Leave out {checks.option('rare')}.")


@dataclass(frozen=True)
class CurvePlan:
    """One curve that is to be measured: a code under one receiver, at each level."""

    name: str
    source: Source
    scenarios: tuple[Scenario, ...]
    baseline: str  # the name of the curve that its gain is over
    # For each of the `scenarios` that holds a recording's second half, the one with its first
    first_halves: dict[Scenario, Scenario]
    _codes: dict[Scenario, PolarCode] = field(default_factory=dict)

    def code_for(self, scenario: Scenario) -> PolarCode:
        """Return the code to measure in one of the `scenarios`, made without that one's frames."""
        if scenario not in self._codes:
            self._codes[scenario] = self.source.code_for(self.first_halves.get(scenario, scenario))
        return self._codes[scenario]

    def check_can_run(self) -> None:
        """Refuse a channel or a decoder that is only named, or a decoder that rejects a code."""
        for scenario in filter(calls_python, self.scenarios):
            code = self.code_for(scenario) if has_plugin_decoder(scenario) else None
            try:
                check_can_run(scenario, code)
            except InputError as error:
                raise type(error)(f"{self.name} cannot be measured. {error}") from error.__cause__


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
        for plan in self.plans:
            plan.check_can_run()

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
            by_value = {getattr(each, name): each.to_dict()[name] for each in self._receivers}
            settings[name] = _one_or_all(list(by_value.values()))
        by_channel: dict[Any, Any] = {}
        for scenario in self.plans[0].scenarios:
            by_channel.setdefault(scenario.channel, scenario.noise.record())
        settings["channel"] = _one_or_all(list(by_channel.values()))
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
        identity = self.settings() | {self.axis: list(self.levels), "codes": codes}
        channel = identity["channel"]
        if isinstance(channel, dict) and "behaviour" in channel:
            # A function is tried at each level, and a later run may add levels.
            identity["channel"] = channel | {"behaviour": None}
            identity[CHANNEL_TRIALS] = [each.noise.record() for each in self.plans[0].scenarios]
        return identity


def _one_or_all(values: list[Any]) -> Any:
    """Return the list, or its only entry."""
    return values if len(values) > 1 else values[0]


def plan_curves(
    sources: list[Source],
    receivers: dict[str, list[Receiver]],
    links: Links,
    held_out: Sequence[bool],
    baseline: str | None,
) -> tuple[str, tuple[CurvePlan, ...]]:
    """Return the baseline's name, and a curve for each code under each of its `receivers`.

    `held_out` marks the points that use only the second half of their recording.
    """
    by_name = {source.name: source for source in sources}
    usual = next((source for source in sources if source.is_standard), sources[0]).name
    chosen, pairings = pair_with_receivers(receivers, baseline or usual)
    plans = []
    for each in pairings:
        source = by_name[each.code_name]
        scenarios, first_halves = _scenarios(source.code, each.receiver, links, held_out)
        plans.append(CurvePlan(each.name, source, scenarios, each.baseline, first_halves))
    return chosen, tuple(plans)


def _scenarios(
    code: PolarCode, receiver: Receiver, links: Links, held_out: Sequence[bool]
) -> tuple[tuple[Scenario, ...], dict[Scenario, Scenario]]:
    """Return a curve's scenario at each point, and the first halves of those that are split."""
    receiver = receiver.checked_on(lambda: code)
    scenarios = []
    first_halves = {}
    for link, is_held_out in zip(links.arguments(), held_out, strict=True):
        scenario = Scenario.of(code, receiver=receiver, **link)
        if is_held_out:
            first, scenario = scenario.split()
            first_halves[scenario] = first
        scenarios.append(scenario)
    return tuple(scenarios), first_halves
