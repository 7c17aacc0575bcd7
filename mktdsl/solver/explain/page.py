"""What `mktdsl explain` gives, and what it is about."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from mktdsl.semantics.model import Quantity
from mktdsl.semantics.units import Unit
from mktdsl.solver.explain.lines import Line, indented, places, render
from mktdsl.solver.explain.words import Keys, Words, amount, in_unit, plain_name, unit_name


@dataclass(frozen=True)
class Subject:
    """An entry of a declaration; with `dual`, that of a constraint. `arguments` are a function's, in base units."""

    quantity: Quantity
    keys: Keys
    arguments: tuple[float, ...] = ()
    dual: bool = False

    def period(self, clock: str | None) -> int | None:
        pairs = zip(self.quantity.domain.indices, self.keys, strict=True)
        return next((code for index, code in pairs if clock and index.set == clock), None)


@dataclass
class Page:
    """The same account twice: as `lines` to read, and as `facts` for JSON."""

    lines: list[Line] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

    def section(self, heading: str, lines: list[Line]) -> None:
        if lines:
            self.lines += [Line(""), Line(heading), *indented(lines)]

    def text(self) -> str:
        return "\n".join(render(self.lines)) + "\n"

    def to_json(self) -> dict[str, Any]:
        return _without_infinities(self.facts)


def _without_infinities(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_infinities(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_infinities(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def full_name(words: Words, quantity: Quantity, keys: Keys) -> str:
    """With every label, as the command takes it."""
    labels = words.labels(quantity, keys)
    return plain_name(quantity) + (f"[{', '.join(labels)}]" if labels else "")


def opening(subject: Subject, words: Words, kind: str, value: float | None, unit: Unit | None) -> Page:
    """The name, its value in base units if it has one, its doc and where it is declared."""
    quantity = subject.quantity
    name = full_name(words, quantity, subject.keys)
    name = f"dual({name})" if subject.dual else name
    if subject.arguments:
        pairs = zip(subject.arguments, quantity.arguments or (), strict=True)
        name += f"({', '.join(amount(given, wanted.unit) for given, wanted in pairs)})"
    shown = ""
    fact: float | bool | str | None = None
    if value is not None and quantity.type.kind == "number":
        shown, fact = f" = {amount(value, unit)}", in_unit(value, unit)
    elif value is not None:
        shown = f" = {words.value(quantity, value)}"
        fact = bool(value) if quantity.type.kind == "truth" else words.value(quantity, value)
    doc = " ".join(quantity.doc.split())
    lines = [Line(name + shown, (quantity.span,)), *([Line(doc, depth=1)] if doc else [])]
    facts = {"name": name, "kind": kind, "value": fact, "unit": unit_name(unit)}
    return Page(lines, facts | {"doc": doc, "place": places([quantity.span])[0]})
