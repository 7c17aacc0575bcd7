"""Results appear whole or not at all, and nothing else in the folder is touched."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, command

import mktdsl
from mktdsl.data.labelled import Axis, Heading, Values
from mktdsl.diagnostics import Findings
from mktdsl.results import staging
from mktdsl.results.folder import Folder

SOURCE = """
set s = {a, b};
param k = 1;
report x[s] = k;
report y[s] = 2 * k;
report z[s] = 3 * k;
scenario two { k = 2; }
scenario three { k = 3; }
"""
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links, signals and limits")
CHANGES = ["replace", "link", "symlink", "unlink", "mkdir", "rmdir", "fsync"]


@pytest.fixture
def model(tmp_path, monkeypatch):
    # Waiting for the disk is most of these tests' time.
    monkeypatch.setattr(os, "fsync", lambda _: None)
    (tmp_path / "m.mkt").write_text(SOURCE)
    return tmp_path / "m.mkt"


def shown(folder):
    """What a reader of the folder can open."""
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if not name.startswith(staging.WORK)}


def entries(folder):
    assert not any(path.is_symlink() for path in folder.rglob("*"))
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


def before_each_change(patch, action):
    """Calls `action` before everything that changes a folder, but not within itself."""
    busy = []

    def watched(function):
        def call(*arguments, **keywords):
            if not busy:
                busy.append(True)
                try:
                    action()
                finally:
                    busy.clear()
            return function(*arguments, **keywords)

        return call

    for name in CHANGES:
        patch.setattr(os, name, watched(getattr(os, name)))


def clear_up(folder):
    """What the next run starts with, whether it gets any further or not."""
    next_run = staging.Staging(folder)
    next_run.open()
    next_run.close()


def no_links(*_, **__):
    raise OSError(errno.EPERM, "Operation not permitted")


CALLS = {
    "solve": (["solve", "--only", "x,y"], ["solve", "--only", "y,z", "--set", "k=5"]),
    "compare": (["compare", "two", "--only", "x"], ["compare", "three", "--only", "y"]),
}


def run(model, out, call):
    return command(call[0], model, *call[1:], "--out", out)


@posix
@pytest.mark.parametrize(("kind", "links"), [("solve", True), ("solve", False), ("compare", True)])
def test_a_kill_at_any_moment_leaves_one_run_whole(kind, links, model, tmp_path, monkeypatch):
    out, (first, second), copies = tmp_path / "out", CALLS[kind], []
    run(model, out, first)
    (out / "notes.txt").write_text("mine")
    old, old_entries = shown(out), entries(out)
    if not links:
        monkeypatch.setattr(os, "link", no_links)
    states = set()

    def copy_if_new():
        """A copy of the folder is what a kill at that moment would leave."""
        # Until its list of names is written, and once that is removed, a run's own files play no part.
        under_way = (out / staging.WORK / "names.json").exists()
        paths = [path for path in out.rglob("*") if under_way or staging.WORK not in path.parts[:-1]]
        state = frozenset((path, path.is_symlink() and os.readlink(path)) for path in paths)
        if state not in states:
            states.add(state)
            copies.append(shutil.copytree(out, tmp_path / f"copy{len(copies)}", symlinks=True))

    with monkeypatch.context() as patch:
        before_each_change(patch, copy_if_new)
        assert run(model, out, second).code == 0
    new, seen = shown(out), []
    assert new != old and new["notes.txt"] == b"mine"
    for copy in copies:
        found = shown(copy)
        if found not in (old, new):
            assert not links and "summary.json" not in found
            assert found.items() <= old.items() or found.items() <= new.items()
            mktdsl.open_results(copy)
            assert shown(copy) in (old, new)
        seen.append(found := shown(copy))
        clear_up(copy)
        assert (shown(copy), entries(copy)) == ((old, old_entries) if found == old else (new, entries(out)))
    assert seen == [old] * seen.count(old) + [new] * seen.count(new) and seen[0] == old and seen[-1] == new


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_ctrl_c_or_a_full_disk_at_any_moment_leaves_one_run_whole(failure, model, tmp_path, monkeypatch):
    out, first, steps = tmp_path / "out", CALLS["solve"][0], []
    run(model, out, first)
    old = shown(shutil.copytree(out, tmp_path / "old"))
    heading, values = Heading("z", (Axis("k"),)), Values((np.arange(2),), np.ones(2))

    def write_second():
        try:
            with Folder(out) as folder:
                folder.tables().add(heading, values)
                folder.commit({}, Findings())
        except (KeyboardInterrupt, mktdsl.UsageError):
            return False
        return True

    write_second()
    new = shown(out)
    run(model, out, first)
    for step in range(1, 200):
        steps.clear()

        def fail(step=step):
            steps.append(step)
            if len(steps) == step:
                raise failure

        with monkeypatch.context() as patch:
            before_each_change(patch, fail)
            written = write_second()
        if len(steps) < step:
            break
        assert shown(out) in ([new] if written else [old, new])
        clear_up(out)
        assert entries(out) in (sorted(old), sorted(new))
        shutil.rmtree(out)
        shutil.copytree(tmp_path / "old", out)
    assert 20 < step < 199


FULL = """
import resource, sys
# Python would keep compiled modules that the limit has cut short.
sys.dont_write_bytecode = True
from mktdsl.cli.main import run
model, out = sys.argv[1:]
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
print([run(["solve", model, "--out", out, "--format", form]) for form in ("csv", "parquet", "netcdf", "xlsx")])
"""


def python(*arguments, **keywords):
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, text=True, **keywords)


@posix
def test_a_write_that_fails_is_one_message_in_every_format(model, tmp_path):
    run(model, out := tmp_path / "out", ["solve"])
    old = shown(out)
    model.write_text("set s = 1..20000; report x[i in s] = sqrt(position(i));")
    codes, errors = python(
        "-c", FULL, model, out, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ).communicate()
    assert codes.strip() == "[2, 2, 2, 2]", errors
    message = f"error[cannot-write]: `{out}` cannot be written: file too large"
    assert [line for line in errors.splitlines() if "hint" not in line] == [message] * 4
    assert shown(out) == old and entries(out) == sorted(old)


@posix
def test_ctrl_c_stops_a_long_write_and_a_second_run_is_kept_out_meanwhile(model, tmp_path):
    run(model, out := tmp_path / "out", ["solve"])
    old = shown(out)
    (long := tmp_path / "long.mkt").write_text("set s = 1..2000; report x[i in s, j in s] = position(i);")
    process = python(
        *("-m", "mktdsl", "solve", long, "--out", out, "--format", "xlsx"),
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while not (out / staging.WORK / "new" / "results.xlsx").exists():
            assert process.poll() is None
            time.sleep(0.05)
        assert "output-busy" in run(model, out, ["solve"]).err
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=20)[1]
    finally:
        process.kill()
    assert process.returncode == 130
    assert shown(out) == old and entries(out) == sorted(old)


def test_a_failed_run_leaves_no_new_folder(model, tmp_path):
    model.write_text("var x >= 1, <= 2; constraint c: x >= 3; minimize m = x; scenario s {}")
    (tmp_path / "empty").mkdir()
    for name in ("solve", "compare"):
        assert command(name, model, "--out", tmp_path / "empty" / "a" / "b").code == 3
        assert entries(tmp_path) == ["empty", "m.mkt"]


def test_a_new_run_leaves_no_stale_table(model, tmp_path):
    out = tmp_path / "out"
    run(model, out, ["compare", "--only", "x"])
    (out / "two" / "mine.txt").write_text("mine")
    run(model, out, ["solve", "--format", "xlsx"])
    assert entries(out) == ["results.xlsx", "summary.json", "two", "two/mine.txt"]
    run(model, out, ["solve"])
    run(model, out, ["solve", "--only", "y"])
    assert entries(out) == ["summary.json", "two", "two/mine.txt", "y.csv"]


@pytest.mark.parametrize("name", ["x.csv", "summary.json"])
@pytest.mark.parametrize("kind", ["file", "folder", pytest.param("link", marks=posix)])
def test_what_is_not_ours_is_never_replaced(kind, name, model, tmp_path):
    (out := tmp_path / "out").mkdir()
    makers = {"file": lambda path: path.write_text('{"files": {}}'), "folder": Path.mkdir}
    makers.get(kind, lambda path: path.symlink_to(tmp_path / "absent"))(out / name)
    status = os.lstat(out / name)
    refused = run(model, out, ["solve"])
    assert refused.code == 2 and "output-not-ours" in refused.err
    assert os.listdir(out) == [name] and os.lstat(out / name).st_ctime_ns == status.st_ctime_ns


def test_a_file_named_like_a_report_that_is_not_written_stays(model, tmp_path):
    (tmp_path / "x.csv").write_text("mine")
    for only in ("y", "z"):
        assert run(model, tmp_path, ["solve", "--only", only]).code == 0
    assert entries(tmp_path) == ["m.mkt", "summary.json", "x.csv", "z.csv"]
    assert (tmp_path / "x.csv").read_text() == "mine"


def test_a_table_that_was_edited_is_no_longer_ours(model, tmp_path):
    run(model, out := tmp_path / "out", ["solve"])
    edited = (out / "x.csv").read_text().replace("1.0", "7.0")
    (out / "x.csv").write_text(edited)
    assert run(model, out, ["solve"]).code == 2
    assert "output-kept" in run(model, out, ["solve", "--only", "y"]).err
    assert (out / "x.csv").read_text() == edited


def test_our_own_table_is_kept_once_the_model_reads_it(model, tmp_path):
    run(model, out := tmp_path / "out", ["solve"])
    table = (out / "x.csv").read_bytes()
    model.write_text(
        'set s = {a, b}; param p[s]; read "out/x.csv" into p; report x[i in s] = 2 * p[i]; report p;'
    )
    assert "output-is-input" in run(model, out, ["solve"]).err
    assert run(model, out, ["solve", "--only", "p"]).code == 0
    assert (out / "x.csv").read_bytes() == table


def test_a_file_that_appears_during_the_solve_is_not_replaced(model, tmp_path, monkeypatch):
    from mktdsl.api.outputs import Outputs

    add = Outputs.add
    monkeypatch.setattr(Outputs, "add", lambda *given: (add(*given), (tmp_path / "x.csv").write_text("mine")))
    assert run(model, tmp_path, ["solve"]).code == 2
    assert entries(tmp_path) == ["m.mkt", "x.csv"] and (tmp_path / "x.csv").read_text() == "mine"


@posix
def test_a_scenario_is_not_written_through_a_link(model, tmp_path):
    for name in ("out", "elsewhere"):
        (tmp_path / name).mkdir()
    (tmp_path / "out" / "two").symlink_to(tmp_path / "elsewhere")
    assert run(model, tmp_path / "out", ["compare"]).code == 2
    assert not os.listdir(tmp_path / "elsewhere")
