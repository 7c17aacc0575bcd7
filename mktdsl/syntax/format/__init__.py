"""The one canonical layout of a .mkt text."""

from __future__ import annotations

from dataclasses import fields

from mktdsl.diagnostics import Findings, ModelError, Source, Span, error
from mktdsl.syntax import tree as t
from mktdsl.syntax.format.printer import render
from mktdsl.syntax.format.rules import Rules
from mktdsl.syntax.format.tables import rows_of
from mktdsl.syntax.format.words import Words, concrete_tree
from mktdsl.syntax.parser import parse


def format_source(source: Source) -> str:
    """Raises the source's syntax errors, and never returns a text that says something else."""
    findings = Findings()
    before = parse(source, findings)
    findings.raise_errors()
    try:
        tree = concrete_tree(source.text)
        text = render(Rules(Words(source.text, tree)).layout(tree))
    except RecursionError:
        raise _refusal(source, "its brackets are nested too deeply", "remove the needless ones") from None
    if text != source.text:
        after = parse(Source(source.name, text), findings)
        if findings.errors or _meaning(before.statements) != _meaning(after.statements):
            hint = "this is a fault in mktdsl; please report it with the file"
            raise _refusal(source, "the new layout would change its meaning", hint)
    return text


def _refusal(source: Source, cause: str, hint: str) -> ModelError:
    message = f"`{source.name}` is left as it is: {cause}"
    return ModelError(error("format-refused", message, Span(source, 0, 0), hint))


def _meaning(item: object) -> object:
    """What a tree says, with its tables cut into cells as the data layer cuts them."""
    if isinstance(item, t.Rows):
        return [row.cells for row in rows_of(item.span.text) if row.cells]
    if isinstance(item, t.Node):
        return type(item), [_meaning(getattr(item, part.name)) for part in fields(item) if part.compare]
    return [_meaning(part) for part in item] if isinstance(item, tuple) else item
