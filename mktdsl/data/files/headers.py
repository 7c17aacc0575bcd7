"""What a header says: a name, and perhaps a unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from mktdsl.data.files.contract import Setting
from mktdsl.data.files.labels import fold
from mktdsl.data.files.table import Table
from mktdsl.diagnostics import ModelError, Span, error, listing, suggest
from mktdsl.semantics.units import BUILT_IN, CURRENCIES, Unit, find_unit

_MONEY = "|".join(CURRENCIES)
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_SUFFIX = re.compile(
    rf"(?:[ _,/]+in)?[ _,/]+((?:[km]?(?:{_MONEY})|[€£$])(?:(?:[_ ]per[_ ]|[_/])[kmg]wh?)?"
    r"|[kmgt]wh?(?:/\w+)?|%|pct|percent)$",
    re.IGNORECASE,
)
_CAMEL_SUFFIX = re.compile(r"(?<=[a-z])([kMGT]Wh?)$")
_PLAINLY_A_UNIT = re.compile(rf"\b[kMGT]?W|[€£$%]|(?i:\b[kmgt]wh?\b|\b[km]?(?:{_MONEY}|euros?)\b)")
_A_SCALE = re.compile(r"(?i)thousand|million|billion|\b(mio|mn|bn|tsd)\b|000|\b10\^|\bcents?\b")
_SPELLINGS = {
    "euro": "EUR", "euros": "EUR", "k€": "kEUR", "m€": "MEUR", "p.u.": "pu", "p.u": "pu", "pct": "%",
    "percent": "%", "hour": "h", "hours": "h", "hr": "h", "hrs": "h", "minutes": "min", "days": "d",
    "mwe": "MW", "mwel": "MW", "gwe": "GW", "maw": "MW", "tonne": "t", "tonnes": "t", "tco2": "t",
    "ω": "ohm", "°": "deg", "degrees": "deg", "zł": "PLN", "kč": "CZK", "¥": "JPY",
}  # fmt: skip
_DOLLARS = ("USD", "AUD", "CAD")
_CROWNS = ("NOK", "SEK", "DKK")
_WORD = re.compile(
    rf"[kMGT]Wh?(?![a-z])|[kM]?(?:{_MONEY})|[A-Z]+(?![^\W\dA-Z_])|[^\W\d_][^\W\dA-Z_]*|\d+|[€£$]"
)
_IN_PERCENT = re.compile(r"(?i)(?:\bin |: |[(\[])(?:%|percent\b)")
_PER = re.compile(r"(?i) ?/ ?| per ")
_SMALL_CHANGE = re.compile(r"(?i)(?:c|ct|cents?|p|pence|[øö]re|€c(?:ent|t)?|(?-i:[A-Z]{3}))/[kmg]wh")


@dataclass(frozen=True)
class Header:
    """`Load [MW] - France` has the name `Load`, the label `Load - France` and the unit `MW`."""

    name: str
    label: str
    unit: str | None = None
    # Words in brackets that are no unit, as in `Capacity (net)`.
    remark: str | None = None


def spelled_unit(text: str, known: Mapping[str, Unit] = BUILT_IN, target: Unit | None = None) -> Unit | None:
    """A unit as files write it: `€ / MWh`, `eur_per_mwh`, `p.u.`. A dollar or a crown is the target's."""
    if (unit := find_unit(text, known)) is not None:
        return unit
    text = unicodedata.normalize("NFKC", text.replace("²", "^2")).strip().removeprefix("in ")
    text = re.sub(r"(?i)[ _]per[ _]|_(?=[kmg]w)", "/", text).replace("·", "*").replace(" ", "")
    lowered = {name.casefold(): name for name in known if len(name) > 1} | _SPELLINGS
    bases = dict(target.dimension) if target else {}
    lowered["$"] = next((dollar for dollar in _DOLLARS if dollar in bases), "USD")
    lowered["kr"] = lowered["kr."] = next((crown for crown in _CROWNS if crown in bases), "NOK")
    parts = re.split(r"([*/^()])", text)
    return find_unit("".join(p if p in known else lowered.get(p.casefold(), p) for p in parts), known)


def is_currency(text: str) -> bool:
    unit = spelled_unit(text)
    return unit is not None and [(base in CURRENCIES, power) for base, power in unit.dimension] == [(True, 1)]


def units_in(title: str) -> list[str]:
    """The units that a title names, leaving out those of an amount, as in `Plants over 1 GW`."""
    title, found = _PER.sub("/", title[:300]), []
    for match in re.finditer(r"(?<![\w€£$/])(?:[^\W\d_]|[€£$])+(?:/[A-Za-z]+)?(?![\w/])", title):
        word, before = match[0], title[: match.start()]
        if re.search(r"(?<!\d)(?!(?:19|20)\d\d )\d+ $", before):
            continue
        if is_currency(word):
            # `Ron` is a name, and `Euro area` a place.
            named = (
                word[1:].isupper()
                or before.lower().endswith(("in ", ": ", "(", "["))
                or not before[:1].strip()
            )
            named = named and (word[1:].isupper() or not title[match.end() :].strip()[:1].isalnum())
        else:
            named = len(word) > 1 and bool(_PLAINLY_A_UNIT.search(word) and spelled_unit(word))
        if named or _SMALL_CHANGE.fullmatch(word):
            found.append(word)
    return found + ["%"] * bool(_IN_PERCENT.search(title))


