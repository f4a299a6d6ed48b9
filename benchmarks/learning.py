"""Which settings matter to the learners, and how a code fares away from its training channel."""

from dataclasses import replace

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
    report(block, table([f"{agent}, {seeds} seeds", "FER / 5G's"], rows))


def sarsa_settings() -> None:
    changes = {"defaults": {}}
    changes |= {f"trained at {level} dB": {"at": level} for level in (0, 2)}
    changes |= {f"λ = {lam}": {"lam": lam} for lam in (0.3, 0.9)}
    changes |= {f"learning rate {rate}": {"learning_rate": rate} for rate in (0.0005, 0.02)}
    changes |= {f"ε from {epsilon}": {"epsilon": epsilon} for epsilon in (1,)}
    changes |= {f"ε down to {epsilon}": {"final_epsilon": epsilon} for epsilon in (0.005,)}
    vary("sarsa-settings", "sarsa", 5, changes)


def paired_settings() -> None:
    changes = {
        "defaults": {},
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
    run_parts(__doc__, sarsa_settings, paired_settings, mismatch)
