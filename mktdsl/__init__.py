"""mktdsl: a modelling language for electricity market clearing.

The names in `__all__` are the whole public API. Every module below this one is private.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from mktdsl.diagnostics import Diagnostic, MktError, ModelError, SolveError, UsageError

if TYPE_CHECKING:
    from mktdsl.api.model import Model, Result, load

__all__ = ["Diagnostic", "MktError", "Model", "ModelError", "Result", "SolveError", "UsageError", "load"]
# Imported on first use, so that the command starts fast.
_HOMES = {"Model": "model", "Result": "model", "load": "model"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mktdsl' has no attribute {name!r}")
    return getattr(importlib.import_module(f"mktdsl.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
