from file_reading import workbook
from support import command, shared


def inspect(tmp_path, content, *flags):
    path = tmp_path / "prices.csv"
    path.write_bytes(content.encode("cp1252"))
    return command("inspect", path, *flags)


def test_a_time_series(tmp_path):
    text = "Prices\n\nDate;Hours;Tromsø [EUR/MWh]\n13.01.2017;00 - 01;25,7\n13.01.2017;01 - 02;24\n"
    run = inspect(tmp_path, text, "--timezone", "Europe/Oslo")
    assert run.code == 0
    for fact in (
        "encoding   Windows-1252",
        "separator  semicolon",
        "header     row 3",
        "2 of 1 h, from 2017-01-12T23:00:00Z to 2017-01-13T00:00:00Z",
        "numbers in EUR/MWh from 24 to 25.7, decimal comma",
        'into PARAMETER { value = "Tromsø [EUR/MWh]" } with { timezone = "Europe/Oslo" };',
    ):
        assert fact in run.out


def test_holes_are_not_offered_as_zeros(tmp_path):
    run = inspect(tmp_path, "period,value\n1,5\n2,N/A\n3,7\n")
    assert run.out.endswith("with { missing = interpolate };\n")


def test_a_table_of_members(tmp_path):
    run = inspect(tmp_path, "line,from,capacity\nA-B,A,5\nB-C,B,N/A\n")
    assert "numbers from 5 to 5; 1 missing" in run.out
    assert run.out.endswith('prices.csv" into line;\n')


def test_what_is_left_open_is_shown_with_its_option(tmp_path):
    run = inspect(tmp_path, "date;load\n01/02/2024;5\n")
    assert (run.code, "ambiguous-date" in run.err, 'date_format = "..."' in run.out) == (1, True, True)
    assert inspect(tmp_path, "date;load\n01/02/2024;5\n", "--date-format", "DD/MM/YYYY").code == 0
    assert inspect(tmp_path, "a\n1\n", "--decimal", "x").code == 2


def test_every_sheet_is_described(tmp_path):
    workbook(AC=[["line"], ["a"]], HVDC=[["line"], ["b"]]).save(tmp_path / "grid.xlsx")
    run = command("inspect", tmp_path / "grid.xlsx")
    assert run.code == 0
    assert all(f'into line with {{ sheet = "{sheet}" }};' in run.out for sheet in ("AC", "HVDC"))


def test_a_report_is_not_offered_as_a_table():
    run = command("inspect", shared("data/nordpool/mcp_data_report_14-02-2017-00_00_00.xlsx"))
    assert (run.code, "not one table" in run.out, 'read "' in run.out) == (0, True, False)
