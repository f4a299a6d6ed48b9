"""A design's folder: the best code so far, the report, and what another release left there."""

import contextlib
import json
import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from polar_agents.output.runs import CODE_FILE, DESIGN_REPORT, Run
from polar_agents.search.earlier_reports import result_from_report
from polar_agents.search.request import DesignRequest
from polar_agents.search.result import DesignResult
from polar_agents.search.starts import fit_starts
from polar_gym import PolarCode, load_code
from polar_gym.codes import interleavers
from polar_gym.codes.size import SIZE_OPTIONS
from polar_gym.files import read_bytes

logger = logging.getLogger("polar_gym")

FIGURE = "design.png"  # of a design with a modulation
_MOST_MEGABYTES = 1000  # of a report


@dataclass(frozen=True)
class Folder:
    """The files of the design that was asked for. A run without a folder writes none."""

    run: Run
    request: DesignRequest

    def write_code(self, code: PolarCode, verdict: str, **more: Any) -> None:
        """Save the code with its verdict, the design's settings, and any `more` of those."""
        settings = self.request.settings()
        shape = self.request.shapes.scenario.shaped_like(code)
        own = shape.to_dict()
        # The search may have chosen another mother code, CRC or interleaver than it began with.
        size = {name: own.get(name) for name in SIZE_OPTIONS if name in settings}
        if shape.modulation:
            size |= shape.stored_parts()
        size |= interleavers.stored(shape.interleaver)
        made_by = {"command": "design"} | settings | size | more | {"verdict": verdict}
        self.run.write_code(code, made_by)

    def write_result(self, result: DesignResult) -> None:
        """Save the journal, the returned code with any threshold chosen for it, and the report."""
        receiver = result.receiver.arguments() if result.requirement.chooses_threshold else {}
        self.run.save()
        self.write_code(result.code, result.verdict, **receiver)
        self.run.write_report(DESIGN_REPORT, result.to_dict())
        if result.breakdown and self.run.folder:
            from polar_agents.output.style import save_figure  # matplotlib is slow to import
            from polar_agents.search.qam.figure import design_figure

            save_figure(design_figure(result, result.breakdown), self._path(FIGURE))

    def earlier_result(self) -> DesignResult | None:
        """Return the result in the folder's report, or None if there is none that can be read."""
        shapes = self.request.shapes
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            report = json.loads(read_bytes(self._path(DESIGN_REPORT), _MOST_MEGABYTES, "report"))
            result = result_from_report(report, self.run.state["journal"])
            return replace(result, excluded=shapes.excluded(result.test.codes))
        return None

    def start_again(self) -> None:
        """Replace a journal that cannot be replayed with the code that its search had reached."""
        state: dict[str, Any] = {"restarts": self.run.state.get("restarts", 0) + 1}
        next_step = "starts again"
        if self._path(CODE_FILE).exists():
            (code,) = fit_starts(self.request.shapes, [load_code(self._path(CODE_FILE))])
            state["inherited"] = code.to_dict()
            next_step = f"goes on from its best code, in {CODE_FILE}"
        logger.warning(
            f"{self.run.folder} is from another version of the search, whose checkpoint cannot be "
            f"replayed. The search {next_step}, with the whole budget."
        )
        self.run.state = state
        self.run.save()

    def inherited_code(self) -> PolarCode | None:
        """Return the code that `start_again` took over from an earlier search, if it did."""
        record = self.run.state.get("inherited")
        return PolarCode.from_dict(record) if record else None

    def _path(self, name: str) -> Path:
        return Path(self.run.folder or "") / name
