"""What a stored report's indices are, as summary.json describes them."""

from __future__ import annotations

import re
from typing import Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from mktdsl.data.keyed import Codes
from mktdsl.data.labelled import Axis, Heading, Members, Values

Kind = Literal["text", "integer", "instant"]
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")
_MOST_IN_ORDER = 10_000
_typed: WeakKeyDictionary[Members, NDArray[Any]] = WeakKeyDictionary()


def _typed_labels(members: Members) -> NDArray[Any]:
    """A set is of integers only if every label is one as it stands: `007` makes it text."""
    if members not in _typed:
        if members.timeline is not None and members.timeline.seconds is not None:
            _typed[members] = members.timeline.seconds.astype("datetime64[s]")
        elif members.labels and all(map(_INTEGER.fullmatch, members.labels)):
            _typed[members] = np.array(list(map(int, members.labels)), np.int64)
        else:
            _typed[members] = np.array(members.labels, object)
    return _typed[members]


def labels_of(axis: Axis, codes: Codes) -> NDArray[Any]:
    """Strings, integers, or instants in UTC."""
    return np.asarray(codes, np.int64) if axis.members is None else _typed_labels(axis.members)[codes]


def kind_of(axis: Axis) -> Kind:
    kinds: dict[str, Kind] = {"M": "instant", "i": "integer", "O": "text"}
    return kinds[labels_of(axis, np.zeros(0, np.intp)).dtype.kind]


def is_time(axis: Axis) -> bool:
    return axis.members is not None and axis.members.timeline is not None


def time_position(heading: Heading) -> int | None:
    return next((at for at, axis in enumerate(heading.axes) if is_time(axis)), None)


def unit_of(heading: Heading) -> str | None:
    return None if heading.unit is None else str(heading.unit)


def in_own_unit(heading: Heading, values: Values) -> NDArray[np.float64]:
    return values.values if heading.scale == 1 else values.values / heading.scale


class Description:
    """Follows a report's rows as they are written."""

    def __init__(self, heading: Heading) -> None:
        self.heading = heading
        self.rows = 0
        # For each small set, its members in the order that the rows first name them.
        self._met: dict[int, list[int]] = {
            at: []
            for at, axis in enumerate(heading.axes)
            if axis.members is not None and not is_time(axis) and len(axis.members) <= _MOST_IN_ORDER
        }

    def add(self, values: Values) -> None:
        self.rows += len(values.values)
        for at, met in self._met.items():
            unmet = np.ones(len(self.heading.axes[at].members or ()), bool)
            unmet[met] = False
            # Most reports name every member in their first period.
            for codes in np.split(values.columns[at], [len(unmet)]):
                if unmet.any():
                    fresh, firsts = np.unique(codes[unmet[codes]], return_index=True)
                    met += fresh[np.argsort(firsts)].tolist()
                    unmet[fresh] = False

    def to_json(self) -> dict[str, Any]:
        indices: list[dict[str, Any]] = []
        for at, axis in enumerate(self.heading.axes):
            indices.append({"name": axis.name, "type": kind_of(axis)})
            if is_time(axis) or axis.members is None:
                indices[-1]["order"] = "time" if is_time(axis) else "ascending"
            elif (met := self._met.get(at, [])) != sorted(met):
                indices[-1]["order"] = labels_of(axis, np.sort(met)).tolist()
        heading = self.heading
        return {"unit": unit_of(heading), "description": heading.doc, "indices": indices, "rows": self.rows}
