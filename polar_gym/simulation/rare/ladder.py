"""Sequential Monte Carlo: carries failing frames from a low SNR to higher ones.

The rungs are fixed amplitudes. At each, the frames are weighted by the ratio of the two Gaussian
densities, whose mean is the ratio of the FERs. They are resampled, and then stirred by moves that
keep them failing. `Stretch` says how the frames and the receiver go from rung to rung. In fixed
point each frame also has coins that settle its ties, and a move tosses them anew.
"""

import enum
import math
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import NamedTuple

import numpy as np

from polar_gym.channel.models.base import AWGN
from polar_gym.channel.noise import NoiseSettings
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.packed import PackedCode
from polar_gym.receiver import Receiver
from polar_gym.simulation.error_kinds import is_undetected
from polar_gym.simulation.rare.guides import Guide, sums_over
from polar_gym.simulation.reception import received
from polar_gym.simulation.trials import verdicts_on_llrs

NEGLIGIBLE = 1e-45
MOVES, LOOKS = 10, 8
_WEIGHT_SPREAD = 0.5  # the standard deviation of the log weights from one rung to the next
_UNSTRETCHED = 1.5  # times as many rungs keep that spread, for frames that cannot be stretched
_KEPT_MOVES, _FIRST_STRIDE, _FIRST_SHARE = 0.3, 0.5, 0.1
_START_SHARE, _PILOT_FRAMES, _MOST_BLOCKS = 0.06, 256, 64
_HIGHEST_AMPLITUDE = 14.0  # there, even one flipped symbol is negligible
_UNIT_NOISE = NoiseSettings(1.0, AWGN)  # its LLRs are 2 + 2 z


class Stretch(enum.Enum):
    """How a frame may be scaled for the next rung, so that it still fails."""

    # The min-sum decoder ignores scale, so one ladder serves all levels.
    FREELY = enum.auto()
    # Its confidence does not. The ladder is for one level, which the receiver assumes throughout.
    NOT = enum.auto()
    # Fixed point is for one level too. There the LLRs keep their mean, and only the noise around it
    # falls. Otherwise nothing would saturate on the low rungs, and a floor would be missed.
    WITH_SIGNAL = enum.auto()

    @classmethod
    def of(cls, receiver: Receiver) -> "Stretch":
        if receiver.fixed_point:
            return cls.WITH_SIGNAL
        return cls.NOT if receiver.min_confidence else cls.FREELY

    def factor(self, before: float, amplitude: float) -> float:
        if self is Stretch.FREELY:  # a little of it evens the weights
            return 1 + (amplitude - before) * before / (before**2 + 2)
        return amplitude / before if self is Stretch.WITH_SIGNAL else 1.0


