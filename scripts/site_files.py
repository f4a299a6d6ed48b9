"""A MkDocs hook: the site has the repository's layout, so a link works in both."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
_LINK = re.compile(r'(?:\]\(|src=")([^)#"]+)')


def linked_from(page: Path) -> list[Path]:
    """The files that exist. MkDocs reports the others."""
    targets = (page.parent / link for link in _LINK.findall(page.read_text(encoding="utf-8")))
    return [target.resolve() for target in targets if target.is_file()]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    paths = [ROOT / "README.md", *(ROOT / "docs").glob("*.*")]
    for path in paths:  # which grow on the way
        if path.suffix == ".md":
            paths += (each for each in dict.fromkeys(linked_from(path)) if each not in paths)
    ours = (
        File(os.path.relpath(path, ROOT), str(ROOT), config.site_dir, config.use_directory_urls)
        for path in paths
    )
    return Files([*(file for file in files if file.src_dir != config.docs_dir), *ours])


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri.startswith("benchmarks/"):  # whose long tables would lead every search
        page.meta["search"] = {"exclude": True}
    return markdown
