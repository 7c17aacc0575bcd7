"""Arrays, frames and tables of members, read into the library's models."""

import pandas as pd
import pytest
import xarray as xr

import mktdsl

MARKET = """
use ntc; period 1..2; zone NO2, DK1;
line S { from = NO2, to = DK1, capacity = 2000 };
generator hydro { zone = NO2, capacity = 9000, cost = 26 };
report zone.demand;
"""
LOAD = xr.DataArray(
    [[3.9, 1.0], [3.8, 1.2]],
    coords={"period": [1, 2], "zone": ["NO2", "DK1"], "height": 10},
    dims=["period", "zone"],
    attrs={"units": "GW"},
)


def demand(given, name="zone.demand"):
    return mktdsl.loads(MARKET).solve(data={name: given}).to_pandas("zone_demand").to_dict("list")


def warnings_of(text, **data):
    with pytest.warns(mktdsl.MktWarning):
        return mktdsl.loads(MARKET + text, data=data).check()


def test_a_scalar_coordinate_fixes_its_index():
    assert demand(LOAD.sel(zone="DK1")) == {"NO2": [0, 0], "DK1": [1000, 1200]}
    assert demand(LOAD.sel(zone="DK1").isel(period=0, drop=True)) == {
        "NO2": [0, 0],
        "DK1": [1000, 1000],
    }
    assert demand(LOAD.sel(zone="DK1"), "zone.demand[NO2]") == {"NO2": [1000, 1200], "DK1": [0, 0]}
    with pytest.warns(mktdsl.MktWarning, match="rows-absent"):
        assert demand(LOAD.sel(period=2)) == {"NO2": [0, 3800], "DK1": [0, 1200]}


def test_a_selected_value_still_sets_a_plain_parameter():
    model = mktdsl.loads("param size : MW; report size;")
    assert model.solve(data={"size": LOAD.sel(zone="DK1", period=2)}).values["size"] == 1200


def test_a_datasets_own_unit_counts():
    assert demand(LOAD.to_dataset("zone")) == {"NO2": [3900, 3800], "DK1": [1000, 1200]}


def test_a_hint_about_a_frame_can_be_followed():
    frame = pd.DataFrame({"NO2": [1, 2], "SYS": [3, 4]}, pd.Index([1, 2], name="period"))
    with pytest.raises(mktdsl.ModelError) as caught:
        demand(frame)
    statement = 'read "zone.demand" into zone.demand'
    assert f"add `{statement};` to the model" in caught.value.diagnostics[0].hint
    model = mktdsl.loads(f"{MARKET}{statement} with {{ skip_unknown = zone }};")
    assert list(model.solve(data={"zone.demand": frame}).to_pandas("zone_demand")["NO2"]) == [1, 2]


LINE = "table line { name | from | to | capacity | %s\n new | NO2 | DK1 | 700 | 0.03\n };"


def test_a_column_of_a_template_that_is_not_in_use():
    [found] = warnings_of(LINE % "loss_factor")
    assert found.hint.startswith("it comes with `use proportional_losses;`")
    scenario = "scenario lossy { use proportional_losses(on = {new}); }"
    assert mktdsl.loads(MARKET + LINE % "loss_factor" + scenario).check("base") == []


def test_a_function_is_no_near_miss():
    assert mktdsl.loads(MARKET + LINE % "losses").check() == []


def test_columns_that_may_be_meant_for_an_attribute_or_the_labels():
    assert "`capacity_back`" in warnings_of(LINE % "capacity reverse")[0].message
    plants = pd.DataFrame({"zone": ["DK1"], "capacity": 100, "cost": 55, "min": 50, "name": "chp"})
    least, name = warnings_of("", generator=plants)
    assert '{ minimum = "min" }' in least.hint
    assert '{ generator = "name" }' in name.hint
    assert 'add `read "generator" into generator;`' in name.hint
