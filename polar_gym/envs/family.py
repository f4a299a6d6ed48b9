"""A family of scenarios: the published ones, and users' own."""

import csv
import functools
import inspect
import io
import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from polar_gym import checks
from polar_gym.abilities import Ability
from polar_gym.channel.models.base import OUTSIDE
from polar_gym.channel.models.profile import Profile
from polar_gym.channel.multipath import multipath_gains
from polar_gym.checks import InputError, shown
from polar_gym.codes.formats import read_text
from polar_gym.codes.formats.loose_json import parse_json
from polar_gym.codes.scenario import Scenario
from polar_gym.envs.config import level_range

FAMILIES = ("train", "test", "train-profiles", "test-profiles")
_MOST_MEMBERS = 100_000
_KEYS = tuple(inspect.signature(Scenario).parameters)
_REMEDY = f"use {', '.join(FAMILIES)}, a list of scenarios or their dicts, or a JSON file of one"


class Member(NamedTuple):
    """A scenario at the middle of its range of Eb/N0, and that range's ends."""

    scenario: Scenario
    ebn0_range: tuple[float, float]

    def to_dict(self) -> dict[str, Any]:
        """Return the member as an entry of a family's file."""
        return self.scenario.to_dict() | self.scenario.level_argument(*self.ebn0_range)


Family = tuple[Member, ...]


def load_family(family: Any) -> Family:
    """Load and check a family of scenarios.

    Args:
        family: As for `PolarMazeFamilyEnv`.

    Returns:
        A tuple of the members. Each has an `ebn0_range` in dB, a `scenario` at the middle of that
        range, and a method `to_dict()` that gives its entry for a family's file.

    >>> print(pg.load_family([{"n": 32, "k": 16, "ebn0_db": (1, 3)}])[0].scenario)
    (32,16), SCL-8, AWGN, Eb/N0 2 dB
    """
    if isinstance(family, str) and family in FAMILIES:
        return _published(family)
    if isinstance(family, str | os.PathLike):
        return _read(Path(family))
    is_one = isinstance(family, Mapping | Member)
    listed = [family] if is_one else checks.one_or_many("family", family, _MOST_MEMBERS)
    if not 0 < len(listed) <= _MOST_MEMBERS:
        raise InputError(f"family is {shown(family)}; {_REMEDY}.")
    members = []
    for place, entry in enumerate(listed):
        try:
            members.append(member_of(entry))
        except InputError as error:
            raise InputError(f"Scenario {place} of the family: {error}") from None
    return tuple(members)


def member_of(entry: Any) -> Member:
    """Return the member for a `Scenario` or its dict, whose level may be a range."""
    if isinstance(entry, Member):
        return entry
    if isinstance(entry, Scenario):
        return Member(entry, (entry.level_db, entry.level_db))
    if not isinstance(entry, Mapping):
        raise InputError(f"Got {shown(entry)}; use a Scenario, or a dict of its arguments.")
    for key in entry:
        checks.keyword("A key", key, _KEYS)
    return Member(*level_range(**entry))


def check_playable(family: Family) -> None:
    """Refuse a family with a member that its env cannot play."""
    for place, (scenario, _) in enumerate(family):
        scenario.require(Ability.MAZE)
        if scenario.modulation:
            raise InputError(
                f"Scenario {place} of the family is sent on {scenario.modulation_title}, but a "
                "family's observations describe BPSK; play it in PolarMaze-v0."
            )
        if scenario.noise.kind == OUTSIDE:
            raise InputError(
                f"Scenario {place} of the family has {scenario.noise.label}, but a family's "
                "observations come from a channel's formulas at each SNR. Use that scenario's "
                "modelled(), which has the Profile that fits it, or play it in PolarMaze-v0."
            )


def one_scenario(entry: Any) -> Scenario:
    """Return the scenario for a `Scenario` or its dict, and refuse a range of levels."""
    scenario, (low, high) = member_of(entry)
    if low != high:
        ((first, last),) = scenario.level_argument(low, high).values()
        raise InputError(
            f"The scenario has a range of noise levels, from {first:g} to {last:g}; give it a "
            "single one."
        )
    return scenario


def multipath_profile(length: int, taps: int, key: int) -> Profile:
    """Return the channel that a published family's table gives by its `taps` and its `key`."""
    return Profile(multipath_gains(length, taps, key))


def _read(path: Path) -> Family:
    """Return the family in a user's JSON file."""
    if not path.exists():
        raise InputError(f"family is {shown(os.fspath(path))}, which is not a file; {_REMEDY}.")
    text = read_text(path)
    try:
        entries = parse_json(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}); {_REMEDY}.") from None
    if not isinstance(entries, list | dict):
        raise InputError(f"{path} holds {shown(entries)}; list the scenarios' dicts in it.")
    try:
        return load_family(entries)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@functools.cache
def _published(name: str) -> Family:
    """Return one of the `FAMILIES`, from the package's own table."""
    text = resources.files(__package__).joinpath("families", f"{name}.csv").read_text()
    members = []
    for row in csv.DictReader(io.StringIO(text)):
        level = float(row.pop("ebn0_db")), float(row.pop("highest_ebn0_db"))
        given: dict[str, Any] = {
            name: int(cell) if cell.isdigit() else cell for name, cell in row.items() if cell
        }
        if "taps" in given:
            length = given.get("length", given["n"])
            given["channel"] = multipath_profile(length, given.pop("taps"), given.pop("key"))
        members.append(member_of(given | {"ebn0_db": level}))
    return tuple(members)
