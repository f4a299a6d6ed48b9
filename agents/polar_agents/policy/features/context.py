"""The inputs that describe the scenario, and so are the same for every bit and path."""

import math

from polar_agents.policy.window import Window
from polar_gym.codes.crc import crc_bits


def scenario_inputs(window: Window) -> dict[str, float]:
    """Return those inputs for the window's scenario, by their names in `table.py`."""
    scenario = window.scenario
    list_size = scenario.list_size
    has_genie = scenario.receiver.algorithm.has_genie
    useful_crc_bits = crc_bits(scenario.crc) if list_size > 1 else 0
    crc_protection = math.tanh(useful_crc_bits / math.log2(2 * list_size))
    taps = scenario.precoder.removeprefix("pac:") if isinstance(scenario.precoder, str) else ""
    return {
        "list_size": math.log2(list_size) / 3,
        "inverse_list_size": 1 / list_size,
        "crc_long": math.tanh(useful_crc_bits / 8),
        "crc_short": math.tanh(useful_crc_bits / 3),
        "has_genie": has_genie,
        "pac_length": math.tanh(len(taps) / 6),
        "is_pac": bool(taps),
        "has_fading": scenario.noise.has_fading,
        "rate": scenario.k / scenario.length,
        "mother_length": math.tanh(math.log2(scenario.n / 64) / 3),
        "boundary_distance": min(window.boundary, 8) / 3,
        "sent_share": math.tanh(2 * math.log(scenario.length / scenario.n)),
        "is_shortened": "shorten" in str(scenario.rate_matching),
        "is_punctured": "puncture" in str(scenario.rate_matching),
        "list_protection": 1 if has_genie else crc_protection,
    }
