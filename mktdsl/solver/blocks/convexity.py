"""Whether a quadratic objective is convex."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mktdsl.compiler.problem import Ints
from mktdsl.solver.blocks.program import Program


def concave_columns(program: Program) -> Ints:
    """Columns along which the objective is not convex; none if it is."""
    hessian = program.hessian
    if hessian is None:
        return np.zeros(0, dtype=int)
    free = program.lower != program.upper
    diagonal = hessian.diagonal()
    if (free & (diagonal < 0)).any() or np.count_nonzero(diagonal) == hessian.nnz:
        return np.flatnonzero(free & (diagonal < 0))
    coupled = np.flatnonzero(free & (np.diff(hessian.indptr) > (diagonal != 0)))
    part, diagonal = hessian[coupled][:, coupled], diagonal[coupled]
    if ((diagonal == 0) & (np.diff(part.indptr) > 0)).any() or not part.nnz:
        return coupled[np.diff(part.indptr) > 0]
    # With pivots taken from the diagonal only, they are all positive just if the matrix is definite.
    scale = sparse.diags_array(1 / np.sqrt(np.where(diagonal == 0, 1, diagonal)))
    shifted = sparse.csc_array(scale @ part @ scale + 1e-9 * sparse.eye_array(len(coupled)))
    try:
        factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return coupled
    definite = np.array_equal(factors.perm_r, factors.perm_c) and (factors.U.diagonal() > 0).all()
    return coupled[:0] if definite else coupled
