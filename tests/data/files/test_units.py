"""A unit that a file states anywhere is converted or refused."""

import json

import pytest
from file_reading import GENERATOR, PERIOD, ZONE, label, number, refusal, workbook

PRICE = number("price", "EUR/MWh")
STORE = [number("capacity"), number("size", "MWh")]


def series(header="value", title="", more="", cells=""):
    return f"{title}\n\nperiod,{header}{more}\n1,5{cells}\n2,6{cells}\n"


@pytest.mark.parametrize(
    "text",
    [
        *map(series, ["SpotPriceDKK", "spotPriceDkk", "NOK price", "price_nok_da", "PriceNOKperMWh"]),
        *(
            series(title=f"Prices {words}")
            for words in ["in NOK", "(£)", "in ct/kWh", "in EUR per kWh", "in kr"]
        ),
        series(title="Prices in NOK / MWh and volumes in MWh"),
        series(more=",Currency", cells=",NOK"),
        series(more=",Valuta", cells=",ISK"),
        series(more=",cur", cells=",SEK"),
        series(more=",Currency,Unit", cells=",NOK,MWh"),
        series(more=",UoM", cells=",ct/kWh"),
        json.dumps({"currency": "NOK", "data": [{"period": 1, "value": 5}, {"period": 2, "value": 6}]}),
    ],
)
def test_other_money_is_refused_until_the_statement_settles_it(read, text):
    assert refusal(read.parameter, text, [PERIOD], PRICE).code == "file-unit"
    assert read.parameter(text, [PERIOD], PRICE, unit="EUR/MWh") == {"1": 5, "2": 6}


@pytest.mark.parametrize(
    "text",
    [
        *map(series, ["SpotPriceEUR", "EUR price", "PriceEURperMWh", "Neuron"]),
        *(
            series(title=title)
            for title in [
                "Prices in EUR",
                "Prices in EUR per MWh, converted from NOK",
                "Prices per MWh",
                "Sent by Ron",
                "Prices above 500 NOK",
                "Prices in EUR and volumes in GWh",
            ]
        ),
        series(more=",Currency", cells=",EUR"),
        series(more=",Currency,Unit", cells=",EUR,MWh"),
        json.dumps({"period": [1, 2], "price": [5, 6], "unit": "EUR / MWh"}),
    ],
)
def test_the_declared_money_is_read(read, text):
    assert read.parameter(text, [PERIOD], PRICE) == {"1": 5, "2": 6}


def test_currencies_may_be_keys_or_be_chosen(read):
    text = "currency,value\nNOK,11\nSEK,12"
    assert read.parameter(text, [label("money")], number("fee", "EUR")) == {"NOK": 11, "SEK": 12}
    text = "period,value,Currency\n1,5,EUR\n1,55,NOK"
    assert read.parameter(text, [PERIOD], PRICE, filter={"Currency": "EUR"}) == {"1": 5}
    text = series(more=",Currency", cells=",EUR")
    assert read.parameter(text, [ZONE, PERIOD], PRICE) == {"1": 5, "2": 6}


@pytest.mark.parametrize(("title", "unit"), [("Use in GWh", "GWh"), ("Use 2024 MWh", "MWh")])
def test_energy_in_a_title_is_not_power(read, title, unit):
    assert f'unit = "{unit}/period"' in refusal(read.parameter, series(title=title), [PERIOD]).hint


def test_a_title_may_speak_of_another_attribute(read):
    text = "Sizes in MWh\n\nname,capacity,size\na,1,4"
    assert read.members(text, STORE) == [("a", 1, 4)]
    assert refusal(read.members, text.replace("MWh", "GWh"), STORE).code == "file-unit"


@pytest.mark.parametrize("header", ["unit", "UoM", "Einheit", "unit of measure", "MeasureUnit", "in"])
def test_a_column_of_units_in_a_long_table(read, header):
    text = f"period,zone,value,{header}\n1,DK1,1.5,GW\n1,NO2,500,MW\n2,DK1,2 GW,GW"
    assert list(read.parameter(text, [ZONE, PERIOD]).values()) == [1500, 500, 2000]
    assert refusal(read.parameter, text.replace("MW", "MWh"), [ZONE, PERIOD]).code == "file-unit"


def test_a_header_and_a_column_of_units_must_agree(read):
    assert read.parameter("period,value [GW],unit\n1,5,GW\n2,6,", [PERIOD]) == {"1": 5000, "2": 6000}
    assert refusal(read.parameter, "period,value [GW],unit\n1,5,MW", [PERIOD]).code == "file-unit"


