"""The names that are known at a place in a text, however unfinished the rest of it is."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from mktdsl.compiler.dataset import Dataset
from mktdsl.data.labelled import Members
from mktdsl.data.reading import Inputs
from mktdsl.diagnostics import AlreadyReported, Findings, MktError, Source
from mktdsl.editor.lsp.workspace import Document
from mktdsl.semantics.check import Checker
from mktdsl.semantics.context import Context
from mktdsl.semantics.instances import Instances, input_list
from mktdsl.semantics.model import BASE
from mktdsl.semantics.program import Program
from mktdsl.semantics.symbols import Symbols
from mktdsl.syntax import tree as t
from mktdsl.syntax.splitter import split


def trial_scenario(template: t.Template, program: Program) -> str:
    """Adds a scenario that does nothing but use the template, and returns its name."""
    name = t.Name(template.name.span, f"use {template.name.text}")
    program.scenarios[name.text] = t.Scenario(name.span, name, None, (_plain_use(template, program),))
    return name.text


def _plain_use(template: t.Template, program: Program) -> t.Use:
    span = template.name.span
    needed = (item.name for item in input_list(template, program).values() if item.default is None)
    return t.Use(span, template.name, tuple(t.Setting(span, name, t.Number(span, "1")) for name in needed))


class Views:
    """A model with its unfinished statements left out and its open blocks closed."""

    def __init__(self, document: Document) -> None:
        source = document.source
        unclosed = sum(not piece.closed for piece in split(source.text))
        closed = Source(source.name, source.text + "\n}" * unclosed)
        self.program = program = replace(document, source=closed).session(open_files=False).program
        program.whole, program.doubtful = True, set()
        for name, template in program.templates.items():
            parents = tuple(call for call in template.parents if program.template(call.name.text))
            program.templates[name] = replace(template, parents=parents)
        for name, template in program.templates.items():
            program.templates[name] = replace(template, body=tuple(self._usable(template.body)))
        for name, scenario in program.scenarios.items():
            parent = (
                scenario.parent if scenario.parent and scenario.parent.text in program.scenarios else None
            )
            program.scenarios[name] = replace(
                scenario, parent=parent, body=tuple(self._usable(scenario.body))
            )
        program.statements = list(self._usable(tuple(program.statements)))
        self.scenarios = dict(program.scenarios)
        self._checker = Checker(program, Findings())
        self._labels: dict[tuple[str, str], Members] = {}

    def _usable(self, statements: tuple[t.Statement, ...]) -> Iterator[t.Statement]:
        for item in statements:
            if not isinstance(item, t.Use) or self._expands(item):
                yield item
            elif template := self.program.template(item.name.text):
                plain = replace(_plain_use(template, self.program), alias=item.alias)
                yield from [plain] if self._expands(plain) else []

    def _expands(self, use: t.Use) -> bool:
        return Instances(Program([use], self.program.templates), [], Findings()).whole

    def _symbols(self, scenario: str) -> Symbols | None:
        with suppress(AlreadyReported, MktError):
            return self._checker.symbols(scenario)
        return None

    def in_scenario(self, name: str) -> Context | None:
        symbols = self._symbols(name) or self._symbols(BASE)
        return Context(symbols, symbols.names.scopes[-1]) if symbols else None

    def in_template(self, name: str) -> Context | None:
        """As the model uses it, or else on its own."""
        template = self.program.template(name)
        if template is None:
            return None
        for scenario in (BASE, *self.scenarios, trial_scenario(template, self.program)):
            symbols = self._symbols(scenario)
            for scope in symbols.names.scopes if symbols else ():
                if symbols and scope.template is template:
                    return Context(symbols, scope)
        return None

    def labels(self, symbols: Symbols, root: str) -> Members:
        """From statements, tables and files. Of a time set only those stated: the rest would take every file."""
        model = symbols.model
        if (model.scenario, root) not in self._labels:
            found = _stated(symbols, root)
            if model.sets[root].kind != "time":
                with suppress(AlreadyReported, MktError):
                    found = Dataset(replace(model, broken=set()), Inputs(), Findings()).members(root)
            self._labels[model.scenario, root] = found
        return self._labels[model.scenario, root]


def _stated(symbols: Symbols, root: str) -> Members:
    nodes = [node for node in symbols.stated_members.get(root, []) if isinstance(node, t.Name | t.Text)]
    return Members(root, [node.text for node in nodes], lambda code: nodes[code].span)
