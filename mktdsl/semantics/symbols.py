"""The sets and quantities of one scenario. Each is worked out when it is first asked for, so order is free."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TypeVar

from mktdsl.diagnostics import AlreadyReported, Findings, ModelError, error
from mktdsl.semantics import declarations, sets
from mktdsl.semantics.context import Context
from mktdsl.semantics.degree import RUNNING_TOTAL
from mktdsl.semantics.instances import Scope
from mktdsl.semantics.model import BASE, CheckedModel, Quantity, Set
from mktdsl.semantics.names import Declared, Names
from mktdsl.semantics.program import Program
from mktdsl.semantics.unit_table import UnitTable
from mktdsl.syntax import tree as t

T = TypeVar("T")


class Symbols:
    def __init__(
        self,
        program: Program,
        scenario: str,
        names: Names,
        findings: Findings,
        other: Callable[[str, t.Node], Symbols],
        dormant: Callable[[], set[str]],
    ) -> None:
        """`other` gives another scenario's symbols, and `dormant` the names that any scenario declares."""
        self.program = program
        self.names = names
        self.findings = findings
        self.other = other
        self.dormant = dormant
        self.units = UnitTable(names, findings)
        self.model = CheckedModel(scenario, self.units.known)
        # How often each part of the expression in hand has been checked.
        self.rechecks: dict[tuple[Scope, int], int] = {}
        self._pending: list[Declared] = []
        self._attributes: dict[tuple[str, Scope], dict[str, Declared]] = {}

    def set(self, declared: Declared) -> Set:
        return self._once(declared, self.model.sets, sets.declare)

    def quantity(self, declared: Declared) -> Quantity:
        return self._once(declared, self.model.quantities, declarations.declare)

    def _once(self, declared: Declared, table: dict[str, T], make: Callable[[Declared, Context], T]) -> T:
        if declared.key in table:
            return table[declared.key]
        if declared.key in self.model.broken:
            raise AlreadyReported
        if declared in self._pending:
            loop = " -> ".join(
                item.name for item in [*self._pending[self._pending.index(declared) :], declared]
            )
            message = f"`{declared.name}` is defined by itself: {loop}"
            hint = RUNNING_TOTAL if getattr(declared.node, "indices", None) else None
            raise ModelError(error("cycle", message, declared.span, hint))
        self._pending.append(declared)
        try:
            with self.findings.collecting():
                table[declared.key] = make(declared, Context(self, declared.scope))
                return table[declared.key]
        finally:
            self._pending.pop()
        self.model.broken.add(declared.key)
        raise AlreadyReported

    @contextmanager
    def guarding(self, key: str) -> Iterator[None]:
        """A mistake in a statement about `key` leaves it incomplete, so nothing more is said about its values."""
        try:
            yield
        except (ModelError, AlreadyReported):
            self.model.broken.add(key)
            raise

    def argument(self, declared: Declared) -> tuple[t.Node, Context]:
        """The value of a template's input, and where it was written."""
        given = declared.scope.given[declared.name]
        if (
            given.scope is None
            and isinstance(given.value, t.Name)
            and given.value.text in declared.scope.inputs
        ):
            # `template x(zone = zone)`: a default means the name outside, unless it is an earlier input.
            order = list(declared.scope.inputs)
            if order.index(given.value.text) >= order.index(declared.name):
                return given.value, Context(self, self.names.scopes[-1])
        return given.value, Context(self, given.scope or declared.scope)

    def is_set(self, declared: Declared) -> bool:
        node = declared.node
        if not isinstance(node, t.Input):
            return isinstance(node, t.SetDeclaration)
        if node.is_set or node.type is not None:
            return node.is_set
        value, context = self.argument(declared)
        if node.default is not None and node.default != t.Name(node.span, declared.name):
            value, context = node.default, Context(self, declared.scope)
            if isinstance(value, t.Name) and value.text in declared.scope.inputs:
                value, context = self.argument(declared)
        return sets.is_set_expression(value, context)

    def is_alias(self, declared: Declared) -> bool:
        """A scenario, or an untyped input whose argument is only a name or a label."""
        node = declared.node
        if not isinstance(node, t.Input) or node.is_set:
            return False
        if node.type is not None:
            return node.type.text == "scenario"
        named = isinstance(self.argument(declared)[0], t.Name | t.Text | t.Dot)
        return named and not isinstance(node.default, t.Number) and not self.is_set(declared)

    def is_scenario(self, name: str) -> bool:
        return name == BASE or name in self.program.scenarios

    def attributes(self, root: str, context: Context) -> dict[str, Declared]:
        """The attributes of a root set and of its parts, by the names that a scope knows them under."""
        if (root, context.scope) in self._attributes:
            return self._attributes[root, context.scope]
        found: dict[str, Declared] = {}
        for owner, word in self._attribute_names:
            declared = self.names.declared.get(owner)
            if declared is None or not self.is_set(declared) or declared in self._pending:
                continue
            if (owner in self.model.sets or owner not in self.model.broken) and self.set(
                declared
            ).root == root:
                attribute = context.declared(f"{owner}.{word}")
                if attribute is not None and (word not in found or owner == root):
                    found[word] = attribute
        if not any(item.key == owner for item in self._pending for owner, _ in self._attribute_names):
            self._attributes[root, context.scope] = found
        return found

    @cached_property
    def _attribute_names(self) -> list[tuple[str, str]]:
        found: dict[tuple[str, str], None] = {}
        for item in self.names.declared.values():
            if item.owner is not None and isinstance(item.node, t.Declaration):
                found[item.owner, item.name.rpartition(".")[2]] = found[
                    item.owner, item.node.path.name.text
                ] = None
        return list(found)

    @cached_property
    def stated_members(self) -> dict[str, list[t.Node]]:
        """For each set's key, what its member statements list."""
        found: dict[str, list[t.Node]] = {}
        for statement, scope in self.names.statements():
            if isinstance(statement, t.Members) and (key := self.names.key(statement.set.text, scope)):
                found.setdefault(key, []).extend(statement.members)
        return found
