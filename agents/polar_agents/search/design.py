"""`design`: its arguments, and the run that carries out its plan."""

import contextlib
import functools
import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from polar_agents.output.runs import CODE_FILE, DESIGN_REPORT, Out, open_run
from polar_agents.search.budget import Budget, StaleJournal
from polar_agents.search.folder import Folder
from polar_agents.search.plan import Plan
from polar_agents.search.requirement import Requirement
from polar_agents.search.result import DesignResult
from polar_agents.search.shapes import CRCS, FOR_ADAPTIVE_LISTS, Shapes
from polar_agents.search.starts import as_codes, as_sets
from polar_gym import InputError, PolarCode, checks
from polar_gym.abilities import Ability
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.channel.models import channel_model
from polar_gym.checks import option
from polar_gym.codes.code import check_code
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.size import Size
from polar_gym.envs.config import level_range
from polar_gym.receiver import Receiver
from polar_gym.simd.jit import stopwatch
from polar_gym.simulation.workers import Pool, open_pool

DEFAULT_SECONDS = 50.0
FEWEST_FRAMES = 1000
_MOST_SECONDS, _LOWEST_RATE, _USUAL_GAP_DB = 1e9, 1e-20, 0.6
_BESIDE_A_THRESHOLD = (None, "CRC6", "CRC11")
_WITHOUT_A_THRESHOLD = (None, "CRC4", "CRC6", "CRC8", "CRC11", "CRC16", "CRC24C")

logger = logging.getLogger("polar_gym")

Levels = float | tuple[float, float] | None


@dataclass(frozen=True)
class DesignProgress:
    fraction: float
    phase: str
    code: PolarCode  # the best so far
    frames_used: int


class DesignInterrupted(KeyboardInterrupt):
    """Ctrl-C during `design`. `code` is the best code so far, untested."""

    def __init__(self, code: PolarCode) -> None:
        super().__init__()
        self.code = code


def design(
    n: int | None = None,
    k: int | None = None,
    crc: str | None = None,
    list_size: int | None = None,
    ebn0_db: Levels = None,
    *,
    esn0_db: Levels = None,
    decoder: str | None = None,
    channel: str = "awgn",
    start: PolarCode | Iterable[PolarCode] = (),
    frames: int | None = None,
    seconds: float | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    client: Any = None,
    out: Out = None,
    overwrite: bool = False,
    progress: Callable[[DesignProgress], None] | None = None,
    precoder: Any = None,
    payload: int | None = None,
    length: int | None = None,
    rate_matching: str | None = None,
    receiver: Any = None,
    probability: Levels = None,
    target_fer: float | None = None,
    max_undetected: float | None = None,
) -> DesignResult:
    """Search for the best code for this receiver, test it on fresh noise, and return the result.

    With `payload` in place of k, it also chooses the CRC and the precoder, and for a `length` the
    mother code and the rate matching. A part that is given stays, also as "none".

    Args:
        ebn0_db: A level, or (low, high) for one code that is good all along that range.
        target_fer: In place of a level: find the code that needs the least Eb/N0 for it.
        max_undetected: Limits the rate of wrong frames that are accepted. It then chooses the
            confidence threshold too, unless the receiver's dict has a `min_confidence`, even 0.
        seconds, frames: The budget, final test included; 50 s by default. Only one in decoded
            frames is repeatable.
        start: Codes to begin from. Without k, the first gives the size and the CRC.
        progress: Gets a state with `fraction`, `phase`, `code` and `frames_used`.

    >>> result = pa.design(n=32, k=16, list_size=8, ebn0_db=3.0, frames=200_000)
    >>> result.code.k, result.fer.fer < 0.02
    (16, True)
    """
    start = [check_code(code) for code in checks.one_or_many("start", start) if code is not None]
    first = start[0] if start else None
    asked = Size(n, k, crc, precoder, length, rate_matching, payload)
    if first and payload is None:
        asked = asked.around(first)
    given = {"crc": asked.crc, "precoder": asked.precoder}
    size = asked.like(first)
    if size.length is not None:  # a design for a payload is not bound to the start's mother code
        size = replace(size, n=asked.n)
    if size.length is not None and not isinstance(size.precoder, Mapping):  # a table is for one n
        given |= {"n": asked.n, "rate_matching": asked.rate_matching}
    is_threshold_open = not (isinstance(receiver, Mapping) and receiver.get("min_confidence") == 0)
    receiver = Receiver.of(receiver, list_size=list_size, decoder=decoder)
    if receiver.needs_crc and payload is not None and not size.crc:
        size = replace(size, crc=FOR_ADAPTIVE_LISTS[0])  # to begin with; it stays free
    level = {"ebn0_db": ebn0_db, "esn0_db": esn0_db, "probability": probability}
    link = vars(size) | {"receiver": receiver, "channel": channel}
    requirement = _requirement(link, level, target_fer, max_undetected, is_threshold_open)
    (frames, seconds), seed = check_budget(frames, seconds), checks.seed(seed)
    free = tuple(part for part in given if given[part] is None and payload is not None)
    shapes = Shapes(
        requirement.levels[-1], free, payload is not None, _crc_choices(receiver, requirement), seed
    )
    check = functools.partial(as_sets if payload is None else as_codes, shapes)
    starts = check(start)
    settings = _settings(requirement) | {"seed": seed, "frames": frames, "seconds": seconds}
    settings |= {} if payload is None else {"free": list(free)}
    settings["start"] = [code.info_set if payload is None else code.to_dict() for code in starts]
    with (
        open_pool(workers, client) as pool,
        open_run(out, "design", settings, [CODE_FILE, DESIGN_REPORT], overwrite) as run,
    ):
        folder = Folder(run, settings, shapes)
        with contextlib.suppress(StaleJournal):
            return _Run(folder, progress).result(requirement, starts, pool)
        if earlier := folder.earlier_result():
            logger.warning(
                f"Another version of the search finished {run.folder}, so its verdict is shown as "
                f"it was. To design again, give {option('overwrite')}."
            )
            return earlier
        folder.start_again(check)
        return _Run(folder, progress).result(requirement, starts, pool)


