"""The built-in learners by name."""

from pkgutil import resolve_name
from typing import Any

from polar_agents.learners.agent_file import POLICY, read_agent
from polar_agents.learners.base import Learner
from polar_gym import InputError, checks
from polar_gym.files import PathLike

# Classes are named and not imported, since the networks need torch and build on this package.
_CLASSES = {
    "sarsa": "polar_agents.learners.sarsa.agent:SarsaLambda",
    "paired": "polar_agents.learners.paired:PairedGradient",
    "ppo": "polar_agents.sb3:PpoAgent",
    "maskable-ppo": "polar_agents.sb3:MaskablePpoAgent",
    "a2c": "polar_agents.sb3:A2cAgent",
    "dqn": "polar_agents.sb3:DqnAgent",
    "lookahead-ppo": "polar_agents.sb3:LookaheadPpoAgent",
}
LEARNERS = tuple(_CLASSES)
NEURAL = tuple(name for name in LEARNERS if _CLASSES[name].startswith("polar_agents.sb3"))


def learner_class(name: str) -> type[Learner]:
    """Import and return the class of the built-in learner with this name."""
    return resolve_name(_CLASSES[checks.choice("agent", name, LEARNERS)])


def load_agent(path: PathLike, env: Any = None) -> Learner:
    """Load a built-in learner from its file.

    Without an `env`, it gets a new one with the settings of the env that it was trained on.

    Args:
        path: The file that the agent's `save` method wrote, such as the agent.npz of `train`.
    """
    with read_agent(path) as (header, arrays):
        if header["agent"] == POLICY:
            raise InputError(f"{path} holds a policy for many codes; use LearnedPolicy.load.")
        return learner_class(header["agent"]).restore(header, arrays, env, path)
