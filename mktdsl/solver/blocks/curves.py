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

    @property
    def starts(self) -> Ints:
        """Where each curve begins among all segments."""
        return np.cumsum(self.count) - self.count

    def off_curve(self, program: Program, values: Floats) -> Bools:
        early = disorder(program, values)[self.columns] > SNAP
        return np.bincount(self.curve[early], minlength=len(self.first)) > 0

    def in_order(self, values: Floats) -> Floats:
        """The segments' values, were each curve's total to fill them in order."""
        total = np.bincount(self.curve, values[self.columns], len(self.first))
        before = np.cumsum(self.length) - self.length
        filled = np.clip(total[self.curve] - (before - before[self.starts][self.curve]), 0, self.length)
        filled[filled < SNAP] = 0
        return np.where(filled > self.length - SNAP, self.length, filled)

    def around(self, values: Floats) -> tuple[Ints, Ints]:
        """For each curve, the first and last of the segments that touch its point: one, or two
        at a breakpoint. They count among all segments."""
        filled = self.in_order(values)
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
    return Segments(first, count, columns, np.repeat(np.arange(len(first)), count), program.upper[columns])
