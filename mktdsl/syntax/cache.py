"""Keeps the parse tables and the parsed library between runs."""

from __future__ import annotations

import os
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from mktdsl.syntax.source import shipped

T = TypeVar("T")


def cache_file(name: str) -> Path | None:
    """These files are pickles, so they are kept in the user's own folder and never in a shared one."""
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folder = Path(home) / "mktdsl"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return folder / f"{name}-{_parser_version()}.{sys.implementation.cache_tag}"


@cache
def _parser_version() -> str:
    here = Path(__file__).parent
    parts = [
        shipped("grammars") / "mkt.lark",
        here / "tree.py",
        here / "build.py",
        here.parent / "diagnostics.py",
    ]
    return f"{zlib.crc32(b''.join(part.read_bytes() for part in parts)):08x}"


def cached(name: str, text: str, work: Callable[[], T]) -> T:
    """What `work` makes of a text. A file that is damaged, or is for another text, is made again."""
    file = cache_file(name)
    if file is None:
        return work()
    with suppress(Exception):
        stored_text, value = pickle.loads(file.read_bytes())
        if stored_text == text:
            return value
    value = work()
    with suppress(OSError):
        scratch = file.with_name(f"{file.name}.{os.getpid()}")
        scratch.write_bytes(pickle.dumps((text, value), pickle.HIGHEST_PROTOCOL))
        os.replace(scratch, file)
    return value
