"""Runs the examples in the README and the docs.

A block with a title, or whose first line is `# NAME.mkt`, is that file. A model is solved and held to its `# expect`
lines. In the pages below, a `console` block is a command with what it prints. Other `mkt` blocks must parse.
"""

import os
import re
import shlex

import pytest
from known import check_case
from support import ROOT, command

from mktdsl.diagnostics import Findings
from mktdsl.syntax.parser import parse
from mktdsl.syntax.source import make_source

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_CONSOLE = {"README.md", "tutorial.md"}
BLOCK = re.compile(r"^```(\w+)(?: title=.([\w.]+).)?\n(.*?)^```$", re.S | re.M)


def run_model(path, text):
    if "\n# expect " in text:
        check_case(path, path.parent / f"out-{len(list(path.parent.iterdir()))}")
    else:
        run = command("solve", path, "--json")
        assert run.code == 0, run.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(block):
        kind, title, text = block.groups()
        if named := re.match(r"# (\w+\.mkt)\n", text):
            (tmp_path / named[1]).write_text(text, encoding="utf-8")
            run_model(tmp_path / named[1], text)
        elif title:
            (tmp_path / title).write_text(text, encoding="utf-8")
        elif kind == "mkt" and "..." not in text:
            findings = Findings()
            parse(make_source(page.name, text), findings)
            findings.raise_errors()
        elif kind == "console" and page.name in WITH_CONSOLE:
            call = text.partition("\n")[0]
            result = command(*shlex.split(call.removeprefix("$ mktdsl ")))
            return f"```console\n{call}\n{result.err}{result.out}```"
        return block[0]

    written = page.read_text(encoding="utf-8")
    fresh = BLOCK.sub(run, written)
    if os.environ.get("UPDATE_SNAPSHOTS") and fresh != written:
        page.write_text(written := fresh, encoding="utf-8")
    assert fresh == written


def test_the_command_reference_lists_every_command_and_flag_of_solve():
    reference = (ROOT / "docs" / "command.md").read_text(encoding="utf-8")
    commands = re.findall(r"^  (\w+) ", command("--help").out.partition("Commands:")[2], re.M)
    flags = set(re.findall(r"--[a-z-]+", command("solve", "--help").out)) - {"--help"}
    assert len(commands) > 5
    assert [word for word in (*commands, *flags) if f"`{word}" not in reference] == []
