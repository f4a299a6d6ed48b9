"""The files of a sequence's folder."""

from pathlib import Path
from typing import Any

from polar_agents.output.runs import Run
from polar_agents.output.tables import write_csv
from polar_agents.sequences.result import SequenceResult
from polar_gym import ReliabilitySequence, save_sequence
from polar_gym.codes.constructions.sequence import SEQUENCE_FILE

_EXPORTS = ("sequence.h", "sequence.mat", "sequence.txt")
_REPORT = "report.json"
_SIZES = "sizes.csv"
_FIGURE = "sequence.png"
_SHORTEST_FOR_AFF3CT = 32


def outputs(n: int) -> list[str]:
    """Return the names of all the files for a sequence of n inputs."""
    return [SEQUENCE_FILE, *_EXPORTS, *_aff3ct_files(n).values(), _REPORT, _SIZES, _FIGURE]


def _aff3ct_files(n: int) -> dict[int, str]:
    """Return a name for each mother length, since AFF3CT takes a file only for its own."""
    lengths = [n >> halvings for halvings in range(n.bit_length())]
    shortest = min(n, _SHORTEST_FOR_AFF3CT)
    return {length: f"sequence-{length}.pc" for length in lengths if length >= shortest}


def write_untested(run: Run, sequence: ReliabilitySequence, settings: dict[str, Any]) -> None:
    """Write the best order so far, with a note that its design has not finished."""
    if run.folder:
        made_by = {"command": "sequence", "note": "The design has not finished; this is untested."}
        save_sequence(sequence, run.folder / SEQUENCE_FILE, made_by=made_by | settings)


def write_result(run: Run, result: SequenceResult, settings: dict[str, Any]) -> None:
    """Write the sequence in each form, and its test."""
    if not run.folder:
        return
    sequence = result.sequence
    made_by = {"command": "sequence"} | settings
    save_sequence(sequence, run.folder / SEQUENCE_FILE, made_by=made_by)
    for name in _EXPORTS:
        save_sequence(sequence, run.folder / name)
    for length, name in _aff3ct_files(sequence.n).items():
        save_sequence(sequence.up_to(length), run.folder / name)
    run.write_report(_REPORT, result.to_dict())
    write_csv(run.folder / _SIZES, result.rows())
    _write_figure(result, run.folder / _FIGURE)


def _write_figure(result: SequenceResult, path: Path) -> None:
    from polar_agents.output.style import save_figure  # matplotlib is slow to import
    from polar_agents.sequences.figure import sequence_figure

    save_figure(sequence_figure(result), path)
