"""A graph's islands and bridges, and the sparse linear system of flows that obey both of Kirchhoff's laws."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.intp]
Floats = NDArray[np.float64]

# Right-hand sides are solved in groups of at most this many numbers.
_GROUP = 2_000_000


class Singular(Exception):
    """The reactances leave some flow undetermined."""


class Graph:
    """Edges between nodes, which are any sortable values. An island's first node is its least."""

    def __init__(self, starts: NDArray[Any], ends: NDArray[Any]) -> None:
        self.nodes, places = np.unique(np.concatenate([starts, ends]), return_inverse=True)
        self.starts, self.ends = places[: len(starts)], places[len(starts) :]
        self.first, self.bridges = self._search()

    def _search(self) -> tuple[Ints, NDArray[np.bool_]]:
        """Tarjan's depth-first search: an edge is a bridge if nothing below it reaches back above it."""
        count = len(self.nodes)
        neighbours: list[list[tuple[int, int]]] = [[] for _ in range(count)]
        for edge, (start, end) in enumerate(zip(self.starts.tolist(), self.ends.tolist(), strict=True)):
            neighbours[start].append((end, edge))
            neighbours[end].append((start, edge))
        first, depth, reach = [-1] * count, [0] * count, [0] * count
        bridges = np.zeros(len(self.starts), bool)
        for root in range(count):
            if first[root] >= 0:
                continue
            first[root] = root
            path = [(root, -1, iter(neighbours[root]))]
            while path:
                node, entry, rest = path[-1]
                for other, edge in rest:
                    if first[other] < 0:
                        first[other] = root
                        depth[other] = reach[other] = len(path)
                        path.append((other, edge, iter(neighbours[other])))
                        break
                    if edge != entry:
                        reach[node] = min(reach[node], depth[other])
                else:
                    path.pop()
                    if path:
                        above = path[-1][0]
                        bridges[entry] = reach[node] > depth[above]
                        reach[above] = min(reach[above], reach[node])
        return np.array(first, np.intp), bridges


class Circuit:
    """The symmetric system `X f - A u = e`, `-A' f = -p`, for flows `f` and potentials `u`.

    The edges' unknowns come first. Keeping them, rather than dividing by `X`, admits a reactance of zero.
    """

    def __init__(self, graph: Graph, reactances: Floats) -> None:
        self.graph, self._reactances = graph, reactances
        free = graph.first != np.arange(len(graph.nodes))
        # Each node's unknown. An island's first node has none, and neither has "node -1".
        self.unknown = np.append(np.where(free, len(reactances) + np.cumsum(free) - 1, -1), -1)
        self.size = len(reactances) + int(free.sum())
        self._lock = threading.Lock()

    @cached_property
    def _factors(self) -> Any:
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import splu

        edges, sizes = np.arange(len(self._reactances)), np.abs(self._reactances)
        scale = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
        rows, columns, values = [edges], [edges], [self._reactances / scale]
        for ends, sign in ((self.graph.starts, -1.0), (self.graph.ends, 1.0)):
            kept = edges[self.unknown[ends] >= 0]
            nodes = self.unknown[ends[kept]]
            rows += [kept, nodes]
            columns += [nodes, kept]
            values += [np.full(len(kept), sign)] * 2
        places = (np.concatenate(rows), np.concatenate(columns))
        try:
            factors = splu(coo_array((np.concatenate(values), places), (self.size, self.size)).tocsc())
        except RuntimeError:
            raise Singular from None
        if np.abs(factors.U.diagonal()).min() < 1e-13:
            raise Singular
        return factors

    def solve(self, right: Floats) -> Floats:
        with self._lock:
            return self._factors.solve(right)

    def inverse(
        self, rows: Ints, columns: Ints, scaled: Callable[[Floats, Ints], Floats] | None = None
    ) -> Floats:
        """Single entries of the inverse, which is never held whole. `scaled` may rework each group of columns."""
        wanted = np.flatnonzero(np.bincount(columns, minlength=self.size))
        if scaled is None and np.count_nonzero(np.bincount(rows)) < len(wanted):
            return self.inverse(columns, rows)
        values, step = np.empty(len(rows)), max(1, _GROUP // self.size)
        place = np.zeros(self.size, np.intp)
        for start in range(0, len(wanted), step):
            group = wanted[start : start + step]
            place[group] = np.arange(len(group))
            right = np.zeros((self.size, len(group)), order="F")
            right[group, place[group]] = 1
            solved = self.solve(right) if scaled is None else scaled(self.solve(right), group)
            asked = np.flatnonzero((columns >= group[0]) & (columns <= group[-1]))
            values[asked] = solved[rows[asked], place[columns[asked]]]
        return values
