from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.real_data.assessment.retrospective import peeled
from procedures.data import LifeHistory
from procedures.length_screening import screen_lengths
from procedures.settings import ProcedureError
from procedures.tables.options import ReadOptions
from procedures.tables.stock_files import read_data

FISH = np.array([[2, 1, 0, 1], [0, 3, 1, 1], [1, 0, 2, 1]])
SIZES = (10, 12, 14, 16)
TIMES = (2019 + 1.5 / 12, 2019 + 7.5 / 12, 2020 + 4.5 / 12)
"""The middles of February, August and May, and so of their quarters."""
DATES = [
    "2019-02-15|2019-08-16|2020-05-16",
    "2019-02-15T10:30:00Z|2019-08-16 00:00:00|2020/5/16",
    "2019-02|2019-08|2020-05",
    "X2019.02.15|X2019.08.16|X2020.05.16",
    "X2019.02|X2019.08|X2020.05",
    "15/02/2019|16/08/2019|16/05/2020",
    "2/15/19|8/16/19|5/16/20",
    "15.02.2019|16.08.2019|16.05.2020",
    "15-Feb-2019|16 August 2019|May 16 2020",
    "Feb-19|Aug-19|May-20",
    "02/2019|08/2019|05/2020",
    "2019Q1|2019-Q3|Q2 2020",
    "2019.125|2019.625|2020.375",
]


def read(path, **options):
    return read_data(path, ReadOptions(**options))


def text(rows):
    return "\n".join(",".join(map(str, row)) for row in rows) + "\n"


def wide(dates, fish=FISH, sizes=SIZES):
    return text([["length", *dates], *([size, *column] for size, column in zip(sizes, fish.T, strict=True))])


def long(dates, heading="date"):
    return text([[heading, "length", "n"], *([dates[i], SIZES[j], n] for (i, j), n in np.ndenumerate(FISH))])


def by_fish(dates, heading="date"):
    return text([[heading, "length"], *([dates[i], SIZES[j]] for (i, j), n in np.ndenumerate(FISH) for _ in range(n))])


def raw(dates):
    columns = [[*np.repeat(SIZES, row), "", ""][:5] for row in FISH]
    return text([dates, *zip(*columns, strict=True)])


def turned(dates, heading="date"):
    return text([[heading, *SIZES], *([date, *row] for date, row in zip(dates, FISH, strict=True))])


def check(lengths):
    assert lengths.first_year == 2019
    assert_array_equal(lengths.values[0], [FISH[0] + FISH[1], FISH[2]])
    assert_array_equal(lengths.samples.values, FISH)
    assert_allclose(lengths.samples.times, TIMES, atol=1.5 / 365, rtol=0)


@pytest.mark.parametrize("dates", DATES)
def test_every_layout_reads_every_form_of_date(write, dates):
    for layout in (wide, long, by_fish, raw, turned):
        check(read(write(layout(dates.split("|"))), class_width=2).data.lengths)


@pytest.mark.parametrize(
    ("heading", "dates"),
    [
        ("year,month", "2019,2|2019,08|2020,5"),
        ("Year,Month", "2019,Feb|2019,august|2020,MAY"),
        ("year,month,day", "2019,2,15|2019,8,16|2020,5,"),
        ("year,quarter", "2019,1|2019,Q3|2020,2"),
        ("year,date", "2019,2019-02-15|2019,2019-08-16|2020,2020-05-16"),
        ("month", DATES[2]),
        ("year", DATES[-1]),
        ("date", "43511|43693|43967"),
        ("date", "20190215|20190816|20200516"),
    ],
)
def test_columns_that_tell_the_time_of_year(write, heading, dates):
    for layout in (long, by_fish, turned):
        check(read(write(layout(dates.split("|"), heading)), class_width=2).data.lengths)


def test_headings_that_a_spreadsheet_wrote_as_numbers(write):
    check(read(write(wide([43511, 43693, 43967]))).data.lengths)


def test_a_workbook_s_own_dates(workbook):
    dates = [datetime.fromisoformat(date) for date in DATES[0].split("|")]
    rows = [["length", *dates], *([size, *column] for size, column in zip(SIZES, FISH.T.tolist(), strict=True))]
    check(read(workbook(lengths=rows)).data.lengths)


