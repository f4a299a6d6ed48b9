"""What `design` returns: the outcome of its final test, with its verdict, table and report."""

from dataclasses import dataclass
from typing import Any

from polar_agents.search.outcome import Outcome
from polar_agents.search.table import tables_of
from polar_agents.search.verdict import verdict_on
from polar_gym import Estimate


@dataclass(frozen=True)
class DesignResult(Outcome):
    """The code that `design` returns, with the final test that compared it with the baselines.

    Use `code`, and read `verdict`. Each tested code has a name, such as "searched" for the one
    that the search found, "best standard" for the best standard construction and "5g-uplink" for
    5G's code. `table()` lists them all and says what each is.

    Attributes:
        scenario: The `Scenario` of the returned code, at the SNR of the final test. For a range of
            SNRs, that is the higher one.
        test: A `Comparison` with every tested code and its errors, by name.
        standard_name: The construction that "best standard" stands for.
        seed: The seed of the run.
        frames_used: The frames that the search and the test decoded.
        seconds_used: The time that they took, without compiling and constructing codes.
        estimates: An `Estimate` of the FER for each name, if errors were too rare to count. These
            then take the place of the counts in `test`. Otherwise it is None.
        excluded: The names of the baselines that were tested but could not be returned, because
            they lack a part that you fixed. It is None if all codes have the same parts.
        receivers: The `Receiver` for each name, with any confidence threshold chosen for that code.
        needed: With `target_fer`, the Eb/N0 in dB at which the returned code and the main baseline
            reach it, by name. Each has a `value`, and a 95% interval from `low` to `high`. It is
            None where the budget was too small to find it.
        left_out: The reason for each baseline that your decoder refused, by name.
        breakdown: With a modulation, the Es/N0 that the codes need for one FER. Its `gains` divide
            the gain in dB between multilevel coding, shaping and the rest.
    """

    @property
    def verdict(self) -> str:
        """A few lines of text on the returned code, what it gains and what it costs."""
        return self.recorded.get("verdict") or verdict_on(self)

    def table(self) -> str:
        """Return every tested code's error rates as text, with a key to the codes' names."""
        return tables_of(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the report that `design.json` holds."""
        keeps_limit = self.keeps_limit(self.chosen) if self.requirement.max_undetected else None
        report = {
            "scenario": self.scenario.to_dict(),
            "seed": self.seed,
            "code": self.code.to_dict(),
            "receiver": self.receiver.to_dict(),
            "chosen": self.chosen,
            "has_gain": self.has_gain,
            "is_resolved": self.is_resolved,
            "verdict": self.verdict,
            "best_standard": self.standard_name,
            **self.trial.to_dict(),
            "ratios": {name: ratio.to_dict() for name, ratio in self.ratios.items()},
            "frames_used": self.frames_used,
            "seconds_used": round(self.seconds_used, 1),
            "requirement": self.requirement.to_dict(),
            "keeps_limit": keeps_limit,
            "thresholds": {name: each.min_confidence for name, each in self.receivers.items()},
            "needed": {name: self.needed_record(name) for name in self.needed},
            "noisy_end": self._noisy_end_record(),
            "limit": self._limit_record(),
            "gains": {part: ratio.to_dict() for part, ratio in self.gains.items()} or None,
            "left_out": self.left_out or None,
            "recording": self.recording._asdict() if self.recording else None,
        }
        if self.scenario.modulation:
            report["esn0_db"] = self.esn0_db
            report["breakdown"] = self.breakdown.to_dict() if self.breakdown else None
            report["costs"] = {name: costs._asdict() for name, costs in self.costs.items()}
        return report | self.recorded

    def _noisy_end_record(self) -> dict[str, Any] | None:
        """Return the level and the trial at the low SNR of a range, or None for one level."""
        if not self.noisy_end:
            return None
        scenario, trial = self.noisy_end
        return scenario.level | trial.to_dict()

    def _limit_record(self) -> dict[str, Any] | None:
        """Return the verdict on any limit, with its evidence.

        An earlier release's result has none, since its verdict followed other rules.
        """
        status = self.limit(self.chosen)
        evidence = self.limit_evidence(self.chosen)
        if self.recorded or not (status and evidence):
            return None
        scenario, rate = evidence
        entries = rate.as_undetected() if isinstance(rate, Estimate) else rate.entries("undetected")
        return {"status": status} | scenario.level | entries
