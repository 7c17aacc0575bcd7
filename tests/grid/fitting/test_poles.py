import numpy as np
import pytest
from pytest import approx

from mktdsl.grid.fitting.choices import Loading
from mktdsl.grid.fitting.curves import Curve, Quadratic
from mktdsl.grid.fitting.poles import Pole, converter_loss, link_curve, pole_flows, with_cable

POLES = [
    Pole("SK1", 236, Quadratic(2e-4, 0.001, 1.4), 2),
    Pole("SK2", 236, Quadratic(2e-4, 0.002, 1.3), 2),
    Pole("SK3", 478, Quadratic(6e-5, 0, 0.7), 1),
    Pole("SK4", 682, Quadratic(2e-5, 0.01, 0.7), 1),
]


def test_three_loads_give_the_makers_other_figures_for_sk4():
    """Kristiansand rectifying and Tjele inverting, from appendix 2 of the Skagerrak application."""
    curve = Curve((converter_loss(715, 0.360 + 0.346, 5.309 + 5.326, 2.551 + 2.460),))
    assert curve([0, 357.5, 715]) == approx([0.706, 5.011, 10.635])
    assert curve([0.35 * 715, 0.75 * 715]) == approx([1.898 + 1.813, 3.814 + 3.751], rel=0.04)


def test_two_loads_give_a_square():
    assert Curve((converter_loss(500, 1, 5, None),))(250) == approx(2)


def test_a_cable_loses_r_i_squared():
    # 715 MW at 500 kV are 1430 A.
    assert Curve((with_cable(Quadratic(0, 0, 0), 2, 500),))(715) == approx(2 * 1430**2 / 1e6)


@pytest.mark.parametrize(
    ("loading", "flow", "expected"),
    [
        (Loading.proportional, 816, [118, 118, 239, 341]),
        (Loading.ordered, 580, [0, 0, 239, 341]),
        (Loading.ordered, 1260, [50, 50, 478, 682]),
        (Loading.ordered, 1632, [236, 236, 478, 682]),
    ],
)
def test_how_poles_share_the_flow(loading, flow, expected):
    assert list(pole_flows(POLES, loading, flow).values()) == approx(expected)


@pytest.mark.parametrize("loading", Loading)
def test_the_link_loses_what_its_poles_lose(loading):
    curve = link_curve(POLES, loading)
    for flow in [*np.linspace(0, 1700, 35), 1160]:
        carried = pole_flows(POLES, loading, flow)
        assert curve(flow) == approx(sum(Curve((pole.loss,))(carried[pole.name]) for pole in POLES))
        assert flow == 0 or curve.marginal(flow) == approx(
            (curve(flow) - curve(flow - 1e-4)) / 1e-4, rel=1e-4
        )
