"""Declarations as displayed formulas."""

from __future__ import annotations

from collections.abc import Sequence

from mktdsl.results.export.formulas import LINE, RELATIONS, Formulas, lines, packed
from mktdsl.results.export.typesetting import symbol, width
from mktdsl.syntax import tree as t

Stated = t.Declaration | t.Addition | t.Formula


def head(statement: Stated, formulas: Formulas) -> str:
    """The symbol that a statement is about, with its subscripts and arguments."""
    path, inner = statement.path, _inside(statement, formulas)
    items = statement.indices.items if statement.indices else ()
    keys = [inner(item.member if isinstance(item, t.Within) else item) for item in items]
    if path.owner is None:
        latex = formulas.declared(path.text) or symbol(path.text)
    else:
        latex = formulas.declared(f".{path.name.text}") or symbol(path.name.text)
        if isinstance(statement, t.Declaration) or not keys:
            keys.insert(0, formulas(path.owner))
    latex += f"_{{{','.join(keys)}}}" if keys else ""
    arguments = _arguments(statement)
    return latex + (f"({', '.join(symbol(name, 'mathit') for name in arguments)})" if arguments else "")


def equation(statement: t.Statement, formulas: Formulas) -> str | None:
    """What a statement says, with the indices that it holds for. None where it says no more than a name."""
    if not isinstance(statement, Stated):
        return None
    pieces = _pieces(statement, head(statement, formulas), _inside(statement, formulas))
    if not pieces:
        return None
    first, *rest = packed(pieces)
    rows = [first, *(rf"\quad {row}" for row in rest)]
    if scope := _scope(statement.indices, formulas):
        if len(rows) == len(scope) == 1 and width(rows[0] + scope[0]) < LINE:
            rows[0] += rf" \qquad {scope[0]}"
        else:
            rows += [rf"\qquad {row}" for row in scope]
    return rows[0] if len(rows) == 1 else lines(rows)


def _arguments(statement: Stated) -> list[str]:
    return [argument.name.text for argument in getattr(statement, "arguments", None) or ()]


def _inside(statement: Stated, formulas: Formulas) -> Formulas:
    return formulas.binding(statement.indices, _arguments(statement))


def _pieces(statement: Stated, name: str, formulas: Formulas) -> Sequence[str]:
    def related(left: str, relation: str, value: t.Node) -> list[str]:
        first, *rest = formulas.pieces(value)
        return [left, f"{relation} {first}", *rest]

    if isinstance(statement, t.Var):
        return _bounds(statement, name, formulas)
    if isinstance(statement, t.Objective):
        sense = rf"\text{{{'then ' * statement.second}{'maximize' if statement.maximize else 'minimize'}}}"
        left = rf"{sense} \quad {name}"
        return [left] if statement.value is None else related(left, "=", statement.value)
    if isinstance(statement, t.Param) and statement.default is not None:
        return [*related(name, "=", statement.default), r"\quad \text{by default}"]
    if statement.value is None:
        return []
    if isinstance(statement, t.Constraint | t.Require | t.Check):
        return formulas.pieces(statement.value)
    if isinstance(statement.value, t.Comparison | t.Logic | t.Not):
        return related(name, r"\iff", statement.value)
    return related(name, r"\mathrel{{+}{=}}" if isinstance(statement, t.Addition) else "=", statement.value)


def _bounds(variable: t.Var, name: str, formulas: Formulas) -> list[str]:
    lower, upper, kinds = [], [], []
    for part in variable.parts:
        if part.value is None:
            kinds.append(r"\in \{0, 1\}" if part.word == "binary" else r"\in \mathbb{Z}")
        elif part.word.startswith(">"):
            lower += formulas.side(part.value)
        else:
            first, *rest = formulas.side(part.value)
            upper += [f"{RELATIONS[part.word]} {first}", *rest]
    pieces = [*lower, rf"\le {name}" if lower else name, *upper]
    if len(pieces) == 1:
        return [name, *kinds] if kinds else [name, r"\in \mathbb{R}"]
    return [*pieces, *(rf", \quad {name} {kind}" for kind in kinds)]


def _scope(indices: t.Items | None, formulas: Formulas) -> list[str]:
    """`for all` the named indices. A bare set or a label shows in the subscripts alone."""
    if indices is None:
        return []
    named = tuple(item for item in indices.items if isinstance(item, t.Within))
    if not named and indices.where is None:
        return []
    sets, *conditions = formulas.conditions(t.Items(indices.span, named, indices.where))
    pieces = [rf"\forall\, {sets}" if named else r"\text{if}", *conditions]
    ends = [r" :" if named else r"\ ", *[r",\;"] * len(conditions)]
    return packed([*(piece + end for piece, end in zip(pieces[:-1], ends, strict=False)), pieces[-1]])
