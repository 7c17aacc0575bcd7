"""The requests that the server answers, and when it checks a text."""

from __future__ import annotations

import asyncio
import itertools
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import redirect_stdout, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, TypeVar

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from mktdsl.diagnostics import MktError, Source, Span
from mktdsl.editor.lsp import protocol
from mktdsl.editor.lsp.candidates import candidates, look_up
from mktdsl.editor.lsp.cursor import Cursor
from mktdsl.editor.lsp.problems import problems
from mktdsl.editor.lsp.protocol import Positions
from mktdsl.editor.lsp.views import Views
from mktdsl.editor.lsp.workspace import Document, files_named, path_of, real
from mktdsl.syntax.format import format_source
from mktdsl.syntax.source import make_source

T = TypeVar("T")
_PAUSE_SECONDS = 0.15


async def _in_background(work: Callable[[], T]) -> T:
    """In a thread that does not hold up the server's exit, however large the model."""
    result: Future[T] = Future()
    result.set_running_or_notify_cancel()

    def run() -> None:
        try:
            result.set_result(work())
        except Exception as failure:
            result.set_exception(failure)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(result)


class Server(LanguageServer):
    def __init__(self) -> None:
        release = ""
        with suppress(PackageNotFoundError):
            release = version("mktdsl")
        # Whole texts are sent: pygls would apply a partial change at the wrong line after a form feed or U+2028.
        super().__init__("mktdsl", release, text_document_sync_kind=lsp.TextDocumentSyncKind.Full)
        self._sources: dict[str, Source] = {}
        self._views: dict[tuple[str, str], Views] = {}
        # For the quick check and the one that opens files: the texts that wait, and the task that takes them.
        self._waiting: dict[bool, dict[str, None]] = {False: {}, True: {}}
        self._checking: dict[bool, asyncio.Task[None]] = {}
        # A slow check must not overwrite the result of one that started after it.
        self._turns = itertools.count()
        self._shown: dict[str, int] = {}

    # Texts

    def _document(self, uri: str, text: str | None = None) -> Document:
        source = self._sources[uri] if text is None else Source(self._sources[uri].name, text)
        return Document(source, {real(other): other for other in self._sources.values()})

    def _positions(self, uri: str) -> Positions:
        written = self.workspace.get_text_document(uri).source
        return Positions(self._sources[uri], written, self.workspace.position_codec)

    def _locate(self, span: Span) -> lsp.Location:
        for uri, source in self._sources.items():
            if source.name == span.source.name and span.source.text.startswith(source.text):
                return lsp.Location(uri, self._positions(uri).range(span.start, span.end))
        positions = Positions(span.source, span.source.text, self.workspace.position_codec)
        return lsp.Location(path_of(span.source).absolute().as_uri(), positions.range(span.start, span.end))

    def _viewed(self, uri: str, text: str) -> Views:
        if (uri, text) not in self._views:
            self._views = dict(list(self._views.items())[-1:])
            self._views[uri, text] = Views(self._document(uri, text))
        return self._views[uri, text]

    def _cursor(self, params: Any) -> tuple[str, Cursor]:
        uri = params.text_document.uri
        return uri, Cursor(self._sources[uri].text, self._positions(uri).offset(params.position))

    # Checking

    def changed(self, uri: str, saved: bool) -> None:
        path = to_fs_path(uri) or os.path.abspath(uri.rpartition(":")[2].rpartition("/")[2] or "untitled")
        text = self.workspace.get_text_document(uri).source
        source = make_source(path, text)
        if uri not in self._sources or self._sources[uri].text != source.text:
            self._sources[uri] = source
        self._check_again(uri, saved)

    def closed(self, uri: str) -> None:
        self._sources.pop(uri, None)
        self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, []))
        self._check_again(uri, saved=True)

    def _check_again(self, uri: str, saved: bool) -> None:
        """Other texts are checked too where imports may tie them to this one."""
        self._views.clear()
        tied = any("import" in source.text for source in self._sources.values())
        for other in self._sources:
            if other == uri or tied:
                self._waiting[saved][other] = None
                if saved:
                    self._waiting[False].pop(other, None)
        if saved not in self._checking or self._checking[saved].done():
            self._checking[saved] = asyncio.create_task(self._check_waiting(saved))

    async def _check_waiting(self, open_files: bool) -> None:
        waiting = self._waiting[open_files]
        while waiting:
            await asyncio.sleep(0 if open_files else _PAUSE_SECONDS)
            if (uri := next(iter(waiting), None)) is not None:
                del waiting[uri]
                try:
                    await self._check(uri, open_files)
                except Exception as failure:
                    message = f"mktdsl could not check {uri}: {failure!r}"
                    self.window_log_message(lsp.LogMessageParams(lsp.MessageType.Error, message))

    async def _check(self, uri: str, open_files: bool) -> None:
        if uri in self._sources:
            document = self._document(uri)
            turn = next(self._turns)
            found = await _in_background(lambda: problems(document, open_files))
            if self._sources.get(uri) is document.source and turn > self._shown.get(uri, -1):
                self._shown[uri] = turn
                shown = [protocol.diagnostic(problem, self._locate) for problem in found]
                edition = self.workspace.get_text_document(uri).version
                self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, shown, edition))

    # Requests

    def hover(self, params: lsp.HoverParams) -> lsp.Hover | None:
        uri, cursor = self._cursor(params)
        entry = look_up(self._viewed(uri, cursor.text), cursor, self._sources[uri]) if cursor.word else None
        return protocol.hover(entry, self._positions(uri).range(cursor.start, cursor.end)) if entry else None

    def definition(self, params: lsp.DefinitionParams) -> lsp.Location | None:
        uri, cursor = self._cursor(params)
        for span, path in files_named(self._sources[uri]):
            if span.start == cursor.start and os.path.isfile(path):
                return lsp.Location(Path(path).as_uri(), lsp.Range(lsp.Position(0, 0), lsp.Position(0, 0)))
        entry = look_up(self._viewed(uri, cursor.text), cursor, self._sources[uri]) if cursor.word else None
        place = entry.place() if entry else None
        return self._locate(place) if place else None

    def completion(self, params: lsp.CompletionParams) -> lsp.CompletionList:
        uri, cursor = self._cursor(params)
        found = candidates(self._viewed(uri, cursor.without_statement()), cursor, self._sources[uri])
        closed = len(cursor.word) > 1 and cursor.word.endswith('"')
        at = self._positions(uri).range(cursor.start, cursor.end if closed else cursor.offset)
        return protocol.completions(
            found, cursor.text[cursor.start : cursor.offset], at, cursor.keyword == "table"
        )

    def formatting(self, params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit] | None:
        uri = params.text_document.uri
        source = self._sources[uri]
        text = format_source(source)
        if text == source.text:
            return []
        if "\r\n" in self.workspace.get_text_document(uri).source:
            text = text.replace("\n", "\r\n")
        return [lsp.TextEdit(self._positions(uri).everything(), text)]

    def answering(self, method: str, answer: Callable[[Any], object], options: object = None) -> None:
        """A text that is not open, or too broken for an answer, gets none."""

        def handle(params: Any) -> object:
            with suppress(MktError):
                return answer(params) if params.text_document.uri in self._sources else None
            return None

        self.feature(method, options)(handle)


def serve() -> None:
    server = Server()
    server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)(lambda params: server.changed(params.text_document.uri, True))
    server.answering(
        lsp.TEXT_DOCUMENT_DID_SAVE, lambda params: server.changed(params.text_document.uri, True)
    )
    server.answering(
        lsp.TEXT_DOCUMENT_DID_CHANGE, lambda params: server.changed(params.text_document.uri, False)
    )
    server.answering(lsp.TEXT_DOCUMENT_DID_CLOSE, lambda params: server.closed(params.text_document.uri))
    server.answering(lsp.TEXT_DOCUMENT_HOVER, server.hover)
    server.answering(lsp.TEXT_DOCUMENT_DEFINITION, server.definition)
    server.answering(lsp.TEXT_DOCUMENT_COMPLETION, server.completion, lsp.CompletionOptions([".", "[", '"']))
    server.answering(lsp.TEXT_DOCUMENT_FORMATTING, server.formatting)
    channel = sys.stdout.buffer
    with redirect_stdout(sys.stderr):
        server.start_io(stdout=channel)
