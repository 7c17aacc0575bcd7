"""Diagnostics as Python callers expect them: warnings through `warnings`, and lookups that fail as lookups."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Container, Iterable
from types import FrameType

from mktdsl.diagnostics import Diagnostic, UsageError, error, listing, suggest


class MktWarning(UserWarning):
    """A warning that the command would print. `diagnostic` holds its code, message and place."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic


class UnknownKey(UsageError, KeyError):
    pass


class UnknownAttribute(UsageError, AttributeError):
    pass


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    """Each is shown at the caller's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(("mktdsl.", "contextlib")):
        frame, level = frame.f_back, level + 1
    for item in diagnostics:
        warnings.warn(MktWarning(item), stacklevel=level)


def not_in_results(name: object, held: Iterable[str], declared: Container[object] = ()) -> Diagnostic:
    held = list(held)
    hint = suggest(str(name), held, f"they hold {listing(held, 30) or 'nothing'}")
    if name in declared:
        hint = "it was left out with `only`, or it is a total and some periods have no answer"
    return error("not-in-results", f"the results have no `{name}`", hint=hint)
