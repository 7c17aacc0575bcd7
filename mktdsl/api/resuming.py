"""When the batches that are kept for `--resume` are thrown away."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from mktdsl.diagnostics import ModelError, SolveError, UsageError, error
from mktdsl.solver.options import RESUME_FOLDER, Options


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


def _forget(options: Options) -> None:
    if options.folder is not None:
        shutil.rmtree(options.folder / RESUME_FOLDER, ignore_errors=True)
