"""`PolarMaze-v0`."""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.channel.levels import LEVELS, stated_level
from polar_gym.channel.meter import Meter
from polar_gym.checks import InputError, shown
from polar_gym.envs import rendering, rules
from polar_gym.envs.config import ARGUMENTS, DEFAULT_RECEIVER, LeftOut, MazeConfig, maze_size
from polar_gym.envs.generator import MazeRandom
from polar_gym.envs.live_settings import LiveSettings, fixed_setting, level_in
from polar_gym.envs.mazes import Mazes
from polar_gym.envs.observations import OBSERVATIONS
from polar_gym.envs.rules import COL, DECODED, LOST, NOT_STARTED, OUTCOME, ROW, RUNNING, MazeState
from polar_gym.envs.walk import Walk, charge_nothing, quiet_render_mode, restoring
from polar_gym.envs.whole_episodes import play_paths
from polar_gym.receiver import Receiver
from polar_gym.simd.vectors import Layout

_OUTCOMES = tuple(np.int64(outcome) for outcome in rules.Outcome)  # TorchRL wants a dtype
_MASKS = [np.array([bits & 1, bits >> 1], np.int8) for bits in range(4)]  # by the kernel's bits


def checked_move(action: Any) -> int:
    """Return a caller's action as the integer 0 or 1."""
    try:
        move = operator.index(action)
    except TypeError:
        move = int(action) if isinstance(action, np.bool_) else -1
    if not 0 <= move <= 1:
        raise InputError(f"action is {shown(action)}; use the integer 0 (down) or 1 (right).")
    return move


