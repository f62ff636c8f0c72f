"""What `mse data`, `mse advise` and `mse assess` make of users' tables."""

import numpy as np
import pandas as pd
import pytest

import mse
from mse.errors import InputError
from tests.procedures.estimators.test_spict import DATA
from tests.support import command

SERIES = pd.DataFrame({"year": range(2016, 2024), "catch": 100.0, "index": [9, 8, 7, 6, 6, 6, 6.3, 6.3]})
NEW_SURVEY = pd.concat([SERIES, pd.DataFrame({"year": [2024, 2025], "index": [6.3, None], "advice": [85, 60]})])
EDGES = np.arange(26, 61, 2)
FISH = np.r_[200, np.round(-np.diff((60.0 - EDGES[1:]) ** 3) / 10)]
LENGTHS = pd.DataFrame({"length": EDGES[:-1], "2023": FISH})
GROUPED = pd.DataFrame({"length": [*map(str, EDGES[:5]), "36+"], "2023": [*FISH[:5], FISH[5:].sum()]})


def said(result):
    return " ".join(result.notes)


def test_tables_give_what_their_files_give(tmp_path):
    SERIES.to_csv(path := tmp_path / "series.csv", index=False)
    assert mse.advise("2-over-3", SERIES)["advice"] == mse.advise("2-over-3", path)["advice"] == pytest.approx(105)
    assert mse.assess("lbi", [path, LENGTHS], settings={"linf": 60}).table["estimate"].notna().all()
    with pytest.raises(InputError, match="type dict cannot be read"):
        mse.advise("2-over-3", {"year": [2001]})


@pytest.mark.parametrize("method", ["dcac", "auto"])
@pytest.mark.parametrize("rows", ["2001,5\n2002,five\n", "2001,5\n"])
def test_an_error_names_the_file_once(tmp_path, method, rows):
    (path := tmp_path / "cod.csv").write_text("year,index\n" + rows)
    with pytest.raises(InputError) as error:
        mse.assess(method, path)
    assert str(error.value).count("cod.csv") == 1


def test_the_advice_year_is_stated_and_can_be_set():
    usual, chosen = (mse.advise("2-over-3", NEW_SURVEY, settings=keys) for keys in ({}, {"advice_year": 2025}))
    assert (usual.advice_year, usual["previous_advice"]) == (2026, 60)
    assert "for 2026" in said(usual)
    assert (chosen.advice_year, chosen["previous_advice"], chosen.last_year) == (2025, 85, 2024)
    assert chosen["index_recent"] == usual["index_recent"]
    with pytest.raises(InputError, match="advice_year = 2023 is too early"):
        mse.advise("2-over-3", NEW_SURVEY, settings={"advice_year": 2023})


def test_a_later_advice_year_takes_later_advice():
    table = pd.concat([SERIES, pd.DataFrame({"year": [2024, 2025, 2026], "advice": [85, 60, 40]})])
    assert mse.advise("2-over-3", table)["previous_advice"] == 85
    assert mse.advise("2-over-3", table, settings={"advice_year": 2026})["previous_advice"] == 60


def test_advice_that_is_not_used_is_not_called_absent():
    assert "No past advice is given" in said(mse.advise("2-over-3", SERIES))
    notes = said(mse.advise("2-over-3", NEW_SURVEY, settings={"advice_year": 2024}))
    assert "No past advice is given" not in notes
    assert 'before 2024 was taken from "advice"' in notes


@pytest.mark.parametrize("keys", [{}, {"estimator": "perfekt"}])
def test_the_perfect_estimator_is_not_offered(keys):
    with pytest.raises(InputError, match="spict") as error:
        mse.advise("hockey-stick", SERIES, settings=keys)
    assert "perfect" not in str(error.value)


def test_a_rule_that_steers_on_s6_s_fmsy_is_warned():
    for follow in ("f_fmsy", "spr"):
        sheet = mse.advise(
            "step-to-target", [SERIES, LENGTHS], settings={"estimator": "s6", "follow": follow, "linf": 60}
        )
        assert ("steers on S6" in said(sheet)) == (follow == "f_fmsy")


def test_rfb_allows_for_a_plus_group():
    whole, grouped = (mse.advise("rfb", [SERIES, each], settings={"linf": 60, "k": 0.1}) for each in (LENGTHS, GROUPED))
    assert grouped["lc"] == whole["lc"]
    assert grouped["mean_length"] == pytest.approx(whole["mean_length"], rel=1e-3)
    assert "36+" in said(grouped)


def test_spict_takes_the_file_s_times_before_its_own_default():
    catch = pd.DataFrame({"year": 1970 + DATA.catch_years, "catch": DATA.catch[0]})
    whole = pd.DataFrame({"year": 1970 + DATA.index_years, "index": DATA.index[0]})

    def fit(index, **keys):
        return mse.assess("spict", [catch, index], settings={"shape": 2, "step": 0.5, **keys}).table["estimate"]

    timed = whole.assign(year=whole["year"] + 0.5)
    pd.testing.assert_series_equal(fit(timed), fit(whole, index_timing=0.5))
    pd.testing.assert_series_equal(fit(timed, index_timing=0), fit(whole))


def test_data_shows_every_column_and_series(tmp_path, capsys):
    NEW_SURVEY.assign(index_cv=0.2).to_csv(series := tmp_path / "series.csv", index=False)
    found = mse.describe_data([series, GROUPED], out=tmp_path / "look")
    assert {"year", "catch", "index", "index_cv", "advice", "length"} <= set(found.columns["column"])
    rows = found.series.set_index("series")
    assert rows.loc["catch", "years"] == "2016–2023"
    assert "SE 0.2" in rows.loc["main index: index", "detail"]
    assert "36+" in rows.loc["lengths", "detail"]
    assert (tmp_path / "look/data.png").stat().st_size > 10_000
    with pytest.raises(InputError, match="already exists"):
        mse.describe_data(series, out=tmp_path / "look")
    with pytest.raises(InputError, match="not read by mse data"):
        mse.describe_data(series, settings={"linf": 60})
    assert command("data", series, "--set", "last_year=2020", "--out", tmp_path / "look", "--overwrite") == 0
    assert "2016–2020" in capsys.readouterr().out
