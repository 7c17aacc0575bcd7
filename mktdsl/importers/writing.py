"""What every importer shares: .mkt and CSV text that reads back exactly, and a folder written without loss."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import math
import os
import re
import tempfile
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mktdsl.diagnostics import UsageError, error, listing
from mktdsl.semantics.names import RESERVED_WORDS

Cell = str | float | int | bool | None

# A digest of each file as it was written, which tells an earlier import from a user's own work.
_RECORD = ".imported.json"


@dataclass
class Imported:
    """`files` maps a file's name to its text. `notes` say, a sentence each, what was left out or assumed."""

    files: dict[str, str] = field(default_factory=dict)
    summary: str = ""
    notes: list[str] = field(default_factory=list)


def number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    if math.isnan(value):
        raise ValueError("NaN has no text; an absent value is None")
    return repr(float(value) + 0.0).removesuffix(".0")


def quoted(text: str) -> str:
    return '"' + " ".join(text.split()).replace("\\", "\\\\").replace('"', '\\"') + '"'


def label(text: str) -> str:
    """A member as a statement writes it."""
    plain = re.fullmatch(r"[^\W\d]\w*|0|[1-9][0-9]{0,14}", text) and text not in {*RESERVED_WORDS, "inf"}
    return text if plain else quoted(text)


def comment(text: str, width: int = 110) -> str:
    """Any text as comment lines. Each of its lines is a paragraph."""
    lines = [line for part in text.splitlines() for line in textwrap.wrap(part, width - 2) or [""]]
    return "\n".join(f"# {line}".rstrip() for line in lines)


def distinct(names: Iterable[str], fallback: str = "unnamed") -> list[str]:
    """Names as labels, with repeats numbered: `a`, `a (2)`. Letter case and spaces tell no two apart."""

    def folded(name: str) -> str:
        return "".join(name.split()).casefold()

    wanted = [" ".join(name.split()) or fallback for name in names]
    taken, seen, labels = {folded(name) for name in wanted}, Counter[str](), []
    for name in wanted:
        key, made = folded(name), name
        seen[key] += 1
        if seen[key] > 1:
            while folded(made := f"{name} ({seen[key]})") in taken:
                seen[key] += 1
            taken.add(folded(made))
        labels.append(made)
    return labels


def table(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """CSV text. None is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: Cell) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else value if isinstance(value, str) else number(value)


def write_folder(imported: Imported, folder: Path, force: bool = False) -> None:
    """Files of an earlier import are replaced; a file that was edited, or is not ours, only with `force`."""
    contents = {name: text.encode() for name, text in imported.files.items()}
    try:
        record = _read_record(folder)
        if not force and (theirs := [n for n in contents if _is_theirs(folder / n, contents[n], record)]):
            message = f"{folder} holds {listing(theirs)}, which no import wrote or which was edited since"
            hint = "choose another `--out`, or replace it with `--force`"
            raise UsageError(error("import-would-overwrite", message, hint=hint))
        record |= {name: _digest(content) for name, content in contents.items()}
        contents[_RECORD] = json.dumps(record, indent=1).encode()
        folder.mkdir(parents=True, exist_ok=True)
        if blocked := [name for name in contents if (folder / name).is_dir()]:
            raise IsADirectoryError(0, f"{blocked[0]} is a folder")
        with tempfile.TemporaryDirectory(dir=folder, prefix=".import-") as staging:
            for name, content in contents.items():
                Path(staging, name).write_bytes(content)
            for name in contents:
                os.replace(Path(staging, name), folder / name)
    except OSError as failure:
        message = f"cannot write into {folder}: {failure.strerror}"
        raise UsageError(error("import-unwritable", message, hint="`--out` names a folder")) from None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_record(folder: Path) -> dict[str, str]:
    try:
        record = json.loads((folder / _RECORD).read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def _is_theirs(path: Path, content: bytes, record: dict[str, str]) -> bool:
    return path.is_file() and _digest(path.read_bytes()) not in (_digest(content), record.get(path.name))
