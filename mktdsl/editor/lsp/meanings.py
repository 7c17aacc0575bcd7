"""What a reference such as `l.from` or `base.flow` stands for, in a statement that may not parse."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from mktdsl.diagnostics import AlreadyReported, MktError
from mktdsl.editor.lsp import entries
from mktdsl.editor.lsp.cursor import Cursor, is_name
from mktdsl.editor.lsp.entries import Entry
from mktdsl.editor.lsp.views import Views
from mktdsl.semantics.context import Context
from mktdsl.semantics.model import Quantity
from mktdsl.semantics.names import Declared
from mktdsl.syntax import tree as t


@dataclass(frozen=True)
class Meaning:
    """`set` is the root set that it is, or that its value is in; `free` are the root sets of its indices.

    A scenario has only a `context`, where the names after its dot are found.
    """

    context: Context
    set: str | None = None
    free: tuple[str | None, ...] = ()
    is_set: bool = False
    is_scenario: bool = False


class Meanings:
    def __init__(self, views: Views, context: Context, cursor: Cursor) -> None:
        self.views, self.context, self._cursor = views, context, cursor

    def of(self, chain: list[str]) -> Meaning | None:
        found = self._first(chain[0]) if chain else None
        for name in chain[1:]:
            found = found and self.after_dot(found, name)
        return found

    def _first(self, name: str) -> Meaning | None:
        if root := self.bound_set(name):
            return Meaning(self.context, root)
        declared = self.context.declared(name)
        if declared is None and self.context.symbols.is_scenario(name):
            return Meaning(self.views.in_scenario(name) or self.context, is_scenario=True)
        if declared is not None:
            return self._declared(declared, self.context)
        roots = (root for root in self.roots() if name in self.views.labels(self.context.symbols, root).codes)
        return next((Meaning(self.context, root) for root in roots), None)

    def after_dot(self, owner: Meaning, name: str) -> Meaning | None:
        declared = owner.context.declared(name) if owner.is_scenario else self._attributes(owner).get(name)
        return self._declared(declared, owner.context) if declared else None

    def _declared(self, declared: Declared, context: Context) -> Meaning | None:
        model, node = context.symbols.model, declared.node
        if declared.key in model.sets:
            return Meaning(context, model.sets[declared.key].root, is_set=True)
        if isinstance(node, t.Input) and node.type and node.type.text == "scenario":
            return Meaning(context, is_scenario=True)
        quantity: Quantity | None = model.quantities.get(declared.key)
        if quantity is None:
            return None
        return Meaning(context, quantity.type.set, tuple(index.set for index in quantity.domain.indices))

    def bound_set(self, name: str) -> str | None:
        """The root set that an index of the statement runs over."""
        at = self._cursor.binders().get(name)
        declared = None if at is None else self.context.declared(self._cursor.words[at + 2])
        found = declared and self.context.symbols.model.sets.get(declared.key)
        return found.root if found else None

    def index_set(self, chain: list[str], position: int) -> str | None:
        """The set of an index in the brackets after a reference. A member before the dot is the first index."""
        found = self.of(chain)
        if found is None:
            return None
        owner = self.of(chain[:-1])
        skipped = owner is not None and not owner.is_scenario and not owner.is_set
        free = found.free[skipped:]
        return free[position] if position < len(free) else None

    def roots(self) -> list[str]:
        return [key for key, found in self.context.symbols.model.sets.items() if found.root == key]

    def _attributes(self, owner: Meaning) -> dict[str, Declared]:
        with suppress(AlreadyReported, MktError):
            return owner.context.symbols.attributes(owner.set, owner.context) if owner.set else {}
        return {}

    # Entries

    def members_of(self, owner: Meaning | None) -> Iterator[Entry]:
        """What may follow a dot."""
        if owner is not None and owner.is_scenario:
            yield from self.declared(owner.context)
        elif owner is not None:
            for name, declared in self._attributes(owner).items():
                yield entries.of_declared(name, declared, owner.context)

    def declared(self, context: Context | None = None) -> Iterator[Entry]:
        context = context or self.context
        scopes, names = [context.scope], list(context.symbols.names.visible(context.scope))
        while scopes:
            names += scopes[-1].names
            scopes += scopes.pop().parents
        names += [key for key in context.symbols.names.declared if key.startswith("_")]
        for name in dict.fromkeys(filter(is_name, names)):
            if declared := context.declared(name):
                yield entries.of_declared(name, declared, context)

    def labels(self, root: str | None, context: Context | None = None) -> Iterator[Entry]:
        if root is not None:
            members = self.views.labels((context or self.context).symbols, root)
            yield from (entries.of_label(members, code) for code in range(len(members)))
