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
    """The env `PolarMaze-v0`, in which an agent builds a polar code one bit at a time.

    A polar code has n inputs, of which k carry information and the rest are frozen. At each step
    the agent decides this for the next input, while a list decoder decodes one noisy frame with the
    choices so far. The agent is penalised if the frame is lost. So the mean undiscounted return of
    a fixed path is minus the frame error rate (FER) of its code.

    - **Start.** The agent is in cell (0, 0), and the all-zero codeword is sent with new noise. Cell
      (row, col) counts the frozen bits and the information bits so far, so the goal is (n - k, k).
    - **Actions.** 0 (down) freezes the next bit, and 1 (right) makes it an information bit. A move
      into a wall becomes the other move, so every path gives a valid code. Right is also a wall at
      each input that rate matching keeps frozen.
    - **Rewards.** The reward is -1 when the sent codeword drops out of the decoder's list, and
      otherwise 0. With `decoder="scl"`, it is also -1 at the goal if the decoder outputs another
      codeword or rejects the frame. With a decoder other than the built-in list decoder, the only
      reward comes at the goal.
    - **End.** An episode ends when its frame is lost, or at the goal. With several frames, it ends
      early only once all are lost. It is never truncated.
    - **Info.** It always has `action_mask` (int8) and `outcome`, a value of `Outcome`. The last
      step adds `is_success`, and the goal adds `info_set`. With several frames, it always has
      `frames_lost`.

    Use `code_from_policy` to get the code of a trained policy. See also docs/reference/env.md.

    Args:
        ebn0_db, esn0_db, probability: The noise level, or a range (low, high) from which each
            episode draws its own uniformly. The default is an Eb/N0 of 0 dB. With a modulation, it
            is the SNR at which a decoder with a list of 1 would lose about a tenth of the frames.
        n, k: They are 16 and 8 by default, unless a `payload` or a `length` implies others. With a
            modulation, the default is 16 symbols at a code rate of one half.
        scheme: With a modulation, the default is "multilevel", and a path runs through the bits of
            all the levels. Random codewords are then sent, as if behind a scrambler. Right is a
            wall at each shaping bit.
        list_size, decoder: They are 2 and "genie" by default. The genie counts a frame as decoded
            if the sent codeword is anywhere in the final list.
        receiver: Any `Receiver` but an adaptive one. It brings its own defaults for the list size
            and the decoder.
        observation: What the agent sees, which never depends on the noise. "cell" is (row, col),
            and "index" is the cell as one integer. "blind" is a vector with all the decisions so
            far. "features" adds prior knowledge of the next bit to that. "lookahead" is a short
            vector that means the same at every code length. See docs/reference/observations.md.
        render_mode: "ansi" for text, "rgb_array" for pixels, or "human" for a window. Where there
            is no screen, "human" prints text.
        frames_per_episode: How many frames are decoded along the same path, from 1 to 65,536. More
            frames make the rewards less noisy.
        reward: With "share", a step's reward is minus the share of the episode's frames that it
            loses. With "log", it is `-log((after + 2) / (before + 2))`, where these count the
            frames lost so far, after the step and before it.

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
        """Change the noise level from the next episode on, as for a curriculum.

        Give one of the three arguments, as a number or as a range (low, high).
        """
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
        """Play whole episodes in one call, which is much faster than stepping.

        Observations depend only on the path, so any policy can list its actions in advance. A
        running episode is not disturbed.

        Args:
            paths: A row of n actions for each episode.
            seeds: A seed for each row, which is played as after `reset(seed=seeds[i])`. With a
                single seed, all rows meet the same noise.
            ebn0_db, esn0_db, probability: A noise level for this call alone.

        Returns:
            Two arrays, with each episode's return and its number of steps.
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
        """Return whether down and right are open, as the two booleans that MaskablePPO asks for."""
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
