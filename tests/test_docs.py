"""Checks the generated parts of the manual. CI also runs its examples, and builds the site."""

import importlib
import inspect
import re
import textwrap
from collections import Counter

import pytest

import common
import glossary_links
import headlines
import manual
import polar_gym as pg
from surface import PACKAGES

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in map(importlib.import_module, PACKAGES)
    for name in package.__all__
}
MADE_FOR_USERS = ("Session", "FamilySession", "DesignInterrupted")


def name_of(page):
    return page.relative_to(manual.ROOT).as_posix()


PAGE = """
```text
# theirs.txt
3
```

```sh
polar-maze convert theirs.txt --n 4 --lists info --base 0
```

```output
stale
```

<!-- not run -->
```python
1 / 0
```
"""


def test_a_stale_output_is_found_and_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = tmp_path / "page.md"
    page.write_text(PAGE)
    (fault,) = manual.faults(page)
    assert "Information set: 3" in fault
    manual.update(page)
    assert "Information set: 3\n```" in page.read_text()
    assert list(manual.faults(page)) == []


def test_a_failing_command_fails_its_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = tmp_path / "page.md"
    page.write_text(PAGE.replace("--n 4", "--n 5"))
    with pytest.raises(RuntimeError, match="power of two"):
        list(manual.faults(page))


@pytest.mark.parametrize("page", manual.PAGES, ids=name_of)
def test_no_result_or_output_is_empty(page):
    assert not re.search(r"-->\s*<!-- /|```output.*\n```", page.read_text())


@pytest.mark.parametrize("page", sorted({*manual.PAGES} - {glossary_links.GLOSSARY}), ids=name_of)
def test_the_first_use_of_a_term_links_to_the_glossary(page):
    assert page.read_text() == glossary_links.linked(page), "Run scripts/glossary_links.py."


def test_only_the_first_use_in_prose_is_linked(tmp_path, monkeypatch):
    monkeypatch.setattr(glossary_links, "GLOSSARY", tmp_path / "glossary.md")
    glossary_links.GLOSSARY.write_text("### Frame\n\n### Frame error rate (FER)\n")
    page = tmp_path / "page.md"
    page.write_text("# FER\n`FER` [FER](a.md) Frame error rates, FER, frameless, frames, frame")
    assert glossary_links.linked(page) == (
        "# FER\n`FER` [FER](a.md) [Frame error rates](glossary.md#frame-error-rate-fer), FER, "
        "frameless, [frames](glossary.md#frame), frame"
    )


def test_each_result_has_one_place():
    pages = (page.read_text() for page in manual.PAGES)
    blocks = Counter(name for page in pages for name in manual.MEASURED.findall(page))
    assert set(blocks.values()) == {1}


def test_the_headlines_follow_from_the_published_tables():
    assert common.published("headlines") == headlines.headlines()


def test_the_api_reference_has_every_public_name():
    pages = "".join(page.read_text() for page in (manual.ROOT / "docs/reference/api").glob("*.rst"))
    listed = re.findall(r"^\.\. auto(?!module)\w+:: (\S+)", pages, re.MULTILINE)
    assert sorted(listed) == sorted(PUBLIC)
    assert [name for name, item in PUBLIC.items() if callable(item) and not item.__doc__] == []


def described_arguments(item):
    section = re.search(r"^Args:\n((?:    .*\n?)+)", inspect.cleandoc(item.__doc__ or ""), re.M)
    entries = re.findall(r"^(\S.*?):", textwrap.dedent(section[1]), re.M) if section else []
    return set(re.findall(r"\w+", " ".join(entries)))


def is_called_by_users(name):
    """Tell functions and constructors from constants, errors and results."""
    item = PUBLIC[name]
    if not inspect.isclass(item):
        return callable(item)
    constructor = getattr(item.__init__, "__code__", None)  # a dataclass's is in no file
    has_own_constructor = constructor is not None and "polar_" in constructor.co_filename
    is_made_by_users = has_own_constructor or bool(described_arguments(item))
    return is_made_by_users and item.__name__ not in MADE_FOR_USERS


@pytest.mark.parametrize("name", [*filter(is_called_by_users, PUBLIC)])
def test_the_api_reference_describes_every_argument_and_no_other(name):
    item = PUBLIC[name]
    parameters = inspect.signature(item).parameters.values()
    named = {each.name for each in parameters if each.kind is not each.VAR_KEYWORD}
    assert named - described_arguments(item) - described_arguments(pg) == set()
    if all(each.kind is not each.VAR_KEYWORD for each in parameters):
        assert described_arguments(item) <= named
