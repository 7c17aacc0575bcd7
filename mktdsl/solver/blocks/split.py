"""Finding the independent blocks of a program, and laying them out in stacks that are solved together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from mktdsl.compiler.problem import Floats, Ints
from mktdsl.solver.blocks.program import Program

# A run of HiGHS has a fixed cost that small blocks share by being stacked up to about this size,
# counted as columns plus entries.
_STACK_SIZE = 15_000
# Stacks that one solver takes in turn. Fixed, so that the answer does not depend on the number of threads.
_SERIES_LENGTH = 64


@dataclass(frozen=True)
class Layout:
    """An order of columns and rows in which every block, and every stack of blocks, is a run."""

    columns: Ints
    rows: Ints
    column_start: Ints
    row_start: Ints
    # Each block's place in the order of the program's rows.
    rank: Ints
    # The blocks before this one are single columns in no row.
    loose: int
    # The first block of each stack and the block after its last, in series of stacks that are alike.
    series: list[list[tuple[int, int]]]

    @property
    def count(self) -> int:
        return len(self.rank)

    def span(self, first: int, end: int) -> tuple[slice, slice]:
        """The columns and rows of a run of blocks."""
        return (
            slice(int(self.column_start[first]), int(self.column_start[end])),
            slice(int(self.row_start[first]), int(self.row_start[end])),
        )

    def worst(self, by_column: Floats, by_row: Floats) -> Floats:
        """The largest number of each block. NaN is the largest of all."""
        return np.maximum(_largest(by_column, self.column_start), _largest(by_row, self.row_start))


def components(program: Program, links: csr_array | None = None) -> tuple[int, Ints, Ints]:
    """The number of blocks, and the block of each column and of each row. `links` joins rows."""
    height, width = program.height, program.width
    matrix = program.matrix
    # A column is stood in for by one of its rows, which leaves a small graph. A curve's segments share a row.
    row_of_entry = np.repeat(np.arange(height, dtype=np.int32), np.diff(matrix.indptr))
    node = np.full(width, -1, dtype=np.int32)
    np.maximum.at(node, matrix.indices, row_of_entry)
    rowless = np.flatnonzero(node < 0)
    node[rowless] = height + np.arange(len(rowless))
    edges = [(row_of_entry, node[matrix.indices])]
    if program.hessian is not None:
        edges.append((np.repeat(node, np.diff(program.hessian.indptr)), node[program.hessian.indices]))
    if links is not None:
        links = csr_array(links)
        edges.append((links.indices, links.indices[np.repeat(links.indptr[:-1], np.diff(links.indptr))]))
    start, end = (np.concatenate(part) for part in zip(*(_distinct(*edge) for edge in edges), strict=True))
    size = height + len(rowless)
    graph = csr_array((np.ones(len(start)), (start, end)), shape=(size, size))
    count, labels = connected_components(graph, directed=False)
    return count, labels[node], labels[:height]


def _distinct(start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """The edges without loops, and without those that repeat the one before."""
    kept = start != end
    kept[1:] &= (start[1:] != start[:-1]) | (end[1:] != end[:-1])
    return start[kept], end[kept]


def lay_out(program: Program) -> Layout:
    count, of_column, of_row = components(program)
    widths = np.bincount(of_column, minlength=count)
    heights = np.bincount(of_row, minlength=count)
    entries = np.bincount(of_row, np.diff(program.matrix.indptr), count).astype(np.int64)
    loose = (heights == 0) & (widths == 1)
    alone = ~loose & ((entries + widths > _STACK_SIZE) | (widths == 0))
    quadratic = np.zeros(count, dtype=bool)
    if program.hessian is not None:
        quadratic[of_column[program.hessian.indices]] = True
    series = _series(np.flatnonzero(~loose & ~alone), np.stack([quadratic, widths, heights, entries]))
    stacks = [stack for stacks in series for stack in stacks]
    rank = np.concatenate([np.flatnonzero(loose), *stacks, np.flatnonzero(alone)])
    # A narrow type makes the stable sort a radix sort.
    place = np.empty(count, dtype=np.uint16 if count < 2**16 else np.int64)
    place[rank] = np.arange(count)
    ends = iter(np.cumsum([loose.sum(), *map(len, stacks)]).tolist()[1:])
    return Layout(
        columns=np.argsort(place[of_column], kind="stable"),
        rows=np.argsort(place[of_row], kind="stable"),
        column_start=np.concatenate([[0], np.cumsum(widths[rank])]),
        row_start=np.concatenate([[0], np.cumsum(heights[rank])]),
        rank=rank,
        loose=int(loose.sum()),
        series=[[((end := next(ends)) - len(stack), end) for stack in stacks] for stacks in series],
    )


def _series(blocks: Ints, shapes: Ints) -> list[list[Ints]]:
    """Stacks of blocks. Among blocks of one shape, each takes the place of the one before it in the
    next stack, so that it starts from the basis of its neighbour."""
    if not len(blocks):
        return []
    blocks = blocks[np.lexsort(shapes[::-1, blocks])]
    changes = np.flatnonzero(np.diff(shapes[:, blocks]).any(axis=0)) + 1
    sizes = shapes[1] + shapes[3]
    series: list[list[Ints]] = []
    rest = []
    for family in np.split(blocks, changes):
        size = int(sizes[family[0]])
        # A quadratic program gains nothing from a neighbour's answer.
        if shapes[0, family[0]] or len(family) < 8 or len(family) * size < 2 * _STACK_SIZE:
            rest.append(family)
            continue
        lanes = max(1, min(_STACK_SIZE // size, len(family) // 8))
        parts = -(-len(family) // (lanes * _SERIES_LENGTH))
        length = len(family) // (lanes * parts)
        used = parts * lanes * length
        series.extend(list(part.T) for part in family[:used].reshape(parts, lanes, length))
        rest.append(family[used:])
    odd = np.concatenate(rest)
    for kind in (0, 1):
        some = odd[shapes[0, odd] == kind]
        if len(some):
            stacks = np.split(some, np.flatnonzero(np.diff(np.cumsum(sizes[some]) // _STACK_SIZE)) + 1)
            series.extend(stacks[at : at + 16] for at in range(0, len(stacks), 16))
    return series


def _largest(numbers: Floats, starts: Ints) -> Floats:
    largest = np.zeros(len(starts) - 1)
    filled = np.flatnonzero(np.diff(starts))
    if len(filled):
        largest[filled] = np.maximum.reduceat(numbers, starts[filled])
    return largest
