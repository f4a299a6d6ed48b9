import csv
import json
from pathlib import Path

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from polar_agents.harness import runner

TASK = pa.Task("small", pg.Scenario(16, 8, list_size=1, ebn0_db=0), 2000)
ODD_LABEL = r"=50% of $x_1$ & \\input{a}"


def run(agents, out, task=TASK, **more):
    return pa.bench(agents, task, workers=1, out=out, **{"seeds": 2} | more)


def read_csv(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_tidy_table_has_a_row_for_each_agent_task_seed_and_budget():
    board = pa.bench_suite("quick")
    rows = [row for row in board.rows() if row["agent"] == "sarsa"]
    keys = {(row["task"], row["seed"], row["budget"]) for row in rows}
    assert len(rows) == len(keys) == 3 * 5 * 7
    final = [row["ratio"] for row in rows if row["share"] == 1]
    (summary,) = (row for row in board.summary() if row["agent"] == "sarsa")
    assert np.exp(np.log(final).mean()) == pytest.approx(summary["ratio"])


def test_the_figures_and_the_table_show_the_boards_numbers():
    board = pa.bench_suite("quick")
    made = pa.report(board, agents=["sarsa", "rank"], labels={"sarsa": "Liao et al."})
    (row,) = (row for row in board.summary() if row["agent"] == "sarsa")
    assert "Liao et al. & ${score:.2f}$ [${score_low:.2f}$, ${score_high:.2f}$]".format(**row) in (
        made.latex
    )
    curve, _ = made.figures["curves"].axes[0].lines
    expected = [row["score"] for row in board.tables()["curves"] if row["agent"] == "sarsa"]
    assert curve.get_ydata() == pytest.approx(expected)
    final = np.array([r["score"] for r in made.rows if r["agent"] == "sarsa" and r["share"] == 1])
    profile, _ = made.figures["profiles"].axes[0].lines
    shares = [(final.clip(-1) > threshold).mean() for threshold in profile.get_xdata()]
    assert profile.get_ydata() == pytest.approx(shares)


def test_the_command_merges_folders_and_runs_nothing(cli, monkeypatch):
    first, second = run("sarsa", "a"), run(["sarsa", "rank"], "b", seed=1)
    assert len(read_csv("a/results.csv")) == len(first.rows()) > 0
    monkeypatch.delattr(runner, "carry_out")
    done = cli("report a b --format svg,pdf --label", f"sarsa={ODD_LABEL}")
    assert done.status == 0
    rows = read_csv("report/results.csv")
    assert {row["seed"] for row in rows if row["agent"] == "sarsa"} == {"0", "1", "2"}
    assert {row["label"] for row in rows} == {f"'{ODD_LABEL}", "rank"}
    assert r"=50\% of \$x\_1\$ \& \textbackslash{}" in Path("report/table.tex").read_text()
    for name in ("curves", "profiles", "tasks"):
        assert "=50% of $x_1$" in Path(f"report/{name}.svg").read_text()
        assert Path(f"report/{name}.pdf").read_bytes().startswith(b"%PDF")
    assert pa.load_board("b").summary() == second.summary()


def test_what_does_not_compare_is_not_merged(tmp_path):
    board = run("rank", None)
    longer = run("rank", None, frames=3000)
    renamed = run({"rank": "random"}, None)
    for other, message in [
        (longer, "with different frames"),
        (renamed, "their results differ"),
        (pa.bench_suite("quick"), "scores do not compare"),
        (tmp_path, "There is no"),
    ]:
        with pytest.raises(pg.InputError, match=message):
            pa.load_board(board, other)


@pytest.mark.parametrize("damage", [{"test": None}, {"task": "another"}])
@pytest.mark.usefixtures("blank_figures")
def test_a_damaged_folder_is_named(cli, damage):
    run("rank", "a")
    record = json.loads(Path("a/bench.json").read_text())
    record["runs"][0] |= damage
    Path("a/bench.json").write_text(json.dumps(record))
    failed = cli("report a")
    assert failed.status == 2 and "bench.json is damaged" in failed.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--agent sarsa", "rank"),
        ("--label rnak=Ours", "AGENT=LABEL"),
        ("--format jpg", "pdf"),
        ("--out a", "holds a run's own results"),
    ],
)
@pytest.mark.usefixtures("blank_figures")
def test_mistakes_are_named(cli, options, message):
    run("rank", "a")
    failed = cli(f"report a {options}")
    assert failed.status == 2 and message in failed.err
