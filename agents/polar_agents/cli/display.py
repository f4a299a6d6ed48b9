"""What commands print. Results go to stdout, and progress and notices to stderr."""

import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from polar_agents.output.runs import AutoFolder
from polar_agents.output.tables import printable
from polar_gym import PolarCode
from polar_gym.codes.links import DOWNLINK
from polar_gym.codes.precoders import precoder_name
from polar_gym.files import json_text
from polar_gym.simd.notices import watch_compiling

_LOG_SECONDS = 10
_MOST_INDICES_SHOWN = 1024


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


class _Bar:
    """A bar on a terminal. In a log it is a line now and then, and the finished bar."""

    def __init__(self) -> None:
        columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        label = TextColumn("{task.description}", markup=False)
        self.bar = Progress(*columns, label, console=Console(stderr=True), redirect_stdout=False)
        self._task = self.bar.add_task("", total=1.0 + 1e-9)  # out of reach, or the clock stops
        self._phase, self._is_compiling, self._logged = "", False, time.monotonic()

    def update(self, phase: str, fraction: float) -> None:
        self._phase = printable(phase)
        self._show(completed=fraction)
        is_due = time.monotonic() > self._logged + _LOG_SECONDS
        if is_due and not (self._is_compiling or self.bar.console.is_terminal):
            self._logged = time.monotonic()
            say(f"{phase}: {fraction:.0%}")

    def set_compiling(self, is_compiling: bool) -> None:
        """A log has the kernels' own notice of that, and its next line can wait."""
        if is_compiling != self._is_compiling:
            self._is_compiling, self._logged = is_compiling, time.monotonic()
            self._show()

    def _show(self, **fields: Any) -> None:
        phase = "compiling" if self._is_compiling else self._phase
        self.bar.update(self._task, description=phase, **fields)
        self.bar.start()  # not before, so that bad input gets only its error

    def finish(self) -> None:
        self.bar.update(self._task, description="done", completed=2)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    shown = _Bar()
    try:
        with watch_compiling(shown.set_compiling):
            yield shown.update
        shown.finish()
    except KeyboardInterrupt:
        say("Interrupted. Run the same command again to resume.")
        raise
    finally:
        if shown.bar.live.is_started:
            shown.bar.stop()


def code_text(code: PolarCode) -> str:
    listed = " ".join(map(str, code.info_set))
    if code.k > _MOST_INDICES_SHOWN:
        listed = f"{code.k:,} indices; use --json to print them."
    lines = [textwrap.fill(f"Information set: {listed}", 100)]
    if code.precoder:
        lines.append(f"Precoder: {precoder_name(code.precoder)}")
    if code.rate_matching:
        lines.append(f"Rate matching: {code.length} bits are sent, by {code.rate_matching}")
    if code.link:
        lines.append(
            f"Link: 5G's {code.link}" + f", RNTI {code.rnti:#06x}" * (code.link == DOWNLINK)
        )
    return "\n".join(lines)


def folder_of(out: Path | AutoFolder) -> Path | None:
    return out.path if isinstance(out, AutoFolder) else out


def show(as_json: bool, report: dict[str, Any], out: Path | AutoFolder, *paragraphs: Any) -> None:
    if as_json:
        print(json_text(report | {"out": str(folder_of(out))}))
    else:
        print(*paragraphs, f"Results are in {printable(folder_of(out))}", sep="\n\n")
