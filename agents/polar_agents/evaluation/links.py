"""Settles the channel and the noise level at each point of a curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from polar_agents.evaluation.axes import axis_and_levels
from polar_gym import InputError, checks
from polar_gym.channel.models import Channel, channel_model
from polar_gym.channel.models.recording import Recording

_MOST_CAPTURES = 200


@dataclass(frozen=True)
class Links:
    """The channel and the level of each point, the noisiest first.

    The channels are all one, unless they are several captures.
    """

    axis: str  # the argument that gives a level: "ebn0_db", "esn0_db" or "probability"
    levels: tuple[float, ...]
    channels: tuple[Channel, ...]

    @classmethod
    def of(cls, channel: Any, stated: dict[str, Any]) -> "Links":
        """Return the points for a caller's channel or list of recordings, and `stated` levels."""
        given = [channel]
        if isinstance(channel, list | tuple):
            given = checks.one_or_many("channel", channel, _MOST_CAPTURES)
        models = [channel_model(each) for each in given]
        captures = [each for each in models if isinstance(each, Recording)]
        if len(models) != 1:
            _check_is_curve(captures, len(models), stated)
        if captures and not stated:
            captures.sort(key=lambda each: each.esn0_db)
            return cls("esn0_db", tuple(each.esn0_db for each in captures), tuple(captures))
        (model,) = models
        axis, levels = axis_and_levels(model, stated)
        if len(levels) > 1:
            model.check_level_can_change()
        return cls(axis, tuple(levels), (model,) * len(levels))

    def arguments(self) -> list[dict[str, Any]]:
        """Return each point's channel and level, as the keyword arguments of a `Scenario`."""
        pairs = zip(self.channels, self.levels, strict=True)
        return [{"channel": channel, self.axis: level} for channel, level in pairs]


def _check_is_curve(captures: Sequence[Recording], channels: int, stated: dict[str, Any]) -> None:
    """Refuse a list of so many `channels`, unless they are all `captures`, at different levels."""
    if not captures or len(captures) < channels:
        raise InputError(
            "A list of channels must hold recordings, one for each point of a curve; evaluate "
            "other channels one at a time."
        )
    if stated:
        raise InputError(
            f"Each recording has its own SNR; leave out {', '.join(stated)}, and give each "
            "Recorded its esn0_db."
        )
    levels = [each.esn0_db for each in captures]
    if shared := [level for level in levels if levels.count(level) > 1]:
        raise InputError(
            f"Two recordings have an Es/N0 of {shared[0]:g} dB; join their frames into one, or "
            "give each its own esn0_db."
        )
