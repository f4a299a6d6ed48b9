"""Sequential Monte Carlo: carries failing frames from a noisy level to quiet ones.

The rungs are fixed amplitudes. At each, the frames are weighted by the ratio of the two Gaussian
densities, whose mean is the ratio of the FERs. They are resampled, and then stirred by moves that
keep them failing. The min-sum decoder ignores scale, so it takes the frames as they are. Its
confidence does not. Then a ladder is for one level, and the receiver assumes that one throughout.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import NamedTuple

import numpy as np

from polar_gym.channel.models.base import AWGN
from polar_gym.channel.noise import NoiseSettings
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.packed import PackedCode
from polar_gym.simulation.error_kinds import is_undetected
from polar_gym.simulation.rare.guides import Guide, sums_over
from polar_gym.simulation.reception import received
from polar_gym.simulation.trials import verdicts_on_llrs

NEGLIGIBLE = 1e-45
MOVES, LOOKS = 10, 8
_WEIGHT_SPREAD = 0.5  # the standard deviation of the log weights from one rung to the next
_UNSTRETCHED = 1.5  # times as many rungs keep that spread, for frames that cannot be stretched
_KEPT_MOVES, _FIRST_STRIDE = 0.3, 0.5
_START_SHARE, _PILOT_FRAMES, _MOST_BLOCKS = 0.06, 256, 64
_HIGHEST_AMPLITUDE = 14.0  # there, even one flipped symbol is negligible
_UNIT_NOISE = NoiseSettings(1.0, AWGN)  # its LLRs are 2 + 2 z


class Failures(NamedTuple):
    """Frames that fail at an amplitude, in proportion to their chances."""

    amplitude: float
    mass: float  # the chance of such a frame, summed over the guide's words
    frames: np.ndarray
    words: np.ndarray | None  # under a guide, one that beats the zero word in each frame
    may_stretch: bool  # whether they fail at any scale

    def pick(self, rows: np.ndarray) -> "Failures":
        words = None if self.words is None else self.words[rows]
        return self._replace(frames=self.frames[rows], words=words)

    def at(self, amplitude: float, count: int, rng: np.random.Generator) -> "Failures":
        """`count` frames for a nearby amplitude. Stretching them a little evens their weights."""
        if self.mass < NEGLIGIBLE:
            return self._replace(amplitude=amplitude, mass=0.0)
        before, n = self.amplitude, self.frames.shape[1]
        scale = 1 + self.may_stretch * (amplitude - before) * before / (before**2 + 2)
        sums = self.frames.sum(axis=1, dtype=np.float64)
        squares = np.square(self.frames).sum(axis=1, dtype=np.float64)
        logs = (1 - scale**2) / 2 * squares + (scale * amplitude - before) * sums
        weights = np.exp(logs + n * (math.log(scale) + (before**2 - amplitude**2) / 2)).cumsum()
        rows = np.searchsorted(weights, (np.arange(count) + rng.random()) / count * weights[-1])
        _, mass, frames, words, _ = self.pick(rows)
        mass *= float(weights[-1]) / len(weights)
        return Failures(amplitude, mass, frames * np.float32(scale), words, self.may_stretch)


class Ladder:
    """One run, whose noise is all from `key`. With a `guide`, it keeps to where those words win."""

    def __init__(
        self,
        scenario: Scenario,
        code: PackedCode,
        guide: Guide | None,
        key: int,
        is_cancelled: Callable[[], bool],
    ) -> None:
        self._scenario, self._code, self._guide, self._key = scenario, code, guide, key
        self._rng, self._is_cancelled = np.random.default_rng(key % 2**64), is_cancelled
        self._drawn, self._stride = 0, _FIRST_STRIDE
        self._may_stretch = not scenario.receiver.min_confidence
        self._pace = (
            _WEIGHT_SPREAD
            / math.sqrt(2 * scenario.length)
            / (1 if self._may_stretch else _UNSTRETCHED)
        )
        self.decodes = self.errors = 0

    def rung(self, number: int) -> float:
        return math.sqrt(2) * math.sinh(number * self._pace)

    def rung_below(self, amplitude: float) -> int:
        return math.floor(math.asinh(amplitude / math.sqrt(2)) / self._pace + 1e-9)

    def highest_start(self, frames: int = _PILOT_FRAMES, share: float = _START_SHARE) -> float:
        """The highest rung at which this `share` fails, so that failures are drawn directly."""
        low, high = 0, self.rung_below(_HIGHEST_AMPLITUDE) + 1
        while high - low > 1:
            middle = (low + high) // 2
            is_common = len(self._draw(self.rung(middle), frames).frames) >= share * frames
            low, high = (middle, high) if is_common else (low, middle)
        return self.rung(low)

    def collect(self, amplitude: float, count: int) -> Failures:
        """About `count` failures, drawn directly."""
        blocks = [self._draw(amplitude, count)]
        while sum(len(block.frames) for block in blocks) < count and len(blocks) < _MOST_BLOCKS:
            blocks.append(self._draw(amplitude, count))
        _, masses, frames, words, _ = zip(*blocks, strict=True)
        joined = np.concatenate(words) if self._guide else None
        mass = sum(masses) / len(blocks)
        return Failures(amplitude, mass, np.concatenate(frames), joined, self._may_stretch)

    def climb(
        self, failures: Failures, amplitude: float, count: int, moves: int = MOVES
    ) -> Failures:
        """Go on to the last rung that is not above `amplitude`."""
        for number in range(self.rung_below(failures.amplitude), self.rung_below(amplitude)):
            failures = failures.at(self.rung(number + 1), count, self._rng)
            self.stir(failures, moves)
        return failures

    def stir(self, failures: Failures, moves: int) -> None:
        for _ in range(moves if failures.mass else 0):
            self._stir(failures)

    def undetected(self, failures: Failures) -> Iterator[np.ndarray]:
        """Those of the frames that the receiver accepts, each time that they have been stirred."""
        for _ in range(LOOKS):
            self.stir(failures, 2)
            yield failures.frames[is_undetected(self.verdicts(failures.frames, self._code, True))]

    def _noise(self, count: int, mean: float, spread: float) -> np.ndarray:
        numbers, self._drawn = range(self._drawn, self._drawn + count), self._drawn + count
        length = self._scenario.length
        frames = received(length, _UNIT_NOISE, self._key, numbers)
        frames *= spread / 2
        frames += mean - spread
        return frames

    def verdicts(self, frames: np.ndarray, code: PackedCode, whole: bool = False) -> np.ndarray:
        """For any code on the same mother code. Unless `whole`, they tell only which fail."""
        if self._is_cancelled():
            raise CancelledError
        self.decodes += len(frames)
        scenario, matching = self._scenario, self._scenario.rate_matching
        llr = frames if self._may_stretch else frames * np.float32(2 / scenario.sigma)
        llr = matching.gather(llr) if matching else llr
        return verdicts_on_llrs(scenario, code, llr, *[code.info_words] * whole)

    def _failing(self, frames: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(self.verdicts(frames, self._code))
        self.errors += len(rows)
        return rows

    def _draw(self, amplitude: float, count: int) -> Failures:
        frames, words, mass = self._noise(count, amplitude, 1.0), None, 1.0
        if self._guide:
            mass = float(self._guide.chances(amplitude).sum())
            if mass < NEGLIGIBLE:
                return Failures(amplitude, 0.0, frames[:0], frames[:0], self._may_stretch)
            words = self._guide.tilt(frames, amplitude, self._rng)
        rows = self._failing(frames)
        return Failures(amplitude, mass * len(rows) / count, frames, words, self._may_stretch).pick(
            rows
        )

    def _stir(self, failures: Failures) -> None:
        """Mix in new noise, which keeps the distribution, except where a frame then decodes."""
        frames, kept = failures.frames, math.sqrt(1 - self._stride**2)
        moved = self._noise(len(frames), (1 - kept) * failures.amplitude, self._stride)
        moved += kept * frames
        if self._guide is None or failures.words is None:
            rows = self._failing(moved)
        else:
            rows = np.flatnonzero(sums_over(failures.words, moved) < self._guide.margin)
            rows = rows[self._failing(moved[rows])]
        frames[rows] = moved[rows]
        self._stride = min(1.0, self._stride * math.exp(len(rows) / len(frames) - _KEPT_MOVES))
