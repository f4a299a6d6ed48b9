"""Error rates that are too low to count.

A ladder alone loses failures that are rare at its start and dominant at its end. So the failures
are split: each guide has a ladder for the frames in which its words beat the zero word, and no
earlier guide's do. A last ladder, without a guide, has the rest. Independent runs of all that
give the interval.
"""

import math
from collections.abc import Callable, MutableMapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.channel.limits import pairwise_error
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.packed import pack_code
from polar_gym.simulation.rare.guides import Guide, Guides, guides_for
from polar_gym.simulation.rare.ladder import Failures, Ladder
from polar_gym.simulation.rare.result import Estimate
from polar_gym.simulation.trials import frame_cost
from polar_gym.simulation.workers import Pool, open_pool

RUNS = 16
_PARTICLES, _RUNG_OPERATIONS = (256, 1024), 2**27  # at effort 1, fewer for costly frames
_FEWEST_PARTICLES = 64
EFFORTS = 1 / 16, 64
_FEWEST_JUDGED, _JUDGING_OPERATIONS = 32, 2**24  # to find which words win in some of the frames

Saved = MutableMapping[str, list[Any]]  # finished runs, by run and level


def estimate(
    code: PolarCode,
    list_size: int = 8,
    ebn0_db: float | None = None,
    *,
    esn0_db: float | None = None,
    decoder: str = "scl",
    channel: str = "awgn",
    effort: float = 1,
    seed: int | None = 0,
    workers: int | None = None,
    client: Any = None,
    progress: Callable[[float], None] | None = None,
) -> Estimate:
    """The FER of `code` on AWGN, where errors are too rare to count. Check `.is_trusted`.

    The arguments are those of `simulate`. Four times the `effort` about halves the interval.
    `progress` is called with the fraction done.

    >>> result = estimate(PolarCode(8, [3, 5, 6, 7]), list_size=4, ebn0_db=12.0)
    >>> f"{result.fer:.1e}", result.is_trusted
    ('1.2e-14', True)
    """
    link: dict[str, Any] = {"channel": channel, "ebn0_db": ebn0_db, "esn0_db": esn0_db}
    scenario = Scenario.of(code, list_size=list_size, decoder=decoder, **link)
    effort, key = check_effort(scenario.channel, effort), noise_key(checks.seed(seed), Stream.RARE)
    with open_pool(workers, client) as pool:
        return Estimator(scenario, code, key, effort).at([scenario], pool, progress=progress)[0]


def check_effort(channel: str, effort: Any) -> float:
    if channel != "awgn":
        raise InputError(f"Rare errors are estimated on awgn only; on {channel}, count them.")
    return checks.number("effort", effort, *EFFORTS)


@dataclass(frozen=True)
class Estimator:
    """For one code and decoder. A level's result does not depend on the levels beside it."""

    scenario: Scenario  # whose level is not used
    code: PolarCode
    key: int
    effort: float

    def at(
        self,
        levels: Sequence[Scenario],
        pool: Pool,
        saved: Saved | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> list[Estimate]:
        """One climb serves all `levels`. It adds to `saved` before each call of `progress`."""
        done = {} if saved is None else saved
        amplitudes = [1 / level.sigma for level in levels]
        wanted = [sorted({a for a in amplitudes if f"{r} {a}" not in done}) for r in range(RUNS)]
        waiting = [run for run in range(RUNS) if wanted[run]]
        complete_below = self._guides().complete_below
        starts = self.starts() if waiting else []
        tasks = ((run, wanted[run], starts, pool.is_closed) for run in waiting)
        for run, results in zip(waiting, pool.map(self.run, tasks), strict=True):
            meter.report_decodes(results[-1][-1], self.code.n)
            done.update({f"{run} {a}": each for a, each in zip(wanted[run], results, strict=True)})
            if progress:
                progress((run + 1) / RUNS)

        def combined(level: Scenario) -> Estimate:
            runs = (done[f"{run} {1 / level.sigma}"] for run in range(RUNS))
            fers, errors, frames = zip(*runs, strict=True)
            unknown = pairwise_error(complete_below, level)
            any_flip = min(1.0, level.length * pairwise_error(1, level))
            return Estimate.of_runs(fers, sum(errors), sum(frames), unknown, any_flip)

        return [combined(level) for level in levels]

    def _guides(self) -> Guides:
        return guides_for(self.code, self.scenario.decoder == "genie", self.effort)

    def _ladder(self, part: int, run: int, is_cancelled: Callable[[], bool]) -> Ladder:
        guide = [*self._guides().sets, None][part]
        key = noise_key(self.key % 2**64, Stream.RARE, part, run)
        return Ladder(self.scenario, pack_code(self.code), guide, key, is_cancelled)

    def starts(self) -> list[float]:
        """For each part's ladder, the amplitude up to which its failures are drawn directly."""
        pilots = [self._ladder(part, RUNS, bool) for part in range(len(self._guides().sets) + 1)]
        starts = [pilot.highest_start() for pilot in pilots]
        meter.report_decodes(sum(pilot.decodes for pilot in pilots), self.code.n)
        return starts

    def run(
        self,
        run: int,
        amplitudes: list[float],
        starts: list[float],
        is_cancelled: Callable[[], bool],
    ) -> list[list[Any]]:
        """For each of the rising `amplitudes`: a FER, and the failures and decodes behind it."""
        usual = _RUNG_OPERATIONS // frame_cost(self.scenario)
        count = math.ceil(self.effort * min(max(usual, _PARTICLES[0]), _PARTICLES[1]))
        count = max(count, _FEWEST_PARTICLES)
        totals, guides = np.zeros((len(amplitudes), 3)), self._guides().sets
        for part, start in enumerate(starts):
            climber, top = self._ladder(part, run, is_cancelled), None
            for total, amplitude in zip(totals, amplitudes, strict=True):
                is_common = amplitude <= starts[-1]  # then the last ladder needs no help
                if is_common and part < len(guides):
                    continue
                if amplitude <= start:
                    ladder = self._ladder(part, run, is_cancelled)
                    failures = ladder.collect(amplitude, count)
                else:
                    ladder, top = climber, top or climber.collect(start, count)
                    failures = top = climber.climb(top, amplitude, count)
                rng = np.random.default_rng([self.key % 2**64, part, run])
                fer = _own_share(failures, amplitude, () if is_common else guides, part, rng)
                total += fer, ladder.errors, ladder.decodes
        return [[fer, int(errors), int(decodes)] for fer, errors, decodes in totals.tolist()]


def _own_share(
    failures: Failures,
    amplitude: float,
    guides: Sequence[Guide],
    part: int,
    rng: np.random.Generator,
) -> float:
    """The FER that `failures` stand for, less what earlier guides have, and counted once."""
    ones = sum(guide.ones for guide in guides[: part + 1])
    count = min(len(failures.frames), max(_FEWEST_JUDGED, _JUDGING_OPERATIONS // max(1, ones)))
    _, mass, frames, _ = failures.at(amplitude, count, rng)
    if not mass:
        return 0.0
    shares = np.ones(count)
    for guide in guides[:part]:
        shares *= guide.beaten(frames) == 0
    for guide in guides[part : part + 1]:
        shares /= np.maximum(1, guide.beaten(frames))
    return mass * float(shares.mean())
