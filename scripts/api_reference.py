"""Writes docs/api.md from the docstrings of the public names."""

import importlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
PACKAGES = {"polar_gym": "pg", "polar_agents": "pa", "polar_agents.sb3": "sb3"}
# The methods and properties that are meant for users
MEMBERS = {
    "pg.Comparison": "result ratio ratios undetected",
    "pg.ErrorRates": "ber undetected",
    "pg.Estimate": "is_trusted",
    "pg.FerResult": "fer interval",
    "pg.ListDecoder": "decode decode_with_crc decode_list",
    "pg.LowWeights": "distance least_distance floor",
    "pg.PairedRatio": "ratio interval",
    "pg.PolarCode": "k length payload_bits rate info_mask encode generator_matrix "
    "parity_check_matrix offset dynamic_frozen save",
    "pg.PolarMazeEnv": "action_masks play set_level",
    "pg.PolarMazeFamilyEnv": "scenario set_offset frames_lost",
    "pg.Scenario": "code usable to_dict",
    "pa.Agent": "learn act",
    "pa.DesignResult": "code fer ratios has_gain verdict",
    "pa.Evaluation": "gain rows",
    "pa.FamilySession": "make_env make_vec",
    "pa.Leaderboard": "summary",
    "pa.LearnedPolicy": "code save load digest",
    "pa.SarsaLambda": "learn code save",
    "pa.Session": "make_env make_vec charge",
    "pa.SuiteBoard": "summary chance_to_beat by_target",
}
INTRODUCTION = """# API reference

Each public name, with the first paragraph of its docstring; `help(name)` has the rest. This page is
written by `python scripts/api_reference.py`.
"""


def summary(item: Any) -> str:
    """Of its own docstring. That of a base class, or one that Python made up, says nothing."""
    text = inspect.cleandoc(item.__doc__ or "")
    is_made_up = text.startswith(f"{getattr(item, '__name__', '')}(")
    return "" if is_made_up else " ".join(text.split("\n\n")[0].split())


def arguments(function: Any) -> str:
    signature = inspect.signature(function)
    plain = [
        each.replace(annotation=each.empty)
        for each in signature.parameters.values()
        if each.name not in ("self", "cls")
    ]
    return str(inspect.Signature(plain))


def members(name: str, kind: type) -> Iterator[str]:
    fields = getattr(kind, "_fields", None) or getattr(kind, "__dataclass_fields__", ())
    if fields and not has_own_constructor(kind):
        yield f"Fields: {', '.join(f'`{field}`' for field in fields)}"
    for each in MEMBERS.get(name, "").split():
        member = getattr(kind, each)
        yield f"`.{each}{arguments(member) if callable(member) else ''}`: {summary(member)}"


def has_own_constructor(kind: type) -> bool:
    """Rather than none, or one that a dataclass or a protocol was given."""
    code = getattr(kind.__init__, "__code__", None)
    return code is not None and "polar_" in code.co_filename


def entry(name: str, item: Any) -> str:
    if not callable(item):
        value = item if isinstance(item, str) else ", ".join(item)
        return f"- **`{name}`**: {value}"
    is_class = inspect.isclass(item)
    call = "" if is_class and not has_own_constructor(item) else f"`{arguments(item)}`"
    parts = [f"\n  - {line}" for line in members(name, item)] if is_class else []
    return f"- **`{name}`**{call}: {summary(item)}{''.join(parts)}"


def page() -> str:
    sections = [INTRODUCTION]
    for package, alias in PACKAGES.items():
        module = importlib.import_module(package)
        items = {name: getattr(module, name) for name in module.__all__}
        ordered = sorted(items, key=lambda name: not inspect.isfunction(items[name]))
        lines = "\n".join(entry(f"{alias}.{name}", items[name]) for name in ordered)
        sections.append(f"## `{package}`\n\n{lines}\n")
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page())
