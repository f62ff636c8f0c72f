import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import mse
from fishmse_common.formulas import pareto_front
from mse.analyses.intervals import wilson
from mse.analyses.tuning.parameters import TuningParameter
from mse.analyses.tuning.search import MOST_ROUNDS, evolve, ranked, refinements, scan
from mse.loop.scores import summarise
from mse.loop.simulation import simulate
from tests.support import CALM, COD, command, scenario

RATE = "procedure.harvest_rate"
STOCK = {"stock.preset": "anchovy-like", "replicates": 100, "projection_years": 6}
ONE = STOCK | {"procedure.rule": "constant-harvest-rate"}
TWO = ONE | {"grid": [{"stock.steepness": [0.6, 0.9]}]}
KEYS = {"setting": RATE, "range": [0.02, 0.9], "risk_limit": 0.1}


def tune(experiment=ONE, **keys):
    return mse.tune(experiment, jobs=1, **(KEYS | keys))


def scores(settings):
    case = scenario(settings)
    return summarise(case, simulate(case))


def searched(risk, gain, parameter):
    values = wanted = scan(parameter)
    for _ in range(MOST_ROUNDS):
        values = sorted({*values, *wanted})
        risks, yields = risk(np.array(values)), gain(np.array(values))
        wanted = refinements(parameter, values, risks, yields, 0.05)
    return values[ranked(risks, yields, 0.05)[0]]


@pytest.mark.parametrize(
    ("risk", "gain", "answer"),
    [
        (lambda x: x**2, lambda x: x, 0.05**0.5),
        (lambda x: 0.17 * (1 - x), lambda x: 1 - x, 12 / 17),
        (lambda x: 0 * x, lambda x: np.exp(-300 * (x - 0.437) ** 2), 0.437),
        (lambda x: 0 * x, lambda x: x, 1),
        (lambda x: np.minimum(0.4 * x, 0.04 + abs(x - 0.74)), lambda x: x, 0.75),
        (lambda x: 0 * x, lambda x: np.maximum(1 - 9 * (x - 0.2) ** 2, 1.1 - 90 * (x - 0.75) ** 2), 0.75),
        (lambda x: 0.2 + abs(x - 0.33), lambda x: x, 0.33),
        (lambda x: np.where(x > 0.45, np.nan, x / 5), lambda x: np.where(x > 0.45, np.nan, x), 0.25),
    ],
    ids=["binds", "falls", "peak", "edge", "window between scanned values", "two peaks", "never met", "failures"],
)
def test_the_search_finds_known_answers(risk, gain, answer):
    assert searched(risk, gain, TuningParameter("x", 0, 1)) == pytest.approx(answer, abs=0.003)


def test_whole_and_very_wide_ranges():
    assert searched(lambda x: x / 2750, lambda x: x, TuningParameter("x", 0, 1000, whole=True)) == 137
    assert searched(lambda x: x, lambda x: x, TuningParameter("x", 1e-4, 1e4)) == pytest.approx(0.05, rel=0.002)
    assert searched(lambda x: x, lambda x: x, TuningParameter("x", 0, 1e3)) == pytest.approx(0.05, rel=0.002)


def test_the_optimiser_finds_a_known_optimum_and_front_within_its_budget():
    tried = {}

    def score(points):
        tried.update({(x, y): ((x * x + y * y) / 5, x + 2 * y) for x, y in points})
        return np.array([tried[point] for point in points]).T

    evolve([TuningParameter("x", 0, 1), TuningParameter("y", 0, 1)], score, 0.05, 300, seed=1)
    risks, yields = np.array(list(tried.values())).T
    assert len(tried) <= 300
    assert yields[ranked(risks, yields, 0.05)[0]] == pytest.approx(5 * 0.05**0.5, rel=0.01)
    front = [place for place in pareto_front(risks, yields) if 0.01 < risks[place] < 0.25]
    assert len(front) > 20 and np.median(yields[front] / (5 * np.sqrt(risks[front]))) > 0.98


def test_the_front_drops_the_dominated_and_the_failed():
    risks, yields = np.array([[0.2, 0.1, 0.1, np.nan, 0.3, 0.4], [2, 0.5, 1, np.nan, 2, 3]])
    assert pareto_front(risks, yields).tolist() == [2, 0, 5]


