"""Improves a code for a level where errors are too rare to count.

There the FER is about the floor that the light codewords set, plus the failures of the list. The
floor is computed. The list's failures are counted with the genie at a noisier level, and scaled
down as the holder's are. That picks a few challengers, and estimates at the true level decide.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from polar_agents.search.appraising import Appraiser
from polar_agents.search.climbing import distinct, flipped, score_halves
from polar_agents.search.racing import SEARCH_END, Referee, code_of
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.weights import log_words_led_by

_ESTIMATE_SHARE, _RACE_SHARE, _HALVES_SHARE = 0.01, 0.015, 0.015  # of the budget
_COUNTED_FER, _LEVEL_ERRORS, _LEVEL_STEPS, _LOWEST_DB = 3e-3, 50, 7, -2.0
_BEST_HALVES, _WIDE_SWAPS, _MOST_FLOOR_GAIN = 12, 3000, 0.2
_FLOORS_AT_ONCE, _MOST_FLOORS, _FIELD, _CHALLENGERS = 16, 2000, 24, 3
_PATIENCE = 3  # rounds that find no challenger
_LIMIT_TO_ENTER = 1.2  # a floor above this times the holder's FER is hopeless


class RareClimber:
    """`best` is the best mask so far, and `improved` hears of each new one."""

    def __init__(
        self,
        referee: Referee,
        appraiser: Appraiser,
        rng: np.random.Generator,
        improved: Callable[[np.ndarray], None],
    ) -> None:
        self.referee, self.appraiser, self.rng, self.improved = referee, appraiser, rng, improved
        self.budget, self.target = referee.budget, appraiser.scenario
        self._estimates: dict[bytes, list[float]] = {}
        self._tried: set[bytes] = set()

    def choose(self, masks: list[np.ndarray]) -> np.ndarray:
        """The best of some codes, which becomes the holder."""
        field = distinct(masks)
        floors = self.appraiser.floors(field)
        self.best = field[floors.argmin()]
        self._calibrate()
        self._challenge(field, floors, 2 * _CHALLENGERS)
        return self.best

    def search(self) -> None:
        calibrated, idle, has_choice = None, 0, self.target.k < self.target.usable.sum()
        while has_choice and self._has_room(_HALVES_SHARE + _RACE_SHARE, 2):
            if calibrated is not self.best:
                calibrated = self.best
                self._calibrate()
            field, floors = self._neighbours()
            if len(field) > 1:
                self._challenge(field, floors, _CHALLENGERS)
            elif (idle := idle + 1) == _PATIENCE:
                break

    def _has_room(self, share: float, estimates: int = 1) -> bool:
        each = max(_ESTIMATE_SHARE, self.appraiser.least_share)
        return self.budget.position() + share + estimates * each < SEARCH_END

    def _decodes(self, share: float) -> int:
        return self.budget.frames_until(min(SEARCH_END, self.budget.position() + share))

    def _calibrate(self) -> None:
        """Move the races to where the holder's list fails often enough, and find the scale."""
        low, high = min(_LOWEST_DB, self.target.level_db), self.target.level_db
        for _ in range(_LEVEL_STEPS):
            self.referee.scenario = self.target.at((low + high) / 2).with_genie()
            self._counted = self.referee.race(
                self.best[None], _LEVEL_ERRORS / _COUNTED_FER
            ).holder_fer
            middle = self.referee.scenario.level_db
            low, high = (middle, high) if self._counted > _COUNTED_FER else (low, middle)
        self._counted = max(self._counted, _COUNTED_FER / _LEVEL_ERRORS)
        at_target = self.appraiser.estimate(
            code_of(self.target, self.best), _ESTIMATE_SHARE / 2, genie=True
        ).fer
        self._scale = max(at_target, 1e-60) / self._counted

    def _fer(self, mask: np.ndarray) -> float:
        return float(np.mean(self._estimates.get(mask.tobytes(), math.inf)))

    def _appraise(self, mask: np.ndarray) -> None:
        found = self.appraiser.estimate(code_of(self.target, mask), _ESTIMATE_SHARE)
        self._estimates.setdefault(mask.tobytes(), []).append(found.fer)
        self._tried.add(mask.tobytes())

    def _challenge(self, field: np.ndarray, floors: np.ndarray, challengers: int) -> None:
        """A challenger that looks better is estimated again, or luck would often crown it."""
        race = self.referee.race(
            field, self._decodes(_RACE_SHARE), challengers, floors / self._scale
        )
        self._tried |= {mask.tobytes() for mask in field[race.order[2 * challengers :]]}
        if self._fer(self.best) == math.inf:
            self._appraise(self.best)
        rivals = [i for i in race.order if not np.array_equal(field[i], self.best)][:challengers]
        for rival, floor in zip(field[rivals], floors[rivals], strict=True):
            for _ in range(2):
                so_far = self._fer(rival) if rival.tobytes() in self._estimates else floor / 2
                if so_far < self._fer(self.best) and self._has_room(0):
                    self._appraise(rival)
            self._tried.add(rival.tobytes())
            if self._fer(rival) < self._fer(self.best):
                self.best = rival
        self.improved(self.best)

    def _neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """The holder and the most promising swaps whose floor is low enough, with the floors."""
        swaps = self._swaps()
        limit = _LIMIT_TO_ENTER * self._fer(self.best)
        field, floors = [self.best], list(self.appraiser.floors(self.best[None]))
        for first in range(0, min(len(swaps), _MOST_FLOORS), _FLOORS_AT_ONCE):
            if len(field) > _FIELD or not self._has_room(_RACE_SHARE):
                break
            some = swaps[first : first + _FLOORS_AT_ONCE]
            for mask, floor in zip(some, self.appraiser.floors(some, limit), strict=True):
                if floor <= limit:
                    field.append(mask)
                    floors.append(floor)
                else:
                    self._tried.add(mask.tobytes())
        return np.array(field), np.array(floors)

    def _swaps(self) -> np.ndarray:
        """In turn, those whose halves foretell the lowest FER, and the fewest list failures."""
        mask = self.best
        change = score_halves(self.referee, mask, self._counted, self._decodes(_HALVES_SHARE))
        weak, strong = (
            [bit for bit in change if mask[bit]],
            [bit for bit in change if not mask[bit]],
        )
        floors = self._usual_floors()
        most_gain = _MOST_FLOOR_GAIN * self._fer(mask)  # the holder may have had luck with its CRC
        total = {bit: self._scale * change[bit] + floors[bit] for bit in strong}
        total |= {bit: self._scale * change[bit] - min(floors[bit], most_gain) for bit in weak}
        ranked = (self._moves(weak, strong, each) for each in (total, change))
        masks = (flipped(mask, move) for pair in zip(*ranked, strict=True) for move in pair)
        return distinct([each for each in masks if each.tobytes() not in self._tried])

    def _usual_floors(self) -> np.ndarray:
        """What each bit's lightest words cost, if the CRC passes its usual share of them."""
        target = self.target
        if target.decoder == "genie" or target.list_size == 1:
            return np.zeros(target.n)
        weights = row_weights(target.n, target.rate_matching).tolist()
        each = [target.noise.pairwise_error(weight) for weight in weights]
        return 2.0 ** (log_words_led_by(target.n) - crc_bits(target.crc)) * each

    def _moves(
        self, weak: list[int], strong: list[int], change: dict[int, float]
    ) -> list[list[int]]:
        """Single and wider swaps of the best halves, by the sum of their changes."""
        freezes, thaws = (
            sorted(bits, key=change.__getitem__)[:_BEST_HALVES] for bits in (weak, strong)
        )
        moves = [[*pair] for pair in itertools.product(freezes, thaws)]
        for size in self.rng.integers(2, 4, _WIDE_SWAPS).clip(max=min(len(freezes), len(thaws))):
            moves.append(
                [*self.rng.permutation(freezes)[:size], *self.rng.permutation(thaws)[:size]]
            )
        return sorted(moves, key=lambda move: sum(change[bit] for bit in move))
