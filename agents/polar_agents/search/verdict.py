"""A design's result in words and tables."""

import math
from typing import TYPE_CHECKING, Any

from polar_agents.evaluation.curves import Decibels
from polar_agents.output.tables import table
from polar_agents.search.requirement import MET, UNCONFIRMED, is_measured, usual_share
from polar_agents.search.trial import BEST_STANDARD, RESOLVING_ERRORS, SEARCHED, Trial
from polar_gym import Estimate, FerResult, Scenario
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.simulation.intervals import Ratio

if TYPE_CHECKING:
    from polar_agents.search.result import DesignResult

_WEAK_DETECTION, _LEAST_GAIN = 1.5, 0.98


def lines(result: "DesignResult") -> list[str]:
    own, name = result.scenario, result.chosen
    name = result.standard_name if name == BEST_STANDARD and result.excluded is None else name
    threshold = f"; confidence ≥ {own.receiver.min_confidence}" * bool(own.receiver.min_confidence)
    return [
        f'Result: "{name}", {own.parts_name}{threshold}.',
        _got(result),
        _gain(result),
        _cost(result),
    ]


def _got(result: "DesignResult") -> str:
    own, target, rival = result.scenario, result.requirement.target_fer, result.standard_rival
    if target and result.needed.get(result.chosen):
        ours, theirs = (_level(own, result.needed[name]) for name in (result.chosen, rival))
        limit = own.at(ebn0_at_limit(own, target)).level_name.removeprefix("Eb/N0 ")
        return f"It needs {ours}; {rival} {theirs}; the normal approximation {limit}."
    rates = (f"{_rate(end.result(result.chosen))} at {at.level_name}" for at, end in result.ends)
    missing = f" The level for {target:g} was not found; raise the budget." if target else ""
    return f"Its FER is {' and '.join(rates)}.{missing}"


def _gain(result: "DesignResult") -> str:
    if result.has_gain:
        names = sorted({*result.contenders} - {SEARCHED}, key=lambda n: (result.result(n).fer, n))
        shown = dict.fromkeys([*names[:1], result.standard_rival])
        shown = {name: None for name in shown if name in names or result.ratios[name].ratio}
        shares = " and ".join(f"{_share(result.ratios[name])} of {name}'s" for name in shown)
        rivals = _compared_rivals(result)
        claim = f"significantly better than {rivals}" if names else "the only code that fits"
        return f"It is {claim}, with {shares} FER." if shares else f"It is {claim}."
    ratio, errors = result.ratio(SEARCHED, result.chosen), result.test.result(BEST_STANDARD).errors
    if result.requirement.max_undetected and ratio.is_better:
        return (
            f"The searched code has {_share(ratio)} of its FER, but more undetected errors: "
            f"{_rate(result.undetected(SEARCHED))} at {result.ends[0][0].level_name}."
        )
    if result.is_resolved:
        reason = " over the standard codes" if result.excluded is None else " over the other codes"
        if not (ratio.ratio and ratio.ratio < _LEAST_GAIN) or ratio.is_better:
            return f"No significant gain{reason}."
        reason += f", at {ratio} of this FER"
        growth = 2 * (math.log(ratio.interval[1] / ratio.ratio) / math.log(ratio.ratio)) ** 2
    elif result.estimates:
        doubt = next(each.doubt for each in result.estimates.values() if each.doubt)
        reason, growth = f": an estimate is not trusted, since {doubt.split(';')[0]}", 4
    else:
        reason = (
            f": the FER is too low for this budget, at {errors} in {result.test.frames:,} frames"
        )
        growth = min(RESOLVING_ERRORS / max(errors, 0.3), result.least_growth or math.inf)
    times = math.ceil(float(f"{max(2, growth):.1g}"))
    return f"No significant gain{reason}. Try {times:,} times the budget."


def _compared_rivals(result: "DesignResult") -> str:
    names = [name for name in result.test.codes if name != SEARCHED]
    conditions = {
        "have the fixed parts": result.excluded,
        "were estimated": result.estimates and {*names} - {*result.estimates},
        "keep to the limit": any(map(result.is_over_limit, names)),
    }
    met = " and ".join(text for text, excludes_some in conditions.items() if excludes_some)
    return f"the rivals that {met}" if met else "its rivals"


