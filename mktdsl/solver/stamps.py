"""The files that say whose batches are kept for `--resume`. Reading them needs no solver."""

from __future__ import annotations

import hashlib
from pathlib import Path

from mktdsl.diagnostics import UsageError, error
from mktdsl.solver.options import RESUME_FOLDER

_STAMP = "inputs.txt"


def stamp_of(results: Path, scenario: str) -> Path:
    name = hashlib.sha256(scenario.encode(errors="replace")).hexdigest()[:16]
    return results / RESUME_FOLDER / name / _STAMP


def stamps_in(results: Path) -> set[Path]:
    return set((results / RESUME_FOLDER).glob(f"*/{_STAMP}"))


def changed_inputs() -> UsageError:
    message = "the model, its data, the flags or mktdsl have changed since the interrupted run"
    return UsageError(error("cannot-resume", message, hint="start afresh, without --resume"))
