"""The scenario that the policy plans for. It knows only BPSK, on channels that have formulas."""

from dataclasses import replace

from polar_gym import InputError, Scenario


def why_no_plan(scenario: Scenario) -> str | None:
    """Return why the policy has no code for this scenario, or None if it has one."""
    if scenario.levels == 1:
        return None
    return (
        f"the learned policy handles codes with one level, but {scenario.modulation_title} "
        f"has {scenario.levels}; use the scheme bicm, the construction gaussian, or design."
    )


def binary_model(scenario: Scenario) -> Scenario:
    """Return the `modelled` scenario, with a modulation's bits as BPSK of the same capacities."""
    if reason := why_no_plan(scenario):
        raise InputError(f"There is no learned code: {reason}")
    if not scenario.modulation:
        return scenario.modelled()
    noise = scenario.model_noise  # which has the interleaver in it
    level_db = noise.level_db(scenario.rate)
    return replace(
        scenario, modulation=None, scheme=None, interleaver=None, channel=noise, ebn0_db=level_db
    )
