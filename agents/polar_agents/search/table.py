"""Shows the outcome of a final test as tables, with a row for each code."""

from typing import Any

from polar_agents.output.tables import table
from polar_agents.search.names import meaning, which_construction
from polar_agents.search.outcome import Outcome
from polar_agents.search.trial import SEARCHED, Trial
from polar_agents.search.verdict import rate_text
from polar_gym import Estimate, Scenario


def tables_of(outcome: Outcome) -> str:
    """Return a table for each noise level, and then a key to the codes' names."""
    tables = [_table(outcome, scenario, trial) for scenario, trial in outcome.ends]
    return "\n\n".join([*tables, *_levels_table(outcome), _key(outcome)])


def _levels_table(outcome: Outcome) -> list[str]:
    """Return the table of the SNRs behind a gain in dB, if the design has those."""
    breakdown = outcome.breakdown
    if not breakdown:
        return []
    header = ["code", "modulation", f"Es/N0 in dB for a FER of {breakdown.fer:g} [95% interval]"]
    rows = [
        [name, outcome.test.codes[name].modulation_title, breakdown.esn0_db[name] or "not found"]
        for name in dict.fromkeys(breakdown.steps)
    ]
    return [table(header, rows)]


def _table(outcome: Outcome, scenario: Scenario, trial: Trial) -> str:
    """Return one trial's table and its caption. Empty columns are left out."""
    rows = [_row(outcome, scenario, trial, name) for name in trial.test.codes]
    header = [column for column in rows[0] if any(row[column] for row in rows)]
    cells = table(header, ([row[column] for column in header] for row in rows))
    frames = f"the same {trial.test.frames:,} frames"
    source = f"on {frames}, which the search never saw"
    if trial.estimates:
        source = "estimated on noise that the search never saw"
        if "errors" in header:
            source += f". Rows with a number of errors were counted on {frames}"
    return f"Frame error rates (FER) at {scenario.level_name}, {source}:\n\n{cells}"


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
        f"FER of {SEARCHED} / this code": "" if name == SEARCHED else trial.ratio(SEARCHED, name),
        "undetected error rate": rate_text(undetected) if undetected and detects else "",
        "confidence threshold": threshold or "",
    }


def _key(outcome: Outcome) -> str:
    """Return a line for each code that says what it is, with its parts if the codes' differ."""
    codes = outcome.test.codes
    parts = {name: outcome.scenario.shaped_like(code).parts_name for name, code in codes.items()}
    lines = []
    for name in codes:
        line = f'- "{name}" is {meaning(name)}{which_construction(outcome, name)}'
        lines.append(f"{line}: {parts[name]}." if len(set(parts.values())) > 1 else f"{line}.")
    return "\n".join(lines)
