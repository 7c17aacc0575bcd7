"""Solves several scenarios, each once, and keeps what is needed to compare them."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from mktdsl.api import sweeping
from mktdsl.api.session import Session, Solved
from mktdsl.diagnostics import MktError, ModelError, SolveError, UsageError, error, listing, suggest
from mktdsl.results.comparison import Comparison
from mktdsl.results.comparison_figures import Figures
from mktdsl.results.sinks import Sink
from mktdsl.results.summary import Summary
from mktdsl.results.zeros import left_out_zeros
from mktdsl.semantics.instances import scenario_chain
from mktdsl.semantics.model import BASE
from mktdsl.solver.options import Options

Failure = TypeVar("Failure", bound=MktError)
_SECONDS_BETWEEN_COLLECTIONS = 2.0


@dataclass(frozen=True)
class Choice:
    """The checked scenarios to compare, the base first."""

    scenarios: list[str]
    only: Sequence[str] | None = None

    @property
    def base(self) -> str:
        return self.scenarios[0]


def choose(
    session: Session,
    scenarios: Sequence[str] = (),
    base: str | None = None,
    sweeps: Sequence[str] = (),
    only: Sequence[str] | None = None,
) -> Choice:
    """Adds the sweeps' scenarios to a session in which nothing has been checked yet, and checks them all."""
    parsed = [sweeping.Sweep.parse(text) for text in sweeps]
    names = list(dict.fromkeys(scenarios))
    if unknown := [name for name in names if name not in session.scenarios]:
        session.checked(unknown)
        scenario_chain(session.program, unknown[0])
    if parsed:
        parents = names or [base if base in session.scenarios else BASE]
        names = sweeping.add_scenarios(session, parents, parsed)
        sweeping.check_scenarios(session, names, parsed)
    chosen = list(dict.fromkeys([base or BASE, *(names or session.program.scenarios)]))
    models = session.checked(chosen)
    reports = dict.fromkeys(name for model in models if model.scenario in chosen for name in model.reports)
    for name in only or ():
        if name not in reports:
            hint = suggest(name, reports, f"their reports are {listing(reports, 30)}")
            raise UsageError(error("unknown-report", f"no scenario has a report `{name}`", hint=hint))
    if len(chosen) < 2:
        hint = "name another scenario, add one with `scenario NAME { ... }`, or make some with --sweep NAME=a,b,c"
        raise UsageError(error("nothing-to-compare", f"there is only `{chosen[0]}` to compare", hint=hint))
    return Choice(chosen, only)


def compare(
    session: Session,
    choice: Choice,
    options: Options,
    sinks: Callable[[str], Sequence[Sink]] = lambda _: (),
    most_entries: int | None = None,
    done: Callable[[Solved], None] = lambda _: None,
) -> Comparison:
    """`sinks` gives further takers of a scenario's reports, just before it is solved.

    Without `choice.only`, an indexed report is compared if it has at most `most_entries` entries per period.
    With `options.keep_going`, a scenario that has no answer is noted in the result's `failures`.
    """
    run = _Run(session, choice, options, sinks, most_entries)
    while run.waiting:
        try:
            run.solve(done)
        except SolveError as failure:
            if not options.keep_going:
                raise _named(failure, run.current) from None
            run.give_up(failure)
        except ModelError as failure:
            raise _named(failure, run.current) from None
    return run.comparison


class _Run:
    def __init__(
        self,
        session: Session,
        choice: Choice,
        options: Options,
        sinks: Callable[[str], Sequence[Sink]],
        most_entries: int | None,
    ) -> None:
        self._session, self._choice, self._options, self._sinks = session, choice, options, sinks
        self._most_entries = most_entries
        self.waiting = {model.scenario: model for model in session.checked(choice.scenarios)}
        self.current = choice.base
        self.comparison = Comparison(choice.scenarios)
        self._collected_at = time.process_time()

    def _free_earlier_data(self) -> None:
        """A scenario's data refers to itself, and Python's collector counts objects, not the size of arrays."""
        if time.process_time() - self._collected_at > _SECONDS_BETWEEN_COLLECTIONS:
            gc.collect()
            self._collected_at = time.process_time()

    def _begin(self, name: str) -> Sequence[Sink]:
        self._free_earlier_data()
        self.current = name
        self._figures = Figures(self._choice.only, self._most_entries)
        return [self._figures, *self._sinks(name)] if name in self._choice.scenarios else ()

    def solve(self, done: Callable[[Solved], None]) -> None:
        self.current = next(iter(self.waiting))
        for solved in self._session.solve_each(list(self.waiting), self._options, self._begin):
            del self.waiting[self.current]
            if self.current in self._choice.scenarios:
                done(solved)
                zeros = left_out_zeros(solved.data, solved.summary)
                self.comparison.add(solved.summary, self._figures.tables(zeros))
            if solved.outcome.setbacks:
                self.comparison.failures.append(_named(solved.outcome.failure(), self.current))
            del solved

    def give_up(self, failure: SolveError) -> None:
        """On the current scenario, and on those that read it."""
        self.comparison.failures.append(_named(failure, self.current))
        lost = {self.current: failure.status}
        for name, model in list(self.waiting.items()):
            if name in lost or lost.keys() & model.needs.keys():
                del self.waiting[name]
                status = lost.setdefault(name, "not_solved")
                if name in self._choice.scenarios:
                    self.comparison.add(Summary(status, name), {})


def _named(failure: Failure, scenario: str) -> Failure:
    failure.diagnostics = [
        replace(item, message=f"in scenario `{scenario}`, {item.message}")
        if item.severity == "error"
        else item
        for item in failure.diagnostics
    ]
    return failure
