"""Index lists: the rows that they run over. An `==` with the new index on one side is a join."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mktdsl.compiler.frame import Frame, spread
from mktdsl.data.keyed import MOST_ROWS, Codes, Keyed, group, runs
from mktdsl.diagnostics import ModelError, Span, error
from mktdsl.semantics import ir

if TYPE_CHECKING:
    from mktdsl.compiler.evaluator import Evaluator


def check_size(rows: float, span: Span) -> None:
    if not rows <= MOST_ROWS:
        message = f"this runs over {rows:,.0f} combinations, and the limit is {MOST_ROWS:,}"
        hint = "tie indices together with `==` in the `where`, so that only the pairs that exist are built"
        raise ModelError(error("too-large", message, span, hint))


def expand(evaluator: Evaluator, frame: Frame, domain: ir.Domain) -> tuple[Frame, Codes]:
    """A row for each row of `frame` and each combination in the domain; and the row of `frame` that it is from."""
    # Conditions that wait for the last index, and neither join nor narrow it, see the whole product.
    last = domain.indices[-1] if domain.binders else None
    if last and all({last} < item.free and not _joins(item, last) for item in domain.conditions):
        named = [binder for binder in domain.binders if isinstance(binder.over, ir.Named)]
        check_size(
            math.prod((len(evaluator.candidates(binder)) for binder in named), start=frame.size), domain.span
        )
    origin: Codes | None = None
    waiting = list(domain.conditions)
    for at, binder in enumerate(domain.binders):
        now, waiting = _due(waiting, binder.index, frozenset(domain.indices[at + 1 :]))
        rows, members = _extend(evaluator, frame, binder, now)
        origin = rows if origin is None else origin[rows]
        frame = frame.take(rows, {binder.index: members})
    if origin is None:
        origin = holding(evaluator, frame, waiting)
        frame = frame.take(origin)
    if evaluator.sizes is not None and _within_batch(evaluator, frame):
        evaluator.sizes.append(frame.size)
    return frame, origin


def _within_batch(evaluator: Evaluator, frame: Frame) -> bool:
    """Whether the rows are for the batch's own periods, so that their number grows with its length."""
    part, clock = evaluator.part, evaluator.data.clock
    times = [frame[index] for index in frame.indices if index.set == clock and frame.size]
    return part is not None and any(part.start <= time.min() and time.max() < part.stop for time in times)


def holding(evaluator: Evaluator, frame: Frame, conditions: Sequence[ir.Expr]) -> Codes:
    """The rows where all conditions hold. Each is evaluated only where those before it do."""
    rows = np.arange(frame.size)
    for condition in conditions:
        kept = np.flatnonzero(spread(evaluator.value(condition, frame), frame.size))
        if len(kept) < frame.size:
            rows, frame = rows[kept], frame.take(kept)
    return rows


def containing(evaluator: Evaluator, frame: Frame, domain: ir.Domain) -> Codes | None:
    """The rows, with the domain's indices already given values, that lie in it. None stands for all."""
    inside: Any = True
    for binder in domain.binders:
        over = binder.over
        if isinstance(over, ir.Named):
            if over.key != over.root:
                inside = inside & evaluator.data.mask(over)[frame[binder.index]]
        elif isinstance(over, ir.Listed):
            inside = inside & _among(evaluator, frame, frame[binder.index], over)
        else:
            root, column = binder.index.set, frame[binder.index]
            numbers = column if root is None else evaluator.numbers(column, root, frame, over)
            low, high = evaluator.value(over.low, frame), evaluator.value(over.high, frame)
            inside = inside & (numbers >= low) & (numbers <= high) & (numbers == np.rint(numbers))
    if np.all(inside):
        rows = holding(evaluator, frame, domain.conditions) if domain.conditions else None
    else:
        rows = np.flatnonzero(inside)
        rows = rows[holding(evaluator, frame.take(rows), domain.conditions)]
    return None if rows is None or len(rows) == frame.size else rows


def _among(evaluator: Evaluator, frame: Frame, column: Any, listed: ir.Listed) -> Any:
    values = [evaluator.value(item, frame) for item in listed.items]
    found = np.isin(column, [value for value in values if np.ndim(value) == 0]) if len(values) > 4 else False
    for value in values:
        if np.ndim(value) or len(values) <= 4:
            found = found | (column == value)
    return spread(found, frame.size)


def _due(
    waiting: list[ir.Expr], index: ir.Index, later: frozenset[ir.Index]
) -> tuple[list[ir.Expr], list[ir.Expr]]:
    """The conditions to apply with this index. Only a join may overtake one that must still wait."""
    now: list[ir.Expr] = []
    rest: list[ir.Expr] = []
    for condition in waiting:
        ready = not condition.free & later and (not rest or _joins(condition, index))
        (now if ready else rest).append(condition)
    return now, rest


def _sides(condition: ir.Expr, index: ir.Index) -> tuple[ir.Expr, ir.Expr] | None:
    """For a join: the side that depends on the new index alone, and the side that depends on outer ones."""
    if isinstance(condition, ir.Compare) and condition.operator == "==":
        for inner, outer in ((condition.left, condition.right), (condition.right, condition.left)):
            if inner.free == {index} and outer.free and index not in outer.free:
                return inner, outer
    return None


