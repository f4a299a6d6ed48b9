"""Records what kinds of scenario a policy has met, so that it can warn when asked for another."""

from collections.abc import Iterable
from typing import Any

from polar_gym import Profile, Scenario
from polar_gym.codes.crc import crc_bits

Coverage = dict[str, list[Any]]  # by trait: the lowest and the highest number, or every label


def coverage_of(scenarios: Iterable[Scenario], earlier: Coverage | None = None) -> Coverage:
    """Return the coverage that has these scenarios, and all that an `earlier` one had."""
    met = {name: list(values) for name, values in (earlier or {}).items()}
    for scenario in scenarios:
        for name, value in _traits(scenario).items():
            met.setdefault(name, []).append(value)
    return {
        name: sorted(set(values)) if isinstance(values[0], str) else [min(values), max(values)]
        for name, values in met.items()
    }


def is_on_profile(scenario: Scenario) -> bool:
    """Return whether the policy takes the scenario's channel for a profile of fixed gains."""
    return isinstance(scenario.modelled().noise, Profile)


def has_met(coverage: Coverage, on_profile: bool) -> bool:
    """Return whether the coverage has profiles, or else whether it has any other channel."""
    return any((channel == Profile.name) == on_profile for channel in coverage["channel"])


def uncovered_traits(coverage: Coverage, scenario: Scenario) -> list[str]:
    """Return a phrase for each trait of the scenario that lies outside the coverage."""
    phrases = []
    for name, value in _traits(scenario).items():
        met = coverage[name]
        if isinstance(value, str):
            labels = " or ".join(met)  # this also fails on a damaged file's numbers
            if value not in met:
                phrases.append(f"{name} is {value}, not {labels}")
        elif not met[0] <= value <= met[1]:
            span = " to ".join(f"{end:,}" for end in dict.fromkeys(met))
            phrases.append(f"{name} is {value:,}, not {span}")
    return phrases


def _traits(scenario: Scenario) -> dict[str, Any]:
    """Return the numbers and labels that a policy's file stores and that its warnings quote."""
    return {
        "n": scenario.n,
        "k": scenario.k,
        "list size": scenario.list_size,
        "k / length": round(scenario.k / scenario.length, 2),
        "length / n": round(scenario.length / scenario.n, 2),
        "CRC bits": crc_bits(scenario.crc),
        "precoder": _precoder_label(scenario),
        "rate matching": str(scenario.rate_matching or "none"),
        "decoder": ", ".join([scenario.receiver.algorithm.name, *scenario.receiver.extras()]),
        "channel": scenario.noise.name,
    }


def _precoder_label(scenario: Scenario) -> str:
    """Return a PAC precoder's name, or one label for all tables of parities."""
    if isinstance(scenario.precoder, str):
        return scenario.precoder
    return "a table" if scenario.precoder else "none"
