"""The exact problem as an LP or MPS file, written by HiGHS."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from mktdsl.compiler.batch import Batch
from mktdsl.compiler.target import to_linopy
from mktdsl.diagnostics import Diagnostic, warning
from mktdsl.results.export.solver_names import names_of
from mktdsl.semantics.model import CheckedModel


@dataclass(frozen=True)
class Written:
    summary: str
    warnings: list[Diagnostic]


def left_out(model: CheckedModel) -> list[Diagnostic]:
    """What the model says, and a problem of rows, columns and one objective cannot."""
    found = [
        warning(
            "export-requirement",
            f"`{quantity.name}` is a condition on prices, which the exported problem leaves out",
            quantity.span,
            "another solver's answer may break it, and so reach a better objective than `mktdsl solve`",
        )
        for quantity in model.having("require")
    ]
    if (second := model.objective(second=True)) is not None:
        message = f"`{second.name}` is a second objective, which the exported problem leaves out"
        hint = "another solver reaches the same objective, and may choose differently among tied answers"
        found.append(warning("export-second-objective", message, second.span, hint))
    return found


def write_problem(batch: Batch, path: Path) -> Written:
    """The path's suffix, `.lp` or `.mps`, gives the format."""
    model = to_linopy(batch, exact=True).model
    arrays = model.matrices
    problem = highspy.HighsModel()
    problem.lp_ = lp = _linear_part(model, arrays)
    curved = arrays.Q is not None and bool(sparse.csc_array(arrays.Q).count_nonzero())
    if curved:
        lower, hessian = sparse.csc_array(sparse.tril(arrays.Q)), problem.hessian_
        hessian.dim_, hessian.format_ = lp.num_col_, highspy.HessianFormat.kTriangular
        hessian.start_, hessian.index_, hessian.value_ = lower.indptr, lower.indices, lower.data
    highs = highspy.Highs()
    highs.silent()
    if highspy.HighsStatus.kError in (highs.passModel(problem), highs.writeModel(str(path))):
        raise OSError(0, "HiGHS could not write it")
    warnings, whole = left_out(batch.data.model), int((arrays.vtypes != "C").sum())
    if curved and whole:
        message = "the exported problem has both integers and a quadratic objective"
        hint = (
            "HiGHS reads such a file and does not solve it; SCIP, Gurobi and CPLEX solve this kind of problem"
        )
        warnings.append(warning("export-mixed-quadratic", message, hint=hint))
    counts = f"{lp.num_col_:,} variables" + f" ({whole:,} integer)" * bool(whole)
    return Written(f"{counts}, {lp.num_row_:,} constraints" + ", a quadratic objective" * curved, warnings)


def _linear_part(model: Any, arrays: Any) -> highspy.HighsLp:
    lp = highspy.HighsLp()
    lp.sense_ = highspy.ObjSense.kMaximize if model.sense == "max" else highspy.ObjSense.kMinimize
    lp.num_col_, lp.col_cost_, whole = len(arrays.c), arrays.c, arrays.vtypes != "C"
    # Readers differ on what a fractional bound of an integer means.
    lp.col_lower_ = np.where(whole, np.ceil(arrays.lb - 1e-9), arrays.lb) + 0.0
    lp.col_upper_ = np.where(whole, np.floor(arrays.ub + 1e-9), arrays.ub)
    lp.col_names_ = names_of(((name, item.labels) for name, item in model.variables.items()), arrays.vlabels)
    if whole.any():
        kinds = highspy.HighsVarType
        lp.integrality_ = [kinds.kContinuous if kind == "C" else kinds.kInteger for kind in arrays.vtypes]
    matrix = sparse.csc_array((0, lp.num_col_) if arrays.A is None else arrays.A)
    if arrays.A is not None:
        lp.num_row_ = matrix.shape[0]
        lp.row_lower_ = np.where(arrays.sense == "<", -np.inf, arrays.b)
        lp.row_upper_ = np.where(arrays.sense == ">", np.inf, arrays.b)
        lp.row_names_ = names_of(
            ((name, item.labels) for name, item in model.constraints.items()), arrays.clabels
        )
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    return lp
