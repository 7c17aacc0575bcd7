"""Lark's parse tree to the syntax tree."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from lark import Token, Tree

from mktdsl.diagnostics import ModelError, Source, Span, error
from mktdsl.syntax import tree as t

MOST_NESTING = 100
_PLAIN = str.maketrans(dict.fromkeys("−–—‐‑", "-") | {"×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!="})
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]+)\}")


def _plain(token: Token) -> str:
    return str(token).translate(_PLAIN)


class Builder:
    """A method per grammar rule, called with the rule's span and its built children."""

    def __init__(self, source: Source, offset: int, parse_expression: Callable[[Span], t.Node]) -> None:
        self._source = source
        self._offset = offset
        self._parse_expression = parse_expression

    def build(self, node: Any, depth: int = 0) -> Any:
        if not isinstance(node, Tree):
            return node
        meta = node.meta
        span = self._span(0, 0) if meta.empty else self._span(meta.start_pos, meta.end_pos)
        # A chain of factors nests when it is evaluated, as a chain of terms does not.
        depth += len(node.children) // 2 if node.data == "product" else 1
        if depth > MOST_NESTING:
            message = f"this is nested more than {MOST_NESTING} levels deep"
            raise ModelError(error("too-deep", message, span, "name its parts with `param` or `expr`"))
        built = getattr(self, f"_{node.data}")(span, *[self.build(child, depth) for child in node.children])
        if isinstance(built, t.Statement) and (doc := self._doc_above(span.start)):
            return replace(built, doc=doc)
        return built

    def _span(self, start: int, end: int) -> Span:
        return Span(self._source, self._offset + start, min(self._offset + end, len(self._source.text)))

    def _at(self, token: Token) -> Span:
        return self._span(token.start_pos or 0, token.end_pos or 0)

    def _word(self, token: Token) -> t.Name:
        return t.Name(self._at(token), str(token))

    def _maybe(self, token: Token | None) -> t.Name | None:
        return None if token is None else self._word(token)

    def _bare(self, token: Token) -> t.Path:
        return t.Path(self._at(token), None, self._word(token))

    def _quoted(self, token: Token) -> t.Text:
        return t.Text(self._at(token), re.sub(r'\\(["\\])', r"\1", token[1:-1]))

    def _doc_above(self, start: int) -> str:
        text, lines = self._source.text, []
        end = start - self._source.locate(start)[1] + 1
        if start - end > 80 or text[end:start].strip():
            return ""
        while end > 0:
            start = text.rfind("\n", 0, end - 1) + 1
            line = text[start:end].strip()
            if not line.startswith("##"):
                break
            lines.append(line[2:].removeprefix(" "))
            end = start
        return "\n".join(reversed(lines))

    def _all(self, _: Span, *children: Any) -> tuple[Any, ...]:
        return tuple(child for child in children if child is not None)

    _start = _body = _arguments = _attributes = _settings = _inputs = _parents = _columns = _entry = _all

    # Declarations

    def _path(self, span: Span, *names: Token) -> t.Path:
        return t.Path(span, self._word(names[0]) if len(names) > 1 else None, self._word(names[-1]))

    _table_path = _path

    def _indices(self, _: Span, items: t.Items) -> t.Items:
        return items

    def _argument(self, span: Span, name: Token, type_: Token | None) -> t.Argument:
        return t.Argument(span, self._word(name), self._maybe(type_))

    def _set(self, span: Span, name: Token, type_: Token | None, value: t.Node | None) -> t.Node:
        return t.SetDeclaration(span, self._bare(name), None, self._maybe(type_), value)

    def _default(self, _: Span, value: t.Node) -> dict[str, Any]:
        return {"default": value}

    def _optional(self, _: Span) -> dict[str, Any]:
        return {"optional": True}

    def _param(self, span: Span, *parts: Any) -> t.Node:
        path, indices, arguments, type_, absence, value = parts
        return t.Param(span, path, indices, self._maybe(type_), value, arguments=arguments, **absence or {})

    def _var_part(self, span: Span, word: Token, value: t.Node | None = None) -> t.VarPart:
        return t.VarPart(span, _plain(word), value)

    def _var(self, span: Span, name: Token, indices: Any, type_: Token | None, *parts: t.VarPart) -> t.Node:
        return t.Var(span, self._bare(name), indices, self._maybe(type_), parts=parts)

    def _expr(self, span: Span, name: Token, indices: Any, type_: Token | None, value: Any) -> t.Node:
        return t.Expr(span, self._bare(name), indices, self._maybe(type_), value)

    def _constraint(self, span: Span, name: Token, indices: Any, lazy: Token | None, value: Any) -> t.Node:
        return t.Constraint(span, self._bare(name), indices, None, value, lazy=lazy is not None)

    def _require(self, span: Span, name: Token, indices: Any, value: t.Node) -> t.Node:
        return t.Require(span, self._bare(name), indices, None, value)

    def _objective(
        self, span: Span, second: Any, sense: Token, name: Token, type_: Any, value: Any
    ) -> t.Node:
        flags = {"maximize": sense.startswith("max"), "second": second is not None}
        return t.Objective(span, self._bare(name), None, self._maybe(type_), value, doc="", **flags)

    def _report(self, span: Span, name: Token, indices: Any, type_: Token | None, value: t.Node) -> t.Node:
        return t.Report(span, self._bare(name), indices, self._maybe(type_), value)

    def _report_names(self, span: Span, *paths: t.Path) -> t.Node:
        return t.ReportNames(span, paths)

    def _check(self, span: Span, word: Token, name: Any, indices: Any, value: t.Node, text: Any) -> t.Node:
        path = self._bare(name) if name else t.Path(self._at(word), None, t.Name(self._at(word), ""))
        message = self._message(text) if text else ()
        return t.Check(span, path, indices, None, value, message=message, fatal=word == "check")

    def _message(self, token: Token) -> tuple[t.Node, ...]:
        span, at = self._at(token), 1
        parts: list[t.Node] = []
        for found in _PLACEHOLDER.finditer(token, 1, len(token) - 1):
            parts.append(t.Text(span, token[at : found.start()] + ("" if found[1] else found[0][0])))
            if found[1]:
                inner = Span(self._source, span.start + found.start(1), span.start + found.end(1))
                parts.append(self._parse_expression(inner))
            at = found.end()
        return (*parts, t.Text(span, token[at:-1]))

    def _unit(self, span: Span, name: Token, number: Token, unit: Token) -> t.Node:
        return t.UnitDefinition(span, self._word(name), self._number(self._at(number), number, unit))

    def _override(self, span: Span, declaration: t.Statement) -> t.Node:
        if not isinstance(declaration, t.Declaration):
            raise ModelError(error("syntax", "`override report` needs `= ...`, the new definition", span))
        return replace(declaration, span=span, override=True)

    def _drop(self, span: Span, *paths: t.Path) -> t.Node:
        return t.Drop(span, paths)

    # Data

    def _label(self, span: Span, token: Token) -> t.Node:
        if token.type == "NUMBER":
            return self._number(span, token, None)
        return self._quoted(token) if token.type == "STRING" else self._word(token)

    def _members(self, span: Span, name: Token, *rest: Any) -> t.Node:
        return t.Members(span, self._word(name), rest[:-1], rest[-1] or ())

    def _attribute(self, span: Span, name: Token, indices: Any, arguments: Any, value: t.Node) -> t.Node:
        return t.Formula(span, self._bare(name), indices, arguments, value)

    def _formula(self, span: Span, path: t.Path, indices: Any, arguments: Any, value: t.Node) -> t.Node:
        return t.Formula(span, path, indices, arguments, value)

    def _addition(self, span: Span, path: t.Path, indices: Any, sign: Token, value: t.Node) -> t.Node:
        return t.Addition(span, path, indices, value if sign == "+=" else t.Negative(value.span, value))

    def _read(
        self, span: Span, file: Token, path: t.Path, indices: Any, renames: Any, options: Any
    ) -> t.Node:
        return t.Read(span, self._quoted(file), path, indices, renames or (), options or ())

    def _table(self, span: Span, path: t.Path, block: Token, options: Any) -> t.Node:
        outer = self._at(block)
        lines = ("|".join(cell.strip() for cell in line.split("|")) for line in block[1:-1].splitlines())
        rows = t.Rows(Span(self._source, outer.start + 1, outer.end - 1), "\n".join(filter(None, lines)))
        return t.Read(span, rows, path, options=options or ())

    def _setting(self, span: Span, name: Token, value: t.Node) -> t.Setting:
        text = self._quoted(name).text if name.type == "STRING" else str(name)
        return t.Setting(span, t.Name(self._at(name), text), value)

    # Templates and scenarios

    def _given(self, span: Span, name: Token | None, value: t.Node) -> t.Setting:
        return t.Setting(span, self._maybe(name), value)

    def _call_of(self, span: Span, name: Token, *given: t.Setting | None) -> t.Use:
        return t.Use(span, self._word(name), self._all(span, *given))

    def _use(self, span: Span, call: t.Use, alias: Token | None) -> t.Node:
        return replace(call, span=span, alias=self._maybe(alias))

    def _import_(self, span: Span, file: Token) -> t.Node:
        return t.Import(span, self._quoted(file))

    def _input(self, span: Span, name: Token, type_: Token | None, default: t.Node | None) -> t.Input:
        return t.Input(span, self._word(name), self._maybe(type_), default)

    def _set_input(self, span: Span, name: Token, parent: Token, default: t.Node | None) -> t.Input:
        return t.Input(span, self._word(name), self._word(parent), default, is_set=True)

    def _template(self, span: Span, name: Token, inputs: Any, parents: Any, body: Any) -> t.Node:
        return t.Template(span, self._word(name), inputs or (), parents or (), body)

    def _scenario(self, span: Span, name: Token, parent: Token | None, body: Any) -> t.Node:
        return t.Scenario(span, self._word(name), self._maybe(parent), body)

    # Expressions

    def _disjunction(self, span: Span, *operands: t.Node) -> t.Node:
        return t.Logic(span, operands, ("or",) * (len(operands) - 1))

    def _conjunction(self, span: Span, *operands: t.Node) -> t.Node:
        return t.Logic(span, operands, ("and",) * (len(operands) - 1))

    def _not_(self, span: Span, operand: t.Node) -> t.Node:
        return t.Not(span, operand)

    def _comparison(self, span: Span, *parts: Any) -> t.Node:
        return t.Comparison(span, parts[::2], tuple(map(_plain, parts[1::2])))

    def _sum(self, span: Span, *parts: Any) -> t.Node:
        return t.Sum(span, parts[::2], tuple(map(_plain, parts[1::2])))

    def _product(self, span: Span, *parts: Any) -> t.Node:
        return t.Product(span, parts[::2], tuple(map(_plain, parts[1::2])))

    def _within(self, span: Span, member: t.Node, collection: t.Node) -> t.Node:
        return t.Within(span, member, collection)

    def _outside(self, span: Span, member: t.Node, collection: t.Node) -> t.Node:
        return t.Not(span, t.Within(span, member, collection))

    def _range(self, span: Span, low: t.Node, high: t.Node) -> t.Node:
        return t.Range(span, low, high)

    def _sign(self, span: Span, sign: Token, operand: t.Node) -> t.Node:
        return operand if sign == "+" else t.Negative(span, operand)

    def _aggregate(self, span: Span, word: Token, items: t.Items, term: t.Node | None) -> t.Node:
        return t.Aggregate(span, str(word), items, term)

    def _count(self, span: Span, items: t.Items, term: t.Node | None) -> t.Node:
        return t.Aggregate(span, "count", items, term)

    def _conditional(self, span: Span, condition: t.Node, then: t.Node, otherwise: t.Node) -> t.Node:
        return t.Conditional(span, condition, then, otherwise)

    def _power(self, span: Span, base: t.Node, exponent: t.Node) -> t.Node:
        return t.Power(span, base, exponent)

    def _number(self, span: Span, token: Token, unit: Token | None) -> t.Number:
        text = _plain(token).replace("_", "")
        if not math.isfinite(float(text)):
            raise ModelError(error("syntax", "this number is too large", span, "for no limit, write `inf`"))
        return t.Number(span, text, self._maybe(unit))

    def _text(self, _: Span, token: Token) -> t.Node:
        return self._quoted(token)

    def _list(self, span: Span, *items: t.Node) -> t.Node:
        return t.List(span, items)

    def _braces(self, span: Span, items: t.Items | None) -> t.Node:
        return t.Braces(span, items or t.Items(span, ()))

    def _map(self, span: Span, *entries: tuple[t.Node, t.Node]) -> t.Node:
        return t.Map(span, entries)

    def _name(self, _: Span, token: Token) -> t.Node:
        return self._word(token)

    def _dot(self, span: Span, owner: t.Node, name: Token) -> t.Node:
        return t.Dot(span, owner, self._word(name))

    def _index(self, span: Span, target: t.Node, *keys: t.Node) -> t.Node:
        return t.Index(span, target, keys)

    def _call(self, span: Span, target: t.Node, arguments: t.Items, columns: Any) -> t.Node:
        return t.Call(span, target, arguments, columns)

    def _items(self, span: Span, *parts: Any) -> t.Items:
        return t.Items(span, parts[:-1], parts[-1])
