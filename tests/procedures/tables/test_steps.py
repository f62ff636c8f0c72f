"""Catch and effort by step, as people write them."""

import numpy as np
import pytest

from procedures.settings import ProcedureError
from procedures.tables.options import ReadOptions
from procedures.tables.stock_files import read_data

DAY, MONTH = 1 / 365.25, 1 / 12


def read(tmp_path, text, layout="steps", **keys):
    (path := tmp_path / "season.csv").write_text(text.replace(" | ", "\n"))
    return read_data(path, ReadOptions(layout=layout, **keys)).data.steps


@pytest.mark.parametrize(
    ("heading", "times", "length"),
    [
        ("pass", "1 2 4", None),
        ("Day", "11 12 14", DAY),
        ("week", "51 52 2", 7 * DAY),
        ("month", "Nov Dec Feb", MONTH),
        ("date", "2020-02-28 2020-02-29 2020-03-02", DAY),
        ("date", "24/12/2019 31/12/2019 14/01/2020", 7 * DAY),
        ("date", "2019-12-01 2020-01-01 2020-03-01", MONTH),
        ("date", "2019-12-31 2020-01-31 2020-03-31", MONTH),
        ("date", "2019-Q3 2019-Q4 2020-Q2", 0.25),
        ("year", "2019.917 2020.0 2020.167", MONTH),
        ("year,month", "2019,12 2020,1 2020,3", MONTH),
        ("year,week", "2020,52 2020,53 2021,2", 7 * DAY),
        ("year,month,day", "2019,12,31 2020,1,1 2020,1,3", DAY),
        ("date,pass", "2020-05-15,1 2020-05-15,2 2020-05-15,4", None),
    ],
)
def test_ways_to_tell_the_time(tmp_path, heading, times, length):
    rows = (f"{time},{catch},2" for time, catch in zip(times.split(), (9, 7, 4), strict=True))
    steps = read(tmp_path, " | ".join([f"{heading},catch,effort", *rows]))
    assert steps.numbers.tolist() == [[9, 7, 0, 4]] and steps.effort.tolist() == [[2, 2, 0, 2]]
    assert steps.length == length


@pytest.mark.parametrize(
    ("headings", "numbers", "weight"),
    [("catch (t),mean weight (g)", 2e5, 5e-5), ("catch_n,avg weight (kg)", 10, 50), ("Landings,mean_wt", 0.2, 50)],
)
def test_weights_become_numbers(tmp_path, headings, numbers, weight):
    steps = read(tmp_path, f"step,effort,{headings} | 1,1,9,40 | 2,1,10, | 3,1,8,60 | Total,3,27,")
    assert (steps.numbers[0, 1], steps.weights[0, 1]) == pytest.approx((numbers, weight))


def test_vessels_are_summed_and_a_missing_effort_is_not_zero(tmp_path):
    steps = read(tmp_path, "day,vessel,catch,effort | 2,A,3,1 | 1,A,5,1 | 1,B,4,2 | 2,B,2,")
    assert np.array_equal([steps.numbers[0], steps.effort[0]], [[9, 5], [3, np.nan]], equal_nan=True)


def test_roles_name_the_columns(tmp_path):
    roles = {"tide": "step", "boats": "effort", "w": "mean-weight", "got": "catch"}
    assert read(tmp_path, "tide,boats,got,w | 1,2,8,4 | 2,2,6,3", roles=roles).numbers.tolist() == [[2, 2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("step,catch,effort | 1,5,1 | 1,4,1", "row 3.*also in row 2"),
        ("step,catch,effort | 1,5,1 | 2,,1", "row 3.*Every removal counts"),
        ("step,catch,effort | 1,5,1 | 2.5,4,1", "not the number of a step"),
        ("step,catch,effort | 1,5,1 | 2,4,1 | 999999,4,1", "row 4.*limit"),
        ("year,catch,effort | 2001,5,1 | 2002,4,1", "no times within the year"),
        ("year,pass,catch,effort | 2001,1,5,1 | 2001,2,4,1 | 2002,1,4,1", "starts again"),
        ("date,catch,effort | 01/02/2020,5,1 | 01/03/2020,4,1", "date_order"),
        ("step,catch,landings,effort | 1,5,4,1 | 2,4,3,1", "may each be the catch"),
        ("step,catch | 1,5 | 2,4", "named effort"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(ProcedureError, match=message):
        read(tmp_path, text)


def test_the_yearly_reader_points_the_way(tmp_path):
    with pytest.raises(ProcedureError, match="set layout=steps"):
        read(tmp_path, "pass,catch,effort | 1,5,1 | 2,4,1", layout=None)
