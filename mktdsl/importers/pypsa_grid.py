"""The electrical data of PyPSA's lines and transformers, as its linear power flow takes them."""

from __future__ import annotations

import importlib.util
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mktdsl.compiler.problem import Floats
from mktdsl.diagnostics import ModelError, error
from mktdsl.importers.pypsa_files import Component, Network

# The `base_power` of the nodal template. PyPSA's own is 1 MVA.
_BASE_POWER = 100.0


def _types(network: Network, part: Component, stored: str) -> tuple[np.ndarray, Component]:
    """The members whose type is at hand, and that type for each. PyPSA does not save its standard types.

    They are read from its installed data, if there is any. Otherwise the values that it worked out must be `stored`.
    """
    kind = f"{part.kind[:-1]}_types"
    tables = [network[kind].static]
    wanted = np.array(part.texts("type"), object)
    if (wanted != "").any() and (found := importlib.util.find_spec("pypsa")) is not None and found.origin:
        path = Path(found.origin).parent / "data" / "standard_types" / f"{kind}.csv"
        tables += [pd.read_csv(path, index_col=0)] if path.is_file() else []
    known = pd.concat(tables)
    known = known[~known.index.duplicated()]
    typed = pd.Index(wanted).isin(known.index)
    for at in np.flatnonzero((wanted != "") & ~typed & (part.numbers(stored, 0) == 0)):
        message = (
            f"in `{part.kind}`, `{part.names[at]}` has the type `{wanted[at]}`, whose data the network lacks"
        )
        hint = "install PyPSA here, or call `n.calculate_dependent_values()` before exporting"
        raise ModelError(error("pypsa-type", message, hint=hint))
    return typed, Component(kind, known.loc[wanted[typed]])


def line_reactances(network: Network, lines: Component) -> Floats:
    """A line between buses that are not AC shares the flow by its resistance."""
    typed, types = _types(network, lines, "x")
    ohms = {name: lines.numbers(name, 0) for name in "xr"}
    for name, values in ohms.items():
        length = lines.numbers("length", 0) / lines.numbers("num_parallel", 1)
        values[typed] = types.numbers(f"{name}_per_length", 0) * length[typed]
    voltage = network["buses"].numbers("v_nom", 1)[_starts(network, lines)]
    return _BASE_POWER * np.where(alternating(network, lines), ohms["x"], ohms["r"]) / voltage**2


def alternating(network: Network, part: Component) -> np.ndarray:
    return np.array(network["buses"].texts("carrier", "AC"), object)[_starts(network, part)] == "AC"


def _starts(network: Network, part: Component) -> np.ndarray:
    return network["buses"].static.index.get_indexer(part.texts("bus0"))


def with_types(network: Network, transformers: Component) -> Component:
    """The transformers, with the size, reactance, tap and shift that their types give."""
    typed, types = _types(network, transformers, "x")
    steps = transformers.numbers("tap_position", 0)[typed] - types.numbers("tap_neutral", 0)
    impedance, resistance = types.numbers("vsc", 0) / 100, types.numbers("vscr", 0) / 100
    given = {
        ("x", 0): np.sqrt(impedance**2 - resistance**2) / transformers.numbers("num_parallel", 1)[typed],
        ("s_nom", 0): types.numbers("s_nom", 0),
        ("tap_ratio", 1): 1 + steps * types.numbers("tap_step", 0) / 100,
        ("phase_shift", 0): types.numbers("phase_shift", 0),
    }
    static = transformers.static.copy()
    for (attribute, default), values in given.items():
        column = transformers.numbers(attribute, default)
        column[typed] = values
        static[attribute] = column
    return replace(transformers, static=static)


def transformer_reactances(transformers: Component) -> Floats:
    """PyPSA gives them per unit of their own size. One of no size is open."""
    size, own = (
        transformers.numbers("s_nom", 0),
        transformers.numbers("x", 0) * transformers.numbers("tap_ratio", 1),
    )
    return np.where(size > 0, _BASE_POWER * own / size, np.inf)
