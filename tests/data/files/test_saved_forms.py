"""One table, saved in many ways, gives one result."""

import codecs
import gzip
import io
import json
import unicodedata
import zipfile
from pathlib import Path

import pytest
from file_reading import ZONE, Inline, label, number, refusal, workbook

from mktdsl.data.files import delimited
from mktdsl.data.files.contract import Field
from mktdsl.data.files.labels import fold

CLEAN = "generator,zone,capacity,cost\nÅsen,NO2,1400,26.5\ncoal,DK1,300,-3.25\n"
EXPECTED = [("Åsen", "NO2", 1400, 26.5), ("coal", "DK1", 300, -3.25)]
HEADER, FIRST, SECOND = CLEAN.splitlines()
ROWS = [HEADER.split(","), *map(list, EXPECTED)]
RECORDS = [dict(zip(ROWS[0], row, strict=True)) for row in EXPECTED]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def zipped(**files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


FORMS = {
    "clean": CLEAN,
    "mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(table=CLEAN),
    "semicolons": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "bars": CLEAN.replace(",", " | "),
    "markdown": "```\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in (HEADER, "---,---,--:,---", FIRST, SECOND))
    + "```\n",
    "quoted decimal commas": CLEAN.replace("26.5", '"26,5"').replace("-3.25", '"-3,25"'),
    "thousands commas": CLEAN.replace("1400", '"1,400"'),
    "thousands points": SEMICOLONS.replace("1400", "1.400"),
    "thousands spaces": SEMICOLONS.replace("1400", "1\u202f400,0"),
    "apostrophes": CLEAN.replace("1400", "1'400"),
    "minus sign": CLEAN.replace("-", "−"),
    "brackets": CLEAN.replace("-3.25", "(3.25)"),
    "trailing minus": CLEAN.replace("-3.25", "3.25-"),
    "fraction": CLEAN.replace("-3.25", "-13/4"),
    "units in cells": CLEAN.replace("1400", "1.4 GW").replace("26.5", "26.5 €/MWh"),
    "unit in header": "generator,zone,Capacity [GW],Cost (€/kWh)\nÅsen,NO2,1.4,0.0265\ncoal,DK1,.3,-3.25e-3",
    "unit as suffix": CLEAN.replace("capacity", "capacity_gw").replace("1400", "1.4").replace("300", "0.3"),
    "currency format": CLEAN.replace("26.5", "€26.50").replace("-3.25", "-3.25 €"),
    "row of units": f"{HEADER}\n,,GW,EUR/MWh\nÅsen,NO2,1.4,26.5\ncoal,DK1,0.3,-3.25\n",
    "title": "Plants, as of 2024\n\n" + CLEAN,
    "padded title": "Plants,,,\n,,,\n" + CLEAN,
    "details": "Exported,2024-05-01\nBy,planning\n" + CLEAN,
    "wide title": "Plants,2024,v2,draft\n\n" + CLEAN,
    "groups": "Unit,,Data,\n" + CLEAN,
    "comments": f'# made by "hand, twice\n{HEADER}\n{FIRST}\n# old,DK1,1,1\n{SECOND}\n',
    "empty rows": f"{HEADER}\n\n{FIRST}\n , ,,\n{SECOND}\n,,,\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in data": f"{HEADER}\n{FIRST},\n{SECOND},\n",
    "header twice": f"{HEADER}\n{FIRST}\n{HEADER}\n{SECOND}\n",
    "spaces and case": CLEAN.replace(HEADER, "Generator\xa0, ZONE,Capacity ,cost").replace(
        ",DK1", ", DK1\xa0"
    ),
    "all quoted": "".join(", ".join(f'"{cell}"' for cell in row) + " \n" for row in ROWS),
    "reversed": "".join(",".join(map(str, row[::-1])) + "\n" for row in ROWS),
    "pandas counter": f",{HEADER}\n0,{FIRST}\n1,{SECOND}\n",
    "nameless labels": CLEAN.replace("generator", ""),
    "note with a line break": f'{HEADER},note\n{FIRST},"two\nlines"\n{SECOND},5" pipe\n',
    "inline": Inline(
        ' generator|zone | capacity | cost # what\n\n"Åsen"|NO2|1.4 GW|26.5\ncoal|DK1|300|-3.25'
    ),
    "json": json.dumps(RECORDS),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json wrapped": json.dumps({"total": 2, "records": RECORDS}),
    "json columns": json.dumps({key: [record[key] for record in RECORDS] for key in ROWS[0]}),
    "json split": json.dumps({"columns": ROWS[0], "index": [0, 1], "data": ROWS[1:]}),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_reads_as_the_clean_file(read, form):
    assert read.members(FORMS[form]) == EXPECTED
    assert read.warnings == []


@pytest.mark.parametrize("form", [name for name, content in FORMS.items() if type(content) is str])
def test_the_reader_of_large_files_agrees(read, form, monkeypatch):
    monkeypatch.setattr(delimited, "LARGE", 0)
    assert read.members(FORMS[form]) == EXPECTED


@pytest.mark.parametrize("tail", ["Total,,1700,\n", "\nSource: the grid operator\n"])
def test_totals_and_notes_are_passed_over_with_a_warning(read, tail):
    assert read.members(CLEAN + tail) == EXPECTED
    assert read.warnings == ["rows-passed-over"]


def test_a_member_called_total_stays(read):
    assert read.members(CLEAN + "Total,DK1,55,1\n")[-1] == ("Total", "DK1", 55, 1)


def test_missing_marks_are_missing_but_names_stay(read):
    text = "generator,zone,capacity\n007,NA,N/A\nNO,NO,n/e\nnull,-,-\nx,,NaN\n"
    expected = [("007", "NA", None), ("NO", "NO", None), ("null", None, None), ("x", None, None)]
    assert read.members(text) == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1.234", "0.125"], [1.234, 0.125]),
        (["1,234", "1234,567"], [1.234, 1234.567]),
        (["inf", "-Inf"], [float("inf"), float("-inf")]),
        (["1,234", "12"], "ambiguous-number"),
        (["1.234", "12"], "ambiguous-number"),
        (["1,5", "2.5"], "mixed-decimal-marks"),
        *[([bad, "1"], "cell-not-number") for bad in ("1_0", "12,-", "1 1/2", "1e999", "10²", "--3", "1/0")],
        *[([bad, "1"], "cell-not-number") for bad in ("1.2.3", "12:30", "5k", "about 5", "#DIV/0!", "3-4")],
        (["5 MWh", "1"], "file-unit"),
    ],
)
def test_numbers_are_settled_from_the_column_or_refused(read, cells, expected):
    text = f"generator;capacity\na;{cells[0]}\nb;{cells[1]}\n"
    if isinstance(expected, str):
        assert refusal(read.members, text).code == expected
    else:
        assert [row[1] for row in read.members(text)] == expected


