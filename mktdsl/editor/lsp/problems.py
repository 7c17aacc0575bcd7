"""A text's mistakes, each placed in that text."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from mktdsl.api.session import Session
from mktdsl.diagnostics import AlreadyReported, Diagnostic, Findings, MktError, Note, Span
from mktdsl.editor import library
from mktdsl.editor.lsp.views import trial_scenario
from mktdsl.editor.lsp.workspace import Document, files_named, real
from mktdsl.semantics.check import Checker
from mktdsl.semantics.program import Program
from mktdsl.syntax import tree as t


@dataclass(frozen=True)
class Problem:
    """`notes` are the diagnostic's other places, its own among them if that is in another file."""

    diagnostic: Diagnostic
    span: Span
    notes: list[Note]


def problems(document: Document, open_files: bool) -> list[Problem]:
    """What `mktdsl check` finds. Without `open_files`, only the text and its own tables are looked at."""
    try:
        session = document.session(open_files)
    except MktError as failure:
        return [Problem(item, Span(document.source, 0, 0), []) for item in failure.diagnostics]
    try:
        session.check()
    except MktError as failure:
        session.findings.add(*failure.diagnostics)
    session.findings.add(*_in_unused_templates(session, document))
    placed = (_placed(item, document, session.program) for item in session.findings)
    return [problem for problem in placed if problem is not None]


def _in_unused_templates(session: Session, document: Document) -> Iterator[Diagnostic]:
    """The checker looks only at templates in use. Others are tried alone, if all their inputs have defaults."""
    program = replace(session.program, scenarios=dict(session.program.scenarios))
    blocks = [*program.templates.values(), *program.scenarios.values()]
    used = {node.name.text for node in t.walk((*program.statements, *blocks)) if isinstance(node, t.Use)}
    for name, template in program.templates.items():
        ready = all(item.default is not None for item in library.inputs_of(template, program))
        if ready and name not in used and template.span.source is document.source:
            findings = Findings()
            with suppress(AlreadyReported, MktError):
                Checker(program, findings).symbols(trial_scenario(template, program))
            for item in findings:
                if item.span and item.span.via and item.span.source is document.source:
                    # The model that will use the template may declare what is missing here.
                    severity = "warning" if item.code.startswith("unknown-") else item.severity
                    yield replace(item, span=replace(item.span, via=None), severity=severity)


def _placed(item: Diagnostic, document: Document, program: Program) -> Problem | None:
    notes = item.all_notes()
    if item.span is not None and item.span.source is document.source:
        return Problem(item, item.span, notes)
    elsewhere = [Note(item.span, "found here")] if item.span else []
    places = [note.span for note in notes if note.span.source is document.source]
    for note in [*elsewhere, *notes]:
        places += [span for span, path in files_named(document.source) if path == real(note.span.source)]
    if not places and next(iter(program.folders)) is not document.source:
        return None
    span = places[0] if places else Span(document.source, 0, 0)
    return Problem(item, span, [note for note in [*elsewhere, *notes] if note.span is not span])
