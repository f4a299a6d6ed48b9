"""`SarsaLambda`: a Q table that learns by SARSA(λ), and the race that may end its run."""

from dataclasses import asdict
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from polar_agents.learners.base import check_has_levels
from polar_agents.learners.curriculum import Curriculum
from polar_agents.learners.plugins import has_plugin_decoder
from polar_agents.learners.sarsa import algorithm
from polar_agents.learners.sarsa.playing import Player
from polar_agents.learners.sarsa.race import Race
from polar_agents.learners.sarsa.settings import (
    ADDITIONS,
    SHORT_CODE,
    SarsaSettings,
    checked_settings,
)
from polar_agents.learners.tabular import PLUGIN_EPISODES, BatchResult, TabularLearner
from polar_gym import InputError, PolarCode, Scenario
from polar_gym.channel.levels import MAX_DB
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.codes.constructions.modulated import usual_esn0_db
from polar_gym.codes.shape import Shape
from polar_gym.envs.mazes import Mazes
from polar_gym.envs.rules import DOWN, RIGHT, legal_move

MAX_LENGTH = 4096
_LONG_CODE_EPISODES = 200_000
_SHORT_LIST_EPISODES = 500_000
_SHORT_SC_EPISODES = 20_000
_TRAINING_LIMIT_FER = 0.1  # a long code trains at no higher SNR than where the best has this FER
_HOPELESS_SHARE = 0.99  # of its frames; a race that loses more has gone astray
_BELOW_USUAL_DB = 1.0  # under a modulation, so far below the SNR where a list decoder would work
_BATCHES = 200  # before the race, and again in it
_CURRICULUM_GAIN_DB = 3.0
_SPREAD_BY_DISTANCE = np.exp(-(np.arange(1, 5) ** 2) / 4)

_RACE_RETRIES = 8  # the paths that retry each lost frame
_SMALLEST_RACE_BATCH = 16
_RACE_LOW_SNR_SHARE = 0.3  # the race weeds out the poor bits best while errors are common


