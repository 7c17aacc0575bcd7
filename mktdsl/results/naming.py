"""Names for files, folders and sheets that are valid and distinct on every system."""

from __future__ import annotations

import re
import sys
import unicodedata
from collections.abc import Iterable
from itertools import count

_UNSAFE = re.compile(
    r"""[\x00-\x1f\x7f\ud800-\udfff/\\:*?"<>|]|^[. ]|[. ]$|\.(?=(?:csv|parquet|nc|xlsx|json)$)"""
)
_DEVICES = ["con", "prn", "aux", "nul", *(f"{port}{at}" for port in ("com", "lpt") for at in range(1, 10))]


class Names:
    """Gives each name once, whatever its letter case: after `price`, `Price` becomes `Price~2`."""

    def __init__(self, longest: int = 60, taken: Iterable[str] = ()) -> None:
        """60 letters of any alphabet, with a suffix, fit the 255 bytes that a file's name may have."""
        self._longest = longest
        self._taken = {*taken, *(_DEVICES if sys.platform == "win32" else ())}

    def take(self, wanted: str, ending: str = "") -> str:
        for number in count(1):
            tail = ending + (f"~{number}" if number > 1 else "")
            name = (_UNSAFE.sub("_", wanted[: self._longest - len(tail)]) or "_") + tail
            if (folded := unicodedata.normalize("NFC", name).casefold()) not in self._taken:
                self._taken.add(folded)
                return name
        raise AssertionError
