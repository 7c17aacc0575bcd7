"""Functions of a table, written `name(arguments, index list: columns)`. `grid/functions.py` computes them."""

from __future__ import annotations

from dataclasses import dataclass

from mktdsl.diagnostics import ModelError, error
from mktdsl.semantics import expressions, ir, measure, members, sets
from mktdsl.semantics.context import Context
from mktdsl.semantics.measure import Typed, measured
from mktdsl.semantics.model import TRUTH, UNCHECKED, Type
from mktdsl.semantics.units import ONE
from mktdsl.syntax import tree as t


@dataclass(frozen=True)
class Signature:
    """Each kind is `number`, `member`, `truth`, `pure`, `node` (a member or a number), or the type of another
    part: `index 0`, `last index`, `column 1`. A result may also be `column 1 / column 0`.

    With `more_indices`, the index list may be longer than `indices`.
    """

    usage: str
    arguments: tuple[str, ...]
    indices: int
    columns: tuple[str, ...]
    result: str
    more_indices: bool = False


_ENDS = ("node", "column 0")
_EDGES = (*_ENDS, "number")

SIGNATURES: dict[str, Signature] = {
    "piecewise": Signature(
        "piecewise(x, k in points: x_k, y_k)", ("column 0",), 1, ("number", "number"), "column 1"
    ),
    "interpolate": Signature(
        "interpolate(x, k in points: x_k, y_k)", ("column 0",), 1, ("number", "number"), "column 1"
    ),
    "island": Signature("island(node, k in edges: from_k, to_k)", ("column 0",), 1, _ENDS, "column 0"),
    "bridge": Signature("bridge(edge, k in edges: from_k, to_k)", ("index 0",), 1, _ENDS, "truth"),
    "ptdf": Signature(
        "ptdf(edge, node, k in edges: from_k, to_k, reactance_k)", ("index 0", "column 0"), 1, _EDGES, "pure"
    ),
    "ptdf_sum": Signature(
        "ptdf_sum(node, k in edges: from_k, to_k, reactance_k, weight_k)",
        ("column 0",),
        1,
        (*_EDGES, "number"),
        "column 3",
    ),
    "lodf": Signature(
        "lodf(edge, outage, k in edges: from_k, to_k, reactance_k)", ("index 0", "index 0"), 1, _EDGES, "pure"
    ),
    "regression": Signature(
        "regression(term, s in samples, k in terms: x_sk, y_s, weight_s)",
        ("last index",),
        2,
        ("number",) * 3,
        "column 1 / column 0",
        more_indices=True,
    ),
}


def call(name: str, node: t.Call, context: Context) -> Typed:
    signature = SIGNATURES[name]
    given, split = node.arguments.items, len(signature.arguments)
    spare = len(given) - split - signature.indices
    if (
        spare < 0
        or (spare and not signature.more_indices)
        or len(node.columns or ()) != len(signature.columns)
    ):
        raise ModelError(error("indices", f"`{name}` is written `{signature.usage}`", context.at(node)))
    domain, inner = sets.domain(
        t.Items(node.arguments.span, given[split:], node.arguments.where), node, context
    )
    types = {f"index {at}": inner.bound[index.name].type for at, index in enumerate(domain.indices)}
    types["last index"] = types[f"index {len(domain.indices) - 1}"]
    columns = []
    for at, (item, kind) in enumerate(zip(node.columns or (), signature.columns, strict=True)):
        columns.append(_part(item, kind, types, inner))
        types[f"column {at}"] = columns[-1].type
    arguments = []
    for item, kind in zip(given, signature.arguments, strict=False):
        if types.get(kind, TRUTH).kind == "number" and kind.startswith("column"):
            at = int(kind.split()[1])
            (value, column), shared = measure.alike([expressions.number(item, context), columns[at]])
            columns[at] = Typed(column, shared)
            arguments.append(value)
        else:
            arguments.append(_part(item, kind, types, context).expr)
    expr = ir.Tabular(
        context.at(node), name, tuple(arguments), domain, tuple(column.expr for column in columns)
    )
    return Typed(expr, _result(signature.result, types, expr))


def _part(node: t.Node, kind: str, types: dict[str, Type], context: Context) -> Typed:
    if kind == "node":
        kind = "member" if members.set_of(node, context) else "number"
    if kind == "member":
        root = members.set_of(node, context)
        if root is None:
            raise context.mistake(node, f"{measure.quoted(node.span)} is not a member of a set")
        return Typed(members.member(node, root, context), Type("member", set=root))
    if kind == "number":
        return expressions.number(node, context)
    wanted = {"truth": TRUTH, "pure": measured(ONE), **types}[kind]
    return Typed(expressions.value_for(node, wanted, "what is expected here", context), wanted)


def _result(kind: str, types: dict[str, Type], expr: ir.Expr) -> Type:
    if " / " in kind:
        above, below = (Typed(expr, types[part]) for part in kind.split(" / "))
        return measure.multiply("/", above, below, expr.span).type
    return {"truth": TRUTH, "pure": measured(ONE), "number": UNCHECKED, **types}[kind]
