"""Which settings matter to the learners, and how a code fares away from its training channel."""

from dataclasses import replace

import polar_agents as pa
import polar_gym as pg
from common import learned_codes, ratios_to, report, run_parts, spread
from polar_agents.output.tables import table

MAZE = pg.Scenario(128, 64, None, 8, "genie", ebn0_db=2.0)
STANDARD = pg.construct("5g", 128, 64)
ERRORS = 1000


def vary(block: str, agent: str, seeds: int, changes: dict[str, dict]) -> None:
    rows = [
        [
            label,
            spread(ratios_to(STANDARD, MAZE, learned_codes(agent, MAZE, seeds, **change), ERRORS)),
        ]
        for label, change in changes.items()
    ]
    report(block, table([f"{agent}, {seeds} seeds", "FER / the 5G construction"], rows))


def sarsa_settings() -> None:
    changes = {"defaults": {}}
    changes |= {f"trained at {level} dB": {"at": level} for level in (0, 2)}
    changes |= {f"λ = {lam}": {"lam": lam} for lam in (0.3, 0.9)}
    changes |= {f"learning rate {rate}": {"learning_rate": rate} for rate in (0.0005, 0.02)}
    changes |= {f"ε from {epsilon}": {"epsilon": epsilon} for epsilon in (1,)}
    changes |= {f"ε down to {epsilon}": {"final_epsilon": epsilon} for epsilon in (0.005,)}
    vary("sarsa-settings", "sarsa", 5, changes)


def sarsa_variants() -> None:
    """All within the 2,000,000 frames of the task 128-genie8."""
    one, many = {"episodes": 2_000_000}, {"episodes": 125_000, "frames_per_episode": 16}
    quick = {"learning_rate": 0.02}
    changes = {
        "one frame, as in the paper": one,
        "one frame, curriculum": one | {"curriculum": True},
        "16 frames": many,
        "16 frames, learning rate 0.02": many | quick,
        "16 frames, learning rate 0.02, curriculum": many | quick | {"curriculum": True},
        "16 frames, learning rate 0.02, log reward": many | quick | {"reward": "log"},
        "512 frames, learning rate 0.2, curriculum": {
            "episodes": 3906,
            "frames_per_episode": 512,
            "learning_rate": 0.2,
            "curriculum": True,
        },
    }
    vary("sarsa-variants", "sarsa", 5, changes)


def other_scenarios() -> None:
    """Rates, levels, decoders and a channel that no setting was tuned on."""
    scenarios = [
        pg.Scenario(128, 32, None, 8, "genie", ebn0_db=1.0),
        pg.Scenario(128, 96, "CRC6", 4, "scl", ebn0_db=3.5),
        pg.Scenario(64, 22, None, 1, "scl", "rayleigh", ebn0_db=5.0),
    ]
    tasks = [pa.Task(str(scenario), scenario, 2_000_000) for scenario in scenarios]
    board = pa.bench(["paired", "ppo"], tasks, seeds=3)

    def cell(task: pa.Task, agent: str) -> str:
        return spread([run["ratios"]["5g"]["ratio"] for run in board.finished(task.name, agent)])

    rows = [[task.name, *(cell(task, agent) for agent in board.agents)] for task in tasks]
    report("other-scenarios", table(["3 seeds, 2,000,000 frames", *board.agents], rows))


def paired_settings() -> None:
    changes = {
        "defaults": {},
        "`curriculum=False`": {"curriculum": False},
        "retries on new noise (`paired=False`)": {"paired": False},
    }
    vary("paired-settings", "paired", 3, changes)


def mismatch() -> None:
    fading = replace(MAZE, channel="rayleigh")
    trainings = {
        "AWGN 0 dB": (MAZE, 0),
        "AWGN 2 dB": (MAZE, 2),
        "AWGN 0 to 3 dB": (MAZE, (0, 3)),
        "Rayleigh 4 dB": (fading, 4),
    }
    tests = {f"AWGN {level} dB": MAZE.at(level) for level in (0, 2, 2.5)}
    tests |= {f"Rayleigh {level} dB": fading.at(level) for level in (4,)}
    rows = []
    for label, (maze, level) in trainings.items():
        codes = learned_codes("paired", maze, 3, 1_000_000, at=level)
        rows.append(
            [label, *(spread(ratios_to(STANDARD, test, codes, ERRORS)) for test in tests.values())]
        )
    report("mismatch", table(["trained on", *tests], rows))


if __name__ == "__main__":
    run_parts(__doc__, sarsa_settings, sarsa_variants, other_scenarios, paired_settings, mismatch)
