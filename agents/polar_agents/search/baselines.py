"""The well-known codes that the final test measures beside those that the search found."""

import itertools
from dataclasses import replace

from polar_agents.search.shapes import Shapes
from polar_agents.search.trial import BEST_STANDARD, SEARCHED, UPLINK, USUAL
from polar_gym import InputError, PluginError, PolarCode, Receiver, Scenario, nr_code
from polar_gym.codes import precoders
from polar_gym.codes.constructions.standards import baselines, standard_code
from polar_gym.decoding.decoder import frame_decoder

_AHEAD_OF_THE_UPLINK = 2  # the searched code and its closest baseline


def with_baselines(
    found: dict[str, PolarCode], shapes: Shapes, level: Scenario
) -> dict[str, PolarCode]:
    """Return the named codes that the search found and the usual baselines, by importance.

    The standard sets are constructed for that level. They take the best standard code's CRC, but
    not its rate matching, so that the 5G set has the pattern that it is made for. Where the order
    of the bits matters, the search has found the standard sets, and only 5G's code is added. With a
    modulation, it has found them all.
    """
    if level.modulation:
        return found
    scenario = shapes.modelled(shapes.scenario, **level.level)
    if not (shapes.is_for_payload or shapes.is_positional):
        return found | baselines(scenario)
    codes = dict(itertools.islice(found.items(), _AHEAD_OF_THE_UPLINK))
    if uplink := _uplink_code(shapes.scenario):
        codes[UPLINK] = uplink
    if shapes.is_positional:
        return codes | found
    if pac := _usual_pac_code(scenario):
        codes[USUAL] = pac
    standard = found[BEST_STANDARD]
    plain = replace(scenario, k=standard.k, crc=standard.crc, precoder=None)
    return codes | found | baselines(plain)


def refusals(codes: dict[str, PolarCode], receiver: Receiver) -> dict[str, str]:
    """Return the reason for each named baseline that a plug-in decoder cannot be built for.

    It is an error if the decoder refuses the searched code, since the search prefers any other.
    """
    if receiver.algorithm.runs_on_list_kernel:
        return {}
    reasons = {}
    for name, code in codes.items():
        try:
            frame_decoder(code, receiver)
        except PluginError as error:
            if name == SEARCHED:
                raise
            reasons[name] = str(error).partition("\n")[0]
    return reasons


def _uplink_code(scenario: Scenario) -> PolarCode | None:
    """Return 5G's code for this length and payload, if the standard has one."""
    try:
        return nr_code("uplink", scenario.payload_bits, scenario.length)
    except InputError:
        return None


def _usual_pac_code(scenario: Scenario) -> PolarCode | None:
    """Return Reed-Muller's set under the usual polynomial, if the length allows that."""
    if scenario.n > precoders.MAX_LENGTH or scenario.rate_matching:
        return None
    return standard_code("reed-muller", replace(scenario, precoder=precoders.USUAL_PAC))
