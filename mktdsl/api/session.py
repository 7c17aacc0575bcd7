"""One call's work on a model: check it, load its data, and solve scenarios in the order they need each other."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from mktdsl.compiler.dataset import Dataset
from mktdsl.compiler.foreign import Foreign
from mktdsl.compiler.rehearsal import rehearse
from mktdsl.compiler.validation import validate
from mktdsl.data.files.tables import forget_large_tables
from mktdsl.data.labelled import Heading
from mktdsl.data.reading import Inputs
from mktdsl.diagnostics import (
    AlreadyReported,
    Findings,
    ModelError,
    Source,
    UsageError,
    error,
    listing,
    suggest,
)
from mktdsl.results.sinks import Sink
from mktdsl.results.summary import Summary
from mktdsl.semantics.check import Checker
from mktdsl.semantics.model import BASE, CheckedModel
from mktdsl.semantics.program import load_program
from mktdsl.solver.options import Options
from mktdsl.syntax import tree as t
from mktdsl.syntax.parser import parse
from mktdsl.syntax.source import make_source, read_source

if TYPE_CHECKING:
    from mktdsl.solver.run import Outcome


@dataclass
class Solved:
    """A scenario's run. `headings` holds every report, whether a sink wanted it or not."""

    data: Dataset
    summary: Summary
    outcome: Outcome
    headings: dict[str, Heading] = field(default_factory=dict)


@contextmanager
def within_limits() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        hint = "solve a part with --periods, or a day at a time with --window"
        raise ModelError(
            error("too-large", "the model does not fit in this machine's memory", hint=hint)
        ) from None
    except RecursionError:
        raise ModelError(error("too-deep", "definitions refer to each other in too long a chain")) from None


def parse_setting(text: str) -> t.Statement:
    """`--set NAME=VALUE` is a formula that holds above every scenario's own."""
    findings = Findings()
    statements = parse(make_source("--set", text.rstrip("; ") + ";"), findings).statements
    if len(statements) != 1 or not isinstance(statements[0], t.Formula):
        hint = 'write NAME=VALUE, as in --set "gas_price=35" or --set "line.capacity[Skagerrak]=1.4 GW"'
        raise UsageError(error("bad-setting", f"`{text}` does not give a parameter a value", hint=hint))
    return statements[0]


