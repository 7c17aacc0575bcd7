"""mktdsl: a modelling language for electricity market clearing.

The names in `__all__` are the whole public API. Every module below this one is private.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from mktdsl.diagnostics import Diagnostic, MktError, ModelError, SolveError, UsageError

__all__ = [
    "Comparison",
    "Diagnostic",
    "MktError",
    "MktWarning",
    "Model",
    "ModelError",
    "Result",
    "SolveError",
    "UsageError",
    "load",
    "loads",
    "open_results",
]

if TYPE_CHECKING:
    from mktdsl.api.compared import Comparison
    from mktdsl.api.model import Model, load, loads
    from mktdsl.api.notices import MktWarning
    from mktdsl.api.opening import open_results
    from mktdsl.api.result import Result

    __version__: str
else:
    # Imported on first use, so that the command starts fast.
    _HOMES = {
        "Comparison": "compared",
        "MktWarning": "notices",
        "Model": "model",
        "Result": "result",
        "load": "model",
        "loads": "model",
        "open_results": "opening",
    }

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return importlib.import_module("mktdsl.api.provenance").version()
        if name not in _HOMES:
            raise AttributeError(f"module 'mktdsl' has no attribute {name!r}")
        return getattr(importlib.import_module(f"mktdsl.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
