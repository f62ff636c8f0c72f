"""The command around the methods, with a method simple enough to check by hand."""

import numpy as np
import pandas as pd
import pytest

import mse
from mse.real_data.assessment.forecast import project
from procedures.assessment import Assessment
from procedures.estimators.production.priors import WindowedPrior
from procedures.estimators.production.series import check_catches, gaussian_smooth
from procedures.estimators.registry import METHODS
from tests.support import command


class Share(WindowedPrior):
    """B/BMSY is each catch over the last."""

    def needs(self):
        return {"catch": 3}

    def assess(self, data):
        check_catches(data)
        result = Assessment(
            draws={name: np.array([value]) for name, value in (("r", 0.4), ("b_bmsy", 1), ("f_fmsy", 1))}
        )
        result.add("r", self.r_limits(data)[0, 1])
        result.add_series("b_bmsy", data.catch_years, data.catch[0] / data.catch[0, -1])
        return result

    def provides(self): ...

    def estimate(self, data): ...


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setitem(METHODS.places, "share", Share)
    monkeypatch.chdir(tmp_path)
    catches = {"../x": [1, 2, 4, 8, 16], "=1+1": [5, 5, 5, 5, 5], "gappy": [1, "NA", 1, 1, 1], "inverted": [1] * 5}
    rows = [f"{name},{2001 + year},{catch}" for name, series in catches.items() for year, catch in enumerate(series)]
    (tmp_path / "catch.csv").write_text("\n".join(["Stock,yr,ct", *rows]))
    (tmp_path / "id.csv").write_text(
        "Stock,EndYear,Resilience,r.low,r.hi\n../x,NA,Very low,NA,NA\n=1+1,2004,High,0.1,0.3\ngappy,,Low,,\n"
        "inverted,,Low,0.5,0.1\nabsent,,Low,,\n"
    )
    return tmp_path


def test_one_bad_stock_does_not_stop_the_rest_and_names_stay_text(files, capsys):
    assert command("assess", "share", "catch.csv", "--settings", "id.csv", "--out", "out") == 1
    said = capsys.readouterr().err
    assert '"gappy" failed: the catches have a gap in 2002' in said and "id.csv, row 5: r_range = [0.5, 0.1]" in said
    assert pd.read_csv("out/status.csv")["status"].tolist() == ["ok", "ok", "failed", "failed", "failed"]
    table = pd.read_csv("out/estimates.csv")
    assert table.columns.tolist() == ["stock", "quantity", "year", "estimate", "low", "high"]
    assert table.query("quantity == 'r'").set_index("stock")["estimate"].to_dict() == {"../x": 0.1, "'=1+1": 0.3}
    assert table.groupby("stock")["year"].max().to_dict() == {"../x": 2005, "'=1+1": 2004}
    assert sorted(path.name for path in files.rglob("*.png")) == ["1-_x.png", "2-_1_1.png"]
    assert command("assess", "share", "catch.csv", "--settings", "id.csv", "--out", "out") == 2


def test_a_lone_stock_that_fails_is_bad_input_that_names_it(files):
    with pytest.raises(mse.InputError, match=r'catch.csv, stock "gappy": the catches have a gap'):
        mse.assess("share", "catch.csv", stock="gappy", settings={"resilience": "low"})
    with pytest.raises(mse.InputError, match="Did you mean resilience"):
        mse.assess("share", "catch.csv", settings={"resiliance": "low"})


def test_mohn_s_rho_by_hand_and_set_over_the_settings_file(files):
    settings = {"retrospective": 3, "r_range": [0.2, 0.7], "forecast_years": 60}
    estimates = mse.assess("share", "catch.csv", settings_file="id.csv", stock="../x", settings=settings)
    constants = estimates.table[estimates.table["year"].isna()].set_index("quantity")["estimate"]
    assert constants.to_dict() == {"r": 0.7, "mohn_rho_b_bmsy": (1 + 3) / 2}
    assert "Retrospective run 3 is left out" in estimates.status["notes"][0]
    last = estimates.tables["forecast"].query("year == 2065")
    assert last["b_bmsy"].tolist() == pytest.approx(2 - last["target"], abs=1e-4)


def test_forecasts_match_published_and_closed_form_results():
    """Falsone et al. (2021): r 0.44, k 5,910 t, B/BMSY 0.53, and a catch of 617 t in 2030 at 0.94 FMSY."""
    start = np.array([0.53]), np.array([0.94]), np.array([0.22])
    assert project(*start, 0.94, 12)[1][-1, 0] * 0.44 * 5910 / 4 == pytest.approx(617, rel=0.025)
    schaefer = project(start[0], np.array([0.6]), start[2], 0.6, 8, shape=np.array([2.0]))[0][:, 0]
    assert schaefer == pytest.approx(1.4 / (1 + (1.4 / 0.53 - 1) * np.exp(-0.22 * 1.4 * np.arange(9))), rel=2e-3)
    closed = project(np.array([0.2]), np.ones(1), start[2], 0.5, 2)[1]
    assert closed[0, 0] > 0 and closed[1, 0] == 0


def test_the_smoother_is_a_truncated_normal_kernel():
    values, gap = np.random.default_rng(1).random((2, 12)), np.subtract.outer(np.arange(12), np.arange(12))
    weights = np.exp(-0.5 * (gap / 1.1119518) ** 2) * (np.abs(gap) <= 4)
    np.testing.assert_allclose(gaussian_smooth(values, 3), values @ weights / weights.sum(axis=0))
