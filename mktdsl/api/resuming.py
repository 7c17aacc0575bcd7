"""When the batches that are kept for `--resume` are thrown away."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mktdsl.api.session import Session, Solved
from mktdsl.diagnostics import ModelError, SolveError, UsageError, error, listing
from mktdsl.solver.options import RESUME_FOLDER, Options
from mktdsl.solver.stamps import changed_inputs, stamp_of, stamps_in


@contextmanager
def resumable(options: Options) -> Iterator[None]:
    """Solve, and write the results, inside this. Finished batches stay on disk only if going on could help."""
    if options.resume and options.folder is None:
        hint = "give the interrupted run's --out DIR"
        raise UsageError(error("cannot-resume", "there is no results folder to resume from", hint=hint))
    if not options.resume:
        _forget(options)
    try:
        yield
    except ModelError:
        if not options.resume:
            _forget(options)
        raise
    except SolveError as failure:
        if failure.status not in ("time_limit", "interrupted"):
            _forget(options)
        raise
    _forget(options)


def require_same_scenarios(session: Session, scenarios: Sequence[str], options: Options) -> None:
    """A call that passed over a scenario's kept batches would throw them away at its end."""
    if not options.resume or (folder := options.folder) is None:
        return
    others = stamps_in(folder) - {stamp_of(folder, model.scenario) for model in session.checked(scenarios)}
    if others:
        names = [f"`{name}`" for name in session.scenarios if stamp_of(folder, name) in others]
        solving = listing(names) if names else "another scenario"
        message = f"the interrupted run was solving {solving}, which this call does not"
        hint = "give the same call again, or start afresh without --resume"
        raise UsageError(error("cannot-resume", message, hint=hint))


def require_same_batches(solved: Solved, options: Options) -> None:
    """A run of one batch keeps none, and so never looks at those of the longer run before it."""
    single = solved.outcome.counts["batches"] == 1
    if (
        options.resume
        and options.folder
        and single
        and stamp_of(options.folder, solved.summary.scenario).is_file()
    ):
        raise changed_inputs()


def _forget(options: Options) -> None:
    if options.folder is not None:
        shutil.rmtree(options.folder / RESUME_FOLDER, ignore_errors=True)
