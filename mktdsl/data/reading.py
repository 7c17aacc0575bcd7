"""Carries out a model's `read` and `table` statements, each once."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal

from mktdsl.data.files import contract
from mktdsl.data.files.contract import Cells, Field, MemberRows, Request
from mktdsl.data.files.members import read_members
from mktdsl.data.files.parameters import read_parameter
from mktdsl.data.files.tables import frame_table, inline_table, read_table
from mktdsl.diagnostics import AlreadyReported, Findings
from mktdsl.semantics import ir
from mktdsl.semantics.model import CheckedModel, Quantity, Read
from mktdsl.semantics.unknown import declaring


@dataclass(frozen=True)
class Inputs:
    """Where a model's files are. `frames` stand in for files, by the name that `read` gives."""

    folder: Path | None = None
    frames: Mapping[str, Any] = field(default_factory=dict)
    # False after a mistake in the model's text: then only its own tables are looked at.
    open_files: bool = True

    def path(self, read: Read) -> Path:
        return (self.folder or read.folder) / (read.file or "").replace("\\", "/")


class Reader:
    def __init__(
        self, model: CheckedModel, inputs: Inputs, findings: Findings, known: Callable[[str], Collection[str]]
    ) -> None:
        """`known` gives the labels of a root set, as far as they can be told yet."""
        self._model = model
        self._inputs = inputs
        self._findings = findings
        self._known = known
        self._done: dict[Read, Any] = {}

    def request(self, read: Read) -> Request:
        renames, options = (
            {name: contract.Setting(item.value, item.span, item.unit) for name, item in given.items()}
            for given in (read.renames, read.options)
        )
        return Request(read.span, self._findings, renames, options, self._model.units)

    def rows(self, read: Read) -> MemberRows:
        def work(table: Any, request: Request) -> MemberRows:
            declared = self._model.sets[read.target]
            own = self._label_field(declared.name, declared.root, (self._model.sets[declared.root].name,))
            quantities = self._model.quantities
            attributes = [self.value_field(quantities[key], word) for word, key in read.attributes.items()]
            return read_members(table, own, attributes, request, partial(self._unused_template, read))

        return self._once(read, work)

    def _unused_template(self, read: Read, word: str) -> str | None:
        """The library's template that would give the set this attribute, if no scenario uses it."""
        root = self._model.sets[self._model.sets[read.target].root]
        name = f"{root.name}.{word}"
        return (
            next(iter(declaring(name)), None)
            if root.span.source.library and name not in read.dormant
            else None
        )

    def cells(self, read: Read) -> Cells:
        """Its keys go by position among the indices that the statement leaves free: see `free_axes`."""

        def work(table: Any, request: Request) -> Cells:
            quantity = self._model.quantities[read.target]
            indices = [self._index_field(quantity.domain.binders[axis]) for axis in self.free_axes(read)]
            return read_parameter(table, indices, self.value_field(quantity), request)

        return self._once(read, work)

    def release(self, read: Read) -> None:
        """Let go of a table's cells once they are stored. If they are asked for again, they are read again."""
        del self._done[read]

    def free_axes(self, read: Read) -> list[int]:
        count = len(self._model.quantities[read.target].domain.binders)
        return [axis for axis in range(count) if axis not in read.pinned]

    def value_field(self, quantity: Quantity, name: str | None = None) -> Field:
        name = name or quantity.name.rpartition(".")[2]
        absent: Literal["error", "default", "optional"]
        absent = "optional" if quantity.optional else "default" if quantity.default else "error"
        if quantity.type.set is not None:
            label = self._label_field(name, quantity.type.set)
            return Field(name, label.kind, None, absent, label.set_name, label.known)
        kind: Literal["truth", "number"] = "truth" if quantity.type.kind == "truth" else "number"
        return Field(name, kind, quantity.type.unit, absent, function=quantity.arguments is not None)

    def _index_field(self, binder: ir.Binder) -> Field:
        root = self._model.sets[binder.index.set or ""]
        own = self._model.sets[binder.over.key].name if isinstance(binder.over, ir.Named) else root.name
        return self._label_field(root.name, root.key, tuple({own, binder.index.name} - {root.name, ""}))

    def _label_field(self, name: str, root: str, aliases: tuple[str, ...] = ()) -> Field:
        declared = self._model.sets[root]
        kind: Literal["time", "label"] = "time" if declared.kind == "time" else "label"
        return Field(
            name,
            kind,
            set_name=declared.name,
            known=lambda: self._known(root),
            aliases=tuple(sorted(aliases)),
        )

    def _once(self, read: Read, work: Callable[[Any, Request], Any]) -> Any:
        if read not in self._done:
            self._done[read] = None
            with self._findings.collecting():
                request = self.request(read)
                self._done[read] = work(self._table(read, request), request)
        if self._done[read] is None:
            raise AlreadyReported
        return self._done[read]

    def _table(self, read: Read, request: Request) -> Any:
        if read.file is None:
            return inline_table(read.origin, request)
        if not self._inputs.open_files:
            raise AlreadyReported
        if read.file in self._inputs.frames:
            return frame_table(self._inputs.frames[read.file], read.file, request)
        path = self._inputs.path(read)
        return read_table(path, os.path.normpath(path), request)
