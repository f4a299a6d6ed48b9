"""Runs the manual's examples, and writes what they print and draw into the manual.

Give the paths of some pages, or nothing for all of them. With --check, it changes nothing, and
fails if a page is out of date. Each page runs in an empty folder:

- A `python` block is executed, and each line of an `sh` block is a `polar-maze` command.
- A block whose first line is `# name.py` or `# name.txt` is saved as that file.
- A block under the comment `<!-- not run -->` is left out.
- An `output` block holds what the block before it prints. The check compares its words, unless it
  is marked `output varies`, as the verdict of a search does between CPUs.
- A picture in docs/pictures whose title is a path is a copy of that file.
"""

import argparse
import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from polar_agents import cli
from polar_gym.files import write_text

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# A block of results that a script in benchmarks/ writes.
MEASURED = re.compile(r"<!-- ([\w-]+) -->.*?<!-- /\1 -->", re.DOTALL)

_WIDTH = 100  # characters of an output's line
# A block of code, with any comment above it that skips it, and any block of output below it.
_EXAMPLE = re.compile(
    r"(?P<skipped><!-- not run -->\n)?^```(?P<language>python|sh|text)\n(?P<source>.*?)^```\n"
    r"(?:\n```output(?P<varies> varies)?\n(?P<output>.*?)^```\n)?",
    re.DOTALL | re.MULTILINE,
)
_FILE_NAME = re.compile(r"# (\w+\.(?:py|txt))\n")
_COMPILING = re.compile(r"^Compiling .*\n", re.MULTILINE)  # only a first run says this
# A picture's file name and its title, in Markdown or in an <img> tag.
_PICTURE = re.compile(r'pictures/([\w-]+\.png)(?: |"[^>]*title=)"([^"]+)"')


class Printed(NamedTuple):
    """What one example printed. `example` is its match in the page's text."""

    example: re.Match
    output: str
    notes: str


def examples(page: Path) -> list[re.Match]:
    """Return the page's examples that are to be run, in their order."""
    text = page.read_text()
    measured = [range(*block.span()) for block in MEASURED.finditer(text)]
    return [
        example
        for example in _EXAMPLE.finditer(text)
        if not example["skipped"] and not any(example.start() in block for block in measured)
    ]


def _run_command(line: str) -> None:
    program, *arguments = shlex.split(line)
    if program != "polar-maze":
        raise ValueError(f"Cannot run {line!r}; put <!-- not run --> above its block.")
    try:
        cli.main(arguments)
    except SystemExit as ended:
        if ended.code:
            raise RuntimeError(f"{line!r} failed:\n{sys.stderr.getvalue()}") from None


def _run_example(example: re.Match, names: dict[str, Any]) -> None:
    source = example["source"]
    if file_name := _FILE_NAME.match(source):
        Path(file_name[1]).write_text(source)
    elif example["language"] == "python":
        exec(source, names)
    elif example["language"] == "sh":
        for line in source.splitlines():
            _run_command(line)


def _wrapped(line: str) -> str:
    """Break a long sentence, as a terminal would. A table's row stays whole."""
    if line.startswith("|"):
        return line
    return textwrap.fill(line, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def run(page: Path) -> Iterator[Printed]:
    """Run the page's examples in the current folder."""
    names: dict[str, Any] = {}
    for example in examples(page):
        output, notes = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(notes):
            _run_example(example, names)
        # A command whose result is a file reports only on standard error.
        printed = output.getvalue() or _COMPILING.sub("", notes.getvalue())
        lines = [f"{_wrapped(line.rstrip())}\n" for line in printed.rstrip().splitlines()]
        yield Printed(example, "".join(lines), notes.getvalue())


def pictures(page: Path) -> dict[Path, Path]:
    """Return the files that the page's examples make, by the picture that shows each."""
    found = _PICTURE.findall(page.read_text())
    return {ROOT / "docs/pictures" / name: Path(made) for name, made in found}


def update(page: Path) -> None:
    """Run the page's examples, and replace its outputs and its pictures."""
    text = page.read_text()
    for example, output, _ in reversed(list(run(page))):
        if example["output"] is not None:
            start, end = example.span("output")
            text = text[:start] + output + text[end:]
    for picture, made in pictures(page).items():
        shutil.copyfile(made, picture)
    write_text(page, text)


def _words(text: str) -> list[str]:
    """Return the words of an output without its numbers and digests, which vary between runs."""
    return re.findall(r"\b[^\W\d]{2,}\b", text)


def faults(page: Path) -> Iterator[str]:
    """Run the page's examples, and yield each way in which the page does not match them."""
    for example, output, notes in run(page):
        if "Warning" in notes:
            yield f"An example warns:\n{notes}"
        is_compared = example["output"] is not None and not example["varies"]
        if is_compared and _words(output) != _words(example["output"]):
            yield f"An example now prints:\n{output}"
    for made in pictures(page).values():
        if not made.exists():
            yield f"No example makes the picture {made}."


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("pages", nargs="*", type=Path, default=[*filter(examples, PAGES)])
    parser.add_argument("--check", action="store_true", help="only compare the pages")
    asked = parser.parse_args()
    found = []
    for page in [each.resolve() for each in asked.pages]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            if asked.check:
                found += (f"{page}: {fault}" for fault in faults(page))
            else:
                update(page)
    if found:
        sys.exit("\n".join([*found, "Mend these, or run scripts/manual.py without --check."]))
    print(f"The examples of {len(asked.pages)} pages ran, and the pages match them.")


if __name__ == "__main__":
    main()
