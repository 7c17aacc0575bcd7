"""Stops definitions that double the work at every step.

A name is worked out anew wherever it is used, so forty definitions that each use the last one twice never end.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from mktdsl.diagnostics import ModelError, error
from mktdsl.semantics.model import Quantity

MOST_LOOK_UPS = 5000
MOST_REREADS = 250
# Near the top, the number of look-ups follows the length of the model's text, and is not limited.
_FREE_DEPTH = 3


class Effort:
    """Counts what the outermost look-up leads to. `broken` gains the names on the way to a refusal."""

    def __init__(self, broken: set[str]) -> None:
        self._broken = broken
        self._active: list[str] = []
        self._look_ups: Counter[str] = Counter()
        self._rereads: Counter[str] = Counter()

    def between(self, key: str) -> list[str]:
        """The other names that led from the first look-up of `key` to the present one."""
        return [other for other in dict.fromkeys(self._active[self._active.index(key) :]) if other != key]

    @contextmanager
    def on(self, quantity: Quantity) -> Iterator[None]:
        key, active = quantity.key, self._active
        self._look_ups[key] += len(active) >= _FREE_DEPTH
        self._rereads[key] = self._rereads[key] + 1 if key in active else 0
        if self._look_ups[key] > MOST_LOOK_UPS or self._rereads[key] > MOST_REREADS:
            self._broken.update(active)
            limit = MOST_REREADS if self._rereads[key] > MOST_REREADS else MOST_LOOK_UPS
            message = f"`{quantity.name}` is worked out over {limit:,} times for one use of a name"
            hint = "a name is worked out anew at each use; use it once in a definition, as in `2 * a` for `a + a`"
            raise ModelError(error("too-large", message, quantity.span, hint))
        active.append(key)
        try:
            yield
        except RecursionError:
            self._broken.add(key)
            raise
        finally:
            active.pop()
            if not active:
                self._look_ups.clear()
