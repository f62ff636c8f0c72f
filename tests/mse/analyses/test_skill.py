from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from mse.errors import InputError
from mse.views.sections.skill import section
from procedures.estimators.index_proxy import IndexProxy

LEVELS = {"distribution": "lognormal", "median": 1.0, "cv": 0.7, "high": 3}
STOCKS = {
    "replicates": 40,
    "projection_years": 1,
    "stock": {"preset": "plaice"},
    "fishery": {"history_years": 20, "history_f": LEVELS, "history_f_cv": 0.3},
}
FILE = """
replicates = 40
[stock]
preset = "plaice"
[fishery]
history_years = 20
history_f = { distribution = "lognormal", median = 1.0, cv = 0.7, high = 3 }
[[grid]]
stock.steepness = [0.7, 0.9]
[skill]
estimators = ["perfect", { estimator = "index-proxy", reference_b_bmsy = 2 }]
quantities = ["b_bmsy"]
"""


def skill(settings=None, **keys):
    return mse.estimator_skill(STOCKS, settings=settings, jobs=1, **keys)


def pooled(findings, estimator, quantity):
    table = findings.table
    chosen = (table["estimator"] == estimator) & (table["quantity"] == quantity) & (table["model"] == "all")
    return table[chosen].set_index("measure")


def cases(findings, estimator):
    return findings.tables["skill-cases"].query("estimator == @estimator")


def test_a_file_with_no_rule_gives_tables_a_figure_and_a_section(tmp_path):
    (tmp_path / "skill.toml").write_text(FILE)
    findings = mse.run(tmp_path / "skill.toml", out=tmp_path / "out", jobs=1).analyses["skill"]
    table = pd.read_csv(tmp_path / "out" / "skill.csv")
    assert table["estimator"].unique().tolist() == ["prior-only", "perfect", "index-proxy, reference_b_bmsy 2"]
    assert table["model"].unique().tolist() == ["all", "steepness 0.7", "steepness 0.9"]
    assert set(table["quantity"]) == {"b_bmsy"}
    assert len(pd.read_csv(tmp_path / "out" / "skill-cases.csv")) == 3 * 2 * 40
    curve = findings.tables["skill-roc"].query("estimator == 'prior-only' and model == 'all'")
    area = np.trapezoid(curve["true_positive_rate"], curve["false_positive_rate"])
    assert area == pytest.approx(pooled(findings, "perfect", "b_bmsy")["baseline"]["auc"])
    assert "Better: perfect" in findings.summary
    assert (tmp_path / "out" / "skill.png").is_file()
    assert "How well the estimators tell stock status" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_the_perfect_estimator_scores_perfectly_under_every_calendar():
    grid = {"stock.spawning_time": [0, 0.75], "management.calendar": ["interim", "in-year", "full-population"]}
    stock = {"preset": "herring", "seasons": 2, "collapse_is_final": True, "collapse": 0.15}
    experiment = STOCKS | {"stock": stock, "observation": {"index_timing": 0.5}, "grid": [grid]}
    findings = mse.estimator_skill(experiment, estimators="perfect", jobs=1)
    own = cases(findings, "perfect")
    assert own["model"].nunique() == 6
    np.testing.assert_allclose(own["estimate"], own["truth"], rtol=1e-12)
    for quantity in ("b_bmsy", "b_b0", "f_fmsy"):
        values = pooled(findings, "perfect", quantity)["value"]
        assert values[["auc", "true_skill", "bias", "error"]].tolist() == pytest.approx([1, 1, 0, 0])


@pytest.mark.parametrize(
    ("lag", "calendar", "year"), [(0, "interim", 20), (3, "interim", 17), (0, "full-population", 21)]
)
def test_an_exact_index_of_ssb_meets_the_truth_of_its_own_year(lag, calendar, year):
    exact = {"index_cv": 0, "index_selectivity": "maturity", "index_lag": lag, "catch_lag": 1}
    settings = {"observation": exact, "stock.spawning_time": 0, "management.calendar": calendar}
    own = cases(skill(settings, estimators={"estimator": "index-proxy", "index_msy": 1}), "index-proxy, index_msy 1")
    assert dict(own.groupby("quantity")["year"].max()[["b_bmsy", "f_fmsy"]]) == {"b_bmsy": year, "f_fmsy": 18}
    ratios = own.query("quantity == 'b_bmsy'").eval("estimate / truth")
    np.testing.assert_allclose(ratios, ratios.iloc[0], rtol=1e-9)


