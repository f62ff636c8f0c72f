"""A zero in the index is no yardstick, and is never passed over in silence."""

import pytest

import mse

INDEX = dict(zip(range(2012, 2024), [2, 1.8, 1.5, 1.2, 1, 1.1, 1.3, 1.5, 1.6, 1.7, 1.5, 1.1], strict=True))
ROWS = [{"when": {"it": "low"}, "multiplier": 0.8}, {"when": {"it": "high"}, "multiplier": 1.1}]


def table(**indicator):
    return {"rows": ROWS, "indicators": {"it": {"source": "index"} | indicator}}


@pytest.fixture
def advise(tmp_path):
    def run(rule, index, catch=(), **settings):
        rows = [f"{year},{dict(catch).get(year, 800)},{value}" for year, value in (INDEX | index).items()]
        (path := tmp_path / "data.csv").write_text("\n".join(["year,catch,index", *rows]))
        return mse.advise(rule, path, settings=settings)

    return run


def test_a_zero_does_not_switch_the_safeguard_off(advise):
    sheet = advise("rb", {2014: 0})
    assert (sheet["index_trigger"], sheet["index_loss"]) == (1.4, 1)
    assert sheet["advice"] == pytest.approx(800 * 1.3 / 1.6 * 1.1 / 1.4 * 0.5)
    assert advise("rb", {2014: 0}, count_index_zeros=True)["advice"] == pytest.approx(560)


@pytest.mark.parametrize(
    ("rule", "year", "settings"),
    [
        ("rb", 2014, {}),
        ("1-over-2", 2014, {"safeguard": "Inorm"}),
        ("2-over-3", 2020, {}),
        ("ices-2-over-3", 2020, {}),
        ("constant-harvest-rate", 2021, {}),
        ("chr", 2014, {"harvest_rate_years": [2013, 2014]}),
        ("hockey-stick", 2014, {"estimator": "index-proxy"}),
        ("decision-table", 2020, table(years=2, relative_to="earlier-years")),
    ],
)
def test_in_a_reference_a_zero_is_a_missing_year(advise, rule, year, settings):
    zero, empty = (advise(rule, {year: value}, **settings) for value in (0, ""))
    assert zero.table["value"].tolist() == empty.table["value"].tolist()
    assert any(f"index is 0 in {year}" in note for note in zero.notes)
    assert not any("is 0 in" in note for note in empty.notes)


def test_an_indicator_over_zero_is_not_high(advise):
    with pytest.raises(mse.InputError, match="no value for indicator_it"):
        advise("decision-table", {2022: 0}, **table(relative_to="previous-year"))


def test_the_newest_zeros_count_and_are_named(advise):
    sheet = advise("2-over-3", {2023: 0}, {2012: 0, 2023: 0})
    assert sheet["advice"] == pytest.approx(1600 / 3 * 0.75 / 1.6)
    assert [note[:22] for note in sheet.notes if "is 0 in" in note] == [
        f"The {n} is 0 in 2023" for n in ("index", "catch")
    ]
