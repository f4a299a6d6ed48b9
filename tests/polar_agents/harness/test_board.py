"""The two views of a table of runs, on made-up runs."""

import pytest

import polar_agents as pa
import polar_gym as pg
from polar_agents.harness.board.files import file_names
from polar_agents.harness.board.run_table import RunTable
from polar_agents.harness.suites import Suite, Target

SCENARIO = pg.Scenario(16, 8, list_size=1, ebn0_db=0)
TASK = pa.Task("t", SCENARIO, 64)
CODE = SCENARIO.code(range(8, 16))
TARGET = Target("t", SCENARIO, 1000, "5g", CODE, 400, CODE, 100)
SUITE = Suite("made-up", "One task.", {TASK: (TARGET,)})
FAILED = [
    {"task": "t", "agent": "a", "seed": 1, "error": "ValueError: no"},
    {"task": "t", "agent": "b", "seed": 0, "error": "InputError: no", "refused": True},
]


def test_only_seeds_that_finished_every_task_are_complete():
    finished = [("x", 2), ("y", 2), ("y", 0), ("x", 0), ("x", 1)]
    rows = [{"task": task, "agent": "a", "seed": seed} for task, seed in finished]
    table = RunTable([*rows, {"task": "y", "agent": "a", "seed": 1, "error": "no"}])
    assert table.complete_seeds("a", ["x", "y"]) == [[rows[3], rows[2]], [rows[0], rows[1]]]
    assert table.complete_seeds("b", ["x", "y"]) == []
    assert (table.finished("y"), table.failed("x")) == (rows[1:3], [])


@pytest.mark.parametrize(("view", "subject"), [(pa.Leaderboard, [TASK]), (pa.SuiteBoard, SUITE)])
def test_both_views_report_failures_and_declare_their_files(view, subject):
    board = view(subject, ["a", "b"], FAILED)
    assert board.crashes == board.to_dict()["runs"] == FAILED
    assert str(board).splitlines()[-2:] == [
        "a crashed on t, seed 1: ValueError: no",
        "b was refused on t, seed 0: InputError: no",
    ]
    declared = [name for name in file_names(view) if name.endswith(".csv")]
    assert declared == [f"{name}.csv" for name in board.tables()]


def test_a_suites_legend_explains_every_column_of_numbers():
    board = pa.SuiteBoard(SUITE, [], [])
    _agent, *headings, _note = board.ranking().splitlines()[0].strip("| ").split(" | ")
    assert headings and all(f"\n- {heading}: " in str(board) for heading in headings)


def test_a_suites_curve_loses_every_frame_without_codes_and_keeps_the_last_codes():
    run = {"task": "t", "agent": "a", "seed": 0, "frames": 32}
    run |= {"tests": [[200, 1000]], "curve": [[16, [0.4]]]}
    points = pa.SuiteBoard(SUITE, ["a"], [run]).tables()["curves"]
    assert [point["budget"] * TASK.frames for point in points] == [1, 2, 4, 8, 16, 32, 64]
    no_code = pytest.approx(-0.661, abs=1e-3)  # log(0.4 / 1) / log(4)
    assert [point["score"] for point in points] == [no_code] * 4 + [0, 0.5, 0.5]
