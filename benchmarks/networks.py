"""Why stock networks fall behind the standard constructions, and what each remedy is worth."""

import statistics
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule

import polar_agents as pa
import polar_gym as pg
from common import RUNS, ratios_to, report, run_parts, spread
from polar_agents.output.tables import table
from polar_agents.sb3 import (
    LookaheadExtractor,
    LookaheadPpoAgent,
    PairedPpo,
    PolarMazeVecEnv,
    PpoAgent,
    start_from_gaussian_set,
)
from polar_agents.sb3.lookahead import lookahead_network
from polar_agents.sb3.settings import FAMILY_LEARNING_RATE, FAMILY_MAZES, PAIRED_UPDATES
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.envs import context, lookahead
from polar_gym.envs.policy import played_code

TASK = pa.TASKS["256-genie8"]
SEEDS = 3
EPISODES, FRAMES_PER_EPISODE = 1024, 512  # about a quarter of the task's budget
FAMILY_EPISODES = 1600
HELD_OUT = 16  # members of the small family that no agent trains on
WITH_A_CRITIC = {"gamma": 1.0, "gae_lambda": 1.0}

Policy = Callable[[np.ndarray], int]


def margin_rule(name: str) -> Policy:
    """Take a bit if this one of the look-ahead's margins is positive."""
    field = lookahead.FIELDS.index(name)
    return lambda seen: int(seen[field] > 0)


def rule_code(name: str, scenario: pg.Scenario) -> pg.PolarCode:
    env = pg.PolarMazeEnv(**scenario.to_dict(), observation="lookahead")
    return played_code(env, margin_rule(name))


class WithCritic(LookaheadPpoAgent):
    """The same network under plain PPO."""

    algorithm = PPO

    @classmethod
    def tuned(cls, config: Any) -> dict[str, Any]:
        return super().tuned(config) | WITH_A_CRITIC


def one_code() -> None:
    """Each row adds one thing to the row above."""
    plain = {"own_ranking": False, "ent_coef": 0.0}
    steps = {
        "`ppo`": (PpoAgent, "features", {}),
        '+ the observation `"lookahead"`': (PpoAgent, "lookahead", {}),
        "+ its extractor, from the Gaussian construction": (WithCritic, "lookahead", plain),
        "+ `PairedPpo`": (LookaheadPpoAgent, "lookahead", plain),
        "+ its own ranking and entropy: `lookahead-ppo`": (LookaheadPpoAgent, "lookahead", {}),
    }
    scenario = TASK.scenario
    maze = scenario.to_dict() | {"frames_per_episode": FRAMES_PER_EPISODE, "reward": "log"}
    standard = standard_code("5g", scenario)
    rows = []
    for label, (kind, observation, settings) in steps.items():
        env = pg.PolarMazeEnv(**maze, observation=observation)
        codes = [kind(env, seed, **settings).learn(EPISODES).code() for seed in range(SEEDS)]
        rows.append([label, spread(ratios_to(standard, scenario, codes, 3000))])
        print(*rows[-1], flush=True)
    for name in lookahead.MARGINS:
        (ratio,) = ratios_to(standard, scenario, [rule_code(name, scenario)], 3000)
        rows.append([f"No learning: `{name}` > 0", f"{ratio:.2f}"])
    report("networks-one-code", table([f"{SEEDS} seeds", "FER / the 5G construction"], rows))


class WithoutHistory(LookaheadExtractor):
    """Its layers see nothing of the moves so far."""

    def __init__(self, observation_space: spaces.Space, scenario: None) -> None:
        super().__init__(observation_space)
        for name in lookahead.OF_THE_PAST:
            self.scales[lookahead.FIELDS.index(name)] = 0


class WithoutLookahead(LookaheadExtractor):
    """The same layers on a family's usual observation, whose margin has a fixed threshold."""

    _DISTANCE_AT_THE_EDGE = 2.5  # roughly; it turns a margin in distance into one in its logarithm

    def __init__(self, observation_space: spaces.Space, scenario: None) -> None:
        super().__init__(lookahead.Lookahead.space())
        is_input = [name not in ("margin", "n") for name in context.FIELDS]
        self.scales = self.scales.max() * torch.tensor(is_input)
        self.layers[0] = torch.nn.Linear(len(context.FIELDS), len(self.head))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        seen = dict(zip(context.FIELDS, observations.T, strict=True))
        features = self.layers(observations * self.scales)
        for_weight, _, shift = (features @ self.head).T
        margin = seen["margin"] / self._DISTANCE_AT_THE_EDGE
        score = margin + for_weight * seen["extra_weight"] / 2 + shift / 5
        n = pg.checks.MAX_LENGTH ** seen["n"]
        return torch.column_stack([score * n.sqrt(), features])


def small_family() -> tuple[list[Any], list[pg.Scenario]]:
    """Return the train family's members with n of 64 or 128 and a list of 8, and some held out."""
    members = [
        member
        for member in pg.load_family("train")
        if member.scenario.n in (64, 128) and member.scenario.list_size == 8
    ]
    held_out = [scenario.at((2 * low + high) / 3) for scenario, (low, high) in members[:HELD_OUT]]
    return members[HELD_OUT:], held_out


