"""The standard codes beside which `train` and `bench` test a learned code."""

from polar_agents.learners.plugins import has_plugin_decoder
from polar_gym import InputError, PolarCode, Scenario
from polar_gym.codes.constructions.standards import baselines, standard_code
from polar_gym.decoding.decoder import frame_decoder
from polar_gym.simd.notices import say_once

_FOR_THE_CHANNEL = "gaussian"  # unlike the usual baselines, it follows the gain of each sent bit


def decodable_baselines(training: Scenario) -> dict[str, PolarCode]:
    """Return the baselines by name, without those that the scenario's decoder refuses.

    Where the positions of a channel differ, one is made for them. On a recording, `training` is the
    half that the test does not use.
    """
    modelled = training.modelled()
    codes = baselines(modelled)
    if training.noise.is_positional:
        codes[_FOR_THE_CHANNEL] = standard_code(_FOR_THE_CHANNEL, modelled)
    if not has_plugin_decoder(training):
        return codes

    accepted = {}
    refusals = {}
    for name, code in codes.items():
        try:
            frame_decoder(code, training.receiver)
        except InputError as error:
            refusals[name] = error
        else:
            accepted[name] = code
    for name, refusal in refusals.items():
        if not accepted:
            raise InputError(f"There is no baseline that the decoder takes. For {name}: {refusal}")
        say_once(f"The baseline {name} is left out. {refusal}")
    return accepted
