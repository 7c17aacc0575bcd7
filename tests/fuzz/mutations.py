"""Valid models, and ways to spoil them: by bytes, tokens, statements, subtrees and table cells."""

import re
from functools import cache

from lark import Tree, UnexpectedInput
from support import ROOT, SHARED

from mktdsl.syntax.parser import grammar


def _items(text, separator="~"):
    return [item.strip() for item in text.split(separator)]


TOKEN = re.compile(r'#[^\n]*|"[^"\n]*"|\d+(?:\.\d+)?(?:e-?\d+)?|\w+|\.\.|[<>=!+]=|\S')
NUMBERS = _items(
    "0 -0 1 -1 2 3 0.5 1e-320 1e-12 1e9 1e15 1e20 1e308 1e999 inf -inf 99999999999999999999 007 1_0", None
)
WORDS = _items(
    """set param var expr constraint require report maximize minimize then check warn override drop use import
template scenario extends table read into with default optional binary integer lazy where if else and or not in as
unit currency sum min max mean median count any all abs sqrt ceil floor round mod exp log sin interpolate piecewise
first last position duration defined dual year hour true false base period zone line time open bool MW GW MWh EUR/MWh
h % 1/MW t l _x ø""",
    None,
)
MARKS = [
    *"()[]{},;:.|=<>+-*/^\"'#\\",
    "..",
    "==",
    "!=",
    "<=",
    ">=",
    "+=",
    "##",
    "\n",
    "−",
    "“",
    "\u00a0",
    "\0",
    "\ufeff",
]
LABELS = [
    '""',
    '" "',
    '"2024-01-01T00:00Z"',
    '"2024-13-45"',
    '"Europe/Oslo"',
    '"{x}"',
    '"{"',
    '"=1+1"',
    '"a,b"',
    '"1"',
]
CELLS = [
    "",
    " ",
    "-",
    "N/A",
    "nan",
    "inf",
    "1,5",
    "1e999",
    "5 GW",
    "5 %",
    '"',
    "|",
    "true",
    "2024-01-01",
    "ø",
    "1.5",
]
# `@` is the expression that is wrapped, and `$` a name of the model.
WRAPS = _items("""
-@ ~ (@) ~ @^2 ~ @^0.5 ~ 2^@ ~ @^-1 ~ @ * @ ~ @ / @ ~ @ / 0 ~ 0 * @ ~ inf * @ ~ @ - inf ~ @ + $ ~ @ * $ ~
@[$] ~ @[1] ~ @.$ ~ $[@] ~ $(@) ~ @ MW ~ abs(@) ~ sqrt(@) ~ log(@) ~ exp(@) ~ ceil(@) ~ round(@, 2) ~
round(1, @) ~ mod(@, 0) ~ min(@, $) ~ max(@, inf) ~ first(@) ~ last(@) ~ position(@) ~ duration(@) ~
defined(@) ~ dual(@) ~ hour(@) ~ hour(@, "x") ~ not @ ~ @ == $ ~ @ < $ ~ @ in $ ~ @ in {$, $} ~
@ in 1..3 ~ 1..@ ~ @..@ ~ {@} ~ [@] ~ [@, @] ~ [] ~ {} ~ {$: @} ~ {i in $ where @} ~ sum(i in $) @ ~
sum(i in @) 1 ~ sum(i in $ where i == @) 1 ~ max(i in $) @ ~ mean(i in 1..0) @ ~ median(i in 1..3) @ ~
count(i in $ where @) ~ any(i in $) @ ~ all(@) ~ if @ then 1 else 0 ~ if $ == $ then @ else $ ~
if true then @ else @ ~ base.@ ~ @ - 1 ~ @ + 1 ~ interpolate(@, k in 1..3: k, k) ~
interpolate(1, k in $: @, @) ~ piecewise(@, k in 0..2: k, k^2) ~ piecewise($, k in 0..2: k, @)
""")
STATEMENTS = _items("""
drop $; ~ use $; ~ use $ as a; ~ use $(on = $); ~ report $; ~ set $; ~ set s = $; ~ set s = {$, $}; ~
set s : $; ~ set s : time; ~ $ $; ~ $ 1..3; ~ $ $ { $ = $ }; ~ $ = 1; ~ $.$ = 2; ~ $[$] = 1; ~ $ += 1; ~
$[i in $] += $; ~ param $.p = 1; ~ param p[$] = [1]; ~ param p[i in $] : $; ~ param f(x) = f(x); ~
override var $; ~ override param $ = 1; ~ override expr $ = 1; ~ override set $; ~ var v[$] binary; ~
var v[i in $, j in $]; ~ report r[i in $] = $[i]; ~ report r[i in $, t in period] = $[i, t]; ~
report r[i in $] = i.$; ~ report r = dual($); ~ check: $ > 0, "{$}"; ~
constraint c[i in $, t in period] lazy: $[i, t] <= 1; ~
require q[i in $, t in period]: dual($[i, t]) >= 0; ~ then minimize o = $; ~ scenario s { drop $; } ~
scenario s { $.$ = 2 * $.$; } report r = s.$; ~ scenario s extends s { } ~ template $ { } ~ unit $; ~
currency $; ~ template u(a = $) extends $ { } use u; ~ period.duration = 0 h; ~ table $ { a | b } ~
table $ { } ~ read "none.csv" into $; ~ import "model.mkt";
""")


