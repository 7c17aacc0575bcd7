"""Scenarios that are made from lists of values."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mktdsl.api.session import Session
from mktdsl.diagnostics import Diagnostic, Findings, ModelError, Span, UsageError, error, listing, warning
from mktdsl.semantics.model import BASE, CheckedModel
from mktdsl.syntax import tree as t
from mktdsl.syntax.parser import parse
from mktdsl.syntax.source import make_source

MOST_SCENARIOS = 2000
_SOURCE = "--sweep"
_PIECE = re.compile(r'"(?:[^"\\]|\\.)*"|.', re.S)
_HINT = 'write NAME=a,b,c, as in --sweep gas_price=20,30 or --sweep "line.capacity[Skagerrak]=1 GW,1.4 GW"'


@dataclass(frozen=True)
class Sweep:
    """`formulas` gives the target each value, and is keyed by `NAME=VALUE`."""

    target: str
    formulas: dict[str, t.Formula]

    @staticmethod
    def parse(text: str) -> Sweep:
        target, *rest = _split(text, "=")
        values = [value.strip() for value in _split("=".join(rest), ",")]
        labels = [f"{target.strip()}={value}" for value in values]
        formulas = {label: _formula(label, text) for label in labels}
        if len(formulas) < len(labels):
            raise UsageError(error("bad-sweep", f"`{text}` has a value twice"))
        return Sweep(target.strip(), formulas)


def _split(text: str, mark: str) -> list[str]:
    """At each `mark` outside brackets and quotes."""
    parts, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == mark and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    return parts


def _formula(label: str, text: str) -> t.Formula:
    findings = Findings()
    statements = parse(make_source(_SOURCE, label + ";"), findings).statements
    if findings.errors or len(statements) != 1 or not isinstance(statements[0], t.Formula):
        raise UsageError(
            error("bad-sweep", f"`{text}` does not give a parameter a list of values", hint=_HINT)
        )
    return statements[0]


def add_scenarios(session: Session, parents: Sequence[str], sweeps: Sequence[Sweep]) -> list[str]:
    """Extends each parent with each combination of values. It must come before anything is checked.

    The values are settings, as with `--set`, so they also hold where a formula reads a value outside its scenario.
    """
    targets = [next(iter(sweep.formulas.values())) for sweep in sweeps]
    if len({(item.path, item.indices) for item in targets}) < len(targets):
        raise UsageError(error("bad-sweep", "a parameter is swept twice", hint="put its values in one list"))
    count = len(parents) * math.prod(len(sweep.formulas) for sweep in sweeps)
    if count > MOST_SCENARIOS:
        message = f"the sweep makes {count:,} scenarios, and a comparison takes {MOST_SCENARIOS:,}"
        raise UsageError(error("bad-sweep", message))
    names = []
    for parent in parents:
        for chosen in itertools.product(*(sweep.formulas.items() for sweep in sweeps)):
            labels, body = zip(*chosen, strict=True)
            name, span = ",".join(labels if parent == BASE else (parent, *labels)), body[0].span
            session.program.scenarios[name] = t.Scenario(span, t.Name(span, name), t.Name(span, parent), ())
            session.checker.own_settings[name] = body
            names.append(name)
    return names


def check_scenarios(session: Session, names: Sequence[str], sweeps: Sequence[Sweep]) -> None:
    """Refuses a sweep that would give equal results for no reason of the model's."""
    try:
        models = {model.scenario: model for model in session.checked(names)}
    except ModelError as failure:
        if all(_is_unknown_name(item) for item in failure.diagnostics if item.severity == "error"):
            raise UsageError(*failure.diagnostics) from None
        raise
    for name in names:
        parent = getattr(session.program.scenarios[name].parent, "text", BASE)
        for sweep, formula in zip(sweeps, session.checker.own_settings[name], strict=True):
            key = next((key for key, span in _data(models[name]) if span.source is formula.span.source), None)
            if key is None:
                hint = "name the scenarios that use it, as in `mktdsl compare MODEL SCENARIO --sweep ...`"
                raise UsageError(
                    error("idle-sweep", f"`{parent}` has no `{sweep.target}` to sweep", hint=hint)
                )
            if read := [f"`{other}`" for other in models[name].needs if _declares(models[other], key)]:
                message = f"`{parent}` reads {listing(read)}, where `{sweep.target}` is not swept"
                hint = "`--set` gives a value in every scenario"
                session.findings.add(warning("sweep-not-read", message, hint=hint))


def _is_unknown_name(item: Diagnostic) -> bool:
    return item.code == "unknown-name" and item.span is not None and item.span.source.name == _SOURCE


def _declares(model: CheckedModel, key: str) -> bool:
    return key in model.quantities or key in model.sets


def _data(model: CheckedModel) -> Iterator[tuple[str, Span]]:
    """Where each parameter is given a value, and each time set its duration."""
    for quantity in model.having("param"):
        yield from ((quantity.key, entry.span) for entry in quantity.entries)
        yield from ((quantity.key, rule.span) for rule in quantity.rules)
    yield from ((key, item.step.span) for key, item in model.sets.items() if item.step is not None)
