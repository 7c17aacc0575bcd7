"""A convex quadratic objective held from below by its tangents, for a solver that takes linear ones only."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from mktdsl.compiler.problem import Floats, Ints
from mktdsl.solver.blocks.program import Program, selector


class Tangents:
    """The objective is its tangent at `centre`, plus a bowl for each group of columns that the hessian
    joins. A bowl gets a column, and a row for each tangent, once an answer has strayed into it."""

    def __init__(self, program: Program, centre: Floats) -> None:
        width = program.width
        self._hessian = csr_array((width, width)) if program.hessian is None else program.hessian
        self._count, self._bowl = connected_components(self._hessian, directed=False)
        self._centre = centre
        self._cost = program.gradient(centre)
        self.offset = program.value(centre) - float((self._cost * centre).sum())
        # Tangent i: height[owner[i]] >= slopes[i] @ x + constants[i].
        self._owner: Ints = np.zeros(0, dtype=int)
        self._slopes = csr_array((0, width))
        self._constants: Floats = np.zeros(0)

    def surround(self, reach: float) -> None:
        """Add tangents at this distance from the centre, either way along each column."""
        order = np.argsort(self._bowl, kind="stable")
        place = np.empty(len(order), dtype=int)
        place[order] = np.arange(len(order)) - np.searchsorted(self._bowl[order], self._bowl[order])
        for turn in range(place.max(initial=-1) + 1):
            for step in (-reach, reach):
                self.touch(self._centre + step * (place == turn))

    def touch(self, values: Floats) -> bool:
        """Add the tangents at this point, and say whether any was new."""
        step = values - self._centre
        slope = self._hessian @ step
        height = np.bincount(self._bowl, slope * step / 2, self._count)
        known = np.zeros(self._count)
        np.maximum.at(known, self._owner, self._slopes @ values + self._constants)
        bowls = np.flatnonzero(height > known + 1e-12 * (1 + height))
        entries = (slope, (self._bowl, np.arange(len(values))))
        slopes = csr_array(entries, shape=(self._count, len(values)))[bowls]
        self._owner = np.concatenate([self._owner, bowls])
        self._slopes = sparse.vstack([self._slopes, slopes], format="csr")
        self._constants = np.concatenate([self._constants, height[bowls] - slopes @ values])
        return len(bowls) > 0

    def beneath(self, program: Program) -> Program:
        """The program with a linear objective that, with `offset`, is nowhere above its own."""
        linear = replace(program, cost=self._cost, hessian=None)
        bowls, column = np.unique(self._owner, return_inverse=True)
        count = len(bowls)
        if not count:
            return linear
        zeros = np.zeros(count)
        wider = linear.with_columns(csr_array((program.height, count)), zeros + 1, zeros, zeros + np.inf)
        rows = sparse.hstack([-self._slopes, selector(column, count)], format="csr")
        return wider.with_rows(rows, self._constants, np.full(len(column), np.inf))
