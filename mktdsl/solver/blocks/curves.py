"""Where an answer lies on its curves, and the bounds that hold it there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mktdsl.compiler.problem import Bools, Floats, Ints
from mktdsl.solver.blocks.check import disorder
from mktdsl.solver.blocks.program import Program, runs

# A segment is full, or empty, within this much.
SNAP = 1e-7


@dataclass(frozen=True)
class Segments:
    """The curves of a program."""

    first: Ints
    count: Ints
    # The column of every segment, and the curve that it belongs to.
    columns: Ints
    curve: Ints
    length: Floats
    # The length of the curve up to each segment.
    before: Floats
    # Where each curve begins among all segments.
    starts: Ints

    def off_curve(self, program: Program, values: Floats) -> Bools:
        early = disorder(program, values)[self.columns] > SNAP
        return np.bincount(self.curve[early], minlength=len(self.first)) > 0

    def totals(self, values: Floats) -> Floats:
        return np.bincount(self.curve, values[self.columns], len(self.first)).astype(float)

    def filled(self, totals: Floats) -> Floats:
        """The segments' values when these totals fill them in order."""
        filled = np.clip(totals[self.curve] - self.before, 0, self.length)
        filled[filled < SNAP] = 0
        return np.where(filled > self.length - SNAP, self.length, filled)

    def reach(self, program: Program) -> tuple[Floats, Floats]:
        """The least and greatest total of each curve, as far as the row that defines it shows."""
        size = len(self.first)
        least, most = np.zeros(size), self.totals(program.upper)
        matrix = program.matrix
        curve = np.full(program.width, -1)
        curve[self.columns] = self.curve
        for row, own in zip(*matrix[:, self.first].nonzero(), strict=True):
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            columns, factors = matrix.indices[entries], matrix.data[entries]
            inside = curve[columns] == own
            factor = factors[inside][0]
            if inside.sum() == self.count[own] and (factors[inside] == factor).all():
                others, factors = columns[~inside & (factors != 0)], factors[~inside & (factors != 0)]
                ends = np.sort([program.lower[others] * factors, program.upper[others] * factors], axis=0)
                rest = (program.row_lower[row] - ends[1].sum(), program.row_upper[row] - ends[0].sum())
                least[own], most[own] = np.clip(np.sort(np.divide(rest, factor)), least[own], most[own])
        return least, most

    def locate(self, totals: Floats) -> Ints:
        """For each curve, the last segment that begins at or before its total."""
        passed = np.bincount(self.curve[self.before <= totals[self.curve]], minlength=len(self.first))
        return self.starts + np.maximum(passed - 1, 0)

    def around(self, values: Floats) -> tuple[Ints, Ints]:
        """For each curve, the first and last of the segments that touch its point: one, or two
        at a breakpoint. They count among all segments."""
        filled = self.filled(self.totals(values))
        size = len(self.first)
        full = np.bincount(self.curve[filled == self.length], minlength=size)
        begun = np.bincount(self.curve[filled > 0], minlength=size)
        return self.starts + np.maximum(begun - 1, 0), self.starts + np.minimum(full, self.count - 1)

    def confine(self, program: Program, low: Ints, high: Ints) -> Program:
        """The program with each curve held to its segments from `low` to `high`."""
        lower, upper = program.lower.copy(), program.upper.copy()
        place = np.arange(len(self.columns))
        full = place < low[self.curve]
        lower[self.columns[full]] = self.length[full]
        upper[self.columns[place > high[self.curve]]] = 0
        return program.within(lower, upper)


def segments_of(program: Program) -> Segments:
    steps = np.diff(program.follows.astype(np.int8), append=np.int8(0))
    first = np.flatnonzero(steps == 1)
    count = np.flatnonzero(steps == -1) + 1 - first
    columns = runs(first, count)
    curve, length = np.repeat(np.arange(len(first)), count), program.upper[columns]
    starts = np.cumsum(count) - count
    before = np.cumsum(length, dtype=np.longdouble) - length
    return Segments(
        first, count, columns, curve, length, (before - before[starts][curve]).astype(float), starts
    )