def test_each_estimator_is_dated_as_its_page_says():
    findings = skill({"replicates": 2, "observation.length_lag": 2}, estimators=["amsy", "spict", "lbi"])
    years = findings.tables["skill-cases"].groupby(["estimator", "quantity"])["year"].max()
    assert [years[name, "b_bmsy"] for name in ("prior-only", "amsy", "spict")] == [19, 20, 21]
    assert [years["amsy", "f_fmsy"], years["spict", "f_fmsy"], years["lbi", "f_m"]] == [19, 19, 17]


@pytest.mark.parametrize(("spawning", "year"), [(0, 21), (0.5, 20)])
def test_catch_at_age_is_dated_by_its_latest_spawning_and_is_not_run_without_ages(spawning, year):
    experiment = STOCKS | {"replicates": 2, "grid": [{"stock.model": ["age", "length"]}]}
    findings = mse.estimator_skill(experiment, settings={"stock.spawning_time": spawning}, estimators="sca", jobs=1)
    years = cases(findings, "sca").groupby("quantity")["year"].max()
    assert (years["b_bmsy"], years["f_fmsy"]) == (year, 19)
    assert "has no ages" in findings.tables["skill-not-run"]["reason"].item()


def test_true_spr_and_f_over_m_follow_their_definitions():
    fishery = {"history": "f-series", "history_series": [0.1] * 18 + [0.3, 0.6], "selectivity": [1]}
    stock = {"preset": "plaice", "natural_mortality": 0.2, "maturity": [1], "weight": [1], "fmsy_proxy": "F40%SPR"}
    findings = mse.estimator_skill({"replicates": 2, "stock": stock, "fishery": fishery}, estimators="lbspr", jobs=1)
    truth = cases(findings, "lbspr").groupby("quantity")["truth"].mean()
    assert truth["f_m"] == pytest.approx(1.5)
    assert truth["spr"] == pytest.approx((1 - np.exp(-0.2)) / (1 - np.exp(-0.5)))
    stand_ins = cases(findings, "prior-only").groupby("quantity")["estimate"].first()
    assert stand_ins["spr"] == pytest.approx(1 / (1 + 1.5 * stand_ins["f_m"]))


def test_the_default_estimators_are_the_procedures_each_once():
    grid = {"procedure.rule": ["ramped-f", "hockey-stick", "1-over-2"], "procedure.index_years": [1, 2]}
    findings = mse.estimator_skill(STOCKS | {"procedure": {"estimator": "index-proxy"}, "grid": [grid]}, jobs=1)
    names = ["prior-only", "index-proxy, index_years 1", "index-proxy, index_years 2"]
    assert findings.table["estimator"].unique().tolist() == names


def test_references_and_the_baseline_act():
    usual = skill(estimators="perfect", quantities="b_b0")
    changed = skill(
        estimators="perfect", quantities="b_b0", references={"b_b0": 0.2}, baseline={"end_depletion": [0.2, 0.6]}
    )
    for findings, reference in ((usual, 0.4), (changed, 0.2)):
        healthy = (cases(findings, "perfect")["truth"] >= reference).sum()
        assert pooled(findings, "perfect", "b_b0")["value"]["healthy"] == healthy
    assert pooled(changed, "perfect", "b_b0")["baseline"]["auc"] == 0.5
    assert pooled(usual, "perfect", "b_b0")["baseline"]["auc"] != 0.5


def test_one_status_class_is_undefined_with_the_reason():
    findings = skill({"fishery.history_f": 1, "fishery.history_f_cv": 0}, estimators="perfect", quantities="f_fmsy")
    table = pooled(findings, "perfect", "f_fmsy")
    assert table["value"][["auc", "true_skill", "best_threshold"]].isna().all()
    assert table["value"][["healthy", "unhealthy"]].tolist() == [40, 0]
    assert findings.summary == "Skill for F/FMSY is undefined (one status class only: every stock is healthy)."


