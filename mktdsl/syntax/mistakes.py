"""A parser's failure in the user's words."""

from __future__ import annotations

import re

from lark import Lark, UnexpectedInput, UnexpectedToken

from mktdsl.diagnostics import Diagnostic, Span, closest, error, listing
from mktdsl.syntax.splitter import STATEMENT_WORDS

_WORDS = {
    "NAME": "a name",
    "STRING": "a quoted text",
    "NUMBER": "a number",
    "TYPE": "a unit or a set",
    "UNIT": "a unit",
    "BLOCK": "the table's rows between `{` and `}`",
    "COMPARE": "a comparison",
    "ADD_TO": "`+=`",
    "SENSE": "`maximize` or `minimize`",
    "$END": "the end",
}
_PLAIN_WORDS = {
    "_INTO",
    "_THEN",
    "_ELSE",
    "_EXTENDS",
    "_AS",
    "_WITH",
    "_DEFAULT",
    "_OPTIONAL",
    "BINARY",
    "INTEGER",
}
_OPERATORS = {"PLUS", "MINUS", "TIMES", "OVER", "COMPARE", "UNIT", "_AND", "_OR", "_IN", "_NOT_IN"}
_HINTS = (
    (r"=[elgELG]=", "write `==`, `<=` or `>=`"),
    (r"\*\*", "a power is written `^`"),
    (r"//|/\*|^\*", "a comment starts with `#`"),
    (r"&&?|\|\|?|!(?!=)", "write `and`, `or` and `not`"),
    (r"=<|=>", "write `<=` or `>=`"),
    (r"<>", "write `!=`"),
    (r":=", "write `=`"),
    (r"\d,\d", "a number has a decimal point and no thousands mark, as in `1234.5`"),
)


def describe(failure: UnexpectedInput, span: Span, grammar: Lark, start: str) -> Diagnostic:
    """`span` is the text that was parsed."""
    at_end = isinstance(failure, UnexpectedToken) and failure.token.type == "$END"
    at = span.end if at_end else min(span.start + (failure.pos_in_stream or 0), span.end)
    text = span.source.text
    token = re.match(r'\w+|"[^"\n]*"|[<>=!]=|\S|', text[at : span.end])
    found = token[0] if token else ""
    place = Span(span.source, at, at + len(found))
    if found in ('"', "“", "'") or (not found.startswith('"') and _in_open_quote(text, at)):
        return error("syntax", "a quoted text on this line is never closed", place, 'end it with `"`')
    accepted = _accepted(grammar, text[span.start : at], start)
    shown = f"`{found}`" if found.isprintable() else f"the character U+{ord(found[0]):04X}"
    wanted = _wanted(accepted, grammar)
    message = (
        f"expected {wanted}, but found {shown}" if found else f"expected {wanted}, but the text ends here"
    )
    return error("syntax", message, place, _hint(span, at, found, accepted))


def _in_open_quote(text: str, at: int) -> bool:
    end = text.find("\n", at)
    line = text[text.rfind("\n", 0, at) + 1 : end if end >= 0 else None]
    return line.partition("#")[0].count('"') % 2 == 1 and "#" not in line


def _accepted(grammar: Lark, text: str, start: str) -> set[str]:
    parser = grammar.parse_interactive(text, start=start)
    try:
        parser.exhaust_lexer()
        return parser.accepts()
    except (UnexpectedInput, RecursionError):
        return set()


def _wanted(accepted: set[str], grammar: Lark) -> str:
    if "_PARAM" in accepted and "_USE" in accepted:
        return "the start of a statement"
    if "_PARAM" in accepted:
        return "a declaration"
    if "_IF" in accepted and "SEMICOLON" not in accepted:
        return "a value"
    words, after_value = [], "TIMES" in accepted
    for name in sorted(accepted - _OPERATORS if after_value else accepted):
        if name in _WORDS:
            words.append(_WORDS[name])
        elif name in _PLAIN_WORDS:
            words.append(f"`{name.strip('_').lower()}`")
        elif (pattern := grammar.get_terminal(name).pattern).type == "str":
            words.append(f"`{pattern.value}`")
    if after_value:
        words = [
            "an operator",
            *(word for word in words if word.strip("`") not in ("^", "..", ".", "(", "[")),
        ]
    return listing(words, 9).replace(" and ", " or ") or "something else"


def _hint(span: Span, at: int, found: str, accepted: set[str]) -> str | None:
    first = re.match(r"\s*(\w*)", span.text)
    word = first[1] if first else ""
    meant = (
        None if word in STATEMENT_WORDS else closest(word, sorted(STATEMENT_WORDS | {"use", "import"}), 0.65)
    )
    text = span.source.text
    near = text[max(span.start, at - 2) : at + 3]
    for pattern, hint in _HINTS:
        if re.search(pattern, near):
            return hint
    if found == "=" and "COMPARE" in accepted and "TIMES" in accepted:
        return "a comparison is written `==`; between attributes, put `,`"
    if "_ELSE" in accepted:
        return "an `if` needs its `else`, as in `if c then a else 0`"
    if meant:
        return f"did you mean `{meant}` for `{word}`?"
    if re.match(r"\w[-/.:]\w|\d[^\W\d]", text[at - 1 : at + 2]):
        return 'a label that is not a plain name is quoted, as in `"DE-LU"`'
    if found == ";" and "RBRACE" in accepted:
        return "attributes are parted by `,` and end with `};`"
    return None
