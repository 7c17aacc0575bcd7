"""The arguments of a Python call, as the statements and options that the command's flags would give."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from numbers import Integral, Real
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from mktdsl.api.session import Session, within_limits
from mktdsl.data.reading import Inputs
from mktdsl.diagnostics import (
    AlreadyReported,
    Findings,
    MktError,
    Source,
    UsageError,
    error,
    listing,
    suggest,
    warning,
)
from mktdsl.semantics.check import Checker
from mktdsl.semantics.model import BASE, CALLER_LEVEL, LOADED_LEVEL, Read
from mktdsl.semantics.program import Program, load_program
from mktdsl.syntax import tree as t
from mktdsl.syntax.parser import parse
from mktdsl.syntax.source import make_source

FilePath = str | os.PathLike[str]
Data = FilePath | Mapping[str, Any]
Settings = Mapping[str, Any] | Sequence[str] | str

_FILE_ENDING = re.compile(r"\.(csv|tsv|txt|gz|zip|xlsx?|parquet|jsonl?|nc)$", re.IGNORECASE)
_LIKE_A_FILE = re.compile(rf"{_FILE_ENDING.pattern}|^[^\[]*[/\\]", re.IGNORECASE)


def bad_argument(message: str, hint: str | None = None) -> UsageError:
    return UsageError(error("bad-argument", message, hint=hint))


@dataclass(frozen=True)
class _Inputs(Inputs):
    """`files` stand in for files, as `frames` do."""

    files: Mapping[str, Path] = field(default_factory=dict)

    def path(self, read: Read) -> Path:
        return self.files.get(read.file or "") or super().path(read)


@dataclass(frozen=True)
class Given:
    """What the caller gives a model. `values` are keyed by a file's name, or by a parameter or a set."""

    folder: Path | None = None
    values: Mapping[str, Any] = field(default_factory=dict)

    @staticmethod
    def of(data: Data | None, settings: Settings | None) -> Given:
        folder, values = None, {}
        if isinstance(data, str | os.PathLike):
            folder = Path(data).expanduser().absolute()
        elif isinstance(data, Mapping):
            for name, value in data.items():
                # An array of one value is a table too if it has coordinates, since they may fix indices.
                if hasattr(value, "to_dataset") and not value.dims and value.coords:
                    value = value.to_dataset(name="value")
                is_file = isinstance(value, str) and (
                    _LIKE_A_FILE.search(str(name)) or _FILE_ENDING.search(value)
                )
                values[str(name).strip()] = (
                    Path(value).expanduser().absolute()
                    if is_file or isinstance(value, os.PathLike)
                    else value
                )
        elif data is not None:
            hint = 'as in data={"zone.demand": frame} or data={"load.csv": frame}'
            raise bad_argument(f"`data` is a folder or a dict, not a {type(data).__name__}", hint)
        return Given(folder, values | dict(_pairs(settings)))

    def statements(self, program: Program, sources: dict[str, Any]) -> list[str | t.Statement]:
        """What holds above the model's own data. `sources` gains what stands in for each file."""
        known = _files_read(program)
        statements: list[str | t.Statement] = []
        for name, value in self.values.items():
            if (file := _file_meant(name, known)) is not None:
                sources[file] = value
                continue
            value = _members_as_table(name, value, program)
            if _is_table(value) or isinstance(value, Path):
                stand_in = re.sub(r'["\\\n]', "'", name) + " (this call)" * (name in sources)
                statements.append(_read_statement(name, stand_in))
                sources[stand_in] = value
            else:
                statements.append(name if value is _WHOLE else f"{name}={formula(value, name)}")
        return statements


def open_session(source: Source, folder: Path, loaded: Given, given: Given) -> tuple[Session, list[str]]:
    """What a call is `given` holds above what the model was `loaded` with. Also gives the settings to record."""
    data = given.folder or loaded.folder
    if data is not None and not data.is_dir():
        raise UsageError(error("no-data-folder", f"the data folder `{data}` does not exist"))
    with within_limits():
        program = load_program(source, folder, Findings()) if loaded.values or given.values else Program()
    sources: dict[str, Any] = {}
    beneath, above = loaded.statements(program, sources), given.statements(program, sources)
    files = {name: item for name, item in sources.items() if isinstance(item, Path)}
    inputs = _Inputs(data, {name: item for name, item in sources.items() if name not in files}, files=files)
    recorded = [item for item in (*beneath, *above) if isinstance(item, str)]
    return Session(source, folder, inputs, above, loaded=beneath), recorded


def warn_of_hidden_values(session: Session, scenarios: Sequence[str]) -> None:
    """A table that a call gives by name holds above the scenarios, which may then differ in nothing."""
    for model in session.checked(scenarios):
        for quantity in model.having("param"):
            tables = [
                read for read in quantity.reads if read.level == CALLER_LEVEL and read.target == quantity.key
            ]
            own: list[Any] = [*quantity.entries, *quantity.rules, *quantity.reads]
            hidden = [item for item in own if LOADED_LEVEL < item.level < CALLER_LEVEL]
            if hidden and any(not read.pinned for read in tables):
                message = f"the `data` given for `{quantity.name}` holds above this value of a scenario"
                hint = "to let scenarios change it, give the data to `load` or `loads` instead"
                session.findings.add(warning("data-above-scenario", message, hidden[0].span, hint))


