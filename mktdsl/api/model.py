"""load(), loads() and Model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from mktdsl.api import call, comparing
from mktdsl.api.advice import followable
from mktdsl.api.call import Data, FilePath, Given, Settings
from mktdsl.api.compared import Comparison
from mktdsl.api.notices import warn
from mktdsl.api.outputs import Outputs, differences
from mktdsl.api.provenance import TEXT
from mktdsl.api.result import Result
from mktdsl.api.resuming import resumable
from mktdsl.api.run_options import Periods, RunOptions, run_options, split
from mktdsl.api.session import Session, Solved, within_limits
from mktdsl.diagnostics import Diagnostic, ModelError, Source, UsageError
from mktdsl.results.arrays import Table
from mktdsl.results.sinks import Memory
from mktdsl.semantics.model import BASE
from mktdsl.syntax.source import make_source, read_source

if TYPE_CHECKING:
    import linopy


class Model:
    """A model with the data that Python gives it. Get one from `load` or `loads`.

    Its files are read at each call, so a change to one of them counts at once.
    """

    def __init__(self, origin: Path | Source, folder: Path, given: Given) -> None:
        self._origin = origin
        self._folder = folder
        self._start = Path.cwd()
        self._given = given
        self._open()[0].checked([BASE])

    def _open(self, data: Data | None = None, settings: Settings | None = None) -> tuple[Session, list[str]]:
        # Messages name files as the caller did, for as long as the working folder is the same.
        start = Path() if Path.cwd() == self._start else self._start
        source, folder = self._origin, start / self._folder
        if isinstance(source, Path):
            try:
                source = read_source(path := start / source)
            except ModelError as failure:
                raise (failure if path.is_file() else UsageError(*failure.diagnostics)) from None
        return call.open_session(source, folder, self._given, Given.of(data, settings))

    @property
    def scenarios(self) -> list[str]:
        """`base`, which is the model outside any scenario, and then its scenarios."""
        return self._open()[0].scenarios

    @property
    def reports(self) -> list[str]:
        """The names of the reports outside any scenario."""
        return list(self._open()[0].checked([BASE])[-1].reports)

    def check(
        self, scenario: str | None = None, *, set: Settings | None = None, data: Data | None = None
    ) -> list[Diagnostic]:
        """Check the model and its data, in every scenario unless one is named. Raises mistakes; gives warnings."""
        session, _ = self._open(data, set)
        with _warning_of(session):
            session.check(None if scenario is None else [str(scenario)])
        return _warnings(session)

    def solve(
        self,
        scenario: str | None = None,
        *,
        set: Settings | None = None,
        data: Data | None = None,
        **options: Unpack[RunOptions],
    ) -> Result:
        """Solve the model or one of its scenarios, as `mktdsl solve` does.

        `set` gives parameters values, as in `{"gas_price": 35}`, and `data` adds to what `load` was given.
        The options are the command's flags: `only`, `periods`, `window`, `jobs`, `time_limit`, `keep_going`,
        `scheduler` (an address or a Dask `Client`), `out`, `format`, `report` and `resume`.
        Raises SolveError where there is no proven answer, unless `keep_going` leaves a part of one.
        """
        (wishes, how), name = split(options), str(scenario or BASE)
        session, recorded = self._open(data, set)
        memory = Memory(wishes.only)
        call.warn_of_hidden_values(session, [name])
        with _warning_of(session), Outputs(session, [name], wishes, recorded) as outputs, resumable(how):
            outputs.require_same_call(how)
            solved = session.solve(name, how, [memory, *outputs.sinks(name)], wishes.only)
            outputs.add(solved, how)
            document = outputs.finish(solved)
        failures = solved.outcome.failure() if solved.outcome.setbacks else None
        if failures is not None and not how.keep_going:
            raise failures
        passed = _as_warnings(failures.diagnostics if failures else [])
        return Result(document, _tables(memory, solved), [*_warnings(session), *passed])

    def compare(
        self,
        scenarios: str | Sequence[str] | None = None,
        *more: str,
        base: str | None = None,
        sweep: Mapping[str, Iterable[Any] | str] | Sequence[str] | str | None = None,
        set: Settings | None = None,
        data: Data | None = None,
        **options: Unpack[RunOptions],
    ) -> Comparison:
        """Solve scenarios, all unless some are named, and subtract `base` from them, as `mktdsl compare` does.

        `sweep` makes a scenario of each value, as in `{"gas_price": [20, 30]}`. The rest is as for `solve`.
        """
        (wishes, how), names = split(options), [*(call.listed(scenarios) or ()), *more]
        session, recorded = self._open(data, set)
        memories: dict[str, Memory] = {}
        tables: dict[str, dict[str, Table]] = {}

        def sinks(name: str) -> list[Any]:
            return [memories.setdefault(name, Memory(wishes.only)), *outputs.sinks(name)]

        def done(solved: Solved) -> None:
            outputs.add(solved, how)
            tables[solved.summary.scenario] = _tables(memories.pop(solved.summary.scenario), solved)

        with _warning_of(session):
            choice = comparing.choose(session, names, base, call.sweeps(sweep), wishes.only)
            call.warn_of_hidden_values(session, choice.scenarios)
            with Outputs(session, choice.scenarios, wishes, recorded) as outputs, resumable(how):
                outputs.require_same_call(how)
                compared = comparing.compare(session, choice, how, sinks, None, done)
                document = outputs.finish(compared)
        notices = _warnings(session)
        notices += _as_warnings(compared.failure().diagnostics)
        results = {
            name: Result(summary, tables.get(name, {})) for name, summary in document["scenarios"].items()
        }
        return Comparison(document, results, differences(compared), notices)

    def to_linopy(
        self,
        scenario: str | None = None,
        *,
        set: Settings | None = None,
        data: Data | None = None,
        periods: Periods | None = None,
    ) -> linopy.Model:
        """The whole problem as a linopy model, with the model's names and labels, to add to or solve elsewhere."""
        from mktdsl.compiler.batch import build_batch
        from mktdsl.compiler.target import to_linopy
        from mktdsl.results.export.solver_files import left_out

        session, _ = self._open(data, set)
        with _warning_of(session), within_limits():
            batch = build_batch(
                session.prepare(str(scenario or BASE), run_options(periods)), None, session.findings
            )
            session.findings.raise_errors()
            session.findings.add(*left_out(batch.data.model))
            return to_linopy(batch, exact=True).model

    def __repr__(self) -> str:
        return f"<mktdsl.Model {self._origin if isinstance(self._origin, Path) else TEXT}>"


