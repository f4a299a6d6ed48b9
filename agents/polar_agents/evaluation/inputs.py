"""Resolves the codes that a caller gives: as objects, files, runs' folders or standard names."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.made_for import (
    code_file_of,
    folder_receiver,
    note_other_use,
    origin_of,
    with_decoder_given_again,
)
from polar_agents.evaluation.sources import (
    STANDARDS,
    Source,
    names_a_standard,
    sequence_in,
    standard_source,
    with_own_modulation,
)
from polar_agents.policy.learned import LEARNED
from polar_gym import InputError, PolarCode, Receiver, ReliabilitySequence, checks, construct
from polar_gym.channel.models import DEFAULT_CHANNEL, Channel, channel_model
from polar_gym.codes.code import check_code
from polar_gym.codes.scenario import warn_of_idle_demapper
from polar_gym.codes.size import SIZE_OPTIONS, Size


def named_codes(codes: Any) -> dict[str, Any]:
    """Return the caller's codes, files, constructions and sequences, each under a name."""
    if _is_one_order(codes):
        codes = [codes]
    if isinstance(codes, Mapping):
        named = {str(name): item for name, item in codes.items()}
    else:
        named = {
            os.fspath(item) if isinstance(item, str | os.PathLike) else f"code {number}": item
            for number, item in enumerate(checks.one_or_many("codes", codes), 1)
        }
    if not named:
        raise InputError("There is no code to evaluate; give code files or construction names.")
    return {name: sequence_in(item) or item for name, item in named.items()}


def _is_one_order(codes: Any) -> bool:
    """Return whether the argument lists a sequence's inputs, and not several codes."""
    is_list = isinstance(codes, list | tuple) or getattr(codes, "ndim", None) == 1
    return is_list and len(codes) > 1 and all(isinstance(each, Integral) for each in codes)


def parse_sources(
    named: dict[str, Any],
    reader: CodeReader,
    axis: str,
    receivers: dict[str, list[Receiver]],
    channels: Sequence[Channel] = (),
    policy: Any = None,
) -> list[Source]:
    """Return the source of each named code, and note where the run differs from a file's design.

    Where the reader's size is None, the first fixed code gives it.
    """
    fixed = fixed_sources(named, reader, receivers, channels)
    first_code = next((source.code for source in fixed.values()), None)
    channel = channels[0] if channels else channel_model(DEFAULT_CHANNEL)
    sources = []
    for name, item in named.items():
        if name in fixed:
            source = fixed[name]
        else:
            source, used = sized_source(name, item, reader.size, first_code, axis, channel, policy)
            reader.use(used)
        sources.append(source)
    warn_of_idle_options(sources, reader, receivers, policy)
    return sources


def fixed_sources(
    named: dict[str, Any],
    reader: CodeReader,
    receivers: dict[str, list[Receiver]],
    channels: Sequence[Channel],
) -> dict[str, Source]:
    """Return the sources of those named codes that bring their own size: objects and files."""
    return {
        name: _fixed_source(name, item, reader, receivers[name], channels)
        for name, item in named.items()
        if not names_a_standard(item)
    }


def sized_source(
    name: str,
    item: Any,
    size: Size,
    like: PolarCode | None,
    axis: str,
    channel: Channel,
    policy: Any,
) -> tuple[Source, set[str]]:
    """Return the source of a standard code at one size, and the size options that it used.

    What the `size` leaves open comes from the code `like`.
    """
    if isinstance(item, ReliabilitySequence):
        return Source(name, construct(item, **vars(size.like(like)))), set(SIZE_OPTIONS)
    method, own_size = with_own_modulation(item, size)
    source, used = standard_source(name, method, own_size.like(like), axis, channel, policy)
    return source, used if own_size == size else used - {"modulation"}


def warn_of_idle_options(
    sources: Sequence[Source], reader: CodeReader, receivers: dict[str, list[Receiver]], policy: Any
) -> None:
    """Warn of each option that has no effect on any of these sources."""
    reader.warn_of_unused()
    everyones = [each for own in receivers.values() for each in own]
    warn_of_idle_demapper([source.code for source in sources], everyones)
    if policy is not None and not any(str(each.method).startswith(LEARNED) for each in sources):
        checks.warn(f"{checks.option('policy')} has no effect unless {LEARNED} is among the codes.")


def code_and_receiver(
    name: str, reader: CodeReader, receiver: Any = None, **shorthand: Any
) -> tuple[PolarCode, Receiver]:
    """Return one code, and its receiver: that of its folder, if any, with the caller's changes."""
    designed = None if names_a_standard(name) or sequence_in(name) else folder_receiver(name)
    fallback = None
    if designed:
        fallback = with_decoder_given_again(designed, shorthand.get("decoder")).without_genie()
    receiver = Receiver.of(receiver, fallback=fallback, **shorthand)
    return one_code(name, reader, [receiver]), receiver


def one_code(name: str, reader: CodeReader, receivers: Sequence[Receiver] = ()) -> PolarCode:
    """Return the code of a file or a folder, or a standard one that its name and the size fix."""
    (found,) = parse_sources(named_codes([name]), reader, "ebn0_db", {name: list(receivers)})
    if name.lower().startswith(LEARNED) and found.method:
        raise InputError(
            f"{name} gives a different code for each decoder; write one to a file with "
            "`polar-maze baseline learned`, and give that file."
        )
    if found.method:
        raise InputError(f"{name} needs an Eb/N0 to design for, as in {name}@2.5.")
    return found.code


def _fixed_source(
    name: str, item: Any, reader: CodeReader, receivers: list[Receiver], channels: Sequence[Channel]
) -> Source:
    """Return the source of the code that the item is, or that its file or folder holds."""
    if not isinstance(item, str | os.PathLike):
        return Source(name, reader.modulated(check_code(item)), is_object=True)
    if not Path(item).exists():
        raise InputError(
            f"{item} is neither a file nor a construction; the constructions are "
            f"{', '.join(STANDARDS)}."
        )
    file = reader.open(code_file_of(item))
    try:
        code = reader.read(file)
    except InputError as error:
        if "--reference" in str(error):  # the file is a table of error rates, not a code
            raise
        raise InputError(f"{error} `polar-maze convert` shows how a file is read.") from None
    note_other_use(file, code, receivers, channels)
    return Source(name, code, origin=origin_of(file))
