"""A source gives a curve's code at each level. This module makes those of the standard codes.

A caller names a standard code by its method, such as "5g" or "gaussian". With a level, as in
"gaussian@2.5", it is designed once for that level. Without one, it is designed at each level.
A modulation after an @, as in "5g-uplink@16qam" or "gaussian@64qam@9", is that code's alone.
A reliability sequence stands for a standard code too, since it has a set for every size.
"""

import functools
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from polar_agents.evaluation.axes import AXES, parse_levels
from polar_agents.evaluation.made_for import Origin
from polar_agents.policy.learned import LEARNED, LearnedPolicy, find_policy
from polar_gym import CONSTRUCTIONS, InputError, PolarCode, Scenario, checks, construct, nr_code
from polar_gym.channel.models import Channel
from polar_gym.codes.constructions import as_sequence, needs_noise_level
from polar_gym.codes.constructions.nr import NR_CODES, nr_payload
from polar_gym.codes.constructions.sequence import ReliabilitySequence
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.encoding_changes import EncodingChanges
from polar_gym.codes.formats import holds_sequence
from polar_gym.codes.formats.conventions import Conventions
from polar_gym.codes.modulation import check_modulation
from polar_gym.codes.size import SIZE_OPTIONS, Size

STANDARDS = (*CONSTRUCTIONS, *NR_CODES, LEARNED)
_STAND_IN = "beta"  # this construction needs no level, and gives a code of the right size


@dataclass(frozen=True)
class Source:
    """A fixed code, or a construction that is designed anew at each level."""

    name: str
    code: PolarCode  # if there is a `design`, this only gives the size
    method: str | None = None  # names the `design` in a run's folder
    design: Callable[[Scenario], PolarCode] | None = None
    is_standard: bool = False  # then it may be the baseline by default
    origin: Origin = field(default_factory=Origin)  # of a code from a file
    is_object: bool = False  # then the caller gave the code itself, and its origin is unknown
    has_own_level: bool = False  # then the `design` is for a level that the caller named

    def code_for(self, scenario: Scenario) -> PolarCode:
        """Return the code to measure in that scenario."""
        return self.design(scenario) if self.design else self.code

    def encoded(self, systematic: bool) -> "Source":
        """Return the source of the same codes, with systematic encoding or without."""
        change, design = EncodingChanges(systematic).applied_to, self.design
        if design is None:
            return replace(self, code=change(self.code))
        return replace(
            self,
            code=change(self.code),
            method=f"{self.method} systematic" if systematic else self.method,
            design=lambda scenario: change(design(scenario)),
        )


def names_a_standard(item: Any) -> bool:
    """Return whether the item names one of the `STANDARDS`, or is a reliability sequence.

    A name in capitals, such as "5G", does so only if no file has that name.
    """
    if not isinstance(item, str):
        return isinstance(item, ReliabilitySequence)
    method = item.partition("@")[0]
    return method in STANDARDS or (method.lower() in STANDARDS and not Path(item).is_file())


def sequence_in(item: Any) -> ReliabilitySequence | None:
    """Return the sequence that an item is, or that polar-gym wrote to that file or folder.

    Another tool's order is read as a code file, with the conventions that the caller gives.
    """
    if isinstance(item, str | os.PathLike) and (names_a_standard(item) or not holds_sequence(item)):
        return None
    return as_sequence(item)


def depends_on_level(method: str) -> bool:
    """Return whether one of the `STANDARDS` gives different codes at different noise levels."""
    return method == LEARNED or (method not in NR_CODES and needs_noise_level(method))


def with_own_modulation(item: str, size: Size) -> tuple[str, Size]:
    """Return a standard code's name without any modulation in it, and the size with that."""
    method, *notes = item.split("@")
    named = [note for note in notes if any(kind in note.lower() for kind in ("qam", "psk"))]
    if not named:
        return item, size
    if len(named) > 1:
        raise InputError(f"{item} names several modulations; list the code once for each.")
    notes.remove(named[0])
    modulation = check_modulation(named[0]) or "none"
    return "@".join([method, *notes]), replace(size, modulation=modulation)


def standard_source(
    name: str, item: str, size: Size, axis: str, channel: Channel, policy: Any
) -> tuple[Source, set[str]]:
    """Return the source of the standard code that `item` names, and the size options it used."""
    method, at_sign, level_text = item.lower().partition("@")
    has_level = bool(at_sign)
    if has_level and not depends_on_level(method):
        checks.warn(f"The noise level in {item} has no effect: {method} does not depend on it.")
    if method in NR_CODES:
        code, used = nr_code_for(method, size)
        return Source(name, code, is_standard=True), used

    what = f"The noise level in {item}"
    levels = parse_levels(what, level_text if has_level else 0.0, AXES[axis])
    if len(levels) > 1:
        raise InputError(f"{item} names several noise levels; use one, as in {method}@2.5.")
    if has_level and depends_on_level(method) and channel.has_one_level:
        raise InputError(
            f"{item} names an SNR, but {channel.label} has one fixed SNR; use {method} alone."
        )
    level: dict[str, Any] = {axis: levels[0]}
    if method == LEARNED:
        stand_in = construct(_STAND_IN, **vars(size))
        policy = find_policy(policy)
        if not channel.is_positional:  # then only that part's digest names a folder's points
            policy = policy.part(on_profile=False)
        source = _learned_source(name, stand_in, policy, level if has_level else {})
    elif not depends_on_level(method):
        source = Source(name, construct(method, **vars(size)), is_standard=True)
    elif has_level:
        code = construct(method, **vars(size), **level, channel=channel)
        source = Source(name, code, is_standard=True)
    else:
        design = functools.partial(standard_code, method)
        source = Source(name, construct(_STAND_IN, **vars(size)), method, design, is_standard=True)
    return source, set(SIZE_OPTIONS)


def _learned_source(
    name: str, stand_in: PolarCode, policy: LearnedPolicy, level: dict[str, float]
) -> Source:
    """Return the source of the policy's codes for that `level`, or for each level if it is empty.

    Even one level gives no fixed code, since the policy also takes the receiver into account.
    """

    def design(scenario: Scenario) -> PolarCode:
        if not level:
            return policy.code(scenario)
        without_level = scenario.to_dict() | dict.fromkeys(scenario.level)
        return policy.code(without_level | level)

    method = " ".join(map(str, [LEARNED, policy.digest, *level.values()]))
    return Source(name, stand_in, method, design, has_own_level=bool(level))


def nr_code_for(name: str, size: Size) -> tuple[PolarCode, set[str]]:
    """Return 5G's code of that length and payload, or k, and the size options that it used.

    On a modulation it is sent under BICM, whatever the size's scheme and shaping.
    """
    link = NR_CODES[name]
    sent_bits = size.sent_bits()
    length_option, length = ("n", size.n) if sent_bits is None else ("length", sent_bits)
    if length is None or Size(k=size.k, payload=size.payload).info_bits() is None:
        raise InputError(f"{name} needs a size; give --length and --payload, or a code file.")
    payload = nr_payload(link, size.k) if size.payload is None else size.payload
    code = nr_code(link, payload, length, modulation=size.modulation)
    if size.k is not None and size.k - crc_bits(size.crc) != payload:
        checks.warn(
            f"k includes the CRC, so {name} carries {payload} payload bits. Earlier releases took "
            f"{size.k - crc_bits(size.crc)}; for that many, give {checks.option('payload')}."
        )
    fitting = Conventions.checked(**vars(size)).true_of(code)
    return code, fitting | {length_option}
