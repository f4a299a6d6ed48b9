"""The codes that rules give without any frame."""

from dataclasses import replace

from polar_agents.policy.learned import LEARNED, shipped_policy
from polar_gym import PolarCode, Scenario
from polar_gym.codes.constructions.standards import quick_standards, standard_code, top_code
from polar_gym.envs.observations import priors

ROW_WEIGHT_FACTORS = {"rank": 0.0, "rank-weight": 0.5}
# A channel that fades needs a higher SNR than the Gaussian one that a rule takes it for.
_FADING_LOSS_DB = 3.0
_LEARNED_OFFSETS_DB = (0.0, -1.5, -3.0)


def ranked_code(scenario: Scenario, row_weight_factor: float) -> PolarCode:
    """Return the code of the best bits, by their rank plus a multiple of their log row weight.

    Those two are the last numbers of the "features" observation.
    """
    return top_code(scenario, priors(scenario) @ [row_weight_factor, 1.0])


def frameless_codes(scenario: Scenario) -> dict[PolarCode, str]:
    """Return the rules' distinct codes over a wide range of design SNRs, each with a name."""
    modelled = scenario.modelled()
    named = {name: ranked_code(modelled, factor) for name, factor in ROW_WEIGHT_FACTORS.items()}
    named["5g"] = standard_code("5g", modelled)
    on_rayleigh = replace(modelled, channel="rayleigh")
    named["gaussian for Rayleigh fading"] = standard_code("gaussian", on_rayleigh)
    for offset in _LEARNED_OFFSETS_DB:
        designed_for = modelled.at(modelled.level_db + offset)
        named[f"{LEARNED} at {designed_for.level_db:.3g} dB"] = shipped_policy().plan(designed_for)
    return quick_standards(modelled.at(modelled.level_db - _FADING_LOSS_DB), beside=named)
