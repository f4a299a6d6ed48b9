"""Programs and files from the released versions keep working. Additions are free."""

import json
import re
import shutil
from importlib.metadata import entry_points
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
import surface
from helpers import BEST_SC, DATA, run_python

RELEASES = {path.stem: json.loads(path.read_text()) for path in (DATA / "released").glob("*.json")}
SEEDED = {name: result for each in RELEASES.values() for name, result in each["seeded"].items()}
FOLDERS = sorted(path.parent for path in DATA.glob("format_1*/*/command.txt"))
INTERRUPTED_DESIGNS = [folder for folder in FOLDERS if folder.name == "design-interrupted"]
RELEASED_KIT = DATA / "format_1_ec6e50f" / "export"
FAMILY_ENTRY_POINT = "polar_gym.envs.family_env:PolarMazeFamilyEnv"
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


@pytest.fixture(params=sorted(RELEASES))
def released(request):
    return RELEASES[request.param]


@pytest.fixture(scope="module")
def outputs():
    return surface.outputs()


def broken_calls(old, new):
    """The arguments through which a call that suited `old` would fail, or change its meaning."""
    places = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    kinds, known = {kind for _, kind, _ in new}, {name for name, _, _ in old}
    broken = [
        n for n, kind, d in new if n not in known and d == "required" and kind not in VARIADIC
    ]
    for old_place, (name, old_kind, old_default) in enumerate(old):
        place, kind, default = places.get(name, (None, None, None))
        if old_kind in VARIADIC:
            is_kept = old_kind in kinds
        else:
            stays = kind is not None if old_kind == "KEYWORD_ONLY" else place == old_place
            is_kept = stays and kind in (old_kind, "POSITIONAL_OR_KEYWORD")
            is_kept = is_kept and old_default in ("required", default)
        broken += [] if is_kept else [name]
    return broken


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda a=0, b=1, new=2, *, c=3, more=4: 0, []),
        (lambda b, a=1, *, c=3: 0, ["a", "b"]),
        (lambda a, b=2, *, c=3: 0, ["b"]),
        (lambda a, *, b=1, c=3: 0, ["b"]),
        (lambda a, b=1, *, new: 0, ["new", "c"]),
    ],
)
def test_the_check_sees_what_would_break_a_call(function, broken):
    old = surface.arguments(lambda a, b=1, *, c=3: 0)
    assert broken_calls(old, surface.arguments(function)) == broken


def with_settled_defaults(name, arguments):
    """Some defaults only mark an argument as left out. Put in what that comes to."""
    if name == "polar_gym.PolarMazeEnv":
        scenario = pg.PolarMazeEnv().config.scenario
        settled = {key: getattr(scenario, key) for key in ("n", "k", "list_size", "decoder")}
    else:
        settled = pg.Receiver.of(None, list_size=None, decoder=None).arguments()
    return [
        [key, kind, repr(settled[key]) if key in settled and value in ("None", "set") else value]
        for key, kind, value in arguments or []
    ]


def test_names_keep_their_arguments(released):
    names = surface.names()
    assert [name for name in released["names"] if name not in names] == []
    broken = {
        name: broken_calls(old, with_settled_defaults(name, names[name]))
        for name, old in released["names"].items()
        if old
    }
    assert {name: arguments for name, arguments in broken.items() if arguments} == {}


def test_commands_keep_their_flags(released):
    flags = surface.flags()
    for command, old in released["flags"].items():
        assert {flag: flags[command].get(flag) for flag in old} == old


def keys_of(paths):
    """Which bits have a parity, and which code is chosen, are up to the search."""
    paths = {re.sub(r"^/needed/[^/]+/", "/needed/*/", path) for path in paths}
    return {path for path in paths if not re.search(r"/precoder/\d+", path)}


def test_outputs_keep_their_files_and_keys(released, outputs):
    for name, old in released["outputs"].items():
        assert keys_of(old) - keys_of(outputs[name]) == set(), name
        assert not name.endswith(".csv") or outputs[name][: len(old)] == old


def test_entry_points_tasks_and_choices_stay(released):
    (script,) = entry_points(group="console_scripts", name="polar-maze")
    spec = gym.spec("PolarMaze-v0")
    assert script.value == "polar_agents.cli:main"
    assert spec.entry_point == "polar_gym.envs.maze_env:PolarMazeEnv"
    assert spec.vector_entry_point == "polar_gym.envs.vector_env:PolarMazeVectorEnv"
    assert gym.spec("PolarMazeFamily-v0").entry_point == FAMILY_ENTRY_POINT
    assert all(old.items() <= pa.TASKS[n].to_dict().items() for n, old in released["tasks"].items())
    assert set(released["choices"]["constructions"]) <= set(pg.CONSTRUCTIONS)
    assert set(released["choices"]["learners"]) <= set(pa.LEARNERS)


def test_suites_keep_their_tasks_and_targets(released):
    old = released.get("suites", {})
    assert {name: surface.suite_digest(name) for name in old} == old


@pytest.mark.parametrize("name", sorted(SEEDED))
def test_seeded_results_stay(name):
    measured = surface.SEEDED[name]()
    if name == "suite scores":  # a suite may gain agents
        measured = {agent: measured[agent] for agent in SEEDED[name]}
    assert measured == SEEDED[name]


@pytest.mark.parametrize("name", ["code.json", "code.txt", "code.mat"])
def test_codes_of_format_1_open(name):
    assert pg.load_code(DATA / "format_1" / name) == pg.PolarCode(16, BEST_SC, "CRC4")


