"""The stages of a design: race the standard codes, climb from the winners, and test the result."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_agents.output.runs import Run
from polar_agents.search.appraising import Appraiser
from polar_agents.search.budget import Budget
from polar_agents.search.climbing import Climber
from polar_agents.search.racing import Referee, Standings, code_of
from polar_agents.search.rare_climbing import RareClimber
from polar_agents.search.result import BEST_STANDARD, SEARCHED, DesignResult
from polar_gym import Comparison, Estimate, PolarCode, Scenario
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.codes.constructions.standards import baselines, tuned_standards
from polar_gym.codes.size import SIZE_OPTIONS
from polar_gym.decoding.packed import pack_code
from polar_gym.simulation.counting import StopRule, count_shared_errors
from polar_gym.simulation.rare import obstacle
from polar_gym.simulation.trials import failed_frames, frame_cost
from polar_gym.simulation.workers import Pool

REPORT_FILE = "design.json"
_PILOT_END, _STANDARDS_END, _STARTS_END = 0.02, 0.07, 0.1  # shares of the budget
_STANDARD_STARTS = 3
_RARE_FER, _SEARCH_ERRORS = 3e-4, 30_000  # below both, counting cannot guide a search
_FEWEST_RARE_DECODES, _OPERATIONS_PER_SECOND = 8e6, 8e9
_TEST_PARTS = 8  # a resumed run repeats at most one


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


class Search:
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
        self.counts_undetected = bool(scenario.receiver.min_confidence)
        self.standards = self._standards()
        inherited = run.state.get("inherited")
        self.inherited = [PolarCode.from_dict(inherited)] if inherited else []
        self.best = [*self.inherited, *self.standards][0]
        self._compile_for(self.best)
        limits = settings["frames"], settings["seconds"]
        self.budget = Budget(*limits, frame_cost(scenario), run, self._report)
        self.referee = Referee(scenario, self.seed, pool, self.budget)

    def _compile_for(self, code: PolarCode) -> None:
        """On every worker, before the clock starts."""
        tasks = [(self.scenario, pack_code(code), 0, range(0))] * self.pool.size()
        list(self.pool.map(failed_frames, tasks))

    def _standards(self) -> dict[PolarCode, str]:
        return tuned_standards(self.scenario)

    def _report(self) -> None:
        if self.progress:
            budget = self.budget
            self.progress(
                DesignProgress(budget.fraction, self.phase, self.best, budget.frames_used)
            )

    def _keep(self, mask: np.ndarray) -> None:
        self._keep_code(code_of(self.scenario, mask))

    def _keep_code(self, code: PolarCode) -> None:
        self.best = code
        if not self.budget.is_replaying:
            self._write_code(self.best, "The search has not finished; this code is untested.")

    def _write_code(self, code: PolarCode, verdict: str) -> None:
        asked, own = self.settings, self.scenario.shaped_like(code).to_dict()
        size = {name: own.get(name) for name in SIZE_OPTIONS if name in asked}  # it may have moved
        self.run.write_code(code, {"command": "design", **asked | size, "verdict": verdict})

    def _race(self, codes: list[PolarCode], until: float) -> tuple[list[PolarCode], Standings]:
        """The codes, best first."""
        standings = self.referee.race(self._field(codes), self.budget.frames_until(until))
        return [codes[i] for i in standings.order], standings

    def _field(self, codes: list[PolarCode]) -> np.ndarray:
        return np.array([code.info_mask for code in codes])

    def result(self, starts: list[PolarCode]) -> DesignResult:
        try:
            self._keep_code(self.best)
            if self.budget.seconds:  # learn the speed, which differs from code to code
                self._race(list(self.standards), _PILOT_END)
            result = self._finish([*self.inherited, *starts])
            self.run.save()
            self._write_code(result.code, result.verdict)
            self.run.write_report(REPORT_FILE, result.to_dict())
            return result
        except KeyboardInterrupt:
            self.run.save()
            raise DesignInterrupted(self.best) from None

    def _finish(self, starts: list[PolarCode]) -> DesignResult:
        ranked, standings = self._race(list(self.standards), _STANDARDS_END)
        if self._needs_estimates(standings):
            standard, test, estimates = self._by_estimates(starts)
        else:
            standard, estimates = ranked[0], None
            test = self._by_counts(ranked[:_STANDARD_STARTS], starts, standings.holder_fer)
        seconds = self.budget.remember("seconds", lambda: self.budget.seconds_used)
        return DesignResult(
            self.scenario,
            test,
            self.standards[standard],
            self.seed,
            self.budget.frames_used,
            seconds,
            estimates,
        )

    def _by_counts(
        self, ranked: list[PolarCode], starts: list[PolarCode], fer: float
    ) -> Comparison:
        standard = ranked[0]
        self._keep([*self.inherited, standard][0].info_mask)
        if starts:
            ranked, standings = self._race(list(dict.fromkeys([*ranked, *starts])), _STARTS_END)
            fer = standings.holder_fer
            self._keep(ranked[0].info_mask)
        self.phase = "search"
        climber = Climber(self.referee, fer, np.random.default_rng(self.seed), self._keep)
        climber.search([code.info_mask for code in ranked])
        self.phase = "test"
        return self._test({SEARCHED: self.best, BEST_STANDARD: standard} | baselines(self.scenario))

    def _needs_estimates(self, standings: Standings) -> bool:
        """Whether counting would see too few errors, and the budget allows estimates."""
        fer = standings.best_fer
        if fer > _RARE_FER or obstacle(self.scenario.receiver, self.scenario.channel):
            return False
        decodes = self.budget.frames or self.budget.remember(
            "decodes",
            lambda: (
                (self.budget.seconds or 0)
                * self.pool.size()
                * _OPERATIONS_PER_SECOND
                / frame_cost(self.scenario)
            ),
        )
        is_countable = fer * self.budget.frames_until(1) > _SEARCH_ERRORS
        return decodes >= _FEWEST_RARE_DECODES and not is_countable

    def _by_estimates(
        self, starts: list[PolarCode]
    ) -> tuple[PolarCode, Comparison, dict[str, Estimate]]:
        self.budget.forget_rate()
        appraiser = Appraiser(self.scenario, self.seed, self.pool, self.budget)
        climber = RareClimber(self.referee, appraiser, np.random.default_rng(self.seed), self._keep)
        chosen = climber.choose([code.info_mask for code in self.standards])
        standard = code_of(self.scenario, chosen)
        if starts:
            climber.choose([chosen, *(code.info_mask for code in starts)])
        self.phase = "search"
        climber.search()
        self.phase = "test"
        codes = {SEARCHED: self.best, BEST_STANDARD: standard} | baselines(self.scenario)
        estimates = self._estimates(codes, appraiser)
        return standard, self._test(codes), estimates

    def _estimates(self, codes: dict[str, PolarCode], appraiser: Appraiser) -> dict[str, Estimate]:
        found, left = dict[PolarCode, Estimate](), list(dict.fromkeys(codes.values()))
        while left:  # the first two matter most; what stays over is for counting
            share = (1 - self.budget.position()) * (0.35 if len(found) < 2 else 0.2)
            code, restarts = left.pop(0), self.run.state.get("restarts", 0)
            found[code] = appraiser.estimate(code, share, test=restarts)
        return {name: found[code] for name, code in codes.items()}

    def _test(self, codes: dict[str, PolarCode]) -> Comparison:
        """All the codes on the same frames, from a stream that the search never draws on."""
        decodes_each = len(set(codes.values()))
        shared, passed, total = np.zeros((len(codes), len(codes)), np.int64), [], 0
        for part in range(_TEST_PARTS):
            frames = self.budget.frames_until(1) // (decodes_each * (_TEST_PARTS - part))
            if frames or not total:
                question = ["test", part, frames, [code.info_set for code in codes.values()]]
                measure = functools.partial(self._test_part, codes, part, max(1, frames))
                counts, frames, *undetected = self.budget.remember(question, measure)
                shared, total = shared + counts, total + frames
                passed += undetected
        return Comparison(
            codes, shared.tolist(), total, np.sum(passed, 0).tolist() if passed else None
        )

    def _test_part(self, codes: dict[str, PolarCode], part: int, frames: int) -> list[Any]:
        def is_out_of_time(_: float) -> bool:
            self._report()
            return self.budget.is_past(1)

        part += _TEST_PARTS * self.run.state.get("restarts", 0)  # an old test chose what we inherit
        key, stop = noise_key(self.seed, Stream.TEST, part), StopRule(None, frames)
        test = count_shared_errors(
            self.scenario, codes, key, stop, self.pool, is_out_of_time, self.counts_undetected
        )
        self.budget.spend(test.frames * len(set(codes.values())))
        return [test.shared_errors, test.frames] + [test.undetected_errors] * self.counts_undetected
