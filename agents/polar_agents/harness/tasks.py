"""What agents are scored on."""

import inspect
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

from polar_gym import InputError, Scenario, checks, load_family
from polar_gym.abilities import Ability
from polar_gym.codes.constructions.standards import baseline_methods
from polar_gym.codes.formats import read_text
from polar_gym.codes.formats.loose_json import parse_json
from polar_gym.codes.precoders import USUAL_PAC


@dataclass(frozen=True)
class Task:
    """A scenario, and what an agent may use on it.

    Args:
        name: For tables.
        frames, steps: The budgets of channel frames and env steps.
        blind: Bars prior knowledge, as the blind suite does.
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
        vars(self).update(_budget(self.frames, self.steps), blind=checks.flag("blind", self.blind))

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """Those that an agent gives codes for."""
        return (self.scenario,)

    @property
    def most_steps(self) -> int:
        return self.steps or self.frames * self.scenario.n

    @property
    def standard(self) -> str:
        """The construction that scores are relative to."""
        return baseline_methods(self.scenario.n)[0]

    def to_dict(self) -> dict[str, Any]:
        """The form of a task file."""
        rules = _budget(self.frames, self.steps) | ({"blind": True} if self.blind else {})
        return {"name": self.name} | self.scenario.to_dict() | rules


@dataclass(frozen=True)
class FamilyTask:
    """One budget on a `family`. Then an agent gives a code for each scenario of another."""

    name: str
    family: Any
    tested: Any
    frames: int
    steps: int | None = None
    blind: ClassVar[bool] = False

    def __post_init__(self) -> None:
        vars(self).update(_budget(self.frames, self.steps))

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        return tuple(member.scenario for member in load_family(self.tested))

    @property
    def most_steps(self) -> int:
        return self.steps or self.frames * checks.MAX_LENGTH

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


AnyTask = Task | FamilyTask


def _budget(frames: Any, steps: Any) -> dict[str, Any]:
    frames = checks.count("frames", frames, 1, checks.MAX_FRAMES)
    return {"frames": frames, "steps": None if steps is None else checks.count("steps", steps)}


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
    ]
}


def find_task(task: Any, frames: int | None = None, steps: int | None = None) -> Task:
    """A `Task` from itself, its name or a JSON file, with any other budget that is given."""
    if not isinstance(task, Task):
        is_file = isinstance(task, str | os.PathLike) and task not in TASKS and Path(task).is_file()
        other = ", or a JSON file"
        task = _read(Path(task)) if is_file else TASKS[checks.choice("task", task, TASKS, other)]
    return with_budget(task, frames, steps)


def with_budget(task: Any, frames: int | None, steps: int | None) -> Any:
    budget = {"frames": frames, "steps": steps}
    return replace(task, **{name: value for name, value in budget.items() if value is not None})


def _read(path: Path) -> Task:
    text = read_text(path)
    try:
        record = parse_json(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}); mend it.") from None
    if not isinstance(record, dict) or "frames" not in record:
        raise InputError(f"{path} is not a task; it needs at least a size, a level and frames.")
    try:
        return task_from({"name": path.stem} | record)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def task_from(record: dict[str, Any]) -> Task:
    """The reverse of `Task.to_dict`."""
    own = ["name", "frames", "steps", "blind"]
    for key in record:
        checks.keyword("A key", key, [*inspect.signature(Scenario).parameters, *own])
    scenario = Scenario(**{key: value for key, value in record.items() if key not in own})
    return Task(scenario=scenario, **{key: record[key] for key in own if key in record})
