"""The index list on the left of `=` or `+=`, matched with the indices that its target is declared with."""

from __future__ import annotations

from dataclasses import dataclass, field

from mktdsl.diagnostics import ModelError, Span, error
from mktdsl.semantics import expressions, ir, members, references, sets
from mktdsl.semantics.context import Context
from mktdsl.semantics.measure import quoted
from mktdsl.semantics.model import Quantity
from mktdsl.syntax import tree as t


@dataclass
class Pattern:
    """By the position of the target's index: those that the list runs over, and those it fixes to members."""

    quantity: Quantity
    context: Context
    binders: dict[int, ir.Binder] = field(default_factory=dict)
    fixed: dict[int, tuple[ir.Expr, ...]] = field(default_factory=dict)
    conditions: tuple[ir.Expr, ...] = ()

    def domain(self, span: Span) -> ir.Domain:
        """An index that the list leaves out runs over all its members."""
        binders = []
        for axis, own in enumerate(self.quantity.domain.binders):
            root = own.index.set
            index = self.binders[axis].index if axis in self.binders else ir.Index(own.index.name, root)
            if axis in self.fixed:
                binders.append(ir.Binder(span, index, ir.Listed(span, self.fixed[axis])))
            elif axis in self.binders:
                binders.append(self.binders[axis])
            elif root is not None:
                binders.append(ir.Binder(span, index, ir.Named(span, root, root)))
            else:
                everything = ir.Interval(span, ir.Const(span, -float("inf")), ir.Const(span, float("inf")))
                binders.append(ir.Binder(span, index, everything))
        return ir.Domain(span, tuple(binders), self.conditions)


def match(
    quantity: Quantity, items: t.Items | None, owners: tuple[ir.Expr, ...], context: Context
) -> Pattern:
    """`owners` are the members of a statement such as `line AB { ... }`, which fix the first index."""
    pattern = Pattern(quantity, context)
    roots = [index.set for index in quantity.domain.indices]
    if owners:
        own = quantity.domain.binders[0]
        pattern.fixed[0] = owners
        pattern.binders[0] = ir.Binder(own.span, ir.Index(own.index.name, own.index.set), own.over)
        pattern.context = context.with_index(pattern.binders[0].index, own.span)
    axis = len(pattern.fixed)
    given = items.items if items else ()
    for at, item in enumerate(given):
        spare = len(roots) - axis - (len(given) - at)
        if spare < 0:
            message = (
                f"`{quantity.name}` is declared as `{references.signature(quantity)}`, with fewer indices"
            )
            raise ModelError(error("indices", message, context.at(items or item)))
        axis += _skipped(item, roots[axis : axis + spare + 1], pattern.context)
        _place(item, axis, roots[axis], pattern)
        axis += 1
    if items is not None and items.where is not None:
        pattern.conditions += expressions.conditions(items.where, pattern.context)
    return pattern


def _skipped(item: t.Node, roots: list[str | None], context: Context) -> int:
    """How many of the target's indices an item passes over to reach one of its own set."""
    over = item.collection if isinstance(item, t.Within) else item
    declared = sets.find(over, context)
    root = context.symbols.set(declared).root if declared else None
    return roots.index(root) if root is not None and root in roots else 0


def _place(item: t.Node, axis: int, root: str | None, pattern: Pattern) -> None:
    context = pattern.context
    if isinstance(item, t.Within) or sets.is_set_expression(item, context):
        binder, conditions, pattern.context = sets.bind(item, root, context)
        if binder.index.set != root:
            raise context.mistake(
                item, f"{quoted(item.span)} runs over a set, but this index is a whole number"
            )
        pattern.binders[axis] = binder
        pattern.conditions += conditions
    elif root is None:
        pattern.fixed[axis] = (expressions.pure_number(item, context, "an index"),)
    else:
        pattern.fixed[axis] = (members.member(item, root, context),)