def test_the_units_of_another_column_do_not_count(read):
    text = "period,demand,price,price unit\n1,5,30,EUR/kWh"
    assert read.parameter(text, [PERIOD]) == {"1": 5}
    assert read.parameter(text, [PERIOD], PRICE) == {"1": 30_000}


@pytest.mark.parametrize(
    "text",
    [
        "name,capacity,unit,cost\na,1.2,GW,20\nb,500,MW,30",
        "name,capacity,cost,capacity unit\na,1.2,20,GW\nb,500,30,",
        "name,capacity,unit,cost,unit\na,1.2,GW,0.02,EUR/kWh\nb,500,MW,30,EUR/MWh",
        "name,capacity,cost,Currency,unit\na,1200,20,EUR,A\nb,500,30,EUR,d",
        "unit,capacity,cost\na,1200,20\nb,500,30",
    ],
)
def test_columns_of_units_in_a_table_of_members(read, text):
    assert read.members(text) == [("a", 1200, 20), ("b", 500, 30)]
    assert read.warnings == []


@pytest.mark.parametrize("cells", ["MWh,EUR", "MWp,EUR", "MW,NOK"])
def test_a_members_unit_that_does_not_fit_is_refused(read, cells):
    assert refusal(read.members, f"name,capacity,cost,unit,currency\na,1,2,{cells}").code == "file-unit"


def test_each_attribute_takes_the_units_that_measure_it(read):
    assert read.members("name,capacity,size,unit\na,1,4,GWh", STORE) == [("a", 1, 4000)]


def formatted(capacity="General", cost="General"):
    book = workbook(Data=[["name", "capacity", "cost"], ["a", 1.4, 20], ["b", 1.4, 30]])
    book["Data"]["B2"].number_format, book["Data"]["C2"].number_format = capacity, cost
    return book


@pytest.mark.parametrize(
    ("form", "capacity"),
    [
        ('0.0 "GW"', 1400),
        (r"0.0\ \k\W;[Red]-0.0", 0.0014),
        ('0.0,"GW"', 1.4),
        ('0 "units"', 1.4),
        ("0.0E+00", 1.4),
    ],
)
def test_a_number_format_gives_a_unit(read, form, capacity):
    assert read.members(formatted(form)) == [("a", capacity, 20), ("b", 1.4, 30)]


@pytest.mark.parametrize("form", ["#,##0 [$NOK]", '"$"0.00', "[$kr-414] 0", "0 [$ISK]", '0 "ct/kWh"'])
def test_a_format_of_other_money_is_refused(read, form):
    assert refusal(read.members, formatted(cost=form)).code == "file-unit"
    assert read.members(formatted(cost=form), unit={"cost": "EUR/MWh"})[0] == ("a", 1.4, 20)


@pytest.mark.parametrize(
    "form", ["0 [$EUR]", r'_-* #,##0.00\ "€"_-;\-* #,##0.00\ "€"_-', "[$€-407] 0", '0 "€/MWh"']
)
def test_a_format_of_the_declared_money_is_read(read, form):
    assert read.members(formatted(cost=form), GENERATOR, decimal=",")[0] == ("a", 1.4, 20)


def test_the_unit_beside_a_json_table_counts(read):
    text = json.dumps({"unit": "GW", "data": [{"period": 1, "value": 5}]})
    assert refusal(read.parameter, text, [PERIOD]).code == "file-unit"
    assert read.parameter(text, [PERIOD], unit="GW") == {"1": 5000}
    nested = json.dumps({"meta": {"unit": "GW"}, "data": [{"period": 1, "value": 5}]})
    assert refusal(read.parameter, nested, [PERIOD]).code == "file-unit"


def test_percent_in_a_title_is_not_a_share(read):
    text, share = series(title="Availability in %"), number("share", "1")
    assert refusal(read.parameter, text, [PERIOD], share).code == "file-unit"
    assert read.parameter(text, [PERIOD], share, unit="%") == {"1": 0.05, "2": 0.06}


@pytest.mark.parametrize(
    "text",
    [
        "Plants and their output in GWh\n\nname,capacity,output\na,1,7\nb,1,7\nc,1,7",
        "name,unit,capacity\na,GT1,1\nb,ST,1\nc,MW,1",
        "name,unit,capacity\na,West 1/2,1\nb,W,1\nc,E,1",
        "name,kind,capacity\na,Wind/solar,1\nb,W/E,1\nc,Wind/solar,1",
    ],
)
def test_words_that_are_not_the_unit_of_an_attribute(read, text):
    assert read.members(text) == [("a", 1), ("b", 1), ("c", 1)]
