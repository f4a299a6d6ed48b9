"""Runs the manual's code, page by page. The site's strict build follows its links."""

import importlib
import re
import sys
from collections import Counter

import pytest

import api_reference as api
import polar_gym as pg
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TABLES = sorted((ROOT / "benchmarks/results").glob("*.md"))
NAMES = [name for section in api.SECTIONS for name in api.names_in(section)]
RESULTS = re.compile(r"<!-- ([\w-]+) -->.*?<!-- /\1 -->", re.DOTALL)


def examples(page):
    blocks = re.findall(r"```(python|sh)\n(.*?)```", RESULTS.sub("", page.read_text()), re.DOTALL)
    # The README's commands install the package or take a minute. The reference has signatures.
    return [] if page.name in ("README.md", "api.md") else blocks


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


@pytest.mark.parametrize("page", PAGES + TABLES, ids=lambda page: str(page.relative_to(ROOT)))
def test_pictures_and_results_are_there(page):
    pictures = re.findall(r'<img src="([^"]+)', page.read_text())  # MkDocs does not check HTML
    assert [each for each in pictures if not (page.parent / each).exists()] == []
    assert not re.search(r"-->\s*<!-- /", page.read_text())


def test_each_result_has_one_place():
    blocks = Counter(name for page in PAGES + TABLES for name in RESULTS.findall(page.read_text()))
    assert set(blocks.values()) == {1}


def test_the_api_reference_is_current_and_has_every_public_name():
    assert api.PAGE.read_text() == api.page()
    modules = {alias: importlib.import_module(name) for alias, name in api.PACKAGES.items()}
    public = [f"{alias}.{name}" for alias, module in modules.items() for name in module.__all__]
    assert sorted(NAMES) == sorted(public)
    assert re.findall(r"^- (\S+).*: $", api.page(), re.MULTILINE) == []
    assert all(api.docstring(api.named(name)) for name in NAMES if callable(api.named(name)))


@pytest.mark.parametrize("name", [*filter(api.is_called_by_users, NAMES)])
def test_the_api_reference_describes_every_argument_and_no_other(name):
    def described(item):
        return set(re.findall(r"\w+", " ".join(api.described_arguments(item))))

    item = api.named(name)
    named = {each.name for each in api.parameters(item) if each.kind is not each.VAR_KEYWORD}
    assert named - described(item) - described(pg) == set()
    if all(each.kind is not each.VAR_KEYWORD for each in api.parameters(item)):
        assert described(item) <= named
