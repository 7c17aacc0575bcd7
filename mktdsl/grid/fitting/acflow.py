"""Many AC power flows on one network, by PYPOWER."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mktdsl.diagnostics import import_extra
from mktdsl.grid.fitting.curves import Vector

_TOLERANCE = 1e-8
_BUSES_AT_ONCE = 3000
Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class Network:
    """MATPOWER's matrices, with buses numbered from 0. `setpoint` is NaN where a bus holds no voltage."""

    base_mva: float
    bus: Vector
    branch: Vector
    setpoint: Vector


def branch_powers(network: Network, injection: Complex, slack: NDArray[np.bool_]) -> tuple[Vector, Vector]:
    """The MW that enter each branch at its two ends, a row per sample; NaN where there is no solution.

    `injection` (MVA) and `slack` have a row per sample, and each island needs one slack bus.
    """
    make = import_extra("pypower.makeYbus", "acflow", "an AC power flow").makeYbus
    admittance, at_from, at_to = make(network.base_mva, network.bus, network.branch)
    count = max(1, _BUSES_AT_ONCE // len(network.bus))
    parts = [slice(start, start + count) for start in range(0, len(injection), count)]
    power = injection / network.base_mva
    voltage = np.vstack([_voltages(admittance, network.setpoint, power[at], slack[at]) for at in parts])
    ends = network.branch[:, :2].astype(int)
    entering_from = voltage[:, ends[:, 0]] * (at_from @ voltage.T).T.conj()
    entering_to = voltage[:, ends[:, 1]] * (at_to @ voltage.T).T.conj()
    return entering_from.real * network.base_mva, entering_to.real * network.base_mva


def _voltages(
    admittance: sparse.spmatrix, setpoint: Vector, power: Complex, slack: NDArray[np.bool_]
) -> Complex:
    """Solve the samples as islands of one system: a small power flow costs mostly its overhead."""
    from pypower.newtonpf import newtonpf
    from pypower.ppoption import ppoption

    held, is_slack = np.tile(setpoint, len(power)), slack.ravel()
    kinds = (is_slack, ~np.isnan(held) & ~is_slack, np.isnan(held) & ~is_slack)
    system = sparse.csr_matrix(sparse.kron(sparse.eye(len(power)), admittance, format="csr"))
    start = np.nan_to_num(held, nan=1.0).astype(complex)
    options = ppoption(VERBOSE=0, PF_TOL=_TOLERANCE, PF_MAX_IT=12)
    with warnings.catch_warnings():
        # A sample with no solution overflows or makes the Jacobian singular; `converged` tells.
        warnings.simplefilter("ignore")
        voltage, converged, _ = newtonpf(system, power.ravel(), start, *map(np.flatnonzero, kinds), options)
        mismatch = voltage * (system @ voltage).conj() - power.ravel()
    voltage = voltage.reshape(power.shape)
    if converged:
        return voltage
    off = np.where(kinds[2], np.abs(mismatch), np.where(is_slack, 0, np.abs(mismatch.real)))
    spoilt = not np.isfinite(off).all()
    for row in np.flatnonzero(~(off.reshape(power.shape).max(axis=1) < 2 * _TOLERANCE)):
        alone = slice(row, row + 1)
        retry = spoilt and len(power) > 1
        voltage[row] = _voltages(admittance, setpoint, power[alone], slack[alone]) if retry else np.nan
    return voltage
