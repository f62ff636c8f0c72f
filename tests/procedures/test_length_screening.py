from dataclasses import replace

import numpy as np
import pytest

from procedures.data import Data, LifeHistory
from procedures.length_screening import screen_lengths, unit_of_linf
from procedures.settings import ProcedureError
from procedures.tables.options import ReadOptions
from procedures.tables.stock_files import read_data
from tests.procedures.support import lengths

FULL = [0, 100, 400, 300, 150, 50, 0, 0, 0, 0, 0, 0]


def data(years, linf=70, unit=None, **changes):
    life = LifeHistory(linf=np.array([float(linf)]))
    composition = replace(lengths(years), unit=unit, **changes)
    return Data(replicates=1, year=9, advice_year=10, lengths=composition, life_history=life, length_unit=unit)


@pytest.mark.parametrize(
    ("linf", "unit", "first_edge", "result"), [(70, "cm", 10, "cm"), (7, None, 1, "cm"), (700, "cm", 100, "mm")]
)
def test_lengths_take_the_unit_of_linf_where_that_is_clear(linf, unit, first_edge, result):
    screening = screen_lengths(data([FULL], linf, unit))
    assert screening.data.lengths.edges[0] == first_edge
    assert screening.data.lengths.unit == unit_of_linf(data([FULL], linf, unit)) == result
    assert any("converted" in note for note in screening.notes) == (first_edge != 10)


@pytest.mark.parametrize(
    ("linf", "unit", "message"),
    [
        (7, "cm", "does not fit"),
        (700, None, "does not fit"),
        (0.7, "mm", "does not fit"),
        (30, "cm", "20% of the fish"),
    ],
)
def test_lengths_that_linf_cannot_explain_are_refused(linf, unit, message):
    with pytest.raises(ProcedureError, match=message):
        screen_lengths(data([FULL], linf, unit))


def test_strays_are_left_out_and_many_large_fish_cast_doubt():
    screening = screen_lengths(data([[*FULL[:-1], 2]]))
    assert screening.data.lengths.values.sum() == screening.data.lengths.sample_size.item() == 1000
    assert "0.2% of the fish, up to 120" in screening.notes[0]
    assert screening.doubts == []
    assert "20% of the fish are longer" in screen_lengths(data([FULL], 45)).doubts[0]


def test_empty_and_thin_years_are_named():
    years = np.array([FULL, np.zeros(12), np.array(FULL) // 100, np.array(FULL) // 20], dtype=float)
    screening = screen_lengths(data(years))
    assert np.isnan(screening.data.lengths.values[0, :, 2]).tolist() == [False, True, True, False]
    assert [note[-2] for note in screening.notes] == ["2", "3", "4"]
    assert screening.doubts == ["The newest sample holds only 49 fish."]
    with pytest.raises(ProcedureError, match="too few fish"):
        screen_lengths(data(years[1:3]))
    assert screen_lengths(data(years[2:3], sample_size=np.full((1, 1), np.nan))).notes == []


def test_the_reader_converts_only_a_known_unit(tmp_path):
    (path := tmp_path / "lengths.csv").write_text("length,2020\n100,5\n110,9\n120,4\n")
    reading = read_data(path, ReadOptions(length_unit="mm", convert_lengths_to="cm"))
    assert reading.data.lengths.edges.tolist() == [10, 11, 12, 13]
    with pytest.raises(ProcedureError, match="Set length_unit"):
        read_data(path, ReadOptions(convert_lengths_to="cm"))
