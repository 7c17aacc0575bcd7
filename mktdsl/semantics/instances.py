"""Which templates a scenario uses, and with which arguments."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from mktdsl.diagnostics import Findings, ModelError, Note, Span, UsageError, error, listing, suggest
from mktdsl.semantics.model import BASE, FIRST_SCENARIO_LEVEL
from mktdsl.semantics.program import Program, library_names
from mktdsl.syntax import tree as t

MOST_TEMPLATE_DEPTH = 32
MOST_INSTANCES = 2000


@dataclass(frozen=True)
class Given:
    """A template's argument, with the scope that it was written in. `scope` is None for a default."""

    value: t.Node
    scope: Scope | None


@dataclass(eq=False)
class Scope:
    """One use of a template; or, with no template, the model or one of its scenarios."""

    statements: tuple[t.Statement, ...]
    level: int
    template: t.Template | None = None
    prefix: str = ""
    via: Span | None = None
    inputs: dict[str, t.Input] = field(default_factory=dict)
    given: dict[str, Given] = field(default_factory=dict)
    uses: list[Scope] = field(default_factory=list)
    # The scopes whose private and prefixed names this one sees.
    parents: list[Scope] = field(default_factory=list)
    # Its own inputs, and its private and prefixed declarations: the name as written, and the key.
    names: dict[str, str] = field(default_factory=dict)

    @property
    def library(self) -> bool:
        return self.template is not None and self.template.span.source.library

    @property
    def written_for_maximum(self) -> bool:
        """The library is, and so is a copy of one of its templates that still builds on a `maximize`."""
        if self.library or self.template is None or self.template.name.text not in library_names():
            return self.library
        statements = (item for scope in (self, *self._used()) for item in scope.statements)
        return any(isinstance(item, t.Objective) and item.maximize and not item.second for item in statements)

    @property
    def title(self) -> str:
        name = self.template.name.text if self.template else ""
        return self.prefix.removesuffix("_") or name

    def place(self, span: Span) -> Span:
        return span if self.via is None else replace(span, via=self.via)

    def reaches(self, other: Scope) -> bool:
        return other in self._used()

    def _used(self) -> set[Scope]:
        waiting, seen = [self], set[Scope]()
        while waiting:
            fresh = set(waiting.pop().uses) - seen
            seen |= fresh
            waiting += fresh
        return seen


def scenario_chain(program: Program, name: str) -> list[t.Scenario]:
    """The scenarios that make up `name`, the one nearest the model first."""
    if name not in program.scenarios:
        if name == BASE:
            return []
        known = f"its scenarios are {listing(program.scenarios, 20)}" if program.scenarios else "it has none"
        message = f"the model has no scenario `{name}`"
        raise UsageError(error("unknown-scenario", message, hint=suggest(name, program.scenarios, known)))
    chain = [program.scenarios[name]]
    while (parent := chain[0].parent) and (parent.text != BASE or BASE in program.scenarios):
        if parent.text not in program.scenarios:
            hint = suggest(parent.text, program.scenarios)
            raise ModelError(
                error("unknown-scenario", f"there is no scenario `{parent.text}`", parent.span, hint)
            )
        if any(link.name.text == parent.text for link in chain):
            raise ModelError(error("cycle", f"scenario `{parent.text}` extends itself", parent.span))
        chain.insert(0, program.scenarios[parent.text])
    return chain


def input_list(
    template: t.Template, program: Program, depth: int = 0, done: dict[str, dict[str, t.Input]] | None = None
) -> dict[str, t.Input]:
    """A template's own inputs, then those of its parents that the `extends` clause leaves open."""
    done = {} if done is None else done
    if template.name.text in done:
        return done[template.name.text]
    inputs = done[template.name.text] = {item.name.text: item for item in template.inputs}
    for call in template.parents:
        parent = program.template(call.name.text)
        if parent is not None and parent is not template and depth < MOST_TEMPLATE_DEPTH:
            inherited = input_list(parent, program, depth + 1, done)
            fixed = {item.name.text if item.name else name for item, name in _paired(call, list(inherited))}
            inputs |= {name: item for name, item in inherited.items() if name not in fixed | inputs.keys()}
    return inputs


def _paired(call: t.Use, names: list[str]) -> list[tuple[t.Setting, str]]:
    return [(item, names[at] if at < len(names) else "") for at, item in enumerate(call.arguments)]


