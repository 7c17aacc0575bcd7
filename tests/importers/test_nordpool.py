"""Nord Pool's system curves: the real day's prices, and made-up reports for the odd cases."""

from pathlib import Path

import pytest
import xlsxwriter
from clearing import clear
from support import command, shared, snapshot


def hour(time, currency="EUR", net_flows=-30, sell=(0, 0, 100, 1000)):
    """500 MW are wanted at up to 3000. With the blocks and the export, 510 MW are sold, at a price of 51."""
    about = {
        "Reference time": time,
        "Currency for the values": currency,
        "Volume for accepted blocks buy": 20,
        "Volume for accepted blocks sell": 40,
        "Volume for net flows": net_flows,
    }
    rows = [(f"Bid curve chart data ({label})", value) for label, value in about.items()]
    for side, numbers in (("Buy curve", (-500, 500, 3000, 500)), ("Sell curve", sell)):
        rows += [(side, ""), *zip(["Price value", "Volume value"] * 9, numbers, strict=False)]
    return rows


def report(path, *hours):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for at, rows in enumerate(hours):
            for row, cells in enumerate(rows):
                sheet.write_row(row, 2 * at, cells)
    return path


def cleared(folder, *reports):
    run = command("import", "nordpool-curves", *reports, "--out", folder / "out")
    assert run.code == 0, run.err
    found = clear(folder / "out" / "model.mkt", only=["price"])
    assert not found["warnings"]
    return found


def prices(found):
    return pytest.approx({period: price for (_, period), price in found["price"].items()})


def test_the_real_day_gives_all_24_system_prices(tmp_path):
    found = cleared(tmp_path, shared("data/nordpool/mcp_data_report_14-02-2017-00_00_00.xlsx"))
    lines = (
        shared("data/nordpool/elspot-prices_2017_hourly_eur.csv").read_text(encoding="latin-1").splitlines()
    )
    published = [
        float(line.split(";")[2].replace(",", ".")) for line in lines if line.startswith("14.02.2017")
    ]
    assert len(published) == 24
    assert list(found["price"].values()) == pytest.approx(published, abs=0.01)


def test_an_xls_file(tmp_path):
    """It holds `hour("14.02.2017 00:00:00 +")`."""
    assert prices(cleared(tmp_path, Path(__file__).parent / "nordpool_hour.xls")) == {
        "2017-02-13T23:00:00Z": 51
    }


def test_several_days_with_both_clock_changes_and_another_currency(tmp_path):
    autumn = [hour("29.10.2017 02:00:00", "NOK", flows) for flows in ("-1 30,0", 70)]
    spring = [
        hour("26.03.2017 01:00:00", "NOK"),
        hour("26.03.2017 02:00:00")[:1],
        hour("26.03.2017 03:00:00", "NOK"),
    ]
    found = cleared(tmp_path, report(tmp_path / "a.xlsx", *autumn), report(tmp_path / "b.xlsx", *spring))
    assert prices(found) == {
        "2017-03-26T00:00:00Z": 51,
        "2017-03-26T01:00:00Z": 51,
        "2017-10-29T00:00:00Z": 61,
        "2017-10-29T01:00:00Z": 41,
    }
    assert found["summary"].units["price"] == "NOK/MWh"
    assert found["cost"] == pytest.approx((2 * 510 * 51 + 610 * 61 + 410 * 41) / 2)


NOON = "14.02.2017 12:00:00"


@pytest.mark.parametrize(
    ("code", "hours"),
    [
        ("nordpool-no-curves", [[("prices", 1)]]),
        ("nordpool-cell", [hour(NOON, sell=(0, 0, 100, "n/a"))]),
        ("nordpool-mismatch", [hour(NOON), hour(NOON)]),
    ],
)
def test_messages(code, hours, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = command("import", "nordpool-curves", report(Path("day.xlsx"), *hours), "--out", "out")
    assert run.code == 1 and f"[{code}]" in run.err and not Path("out").exists()
    snapshot(code, run.err)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (hour("noon"), "not a local time"),
        (hour("26.03.2017 02:00:00"), "does not exist"),
        (hour(NOON, sell=()), "no sell curve"),
        (hour(NOON, sell=(0, 0, 100)), "no volume after it"),
        (hour(NOON, sell=(0, 50, 100, 40)), "turns back"),
        (hour(NOON, net_flows=""), "a number is expected"),
        ([row for row in hour(NOON) if "net flows" not in row[0]], "no row for `net flows`"),
    ],
)
def test_bad_cells_are_named(rows, words, tmp_path):
    run = command("import", "nordpool-curves", report(tmp_path / "day.xlsx", rows), "--out", tmp_path / "out")
    assert run.code == 1 and words in run.err and "day.xlsx[Sheet1!B" in run.err
