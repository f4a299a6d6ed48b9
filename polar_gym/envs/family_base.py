"""What a family's single env and its vector env have in common."""

import functools
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.channel.meter import Meter
from polar_gym.checks import InputError, shown
from polar_gym.codes.constructions.priors import use_prior
from polar_gym.codes.scenario import Scenario
from polar_gym.envs import context, lookahead, rendering
from polar_gym.envs.config import MAX_FRAMES_PER_EPISODE
from polar_gym.envs.family import check_playable, load_family, member_of, one_scenario
from polar_gym.envs.family_draws import drawn_level
from polar_gym.envs.family_mazes import FamilyMazes
from polar_gym.envs.family_walk import FamilyWalk
from polar_gym.envs.live_settings import DrawnSettings
from polar_gym.envs.rules import REWARDS
from polar_gym.envs.vector_step import NO_STEP_LIMIT, Step
from polar_gym.envs.walk import charge_nothing, quiet_render_mode, restoring
from polar_gym.envs.whole_episodes import frames_lost

_FIELDS = {"context": context.FIELDS, "lookahead": lookahead.FIELDS}  # by observation
_MOST_OFFSET_DB = 30


class Request(NamedTuple):
    """The member that an option of `reset` asks for, and its range if it comes with its own."""

    place: int
    ebn0_range: tuple[float, float] | None = None


def checked_offset(offset_db: Any) -> float:
    return checks.number("offset_db", offset_db, -_MOST_OFFSET_DB, _MOST_OFFSET_DB)


class PlaysFamily(DrawnSettings):
    """The part of an env that holds a family, and some mazes that play it."""

    observation_names: tuple[str, ...] = context.FIELDS
    meter: Meter | None = None  # as in `PolarMazeEnv`
    render_mode: str | None
    _step_limit = NO_STEP_LIMIT

    def _take_family(
        self, family: Any, frames_per_episode: Any, reward: Any, observation: Any, count: int
    ) -> None:
        """Check these arguments of the env, and make `count` mazes."""
        self.family = load_family(family)
        check_playable(self.family)
        use_prior("The Gaussian approximation")
        frames = checks.count("frames_per_episode", frames_per_episode, 1, MAX_FRAMES_PER_EPISODE)
        reward = checks.choice("reward", reward, REWARDS)
        self.observation_kind = checks.choice("observation", observation, _FIELDS)
        self.observation_names = _FIELDS[self.observation_kind]
        self._mazes: Any = FamilyMazes(self.family, count, frames, reward)
        self.most_k: int = self._mazes.k  # the length of `info_set`

    def _observations(self, out: Step, which: Any) -> np.ndarray:
        """Return what the chosen mazes show after a step."""
        if self.observation_kind == "lookahead":
            return self._mazes.look_ahead(which)
        return out.seen[which]

    def _checked_options(
        self, options: Any, others: Collection[str] = ()
    ) -> tuple[Request | None, float | None]:
        """Return the scenario and the offset among the options of `reset`, or None for each."""
        if not isinstance(options, dict):
            raise InputError(f'options is {shown(options)}; use a dict such as {{"scenario": 0}}.')
        for name in options.keys() - {"scenario", "offset_db", *others}:
            checks.warn(
                f"The option {shown(name)} of reset has no effect; it takes scenario and offset_db."
            )
        offset_db = checked_offset(options["offset_db"]) if "offset_db" in options else None
        if (asked := options.get("scenario")) is None:
            return None, offset_db
        if isinstance(asked, int | np.integer):
            return Request(checks.integer("scenario", asked, 0, len(self.family) - 1)), offset_db
        scenario, ebn0_range = member_of(asked)
        return Request(self._place_of(scenario), ebn0_range), offset_db

    def _level_of(self, request: Request, share: int, offset_db: float) -> float:
        """Return the level of an episode. The offset moves only the family's own ranges."""
        if request.ebn0_range:
            return drawn_level(*request.ebn0_range, share, 0.0)
        return drawn_level(*self.family[request.place].ebn0_range, share, offset_db)

    def _place_of(self, scenario: Scenario) -> int:
        """Return the place of the family's member that differs from `scenario` only in level."""
        for place, (own, _) in enumerate(self.family):
            if (own.n, own.k) == (scenario.n, scenario.k) and own.at(0) == scenario.at(0):
                return place
        raise InputError(
            f"{scenario} is not in this env's family, at any noise level; use one of the scenarios "
            "in the env's attribute `family`."
        )

    def frames_lost(self, scenario: Scenario, paths: Any, seed: int, frames: int) -> np.ndarray:
        """Count the frames that whole paths lose, which is many times faster than stepping.

        Args:
            scenario: A member of the family, at any noise level.
            paths: A row of n actions for each path. No action may run into a wall.
            seed: Chooses the noise, which is the same for all paths.
            frames: The number of frames to decode along each path.

        Returns:
            The number of lost frames for each path.
        """
        scenario = one_scenario(scenario)
        self._place_of(scenario)  # refuses one that is not in the family
        return frames_lost(scenario, paths, seed, frames, self.meter)

    @contextmanager
    def without_noise(self, scenario: Scenario) -> Iterator[FamilyWalk]:
        """Keep to the maze of that `scenario`, with a walk in the decoders' place."""
        walk = FamilyWalk(scenario, len(self._mazes.walkers))
        with restoring(self, "_mazes", "meter", "render_mode", "_step_limit"):
            self._mazes = walk
            self.meter = charge_nothing
            self._step_limit = NO_STEP_LIMIT
            self.render_mode = quiet_render_mode(self.render_mode)
            yield walk

    def _drawing(self, maze: int, window: rendering.Window) -> Any:
        """Return the picture of one maze, or show it in the `window`."""
        if self.render_mode is None:
            return None
        if self.render_mode == "ansi":
            return self._mazes.drawn_by(rendering.as_text, maze)
        if self.render_mode == "human":
            return self._mazes.drawn_by(window.show, maze)
        pixels = self._mazes.drawn_by(rendering.as_pixels, maze)
        return rendering.on_canvas(pixels, self._canvas_shape)

    @functools.cached_property
    def _canvas_shape(self) -> tuple[int, int]:
        """The height and the width, in pixels, that hold the picture of any member's maze."""
        scenarios = [member.scenario for member in (*self.family, *self._mazes.family)]
        heights, widths = zip(*(rendering.pixel_shape(s.n, s.k) for s in scenarios), strict=True)
        return max(heights), max(widths)
