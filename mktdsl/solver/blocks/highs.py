"""The calls to HiGHS that every kind of block shares."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from mktdsl.compiler.problem import Floats
from mktdsl.solver.blocks.clock import Clock
from mktdsl.solver.blocks.program import NoOptimum, Program

# The bare class: the Python wrapper adds only cost, and its stubs lack some of the methods.
Highs = Any
Status = highspy.HighsModelStatus
_ERROR = highspy.HighsStatus.kError


def new_highs(**options: Any) -> Highs:
    highs = highspy._core._Highs()
    # One thread: more would hang a forked child, and the blocks are what runs in parallel.
    set_options(highs, output_flag=False, threads=1, small_matrix_value=1e-12, **options)
    return highs


def set_options(highs: Highs, **options: Any) -> None:
    for name, value in options.items():
        require(highs.setOptionValue(name, value))


def require(status: highspy.HighsStatus) -> None:
    if status == _ERROR:
        raise NoOptimum("failed", "HiGHS refused the numbers; one is probably too large")


def pass_program(highs: Highs, program: Program, integers: bool = False) -> None:
    matrix = program.matrix
    kinds = program.integer.astype(np.int32) if integers else np.zeros(program.width, dtype=np.int32)
    sizes = (program.width, program.height, matrix.nnz)
    bounds = (program.lower, program.upper, program.row_lower, program.row_upper)
    entries = (matrix.indptr, matrix.indices, matrix.data)
    row_wise, minimise, offset = 2, 1, 0.0
    require(highs.passModel(*sizes, row_wise, minimise, offset, program.cost, *bounds, *entries, kinds))


def run(highs: Highs, clock: Clock, long: bool) -> Status:
    """Solve what is loaded. A run that may be `long` can be cancelled on the way."""
    left = clock.left()
    # The limit counts all runs of this object.
    highs.setOptionValue("time_limit", highs.getRunTime() + left)
    if long:
        _run_watched(highs, clock)
    elif highs.run() == _ERROR and highs.getModelStatus() == Status.kNotset:
        # Someone has used HiGHS in this thread with another number of threads. A new thread starts afresh.
        _run_watched(highs, clock)
    return highs.getModelStatus()


def floats(values: list[float]) -> Floats:
    return np.fromiter(values, dtype=float, count=len(values))


def no_optimum(highs: Highs) -> NoOptimum:
    status = highs.getModelStatus()
    if status == Status.kInfeasible:
        return NoOptimum("infeasible")
    if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
        return NoOptimum("unbounded")
    return NoOptimum("failed", f"HiGHS ended with the status '{highs.modelStatusToString(status)}'")


def _run_watched(highs: Highs, clock: Clock) -> None:
    # HiGHS reads its time limit as it goes. A callback would have to wait for Python's lock at every step.
    clock.watch(highs.run, stop=lambda: highs.setOptionValue("time_limit", 0.0))
