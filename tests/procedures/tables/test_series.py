import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from procedures.settings import ProcedureError
from procedures.tables.options import ReadOptions
from procedures.tables.stock_files import read_data, read_stocks

SERIES = """yr,ct,cpue,Survey Q1,cpue_cv,advice,Temp,remark
2004,,,,,9,,
2000,5,,,,,-1,poor
2001,0,1.5,,0.2,,,
2003,7,2.5,4,0.2,8,,
"""


def test_columns_go_to_their_fields(write):
    reading = read_data(write(SERIES), ReadOptions(index_timing=[0, 0.25]))
    data = reading.data
    assert (data.replicates, data.year, data.advice_year) == (1, 2004, 2005)
    assert_array_equal(data.catch, [[5, 0, nan, 7]])
    assert_array_equal(data.index, [[1.5, nan, 2.5]])
    assert [(i.name, i.first_year, i.timing) for i in data.indices] == [("cpue", 2001, 0), ("survey_q1", 2003, 0.25)]
    assert set(data.others) == {"advice", "cpue_cv", "temp"}
    assert_array_equal(data.others["advice"].values, [[8, 9]])
    assert 'data.csv: Columns not used: "remark".' in reading.notes


def test_first_and_last_year(write):
    data = read_data(write(SERIES), ReadOptions(first_year=2001, last_year=2002)).data
    assert (data.year, data.catch.tolist(), len(data.indices), "advice" in data.others) == (2002, [[0]], 1, False)


def test_columns_can_be_named_and_ordered(write):
    options = ReadOptions(catch_column="cpue_cv", index_columns=["Survey Q1", "ct"])
    data = read_data(write(SERIES), options).data
    assert [index.name for index in data.indices] == ["survey_q1", "ct"]
    assert_array_equal(data.catch, [[0.2, nan, 0.2]])


def test_landings_stand_in_for_catch(write):
    path = write("year,landings,discards\n2001,10,\n2002,11,2\n")
    reading = read_data(path)
    assert_array_equal(reading.data.catch, [[10, 13]])
    assert "landings plus discards were taken as catch, and landings alone in 2001" in reading.notes[0]
    assert_array_equal(read_data(path, ReadOptions(catch_column="landings")).data.catch, [[10, 11]])


def test_files_are_merged(write):
    old = write("year,catch,index\n2001,1,5\n2002,2,6\n", "old.csv")
    data = read_data([old, write("year,catch,index\n2002,2,60\n2003,3,70\n", "new.csv")]).data
    assert_array_equal(data.catch, [[1, 2, 3]])
    assert [index.name for index in data.indices] == ["index", "new_index"]
    with pytest.raises(ProcedureError, match=r"catch in 2002 is 2 in .*old.csv but 9 in"):
        read_data([old, write("year,catch\n2002,9\n")])


def test_fractional_years_time_an_index(write):
    index = read_data(write("year,index\n1990.25,1\n1991.25,2\n")).data.indices[0]
    assert (index.first_year, index.timing) == (1990, 0.25)


def test_mean_lengths(write):
    means = read_data(write("year,mean length (cm),n,Lc\n2001,40.5,12,30\n2003,41,20,30\n")).data.mean_lengths
    assert_array_equal(means.values, [[40.5, nan, 41]])
    assert_array_equal(means.sample_size, [[12, nan, 20]])
    assert_array_equal(means.cutoff, [30])


def test_one_bad_stock_does_not_stop_the_others(write):
    path = write("Stock,yr,ct\ncod,2001,1\nhake,2001,-2\nling,2001,1,5\ncod,2002,3\nCOD,2003,4\n")
    stocks = read_stocks(path)
    assert_array_equal(stocks["cod"].data.catch, [[1, 3]])
    assert '"COD" were taken as another stock' in stocks["cod"].notes[0]
    assert str(stocks["hake"]).startswith('stock "hake": ')
    assert "row 4 has more cells" in str(stocks["ling"])
    with pytest.raises(ProcedureError, match='4 stocks, "cod", "hake", "ling", "COD"'):
        read_data(path)
    with pytest.raises(ProcedureError, match='nearest are "hake"'):
        read_data(path, stock="hak")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("year,catch\n2001,1\n2001,2\n", {}, 'row 3, column "year": "2001" is also in row 2'),
        ("year,catch\n2001,1\n2002,-9\n", {}, 'row 3, column "catch": "-9" is negative'),
        ("year,index\n2001,1\n2002,low\n", {}, 'row 3, column "index": "low" is not a number'),
        ("year,catch\n2001,1\n,2\n", {}, "row 3.*is not a year"),
        ("year,catch\n2001,1\n2002,1\n203,2\n", {}, "row 4.*limit of 1000"),
        ("year,catch\n2001.5,1\n", {}, "not a whole year"),
        ("2001,1950\n2002,2010\n2003,5\n", {}, "no header"),
        ("year,length,n\n2001,40,5\n2002,41,6\n", {}, "mean_length"),
        ("year,tonnage\n2001,1\n", {}, "set catch_column.*tonnage"),
        ("year,catch\n2001,1\n", {"last_year": 1999}, "Check first_year and last_year"),
        ("year,catch\n2001,1\n", {"index_columns": "cpue"}, 'no column "cpue"'),
        ("year,index\n2001,1\n", {"index_timing": [0.1, 0.2]}, "index_timing has 2 values"),
    ],
)
def test_bad_series(write, content, options, message):
    with pytest.raises(ProcedureError, match=message):
        read_data(write(content), ReadOptions(**options))
