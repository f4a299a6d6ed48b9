"""The built-in learners by name."""

from polar_agents.agent_file import read_agent
from polar_agents.learner import Learner
from polar_agents.paired import PairedGradient
from polar_agents.sarsa.agent import SarsaLambda
from polar_gym import checks
from polar_gym.files import PathLike

_TABULAR: dict[str, type[Learner]] = {"sarsa": SarsaLambda, "paired": PairedGradient}
NEURAL = ("ppo", "maskable-ppo", "a2c", "dqn")
LEARNERS = (*_TABULAR, *NEURAL)


def learner_class(name: str) -> type[Learner]:
    if checks.choice("agent", name, LEARNERS) in _TABULAR:
        return _TABULAR[name]
    from polar_agents.sb3.agents import AGENTS

    return AGENTS[name]


def load_agent(path: PathLike) -> Learner:
    """Any built-in learner from its file."""
    with read_agent(path) as (header, _):
        name = header["agent"]
    return learner_class(name).load(path)
