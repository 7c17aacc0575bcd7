"""The library as pages of Markdown, for the site."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from mktdsl.editor import library
from mktdsl.results.export.equations import template_markdown
from mktdsl.syntax import tree as t

_INTRODUCTION = """\
`use NAME;` brings one of these into a model, with those that it builds on. Each page is generated from the template's
source. Names that start with `_` are private and may change. Money is written as EUR and stands for the model's
currency. [Extending templates](../extending.md) shows how to add to them.\
"""


def template_pages() -> dict[str, str]:
    """Each page's text by its file's name."""
    templates = library.public_templates()
    rows = [(_link(template.name.text), library.summary(template.doc)) for template in templates]
    index = ["# Templates", _INTRODUCTION, _table(("Template", "What it does"), rows)]
    pages = {"index": index} | {template.name.text: list(_page(template)) for template in templates}
    return {f"{name}.md": "\n\n".join(parts) + "\n" for name, parts in pages.items()}


def _page(template: t.Template) -> Iterator[str]:
    *parents, _ = parts = library.with_private_parents(template)
    yield from (f"# {template.name.text}", _code(f"template {library.heading(template)}"), template.doc)
    if others := library.public_parents(template):
        yield f"It builds on {', '.join(map(_link, others))}."
    if inputs := [_input(item, template) for item in library.inputs_of(template)]:
        yield from ("## Inputs", _table(("Input", "Unit or set", "Default"), inputs))
    if declared := [_declaration(item) for item in library.public_declarations(template)]:
        yield from ("## Declarations", _table(("Kind", "Name", "Unit or set", "Meaning"), declared))
    if equations := template_markdown(template, parents, level=3).strip():
        yield from ("## Equations", equations)
    yield "## Source"
    yield from (_code(part.span.source.text, part.span.source.name) for part in reversed(parts))


def _input(item: t.Input, template: t.Template) -> tuple[str, ...]:
    default = f"`{library.one_line(item.default)}`" if item.default else "required"
    return f"`{item.name.text}`", library.input_kind(item, template), default


def _declaration(node: t.Declaration) -> tuple[str, ...]:
    absence = library.absence(node)
    note = f" (`{absence}`)" if 0 < len(absence) <= library.SHORT_DEFAULT else ""
    unit = f"`{node.type.text}`" if node.type else ""
    return library.keyword(node), f"`{library.indexed_name(node)}`", unit, node.doc + note


def _link(name: str) -> str:
    return f"[`{name}`]({name}.md)"


def _code(text: str, title: str = "") -> str:
    opening = f'```mkt title="{title}"' if title else "```mkt"
    return f"{opening}\n{text.rstrip()}\n```"


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    cells = ((" ".join(cell.split()).replace("|", r"\|") for cell in line) for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
