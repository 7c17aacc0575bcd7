"""Curves as mixtures of their points. The relaxation is then the convex hull of whichever points are
left in, which is as tight as it can be, and branching only takes points out."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mktdsl.compiler.problem import Floats, Ints
from mktdsl.solver.blocks.curves import SNAP, Segments
from mktdsl.solver.blocks.program import Program, runs


class Hull:
    """`program` has the columns that are no segments, then a weight for each point of each curve."""

    def __init__(self, original: Program, segments: Segments, least: Floats, most: Floats) -> None:
        """`least` and `most` bound each curve's total, and become its first and last points."""
        self._segments = segments
        self._others = np.setdiff1d(np.arange(original.width), segments.columns, assume_unique=True)
        self._width = original.width
        curves = len(segments.first)
        inside = (segments.before > least[segments.curve] + SNAP) & (
            segments.before < most[segments.curve] - SNAP
        )
        # A point is a segment, and how much of it is used.
        ends = [segments.locate(least), segments.locate(most)]
        segment = np.concatenate([ends[0], np.flatnonzero(inside), ends[1]])
        place = np.concatenate([least, segments.before[inside], most])
        order = np.argsort(segments.curve[segment], kind="stable")
        self._segment, self.place = segment[order], place[order]
        self._used = self.place - segments.before[self._segment]
        self.curve = segments.curve[self._segment]
        self.starts: Ints = np.searchsorted(self.curve, np.arange(curves + 1))
        self.offset = len(self._others)
        # Weights count in a unit like the curve's own, so that the solver's tolerances mean the same.
        self.unit = np.maximum(most - least, 1.0)
        self.program = self._mixed(original)

    def values(self, mixed: Floats) -> Floats:
        """The original columns' values, with each curve's total filling its segments in order."""
        values = np.zeros(self._width)
        values[self._others] = mixed[: self.offset]
        values[self._segments.columns] = self._segments.filled(self.totals(mixed))
        return values

    def totals(self, mixed: Floats) -> Floats:
        return np.add.reduceat(mixed[self.offset :] * self.place, self.starts[:-1]) / self.unit

    def _mixed(self, original: Program) -> Program:
        segments, count = self._segments, len(self.place)
        # Each point's column: the segments before it in full, and a part of its own.
        first = segments.starts[self.curve]
        sizes = self._segment - first + 1
        used = runs(first, sizes)
        amounts = segments.length[used]
        ends = np.cumsum(sizes)
        amounts[ends - 1] = self._used
        amounts /= np.repeat(self.unit[self.curve], sizes)
        change = sparse.csc_array(
            (
                np.concatenate([np.ones(self.offset), amounts]),
                np.concatenate([self._others, segments.columns[used]]),
                np.concatenate([np.arange(self.offset + 1), self.offset + ends]),
            ),
            shape=(self._width, self.offset + count),
        ).tocsr()
        matrix = original.matrix @ change
        matrix.sort_indices()
        hessian = original.hessian
        no = np.zeros(count, dtype=bool)
        mixed = Program(
            original.cost @ change,
            np.concatenate([original.lower[self._others], np.zeros(count)]),
            np.concatenate([original.upper[self._others], self.unit[self.curve]]),
            matrix,
            original.row_lower,
            original.row_upper,
            np.concatenate([original.integer[self._others], no]),
            np.zeros(self.offset + count, dtype=bool),
            original.lazy,
            None if hessian is None else csr_array(change.T @ hessian @ change),
        )
        entries = (np.ones(count), self.offset + np.arange(count), self.starts)
        return mixed.with_rows(csr_array(entries, shape=(len(self.unit), mixed.width)), self.unit, self.unit)
