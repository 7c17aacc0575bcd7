"""A model's file with its imports, and the standard library."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from mktdsl.diagnostics import Findings, ModelError, Note, Source, error
from mktdsl.syntax import tree as t
from mktdsl.syntax.cache import cached
from mktdsl.syntax.parser import parse
from mktdsl.syntax.source import read_source, shipped

MOST_IMPORT_DEPTH = 32


@dataclass
class Program:
    """`statements` are those outside any template or scenario, with each import's in its place."""

    statements: list[t.Statement] = field(default_factory=list)
    templates: dict[str, t.Template] = field(default_factory=dict)
    scenarios: dict[str, t.Scenario] = field(default_factory=dict)
    # Every file, the model's own first, with the folder that its paths start from.
    folders: dict[Source, Path] = field(default_factory=dict)
    # Names in statements that could not be parsed. Nothing more is said about them.
    doubtful: set[str] = field(default_factory=set)
    # False when a mistake hides which templates or files the model is made of.
    whole: bool = True

    def template(self, name: str) -> t.Template | None:
        """A user's template takes the place of the library's of the same name."""
        return self.templates.get(name) or library_template(name)


@cache
def library_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in shipped("stdlib").glob("*.mkt")))


@cache
def library_texts() -> tuple[str, ...]:
    """For searching the library without parsing it."""
    return tuple((shipped("stdlib") / f"{name}.mkt").read_text(encoding="utf-8") for name in library_names())


@cache
def library_template(name: str) -> t.Template | None:
    if name not in library_names():
        return None
    source = read_source(shipped("stdlib") / f"{name}.mkt", f"stdlib/{name}.mkt", library=True)
    return cached(f"library-{name}", source.text, lambda: _parse_template(source, name))


def _parse_template(source: Source, name: str) -> t.Template:
    findings = Findings()
    statements = parse(source, findings).statements
    findings.raise_errors()
    return next(item for item in statements if isinstance(item, t.Template) and item.name.text == name)


@cache
def reserved_names() -> frozenset[str]:
    """The library's names that a model must `override`. Every other one gives way to the model's own."""
    lines = (shipped("stdlib") / "reserved.txt").read_text(encoding="utf-8").splitlines()
    return frozenset(word for line in lines for word in line.partition("#")[0].split())


def load_program(
    source: Source, folder: Path, findings: Findings, unsaved: Mapping[str, Source] | None = None
) -> Program:
    """`unsaved` holds an editor's texts by real path. An import takes them in place of the files."""
    loader = _Loader(findings, unsaved or {})
    loader.seen.add(os.path.realpath(folder / Path(source.name).name))
    loader.load(source, folder, 0)
    return loader.program


class _Loader:
    def __init__(self, findings: Findings, unsaved: Mapping[str, Source]) -> None:
        self.program = Program()
        self.unsaved = unsaved
        self.findings = findings
        self.seen: set[str] = set()

    def load(self, source: Source, folder: Path, depth: int) -> None:
        self.program.folders[source] = folder
        for statement in parse(source, self.findings).statements:
            if isinstance(statement, t.Import):
                self._import(statement, folder, depth)
            elif isinstance(statement, t.Template | t.Scenario):
                self._define(statement)
            else:
                self._note_broken(statement)
                self.program.statements.append(statement)

    def _note_broken(self, statement: t.Statement) -> None:
        if isinstance(statement, t.Broken):
            self.program.doubtful.update(statement.words)
            if {"use", "import", "template", "scenario", "drop", "override"} & set(statement.words):
                self.program.whole = False

    def _import(self, statement: t.Import, folder: Path, depth: int) -> None:
        path = folder / statement.file.text.replace("\\", "/").replace("\0", "")
        if os.path.realpath(path) in self.seen:
            return
        self.seen.add(os.path.realpath(path))
        try:
            if depth >= MOST_IMPORT_DEPTH:
                message = f"imports are nested more than {MOST_IMPORT_DEPTH} deep"
                raise ModelError(error("too-deep", message, statement.span))
            source = self.unsaved.get(os.path.realpath(path))
            source = source or read_source(path, os.path.normpath(path), statement.file.span)
            self.load(source, path.parent, depth + 1)
        except ModelError as failure:
            self.findings.add(*failure.diagnostics)
            self.program.whole = False

    def _define(self, block: t.Template | t.Scenario) -> None:
        for inner in block.body:
            self._note_broken(inner)
            if isinstance(inner, t.Template | t.Scenario | t.Import):
                message = "`template`, `scenario` and `import` stand at the top of a file, not inside a block"
                self.findings.add(error("misplaced", message, inner.span))
                self.program.whole = False
        name = block.name.text
        if isinstance(block, t.Template):
            earlier: t.Template | t.Scenario = self.program.templates.setdefault(name, block)
        else:
            earlier = self.program.scenarios.setdefault(name, block)
        if earlier is not block:
            note = Note(earlier.name.span, "first declared here")
            self.findings.add(
                error("declared-twice", f"`{name}` is declared twice", block.name.span, notes=[note])
            )
