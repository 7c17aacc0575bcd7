"""What a PyPSA network holds and its imported model does not."""

from __future__ import annotations

import math

import numpy as np

from mktdsl.compiler.problem import Bools
from mktdsl.diagnostics import listing
from mktdsl.importers.pypsa_files import Component, Network

IMPORTED = ("buses", "generators", "loads", "lines", "transformers", "links")
# These have no part in PyPSA's optimization, or only through another component.
_IDLE = ("carriers", "line_types", "transformer_types", "sub_networks", "shapes", "shunt_impedances")
# Attributes that bind in PyPSA once they differ from these defaults.
_LIMITS: dict[str, dict[str, float]] = {
    "ramp limits": {"ramp_limit_up": math.nan, "ramp_limit_down": math.nan},
    "energy limits": {"e_sum_min": -math.inf, "e_sum_max": math.inf},
    "delays": {"delay": 0, "delay2": 0, "delay3": 0, "delay4": 0},
}


def members(part: Component, chosen: Bools) -> str:
    return f"{part.kind} {listing((f'`{name}`' for name in np.array(part.names, object)[chosen]), 4)}"


def other_components(network: Network) -> list[str]:
    notes = [
        f"{members(network[kind], np.ones(len(table), bool))}: left out"
        for kind, table in network.tables.items()
        if kind not in (*IMPORTED, *_IDLE) and len(table)
    ]
    return notes + ["piecewise costs and efficiencies are left out"] * network.piecewise


def attributes(part: Component) -> list[str]:
    found = {
        "unit commitment is left out, so each may run at any level from zero": part.truths(
            "committable", False
        ),
        "maintenance is left out": part.truths("maintainable", False),
    }
    for what, defaults in _LIMITS.items():
        given = [
            ~np.isclose(part.varying(name, default), default, rtol=0, atol=0, equal_nan=True).all(axis=0)
            for name, default in defaults.items()
            if name in part.static or name in part.series
        ]
        found[f"{what} are left out"] = np.any([*given, np.zeros(len(part.static), bool)], axis=0)
    return [f"{members(part, chosen)}: {what}" for what, chosen in found.items() if chosen.any()]
