"""The declarations of one scenario by name, after `override` and `drop`.

Every declaration has a key. It is the name itself, except for a template's inputs and private names
(`template.name`) and for a library name that has given way to the model's own (`stdlib.name`).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mktdsl.diagnostics import Findings, ModelError, Note, Span, error, suggest
from mktdsl.semantics.instances import Instances, Scope
from mktdsl.semantics.program import reserved_names
from mktdsl.syntax import tree as t
from mktdsl.syntax.splitter import STATEMENT_WORDS

RESERVED_WORDS = STATEMENT_WORDS | {
    "if",
    "then",
    "else",
    "and",
    "or",
    "not",
    "in",
    "where",
    "sum",
    "true",
    "false",
}
_GIVEN_WAY = "stdlib."
_MEMBERS_STAY = "a member of a set cannot be dropped: give it values that leave it without effect"


@dataclass(frozen=True, eq=False)
class Declared:
    key: str
    name: str
    node: t.Declaration | t.Input
    scope: Scope
    # For an attribute, the key of its set.
    owner: str | None = None

    @property
    def span(self) -> Span:
        return self.scope.place(
            self.node.name.span if isinstance(self.node, t.Input) else self.node.path.span
        )


def kind_of(node: t.Declaration | t.Input) -> str:
    if isinstance(node, t.Input):
        return "template argument"
    kinds = {t.SetDeclaration: "set", t.Param: "parameter", t.Var: "variable", t.Expr: "expression"}
    return kinds.get(type(node), type(node).__name__.lower())


class Names:
    def __init__(self, instances: Instances, findings: Findings) -> None:
        self.scopes = instances.scopes
        self.declared: dict[str, Declared] = {}
        self.dropped: dict[str, Span] = {}
        self._findings = findings
        self.dropped_templates = instances.dropped
        for scope in self.scopes:
            for name, item in scope.inputs.items():
                key = scope.names[name] = self._unique(f"{scope.title}.{name}")
                self.declared[key] = Declared(key, name, item, scope)
        # Sets come before attributes, whose keys hold their set's.
        for attributes in (False, True):
            for scope in self.scopes:
                self._enter(scope, attributes)

    def key(self, name: str, scope: Scope) -> str | None:
        """The key that `name` (or `setkey.attribute`) stands for in a scope, even if it was dropped."""
        if (own := _own(name, scope)) is not None:
            return own
        # In a template that is used with `as`, what its own `use ... as` declares has both prefixes.
        whole = scope.prefix + name
        inner = [used.prefix for used in scope.uses if len(used.prefix) > len(scope.prefix)]
        if scope.prefix and whole.startswith(tuple(inner)) and whole in self.declared:
            return whole
        options = (_GIVEN_WAY + name, name) if scope.library else (name, _GIVEN_WAY + name)
        return next((key for key in options if key in self.declared or key in self.dropped), None)

    def find(self, name: str, scope: Scope) -> Declared | None:
        return self.declared.get(self.key(name, scope) or "")

    def visible(self, scope: Scope) -> Iterator[str]:
        yield from scope.names
        yield from (key for key, item in self.declared.items() if key == item.name and key[0] != "_")

    def statements(self) -> Iterator[tuple[t.Statement, Scope]]:
        return ((statement, scope) for scope in self.scopes for statement in scope.statements)

    def _unique(self, key: str) -> str:
        while key in self.declared:
            key += "'"
        return key

    def _enter(self, scope: Scope, attributes: bool) -> None:
        drops = [path for item in scope.statements if isinstance(item, t.Drop) for path in item.paths]
        drops = [path for path in drops if bool(path.owner) == attributes]
        nodes = [item for item in scope.statements if isinstance(item, t.Declaration)]
        later = [path for path in drops if not self._drop(path, scope)]
        for node in sorted(nodes, key=lambda node: node.override):
            if bool(node.path.owner) == attributes:
                with self._findings.collecting():
                    self._override(node, scope) if node.override else self._declare(node, scope)
        for path in later:
            if not self._drop(path, scope) and path.text not in self.dropped_templates:
                used = [other.title for other in self.scopes if other.template]
                hint = suggest(path.text, [*self.visible(scope), *used], _MEMBERS_STAY)
                message = f"there is no declaration or used template `{path.text}` to drop"
                self._findings.add(error("unknown-name", message, scope.place(path.span), hint))

    def _written(self, path: t.Path, scope: Scope) -> tuple[str, str | None]:
        """A path as `key` takes it, and its set's key."""
        if path.owner is None:
            return path.text, None
        owner = self.key(path.owner.text, scope) or path.owner.text
        return f"{owner}.{path.name.text}", owner

    def _drop(self, path: t.Path, scope: Scope) -> bool:
        found = self.find(self._written(path, scope)[0], scope)
        if found is None or isinstance(found.node, t.Input):
            return self.key(self._written(path, scope)[0], scope) in self.dropped
        del self.declared[found.key]
        self.dropped[found.key] = scope.place(path.span)
        return True

    def _declare(self, node: t.Declaration, scope: Scope) -> None:
        written, owner = self._written(node.path, scope)
        word, span = node.path.name.text, scope.place(node.path.span)
        if word in RESERVED_WORDS and owner is None:
            raise ModelError(
                error("reserved-word", f"`{word}` is a word of the language", span, "choose another name")
            )
        if not word:
            key = self._unique(f"check.{len(self.declared)}")
            self.declared[key] = Declared(key, "check", node, scope)
            return
        prefix = "" if owner in scope.names.values() else scope.prefix
        name = key = f"{owner}.{prefix}{word}" if owner else prefix + word
        if written in scope.names:
            raise _twice(written, span, self.declared[scope.names[written]], scope)
        if word.startswith("_") and scope.template:
            key = scope.names[written] = self._unique(f"{scope.title}.{written}")
            name = written
        elif prefix:
            scope.names[written] = key
        key = self._make_room(key, scope, span)
        self.dropped.pop(key, None)
        self.declared[key] = Declared(key, name, node, scope, owner)

    def _make_room(self, key: str, scope: Scope, span: Span) -> str:
        earlier = self.declared.get(key)
        if earlier is None:
            return key
        aside = _GIVEN_WAY + key
        if earlier.scope.library == scope.library or key in reserved_names() or aside in self.declared:
            raise _twice(key, span, self.declared.get(aside, earlier) if scope.library else earlier, scope)
        if scope.library:
            return aside
        self.declared[aside] = replace(self.declared.pop(key), key=aside)
        return key

    def _override(self, node: t.Declaration, scope: Scope) -> None:
        written, span = self._written(node.path, scope)[0], scope.place(node.path.span)
        earlier = self.find(written, scope)
        if earlier is None:
            hint = suggest(written, self.visible(scope), "to add it, leave out `override`")
            raise ModelError(error("override", f"there is no `{node.path.text}` to override", span, hint))
        note = [Note(earlier.span, "declared here")]
        kinds = {kind_of(node), kind_of(earlier.node)}
        if len(kinds) > 1 and kinds != {"report", "expression"}:
            message = (
                f"`{earlier.name}` is a {kind_of(earlier.node)}, and a {kind_of(node)} cannot replace it"
            )
            raise ModelError(
                error("override", message.replace("a e", "an e").replace("a o", "an o"), span, None, note)
            )
        other = earlier.scope
        rivals = other is scope or (
            scope.template and other.level == scope.level and not scope.reaches(other)
        )
        if rivals and isinstance(earlier.node, t.Declaration) and earlier.node.override:
            hint = "use one of the two, or let one extend the other"
            raise ModelError(error("override", f"`{earlier.name}` is overridden twice", span, hint, note))
        self.declared[earlier.key] = replace(earlier, node=node, scope=scope)


def _own(name: str, scope: Scope) -> str | None:
    if name in scope.names:
        return scope.names[name]
    return next((key for parent in scope.parents if (key := _own(name, parent)) is not None), None)


def _twice(name: str, span: Span, earlier: Declared, scope: Scope) -> ModelError:
    hint = None if earlier.scope is scope else "choose another name, or write `override` to replace it"
    if earlier.scope.library and isinstance(earlier.node, t.SetDeclaration) and not scope.library:
        members = "1..24" if earlier.node.type and earlier.node.type.text == "time" else "A, B"
        hint = f"the library declares this set already; only its members are given, as in `{name} {members};`"
    if isinstance(earlier.node, t.Param) and scope.template is None and scope.level > earlier.scope.level:
        hint = f"to give it another value here, leave out `param`, as in `{name} = ...;`"
    first, second = earlier.span, span
    if scope.library and not earlier.scope.library:
        first, second = second, first
    return ModelError(
        error("declared-twice", f"`{name}` is declared twice", second, hint, [Note(first, "and here")])
    )
