"""What `evaluate` is asked for: the noise levels, and the code at each."""

import functools
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from polar_agents.evaluation.code_files import CodeReader, note_other_use
from polar_agents.policy.learned import LEARNED, LearnedPolicy, find_policy
from polar_gym import CONSTRUCTIONS, InputError, PolarCode, Scenario, checks, construct, nr_code
from polar_gym.channel.levels import MAX_DB
from polar_gym.checks import shown
from polar_gym.codes.code import check_code
from polar_gym.codes.constructions import needs_noise_level
from polar_gym.codes.constructions.nr import NR_CODES, nr_payload
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.formats.conventions import Conventions
from polar_gym.codes.size import SIZE_OPTIONS, Size

STANDARDS = (*CONSTRUCTIONS, *NR_CODES, LEARNED)
_MOST_LEVELS = 200


def parse_levels(name: str, levels: Any) -> list[float]:
    """Rising levels in dB from a number, a list, "1,2,3" or "start:step:stop".

    >>> parse_levels("ebn0_db", "1:0.5:2")
    [1.0, 1.5, 2.0]
    """
    values = (
        _from_text(name, levels)
        if isinstance(levels, str)
        else checks.one_or_many(name, levels, _MOST_LEVELS)
    )
    if not 0 < len(values) <= _MOST_LEVELS:
        raise InputError(f"{name} is {shown(levels)}; give from 1 to {_MOST_LEVELS} rising levels.")
    return sorted({checks.number(name, value, -MAX_DB, MAX_DB) for value in values})


def _from_text(name: str, text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        start, step, stop = map(float, text.split(":"))
        count = math.floor((stop - start) / step + 1e-9) + 1
    except (ValueError, ZeroDivisionError, OverflowError):
        count = 0
    # 1:4:0.5 is start:stop:step, as Python has it.
    if count < 1 or (count == 1 and start != stop):
        raise InputError(f"{name} is {shown(text)}; use start:step:stop, as in 1:0.5:4, or 1,2,3.")
    return [round(start + i * step, 9) for i in range(min(count, _MOST_LEVELS + 1))]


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


def parse_list_sizes(list_size: Any) -> list[int]:
    """From a number, a list or "1,8,32"."""
    sizes = list_size
    if isinstance(list_size, str):
        sizes = [int(p) if re.fullmatch(r" *[0-9]{1,9} *", p) else p for p in list_size.split(",")]
    listed = checks.one_or_many("list_size", sizes, checks.MAX_LIST_SIZE) or [list_size]
    return list(dict.fromkeys(map(checks.list_size, listed)))


def parse_sources(
    codes: Any,
    reader: CodeReader,
    axis: str,
    uses: dict[str, list[Any]] | None = None,
    policy: Any = None,
) -> list[Source]:
    """Where the reader's size is None, the first fixed code gives it. `uses` is as it is run."""
    uses = uses or {}
    named, (channel,) = _named(codes), uses.get("channel", ["awgn"])
    fixed = {key: _fixed(item, reader, uses) for key, item in named.items() if not _is_method(item)}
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
        levels = parse_levels(f"The level in {item}", level if at else 0.0)
        if len(levels) > 1:
            raise InputError(f"{item} names several levels; use one, as in {method}@2.5.")
        is_fixed = method != LEARNED and (at or not depends_on_level(method))
        arguments: dict[str, Any] = vars(size) | {axis: levels[0], "channel": channel}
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


def depends_on_level(name: str) -> bool:
    """For one of `STANDARDS`."""
    return name == LEARNED or (name not in NR_CODES and needs_noise_level(name))


def _learned(name: str, code: PolarCode, policy: LearnedPolicy, level: dict[str, Any]) -> Source:
    """Even at one `level`, the code depends on the decoder."""

    def design(scenario: Scenario) -> PolarCode:
        return policy.code(scenario.to_dict() | {"ebn0_db": None} | level if level else scenario)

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


def _named(codes: Any) -> dict[str, Any]:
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


def _fixed(item: Any, reader: CodeReader, uses: dict[str, list[Any]]) -> PolarCode:
    if not isinstance(item, str | os.PathLike):
        return check_code(item)
    if not Path(item).exists():
        raise InputError(
            f"{item} is neither a file nor a construction; those are {', '.join(STANDARDS)}."
        )
    file = reader.open(item)
    try:
        code = reader.read(file)
    except InputError as error:
        if "--reference" in str(error):
            raise
        raise InputError(f"{error} `polar-maze convert` shows how a file is read.") from None
    note_other_use(file, uses)
    return code
