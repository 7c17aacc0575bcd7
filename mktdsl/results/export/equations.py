"""A template's declarations as Markdown with LaTeX math between `$` and `$$`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from mktdsl.results.export.document import Document, Markdown
from mktdsl.results.export.formulas import Formulas
from mktdsl.results.export.statements import equation, head
from mktdsl.results.export.typesetting import symbol
from mktdsl.syntax import tree as t

_SECTIONS: dict[str, tuple[type, ...]] = {
    "Sets": (t.SetDeclaration,),
    "Parameters": (t.Param, t.Formula),
    "Variables": (t.Var,),
    "Objective": (t.Objective,),
    "Constraints": (t.Constraint,),
    "Conditions on prices": (t.Require,),
    "Expressions": (t.Expr,),
    "Added to other declarations": (t.Addition,),
    "Reports": (t.Report,),
}


def template_markdown(template: t.Template, parents: Sequence[t.Template] = (), level: int = 2) -> str:
    """A section for each kind of declaration, under headings of this level. `parents` are shown as its own."""
    statements = [statement for part in (*parents, template) for statement in part.body]
    formulas, page = _formulas(statements), Markdown(level)
    for title, kinds in _SECTIONS.items():
        write_section(page, title, [(item, formulas) for item in statements if isinstance(item, kinds)])
    return page.text()


def statement_math(statement: t.Statement, among: Iterable[t.Statement] = ()) -> str | None:
    """One statement as a formula, without `$$`. The variables that are declared `among` these are in italics."""
    return equation(statement, _formulas([statement, *among]))


def _formulas(statements: Sequence[t.Statement]) -> Formulas:
    symbols = {
        item.path.text: symbol(item.path.text, "mathit" if isinstance(item, t.Var) else "mathrm")
        for item in statements
        if isinstance(item, t.Declaration)
    }
    return Formulas(symbols.get)


def write_section(page: Document, title: str, items: Sequence[tuple[t.Statement, Formulas]]) -> None:
    """Sets, parameters and variables get a table first. Each formula follows its name and its `##` comment."""
    if items:
        page.heading(title)
    listed = [
        (head(item, formulas), unit_of(item, formulas), meaning_of(item))
        for item, formulas in items
        if isinstance(item, t.SetDeclaration | t.Param | t.Var) and (item.doc or item.value is None)
    ]
    if listed:
        page.table(listed)
    for item, formulas in items:
        latex = equation(item, formulas)
        if isinstance(item, t.Declaration) and not isinstance(item, t.SetDeclaration | t.Param | t.Var):
            unit = f" ({text})" if (text := unit_of(item, formulas)) else ""
            page.paragraph(
                f"`{item.path.text}`{unit}" + (f": {meaning_of(item)}" if meaning_of(item) else "")
            )
        elif isinstance(item, t.Addition | t.Formula) and item.doc:
            page.paragraph(item.doc)
        if latex is not None:
            page.formula(latex)


def unit_of(item: t.Declaration, formulas: Formulas) -> str:
    shown = item.type is not None and item.type.text != "1" and not isinstance(item, t.SetDeclaration)
    return formulas.unit_text(item.type) if item.type is not None and shown else ""


def meaning_of(item: t.Declaration) -> str:
    optional = "Optional." if isinstance(item, t.Param) and item.optional else ""
    return " ".join(f"{item.doc} {optional}".split())
