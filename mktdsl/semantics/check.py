"""From a program to the checked model of each of its scenarios."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from mktdsl.diagnostics import AlreadyReported, Findings, MktError, ModelError, Note, error, listing, warning
from mktdsl.semantics import declarations, ir, sets, statements
from mktdsl.semantics.context import Context
from mktdsl.semantics.degree import check_degrees
from mktdsl.semantics.instances import Instances, Scope, scenario_chain
from mktdsl.semantics.model import BASE, CALLER_LEVEL, LOADED_LEVEL, CheckedModel, Rule
from mktdsl.semantics.names import Declared, Names
from mktdsl.semantics.program import Program
from mktdsl.semantics.symbols import Symbols
from mktdsl.semantics.unit_table import declares_units
from mktdsl.syntax import tree as t


class Checker:
    """`settings` are data statements that hold in every scenario, above its own."""

    def __init__(
        self,
        program: Program,
        findings: Findings,
        settings: Sequence[t.Statement] = (),
        loaded: Sequence[t.Statement] = (),
    ) -> None:
        self.program = program
        self._findings = findings
        self._callers = {LOADED_LEVEL: tuple(loaded), CALLER_LEVEL: tuple(settings)}
        # Further settings that hold in one scenario only.
        self.own_settings: dict[str, tuple[t.Statement, ...]] = {}
        self._symbols: dict[str, Symbols | None] = {}
        self._pending: list[str] = []
        self._dormant: set[str] | None = None

    def symbols(self, scenario: str, at: t.Node | None = None) -> Symbols:
        """Check a scenario. Mistakes go to the findings; AlreadyReported means that it has no usable form."""
        if scenario in self._pending:
            loop = " -> ".join([*self._pending[self._pending.index(scenario) :], scenario])
            hint = "a scenario holds all of the model's statements: put those that read another in a scenario"
            raise ModelError(
                error("cycle", f"scenarios read each other's results: {loop}", at.span if at else None, hint)
            )
        if scenario not in self._symbols:
            self._symbols[scenario] = None
            self._pending.append(scenario)
            try:
                with self._findings.collecting():
                    self._symbols[scenario] = self._check(scenario)
            except RecursionError:
                self._findings.add(error("too-deep", "definitions refer to each other in too long a chain"))
            finally:
                self._pending.pop()
        if (found := self._symbols[scenario]) is None:
            raise AlreadyReported
        return found

    def model(self, scenario: str) -> CheckedModel:
        return self.symbols(scenario).model

    def _names(self, scenario: str, findings: Findings) -> Names:
        instances = Instances(self.program, scenario_chain(self.program, scenario), findings)
        if not (instances.whole and self.program.whole):
            raise AlreadyReported
        return Names(instances, findings)

    def _declared_anywhere(self) -> set[str]:
        if self._dormant is None:
            self._dormant = set()
            for scenario in (BASE, *self.program.scenarios):
                with suppress(MktError, AlreadyReported):
                    declared = self._names(scenario, Findings()).declared
                    self._dormant.update(key.removeprefix("stdlib.") for key in declared)
                    inputs = (item.name for item in declared.values() if isinstance(item.node, t.Input))
                    self._dormant.update(f"input {name}" for name in inputs)
        return self._dormant

    def _check(self, scenario: str) -> Symbols:
        names = self._names(scenario, self._findings)
        symbols = Symbols(
            self.program, scenario, names, self._findings, self.symbols, self._declared_anywhere
        )
        for declared in list(names.declared.values()):
            with self._findings.collecting(), symbols.guarding(declared.key):
                _define(declared, Context(symbols, declared.scope))
        callers = [Scope(given, level) for level, given in self._callers.items()]
        callers.append(Scope(self.own_settings.get(scenario, ()), CALLER_LEVEL))
        settings = [(item, scope) for scope in callers for item in scope.statements]
        for statement, scope in [*names.statements(), *settings]:
            with self._findings.collecting():
                _apply(statement, Context(symbols, scope))
        order = {key: at for at, key in enumerate(names.declared)}
        model = symbols.model
        model.quantities = dict(sorted(model.quantities.items(), key=lambda item: order[item[0]]))
        model.reports = dict(sorted(model.reports.items(), key=lambda item: order[item[1]]))
        doubtful = self.program.doubtful
        model.broken |= {
            key for key, item in names.declared.items() if item.name.rpartition(".")[2] in doubtful
        }
        self._check_objectives(model)
        check_degrees(model, self._findings)
        self._warn_of_idle_terms(model)
        return symbols

    def _warn_of_idle_terms(self, model: CheckedModel) -> None:
        """A term that is added to a report which mirrors the library's objective, and not to the objective."""
        objective = model.objective()
        if objective is None or not all(rule.span.source.library for rule in objective.rules):
            return

        def read_by(rule: Rule) -> set[str]:
            return {part.key for part in ir.walk(rule.value) if isinstance(part, ir.Ref)} & model.solved

        parts = set().union(*map(read_by, objective.rules))
        for report in (model.quantities[key] for key in model.reports.values() if key not in parts):
            if not report.rules or not report.rules[0].span.source.library:
                continue
            first, *added = report.rules
            if not set() < read_by(first) <= parts:
                continue
            for rule in (rule for rule in added if not rule.span.source.library and read_by(rule)):
                message = f"`{report.name}` is only reported, so this term does not change the answer"
                names = listing(f"`{model.quantities[key].name}`" for key in sorted(read_by(first)))
                hint = f"add it to {names}, which both `{report.name}` and `{objective.name}` are made of"
                self._findings.add(warning("only-reported", message, rule.span, hint))

    def _check_objectives(self, model: CheckedModel) -> None:
        for second in (False, True):
            found = [item for item in model.having("objective") if item.second == second]
            for extra in found[1:]:
                hint = f"add to `{found[0].name}` with `+=`, or replace it with `override`"
                message = f"the model has two objectives, `{found[0].name}` and `{extra.name}`"
                self._findings.add(
                    error("two-objectives", message, extra.span, hint, [Note(found[0].span, "the first")])
                )


