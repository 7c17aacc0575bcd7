"""The names that may stand at the cursor. Completion offers them, and hover looks the word up among them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import fields
from functools import partial
from itertools import chain

from mktdsl.data.files.options import Options
from mktdsl.diagnostics import Source, Span
from mktdsl.editor import library, vocabulary
from mktdsl.editor.lsp import entries
from mktdsl.editor.lsp.cursor import Bracket, Cursor, is_name
from mktdsl.editor.lsp.entries import Entry
from mktdsl.editor.lsp.meanings import Meaning, Meanings
from mktdsl.editor.lsp.views import Views
from mktdsl.semantics import builtins, tabular
from mktdsl.semantics.program import library_names
from mktdsl.syntax.format.tables import rows_of

_TYPED = {"set", "param", "var", "expr", "report", "maximize", "minimize", "maximise", "minimise", "template"}
_GRAMMAR_WORDS = (*vocabulary.CLAUSES, *vocabulary.CONDITIONS, *vocabulary.OPERATOR_WORDS)


def candidates(views: Views, cursor: Cursor, source: Source) -> Iterable[Entry]:
    """The likeliest come first."""
    if cursor.in_comment:
        return ()
    if cursor.before() == "extends" and cursor.keyword == "scenario":
        return _scenarios(views)
    if _names_a_template(cursor):
        return _templates(views, private=cursor.word.startswith("_"))
    kind, name = cursor.block
    context = views.in_template(name) if kind == "template" else views.in_scenario(name or "base")
    return _Candidates(Meanings(views, context, cursor), cursor, source).find() if context else ()


def look_up(views: Views, cursor: Cursor, source: Source) -> Entry | None:
    word = cursor.word.strip('"')
    found = (entry for entry in candidates(views, cursor, source) if entry.name == word)
    entry = next((entry for entry in found if entry.kind == "label" or word == cursor.word), None)
    if entry is None and cursor.word == word and not cursor.in_comment and word in views.program.templates:
        return entries.of_template(views.program.templates[word], views.program)
    return entry


def _names_a_template(cursor: Cursor) -> bool:
    if cursor.keyword == "template" and not cursor.brackets():
        return "extends" in cursor.words[: cursor.count] and cursor.before() in ("extends", ",")
    return cursor.words[: cursor.count] == ["use"]


def _templates(views: Views, private: bool = False) -> Iterator[Entry]:
    program = views.program
    for name in dict.fromkeys([*program.templates, *library_names()]):
        if (private or not name.startswith("_")) and (template := program.template(name)):
            yield entries.of_template(template, program)


def _scenarios(views: Views) -> Iterator[Entry]:
    return map(entries.of_scenario, views.scenarios.values())


class _Candidates:
    def __init__(self, meanings: Meanings, cursor: Cursor, source: Source) -> None:
        self._meanings, self._cursor, self._source = meanings, cursor, source
        self._brackets = cursor.brackets()

    def find(self) -> Iterable[Entry]:
        cursor, meanings = self._cursor, self._meanings
        if cursor.keyword == "table" and self._brackets and "with" not in self._after_rows():
            return self._in_table(self._brackets[0])
        if cursor.before() == ".":
            return meanings.members_of(meanings.of(cursor.chain(cursor.count - 1)))
        if not cursor.keyword:
            statements = (Entry(word, "word", doc=doc) for word, doc in vocabulary.STATEMENTS.items())
            return chain(meanings.declared(), statements, self._any_label(), self._scenarios())
        if cursor.keyword == "drop":
            return chain(meanings.declared(), _templates(meanings.views))
        if re.match(r"\d", cursor.before()) or self._in_unit():
            return chain(self._units(), entries.words(_GRAMMAR_WORDS))
        if cursor.before() == ":" and self._takes_type():
            sets = (entry for entry in meanings.declared() if entry.kind == "set")
            return chain(self._units(), sets, entries.words(("bool", "time", "open", "scenario")))
        if (owner := self._listed_set()) and not self._brackets:
            return meanings.labels(owner.set)
        if self._brackets and self._brackets[-1].items[-1] == cursor.count:
            return self._item_start(self._brackets[-1])
        return self._values()

    def _values(self) -> Iterator[Entry]:
        meanings = self._meanings
        expected = self._expected()
        yield from self._indices()
        if expected is not None:
            yield from meanings.labels(expected.set, expected.context)
        yield from meanings.declared()
        yield from self._scenarios()
        for name in dict.fromkeys([*vocabulary.AGGREGATES, *builtins.NAMES]):
            usage = tabular.SIGNATURES[name].usage if name in tabular.SIGNATURES else ""
            yield Entry(name, "function", usage)
        yield from entries.words((*vocabulary.CONSTANTS, *_GRAMMAR_WORDS))
        if expected is None:
            yield from self._any_label()

    def _scenarios(self) -> Iterator[Entry]:
        return _scenarios(self._meanings.views)

    def _any_label(self) -> Iterator[Entry]:
        """Only once a word is begun: they may be many."""
        for root in self._meanings.roots() if self._cursor.word else ():
            yield from (entry for entry in self._meanings.labels(root) if not entry.name.isdecimal())

    def _indices(self) -> Iterator[Entry]:
        cursor = self._cursor
        for name, at in cursor.binders().items():
            place = partial(Span, self._source, cursor.starts[at], cursor.starts[at] + len(name))
            over = cursor.words[at + 2]
            yield Entry(name, "index", f"{name} in {over}" if is_name(over) else name, "An index.", place)
        for name, at in cursor.arguments().items():
            place = partial(Span, self._source, cursor.starts[at], cursor.starts[at] + len(name))
            yield Entry(name, "index", name, "The function's argument.", place)

    # Units

    def _units(self) -> Iterator[Entry]:
        for name, unit in self._meanings.context.symbols.units.known.items():
            base = str(unit.base() * unit**0)
            yield Entry(name, "unit", f"unit {name}" + f" = {unit.scale:g} {base}" * (base != name))

    def _in_unit(self) -> bool:
        """After the `/` of `EUR/MWh`."""
        before = self._cursor.text[self._cursor.first : self._cursor.start][-80:]
        return re.search(r"(?::|(?<![\w.])[\d.]+)\s*(?:[^\W\d]\w*[*/])+\Z", before) is not None

    def _takes_type(self) -> bool:
        cursor = self._cursor
        if cursor.keyword == "template":
            return [bracket.mark for bracket in self._brackets] == ["("]
        return cursor.keyword in _TYPED and not {"=", "default"} & set(cursor.words[: cursor.count])

    # Brackets

    def _listed_set(self) -> Meaning | None:
        """The set of a statement that lists members."""
        found = self._meanings.of(self._cursor.words[:1]) if self._cursor.words[1:2] != ["."] else None
        return found if found and found.is_set else None

    def _called_template(self) -> str | None:
        outer = self._brackets[0]
        named = self._cursor.words[max(outer.at - 2, 0)] in ("use", "extends", ",")
        calls = self._cursor.keyword in ("use", "template") and outer.mark == "(" and named
        return self._cursor.words[outer.at - 1] if calls else None

    def _item_start(self, bracket: Bracket) -> Iterable[Entry]:
        cursor, meanings = self._cursor, self._meanings
        if len(self._brackets) > 1:
            return self._values()
        if template := meanings.views.program.template(self._called_template() or ""):
            inputs = map(entries.of_input, library.inputs_of(template, meanings.views.program))
            return chain(inputs, self._values() if cursor.word else ())
        if bracket.mark == "{" and cursor.words[bracket.at - 1] == "with":
            return entries.words(part.name for part in fields(Options))
        if bracket.mark == "{" and cursor.keyword == "read":
            return self._columns(meanings.of(cursor.chain(bracket.at)))
        if bracket.mark == "{" and (owner := self._listed_set()):
            return meanings.members_of(owner)
        return self._values()

    def _expected(self) -> Meaning | None:
        """The set whose member belongs at the cursor, where the words before it tell."""
        cursor, meanings = self._cursor, self._meanings
        found = None
        if cursor.before() in ("==", "!="):
            found = meanings.of(cursor.chain(cursor.count - 1))
        elif cursor.before() in ("=", "default"):
            found = self._assigned(cursor.count - 1, len(self._brackets))
        elif self._brackets and self._brackets[-1].items[-1] == cursor.count:
            found = self._item(self._brackets[-1])
        return found if found and found.set else None

    def _item(self, bracket: Bracket) -> Meaning | None:
        cursor, meanings = self._cursor, self._meanings
        before = cursor.words[bracket.at - 1]
        if before == "in":
            return meanings.of(cursor.chain(bracket.at - 1 - (cursor.words[bracket.at - 2] == "not")))
        if before == "=" and (target := self._assigned(bracket.at - 1, len(self._brackets) - 1)):
            free = target.free[bool(self._listed_set()) :]
            return Meaning(target.context, free[0]) if bracket.mark == "{" and free else target
        if bracket.mark == "[":
            return Meaning(
                meanings.context, meanings.index_set(cursor.chain(bracket.at), len(bracket.items) - 1)
            )
        return None

    def _assigned(self, at: int, depth: int) -> Meaning | None:
        """What the `=` that is word `at`, inside `depth` brackets, gives a value to."""
        names, meanings = self._cursor.chain(at), self._meanings
        if depth == 1 and names and (template := self._called_template()):
            context = meanings.views.in_template(template)
            return Meanings(meanings.views, context, self._cursor).of(names) if context else None
        if depth == 1 and names and (owner := self._listed_set()):
            return meanings.after_dot(owner, names[0])
        return meanings.of(names)

    # Tables

    def _after_rows(self) -> list[str]:
        words = self._cursor.words[: self._cursor.count]
        return words[words.index("}") :] if "}" in words else []

    def _columns(self, target: Meaning | None) -> Iterator[Entry]:
        if target is not None:
            yield from self._meanings.members_of(target if target.is_set else None)
            sets = target.free or (target.set,)
            yield from (entry for entry in self._meanings.declared() if entry.name in sets)

    def _in_table(self, bracket: Bracket) -> Iterable[Entry]:
        cursor, meanings = self._cursor, self._meanings
        target = meanings.of(cursor.chain(bracket.at))
        *above, row = rows_of(cursor.text[cursor.starts[bracket.at] + 1 : cursor.start])
        header = next((other.cells for other in above if other.cells), None)
        if target is None or header is None:
            keys = (entry for root in (target.free if target else ()) for entry in meanings.labels(root))
            return chain(self._columns(target), keys)
        name = "".join(header[max(len(row.cells) - 1, 0) :][:1]).partition(" ")[0]
        column = (target.is_set and meanings.after_dot(target, name)) or meanings.of([name])
        return meanings.labels(column.set) if column else ()
