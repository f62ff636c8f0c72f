import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from procedures.settings import ProcedureError
from procedures.tables import limits
from procedures.tables.options import ReadOptions
from procedures.tables.table import read_table

CLEAN = "year,catch,area\n2001,1200.5,Côte\n2002,,Côte\n2003,0,Côte\n"
SEMICOLONS = CLEAN.replace(",", ";")
ROWS = [["year", "catch"], [2001, 1.234], [2002, None], [2003, 0]]
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "unmarked UTF-16": CLEAN.encode("utf-16-le"),
    "Latin-1": CLEAN.encode("latin-1"),
    "separate accents": CLEAN.replace("ô", "o\u0302"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "  "),
    "decimal comma": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace("1200.5", "1.200,5"),
    "thousands spaces": SEMICOLONS.replace("1200.5", "1\xa0200,5"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "names": CLEAN.replace("year,catch", " YEAR , Catch (t)"),
    "title": "Cod, 2001 to 2003\nExported,2024\n\n" + CLEAN,
    "units": CLEAN.replace("area\n", "area\n,tonnes,\n"),
    "blank rows": CLEAN.replace("\n", "\n,,\n \n"),
    "total": CLEAN + "Total,1200.5,\nSource: logbooks\n",
    "R row names": "year,catch,area\n1,2001,1200.5,Côte\n2,2002,NA,Côte\n3,2003,0,Côte\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_read_alike(write, form):
    table = read_table(write(FORMS[form]))
    assert_array_equal(table.numbers("yr", "year"), [2001, 2002, 2003])
    assert_array_equal(table.numbers("catch"), [1200.5, nan, 0])
    assert table.texts("AREA") == ["Côte"] * 3
    assert not table.has("index")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\nyear,catch\n2001,1\n\n2002,ca. 5\n", r'data.csv, row 6, column "catch": "ca. 5" is not a number'),
        ("year,catch\n2001,-\n", '"-" is not a number'),
        ("year,catch\n2001,inf\n", '"inf" is not a number'),
        ("year,catch\n2001,1e999\n", "too large"),
        ("year,catch\n2001,1,5\n", "row 2 has more cells"),
        ("year;catch\n2001;1.200\n2002;900\n", 'row 2.*"1.200".*decimal=point or decimal=comma'),
        ('year,catch\n2001,"1,200"\n', "decimal=point or decimal=comma"),
        ("year;catch\n2001;1,5\n2002;2.5\n", "row 3.*one decimal mark"),
        ('year,catch,note\n2001,1,"poor\n2002,2,good\n', "row 2: a cell never ends"),
        ("year,catch,Catch\n2001,1,2\n", "columns 2 and 3"),
        ("year,tonnes\n2001,1\n", 'no column "catch".*"year", "tonnes"'),
        ("year,catch\n", "no rows of data"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (b"PK\x03\x04broken", "damaged"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_bad_files_name_the_place_and_the_cause(write, content, message):
    with pytest.raises(ProcedureError, match=message):
        read_table(write(content)).numbers("catch")


def test_options_settle_what_a_file_leaves_open(write):
    path = write("имя;catch\nтреска;1.200\n".encode("cp1251"))
    table = read_table(path, ReadOptions(encoding="cp1251", decimal="comma"))
    assert (table.texts("имя"), table.numbers("catch")[0]) == (["треска"], 1200)
    assert read_table(path, ReadOptions(decimal="point")).numbers("catch")[0] == 1.2
    assert "set encoding" in read_table(path).notes[0]
    assert read_table(write("a,b\nc,d\n1,2\n"), ReadOptions(header_row=2)).columns == ("c", "d")


def test_another_column_shows_the_decimal_mark(write):
    assert read_table(write("catch;index\n1.200;0,5\n")).numbers("catch")[0] == 1200
    assert read_table(write("catch;index\n1.200;0.5\n")).numbers("catch")[0] == 1.2


def test_years_in_a_row_of_settings_do_not_make_it_the_header(write):
    table = read_table(write("Stock,StartYear,EndYear,btype,,\ncod,1970,2014,None,,\n"))
    assert (table.row_numbers, table.texts("btype"), table.numbers("start_year")[0]) == ([2], ["None"], 1970)


def test_workbook_is_read_from_its_only_sheet_of_numbers(workbook):
    table = read_table(workbook(notes=[["Read me"]], cod=[[], *ROWS]), ReadOptions(decimal="comma"))
    assert_array_equal(table.numbers("catch"), [1.234, nan, 0])
    assert table.row_numbers == [3, 4, 5]


def test_several_sheets_need_a_choice(workbook):
    path = workbook(cod=ROWS, hake=[*ROWS[:1], [1990, 7], [1991, 8]])
    with pytest.raises(ProcedureError, match=r'"cod", "hake". Set sheet'):
        read_table(path)
    for sheet in ("Hake", 2):
        assert_array_equal(read_table(path, ReadOptions(sheet=sheet)).numbers("catch"), [7, 8])


def test_a_formula_with_no_result_is_not_a_missing_value(workbook):
    with pytest.raises(ProcedureError, match="cell B5: the formula"):
        read_table(workbook(cod=[*ROWS, [2004, "=B2*2"]]))


@pytest.mark.parametrize("limit", ["FILE_BYTES", "UNPACKED_BYTES", "CELLS"])
def test_size_limits(workbook, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(ProcedureError, match="the limit of"):
        read_table(workbook(cod=ROWS))
