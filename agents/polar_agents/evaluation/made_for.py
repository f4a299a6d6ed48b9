"""Finds the receiver and the channel that a stored code was made for, in its file's notes."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from polar_agents.output.runs import CODE_FILE, DESIGN_REPORT
from polar_agents.output.tables import printable
from polar_gym import InputError, PolarCode, Receiver, checks
from polar_gym.channel.models import Channel, channel_model
from polar_gym.channel.models.recording import Recording
from polar_gym.codes.formats import CodeFile
from polar_gym.files import PathLike
from polar_gym.receiver import SHORTHAND
from polar_gym.receiver.decoders import decoder_of

_PHRASES = {  # for each property of a receiver: if it is set, and if not
    "list_size": ("L = {}", ""),
    "decoder": ("the {} decoder", ""),
    "fixed_point": ("fixed point {}", "floating point"),
    "min_confidence": ("rejecting frames below a confidence of {}", "no confidence threshold"),
    "demapper": ("{} demapping", "max-log demapping"),
}
# A trial's outcome depends on the code and the level, and a recording's level is only a label.
_CIRCUMSTANCES = {"behaviour", "esn0_db"}
logger = logging.getLogger("polar_gym")


class Origin(NamedTuple):
    """The command that made a stored code, and the digest of the recording that it used, if any."""

    command: str | None = None
    recording: str | None = None


def origin_of(file: CodeFile) -> Origin:
    """Return what the file's notes say of its code's origin."""
    made_by = _first_notes(file.made_by)
    channel = _settings_in(made_by).get("channel")
    if isinstance(channel, dict) and channel.get("kind") == Recording.name:
        return Origin(str(made_by.get("command")), str(channel.get("digest")))
    return Origin()


def code_file_of(path: PathLike) -> PathLike:
    """Return the code file of a run's folder, or else the path itself."""
    if not Path(path).is_dir():
        return path
    if not Path(path, CODE_FILE).is_file():
        raise InputError(
            f"{path} is a folder without a {CODE_FILE}; give a code file, or a design's folder."
        )
    return Path(path, CODE_FILE)


def folder_receiver(item: Any) -> Receiver | None:
    """Return the receiver of the code in a run's folder, or None for anything but a folder."""
    if not isinstance(item, str | os.PathLike) or not Path(item).is_dir():
        return None
    made_by = CodeFile(code_file_of(item)).made_by
    if made_by.get("command") == "design" and not Path(item, DESIGN_REPORT).exists():
        checks.warn(
            f"The design in {item} has not finished, so its code is untested and no confidence "
            "threshold has been chosen. Run its command again to finish it."
        )
    try:
        receiver = _receiver_in(_settings_in(made_by))
    except InputError as error:
        raise InputError(f"{code_file_of(item)} has a damaged receiver: {error}") from None
    if receiver is None:
        logger.warning(f"The code in {item} was not made for a particular receiver.")
    return receiver


def with_decoder_given_again(designed: Receiver, decoder: Any) -> Receiver:
    """Return a folder's receiver with the caller's `decoder`, if that is the class which it names.

    So that class gets the list size that the code was made for.
    """
    if decoder is None or isinstance(designed.decoder, str):
        return designed
    if decoder_of(decoder).name != designed.algorithm.name:
        return designed
    return Receiver(designed.list_size, decoder)


def note_other_use(
    file: CodeFile, code: PolarCode, receivers: Sequence[Receiver], channels: Sequence[Channel]
) -> None:
    """Log each way in which the run differs from what the file's code was made for.

    `code` is that code as the run sends it.
    """
    settings = _settings_in(file.made_by)
    differences = _receiver_differences(settings, receivers)
    differences += _channel_differences(settings, channels)
    if "channel" in settings and file.native and file.native.modulation != code.modulation:
        differences.append((file.native.modulation_title, code.modulation_title))
    for made_for, used_here in differences:
        note = f"{file.path} was made for {made_for}; this run uses {used_here}."
        logger.warning(printable(note))


def _channel_differences(
    settings: dict[str, Any], channels: Sequence[Channel]
) -> list[tuple[str, str]]:
    """Return the phrases (made for, used here) if none of the `channels` is the code's own."""
    if not channels or "channel" not in settings:
        return []
    try:
        own = channel_model(settings["channel"])
    except InputError:  # anyone may have written these notes
        return []
    if any(_is_same(own.record(), each.record()) for each in channels):
        return []
    made_for = _channel_phrase(own)
    used_here = _channel_phrase(channels[0])
    return [(made_for, "a different one" if used_here == made_for else used_here)]


def _channel_phrase(channel: Channel) -> str:
    """Return the channel as a part of a sentence."""
    return f"the {channel.name} channel" if isinstance(channel.record(), str) else channel.label


def _is_same(first: Any, second: Any) -> bool:
    """Return whether two records name the same channel, or the same decoder."""
    if not (isinstance(first, dict) and isinstance(second, dict)):
        return first == second
    return all(first.get(key) == second.get(key) for key in {*first, *second} - _CIRCUMSTANCES)


def _receiver_differences(
    settings: dict[str, Any], receivers: Sequence[Receiver]
) -> list[tuple[str, str]]:
    """Return the phrases (made for, used here) for each property that all `receivers` lack."""
    try:
        own = _receiver_in(settings)
    except InputError:  # anyone may have written these notes
        return []
    if own is None or not receivers:
        return []
    differences = []
    for name in _PHRASES:
        made_for = _phrase(own, name)
        used_here = dict.fromkeys(_phrase(each, name) for each in receivers)
        if made_for not in used_here:
            differences.append((made_for, " and ".join(used_here)))
    namesakes = [each.algorithm for each in receivers if each.algorithm.name == own.algorithm.name]
    if namesakes and not any(_is_same(own.algorithm.record(), each.record()) for each in namesakes):
        differences.append((_phrase(own, "decoder"), "a different one"))
    return differences


def _phrase(receiver: Receiver, name: str) -> str:
    """Return one property of the receiver as a part of a sentence."""
    value = getattr(receiver, name)
    if_set, if_not = _PHRASES[name]
    return if_not if value is None else if_set.format(value)


def _settings_in(made_by: dict[str, Any]) -> dict[str, Any]:
    """Return the part of a code's notes that has its receiver and its channel."""
    made_by = _first_notes(made_by)
    return made_by["scenario"] if isinstance(made_by.get("scenario"), dict) else made_by


def _first_notes(made_by: dict[str, Any]) -> dict[str, Any]:
    """Return the notes of the command that made a code, which a conversion keeps within its own."""
    while isinstance(made_by.get("source_made_by"), dict):
        made_by = made_by["source_made_by"]
    return made_by


def _receiver_in(settings: dict[str, Any]) -> Receiver | None:
    """Return the receiver that the settings describe, or None if they describe none."""
    shorthand = {name: settings[name] for name in SHORTHAND if name in settings}
    return Receiver.of(settings.get("receiver"), **shorthand) if shorthand else None
