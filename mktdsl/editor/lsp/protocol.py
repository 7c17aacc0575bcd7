"""Places, mistakes and names in the protocol's terms."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property

from lsprotocol import types as lsp
from pygls.workspace import PositionCodec

from mktdsl.diagnostics import Source, Span
from mktdsl.editor.lsp.cursor import is_name
from mktdsl.editor.lsp.entries import Entry
from mktdsl.editor.lsp.problems import Problem

_KINDS = {
    "set": lsp.CompletionItemKind.Enum,
    "value": lsp.CompletionItemKind.Variable,
    "attribute": lsp.CompletionItemKind.Property,
    "function": lsp.CompletionItemKind.Function,
    "label": lsp.CompletionItemKind.EnumMember,
    "index": lsp.CompletionItemKind.TypeParameter,
    "template": lsp.CompletionItemKind.Class,
    "scenario": lsp.CompletionItemKind.Module,
    "unit": lsp.CompletionItemKind.Unit,
    "word": lsp.CompletionItemKind.Keyword,
}
_MOST_COMPLETIONS = 1000


def _normal(text: str) -> str:
    return unicodedata.normalize("NFC", text.removeprefix("\ufeff"))


class Positions:
    """Offsets in a source, which is normalised, against places in the editor's own text, in its own units."""

    def __init__(self, source: Source, written: str, codec: PositionCodec) -> None:
        self._source, self._written, self._units = source, written, codec.client_num_units

    @cached_property
    def _lines(self) -> list[str]:
        return re.split(r"\r\n|\r|\n", self._written)

    def offset(self, position: lsp.Position) -> int:
        if position.line >= len(self._source.line_starts):
            return len(self._source.text)
        line, units, count = self._lines[position.line], 0, 0
        while count < len(line) and units < position.character:
            units += self._units(line[count])
            count += 1
        return min(
            self._source.line_starts[position.line] + len(_normal(line[:count])), len(self._source.text)
        )

    def position(self, offset: int) -> lsp.Position:
        row, column = self._source.locate(min(offset, len(self._source.text)))
        line, count = self._lines[row - self._source.first_line], column - 1
        if _normal(line) != line:
            count = max(end for end in range(len(line) + 1) if len(_normal(line[:end])) < column)
        return lsp.Position(row - 1, self._units(line[:count]))

    def range(self, start: int, end: int) -> lsp.Range:
        return lsp.Range(self.position(start), self.position(end))

    def everything(self) -> lsp.Range:
        return lsp.Range(lsp.Position(0, 0), lsp.Position(len(self._lines) - 1, self._units(self._lines[-1])))


def diagnostic(problem: Problem, locate: Callable[[Span], lsp.Location]) -> lsp.Diagnostic:
    item = problem.diagnostic
    return lsp.Diagnostic(
        locate(problem.span).range,
        item.message + (f"\nhint: {item.hint}" if item.hint else ""),
        lsp.DiagnosticSeverity.Error if item.severity == "error" else lsp.DiagnosticSeverity.Warning,
        code=item.code,
        source="mktdsl",
        related_information=[lsp.DiagnosticRelatedInformation(locate(n.span), n.text) for n in problem.notes],
    )


def markdown(text: str) -> lsp.MarkupContent:
    return lsp.MarkupContent(lsp.MarkupKind.Markdown, text)


def hover(entry: Entry, at: lsp.Range) -> lsp.Hover | None:
    parts = [entry.signature and f"```mkt\n{entry.signature}\n```", entry.doc]
    return lsp.Hover(markdown("\n\n".join(filter(None, parts))), at) if any(parts) else None


def completions(found: Iterable[Entry], typed: str, at: lsp.Range, bare: bool) -> lsp.CompletionList:
    """A label that is no plain name gets quotes, unless it is `bare` in a table's cell."""
    quoted = typed.startswith('"')
    unique: dict[str, Entry] = {}
    for entry in found:
        if entry.kind == "label" or not quoted:
            unique.setdefault(entry.name, entry)
    chosen = list(unique.values())
    if len(chosen) > _MOST_COMPLETIONS:
        chosen = [entry for entry in chosen if typed.strip('"').casefold() in entry.name.casefold()]
    items = []
    for rank, entry in enumerate(chosen[:_MOST_COMPLETIONS]):
        plain = entry.kind != "label" or is_name(entry.name) or entry.name.isdecimal()
        plain = plain or (bare and not re.search(r'[|#"{}]', entry.name))
        escaped = re.sub(r'(["\\])', r"\\\1", entry.name)
        item = lsp.CompletionItem(
            entry.name,
            kind=_KINDS[entry.kind],
            detail=entry.signature or None,
            documentation=markdown(entry.doc) if entry.doc else None,
            sort_text=f"{rank:04}",
            filter_text='"' * quoted + entry.name,
            text_edit=lsp.TextEdit(at, entry.name if plain and not quoted else f'"{escaped}"'),
        )
        items.append(item)
    return lsp.CompletionList(len(unique) > _MOST_COMPLETIONS, items)
