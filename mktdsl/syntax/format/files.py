"""Formatting files in place."""

from __future__ import annotations

import codecs
import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from mktdsl.diagnostics import ModelError, error
from mktdsl.syntax.format import format_source
from mktdsl.syntax.source import read_source


def model_files(path: Path) -> Iterator[Path]:
    """The file itself, or the .mkt files below a folder, less the hidden ones and Python environments."""
    if not os.path.isdir(path):
        yield path
        return
    for folder, folders, files in os.walk(path):
        shown = (name for name in folders if not name.startswith("."))
        folders[:] = sorted(name for name in shown if not os.path.exists(Path(folder, name, "pyvenv.cfg")))
        yield from (Path(folder, name) for name in sorted(files) if name.endswith(".mkt") and name[0] != ".")


def format_file(path: Path, write: bool) -> bool:
    """Whether the file's layout differs from the canonical one."""
    source = read_source(path)
    text = format_source(source)
    if text != source.text and write:
        try:
            _replace(path.resolve(), _encoded_like(path.read_bytes(), text))
        except OSError as failure:
            message = f"`{path}` cannot be rewritten: {failure.strerror or failure}"
            raise ModelError(error("format-not-written", message, hint="the file is as it was")) from None
    return text != source.text


def _encoded_like(old: bytes, text: str) -> bytes:
    """A file keeps its line ends and its encoding, except that UTF-16 and UTF-32 become UTF-8."""
    if old.replace(b"\0", b"").partition(b"\n")[0].endswith(b"\r"):
        text = text.replace("\n", "\r\n")
    if b"\0" in old:
        return text.encode()
    try:
        old.decode()
    except UnicodeDecodeError:
        return text.encode("cp1252")
    return text.encode("utf-8-sig" if old.startswith(codecs.BOM_UTF8) else "utf-8")


def _replace(path: Path, data: bytes) -> None:
    """The file is whole at every moment: the old one, or the new one."""
    if not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only")
    handle, name = tempfile.mkstemp(dir=path.parent, prefix=".mktdsl-", suffix=".tmp")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(handle)
        shutil.copymode(path, name)
        os.replace(name, path)
    finally:
        Path(name).unlink(missing_ok=True)
