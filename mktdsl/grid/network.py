"""Functions of a table of edges: `from`, `to` and, for flows, a reactance."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mktdsl.grid.graph import Circuit, Floats, Graph, Ints, Singular
from mktdsl.grid.table import NoValue, Table

# A factor below this is the rounding error of an exact zero.
_NOISE = 1e-11


def island(table: Table, nodes: NDArray[Any]) -> NDArray[Any]:
    """The first node of each node's island."""
    graph = _graph(*_ends(table))
    places, found = _places(graph.nodes, nodes), np.array(nodes)
    found[places >= 0] = graph.nodes[graph.first[places[places >= 0]]]
    return found


def bridge(table: Table, edges: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether an island falls apart without the edge."""
    return _graph(*_ends(table)).bridges[_rows(table, edges)]


def ptdf(table: Table, edges: NDArray[Any], nodes: NDArray[Any]) -> Floats:
    """The flow on an edge per unit that enters at a node and leaves at the first node of its island."""
    rows, values = _rows(table, edges), np.zeros(len(edges))
    with _solving(table) as circuit:
        unknowns = circuit.unknown[_places(circuit.graph.nodes, nodes)]
        if (moving := unknowns >= 0).any():
            values[moving] = -circuit.inverse(rows[moving], unknowns[moving])
    return _cleaned(values)


def ptdf_sum(table: Table, nodes: NDArray[Any]) -> Floats:
    """The sum over all edges of weight times `ptdf`, from one solve."""
    weights = table.columns[3]
    if not weights.any():
        return np.zeros(len(nodes))
    with _solving(table) as circuit:
        solved = circuit.solve(np.append(-weights, np.zeros(circuit.size - len(weights))))
        return np.append(solved, 0)[circuit.unknown[_places(circuit.graph.nodes, nodes)]]


def lodf(table: Table, edges: NDArray[Any], outages: NDArray[Any]) -> Floats:
    """The share of an edge's flow that moves to another when it is taken out.

    An outage acts like the source in series with the edge that brings its flow to zero.
    """
    rows, columns = _rows(table, edges), _rows(table, outages)
    with _solving(table) as circuit:
        if (splitting := circuit.graph.bridges[columns]).any():
            cause = "has no value, as the outage splits its island,"
            raise NoValue(cause, "rule it out with `not bridge(...)`", int(splitting.argmax()))
        return _cleaned(
            circuit.inverse(rows, columns, lambda flows, own: flows / -flows[own, np.arange(len(own))])
        )


def _cleaned(values: Floats) -> Floats:
    return np.where(np.abs(values) < _NOISE, 0.0, values)


def _places(ordered: NDArray[Any], wanted: NDArray[Any]) -> Ints:
    """Where each wanted value is in a sorted array, or -1."""
    if not len(ordered):
        return np.full(len(wanted), -1)
    places = np.minimum(np.searchsorted(ordered, wanted), len(ordered) - 1)
    return np.where(ordered[places] == wanted, places, -1)


def _rows(table: Table, edges: NDArray[Any]) -> Ints:
    order = np.argsort(table.indices[0])
    places = _places(table.indices[0][order], edges)
    if (places < 0).any():
        raise NoValue("is asked about an edge that its index list leaves out", call=int(places.argmin()))
    return order[places]


def _ends(table: Table) -> tuple[bytes, bytes]:
    starts, ends = (np.asarray(column, float).tobytes() for column in table.columns[:2])
    return starts, ends


@lru_cache(maxsize=4)
def _graph(starts: bytes, ends: bytes) -> Graph:
    return Graph(np.frombuffer(starts), np.frombuffer(ends))


@lru_cache(maxsize=4)
def _circuit(starts: bytes, ends: bytes, reactances: bytes) -> Circuit:
    return Circuit(_graph(starts, ends), np.frombuffer(reactances))


@contextmanager
def _solving(table: Table) -> Iterator[Circuit]:
    reactances = np.asarray(table.columns[2], float)
    if np.isinf(reactances).any():
        hint = "leave an open edge out with `where`"
        raise NoValue("has an infinite reactance", hint, table_row=int(np.isinf(reactances).argmax()))
    try:
        yield _circuit(*_ends(table), reactances.tobytes())
    except Singular:
        cause = "has no value, as the reactances around a loop add up to zero,"
        raise NoValue(cause, "give the edges of that loop a small reactance") from None
