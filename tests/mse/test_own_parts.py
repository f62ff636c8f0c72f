"""Users' own estimators, stock-recruit curves and statistics, as files, objects and entry points."""

import re
import textwrap
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from fishmse_common.user_code import functions
from procedures import estimates, needs

BASE = {"replicates": 12, "projection_years": 8, "stock.preset": "pollack", "procedure.rule": "2-over-3"}
STEERED = BASE | {"procedure.rule": "mine.py:steer"}
MINE = """
import numpy as np
from procedures import estimates, needs

@needs(index=3)
@estimates("b_bmsy")
def relative(data, scale=2):
    return {"b_bmsy": data.index[:, -3:].mean(axis=1) / data.index.max(axis=1) * scale}

@needs(index=3)
@estimates("b_bmsy", "b_bmsy_log_sd", one_at_a_time=True)
def plain(data):
    return {"b_bmsy": sum(data.index[-3:]) / 3 / max(data.index) * 2, "b_bmsy_log_sd": 0.2}

@needs(index=3)
@estimates("b_bmsy", one_at_a_time=True)
def flaky(data):
    if data.index[-1] > data.index[-2]:
        raise ValueError("no root")
    return {"b_bmsy": 1}

@estimates("b_bmsy", one_at_a_time=True)
def misspelt(data):
    return {"b_bmsy": data.indx[-1]}

@estimates("b_bmsy", one_at_a_time=True)
def misshapen(data):
    return {"b_bmsy": np.ones(2) @ np.ones(3)}

@estimates("b_bmsy", one_at_a_time=True)
def two_axes(data):
    return {"b_bmsy": data.index[0, -1]}

def unmarked(data):
    return {}

@needs("b_bmsy")
def steer(data):
    return data.last_advice * np.clip(data.estimate["b_bmsy"], 0.5, 1.1)

def holt(depletion, steepness):
    return 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)

def ricker(depletion, steepness):
    return depletion * (5 * steepness) ** (1.25 * (1 - depletion))

def halved(depletion):
    return depletion / 2

def relative_yield(run):
    '''Catch over MSY.'''
    return run.catch.mean(axis=1) / run.msy

def thrift(run):
    return -run.catch.mean(axis=1)

def pooled(run):
    return run.ssb.mean()
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    pd.DataFrame({"year": range(2011, 2021), "catch": 100.0, "index": [10, 9, 8, 8, 7, 6, 5, 4, 3, 2]}).to_csv(
        "series.csv", index=False
    )


def run(settings, **keys):
    return mse.run({}, settings=settings, jobs=1, **keys)


def test_an_estimator_gives_the_same_in_a_batch_and_one_replicate_at_a_time():
    batch, plain = (run(STEERED | {"procedure.estimator": f"mine.py:{name}"}).scores for name in ("relative", "plain"))
    np.testing.assert_allclose(batch["yield_msy"], plain["yield_msy"], rtol=1e-9)
    assert (plain["failed_share"] == 0).all()
    wary = run(STEERED | {"procedure.estimator": "mine.py:relative", "procedure.estimator_parameters.scale": 1})
    assert (wary.scores["yield_msy"] < batch["yield_msy"]).all()


def test_failed_fits_are_counted_and_mistakes_are_not():
    results = run(STEERED | {"procedure.estimator": "mine.py:flaky", "keep_trajectories": True})
    kept = results.trajectories(1)
    rose = (kept["observed_index"].diff("year") > 0).shift(year=1)
    decided = kept["advice_failed"].dropna("year")
    assert 0 < decided.mean() < 1 and (decided == rose.sel(year=decided["year"])).all()
    with pytest.warns(RuntimeWarning, match=r"AttributeError.*indx.*mine.py, line"):
        run(STEERED | {"procedure.estimator": "mine.py:misspelt"})


@pytest.mark.parametrize(("name", "error"), [("misshapen", "ValueError"), ("two_axes", "IndexError")])
def test_an_error_in_every_replicate_fails_the_scenario_and_names_its_line(name, error):
    words = rf"{error}.*mine.py, line \d"
    with pytest.warns(RuntimeWarning, match=words):
        run(STEERED | {"procedure.estimator": f"mine.py:{name}"})
    with pytest.raises(mse.InputError, match=words):
        mse.assess(f"mine.py:{name}", "series.csv")


def test_one_at_a_time_every_series_has_its_years():
    @needs("catch", "index", "lengths", "ages", "mean_length", "effort")
    @estimates("b_bmsy", one_at_a_time=True)
    def dated(data):
        every = data.catches, data.first_index, data.lengths, data.ages, data.mean_lengths, data.efforts
        return {"b_bmsy": 1} if all(len(each.years) == len(each.values) for each in every) else None

    assert (run(STEERED | {"procedure.estimator": dated}).scores["failed_share"] == 0).all()


def test_every_example_of_the_manual_works(tmp_path, capsys):
    page = (Path(__file__).parents[2] / "docs" / "own-parts.md").read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    exec(code.replace('"replicates": 200', '"replicates": 12').replace("]}))", "]}, jobs=1))"), {})
    assert "rebuilt" in capsys.readouterr().out
    (tmp_path / "manual.py").write_text(re.sub(r"(?m)^print.*", "", code))
    parts = {"procedure.rule": "step-to-target", "stock.recruitment": "manual.py:shepherd"}
    for name in ("manual.py:relative", "manual.py:smoothed"):
        scores = run(BASE | parts | {"procedure.estimator": name, "scores": ["manual.py:rebuilt"]}).scores
        assert (scores["failed_share"] == 0).all() and scores["rebuilt"].notna().all()
        assert 0 < mse.assess(name, "series.csv").table["estimate"].iloc[0] < 1
        assert mse.advise("step-to-target", "series.csv", settings={"estimator": name})["advice"] < 100


def test_one_estimator_serves_assess_advise_and_skill(tmp_path):
    row = mse.assess("mine.py:plain", "series.csv", out=tmp_path / "out").table.iloc[0]
    assert (row["year"], row["estimate"], row["high"]) == pytest.approx((2020, 0.6, 0.6 * np.exp(1.96 * 0.2)))
    assert (tmp_path / "out" / "assessment.png").exists()
    assert mse.advise("mine.py:steer", "series.csv", settings={"estimator": "mine.py:relative"})[
        "advice"
    ] == pytest.approx(60)

    @needs("truth")
    @estimates("b_bmsy")
    def backwards(data):
        return {"b_bmsy": 1 / data.truth.b_bmsy}

    stocks = {"replicates": 60, "stock.preset": "pollack", "fishery.history": "constant", "fishery.history_f": 1.1}
    table = mse.estimator_skill({}, settings=stocks, estimators=["mine.py:relative", backwards], jobs=1).table
    auc = table[table["measure"] == "auc"].groupby("estimator")["value"].first()
    assert auc["backwards"] < 0.2 and auc["mine.py:relative"] > 0.5


@pytest.mark.parametrize(("own", "ours"), [("holt", "beverton-holt"), ("ricker", "ricker")])
def test_a_curve_that_is_one_of_ours_gives_its_results(own, ours):
    drawn = BASE | {"stock.steepness": {"distribution": "uniform", "low": 0.6, "high": 0.9}}
    theirs, built_in = (run(drawn | {"stock.recruitment": name}).dataset for name in (f"mine.py:{own}", ours))
    for name in ("fmsy", "bmsy", "blim", "yield_msy", "ssb_b0"):
        np.testing.assert_allclose(theirs[name], built_in[name], rtol=1e-6)


def test_a_statistic_gains_columns_and_ranks():
    grid = {"grid": [{"procedure.multiplier": [0.6, 0.8]}]}
    settings = BASE | {"scores": ["mine.py:relative_yield", "mine.py:thrift"]}
    results = mse.run(grid, settings=settings, jobs=1, out="out")
    scores = pd.read_csv("out/scores.csv")
    np.testing.assert_allclose(scores[["relative_yield", "relative_yield_se"]], scores[["yield_msy", "yield_msy_se"]])
    by_yield, by_thrift = (
        results.ranking(risk_limit=1, by=name)["procedure"].tolist() for name in ("yield_msy", "thrift")
    )
    assert by_yield == by_thrift[::-1]


def test_a_statistic_is_tuned_on():
    keys = {"settings": BASE | {"scores": ["mine.py:thrift"]}, "setting": "procedure.multiplier", "range": [0.5, 1]}
    findings = mse.tune({}, maximise="thrift", risk_limit=1, jobs=1, **keys)
    assert findings.table["procedure.multiplier"][0] == 0.5 and "highest thrift" in findings.summary


@pytest.mark.parametrize(
    ("settings", "old", "new"),
    [
        ({"scores": ["mine.py:thrift"]}, "-run.catch", "-2 * run.catch"),
        ({"stock.recruitment": "mine.py:ricker"}, "1.25", "1.1"),
        (STEERED | {"procedure.estimator": "mine.py:relative"}, "scale=2", "scale=1"),
    ],
)
def test_an_edit_to_any_part_runs_it_again(tmp_path, settings, old, new):
    before = run(BASE | settings, out="out").scores
    (tmp_path / "mine.py").write_text(MINE.replace(old, new))
    after = run(BASE | settings, out="out").scores
    assert not after.equals(before) and after.equals(run(BASE | settings).scores)


def test_another_package_adds_parts_by_entry_point(tmp_path, monkeypatch):
    (tmp_path / "add_on.py").write_text(textwrap.dedent(MINE))
    monkeypatch.syspath_prepend(tmp_path)
    offered = {"rules": "steer", "estimators": "relative", "recruitment": "ricker", "scores": "thrift"}
    points = {f"fishmse.{role}": EntryPoint(f"x_{name}", f"add_on:{name}", role) for role, name in offered.items()}
    monkeypatch.setattr(functions, "entry_points", lambda group: [points[group]])
    functions.installed.cache_clear()
    try:
        keys = ("procedure.rule", "procedure.estimator", "stock.recruitment", "scores")
        added, files = (
            run(BASE | {key: start + name for key, name in zip(keys, offered.values(), strict=True)}).scores
            for start in ("x_", "mine.py:")
        )
        assert added["x_thrift"].tolist() == files["thrift"].tolist()
        assert "x_steer" in mse.catalogue()["name"].tolist()
    finally:
        functions.installed.cache_clear()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (STEERED | {"procedure.estimator": "mine.py:unmarked"}, "@estimates"),
        (STEERED | {"procedure.estimator": "mine.py:absent"}, "procedure.estimator.*has no function absent"),
        ({"stock.recruitment": "mine.py:halved"}, "stock.recruitment.*gives 0.5 for the unfished stock"),
        ({"stock.recruitment": "rikker"}, '"ricker"'),
        ({"scores": ["rebuilt"]}, "names no statistic"),
        ({"scores": [lambda run: run.b0]}, "is taken or is no name"),
        ({"scores": ["mine.py:thrift"] * 2}, "is taken"),
    ],
)
def test_a_faulty_part_is_refused_before_the_run(settings, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check({}, settings=BASE | settings)


def test_a_statistic_must_give_a_value_for_each_replicate():
    with pytest.warns(RuntimeWarning, match="one number for each of the"):
        run(BASE | {"scores": ["mine.py:pooled"]})


def test_kept_trajectories_hold_recruits_numbers_and_each_replicates_parameters():
    drawn = {"stock.steepness": {"distribution": "uniform", "low": 0.6, "high": 0.9}, "keep_trajectories": True}
    kept = run(BASE | drawn).trajectories(1)
    np.testing.assert_allclose(kept["numbers"].sel(size_class=1), kept["true_recruits"], rtol=1e-6)
    np.testing.assert_allclose(kept["true_ssb"] / kept["bmsy"], kept["true_b_bmsy"])
    assert kept["fmsy"].sortby(kept["stock_steepness"]).to_series().is_monotonic_increasing
