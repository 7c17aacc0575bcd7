import os

import pytest
from support import command, snapshot

from mktdsl.syntax import format as formatter

UNTIDY, TIDY = "zone  Tromsø ;\n", "zone Tromsø;\n"


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "model.mkt"
    path.write_text(UNTIDY, encoding="utf-8")
    return path


def test_check_changes_nothing_and_fails_until_the_file_is_formatted(model):
    run = command("fmt", "model.mkt", "--check")
    assert (run.code, run.out, model.read_text("utf-8")) == (1, "model.mkt: would be reformatted\n", UNTIDY)
    assert (command("fmt", "model.mkt").code, model.read_text("utf-8")) == (0, TIDY)
    assert command("fmt", "model.mkt", "--check").code == 0
    assert os.listdir() == ["model.mkt"]


def test_a_folder_is_searched_and_a_broken_file_stops_no_other(model):
    files = {
        "a/broken.mkt": "zone  A {;",
        "a/b/deep.mkt": UNTIDY,
        ".git/hidden.mkt": UNTIDY,
        "a/x.txt": UNTIDY,
    }
    for name, text in files.items():
        (model.parent / name).parent.mkdir(parents=True, exist_ok=True)
        (model.parent / name).write_text(text, encoding="utf-8")
    run = command("fmt", ".")
    assert run.code == 1
    assert "broken.mkt:1:10: error[syntax]" in run.err
    assert {name: (model.parent / name).read_text("utf-8") for name in files} == files | {
        "a/b/deep.mkt": TIDY
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
def test_encoding_line_ends_mode_and_links_stay(model, encoding):
    model.write_bytes(UNTIDY.replace("\n", "\r\n").encode(encoding))
    model.chmod(0o640)
    (model.parent / "link.mkt").symlink_to(model)
    assert command("fmt", "link.mkt").code == 0
    assert model.read_bytes() == TIDY.replace("\n", "\r\n").encode(encoding)
    assert model.stat().st_mode & 0o777 == 0o640
    assert (model.parent / "link.mkt").is_symlink()


def test_a_layout_that_says_something_else_is_never_written(model, monkeypatch):
    monkeypatch.setattr(formatter, "render", lambda _: "zone Oslo;\n")
    run = command("fmt", "model.mkt")
    assert (run.code, model.read_text("utf-8")) == (1, UNTIDY)
    snapshot("format-refused", run.err)


def test_endless_brackets_are_refused(model):
    model.write_text(f"x = {'(' * 2000}1{')' * 2000};")
    assert "nested too deeply" in command("fmt", "model.mkt").err


def test_a_failed_write_leaves_the_file_whole(model, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    run = command("fmt", "model.mkt")
    assert (run.code, model.read_text("utf-8"), os.listdir()) == (1, UNTIDY, ["model.mkt"])
    snapshot("format-not-written", run.err)


def test_nothing_to_format(model):
    os.mkdir("empty")
    run = command("fmt", "empty")
    assert run.code == 2
    snapshot("format-no-files", run.err)
    assert "does not exist" in command("fmt", "modle.mkt").err
