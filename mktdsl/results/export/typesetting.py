"""Names and prose as LaTeX that pdflatex, KaTeX and MathJax all take."""

from __future__ import annotations

import re
import unicodedata

_GREEK = re.compile(
    "alpha|[bz]?eta|epsilon|iota|kappa|[mn]u|rho|tau|chi|[Gg]amma|[Dd]elta|[Tt]heta|[Ll]ambda|[Xx]i|[Pp]i|[Ss]igma"
    "|[Pp]hi|[Pp]si|[Oo]mega"
)
_IN_PROSE = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "≤": r"\(\le\)",
    "≥": r"\(\ge\)",
    "≠": r"\(\ne\)",
    "−": "-",
}
_IN_MATH = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    "\\": r"\backslash ",
    "^": r"\hat{\ }",
    "~": r"\sim ",
    "|": r"\vert ",
    "<": "{<}",
    ">": "{>}",
    " ": r"\ ",
    "-": r"\text{-}",
    ":": "{:}",
    "*": r"{\cdot}",
}


def _greek(letter: str) -> str | None:
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    if match is None:
        return None
    word = match[2].lower().replace("lamda", "lambda")
    word = word.capitalize() if match[1] == "CAPITAL" else word
    return f"\\{word} " if _GREEK.fullmatch(word) else None


def word(text: str, font: str = "mathrm") -> str:
    """Any text as a symbol in a formula."""
    letters = (
        _IN_MATH.get(letter, letter) if letter.isascii() else _greek(letter) or rf"\text{{{letter}}}"
        for letter in " ".join(text.split())
    )
    return rf"\{font}{{{''.join(letters)}}}"


def symbol(name: str, font: str = "mathrm") -> str:
    """A declared name or an index. One that spells a Greek letter is that letter."""
    if _GREEK.fullmatch(name):
        return rf"{{\{name}}}"
    return name if len(name) == 1 and name.isascii() and name.isalpha() else word(name, font)


def unit(text: str) -> str:
    parts = re.split(r"\^(-?\d+)", text)
    return "".join(f"^{{{part}}}" if at % 2 else word(part) for at, part in enumerate(parts) if part)


def number(text: str) -> str:
    digits, _, power = text.lower().replace("−", "-").replace("_", r"\,").partition("e")
    if not power:
        return digits
    return ("" if digits == "1" else rf"{digits} \times ") + f"10^{{{int(power)}}}"


def prose(text: str) -> str:
    """A `##` comment as a paragraph of a .tex file, its `code` in typewriter type."""

    def escaped(part: str) -> str:
        return "".join(
            _IN_PROSE.get(letter) or (rf"\({greek}\)" if (greek := _greek(letter)) else letter)
            for letter in part
        )

    parts = " ".join(text.split()).split("`")
    return "".join(
        rf"\texttt{{{escaped(part)}}}" if at % 2 else escaped(part) for at, part in enumerate(parts)
    )


def width(latex: str) -> int:
    """About how many letters wide a formula is set."""

    def widest(match: re.Match[str]) -> str:
        return "x" * max(map(width, match[1].split("\\\\")))

    for pattern in (
        r"\\begin\{(?:aligned|cases)\}((?:(?!\\begin).)*?)\\end\{(?:aligned|cases)\}",
        r"\\substack\{(.*?) \}\}",
    ):
        count = 1
        while count:
            latex, count = re.subn(pattern, widest, latex, flags=re.S)
    latex = re.sub(r"\\(math[a-z]+|text|left|right|frac|limits)(?![a-z])", " ", latex)
    return len(re.sub(r"[{}^_ &]", "", re.sub(r"\\([A-Za-z]+|.)", "x", latex)))
