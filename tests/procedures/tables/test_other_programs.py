"""Data files of openMSE, FLR, Lowestoft and SAM, against those programs' own readings."""

import numpy as np
import pandas as pd
import pytest

from procedures.settings import ProcedureError
from procedures.tables.stock_files import read_data
from tests.support import command, reference


def given(name):
    return reference(f"assessed/{name}")


def test_cobia_is_read_as_msetool_reads_it():
    reading = read_data(given("openmse/Cobia.csv"))
    data = reading.data
    assert (data.catches.years[0], data.catches.years[-1], np.isfinite(data.index).sum()) == (1950, 2011, 31)
    assert (data.ages.labels[-1], *data.lengths.midpoints[[0, -1]], len(data.lengths.midpoints)) == (16, 185, 1475, 44)
    found = [np.nansum(each.values) for each in (data.catches, data.ages, data.lengths)]
    assert [*found, data.life_history.m[0]] == pytest.approx([28652.46, 2602.014, 1397.999, 0.26], rel=1e-6)
    assert any("Rows not used" in note for note in reading.notes)


@pytest.mark.parametrize("words", [("data",), ("advise", "2-over-3"), ("assess", "lbspr")], ids=" ".join)
def test_commands_take_an_openmse_file(words, tmp_path):
    assert command(*words, given("openmse/Cobia.csv"), "--out", tmp_path) == 0
    assert list(tmp_path.glob("*.csv"))


@pytest.mark.parametrize(
    ("name", "words"), [("Example_Chile_Hake.xlsx", "operating model"), ("Data_template.csv", "no")]
)
def test_openmse_files_without_data_are_refused(name, words):
    with pytest.raises(ProcedureError, match=words):
        read_data(given(f"openmse/{name}"))


@pytest.mark.parametrize("name", ["lowestoft/ple7e/PLE7EIND_C.DAT", "flstock/ple.27.7e_inputs.rds"])
def test_an_assessments_inputs_are_data(name):
    data, cells = read_data(given(name)).data, pd.read_csv(given("lowestoft/expected_ple7e.csv"))
    first = cells.query("year == 1980")["catch.n"]
    assert data.catch[0, 0] == pytest.approx(1178, rel=1e-3)
    np.testing.assert_allclose(data.ages.values[0, 0, -len(first) :], first, rtol=1e-4)


def test_cobias_weighted_samples_are_fish_measured():
    reading = read_data(given("openmse/Cobia.csv"))
    assert (reading.data.lengths.sample_size[0, 0], reading.data.ages.sample_size[0, 0], reading.max_age) == (3, 3, 16)
    assert any('as the row "CAL_bins" says' in note for note in reading.notes)


@pytest.mark.parametrize("cell", ["19x2", "", "1950", "1952.5"])
def test_a_bad_year_of_an_openmse_file_is_placed(cell, tmp_path):
    (path := tmp_path / "a.csv").write_text(f"Name,A\nYear,1950,1951,{cell},1953\nCatch,1,2,3,4\n")
    with pytest.raises(ProcedureError, match='row 2, value 3 of "Year"'):
        read_data(path)
