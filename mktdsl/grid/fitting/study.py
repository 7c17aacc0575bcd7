"""Everything that is found for one line: its curve, its reference flow, each factor and its error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mktdsl.diagnostics import Findings, ModelError, UsageError, error, warning
from mktdsl.grid.fitting.choices import Choices, Method, Split
from mktdsl.grid.fitting.curves import Curve
from mktdsl.grid.fitting.factors import Deviation, Factor, deviation, linearise, piecewise, segment_count
from mktdsl.grid.fitting.flows import Flows, evenly_spread, split
from mktdsl.grid.fitting.regression import Regression, regress

# With no record of flows, the reference is this share of the rating, as in the standard library.
_USUAL_LOADING = 0.6
_SEGMENTS = (600.0, 300.0, 150.0, 60.0, 5.0)
_LARGEST_LOSS_SHARE = 0.5
_WILD_DEVIATIONS = 10


@dataclass(frozen=True)
class Segments:
    length: float
    count: int
    least_squares: Deviation
    chord: Deviation


@dataclass(frozen=True)
class Study:
    """`counted` are the flows that errors are measured over: of `record`, or else evenly up to `rating`."""

    choices: Choices
    curve: Curve
    regression: Regression | None
    record: Flows | None
    counted: Flows
    rating: float
    reference: float
    factors: dict[Method, Factor]
    deviations: dict[Method, Deviation]
    segments: list[Segments]

    @property
    def physical_loss(self) -> float:
        """The mean loss in MW over the counted flows."""
        return float(np.average(self.curve(self.counted.size), weights=self.counted.hours))

    def references(self) -> dict[tuple[str, str], float]:
        """The reference flow by each statistic, of all hours and of those with a flow."""
        if self.record is None:
            return {}
        selections = {"all": self.record, "non-zero": self.record.running(self.choices.idle)}
        return {
            (statistic, hours): flows.mean() if statistic == "mean" else flows.median()
            for statistic in ("mean", "median")
            for hours, flows in selections.items()
        }


def study(curve: Curve | None, record: Flows | None, choices: Choices, findings: Findings) -> Study:
    """With no `curve`, it is fitted to the record's metered losses."""
    counted = None if record is None else _counted(record, choices)
    rating = choices.rating or (None if counted is None else float(counted.size.max()))
    reference = _reference(counted, rating, choices)
    rating = rating or 2 * reference
    counted = evenly_spread(rating) if counted is None else counted
    regression = None
    if curve is None:
        regression = regress(counted, choices.linear_term)
        curve = regression.curve
        _check_readings(curve, counted, findings)
    _check_plausible(curve, reference, findings)
    _check_range(max(reference, float(counted.size.max())), rating, findings)
    straight: list[Method] = [method for method in Method if method is not Method.piecewise]
    factors = {method: linearise(curve, method, reference, counted) for method in straight}
    deviations = {method: deviation(curve, line(counted.size), counted) for method, line in factors.items()}
    lengths = sorted({choices.segment, *(length for length in _SEGMENTS if length <= rating)}, reverse=True)
    segments = [_segments(curve, length, rating, counted) for length in lengths]
    deviations[Method.piecewise] = segments[lengths.index(choices.segment)].least_squares
    return Study(
        choices, curve, regression, record, counted, rating, reference, factors, deviations, segments
    )


def study_periods(whole: Study, by: Sequence[Split], findings: Findings) -> dict[str, Study | None]:
    """The same study for each period apart; None, with a warning, where a period's flows do not allow it."""
    if whole.record is None or whole.record.seconds is None:
        hint = "name the column of dates with --time"
        raise ModelError(error("fit-no-dates", "the record has no dates to tell periods by", hint=hint))
    periods: dict[str, Study | None] = {}
    choices = replace(whole.choices, rating=whole.rating)
    for name, flows in split(whole.record, by):
        try:
            periods[name] = study(None if whole.regression else whole.curve, flows, choices, Findings())
        except ModelError as failure:
            periods[name] = None
            findings.add(warning("fit-period-unfitted", f"in {name}, {failure.diagnostics[0].message}"))
    return periods


def _counted(record: Flows, choices: Choices) -> Flows:
    running = record.running(choices.idle)
    if not len(running):
        raise _no_reference(f"no flow is above {choices.idle:g} MW", "check the column, and --idle")
    return record if choices.all_hours else running


def _reference(counted: Flows | None, rating: float | None, choices: Choices) -> float:
    if isinstance(choices.reference, float | int):
        return float(choices.reference)
    if counted is not None and choices.loading is None:
        found = counted.mean() if choices.reference == "mean" else counted.median()
        if found <= choices.idle:
            raise _no_reference("the line is idle for most of the time", "leave out --all-hours")
        return found
    if choices.reference is not None:
        message = f"there is no record of flows to take the {choices.reference} of"
        raise UsageError(error("fit-no-reference", message, hint="give it with --flows"))
    if rating is None:
        message = "nothing tells the reference flow, at which the factors are taken"
        hint = "give the record with --flows, or --reference in MW, or --rating to take a share of it"
        raise UsageError(error("fit-no-reference", message, hint=hint))
    return (choices.loading or _USUAL_LOADING) * rating


def _no_reference(cause: str, hint: str) -> ModelError:
    return ModelError(error("fit-no-flow", f"{cause}, so there is no reference flow", hint=hint))


def _segments(curve: Curve, length: float, rating: float, flows: Flows) -> Segments:
    errors = (
        deviation(curve, piecewise(curve, length, rating, flows.size, chord), flows)
        for chord in (False, True)
    )
    return Segments(length, segment_count(length, rating), *errors)


def _check_plausible(curve: Curve, reference: float, findings: Findings) -> None:
    loss = float(curve(reference))
    if not 0 <= loss < _LARGEST_LOSS_SHARE * reference:
        message = f"the curve gives a loss of {loss:.4g} MW at a flow of {reference:.4g} MW"
        hint = "flows and losses are in MW, and losses are positive; a header may give a unit: `loss [kW]`"
        raise ModelError(error("fit-implausible", message, hint=hint))
    first = curve.pieces[0]
    faults = {"bends downwards": first.a < 0, "is negative at no flow": first.c < -0.01 * loss}
    for fault in (words for words, found in faults.items() if found):
        hint = "look at --plot; for meters, try --no-linear-term, or --idle to leave out hours out of service"
        findings.add(warning("fit-odd-curve", f"the loss curve {fault}, which no line's does", hint=hint))


def _check_readings(curve: Curve, flows: Flows, findings: Findings) -> None:
    """A few wild readings can carry a least-squares fit with them."""
    assert flows.loss is not None
    off = flows.loss - curve(flows.size)
    off = np.abs(off - np.median(off))
    wild = off > max(_WILD_DEVIATIONS * np.median(off), np.median(np.abs(flows.loss)))
    if wild.any():
        worst = off.argmax()
        message = (
            f"the curve is far from {wild.sum():,} of {len(flows):,} readings, "
            f"most of all a loss of {flows.loss[worst]:.5g} MW at a flow of {flows.size[worst]:.5g} MW"
        )
        hint = "they count in the fit; if they are faults of the meter, empty their cells"
        findings.add(warning("fit-wild-readings", message, hint=hint))


def _check_range(largest: float, rating: float, findings: Findings) -> None:
    if largest > 1.1 * rating:
        message = f"a flow of {largest:.5g} MW is far above the rating of {rating:.5g} MW"
        hint = "the curve is extended that far; check that the flows are this line's, as it is operated now"
        findings.add(warning("fit-above-rating", message, hint=hint))
