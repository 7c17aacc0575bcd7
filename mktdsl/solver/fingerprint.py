"""Digests that tell whether two runs would give the same results."""

from __future__ import annotations

import hashlib
import sys
from dataclasses import fields
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from mktdsl.compiler.plan import Plan
from mktdsl.diagnostics import Span
from mktdsl.semantics import ir


@cache
def software() -> dict[str, str]:
    """The versions that results depend on. mktdsl's is a digest of its code, as releases may share a number."""
    code = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix):
        code.update(path.read_bytes().replace(b"\r\n", b"\n"))
    own = {"Python": "{}.{}".format(*sys.version_info), "mktdsl": code.hexdigest()[:12]}
    return own | {name: version(name) for name in ("linopy", "highspy", "piqp", "numpy", "scipy")}


def of_plan(plan: Plan) -> str:
    """Covers the checked model, the data as it was read, the batches and the reports; not comments or paths."""
    digest, data = hashlib.sha256(), plan.data

    def add(*items: Any) -> None:
        for item in items:
            digest.update(
                np.ascontiguousarray(item).data if isinstance(item, np.ndarray) else repr(item).encode()
            )

    add(software(), plan.streamed, plan.summed, [part and (part.start, part.stop) for part in plan.parts])
    add(plan.window_of)
    for expr in data.model.expressions():
        for node in ir.walk(expr):
            values = [getattr(node, item.name) for item in fields(node)]
            add(
                type(node),
                len(node.children),
                [v for v in values if not isinstance(v, ir.Expr | Span | tuple)],
            )
    for declared in data.model.sets.values():
        members = data.members(declared.root)
        add(declared.key, data.codes(ir.Named(declared.span, declared.key, declared.root)), len(members))
        digest.update("\0".join(members.labels).encode(errors="replace"))
        add(members.timeline and members.timeline.hours)
    for item in data.model.quantities.values():
        add(item.key, item.type, item.integer, item.binary, item.maximize, item.lower is None, item.lazy)
        add([rule.level for rule in item.rules])
        for level in data.levels(item) if item.role == "param" else ():
            for table in data.given(item, level):
                add(level, table.axes, *table.columns, table.values)
    for key, other in sorted(data.others.items()):
        add(key, *other.values.columns, other.values.values)
    return digest.hexdigest()
