"""Writes docs/api.md from the docstrings of the public names, so that it reads as a plain file."""

import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polar_gym

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
PACKAGES = {"pg": "polar_gym", "pa": "polar_agents", "sb3": "polar_agents.sb3"}
# Every public name, with the methods and properties that are meant for users
SECTIONS = {
    "Envs": """
        pg.PolarMazeEnv(action_masks play set_level) pg.PolarMazeVectorEnv
        pg.PolarMazeFamilyEnv(scenario set_offset frames_lost) pg.PolarMazeFamilyVectorEnv
        pg.code_from_policy pg.load_family
        pg.FixedInfo pg.MaskedObservation pg.RllibMaze sb3.PolarMazeVecEnv pg.Outcome
        pg.ENV_ID pg.FAMILY_ENV_ID""",
    "Learners": """
        pa.train pa.SarsaLambda(learn code save) pa.PairedGradient sb3.PpoAgent
        sb3.MaskablePpoAgent sb3.A2cAgent sb3.DqnAgent sb3.LookaheadPpoAgent sb3.StockPpo
        sb3.FamilyPpo(learn act code) sb3.LookaheadExtractor sb3.start_from_gaussian_set
        sb3.PairedPpo pa.load_agent pa.learned_code
        pa.train_policy pa.LearnedPolicy(code save load digest) pa.TrainResult pa.LEARNERS""",
    "Benchmark": """
        pa.bench pa.bench_suite pa.load_suite pa.Task pa.Agent(learn act)
        pa.Session(make_env make_vec charge folder log) pa.FamilySession(make_env make_vec)
        pa.Leaderboard(summary rows) pa.SuiteBoard(summary chance_to_beat by_target rows)
        pa.load_board pa.report pa.Report(save)
        pa.BudgetExhausted pa.SUITES pa.TASKS""",
    "Codes": """
        pa.design pa.DesignResult(code fer ratios has_gain verdict) pg.construct
        pg.reliability_order pg.nr_code pg.code_from_minimal_set pg.minimal_info_set
        pg.PolarCode(k length symbols payload_bits rate spectral_efficiency levels info_mask encode
            modulate generator_matrix parity_check_matrix offset dynamic_frozen mother_llrs
            message_positions payloads_of syndromes blocks bit_reversed with_interleaver save)
        pg.low_weights pg.LowWeights(distance least_distance floor) pg.load_code pg.save_code
        pa.export pg.CONSTRUCTIONS""",
    "Sequences": """
        pa.design_sequence pa.SequenceResult(order ratio rows verdict)
        pg.ReliabilitySequence(order n up_to) pg.load_sequence pg.save_sequence""",
    "Decoding": """
        pg.Receiver pg.FixedPoint pg.Scenario(code usable to_dict) pg.transmit
        pg.transmit_symbols pg.ReceivedSymbols
        pg.ListDecoder(decode decode_symbols demap decode_with_crc decode_with_confidence
            decode_with_rnti decode_list) pg.DecodedList
        pg.BeliefPropagation(decode decode_with_crc)
        pg.AutomorphismEnsemble(decode decode_with_crc)""",
    "Channels": """
        pg.Profile pg.BlockFading pg.Recorded(profile split)""",
    "Error rates": """
        pg.simulate pg.compare pg.estimate pg.false_alarms pa.evaluate pg.normal_approximation
        pg.FerResult(fer interval) pg.ErrorRates(ber undetected) pg.Estimate(is_trusted)
        pg.Comparison(result ratio ratios undetected) pg.PairedRatio(ratio interval)
        pa.Evaluation(gain rows) pa.sweep pa.Sweep(rows point gain figure)""",
    "Errors": """
        pg.InputError pg.PluginError pg.InputWarning pg.SuspiciousCodeWarning
        pg.ClusterError pa.DesignInterrupted""",
}
MADE_FOR_USERS = ("pa.Session", "pa.FamilySession", "pa.DesignInterrupted")
INTRODUCTION = """# API reference

`python scripts/api_reference.py` writes this page from the docstrings. It assumes:

```python
import gymnasium as gym
import polar_agents as pa
import polar_gym as pg
from polar_agents import sb3
```

## Shared arguments

These mean the same everywhere, so the entries leave them out.
"""
_ARGS = re.compile(r"^Args:\n((?:    .*\n?)+)", re.MULTILINE)
_WIDTH = 76  # what fits the site's column


