"""What commands print. Results go to stdout, and progress and notices to stderr."""

import itertools
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from polar_agents.output.tables import paragraph, printable
from polar_gym import PolarCode
from polar_gym.codes.interleavers import Interleaver
from polar_gym.codes.links import DOWNLINK
from polar_gym.codes.precoders import precoder_name
from polar_gym.simd.notices import watch_compiling

_LOG_SECONDS = 10
_MOST_INDICES_SHOWN = 1024
_BAR_TOTAL = 1.0 + 1e-9  # out of a fraction's reach, since the clock stops at the total


def say(message: str) -> None:
    """Print a notice for the user, apart from the results."""
    print(printable(message), file=sys.stderr, flush=True)


class _Bar:
    """Shows a progress bar on a terminal. A log gets a line now and then, and the finished bar."""

    def __init__(self) -> None:
        columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        label = TextColumn("{task.description}", markup=False)
        self.bar = Progress(*columns, label, console=Console(stderr=True), redirect_stdout=False)
        self._task = self.bar.add_task("", total=_BAR_TOTAL)
        self._phase = ""
        self._is_compiling = False
        self._logged = time.monotonic()

    def update(self, phase: str, fraction: float) -> None:
        self._phase = printable(phase)
        self._show(completed=fraction)
        is_due = time.monotonic() > self._logged + _LOG_SECONDS
        if is_due and not (self._is_compiling or self.bar.console.is_terminal):
            self._logged = time.monotonic()
            say(f"{phase}: {fraction:.0%}")

    def set_compiling(self, is_compiling: bool) -> None:
        """Show that a kernel is compiling, or that it no longer is."""
        if is_compiling != self._is_compiling:
            self._is_compiling = is_compiling
            self._logged = time.monotonic()  # a log has the kernels' own notice, so its line waits
            self._show()

    def _show(self, **fields: Any) -> None:
        phase = "compiling" if self._is_compiling else self._phase
        self.bar.update(self._task, description=phase, **fields)
        self.bar.start()  # not before, so that bad input gets only its error

    def finish(self) -> None:
        self.bar.update(self._task, description="done", completed=_BAR_TOTAL)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Give a function that shows a job's phase and the fraction of it that is done."""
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
    """Return a code's information set and its other parts, as commands print them."""
    lines = [_indices_text("Information set", code.info_set)]
    if code.shaping:
        lines.append(_indices_text("Shaping bits", code.shaping))
    if code.precoder:
        lines.append(f"Precoder: {precoder_name(code.precoder)}")
    if code.rate_matching:
        lines.append(f"Rate matching: {code.block_length} bits are sent, by {code.rate_matching}")
    if code.interleaver:
        lines.append(_interleaver_text(code.interleaver))
    if code.systematic:
        lines.append("Systematic: the payload appears in the codeword, at the information set")
    if code.mapping:
        lines.append(f"Mapping: a message is multiplied by a {code.k} × {code.k} matrix first")
    if code.frozen_values:
        ones = tuple(itertools.compress(code.frozen_set, code.frozen_values))
        lines.append(_indices_text("Frozen bits that are 1", ones))
    if code.segmentation:
        lines.append(
            f"Blocks: {code.segmentation.blocks} of this code, which together send "
            f"{code.payload_bits} payload bits as {code.length}"
        )
    if code.link:
        rnti = f", RNTI {code.rnti:#06x}" if code.link == DOWNLINK else ""
        lines.append(f"Link: 5G's {code.link}{rnti}")
    if code.modulation:
        scheme = f"in {code.levels} levels of {code.level_size} inputs"
        lines.append(
            f"Modulation: {code.symbols} symbols of {code.modulation_title}, "
            f"{scheme if code.levels > 1 else 'under BICM'}"
        )
    return "\n".join(lines)


def _indices_text(name: str, indices: tuple[int, ...]) -> str:
    """Return the lines that list some inputs, unless they are too many."""
    listed = " ".join(map(str, indices))
    if len(indices) > _MOST_INDICES_SHOWN:
        listed = f"{len(indices):,} indices; use --json to print them."
    return paragraph(f"{name}: {listed}")


def _interleaver_text(interleaver: Interleaver) -> str:
    """Return the line with an interleaver's name, or with its permutation."""
    if isinstance(interleaver, str):
        return f"Interleaver: {interleaver}"
    if len(interleaver) > _MOST_INDICES_SHOWN:
        return f"Interleaver: a permutation of {len(interleaver):,} bits; use --json to print it."
    return paragraph(f"Interleaver: {' '.join(map(str, interleaver))}")