class Instances:
    """`scopes` holds every template in use, each after those it uses, and then the model and its scenarios."""

    def __init__(self, program: Program, chain: list[t.Scenario], findings: Findings) -> None:
        self._program = program
        self._findings = findings
        self._made: dict[tuple[str, str], Scope] = {}
        self._order: list[Scope] = []
        self._settled_at: dict[Scope, int] = {}
        self.dropped: set[str] = set()
        self.whole = True
        self.roots = [Scope(tuple(program.statements), 0)]
        self.roots += [Scope(item.body, level) for level, item in enumerate(chain, FIRST_SCENARIO_LEVEL)]
        # The latest scenario goes first, so that its arguments are the ones that hold.
        blocked: set[str] = set()
        for root in reversed(self.roots):
            own = _drops(root.statements)
            again = (
                {use.name.text for use in root.statements if isinstance(use, t.Use)} if root.level else set()
            )
            self._expand(root, root.level, frozenset(blocked | (own - again)), ())
            blocked |= own
        self.scopes = [*self._ordered(), *self.roots]

    def _ordered(self) -> list[Scope]:
        found: dict[Scope, None] = {}

        def visit(scope: Scope) -> None:
            for used in scope.uses:
                if used not in found:
                    used.level = min(used.level, scope.level)
                    visit(used)
                    found[used] = None

        for root in self.roots:
            visit(root)
        return list(found)

    def _expand(self, scope: Scope, level: int, blocked: frozenset[str], stack: tuple[str, ...]) -> None:
        parents = scope.template.parents if scope.template else ()
        for call in (*parents, *(item for item in scope.statements if isinstance(item, t.Use))):
            names = {call.name.text, call.alias.text if call.alias else call.name.text}
            if names & blocked:
                self.dropped |= names
                continue
            try:
                extends = any(call is parent for parent in parents)
                used = self._use(call, scope, extends, level, blocked, stack)
            except ModelError as failure:
                self._findings.add(*failure.diagnostics)
                self.whole = False
                continue
            scope.uses.append(used)
            if extends or (scope.prefix and used.prefix == scope.prefix):
                scope.parents.append(used)

    def _use(
        self,
        call: t.Use,
        caller: Scope,
        extends: bool,
        level: int,
        blocked: frozenset[str],
        stack: tuple[str, ...],
    ) -> Scope:
        name, span = call.name.text, caller.place(call.span)
        template = self._find(call, caller, stack)
        inputs = input_list(template, self._program)
        prefix = caller.prefix if inputs or call.alias else ""
        prefix += f"{call.alias.text}_" if call.alias else ""
        given = _bind(call, inputs, caller, extends)
        if earlier := self._made.get((name, prefix)):
            if self._settled_at[earlier] == level and _meaning(earlier.given) != _meaning(given):
                hint = f"give each its own name, as in `use {name}(...) as other;`"
                note = [Note(earlier.via, "first used here")] if earlier.via else []
                raise ModelError(
                    error("used-twice", f"`{name}` is used with different arguments", span, hint, note)
                )
            return earlier
        scope = Scope(template.body, level, template, prefix, span, inputs, given)
        self._made[name, prefix] = scope
        self._settled_at[scope] = level
        self._expand(scope, level, blocked | _drops(template.body), (*stack, name))
        return scope

    def _find(self, call: t.Use, caller: Scope, stack: tuple[str, ...]) -> t.Template:
        name, span = call.name.text, caller.place(call.name.span)
        template = self._program.template(name)
        if template is None:
            known = [*self._program.templates, *(word for word in library_names() if word[0] != "_")]
            hint = suggest(
                name, known, 'see `mktdsl templates`, or bring in your own with `import "file.mkt";`'
            )
            raise ModelError(error("unknown-template", f"there is no template `{name}`", span, hint))
        if name in stack:
            raise ModelError(
                error("cycle", f"template `{name}` uses itself: {' -> '.join([*stack, name])}", span)
            )
        if len(stack) >= MOST_TEMPLATE_DEPTH or len(self._made) >= MOST_INSTANCES:
            message = (
                f"templates are nested over {MOST_TEMPLATE_DEPTH} deep, or used over {MOST_INSTANCES} times"
            )
            raise ModelError(error("too-deep", message, span))
        return template


def _drops(statements: tuple[t.Statement, ...]) -> set[str]:
    return {path.text for item in statements if isinstance(item, t.Drop) for path in item.paths}


def _bind(call: t.Use, inputs: dict[str, t.Input], caller: Scope, extends: bool) -> dict[str, Given]:
    given: dict[str, Given] = {}
    title = call.name.text
    takes = f"`{title}` takes {listing(f'`{name}`' for name in inputs) or 'no arguments'}"
    for item, by_position in _paired(call, list(inputs)):
        name = item.name.text if item.name else by_position
        if name not in inputs or name in given:
            cause = f"`{name}` is given twice" if name in given else f"`{title}` has no such argument"
            hint = None if name in given else suggest(name, inputs, takes)
            raise ModelError(error("template-argument", cause, caller.place(item.span), hint))
        given[name] = Given(item.value, caller)
    for name, wanted in inputs.items():
        if name in given:
            continue
        if extends and name in caller.inputs:
            given[name] = Given(t.Name(call.span, name), caller)
        elif wanted.default is not None:
            given[name] = Given(wanted.default, None)
        else:
            message = f"`{title}` needs a value for `{name}`"
            raise ModelError(error("template-argument", message, caller.place(call.span), takes))
    return given


def _meaning(given: dict[str, Given]) -> dict[str, t.Node]:
    """The arguments as the user wrote them, followed through templates that only pass them on."""
    found = {}
    for name, item in given.items():
        while isinstance(item.value, t.Name) and item.scope and item.value.text in item.scope.given:
            item = item.scope.given[item.value.text]
        found[name] = item.value
    return found
