"""Solves and checks models that a test gives as text."""

from pathlib import Path

import pytest

from mktdsl.api.session import Session
from mktdsl.diagnostics import MktError
from mktdsl.results.sinks import Memory
from mktdsl.solver.options import Options
from mktdsl.syntax.source import make_source


def session(text, settings=(), folder="."):
    return Session(make_source("model.mkt", text), Path(folder), settings=settings)


def solve(text, scenario="base", settings=(), folder=".", **options):
    """Every report: a scalar as a number, the others as {"A,1": value}."""
    memory = Memory()
    summary = session(text, settings, folder).solve(scenario, Options(**options), [memory]).summary
    found = {"objective": summary.objective, **summary.values}
    for name, heading in memory.headings.items():
        if heading.axes:
            values = memory.values(name)
            labels = zip(
                *(
                    [axis.label(code) for code in codes]
                    for axis, codes in zip(heading.axes, values.columns, strict=True)
                ),
                strict=True,
            )
            found[name] = dict(
                zip(map(",".join, labels), (values.values / heading.scale).tolist(), strict=True)
            )
    return found


def failure(text, scenario="base", settings=(), folder=".", **options):
    with pytest.raises(MktError) as caught:
        solve(text, scenario, settings, folder, **options)
    return caught.value


def mistakes(text, **more):
    """Each error as (code, line in the model)."""
    found = [item for item in failure(text, **more).diagnostics if item.severity == "error"]
    return [(item.code, item.span and item.span.outermost().line) for item in found]
