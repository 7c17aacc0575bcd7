"""A scenario's equations as a paper's appendix: what is in force after `use`, `override` and `drop`."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from mktdsl.diagnostics import listing
from mktdsl.results.export.document import Document
from mktdsl.results.export.equations import write_section
from mktdsl.results.export.formulas import Formulas
from mktdsl.results.export.typesetting import symbol, word
from mktdsl.semantics import ir
from mktdsl.semantics.instances import Scope
from mktdsl.semantics.model import BASE, CheckedModel
from mktdsl.semantics.names import Declared
from mktdsl.semantics.symbols import Symbols
from mktdsl.syntax import tree as t

_TITLES = (
    "Sets",
    "Parameters",
    "Variables",
    "Objective",
    "Constraints",
    "Conditions on prices",
    "Definitions",
)
_SECTION_OF = {
    t.SetDeclaration: "Sets",
    t.Param: "Parameters",
    t.Var: "Variables",
    t.Objective: "Objective",
    t.Constraint: "Constraints",
    t.Require: "Conditions on prices",
}


def write_appendix(page: Document, symbols: Symbols, title: str, settings: Sequence[str] = ()) -> None:
    """Data and checks are left out, and so is any declaration that only they need."""
    model = symbols.model
    page.title(title + ("" if model.scenario == BASE else f", scenario {model.scenario}"))
    if settings:
        page.paragraph(
            f"These values replace those below: {listing((f'`{item}`' for item in settings), 100)}."
        )
    appendix = _Appendix(symbols)
    for heading, items in appendix.sections().items():
        write_section(page, heading, items)


def _needed(model: CheckedModel, keys: list[str]) -> set[str]:
    found: set[str] = set()
    while keys:
        if (key := keys.pop()) in found:
            continue
        found.add(key)
        if key in model.sets:
            definition = model.sets[key].definition
            exprs: list[ir.Expr] = [] if definition is None else [definition]
        else:
            quantity = model.quantities[key]
            exprs = list(quantity.expressions())
            keys += [quantity.type.set] if quantity.type.set else []
        for part in (part for expr in exprs for part in ir.walk(expr)):
            if isinstance(part, ir.Named) or (isinstance(part, ir.Ref) and not part.scenario):
                keys += [part.key] if part.key in model.sets or part.key in model.quantities else []
    return found


class _Appendix:
    def __init__(self, symbols: Symbols) -> None:
        self._symbols, self._names, model = symbols, symbols.names, symbols.model
        roles = ("var", "objective", "constraint", "require")
        problem = [key for key, quantity in model.quantities.items() if quantity.role in roles]
        self._core = _needed(model, list(problem))
        shown = _needed(model, [*problem, *model.reports.values()])
        self._shown = [item for key, item in self._names.declared.items() if key in shown]
        self._uses = Counter(item.name for item in self._shown)

    def sections(self) -> dict[str, list[tuple[t.Statement, Formulas]]]:
        found: dict[str, list[tuple[t.Statement, Formulas]]] = {title: [] for title in (*_TITLES, "Reports")}
        terms = self._terms()
        for item in self._shown:
            node, formulas = self._declaration(item)
            other = "Definitions" if item.key in self._core else "Reports"
            if isinstance(node, t.Expr) and node.value is None and not terms[item.key]:
                node = replace(node, value=t.Number(node.span, "0"))
            found[_SECTION_OF.get(type(node), other)] += [(node, formulas), *terms[item.key]]
        return found

    def _declaration(self, item: Declared) -> tuple[t.Declaration, Formulas]:
        node, formulas = item.node, self._formulas(item.scope)
        if isinstance(node, t.Declaration):
            return node, formulas
        # A template's input is a set or a parameter that equals its argument.
        value, context = self._symbols.argument(item)
        own = f"input {item.name}"
        outer = self._formulas(context.scope)
        formulas = replace(
            outer, declared=lambda name: self._symbol(item) if name == own else outer.declared(name)
        )
        kind = t.SetDeclaration if item.key in self._symbols.model.sets else t.Param
        path, doc = t.Path(node.span, None, t.Name(node.span, own)), f"Given to `{item.scope.title}`."
        return kind(node.span, path, None, node.type, value, doc=doc), formulas

    def _terms(self) -> dict[str, list[tuple[t.Statement, Formulas]]]:
        """What `+=` adds to each declaration, a scenario's formulas, and those that derive a parameter."""
        found: dict[str, list[tuple[t.Statement, Formulas]]] = defaultdict(list)
        for statement, scope in self._names.statements():
            if isinstance(statement, t.Formula) and scope.level:
                statement = replace(
                    statement, doc=f"{statement.doc} The scenario replaces values as follows:"
                )
            if isinstance(statement, t.Addition) or (
                isinstance(statement, t.Formula) and (scope.level or _is_rule(statement))
            ):
                path = statement.path
                owner = f"{self._names.key(path.owner.text, scope)}." if path.owner else ""
                if (target := self._names.find(owner + path.name.text, scope)) is not None:
                    found[target.key].append((statement, self._formulas(scope)))
        return found

    def _formulas(self, scope: Scope) -> Formulas:
        def declared(name: str) -> str | None:
            if name.startswith("."):
                owners = (self._names.find(key + name, scope) for key in self._symbols.model.sets)
                item = next((item for item in owners if item is not None), None)
                return None if item is None else symbol(item.name.rpartition(".")[2])
            item = self._names.find(name, scope)
            if item is not None and self._symbols.is_alias(item):
                value, context = self._symbols.argument(item)
                return self._formulas(context.scope)(value)
            return None if item is None else self._symbol(item)

        return Formulas(declared, self._unit_text)

    def _unit_text(self, name: t.Name) -> str:
        """The library's EUR is the model's currency."""
        return (
            str(self._symbols.units.parse(name.text, name.span))
            if "EUR" in name.text and name.span.source.library
            else name.text
        )

    def _symbol(self, item: Declared) -> str:
        """Names that several templates use are told apart by their template's."""
        latex = symbol(item.name, "mathit" if isinstance(item.node, t.Var) else "mathrm")
        shared = self._uses[item.name] > 1 and item.key != item.name
        return f"{latex}^{{{word(item.scope.title)}}}" if shared else latex


def _is_rule(formula: t.Formula) -> bool:
    """Whether a formula is an equation rather than data."""
    named = formula.indices is not None and any(isinstance(item, t.Within) for item in formula.indices.items)
    return (
        named
        or bool(formula.arguments)
        or any(isinstance(part, t.Dot | t.Index) for part in t.walk(formula.value))
    )