class Failures(NamedTuple):
    """Frames that fail at an amplitude, in proportion to their chances."""

    amplitude: float
    mass: float  # the chance of such a frame, summed over the guide's words
    frames: np.ndarray
    coins: np.ndarray  # the number under which each frame's were tossed
    words: np.ndarray | None  # under a guide, one that beats the zero word in each frame
    stretch: Stretch

    def pick(self, rows: np.ndarray) -> "Failures":
        words = None if self.words is None else self.words[rows]
        return self._replace(frames=self.frames[rows], coins=self.coins[rows], words=words)

    def at(self, amplitude: float, count: int, rng: np.random.Generator) -> "Failures":
        """`count` frames for a nearby amplitude."""
        if self.mass < NEGLIGIBLE:
            return self._replace(amplitude=amplitude, mass=0.0)
        before, n = self.amplitude, self.frames.shape[1]
        scale = self.stretch.factor(before, amplitude)
        sums = self.frames.sum(axis=1, dtype=np.float64)
        squares = np.square(self.frames).sum(axis=1, dtype=np.float64)
        logs = (1 - scale**2) / 2 * squares + (scale * amplitude - before) * sums
        weights = np.exp(logs + n * (math.log(scale) + (before**2 - amplitude**2) / 2)).cumsum()
        rows = np.searchsorted(weights, (np.arange(count) + rng.random()) / count * weights[-1])
        mass, picked = self.mass * float(weights[-1]) / len(weights), self.pick(rows)
        frames = picked.frames * np.float32(scale)
        return picked._replace(amplitude=amplitude, mass=mass, frames=frames)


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
        self._drawn, self._stride, self._share = 0, _FIRST_STRIDE, _FIRST_SHARE
        self._stretch = Stretch.of(scenario.receiver)
        self._pace = (
            _WEIGHT_SPREAD
            / math.sqrt(2 * scenario.length)
            / (1 if self._stretch is Stretch.FREELY else _UNSTRETCHED)
        )
        self.decodes = self.errors = 0

    def rung(self, number: int) -> float:
        return math.sqrt(2) * math.sinh(number * self._pace)

    def rung_below(self, amplitude: float) -> int:
        return math.floor(math.asinh(amplitude / math.sqrt(2)) / self._pace + 1e-9)

    def highest_start(self, frames: int = _PILOT_FRAMES, share: float = _START_SHARE) -> float:
        """The highest rung at which this `share` fails, so that failures are drawn directly."""
        low = int(self._stretch is Stretch.WITH_SIGNAL)  # which needs some signal
        high = self.rung_below(_HIGHEST_AMPLITUDE) + 1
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
        _, masses, frames, coins, words, _ = zip(*blocks, strict=True)
        return Failures(
            amplitude,
            sum(masses) / len(blocks),
            np.concatenate(frames),
            np.concatenate(coins),
            np.concatenate(words) if self._guide else None,
            self._stretch,
        )

    def climb(
        self, failures: Failures, amplitude: float, count: int, moves: int = MOVES
    ) -> Failures:
        """Go on to the last rung that is not above `amplitude`."""
        for number in range(self.rung_below(failures.amplitude), self.rung_below(amplitude)):
            failures = failures.at(self.rung(number + 1), count, self._rng)
            self.stir(failures, moves)
        return failures

    def stir(self, failures: Failures, moves: int) -> None:
        for move in range(moves if failures.mass else 0):
            if self._stretch is Stretch.WITH_SIGNAL and move % 2 == 0:
                self._redraw_some(failures)
            else:
                self._mix_in_noise(failures)

    def undetected(self, failures: Failures) -> Iterator[np.ndarray]:
        """Those of the frames that the receiver accepts, each time that they have been stirred."""
        for _ in range(LOOKS):
            self.stir(failures, 2)
            yield failures.frames[is_undetected(self.verdicts(failures, self._code, True))]

    def _noise(self, count: int, mean: float, spread: float) -> tuple[np.ndarray, np.ndarray]:
        """Return new Gaussian frames, and their numbers."""
        numbers, self._drawn = np.arange(self._drawn, self._drawn + count), self._drawn + count
        frames = received(self._scenario.length, _UNIT_NOISE, self._key, numbers)
        frames *= spread / 2
        frames += mean - spread
        return frames, numbers

    def verdicts(self, tried: Failures, code: PackedCode, whole: bool = False) -> np.ndarray:
        """For any code on the same mother code. Unless `whole`, they tell only which fail."""
        if self._is_cancelled():
            raise CancelledError
        frames, scenario, matching = tried.frames, self._scenario, self._scenario.rate_matching
        self.decodes += len(frames)
        llr = frames
        if self._stretch is Stretch.NOT:
            llr = frames * np.float32(2 / scenario.sigma)
        elif self._stretch is Stretch.WITH_SIGNAL:
            llr = frames * np.float32(2 / scenario.sigma**2 / tried.amplitude)
        llr = matching.gather(llr) if matching else llr
        return verdicts_on_llrs(
            scenario, code, llr, self._key, tried.coins, *[code.info_words] * whole
        )

    def _failing(self, tried: Failures) -> np.ndarray:
        rows = np.flatnonzero(self.verdicts(tried, self._code))
        self.errors += len(rows)
        return rows

    def _draw(self, amplitude: float, count: int) -> Failures:
        drawn = Failures(amplitude, 1.0, *self._noise(count, amplitude, 1.0), None, self._stretch)
        if self._guide:
            mass = float(self._guide.chances(amplitude).sum())
            if mass < NEGLIGIBLE:
                return drawn._replace(mass=0.0, words=drawn.frames).pick(np.arange(0))
            words = self._guide.tilt(drawn.frames, amplitude, self._rng)
            drawn = drawn._replace(mass=mass, words=words)
        rows = self._failing(drawn)
        return drawn._replace(mass=drawn.mass * len(rows) / count).pick(rows)

    def _mix_in_noise(self, failures: Failures) -> None:
        """Move every sample a little, in a way that keeps the distribution."""
        count, kept = len(failures.frames), math.sqrt(1 - self._stride**2)
        frames, coins = self._noise(count, (1 - kept) * failures.amplitude, self._stride)
        frames += kept * failures.frames
        self._stride = _adjusted(self._stride, self._move_to(failures, frames, coins))

    def _redraw_some(self, failures: Failures) -> None:
        """Draw a share of the samples anew.

        Under saturation a frame often fails by a few samples that lie just beyond a threshold.
        Those allow only tiny strides, which would hardly move the others.
        """
        frames, coins = self._noise(len(failures.frames), failures.amplitude, 1.0)
        is_new = self._rng.random(frames.shape, np.float32) < self._share
        frames = np.where(is_new, frames, failures.frames)
        self._share = _adjusted(self._share, self._move_to(failures, frames, coins))

    def _move_to(self, failures: Failures, frames: np.ndarray, coins: np.ndarray) -> float:
        """Replace each frame with its new one, unless that decodes. Returns the share of moves."""
        moved = failures._replace(frames=frames, coins=coins, words=None)
        if self._guide is None or failures.words is None:
            rows = self._failing(moved)
        else:
            rows = np.flatnonzero(sums_over(failures.words, frames) < self._guide.margin)
            rows = rows[self._failing(moved.pick(rows))]
        failures.frames[rows], failures.coins[rows] = frames[rows], coins[rows]
        return len(rows) / len(frames)


def _adjusted(size: float, moved_share: float) -> float:
    """Return the size of the next move, so that about `_KEPT_MOVES` of them succeed."""
    return min(1.0, size * math.exp(moved_share - _KEPT_MOVES))
