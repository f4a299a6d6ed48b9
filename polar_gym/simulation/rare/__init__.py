"""Error rates that are too low to count.

A ladder alone loses failures that are rare at its start and dominant at its end. So the failures
are split: each guide has a ladder for the frames in which its words beat the zero word, and no
earlier guide's do. A last ladder, without a guide, has the rest. Independent runs of all that
give the interval. The undetected errors are a share of each ladder's last frames.
"""

import functools
import math
from collections.abc import Callable, Iterator, MutableMapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.abilities import Ability
from polar_gym.channel import meter
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.channel.models import channel_model
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.packed import pack_code
from polar_gym.receiver import Receiver
from polar_gym.simulation.rare.guides import Guide, Guides, guides_for
from polar_gym.simulation.rare.ladder import LOOKS, MOVES, Failures, Ladder, Stretch
from polar_gym.simulation.rare.result import Estimate
from polar_gym.simulation.trials import frame_cost
from polar_gym.simulation.workers import Pool, open_pool

RUNS = 16
_COMMON_AT_LIMIT = 0.01  # a ladder starts about where the normal approximation has this FER
_USUAL_PARTS = 1.5  # how many whole ladders a run amounts to
_PARTICLES, _RUNG_OPERATIONS = (256, 1024), 2**27  # at effort 1, fewer for costly frames
_FEWEST_PARTICLES = 64
_FEWEST_SEEN = 12  # three, for a 95% bound, of frames that come in alike groups of about four
EFFORTS = 1 / 16, 64
_FEWEST_JUDGED, _JUDGING_OPERATIONS = 32, 2**24  # to find which words win in some of the frames

Saved = MutableMapping[str, list[Any]]  # finished runs, by run and level


def estimate(
    code: PolarCode,
    list_size: int | None = None,
    ebn0_db: float | None = None,
    *,
    esn0_db: float | None = None,
    decoder: Any = None,
    channel: Any = "awgn",
    effort: float = 1,
    seed: int | None = 0,
    workers: int | None = None,
    client: Any = None,
    progress: Callable[[float], None] | None = None,
    receiver: Any = None,
) -> Estimate:
    """Estimate a frame error rate that is too low for `simulate` to count.

    It uses multilevel splitting, which collects failing frames at a low SNR and follows them as the
    SNR rises. It works only on the channel "awgn", without a modulation.

    Args:
        effort: Scales the work. Four times as much roughly halves the width of the interval, down
            to ±4%.
        progress: A function that is called with the fraction done.

    Returns:
        An `Estimate`. Check its `is_trusted` before you use its `fer`.

    >>> result = pg.estimate(pg.PolarCode(8, [3, 5, 6, 7]), list_size=4, ebn0_db=12.0)
    >>> f"{result.fer:.1e}", result.is_trusted
    ('1.2e-14', True)
    """
    if reason := channel_model(channel).obstacle(Ability.ESTIMATES):  # whatever its level
        raise InputError(reason)
    receiver = Receiver.of(receiver, list_size=list_size, decoder=decoder)
    scenario = Scenario.of(
        code, receiver=receiver, channel=channel, ebn0_db=ebn0_db, esn0_db=esn0_db
    )
    scenario.require(Ability.ESTIMATES)
    effort, key = check_effort(effort), noise_key(checks.seed(seed), Stream.RARE)
    with open_pool(workers, client) as pool:
        estimator = Estimator(scenario, code, key, effort, with_undetected=True)
        return estimator.at([scenario], pool, progress=progress)[0]


def check_effort(effort: Any) -> float:
    return checks.number("effort", effort, *EFFORTS)


