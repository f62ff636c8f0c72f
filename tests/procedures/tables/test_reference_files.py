"""Other people's files read as they are, and agree with a plain reading by pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from procedures.tables.options import ReadOptions
from procedures.tables.stock_files import Reading, read_data, read_stocks
from procedures.tables.table import read_table
from tests.support import reference


def test_plaice():
    data = read_data([reference(f"ices/ple7e_{part}.csv") for part in ("catch", "idx", "length")]).data
    assert (data.year, data.catch[0, -1], data.index[0, -1]) == (2022, 1615, 1.028429723)
    assert data.others["advice"].values[0, -1] == 1742
    large = data.lengths.labels >= 260
    means = [np.average(data.lengths.labels[large], weights=year[large]) for year in data.lengths.values[0]]
    assert_allclose(means, pd.read_csv(reference("ices/expected_lengths.csv")).Lmean)


@pytest.mark.parametrize(
    ("name", "edges"),
    [
        ("tusk", [7, 8]),
        ("gadoid", [120, 130]),
        ("nephrops_males", [19, 20]),
        ("nephrops_females", [17, 18]),
        ("lbspr_example", [0, 5]),
    ],
)
def test_wide_frequencies(name, edges):
    path = reference(f"length/{name}_freq.csv")
    lengths, plain = read_data(path).data.lengths, pd.read_csv(path, index_col=0).fillna(0)
    assert_array_equal(lengths.edges[:2], edges)
    assert_allclose(lengths.values[0] @ lengths.labels, plain.index.to_numpy() @ plain.to_numpy())


def test_weights_are_known_by_the_name_of_their_file():
    lengths = read_data([reference("length/gadoid_weight.csv"), reference("length/gadoid_freq.csv")]).data.lengths
    assert (lengths.values[0, -1, -1], lengths.weights[0, -1, -1]) == (0.44, 13639.3)


def test_raw_lengths():
    path = reference("length/lbspr_example_raw.csv")
    lengths, plain = read_data(path).data.lengths, pd.read_csv(path)
    assert_array_equal(lengths.sample_size[0], plain.count())
    assert_allclose(lengths.values[0] @ lengths.labels, np.floor(plain).sum())


def test_intercatch_agrees_with_the_frequency_file():
    lengths = read_data(reference("length/nephrops_2014_intercatch.csv"), ReadOptions(sex="M")).data.lengths
    assert (lengths.unit, lengths.midpoints[0], lengths.values[0, 0, 0]) == ("mm", 21.5, 0.4686514)
    assert lengths.values.sum() == pytest.approx(pd.read_csv(reference("length/nephrops_males_freq.csv"))["2014"].sum())


def test_lbb():
    path = reference("length/lbb_example_dat.csv")
    totals = {name: np.nansum(reading.data.lengths.values) for name, reading in read_stocks(path).items()}
    assert totals == pytest.approx(pd.read_csv(path).groupby("Stock").CatchNo.sum().to_dict())
    lengths = read_data(path, stock="PNSK").data.lengths
    assert (lengths.unit, *lengths.edges[:2]) == ("mm", 240, 260)


def test_mean_lengths_with_effort():
    files = [reference("length/expected_nephrops_mean_lengths.csv"), reference("length/nephrops_effort.csv")]
    data = read_data(files, ReadOptions(sex="M")).data
    assert (data.mean_lengths.values[0, 0], data.efforts.first_year, data.year) == (42.477699, 1998, 2015)
    assert read_data(reference("length/mean_lengths.csv"), stock="goosefish").data.mean_lengths.sample_size[0, 0] == 73


@pytest.mark.parametrize("name", ["O_Stocks_Catch_15_Med", "Train_Catch_9e", "SimCatchCPUE_4", "EU_Stocks_CPUE_1"])
def test_catch_files_of_many_stocks(name):
    path = reference(f"production/{name}.csv")
    stocks, plain = read_stocks(path), pd.read_csv(path, encoding="latin-1", usecols=range(4))
    assert all(isinstance(reading, Reading) for reading in stocks.values())
    assert len(stocks) == plain.Stock.nunique()
    every = [reading.data for reading in stocks.values()]
    totals = [
        sum(np.nansum(data.catch) for data in every if data.catches),
        sum(np.nansum(data.index) for data in every if data.indices),
    ]
    assert_allclose(totals, plain.iloc[:, 2:].sum())


@pytest.mark.parametrize(
    "name",
    [
        "production/O_Stocks_ID_18_Med",
        "production/O_Stocks_ID_19_Med",
        "production/Train_ID_9e",
        "production/EU_Stocks_ID_8",
        "production/SimSpecCPUE_4_NA",
        "length/lbb_example_id",
    ],
)
def test_settings_files(name):
    path = reference(f"{name}.csv")
    table, plain = read_table(path), pd.read_csv(path, encoding="latin-1", index_col=False)
    assert len(table) == len(plain)
    for column in plain.select_dtypes("number").filter(regex=r"Year$|\.low$|\.hi$|\.user$"):
        assert_allclose(table.numbers(column), plain[column])