def _cost(result: "DesignResult") -> str:
    own, code, evidence = result.scenario, result.code, result.limit_evidence(result.chosen)
    limit, threshold = result.requirement.max_undetected, own.receiver.min_confidence
    if own.receiver.is_genie:
        return "No real decoder has a genie, so check the code under scl."
    if not (evidence and (own.receiver.detects_errors(code.crc) or limit)):
        return "It detects no errors; for that, give --max-undetected or --crc."
    level, missed = evidence
    check = "pass its CRC" if code.crc and not threshold else "are accepted"
    text = f"Wrong frames {check} at the rate {_rate(missed)} at {level.level_name}"
    if limit:
        return f"{text}: {_on_the_limit(result, limit, missed)}."
    usual = usual_share(own, code) * result.ends[0][1].result(result.chosen).fer
    if not threshold and is_measured(missed) and missed.interval[0] > _WEAK_DETECTION * usual:
        return f"{text}, {missed.fer / usual:.2g} times what one would expect of {code.crc}."
    return f"{text}."


def _on_the_limit(result: "DesignResult", limit: float, missed: FerResult | Estimate) -> str:
    status = result.limit(result.chosen)
    text = f"the limit of {limit:g} is {status}"
    if status == MET:
        return text
    if status != result.requirement.judge(missed):
        return f"{text} at the level that the code needs"
    if status == UNCONFIRMED:
        return f"{text}, since it lies within that interval. A larger budget would tell"
    if result.is_over_limit(result.chosen):
        return f"{text}; nothing met {limit:g}, and this came closest"
    return text


def _share(ratio: Ratio) -> str:
    return (
        f"{ratio.ratio:.{2 + (ratio.ratio > 0.9)}g}"
        if ratio.ratio
        else f"< {ratio.interval[1]:.2g}"
    )


def _rate(found: FerResult | Estimate | None) -> str:
    if found is None:
        return "unknown"
    return f"< {found.interval[1]:.3g}" if getattr(found, "doubt", None) else found.estimate


def _level(scenario: Scenario, level: Decibels | None) -> str:
    if not (record := level_record(scenario, level)):
        return "an unknown level"
    value, (low, high) = record.values()
    if scenario.ebn0_db is None:
        return f"a probability of at most {value:.4g} [{low:.4g}, {high:.4g}]"
    return f"{value:.2f} dB [{low:.2f}, {high:.2f}]"


def level_record(scenario: Scenario, level: Decibels | None) -> dict[str, Any] | None:
    if not level:
        return None
    ends = sorted(end for db in (level.low, level.high) for end in scenario.at(db).level.values())
    return scenario.at(level.value).level | {"interval": ends}


def tables(result: "DesignResult") -> str:
    names: dict[str, list[str]] = {}
    for name, code in result.test.codes.items():
        names.setdefault(result.scenario.shaped_like(code).parts_name, []).append(name)
    key = [f"{', '.join(alike)}: {parts}" for parts, alike in names.items() if len(names) > 1]
    return "\n".join([*(_table(result, *end) for end in result.ends), *key])


def _table(result: "DesignResult", scenario: Scenario, trial: Trial) -> str:
    rows = []
    for name, code in trial.test.codes.items():
        found, missed = trial.result(name), trial.undetected(name)
        receiver = result.receivers.get(name, scenario.receiver)
        rows.append(
            {
                "code": name,
                f"{'estimated ' * bool(trial.estimates)}FER [95% interval]": found.estimate,
                "errors": "" if isinstance(found, Estimate) else f"{found.errors:,}",
                f"{SEARCHED} / this code": "" if name == SEARCHED else trial.ratio(SEARCHED, name),
                "undetected": _rate(missed) if missed and receiver.detects_errors(code.crc) else "",
                "confidence ≥": (result.requirement.chooses_threshold and receiver.min_confidence)
                or "",
            }
        )
    header = [column for column in rows[0] if any(row[column] for row in rows)]
    cells = table(header, ([row[column] for column in header] for row in rows))
    source = "estimated on fresh noise or counted on" if trial.estimates else "on the same"
    return f"{cells}\nAt {scenario.level_name}, {source} {trial.test.frames:,} fresh frames."
