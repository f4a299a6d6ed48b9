"""Tests the codes that an agent gave, on noise that no agent has seen."""

from polar_agents.harness.scoring.baselines import BaselineScorer
from polar_agents.harness.scoring.scorer import Scorer, scoring_count
from polar_agents.harness.scoring.targets import TargetScorer

__all__ = ["BaselineScorer", "Scorer", "TargetScorer", "scoring_count"]