def family_policy(
    members: list[Any], algorithm: Any, observation: str, extractor: Any, seed: int
) -> Policy:
    """Train as `FamilyPpo` does. Without an `extractor`, the network is SB3's own."""
    envs = pg.PolarMazeFamilyVectorEnv(
        family=members, **FAMILY_MAZES | {"observation": observation}
    )
    lengths = [member.scenario.n for member in members]
    network = lookahead_network() | {"features_extractor_class": extractor} if extractor else {}
    model = algorithm(
        "MlpPolicy",
        PolarMazeVecEnv(envs),
        learning_rate=LinearSchedule(FAMILY_LEARNING_RATE, 0.0, 1.0),
        n_steps=2 * max(lengths),
        policy_kwargs=network,
        seed=seed,
        device="cpu",
        **PAIRED_UPDATES | (WITH_A_CRITIC if algorithm is PPO else {}),
    )
    if extractor:
        start_from_gaussian_set(model.policy)
    model.learn(int(FAMILY_EPISODES * statistics.mean(lengths)))
    return lambda seen: int(model.predict(seen, deterministic=True)[0])


def family() -> None:
    """Each row takes one thing away from the first."""
    variants = {
        "`family-ppo`": (PairedPpo, "lookahead", LookaheadExtractor),
        "without the history": (PairedPpo, "lookahead", WithoutHistory),
        "without the look-ahead": (PairedPpo, "context", WithoutLookahead),
        "with a critic, in place of paired episodes": (PPO, "lookahead", LookaheadExtractor),
        "with SB3's own network, from random weights": (PairedPpo, "lookahead", None),
    }
    members, held_out = small_family()

    def ratios(policies: list[Policy], observation: str) -> list[float]:
        """Return each policy's FER over the Gaussian construction's, as a geometric mean."""
        logs = []
        for scenario in held_out:
            env = pg.PolarMazeFamilyEnv([scenario], observation=observation)
            codes = [played_code(env, policy, scenario=scenario) for policy in policies]
            standard = standard_code("gaussian", scenario)
            logs.append(np.log(ratios_to(standard, scenario, codes, 300)))
        return np.exp(np.mean(logs, axis=0)).tolist()

    rows = []
    for label, (algorithm, observation, extractor) in variants.items():
        policies = [
            family_policy(members, algorithm, observation, extractor, seed) for seed in range(SEEDS)
        ]
        rows.append([label, spread(ratios(policies, observation))])
        print(*rows[-1], flush=True)
    rules = ratios([margin_rule(name) for name in lookahead.MARGINS], "lookahead")
    for name, ratio in zip(lookahead.MARGINS, rules, strict=True):
        rows.append([f"No learning: `{name}` > 0", f"{ratio:.2f}"])
    report("networks-family", table([f"{SEEDS} seeds", "FER / the Gaussian construction"], rows))


class MarginRule:
    """An agent for the general suite that follows one margin, and learns nothing."""

    def __init__(self, margin: str) -> None:
        self._margin = margin

    def learn(self, session: pa.FamilySession) -> None:
        pass

    def code(self, scenario: pg.Scenario) -> pg.PolarCode:
        return rule_code(self._margin, scenario)


def prior_knowledge() -> None:
    """The published agent beside the best rule on its observation."""
    margin = "margin_some_weight"
    board = pa.bench_suite("general-v1", {"rule": lambda: MarginRule(margin)}, seeds=1)
    ratios = {row["agent"]: row["ratio"] for row in board.summary()}
    labels = {
        "gaussian": "Untrained, which is the Gaussian construction",
        "rule": f"No learning: `{margin}` > 0",
        "stock-ppo": "`stock-ppo`, 5 seeds",
        "family-ppo": "`family-ppo`, 5 seeds",
        "planner": "`planner`, 5 seeds",
    }
    rows = [[label, f"{ratios[agent]:.2f}"] for agent, label in labels.items()]
    report(
        "networks-general", table(["The test family", "FER / the best standard construction"], rows)
    )


def benchmark() -> None:
    """The whole budget, on the benchmark's own test frames."""
    board = pa.bench(["lookahead-ppo", "gaussian"], TASK, seeds=5, out=RUNS / "networks-256")
    rows = []
    for row in board.summary():
        runs = board.finished(TASK.name, row["agent"])
        ratios = sorted(run["ratios"]["5g"]["ratio"] for run in runs)
        median = "{ratio:.3f} [{ratio_low:.3f}, {ratio_high:.3f}]".format(**row)
        rows.append([row["agent"], median, ", ".join(f"{ratio:.3f}" for ratio in ratios)])
    report(
        "networks-256", table(["agent", "FER / the 5G construction, median", "five seeds"], rows)
    )


if __name__ == "__main__":
    torch.set_num_threads(1)  # the count would change the results
    run_parts(__doc__, benchmark, prior_knowledge, one_code, family)
