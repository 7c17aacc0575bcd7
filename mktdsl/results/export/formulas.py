"""Expressions of the syntax tree as LaTeX."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from mktdsl.results.export.typesetting import number, symbol, unit, width, word
from mktdsl.syntax import tree as t

# A formula wider than this many letters is broken into lines.
LINE = 84

# How tightly a formula binds. An aggregate reaches to the end of a product, so only a last factor may be one.
_LOGIC, _COMPARISON, _SUM, _AGGREGATE, _PRODUCT, _POWER, _ATOM = range(7)
RELATIONS = {"==": "=", "!=": r"\ne", "<=": r"\le", ">=": r"\ge", "<": "<", ">": ">"}
_FENCES = {"abs": (r"\lvert", r"\rvert"), "ceil": (r"\lceil", r"\rceil"), "floor": (r"\lfloor", r"\rfloor")}
_OPERATORS = {"sum": r"\sum", "min": r"\min", "max": r"\max", "any": r"\bigvee", "all": r"\bigwedge"}


def fenced(latex: str, left: str = "(", right: str = ")") -> str:
    return rf"\left{left} {latex} \right{right}"


def lines(rows: Iterable[str]) -> str:
    return r"\begin{aligned} " + r" \\ ".join(f"& {row}" for row in rows) + r" \end{aligned}"


def packed(pieces: Sequence[str], room: int = LINE) -> list[str]:
    """As many pieces on each line as fit."""
    rows = [pieces[0]]
    for piece in pieces[1:]:
        if width(rows[-1]) + width(piece) <= room:
            rows[-1] += f" {piece}"
        else:
            rows.append("{} " + piece)
    return rows


def _wrapped(pieces: Sequence[str], room: int) -> str:
    rows = packed(pieces, room)
    return rows[0] if len(rows) == 1 else lines(rows)


def conjuncts(node: t.Node | None) -> Sequence[t.Node]:
    if isinstance(node, t.Logic) and node.operators[0] == "and":
        return node.operands
    return [] if node is None else [node]


@dataclass(frozen=True)
class Formulas:
    """`declared` gives the symbol of a name, or None where the model declares no such name.

    An attribute is asked for with a dot before its name.
    """

    declared: Callable[[str], str | None]
    unit_text: Callable[[t.Name], str] = lambda name: name.text
    indices: frozenset[str] = frozenset()
    room: int = LINE

    def binding(self, items: t.Items | None, more: Iterable[str] = ()) -> Formulas:
        """For what lies inside an index list."""
        members = [item.member for item in (items.items if items else ()) if isinstance(item, t.Within)]
        names = {member.text for member in members if isinstance(member, t.Name)}
        return replace(self, indices=self.indices | names | set(more))

    def __call__(self, node: t.Node, least: int = _LOGIC) -> str:
        latex, strength = getattr(self, f"_{type(node).__name__.lower()}")(node)
        return latex if strength >= least else fenced(latex)

    def pieces(self, node: t.Node) -> list[str]:
        """A sum or a comparison, cut before each operator."""
        if isinstance(node, t.Comparison):
            found = self.side(node.operands[0])
            for operator, operand in zip(node.operators, node.operands[1:], strict=True):
                first, *rest = self.side(operand)
                found += [f"{RELATIONS[operator]} {first}", *rest]
            return found
        if not isinstance(node, t.Sum):
            return [self(node)]
        later = zip(node.operators, node.operands[1:], strict=True)
        return [self(node.operands[0], _SUM), *(f"{sign} {self(term, _AGGREGATE)}" for sign, term in later)]

    def side(self, node: t.Node) -> list[str]:
        return self.pieces(node) if isinstance(node, t.Sum) else [self(node, _SUM)]

    def conditions(self, items: t.Items) -> list[str]:
        """An index list's sets, and then each of its conditions."""
        inner = self.binding(items)
        parts = conjuncts(items.where)
        return [inner.listed(items.items), *(inner(part) for part in parts)]

    def listed(self, nodes: Iterable[t.Node]) -> str:
        return r",\, ".join(map(self, nodes))

    def _narrower(self, used: int) -> Formulas:
        return replace(self, room=max(36, self.room - used))

    def _name(self, node: t.Name) -> tuple[str, int]:
        if node.text in self.indices:
            return symbol(node.text, "mathit"), _ATOM
        return self.declared(node.text) or (r"\infty" if node.text == "inf" else word(node.text)), _ATOM

    def _number(self, node: t.Number) -> tuple[str, int]:
        latex = number(node.text)
        if node.unit is not None:
            return rf"{latex}\,{unit(self.unit_text(node.unit))}", _PRODUCT
        return latex, _PRODUCT if "^" in latex else _ATOM

    def _text(self, node: t.Text) -> tuple[str, int]:
        return word(node.text), _ATOM

    def _reference(self, node: t.Node) -> tuple[str, list[str]]:
        """A symbol and its subscripts. An attribute's owner is its first subscript."""
        if isinstance(node, t.Index):
            head, keys = self._reference(node.target)
            return head, [*keys, *map(self, node.keys)]
        if isinstance(node, t.Dot):
            return self.declared(f".{node.name.text}") or symbol(node.name.text), [self(node.owner)]
        return self(node, _ATOM), []

    def _dot(self, node: t.Dot | t.Index) -> tuple[str, int]:
        head, keys = self._reference(node)
        return f"{head}_{{{','.join(keys)}}}", _ATOM

    _index = _dot

    def _call(self, node: t.Call) -> tuple[str, int]:
        name, items = node.target.text if isinstance(node.target, t.Name) else "", node.arguments.items
        if node.columns is not None:
            split = next((at for at, item in enumerate(items) if isinstance(item, t.Within)), len(items) - 1)
            table = t.Items(node.span, items[split:], node.arguments.where)
            parts = [*(f"{self(item)};" for item in items[:split]), self.binding(table).listed(node.columns)]
            head = self._under(rf"\mathop{{{word(name)}}}\limits", table)
            return head + fenced(_wrapped(parts, self.room - 16)), _ATOM
        arguments = _wrapped([f"{self(item)}," for item in items[:-1]] + [self(items[-1])], self.room)
        if name in _FENCES and len(items) == 1:
            return fenced(arguments, *_FENCES[name]), _ATOM
        if name == "sqrt":
            return rf"\sqrt{{{arguments}}}", _ATOM
        head = word(name) if name and self.declared(name) is None else self(node.target)
        return rf"{head}\mathopen{{}}{fenced(arguments)}", _ATOM

    def _sum(self, node: t.Sum) -> tuple[str, int]:
        return _wrapped(self.pieces(node), self.room), _SUM

    def _comparison(self, node: t.Comparison) -> tuple[str, int]:
        return _wrapped(self.pieces(node), self.room), _COMPARISON

    def _product(self, node: t.Product) -> tuple[str, int]:
        """Each `/` takes the factor after it under the line, and those before it above."""
        factors: list[t.Node | str] = [node.operands[0]]
        for operator, operand in zip(node.operators, node.operands[1:], strict=True):
            if operator == "/":
                alone = len(factors) == 1 and isinstance(factors[0], t.Node)
                above = self(factors[0]) if alone else self._times(factors)  # type: ignore[arg-type]
                factors = [rf"\frac{{{above}}}{{{self(operand)}}}"]
            else:
                factors.append(operand)
        strength = _AGGREGATE if isinstance(factors[-1], t.Aggregate) else _PRODUCT
        return self._times(factors), _SUM if isinstance(factors[0], t.Negative) else strength

    def _times(self, factors: list[t.Node | str]) -> str:
        parts, inner = [], self._narrower(4)
        for at, factor in enumerate(factors):
            least = _AGGREGATE if at == len(factors) - 1 else _PRODUCT
            if isinstance(factor, t.Negative) and at == 0:
                parts.append(f"-{inner(factor.operand, least)}")
            else:
                parts.append(
                    r"\cdot " * bool(at) + (factor if isinstance(factor, str) else inner(factor, least))
                )
        return _wrapped(parts, self.room + 12)

    def _logic(self, node: t.Logic) -> tuple[str, int]:
        first, *rest = (self(operand, _COMPARISON) for operand in node.operands)
        joiner = rf"\text{{ {node.operators[0]} }}"
        return _wrapped([first, *(f"{joiner} {part}" for part in rest)], self.room), _LOGIC

    def _power(self, node: t.Power) -> tuple[str, int]:
        base = self(node.base, _ATOM)
        return f"{{{base}}}^{{{self(node.exponent)}}}", _POWER

    def _negative(self, node: t.Negative) -> tuple[str, int]:
        return f"-{self(node.operand, _AGGREGATE)}", _SUM

    def _not(self, node: t.Not) -> tuple[str, int]:
        if isinstance(node.operand, t.Within):
            return rf"{self(node.operand.member, _SUM)} \notin {self(node.operand.collection)}", _COMPARISON
        return rf"\lnot {self(node.operand, _ATOM)}", _COMPARISON

    def _within(self, node: t.Within) -> tuple[str, int]:
        return rf"{self(node.member, _SUM)} \in {self(node.collection)}", _COMPARISON

    def _range(self, node: t.Range) -> tuple[str, int]:
        return rf"\{{{self(node.low)}, \dots, {self(node.high)}\}}", _ATOM

    def _conditional(self, node: t.Node) -> tuple[str, int]:
        rows, inner = [], self._narrower(30)
        while isinstance(node, t.Conditional):
            rows.append(rf"{inner(node.then)} & \text{{if }} {self._narrower(LINE)(node.condition)}")
            node = node.otherwise
        rows.append(rf"{inner(node)} & \text{{otherwise}}")
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}", _AGGREGATE

    def _under(self, operator: str, items: t.Items) -> str:
        rows = replace(self, room=LINE * 9).conditions(items)
        below = rows[0] if len(rows) == 1 else r"\substack{" + r" \\ ".join(rows) + " }"
        return f"{operator}_{{{below}}}"

    def _aggregate(self, node: t.Aggregate) -> tuple[str, int]:
        if node.term is None and node.operator == "count":
            return fenced(self._members(node.indices), r"\lvert", r"\rvert"), _ATOM
        if node.term is None:
            return rf"{self._members(node.indices)} \ne \emptyset", _COMPARISON
        operator = _OPERATORS.get(node.operator) or rf"\mathop{{{word(node.operator)}}}"
        head = self._under(rf"{operator}\limits", node.indices)
        term = self.binding(node.indices)._narrower(width(head) * 2 // 3)(node.term, _AGGREGATE)
        return f"{head} {term}", _AGGREGATE

    def _members(self, items: t.Items) -> str:
        if items.where is None and len(items.items) == 1 and isinstance(items.items[0], t.Name):
            return self(items.items[0])
        return self._braces(t.Braces(items.span, items))[0]

    def _list(self, node: t.List) -> tuple[str, int]:
        return fenced(self._spread(list(map(self, node.items))), "[", "]"), _ATOM

    def _braces(self, node: t.Braces) -> tuple[str, int]:
        inner = self.binding(node.content)
        content = self._spread(list(map(inner, node.content.items)))
        if node.content.where is not None:
            content += f" : {inner._narrower(width(content))(node.content.where)}"
        return fenced(content, r"\{", r"\}"), _ATOM

    def _map(self, node: t.Map) -> tuple[str, int]:
        pairs = [rf"{self(key)} \mapsto {self(value)}" for key, value in node.entries]
        return fenced(self._spread(pairs), r"\{", r"\}"), _ATOM

    def _spread(self, parts: list[str]) -> str:
        return _wrapped([*(f"{part}," for part in parts[:-1]), parts[-1]], self.room) if parts else ""
