"""Keeps the frames of a recording that a code was fitted to out of that code's measurement."""

import logging
from collections.abc import Sequence

from polar_agents.evaluation.links import Links
from polar_agents.evaluation.sources import Source
from polar_agents.output.tables import printable
from polar_gym.channel.models.recording import Recording

_SPLITTING_COMMANDS = ("design", "train")  # these fit a code to a recording's first half alone
logger = logging.getLogger("polar_gym")


def held_out_points(sources: Sequence[Source], links: Links) -> list[bool]:
    """Return for each point whether all codes are measured on its recording's second half alone.

    The user is told where that is so, and of any code that may still have met the test's frames.
    """
    held_out = [
        isinstance(channel, Recording) and _needs_second_half(sources, channel)
        for channel in links.channels
    ]
    is_measured_whole = isinstance(links.channels[0], Recording) and not all(held_out)
    unknown = [source.name for source in sources if source.is_object]
    if is_measured_whole and unknown:
        logger.warning(
            f"A PolarCode does not say how it was made. If {_listed(unknown)} was designed or "
            "trained on a recording that is measured here, give the run's folder in its place, or "
            "measure on recording.split()[1]."
        )
    return held_out


def _needs_second_half(sources: Sequence[Source], recording: Recording) -> bool:
    """Return whether some code is fitted to the recording's first half, and say so."""
    constructed = [source.name for source in sources if source.design]
    if not constructed and not any(source.origin.recording for source in sources):
        return False
    first, second = recording.split()
    on_first_half = []
    on_second_half = []
    for source in sources:
        command, digest = source.origin
        if digest == first.digest or (
            digest == recording.digest and command in _SPLITTING_COMMANDS
        ):
            on_first_half.append(source.name)
        elif digest in (recording.digest, second.digest):
            on_second_half.append(source.name)
    where = f"the recording at Es/N0 {recording.esn0_db:g} dB"
    if on_second_half:
        logger.warning(
            f"{_listed(on_second_half)} was made with frames of {where} that are also used to "
            "measure it, so its FER here may be too low; measure it on another recording."
        )
    fitted = on_first_half + constructed
    if fitted:
        logger.warning(
            f"The first half of {where} is used to make {_listed(fitted)}, so for a fair test all "
            f"the codes are measured on its second half, which has {second.frames:,} frames."
        )
    return bool(fitted)


def _listed(names: Sequence[str]) -> str:
    """Return codes' names for a message."""
    return printable(", ".join(names))