class _Run:
    """Carries out the plan, and tells the caller and the folder how it goes."""

    def __init__(self, folder: Folder, progress: Callable[[DesignProgress], None] | None) -> None:
        self.folder, self.progress, self.phase = folder, progress, "standard codes"
        self.best = standard_code("gaussian", folder.shapes.scenario)

    def result(self, requirement: Requirement, starts: list[PolarCode], pool: Pool) -> DesignResult:
        run, settings, shapes = self.folder.run, self.folder.settings, self.folder.shapes
        if inherited := run.state.get("inherited"):
            starts = [PolarCode.from_dict(inherited), *starts]
        try:
            with stopwatch() as clock:
                self.budget = Budget(shapes.scenario, settings, pool, run, clock, self._report)
                plan = Plan(requirement, self.budget, self._begin, self._keep)
                result = plan.result(shapes, starts)
        except KeyboardInterrupt:
            run.save()
            raise DesignInterrupted(self.best) from None
        self.folder.write_result(result)
        return result

    def _begin(self, phase: str) -> None:
        self.phase = phase

    def _keep(self, code: PolarCode) -> None:
        self.best = code
        if not self.budget.is_replaying:
            self.folder.write_code(code, "The search has not finished; this code is untested.")

    def _report(self) -> None:
        if self.progress:
            fraction, frames = min(1.0, self.budget.fraction), self.budget.frames_used
            self.progress(DesignProgress(fraction, self.phase, self.best, frames))


def _requirement(
    link: dict[str, Any], level: dict[str, Any], target: Any, limit: Any, is_open: bool
) -> Requirement:
    target = None if target is None else checks.number("target_fer", target, _LOWEST_RATE, 0.5)
    limit = None if limit is None else checks.number("max_undetected", limit, _LOWEST_RATE, 0.5)
    if limit and link["receiver"].algorithm.has_genie:
        raise InputError(f"The genie accepts no word; with {option('max_undetected')}, use scl.")
    level = {name: value for name, value in level.items() if value is not None}
    if target and level:
        raise InputError(
            f"Got a target_fer of {target:g} and the level {checks.shown(level)}; the target "
            "decides the level, so give only one."
        )
    if not (target or level):
        raise InputError(
            f"The design needs {option('target_fer')}, or a level: --ebn0 (ebn0_db=), or on the "
            f"bsc and the bec {option('probability')}."
        )
    if target:
        level = channel_model(link["channel"]).any_level()
    middle, ends = level_range(**link, **level)
    middle.require(Ability.ZERO_WORD)
    levels = (middle,) if ends[0] == ends[1] else (*map(middle.at, ends),)
    if target:
        levels = (middle.at(ebn0_at_limit(middle, target) + _USUAL_GAP_DB),)
    is_open = is_open and not link["receiver"].min_confidence
    return Requirement(levels, target, limit, bool(limit) and is_open)


def _settings(requirement: Requirement) -> dict[str, Any]:
    levels = requirement.levels
    settings, (name,) = levels[-1].to_dict(), levels[-1].level
    if requirement.target_fer:
        del settings[name]
    elif len(levels) > 1:
        settings[name] = sorted(each.level[name] for each in levels)
    return settings | requirement.to_dict()


def _crc_choices(receiver: Receiver, requirement: Requirement) -> tuple[str | None, ...]:
    if requirement.max_undetected:
        return _BESIDE_A_THRESHOLD if requirement.chooses_threshold else _WITHOUT_A_THRESHOLD
    if receiver.needs_crc:
        return FOR_ADAPTIVE_LISTS
    return CRCS if receiver.chooses_a_word else (None,)


def check_budget(frames: Any, seconds: Any) -> tuple[int | None, float | None]:
    if frames is not None and seconds is not None:
        raise InputError(f"Got a budget of {frames} frames and of {seconds} s; give only one.")
    if frames is not None:
        return checks.count("frames", frames, FEWEST_FRAMES, checks.MAX_FRAMES), None
    seconds = DEFAULT_SECONDS if seconds is None else seconds
    return None, checks.number("seconds", seconds, 0.1, _MOST_SECONDS)
