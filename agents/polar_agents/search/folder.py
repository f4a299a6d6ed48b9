"""A design's folder: the best code so far, the report, and what another release left there."""

import contextlib
import itertools
import json
import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from polar_agents.evaluation.curves import Decibels
from polar_agents.output.runs import CODE_FILE, DESIGN_REPORT, Run
from polar_agents.search.requirement import Requirement
from polar_agents.search.result import DesignResult
from polar_agents.search.shapes import Shapes
from polar_agents.search.trial import Trial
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
    scenario, journal = Scenario(**report["scenario"]), state["journal"]
    trial, noisy_end = _trial(report, scenario, journal), None
    if noisy := report.get("noisy_end"):
        level = {name: noisy[name] for name in scenario.level}
        noisy_end = replace(scenario, **level), _trial(noisy, scenario, journal)
    thresholds = report.get("thresholds", {})
    return DesignResult(
        scenario,
        trial.test,
        report["best_standard"],
        **{key: report[key] for key in ("seed", "frames_used", "seconds_used")},
        estimates=trial.estimates,
        requirement=Requirement(**report.get("requirement", {})),
        receivers={n: replace(scenario.receiver, min_confidence=c) for n, c in thresholds.items()},
        needed={n: _level(scenario, each) for n, each in report.get("needed", {}).items()},
        noisy_end=noisy_end,
        recorded={key: value for key, value in report.items() if key != "format_version"},
    )


def _trial(record: dict[str, Any], scenario: Scenario, journal: list[list[Any]]) -> Trial:
    tested = record["test"]
    usual: dict[str, Any] = {"n": scenario.length, "crc": scenario.crc}
    codes = {
        name: PolarCode(**usual | {key: each[key] for key in each if key in RECORD_KEYS})
        for name, each in tested.items()
    }
    frames = next(iter(tested.values()))["frames"]
    shared = _shared_errors(journal, [each["errors"] for each in tested.values()], frames)
    missed = [each["undetected_errors"] for each in tested.values() if "undetected_errors" in each]
    estimates = {name: _estimate(each) for name, each in (record.get("estimates") or {}).items()}
    return Trial(Comparison(codes, shared, frames, missed or None), estimates or None)


def _shared_errors(journal: list[list[Any]], errors: list[int], frames: int) -> list[list[int]]:
    """Return the errors that the codes of a test share, which a report lacks.

    The journal has a test as a run of answers of the form [shared errors, frames, …].
    """
    answers = (answer for _, _, answer in journal if isinstance(answer, list) and len(answer) > 1)
    parts = [a for a in answers if type(a[1]) is int and np.shape(a[0]) == (len(errors),) * 2]
    for first, last in itertools.combinations(range(len(parts) + 1), 2):
        shared = np.sum([part[0] for part in parts[first:last]], axis=0)
        has_frames = sum(part[1] for part in parts[first:last]) == frames
        if has_frames and shared.diagonal().tolist() == errors:
            return shared.tolist()
    raise ValueError("the journal is not of this report")


def _estimate(record: dict[str, Any]) -> Estimate:
    frames, undetected = record["frames"], None
    if "undetected_interval" in record:
        rate, interval = record["undetected"], tuple(record["undetected_interval"])
        doubt = "too few of the failures were undetected" if rate is None else None
        undetected = Estimate(rate or 0.0, interval, 0, frames, doubt)
    fer, interval = record["fer"] or 0.0, tuple(record["interval"])
    return Estimate(fer, interval, 0, frames, record["doubt"], undetected)


def _level(scenario: Scenario, record: dict[str, Any] | None) -> Decibels | None:
    if record is None:
        return None
    (name,) = scenario.level
    value, *ends = (
        replace(scenario, **{name: x}).level_db for x in (record[name], *record["interval"])
    )
    return Decibels(value, *sorted(ends))
