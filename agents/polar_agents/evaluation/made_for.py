"""Finds the receiver and the channel that a stored code was made for, in its file's notes."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from polar_agents.output.runs import CODE_FILE, DESIGN_REPORT
from polar_gym import InputError, Receiver, checks
from polar_gym.codes.formats import CodeFile
from polar_gym.files import PathLike
from polar_gym.receiver import SHORTHAND

_PHRASES = {  # for each property of a receiver: if it is set, and if not
    "list_size": ("L = {}", ""),
    "decoder": ("the {} decoder", ""),
    "fixed_point": ("fixed point {}", "floating point"),
    "min_confidence": ("flagging frames below a confidence of {}", "no threshold"),
}
logger = logging.getLogger("polar_gym")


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
            f"The design in {item} has not finished, so its code is untested and no threshold has "
            "been chosen. Run its command again to finish it."
        )
    try:
        receiver = _receiver_in(_settings_in(made_by))
    except InputError as error:
        raise InputError(f"{code_file_of(item)} has a damaged receiver: {error}") from None
    if receiver is None:
        logger.warning(f"The code in {item} was not made for any one receiver.")
    return receiver


def note_other_use(file: CodeFile, receivers: Sequence[Receiver], channel: str | None) -> None:
    """Log each way in which the run's `receivers` or its channel differ from the code's own."""
    settings = _settings_in(file.made_by)
    differences = _receiver_differences(settings, receivers)
    if channel and settings.get("channel", channel) != channel:
        differences.append((f"the {settings['channel']} channel", f"the {channel} channel"))
    for made_for, used_here in differences:
        logger.warning(f"{file.path} was made for {made_for}; this run uses {used_here}.")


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
    return differences


def _phrase(receiver: Receiver, name: str) -> str:
    """Return one property of the receiver as a part of a sentence."""
    value = getattr(receiver, name)
    if_set, if_not = _PHRASES[name]
    return if_not if value is None else if_set.format(value)


def _settings_in(made_by: dict[str, Any]) -> dict[str, Any]:
    """Return the part of a code's notes that has its receiver and its channel."""
    for nested in ("source_made_by", "scenario"):
        if isinstance(made_by.get(nested), dict):
            made_by = made_by[nested]
    return made_by


def _receiver_in(settings: dict[str, Any]) -> Receiver | None:
    """Return the receiver that the settings describe, or None if they describe none."""
    shorthand = {name: settings[name] for name in SHORTHAND if name in settings}
    return Receiver.of(settings.get("receiver"), **shorthand) if shorthand else None