def test_months_without_years_run_on_into_the_next(write):
    samples = read(write(wide(["Nov", "Dec", "Jan"])), first_year=2019).data.lengths.samples
    assert_allclose(samples.times, 2019 + np.array([10.5, 11.5, 12.5]) / 12, rtol=1e-12)


def test_whole_years_among_decimal_ones(write):
    assert read(write(wide([2019, 2019.5, 2020]))).data.lengths.samples.times.tolist() == [2019, 2019.5, 2020]


@pytest.mark.parametrize(
    ("heading", "dates", "fault"),
    [
        ("date", "01/02/2019|01/08/2019|01/05/2020", "row 2.*Set date_order"),
        ("year,month", "2019,2|2019,13|2020,5", 'row 6.*"13" is not a month'),
        ("year,quarter", "2019,all|2019,2|2020,2", '"all" is not a quarter'),
        ("year,date", "2019,2019-02-30|2019,2019-08-16|2020,2020-05-16", '"2019-02-30" is not a date'),
        ("year,date", "2019,2009-02-15|2019,2019-08-16|2020,2020-05-16", "not in the year of its row"),
    ],
)
def test_doubtful_dates_cost_only_the_samples(write, heading, dates, fault):
    reading = read(write(long(dates.split("|"), heading)))
    lengths = reading.data.lengths
    assert_array_equal(lengths.values[0], [FISH[0] + FISH[1], FISH[2]])
    assert not lengths.samples.times.size and any("Dates within the year were not used" in n for n in reading.notes)
    with pytest.raises(ProcedureError, match=fault):
        raise ProcedureError(lengths.samples.fault)


def test_date_order_settles_the_doubt(write):
    path = write(wide(["01/02/2019", "01/08/2019", "01/05/2020"]))
    for order, day in (("day-first", 31.5), ("month-first", 1.5)):
        assert read(path, date_order=order).data.lengths.samples.times[0] == 2019 + day / 365


def test_a_row_with_no_month_is_only_in_the_yearly_sum(write):
    lengths = read(write(long(["2019,2", "2019,", "2020,5"], "year,month"))).data.lengths
    assert lengths.values.sum() == FISH.sum()
    assert_array_equal(lengths.samples.values, FISH[[0, 2]])


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        ("2009-10|2010-11|2011-12", "months or fishing seasons"),
        ("2019-02|2019-13|2020-05", '"2019-13" is not a date'),
        ("Feb 2019|Agu 2019|May 2020", '"Agu 2019" is not a date'),
        ("2019-02|2019-02|2020-05", 'both headed "2019-02"'),
        ("2019|2019-08|2020", '"2019-08" is not a year'),
    ],
)
def test_bad_headings(write, dates, message):
    with pytest.raises(ProcedureError, match=message):
        read(write(wide(dates.split("|"))))


def test_mean_weights_are_matched_by_date(write):
    dates = DATES[2].split("|")
    weights = write(wide(dates, np.outer([1, 5, 9], np.ones(4))), "weights.csv")
    assert read([write(wide(dates)), weights]).data.lengths.weights[0, 0].tolist() == [1, 4, 5, 3]


def test_samples_follow_the_yearly_sums_through_cuts_and_screening(write):
    fish = np.array([[90, 80, 70, 0], [50, 60, 70, 1], [3, 2, 1, 0], [70, 80, 90, 0]])
    path = write(wide(["2018-03", "2018-09", "2019-03", "2020-03"], fish, (100, 120, 140, 400)))
    data = read(path).data
    screened = screen_lengths(replace(data, life_history=LifeHistory(linf=np.array([16.0])))).data.lengths
    assert screened.edges[0] == 10 and screened.samples.values.sum() == fish.sum() - 6 - 1
    for lengths, years in (
        (screened, [2018, 2018, 2020]),
        (read(path, first_year=2019).data.lengths, [2019, 2020]),
        (read(path, last_year=2018).data.lengths, [2018, 2018]),
        (peeled(data, 1).lengths, [2018, 2018, 2019]),
    ):
        assert lengths.samples.years.tolist() == years
        assert_array_equal(lengths.samples.values.sum(axis=0), np.nansum(lengths.values[0], axis=0))
