"""MkDocs hooks: a page for each template of the library, and a navigation that holds every page."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

from mktdsl.editor.pages import template_pages
from mktdsl.semantics.program import library_names, library_template


def on_files(files: Files, config: MkDocsConfig) -> Files:
    # `mkdocs serve` builds again in the same process when the library changes.
    library_names.cache_clear()
    library_template.cache_clear()
    for name, text in template_pages().items():
        files.append(File.generated(config, f"templates/{name}", content=text))
    pages = [file.src_uri for file in files.documentation_pages()]
    unplaced = sorted(pages, key=lambda page: (not page.endswith("index.md"), page))
    config.nav = list(_placed(config.nav, unplaced))
    config.nav += [{"More": unplaced}] if unplaced else []
    return files


def _placed(entries: list[Any], unplaced: list[str]) -> Iterator[Any]:
    """The entries with their folders spelt out, less those without a page. Their pages leave `unplaced`."""
    for entry in entries:
        if isinstance(entry, dict):
            for title, inner in entry.items():
                if pages := list(_placed(inner if isinstance(inner, list) else [inner], unplaced)):
                    yield {title: pages}
        else:
            for page in [page for page in unplaced if entry in (page, page.rpartition("/")[0] + "/")]:
                unplaced.remove(page)
                yield page
