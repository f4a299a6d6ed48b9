"""The standard codes beside which `train` and `bench` test a learned code."""

import contextlib
import functools
import itertools

import numpy as np

from polar_agents.learners.halving import best_code
from polar_agents.learners.plugins import frame_operations, has_plugin_decoder
from polar_gym import InputError, PolarCode, Scenario, nr_code
from polar_gym.channel.levels import MAX_DB
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.codes.constructions.standards import baselines, standard_code, top_bits
from polar_gym.codes.links import UPLINK
from polar_gym.codes.modulation import MODULATIONS
from polar_gym.decoding.decoder import frame_decoder
from polar_gym.envs.descriptions import log_reliabilities, log_row_weights
from polar_gym.simd.notices import say_once
from polar_gym.simulation.counting import count_errors
from polar_gym.simulation.sampler import Sampler, StopRule
from polar_gym.simulation.workers import Pool, open_pool

BEST_STANDARD = "best standard"  # the first baseline under a modulation, chosen by simulation
_TITLES = {
    "5g": "the 5G construction",
    "tal-vardy": "the Tal-Vardy construction",
    "gaussian": "the Gaussian construction",
    "reed-muller": "the Reed-Muller construction",
    BEST_STANDARD: "the best standard construction",
}
_FOR_THE_CHANNEL = "gaussian"  # unlike the usual baselines, it follows the gain of each sent bit
_DESIGN_OFFSETS_DB = (0, 1, 2, 3, 4, -1, -2)
# A bit's score is its log reliability, plus these multiples of its log2 row weight and its level.
_ROW_WEIGHT_FACTORS = (0, 0.05, 0.1, 0.2, 0.3, 0.5)
_LEVEL_FACTORS = (0, -0.1, -0.2, -0.4, 0.1)
_SAMPLED_FRAMES = 20_000
_PILOT_ERRORS = 30
_RACE_ERRORS_PER_CODE = 300  # on average; the finalists get far more
_MOST_RACE_OPERATIONS = 2**35  # which take some seconds
_RACE_SEED = 0  # so that every run meets the same baseline


def baseline_title(name: str) -> str:
    """Return what sentences and figures call the baseline of this name."""
    return _TITLES.get(name, name)


def decodable_baselines(training: Scenario, workers: int | None = 1) -> dict[str, PolarCode]:
    """Return the baselines by name, without those that the scenario's decoder refuses.

    Where the positions of a channel differ, one is made for them. On a recording, `training` is the
    half that the test does not use. Under a modulation, `workers` threads choose them by
    simulation.
    """
    if training.modulation:
        return dict(_modulated_baselines(training, workers))
    modelled = training.modelled()
    codes = baselines(modelled)
    if training.noise.is_positional:
        codes[_FOR_THE_CHANNEL] = standard_code(_FOR_THE_CHANNEL, modelled)

    refusals = {name: why for name, code in codes.items() if (why := _refusal(code, training))}
    for name, refusal in refusals.items():
        if len(refusals) == len(codes):
            raise InputError(f"The decoder refuses every baseline. For {name}: {refusal}")
        say_once(f"The baseline {name} is left out. {refusal}")
    return {name: code for name, code in codes.items() if name not in refusals}


def _refusal(code: PolarCode, scenario: Scenario) -> InputError | None:
    """Return the error with which the scenario's decoder refuses the code, if it does."""
    if has_plugin_decoder(scenario):
        try:
            frame_decoder(code, scenario.receiver)
        except InputError as error:
            return error
    return None


@functools.lru_cache(maxsize=16)  # a benchmark asks again for each of its runs
def _modulated_baselines(scenario: Scenario, workers: int | None) -> dict[str, PolarCode]:
    """Return the best standard set of this shape, Tal and Vardy's, and 5G's best uplink code."""
    usual = baselines(scenario)
    sampled = standard_code("monte-carlo", scenario, frames=_SAMPLED_FRAMES)
    standards = [*usual.values(), sampled, *_tuned_sets(scenario)]
    with open_pool(workers) as pool:
        best = _winner(standards, scenario, pool)
        uplink = _winner(_uplink_codes(scenario), scenario, pool)
    if best is None:
        refusal = _refusal(standards[0], scenario)
        raise InputError(f"The decoder refuses every baseline. {refusal}")
    codes = {BEST_STANDARD: best}
    if not _refusal(usual["tal-vardy"], scenario):
        codes["tal-vardy"] = usual["tal-vardy"]
    if uplink:
        codes[f"5g-uplink on {uplink.modulation_title}"] = uplink
    return codes


def _tuned_sets(scenario: Scenario) -> list[PolarCode]:
    """Return sets from the Gaussian one towards Reed-Muller's, for a range of design SNRs.

    They also differ in how the levels of a multilevel code share the bits.
    """
    log_weights = log_row_weights(scenario, scenario.level_matching)
    levels = np.arange(scenario.n) // scenario.level_size
    bonuses = [
        weight_factor * log_weights + level_factor * levels
        for weight_factor, level_factor in itertools.product(_ROW_WEIGHT_FACTORS, _LEVEL_FACTORS)
    ]
    codes = []
    masks: list[np.ndarray] = []
    for offset_db in _DESIGN_OFFSETS_DB:
        designed_for = scenario.at(max(-MAX_DB, min(MAX_DB, scenario.level_db + offset_db)))
        codes.append(standard_code("rm-polar", designed_for))
        masks.extend(top_bits(scenario, log_reliabilities(designed_for) + np.array(bonuses)))
    distinct = np.unique(masks, axis=0)
    return codes + [scenario.code(np.flatnonzero(mask).tolist()) for mask in distinct]


def _uplink_codes(scenario: Scenario) -> list[PolarCode]:
    """Return 5G's code of this payload in these symbols, on each modulation where there is one.

    A genie would make it pay for a CRC that the scenario's own code need not have.
    """
    if scenario.receiver.is_genie:
        return []
    payload, symbols = scenario.payload_bits, scenario.symbols
    codes = []
    for modulation in MODULATIONS:
        with contextlib.suppress(InputError):
            codes.append(nr_code(UPLINK, payload, modulation=modulation, symbols=symbols))
    return codes


def _winner(candidates: list[PolarCode], scenario: Scenario, pool: Pool) -> PolarCode | None:
    """Return the best of the candidates that the decoder takes, or None if it takes none."""
    codes = [code for code in dict.fromkeys(candidates) if not _refusal(code, scenario)]
    if len(codes) < 2:
        return codes[0] if codes else None
    # A pilot finds how many frames give the best of them some errors, and so scales the race.
    scale = len(codes) * _RACE_ERRORS_PER_CODE // _PILOT_ERRORS
    affordable = max(1, _MOST_RACE_OPERATIONS // (scale * frame_operations(scenario)))
    sampler = Sampler(StopRule(_PILOT_ERRORS, affordable), pool)
    key = noise_key(_RACE_SEED, Stream.SEARCH)
    pilot_frames = max(count_errors(sampler, code, scenario, key).frames for code in codes)
    return best_code(codes, scenario, scale * pilot_frames, _RACE_SEED, pool)
