"""Highlighting of .mkt for Pygments, and so for MkDocs, Sphinx, Jupyter and LaTeX's minted."""

from __future__ import annotations

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, default, include, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

from mktdsl.editor.vocabulary import AGGREGATES, CONSTANTS, OPERATOR_WORDS

_NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:\d+(?:_\d+)*(?:\.\d+)?|\.\d+)(?:[eE][+\-−]?\d+)?"
_UNIT_WORD = rf"(?:{_NAME}(?![\w\[(.])|[%€£])(?:\^-?\d+)?"
_UNIT_REST = rf"(?:[*/](?:{_UNIT_WORD}|\([\w*/^]+\)))*"
_CLAUSES = "default|optional|binary|integer|lazy|into|with|as|extends|where|if|then|else"
_UNIT = rf"(?!(?:{_CLAUSES}|{'|'.join(OPERATOR_WORDS)})\b)(?:{_UNIT_WORD}|1(?=/)){_UNIT_REST}"
_STRING = r'"(?:[^"\\\n]|\\.)*"|[“„”][^“”"\n]*[”“"]|[\'‘’][^\'‘’\n]*[\'’]'


class MktLexer(RegexLexer):
    name = "mktdsl"
    aliases: ClassVar[list[str]] = ["mkt", "mktdsl"]
    filenames: ClassVar[list[str]] = ["*.mkt"]

    tokens: ClassVar[dict[str, list[Any]]] = {
        "gaps": [(r"\s+", Whitespace), (r"##.*", String.Doc), (r"#.*", Comment.Single)],
        "root": [
            include("gaps"),
            (
                r"(table)(\s+)([\w.]+)(\s*)(\{)",
                bygroups(Keyword, Whitespace, Name, Whitespace, Punctuation),
                "rows",
            ),
            (
                rf"(template|scenario|use|extends)(\s+)({_NAME})",
                bygroups(Keyword, Whitespace, Name.Class),
                "inputs",
            ),
            (r"(set|param|var|expr|report|m(?:ax|in)imi[sz]e)\b", Keyword.Declaration, "head"),
            (r"(constraint|require|check|warn|override)\b", Keyword.Declaration),
            (r"(read|table|template|import|drop|use)\b(?!\s*[\[.=+])", Keyword),
            (rf"(unit|currency)(\s+)({_NAME})(?=\s*[=;])", bygroups(Keyword, Whitespace, Keyword.Type)),
            include("values"),
        ],
        "values": [
            include("gaps"),
            (_STRING, String),
            (rf"({_CLAUSES})\b", Keyword),
            (words(OPERATOR_WORDS, suffix=r"\b"), Operator.Word),
            (words(CONSTANTS, suffix=r"\b"), Keyword.Constant),
            (words(AGGREGATES, suffix=r"(?=\s*\()"), Name.Builtin),
            (rf"({_NUMBER})([ \t]*)({_UNIT})", bygroups(Number, Whitespace, Keyword.Type)),
            (r"\.\.", Operator),
            (_NUMBER, Number),
            (rf"(\.)({_NAME})", bygroups(Punctuation, Name.Attribute)),
            (rf"{_NAME}(?=\()", Name.Function),
            (_NAME, Name),
            (r"[=!<>≤≥≠+\-−–*×·/^]+", Operator),
            (r"[()\[\]{},;:.]", Punctuation),
            (r".", Text),
        ],
        "type": [
            (
                rf"(:)(\s*)(set\s+)?((?:{_UNIT_WORD}|1\b){_UNIT_REST})",
                bygroups(Punctuation, Whitespace, Keyword, Keyword.Type),
            )
        ],
        # A declaration up to its definition: there a colon is followed by a unit or a set.
        "head": [
            include("type"),
            (r"\[", Punctuation, "indices"),
            (r"(?=[=;<>]|default\b)", Text, "#pop"),
            include("values"),
        ],
        "indices": [(r"\[", Punctuation, "#push"), (r"\]", Punctuation, "#pop"), include("values")],
        "inputs": [(r"\(", Punctuation, ("#pop", "arguments")), default("#pop")],
        "arguments": [
            (r"\(", Punctuation, "#push"),
            (r"\{", Punctuation, "braces"),
            (r"\)", Punctuation, "#pop"),
            include("type"),
            include("values"),
        ],
        "braces": [(r"\{", Punctuation, "#push"), (r"\}", Punctuation, "#pop"), include("values")],
        "rows": [
            include("gaps"),
            (r"\}", Punctuation, "#pop"),
            (r"\|", Punctuation),
            (r'"[^"\n]*"', String),
            (rf"[+-]?{_NUMBER}(?![^\s|#}}])", Number),
            (r"[^\s|#}]+", Text),
        ],
    }
