"""The syntax tree. Nodes are immutable, and equal when they say the same, wherever they stand."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, fields

from mktdsl.diagnostics import Source, Span


@dataclass(frozen=True)
class Node:
    span: Span = field(compare=False, repr=False)


def walk(node: object) -> Iterator[Node]:
    """A node and everything below it."""
    pending = [node]
    while pending:
        item = pending.pop()
        if isinstance(item, tuple):
            pending.extend(reversed(item))
        elif isinstance(item, Node):
            yield item
            pending.extend(getattr(item, part.name) for part in reversed(fields(item)))


# Expressions


@dataclass(frozen=True)
class Name(Node):
    """A name, a unit or a type, as written."""

    text: str


@dataclass(frozen=True)
class Number(Node):
    text: str
    unit: Name | None = None

    @property
    def value(self) -> float:
        return float(self.text)


@dataclass(frozen=True)
class Text(Node):
    text: str


@dataclass(frozen=True)
class Dot(Node):
    owner: Node
    name: Name


@dataclass(frozen=True)
class Items(Node):
    """Expressions between commas with one `where` at the end: an index list, or a call's arguments."""

    items: tuple[Node, ...]
    where: Node | None = None


@dataclass(frozen=True)
class Index(Node):
    target: Node
    keys: tuple[Node, ...]


@dataclass(frozen=True)
class Call(Node):
    """`f(a, b)`, or with columns, `piecewise(x, k in points: x_k, y_k)`."""

    target: Node
    arguments: Items
    columns: tuple[Node, ...] | None = None


@dataclass(frozen=True)
class Chain(Node):
    """Operands joined by operators of one strength; `operators` is one shorter than `operands`."""

    operands: tuple[Node, ...]
    operators: tuple[str, ...]


class Sum(Chain):
    pass


class Product(Chain):
    pass


class Comparison(Chain):
    pass


class Logic(Chain):
    pass


@dataclass(frozen=True)
class Power(Node):
    base: Node
    exponent: Node


@dataclass(frozen=True)
class Negative(Node):
    operand: Node


@dataclass(frozen=True)
class Not(Node):
    operand: Node


@dataclass(frozen=True)
class Within(Node):
    member: Node
    collection: Node


@dataclass(frozen=True)
class Range(Node):
    low: Node
    high: Node


@dataclass(frozen=True)
class Conditional(Node):
    condition: Node
    then: Node
    otherwise: Node


@dataclass(frozen=True)
class Aggregate(Node):
    operator: str
    indices: Items
    term: Node | None


@dataclass(frozen=True)
class List(Node):
    items: tuple[Node, ...]


@dataclass(frozen=True)
class Braces(Node):
    """`{a, b}` or `{l in line where ...}`."""

    content: Items


@dataclass(frozen=True)
class Map(Node):
    entries: tuple[tuple[Node, Node], ...]


# Statements


@dataclass(frozen=True)
class Path(Node):
    """`name` or `owner.name`."""

    owner: Name | None
    name: Name

    @property
    def text(self) -> str:
        return f"{self.owner.text}.{self.name.text}" if self.owner else self.name.text


@dataclass(frozen=True)
class Argument(Node):
    name: Name
    type: Name | None = None


@dataclass(frozen=True)
class Statement(Node):
    doc: str = field(default="", compare=False, kw_only=True)


@dataclass(frozen=True)
class Declaration(Statement):
    path: Path
    indices: Items | None = None
    type: Name | None = None
    value: Node | None = None
    override: bool = False


class SetDeclaration(Declaration):
    pass


@dataclass(frozen=True)
class Param(Declaration):
    arguments: tuple[Argument, ...] | None = None
    default: Node | None = None
    optional: bool = False


@dataclass(frozen=True)
class VarPart(Node):
    """A bound (`word` is its operator), or `binary` or `integer`."""

    word: str
    value: Node | None = None


@dataclass(frozen=True)
class Var(Declaration):
    parts: tuple[VarPart, ...] = ()


class Expr(Declaration):
    pass


@dataclass(frozen=True)
class Constraint(Declaration):
    lazy: bool = False


class Require(Declaration):
    pass


@dataclass(frozen=True)
class Objective(Declaration):
    maximize: bool = False
    second: bool = False


class Report(Declaration):
    pass


@dataclass(frozen=True)
class Check(Declaration):
    """`check` or `warn`. An unnamed one has an empty name. The message is text between `{expressions}`."""

    message: tuple[Node, ...] = ()
    fatal: bool = True


@dataclass(frozen=True)
class ReportNames(Statement):
    paths: tuple[Path, ...]


@dataclass(frozen=True)
class UnitDefinition(Statement):
    name: Name
    value: Number


@dataclass(frozen=True)
class Drop(Statement):
    paths: tuple[Path, ...]


@dataclass(frozen=True)
class Formula(Statement):
    """`path[indices](arguments) = value`, as a statement or between a member's braces."""

    path: Path
    indices: Items | None
    arguments: tuple[Argument, ...] | None
    value: Node


@dataclass(frozen=True)
class Members(Statement):
    set: Name
    members: tuple[Node, ...]
    attributes: tuple[Formula, ...]


@dataclass(frozen=True)
class Addition(Statement):
    path: Path
    indices: Items | None
    value: Node


@dataclass(frozen=True)
class Setting(Node):
    """`name = value` in a `with`, in renaming braces, or given to a template (where the name may be left out)."""

    name: Name | None
    value: Node


@dataclass(frozen=True)
class Rows(Node):
    """The text between a table's braces. `cells` is that text without layout, for comparison."""

    cells: str


@dataclass(frozen=True)
class Read(Statement):
    """`read` (the origin is a file's name) or `table` (its rows)."""

    origin: Text | Rows
    path: Path
    indices: Items | None = None
    renames: tuple[Setting, ...] = ()
    options: tuple[Setting, ...] = ()


@dataclass(frozen=True)
class Use(Statement):
    name: Name
    arguments: tuple[Setting, ...] = ()
    alias: Name | None = None


@dataclass(frozen=True)
class Import(Statement):
    file: Text


@dataclass(frozen=True)
class Input(Node):
    """A template's parameter. With `is_set`, `type` names the set that it is a part of."""

    name: Name
    type: Name | None
    default: Node | None
    is_set: bool = False


@dataclass(frozen=True)
class Template(Statement):
    name: Name
    inputs: tuple[Input, ...]
    parents: tuple[Use, ...]
    body: tuple[Statement, ...]


@dataclass(frozen=True)
class Scenario(Statement):
    name: Name
    parent: Name | None
    body: tuple[Statement, ...]


@dataclass(frozen=True)
class Broken(Statement):
    """A statement with a syntax error. `words` are the names in it, in order."""

    words: tuple[str, ...]


@dataclass(frozen=True)
class Module:
    source: Source = field(compare=False)
    statements: tuple[Statement, ...]
