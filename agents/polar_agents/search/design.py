"""`design`: its arguments, its folder, and a log that another release wrote."""

import functools
import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from polar_agents.output.runs import CODE_FILE, Out, Run, open_run
from polar_agents.search.budget import StaleJournal
from polar_agents.search.payload_stages import PayloadSearch
from polar_agents.search.result import DesignResult
from polar_agents.search.shapes import FOR_ADAPTIVE_LISTS, Shapes
from polar_agents.search.stages import REPORT_FILE, DesignProgress, Search
from polar_gym import InputError, PolarCode, Scenario, checks, load_code
from polar_gym.codes.code import check_code
from polar_gym.codes.rate_matching import stored
from polar_gym.codes.size import Size
from polar_gym.receiver import DEFAULT_DECODER, DEFAULT_LIST_SIZE, Receiver
from polar_gym.simulation.workers import open_pool

DEFAULT_SECONDS = 50.0
FEWEST_FRAMES = 1000
_MOST_SECONDS = 1e9

logger = logging.getLogger("polar_gym")


def design(
    n: int | None = None,
    k: int | None = None,
    crc: str | None = None,
    list_size: int = DEFAULT_LIST_SIZE,
    ebn0_db: float | None = None,
    *,
    esn0_db: float | None = None,
    decoder: str = DEFAULT_DECODER,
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
    probability: float | None = None,
) -> DesignResult:
    """Search for the code with the lowest FER under this receiver, and test it.

    With `payload` in place of k, it also chooses the CRC and the precoder, and for a `length` the
    mother code's n and the rate matching. A part that is given stays, and "none" fixes a CRC or a
    precoder as absent.

    The budget is `seconds` (50 by default) or decoded `frames`, final test included. With
    `frames`, a seed gives the same result on any `workers` or Dask `client`. `start` adds codes
    to begin from; without k, the first gives the size and the CRC. The folder `out` gets the
    results, and lets an interrupted call resume.
    """
    start = [check_code(code) for code in checks.one_or_many("start", start) if code is not None]
    first = start[0] if start else None
    asked = Size(n, k, crc, precoder, length, rate_matching, payload)
    if first and payload is None:
        asked = _around(first, asked)
    given = {"crc": asked.crc, "precoder": asked.precoder}
    size = asked.like(first)
    if size.length is not None:  # a design for a payload is not bound to the start's mother code
        size = replace(size, n=asked.n)
    if size.length is not None and not isinstance(size.precoder, Mapping):  # a table is for one n
        given |= {"n": asked.n, "rate_matching": asked.rate_matching}
    receiver = Receiver.of(receiver, list_size=list_size, decoder=decoder)
    if receiver.needs_crc and payload is not None and not size.crc:
        size = replace(size, crc=FOR_ADAPTIVE_LISTS[0])  # to begin with; it stays free
    level: dict[str, Any] = {"ebn0_db": ebn0_db, "esn0_db": esn0_db, "probability": probability}
    scenario = Scenario(**vars(size), receiver=receiver, channel=channel, **level)
    (frames, seconds), seed = check_budget(frames, seconds), checks.seed(seed)
    settings: dict[str, Any] = scenario.to_dict() | {
        "seed": seed,
        "frames": frames,
        "seconds": seconds,
    }
    if payload is None:
        kind: type[Search] = Search
        check: Any = functools.partial(_check_starts, scenario=scenario)
    else:
        settings["free"] = [part for part in given if given[part] is None]
        kind, check = PayloadSearch, Shapes(scenario, settings["free"]).check_starts
    starts = check(start)
    settings["start"] = [code.info_set if payload is None else code.to_dict() for code in starts]
    outputs = [CODE_FILE, REPORT_FILE]
    with (
        open_pool(workers, client) as pool,
        open_run(out, "design", settings, outputs, overwrite) as run,
    ):
        try:
            return kind(scenario, settings, pool, run, progress).result(starts)
        except StaleJournal:
            _inherit_best_code(run, check)
            return kind(scenario, settings, pool, run, progress).result(starts)


def _around(start: PolarCode, size: Size) -> Size:
    """A search for a set keeps the start's bits, and unless k is given, its CRC and precoder."""
    own: dict[str, Any] = {"n": start.n, "k": start.k, "crc": "none"}
    if size.k is None:
        own |= {"crc": start.crc, "precoder": start.precoder}
    if size.n in (None, start.n) and size.length in (None, start.length):
        own |= stored(start.rate_matching)
    return replace(size, **own | size.stated())


def _inherit_best_code(run: Run, check: Callable[[list[PolarCode]], list[PolarCode]]) -> None:
    """Replace a journal that cannot be replayed with the code that its search had reached."""
    state: dict[str, Any] = {"restarts": run.state.get("restarts", 0) + 1}
    file, plan = Path(run.folder or "") / CODE_FILE, "starts again"
    if file.exists():
        state["inherited"] = check([load_code(file)])[0].to_dict()
        plan = f"goes on from its best code, in {CODE_FILE}"
    logger.warning(
        f"{run.folder} is from another version of the search, whose log cannot be replayed. "
        f"The search {plan}, with the whole budget."
    )
    run.state = state
    run.save()


def check_budget(frames: Any, seconds: Any) -> tuple[int | None, float | None]:
    if frames is not None and seconds is not None:
        raise InputError(f"Got a budget of {frames} frames and of {seconds} s; give only one.")
    if frames is not None:
        return checks.count("frames", frames, FEWEST_FRAMES, checks.MAX_FRAMES), None
    seconds = DEFAULT_SECONDS if seconds is None else seconds
    return None, checks.number("seconds", seconds, 0.1, _MOST_SECONDS)


def _check_starts(codes: list[PolarCode], scenario: Scenario) -> list[PolarCode]:
    for code in codes:
        if (code.n, code.k) != (scenario.n, scenario.k):
            raise InputError(
                f"A start code has n = {code.n} and k = {code.k}; use one with n = {scenario.n} "
                f"and k = {scenario.k}."
            )
        if code.crc not in (None, scenario.crc):
            checks.warn(
                f"A start code has {code.crc}, but the design has {scenario.crc or 'no CRC'}; only "
                f"its frozen set is used. To keep it, give {checks.option('crc')}."
            )
        if scenario.crc and not code.crc:
            logger.warning(
                f"A start code has no CRC; with {scenario.crc}, its set carries "
                f"{scenario.payload_bits} payload bits in place of {code.payload_bits}."
            )
        if code.link or code.rate_matching not in (None, scenario.rate_matching):
            checks.warn(
                "A start code has another rate matching or link than the design; only its frozen "
                "set is used."
            )
        if code.precoder not in (None, scenario.code(code.info_set).precoder):
            checks.warn(
                "A start code has another precoder than the design; only its frozen set is used. "
                f"To keep it, give {checks.option('precoder')}."
            )
    return [scenario.code(code.info_set) for code in codes]
