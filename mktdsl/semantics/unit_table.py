"""A model's units: the built-in ones, its own, and its currency."""

from __future__ import annotations

import re

from mktdsl.diagnostics import Findings, ModelError, Note, Span, error
from mktdsl.semantics.names import Names
from mktdsl.semantics.units import BUILT_IN, Unit, base_unit, parse_unit
from mktdsl.syntax import tree as t


def declares_units(statement: t.Statement, names: Names) -> bool:
    """`unit barrel;` and `currency NOK;` are told from a set's members by there being no such set."""
    if isinstance(statement, t.Members) and statement.set.text in ("unit", "currency"):
        plain = not statement.attributes and all(isinstance(item, t.Name) for item in statement.members)
        return plain and not any(
            item.node.path.text == statement.set.text
            for item in names.declared.values()
            if isinstance(item.node, t.SetDeclaration)
        )
    return isinstance(statement, t.UnitDefinition)


class UnitTable:
    def __init__(self, names: Names, findings: Findings) -> None:
        self.known = dict(BUILT_IN)
        self._currency: t.Name | None = None
        self._definitions: dict[str, t.UnitDefinition] = {}
        statements = [statement for statement, _ in names.statements() if declares_units(statement, names)]
        for statement in statements:
            with findings.collecting():
                self._declare(statement)
        for name in list(self._definitions):
            with findings.collecting():
                self._define(name)

    def parse(self, text: str, span: Span) -> Unit:
        """The library writes money as EUR, which stands for the model's currency."""
        if self._currency is not None and span.source.library:
            text = text.replace("EUR", self._currency.text)
        return parse_unit(text, span, self.known)

    def _declare(self, statement: t.Statement) -> None:
        if isinstance(statement, t.UnitDefinition):
            earlier = self._definitions.setdefault(statement.name.text, statement)
            if earlier != statement:
                raise _twice(f"the unit `{statement.name.text}`", statement.name.span, earlier.span)
        elif isinstance(statement, t.Members):
            for word in (item for item in statement.members if isinstance(item, t.Name)):
                unit = self.known.setdefault(word.text, base_unit(word.text))
                if statement.set.text == "currency":
                    self._set_currency(word, unit)

    def _set_currency(self, word: t.Name, unit: Unit) -> None:
        if self._currency is not None and self._currency != word:
            raise _twice("the currency", word.span, self._currency.span)
        self._currency = word
        self.known.setdefault("k" + word.text, Unit(unit.dimension, unit.scale * 1e3))
        self.known.setdefault("M" + word.text, Unit(unit.dimension, unit.scale * 1e6))

    def _define(self, name: str) -> None:
        statement = self._definitions.pop(name, None)
        if statement is None or statement.value.unit is None:
            return
        written = statement.value.unit
        for word in re.findall(r"\w+", written.text):
            self._define(word)
        unit = parse_unit(written.text, written.span, self.known)
        if not 1e-30 < statement.value.value * unit.scale < 1e30:
            raise ModelError(
                error("units", "a unit's size lies between 1e-30 and 1e30", statement.value.span)
            )
        self.known[name] = Unit(unit.dimension, unit.scale * statement.value.value)


def _twice(what: str, span: Span, earlier: Span) -> ModelError:
    return ModelError(
        error("declared-twice", f"{what} is declared twice", span, notes=[Note(earlier, "and here")])
    )
