"""What was run: the version, the call's settings, and a hash of every input. Equal runs give equal records."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from mktdsl.api.session import Session
from mktdsl.results.ownership import sha256
from mktdsl.semantics.model import CheckedModel, Read
from mktdsl.solver.options import Options
from mktdsl.syntax.source import shipped

# How messages name a model that was given as a string.
TEXT = "<text>"


@cache
def version() -> str:
    """A clone that is run without being installed has no metadata."""
    import tomllib
    from importlib import metadata

    try:
        return metadata.version("mktdsl")
    except metadata.PackageNotFoundError:
        return tomllib.loads((shipped("stdlib").parent / "pyproject.toml").read_text("utf-8"))["project"][
            "version"
        ]


class Provenance:
    """Inputs are named as the model names them, so a record does not depend on where the model lies."""

    def __init__(self, session: Session, scenarios: Sequence[str], settings: Sequence[str]) -> None:
        self._session = session
        self._settings = list(settings)
        self._hashes: dict[object, str | None] = {}
        self._inputs = {name: dict(self._gather(name)) for name in scenarios}

    @property
    def paths(self) -> list[Path]:
        return [key for key in self._hashes if isinstance(key, Path)]

    def _gather(self, scenario: str) -> Iterator[tuple[str, str]]:
        session = self._session
        main, home = next(iter(session.program.folders.items()))
        if main.name == TEXT:
            yield TEXT, hashlib.sha256(main.text.encode(errors="replace")).hexdigest()
        files = [
            (folder, Path(source.name).name, folder / Path(source.name).name)
            for source, folder in session.program.folders.items()
            if source.name != TEXT
        ]
        for read in (read for model in session.checked([scenario]) for read in _reads(model)):
            if read.file is not None and read.file in session.inputs.frames:
                if read.file not in self._hashes:
                    self._hashes[read.file] = _frame_hash(session.inputs.frames[read.file])
                yield read.file, self._hashes[read.file] or ""
            elif read.file is not None:
                files.append((read.folder, read.file.replace("\\", "/"), session.inputs.path(read)))
        for folder, name, path in files:
            if found := self._file_hash(path):
                yield Path(os.path.normpath(Path(os.path.relpath(folder, home)) / name)).as_posix(), found

    def _file_hash(self, path: Path) -> str | None:
        """A file that cannot be read is the reader's to report."""
        if path not in self._hashes:
            try:
                self._hashes[path] = sha256(path) if path.is_file() else None
            except (OSError, ValueError):
                return None
        return self._hashes[path]

    def record(self, options: Options, scenario: str | None = None) -> dict[str, Any]:
        """Of one scenario, or of all."""
        chosen = [self._inputs[scenario]] if scenario in self._inputs else self._inputs.values()
        inputs = {name: found for part in chosen for name, found in part.items()}
        window, length = options.window, None
        if window is not None:
            length = str(window.periods) if window.hours is None else f"{window.hours:g}h"
        call = {
            "set": self._settings or None,
            "periods": options.periods and "..".join(end or "" for end in options.periods),
            "window": length,
            "time_limit": options.time_limit if options.time_limit != float("inf") else None,
        }
        return {
            "mktdsl": version(),
            "model": Path(next(iter(self._session.program.folders)).name).name,
            **{name: value for name, value in call.items() if value is not None},
            "inputs": dict(sorted(inputs.items())),
        }


def _reads(model: CheckedModel) -> Iterator[Read]:
    yield from (source for item in model.sets.values() for source in item.sources if isinstance(source, Read))
    yield from (read for quantity in model.quantities.values() for read in quantity.reads)


def _frame_hash(data: Any) -> str | None:
    """Of the labels and values. What is no table is the reader's to report."""
    import pandas as pd

    if hasattr(data, "write_csv"):
        return hashlib.sha256(data.write_json().encode()).hexdigest()
    notes = repr(getattr(data, "attrs", {}).get("units"))
    if hasattr(data, "dims"):
        dataset = data if hasattr(data, "data_vars") else data.to_dataset(name="value")
        data = (dataset if dataset.dims else dataset.expand_dims("row")).to_dataframe()
    if not isinstance(data, pd.DataFrame | pd.Series):
        return None
    frame = data.to_frame() if isinstance(data, pd.Series) else data
    try:
        rows = pd.util.hash_pandas_object(frame)
    except TypeError:
        rows = pd.util.hash_pandas_object(frame.astype(str))
    header = repr([notes, list(frame.index.names), list(map(str, frame.columns))])
    return hashlib.sha256(header.encode() + rows.to_numpy().tobytes()).hexdigest()
