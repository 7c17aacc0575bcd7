"""The values, duals and failures of a program, gathered from its parts."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from mktdsl.compiler.problem import Floats, Ints
from mktdsl.solver.answer import Failure
from mktdsl.solver.blocks.program import Program


@dataclass
class Result:
    """Values and duals, NaN where there are none."""

    values: Floats
    duals: Floats
    residual: float = 0.0
    failures: list[Failure] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)

    @classmethod
    def empty(cls, program: Program) -> Result:
        return cls(np.full(program.width, np.nan), np.full(program.height, np.nan))

    @property
    def lost(self) -> bool:
        return any(is_lost(failure) for failure in self.failures)

    def include(self, part: Result, columns: Ints, rows: Ints) -> None:
        self.values[columns] = part.values
        self.duals[rows] = part.duals
        self.residual = max(self.residual, part.residual)
        self.failures.extend(relocate(failure, columns, rows) for failure in part.failures)
        self.counts.update(part.counts)


def is_lost(failure: Failure) -> bool:
    """Whether the block has no answer, not even an unproven one."""
    return failure.gap is None


def relocate(failure: Failure, columns: Ints, rows: Ints) -> Failure:
    """The failure of a part, at the positions that the part has in the whole."""
    conflict = failure.conflict and replace(
        failure.conflict,
        rows=rows[failure.conflict.rows],
        lower_bounds=columns[failure.conflict.lower_bounds],
        upper_bounds=columns[failure.conflict.upper_bounds],
    )
    ray = None if failure.ray is None else columns[failure.ray]
    return replace(
        failure, columns=columns[failure.columns], rows=rows[failure.rows], conflict=conflict, ray=ray
    )
