"""Serves the maze's kernels with a channel, a modulation or a decoder that Python runs.

The rules exist only as kernels, which a trainer runs for thousands of episodes in one call. So they
call back once in each episode: for its LLRs, or at the goal for the frames that it loses. No
exception can pass through a kernel. The host keeps it, and raises it when the kernel has returned.
"""

import ctypes
import functools
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel.models import Channel
from polar_gym.channel.models.base import OUTSIDE
from polar_gym.decoding.packed import blank_code, mother_llrs
from polar_gym.decoding.transfer import as_rows
from polar_gym.decoding.tree import received_llrs
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.read_ahead import ReadAhead
from polar_gym.envs.rules import EPISODE, KEY, LOST, PATH, SPAN, Mailbox, Rules
from polar_gym.simulation.chain import Chain
from polar_gym.simulation.reception import zero_word_llrs

_DECODERS_KEPT = 256  # a learner keeps returning to a few codes


class ReusedFramesWarning(checks.InputWarning):
    """A maze has drawn a frame of its recording for the second time."""


def needs_host(rules: Rules) -> bool:
    """Return whether a maze's channel, modulation or decoder runs in Python."""
    return rules.python_decodes or rules.channel.kind == OUTSIDE


class Host:
    """Answers the questions in its `mailbox`, for so many `mazes` with `walker_size` fields."""

    def __init__(self, config: MazeConfig, walker_size: int, mazes: int = 1) -> None:
        self._config = config
        self._mazes = mazes
        self._scenario = config.scenario
        self._channel = config.scenario.noise  # at the latest episode's level
        self._frames = config.frames_per_episode
        self._blank = blank_code(self._scenario)
        self._decodes = not self._scenario.receiver.algorithm.runs_on_list_kernel
        self._chain_for = functools.lru_cache(_DECODERS_KEPT)(self._build_chain)
        self._callback = ctypes.CFUNCTYPE(None)(self._answer)
        self._answers = 0
        self._reuse = _ReuseWatch(self._scenario.noise)
        self._read_ahead = None
        if self._scenario.modulation and not self._decodes:
            self._read_ahead = ReadAhead(self._scenario, self._frames, mazes)
        self._error: BaseException | None = None
        rows = 1 if self._decodes else self._frames
        llrs = received_llrs(self._blank)
        self.mailbox = Mailbox(
            address=ctypes.cast(self._callback, ctypes.c_void_p).value or 0,
            questions=np.zeros(1, np.int64),
            walker=np.zeros(walker_size, np.int64),
            level=np.zeros(1),
            llr=as_rows(np.zeros((rows, llrs), np.float32)).copy(),
        )
        self._llr = self.mailbox.llr.view(np.float32)[:, :llrs]  # without the rows' padding

    def __reduce__(self) -> tuple[Any, ...]:
        return Host, (self._config, len(self.mailbox.walker), self._mazes)

    def _answer(self) -> None:
        try:
            if self._error is None and self._answers + 1 == self.mailbox.questions[0]:
                self._play_episode()
                self._answers += 1
        except BaseException as error:
            self._error = error

    def _play_episode(self) -> None:
        walker, level = self.mailbox.walker, self.mailbox.level.item()
        key, episode = walker.item(KEY), walker.item(EPISODE)
        if self._read_ahead:
            llr = self._read_ahead.llrs(level, key, episode, is_level_fixed=not walker.item(SPAN))
            self._llr[...] = llr
            return
        if level != self._channel.level:
            self._channel = self._channel.with_level(level)
        frames = np.arange(episode * self._frames, (episode + 1) * self._frames)
        self._reuse.note(key, frames)
        if self._decodes:
            chain = self._chain_for(walker[PATH:].astype(">u4").tobytes())
            walker[LOST] = len(chain.failures(self._channel, key, frames, self._frames).frames)
        else:
            llr = zero_word_llrs(self._channel, self._scenario.length, key, frames, self._frames)
            self._llr[...] = mother_llrs(self._blank, llr)

    def _build_chain(self, path: bytes) -> Chain:
        moves = np.unpackbits(np.frombuffer(path, np.uint8), count=self._scenario.n)
        return Chain(self._scenario.code(np.flatnonzero(moves).tolist()), self._scenario.receiver)

    def finish_call(self) -> None:
        """After a kernel has returned, raise what went wrong in it, and warn of reused frames."""
        error, self._error = self._error, None
        asked, answered = self.mailbox.questions.item(), self._answers
        self.mailbox.questions[0] = self._answers = 0
        if answered < asked:
            # Only Ctrl-C can strike as the callback begins, where it cannot yet be caught.
            raise error or KeyboardInterrupt
        self._reuse.warn_once()


class _ReuseWatch:
    """Notices when a recording's frame serves a second time, other than for the same seed again."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._users: dict[int, tuple[int, int]] = {}  # by stored frame: its key and its number
        self._is_reused = False
        self._has_warned = False

    def note(self, key: int, frames: np.ndarray) -> None:
        stored = self._channel.stored_frames(key, frames)
        if stored is None or self._is_reused:
            return
        for row, number in zip(stored.tolist(), frames.tolist(), strict=True):
            self._is_reused |= self._users.setdefault(row, (key, number)) != (key, number)

    def warn_once(self) -> None:
        if self._is_reused and not self._has_warned:
            self._has_warned = True
            checks.warn(
                f"The maze has begun to reuse the {self._channel.most_frames:,} frames of its "
                "recording. Test what it learns on other frames.",
                ReusedFramesWarning,
            )