@pytest.mark.parametrize("events", [0, 7, 200])
def test_the_risk_interval_is_wilsons(events):
    share, wanted = events / 200, binomtest(events, 200).proportion_ci(method="wilson")
    assert wilson(share, 200) == pytest.approx(wanted, abs=1e-6)


def test_with_no_noise_the_best_f_is_fmsy_unless_blim_is_in_the_way():
    calm = COD | CALM | {"procedure.rule": "perfect-fmsy", "projection_years": 60, "replicates": 2}
    keys = {"setting": "procedure.multiplier", "range": [0.2, 1.9]}
    free = tune(calm | {"stock.blim": 0.01}, **keys).table.iloc[0]
    assert free["yield_msy"] == pytest.approx(1, abs=0.003) and abs(free["procedure.multiplier"] - 1) < 0.08
    assert not free["limit_binds"] and "does not bind" in free["note"]
    bound = tune(calm | {"stock.blim": 0.5}, **keys).table.iloc[0]
    ssb = scores(calm | {"procedure.multiplier": float(bound["procedure.multiplier"])})["ssb_b0"][-1]
    assert bound["limit_binds"] and ssb == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize(
    ("keys", "combine"),
    [
        ({}, max),
        ({"weights": [1, 3], "risk": "risk1"}, lambda risks: risks @ [0.25, 0.75]),
        ({"weights": {"stock.steepness": [1, 3]}, "models": "worst", "risk": "risk2", "risk_limit": 0.3}, max),
        ({"weights": [0, 1], "period": "short"}, lambda risks: risks[1]),
    ],
)
def test_both_scores_are_those_of_plain_runs(keys, combine):
    row = tune(TWO, confirm=False, **keys).table.iloc[0]
    weights = keys.get("weights", [1, 1])
    weights = weights["stock.steepness"] if isinstance(weights, dict) else weights
    period = 0 if "period" in keys else 1  # Of those that end last, the one that starts last.
    assert row["fresh_seed"] != "1" and row["limit_met"] and row["limit_binds"]
    assert 0 <= row["risk_limit"] - row["search_risk"] + 1e-9 < 0.011
    for seed, prefix in ((1, "search_"), (int(row["fresh_seed"]), "")):
        runs = [scores(ONE | {RATE: float(row[RATE]), "seed": seed, "stock.steepness": h}) for h in (0.6, 0.9)]
        risks, yields = (np.array([run[name][period] for run in runs]) for name in (row["risk_score"], "yield_msy"))
        assert row[f"{prefix}risk"] == pytest.approx(combine(risks))
        assert row[f"{prefix}yield_msy"] == pytest.approx(np.average(yields, weights=weights))
    if combine is max:
        assert row["risk_se"] == pytest.approx(runs[risks.argmax()][f"{row['risk_score']}_se"][period])


def test_each_model_can_be_tuned_on_its_own():
    found = tune(TWO, models="each")
    assert found.table[RATE].is_monotonic_increasing and found.table[RATE].nunique() == 2
    assert "2 of 2 cases" in found.summary


def test_an_unmet_limit_and_an_edge_are_said():
    found = tune(range=[2, 3], confirm=False)
    assert not found.table["limit_met"][0] and "lowest risk reached" in found.summary
    assert found.table["search_risk"][0] == found.tables["tuning-candidates"]["search_risk"].min()
    found = tune(range=[0.01, 0.02])
    assert found.table["on_edge"][0] and found.table[RATE][0] == 0.02 and "top of its range" in found.summary


def test_whole_numbers_and_the_cap():
    trend = STOCK | {"procedure.rule": "1-over-2", "procedure.cap": [0.3, 0.1]}
    tried = tune(trend, setting="management.advice_interval", range=[1, 3]).tables["tuning-candidates"]
    assert tried["management.advice_interval"].tolist() == [1, 2, 3] and tried["search_yield_msy"].nunique() == 3
    for key, cap in (("", [0.2, 0.2]), (".fall", [0.2, 0.1]), (".rise", [0.3, 0.2])):
        tried = tune(trend, setting=f"procedure.cap{key}", range=[0.2, 0.2001]).tables["tuning-candidates"]
        assert tried["search_yield_msy"][0] == scores(trend | {"procedure.cap": cap})["yield_msy"][1]


