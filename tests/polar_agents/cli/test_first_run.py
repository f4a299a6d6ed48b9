"""What a newcomer sees first: the help, and the wait for the compiler."""

import colorsys
import contextlib
import re

import pytest
from typer.main import get_command

import polar_agents as pa
import polar_gym as pg
from polar_agents.cli import display, head_start, make_app
from polar_agents.cli.help import EXAMPLES, FIRST_OPTIONS
from polar_agents.harness.process import Process
from polar_agents.output.runs import AutoFolder
from polar_gym.simd import jit, notices
from polar_gym.simulation import trials

COMMANDS = get_command(make_app()).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_help_starts_with_a_few_options_and_has_each_once(name, cli):
    options = {each.name: each.opts[0] for each in COMMANDS[name].params if "--" in each.opts[0]}
    text = cli(f"{name} --help").out.partition("Examples:")[2]
    first = text.partition("Main options:\n")[2].partition("\n\n")[0]
    assert set(re.findall(r"^  (--\S+)", first, re.M)) == {options[x] for x in FIRST_OPTIONS[name]}
    assert re.findall(r"^  (--\S+)", text, re.M)[0] in first
    assert sorted(re.findall(r"^  (--\S+)", text, re.M)) == sorted(options.values())


def test_the_list_of_commands_has_whole_sentences(cli):
    text = " ".join(cli("--help").out.split())
    assert "Start with `polar-maze train`" in text
    for name, command in COMMANDS.items():
        assert f" {name} {command.help.splitlines()[0]}" in text


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_in_the_help_have_valid_options(name):
    for example in EXAMPLES[name]:
        COMMANDS[name].make_context(name, example.split())


def compile_a_kernel():
    def doubled(number):
        return 2 * number

    assert jit.kernel(doubled)(21) == 42


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))


def test_the_bar_says_compiling_for_as_long_as_that_lasts(empty_cache, monkeypatch):
    shown = []
    monkeypatch.setattr(
        display.Progress, "update", lambda *_, **to: shown.append(to["description"])
    )
    with display.progress_bar() as progress:
        progress("learning", 0.0)
        compile_a_kernel()
    assert shown == ["learning", "compiling", "learning", "done"]


def test_a_child_process_leaves_the_notice_to_its_parent(tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def compile_it(progress):
        return jit.kernel(colorsys.rgb_to_yiq)(0.0, 0.0, 0.0)  # any function that has a file

    heard = []
    with notices.watch_compiling(heard.append), Process() as process:
        monkeypatch.setattr(notices, "say_once", heard.append)
        assert process.call(compile_it, watch=lambda _: None) == (0, 0, 0)
    assert (heard[0][:9], heard[1:], capfd.readouterr().err) == ("Compiling", [True, False], "")


def test_a_log_does_not_count_compiling_as_slow_progress(empty_cache, monkeypatch, capsys):
    clock = [0]
    monkeypatch.setattr(display.time, "monotonic", lambda: clock[0])
    with display.progress_bar() as progress:
        clock[0] = 60
        compile_a_kernel()
        progress("learning", 0.0)
        clock[0] = 120
        progress("learning", 0.5)
    assert re.findall(r"learning: \d+%", capsys.readouterr().err) == ["learning: 50%"]


def test_a_cached_kernel_for_other_types_is_not_used(empty_cache, tmp_path):
    def halved(number):
        return number / 2

    assert (jit.kernel(halved)(1), jit.kernel(halved)(0.5)) == (0.5, 0.25)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    jit._kernel.cache_clear()
    assert jit.kernel(halved)(0.5) == 0.25


@pytest.mark.parametrize(("workers", "compiles", "starts"), [(2, 2, 1), (2, 0, 0), (1, 1, 0)])
def test_a_second_process_starts_only_to_share_compiling(
    workers, compiles, starts, empty_cache, monkeypatch
):
    started = []
    monkeypatch.setattr(head_start.Process, "start", lambda process, *_: started.append(process))
    with head_start.head_start(print, workers):
        for _ in range(compiles):
            compile_a_kernel()
    assert [process._child.poll() is not None for process in started] == [True] * starts


@pytest.mark.parametrize(
    "line", ["train --n 32 --episodes 300", "design --length 48 --payload 20 --ebn0 2 --frames 1e5"]
)
@pytest.mark.usefixtures("blank_figures")
def test_the_second_process_compiles_only_kernels_that_the_command_uses(line, cli, monkeypatch):
    tiny_jobs, used = [], set()
    compile_for_real = jit._kernel
    monkeypatch.setattr(jit, "_kernel", lambda *which: used.add(which) or compile_for_real(*which))
    monkeypatch.setattr(
        f"polar_agents.cli.{line.split()[0]}.head_start",
        lambda tiny_job, _: contextlib.nullcontext(tiny_jobs.append(tiny_job)),
    )
    assert cli(line).status == 0
    by_the_command = set(used)
    used.clear()
    tiny_jobs[0]()
    assert used
    assert used <= by_the_command


def test_only_a_long_count_waits_for_the_screen(monkeypatch):
    screened = []
    monkeypatch.setattr(trials, "unsettled_frames", lambda *args: screened.append(1) or args[-1])
    code, level = pg.construct("5g", 16, 8), {"list_size": 2, "ebn0_db": 0.0, "min_errors": None}
    pg.simulate(code, **level, max_frames=10**5)
    pg.compare({"a": code}, **level, max_frames=10**5)
    assert not screened
    pg.simulate(code, **level, max_frames=10**6)
    assert screened


@pytest.mark.usefixtures("blank_figures")
def test_train_and_bench_build_a_learner_once(tmp_path, monkeypatch):
    from polar_agents.harness.builtin import built_in
    from polar_agents.learners.base import Learner

    built, build = [], Learner.__init__
    monkeypatch.setattr(Learner, "__init__", lambda *args: built.append(1) or build(*args))
    for seed in range(2):
        scenario = pg.Scenario(64, 32, list_size=2, ebn0_db=0.0)
        pa.train(scenario, episodes=100, seed=seed, out=AutoFolder(tmp_path))
    built_in("ppo")().prepare(pa.Session(pa.TASKS["16-sc"], 0))
    assert len(built) == 3
