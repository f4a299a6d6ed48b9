"""Runs the manual's code, page by page, and follows its links."""

import re
import sys

import pytest

import api_reference
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RESULTS = re.compile(r"<!-- ([\w-]+) -->.*?<!-- /\1 -->", re.DOTALL)


def examples(page):
    blocks = re.findall(r"```(python|sh)\n(.*?)```", RESULTS.sub("", page.read_text()), re.DOTALL)
    # The README's commands install the package or take a minute.
    return [block for block in blocks if page.name != "README.md" or block[0] == "python"]


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    names = {}
    for language, text in examples(page):
        if file := re.match(r"# (\w+\.py)\n", text):
            (tmp_path / file[1]).write_text(text)
        elif language == "python":
            exec(text, names)
        else:
            for line in text.splitlines():
                run = cli(line.removeprefix("polar-maze "))
                assert (run.status, "Warning" in run.err) == (0, False), line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_results_are_filled_in(page):
    links = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
    assert not re.search(r"-->\s*<!-- /", page.read_text())


def test_the_api_reference_is_current_and_describes_every_name():
    assert api_reference.PAGE.read_text() == api_reference.page()
    assert re.findall(r"^ *- (\S+).*: $", api_reference.page(), re.MULTILINE) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_sections_find_their_headings(page):
    for file, section in re.findall(r"\]\((?!https:)([^)#]*)#([^)]+)\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / (file or page.name)).read_text(), re.M)
        anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
        assert section in anchors