class PolarMazeEnv(LiveSettings, MazeRandom, gym.Env[Any, Any]):
    """`PolarMaze-v0`: choose a polar code's frozen bits, while a list decoder decodes a frame.

    The mean return of a fixed path is minus its code's frame error rate, with a discount of 1.

    - Start: cell (0, 0), with the all-zero word sent on new noise. Cell (row, col) counts the
      frozen and the information bits so far, and the goal is (n - k, k).
    - Actions: 0 (down) freezes the next bit, and 1 (right) makes it carry information. A move into
      a wall becomes the other move. Right is a wall at each input that rate matching keeps at 0.
    - Rewards: -1 when the sent word drops out of the list, and with `decoder="scl"` also when the
      decoder outputs another word at the goal, or flags it. Otherwise 0. With a decoder other than
      our list decoder, the only reward is at the goal.
    - End: at a reward of -1, or at the goal. Episodes are never truncated.
    - Info: always `action_mask` (int8) and `outcome`, a value of `Outcome`. At the end,
      `is_success`. At the goal, `info_set`. With many frames, always `frames_lost`.

    Args:
        ebn0_db, esn0_db, probability: A level, by default an Eb/N0 of 0 dB; or (low, high), to draw
            each episode's evenly. With a modulation, the default is where SC would lose about a
            tenth of the frames.
        n, k: 16 and 8, unless a `payload` or a `length` implies others. With a modulation, 16
            symbols at a rate of a half.
        scheme: "multilevel" if there is a modulation, so a path runs through all the levels' bits.
            Random words are then sent, as behind a scrambler. Shaping bits are walls on the right.
        list_size, decoder: 2 and "genie".
        receiver: Any but an adaptive one. It has its own defaults.
        observation: "cell", "index", "features", "blind" or "lookahead"; see docs/env.md.
        render_mode: "ansi", "rgb_array" or "human": a window, or text where there is no screen.
        frames_per_episode: 1 to 65,536, which all go down the same path.
        reward: "share" for minus the share of them that a step loses, or "log" for
            -log((frames lost after the step + 2) / (before it + 2)).

    >>> env = gym.make("PolarMaze-v0", n=8, k=4)
    >>> cell, info = env.reset(seed=0)
    >>> env.step(0)[0].tolist()
    [1, 0]
    """

    metadata = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 10}  # noqa: RUF012
    meter: Meter | None = None  # a benchmark sets this, to hear of each frame before it is used

    def __init__(
        self,
        n: int | LeftOut | None = LeftOut.LEFT_OUT,
        k: int | LeftOut | None = LeftOut.LEFT_OUT,
        list_size: int | None = None,
        ebn0_db: float | tuple[float, float] | None = None,
        crc: str | None = None,
        decoder: Any = None,
        channel: Any = "awgn",
        observation: str = "cell",
        esn0_db: float | tuple[float, float] | None = None,
        render_mode: str | None = None,
        frames_per_episode: int = 1,
        reward: str = "share",
        precoder: Any = None,
        length: int | None = None,
        rate_matching: Any = None,
        payload: int | None = None,
        receiver: Any = None,
        probability: float | tuple[float, float] | None = None,
        interleaver: Any = None,
        modulation: str | None = None,
        symbols: int | None = None,
        scheme: str | None = None,
        shaping: Any = None,
    ) -> None:
        size = maze_size(
            n,
            k,
            crc=crc,
            precoder=precoder,
            length=length,
            rate_matching=rate_matching,
            payload=payload,
            interleaver=interleaver,
            modulation=modulation,
            symbols=symbols,
            scheme=scheme,
            shaping=shaping,
        )
        fallback = DEFAULT_RECEIVER if receiver is None else None
        self.config = MazeConfig.checked(
            observation,
            frames_per_episode,
            reward,
            **vars(size),
            receiver=Receiver.of(receiver, fallback=fallback, list_size=list_size, decoder=decoder),
            channel=channel,
            **stated_level(ebn0_db, esn0_db, probability),
        )
        self.n, self.k = self.config.scenario.n, self.config.scenario.k
        if render_mode is not None:
            render_mode = checks.choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self._observer = OBSERVATIONS[self.config.observation](self.config.scenario)
        self.observation_space = self._observer.space()
        self.action_space = gym.spaces.Discrete(2)
        self._outcome = NOT_STARTED
        self._mazes: Any = Mazes(self.config, 1)  # or a `Walk`, which is then the kernel too
        self._window = rendering.Window(self.metadata["render_fps"])
        self._kernel: Any = self._mazes.step_kernel(_play)
        self._frames = self.config.frames_per_episode

    @property
    def cell(self) -> tuple[int, int]:
        """The row and the column: how many bits are frozen so far, and how many are not."""
        return self._mazes.cell(0)

    def set_level(
        self, ebn0_db: Any = None, esn0_db: Any = None, *, probability: Any = None
    ) -> None:
        """Change the level, or the range of levels, from the next episode on."""
        self.config = self.config.at(ebn0_db, esn0_db, probability)
        self._mazes.set_level(self.config)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        if name in ARGUMENTS and name not in LEVELS:
            raise fixed_setting(name)
        return super().set_wrapper_attr(name, value, force=force)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        if options and (level := level_in(options)):
            self.set_level(**level)
        if seed is not None:
            self._seed(checks.seed(seed))
        upcoming = self._upcoming(afresh=True)
        self._mazes.walkers[:, rules.KEY : rules.EPISODE + 1] = upcoming
        upcoming[0, 1] += 1
        observation, _, info = self._act(rules.BEGIN)
        return observation, info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if self._outcome != RUNNING:
            raise gym.error.ResetNeeded("No episode is running; call reset() before step().")
        move = checked_move(action)
        if charge := self.meter or meter.active:
            owes_frames = self.cell == (0, 0) or self._mazes.unpaid[0]
            charge(self._frames if owes_frames else 0, 1)
            self._mazes.unpaid[0] = False
        observation, reward, info = self._act(move)
        if self._outcome == RUNNING:
            return observation, reward, False, False, info
        info["is_success"] = self._outcome == DECODED
        if sum(self.cell) == self.n:
            info["info_set"] = self._moves().nonzero()[0].astype(np.int32)
        return observation, reward, True, False, info

    def _act(self, move: int) -> tuple[Any, float, dict[str, Any]]:
        """Pass a move or `BEGIN` to the kernel, and return the observation, reward and info."""
        row, col, self._outcome, moves_open, reward = self._kernel.call((self._mazes.state, move))
        if self.render_mode == "human":
            self.render()
        info = {"action_mask": _MASKS[moves_open].copy(), "outcome": _OUTCOMES[self._outcome]}
        if self._frames > 1:
            info["frames_lost"] = self._mazes.walkers[0, LOST]
        return self._observer.one(row, col, self._moves), reward, info

    def play(
        self,
        paths: Any,
        seeds: Any,
        *,
        ebn0_db: Any = None,
        esn0_db: Any = None,
        probability: Any = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Play a whole episode for each row of `paths`, and give their returns and their lengths.

        Row i holds n actions, played as after `reset(seed=seeds[i])`; with one seed, all rows
        meet the same noise. Observations carry no news, so any policy can list its actions in
        advance. A level holds for this call alone. A running episode is not disturbed.
        """
        level = stated_level(ebn0_db, esn0_db, probability)
        return play_paths(self.config, paths, seeds, level, self.meter)

    @contextmanager
    def without_noise(self) -> Iterator[Walk]:
        """Put a walk in the decoder's place, for `code_from_policy` to step a copy of this env."""
        walk = Walk(self.config.scenario, self._mazes)
        with restoring(self, "_mazes", "_kernel", "meter", "render_mode"):
            self._mazes = self._kernel = walk
            self.meter = charge_nothing
            self.render_mode = quiet_render_mode(self.render_mode)
            yield walk

    def _moves(self) -> np.ndarray:
        return self._mazes.moves(0)

    def action_masks(self) -> np.ndarray:
        """Return the open moves as booleans, for MaskablePPO."""
        return np.array(rules.open_moves(self._mazes.rules, *self.cell))

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        draw = {
            "ansi": rendering.as_text,
            "rgb_array": rendering.as_pixels,
            "human": self._window.show,
        }
        return self.drawn_by(draw[self.render_mode])

    def drawn_by(self, draw: Any) -> Any:
        """Return what a function of `rendering` makes of the path so far."""
        return self._mazes.drawn_by(draw, 0)

    def close(self) -> None:
        self._window.close()


def _play(layout: Layout, mazes: MazeState, action: int) -> tuple[int, int, int, int, float]:
    """Begin or step. Return the row, the column, the outcome, the open moves and the reward.

    The open moves are one number, with a bit for each.
    """
    maze = mazes.rules
    walker = mazes.walkers[0]
    reward = 0.0
    if action == rules.BEGIN:
        rules.begin(walker)
    else:
        reward = rules.step(layout, maze, walker, mazes.memory[0], action)
    down, right = rules.open_moves(maze, walker[ROW], walker[COL])
    return walker[ROW], walker[COL], walker[OUTCOME], down + 2 * right, reward
