"""`mktdsl lsp` as a process, through pygls's client."""

import asyncio
import os
import sys
import unicodedata
from collections import defaultdict
from pathlib import Path

import pytest
from support import ROOT

pytest.importorskip("pygls")

from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient
from pygls.uris import to_fs_path


class Editor:
    """Columns are counted in UTF-16, as in VS Code."""

    def __init__(self):
        self.loop = asyncio.new_event_loop()
        self.client = LanguageClient("test", "1")
        self.published = defaultdict(list)
        self.logged = []
        self.version = 0
        self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda p: self.published[p.uri].append(p))
        self.client.feature(lsp.WINDOW_LOG_MESSAGE)(lambda p: self.logged.append(p.message))
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        self.run(self.client.start_io(sys.executable, "-m", "mktdsl", "lsp", "--stdio", env=environment))
        self.run(self.client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities())))
        self.tell("initialized", lsp.InitializedParams())

    def run(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, 120))

    def tell(self, method, params):
        async def send():
            getattr(self.client, method)(params)

        self.run(send())

    def diagnostics(self, path, wanted=lambda found: True):
        """The next that are published for a file and meet a condition."""

        async def wait(queue):
            while not self.logged:
                while queue:
                    if wanted(latest := queue.pop(0)):
                        return latest.diagnostics
                await asyncio.sleep(0.01)
            raise AssertionError(self.logged)

        return self.run(wait(self.published[path.as_uri()]))

    def open(self, path, text):
        self.version += 1
        item = lsp.TextDocumentItem(path.as_uri(), "mkt", self.version, text)
        self.tell("text_document_did_open", lsp.DidOpenTextDocumentParams(item))
        return self.diagnostics(path, lambda found: found.version == self.version)

    def type(self, path, *texts):
        for text in texts:
            self.version += 1
            name = lsp.VersionedTextDocumentIdentifier(self.version, path.as_uri())
            change = lsp.TextDocumentContentChangeWholeDocument(text)
            self.tell("text_document_did_change", lsp.DidChangeTextDocumentParams(name, [change]))
        return self.diagnostics(path, lambda found: found.version == self.version)

    def ask(self, what, path, line, character):
        kind = {
            "hover": lsp.HoverParams,
            "definition": lsp.DefinitionParams,
            "completion": lsp.CompletionParams,
        }
        params = kind[what](text_document=named(path), position=lsp.Position(line, character))
        return self.run(getattr(self.client, f"text_document_{what}_async")(params))

    def format(self, path):
        params = lsp.DocumentFormattingParams(named(path), lsp.FormattingOptions(4, True))
        return self.run(self.client.text_document_formatting_async(params))


def named(path):
    return lsp.TextDocumentIdentifier(path.as_uri())


def place(found):
    return found.range.start.line, found.range.start.character, found.range.end.character


@pytest.fixture(scope="module")
def started():
    editor = Editor()
    yield editor
    editor.run(editor.client.shutdown_async(None))
    editor.tell("exit", None)
    editor.run(editor.client.stop())
    editor.loop.close()
    assert not editor.logged


@pytest.fixture
def editor(started):
    yield started
    for uri in list(started.published):
        started.tell(
            "text_document_did_close", lsp.DidCloseTextDocumentParams(lsp.TextDocumentIdentifier(uri))
        )


@pytest.fixture
def model(tmp_path):
    return tmp_path / "blåbær modell.mkt"


