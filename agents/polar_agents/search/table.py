"""Shows the outcome of a final test as tables, with a row for each code."""

from typing import Any

from polar_agents.output.tables import table
from polar_agents.search.outcome import Outcome
from polar_agents.search.trial import SEARCHED, Trial
from polar_agents.search.verdict import rate_text
from polar_gym import Estimate, Scenario


def tables_of(outcome: Outcome) -> str:
    """Return a table for each level, and then the codes' shapes if those differ."""
    tables = [_table(outcome, scenario, trial) for scenario, trial in outcome.ends]
    return "\n".join(tables + _levels_table(outcome) + _shape_lines(outcome))


def _levels_table(outcome: Outcome) -> list[str]:
    """Return the table of the levels behind a gain in dB, if the design has those."""
    breakdown = outcome.breakdown
    if not breakdown:
        return []
    header = ["code", "modulation", f"Es/N0 in dB for a FER of {breakdown.fer:g} [95% interval]"]
    rows = [
        [name, outcome.test.codes[name].modulation_title, breakdown.esn0_db[name] or "not found"]
        for name in dict.fromkeys(breakdown.steps)
    ]
    return ["", table(header, rows), ""]


def _table(outcome: Outcome, scenario: Scenario, trial: Trial) -> str:
    """Return one trial's table and its caption. Empty columns are left out."""
    rows = [_row(outcome, scenario, trial, name) for name in trial.test.codes]
    header = [column for column in rows[0] if any(row[column] for row in rows)]
    cells = table(header, ([row[column] for column in header] for row in rows))
    source = "estimated on fresh noise or counted on" if trial.estimates else "on the same"
    return f"{cells}\nAt {scenario.level_name}, {source} {trial.test.frames:,} fresh frames."


def _row(outcome: Outcome, scenario: Scenario, trial: Trial, name: str) -> dict[str, Any]:
    """Return the named code's cells, by their columns' titles."""
    fer = trial.result(name)
    undetected = trial.undetected(name)
    receiver = outcome.receivers.get(name, scenario.receiver)
    code = trial.test.codes[name]
    detects = receiver.detects_errors(code.crc)
    threshold = receiver.min_confidence if outcome.requirement.chooses_threshold else None
    fer_title = "estimated FER" if trial.estimates else "FER"
    return {
        "code": name,
        "modulation": code.modulation_title if code.modulation else "",
        f"{fer_title} [95% interval]": fer.estimate,
        "errors": "" if isinstance(fer, Estimate) else f"{fer.errors:,}",
        f"{SEARCHED} / this code": "" if name == SEARCHED else trial.ratio(SEARCHED, name),
        "undetected": rate_text(undetected) if undetected and detects else "",
        "confidence ≥": threshold or "",
    }


def _shape_lines(outcome: Outcome) -> list[str]:
    """Return a line for each shape with the codes that have it, or none if all have the same."""
    names_by_shape: dict[str, list[str]] = {}
    for name, code in outcome.test.codes.items():
        shape = outcome.scenario.shaped_like(code).parts_name
        names_by_shape.setdefault(shape, []).append(name)
    if len(names_by_shape) == 1:
        return []
    return [f"{', '.join(names)}: {shape}" for shape, names in names_by_shape.items()]