def test_decimal_settles_what_the_file_does_not(read):
    text = "generator;capacity\na;1.234\n"
    assert read.members(text, decimal=",") == [("a", 1234)]
    assert read.members(text, decimal=".") == [("a", 1.234)]
    assert refusal(read.members, "generator;capacity\na;1.5\n", decimal=",").code == "cell-not-number"


def test_units_convert_to_the_declared_one(read):
    fields = [number("share", "%"), number("plain", None), Field("on", "truth")]
    rows = read.members(Inline("g | share | plain | on\na | 2.5 % | 2.5 % | Yes\nb | 3 | 1 GW | 0"), fields)
    assert rows == [("a", 2.5, 0.025, 1), ("b", 3, 1000, 0)]
    assert read.members("g,capacity,cost\na,2,3\n", unit={"capacity": "GW"}) == [("a", 2000, 3)]


@pytest.mark.parametrize("header", ["capacity [MWh]", "capacity (thousand MW)", "capacity [furlong]"])
def test_a_header_unit_that_does_not_fit_is_refused(read, header):
    assert refusal(read.members, f"generator,{header}\na,1\n").code == "file-unit"
    assert read.members(f"generator,{header}\na,1\n", unit="GW") == [("a", 1000)]


def test_every_bad_column_is_reported_at_its_cell(read):
    with pytest.raises(Exception, match="capacity") as caught:
        read.members('t\n\ngenerator,note,capacity,cost\na,"x\ny",1,2\nb,"p,q",big,?\nc,,1,1\n')
    assert [str(found.span) for found in caught.value.diagnostics] == ["data.csv:6:9", "data.csv:6:13"]


def test_a_bad_cell_is_never_taken_for_a_header(read):
    for text in ("g,capacity\na,lots\nb,2\nc,3\n", "g,capacity\na,1\n\nb,lots\nc,3\nd,4\n"):
        assert refusal(read.members, text).code == "cell-not-number"


def test_other_code_pages_need_naming(read):
    for name, page in (("Москва", "cp1251"), ("Bełchatów", "cp1250")):
        content = f"generator,capacity\n{name},1\n".encode(page)
        assert refusal(read.members, content).code == "file-encoding"
        assert read.members(content, encoding=page) == [(name, 1)]


def test_rows_are_numbered_when_the_first_column_is_an_attribute(read):
    assert read.members("zone,capacity\nDK1,5\nDK1,6\n") == [(1, "DK1", 5), (2, "DK1", 6)]


