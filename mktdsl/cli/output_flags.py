"""The flags that say what `solve` and `compare` write."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

Out = Annotated[Path | None, Option("--out", metavar="DIR", help="Write the reports into this folder.")]
Format = Annotated[
    str | None,
    Option("--format", metavar="NAME", help="For --out: csv, parquet, netcdf or xlsx. [default: csv]"),
]
Report = Annotated[
    Path | None,
    Option("--report", metavar="FILE.html", help="Write one page with charts, which opens offline."),
]
