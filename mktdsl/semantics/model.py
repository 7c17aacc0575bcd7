"""A checked model: one scenario with its templates expanded. It holds no data from files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from mktdsl.diagnostics import Span
from mktdsl.semantics import ir
from mktdsl.semantics.units import Unit

BASE = "base"
# Data of a higher level replaces that of a lower. The model's own is at 0, what it was loaded with in Python
# comes next, then each scenario of a chain, and last what a call gives with `--set`.
LOADED_LEVEL = 1
FIRST_SCENARIO_LEVEL = 2
CALLER_LEVEL = 1_000_000

Role = Literal["param", "var", "expr", "objective", "constraint", "require", "check"]


@dataclass(frozen=True)
class Type:
    """A number's `unit` is None where it is not checked.

    A `bare` number writes no unit and takes that of what it is added to or compared with.
    A `literal` one is bare, and in a product counts as a pure number.
    A `converted` one has a factor such as `70 %` worked into it, and is not read as a percentage again.
    A `derived` unit comes from a product, and is written nowhere. `adopted` is a bare number that took one in a sum.
    """

    kind: Literal["number", "truth", "member"]
    unit: Unit | None = None
    set: str | None = None
    bare: bool = False
    literal: bool = False
    converted: bool = False
    derived: bool = field(default=False, compare=False)
    adopted: Span | None = field(default=None, compare=False)

    @property
    def scale(self) -> float:
        return self.unit.scale if self.unit else 1.0


TRUTH = Type("truth")
LITERAL = Type("number", bare=True, literal=True)
RATIO = Type("number", bare=True, literal=True, converted=True)
BARE = Type("number", bare=True)
UNCHECKED = Type("number")


@dataclass(frozen=True)
class MemberList:
    """Labels, and ranges of whole numbers, that a statement puts in a set."""

    items: tuple[ir.Label | ir.Interval, ...]


@dataclass(eq=False)
class Set:
    """A root set has members of its own; any other is a part of its `root`."""

    key: str
    name: str
    root: str
    span: Span
    doc: str = ""
    kind: Literal["plain", "time", "open"] = "plain"
    # Declared with `=`: no other statement adds members.
    closed: bool = False
    # Its members are whole numbers or instants, as far as the model's text tells.
    counted: bool = False
    # The set that a part's members must be in, and the condition that picks them, if any.
    parent: str | None = None
    definition: ir.Domain | None = None
    sources: list[MemberList | Read] = field(default_factory=list)
    # For a time set: the stated length of every member.
    step: ir.Expr | None = None


@dataclass(frozen=True)
class Rule:
    """A formula for a parameter, or a term of an expression. Its domain has an index for each of the target's."""

    domain: ir.Domain
    value: ir.Expr
    span: Span
    level: int = 0
    arguments: tuple[ir.Index, ...] = ()


@dataclass(frozen=True)
class Position:
    """An item's place in a list that runs along a set."""

    at: int
    length: int
    list_span: Span


@dataclass(frozen=True)
class Entry:
    """One value written in a statement. A key is None where the value holds for all of that index."""

    keys: tuple[ir.Label | Position | None, ...]
    value: ir.Expr
    span: Span
    level: int = 0


@dataclass(frozen=True)
class Setting:
    value: Any
    span: Span
    unit: Unit | None = None


@dataclass(frozen=True, eq=False)
class Read:
    """A `read` or `table`. `file` is None for a table, whose rows are `origin`.

    Into a set, `attributes` maps column names to parameters; into a parameter, `pinned` fixes some indices.
    """

    target: str
    origin: Span
    span: Span
    level: int
    file: str | None = None
    folder: Path = Path()
    attributes: Mapping[str, str] = field(default_factory=dict)
    pinned: Mapping[int, ir.Label] = field(default_factory=dict)
    renames: Mapping[str, Setting] = field(default_factory=dict)
    options: Mapping[str, Setting] = field(default_factory=dict)
    # Into a set: the names that any scenario declares, which a column may be waiting for.
    dormant: frozenset[str] = frozenset()


