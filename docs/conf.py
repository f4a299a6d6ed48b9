"""Sphinx's settings for the manual. Building the site runs the three tutorials."""

import dataclasses
import inspect
import re
from importlib import metadata
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util.inspect import stringify_signature

project = "polar-gym"
release = metadata.version(project)

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3  # the same anchors as on GitHub, so that a link works in both places

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_timeout = 600  # seconds for one cell, which may have to compile the decoder
nb_execution_raise_on_error = True
nb_output_stderr = "remove"  # it only says that the decoder is being compiled

default_role = "literal"  # docstrings put code in single backticks
autodoc_member_order = "bysource"
autodoc_mock_imports = ["torch", "stable_baselines3", "sb3_contrib"]
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_param = False  # or arguments that share a description would each repeat it
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False

_README = Path(__file__).parents[1] / "README.md"
_TABLE_ROW_LINK = re.compile(r"^\| \[[^]]+\]\(([^)]+)\)", re.MULTILINE)
_LISTED_ON_THE_HOME_PAGE = ("the-problem.md", "glossary.md")


def adapt_page(_: Sphinx, page: str, source: list[str]) -> None:
    """Add what the site needs to a page, whose own text is written to read well on GitHub."""
    text = source[0]
    if page == "index":
        readme = _README.read_text(encoding="utf-8").replace("(LICENSE)", "(path:../LICENSE)")
        text = re.sub(r'(?<=[("])docs/', "", readme) + text
    if Path(page).name == "README":  # its tables give the folder's table of contents
        pages = _TABLE_ROW_LINK.findall(text)
        listed = "\n".join(each for each in pages if each not in _LISTED_ON_THE_HOME_PAGE)
        text += f"\n```{{toctree}}\n:hidden:\n\n{listed}\n```\n"
    # A file in the source is offered for download, even if it is Markdown.
    source[0] = text.replace("](../../agents/", "](path:../../agents/")


def adapt_docstring(
    _: Sphinx, kind: str, name: str, item: object, options: object, lines: list[str]
) -> None:
    """Link the manual's pages that a docstring names, and mend what autodoc gets wrong."""
    if kind == "data":  # a constant has only the docstring of its type
        lines.clear()
    lines[:] = [re.sub(r"`?docs/([\w/-]+)\.md`?", r":doc:`/\1`", line) for line in lines]


def adapt_signature(
    _: Sphinx, kind: str, name: str, item: object, *details: object
) -> tuple[str, None] | None:
    """Show a class with the arguments of its `__init__`, or without any if it is only a result."""
    if kind != "class":
        return None
    if getattr(item.__init__, "__module__", "").startswith("polar_") and _is_made_by_users(item):
        _self, *arguments = inspect.signature(item.__init__).parameters.values()
        return stringify_signature(inspect.Signature(arguments), show_annotation=False), None
    return "", None


def _is_made_by_users(kind: type) -> bool:
    """Return False for a result, which is a dataclass whose docstring lists no arguments."""
    return not dataclasses.is_dataclass(kind) or "Args:" in kind.__doc__


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt_page)
    app.connect("autodoc-process-docstring", adapt_docstring)
    app.connect("autodoc-process-signature", adapt_signature)
