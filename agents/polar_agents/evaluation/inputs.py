"""What `evaluate` is asked for: the receivers, and the code at each level."""

import functools
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from polar_agents.evaluation.axes import AXES, parse_levels
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.made_for import (
    code_file_of,
    folder_receiver,
    note_other_use,
)
from polar_agents.policy.learned import LEARNED, LearnedPolicy, find_policy
from polar_gym import (
    CONSTRUCTIONS,
    InputError,
    PolarCode,
    Receiver,
    Scenario,
    checks,
    construct,
    nr_code,
)
from polar_gym.codes.code import check_code
from polar_gym.codes.constructions import needs_noise_level
from polar_gym.codes.constructions.nr import NR_CODES, nr_payload
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.formats.conventions import Conventions
from polar_gym.codes.size import SIZE_OPTIONS, Size

STANDARDS = (*CONSTRUCTIONS, *NR_CODES, LEARNED)
_MOST_RECEIVERS = 256


@dataclass(frozen=True)
class Source:
    """A fixed code, or a construction that is designed anew at each level."""

    name: str
    code: PolarCode
    method: str | None = None  # names `design` in a run's folder
    design: Callable[[Scenario], PolarCode] | None = None
    is_standard: bool = False

    def code_for(self, scenario: Scenario) -> PolarCode:
        return self.design(scenario) if self.design else self.code


def parse_receivers(
    receiver: Any, list_size: Any, decoder: Any, designed: Receiver | None = None
) -> list[Receiver]:
    """Return each of one or several receivers, at each list size of a number, a list or "1,8,32".

    What the arguments leave open is as in the `designed` receiver.
    """
    sizes = list_size
    if isinstance(list_size, str):
        sizes = [int(p) if re.fullmatch(r" *[0-9]{1,9} *", p) else p for p in list_size.split(",")]
    sizes = checks.one_or_many("list_size", sizes, checks.MAX_LIST_SIZE) or [list_size]
    is_one = isinstance(receiver, Mapping)
    receivers = [receiver] if is_one else checks.one_or_many("receiver", receiver, _MOST_RECEIVERS)
    if not receivers:
        raise InputError("receiver is empty; give at least one, or None.")
    settle = functools.partial(Receiver.of, decoder=decoder, fallback=designed)
    if len(sizes) > 1:  # they replace a receiver's own, which could agree with one at most
        found = [replace(settle(each), list_size=size) for each in receivers for size in sizes]
    else:
        found = [settle(each, list_size=sizes[0]) for each in receivers]
    return list(dict.fromkeys(found))


def receivers_by_code(
    named: dict[str, Any], receiver: Any, list_size: Any, decoder: Any
) -> dict[str, list[Receiver]]:
    """Return the receivers for each named code.

    A run's folder has its own. The other codes are measured under those of all the folders, so
    that each folder's code can be compared with them fairly.
    """
    designed = {name: folder_receiver(item) for name, item in named.items() if not _is_method(item)}
    own = {
        name: parse_receivers(receiver, list_size, decoder, each)
        for name, each in designed.items()
        if each
    }
    shared = list(dict.fromkeys(each for receivers in own.values() for each in receivers))
    shared = shared or parse_receivers(receiver, list_size, decoder)
    return {name: own.get(name, shared) for name in named}


def parse_sources(
    named: dict[str, Any],
    reader: CodeReader,
    axis: str,
    receivers: dict[str, list[Receiver]],
    channel: str | None = None,
    policy: Any = None,
) -> list[Source]:
    """Return the source of each named code, and note where the run differs from a file's design.

    Where the reader's size is None, the first fixed code gives it.
    """
    fixed = {
        name: _fixed(item, reader, receivers[name], channel)
        for name, item in named.items()
        if not _is_method(item)
    }
    size = reader.size.like(next(iter(fixed.values()), None))
    sources = []
    for name, item in named.items():
        if name in fixed:
            sources.append(Source(name, fixed[name]))
            continue
        method, at, level = item.lower().partition("@")
        if at and not depends_on_level(method):
            checks.warn(f"The level in {item} has no effect: {method} is the same at all levels.")
        if method in NR_CODES:
            code, used = nr_code_for(method, size)
            reader.use(used)
            sources.append(Source(name, code, is_standard=True))
            continue
        reader.use(SIZE_OPTIONS)
        levels = parse_levels(f"The level in {item}", level if at else 0.0, AXES[axis])
        if len(levels) > 1:
            raise InputError(f"{item} names several levels; use one, as in {method}@2.5.")
        is_fixed = method != LEARNED and (at or not depends_on_level(method))
        arguments: dict[str, Any] = vars(size) | {axis: levels[0], "channel": channel or "awgn"}
        # Until a level is chosen, any code of the size stands in.
        code = construct(method if is_fixed else "beta", **arguments)
        if is_fixed:
            sources.append(Source(name, code, is_standard=True))
        elif method == LEARNED:
            sources.append(
                _learned(name, code, find_policy(policy), {axis: levels[0]} if at else {})
            )
        else:
            sources.append(
                Source(name, code, method, functools.partial(standard_code, method), True)
            )
    reader.warn_of_unused()
    if policy is not None and not any(str(each.method).startswith(LEARNED) for each in sources):
        checks.warn(f"{checks.option('policy')} has no effect unless {LEARNED} is among the codes.")
    return sources


