"""Keeps a run's finished batches on disk until it is over, so that `--resume` can go on from them."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from mktdsl.compiler.plan import Plan
from mktdsl.data.labelled import Values
from mktdsl.solver import fingerprint
from mktdsl.solver.batches import BatchResult
from mktdsl.solver.stamps import changed_inputs, stamp_of


class Kept:
    """One scenario's finished batches. They hold plain arrays, so opening them runs no code."""

    def __init__(self, results: Path, plan: Plan) -> None:
        self._plan = plan
        self._stamp = stamp_of(results, plan.data.model.scenario)
        self._folder = self._stamp.parent
        self._inputs = fingerprint.of_plan(plan)

    def _file(self, number: int) -> Path:
        return self._folder / f"{number}.npz"

    def finished(self) -> int:
        """How many batches, from the first on, are there and whole."""
        if not self._stamp.is_file():
            return 0
        if self._stamp.read_bytes() != self._inputs.encode():
            raise changed_inputs()
        return next(
            number for number in range(len(self._plan.parts) + 1) if not _is_whole(self._file(number))
        )

    def load(self, number: int) -> BatchResult:
        result = BatchResult(counts={"resumed batches": 1})
        with np.load(self._file(number)) as stored:
            result.residual = float(stored["residual"])
            for kind, keys, found in self._kinds(result):
                for at, key in enumerate(keys):
                    columns = tuple(stored[f"{kind}-{at}-codes"].astype(np.intp))
                    found[key] = Values(columns, stored[f"{kind}-{at}"])
        return result

    def _kinds(self, result: BatchResult) -> list[tuple[str, list[str], dict[str, Values]]]:
        plan = self._plan
        return [
            ("report", plan.streamed + plan.summed, result.values),
            ("carried", sorted(plan.carried), result.carried),
        ]

    def save(self, number: int, result: BatchResult) -> None:
        """A batch that cannot be kept is only solved again; the results' own files report a full disk."""
        arrays = {"residual": np.array(result.residual)}
        for kind, keys, found in self._kinds(result):
            for at, key in enumerate(keys):
                codes = np.array(found[key].columns, np.intp).reshape(
                    len(found[key].columns), len(found[key].values)
                )
                small = np.result_type(
                    *(np.min_scalar_type(end) for end in (codes.min(initial=0), codes.max(initial=0)))
                )
                arrays |= {f"{kind}-{at}": found[key].values, f"{kind}-{at}-codes": codes.astype(small)}
        with suppress(OSError):
            if not self._stamp.is_file():
                self._folder.mkdir(parents=True, exist_ok=True)
                _write(self._stamp, lambda file: file.write(self._inputs.encode()))
            _write(self._file(number), lambda file: np.savez(file, **arrays))  # type: ignore[arg-type]


def _write(path: Path, fill: Callable[[BinaryIO], object]) -> None:
    with open(path.with_suffix(".part"), "wb") as file:
        fill(file)
    os.replace(path.with_suffix(".part"), path)


def _is_whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, zipfile.BadZipFile):
        return False