def test_estimators_that_cannot_run_in_a_model_are_listed_and_compared_in_the_others():
    names = ["index-proxy", {"estimator": "index-proxy", "bmsy_b0": 0.3}]
    experiment = STOCKS | {"grid": [{"observation.index_first_year": [1, 30]}]}
    findings = mse.estimator_skill(experiment, estimators=names, quantities="b_bmsy", jobs=1)
    not_run = findings.tables["skill-not-run"]
    assert not_run["model"].tolist() == ["index_first_year 30"] * 2
    assert not_run["reason"].str.contains("needs 1 years of index").all()
    counts = pooled(findings, "index-proxy", "b_bmsy").loc[["healthy", "unhealthy"]]
    assert counts["value"].sum() == counts["baseline"].sum() == 40
    assert "Not run in every operating model" in findings.summary


def test_the_summary_leads_with_a_quantity_that_can_be_compared():
    findings = skill(estimators="perfect", quantities=["b_bmsy", "f_fmsy"], references={"b_bmsy": 50})
    assert findings.summary.startswith("At ranking stocks by F/FMSY")


def test_the_summary_gives_ranking_and_failures_apart_and_names_a_short_index(monkeypatch):
    whole = IndexProxy.estimate

    def every_other(self, data):
        return replace(whole(self, data), failed=np.arange(data.replicates) % 2 == 0)

    monkeypatch.setattr(IndexProxy, "estimate", every_other)
    short, long = (
        skill({"observation.index_first_year": year}, estimators="index-proxy", quantities="b_bmsy") for year in (13, 1)
    )
    table = pooled(short, "index-proxy", "b_bmsy")["value"]
    assert table["auc"] < 0.5 < table["auc_of_fits"]
    assert f"index-proxy (50%; the rest have AUC {table['auc_of_fits']:.2f})" in short.summary
    assert "short index is a likely cause: it starts 12 years after" in short.summary
    assert "short index" not in long.summary


def test_a_run_that_breaks_down_counts_as_failed_fits(monkeypatch):
    monkeypatch.setattr(IndexProxy, "estimate", lambda self, data: 1 / 0)
    with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
        findings = skill(estimators="index-proxy", quantities="b_bmsy")
    assert pooled(findings, "index-proxy", "b_bmsy")["value"]["failure_rate"] == 1
    assert "Not comparable: index-proxy (every fit failed)." in findings.summary
    assert findings.summary.endswith("failed fits, which are common in index-proxy (100%).")
    assert "undefined" in section({"skill": findings.table[:0]}).text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"skill": True}, "skill.estimators is missing"),
        ({"skill.estimators": []}, r"skill.estimators = \[\] is empty"),
        ({"skill.estimators": ["cmsi"]}, 'Did you mean "cmsy"'),
        ({"skill.estimators": [3]}, "skill.estimators = .* is not allowed"),
        ({"skill.estimators": [{"version": 2017}]}, "names no estimator"),
        ({"skill.estimators": [{"estimator": "dcac", "pairs": 3}]}, "skill.estimators.pairs is not a known key"),
        ({"skill.estimators": [{"estimator": "index-proxy", "index_years": 0}]}, "skill.estimators.index_years = 0"),
        ({"skill.estimators": [{"estimator": "perfect", "m": 0.2}]}, "skill.estimators.m is not read"),
        ({"observation.index_first_year": 30}, '"index-proxy" can run in no operating model'),
        ({"fishery.history_years": 3}, "skill.baseline = .* can run in no operating model"),
        ({"skill.baseline.version": 2000}, "skill.baseline.version = 2000"),
        ({"skill.baseline.end_depletion": "none"}, "skill.baseline = .* nothing to return"),
        ({"skill.baseline.estimator": "cmsy"}, "skill.baseline.estimator cannot be set"),
        ({"skill.quantities": []}, "is empty"),
        ({"skill.quantities": ["spr"]}, "has nothing that index-proxy gives"),
        ({"skill.quantities": ["spr", "b_b0"]}, "is given by no estimator"),
        ({"skill.references.msy": 1}, "skill.references.msy is not a known key"),
        ({"skill.references.spr": 0.3}, "skill.references.spr is not read"),
        ({"skill.references.b_b0": 40}, "Give a share below 1"),
        ({"skill.references.b_bmsy": 0}, "skill.references.b_bmsy = 0"),
        ({"replicates": 100_000, "fishery.history_f": 1, "skill.estimators": ["perfect", "dcac"]}, "300,000 fits"),
    ],
)
def test_bad_input_is_refused_before_the_run(settings, message):
    usual = {} if "skill" in settings else {"skill.estimators": ["index-proxy"]}
    with pytest.raises(InputError, match=message):
        mse.check(STOCKS, settings=usual | settings)
