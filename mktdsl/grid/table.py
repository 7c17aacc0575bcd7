"""What a function of a table is given, and how it refuses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Table:
    """The rows of a call's index list: the indices' codes, and the columns after the colon."""

    indices: list[NDArray[np.intp]]
    columns: list[NDArray[Any]]


class NoValue(Exception):
    """`cause` follows the quoted call in the message. `call` and `table_row` say which call and row are at fault."""

    def __init__(
        self, cause: str, hint: str | None = None, call: int = 0, table_row: int | None = None
    ) -> None:
        super().__init__(cause)
        self.cause, self.hint, self.call, self.table_row = cause, hint, call, table_row
