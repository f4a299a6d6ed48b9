"""`design`: race the standard codes, climb from the winners, and test the result."""

import functools
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from polar_agents.output.runs import CODE_FILE, Out, Run, open_run
from polar_agents.search.budget import Budget, StaleJournal
from polar_agents.search.climbing import Climber
from polar_agents.search.racing import Referee
from polar_agents.search.result import BEST_STANDARD, SEARCHED, DesignResult
from polar_gym import Comparison, InputError, PolarCode, Scenario, checks, load_code
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.codes.code import check_code
from polar_gym.codes.constructions.standards import baselines, tuned_standards
from polar_gym.decoding.packed import pack_code
from polar_gym.simulation.counting import StopRule, count_shared_errors
from polar_gym.simulation.trials import failed_frames, frame_cost
from polar_gym.simulation.workers import Pool, open_pool

DEFAULT_SECONDS = 50.0
FEWEST_FRAMES = 1000
_MOST_SECONDS = 1e9
REPORT_FILE = "design.json"
_PILOT_END, _STANDARDS_END, _STARTS_END = 0.02, 0.07, 0.1  # shares of the budget
_STANDARD_STARTS = 3
_TEST_PARTS = 8  # a resumed run repeats at most one

logger = logging.getLogger("polar_gym")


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
    list_size: int = 8,
    ebn0_db: float | None = None,
    *,
    esn0_db: float | None = None,
    decoder: str = "scl",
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
) -> DesignResult:
    """Search for the frozen set with the lowest FER under this decoder, and test it.

    The budget is `seconds` (50 by default) or decoded `frames`, final test included. With
    `frames`, a seed gives the same result on any `workers` or Dask `client`. `start` adds codes
    to begin from; without k, the first gives the size and the CRC. The folder `out` gets the
    results, and lets an interrupted call resume.
    """
    start = [check_code(code) for code in checks.one_or_many("start", start) if code is not None]
    if start and k is None:
        k, crc = start[0].k, crc or start[0].crc
    if start and n is None:
        n = start[0].n
    if n is None or k is None:
        raise InputError("The code's size is missing; give n and k, or a code to start from.")
    scenario = Scenario(n, k, crc, list_size, decoder, channel, ebn0_db, esn0_db)
    frames, seconds = check_budget(frames, seconds)
    starts, seed = _check_starts(start, scenario), checks.seed(seed)
    settings = scenario.to_dict() | {"seed": seed, "frames": frames, "seconds": seconds}
    settings |= {"start": [code.info_set for code in starts]}
    outputs = [CODE_FILE, REPORT_FILE]
    with (
        open_pool(workers, client) as pool,
        open_run(out, "design", settings, outputs, overwrite) as run,
    ):
        try:
            return _Search(scenario, settings, pool, run, progress).result(starts)
        except StaleJournal:
            _inherit_best_code(run, scenario)
            return _Search(scenario, settings, pool, run, progress).result(starts)


def _inherit_best_code(run: Run, scenario: Scenario) -> None:
    """Replace a journal that cannot be replayed with the code that its search had reached."""
    state: dict[str, Any] = {"restarts": run.state.get("restarts", 0) + 1}
    file, plan = Path(run.folder or "") / CODE_FILE, "starts again"
    if file.exists():
        state["inherited"] = _check_starts([load_code(file)], scenario)[0].to_dict()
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
    return [scenario.code(code.info_set) for code in codes]


