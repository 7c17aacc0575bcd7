"""Helpers that every test may import."""

import contextlib
import io
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("MKTDSL_SHARED", ROOT.parent / "shared"))


def shared(relative):
    """A path in the outside data folder; the test is skipped where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"the outside data ../shared/{relative} is absent")
    return path


@dataclass
class Run:
    code: int
    out: str
    err: str


def command(*arguments):
    """Run `mktdsl` in this process."""
    from mktdsl.cli.main import run

    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = run([str(argument) for argument in arguments])
    return Run(code, out.getvalue(), err.getvalue())


def snapshot(name, text):
    """Compare a message with tests/snapshots/NAME.txt. UPDATE_SNAPSHOTS=1 rewrites the file."""
    path = ROOT / "tests" / "snapshots" / f"{name}.txt"
    text = text.rstrip("\n") + "\n"
    if os.environ.get("UPDATE_SNAPSHOTS"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    assert text == path.read_text(encoding="utf-8")
