"""QPSK on AWGN is BPSK at the same Eb/N0, for which simulations have shortcuts.

The two bits of a symbol meet independent noise in its two real dimensions, and both demappers give
them the LLRs of BPSK. Only Es/N0 differs, by 3.01 dB. In fading the two bits share one gain, so
there the two are not alike.
"""

from dataclasses import replace

from polar_gym.codes.code import PolarCode
from polar_gym.codes.scenario import Scenario


def binary_equivalent(scenario: Scenario) -> Scenario:
    """Return the scenario without its modulation if that changes no error rate, or else itself."""
    constellation = scenario.constellation
    has_gains = scenario.noise.has_fading or scenario.noise.is_positional
    if constellation is None or constellation.digits > 1 or has_gains:
        return scenario
    return replace(scenario, modulation=None, scheme=None)


def modulated_like(code: PolarCode, scenario: Scenario) -> PolarCode:
    """Return the code on the scenario's modulation, or without one if the scenario has none."""
    if code.modulation == scenario.modulation:
        return code
    return replace(code, modulation=scenario.modulation, scheme=scenario.scheme)
