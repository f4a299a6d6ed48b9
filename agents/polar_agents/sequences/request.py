"""What `design_sequence` is asked for, once its arguments are checked."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from polar_agents.learners.plugins import check_can_run
from polar_agents.output.runs import DIGEST_LENGTH, fingerprint
from polar_agents.policy.learned import LearnedPolicy
from polar_agents.search.budget import BudgetLimit
from polar_agents.search.measuring.level import is_recorded
from polar_agents.sequences.ranges import Ranges
from polar_gym import InputError, Scenario, checks
from polar_gym.envs.family import Family

LONGEST = 8192  # a longer code's visits would take too long to be of use


@dataclass(frozen=True)
class SequenceRequest:
    """All that decides a designed sequence."""

    sizes: Family | Ranges
    n: int
    policy: LearnedPolicy
    limit: BudgetLimit
    seed: int

    def settings(self) -> dict[str, Any]:
        """Return what a folder knows this run by."""
        if isinstance(self.sizes, Ranges):
            sizes = self.sizes.settings()
        else:
            sizes = [member.to_dict() for member in self.sizes]
        settings: dict[str, Any] = {"sizes": fingerprint(sizes)[:DIGEST_LENGTH], "n": self.n}
        return settings | {"policy": self.policy.digest, "seed": self.seed} | self.limit.to_dict()


def scenarios_of(sizes: Family | Ranges) -> list[Scenario]:
    """Return every size. Those of ranges are not yet at their levels."""
    if isinstance(sizes, Ranges):
        return [size for each in sizes.by_length.values() for size in each]
    return [member.scenario for member in sizes]


def checked_n(n: int | None, scenarios: Iterable[Scenario]) -> int:
    """Return the sequence's length, once it is sure that one sequence can serve all these sizes."""
    longest = 0
    for scenario in scenarios:
        _check_size(scenario)
        longest = max(longest, scenario.n)
    if n is not None and n < longest:
        raise InputError(
            f"n is {n:,}, but the family has a code with n = {longest:,}; leave out "
            f"{checks.option('n')}, or that code."
        )
    return n or longest


def _check_size(scenario: Scenario) -> None:
    check_can_run(scenario)
    if scenario.levels > 1:
        raise InputError(
            f"A sequence ranks the inputs of one polar transform, and {scenario.modulation_title} "
            f"has {scenario.levels}; use the scheme bicm, or run design for each size."
        )
    if is_recorded(scenario):
        raise InputError(
            f"A sequence needs more frames than {scenario.noise.label} has; use its profile() as "
            "the channel, or run design for each size."
        )
    if scenario.n > LONGEST:
        raise InputError(f"A size has n = {scenario.n:,}; use lengths of up to {LONGEST:,}.")