@dataclass(frozen=True)
class Estimator:
    """For one code and receiver. A level's result does not depend on the levels beside it."""

    scenario: Scenario  # whose level matters only to a confidence and to fixed point
    code: PolarCode
    key: int
    effort: float
    with_undetected: bool = False
    name: str = ""  # keeps the saved runs of a frame's blocks apart

    def at(
        self,
        levels: Sequence[Scenario],
        pool: Pool,
        saved: Saved | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> list[Estimate]:
        """It adds to `saved` before each call of `progress`."""
        done = {} if saved is None else saved
        if self.code.segmentation:
            return self._of_blocks(levels, pool, done, progress)
        serves_all = Stretch.of(self.scenario.receiver) is Stretch.FREELY
        climbs = [levels] if serves_all else [[each] for each in levels]
        for number, served in enumerate(climbs):
            for run in replace(self, scenario=served[0])._finish_runs(served, pool, done):
                if progress:
                    progress((number + (run + 1) / RUNS) / len(climbs))
        return [self._combined(level, done) for level in levels]

    def usual_decodes(self) -> float:
        """About what the scenario's level takes, to a factor of two."""
        if self.code.segmentation:
            return sum(each.usual_decodes() for each in self._by_block().values())
        own, ladder = self.scenario, Ladder(self.scenario, pack_code(self.code), None, 0, bool)
        start = own.at(min(own.level_db, ebn0_at_limit(own, _COMMON_AT_LIMIT)))
        rungs = ladder.rung_below(1 / own.sigma) - ladder.rung_below(1 / start.sigma)
        return RUNS * _USUAL_PARTS * self._particles * (MOVES * rungs + 4 * LOOKS)

    def _by_block(self) -> dict[PolarCode, "Estimator"]:
        """Return an estimator for each distinct block. A filler bit makes the first one differ."""
        return {
            block: replace(
                self, scenario=self.scenario.for_block(block), code=block, name=f"block {number}, "
            )
            for number, block in enumerate(dict.fromkeys(self.code.blocks))
        }

    def _of_blocks(
        self,
        levels: Sequence[Scenario],
        pool: Pool,
        done: Saved,
        progress: Callable[[float], None] | None,
    ) -> list[Estimate]:
        estimators, found = self._by_block(), dict[PolarCode, list[Estimate]]()

        def report(fraction: float) -> None:
            if progress:
                progress((len(found) + fraction) / len(estimators))

        for block, estimator in estimators.items():
            found[block] = estimator.at(
                [each.for_block(block) for each in levels], pool, done, report
            )
        by_level = zip(*(found[block] for block in self.code.blocks), strict=True)
        return [functools.reduce(Estimate.or_fails, blocks) for blocks in by_level]

    def _entry(self, run: int, amplitude: float) -> str:
        return f"{self.name}{run} {amplitude}"

    def _finish_runs(self, levels: Sequence[Scenario], pool: Pool, done: Saved) -> Iterator[int]:
        amplitudes = [1 / level.sigma for level in levels]
        wanted = [
            sorted({a for a in amplitudes if self._entry(run, a) not in done})
            for run in range(RUNS)
        ]
        waiting = [run for run in range(RUNS) if wanted[run]]
        starts = self.starts() if waiting else []
        tasks = ((run, wanted[run], starts, pool.is_closed) for run in waiting)
        for run, results in zip(waiting, pool.map(self.run, tasks), strict=True):
            looks = sum(sum(result[5:]) for result in results)
            meter.report_decodes(results[-1][2] + looks, self.code.n)
            for amplitude, result in zip(wanted[run], results, strict=True):
                done[self._entry(run, amplitude)] = result
            yield run

    def _combined(self, level: Scenario, done: Saved) -> Estimate:
        runs = (done[self._entry(run, 1 / level.sigma)] for run in range(RUNS))
        fers, errors, frames, *undetected = zip(*runs, strict=True)
        unknown = level.noise.pairwise_error(self._known_words().complete_below)
        any_flip = min(1.0, level.length * level.noise.pairwise_error(1))
        if level.receiver.min_confidence or level.receiver.fixed_point:  # may fail without a flip
            any_flip = 1.0
        found = Estimate.of_runs(fers, sum(errors), sum(frames), unknown, any_flip)
        if undetected:
            rates, seen, looks = undetected
            by_looking = _FEWEST_SEEN / (RUNS * LOOKS * self._particles)
            by_chance = sum(level.receiver.list_sizes) / 2 ** crc_bits(self.code.crc)
            return found.with_undetected(
                rates, sum(seen), sum(looks), unknown, by_looking, by_chance
            )
        has_word = self.with_undetected and not level.receiver.is_genie
        return replace(found, undetected=found) if has_word else found

    @property
    def _particles(self) -> int:
        usual = _RUNG_OPERATIONS // frame_cost(self.scenario)
        count = math.ceil(self.effort * min(max(usual, _PARTICLES[0]), _PARTICLES[1]))
        return max(count, _FEWEST_PARTICLES)

    def _known_words(self) -> Guides:
        return guides_for(self.code, self.scenario.receiver.algorithm.has_genie, self.effort)

    def _guides(self) -> tuple[Guide, ...]:
        if self.scenario.receiver.fixed_point:  # a margin would not stretch with the frames
            return self._known_words().sets
        least = self.scenario.receiver.min_confidence or 0.5
        return self._known_words().for_margin(
            math.log(least / (1 - least)) * self.scenario.sigma / 2
        )

    def _ladder(self, part: int, run: int, is_cancelled: Callable[[], bool], *use: int) -> Ladder:
        guide = [*self._guides(), None][part]
        key = noise_key(self.key % 2**64, Stream.RARE, part, run, *use)
        return Ladder(self.scenario, pack_code(self.code), guide, key, is_cancelled)

    def starts(self) -> list[float]:
        """For each part's ladder, the amplitude up to which its failures are drawn directly."""
        pilots = [self._ladder(part, RUNS, bool) for part in range(len(self._guides()) + 1)]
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
        """For each of the rising `amplitudes`: a FER, and the failures and decodes behind it.

        The same three follow for the undetected errors, if they are wanted and are not all.
        """
        count = self._particles
        looks = self.with_undetected and self.scenario.receiver.detects_errors(self.code.crc)
        totals, guides = np.zeros((len(amplitudes), 1 + looks, 3)), self._guides()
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
                others = () if is_common else guides
                fer = _own_fer(failures, amplitude, others, part, rng)
                total[0] += fer, ladder.errors, ladder.decodes
                if looks and fer:
                    looker = self._ladder(part, run, is_cancelled, 1)
                    there = failures.at(amplitude, count, rng)
                    shares = np.concatenate(
                        [_shares(each, others, part) for each in looker.undetected(there)]
                    )
                    total[1] += (
                        there.mass * shares.sum() / (LOOKS * count),
                        np.count_nonzero(shares),
                        looker.decodes,
                    )
        return [
            [
                value
                for rate, errors, decodes in total
                for value in (rate, int(errors), int(decodes))
            ]
            for total in totals.tolist()
        ]


def _own_fer(
    failures: Failures,
    amplitude: float,
    guides: Sequence[Guide],
    part: int,
    rng: np.random.Generator,
) -> float:
    ones = sum(guide.ones for guide in guides[: part + 1])
    count = min(len(failures.frames), max(_FEWEST_JUDGED, _JUDGING_OPERATIONS // max(1, ones)))
    there = failures.at(amplitude, count, rng)
    return there.mass * float(_shares(there.frames, guides, part).mean()) if there.mass else 0.0


def _shares(frames: np.ndarray, guides: Sequence[Guide], part: int) -> np.ndarray:
    """What each frame counts for: nothing if an earlier guide has it, and once in all."""
    shares = np.ones(len(frames))
    for guide in guides[:part]:
        shares *= guide.beaten(frames) == 0
    for guide in guides[part : part + 1]:
        shares /= np.maximum(1, guide.beaten(frames))
    return shares
