"""Runs the learners of `train` as agents of the benchmark."""

from typing import Any

from polar_agents.harness.builtin.self_counting import SelfCounting
from polar_agents.harness.session import Session
from polar_agents.harness.tasks import Task
from polar_agents.learners.base import MAZE_SETTINGS, Learner, split_settings
from polar_gym import PolarCode, PolarMazeEnv, checks
from polar_gym.envs.config import config_of


class TabularAgent(SelfCounting):
    """A learner of the class `kind` that keeps a table, and plays its episodes in kernels."""

    def __init__(self, kind: Any, /, **settings: Any) -> None:
        self._kind = kind
        self._settings = settings

    def prepare(self, session: Session) -> Learner:
        """Return a new learner for the session's task. Making it checks the settings."""
        maze, own = _maze_and_settings(self._kind, session.task, self._settings)
        return self._kind(PolarMazeEnv(**maze), session.seed, **own)

    def learn(self, session: Session) -> None:
        """Learn for as many episodes as both budgets allow."""

        def pay(learner: Learner) -> None:
            self._pay(session, learner.frames, learner.steps, learner.code())

        learner = self.prepare(session)
        self._code = learner.code()
        task = session.task
        by_frames = task.frames // learner.config.frames_per_episode
        by_steps = task.most_steps // task.scenario.n
        learner.learn(max(1, min(by_frames, by_steps)), pay)


class NeuralAgent:
    """A learner of the class `kind` that trains a network, on an env that the session counts."""

    def __init__(self, kind: Any, /, **settings: Any) -> None:
        self._kind = kind
        self._settings = settings

    def prepare(self, session: Session) -> Learner:
        """Return a new learner for the session's task. Making it checks the settings."""
        maze, own = _maze_and_settings(self._kind, session.task, self._settings)
        observation = "blind" if session.task.blind else self._kind.observation
        env_settings = {name: maze[name] for name in MAZE_SETTINGS}
        env = session.make_env(observation=observation, **env_settings)
        usual_steps = self._kind.tuned(config_of(env))["steps"]
        steps = checks.count("steps", own.get("steps", usual_steps))
        return self._kind(env, session.seed, **own | {"steps": min(steps, session.steps_left)})

    def learn(self, session: Session) -> None:
        """Learn for as many episodes as the frames allow, unless the steps end first."""
        self._learner = self.prepare(session)
        episodes = session.frames_left // self._learner.config.frames_per_episode
        self._learner.learn(max(1, episodes))

    def code(self) -> PolarCode:
        """Return the code that the network plays now."""
        return self._learner.code()


def _maze_and_settings(
    kind: type[Learner], task: Task, settings: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the arguments for the maze that a learner trains on, and those for the learner."""
    for_maze, own = split_settings(settings)
    maze = kind.training_maze(task.scenario, task.frames) | for_maze
    if "frames_per_episode" in for_maze:
        checks.count("frames_per_episode", maze["frames_per_episode"], 1, task.frames)
    return maze, kind.channel_settings(task.scenario) | own
