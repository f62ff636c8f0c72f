"""Labels, sets and objectives, and the ranking and analyses that follow them."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import mse
from tests.support import command

STOCK = {"stock.preset": "anchovy-like", "replicates": 60, "projection_years": 12}
MODELS = [
    {"operating_model.label": "Base", "operating_model.weight": 3},
    {"operating_model.label": "Flat", "stock.steepness": 0.6},
    {"operating_model.label": "Poor", "operating_model.set": "robustness", "stock.steepness": 0.3},
]
RULES = [{"label": f"F {each}", "rule": "perfect-fmsy", "multiplier": each} for each in (0.2, 0.6, 1.3)]
STUDY = STOCK | {"grid": [{"models": MODELS, "procedure": RULES}]}


def run(**objectives):
    return mse.run(STUDY | {"objectives": objectives}, jobs=1)


@cache
def cells(name, period="long"):
    scores = run().scores.query("period == @period")
    return scores.pivot(index="procedure.label", columns="operating_model.label", values=name)


def test_labels_change_no_number():
    bare = {"models": [{}, {"stock.steepness": 0.6}, {"stock.steepness": 0.3}], "procedure.multiplier": [0.2, 0.6, 1.3]}
    plain = mse.run(STOCK | {"procedure.rule": "perfect-fmsy", "grid": [bare]}, jobs=1)
    np.testing.assert_array_equal(plain.dataset["fingerprint"], run().dataset["fingerprint"])


def test_a_label_that_covers_several_things_is_told_apart():
    rules = [{"label": "A", "rule": "no-fishing"}, {"label": "A", "rule": "1-over-2"}, {"rule": "2-over-3"}]
    rules.append({"label": "2-over-3", "rule": "constant-effort"})
    names = mse.run(STOCK | {"replicates": 2, "grid": [{"procedure": rules}]}, jobs=1).ranking()["procedure"]
    assert set(names) == {"A, no-fishing", "A, 1-over-2", "2-over-3", "2-over-3 (constant-effort)"}


@pytest.mark.parametrize("models", ["worst", "weighted"])
def test_the_reference_set_decides_and_robustness_is_the_change_from_it(models):
    results = run(models=models)
    ranking, risks, yields = results.ranking().set_index("procedure").sort_index(), cells("risk3"), cells("yield_msy")
    risk = risks[["Base", "Flat"]].max(axis=1) if models == "worst" else risks[["Base", "Flat"]] @ [0.75, 0.25]
    np.testing.assert_allclose(ranking["risk3"], risk)
    np.testing.assert_allclose(ranking["yield_msy"], yields[["Base", "Flat"]] @ [0.75, 0.25])
    assert ranking["within_limit"].tolist() == (risk <= 0.05).tolist()
    assert ranking["within_limit"].nunique() == 2
    beside = results.robustness().set_index("procedure").sort_index()
    np.testing.assert_allclose(beside["risk_change"], risks["Poor"] - risk)
    np.testing.assert_allclose(beside["yield_msy_change"], yields["Poor"] - ranking["yield_msy"])


def test_every_period_and_bound_must_hold():
    short, green = (cells(*each)[["Base", "Flat"]] for each in (("risk1", "short"), ("kobe_green",)))
    limit, least = short.loc["F 0.6"].max() - 1e-3, green.loc["F 0.2"].min()
    table = run(risk="risk1", risk_limit=limit, periods=["short", "long"]).ranking().set_index("procedure")
    assert not table.loc["F 0.6", "within_limit"] and "(short)" in table.loc["F 0.6", "unmet"]
    table = run(risk_limit=1, bounds=[{"statistic": "kobe_green", "at_least": least}]).ranking()
    assert table["within_limit"].all()
    assert table[["procedure", "meets_objectives"]].to_numpy().tolist() == [["F 0.2", 1], ["F 0.6", 0], ["F 1.3", 0]]


def test_a_close_verdict_says_how_many_replicates_would_settle_it():
    results = mse.run(STUDY | {"correct_risk3": False}, jobs=1)
    limit = (risk := cells("risk3").loc["F 1.3", ["Base", "Flat"]].max()) + 0.02
    row = results.ranking(risk_limit=limit).set_index("procedure").loc["F 1.3"]
    assert row["near_limit"] and row["risk3_corrected"] == risk
    assert row["replicates_needed"] == pytest.approx(1.96**2 * limit * (1 - limit) / 0.02**2, rel=0.06)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"objectives.periods": ["lnog"]}, "Did you mean long"),
        ({"objectives.bounds": [{"statistic": "kobe_gren", "at_least": 0.5}]}, "Did you mean kobe_green"),
        ({"objectives.bounds": [{"statistic": "kobe_green", "at_least": 60}]}, "is a share"),
        ({"objectives.bounds": [{"statistic": "catch"}]}, "no range"),
        ({"objectives.risk_limit": 5}, "risk_limit"),
        ({"operating_model.set": "robustness"}, "no model in the reference set"),
        ({"operating_model.weight": -1}, "weight"),
        ({"procedure.label": 3}, "name in quotes"),
        ({"grid": [{"objectives.risk_limit": [0.1, 0.2]}]}, "whole experiment"),
    ],
)
def test_faults_are_named(keys, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(STOCK | {"procedure.rule": "no-fishing"} | keys)


def test_a_released_axis_may_have_the_name_of_a_later_table():
    axes = {"objectives": [{"seed": 1}, {"seed": 2}], "operating_model": [{"stock.steepness": 0.7}]}
    assert len(mse.run(STOCK | {"procedure.rule": "no-fishing", "grid": [axes]}, jobs=1).scenarios) == 2


def test_tuned_procedures_meet_the_objectives_on_fresh_draws_and_join_the_answer(tmp_path, capsys):
    (path := tmp_path / "study.toml").write_text("""
        replicates = 50
        projection_years = 12
        stock.preset = "anchovy-like"
        procedure = { rule = "perfect-fmsy", multiplier = 0.1 }
        objectives = { risk_limit = 0.5, bounds = [{ statistic = "ssb_b0", at_least = 0.7 }] }
        tuning = { setting = "procedure.multiplier", range = [0.1, 1.5] }
        grid = [{ models = [{ stock.steepness = 0.8 }, { stock.steepness = 0.4, operating_model.set = "robustness" }] }]
    """)
    assert command("run", path, "--out", tmp_path / "out", "--jobs", 1) == 0
    results = mse.load(tmp_path / "out")
    [row], first = results.analyses["tuning"].table.to_dict("records"), results.ranking(tuned=True).iloc[0]
    assert first["tuned"] and first["meets_objectives"] and first["procedure"] in capsys.readouterr().out
    again = {key: row[key] for key in ("procedure.multiplier", "replicates")} | {"seed": int(row["fresh_seed"])}
    plain = mse.run(path, settings=again | {"tuning": False}, jobs=1).scores.query("period == 'long'")
    assert 0.7 <= plain["ssb_b0"].iloc[0] < 0.76 and row["replicates"] == 400
    assert first["yield_msy"] == pytest.approx(plain["yield_msy"].iloc[0]) == row["yield_msy"]
    assert results.robustness()["risk"][0] == plain["risk3"].iloc[1]
    assert len(results.scenarios) == 2 and len(pd.read_csv(tmp_path / "out" / "ranking.csv")) == 1


def steady(data, catch=0.0):
    return np.full(data.replicates, catch)


def test_the_value_of_information_under_a_risk_limit():
    """Only the small catch is safe in the small stock, so knowing the stock gains 10 − 1 with a chance of 3 in 4."""
    models = [{"stock.b0": 30}, {"stock.b0": 1000, "operating_model.weight": 3}]
    models.append({"stock.b0": 1, "operating_model.set": "robustness"})
    study = {"stock.preset": "pollack", "stock.recruitment_sd": 0, "replicates": 20, "procedure.rule": steady}
    study |= {"grid": [{"models": models, "procedure.parameters.catch": [1.0, 10.0]}]}
    found = mse.value_of_information(study, yield_unit="absolute", jobs=1)
    assert found.table["value"][0] == pytest.approx(0.75 * 9, rel=1e-5)
    assert found.tables["information-procedures"]["best"].tolist() == [True, False]
    none = mse.value_of_information(study | {"objectives.bounds": [{"statistic": "catch", "at_least": 50}]}, jobs=1)
    assert "no procedure meets the objectives" in none.summary


def test_monitoring_follows_the_objectives_and_says_when_risks_differ():
    designs = [{"name": "late", "settings": {"observation.index_lag": 1}}]
    designs.append({"name": "prompt", "settings": {"management.calendar": "in-year", "observation.index_cv": 0.05}})
    study = STOCK | {"procedure.rule": "constant-harvest-rate", "objectives.risk_limit": 0.1}
    found = mse.value_of_monitoring(
        study, setting="procedure.harvest_rate", range=[0.02, 0.38], designs=designs, jobs=1
    )
    assert found.table["risk"][0] == pytest.approx(0.1) and found.table["risk"][1] < 0.09
    assert "risks are not equal" in found.summary and "lower bound" in found.summary


def test_one_failure_settles_a_verdict():
    risks = {name: cells("risk1", name).loc["F 1.3", ["Base", "Flat"]].max() for name in ("short", "long")}
    limit = min(risks.values()) + 1e-4
    row = run(risk="risk1", risk_limit=limit, periods=list(risks)).ranking().set_index("procedure").loc["F 1.3"]
    expected = 1.96**2 * limit * (1 - limit) / (max(risks.values()) - limit) ** 2
    assert row["replicates_needed"] == pytest.approx(expected, rel=0.1)
