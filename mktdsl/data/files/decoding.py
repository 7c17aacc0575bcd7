"""Bytes to text, in the encodings that editors and spreadsheets write."""

from __future__ import annotations

import codecs
import re
from typing import NoReturn

from mktdsl.diagnostics import ModelError, Source, Span, error

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF32_BE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF16_LE, "utf-16", "UTF-16"),
    (codecs.BOM_UTF16_BE, "utf-16", "UTF-16"),
    (codecs.BOM_UTF8, "utf-8", "UTF-8 with a mark"),
)
# What another code page looks like when taken for Windows-1252: words of accents, or a sign inside a word.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0–—]{4}|[À-ÿ][^\x00-\x7f\xa0][¡-¿]|\ufffd|[A-Za-zÀ-ÿ][¡-¬¯±-³¶¸¹¼-¿†‡ˆ‰‹›ƒ„‚][A-Za-zÀ-ÿ]"
)
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x19]")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_TRUE_LETTER = re.compile("[^\x00-\x7f\udc80-\udcff]")


def decode(data: bytes, name: str, encoding: str | None, span: Span | None) -> tuple[str, str]:
    """The text with `\\n` for every line end, and the name of its encoding."""
    text, used = _decode(data, name, encoding, span)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\0"), used


def _decode(data: bytes, name: str, encoding: str | None, span: Span | None) -> tuple[str, str]:
    marked = next(((codec, shown) for mark, codec, shown in _MARKS if data.startswith(mark)), None)
    stated = marked or ((encoding, encoding) if encoding else _unmarked_utf16(data[:2000]))
    if stated:
        try:
            return data.decode(stated[0]), stated[1]
        except UnicodeError as failure:
            before = data[: getattr(failure, "start", 0)].decode(stated[0], "replace")
            _refuse(name, data.decode(stated[0], "replace"), len(before), f"is not valid {stated[1]}")
    if len(_BINARY.findall(data[:2000])) > 2:
        refuse_format(name, "is not a table in a format that can be read", span)
    try:
        return data.decode(), "UTF-8"
    except UnicodeDecodeError:
        return _legacy(data, name)


def refuse_format(name: str, cause: str, span: Span | None) -> NoReturn:
    hint = "save it as CSV, xlsx, xls, Parquet, JSON or NetCDF; gzip and zip around them are read too"
    raise ModelError(error("unknown-file-format", f"`{name}` {cause}", span, hint))


def _unmarked_utf16(head: bytes) -> tuple[str, str] | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 40:
        return ("utf-16-le" if odd > even else "utf-16-be"), "UTF-16"
    return None


def _legacy(data: bytes, name: str) -> tuple[str, str]:
    text = data.decode("cp1252", "replace")
    mixed = data.decode("utf-8", "surrogateescape")
    stray = _ESCAPED_BYTE.search(mixed)
    if stray and len(_TRUE_LETTER.findall(mixed)) >= len(_ESCAPED_BYTE.findall(mixed)):
        _refuse(name, _ESCAPED_BYTE.sub("\ufffd", mixed), stray.start(), "mixes UTF-8 with another encoding")
    if foreign := _NOT_WESTERN.search(text):
        _refuse(name, text, foreign.start(), "is not UTF-8, and does not read as Windows-1252")
    return text, "Windows-1252"


def _refuse(name: str, text: str, at: int, cause: str) -> NoReturn:
    hint = 'save it as UTF-8, or name its encoding, such as `with { encoding = "cp1250" }`'
    span = Span(Source(name, text), at, at + 1)
    raise ModelError(error("file-encoding", f"`{name}` {cause}", span, hint)) from None
