"""Reads the values of `--set`, which gives an agent's settings."""

import itertools
import json
import re
from typing import Any

from polar_gym import InputError, checks
from polar_gym.checks import shown

_MOST_BRACKETS = 32
_MOST_VARIANTS = 1000
_WORD = re.compile(r'"[^"]*"|(?<![\w.])[A-Za-z_][\w.-]*')
_CONSTANTS = {"true": "true", "false": "false", "none": "null", "null": "null"}


def _as_json(word: re.Match[str]) -> str:
    """Return a bare word in quotes, unless it is a constant or a number."""
    is_kept = word[0].startswith('"') or word[0].lower() in ("nan", "inf", "infinity")
    return word[0] if is_kept else _CONSTANTS.get(word[0].lower(), f'"{word[0]}"')


def _parse(text: str) -> tuple[str, list[Any]]:
    """Return the name in NAME=V1,V2, and the values: numbers, words, and lists in brackets."""
    name, _, values = text.partition("=")
    try:
        if values.count("[") + values.count("{") > _MOST_BRACKETS or not (name and values.strip()):
            raise ValueError
        listed = json.loads(f"[{_WORD.sub(_as_json, values)}]")
        json.dumps(listed, allow_nan=False)
    except ValueError:
        raise InputError(
            f"--set is {shown(text)}; write NAME=VALUE, as in lam=0.5. The value may be a "
            "number, a word or a short list in brackets."
        ) from None
    return name, listed


def _add(settings: dict[str, Any], name: str, value: Any) -> None:
    name = name.replace("-", "_")
    if name in settings:
        raise InputError(f"--set gives {name} twice; give it once.")
    settings[name] = value


def one_agents_settings(texts: list[str]) -> dict[str, Any]:
    """Return the settings in texts of the form NAME=VALUE."""
    settings: dict[str, Any] = {}
    for name, values in map(_parse, texts):
        if len(values) > 1:
            raise InputError(
                f"--set gives {name} several values, which only bench takes; give one, or "
                "write [a,b] for a list."
            )
        _add(settings, name, values[0])
    return settings


def sweeps(texts: list[str], agents: list[str]) -> dict[str, list[dict[str, Any]]]:
    """Return for each agent every combination of the values in [AGENT.]NAME=V1,V2."""
    choices: dict[str, dict[str, list[Any]]] = {agent: {} for agent in agents}
    for place, values in map(_parse, texts):
        agent, _, name = place.rpartition(".")
        meant = [checks.choice("The agent in --set", agent, agents)] if agent else choices
        for each in meant:
            _add(choices[each], name, values)
    return {agent: _combinations(grid) for agent, grid in choices.items()}


def _combinations(grid: dict[str, list[Any]]) -> list[dict[str, Any]]:
    rows = checks.at_most("A sweep", itertools.product(*grid.values()), _MOST_VARIANTS)
    return [dict(zip(grid, row, strict=True)) for row in rows]
