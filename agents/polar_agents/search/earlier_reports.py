"""Reads a finished design back from its report, for a folder whose journal cannot be replayed."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from polar_agents.evaluation.curves import Decibels
from polar_agents.search.outcome import RecordingUse
from polar_agents.search.qam.breakdown import read_breakdown
from polar_agents.search.requirement import Requirement
from polar_agents.search.result import DesignResult
from polar_agents.search.trial import Trial
from polar_gym import Comparison, Estimate, PolarCode, Scenario
from polar_gym.codes.modulation import MODULATIONS
from polar_gym.codes.records import RECORD_KEYS

Journal = list[list[Any]]


def result_from_report(report: dict[str, Any], journal: Journal) -> DesignResult:
    """Return the result that wrote this report. It keeps the report's choice and verdict."""
    scenario = Scenario(**report["scenario"])
    trial = _read_trial(report, scenario, journal)
    noisy_end = None
    if noisy := report.get("noisy_end"):
        level = {name: noisy[name] for name in scenario.level}
        noisy_end = replace(scenario, **level), _read_trial(noisy, scenario, journal)
    receivers = {
        name: replace(scenario.receiver, min_confidence=threshold)
        for name, threshold in report.get("thresholds", {}).items()
    }
    needed = {name: _read_level(scenario, each) for name, each in report.get("needed", {}).items()}
    return DesignResult(
        scenario,
        trial.test,
        report["best_standard"],
        seed=report["seed"],
        frames_used=report["frames_used"],
        seconds_used=report["seconds_used"],
        estimates=trial.estimates,
        requirement=Requirement(**report.get("requirement", {})),
        receivers=receivers,
        needed=needed,
        noisy_end=noisy_end,
        left_out=report.get("left_out") or {},
        recording=RecordingUse(**report["recording"]) if report.get("recording") else None,
        breakdown=read_breakdown(report["breakdown"]) if report.get("breakdown") else None,
        recorded={key: value for key, value in report.items() if key != "format_version"},
    )


def _read_trial(record: dict[str, Any], scenario: Scenario, journal: Journal) -> Trial:
    """Return the trial that `Trial.to_dict` wrote into this record."""
    rows = list(record["test"].values())
    codes = {name: _read_code(row, scenario) for name, row in record["test"].items()}
    frames = rows[0]["frames"]
    shared = _find_shared_errors(journal, [row["errors"] for row in rows], frames)
    undetected = [row["undetected_errors"] for row in rows if "undetected_errors" in row]
    stored_estimates = record.get("estimates") or {}
    estimates = {name: _read_estimate(each) for name, each in stored_estimates.items()}
    return Trial(Comparison(codes, shared, frames, undetected or None), estimates or None)


def _read_code(row: dict[str, Any], scenario: Scenario) -> PolarCode:
    """Return the code in a trial's row, which leaves out an n that equals its length."""
    length = scenario.symbols * MODULATIONS.get(row.get("modulation", ""), 1)
    defaults: dict[str, Any] = {"n": length, "crc": scenario.crc}
    return PolarCode(**defaults | {key: row[key] for key in row if key in RECORD_KEYS})


def _find_shared_errors(journal: Journal, errors: list[int], frames: int) -> list[list[int]]:
    """Return how many errors each two codes of a trial share, which a report does not say.

    The journal holds a trial as consecutive counts. They are found as those that add up to the
    report's `errors` and `frames`.
    """
    counts = [answer for _, _, answer in journal if _is_count(answer, len(errors))]
    for first, last in itertools.combinations(range(len(counts) + 1), 2):
        shared = np.sum([count[0] for count in counts[first:last]], axis=0)
        has_frames = sum(count[1] for count in counts[first:last]) == frames
        if has_frames and shared.diagonal().tolist() == errors:
            return shared.tolist()
    raise ValueError("the journal is not of this report")


def _is_count(answer: Any, codes: int) -> bool:
    """Return whether an answer has the form [shared errors, frames, …], for so many codes."""
    if not (isinstance(answer, list) and len(answer) > 1):
        return False
    return type(answer[1]) is int and np.shape(answer[0]) == (codes, codes)


def _read_estimate(record: dict[str, Any]) -> Estimate:
    frames = record["frames"]
    undetected = None
    if "undetected_interval" in record:
        rate = record["undetected"]
        doubt = "too few of the failures were undetected" if rate is None else None
        undetected = Estimate(rate or 0.0, tuple(record["undetected_interval"]), 0, frames, doubt)
    interval = tuple(record["interval"])
    return Estimate(record["fer"] or 0.0, interval, 0, frames, record["doubt"], undetected)


def _read_level(scenario: Scenario, record: dict[str, Any] | None) -> Decibels | None:
    """Return in dB a level and its interval, which a report has in the channel's own unit."""
    if record is None:
        return None
    (name,) = scenario.level
    stated = [record[name], *record["interval"]]
    value, *ends = (replace(scenario, **{name: each}).level_db for each in stated)
    return Decibels(value, *sorted(ends))
