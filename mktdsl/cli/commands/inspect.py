"""`mktdsl inspect`: how a data file is understood."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from mktdsl.diagnostics import Findings, ModelError, Source, Span, UsageError, render_all

_Text = str | None


def command(
    file: Annotated[str, typer.Argument(help="A CSV, workbook, Parquet, JSON or NetCDF file.")],
    sheet: Annotated[_Text, typer.Option(help="The sheet, archived file, list or variable.")] = None,
    separator: Annotated[_Text, typer.Option(help="One character, or tab or space.")] = None,
    decimal: Annotated[_Text, typer.Option(help="The decimal mark: . or ,")] = None,
    encoding: Annotated[_Text, typer.Option(help="Such as cp1250.")] = None,
    header_row: Annotated[int | None, typer.Option(help="The header's row from 1; 0 for none.")] = None,
    timezone: Annotated[_Text, typer.Option(help="Such as Europe/Oslo.")] = None,
    date_format: Annotated[_Text, typer.Option(help="Such as DD/MM/YYYY.")] = None,
) -> None:
    """Show how a data file is understood, and the `read` statement for it."""
    from mktdsl.data.files.contract import Request, Setting
    from mktdsl.data.files.description import describe
    from mktdsl.data.files.options import options_of

    given = {"sheet": sheet, "separator": separator, "decimal": decimal, "encoding": encoding}
    flags = given | {"header_row": header_row, "timezone": timezone, "date_format": date_format}
    span = Span(Source(file, ""), 0, 0)
    options = {name: Setting(value, span) for name, value in flags.items() if value is not None}
    request = Request(span, Findings(), options=options)
    try:
        options_of(request)
    except ModelError as failure:
        raise UsageError(*failure.diagnostics) from None
    print("\n\n".join(table.render() for table in describe(Path(file), file, request)), flush=True)
    request.findings.raise_errors()
    if request.findings.warnings:
        print(f"\n{render_all(request.findings.warnings)}", file=sys.stderr)
