"""Bottom-up: a link's loss curve from the converters and cables of its poles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mktdsl.grid.fitting.choices import Loading
from mktdsl.grid.fitting.curves import Curve, Quadratic


@dataclass(frozen=True)
class Pole:
    """`loss` is that of both converters and the cable. Poles of equal `order` are loaded together."""

    name: str
    rating: float
    loss: Quadratic
    order: float = 0


def converter_loss(rating: float, no_load: float, full_load: float, half_load: float | None) -> Quadratic:
    """The quadratic through the stated losses. With only two, the load losses go with the square."""
    linear = 0.0 if half_load is None else 4 * half_load - 3 * no_load - full_load
    return Quadratic((full_load - no_load - linear) / rating**2, linear / rating, no_load)


def with_cable(converters: Quadratic, resistance: float, voltage: float) -> Quadratic:
    """Add `R I^2`: with ohm, kV and MW, the current is `f / voltage` in kA and the loss is in MW."""
    return Quadratic(converters.a + resistance / voltage**2, converters.b, converters.c)


def _stages(poles: Sequence[Pole], loading: Loading) -> list[list[Pole]]:
    if loading is Loading.proportional:
        return [list(poles)]
    return [[pole for pole in poles if pole.order == order] for order in sorted({p.order for p in poles})]


def link_curve(poles: Sequence[Pole], loading: Loading) -> Curve:
    """The losses of all poles by the link's flow. A pole that waits its turn has its no-load loss."""
    pieces = []
    start, loss_at_start = 0.0, sum(pole.loss.c for pole in poles)
    for stage in _stages(poles, loading):
        rating = sum(pole.rating for pole in stage)
        a = sum(pole.loss.a * (pole.rating / rating) ** 2 for pole in stage)
        b = sum(pole.loss.b * pole.rating / rating for pole in stage)
        pieces.append(
            Quadratic(a, b - 2 * a * start, loss_at_start + (a * start - b) * start, start + rating)
        )
        start, loss_at_start = start + rating, loss_at_start + (a * rating + b) * rating
    return Curve(tuple(pieces))


def pole_flows(poles: Sequence[Pole], loading: Loading, flow: float) -> dict[str, float]:
    """What each pole carries of the link's flow."""
    carried: dict[str, float] = {}
    stages = _stages(poles, loading)
    for stage in stages:
        rating = sum(pole.rating for pole in stage)
        taken = flow if stage is stages[-1] else min(flow, rating)
        carried |= {pole.name: taken * pole.rating / rating for pole in stage}
        flow -= taken
    return {pole.name: carried[pole.name] for pole in poles}
