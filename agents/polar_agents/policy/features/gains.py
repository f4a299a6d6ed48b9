"""The further inputs of a model that follows a profile's gains: `GAIN_INPUTS` in the table."""

import numpy as np

from polar_agents.policy.energies import (
    code_bit_energies,
    distances_of,
    log_ratios,
    log_word_gains,
    word_bit_energies,
)
from polar_agents.policy.features.bits import BitFacts, extra_log_weights, log_chances
from polar_agents.policy.features.error_terms import log_shares, log_union_bound
from polar_agents.policy.features.table import LOG_UNIT, Named, Stack
from polar_agents.policy.features.weak_words import shifts_of
from polar_agents.policy.paths import InformationBits
from polar_agents.policy.window import Window
from polar_gym import Scenario
from polar_gym.channel.models import Awgn
from polar_gym.codes.constructions.estimates import bit_distances, symbol_distance

_MILD_SHARPNESS = 0.4
_HARSH_SHARPNESS = 4.0


class GainInputs:
    """Those inputs, for the paths through one window."""

    def __init__(self, window: Window, facts: BitFacts) -> None:
        self._log_weights = window.log_effective_weights[window.bits].astype(np.float32)
        fixed = _word_inputs(window, facts) | _shift_inputs(window)
        for name, value in _profile_inputs(window.scenario).items():
            fixed[name] = np.full(len(window.bits), value)
        self._fixed = Stack(fixed)

    def of(self, paths: np.ndarray, bits: InformationBits, others: Named) -> Named:
        """Return them with a value for each of the paths' `bits`, given the `others` of those."""
        inputs = self._fixed.named(self._fixed.array.take(bits.places, axis=1))
        log_errors = log_union_bound(
            LOG_UNIT * inputs["log_pairwise_error_shifted"], LOG_UNIT * others["log_words_expected"]
        )
        inputs["log_word_error_shifted"] = log_errors / LOG_UNIT
        inputs["log_word_error_shifted_share"] = log_shares(log_errors, bits)[1] / LOG_UNIT
        inputs["extra_effective_weight"] = extra_log_weights(self._log_weights, paths, bits) / 2
        return inputs


def _word_inputs(window: Window, facts: BitFacts) -> Named:
    """Return what the gains change for each bit of the window, and for its words."""
    scenario, bits = window.scenario, window.bits
    (even_distance,) = symbol_distance(scenario.model_noise)
    even_distances = bit_distances(scenario.n, Awgn(1 / even_distance), scenario.rate_matching)
    even_word_distances = even_distance * np.sqrt(2**facts.log_weights)
    return {
        "word_gain": (window.log_effective_weights - window.log_weights)[bits],
        "word_gain_mild": log_word_gains(scenario, _MILD_SHARPNESS)[bits],
        "word_gain_harsh": log_word_gains(scenario, _HARSH_SHARPNESS)[bits] / 2,
        "distance_gain": (facts.distances - even_distances[bits]).clip(-4, 4) / 2,
        "log_pairwise_error_even": log_chances(even_word_distances) / LOG_UNIT,
    }


def _shift_inputs(window: Window) -> Named:
    """Return the inputs that describe the shifts of each bit's row."""
    bit_energies = word_bit_energies(window.scenario)
    even_bit_energies = word_bit_energies(window.scenario, follows_gains=False)
    counts, log_totals, lowest, lowest_even = np.zeros((4, len(window.bits)))
    for place, bit in enumerate(window.bits.tolist()):
        _, energies = shifts_of(bit, bit_energies)
        _, even_energies = shifts_of(bit, even_bit_energies)
        counts[place] = len(energies)
        log_totals[place] = np.logaddexp.reduce(log_chances(distances_of(energies)), dtype=float)
        lowest[place] = energies.min()
        lowest_even[place] = even_energies.min()
    return {
        "log_shift_error": log_totals / LOG_UNIT,
        "log_pairwise_error_shifted": (log_totals - np.log(counts)) / LOG_UNIT,
        "shift_distance": distances_of(lowest).clip(max=12) / 4,
        "shift_gain": log_ratios(lowest, lowest_even) / 2,
    }


def _profile_inputs(scenario: Scenario) -> dict[str, float]:
    """Return the inputs that describe the profile as a whole."""
    amplitudes = np.sqrt(code_bit_energies(scenario)[scenario.usable])
    amplitudes /= np.sqrt(np.mean(amplitudes**2))
    steps = np.diff(amplitudes, append=amplitudes[0])
    return {"gain_spread": 2 * amplitudes.std(), "gain_roughness": 2 * np.abs(steps).mean()}
