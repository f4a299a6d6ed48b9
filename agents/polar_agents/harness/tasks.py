"""The tasks that agents learn on: a scenario or a family of them, with a budget."""

import functools
import inspect
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

from polar_agents.learners.baselines import BEST_STANDARD, decodable_baselines
from polar_agents.learners.plugins import check_can_run, has_plugin_decoder
from polar_gym import InputError, PolarCode, Scenario, checks, load_family
from polar_gym.abilities import Ability
from polar_gym.channel.models.hidden import HiddenProfile
from polar_gym.codes.constructions.standards import baseline_methods
from polar_gym.codes.formats import read_text
from polar_gym.codes.formats.loose_json import parse_json
from polar_gym.codes.modulation import MULTILEVEL
from polar_gym.codes.precoders import USUAL_PAC
from polar_gym.envs.family import check_playable

Codes = list[PolarCode]  # an agent's answer to a task: a code for each of its `scenarios`

_TASK_KEYS = ("name", "frames", "steps", "blind")  # the rest of a task file is its scenario


@dataclass(frozen=True)
class Task:
    """A problem of the benchmark: a scenario, and the budget for learning a code for it.

    If the channel is a recording, the agent gets its first half, and the code is tested on the
    second.

    Args:
        name: The task's name in tables and figures.
        frames: The number of frames that a run may use.
        steps: The number of env steps that a run may take. By default, only the frames limit it.
        blind: Whether to forbid prior knowledge, such as the standard constructions and the
            observations that are derived from them.
    """

    name: str
    scenario: Scenario
    frames: int
    steps: int | None = None
    blind: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not isinstance(self.scenario, Scenario):
            raise InputError(
                f"Got the name {checks.shown(self.name)} and the scenario "
                f"{checks.shown(self.scenario)}; use Task(text, polar_gym.Scenario(...), frames)."
            )
        self.scenario.require(Ability.MAZE)
        vars(self).update(_checked_budget(self.frames, self.steps))
        vars(self)["blind"] = checks.flag("blind", self.blind)

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """The scenarios that an agent gives codes for: here only one."""
        return (self.scenario,)

    @property
    def is_hidden(self) -> bool:
        """Whether the channel has a profile that the agent is not told."""
        return isinstance(self.scenario.noise, HiddenProfile)

    @property
    def most_steps(self) -> int:
        """The budget of env steps. By default, it is a whole episode for each frame."""
        return self.steps or self.frames * self.scenario.n

    @functools.cached_property
    def standard(self) -> str:
        """The construction that scores are relative to: the first that the decoder takes."""
        if self.scenario.modulation:
            return BEST_STANDARD
        if has_plugin_decoder(self.scenario):
            return next(iter(decodable_baselines(self.for_agent().scenario)))
        return baseline_methods(self.scenario.n)[0]

    def for_agent(self) -> "Task":
        """Return the task as an agent sees it, without the frames that are kept for scoring."""
        training, _ = self.scenario.split()
        return self if training == self.scenario else replace(self, scenario=training)

    def check_can_run(self) -> None:
        """Refuse a task whose channel or decoder is only named, or that could not be scored."""
        training = self.for_agent().scenario
        check_can_run(training)
        if has_plugin_decoder(training):
            decodable_baselines(training)

    def to_dict(self) -> dict[str, Any]:
        """Return the task in the form of a task file."""
        budget = {"frames": self.frames, "steps": self.steps}
        record = {"name": self.name} | self.scenario.to_dict() | budget
        if self.blind:
            record["blind"] = True
        return record


@dataclass(frozen=True)
class FamilyTask:
    """One budget for learning on a `family`. The agent then gives codes for the `tested` family."""

    name: str
    family: Any
    tested: Any
    frames: int
    steps: int | None = None
    blind: ClassVar[bool] = False
    is_hidden: ClassVar[bool] = False

    def __post_init__(self) -> None:
        vars(self).update(_checked_budget(self.frames, self.steps))
        vars(self).update(family=_hashable(self.family), tested=_hashable(self.tested))

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """The scenarios that an agent gives codes for: those of the tested family."""
        return tuple(member.scenario for member in load_family(self.tested))

    @property
    def most_steps(self) -> int:
        """The budget of env steps. By default, it is the longest episode for each frame."""
        return self.steps or self.frames * checks.MAX_LENGTH

    def for_agent(self) -> "FamilyTask":
        """Return the task as an agent sees it, which is all of it."""
        return self

    def check_can_run(self) -> None:
        """Refuse families that their env cannot play, or with a decoder that is only named."""
        for family in map(load_family, (self.family, self.tested)):
            check_playable(family)
            for member in family:
                check_can_run(member.scenario)

    def to_dict(self) -> dict[str, Any]:
        """Return the task as a suite's file holds it."""
        return vars(self) | {"family": _plain(self.family), "tested": _plain(self.tested)}


