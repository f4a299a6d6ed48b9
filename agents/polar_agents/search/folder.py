"""A design's folder: the best code so far, the report, and what another release left there."""

import contextlib
import json
import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from polar_agents.output.runs import CODE_FILE, DESIGN_REPORT, Run
from polar_agents.search.result import DesignResult
from polar_agents.search.shapes import Shapes
from polar_gym import Comparison, Estimate, PolarCode, Scenario, load_code
from polar_gym.codes.code import RECORD_KEYS
from polar_gym.codes.size import SIZE_OPTIONS
from polar_gym.files import read_bytes

logger = logging.getLogger("polar_gym")


@dataclass(frozen=True)
class Folder:
    run: Run
    settings: dict[str, Any]
    shapes: Shapes

    def write_code(self, code: PolarCode, verdict: str, **more: Any) -> None:
        asked, own = self.settings, self.shapes.scenario.shaped_like(code).to_dict()
        size = {name: own.get(name) for name in SIZE_OPTIONS if name in asked}  # it may have moved
        self.run.write_code(code, {"command": "design", **asked | size | more, "verdict": verdict})

    def write_result(self, result: DesignResult) -> None:
        chosen = result.receiver.arguments() if result.requirement.chooses_threshold else {}
        self.run.save()
        self.write_code(result.code, result.verdict, **chosen)
        self.run.write_report(DESIGN_REPORT, result.to_dict())

    def earlier_result(self) -> DesignResult | None:
        """That of a finished search whose journal cannot be replayed."""
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            file = Path(self.run.folder or "") / DESIGN_REPORT
            result = _from_report(json.loads(read_bytes(file, 1000, "report")), self.run.state)
            if not self.shapes.is_for_payload:
                return result
            codes = result.test.codes
            return replace(
                result, excluded=tuple(n for n in codes if not self.shapes.allows(codes[n]))
            )
        return None

    def start_again(self, check: Callable[[list[PolarCode]], list[PolarCode]]) -> None:
        """Replace a journal that cannot be replayed with the code that its search had reached."""
        state: dict[str, Any] = {"restarts": self.run.state.get("restarts", 0) + 1}
        file, plan = Path(self.run.folder or "") / CODE_FILE, "starts again"
        if file.exists():
            state["inherited"] = check([load_code(file)])[0].to_dict()
            plan = f"goes on from its best code, in {CODE_FILE}"
        logger.warning(
            f"{self.run.folder} is from another version of the search, whose log cannot be "
            f"replayed. The search {plan}, with the whole budget."
        )
        self.run.state = state
        self.run.save()


def _from_report(report: dict[str, Any], state: dict[str, Any]) -> DesignResult:
    """The report lacks the errors that codes share. The journal has them, as [table, frames, …]."""
    scenario, tested = Scenario(**report["scenario"]), report["test"]
    usual: dict[str, Any] = {"n": scenario.length, "crc": scenario.crc}
    codes = {
        name: PolarCode(**usual | {key: each[key] for key in each if key in RECORD_KEYS})
        for name, each in tested.items()
    }
    answers = (answer for _, _, answer in state["journal"] if isinstance(answer, list))
    parts = [a[0] for a in answers if len(a) > 1 and type(a[1]) is int and isinstance(a[0], list)]
    shared, first = np.sum(parts, axis=0), next(iter(tested.values()))
    if shared.diagonal().tolist() != [each["errors"] for each in tested.values()]:
        raise ValueError("the journal is not of this report")
    missed = [each["undetected_errors"] for each in tested.values() if "undetected_errors" in each]
    estimates = {
        name: Estimate(
            each["fer"] or 0.0, tuple(each["interval"]), 0, each["frames"], each["doubt"]
        )
        for name, each in (report.get("estimates") or {}).items()
    }
    return DesignResult(
        scenario,
        Comparison(codes, shared.tolist(), first["frames"], missed or None),
        report["best_standard"],
        **{key: report[key] for key in ("seed", "frames_used", "seconds_used")},
        estimates=estimates or None,
        recorded={key: report[key] for key in ("chosen", "verdict")},
    )