def test_mistakes_come_and_go_while_typing(editor, model):
    assert not editor.open(model, "use ntc;\nzone A;\n")
    (found,) = editor.type(model, "use ntc;\nzone A { d", "use ntc;\nzone A { demnd = 5 };\n")
    assert (place(found), found.severity) == ((1, 9, 14), lsp.DiagnosticSeverity.Error)
    assert "did you mean `demand`?" in found.message
    assert [found.code for found in editor.type(model, "use ntc;\nzone A { demand = ")] == ["syntax"]
    assert not editor.type(model, "use ntc;\nzone A { demand = 5 };\n")


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_places_are_right_in_any_script(editor, model, form):
    line = unicodedata.normalize(form, 'zone "🌍", Åre; param é : MW = 1; report x = é + typo;')

    def column(word):
        return len(line[: line.rindex(unicodedata.normalize(form, word))].encode("utf-16-le")) // 2

    (found,) = editor.open(model, f"use ntc; # \u2028 \f\r\n{line}\r\n")
    assert place(found) == (1, column("typo"), column("typo") + 4)
    assert "param é : MW" in editor.ask("hover", model, 1, column("é")).contents.value
    assert place(editor.ask("definition", model, 1, column("é"))) == (1, column("é :"), column(" : MW"))


def test_hover_and_definition_reach_into_the_library(editor, model):
    editor.open(model, "use ntc;\nzone A { demand = 5 };\nline half { from =")
    shown = editor.ask("hover", model, 1, 11).contents.value
    assert "zone.demand[period] : MW" in shown
    assert "Demand that is served at any price." in shown
    target = editor.ask("definition", model, 1, 11)
    row, start, end = place(target)
    library = Path(to_fs_path(target.uri))
    text = library.read_text(encoding="utf-8")
    assert (library.name, text.split("\n")[row][start - 5 : end]) == ("market.mkt", "zone.demand")
    assert not editor.open(library, text)
    assert editor.ask("hover", model, 99, 99) is None


def test_completion_quotes_a_label_that_needs_it(editor, model):
    editor.open(model, 'use ntc;\nzone "Oslo øst", Bodø;\nline a { from = O')
    items = editor.ask("completion", model, 2, 17).items
    assert [(item.text_edit.new_text, place(item.text_edit)) for item in items[:2]] == [
        ('"Oslo øst"', (2, 16, 17)),
        ("Bodø", (2, 16, 17)),
    ]


def test_formatting_replaces_the_text_unless_it_is_broken(editor, model):
    editor.open(model, 'use  ntc;\r\nzone "🌍";')
    (edit,) = editor.format(model)
    assert (edit.new_text, edit.range.end) == ('use ntc;\r\nzone "🌍";\r\n', lsp.Position(1, 10))
    editor.type(model, "use  ntc; zone {")
    assert editor.format(model) is None


def test_a_mistake_in_a_data_file_shows_at_its_read(editor, model):
    data = model.with_name("zones.csv")
    data.write_text("zone,demand\nA,5\nB,lots\n")
    (found,) = editor.open(model, 'use ntc;\nread "zones.csv" into zone;\n')
    there = found.related_information[0].location
    assert (place(found), there.uri, place(there)) == ((1, 5, 16), data.as_uri(), (2, 2, 6))
    assert editor.ask("definition", model, 1, 8).uri == data.as_uri()
    data.write_text("zone,demand\nA,5\nB,6\n")
    editor.published.clear()
    editor.tell("text_document_did_save", lsp.DidSaveTextDocumentParams(named(model)))
    assert not editor.diagnostics(model)


def test_an_imported_file_is_checked_as_a_part_of_its_model_before_it_is_saved(editor, model):
    part = model.with_name("zones.mkt")
    part.write_text("zone A;\n")
    model.write_text('use ntc;\nimport "zones.mkt";\nreport x = A.demand[1];\n')
    assert not editor.open(part, "zone A;\n")
    assert not editor.open(model, model.read_text())
    assert not editor.type(part, "zone B;\n")
    assert "`A`" in editor.diagnostics(model, lambda found: found.diagnostics)[0].message


def test_a_template_that_nothing_uses_is_checked_too(editor, model):
    found = editor.open(
        model, "template a extends ntc {\n  report x = flow + typo;\n  param p : MW = 1 h;\n}\n"
    )
    assert {(item.range.start.line, item.severity) for item in found} >= {
        (1, lsp.DiagnosticSeverity.Warning),
        (2, lsp.DiagnosticSeverity.Error),
    }
