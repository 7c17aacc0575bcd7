"""What an editor shows for a name."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from mktdsl.data.labelled import Members
from mktdsl.diagnostics import Span
from mktdsl.editor import library
from mktdsl.semantics.context import Context
from mktdsl.semantics.names import Declared
from mktdsl.semantics.program import Program
from mktdsl.syntax import tree as t

Kind = Literal[
    "set", "value", "attribute", "function", "label", "index", "template", "scenario", "unit", "word"
]


@dataclass(frozen=True)
class Entry:
    """`signature` is a line of .mkt, and `place` finds the definition."""

    name: str
    kind: Kind
    signature: str = ""
    doc: str = ""
    place: Callable[[], Span | None] = lambda: None


def words(names: Iterable[str]) -> Iterator[Entry]:
    return (Entry(name, "word") for name in names)


def of_template(template: t.Template, program: Program) -> Entry:
    signature = f"template {library.heading(template, program)}"
    return Entry(template.name.text, "template", signature, template.doc, lambda: template.name.span)


def of_scenario(scenario: t.Scenario) -> Entry:
    name = scenario.name
    return Entry(name.text, "scenario", f"scenario {name.text}", scenario.doc, lambda: name.span)


def of_input(item: t.Input) -> Entry:
    return Entry(
        item.name.text, "value", library.one_line(item), "A template's input.", lambda: item.name.span
    )


def of_label(members: Members, code: int) -> Entry:
    name = members.labels[code]
    return Entry(name, "label", f"{members.name} {name}", place=lambda: members.place(code))


def of_declared(name: str, declared: Declared, context: Context) -> Entry:
    node = declared.node
    if isinstance(node, t.Input):
        return of_input(node)
    type_ = _type(declared, node, context)
    parts = [library.keyword(node), library.indexed_name(node), type_ and f": {type_}", library.absence(node)]
    kind: Kind = "set" if isinstance(node, t.SetDeclaration) else "attribute" if declared.owner else "value"
    if isinstance(node, t.Param) and node.arguments and not declared.owner:
        kind = "function"
    return Entry(name, kind, " ".join(filter(None, parts)), node.doc, lambda: node.path.name.span)


def _type(declared: Declared, node: t.Declaration, context: Context) -> str:
    """The unit in the model's currency, worked out where the declaration states none."""
    quantity = context.symbols.model.quantities.get(declared.key)
    if quantity and quantity.shown_unit:
        return str(quantity.shown_unit)
    return node.type.text if node.type else ""
