import numpy as np
import pytest
from pytest import approx
from support import shared

from mktdsl.data.matpower import parse_case, read_case
from mktdsl.diagnostics import Findings
from mktdsl.grid.fitting.acflow import branch_powers
from mktdsl.grid.fitting.borders import fit_borders
from mktdsl.grid.fitting.choices import ZoneColumn
from mktdsl.grid.fitting.zoning import zoned

pytest.importorskip("pypower")

# In each of three zones, generator and load lie behind 0.002 pu from the bus where the ties meet.
# A resistance of r pu on 100 MVA loses r / 100 * f^2 MW.
SPUR, TIE = 0.002 / 100, 0.001 / 100


def chain(second_tie="20 30 .001 .004 0 100 0 0 0 0 1", dcline=""):
    zones = (1, 2, 3)
    buses = [f"{z}{n} 1 {500 * n} 0 0 0 {z} 1 0 400 1 1.1 .9" for z in zones for n in (0, 1)]
    spurs = [f"{z}0 {z}1 .002 .008 0 0 0 0 0 0 1" for z in zones]
    return parse_case(
        f"""mpc.baseMVA = 100; mpc.bus = [{";".join(buses)}];
        mpc.gen = [{";".join(f"{z}1 0 0 99 -99 1 100 1 500 0" for z in zones)}];
        mpc.branch = [{";".join(spurs)}; 20 10 .001 .004 0 100 0 0 0 0 1; {second_tie}];
        mpc.dcline = [{dcline}];"""
    )


def fitted(case, samples=60, seed=0):
    findings = Findings()
    return *fit_borders(*zoned(case, ZoneColumn.area), samples, seed, findings), findings.warnings


def test_a_transit_zone_is_not_counted_twice():
    """Four of the six trades cross two spurs and are charged two. The other two are charged four: 12 / 16."""
    borders, correction, warnings = fitted(chain())
    assert [(each.border.start, each.border.end, each.most) for each in borders] == [
        (1, 2, approx(100, rel=0.02)),
        (2, 3, approx(100, rel=0.02)),
    ]
    assert correction.factor == approx(0.75, abs=0.005)
    assert correction.rmse_after < correction.rmse_before
    # The generators hold one voltage at both ends, which drives some reactive current: (r / x)^2 more.
    for each in borders:
        assert each.curve(correction.factor)(80) == approx(
            (TIE + 0.75 * 2 * SPUR) * 80**2 * 17 / 16, rel=0.01
        )
    assert not warnings


def test_a_dc_line_between_two_islands():
    case = chain("", dcline="30 20 1 0 0 0 0 1 1 -50 80 -99 99 -99 99 1.5 0.01")
    (_, cable), correction, _ = fitted(case)
    assert (cable.border.start, cable.border.end, cable.most) == (3, 2, approx(80, rel=0.02))
    assert (cable.own.a, cable.own.b, cable.own.c) == (0, 0.01, 1.5)
    assert cable.inside.a * 80**2 + cable.inside.b * 80 == approx(2 * SPUR * 80**2 * 17 / 16, rel=0.01)
    assert 0.75 < correction.factor < 1


def test_samples_beyond_what_the_grid_carries_are_counted():
    # Through 0.5 pu and two spurs, at most 100 / 0.516 = 194 MW pass: half of the 400 MW sampled.
    borders, _, warnings = fitted(chain("20 30 0 .5 0 400 0 0 0 0 1"), samples=20)
    assert 180 < borders[1].flow.max() < 195
    assert f"{40 - len(borders[1].flow)} of 40" in " ".join(warning.message for warning in warnings)


def test_power_flow_agrees_with_the_dispatch_stored_in_rts_gmlc():
    case = read_case(shared("data/rts_gmlc/RTS_GMLC.m"))
    grid, _ = zoned(case, ZoneColumn.area)
    at = {number: row for row, number in enumerate(case.bus.column("bus_i"))}
    made = case.gen.column("Pg") * case.gen.column("status")
    injection = np.bincount([at[bus] for bus in case.gen.column("bus")], made, 73) + 0j
    injection -= case.bus.column("Pd") + 1j * case.bus.column("Qd")
    entering, returning = branch_powers(grid.network, injection[None], (case.bus.column("type") == 3)[None])
    assert (entering + returning).sum() == approx(made.sum() - 8550, abs=0.05)


def test_rts_gmlc():
    case = read_case(shared("data/rts_gmlc/RTS_GMLC.m"))
    borders, correction, warnings = fitted(case, samples=20)
    assert [round(each.border.limit) for each in borders] == [1175, 500, 500, 100]
    # The one tie from area 1 to 3 has 0.012 pu, and both its ends lie near 1.05 pu.
    assert borders[1].own.a == approx(0.012 / 100 / 1.05**2, rel=0.08)
    assert all(each.inside.a + each.inside.b > 0 for each in borders)
    assert 0 < correction.factor < 1.1
    assert not warnings


def test_the_seed_settles_the_samples():
    first, again, other = (fitted(chain(), 10, seed)[0][0].flow.tolist() for seed in (5, 5, 6))
    assert first == again != other
