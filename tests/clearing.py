"""Clears a model given as text, in this process, and gives its reports as plain dictionaries."""

from pathlib import Path

from mktdsl.api.session import Session
from mktdsl.results.sinks import Memory
from mktdsl.solver.options import Options
from mktdsl.syntax.source import make_source


def session_of(text):
    return Session(make_source("model.mkt", text), Path())


def clear(text, scenario="base", only=None, **options):
    """A scalar report is a number. Any other is keyed by its label, or by a tuple of its labels."""
    memory = Memory(only)
    session = Session.open(text) if isinstance(text, Path) else session_of(text)
    solved = session.solve(scenario, Options(jobs=1, **options), [memory])
    found = {"summary": solved.summary, "warnings": session.findings.warnings}
    for name, heading in memory.headings.items():
        values = memory.values(name)
        numbers = (values.values / heading.scale).tolist()
        labels = [
            map(axis.label, codes.tolist()) for axis, codes in zip(heading.axes, values.columns, strict=True)
        ]
        keys = labels[0] if len(labels) == 1 else zip(*labels, strict=True)
        found[name] = dict(zip(keys, numbers, strict=True)) if labels else numbers[0]
    return found
