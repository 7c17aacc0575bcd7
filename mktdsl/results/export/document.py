"""Headings, paragraphs, tables of symbols and formulas, as Markdown or as LaTeX."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from mktdsl.results.export.typesetting import prose

# A symbol as LaTeX, its unit and its meaning.
Symbols = Sequence[tuple[str, str, str]]

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,graphicx,longtable}
\setlength{\parindent}{0pt}
% A formula that is wider than the line is scaled to fit.
\newcommand{\fitted}[1]{\sbox0{$\displaystyle #1$}%
  \ifdim\wd0>.92\linewidth\resizebox{.92\linewidth}{!}{\usebox0}\else\usebox0\fi}
\begin{document}"""


class Document(Protocol):
    def title(self, text: str) -> None: ...
    def heading(self, text: str) -> None: ...
    def paragraph(self, text: str) -> None: ...
    def table(self, rows: Symbols) -> None: ...
    def formula(self, latex: str) -> None: ...
    def text(self) -> str: ...


class Markdown:
    def __init__(self, level: int = 2) -> None:
        self._level = level
        self._parts: list[str] = []

    def title(self, text: str) -> None:
        self._parts.append(f"{'#' * (self._level - 1)} {text}")

    def heading(self, text: str) -> None:
        self._parts.append(f"{'#' * self._level} {text}")

    def paragraph(self, text: str) -> None:
        self._parts.append(_plain(text))

    def table(self, rows: Symbols) -> None:
        cells = [(f"${latex}$", unit, _plain(meaning).replace("|", r"\|")) for latex, unit, meaning in rows]
        cells[:0] = [("Symbol", "Unit or set", "Meaning"), ("---", "---", "---")]
        self._parts.append("\n".join(f"| {' | '.join(row)} |" for row in cells))

    def formula(self, latex: str) -> None:
        self._parts.append(f"$$\n{latex}\n$$")

    def text(self) -> str:
        return "\n\n".join(self._parts) + "\n"


def _plain(text: str) -> str:
    """A dollar sign outside `code` would start a formula."""
    parts = " ".join(text.split()).split("`")
    return "`".join(part if at % 2 else part.replace("$", r"\$") for at, part in enumerate(parts))


class Latex:
    def __init__(self) -> None:
        self._parts = [_PREAMBLE]

    def title(self, text: str) -> None:
        self._parts.append(rf"\section*{{{prose(text)}}}")

    def heading(self, text: str) -> None:
        self._parts.append(rf"\subsection*{{{prose(text)}}}")

    def paragraph(self, text: str) -> None:
        self._parts.append(prose(text))

    def table(self, rows: Symbols) -> None:
        cells = [rf"${latex}$ & {prose(unit)} & {prose(meaning)} \\" for latex, unit, meaning in rows]
        start = [
            r"\begin{longtable}{@{}p{.27\linewidth}p{.18\linewidth}p{.49\linewidth}@{}}",
            r"Symbol & Unit or set & Meaning \\ \hline \endhead",
        ]
        self._parts.append("\n".join([*start, *cells, r"\end{longtable}"]))

    def formula(self, latex: str) -> None:
        self._parts[-1] += f"\n\\begin{{equation}}\\fitted{{\n{latex}\n}}\\end{{equation}}"

    def text(self) -> str:
        return "\n\n".join([*self._parts, r"\end{document}"]) + "\n"
