"""Where reports go while a model is solved."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mktdsl.data.labelled import Heading, Values


class Sink(Protocol):
    """A report with a time index may come in several pieces, in order of time. Values are in base units."""

    def wants(self, heading: Heading) -> bool:
        """Asked once for each report before the solve. A report that no sink wants is not worked out."""

    def add(self, heading: Heading, values: Values) -> None: ...


class Memory:
    """Keeps reports whole. With `only`, the indexed reports that it does not name are left out."""

    def __init__(self, only: Sequence[str] | None = None) -> None:
        self._only = only
        self.headings: dict[str, Heading] = {}
        self._pieces: dict[str, list[Values]] = {}

    def wants(self, heading: Heading) -> bool:
        if self._only is None or heading.name in self._only or not heading.axes:
            self.headings[heading.name] = heading
        return heading.name in self.headings

    def add(self, heading: Heading, values: Values) -> None:
        self._pieces.setdefault(heading.name, []).append(values)

    def has(self, name: str) -> bool:
        """Whether the report was worked out. A total is not, if some periods have no answer."""
        return name in self._pieces

    def values(self, name: str) -> Values:
        nothing = Values(tuple(np.zeros(0, np.intp) for _ in self.headings[name].axes), np.zeros(0))
        self._pieces[name] = [Values.joined(self._pieces.get(name) or [nothing])]
        return self._pieces[name][0]