AnyTask = Task | FamilyTask


def _hashable(family: Any) -> Any:
    """Return a family's name or path as text, and any other family as its members."""
    return os.fspath(family) if isinstance(family, str | os.PathLike) else load_family(family)


def _plain(family: Any) -> Any:
    """Return a family's name or path, or else a dict for each of its members."""
    return family if isinstance(family, str) else [member.to_dict() for member in family]


def _checked_budget(frames: Any, steps: Any) -> dict[str, Any]:
    frames = checks.count("frames", frames, 1, checks.MAX_FRAMES)
    return {"frames": frames, "steps": None if steps is None else checks.count("steps", steps)}


_MULTILEVEL: dict[str, Any] = {"scheme": MULTILEVEL, "symbols": 32}
_MULTILEVEL_16QAM: dict[str, Any] = _MULTILEVEL | {"modulation": "16qam", "payload": 64}
_SHAPED_64QAM: dict[str, Any] = _MULTILEVEL | {"modulation": "64qam", "payload": 112, "shaping": 24}
TASKS = {
    task.name: task
    for task in [
        Task("16-sc", Scenario(16, 8, None, 1, "genie", ebn0_db=0), 100_000),
        Task("16-genie2", Scenario(16, 8, None, 2, "genie", ebn0_db=0), 500_000),
        Task("16-scl4", Scenario(16, 8, None, 4, "scl", ebn0_db=0), 500_000),
        Task("64-genie4", Scenario(64, 32, None, 4, "genie", ebn0_db=2), 1_000_000),
        Task("128-genie8", Scenario(128, 64, None, 8, "genie", ebn0_db=2), 2_000_000),
        Task("128-crc4", Scenario(128, 64, "CRC4", 8, "scl", ebn0_db=2.5), 2_000_000),
        Task("128-pac8", Scenario(128, 64, ebn0_db=2.5, precoder=USUAL_PAC), 2_000_000),
        Task("256-genie8", Scenario(256, 128, None, 8, "genie", ebn0_db=1.5), 2_000_000),
        Task("512-crc11", Scenario(512, 256, "CRC11", 8, "scl", ebn0_db=1.5), 4_000_000),
        Task("1024-crc11", Scenario(1024, 512, "CRC11", 8, "scl", ebn0_db=1.5), 4_000_000),
        Task("16qam-crc4", Scenario(crc="CRC4", esn0_db=7.3, **_MULTILEVEL_16QAM), 1_000_000),
        Task("64qam-shaped", Scenario(precoder=USUAL_PAC, esn0_db=12, **_SHAPED_64QAM), 1_000_000),
    ]
}


def find_task(task: Any, frames: int | None = None, steps: int | None = None) -> Task:
    """Return a `Task` from itself, its name or a JSON file, with any other budget that is given."""
    if isinstance(task, Task):
        found = task
    elif isinstance(task, str | os.PathLike) and task not in TASKS and Path(task).is_file():
        found = _read_task_file(Path(task))
    else:
        found = TASKS[checks.choice("task", task, TASKS, ", or a JSON file")]
    return with_budget(found, frames, steps)


def with_budget(task: Any, frames: int | None, steps: int | None) -> Any:
    """Return a copy of the task with these budgets. None leaves a budget as it is."""
    budget = {"frames": frames, "steps": steps}
    return replace(task, **{name: value for name, value in budget.items() if value is not None})


def _read_task_file(path: Path) -> Task:
    """Return the task in a JSON file. It is named after the file, unless it has a name."""
    text = read_text(path)
    try:
        record = parse_json(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}); correct it.") from None
    if not isinstance(record, dict) or "frames" not in record:
        raise InputError(
            f"{path} is not a task; it needs at least the code's size, a noise level such as "
            "ebn0_db, and a budget of frames."
        )
    try:
        return task_from({"name": path.stem} | record)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def task_from(record: dict[str, Any]) -> Task:
    """Return the task that `record` describes. This is the reverse of `Task.to_dict`."""
    for key in record:
        checks.keyword("A key", key, [*inspect.signature(Scenario).parameters, *_TASK_KEYS])
    scenario = Scenario(**{key: value for key, value in record.items() if key not in _TASK_KEYS})
    return Task(scenario=scenario, **{key: record[key] for key in _TASK_KEYS if key in record})
