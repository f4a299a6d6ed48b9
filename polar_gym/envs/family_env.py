"""`PolarMazeFamily-v0`."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from polar_gym import checks
from polar_gym.channel.levels import MAX_DB
from polar_gym.channel.meter import Meter
from polar_gym.checks import InputError, shown
from polar_gym.codes.scenario import Scenario
from polar_gym.envs import rendering
from polar_gym.envs.config import MAX_FRAMES_PER_EPISODE
from polar_gym.envs.context import FIELDS, Context
from polar_gym.envs.family import Member, check_playable, load_family, member_of, one_scenario
from polar_gym.envs.live_settings import DrawnSettings
from polar_gym.envs.maze_env import PolarMazeEnv
from polar_gym.envs.rules import REWARDS
from polar_gym.envs.walk import Walk, charge_nothing, quiet_render_mode, restoring
from polar_gym.envs.whole_episodes import frames_lost

_MOST_OFFSET_DB = 30
# `set_wrapper_attr` refuses these too, beside the attributes of `DrawnSettings`.
_FIXED_ARGUMENTS = ("family", "reward", "n", "k", "length", "payload")


class PolarMazeFamilyEnv(DrawnSettings, gym.Env[Any, Any]):
    """`PolarMazeFamily-v0`: the maze of `PolarMazeEnv`, with another scenario in each episode.

    - Start: a member and its level are drawn evenly. `reset(options={"scenario": s})` chooses one
      episode's member, by its place or as a `Scenario` at any level.
    - Observations: floats from -1 to 1, named in `observation_names`; see docs/family.md.
    - Info: also `scenario`, the member's place, and `ebn0_db`. `info_set` is filled up with -1 to
      the family's largest k, so that vector envs can stack it.

    Args:
        family: "train", "test", a list of scenarios or their dicts, or a JSON file of one. A dict's
            level may be a range. No channel may be a function or a recording.
        frames_per_episode, reward: As for `PolarMazeEnv`.
        offset_db: Is added to each level. It may be set later, as an attribute or an option of
            `reset`.
        render_mode: As for `PolarMazeEnv`. All pictures have the size of the largest maze's.
    """

    metadata = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 10}  # noqa: RUF012
    observation_names = FIELDS
    meter: Meter | None = None  # as in `PolarMazeEnv`

    def __init__(
        self,
        family: Any = "train",
        frames_per_episode: int = 1,
        reward: str = "share",
        offset_db: float = 0.0,
        render_mode: str | None = None,
    ) -> None:
        self.family = load_family(family)
        check_playable(self.family)
        if render_mode is not None:
            render_mode = checks.choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        frames = checks.count("frames_per_episode", frames_per_episode, 1, MAX_FRAMES_PER_EPISODE)
        self._maze_arguments: dict[str, Any] = {
            "frames_per_episode": frames,
            "reward": checks.choice("reward", reward, REWARDS),
        }
        self.set_offset(offset_db)
        self.observation_space = gym.spaces.Box(-1.0, 1.0, (len(FIELDS),), np.float32)
        self.action_space = gym.spaces.Discrete(2)
        self.most_k = max(member.scenario.k for member in self.family)  # the length of `info_set`
        self._window = rendering.Window(self.metadata["render_fps"])
        self._keeps_to_one_maze = False
        # The costliest maze is made first, so that too many frames for the memory fail here.
        costs = [member.scenario.n * member.scenario.list_size for member in self.family]
        costliest = int(np.argmax(costs))
        self._enter(costliest, self.family[costliest].scenario)

    @property
    def scenario(self) -> Scenario:
        """The scenario of the latest episode."""
        return self.maze.config.scenario

    @property
    def offset_db(self) -> float:
        """What is added to each level. Setting it is the same as `set_offset`."""
        return self._offset_db

    @offset_db.setter
    def offset_db(self, offset_db: float) -> None:
        self.set_offset(offset_db)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        if name in _FIXED_ARGUMENTS:
            raise InputError(f"Only offset_db can be set; make a new env to change {name}.")
        return super().set_wrapper_attr(name, value, force=force)

    def set_offset(self, offset_db: float) -> None:
        """From the next episode on, play so many dB above the family's levels: for a curriculum."""
        self._offset_db = checks.number("offset_db", offset_db, -_MOST_OFFSET_DB, _MOST_OFFSET_DB)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        place, member = self._asked_for(options) if options else (None, None)
        super().reset(seed=None if seed is None else checks.seed(seed))
        # Always the same three draws, so that envs with one seed stay on the same noise.
        drawn, key = self.np_random.integers([len(self.family), 2**63]).tolist()
        share_of_range = self.np_random.random()
        if not self._keeps_to_one_maze:
            place = drawn if place is None else place
            offset_db = 0.0 if member else self._offset_db
            scenario, (low, high) = member or self.family[place]
            level = np.clip(low + share_of_range * (high - low) + offset_db, -MAX_DB, MAX_DB)
            self._enter(place, scenario.at(float(level)))
        _, info = self.maze.reset(seed=key)
        return self._context.start(), self._reported(info)

    def _asked_for(self, options: Any) -> tuple[int | None, Member | None]:
        """Carry out the options of `reset`, and return the place of any scenario that they name.

        The second value is that scenario as a member, if it comes with a level of its own.
        """
        if not isinstance(options, dict):
            raise InputError(f'options is {shown(options)}; use a dict such as {{"scenario": 0}}.')
        for name in options.keys() - {"scenario", "offset_db"}:
            checks.warn(
                f"The option {shown(name)} of reset has no effect; it takes scenario and offset_db."
            )
        if "offset_db" in options:
            self.set_offset(options["offset_db"])
        if (asked := options.get("scenario")) is None:
            return None, None
        if isinstance(asked, int | np.integer):
            return checks.integer("scenario", asked, 0, len(self.family) - 1), None
        member = member_of(asked)
        return self._place_of(member.scenario), member

    def _place_of(self, scenario: Scenario) -> int:
        """Return the place of the family's member that differs from `scenario` only in level."""
        for place, (own, _) in enumerate(self.family):
            if (own.n, own.k) == (scenario.n, scenario.k) and own.at(0) == scenario.at(0):
                return place
        raise InputError(
            f"{scenario} is not in this env's family, at any level; use one of its `family`."
        )

    def _enter(self, place: int, scenario: Scenario) -> None:
        """Make the maze for the next episode."""
        self.maze = PolarMazeEnv(**scenario.to_dict(), **self._maze_arguments)
        self.maze.meter = self.meter
        self._context = Context(scenario)
        self._labels = {"scenario": np.int64(place), "ebn0_db": np.float64(scenario.level_db)}

    def keep_to(self, scenario: Scenario) -> PolarMazeEnv:
        """Play every episode from now on in one maze of a single frame, and return that maze."""
        self._maze_arguments = {}
        self._keeps_to_one_maze = True
        self._enter(-1, scenario)
        return self.maze

    @contextmanager
    def without_noise(self, scenario: Scenario) -> Iterator[Walk]:
        """Keep to the maze of that `scenario`, with a walk in its decoder's place."""
        of_the_episode = ("maze", "_context", "_labels")
        settings = ("_maze_arguments", "_keeps_to_one_maze", "meter", "render_mode")
        with restoring(self, *of_the_episode, *settings):
            self.meter = charge_nothing
            self.render_mode = quiet_render_mode(self.render_mode)
            with self.keep_to(scenario).without_noise() as walk:
                yield walk

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        cell, reward, terminated, _, info = self.maze.step(action)
        if "info_set" in info:
            missing = self.most_k - self.maze.k
            info["info_set"] = np.pad(info["info_set"], (0, missing), constant_values=-1)
        observation = self._context.at(*cell.tolist())
        return observation, reward, terminated, False, self._reported(info)

    def _reported(self, info: dict[str, Any]) -> dict[str, Any]:
        """Return the maze's `info` with the episode's scenario and level, and draw if asked to."""
        if self.render_mode == "human":
            self.render()
        return info | self._labels

    def frames_lost(self, scenario: Scenario, paths: Any, seed: int, frames: int) -> np.ndarray:
        """Return how many of its `frames` an episode loses, for each row of `paths`.

        `scenario` is a member's, at any level, and a row holds n moves that meet no wall. All rows
        meet the noise that `seed` names. This is many times faster than stepping.
        """
        scenario = one_scenario(scenario)
        self._place_of(scenario)  # refuses one that is not in the family
        return frames_lost(scenario, paths, seed, frames, self.meter)

    def action_masks(self) -> np.ndarray:
        """Return the open moves as booleans, for MaskablePPO."""
        return self.maze.action_masks()

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if self.render_mode == "ansi":
            return self.maze.drawn_by(rendering.as_text)
        if self.render_mode == "human":
            return self.maze.drawn_by(self._window.show)
        return rendering.on_canvas(self.maze.drawn_by(rendering.as_pixels), self._canvas_shape)

    @functools.cached_property
    def _canvas_shape(self) -> tuple[int, int]:
        """The height and the width, in pixels, that hold the picture of any member's maze."""
        scenarios = [self.scenario, *(member.scenario for member in self.family)]
        heights, widths = zip(*(rendering.pixel_shape(s.n, s.k) for s in scenarios), strict=True)
        return max(heights), max(widths)

    def close(self) -> None:
        self._window.close()
