"""What the benchmark scripts share.

A script prints its tables and writes its files to runs/benchmarks. With --publish it writes to
benchmarks/results instead, and replaces its tables in the manual. Work that is kept for a later
run lies in a folder that is named after the source, so no figure comes from older source.
"""

import argparse
import hashlib
import platform
import re
import statistics
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym

import polar_agents as pa
import polar_gym as pg
from polar_agents.learners.base import split_settings
from polar_agents.learners.names import learner_class
from polar_gym.files import write_text
from polar_gym.simd.cpu import register_lanes
from polar_gym.simulation.workers import available_cores, open_pool

ROOT = Path(__file__).parents[1]
PUBLISH = "--publish" in sys.argv
RESULTS = ROOT / ("benchmarks/results" if PUBLISH else "runs/benchmarks")


def source_digest(root: Path) -> str:
    """Name both packages' code and data, except for the runs that publishing writes there."""
    files = (file for part in ("polar_gym", "agents") for file in sorted((root / part).rglob("*")))
    sources = (file for file in files if file.is_file() and "__pycache__" not in file.parts)
    contents = (file.read_bytes() for file in sources if not file.name.endswith(".runs.json"))
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:12]


RUNS = ROOT / "runs" / f"source-{source_digest(ROOT)}"


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description, allow_abbrev=False)
    arguments.add_argument("--publish", action="store_true", help="update the docs")
    return arguments


def run_parts(
    description: str | None, *parts: Callable[[], None], on_request: Iterable[Callable] = ()
) -> None:
    """Run all the `parts`, or those that the command line names, which may be `on_request` too."""
    named = {part.__name__: part for part in (*parts, *on_request)}
    arguments = parser(description)
    usual = [part.__name__ for part in parts]
    arguments.add_argument("--only", nargs="+", choices=named, default=usual)
    for name in arguments.parse_args().only:
        named[name]()


def _find(block: str) -> tuple[Path, re.Match]:
    """Return the page that has the block of this name, and a match of the text within it."""
    pattern = re.compile(f"(?<=<!-- {block} -->).*?(?=<!-- /{block} -->)", re.DOTALL)
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        if found := pattern.search(page.read_text()):
            return page, found
    raise SystemExit(f"No page of the manual has the block <!-- {block} -->.")


def published(block: str) -> str:
    """Return the manual's block of this name."""
    return _find(block)[1][0].strip()


def report(block: str, text: str) -> None:
    """Print `text`. When publishing, it replaces the manual's block of this name."""
    print(f"\n{block}\n\n{text}", flush=True)
    if PUBLISH:
        page, old = _find(block)
        write_text(page, f"{old.string[: old.start()]}\n\n{text}\n\n{old.string[old.end() :]}")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    simd = {16: "AVX-512", 8: "AVX2", 4: "128-bit SIMD"}[register_lanes()]
    return f"{model[1] if model else platform.machine()}, {available_cores()} cores, {simd}"


def in_threads(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    with open_pool() as pool:
        return list(pool.map(function, ((item,) for item in items)))


def learned_codes(
    agent: str,
    scenario: pg.Scenario,
    seeds: int = 5,
    episodes: int | None = None,
    at: Any = None,
    **settings: Any,
) -> list[pg.PolarCode]:
    """A code for each seed, trained `at` an Eb/N0 or at the agent's default."""
    kind = learner_class(agent)
    for_maze, settings = split_settings(settings)
    maze = kind.training_maze(scenario) | for_maze | ({} if at is None else {"ebn0_db": at})

    def learn(seed: int) -> pg.PolarCode:
        return kind(gym.make(pg.ENV_ID, **maze), seed, **settings).learn(episodes).code()

    return in_threads(learn, range(seeds))


def compare(scenario: pg.Scenario, codes: dict[str, pg.PolarCode], errors: int) -> pg.Comparison:
    return pg.compare(codes, **link_of(scenario), min_errors=errors)


def link_of(scenario: pg.Scenario) -> dict[str, Any]:
    """The whole receiver, the channel and its level, as arguments."""
    return {"receiver": scenario.receiver, "channel": scenario.channel} | scenario.level


def ratios_to(
    standard: pg.PolarCode, scenario: pg.Scenario, codes: list[pg.PolarCode], errors: int
) -> list[float]:
    """Each code's FER over the standard's, on shared noise, with `errors` or more each."""
    named = {str(number): code for number, code in enumerate(codes)}
    test = compare(scenario, named | {"standard": standard}, errors)
    return [test.ratio(name, "standard").ratio for name in named]


class Designed(NamedTuple):
    design: pa.DesignResult
    fresh: Any  # its code's errors on noise that had no say in choosing it


def designs(name: str, **request: Any) -> list[pa.DesignResult]:
    """One for each seed. Those that this source has finished are reused."""
    return [pa.design(**request, seed=seed, out=_folder(name, seed)) for seed in range(3)]


def _folder(name: str, seed: int) -> Path:
    return RUNS / "designs" / f"{name}-seed{seed}"


def designed(
    name: str, list_size: int, ebn0_db: float, seconds: int, errors: int, **size: Any
) -> list[Designed]:
    """The `designs`, each measured again, best first."""
    level, runs = {"list_size": list_size, "ebn0_db": ebn0_db}, []
    for result in designs(name, **size, **level, seconds=seconds):
        out = _folder(name, result.seed) / "again"
        again = pa.evaluate({name: result.code}, **level, min_errors=errors, seed=100, out=out)
        (point,) = again.curves[0].points
        print(name, result.seed, f"{result.frames_used:,} decodes:", point.result, flush=True)
        runs.append(Designed(result, point.result))
    return sorted(runs, key=lambda run: run.fresh.fer)


def spread(values: list[float]) -> str:
    """The median over seeds, and their range."""
    return f"{statistics.median(values):.2f} ({min(values):.2f}–{max(values):.2f})"
