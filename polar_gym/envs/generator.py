"""An env's `np_random`, which holds all that decides the noise of the episodes to come."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding

from polar_gym.envs.mazes import wrapped_keys


class MazeBits(np.random.PCG64):
    """A PCG64 whose state also says, for each maze, the key and the number of its next episode.

    A maze's noise is a function of its key and the episode's number, and the key is the seed
    itself. So episodes draw nothing from the stream, which is left to wrappers and subclasses.
    """

    def __init__(self, seed: Any = None, upcoming: Any = ()) -> None:
        super().__init__(seed)
        self.upcoming = np.array(upcoming, np.int64)

    @property
    def state(self) -> Any:
        return {**super().state, "upcoming": self.upcoming.tolist()}

    @state.setter
    def state(self, state: Any) -> None:
        is_plain = state["bit_generator"] == "PCG64"
        own = state | {"bit_generator": type(self).__name__} if is_plain else state
        np.random.PCG64.state.__set__(self, own)  # type: ignore[attr-defined]
        self.upcoming = np.array(state.get("upcoming", ()), np.int64)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.seed_seq,), self.state

    def __setstate__(self, state: Any) -> None:
        self.state = state


def first_episodes(keys: Sequence[int]) -> np.ndarray:
    """Return a row of `MazeBits.upcoming` for each key: the key, and the episode number 0."""
    return np.column_stack([wrapped_keys(keys), np.zeros(len(keys), np.int64)])


class MazeRandom:
    """Gymnasium's `np_random` and `np_random_seed`, for an env of one maze or of many."""

    shared_noise = False
    _maze_count = 1
    _np_random: np.random.Generator | None
    _np_random_seed: int | None
    # A caller's own generator, and the upcoming episodes whose keys were drawn from it
    _drawn: tuple[np.random.Generator, np.ndarray] | None = None

    @property
    def np_random(self) -> np.random.Generator:
        """Restoring its state, or assigning a copy of it, repeats the episodes from there on."""
        return self._np_random or self._seed(seeding.np_random()[1])

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random = generator
        self._np_random_seed = -1

    @property
    def np_random_seed(self) -> Any:
        """The seed that repeats the episodes, also if none was given; -1 if it is unknown."""
        if self._np_random is None:
            self._seed(seeding.np_random()[1])
        return self._np_random_seed

    def _seed(self, seed: int) -> np.random.Generator:
        """Give maze i the key `seed` + i, and return the new `np_random`."""
        upcoming = self._first_episodes(range(seed, seed + self._maze_count))
        self._np_random = np.random.Generator(MazeBits(seed, upcoming))
        self._np_random_seed = seed
        return self._np_random

    def _first_episodes(self, keys: Sequence[int]) -> np.ndarray:
        return first_episodes([keys[0]] * len(keys) if self.shared_noise else keys)

    def _upcoming(self, afresh: bool = False) -> np.ndarray:
        """Return the key and the number of each maze's next episode, to be counted up in place.

        A caller's own generator does not hold them. It is asked for new keys at first, and again
        whenever `afresh` is true.
        """
        generator = self.np_random
        held: Any = getattr(generator.bit_generator, "upcoming", ())
        if len(held) == self._maze_count:
            return held
        if afresh or self._drawn is None or self._drawn[0] is not generator:
            keys = generator.integers(2**63, size=self._maze_count).tolist()
            self._drawn = generator, self._first_episodes(keys)
        return self._drawn[1]

    def hold_noise(self) -> None:
        """Replace a caller's own `np_random` by one that holds the episodes that it has drawn."""
        upcoming = self._upcoming()
        if self._drawn and upcoming is self._drawn[1]:
            seed = int(self.np_random.integers(2**63))
            self.np_random = np.random.Generator(MazeBits(seed, upcoming))