def code_and_receiver(
    name: str, reader: CodeReader, receiver: Any = None, **shorthand: Any
) -> tuple[PolarCode, Receiver]:
    """Return one code, and its receiver: that of its folder, if any, with the caller's changes."""
    designed = None if _is_method(name) else folder_receiver(name)
    receiver = Receiver.of(receiver, fallback=designed and designed.without_genie(), **shorthand)
    return one_code(name, reader, [receiver]), receiver


def one_code(name: str, reader: CodeReader, receivers: Sequence[Receiver] = ()) -> PolarCode:
    """That of a file or a folder, or a standard one that its name and the size fix."""
    (found,) = parse_sources({name: name}, reader, "ebn0_db", {name: [*receivers]})
    if name.lower().startswith(LEARNED) and found.method:
        raise InputError(f"{name} depends on the decoder; use the file of `baseline learned`.")
    if found.method:
        raise InputError(f"{name} needs an Eb/N0 to design for, as in {name}@2.5.")
    return found.code


def depends_on_level(name: str) -> bool:
    """For one of `STANDARDS`."""
    return name == LEARNED or (name not in NR_CODES and needs_noise_level(name))


def _learned(name: str, code: PolarCode, policy: LearnedPolicy, level: dict[str, Any]) -> Source:
    """Even at one `level`, the code depends on the decoder."""

    def design(scenario: Scenario) -> PolarCode:
        return policy.code(
            scenario.to_dict() | dict.fromkeys(scenario.level) | level if level else scenario
        )

    return Source(name, code, " ".join(map(str, [LEARNED, policy.digest, *level.values()])), design)


def nr_code_for(name: str, size: Size, rnti: int = 0) -> tuple[PolarCode, set[str]]:
    """5G's code of that length and payload, or k, and the options that it used."""
    link, length = NR_CODES[name], size.n if size.length is None else size.length
    if length is None or Size(k=size.k, payload=size.payload).info_bits() is None:
        raise InputError(f"{name} needs a size; give --length and --payload, or a code file.")
    payload = nr_payload(link, size.k) if size.payload is None else size.payload
    code = nr_code(link, payload, length, rnti)
    if size.k is not None and size.k - crc_bits(size.crc) != payload:
        checks.warn(
            f"k includes the CRC, so {name} carries {payload} payload bits. Earlier releases took "
            f"{size.k - crc_bits(size.crc)}; {checks.option('payload')} gives that."
        )
    fitting = Conventions.checked(**vars(size)).true_of(code)
    return code, fitting | {"n" if size.length is None else "length"}


def named_codes(codes: Any) -> dict[str, Any]:
    """Return the caller's codes, files and constructions, each under a name."""
    if isinstance(codes, Mapping):
        named = {str(name): item for name, item in codes.items()}
    else:
        named = {
            os.fspath(item) if isinstance(item, str | os.PathLike) else f"code {number}": item
            for number, item in enumerate(checks.one_or_many("codes", codes), 1)
        }
    if not named:
        raise InputError("There is no code to evaluate; give code files or construction names.")
    return named


def _is_method(item: Any) -> bool:
    method = item.partition("@")[0] if isinstance(item, str) else ""
    return method in STANDARDS or (method.lower() in STANDARDS and not Path(item).is_file())


def _fixed(
    item: Any, reader: CodeReader, receivers: list[Receiver], channel: str | None
) -> PolarCode:
    if not isinstance(item, str | os.PathLike):
        return check_code(item)
    if not Path(item).exists():
        raise InputError(
            f"{item} is neither a file nor a construction; those are {', '.join(STANDARDS)}."
        )
    file = reader.open(code_file_of(item))
    try:
        code = reader.read(file)
    except InputError as error:
        if "--reference" in str(error):
            raise
        raise InputError(f"{error} `polar-maze convert` shows how a file is read.") from None
    note_other_use(file, receivers, channel)
    return code