def share_of_index(data, share=0.1, years=1):
    if share > 0.8:
        raise ValueError("too greedy")
    return share * data.index[:, -years:].mean(axis=1)


def test_a_users_rule_with_failing_candidates():
    grid = [{"procedure.rule": [share_of_index, "no-fishing"]}]
    with pytest.warns(RuntimeWarning, match="too greedy"):
        found = tune(STOCK | {"grid": grid}, setting="procedure.parameters.share")
    [row] = found.table.to_dict("records")
    assert row["procedure.parameters.share"] == pytest.approx(tune().table[RATE][0], rel=0.01)
    assert "could not be run" in row["note"]
    own = STOCK | {"procedure.rule": share_of_index}
    assert len(tune(own, setting="procedure.parameters.years", range=[1, 4]).tables["tuning-candidates"]) == 4
    with pytest.warns(RuntimeWarning):
        found = tune(own, setting="procedure.parameters.share", range=[0.85, 0.9])
    assert found.summary.startswith("Undefined") and found.table["risk"].isna().all()


def test_a_file_with_several_settings_gives_a_front_and_resumes(tmp_path, capsys):
    path, out = tmp_path / "two.toml", tmp_path / "out"
    path.write_text("""
        replicates = 40
        projection_years = 5
        stock.preset = "anchovy-like"
        grid = [{ procedure.rule = ["1-over-2"], procedure.multiplier = [0.9, 1] }]
        [tuning]
        setting = ["procedure.multiplier", "procedure.cap.rise"]
        range = [[0.3, 1.2], [0, 2]]
        risk_limit = 0.2
        candidates = 50
        confirm = false
    """)
    assert command("run", path, "--out", out, "--jobs", 1) == 0
    assert "On fresh draws" in capsys.readouterr().out and (out / "tuning.png").exists()
    best, front, tried = (pd.read_csv(out / f"tuning{name}.csv") for name in ("", "-front", "-candidates"))
    assert best["procedure"].tolist() == ["1-over-2"] and 25 < len(tried) <= 50
    assert best["search_yield_msy"][0] == tried["search_yield_msy"][tried["limit_met"]].max()
    assert (front[["search_risk", "search_yield_msy"]].diff().iloc[1:] > 0).all().all() and front["risk"].notna().all()
    parts = {part: part.stat().st_mtime_ns for part in (out / "parts").iterdir()}
    mse.run(path, out=out, jobs=1)
    assert parts == {part: part.stat().st_mtime_ns for part in (out / "parts").iterdir()}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"weights": [1, -1]}, r"tuning.weights = \[1, -1\] is not allowed"),
        ({"weights": [0, 0]}, "at least one above 0"),
        ({"weights": [1]}, "Give 2"),
        ({"setting": "procedure.multipler"}, "tuning.setting = .*Did you mean procedure.multiplier"),
        ({"setting": "stock.steepness"}, "not the manager's"),
        ({"setting": "procedure.target"}, "read by no procedure"),
        ({"setting": "procedure.harvest_rate.x"}, "read by no procedure"),
        ({"setting": "management.calendar"}, "not a single number"),
        ({"setting": "procedure.rule"}, "not a single number"),
        ({"setting": []}, "Name 1 to 6"),
        ({"setting": [RATE, "procedure.cap"]}, "for each setting"),
        ({"setting": "management.advice_interval", "range": [1, 2.5]}, "whole numbers"),
        ({"setting": "procedure.cap", "range": [0, 2]}, "tuning.range = .* reaches procedure.cap = 2"),
        ({"range": [-1, 1]}, "reaches procedure.harvest_rate = -1"),
        ({"range": []}, "not a range"),
        ({"range": [1, 1]}, "not a range"),
        ({"range": [2, 1]}, "not a range"),
        ({"range": [0, float("inf")]}, "tuning.range"),
        ({"risk_limit": 5}, "tuning.risk_limit"),
        ({"candidates": 100}, "only with several settings"),
        ({"period": "never"}, "tuning.period"),
        ({"settings": {"replicates": 1}}, "2 or more"),
    ],
)
def test_bad_input_is_refused(keys, message):
    with pytest.raises(mse.InputError, match=message):
        tune(TWO, **keys)