def names_in(section: str) -> dict[str, list[str]]:
    found = re.findall(r"([\w.]+)(?:\((.*?)\))?", SECTIONS[section], re.DOTALL)
    return {name: members.split() for name, members in found}


def named(name: str) -> Any:
    alias, attribute = name.split(".")
    return getattr(importlib.import_module(PACKAGES[alias]), attribute)


def docstring(item: Any) -> str:
    """Its own. That of a base class, or one that Python made up, says nothing."""
    text = inspect.cleandoc(item.__doc__ or "")
    return "" if text.startswith(f"{getattr(item, '__name__', '')}(") else text


def described_arguments(item: Any) -> dict[str, str]:
    """By the names that share a description."""
    block = _ARGS.search(docstring(item))
    entries = re.split(r"\n(?=\S)", textwrap.dedent(block[1])) if block else []
    return dict(" ".join(each.split()).split(": ", 1) for each in entries)


def parameters(item: Any) -> list[inspect.Parameter]:
    given = inspect.signature(item).parameters.values()
    return [p.replace(annotation=p.empty) for p in given if p.name not in ("self", "cls")]


def is_called_by_users(name: str) -> bool:
    """Rather than a constant, an error or a result."""
    item = named(name)
    if not inspect.isclass(item):
        return callable(item)
    constructor = getattr(item.__init__, "__code__", None)  # a dataclass's is in no file
    has_own_constructor = constructor is not None and "polar_" in constructor.co_filename
    return (has_own_constructor or bool(described_arguments(item))) and name not in MADE_FOR_USERS


def _call(name: str, item: Any) -> str:
    call = f"{name}{inspect.Signature(parameters(item))}"
    return re.sub(r"<[\w.]+: (.*?)>", r"\1", call)  # an enum's member, by its value


def _argument_list(item: Any) -> str:
    return "\n".join(
        f"- `{names.replace(', ', '`, `')}`: {text}"
        for names, text in described_arguments(item).items()
    )


def _parts(name: str, members: list[str]) -> Iterator[str]:
    item = named(name)
    yield f"### {name}"
    if not callable(item):
        yield f"`{item}`" if isinstance(item, str) else ", ".join(item)
        return
    if is_called_by_users(name):
        call = textwrap.fill(_call(name, item), _WIDTH, subsequent_indent="    ")
        yield f"```python\n{call}\n```"
    prose, *examples = re.split(r"^(?=>>> )", docstring(item), maxsplit=1, flags=re.MULTILINE)
    yield _ARGS.sub("", prose).strip()
    if arguments := _argument_list(item):
        yield f"Arguments:\n\n{arguments}"
    fields = getattr(item, "_fields", None) or getattr(item, "__dataclass_fields__", ())
    if fields and not is_called_by_users(name):
        yield f"Fields: `{'`, `'.join(fields)}`"
    if members:
        yield "Members:\n\n" + "\n".join(_member(each, getattr(item, each)) for each in members)
    yield from (f"```pycon\n{example}\n```" for example in examples)


def _member(name: str, member: Any) -> str:
    text = docstring(member).partition(">>> ")[0]
    return f"- `.{_call(name, member) if callable(member) else name}`: {' '.join(text.split())}"


def page() -> str:
    parts = [INTRODUCTION.strip(), _argument_list(polar_gym)]
    for section in SECTIONS:
        parts.append(f"## {section}")
        parts += (part for entry in names_in(section).items() for part in _parts(*entry))
    return re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", "\n\n".join(filter(None, parts))) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
