"""Versioned sets of tasks, with the two codes that fix each score and the published runs.

NAME.json never changes once it is released. NAME.runs.json holds the built-in agents' runs.
"""

from polar_agents.harness.suites.published import SUITES, load_suite
from polar_agents.harness.suites.suite import HALVINGS, Suite, Target

__all__ = ["HALVINGS", "SUITES", "Suite", "Target", "load_suite"]
