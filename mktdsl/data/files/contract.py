"""What the store asks of a table, and what it gets back."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mktdsl.diagnostics import Findings, Span
from mktdsl.semantics.units import BUILT_IN, Unit

# A plain label is text. A member of a time set is text too, in one spelling: an integer without
# leading zeros, or an instant as `2017-01-01T00:00:00Z`.
Label = str


@dataclass(frozen=True)
class Setting:
    """One entry of `with { }` or of the renaming braces.

    Bare and quoted words arrive as `str`, lists as `list`, maps as `dict` with `str` keys.
    A number with a unit arrives in base units (`15 min` is 0.25) with `unit` set.
    """

    value: Any
    span: Span
    unit: Unit | None = None


@dataclass(frozen=True)
class Field:
    """An index, an attribute or a parameter's value."""

    name: str
    kind: Literal["number", "truth", "label", "time"]
    unit: Unit | None = None
    absent: Literal["error", "default", "optional"] = "error"
    # For labels: the set's name, and the members that are known before this table is read.
    set_name: str = ""
    known: Callable[[], Collection[Label]] = frozenset
    # For an index: other names that a column for it may have (a subset's parent, the index's own name).
    aliases: tuple[str, ...] = ()
    # For an attribute: whether it takes arguments, so that no column is likely to be meant for it.
    function: bool = False


@dataclass(frozen=True)
class Request:
    """One `read` or `table` statement."""

    span: Span
    findings: Findings
    renames: Mapping[str, Setting] = field(default_factory=dict)
    options: Mapping[str, Setting] = field(default_factory=dict)
    units: Mapping[str, Unit] = field(default_factory=lambda: BUILT_IN)


@dataclass(frozen=True)
class Clock:
    """What a file tells about its instants, an entry for each of a column's names."""

    seconds: NDArray[np.int64]
    # In seconds, where the file itself says how long each period lasts.
    lengths: NDArray[np.int64] | None = None
    zone: tzinfo | None = None
    # False where neither the file nor an option gave a zone, so that UTC was taken.
    zoned: bool = True


@dataclass(frozen=True)
class Labels:
    """A column of labels: `names[codes[i]]`, with code -1 where the cell is missing."""

    names: list[Label]
    codes: NDArray[np.integer]
    place: Callable[[int], Span]
    clock: Clock | None = None


@dataclass(frozen=True)
class Numbers:
    """A column of numbers in the field's declared unit (truth values as 0 and 1), NaN where missing."""

    values: NDArray[np.float64]
    place: Callable[[int], Span]


@dataclass(frozen=True)
class MemberRows:
    """A table with a row per member. `labels` is None where rows are to be numbered."""

    count: int
    labels: Labels | None
    attributes: dict[str, Labels | Numbers]
    place: Callable[[int], Span]


@dataclass(frozen=True)
class Cells:
    """The values of one parameter, an entry each.

    `keys` maps an index's position to its labels; an index that the table lacks is not in it.
    """

    keys: dict[int, Labels]
    values: Labels | Numbers
    wide: bool = False
    # Hours that each entry of the time index's `names` lasts, where the file itself says (intervals).
    lengths: NDArray[np.float64] | None = None
    # True where the table need not have every period, since the field can do without.
    partial: bool = False
    # True where the values are amounts per period, which `align` divides by each period's hours.
    per_period: bool = False
    # What the statement's options may call the time index.
    time_names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Timeline:
    """A time set's members in order, the hours that each lasts, and their seconds since 1970 if instants."""

    labels: list[Label]
    hours: NDArray[np.float64]
    seconds: NDArray[np.int64] | None
