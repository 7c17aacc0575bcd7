"""A file's bytes: only from an ordinary file, unpacked, and within the limits."""

from __future__ import annotations

import gzip
import io
import os
import re
import stat
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from mktdsl.data.files import limits
from mktdsl.data.files.labels import fold
from mktdsl.diagnostics import MktError, ModelError, Span, error, listing, suggest

_CHUNK = 4 * limits.MEGABYTE
_ADDRESS = re.compile(r"(?:^|[/\\])(https?|s?ftps?|s3|gs|az|file):[/\\]+(.*)", re.IGNORECASE)


def _examine(path: Path, name: str, span: Span | None) -> os.stat_result:
    """The status of a path that may be read."""
    # Joined to a folder and normalised, an address has a prefix and has lost one of its slashes.
    if address := _ADDRESS.search(name):
        hint = "a model never reaches the network: download the file first"
        _not_a_file(f"{address[1]}://{address[2]}", "an address", span, hint)
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError, ValueError):
        hint = _similar_file(path) or "a path is relative to the file that names it, or to `--data DIR`"
        raise ModelError(error("file-not-found", f"there is no file `{name}`", span, hint)) from None
    except OSError as failure:
        _cannot_open(name, failure, span)
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        _not_a_file(name, kind, span, "name an ordinary file")
    if status.st_size > limits.MOST_BYTES:
        limits.too_large(name, f"is larger than {limits.MOST_BYTES // limits.MEGABYTE} MB", span)
    return status


def _similar_file(path: Path) -> str | None:
    try:
        return suggest(path.name, os.listdir(path.parent)[:2000])
    except (OSError, ValueError):
        return None


def _not_a_file(name: str, kind: str, span: Span | None, hint: str) -> NoReturn:
    raise ModelError(error("not-a-file", f"`{name}` is {kind}, not a file", span, hint))


def _cannot_open(name: str, failure: OSError, span: Span | None) -> NoReturn:
    message = f"`{name}` cannot be opened: {(failure.strerror or 'no reason given').lower()}"
    hint = "check its permissions, and close any program that holds it"
    raise ModelError(error("file-unreadable", message, span, hint)) from None


def damaged(name: str, form: str, span: Span | None) -> NoReturn:
    message = f"`{name}` starts as {form} but cannot be read as one"
    hint = "it may be cut short, damaged or locked with a password: download or save it again"
    raise ModelError(error("file-damaged", message, span, hint)) from None


@contextmanager
def library_reading(name: str, form: str, span: Span | None) -> Iterator[None]:
    """Around a library's parser, whose failures on a damaged file are of any type, Rust's panics too."""
    try:
        yield
    except (MktError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:
        damaged(name, form, span)


def read_bytes(path: Path, name: str, span: Span | None) -> bytes:
    size = _examine(path, name, span).st_size
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as failure:
        _cannot_open(name, failure, span)


def gunzipped(data: bytes, name: str, span: Span | None) -> bytes:
    """The content of gzip data; other data as it is."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    packed, chunks = io.BytesIO(data), []
    try:
        with gzip.GzipFile(fileobj=packed) as stream:
            while chunk := stream.read(_CHUNK):
                chunks.append(chunk)
                # By the part read so far, with some slack, so that a bomb is refused at its start.
                limit = limits.unpacked_limit(min(len(data), packed.tell() + limits.MEGABYTE // 4))
                if stream.tell() > limit:
                    _unpacks_too_far(name, limit, span)
    except (OSError, EOFError, zlib.error):
        damaged(name, "a gzip file", span)
    return b"".join(chunks)


def _unpacks_too_far(name: str, limit: int, span: Span | None) -> NoReturn:
    cause = f"unpacks to more than {limit // limits.MEGABYTE} MB"
    if limit < limits.MOST_BYTES:
        cause += f", and to over {limits.MOST_PACKING} times its packed size"
    limits.too_large(name, cause, span)


def open_archive(data: bytes, name: str, span: Span | None) -> zipfile.ZipFile:
    """A zip archive that is within the limits by the sizes that it declares; `zipfile` holds it to them."""
    with library_reading(name, "a workbook or zip archive", span):
        archive = zipfile.ZipFile(io.BytesIO(data))
    limit, entries = limits.unpacked_limit(len(data)), archive.infolist()
    if sum(entry.file_size for entry in entries) > limit:
        _unpacks_too_far(name, limit, span)
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        damaged(name, "a workbook or zip archive", span)
    return archive


def read_entry(archive: zipfile.ZipFile, entry: str) -> bytes:
    with archive.open(entry) as stream:
        return b"".join(iter(lambda: stream.read(_CHUNK), b""))


class PartNeeded(ModelError):
    """A file has several tables, and `parts` names them."""

    parts: Sequence[str] = ()


def choose_part(
    name: str, kind: str, parts: Sequence[str], likely: Sequence[str], wanted: str | None, span: Span | None
) -> str:
    """The sheet, archived file, list or variable that `sheet` names or numbers, else the only likely one."""
    shown = listing((f"`{part}`" for part in parts), 12) or "none"
    if wanted is None:
        if len(likely) == 1:
            return likely[0]
        message = f"`{name}` has more than one {kind}: {shown}"
        hint = f'choose one: `with {{ sheet = "{(likely or parts)[0]}" }}`'
        failure = PartNeeded(error("sheet-needed", message, span, hint))
        failure.parts = likely or parts
        raise failure
    matches = [part for part in parts if part == wanted] or [p for p in parts if fold(p) == fold(wanted)]
    if matches:
        return matches[0]
    if wanted in map(str, range(1, len(parts) + 1)):
        return parts[int(wanted) - 1]
    hint = suggest(wanted, parts) or f"it has {shown}"
    raise ModelError(error("unknown-sheet", f"`{name}` has no {kind} `{wanted}`", span, hint))
