import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mse
from mse.analyses.sensitivity.intervals import paired_ratio, risk_interval
from mse.analyses.sensitivity.sweeps import clean_settings, read_sweeps, usual_sweeps
from mse.errors import InputError
from mse.loop.observation_settings import Observation
from mse.views.figures.sensitivity import pages
from procedures import needs
from tests.support import ANCHOVY, COD, command, scenario

SMALL = ANCHOVY | {"projection_years": 12}


def swept(settings, sweeps, **keys):
    return mse.sensitivity(settings, sweeps=sweeps, jobs=1, progress=False, **keys)


def scores(settings, period="long"):
    return mse.run(settings, jobs=1, progress=False).scores.set_index("period").loc[period]


def test_the_ratio_has_the_interval_of_a_paired_t_test():
    random = np.random.default_rng(1)
    base = random.lognormal(0, 0.5, 30)
    values = 0.8 * base * random.lognormal(0, 0.2, 30)
    ratio, low, high = paired_ratio(values, base)
    assert ratio == pytest.approx(values.mean() / base.mean())
    assert [stats.ttest_rel(values, end * base).pvalue for end in (low, high)] == pytest.approx([0.05, 0.05])
    assert paired_ratio(2 * base, base) == pytest.approx((2, 2, 2))
    assert np.isnan(paired_ratio(values, np.eye(30)[0])[1:]).all()


@pytest.mark.parametrize("count", [0, 7, 50])
def test_a_share_of_replicates_has_wilsons_interval(count):
    error = stats.sem(np.arange(50) < count)
    wilson = stats.binomtest(count, 50).proportion_ci(method="wilson")
    assert risk_interval(count / 50, error, 50) == pytest.approx(tuple(wilson), abs=1e-6)


def test_each_point_is_the_run_that_a_user_would_write_by_hand():
    noisy = SMALL | {"observation.catch_bias": 1.5, "observation.index_creep": 0.05}
    sweeps = {"observation.index_cv": [0, 0.6]}
    clean = swept(noisy, sweeps).table
    by_hand = [scores(SMALL | {"observation.index_cv": cv}) for cv in (0, 0.6)]
    assert clean["relative_yield"].tolist() == pytest.approx([1, by_hand[1].yield_msy / by_hand[0].yield_msy])
    assert clean["risk"].tolist() == [each.risk3 for each in by_hand]
    assert clean["low"][0] == clean["high"][0] == 1
    assert clean["low"][1] < clean["relative_yield"][1] < clean["high"][1]

    own = swept(noisy, sweeps, base="experiment", period="short", risk="risk1").table.iloc[1]
    base, point = (scores(noisy | changes, "short") for changes in ({}, {"observation.index_cv": 0.6}))
    assert own.relative_yield == pytest.approx(point.yield_msy / base.yield_msy)
    assert own.risk == point.risk1


def test_yield_follows_the_size_of_the_stock_and_a_quota_set_from_biased_catches():
    settings = COD | {"procedure.rule": "1-over-2", "fishery.history_f": 0.1, "periods.first": [1, 1]}
    table = swept(settings, {"stock.b0": [3000], "observation": {"catch_bias": [0.8, 1.25]}}).table
    assert table["relative_yield"].tolist() == pytest.approx([3, 0.8, 1.25], rel=1e-5)


def test_a_clean_base_leaves_no_error_or_bias():
    clean = clean_settings(scenario(SMALL | {"observation.indices.eggs.cv": 0.4}))
    kinds = ("_cv", "_bias", "_samples", "_overdispersion", "_creep", "_hyperstability")
    assert {f"observation.{key}" for key in Observation.model_fields if key.endswith(kinds)} <= set(clean)
    assert clean["observation.indices.eggs.cv"] == 0


def test_the_usual_sweeps_are_those_of_xia_as_far_as_the_data_are_used():
    def usual(*sources):
        rule = needs(*sources)(lambda data: np.ones(data.replicates))
        found = usual_sweeps(scenario(COD | {"procedure.rule": rule}))
        return {key.removeprefix("observation."): levels for key, levels in found.items()}

    table_1 = {"catch_cv": (0.05, 0.1, 0.15), "index_cv": (0.05, 0.1, 0.15), "age_samples": (10, 505, 1000)}
    table_1 |= dict.fromkeys(("catch_bias", "linf_bias"), (4 / 5, 1, 5 / 4))
    table_1 |= dict.fromkeys(("m_bias", "k_bias"), (2 / 3, 1, 3 / 2))
    found = usual("catch", "index", "ages", "life_history")
    assert {key: pytest.approx(levels[::4]) for key, levels in found.items()} == table_1
    assert {"length_samples", "maturity_bias"} <= set(usual("lengths", "life_history"))
    assert set(usual("catch")) == {"catch_cv", "catch_bias"}


