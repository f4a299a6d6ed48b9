"""Designs codes for single sizes, which show what nesting costs."""

import math
from functools import partial
from typing import Any

from polar_agents.output.execution import Execution
from polar_agents.search.budget import Allowance, Budget
from polar_agents.search.design import design
from polar_agents.sequences.final_test import Case
from polar_gym import PolarCode, ReliabilitySequence, Scenario
from polar_gym.channel.noise import Stream
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.shape import Shape

# A smaller design would find little, and so understate the cost.
_LEAST_BUDGET = {"seconds": 4, "frames": 1_000_000}
_MOST_SIZES = 12


def codes_alone(
    sequence: ReliabilitySequence, cases: list[Case], allowance: Allowance, execution: Execution
) -> dict[Case, PolarCode]:
    """Return `design`'s code for as many of the first fitted cases as the allowance pays for."""
    budget = allowance.budget
    amount = max(allowance.end - budget.position(), 0) * budget.limit.amount
    count = min(math.floor(amount / _LEAST_BUDGET[budget.limit.unit]), _MOST_SIZES)
    chosen = [case for case in cases if case.is_fitted][:count]
    codes = {}
    for case in chosen:
        options = {"workers": execution.workers, "client": execution.client}
        options[budget.limit.unit] = math.floor(amount / len(chosen))
        options["seed"] = abs(budget.new_key(Stream.SEARCH))
        start = standard_code(sequence, case.scenario)
        search = partial(_designed_set, case.scenario, start, options, budget)
        codes[case] = case.scenario.code(budget.remember(["alone", start.info_set], search))
    return codes


def _designed_set(
    scenario: Scenario, start: PolarCode, options: dict[str, Any], budget: Budget
) -> list[int]:
    """Return the best information set that `design` finds, with every other part fixed."""
    size: dict[str, Any] = {"crc": "none", "precoder": "none", "interleaver": "none"}
    size |= {name: part for name, part in vars(Shape.of(scenario)).items() if part}
    if scenario.modulation:
        size["shaping"] = 0
    result = design(
        **size,
        **scenario.level,
        receiver=scenario.receiver,
        channel=scenario.channel,
        start=start,
        progress=lambda _: budget.report(),
        **options,
    )
    budget.spend(result.frames_used)
    return list(result.code.info_set)