def load(path: FilePath, data: Data | None = None, *, set: Settings | None = None) -> Model:
    """Read a .mkt file, and raise the mistakes in its text.

    `data` is the folder to read the model's files from; or a dict of pandas or xarray objects, each under the
    name of the file that it replaces or of the parameter or set that it fills. `set` gives parameters values.
    """
    if "\n" in str(path):
        raise call.bad_argument("`load` takes the path of a file", "`loads` takes a model's text")
    file = Path(path).expanduser()
    return Model(file, file.parent, Given.of(data, set))


def loads(
    text: str, data: Data | None = None, *, set: Settings | None = None, folder: FilePath = "."
) -> Model:
    """As `load`, for a model's text. Its imports and files are looked for in `folder`."""
    if not isinstance(text, str):
        raise call.bad_argument("`loads` takes a model's text", "`load` takes the path of a file")
    return Model(make_source(TEXT, text), Path(folder).expanduser(), Given.of(data, set))


def _warnings(session: Session) -> list[Diagnostic]:
    return followable(session.findings.warnings, session)


@contextmanager
def _warning_of(session: Session) -> Iterator[None]:
    """A model's mistakes already carry its warnings."""
    try:
        yield
    except ModelError as failure:
        failure.diagnostics = followable(failure.diagnostics, session)
        failure.args = tuple(failure.diagnostics)
        raise
    except Exception:
        warn(_warnings(session))
        raise
    warn(_warnings(session))


def _as_warnings(failures: Sequence[Diagnostic]) -> list[Diagnostic]:
    """The failures that `keep_going` passed over must still be seen."""
    warn(passed := [replace(item, severity="warning") for item in failures])
    return passed


def _tables(memory: Memory, solved: Solved) -> dict[str, Table]:
    """With periods that failed, the totals over all of them have no value."""
    failed = solved.summary.failed_periods
    return {
        name: Table.of(heading, memory.values(name), failed)
        for name, heading in memory.headings.items()
        if heading.axes and (memory.has(name) or not failed)
    }
