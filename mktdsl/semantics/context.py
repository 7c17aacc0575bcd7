"""Where an expression stands: its scope, and the indices in reach."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from mktdsl.diagnostics import ModelError, Span, error
from mktdsl.semantics import ir
from mktdsl.semantics.instances import Scope
from mktdsl.semantics.measure import Typed
from mktdsl.semantics.model import LITERAL, Type
from mktdsl.semantics.names import Declared
from mktdsl.semantics.units import Unit
from mktdsl.syntax import tree as t

if TYPE_CHECKING:
    from mktdsl.semantics.symbols import Symbols


@dataclass(frozen=True)
class Context:
    symbols: Symbols
    scope: Scope
    bound: Mapping[str, Typed] = field(default_factory=dict)
    # In a scenario's data: the parameter being replaced.
    replacing: str | None = None
    # The unit of what the expression is the value of, and whether that is a function with bare coefficients.
    declared_unit: Unit | None = None
    bare_coefficients: bool = False

    def at(self, node: t.Node) -> Span:
        return self.scope.place(node.span)

    def binding(self, name: str, value: Typed) -> Context:
        return replace(self, bound={**self.bound, name: value})

    def with_index(self, index: ir.Index, span: Span) -> Context:
        return self.binding(index.name, index_value(index, span))

    def declared(self, name: str) -> Declared | None:
        return self.symbols.names.find(name, self.scope)

    def unit(self, written: t.Name) -> Unit:
        return self.symbols.units.parse(written.text, self.at(written))

    def follow(self, node: t.Node) -> tuple[t.Node, Context]:
        """A template argument that only names something stands for that name, where it was written."""
        context = self
        while isinstance(node, t.Name) and node.text not in context.bound:
            found = context.declared(node.text)
            if found is None or not self.symbols.is_alias(found):
                break
            node, context = self.symbols.argument(found)
        return node, context

    def mistake(self, node: t.Node, message: str, hint: str | None = None) -> ModelError:
        return ModelError(error("type", message, self.at(node), hint))


def index_value(index: ir.Index, span: Span) -> Typed:
    return Typed(ir.IndexRef(span, index), Type("member", set=index.set) if index.set else LITERAL)
