"""An infeasible block in the model's words: what cannot hold together, and by how much."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mktdsl.compiler.compiled import Compiled
from mktdsl.compiler.frame import pick
from mktdsl.compiler.problem import Floats
from mktdsl.diagnostics import Diagnostic, Span, error, listing
from mktdsl.solver.answer import Conflict, Failure
from mktdsl.solver.blocks.clock import Clock
from mktdsl.solver.blocks.program import program_of
from mktdsl.solver.blocks.windows import without_carry
from mktdsl.solver.explain import shortfall
from mktdsl.solver.explain.curves import curve_at
from mktdsl.solver.explain.evidence import (
    CARRIED,
    Evidence,
    Row,
    Variable,
    by_quantity,
    data_lines,
    is_curve,
    periods_of,
)
from mktdsl.solver.explain.lines import Line, explained, indented
from mktdsl.solver.explain.shortfall import Shortfall
from mktdsl.solver.explain.words import Words, amount, is_hidden, plain_name, unit_of, words_for

# Seconds spent on finding out how much a whole block lacks.
_MEASURING = 5.0
_MOST_CURVES = 2
_LONGER = "a window does not see the next one coming: try a longer --window"
_MEND = "loosen one of them, or correct its data"


def infeasible(when: str, cause: str = "", span: Span | None = None, hint: str | None = None) -> Diagnostic:
    return error("infeasible", f"the model is infeasible{when}{': ' * bool(cause)}{cause}", span, hint)


def conflict_periods(compiled: Compiled, conflict: Conflict) -> tuple[int, ...]:
    columns = np.concatenate([conflict.lower_bounds, conflict.upper_bounds])
    return periods_of(np.concatenate([compiled.row_periods[conflict.rows], compiled.column_periods[columns]]))


def explain_conflict(compiled: Compiled, failure: Failure, values: Floats, clock: Clock) -> Diagnostic:
    conflict = failure.conflict
    assert conflict is not None
    periods = conflict_periods(compiled, conflict)
    evidence = Evidence(compiled, words_for(compiled.batch.data, periods), values)
    when = evidence.words.when(periods)
    if not len(conflict.rows):
        return _no_room(evidence, conflict, when)
    rows = evidence.rows(conflict.rows)
    if conflict.integer:
        leading, cause, after = _candidates(rows)[0], _discrete_lack(conflict, rows), _choices(evidence, rows)
    else:
        leading, cause, after = _lack(evidence, failure, rows, clock.at_most(_MEASURING))
    lower, upper = evidence.variables(conflict.lower_bounds), evidence.variables(conflict.upper_bounds)
    held = evidence.row_lines([*leading, *(row for row in rows if row.quantity is not leading[0].quantity)])
    for variables, is_upper in ((upper, True), (lower, False)):
        held += evidence.bound_lines([item for item in variables if item.family.segments is None], is_upper)
    held += _curve_ends(evidence, [*lower, *upper])
    hint = _LONGER if any(CARRIED in line.text for line in held) else _MEND
    own = (span for line in held for span in line.spans if not span.source.library)
    lines = [Line("These cannot all hold:"), *indented(held), *after]
    return explained(infeasible(when, cause, next(own, leading[0].quantity.span), hint), lines)


def _candidates(rows: Sequence[Row]) -> list[list[Row]]:
    """The constraints that the lack may be measured in: the user's own, or else the equations that ask for most."""

    def weight(own: list[Row]) -> tuple[bool, bool, bool, float]:
        quantity = own[0].quantity
        asked = sum(abs(float(pick(row.family.body.constant, row.entry))) for row in own)
        demanding = asked > 0 and own[0].family.operator == "=="
        return not is_curve(quantity), not quantity.span.source.library, demanding, asked

    ranked = sorted(by_quantity(rows).values(), key=weight, reverse=True)
    kind, unit = weight(ranked[0])[:3], unit_of(ranked[0][0].quantity)
    return [own for own in ranked if weight(own)[:3] == kind and unit_of(own[0].quantity) == unit][:3]


def _lack(
    evidence: Evidence, failure: Failure, rows: Sequence[Row], clock: Clock
) -> tuple[list[Row], str, list[Line]]:
    """The constraint that must give way least, by how much, and what its whole block lacks where that is more."""
    problem, conflict = evidence.problem, failure.conflict
    assert conflict is not None and evidence.values is not None
    program = without_carry(program_of(problem), problem, np.nan_to_num(evidence.values))
    candidates, measured = _candidates(rows), []
    for some in candidates:
        yielding = np.array([row.at for row in some if row.family.sign] or [row.at for row in some])
        if (found := shortfall.of_conflict(program, conflict, yielding, clock)) is not None:
            measured.append((some, found))
    if not measured:
        return candidates[0], "", []
    leading, own = min(measured, key=lambda pair: round(pair[1].total, 6))
    giving = evidence.rows(own.rows)
    asking = [row for row in leading if pick(row.family.body.constant, row.entry)] or leading
    cause = _gives_way(evidence.words, giving, own, len({row.keys for row in [*asking, *giving]}) == 1)
    # The amount is that of the relaxation, in which a curve may be left and a whole number split.
    whole_numbers = program.integer[program.matrix[conflict.rows].indices].any()
    cause += ", or more" if whole_numbers or any(is_curve(row.quantity) for row in rows) else ""
    compiled = evidence.compiled
    pairs = zip(compiled.batch.rows, compiled.places, strict=True)
    every = np.concatenate([places for family, places in pairs if family.quantity is leading[0].quantity])
    whole = shortfall.of_block(program, failure.columns, failure.rows, every, clock)
    if whole is None or whole.total <= own.total * (1 + 1e-6) + 1e-6:
        return leading, cause, []
    total = _gives_way(evidence.words, evidence.rows(whole.rows), whole, False)
    periods = periods_of(compiled.row_periods[whole.rows])
    when = "" if periods == (evidence.words.period,) else evidence.words.when(periods)
    return leading, cause, [Line(f"That is not the only conflict: in all, {total}{when}.")]


