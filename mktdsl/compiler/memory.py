"""Entries of indexed formulas, kept for a batch, so that definitions which build on each other are worked out once."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mktdsl.compiler import algebra
from mktdsl.compiler.problem import Bools
from mktdsl.data.keyed import Codes, group

if TYPE_CHECKING:
    from mktdsl.compiler.evaluator import Evaluator

_FEW_CELLS = 20_000
_MOST_CELLS = 4_000_000
_MOST_CELLS_IN_ALL = 16_000_000
# A box is kept only if at least one cell in this many is asked for.
_SPARSEST = 8

Work = Callable[[list[Codes], int], Any]


@dataclass
class Box:
    """The values between the least and the greatest keys that were first asked for."""

    lows: list[int]
    shape: list[int]
    known: Bools
    values: Any = None

    def places(self, keys: list[Codes]) -> Codes | None:
        places: Any = 0
        for key, low, length in zip(keys, self.lows, self.shape, strict=True):
            if key.min() < low or key.max() >= low + length:
                return None
            places = places * length + (key - low)
        return places


def recall(evaluator: Evaluator, name: str, keys: list[Codes], size: int, work: Work) -> Any:
    """`work` takes distinct keys and their number."""
    memo: Hashable = (name, evaluator.excluded, evaluator.within_horizon, evaluator.part)
    boxes = evaluator.boxes
    box = boxes.get(memo) if evaluator.trace is None else None
    places = box.places(keys) if box else None
    if box and places is not None:
        missing = np.flatnonzero(~box.known[places])
        if not len(missing):
            return box.values[places]
        value, rows, _ = _distinctly([key[missing] for key in keys], len(missing), work)
        if _is_plain(evaluator, value) and np.can_cast(value.dtype, box.values.dtype):
            box.values[places[missing[rows]]], box.known[places[missing[rows]]] = value, True
            return box.values[places]
    value, rows, inverse = _distinctly(keys, size, work)
    if _is_plain(evaluator, value) and np.ndim(value):
        _keep(boxes, memo, [key[rows] for key in keys], value)
    return value if inverse is None else algebra.take(value, inverse)


def _distinctly(keys: list[Codes], size: int, work: Work) -> tuple[Any, Any, Codes | None]:
    rows, inverse = group(keys, size) if size > 1 else (np.arange(size), None)
    if len(rows) == size:
        return work(keys, size), slice(None), None
    return work([key[rows] for key in keys], len(rows)), rows, inverse


def _is_plain(evaluator: Evaluator, value: Any) -> bool:
    return isinstance(value, np.ndarray | np.generic) and not evaluator.gaps and evaluator.trace is None


def _keep(boxes: dict[Hashable, Box], memo: Hashable, keys: list[Codes], value: Any) -> None:
    lows = [int(key.min()) for key in keys]
    shape = [int(key.max()) - low + 1 for key, low in zip(keys, lows, strict=True)]
    cells, earlier = math.prod(shape), boxes.get(memo)
    if cells > min(max(_FEW_CELLS, _SPARSEST * len(value)), _MOST_CELLS) or (
        earlier and len(earlier.known) > cells
    ):
        return
    boxes.pop(memo, None)
    while boxes and cells + sum(len(box.known) for box in boxes.values()) > _MOST_CELLS_IN_ALL:
        del boxes[next(iter(boxes))]
    box = boxes[memo] = Box(lows, shape, np.zeros(cells, bool), np.zeros(cells, value.dtype))
    places = box.places(keys)
    box.values[places], box.known[places] = value, True