@pytest.mark.parametrize(
    ("name", "info_set"), [("sarsa", BEST_SC), ("paired", BEST_SC), ("a2c", (6, 7, *BEST_SC[2:]))]
)
def test_agents_of_format_1_open(name, info_set):
    assert pa.load_agent(DATA / "format_1" / f"{name}.npz").code().info_set == info_set


def as_released(new, old):
    """`new` without the keys that `old` lacks, and with the times of `old`."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {k: old[k] if k.startswith("seconds") else as_released(new[k], old[k]) for k in old}
    if isinstance(new, list) and isinstance(old, list):
        return [as_released(*pair) for pair in zip(new, old, strict=True)]
    return new


def name_of(folder):
    return f"{folder.parent.name}/{folder.name}"


def resumed(source, cli):
    """Run the folder's command in a copy of it. Return that run, and what its release printed."""
    folder = Path(shutil.copytree(source, "out", dirs_exist_ok=True))
    printed = json.loads((folder / "printed.json").read_text())
    if source.name == "design":  # its report, which the fixture holds only once
        (folder / "design.json").write_text(json.dumps({"format_version": 1} | printed))
    return cli((source / "command.txt").read_text(), "--out", "out", "--json"), printed


@pytest.mark.parametrize("source", sorted({*FOLDERS} - {*INTERRUPTED_DESIGNS}), ids=name_of)
def test_run_folders_of_format_1_resume(source, cli):
    run, printed = resumed(source, cli)
    now = json.loads(run.out)
    if "suite" in printed:  # its intervals were too narrow
        for row in printed["summary"] + printed["chances"]:
            for key in [key for key in row if key.endswith(("low", "high"))]:
                del row[key]
        agents = {row["agent"] for row in printed["summary"]}  # a suite may gain others
        now["summary"] = [row for row in now["summary"] if row["agent"] in agents]
        now["chances"] = [row for row in now["chances"] if {row["agent"], row["other"]} <= agents]
    for old, new in zip(printed.get("curves", ()), now.get("curves", ()), strict=True):
        if {"fixed_point", "min_confidence"} <= old["settings"].get("receiver", {}).keys():
            # False alarms were not stored, and are counted anew with the confidence in integers.
            for point, again in zip(old["points"], new["points"], strict=True):
                low, high = point.pop("false_alarm_interval")
                assert low < again["false_alarm"] < high
                del point["false_alarm"]
    assert as_released(now, printed) == printed


@pytest.mark.parametrize("source", INTERRUPTED_DESIGNS, ids=name_of)
def test_interrupted_designs_lose_nothing(source, cli):
    """A better search may take over, so the code may differ. It may not be a worse one."""
    run, printed = resumed(source, cli)
    report, saved = json.loads(run.out), pg.load_code(source / "code.json")
    journal, state = (
        json.loads((folder / "checkpoint.json").read_text())["state"]
        for folder in (source, Path("out"))
    )
    if "goes on from its best code" in run.err:
        assert pg.PolarCode.from_dict(state["inherited"]) == saved
    else:
        assert state["journal"][: len(journal["journal"])] == journal["journal"]
    assert report.keys() >= printed.keys()
    assert report["seed"] == printed["seed"]

    link = {key: printed["scenario"][key] for key in ("list_size", "decoder", "ebn0_db")}
    codes = {
        "now": pg.PolarCode.from_dict(report["code"]),
        "saved": saved,
        "released": pg.PolarCode.from_dict(printed["code"]),
    }
    test = pg.compare(codes, **link, min_errors=10_000, seed=1)
    assert test.ratio("now", "saved").interval[1] < 1.1
    assert test.ratio("now", "released").interval[1] < 1.1

    again = cli((source / "command.txt").read_text(), "--out", "out", "--json")
    assert json.loads(again.out) == report
    assert "version of the search" not in again.err


def test_a_released_kit_is_written_again_as_it_was(cli):
    resumed(RELEASED_KIT, cli)
    verdicts = RELEASED_KIT / "verdicts.txt"  # its confidences are now worked out in integers
    assert np.loadtxt("out/verdicts.txt") == pytest.approx(np.loadtxt(verdicts), abs=1e-5)
    for file in {RELEASED_KIT / "code.h", *RELEASED_KIT.glob("*.txt")} - {verdicts}:
        assert set(file.read_text().splitlines()) <= set(
            Path("out", file.name).read_text().splitlines()
        )


def test_a_released_kits_vectors_still_decode(cli):
    receiver = "--list-size 4 --fixed-point 5,6,8,1 --min-confidence 0.9"
    run = cli(f"decode 5g-uplink --length 32 --payload 12 {receiver}", RELEASED_KIT / "llrs.txt")
    assert run.out == (RELEASED_KIT / "decoded.txt").read_text()


def test_a_released_policy_opens():
    folder = DATA / "format_1_ec6e50f" / "train-policy"
    printed = json.loads((folder / "printed.json").read_text())
    policy = pa.LearnedPolicy.load(folder / "policy.npz")
    assert (policy.digest, policy.provenance) == (printed["policy"], printed["provenance"])


def test_the_solvers_load_at_their_first_use_and_register_the_envs():
    program = (
        "import sys, gymnasium, polar_agents as pa; gymnasium.spec('PolarMaze-v0');"
        "print('polar_agents.search' in sys.modules); pa.design;"
        "print('polar_agents.search' in sys.modules)"
    )
    assert run_python(program).stdout.split() == ["False", "True"]