# Stands for the value of a setting that has no `=`, which is then refused as the command refuses it.
_WHOLE = object()
_SETTING = re.compile(r'((?:\[(?:"[^"]*"|[^\]])*\]|[^=\[])+)=(.*)', re.DOTALL)


def _pairs(settings: Settings | None) -> Iterator[tuple[str, Any]]:
    if isinstance(settings, Mapping):
        yield from ((str(name).strip(), value) for name, value in settings.items())
        return
    for text in map(str, listed(settings, split=False) or ()):
        found = _SETTING.fullmatch(text)
        yield (found[1].strip(), found[2]) if found else (text, _WHOLE)


def _is_table(value: Any) -> bool:
    return type(value).__module__.partition(".")[0] in ("pandas", "xarray", "polars", "geopandas") and bool(
        getattr(value, "shape", None) or hasattr(value, "data_vars")
    )


def _members_as_table(name: str, value: Any, program: Program) -> Any:
    """For a set, a list holds labels or records, and a dict holds columns. For a parameter they hold values."""
    if not isinstance(value, list | tuple | range | np.ndarray | pd.Index | Mapping):
        return value
    sets = []
    with suppress(MktError, AlreadyReported):
        sets = [item.name for item in Checker(program, Findings()).model(BASE).sets.values()]
    if name not in sets:
        return list(value) if isinstance(value, pd.Index) else value
    try:
        records = isinstance(value, Mapping) or any(isinstance(item, Mapping) for item in value[:1])
        return pd.DataFrame(value if records else {name: value})
    except (ValueError, TypeError, IndexError):
        hint = "give a list of labels, or a table with a row per member"
        raise bad_argument(f"{value!r:.60} does not give members of `{name}`", hint) from None


def _files_read(program: Program) -> list[str]:
    blocks: list[t.Template | t.Scenario] = [*program.templates.values(), *program.scenarios.values()]
    statements = [*program.statements, *(item for block in blocks for item in block.body)]
    reads = [item for item in statements if isinstance(item, t.Read)]
    return list(dict.fromkeys(item.origin.text for item in reads if isinstance(item.origin, t.Text)))


def _file_meant(name: str, files: list[str]) -> str | None:
    """As the `read` writes it, or without its folder where only one file has that name."""
    paths = {file: PurePosixPath(file.replace("\\", "/")) for file in files}
    found = [file for file, path in paths.items() if path == PurePosixPath(name.replace("\\", "/"))]
    found = [name] if name in files else found or [file for file, path in paths.items() if path.name == name]
    if len(found) == 1 or not _LIKE_A_FILE.search(name):
        return found[0] if len(found) == 1 else None
    cause = f"`{name}` may mean {listing(found)}" if found else f"the model reads no file `{name}`"
    hint = suggest(
        name, files, f"it reads {listing(files)}" if files else "name a parameter or a set instead"
    )
    raise UsageError(error("unknown-data", cause, hint=None if found else hint))


def _read_statement(name: str, stand_in: str) -> t.Read:
    findings = Findings()
    statements = parse(make_source("data", f'read "{stand_in}" into {name};'), findings).statements
    if findings.errors or len(statements) != 1 or not isinstance(statements[0], t.Read):
        raise bad_argument(f"`{name}` is not the name of a file, a parameter or a set")
    return statements[0]


def formula(value: Any, name: str) -> str:
    """A Python value in the model's language. A string is a formula already."""
    if isinstance(value, str):
        return value
    if hasattr(value, "dims") and not value.dims and hasattr(value, "item"):
        return f"{formula(value.item(), name)} {value.attrs.get('units', '')}".removesuffix(" 1").strip()
    if hasattr(value, "tolist"):
        return formula(value.tolist(), name)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Real) and not math.isnan(value):
        return str(value) if isinstance(value, Integral) else repr(float(value))
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_label(key)}: {formula(item, name)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(formula(item, name) for item in value) + "]"
    hint = 'give a number, a formula such as "1.4 GW", a list, a dict, or a pandas or xarray object'
    raise bad_argument(f"{value!r:.60} is no value for `{name}`", hint)


def _label(key: Any) -> str:
    text = key.isoformat() if isinstance(key, date) else str(key)
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def listed(names: str | Iterable[str] | None, split: bool = True) -> list[str] | None:
    """One name, several with commas between them as the command takes them, or a list."""
    if isinstance(names, str):
        return [name.strip() for name in names.split(",") if name.strip()] if split else [names]
    if names is not None and not isinstance(names, Iterable):
        raise bad_argument(f"{names!r:.60} is neither a text nor a list of them")
    return None if names is None else list(map(str, names))


def sweeps(given: Mapping[str, Iterable[Any] | str] | Sequence[str] | str | None) -> list[str]:
    if not isinstance(given, Mapping):
        return listed(given, split=False) or []
    lists = {
        name: values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
        for name, values in given.items()
    }
    return [f"{name}=" + ",".join(formula(item, name) for item in values) for name, values in lists.items()]
