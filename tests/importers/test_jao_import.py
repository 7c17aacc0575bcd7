"""`mktdsl import jao`: the published outcomes on the imported domains, other layouts, and refusals."""

import csv
import json

import pytest
from clearing import clear
from support import command, shared, snapshot

from mktdsl.importers.writing import distinct

# Belgium, France, the Netherlands, Austria, Poland, Czechia, Slovenia and Hungary in SMARD's file.
SMARD_COLUMNS = {"DE": 2, "BE": 4, "FR": 7, "NL": 8, "AT": 10, "PL": 11, "CZ": 14, "SI": 17, "HU": 18}
MARKET = """import "out/model.mkt";
zone BE { demand = 500 };
generator cheap { zone = NL, capacity = 900, cost = 10 };
generator dear { zone = BE, capacity = 900, cost = 50 };
"""


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def imported(*arguments):
    run = command("import", "jao", *arguments, "--out", "out")
    assert run.code == 0, run.err
    return run


def by_zone(report):
    return {zone: value for (zone, _), value in report.items()}


def published_positions():
    zones = json.loads(shared("data/jao/core_2024_net_positions.json").read_text())["zones"]
    return {zone["key"].removeprefix("hub_"): zone["values"][0] for zone in zones}


def test_the_published_core_positions_lie_inside_the_domain(tmp_path):
    imported(shared("data/jao/core_2024_domain.json"))
    found = clear(f"""import "out/model.mkt";
        param published[zone] : MW default 0; published = {published_positions()};
        report room[c in cnec] : MW = c.ram[first(period)] - sum(z in zone) c.ptdf[z, first(period)] * published[z];""")
    assert len(found["room"]) == 109
    # Positions are published to 0.1 MW, so the file's own rows are missed by up to 0.0112 MW.
    rows, positions = (
        json.loads(shared("data/jao/core_2024_domain.json").read_text())["constraints"],
        published_positions(),
    )
    for row, room in zip(rows, found["room"].values(), strict=True):
        own = row["ram"] - sum(row["ptdfs"][f"ptdf_{zone}"] * value for zone, value in positions.items())
        assert round(room, 2) >= -0.01
        assert room == pytest.approx(own, abs=1e-9) or row["cneName"].startswith("Equality")


def test_bids_that_meet_at_the_published_point_give_the_published_spreads(tmp_path):
    imported(shared("data/jao/core_2024_domain.json"))
    row = shared("data/jao/core_2024_prices_smard.csv").read_text(encoding="utf-8").splitlines()[1].split(";")
    prices = {zone: float(row[at].replace(",", ".")) for zone, at in SMARD_COLUMNS.items()}
    # The other zones' prices are not in the data, so their positions are fixed. The cable is left to the market.
    text = 'import "out/model.mkt";'
    for zone, position in published_positions().items():
        if zone in prices:
            ends = f"price = {prices[zone] - 50}, price_end = {prices[zone] + 50}"
            text += f"zone {zone} {{ demand = {500 - position} }};"
            text += f"bid {zone} {{ zone = {zone}, side = sell, quantity = 1000, {ends} }};"
        elif zone not in ("ALBE", "ALDE"):
            text += f"zone {zone} {{ demand = {-position} }};"
    found = clear(text)
    cleared = by_zone(found["price"])
    spreads = {zone: cleared[zone] - cleared["DE"] for zone in prices}
    # The reference spreads follow from the three published shadow prices. Prices are published in whole cents.
    reference = {
        "DE": 0,
        "BE": 0.54,
        "FR": 1.51,
        "NL": 0,
        "AT": 7.58,
        "PL": 33.15,
        "CZ": 11.16,
        "SI": 12.01,
        "HU": 17.54,
    }
    assert spreads == pytest.approx(reference, abs=0.01)
    assert all(
        abs(round(100 * (spreads[zone] - price + prices["DE"]))) <= 1 for zone, price in prices.items()
    )
    assert by_zone(found["ac_position"]) == pytest.approx(published_positions() | {"CH": 0}, abs=0.3)
    binding = sorted(value for value in found["shadow_price"].values() if value > 1e-3)
    assert binding == pytest.approx([0.388, 2.447, 131.79], abs=0.1)


def test_the_nordic_rows_give_their_price_identity():
    run = imported(shared("data/jao/nordic_2026_binding.json"))
    assert (
        "zones 12, virtual hubs 19, rows 14, periods 2" in run.out and "only a part of the domain" in run.err
    )
    found = clear("""import "out/model.mkt";
        report congestion[z in zone, t in period where z.region == nordic and t == first(period)] : EUR/MWh =
          sum(c in cnec where c.period == t) c.published_shadow_price * c.ptdf[z, t];
        report hours : h = duration(first(period));""")
    with open(shared("data/jao/nordic_2026_prices.csv"), newline="") as file:
        prices = {row["zone"]: float(row["price_eur_mwh"]) for row in csv.DictReader(file)}
    congestion = by_zone(found["congestion"])
    assert prices.keys() - congestion.keys() == {"DK1"}
    assert [price + congestion[zone] for zone, price in prices.items() if zone != "DK1"] == pytest.approx(
        [96.545] * 11, abs=0.01
    )
    assert (found["hours"], len(found["flow"])) == (0.25, 10)


