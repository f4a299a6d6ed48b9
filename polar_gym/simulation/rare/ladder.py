"""Sequential Monte Carlo: carries failing frames from a noisy level to quiet ones.

The rungs are fixed amplitudes. At each, the frames are weighted by the ratio of the two Gaussian
densities, whose mean is the ratio of the FERs. They are resampled, and then stirred by moves that
keep them failing. The min-sum decoder ignores scale, so it takes the frames as they are.
"""

import math
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import NamedTuple

import numpy as np

from polar_gym.channel.noise import NoiseSettings
from polar_gym.codes.rate_matching import mother_length
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.packed import PackedCode
from polar_gym.simulation.rare.guides import Guide, sums_over
from polar_gym.simulation.trials import fails, received

NEGLIGIBLE = 1e-45
_WEIGHT_SPREAD = 0.5  # the standard deviation of the log weights from one rung to the next
_MOVES, _KEPT_MOVES, _FIRST_STRIDE = 10, 0.3, 0.5
_START_SHARE, _PILOT_FRAMES, _MOST_BLOCKS = 0.06, 256, 64
_HIGHEST_AMPLITUDE = 14.0  # there, even one flipped symbol is negligible
_UNIT_NOISE = NoiseSettings(1.0, False)  # its LLRs are 2 + 2 z


class Failures(NamedTuple):
    """Frames that fail at an amplitude, in proportion to their chances."""

    amplitude: float
    mass: float  # the chance of such a frame, summed over the guide's words
    frames: np.ndarray
    words: np.ndarray | None  # under a guide, one that beats the zero word in each frame

    def pick(self, rows: np.ndarray) -> "Failures":
        words = None if self.words is None else self.words[rows]
        return self._replace(frames=self.frames[rows], words=words)

    def at(self, amplitude: float, count: int, rng: np.random.Generator) -> "Failures":
        """`count` frames for a nearby amplitude. Stretching them a little evens their weights."""
        if self.mass < NEGLIGIBLE:
            return self._replace(amplitude=amplitude, mass=0.0)
        before, n = self.amplitude, self.frames.shape[1]
        scale = 1 + (amplitude - before) * before / (before**2 + 2)
        sums = self.frames.sum(axis=1, dtype=np.float64)
        squares = np.square(self.frames).sum(axis=1, dtype=np.float64)
        logs = (1 - scale**2) / 2 * squares + (scale * amplitude - before) * sums
        weights = np.exp(logs + n * (math.log(scale) + (before**2 - amplitude**2) / 2)).cumsum()
        rows = np.searchsorted(weights, (np.arange(count) + rng.random()) / count * weights[-1])
        _, mass, frames, words = self.pick(rows)
        mass *= float(weights[-1]) / len(weights)
        return Failures(amplitude, mass, frames * np.float32(scale), words)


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
        self._pace = _WEIGHT_SPREAD / math.sqrt(2 * scenario.length)
        self.decodes = self.errors = 0

    def rung(self, number: int) -> float:
        return math.sqrt(2) * math.sinh(number * self._pace)

    def rung_below(self, amplitude: float) -> int:
        return math.floor(math.asinh(amplitude / math.sqrt(2)) / self._pace + 1e-9)

    def highest_start(self) -> float:
        """The highest rung at which failures are common enough to be drawn directly."""
        low, high = 0, self.rung_below(_HIGHEST_AMPLITUDE) + 1
        while high - low > 1:
            middle = (low + high) // 2
            failures = self._draw(self.rung(middle), _PILOT_FRAMES)
            is_common = len(failures.frames) >= _START_SHARE * _PILOT_FRAMES
            low, high = (middle, high) if is_common else (low, middle)
        return self.rung(low)

    def collect(self, amplitude: float, count: int) -> Failures:
        """About `count` failures, drawn directly."""
        blocks = [self._draw(amplitude, count)]
        while sum(len(block.frames) for block in blocks) < count and len(blocks) < _MOST_BLOCKS:
            blocks.append(self._draw(amplitude, count))
        _, masses, frames, words = zip(*blocks, strict=True)
        joined = np.concatenate(words) if self._guide else None
        return Failures(amplitude, sum(masses) / len(blocks), np.concatenate(frames), joined)

    def climb(self, failures: Failures, amplitude: float, count: int) -> Failures:
        """Go on to the last rung that is not above `amplitude`."""
        for number in range(self.rung_below(failures.amplitude), self.rung_below(amplitude)):
            failures = failures.at(self.rung(number + 1), count, self._rng)
            for _ in range(_MOVES if failures.mass else 0):
                self._stir(failures)
        return failures

    def _noise(self, count: int, mean: float, spread: float) -> np.ndarray:
        numbers, self._drawn = range(self._drawn, self._drawn + count), self._drawn + count
        length = self._scenario.length
        frames = received(mother_length(length), _UNIT_NOISE, self._key, numbers)[:, :length]
        frames *= spread / 2
        frames += mean - spread
        return frames

    def _failing(self, frames: np.ndarray) -> np.ndarray:
        if self._is_cancelled():
            raise CancelledError
        matching = self._scenario.rate_matching
        llr = matching.gather(frames) if matching else frames
        rows = np.flatnonzero(fails(self._scenario, self._code, llr))
        self.decodes, self.errors = self.decodes + len(frames), self.errors + len(rows)
        return rows

    def _draw(self, amplitude: float, count: int) -> Failures:
        frames, words, mass = self._noise(count, amplitude, 1.0), None, 1.0
        if self._guide:
            mass = float(self._guide.chances(amplitude).sum())
            if mass < NEGLIGIBLE:
                return Failures(amplitude, 0.0, frames[:0], frames[:0])
            words = self._guide.tilt(frames, amplitude, self._rng)
        rows = self._failing(frames)
        return Failures(amplitude, mass * len(rows) / count, frames, words).pick(rows)

    def _stir(self, failures: Failures) -> None:
        """Mix in new noise, which keeps the distribution, except where a frame then decodes."""
        frames, kept = failures.frames, math.sqrt(1 - self._stride**2)
        moved = self._noise(len(frames), (1 - kept) * failures.amplitude, self._stride)
        moved += kept * frames
        if failures.words is None:
            rows = self._failing(moved)
        else:
            rows = np.flatnonzero(sums_over(failures.words, moved) < 0)
            rows = rows[self._failing(moved[rows])]
        frames[rows] = moved[rows]
        self._stride = min(1.0, self._stride * math.exp(len(rows) / len(frames) - _KEPT_MOVES))
