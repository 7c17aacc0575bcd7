"""The arguments and flags that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ModelFile = Annotated[Path, Argument(metavar="MODEL", help="The .mkt file.", show_default=False)]
Scenario = Annotated[str | None, Option("--scenario", metavar="NAME", help="A scenario of the model.")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="NAME=VALUE", help="Give a parameter a value, above any scenario's. May be repeated."
    ),
]
Data = Annotated[
    Path | None, Option("--data", metavar="DIR", help="Read the model's files from this folder.")
]
Only = Annotated[
    list[str] | None,
    Option("--only", metavar="a,b", help="The indexed reports to show or write. May be repeated."),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Jobs = Annotated[
    int | None, Option("--jobs", metavar="N", min=1, max=1024, help="Cores to use. [default: all]")
]
Periods = Annotated[
    str | None, Option("--periods", metavar="FROM..TO", help="Solve these periods only, ends included.")
]
Window = Annotated[
    str | None,
    Option(
        "--window",
        metavar="[LENGTH]",
        help="Clear a day at a time, or LENGTH at a time: 24 (periods), 12h, 7d.",
    ),
]
TimeLimit = Annotated[
    float | None, Option("--time-limit", metavar="SECONDS", min=0, help="Stop a solve after this long.")
]
KeepGoing = Annotated[
    bool, Option("--keep-going", help="Go on past periods that fail, and write those that solve.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Solve on this Dask cluster.")
]
Resume = Annotated[
    bool, Option("--resume", help="Go on from the batches that an interrupted run left in --out.")
]
Timings = Annotated[bool, Option("--timings", help="Show where the time went.")]


def names(lists: list[str] | None) -> list[str] | None:
    return [name.strip() for name in ",".join(lists).split(",") if name.strip()] if lists else None
