"""Gathers the scenarios' sections, and writes the page whole or not at all."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mktdsl.compiler.dataset import Dataset
from mktdsl.diagnostics import Diagnostic, UsageError, error, import_extra, listing
from mktdsl.results.comparison import Comparison
from mktdsl.results.folder import writing
from mktdsl.results.report import charts, differences, sections
from mktdsl.results.report.parts import Card, Section, figure, short
from mktdsl.results.report.scene import KNOWN, Scene
from mktdsl.results.report.spool import Spool
from mktdsl.results.staging import flush, make_folder, remove_empty
from mktdsl.results.summary import Summary

# plotly.js takes about 5 MB of the page's 10. A value in a time series takes a little over five bytes.
MOST_BYTES = 9_900_000
_POINTS = 600_000
_MOST_IN_DETAIL = 8
_MOST_WARNINGS = 20


@dataclass
class View:
    """What one tab of the page shows."""

    name: str
    sections: list[Section]
    figures: list[tuple[str, str, str]] = field(default_factory=list)
    span: str = ""
    trouble: str = ""
    left_out: str = ""


class Page:
    def __init__(
        self, path: Path, scenarios: Sequence[str], only: Sequence[str] | None, inputs: Iterable[Path]
    ) -> None:
        """Refuses, before anything is solved, what could not be written afterwards."""
        if path.suffix.lower() not in (".html", ".htm"):
            hint = "give a name that ends in .html"
            raise UsageError(
                error("report-name", f"the report is a web page, and `{path}` is not named as one", hint=hint)
            )
        if os.path.realpath(path) in map(os.path.realpath, inputs):
            message = f"the report would replace `{path}`, which the model reads"
            raise UsageError(error("output-is-input", message, hint="write it to another place"))
        for module in ("jinja2", "plotly"):
            import_extra(module, "report", "the HTML report")
        self._path = path
        self._scenarios = list(scenarios)
        self._only = only
        self._target = Path(os.path.realpath(path))
        self._draft = self._target.with_name(f".mktdsl-{os.getpid()}-{id(self):x}.html")
        self._made: list[Path] = []
        self._spools: dict[str, Spool] = {}
        self._views: dict[str, View] = {}
        self._prices: dict[str, tuple[np.ndarray, np.ndarray, str]] = {}

    def __enter__(self) -> Page:
        try:
            with writing(self._path):
                if self._target.exists() and not self._target.is_file():
                    raise OSError(errno.EISDIR, "it is not a file")
                make_folder(self._target.parent, self._made)
                self._draft.touch()
                self._draft.unlink()
        except BaseException:
            remove_empty(self._made)
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for spool in self._spools.values():
            spool.close()
        self._draft.unlink(missing_ok=True)
        remove_empty(self._made)

    def sinks(self, scenario: str) -> list[Spool]:
        if scenario not in self._scenarios[:_MOST_IN_DETAIL]:
            return []
        only = self._only
        self._spools[scenario] = Spool(
            self._target.parent, lambda name: only is None or name in (*only, *KNOWN)
        )
        return [self._spools[scenario]]

    def add(self, data: Dataset, summary: Summary) -> None:
        if (spool := self._spools.get(summary.scenario)) is None:
            return
        with np.errstate(all="ignore"):
            scene = Scene(data, summary, spool.reports)
            found = sections.sections(scene, _POINTS // min(len(self._scenarios), _MOST_IN_DETAIL))
            view = View(
                summary.scenario,
                found,
                _figures(summary),
                _span(scene),
                _trouble(summary),
                sections.left_out(scene),
            )
            if len(self._scenarios) > 1:
                self._keep_prices(scene)
        self._views[summary.scenario] = view
        self._spools.pop(summary.scenario).close()

    def _keep_prices(self, scene: Scene) -> None:
        """The mean over the zones in each period."""
        price, periods = scene.report("price", "zone"), scene.periods(scene.clock)
        if (
            price is not None
            and price.clock is not None
            and price.clock.timeline is not None
            and len(periods) > 1
        ):
            sums = np.zeros((2, len(price.clock)))
            for piece in price.pieces():
                sums += [
                    np.bincount(piece.columns[1], terms, len(price.clock)) for terms in (piece.values, None)
                ]
            means = (sums[0] / sums[1])[periods]
            self._prices[scene.summary.scenario] = means, price.clock.timeline.hours[periods], price.unit

    def _price_curves(self) -> Card | None:
        found = {name: self._prices[name] for name in self._scenarios if name in self._prices}
        if len(found) < 2 or len(units := {unit for _, _, unit in found.values()}) > 1:
            return None
        series = {
            name: found[name][0] if name in found else np.zeros(0)
            for name in self._scenarios[:_MOST_IN_DETAIL]
        }
        hours = [found[name][1] if name in found else np.zeros(0) for name in series]
        return Card(
            "Price duration curves",
            "Of the plain mean of the zones' prices.",
            charts.durations(series, hours, units.pop()),
        )

    def prepare(
        self, document: dict[str, Any], comparison: Comparison | None, warnings: Sequence[Diagnostic]
    ) -> None:
        """Write the page beside its place."""
        views = [self._views[name] for name in self._scenarios if name in self._views]
        if comparison is not None:
            with np.errstate(all="ignore"):
                front = View("Differences", differences.sections(comparison, self._price_curves()))
            failed = [name for name in comparison.names if comparison.summaries[name].status != "optimal"]
            front.trouble = f"No proven answer in all periods of {listing(map(short, failed))}." * bool(
                failed
            )
            front.span = f"{len(comparison.names):,} scenarios"
            front.span += f", the first {len(views)} with a tab each" * (
                len(comparison.names) > _MOST_IN_DETAIL
            )
            views.insert(0, front)
        notices = [short(item.message, 400) for item in warnings[:_MOST_WARNINGS]]
        notices += [f"and {len(warnings) - _MOST_WARNINGS:,} more"] * (len(warnings) > _MOST_WARNINGS)
        with writing(self._path):
            self._draft.write_bytes(_within_size(document, views, notices))
            flush(self._draft)

    def commit(self) -> None:
        with writing(self._path):
            os.replace(self._draft, self._target)


def _within_size(document: dict[str, Any], views: list[View], notices: list[str]) -> bytes:
    """A model with very many reports gives up their own sections, the last scenario's first."""
    page = _rendered(document, views, notices)
    for view in reversed(views):
        while len(page) > MOST_BYTES and (own := [section for section in view.sections if section.own]):
            dropped = own[len(own) // 2 :]
            view.sections = view.sections[: -len(dropped)]
            view.left_out += f" Left out to keep the page small: {', '.join(item.title for item in dropped)}."
            page = _rendered(document, views, notices)
    return page


def _rendered(document: dict[str, Any], views: list[View], notices: list[str]) -> bytes:
    import jinja2
    import plotly

    loader = jinja2.FileSystemLoader(Path(__file__).parent / "assets")
    pages = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    pages.filters["short"] = short
    library = (Path(plotly.__file__).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    text = pages.get_template("page.html").render(
        summary=document,
        run=document["run"],
        views=views,
        notices=notices,
        plotly=library,
        colours=charts.COLOURS,
    )
    return text.encode(errors="replace")


def _figures(summary: Summary) -> list[tuple[str, str, str]]:
    values = dict(summary.values)
    if summary.objective is not None and summary.objective not in values.values():
        values = {"objective": summary.objective, **values}
    units = {name: unit for name, unit in summary.units.items() if unit != "1"}
    return [(name, figure(value), units.get(name, "")) for name, value in values.items()]


def _span(scene: Scene) -> str:
    periods, status = scene.periods(scene.clock), scene.summary.status.replace("_", " ")
    if scene.clock is None or len(periods) < 2:
        return status
    first, last = (
        scene.clock.labels[at].replace("T", " ").replace(":00Z", " UTC") for at in periods[[0, -1]]
    )
    return f"{status} · {len(periods):,} periods, {first} to {last}"


def _trouble(summary: Summary) -> str:
    if failed := summary.failed_periods:
        return f"No answer in {len(failed):,} of the periods: {listing(failed, 6)}. Every figure here leaves them out."
    return (
        ""
        if summary.status == "optimal"
        else "The solve stopped early, so this answer is not proven to be the best."
    )
