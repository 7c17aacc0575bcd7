"""Checked expressions. Names are resolved to keys, and every number is in base units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property

from mktdsl.diagnostics import Span


@dataclass(frozen=True, eq=False)
class Index:
    """A name bound by an index list or a function. `set` is its root set, or None if it holds numbers."""

    name: str
    set: str | None


@dataclass(frozen=True, eq=False)
class Expr:
    span: Span

    @cached_property
    def children(self) -> tuple[Expr, ...]:
        values = [getattr(self, part.name) for part in fields(self)]
        flat = [item for value in values for item in (value if isinstance(value, tuple) else (value,))]
        return tuple(item for item in flat if isinstance(item, Expr))

    @cached_property
    def free(self) -> frozenset[Index]:
        """The indices that the value depends on."""
        used = frozenset().union(*(child.free for child in self.children))
        bound = [index for child in self.children if isinstance(child, Domain) for index in child.indices]
        return used.difference(bound)


def walk(expr: Expr) -> Iterator[Expr]:
    pending, seen = [expr], set()
    while pending:
        item = pending.pop()
        if item not in seen:
            seen.add(item)
            yield item
            pending.extend(item.children)


# Sets and index lists


@dataclass(frozen=True, eq=False)
class Named(Expr):
    """The members of a declared set, as members of `root`: its own root, or a set with the same labels."""

    key: str
    root: str


@dataclass(frozen=True, eq=False)
class Interval(Expr):
    low: Expr
    high: Expr


@dataclass(frozen=True, eq=False)
class Listed(Expr):
    """Members or whole numbers, written out."""

    items: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Binder(Expr):
    index: Index
    over: Named | Interval | Listed


@dataclass(frozen=True, eq=False)
class Domain(Expr):
    """An index list. The conditions must all hold, and each guards those after it."""

    binders: tuple[Binder, ...] = ()
    conditions: tuple[Expr, ...] = ()

    @cached_property
    def indices(self) -> tuple[Index, ...]:
        return tuple(binder.index for binder in self.binders)


# Values


@dataclass(frozen=True, eq=False)
class Const(Expr):
    value: float | bool


@dataclass(frozen=True, eq=False)
class Label(Expr):
    """A member by its label. With `bound` it is only compared by order, and an instant need not be a member."""

    set: str
    text: str
    bound: bool = False


@dataclass(frozen=True, eq=False)
class IndexRef(Expr):
    index: Index

    @cached_property
    def free(self) -> frozenset[Index]:
        return frozenset([self.index])


@dataclass(frozen=True, eq=False)
class Ref(Expr):
    """A parameter, variable, expression or objective; for a constraint, its dual.

    With `outside`, the value is the one that holds without the data of that scenario level and those after it.
    With `scenario`, it is the solved value in that scenario.
    """

    key: str
    keys: tuple[Expr, ...] = ()
    arguments: tuple[Expr, ...] = ()
    outside: int | None = None
    scenario: str | None = None


@dataclass(frozen=True, eq=False)
class Defined(Expr):
    ref: Ref


@dataclass(frozen=True, eq=False)
class Equated(Expr):
    """The library's `_equated(x)`: whether the model's own constraints tie a variable in an equation or a sum.

    Users keep copies of the library's templates, so it must go on working. `template` is the one that asks.
    """

    key: str
    template: Span


@dataclass(frozen=True, eq=False)
class Shift(Expr):
    """A step along `set`. With `bound` it is only compared by order, and may lie beyond the set's ends."""

    set: str
    member: Expr
    steps: Expr
    bound: bool = False


@dataclass(frozen=True, eq=False)
class Convert(Expr):
    """A member as the member of `target` with the same label. None on either side stands for a number."""

    value: Expr
    source: str | None
    target: str | None


@dataclass(frozen=True, eq=False)
class OfSet(Expr):
    """`first` or `last` of a set; `position`, `duration` or a calendar field of a member of it."""

    function: str
    over: Named
    member: Expr | None = None
    timezone: str = "UTC"


@dataclass(frozen=True, eq=False)
class Add(Expr):
    terms: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Binary(Expr):
    """`*`, `/` or `^`."""

    operator: str
    left: Expr
    right: Expr


@dataclass(frozen=True, eq=False)
class Function(Expr):
    name: str
    arguments: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Compare(Expr):
    """`set` is the root set of both sides, or None for numbers and truth values."""

    operator: str
    left: Expr
    right: Expr
    set: str | None = None


@dataclass(frozen=True, eq=False)
class Logic(Expr):
    """`and` or `or`, left to right: an operand is evaluated only where the earlier ones leave it open."""

    operator: str
    operands: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Not(Expr):
    operand: Expr


@dataclass(frozen=True, eq=False)
class Within(Expr):
    """Whether `member` is in a domain of one index."""

    member: Expr
    domain: Domain


@dataclass(frozen=True, eq=False)
class If(Expr):
    condition: Expr
    then: Expr
    otherwise: Expr


@dataclass(frozen=True, eq=False)
class Aggregate(Expr):
    operator: str
    domain: Domain
    term: Expr


@dataclass(frozen=True, eq=False)
class Tabular(Expr):
    """`name(arguments, index list: columns)`: a function of a table, such as `interpolate` or `ptdf`."""

    name: str
    arguments: tuple[Expr, ...]
    domain: Domain
    columns: tuple[Expr, ...]