def _joins(condition: ir.Expr, index: ir.Index) -> bool:
    if isinstance(condition, ir.Logic):
        return any(_joins(operand, index) for operand in condition.operands)
    return _sides(condition, index) is not None


def _extend(
    evaluator: Evaluator, frame: Frame, binder: ir.Binder, conditions: list[ir.Expr]
) -> tuple[Codes, Codes]:
    if frame.size == 0:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    if isinstance(binder.over, ir.Named):
        return _pairs(evaluator, frame, binder, evaluator.candidates(binder), conditions)
    if not binder.over.free:
        return _pairs(evaluator, frame, binder, _written(evaluator, Frame(1), binder)[1], conditions)
    rows, members = _written(evaluator, frame, binder)
    kept = holding(evaluator, frame.take(rows, {binder.index: members}), conditions)
    return rows[kept], members[kept]


def _written(evaluator: Evaluator, frame: Frame, binder: ir.Binder) -> tuple[Codes, Codes]:
    """The members of a range or a list, which may differ from row to row."""
    over, root = binder.over, binder.index.set
    if isinstance(over, ir.Listed):
        items = [evaluator.key(item, frame, root) for item in over.items]
        members = np.column_stack(items).ravel() if items else np.zeros(0, np.intp)
        rows = np.repeat(np.arange(frame.size), len(items))
        kept = np.sort(group([rows, members], len(rows))[0])
        return rows[kept], members[kept]
    assert isinstance(over, ir.Interval)
    low, high = (evaluator.key(end, frame, None) for end in (over.low, over.high))
    counts = np.maximum(high - low + 1, 0)
    check_size(counts.sum(dtype=float), over.span)
    rows, numbers = runs(low, counts)
    return rows, numbers if root is None else evaluator.numbered(numbers, root, frame.take(rows), over)


def _pairs(
    evaluator: Evaluator, frame: Frame, binder: ir.Binder, members: Codes, conditions: list[ir.Expr]
) -> tuple[Codes, Codes]:
    """The pairs of a row and a member that meet all conditions, ordered by row."""
    index, rows = binder.index, None
    while conditions and (index not in conditions[0].free or conditions[0].free == {index}):
        if index in conditions[0].free:
            members = members[holding(evaluator, Frame(len(members), {index: members}), conditions[:1])]
        else:
            kept = holding(evaluator, frame, conditions[:1])
            rows, frame = kept if rows is None else rows[kept], frame.take(kept)
        conditions = conditions[1:]
    either = next((item for item in conditions if isinstance(item, ir.Logic) and _joins(item, index)), None)
    if not frame.size or not len(members):
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    if either is not None:
        found, chosen = _either(evaluator, frame, binder, members, either, conditions)
        rest = [item for item in conditions if item is not either and not _sides(item, index)]
    else:
        found, chosen = _join(evaluator, frame, binder, members, conditions)
        rest = [item for item in conditions if not _sides(item, index)]
    if rest:
        kept = holding(evaluator, frame.take(found, {index: chosen}), rest)
        found, chosen = found[kept], chosen[kept]
    return found if rows is None else rows[found], chosen


def _either(
    evaluator: Evaluator,
    frame: Frame,
    binder: ir.Binder,
    members: Codes,
    logic: ir.Logic,
    conditions: list[ir.Expr],
) -> tuple[Codes, Codes]:
    """`a or b` with a join in it: the pairs of `a`, and those of `not a and b`."""
    joins = [item for item in conditions if _sides(item, binder.index)]
    if logic.operator == "and":
        return _pairs(evaluator, frame, binder, members, [*logic.operands, *joins])
    parts = []
    for at, operand in enumerate(logic.operands):
        earlier: list[ir.Expr] = [ir.Not(item.span, item) for item in logic.operands[:at]]
        parts.append(_pairs(evaluator, frame, binder, members, [*earlier, operand, *joins]))
    parts = [part for part in parts if len(part[0])] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    rows, chosen = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.lexsort((chosen, rows))
    return rows[order], chosen[order]


def _join(
    evaluator: Evaluator, frame: Frame, binder: ir.Binder, members: Codes, conditions: list[ir.Expr]
) -> tuple[Codes, Codes]:
    sides = [found for item in conditions if (found := _sides(item, binder.index))]
    if not sides:
        check_size(frame.size * len(members), binder.span)
        return np.repeat(np.arange(frame.size), len(members)), np.tile(members, frame.size)
    candidates = Frame(len(members), {binder.index: members})
    inner, outer = [], []
    for own, other in sides:
        left = spread(evaluator.comparable(own, candidates, -1), candidates.size)
        right = spread(evaluator.comparable(other, frame, -2), frame.size)
        if "f" in (left.dtype.kind, right.dtype.kind):
            numbers = np.unique(np.concatenate([left, right]), return_inverse=True)[1]
            left, right = numbers[: len(left)], numbers[len(left) :]
        inner.append(left.astype(np.intp, copy=False))
        outer.append(right.astype(np.intp, copy=False))
    firsts, groups = group(inner, len(members))
    sizes = np.append(np.bincount(groups), 0)
    matched = Keyed([column[firsts] for column in inner], len(firsts)).find(outer, frame.size)
    check_size(sizes[matched].sum(dtype=float), binder.span)
    rows, items = runs((np.cumsum(sizes) - sizes)[matched], sizes[matched])
    return rows, members[np.argsort(groups, kind="stable")][items]
