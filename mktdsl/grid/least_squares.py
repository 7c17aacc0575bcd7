"""Linear regression as a function of a table."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mktdsl.grid.table import NoValue, Table


def regression(table: Table, terms: NDArray[Any]) -> NDArray[np.float64]:
    """The coefficients that minimize the weighted squares of `y - sum(coefficient * x)`; of several, the least.

    The table's last index is the term, and the others together are the sample. A row that is left out is x = 0.
    """
    xs, ys, weights = table.columns
    if not len(xs):
        raise NoValue("has no samples")
    if (bad := ~(np.isfinite(xs) & np.isfinite(ys) & np.isfinite(weights) & (weights >= 0))).any():
        raise NoValue("has an infinite value or a negative weight", table_row=int(bad.argmax()))
    _, firsts, samples = np.unique(
        np.column_stack(table.indices[:-1]), axis=0, return_index=True, return_inverse=True
    )
    samples = samples.ravel()
    if (uneven := (ys != ys[firsts][samples]) | (weights != weights[firsts][samples])).any():
        hint = "y and the weight may not depend on the last index"
        raise NoValue(
            "has two values of y or two weights in one sample", hint, table_row=int(uneven.argmax())
        )
    known, columns = np.unique(table.indices[-1], return_inverse=True)
    if (unknown := ~np.isin(terms, known)).any():
        raise NoValue("is asked about a term that its index list leaves out", call=int(unknown.argmax()))
    design = np.zeros((len(firsts), len(known)))
    design[samples, columns] = xs * np.sqrt(weights)
    fitted = np.linalg.lstsq(design, (ys * np.sqrt(weights))[firsts], rcond=None)[0]
    return fitted[np.searchsorted(known, terms)]