@dataclass(eq=False)
class Quantity:
    """Anything declared that is not a set. An attribute's first index is its owner."""

    key: str
    name: str
    role: Role
    span: Span
    domain: ir.Domain
    type: Type
    doc: str = ""
    owner: str | None = None
    # The unit that results are shown in: the declared one, or else the one that the definition works out to.
    shown_unit: Unit | None = None
    # With no declared unit: that of its own value, such as GWh, where a bare number would not be in it.
    written_unit: Unit | None = None

    # A parameter's data; `rules` are also the terms of an expression or objective.
    arguments: tuple[Type, ...] | None = None
    optional: bool = False
    default: Rule | None = None
    rules: list[Rule] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    reads: list[Read] = field(default_factory=list)

    # A variable.
    lower: ir.Expr | None = None
    upper: ir.Expr | None = None
    integer: bool = False
    binary: bool = False

    # A constraint or requirement holds one comparison, or the two halves of `a <= b <= c`.
    # Each is `left operator right` as written; a `piecewise` stands alone on one side.
    comparisons: tuple[ir.Compare, ...] = ()
    lazy: bool = False

    # An objective.
    maximize: bool = False
    second: bool = False

    # A check: its condition, and its message as texts and values with their types.
    condition: ir.Expr | None = None
    message: tuple[str | tuple[ir.Expr, Type], ...] = ()
    fatal: bool = True

    def expressions(self) -> Iterator[ir.Expr]:
        """Everything that is evaluated for this declaration."""
        yield self.domain
        for rule in [*self.rules, *([self.default] if self.default else [])]:
            yield from (rule.domain, rule.value)
        yield from (entry.value for entry in self.entries)
        yield from (part for part in (self.lower, self.upper, self.condition) if part is not None)
        yield from self.comparisons
        yield from (part[0] for part in self.message if not isinstance(part, str))


@dataclass(eq=False)
class CheckedModel:
    scenario: str
    units: Mapping[str, Unit]
    sets: dict[str, Set] = field(default_factory=dict)
    quantities: dict[str, Quantity] = field(default_factory=dict)
    # The name of each report, and the quantity that it shows.
    reports: dict[str, str] = field(default_factory=dict)
    # For each other scenario that is read, the quantities read from it.
    needs: dict[str, set[str]] = field(default_factory=dict)
    # Declarations with a mistake that has been reported.
    broken: set[str] = field(default_factory=set)
    # The quantities whose value is known only once the model is solved.
    solved: set[str] = field(default_factory=set)

    def having(self, role: Role) -> list[Quantity]:
        return [quantity for quantity in self.quantities.values() if quantity.role == role]

    def objective(self, second: bool = False) -> Quantity | None:
        return next((found for found in self.having("objective") if found.second == second), None)

    def equates(self, question: ir.Equated) -> bool:
        """The constraints are followed through the model's own expressions."""

        def is_own(span: Span, asker: Span = question.template) -> bool:
            return not (
                span.source.library or (span.source is asker.source and asker.start <= span.start < asker.end)
            )

        own = [item for item in self.having("constraint") if is_own(item.span)]
        waiting: list[ir.Expr] = [
            row
            for constraint in own
            for row in constraint.comparisons
            if row.operator == "==" or any(isinstance(part, ir.Aggregate) for part in ir.walk(row))
        ]
        seen: set[str] = set()
        while waiting:
            for part in ir.walk(waiting.pop()):
                if isinstance(part, ir.Ref) and not part.scenario and part.key not in seen:
                    seen.add(part.key)
                    waiting += [rule.value for rule in self.quantities[part.key].rules if is_own(rule.span)]
        return question.key in seen

    def expressions(self) -> Iterator[ir.Expr]:
        for declared in self.sets.values():
            yield from (part for part in (declared.definition, declared.step) if part is not None)
        for quantity in self.quantities.values():
            yield from quantity.expressions()
