import datetime
import io
import re
import zipfile
from pathlib import Path

import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from procedures.settings import ProcedureError
from procedures.tables.stock_files import read_data
from procedures.tables.workbooks import read_sheet

ROWS = [["year", "catch"], [2001, 10], [2002, 20], [2003, 30]]
CALCULATED = ("<calcPr[^>]*>", '<calcPr calcId="191029"/>')
ZERO = (r"</f><v ?/>|</f><v></v>", "</f><v>0</v>")


def sheet_of(rows=ROWS):
    sheet = Workbook().active
    for row in rows:
        sheet.append(row)
    return sheet


def saved(sheet, *edits):
    """The workbook's bytes, after substitutions in its XML."""
    sheet.parent.save(first := io.BytesIO())
    with zipfile.ZipFile(first) as source, zipfile.ZipFile(second := io.BytesIO(), "w") as target:
        parts = {name: source.read(name).decode() for name in source.namelist()}
        for pattern, text in edits:
            assert any(re.search(pattern, part) for part in parts.values())
            parts = {name: re.sub(pattern, text, part) for name, part in parts.items()}
        for name, part in parts.items():
            target.writestr(name, part)
    return second.getvalue()


def read(sheet, *edits):
    rows = read_sheet(Path("data.xlsx"), saved(sheet, *edits), None, notes := [])
    return [row.cells for row in rows], " ".join(notes)


@pytest.mark.parametrize("flags", ['fullCalcOnLoad="1"', 'fullCalcOnLoad="true"', 'calcMode="manual" calcOnSave="0"'])
def test_a_writer_s_stand_in_zero_is_refused(flags):
    with pytest.raises(ProcedureError, match="cell B5: the formula has no saved result"):
        read(sheet_of([*ROWS, [2004, "=B2+B3"]]), ZERO, (CALCULATED[0], f'<calcPr calcId="124519" {flags}/>'))


def test_a_calculated_zero_and_a_writer_s_own_result_are_read():
    sheet = sheet_of([*ROWS, [2004, "=B2-10"]])
    rows, notes = read(sheet, ZERO, CALCULATED)
    assert (rows[-1], notes) == (["2004", "0"], "")
    rows, notes = read(sheet, (ZERO[0], "</f><v>7</v>"))
    assert rows[-1] == ["2004", "7"]
    assert "out of date" in notes


def test_hidden_cells_and_sheets_are_read_and_named():
    sheet = sheet_of()
    sheet.row_dimensions[3].hidden = sheet.row_dimensions[9].hidden = sheet.column_dimensions["B"].hidden = True
    sheet.parent.active = sheet.parent.create_sheet("cover")
    sheet.sheet_state = "hidden"
    rows, notes = read(sheet)
    assert len(rows) == 4
    assert re.search(r"which is hidden.*rows .*: 3\. .*columns .*: B\.", notes)


def test_merged_labels_and_years_span_their_rows_and_amounts_count_once():
    sheet = sheet_of([["year", "gear", "catch"], [2001, "trawl", 5], [None, None, 6], [2002, "net", 7], [2003, "net"]])
    for cells in ("A2:A3", "B2:B3", "C4:C5"):
        sheet.merge_cells(cells)
    rows, notes = read(sheet)
    assert rows[2:] == [["2001", "trawl", "6"], ["2002", "net", "7"], ["2003", "net", ""]]
    assert "C4:C5" in notes
    covered = ("</sheetData>", '</sheetData><mergeCells><mergeCell ref="B2:B3"/></mergeCells>')
    assert read(sheet_of(), covered)[0][2] == ["2002", ""]


def test_percentages_keep_their_meaning():
    sheet = sheet_of([["year", "discards", "cv (%)", "cv", "other"], [2001, 0.2, 0.07, 0.3, 15]])
    for cell, shown in zip(sheet[2][1:], ("0%", "0.0%", "0%", '0"%"'), strict=True):
        cell.number_format = shown
    rows, notes = read(sheet)
    assert rows == [["year", "discards (%)", "cv (%)", "cv", "other"], ["2001", "20", "7", "0.3", "15"]]
    assert notes.endswith('as 0.2, in "cv".')


def test_an_error_cell_is_refused(write):
    with pytest.raises(ProcedureError, match="#DIV/0!"):
        read_data(write(saved(sheet_of([*ROWS, [2004, "#DIV/0!"]])), "data.xlsx"))


def test_dates_follow_the_workbook_s_epoch():
    sheet = sheet_of([["date", "length"], [datetime.date(2020, 3, 1), 30]])
    sheet.parent.epoch = CALENDAR_MAC_1904
    assert read(sheet, ("<v>42429</v>", "<v>42430</v>"))[0][1][0].startswith("2020-03-02")


def test_no_row_is_lost_to_a_wrong_size_or_order():
    assert len(read(sheet_of(), ('<dimension ref="[^"]*"', '<dimension ref="A1:A2"'))[0]) == 4
    with pytest.raises(ProcedureError, match="row 3 is stored after row 7"):
        read(sheet_of(), ('<row r="2"', '<row r="7"'))
