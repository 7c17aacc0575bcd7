"""The functions of a table of edges, and regression, against dense linear algebra."""

import numpy as np
import pytest
from clearing import clear
from grids import Grid
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mktdsl import ModelError
from mktdsl.grid import graph, least_squares, network
from mktdsl.grid.table import Table

EDGES = """
set node = {a, b, c, d, e};
set edge;
param edge.from : node;
param edge.to : node;
param edge.x;
table edge {
  edge | from | to | x
  ab   | a    | b  | 1
  bc   | b    | c  | 1
  ac   | a    | c  | 2
  cd   | c    | d  | 0
}
"""
OVER = "k in edge: k.from, k.to"


@pytest.mark.parametrize("seed", range(5))
def test_factors_equal_those_of_a_fresh_inverse(seed, monkeypatch):
    monkeypatch.setattr(graph, "_GROUP", 100)
    grid = Grid.random(seed, buses=12)
    count = len(grid.ends)
    weights = np.random.default_rng(seed).normal(size=count)
    table = Table([np.arange(count)], [*grid.ends.T, grid.reactance, weights])
    edges, nodes = np.indices((count, 12)).reshape(2, -1)
    assert network.ptdf(table, edges, nodes).reshape(count, 12) == pytest.approx(grid.ptdf(), abs=1e-10)
    assert network.ptdf(table, np.full(12, 3), np.arange(12)) == pytest.approx(grid.ptdf()[3], abs=1e-10)
    assert network.ptdf_sum(table, np.arange(12)) == pytest.approx(weights @ grid.ptdf(), abs=1e-10)
    moved = network.lodf(table, *np.indices((count, count)).reshape(2, -1)).reshape(count, count)
    for outage in range(count):
        after = grid.ptdf() + np.outer(moved[:, outage], grid.ptdf()[outage])
        assert after == pytest.approx(grid.ptdf(without=outage), abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_islands_and_bridges_of_sparse_graphs_with_loops_and_parallel_edges(seed):
    ends = np.random.default_rng(seed).integers(0, 25, (2, 24))

    def components(kept):
        return connected_components(coo_array((np.ones(kept.sum()), tuple(ends[:, kept])), (25, 25)), False)

    table, edges = Table([np.arange(24)], list(ends)), np.arange(24)
    count, labels = components(edges >= 0)
    assert network.island(table, np.arange(25)).tolist() == [np.argmax(labels == label) for label in labels]
    assert network.bridge(table, edges).tolist() == [components(edges != edge)[0] > count for edge in edges]


def test_a_long_chain_needs_no_dense_matrix_and_no_recursion():
    edges = np.arange(30_000)
    table = Table([edges], [edges, edges + 1, np.ones(len(edges))])
    assert network.bridge(table, edges).all()
    assert network.ptdf(table, edges, np.full(len(edges), 20_000)) == pytest.approx(-1.0 * (edges < 20_000))


def test_regression_is_weighted_least_squares():
    draw = np.random.default_rng(1)
    x, y, weights = draw.normal(size=(20, 3)), draw.normal(size=20), draw.uniform(1, 5, 20)
    samples, terms = np.indices(x.shape).reshape(2, -1)
    found = least_squares.regression(
        Table([samples, terms], [x.ravel(), y[samples], weights[samples]]), np.arange(3)
    )
    assert found == pytest.approx(np.linalg.solve(x.T * weights @ x, x.T * weights @ y))


def test_the_functions_in_a_model():
    found = clear(f"""{EDGES}
        report factor[l in edge, n in node] = ptdf(l, n, {OVER}, k.x);
        report moved[l in edge] = lodf(l, ab, {OVER}, k.x);
        report alone[n in node where island(n, {OVER}) != a] = 1;
        report cut[l in edge where bridge(l, {OVER})] = 1;
        report fit[p in 0..1] = regression(p, s in 1..4, q in 0..1: s^q, 3 + 2 * s, 1);
    """)
    assert [found["factor"][edge, "d"] for edge in ("ab", "bc", "ac", "cd")] == pytest.approx(
        [-0.5, -0.5, -0.5, -1]
    )
    assert found["factor"]["ab", "e"] == 0
    assert found["moved"] == pytest.approx({"ab": -1, "bc": -1, "ac": 1, "cd": 0})
    assert (list(found["alone"]), list(found["cut"])) == (["e"], ["cd"])
    assert list(found["fit"].values()) == pytest.approx([3, 2])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (f"lodf(ab, cd, {OVER}, k.x)", "splits its island"),
        (f"ptdf(ab, c, {OVER}, 0)", "add up to zero"),
        (f"ptdf(ab, c, {OVER}, inf)", "infinite reactance"),
        ("ptdf(ab, c, k in edge where k != ab: k.from, k.to, k.x)", "leaves out"),
        ("regression(1, s in 1..4, q in 0..1: s, q, 1)", "two values of y"),
        ("regression(1, s in 1..4, q in 0..1: s, s, -1)", "negative weight"),
        ("regression(2, s in 1..4, q in 0..1: s, s, 1)", "leaves out"),
        ("regression(1, s in 1..0, q in 0..1: s, s, 1)", "no samples"),
        (f"ptdf(ab, {OVER})", "is written"),
    ],
)
def test_a_call_with_no_value_says_why(call, words):
    with pytest.raises(ModelError, match=words):
        clear(f"{EDGES} report r = {call};")
