"""Explains one entry of a scenario."""

from __future__ import annotations

from mktdsl.api.session import Session, within_limits
from mktdsl.solver.explain.entry import Explanation, explain_entry
from mktdsl.solver.explain.subjects import find_quantity, find_subject
from mktdsl.solver.options import Options


def explain(session: Session, scenario: str, entry: str, options: Options) -> Explanation:
    find_quantity(session.checked([scenario])[-1], entry)
    data = session.prepare(scenario, options)
    with within_limits():
        return explain_entry(data, find_subject(data, entry), options)