class _Search:
    def __init__(
        self,
        scenario: Scenario,
        settings: dict[str, Any],
        pool: Pool,
        run: Run,
        progress: Callable[[DesignProgress], None] | None,
    ) -> None:
        self.scenario, self.settings, self.pool, self.run = scenario, settings, pool, run
        self.progress, self.phase, self.seed = progress, "standard codes", settings["seed"]
        self.baselines, self.standards = baselines(scenario), tuned_standards(scenario)
        inherited = run.state.get("inherited")
        self.inherited = [PolarCode.from_dict(inherited)] if inherited else []
        self.best = [*self.inherited, *self.standards][0]
        warm_up = [(scenario, pack_code(self.best), 0, range(0))] * pool.size()
        list(pool.map(failed_frames, warm_up))  # compile before the clock starts
        limits = settings["frames"], settings["seconds"]
        self.budget = Budget(*limits, frame_cost(scenario), run, self._report)
        self.referee = Referee(scenario, self.seed, pool, self.budget)

    def _report(self) -> None:
        if self.progress:
            budget = self.budget
            self.progress(
                DesignProgress(budget.fraction, self.phase, self.best, budget.frames_used)
            )

    def _keep(self, mask: np.ndarray) -> None:
        self.best = self.scenario.code(np.flatnonzero(mask).tolist())
        if not self.budget.is_replaying:
            self._write_code(self.best, "The search has not finished; this code is untested.")

    def _write_code(self, code: PolarCode, verdict: str) -> None:
        self.run.write_code(code, {"command": "design", **self.settings, "verdict": verdict})

    def _race(self, codes: list[PolarCode], until: float) -> tuple[list[PolarCode], float]:
        """The codes, best first, and a rough FER."""
        masks = np.array([code.info_mask for code in codes])
        standings = self.referee.race(masks, self.budget.frames_until(until))
        return [codes[i] for i in standings.order], standings.holder_fer

    def result(self, starts: list[PolarCode]) -> DesignResult:
        try:
            return self._finish([*self.inherited, *starts])
        except KeyboardInterrupt:
            self.run.save()
            raise DesignInterrupted(self.best) from None

    def _finish(self, starts: list[PolarCode]) -> DesignResult:
        self._keep(self.best.info_mask)
        if self.budget.seconds:
            self._race([self.best], _PILOT_END)  # to learn this machine's speed
        ranked, fer = self._race(list(self.standards), _STANDARDS_END)
        standard, ranked = ranked[0], ranked[:_STANDARD_STARTS]
        self._keep([*self.inherited, standard][0].info_mask)
        if starts:
            ranked, fer = self._race(list(dict.fromkeys([*ranked, *starts])), _STARTS_END)
            self._keep(ranked[0].info_mask)
        self.phase = "search"
        climber = Climber(self.referee, fer, np.random.default_rng(self.seed), self._keep)
        climber.search([code.info_mask for code in ranked])
        self.phase = "test"
        test = self._test({SEARCHED: self.best, BEST_STANDARD: standard} | self.baselines)
        seconds = self.budget.remember("seconds", lambda: self.budget.seconds_used)
        result = DesignResult(
            self.scenario,
            test,
            self.standards[standard],
            self.seed,
            self.budget.frames_used,
            seconds,
        )
        self.run.save()
        self._write_code(result.code, result.verdict)
        self.run.write_report(REPORT_FILE, result.to_dict())
        return result

    def _test(self, codes: dict[str, PolarCode]) -> Comparison:
        """All the codes on the same frames, from a stream that the search never draws on."""
        decodes_each = len(set(codes.values()))
        shared, total = np.zeros((len(codes), len(codes)), np.int64), 0
        for part in range(_TEST_PARTS):
            frames = self.budget.frames_until(1) // (decodes_each * (_TEST_PARTS - part))
            if frames or not total:
                question = ["test", part, frames, [code.info_set for code in codes.values()]]
                measure = functools.partial(self._test_part, codes, part, max(1, frames))
                counts, frames = self.budget.remember(question, measure)
                shared, total = shared + counts, total + frames
        return Comparison(codes, shared.tolist(), total)

    def _test_part(self, codes: dict[str, PolarCode], part: int, frames: int) -> list[Any]:
        def is_out_of_time(_: float) -> bool:
            self._report()
            return self.budget.is_past(1)

        part += _TEST_PARTS * self.run.state.get("restarts", 0)  # an old test chose what we inherit
        key, stop = noise_key(self.seed, Stream.TEST, part), StopRule(None, frames)
        test = count_shared_errors(self.scenario, codes, key, stop, self.pool, is_out_of_time)
        self.budget.spend(test.frames * len(set(codes.values())))
        return [test.shared_errors, test.frames]
