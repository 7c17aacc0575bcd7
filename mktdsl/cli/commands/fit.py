"""`mktdsl fit`: loss factors for one line, or for the borders of a grid."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from mktdsl.grid.fitting.choices import Loading, Method, Split, ZoneColumn

app = typer.Typer(
    help="Turn loss curves, meter readings or a grid into loss factors, printed as .mkt.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

MethodOption = Annotated[
    Method,
    Option(
        metavar="METHOD",
        help="The factor to print: average, marginal, secant, tangent, least-squares, constant or piecewise.",
    ),
]
Segment = Annotated[str, Option(metavar="MW", help="The length of a piecewise segment.")]
Plot = Annotated[
    Path | None, Option(metavar="FILE.html", help="Also write a page of plots that opens offline.")
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of .mkt.")]


@app.command()
def line(
    name: Annotated[str, Argument(metavar="NAME", help="The line's name in your model.")],
    curve: Annotated[
        str | None, Option(metavar="FORMULA", help='The losses in MW, such as "1.68e-5 * f^2 + 8.24".')
    ] = None,
    poles: Annotated[
        Path | None, Option(metavar="FILE", help="A table of converter and cable data, a row per pole.")
    ] = None,
    loading: Annotated[
        Loading | None,
        Option(metavar="HOW", help="How the poles share the flow: proportional (the default) or ordered."),
    ] = None,
    without: Annotated[
        list[str] | None, Option(metavar="POLE", help="A pole that is out of service. Repeatable.")
    ] = None,
    pole_settings: Annotated[
        list[str] | None,
        Option("--poles-with", metavar="NAME=VALUE", help="As --with, for the table of poles."),
    ] = None,
    flows: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A record of the line's flows. Repeatable.")
    ] = None,
    flow: Annotated[
        str | None, Option(metavar="COLUMN", help="The record's column of flows.  [default: flow]")
    ] = None,
    flow_back: Annotated[
        str | None, Option(metavar="COLUMN", help="The other direction, where each has a column.")
    ] = None,
    loss: Annotated[str | None, Option(metavar="COLUMN", help="Metered losses, to fit the curve to.")] = None,
    far_end: Annotated[
        str | None,
        Option(metavar="COLUMN", help="The flow metered at the other end; the difference is the loss."),
    ] = None,
    time: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN", help="The record's time, if it is not found. Repeat for a date and an hour."
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--with",
            metavar="NAME=VALUE",
            help="An option of `read ... with { }` for the record, such as timezone=CET. Repeatable.",
        ),
    ] = None,
    linear_term: Annotated[
        bool, Option(help="Fit a f^2 + b f + c to the meters, or only a f^2 + c.", show_default=False)
    ] = True,
    reference: Annotated[
        str | None,
        Option(
            metavar="FLOW",
            help="The reference flow: median or mean of the record, MW, or a share of the rating such as "
            "60%.  [default: median, or 60% with no record]",
        ),
    ] = None,
    all_hours: Annotated[bool, Option("--all-hours", help="Count the hours with no flow too.")] = False,
    idle: Annotated[str, Option(metavar="MW", help="Flows up to this size are no flow.")] = "0",
    by: Annotated[
        list[Split] | None,
        Option(metavar="PERIOD", help="Also fit each year, season or daytime apart. Repeatable."),
    ] = None,
    rating: Annotated[
        str | None, Option(metavar="MW", help="The largest flow.  [default: from the poles or the record]")
    ] = None,
    method: MethodOption = Method.average,
    segment: Segment = "60",
    current: Annotated[
        str | None, Option(metavar="FACTOR", help="The factor in force, such as 2.5%: is an update due?")
    ] = None,
    threshold: Annotated[str, Option(metavar="SHARE", help="The change that makes an update due.")] = "20%",
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Loss factors for one line, from a formula, its poles or its meters.

    The curve comes from one of --curve, --poles, --loss and --far-end. A record of flows gives the
    reference flow, and the hours over which errors are measured.

    \b
      mktdsl fit line NorNed --curve "4.3e-5*f^2 + 0.00618*f + 1.4971" \\
          --method marginal --reference 300 --rating 700
      mktdsl fit line Kontek --flows meters.csv --flow sent --loss lost
    """
    given = dict(locals())
    from mktdsl.cli.fit_calls import LineCall
    from mktdsl.cli.fit_run import fit_line

    fit_line(LineCall(**given))


@app.command()
def zones(
    case: Annotated[Path, Argument(metavar="CASE", help="A MATPOWER case (.m) whose areas are the zones.")],
    column: Annotated[
        ZoneColumn, Option("--zones", help="The column of the bus table that holds the zones.")
    ] = ZoneColumn.area,
    rename: Annotated[
        list[str] | None,
        Option(metavar="BORDER=NAME", help="A border's name in your model, such as 1-2=AB. Repeatable."),
    ] = None,
    samples: Annotated[
        int, Option(min=10, max=100_000, metavar="N", help="AC power flows for each border and direction.")
    ] = 500,
    seed: Annotated[int, Option(min=0, metavar="N", help="The same seed gives the same samples.")] = 0,
    method: MethodOption = Method.piecewise,
    reference: Annotated[
        str, Option(metavar="SHARE", help="The reference flow, as a share of each border's range.")
    ] = "60%",
    segment: Segment = "60",
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Border loss factors that include the losses caused inside zones.

    Random transfers over each border are solved as AC power flows. Transfers across the whole
    system then correct for losses in transit zones that would be counted twice.

    \b
      mktdsl fit zones RTS_GMLC.m --samples 1000 --plot borders.html
    """
    given = dict(locals())
    from mktdsl.cli.fit_calls import ZonesCall
    from mktdsl.cli.fit_run import fit_zones

    fit_zones(ZonesCall(**given))