def _define(declared: Declared, context: Context) -> None:
    if context.symbols.is_set(declared):
        sets.define(declared, context)
    elif not context.symbols.is_alias(declared):
        declarations.define(declared, context)
        if isinstance(declared.node, t.Report):
            _report(declared, context)


def _report(declared: Declared, context: Context) -> None:
    """A private name is not shown, nor a library name that has given way to the model's own."""
    if not declared.name.startswith("_") and not declared.key.startswith("stdlib."):
        context.symbols.model.reports[declared.name.replace(".", "_")] = declared.key


def _report_names(statement: t.ReportNames, context: Context) -> None:
    for path in statement.paths:
        with context.symbols.findings.collecting():
            declared, _ = statements.target(path, context)
            quantity = None if context.symbols.is_set(declared) else context.symbols.quantity(declared)
            if quantity is None or quantity.role in ("constraint", "require", "check"):
                hint = (
                    f"for its shadow price, write `report name[...] = dual({path.text}[...]);`"
                    if quantity
                    else None
                )
                raise context.mistake(path, f"`{path.text}` has no value to report", hint)
            if quantity.arguments is not None or quantity.type.set is not None:
                raise context.mistake(path, f"`{path.text}` is not a number, so it cannot be reported")
            _report(declared, context)


def _apply(statement: t.Statement, context: Context) -> None:
    if declares_units(statement, context.symbols.names):
        return
    if isinstance(statement, t.Members):
        statements.member_statement(statement, context)
    elif isinstance(statement, t.Formula):
        for meant in _settings_meant(statement, context):
            statements.formula(meant, context)
    elif isinstance(statement, t.Addition):
        statements.addition(statement, context)
    elif isinstance(statement, t.Read):
        statements.read(statement, context)
    elif isinstance(statement, t.ReportNames):
        _report_names(statement, context)


def _settings_meant(statement: t.Formula, context: Context) -> list[t.Formula]:
    """In a scenario, and in `--set segment=30`, a template's input needs no prefix where only one template has it."""
    path = statement.path
    if not context.scope.level or context.scope.template or path.owner or context.declared(path.text):
        return [statement]
    scopes = [scope for scope in context.symbols.names.scopes if path.text in scope.inputs]
    scopes = [scope for scope in scopes if not any(other.reaches(scope) for other in scopes)]
    if len(scopes) > 1:
        hint = f"name one, as in `{scopes[0].title}.{path.text}`"
        raise context.mistake(path, f"several templates take `{path.text}`", hint)
    if not scopes:
        return [] if f"input {path.text}" in context.symbols.dormant() else [statement]
    qualified = t.Path(path.span, t.Name(path.span, scopes[0].title), path.name)
    return [t.Formula(statement.span, qualified, statement.indices, statement.arguments, statement.value)]
