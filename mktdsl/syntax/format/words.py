"""Every token of a text, each with the comments that stand by it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from itertools import groupby

from lark import Lark, Token, Tree

from mktdsl.syntax.format.printer import Word
from mktdsl.syntax.parser import grammar

_COMMENT = re.compile(r"#.*")
_AFTER_A_LIST = (")", "]", "}", "where")
_OPEN_LINES = {"PLUS", "MINUS", "TIMES", "OVER", "COMPARE", "_AND", "_OR", "_WHERE"}


@cache
def _concrete_grammar() -> Lark:
    abstract = grammar()
    file = abstract.options.cache and f"{abstract.options.cache}.concrete"
    return Lark(
        abstract.source_grammar, parser="lalr", keep_all_tokens=True, maybe_placeholders=False, cache=file
    )


def concrete_tree(text: str) -> Tree:
    """The parse tree with its punctuation, less the commas and semicolons that say nothing."""
    tree: Tree = _concrete_grammar().parse(text)
    needed = {id(node.children[2]) for node in tree.find_data("call") if _needs_comma(node)}
    for node in tree.iter_subtrees():
        if node.data in ("start", "body", "var"):
            idle = "," if node.data == "var" else ";"
            node.children = [child for child in node.children if child != idle]
        elif id(node) not in needed:
            pairs = zip(node.children, [*node.children[1:], ")"], strict=False)
            node.children = [child for child, after in pairs if child != "," or after not in _AFTER_A_LIST]
    return tree


def _needs_comma(call: Tree) -> bool:
    """`max(a,)` is a function, and without its comma it would be an aggregate."""
    return call.children[0].children[-1] in ("min", "max") and len(call.children[2].children) == 2


def tokens_of(node: Tree | Token) -> Iterator[Token]:
    pending = [node]
    while pending:
        item = pending.pop()
        if isinstance(item, Tree):
            pending += reversed(item.children)
        else:
            yield item


class Words:
    """`end` is an empty word that carries the comments after the last token."""

    def __init__(self, text: str, tree: Tree) -> None:
        self._words: dict[int | None, Word] = {}
        self._spaced: dict[int, tuple[str, ...]] = {}
        previous, at = None, 0
        for token in tokens_of(tree):
            word = Word("not in" if token.type == "_NOT_IN" else str(token))
            self._attach(text[at : token.start_pos], previous, word)
            self._words[token.start_pos], previous, at = word, word, token.end_pos or 0
        self.end = Word("")
        self._attach(text[at:], previous, self.end)
        self._lift_comments(list(tokens_of(tree)))

    def __getitem__(self, token: Token) -> Word:
        return self._words[token.start_pos]

    def _attach(self, gap: str, previous: Word | None, word: Word) -> None:
        lines = [found[0].rstrip() if (found := _COMMENT.search(line)) else "" for line in gap.split("\n")]
        if previous is not None:
            previous.beside = lines.pop(0)
        if lines and not lines[-1]:
            lines.pop()
        self._spaced[id(word)] = tuple(lines)
        word.above = tuple(filter(None, lines))
        word.starts_line = bool(word.above or (previous and previous.beside))

    def _lift_comments(self, tokens: list[Token]) -> None:
        """An operator opens its line, so a comment after one that ended a line stays with the line before."""
        for at in range(1, len(tokens) - 1):
            before, word, after = (self[token] for token in tokens[at - 1 : at + 2])
            follows_operand = tokens[at - 1].type not in _OPEN_LINES
            if tokens[at].type in _OPEN_LINES and follows_operand and not word.starts_line:
                before.beside, word.above, word.starts_line = word.beside, after.above, after.starts_line
                word.beside, after.above, after.starts_line = "", (), False

    def start_line(self, word: Word, first: bool, last: bool = False) -> None:
        """Between statements one blank line is kept, but none at the start or the end of a block."""
        lines = list(self._spaced[id(word)])
        word.above, word.starts_line = tuple(with_single_blanks(lines, first, last)), True


def with_single_blanks(lines: list[str], first: bool = True, last: bool = True) -> list[str]:
    lines = [line for filled, run in groupby(lines, bool) for line in (run if filled else [""])]
    if first and lines[:1] == [""]:
        lines.pop(0)
    if last and lines[-1:] == [""]:
        lines.pop()
    return lines