def _gives_way(words: Words, rows: Sequence[Row], found: Shortfall, by_entry: bool) -> str:
    quantity = rows[0].quantity
    name = f"`{words.name(quantity, rows[0].keys) if by_entry else plain_name(quantity)}`"
    name = "a constraint" if is_hidden(quantity) else name
    size = amount(found.total, unit_of(quantity))
    signs = {added * (row.family.sign or 1) > 0 for row, added in zip(rows, found.added, strict=True)}
    if len(signs) > 1:
        return f"{name} misses by {size}"
    return f"{name} lacks {size}" if signs.pop() else f"{name} has {size} too much"


def _discrete_lack(conflict: Conflict, rows: Sequence[Row]) -> str:
    units = {unit_of(row.quantity) for row in rows}
    if conflict.lacking is None or len(units) > 1:
        return ""
    return f"it misses by {amount(conflict.lacking, units.pop())}"


def _choices(evidence: Evidence, rows: Sequence[Row]) -> list[Line]:
    """The whole numbers and curves without which there would be no conflict."""
    problem, words = evidence.problem, evidence.words
    columns = np.unique(problem.matrix[np.array([row.at for row in rows])].indices)
    lines = []
    for quantity, own in by_quantity(evidence.variables(columns[problem.integer[columns]])).items():
        name = words.name(quantity, *(item.keys for item in own))
        lines.append(Line(f"{name} is {'0 or 1' if quantity.binary else 'a whole number'}", (quantity.span,)))
    for quantity, own in by_quantity(rows).items():
        if is_curve(quantity):
            name = words.name(quantity, *dict.fromkeys(row.keys for row in own))
            lines.append(Line(f"{name} holds exactly: no point off the curve counts", (quantity.span,)))
    return [Line("They could, if it were not that:"), *indented(lines)] if lines else []


def _curve_ends(evidence: Evidence, variables: Sequence[Variable]) -> list[Line]:
    """The bounds of a curve's segments say how far the curve reaches."""
    lines = []
    for quantity, own in by_quantity(item for item in variables if item.family.segments is not None).items():
        entries = list(dict.fromkeys(item.keys for item in own))
        if len(entries) > _MOST_CURVES:
            name = evidence.words.name(quantity, *entries)
            lines.append(Line(f"{name} cannot be left, nor followed beyond its ends", (quantity.span,)))
            continue
        for keys in entries:
            curve = curve_at(evidence, quantity, keys)
            first, last = curve.point(0), curve.point(-1)
            name = evidence.words.name(quantity, keys)
            lines.append(Line(f"{name} runs from {first} to {last}", (quantity.span,)))
    return lines


def _no_room(evidence: Evidence, conflict: Conflict, when: str) -> Diagnostic:
    (variable,) = evidence.variables(np.concatenate([conflict.lower_bounds, conflict.upper_bounds])[:1])
    name, unit = evidence.words.name(variable.quantity, variable.keys), unit_of(variable.quantity)
    low, high = evidence.bound(variable, False), evidence.bound(variable, True)
    if low > high:
        cause = f"the lower bound of `{name}` is {amount(low - high, unit)} above its upper bound"
    else:
        cause = f"no whole number lies between the bounds of `{name}`"
    held = [*evidence.bound_lines([variable], False), *evidence.bound_lines([variable], True)]
    own = (span for line in held for span in line.spans if not span.source.library)
    diagnostic = infeasible(when, cause, next(own, variable.quantity.span), _MEND)
    return explained(diagnostic, [Line("These cannot both hold:"), *indented(held)])


def explain_empty_row(compiled: Compiled, row: Row, miss: float, periods: tuple[int, ...]) -> Diagnostic:
    """A row that has no variable, and is false."""
    evidence = Evidence(compiled, words_for(compiled.batch.data, periods))
    words, quantity = evidence.words, row.quantity
    trace = evidence.row_data([row])
    name, unit = words.name(quantity, row.keys), unit_of(quantity)
    cause = f"`{name}` misses by {amount(miss, unit)}, and has no variable that could mend it"
    hint = "every variable in it is ruled out by a `where`, has the factor 0, or is summed over no members"
    if any(item.carried for item in trace.readings):
        hint = _LONGER
    lines = [
        Line(words.title(quantity, row.keys), (quantity.span,)),
        *indented(data_lines(words, trace, unit)),
    ]
    own = (span for line in lines for span in line.spans if not span.source.library)
    return explained(infeasible(words.when(periods), cause, next(own, quantity.span), hint), lines)


def explain_requirements(compiled: Compiled, when: str) -> Diagnostic:
    """The constraints can hold, but never together with the `require` statements."""
    words = Words(compiled.batch.data)
    required = compiled.batch.data.model.having("require")
    required.sort(key=lambda quantity: quantity.span.source.library)
    names = listing(f"`{plain_name(quantity)}`" for quantity in required)
    cause = f"the constraints can hold, but no such answer has duals that meet {names}"
    hint = "loosen a requirement, or `drop` it to see the answer that it rules out"
    lines = [Line(words.title(quantity), (quantity.span,)) for quantity in required]
    return explained(infeasible(when, cause, required[0].span, hint), [Line("Required:"), *indented(lines)])
