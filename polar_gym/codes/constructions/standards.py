"""The standard codes that results are compared with, and that the search starts from."""

from typing import Any

import numpy as np

from polar_gym.channel.levels import MAX_DB
from polar_gym.codes.code import PolarCode
from polar_gym.codes.constructions import needs_noise_level, order_for
from polar_gym.codes.constructions.fixed import NR5G_MAX_LENGTH, row_weights
from polar_gym.codes.scenario import Scenario
from polar_gym.codes.shape import Shape

_DESIGN_OFFSETS_DB = (0, 0.5, 1, -0.5, 1.5, 2, -1, 2.5, 3, 3.5, 4, -2, 5, 6, 7, 8, 10)


def standard_order(
    method: Any, scenario: Scenario, offset_db: float = 0, **options: Any
) -> np.ndarray:
    """The usable bits, worst first, as `method` ranks them at the level plus `offset_db`."""
    design = scenario.modelled() if needs_noise_level(method) else scenario
    if offset_db and needs_noise_level(method):
        design = design.at(max(-MAX_DB, min(MAX_DB, scenario.level_db + offset_db)))
    order = order_for(method, Shape.of(scenario), design.noise, design.level, options)
    return order[-np.count_nonzero(scenario.usable) :]


def standard_code(
    method: Any, scenario: Scenario, offset_db: float = 0, **options: Any
) -> PolarCode:
    order = standard_order(method, scenario, offset_db, **options)
    return scenario.code(order[-scenario.k :].tolist())


def top_bits(scenario: Scenario, scores: np.ndarray) -> np.ndarray:
    """True at the k usable bits that score highest, along the last axis. Later bits win ties."""
    ranks = np.where(scenario.usable, scores, -np.inf).argsort(kind="stable").argsort()
    return ranks >= scenario.n - scenario.k


def top_code(scenario: Scenario, scores: np.ndarray) -> PolarCode:
    return scenario.code(np.flatnonzero(top_bits(scenario, scores)).tolist())


def baseline_methods(n: int) -> list[str]:
    """The 5G set where there is one, and Tal-Vardy. The first is *the* standard."""
    return ["5g", "tal-vardy"] if n <= NR5G_MAX_LENGTH else ["tal-vardy"]


def baselines(scenario: Scenario) -> dict[str, PolarCode]:
    """With the scenario's precoder, if it has one. The usual set for that is Reed-Muller's."""
    methods = baseline_methods(scenario.level_size) + ["reed-muller"] * bool(scenario.precoder)
    return {method: standard_code(method, scenario) for method in methods}


def tuned_standards(scenario: Scenario) -> dict[PolarCode, str]:
    """The distinct standard codes over a range of design levels, with a name for each."""
    scenario = scenario.modelled()
    return quick_standards(scenario, beside=baselines(scenario))


def quick_standards(scenario: Scenario, beside: dict[str, PolarCode]) -> dict[PolarCode, str]:
    """Return the codes `beside`, and those of `tuned_standards` that are no baselines.

    Those take no time to construct, unlike Tal and Vardy's.
    """
    named = list(beside.items())
    named += [(method, standard_code(method, scenario)) for method in ("beta", "reed-muller")]
    weights = _least_row_weights(scenario)
    for offset in _DESIGN_OFFSETS_DB:
        level = f"at {scenario.level_db + offset:.3g} dB"
        if scenario.noise.is_discrete:
            level = f"at {scenario.at(scenario.level_db + offset).level_name}"
        for method in ("gaussian", "bhattacharyya"):
            named.append((f"{method} {level}", standard_code(method, scenario, offset)))
        for weight in weights:
            code = standard_code("rm-polar", scenario, offset, min_weight=weight)
            named.append((f"rm-polar {level}, weight {weight}", code))
        if not weights:
            named.append((f"rm-polar {level}", standard_code("rm-polar", scenario, offset)))
    distinct: dict[PolarCode, str] = {}
    for name, code in named:
        distinct.setdefault(code, name)
    return distinct


def _least_row_weights(scenario: Scenario) -> tuple[int, ...]:
    """Return the floors for rm-polar that are worth trying. No one floor suits several levels."""
    if scenario.levels > 1:
        return ()
    heaviest = int(sorted(row_weights(scenario.n, scenario.rate_matching))[-scenario.k])
    return heaviest, max(1, heaviest // 2)