class SarsaLambda(TabularLearner):
    """Tabular SARSA(λ), as Liao et al. use it on the maze.

    The settings `spread`, `race`, `race_db` and `curriculum` are our additions for long codes, and
    are off unless you give them.

    On the env as `gym.make` returns it, learning runs in compiled code. Under any other wrapper it
    runs through the Gymnasium API, which is slower but gives the same result for a seed.

    Args:
        lam: λ, the decay of the eligibility traces.
        gamma: The discount factor.
        learning_rate, final_learning_rate: The learning rate at the start and at the end of
            `learn`. If you give only the first, it stays constant, as in the paper.
        epsilon, final_epsilon: The probability of a random move at the start and at the end. This
            and the learning rate change geometrically, or linearly if they end at 0.
        spread: Shares each update with the other cells that decide the same bit. A cell that is d
            cells away gets it with the weight `spread * exp(-d**2 / 4)`.
        race: The share of the episodes that is kept for a final phase, which compares whole paths
            by simulation. The best of those paths becomes the code.
        race_db: After the first 30% of that phase, its SNR is this many dB above the env's.
        curriculum: Whether to start at a high SNR, and lower it to the env's as the code improves.

    >>> agent = pa.SarsaLambda(gym.make("PolarMaze-v0", list_size=1)).learn(2000)
    >>> agent.save("agent.npz")
    >>> pa.load_agent("agent.npz").code() == agent.code()
    True
    """

    name = "sarsa"
    former_settings: ClassVar[dict[str, Any]] = dict.fromkeys(ADDITIONS, 0.0)

    def __init__(self, env: gym.Env, seed: int | None = 0, **settings: Any) -> None:
        settings = checked_settings(settings)
        super().__init__(env, seed, settings)
        if settings.get("curriculum"):
            self._use_curriculum(Curriculum(self.config.scenario, _CURRICULUM_GAIN_DB))
        if settings.get("race_db"):
            check_has_levels(self.config.scenario, "The setting race_db")
        n = self.config.scenario.n
        k = self.config.scenario.k
        if n > MAX_LENGTH:
            raise InputError(
                f"n is {n:,}, but the Q table of sarsa supports n up to {MAX_LENGTH:,}; use "
                "design instead."
            )
        self.q = np.zeros((n - k + 1, k + 1, 2))
        self._mazes = Mazes(self.config, 1)
        self._spread = np.trim_zeros(settings.get("spread", 0) * _SPREAD_BY_DISTANCE)
        self._race = Race(n) if settings.get("race") else None

    @classmethod
    def default_episodes(cls, scenario: Scenario) -> int:
        if has_plugin_decoder(scenario):
            return PLUGIN_EPISODES
        if scenario.n > SHORT_CODE:
            return _LONG_CODE_EPISODES
        return _SHORT_LIST_EPISODES if scenario.list_size > 1 else _SHORT_SC_EPISODES

    @classmethod
    def training_ebn0(cls, scenario: Scenario) -> float:
        """Return the Eb/N0 to train at. A long code learns best where errors are common.

        No formula says where that is on a channel whose positions differ, so there the level stays.
        """
        if scenario.n <= SHORT_CODE or scenario.noise.is_positional:
            return scenario.level_db
        if scenario.modulation:  # the limit is that of Gaussian inputs, far from any code's
            above_usual_db = scenario.esn0_db - usual_esn0_db(Shape.of(scenario), scenario.noise)
            lowered_db = round(scenario.level_db - above_usual_db - _BELOW_USUAL_DB, 2)
            return min(scenario.level_db, lowered_db)
        return min(scenario.level_db, ebn0_at_limit(scenario, _TRAINING_LIMIT_FER))

    @classmethod
    def training_settings(
        cls, scenario: Scenario, ebn0_db: Any, given: dict[str, Any]
    ) -> dict[str, Any]:
        """Return the `given` settings, and for a long code our additions to the paper's method.

        The race goes from the training SNR towards the scenario's, and never past it.
        """
        if scenario.n <= SHORT_CODE:
            return given
        gap_db = 0 if given.get("race") == 0 else scenario.level_db - np.max(ebn0_db)
        race_db = round(float(np.clip(gap_db, 0, ADDITIONS["race_db"])), 2)
        return ADDITIONS | {"race_db": race_db} | given

    def arrays(self) -> dict[str, np.ndarray]:
        return {"q": self.q} | (self._race.arrays() if self._race else {})

    def schedule(self) -> SarsaSettings:
        """Return the paper's settings as they are in force for the latest `learn`."""
        episodes = max(1, len(self._sarsa_plan))
        tuned = SarsaSettings.tuned(self.config.scenario, episodes, bool(self._spread.size))
        return tuned.overridden_by(self.settings)

    def describe(self) -> dict[str, Any]:
        described = asdict(self.schedule()) | self.settings
        if self.config.scenario.n <= SHORT_CODE:
            # The additions are off by default here, so naming one as off makes no other run.
            for name, off in self.former_settings.items():
                if described.get(name) == off:
                    del described[name]
        return described

    def preferences(self) -> np.ndarray:
        return self.q[..., RIGHT] - self.q[..., DOWN]

    def code(self) -> PolarCode:
        """Return the code of the greedy path through the maze.

        Once the final phase of the setting `race` has begun, it is the best path of that phase.
        """
        if self._race and self._race.has_begun:
            return self.config.scenario.code(np.flatnonzero(self._race.leader()).tolist())
        return self._greedy_code()

    @property
    def _sarsa_plan(self) -> range:
        """The planned episodes that come before the race."""
        race_episodes = int(len(self.plan) * self.settings.get("race", 0))
        return range(self.plan.start, self.plan.stop - race_episodes)

    def _greedy_code(self) -> PolarCode:
        """Return the code of the path that takes the move with the higher value in each cell."""
        info_set: list[int] = []
        for bit in range(self.config.scenario.n):
            col = len(info_set)
            row = bit - col
            if legal_move(self._mazes.rules, row, col, self.q[row, col].argmax()) == RIGHT:
                info_set.append(bit)
        return self.config.scenario.code(info_set)

    def _learn_batch(self, rng: np.random.Generator, first_seed: int) -> BatchResult:
        """Play a batch of SARSA and enter its greedy path in any race, or a batch of that race."""
        if not self._race:
            return self._sarsa_batch(rng, first_seed)
        if self.episodes >= self._sarsa_plan.stop:
            return self._race_batch(self._race, rng, first_seed)
        if self.episodes == self.plan.start:
            self._race.clear()
        result = self._sarsa_batch(rng, first_seed)
        self._race.enter(self._greedy_code().info_mask)
        return result

    def _batch_size(self, plan: range, least: int = 1) -> int:
        """Return how many episodes of `plan` the next batch takes."""
        wanted = max(least, len(plan) // _BATCHES)
        return min(wanted, self._mazes.episodes_per_call, plan.stop - self.episodes)

    def _sarsa_batch(self, rng: np.random.Generator, first_seed: int) -> BatchResult:
        """Play ε-greedy episodes, and update the Q table after each."""
        settings = self.schedule()
        plan = self._sarsa_plan
        size = self._batch_size(plan)
        progress = (self.episodes - plan.start + np.arange(size)) / len(plan)
        batch = algorithm.Batch(
            first_seed,
            epsilons=settings.epsilons(progress),
            learning_rates=settings.learning_rates(progress),
            draws=rng.random((size, self.config.scenario.n), np.float32),
            gamma=settings.gamma,
            lam=settings.lam,
            spread=self._spread,
        )
        player = Player(self.env, self.config, self._level())
        lost, steps = player.learn(self.q, batch, self._mazes)
        if self.curriculum:
            self.curriculum.update(lost.mean())
        return BatchResult(size, steps, float(lost.sum()))

    def _race_batch(self, race: Race, rng: np.random.Generator, first_seed: int) -> BatchResult:
        """Play the race's paths on new frames, retry the lost frames with others, and score all."""
        plan = range(self._sarsa_plan.stop, self.plan.stop)
        player = Player(self.env, self.config, self._race_level(plan))
        new_episodes = self._batch_size(plan, _SMALLEST_RACE_BATCH)
        paths = race.draw(rng, new_episodes)
        seeds = first_seed + np.arange(new_episodes)
        lost, steps = player.follow(paths, seeds)

        episodes_left = plan.stop - self.episodes - new_episodes
        failed = np.flatnonzero(lost > 0)[: episodes_left // _RACE_RETRIES]
        retry_paths = race.draw(rng, len(failed) * _RACE_RETRIES)
        retry_lost, retry_steps = player.follow(retry_paths, seeds[failed].repeat(_RACE_RETRIES))

        retries_by_frame = retry_paths.reshape(-1, _RACE_RETRIES, paths.shape[1])
        race.update(
            np.hstack([paths[failed, None], retries_by_frame]),
            np.hstack([lost[failed, None], retry_lost.reshape(-1, _RACE_RETRIES)]),
            self.config.frames_per_episode,
        )
        if new_episodes >= _SMALLEST_RACE_BATCH and lost.mean() > _HOPELESS_SHARE:
            race.fall_back()
        if self.curriculum:
            self.curriculum.update(lost.mean())
        episodes = new_episodes + len(retry_paths)
        # The retried frames are the hard ones, so the history counts each at the others' rate.
        return BatchResult(episodes, steps + retry_steps, float(lost.mean()) * episodes)

    def _race_level(self, plan: range) -> np.ndarray:
        """Return the range of Eb/N0 for the next batch of a race with the episodes of `plan`."""
        is_late = self.episodes >= plan.start + _RACE_LOW_SNR_SHARE * len(plan)
        rise_db = self.settings.get("race_db", 0) if is_late else 0
        return np.minimum(np.add(self._level(), rise_db), MAX_DB)
