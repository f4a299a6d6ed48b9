"""Versioned sets of tasks, with what fixes the scale of their scores, and the published runs.

NAME.json never changes once it is released. NAME.runs.json holds the built-in agents' runs. The
hidden suite is drawn and measured for each benchmark; its NAME.json only serves to print the
published ranking.
"""

from polar_agents.harness.suites.published import SUITES, find_suite, load_suite, published_suite
from polar_agents.harness.suites.suite import HALVINGS, Suite, Target

__all__ = ["HALVINGS", "SUITES", "Suite", "Target", "find_suite", "load_suite", "published_suite"]
