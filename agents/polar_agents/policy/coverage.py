"""What kinds of scenario a policy has met, so that it can say when it is asked for another."""

from collections.abc import Iterable
from typing import Any

from polar_gym import Scenario
from polar_gym.codes.crc import crc_bits

Coverage = dict[str, list[Any]]  # the least and the most of a number, or all the words


def _traits(scenario: Scenario) -> dict[str, Any]:
    precoder = scenario.precoder
    return {
        "n": scenario.n,
        "k": scenario.k,
        "list size": scenario.list_size,
        "k / length": round(scenario.k / scenario.length, 2),
        "length / n": round(scenario.length / scenario.n, 2),
        "CRC bits": crc_bits(scenario.crc),
        "precoder": precoder if isinstance(precoder, str) else "a table" if precoder else "none",
        "rate matching": str(scenario.rate_matching or "none"),
        "decoder": ", ".join([scenario.decoder, *scenario.receiver.extras()]),
        "channel": scenario.channel,
    }


def coverage_of(scenarios: Iterable[Scenario], earlier: Coverage | None = None) -> Coverage:
    met = {name: [*values] for name, values in (earlier or {}).items()}
    for scenario in scenarios:
        for name, value in _traits(scenario).items():
            met.setdefault(name, []).append(value)
    return {
        name: sorted({*values}) if isinstance(values[0], str) else [min(values), max(values)]
        for name, values in met.items()
    }


def beyond(coverage: Coverage, scenario: Scenario) -> list[str]:
    """A phrase for each trait that lies outside."""
    phrases = []
    for name, value in _traits(scenario).items():
        met = coverage[name]
        if isinstance(value, str):
            phrases += [f"{name} is {value}, not {' or '.join(met)}"] * (value not in met)
        elif not met[0] <= value <= met[1]:
            span = " to ".join(f"{end:,}" for end in dict.fromkeys(met))
            phrases.append(f"{name} is {value:,}, not {span}")
    return phrases
