"""What `design` is asked for, once its arguments are checked."""

from dataclasses import dataclass, replace
from typing import Any, Self

from polar_agents.search.budget import BudgetLimit
from polar_agents.search.requirement import Requirement
from polar_agents.search.shapes import Shapes, journal_entries
from polar_gym import PolarCode


@dataclass(frozen=True)
class DesignRequest:
    """All that decides the result of a design."""

    requirement: Requirement
    shapes: Shapes
    starts: tuple[PolarCode, ...]  # codes of those shapes to begin from
    limit: BudgetLimit
    seed: int

    def with_first_start(self, code: PolarCode) -> Self:
        """Return the request with one more code to begin from, ahead of the others."""
        return replace(self, starts=(code, *self.starts))

    def settings(self) -> dict[str, Any]:
        """Return what a folder knows this design by."""
        settings = self._scenario_settings() | self.requirement.to_dict()
        if self.shapes.has_fixed_interleaver:
            settings.setdefault("interleaver", "none")
        settings["seed"] = self.seed
        settings |= self.limit.to_dict()
        if self.shapes.is_for_payload:
            settings["free"] = list(self.shapes.free)
            settings["start"] = [code.to_dict() for code in self.starts]
        else:
            settings["start"] = journal_entries(self.starts)
        return settings

    def _scenario_settings(self) -> dict[str, Any]:
        """Return the size, the receiver and the channel, with the level or range that was given."""
        levels = self.requirement.levels
        settings = levels[-1].to_dict()
        (level_name,) = levels[-1].level
        if self.requirement.target_fer:  # its level is only a guess
            del settings[level_name]
        elif len(levels) > 1:
            settings[level_name] = sorted(each.level[level_name] for each in levels)
        return settings