def test_renames_filters_labels_and_skips(read):
    text = "Kind,UID,Area,Rating (GW)\nhydro,a,Kr.sand,1\nhydro,b,Oslo,2\ngas,c,DK1,x\nHydro,d,DK1,3\n"
    options = {"filter": {"kind": "hydro"}, "labels": {"Kr.sand": "NO2"}}
    options["renames"] = {"generator": "UID", "zone": "Area", "capacity": "Rating"}
    expected = [("a", "NO2", 1000), ("d", "DK1", 3000)]
    assert read.members(text, skip_unknown="zone", **options) == expected
    assert read.members(text, skip=["b"], **options) == expected


def test_a_list_of_labels_and_a_file_without_a_header(read):
    assert read.members("zone\nDK1\nNO2\n", [], own=ZONE) == [("DK1",), ("NO2",)]
    assert refusal(read.members, "DK1\nNO2\n", [], own=ZONE).code == "header-missing"
    assert refusal(read.members, "a,5\nb,6\n").code == "header-missing"
    assert read.members("a,5\nb,6\n", header_row=0, renames={"capacity": 2}) == [("a", 5), ("b", 6)]


def test_whole_numbers_with_a_point_are_labels_without_one(read):
    assert read.members("g,bus\na,101.0\nb,\n", [label("bus", "101")]) == [("a", "101"), ("b", None)]


def test_labels_that_look_like_a_unit_or_a_comment_stay(read):
    assert read.members("g,cost\nEUR,\n# 1,5\n#2,6") == [("EUR", None), ("# 1", 5), ("#2", 6)]


def test_cells_divided_by_spaces(read):
    text = "generator zone capacity\n a  DK1  5\nb DK1 6"
    assert read.members(text, separator="space") == [("a", "DK1", 5), ("b", "DK1", 6)]
    read.members(text)
    assert read.warnings == ["no-attribute-columns"]


def test_fold():
    assert fold("de-lu\xa0") == fold("DE–LU") != fold("DE_LU")


def test_workbooks(read):
    offset = [[], [None, "Plants"], *([None, *row] for row in ROWS)]
    assert read.members(workbook(Notes=[["These are the plants."]], Data=offset, Empty=[])) == EXPECTED
    two = workbook(Old=[ROWS[0], ROWS[1]], New=ROWS)
    assert refusal(read.members, two).code == "sheet-needed"
    assert read.members(two, sheet="new") == read.members(two, sheet=2) == EXPECTED


def test_what_a_sheet_shows_is_what_is_read(read):
    book = workbook(Data=[["g", "zone", "share"], [101, "DK1", 0.01234], [102, None, 3]])
    book["Data"]["C2"].number_format = "0.0%"
    book["Data"].merge_cells("B2:B3")
    assert read.members(book, [ZONE, number("share", "%")]) == [("101", "DK1", 1.234), ("102", "DK1", 3)]


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1"])
def test_a_failed_or_uncalculated_formula_is_not_a_blank(read, cell):
    found = refusal(read.members, workbook(Data=[["g", "capacity"], ["a", 1], ["b", cell]]))
    assert (found.code, found.span.source.name) == ("cell-not-number", "data.xlsx[Data!B3]")


def test_an_old_workbook(read):
    """The file holds the rows a, 1400, 2.5% and b, 300.5, #DIV/0!."""
    path, share = Path(__file__).with_name("old_workbook.xls"), number("share", "%")
    assert read.members(path) == [("a", 1400), ("b", 300.5)]
    assert read.members(path, [share], skip=["b"]) == [("a", 2.5)]
    assert "#DIV/0!" in refusal(read.members, path, [share]).message


def test_a_file_is_parsed_once_until_it_changes(read, tmp_path):
    path = tmp_path / "kept.csv"
    path.write_text(CLEAN, encoding="utf-8")
    assert read.table(path, read.request()) is read.table(path, read.request(timezone="UTC"))
    assert read.members(path) == read.members(path) == EXPECTED
    path.write_text(CLEAN.replace("300", "3000"), encoding="utf-8")
    assert read.members(path)[1][2] == 3000


@pytest.mark.parametrize(
    "rows",
    [
        {"data": [{"a": 1, "b": 2}, {"a": 3, "b": 4}]},
        {"columns": ["a", "b"], "data": [[1, 2], [3, 4]]},
        {"a": [1, 3], "b": [2, 4]},
    ],
)
def test_the_single_values_beside_a_json_table_are_its_titles(read, rows):
    table = read.table(json.dumps({"timezone": "CET", "total": 2, "next": None} | rows), read.request())
    assert [text for text, _ in table.titles] == ["timezone: CET", "total: 2"]
    assert (table.headers, len(table)) == (["a", "b"], 2)
