"""The built-in agents, in the benchmark's protocol."""

from polar_agents.harness.builtin.catalogue import (
    BUILT_INS,
    REFERENCES,
    built_in,
    built_in_for,
    built_in_version,
    check_built_in,
    misfit,
)
from polar_agents.harness.builtin.rules import DETERMINISTIC_RULES, RULES, RuleAgent
from polar_agents.harness.builtin.self_counting import SelfCounting

__all__ = [
    "BUILT_INS",
    "DETERMINISTIC_RULES",
    "REFERENCES",
    "RULES",
    "RuleAgent",
    "SelfCounting",
    "built_in",
    "built_in_for",
    "built_in_version",
    "check_built_in",
    "misfit",
]