def words_of(header: str) -> list[str]:
    """`SpotPriceDKK` and `spot_price DKK` have three each."""
    return _WORD.findall(header[:300])


def units_among_words(header: str) -> list[str]:
    """The units in a header that sets none apart, as `SpotPriceDKK` and `GW installed` do not."""
    words = words_of(re.sub(r"(?<=[A-Z])per(?=[kMGT]W)", " per ", header.replace("/", " per ")))
    found: list[str] = []
    for at, word in enumerate(words):
        if not (_PLAINLY_A_UNIT.search(word) and word != "W" and spelled_unit(word)):
            continue
        earlier = [one for one in words[max(at - 2, 0) : at] if one.lower() != "per"][-1:]
        if found and earlier == found[-1:] and is_currency(found[-1]) and not is_currency(word):
            found[-1] += f"/{word}"
        elif not at or words[at - 1].lower() != "per":
            found.append(word)
    return found


def unbracketed(text: str) -> str:
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text


def is_unit_cell(text: str, plainly: bool = False) -> bool:
    """Whether a cell is a unit. `plainly` leaves out those that could be labels, such as `t` or `d`."""
    inner = unbracketed(text)
    if len(inner) > 30 or (inner[:1].isdigit() and not inner.startswith("1/")):
        return False
    if _PLAINLY_A_UNIT.search(inner):
        return "/" in inner or spelled_unit(inner) is not None
    return (inner != text or not plainly) and spelled_unit(inner) is not None


def parse_header(text: str, known: Mapping[str, Unit] = BUILT_IN) -> Header:
    return _parse_header(text, tuple(name for name in known if name not in BUILT_IN))


@lru_cache(maxsize=4096)
def _parse_header(text: str, declared: tuple[str, ...]) -> Header:
    text = text.translate(str.maketrans("（）［］【】", "()[][]"))
    if len(text) > 300:
        return Header(text, text)
    brackets = [(found, (found[1] or found[2] or "").strip()) for found in _BRACKETS.finditer(text)]
    for found, inner in brackets:
        spelled = inner in declared or (not inner.isdigit() and spelled_unit(inner))
        if spelled or _PLAINLY_A_UNIT.search(inner) or _A_SCALE.search(inner):
            before, after = text[: found.start()].strip(), text[found.end() :].strip()
            return Header(before or after, f"{before} {after}".strip(), inner)
    if (suffix := _SUFFIX.search(text) or _CAMEL_SUFFIX.search(text)) and suffix.start():
        return Header(text[: suffix.start()], text[: suffix.start()], suffix[1])
    if brackets and brackets[0][0].start():
        found, inner = brackets[0]
        name = text[: found.start()].strip()
        if inner in ("", "-"):
            return Header(name, name)
        return Header(name, text, inner) if found[1] or "/" in inner else Header(name, text, remark=inner)
    return Header(text, text)


def plain_name(text: str) -> str:
    """The form under which a header matches a name: `Capacity back` is `capacity_back`."""
    return fold(text).replace("_", "").replace("-", "")


def matching_columns(table: Table, name: str, known: Mapping[str, Unit] = BUILT_IN) -> list[int]:
    """The columns called `name`: exactly, or else apart from case and spaces, or else apart from a unit."""
    headers, wanted = table.headers, plain_name(name)
    if found := [at for at, header in enumerate(headers) if header == name]:
        return found
    if found := [at for at, header in enumerate(headers) if header and plain_name(header) == wanted]:
        return found
    parsed = [parse_header(header, known) for header in headers]
    return [at for at, h in enumerate(parsed) if h.name and wanted in map(plain_name, (h.name, h.label))]


def named_column(table: Table, name: str, span: Span) -> int:
    """The one column that a statement names."""
    found = matching_columns(table, name)
    if not found:
        shown = listing((f"`{header}`" for header in table.headers if header), 12)
        hint = suggest(name, table.headers, f"its columns are {shown}")
        raise ModelError(error("column-not-found", f"`{table.name}` has no column `{name}`", span, hint))
    return only_column(table, found, name)


def only_column(table: Table, found: list[int], name: str) -> int:
    if len(found) > 1:
        message = f"{table.title(found[0])} and {table.title(found[1])} could both be `{name}`"
        hint = "name one by its whole header in the braces, or give the columns different headers"
        raise ModelError(error("column-twice", message, table.header_place(found[1]), hint))
    return found[0]


def renamed_columns(table: Table, setting: Setting, several: bool = False) -> list[int]:
    """The column that one entry of the renaming braces names; a time may be spread over `several`."""
    names = (
        setting.value if several and isinstance(setting.value, list) and setting.value else [setting.value]
    )
    texts = [f"{name:g}" if isinstance(name, float) else str(name) for name in names]
    return [named_column(table, text, setting.span) for text in texts]