@cache
def seeds():
    """The conformance cases count only where they are at hand, and come last."""
    folders = [ROOT / "tests" / "cases", ROOT / "models" / "teaching", SHARED / "conformance"]
    texts = [path.read_text(encoding="utf-8") for folder in folders for path in sorted(folder.rglob("*.mkt"))]
    return [re.sub(r"(?m)^# .*\n", "", text) for text in texts if not re.search(r'\b(read|import) "', text)]


def with_own_template(text, pick):
    """The model with a copy of a library template that it uses, so that the copy is spoilt too."""
    paths = [ROOT / "stdlib" / f"{name}.mkt" for name in ["market", *re.findall(r"\buse (\w+)", text)]]
    path = pick.choice([path for path in paths if path.exists()])
    return text + re.sub(r"(?m)^ *#.*\n", "", path.read_text(encoding="utf-8"))


def _filled(pattern, text, pick):
    names = re.findall(r"[^\W\d]\w*", text) or ["x"]
    names += _items(
        "zone line period generator flow dispatch price balance welfare capacity demand ntc", None
    )
    return re.sub(r"\$", lambda _: pick.choice(names), pattern)


def bytes_changed(text, pick):
    data = bytearray(text.encode(pick.choice(["utf-8"] * 6 + ["utf-16", "utf-8-sig"])))
    at = pick.randrange(len(data) + 1)
    data[at : at + pick.choice([0, 1, 1, 5, len(data)])] = pick.randbytes(pick.choice([0, 1, 1, 3]))
    return bytes(data)


def token_changed(text, pick):
    tokens = list(TOKEN.finditer(text))
    if not tokens:
        return text
    old, other = pick.choice(tokens), pick.choice(tokens)[0]
    new = pick.choice(["", f"{old[0]} {old[0]}", other, *map(pick.choice, (WORDS, MARKS, NUMBERS, LABELS))])
    return text[: old.start()] + pick.choice([new, f"{new} {old[0]}"]) + text[old.end() :]


def like_for_like(text, pick):
    """A token gives way to one of its kind, so that the text mostly still parses."""
    pattern, choices = pick.choice(
        [
            (r"(?<![\w.])\d+(\.\d+)?(e-?\d+)?", NUMBERS),
            (r"[^\W\d]\w*", re.findall(r"[^\W\d]\w*", text) + WORDS[26:]),
            (r" [-+*/^] ", [" + ", " - ", " * ", " / ", " ^ "]),
            (r"[<>=!]=|[<>]", ["==", "!=", "<=", ">=", "<", ">"]),
            (r'"[^"\n]*"', LABELS),
        ]
    )
    found = list(re.finditer(pattern, text))
    old = pick.choice(found) if found else None
    return text[: old.start()] + pick.choice(choices) + text[old.end() :] if old else text


def statement_changed(text, pick):
    own, other = (re.split(r"(?<=[;}])\s*\n", item) for item in (text, pick.choice(seeds())))
    at = pick.randrange(len(own))
    made = _filled(pick.choice(STATEMENTS), text, pick)
    choices = [
        [],
        [own[at]] * 2,
        [pick.choice(other)],
        [pick.choice(other), own[at]],
        [f"scenario w {{ {own[at]} }}"],
    ]
    own[at : at + 1] = pick.choice([*choices, *[[made, own[at]]] * 4])
    return "\n".join(own)


@cache
def _expressions(text):
    kinds = "name dot index call number sum product power comparison aggregate conditional braces list map range within"
    try:
        tree = grammar().parse(text, start="start")
    except UnexpectedInput:
        return []
    found = (part for part in tree.iter_subtrees() if isinstance(part, Tree) and part.data in kinds.split())
    return [(part.meta.start_pos, part.meta.end_pos) for part in found if not part.meta.empty]


def expression_changed(text, pick):
    if not (spans := _expressions(text)):
        return text
    start, end = pick.choice(spans)
    if pick.random() < 0.4:
        new = text[slice(*pick.choice(spans))]
    else:
        new = _filled(pick.choice(WRAPS), text, pick).replace("@", text[start:end])
    return text[:start] + pick.choice([new, f"({new})"]) + text[end:]


def table_changed(text, pick):
    lines = text.split("\n")
    if not (rows := [at for at, line in enumerate(lines) if "|" in line]):
        return text
    at = pick.choice(rows)
    cells = lines[at].split("|")
    column = pick.randrange(len(cells))
    other = pick.choice(lines[pick.choice(rows)].split("|"))
    new = [
        [],
        [cells[column]] * 2,
        [other],
        [other],
        [pick.choice(CELLS)],
        [pick.choice(NUMBERS)],
        [f"{cells[column]} [GW]"],
    ]
    cells[column : column + 1] = pick.choice(new)
    lines[at : at + 1] = pick.choice([["|".join(cells)]] * 6 + [[], [lines[at]] * 2])
    return "\n".join(lines)