def test_the_core_csv_keeps_every_row_and_number(tmp_path):
    source = shared("data/jao/core_2022_domain.csv")
    imported(source)
    found = clear("""import "out/model.mkt";
        report margin[c in cnec] : MW = c.ram[first(period)];
        report polish[c in cnec] = c.ptdf[PL, first(period)];""")
    with open(source, newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert list(found["margin"].values()) == [float(row["ram"]) for row in rows]
    assert list(found["polish"].values()) == [float(row["PL"]) for row in rows]


def test_the_service_json_with_repeated_names_empty_cells_and_a_gap(tmp_path):
    def row(hour, ram, presolved=True):
        names = {
            "cneName": 'Doel, "A"',
            "direction": "DIRECT",
            "contingencies": [{"branchName": "Zandvliet"}],
        }
        factors = {"ptdf_NL": 0.5, "ptdf_BE": 0, "ptdf_CH": None}
        return {
            "dateTimeUtc": f"2025-01-01T0{hour}:00:00Z",
            **names,
            "presolved": presolved,
            "ram": ram,
            **factors,
        }

    rows = [row(0, 100), row(0, 90), row(0, 999, False), row(1, 50), row(1, None), row(5, 20)]
    (tmp_path / "a.json").write_text(json.dumps({"totalRowsWithFilter": 9, "data": rows[:3]}))
    (tmp_path / "b.json").write_text(json.dumps(rows[3:]))
    notes = imported("a.json", "b.json", "--presolved").err
    assert all(
        words in notes for words in ("3 of the 9 rows", "with no RAM", "redundant", "empty PTDF cells")
    )
    found = clear(MARKET)
    assert found["cost"] == pytest.approx(3 * 500 * 50 - 40 * (180 + 100 + 40))
    name = 'Doel, "A" DIRECT after Zandvliet at 2025-01-01T00:00:00Z (2)'
    assert found["shadow_price"][name, "2025-01-01T00:00:00Z"] == pytest.approx(80)
    assert command("fmt", "--check", "out/model.mkt").code == 0


@pytest.mark.parametrize(
    ("text", "flags", "period"),
    [
        (
            "DateTimeUtc;CneName;Ram;Ptdf_BE;Ptdf_NL\n13/01/2025 23:00:00;x;100;0;0,5\n",
            (),
            "2025-01-13T23:00:00Z",
        ),
        (
            "mtu,cne_name,ram,ptdf_BE,ptdf_NL\n2025-01-14 00:00:00+01:00,x,100,0,0.5\n",
            (),
            "2025-01-13T23:00:00Z",
        ),
        (
            "ID,timestep,cb,ram,BE,NL\n7,2025/01/14 00:00,x,100,0,0.5\n",
            ("--timezone", "CET"),
            "2025-01-13T23:00:00Z",
        ),
        ("MTU (CET/CEST),ram,BE,NL\n2025-07-01 00:00,100,0,0.5\n", (), "2025-06-30T22:00:00Z"),
        (
            "dateTimeUtc,ram,BE,NL\n2025-07-01 00:00,100,0,0.5\n",
            ("--timezone", "CET"),
            "2025-07-01T00:00:00Z",
        ),
        ("name,RAM,BE,NL\nx,100,0,0.5\n", (), "1"),
    ],
)
def test_other_layouts(text, flags, period, tmp_path):
    (tmp_path / "domain.csv").write_text(text)
    imported("domain.csv", *flags)
    assert clear(MARKET)["net_position"] == pytest.approx({("BE", period): -200, ("NL", period): 200})


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("import-jao-layout", "zone,price\nBE,3\n"),
        ("import-jao-value", "name,ram,ptdf_BE\nx,100,inf\n"),
        ("import-jao-empty", "name,ram,ptdf_BE\nx,,0.5\n"),
    ],
)
def test_refusals(code, text, tmp_path):
    (tmp_path / "domain.csv").write_text(text)
    run = command("import", "jao", "domain.csv", "--out", "out")
    assert (run.code, f"[{code}]" in run.err, (tmp_path / "out").exists()) == (1, True, False)
    snapshot(code, run.err)


@pytest.mark.parametrize(
    ("text", "flag", "value", "written"),
    [
        ("dateTimeUtc,ram,BE\n01/10/2025 00:00,100,0.5\n", "--date-format", "DD/MM/YYYY", "2025-10-01T00:00"),
        ("time (local),ram,BE\n2025-10-01 00:00,100,0.5\n", "--timezone", "Europe/Oslo", "2025-09-30T22:00"),
        ("name;ram;BE\nx;1,234;1\n", "--decimal", ",", "1.234"),
    ],
)
def test_a_hint_names_a_flag_that_settles_it(text, flag, value, written, tmp_path):
    (tmp_path / "domain.csv").write_text(text)
    run = command("import", "jao", "domain.csv", "--out", "out")
    assert (run.code, f"`{flag} " in run.err, "with {" in run.err) == (1, True, False)
    imported("domain.csv", flag, value)
    assert written in (tmp_path / "out" / "cnecs.csv").read_text()


def test_repeated_names_become_labels_that_no_reader_confuses():
    assert distinct(["a", "A ", "a (2)", "", "a"]) == ["a", "A (3)", "a (2)", "unnamed", "a (4)"]
