"""The library as text for a terminal."""

from __future__ import annotations

import shutil
import textwrap

from mktdsl.editor import library
from mktdsl.syntax import tree as t

_MOST_NAME_WIDTH = 44


def overview() -> str:
    rows = [(template.name.text, library.summary(template.doc)) for template in library.public_templates()]
    return "\n".join([*_columns(rows), "", "`mktdsl templates NAME` shows one, and `--copy` copies it out."])


def description(template: t.Template) -> str:
    lines = [f"template {library.heading(template)}", "", textwrap.indent(template.doc, "  ")]
    if parents := library.public_parents(template):
        lines += ["", f"  It builds on {', '.join(parents)}."]
    for title, rows in _sections(template).items():
        lines += ["", title, *_columns(rows, "  ")] if rows else []
    for part in reversed(library.with_private_parents(template)):
        lines += ["", f"# {part.span.source.name}", part.span.source.text.rstrip()]
    return "\n".join(lines)


def _sections(template: t.Template) -> dict[str, list[tuple[str, str]]]:
    declared = list(library.public_declarations(template))
    data = [item for item in declared if isinstance(item, t.Param) and item.value is None]
    return {
        "Inputs": [_input(item, template) for item in library.inputs_of(template)],
        "Data": [_declaration(item) for item in data],
        "Variables": [_declaration(item) for item in declared if isinstance(item, t.Var)],
        "Expressions, which `+=` adds to": [
            _declaration(item) for item in declared if isinstance(item, t.Expr)
        ],
        "Reports": [_declaration(item) for item in declared if isinstance(item, t.Report)],
    }


def _input(item: t.Input, template: t.Template) -> tuple[str, str]:
    kind = library.input_kind(item, template)
    default = f"default {library.one_line(item.default)}" if item.default else "required"
    return f"{item.name.text} : {kind}" if kind else item.name.text, default


def _declaration(node: t.Declaration) -> tuple[str, str]:
    absence = library.absence(node)
    note = f" ({absence})" if 0 < len(absence) <= library.SHORT_DEFAULT else ""
    return library.indexed_name(node) + (f" : {node.type.text}" if node.type else ""), node.doc + note


def _columns(rows: list[tuple[str, str]], margin: str = "") -> list[str]:
    width = min(max(len(name) for name, _ in rows), _MOST_NAME_WIDTH) + 2
    room = max(shutil.get_terminal_size((120, 24)).columns - width - len(margin), 30)
    lines = []
    for name, text in rows:
        wrapped = [""] * (len(name) + 2 > width) + textwrap.wrap(text, room) or [""]
        lines += [f"{margin}{'' if at else name:{width}}{line}".rstrip() for at, line in enumerate(wrapped)]
    return lines