class Session:
    def __init__(
        self,
        source: Source,
        folder: Path,
        inputs: Inputs | None = None,
        settings: Sequence[str | t.Statement] = (),
        unsaved: Mapping[str, Source] | None = None,
        loaded: Sequence[str | t.Statement] = (),
    ) -> None:
        """`folder` is where the source's imports and files are found."""
        self.findings = Findings()
        self.inputs = inputs or Inputs()
        statements = {
            (item.path, item.indices) if isinstance(item, t.Formula) else item: item
            for item in (parse_setting(item) if isinstance(item, str) else item for item in settings)
        }
        beneath = [parse_setting(item) if isinstance(item, str) else item for item in loaded]
        with within_limits():
            self.program = load_program(source, folder, self.findings, unsaved)
        self.checker = Checker(self.program, self.findings, list(statements.values()), beneath)
        # What scenarios read from each other, kept from their solves.
        self.others: dict[tuple[str, str], Foreign] = {}
        self._loaded: Dataset | None = None
        # For `--timings`.
        self.seconds: Counter[str] = Counter()
        self.counts: Counter[str] = Counter()

    @staticmethod
    def open(path: Path, data: Path | None = None, settings: Sequence[str] = ()) -> Session:
        if not path.is_file():
            try:
                read_source(path)
            except ModelError as failure:
                raise UsageError(*failure.diagnostics) from None
        if data is not None and not data.is_dir():
            raise UsageError(error("no-data-folder", f"the data folder `{data}` does not exist"))
        if not (source := read_source(path)).text.strip():
            raise ModelError(error("no-model-file", f"`{path}` is empty", hint="`mktdsl new` starts a model"))
        return Session(source, path.parent, Inputs(data), settings)

    @property
    def scenarios(self) -> list[str]:
        return list(dict.fromkeys([BASE, *self.program.scenarios]))

    def checked(self, scenarios: Sequence[str]) -> list[CheckedModel]:
        """The scenarios and those they read, each after what it needs. Raises the mistakes in their text."""
        found: dict[str, CheckedModel] = {}

        def visit(name: str) -> None:
            if name not in found:
                model = self.checker.model(name)
                for other in sorted(model.needs):
                    visit(other)
                found[name] = model

        for name in scenarios:
            if name not in self.scenarios:
                self.findings.raise_errors()
            with suppress(AlreadyReported), within_limits(), self.timing("check"):
                visit(name)
        if self.findings.errors:
            # The model's own tables can still be checked, so that one run shows all that is wrong.
            for model in found.values():
                self._check_data(model, replace(self.inputs, open_files=False))
            self._raise()
        return list(found.values())

    def _raise(self) -> None:
        """A mistake in a `--set` is one in the call."""
        errors = self.findings.errors
        if errors and all(
            item.span and item.span.source.name == "--set" and item.code == "unknown-name" for item in errors
        ):
            raise UsageError(*self.findings)
        self.findings.raise_errors()

    def _check_data(self, model: CheckedModel, inputs: Inputs) -> None:
        with self.findings.collecting(), within_limits():
            data = Dataset(model, inputs, self.findings)
            validate(data)
            rehearse(data)

    def check(self, scenarios: Sequence[str] | None = None) -> None:
        for model in self.checked(self.scenarios if scenarios is None else scenarios):
            self._check_data(model, self.inputs)
        self._raise()

    def dataset(self, model: CheckedModel, options: Options) -> Dataset:
        """The scenarios that the model reads must have been solved."""
        data, self._loaded = self._loaded, None
        if data is not None and data.model is model:
            return data
        read = {(scenario, key) for scenario, keys in model.needs.items() for key in keys}
        others = {key: self.others[key] for key in read & self.others.keys()}
        data = Dataset(model, self.inputs, self.findings, others, options.periods)
        with within_limits(), self.timing("data"):
            validate(data)
            if self.findings.errors:
                rehearse(data)
        self._raise()
        return data

    def prepare(self, scenario: str, options: Options) -> Dataset:
        """A scenario with its data, after solving those that it reads."""
        models = self.checked([scenario])
        for _ in self._solved(models, len(models) - 1, options, lambda _: ()):
            pass
        return self.dataset(models[-1], options)

    def solve(
        self, scenario: str, options: Options, sinks: Sequence[Sink] = (), only: Sequence[str] | None = None
    ) -> Solved:
        """`only` is checked against the model's reports; the sinks choose among them."""
        check_report_names(self.checked([scenario])[-1], only)
        return list(self.solve_each([scenario], options, lambda _: sinks))[-1]

    def solve_each(
        self, scenarios: Sequence[str], options: Options, sinks: Callable[[str], Sequence[Sink]]
    ) -> Iterator[Solved]:
        """Solves each scenario once, in an order that their needs allow, and yields those that were asked for."""
        models = self.checked(scenarios)
        for solved in self._solved(
            models, len(models), options, lambda name: sinks(name) if name in scenarios else ()
        ):
            if solved.summary.scenario in scenarios:
                yield solved
            del solved

    def _solved(
        self, models: list[CheckedModel], count: int, options: Options, sinks: Callable[[str], Sequence[Sink]]
    ) -> Iterator[Solved]:
        if not count:
            return
        # The first scenario's data is checked before the second that importing linopy takes.
        self._loaded = self.dataset(models[0], options)
        if len(models) == 1:
            forget_large_tables()
        with self.timing("import"):
            options.before_solving()
            from mktdsl.api.solving import Queue

        with Queue.opened(self, models, options) as queue, within_limits():
            for model in models[:count]:
                yield queue.solve(model, sinks(model.scenario))

    @contextmanager
    def timing(self, step: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds.update({step: time.perf_counter() - start})


def check_report_names(model: CheckedModel, names: Sequence[str] | None) -> None:
    for name in names or ():
        if name not in model.reports:
            hint = suggest(name, model.reports, f"its reports are {listing(model.reports, 30)}")
            raise UsageError(error("unknown-report", f"the model has no report `{name}`", hint=hint))