def test_ranges():
    written = {"observation.age_samples.low": 10, "observation.age_samples.high": 1000}
    written |= {"observation.age_samples.levels": 5, "observation.age_samples.scale": "log"}
    written |= {"observation.index_lag.low": 0, "observation.index_lag.high": 2, "stock.steepness.low": (0.5, 0.4)}
    assert read_sweeps(written) == {
        "observation.age_samples": (10, 32, 100, 316, 1000),
        "observation.index_lag": (0, 1, 2),
        "stock.steepness.low": (0.4, 0.5),
    }


def test_a_base_with_no_yield_is_undefined():
    found = swept(SMALL | {"procedure.rule": "no-fishing"}, {"implementation.catch_cv": [0.1]})
    assert found.table[["relative_yield", "low", "high"]].isna().all(axis=None)
    assert found.table["risk"].notna().all()
    assert found.summary.startswith("Relative yield is undefined: the base yield is zero.")


def test_a_failed_run_is_undefined_and_the_others_stand():
    @needs("index")
    def fragile(data):
        if np.nanmax(data.index) > 1e12:
            raise ValueError("too large")
        return np.full(data.replicates, 100.0)

    with pytest.warns(RuntimeWarning, match="too large"):
        found = swept(SMALL | {"procedure.rule": fragile}, {"observation.index_catchability": [2, 1e12]})
    assert found.table["note"].tolist() == ["", "undefined: the run failed"]
    assert found.table["relative_yield"].tolist() == pytest.approx([1, np.nan], nan_ok=True)
    assert "sensitivity-failures" in found.tables


def test_an_experiment_file_gives_a_table_a_figure_and_a_section(tmp_path, capsys):
    (tmp_path / "study.toml").write_text(
        'replicates = 20\nprojection_years = 10\nstock.preset = "anchovy-like"\n'
        '[[grid]]\nprocedure = [{rule = "1-over-2"}, {rule = "constant-catch", catch = 100}]\n'
        "[sensitivity.sweeps]\nprocedure.catch = {low = 50, high = 150, levels = 3}\n"
    )
    assert command("run", tmp_path / "study.toml", "--out", tmp_path / "out", "--jobs", 1) == 0
    table = pd.read_csv(tmp_path / "out" / "sensitivity.csv")
    assert table["relative_yield"].tolist() == pytest.approx([0.5, 1, 1.5], rel=1e-4)
    assert "most sensitive to procedure.catch" in capsys.readouterr().out
    assert "most sensitive to" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "out" / "sensitivity.png").exists()


def test_many_procedures_are_spread_over_figures():
    table = pd.DataFrame({"procedure": map(str, range(16)), "operating_model": "one", "key": "stock.k"})
    assert [len(part) for part in pages(table).values()] == [7, 7, 2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sweeps.observation.catch_cv": []}, r"sweeps.observation.catch_cv = \[\] is not allowed"),
        ({"sweeps.observation.catch_cv": 0.1}, "Give a list"),
        ({"sweeps.observation.catch_cv": ["a"]}, "Give a list"),
        ({"sweeps.observation.catch_cv": [float("nan")]}, "Give a list"),
        ({"sweeps.observation.catch_cv": [0.1, -1]}, "sweeps.observation.catch_cv = -1 cannot be run"),
        ({"sweeps.observation.index_lag": [0, 1.5, 3]}, "1.5 cannot be run"),
        ({"sweeps.observation.cach_cv": [0.1]}, "Did you mean observation.catch_cv"),
        ({"sweeps.observation.catch_cv": {"low": 0.2, "high": 0.2}}, "empty"),
        ({"sweeps.observation.catch_cv": {"low": 0.2}}, "both low and high"),
        ({"sweeps.observation.catch_cv": {"low": 0, "high": 1, "scale": "log"}}, "no log scale"),
        ({"sweeps.observation.catch_cv": {"low": 0, "high": 1, "levels": 1}}, "levels = 1 is not allowed"),
        ({"sweeps.observation.catch_cv": {"low": 0, "high": 1, "level": 3}}, "level is not a known key"),
        ({"sweeps.observation.index_autocorrelation": [0.5]}, "cannot act on a clean base"),
        ({"sweeps.procedure.catch": [1]}, "read by no rule"),
        ({"sweeps.seed": [1, 2]}, "cannot be swept"),
        ({"period": "never"}, "sensitivity.period"),
        ({"base": "dirty"}, "sensitivity.base"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(changes, message):
    with pytest.raises(InputError, match=message):
        mse.check(SMALL | {"sensitivity": changes})


def test_procedures_that_use_no_data_leave_nothing_to_sweep():
    with pytest.raises(InputError, match="no procedure uses observed data"):
        mse.check(SMALL | {"procedure.rule": "no-fishing", "sensitivity": True})
