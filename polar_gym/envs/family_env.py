"""`PolarMazeFamily-v0`."""

from typing import Any

import gymnasium as gym
import numpy as np

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.codes.scenario import Scenario
from polar_gym.envs import rendering, rules
from polar_gym.envs.family_base import PlaysFamily, Request, checked_offset
from polar_gym.envs.family_draws import draw_episodes
from polar_gym.envs.family_walk import KeptMazes
from polar_gym.envs.live_settings import fixed_in_family
from polar_gym.envs.maze_env import PolarMazeEnv, checked_move
from polar_gym.envs.rules import LOST, OUTCOME, RUNNING
from polar_gym.envs.vector_step import AT_GOAL, SUCCEEDED

# `set_wrapper_attr` refuses these too, beside the attributes of `DrawnSettings`.
_FIXED_ARGUMENTS = ("family", "observation", "reward", "n", "k", "length", "payload")


def family_spaces(fields: int) -> tuple[gym.spaces.Box, gym.spaces.Discrete]:
    """Return the spaces of one maze's observations and of its actions."""
    return gym.spaces.Box(-1.0, 1.0, (fields,), np.float32), gym.spaces.Discrete(2)


class PolarMazeFamilyEnv(PlaysFamily, gym.Env[Any, Any]):
    """The env `PolarMazeFamily-v0`, a maze with a different scenario in each episode.

    Use it to train one policy for many code sizes, decoders and channels. A *family* is a list of
    scenarios, its *members*, each with a range of noise levels. The rules are those of
    `PolarMazeEnv`, with these differences:

    - **Start.** A member and its noise level are drawn uniformly. `reset(options={"scenario": s})`
      chooses the member for one episode, by its index in the family or as a `Scenario` at any noise
      level.
    - **Observations.** They are floats from -1 to 1, whose names are in `observation_names`. See
      docs/reference/observations.md.
    - **Info.** It also has `scenario`, the member's index, and `ebn0_db`. `info_set` is padded with
      -1 to the family's largest k, so that vector envs can stack it.

    Args:
        family: One of the built-in families "train", "test", "train-profiles" and "test-profiles",
            a list of scenarios or their dicts, or a JSON file with such a list. In a dict, the
            noise level may be a range (low, high). No channel may be a function or a recording.
        frames_per_episode, reward: As for `PolarMazeEnv`.
        offset_db: A shift in dB that is added to every member's SNR. It may be changed later by
            `set_offset`, as an attribute, or as an option of `reset`.
        render_mode: As for `PolarMazeEnv`. All pictures have the size of the largest maze's.
        observation: "context", which describes the scenario, the next bit and the path so far, or
            "lookahead" as in `PolarMazeEnv`.
    """

    metadata = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        family: Any = "train",
        frames_per_episode: int = 1,
        reward: str = "share",
        offset_db: float = 0.0,
        render_mode: str | None = None,
        observation: str = "context",
    ) -> None:
        self._take_family(family, frames_per_episode, reward, observation, 1)
        if render_mode is not None:
            render_mode = checks.choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.set_offset(offset_db)
        self.observation_space, self.action_space = family_spaces(len(self.observation_names))
        self._window = rendering.Window(self.metadata["render_fps"])
        self._request: Request | None = None  # for the episode that is about to begin

    @property
    def scenario(self) -> Scenario:
        """The `Scenario` of the latest episode, at the noise level that was drawn for it."""
        return self._mazes.scenario_of(0)

    @property
    def offset_db(self) -> float:
        """What is added to each level. Setting it is the same as `set_offset`."""
        return self._offset_db

    @offset_db.setter
    def offset_db(self, offset_db: float) -> None:
        self.set_offset(offset_db)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        if name in _FIXED_ARGUMENTS:
            raise fixed_in_family(name)
        return super().set_wrapper_attr(name, value, force=force)

    def set_offset(self, offset_db: float) -> None:
        """Add `offset_db` to every member's SNR from the next episode on, as for a curriculum."""
        self._offset_db = checked_offset(offset_db)

    def keep_to(self, scenario: Scenario) -> PolarMazeEnv:
        """Play every episode from now on in one maze of a single frame, and return such a maze."""
        self._mazes = KeptMazes(scenario, 1)
        self._mazes.k = max(self.most_k, scenario.k)
        return PolarMazeEnv(**scenario.to_dict())

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._request, offset_db = self._checked_options(options or {})
        if offset_db is not None:
            self.set_offset(offset_db)
        super().reset(seed=None if seed is None else checks.seed(seed))
        observation, _, _, info = self._act(rules.BEGIN)
        return observation, info

    def _draw(self, episodes: np.ndarray, which: np.ndarray) -> None:
        """Choose the next episode. It draws the same numbers, whatever `reset` has asked for."""
        ((place, key, share),) = draw_episodes(self.np_random, len(self.family), 1).tolist()
        request = self._request or Request(place)
        episode = episodes[0]
        episode["place"], episode["key"] = request.place, key
        episode["drawn_db"] = self._level_of(request, share, self._offset_db)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        mazes = self._mazes
        if mazes.walkers.item(0, OUTCOME) != RUNNING:
            raise gym.error.ResetNeeded("No episode is running; call reset() before step().")
        move = checked_move(action)
        if charge := self.meter or meter.active:
            owes_frames = mazes.cell(0) == (0, 0) or mazes.unpaid[0]
            charge(mazes.frames if owes_frames else 0, 1)
            mazes.unpaid[0] = False
        observation, reward, terminated, info = self._act(move)
        return observation, reward, terminated, False, info

    def _act(self, command: int) -> tuple[Any, float, bool, dict[str, Any]]:
        """Carry out a move or `BEGIN`. Return the observation, reward, termination and info."""
        mazes = self._mazes
        out = mazes.blank_step()
        ended, at_goal = mazes.advance(np.array([command]), self._step_limit, self._draw, out)
        info = {"action_mask": out.masks[0], "outcome": out.outcomes[0]}
        if mazes.frames > 1:
            info["frames_lost"] = mazes.walkers[0, LOST]
        if ended:
            info["is_success"] = out.flags.item(SUCCEEDED, 0)
        if at_goal:
            info["info_set"] = mazes.info_sets(out.flags[AT_GOAL])[0]
        info["scenario"] = mazes.places()[0]
        info["ebn0_db"] = mazes.episodes["level_db"][0]
        if self.render_mode == "human":
            self.render()
        return self._observations(out, [0])[0], out.rewards.item(0), bool(ended), info

    def action_masks(self) -> np.ndarray:
        """Return the open moves as booleans, for MaskablePPO."""
        return self._mazes.open_moves()[0]

    def render(self) -> Any:
        return self._drawing(0, self._window)

    def close(self) -> None:
        self._window.close()
