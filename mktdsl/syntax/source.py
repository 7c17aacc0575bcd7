"""Finding and decoding .mkt files."""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path

from mktdsl.diagnostics import ModelError, Source, Span, error, suggest

MOST_SOURCE_BYTES = 32 * 2**20
_STRAY = re.compile("[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def shipped(folder: str) -> Path:
    """`grammars` or `stdlib`: inside the package once installed, beside it in a clone."""
    package = Path(__file__).resolve().parents[1]
    packed = package / "_shipped" / folder
    return packed if packed.is_dir() else package.parent / folder


def make_source(name: str, text: str, library: bool = False) -> Source:
    text = text.removeprefix("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return Source(name, unicodedata.normalize("NFC", text), library=library)


def read_source(path: Path, name: str | None = None, at: Span | None = None, library: bool = False) -> Source:
    """`name` is how messages show the file, and `at` the statement that asks for it."""
    name = name or str(path)
    try:
        if not path.is_file():
            cause = "is not a file" if path.exists() else "does not exist"
            hint = suggest(path.name, (other.name for other in path.parent.glob("*.mkt")))
            raise ModelError(error("no-model-file", f"`{name}` {cause}", at, hint))
        with path.open("rb") as file:
            data = file.read(MOST_SOURCE_BYTES + 1)
    except (OSError, ValueError) as failure:
        cause = getattr(failure, "strerror", None) or str(failure)
        raise ModelError(error("no-model-file", f"`{name}` cannot be read: {cause}", at)) from None
    if len(data) > MOST_SOURCE_BYTES:
        message = f"`{name}` is larger than {MOST_SOURCE_BYTES // 2**20} MB"
        raise ModelError(error("source-too-large", message, at, "move its tables to files, and `read` them"))
    return make_source(name, decode(data, name, at), library)


def _refuse_mixed(data: bytes, name: str) -> None:
    """UTF-8 with a stray byte is not Windows-1252: read so, every other letter of its kind would change."""
    if data.isascii():
        return
    text = data.decode("utf-8", "surrogateescape")
    strays = list(_STRAY.finditer(text))
    if strays and len(re.findall(r"[^\x00-\x7f]", text)) >= 2 * len(strays):
        span = Span(Source(name, _STRAY.sub("\ufffd", text)), *strays[0].span())
        hint = "type this letter again, and save the model as UTF-8"
        raise ModelError(error("not-text", f"`{name}` mixes UTF-8 with another encoding", span, hint))


def decode(data: bytes, name: str, at: Span | None = None) -> str:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
        encodings = encodings if data.count(0) * 4 > len(data) else ["ascii"]
    if not encodings:
        _refuse_mixed(data, name)
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise ModelError(error("not-text", f"`{name}` is not a text file", at, "save the model as UTF-8 text"))
