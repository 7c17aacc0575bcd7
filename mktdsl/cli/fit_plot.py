"""The page that `mktdsl fit --plot` writes. It holds its own copy of plotly, so it opens offline."""

from __future__ import annotations

import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mktdsl.diagnostics import UsageError, error, import_extra
from mktdsl.grid.fitting.choices import Method
from mktdsl.grid.fitting.factors import piecewise
from mktdsl.grid.fitting.flows import Flows
from mktdsl.grid.fitting.study import Study

_MOST_POINTS = 5000
_COLOURS = dict(
    zip(Method, ("#D55E00", "#E69F00", "#0072B2", "#56B4E9", "#009E73", "#999933", "#CC79A7"), strict=True)
)
_TOOLS = {"displaylogo": False, "showSendToCloud": False}
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>Loss factors</title>
<style>
body {{ font-family: sans-serif; max-width: 1100px; margin: 2em auto }}
pre {{ overflow-x: auto }}
</style>
</head><body><h1>Loss factors</h1>{figures}<pre>{text}</pre></body></html>
"""


def check_plot(path: Path) -> None:
    """Refuse before the work is done, and never write a page over a data file."""
    import_extra("plotly", "report", "--plot")
    if path.suffix.lower() not in (".html", ".htm"):
        raise _unwritable(path, "it is a web page, so its name must end in .html")
    if not path.parent.is_dir():
        raise _unwritable(path, "its folder does not exist")


def write_plot(path: Path, lines: Mapping[str, tuple[Study, Flows | None]], text: str) -> None:
    """A figure for each line, given with the samples to show beside its curve, and then the printed text."""
    figures = [
        f"<h2>{html.escape(name)}</h2>"
        + figure(*shown).to_html(
            full_html=False, include_plotlyjs=not at, div_id=f"figure-{at}", config=_TOOLS
        )
        for at, (name, shown) in enumerate(lines.items())
    ]
    try:
        path.write_text(_PAGE.format(figures="\n".join(figures), text=html.escape(text)), encoding="utf-8")
    except OSError as failure:
        raise _unwritable(path, failure.strerror or "the system refuses it") from None


def figure(found: Study, samples: Flows | None) -> Any:
    from plotly.subplots import make_subplots

    titles = ["Losses", "Modelled less physical losses", "Flows counted", "Error of piecewise losses"]
    page = make_subplots(2, 2, subplot_titles=titles, vertical_spacing=0.17)
    if samples is not None and samples.loss is not None:
        shown = np.unique(np.linspace(0, len(samples) - 1, _MOST_POINTS).astype(int))
        x, y = samples.size[shown].round(3).tolist(), samples.loss[shown].round(4).tolist()
        name = "samples" if len(shown) == len(samples) else f"{len(shown):,} of {len(samples):,} samples"
        page.add_scatter(
            x=x, y=y, name=name, mode="markers", marker={"size": 3, "color": "#bbb"}, row=1, col=1
        )
    _add_curves(page, found)
    _add_flows(page, found)
    _add_segments(page, found)
    for row, column in ((1, 1), (1, 2), (2, 1)):
        page.add_vline(found.reference, line={"dash": "dot", "width": 1}, row=row, col=column)
        page.update_xaxes(title_text="flow, MW (dotted: the reference flow)", row=row, col=column)
    page.update_yaxes(title_text="MW", row=1)
    return page.update_layout(template="plotly_white", height=760, bargap=0.05, margin={"t": 40})


def _add_curves(page: Any, found: Study) -> None:
    flow = np.linspace(0, max(found.rating, found.reference, found.counted.size.max()), 600)
    physical = found.curve(flow)
    page.add_scatter(
        x=flow.tolist(), y=physical.tolist(), name="loss(f)", line={"color": "black"}, row=1, col=1
    )
    for method in Method:
        line = found.factors.get(method)
        modelled = line(flow) if line else piecewise(found.curve, found.choices.segment, found.rating, flow)
        style = {"color": _COLOURS[method], "width": 3 if method is found.choices.method else 1}
        common = {"x": flow.round(3).tolist(), "name": str(method), "legendgroup": str(method), "line": style}
        page.add_scatter(y=modelled.round(5).tolist(), row=1, col=1, **common)
        page.add_scatter(y=(modelled - physical).round(5).tolist(), showlegend=False, row=1, col=2, **common)


def _add_flows(page: Any, found: Study) -> None:
    flows = found.counted
    share, edges = np.histogram(
        flows.size, 40, (0, flows.size.max()), weights=flows.hours / flows.hours.sum()
    )
    x, y = ((edges[:-1] + edges[1:]) / 2).tolist(), (share * 100).tolist()
    page.add_bar(x=x, y=y, name="flows", marker_color="#888", showlegend=False, row=2, col=1)
    page.update_yaxes(title_text="% of the time", row=2, col=1)


def _add_segments(page: Any, found: Study) -> None:
    lengths = [each.length for each in found.segments]
    fits = {
        "least-squares segments": ([each.least_squares.rmse for each in found.segments], "solid"),
        "chords": ([each.chord.rmse for each in found.segments], "dash"),
    }
    for name, (errors, dash) in fits.items():
        style = {"color": _COLOURS[Method.piecewise], "dash": dash}
        page.add_scatter(x=lengths, y=errors, name=name, mode="lines+markers", line=style, row=2, col=2)
    page.update_xaxes(title_text="segment, MW", row=2, col=2)
    page.update_yaxes(title_text="RMSE, MW", row=2, col=2)


def _unwritable(path: Path, cause: str) -> UsageError:
    return UsageError(error("fit-plot-file", f"cannot write the plot to {path}: {cause}"))
