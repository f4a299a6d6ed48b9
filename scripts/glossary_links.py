"""Links the first use of each glossary term, on each page of the manual, to its entry.

A heading of the glossary names its terms. They are separated by commas, and an abbreviation
follows in parentheses, as in "List decoder (SCL), list size".
"""

import os
import re
from pathlib import Path

from manual import MEASURED, PAGES, ROOT
from polar_gym.files import write_text

GLOSSARY = ROOT / "docs/reference/glossary.md"

# Text that cannot hold a link, in the order in which it is recognised.
_NOT_PROSE = re.compile(
    "|".join(
        [
            MEASURED.pattern,
            r"\A---\n.*?\n---\n",  # a notebook's header
            r"^```.*?^```",  # a block of code
            r"^#[^\n]*",  # a heading
            r"!?\[[^]]*\]\([^)]*\)",  # a link or a picture
            r"`[^`]*`",  # code within a line
            r"<[^>\n]*>",  # an HTML tag
        ]
    ),
    re.DOTALL | re.MULTILINE,
)


def _anchors() -> dict[str, str]:
    """Return the anchor of each term's entry in the glossary."""
    anchors = {}
    for heading in re.findall(r"^### (.*)", GLOSSARY.read_text(), re.MULTILINE):
        anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")  # as GitHub makes it
        for term in re.split(r", | \(", heading.replace(")", "")):
            anchors[term] = anchor
    return anchors


def _pattern(term: str) -> str:
    """Return a pattern for the term as whole words, with or without a capital and a plural."""
    words = r"\s+".join(map(re.escape, term.split()))
    if term[1:].islower():
        words = f"(?i:{words})"
    return rf"(?<![\w-]){words}s?(?![\w-])"


def linked(page: Path) -> str:
    """Return the page's text, with each entry linked from its first use and nowhere else."""
    glossary = Path(os.path.relpath(GLOSSARY, page.parent)).as_posix()
    text = re.sub(rf"\[([^]]*)\]\({re.escape(glossary)}#[^)]*\)", r"\1", page.read_text())
    anchors = _anchors()
    terms = sorted(anchors, key=len, reverse=True)  # "frame error rate" goes before "frame"
    prose = _NOT_PROSE.sub(lambda other: "\0" * len(other[0]), text)
    first_uses = {}
    for use in re.finditer("|".join(f"({_pattern(term)})" for term in terms), prose):
        first_uses.setdefault(anchors[terms[use.lastindex - 1]], use)
    for anchor, use in reversed(first_uses.items()):
        text = f"{text[: use.start()]}[{use[0]}]({glossary}#{anchor}){text[use.end() :]}"
    return text


if __name__ == "__main__":
    for each in PAGES:
        if each != GLOSSARY:
            write_text(each, linked(each))
