"""Attributes that a template of the library would give a set, if the model used it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from mktdsl.diagnostics import Findings
from mktdsl.semantics.model import CheckedModel, Read
from mktdsl.semantics.program import library_template
from mktdsl.semantics.unknown import declaring
from mktdsl.syntax import tree as t
from mktdsl.syntax.parser import parse


def unused_template(model: CheckedModel, read: Read, word: str) -> str | None:
    """None too where the model uses such a template somewhere, as in another scenario."""
    root = model.sets[model.sets[read.target].root]
    templates = declaring(f"{root.name}.{word}") if root.span.source.library else []
    if not templates:
        return None
    spans = [read.span, *(one.span for one in model.sets.values())]
    for one in model.quantities.values():
        spans += [one.span, *(other.span for other in one.reads), *(rule.span for rule in one.rules)]
        spans += [entry.span for entry in one.entries[-1:]]
    sources = {source for span in spans if not (source := span.outermost().source).library}
    used = {name for source in sources for name in _used(parse(source, Findings()).statements)}
    return templates[0] if used.isdisjoint(templates) else None


def _used(statements: Iterable[t.Statement]) -> Iterator[str]:
    for item in statements:
        if isinstance(item, t.Use):
            yield item.name.text
            template = library_template(item.name.text)
            yield from _used([template] if template else [])
        elif isinstance(item, t.Template):
            yield from _used([*item.parents, *item.body])
        elif isinstance(item, t.Scenario):
            yield from _used(item.body)
