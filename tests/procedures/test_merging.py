import numpy as np
import pandas as pd
import pytest

import mse
from mse.loop.simulation import simulate
from procedures import Data, Index
from procedures.data import Series
from procedures.estimators.merge_surveys import MergeSurveys
from procedures.estimators.spict.method import Spict
from procedures.merging import kernels
from procedures.merging.data import GRID
from procedures.merging.index import with_merged_index
from procedures.settings import ProcedureError
from tests.procedures.support import procedure
from tests.support import ANCHOVY, command, reference, scenario
from tests.twins import merge as twin

RANDOM = np.random.default_rng(1)
TREND = 500 * np.exp(np.cumsum(RANDOM.normal(-0.02, 0.15, 24)))
VALUES = TREND * np.array([[1], [4], [0.1]]) * RANDOM.lognormal(0, 0.2, (3, 24))
VALUES[0, 20:] = VALUES[2, :6] = VALUES[:, 9] = np.nan


def surveyed(values=VALUES, years=24, **more):
    """`values` is [survey, year] or [survey, replicate, year]."""
    indices = tuple(
        Index(values=np.atleast_2d(own)[:, :years], first_year=1, name=name)
        for name, own in zip("abc", values, strict=False)
    )
    catches = Series(values=np.full(indices[0].values.shape, 100.0), first_year=1)
    count = len(catches.values)
    return Data(replicates=count, year=years + 1, advice_year=years + 2, catches=catches, indices=indices, **more)


def smoothhound(**settings):
    table = mse.assess("merge-surveys", reference("remaining/smoothhound_surveys.csv"), settings=settings, jobs=1).table
    expected = pd.read_csv(reference("remaining/expected_smoothhound.csv"))
    return table[table["quantity"] == "index"], table.set_index("quantity")["estimate"], expected


def test_it_agrees_with_jara():
    index, found, expected = smoothhound()
    np.testing.assert_allclose(index["estimate"], expected["median"], rtol=0.03)
    np.testing.assert_allclose(index[["low", "high"]], expected[["low", "high"]], rtol=0.08)
    np.testing.assert_allclose(found.filter(like="q_"), [1, 0.599, 0.853, 0.522, 0.331, 0.188], rtol=0.03)
    np.testing.assert_allclose(found[["process_sd", "observation_sd"]], [0.074, 0.083], rtol=0.15)


def test_fixed_sds_give_the_exact_solution():
    index, found, expected = smoothhound(process_sd=0.1, observation_sd=0.15, error_floor=0)
    np.testing.assert_allclose(index["estimate"], expected["fixed_median"], rtol=1e-6)
    log_sd = np.log(index["high"] / index["low"]) / (2 * 1.959963985)
    np.testing.assert_allclose(log_sd, expected["fixed_log_sd"], rtol=1e-6)
    q = [1, 0.605744, 0.861444, 0.531418, 0.332141, 0.190632]
    np.testing.assert_allclose(found.filter(like="q_"), q, rtol=0, atol=1e-6)


@pytest.mark.parametrize("survey", range(3))
def test_the_kernels_match_their_twins(survey):
    variances = np.linspace(0.01, 0.09, VALUES.size).reshape(VALUES.shape)
    model, sigma = (np.log(VALUES), variances, survey), 0.1 + 0.4 * survey
    *moments, density = twin.solve(*model, sigma, 0.2)
    np.testing.assert_allclose(kernels.solve(*model, sigma, 0.2), moments, atol=1e-7)
    assert kernels.log_posterior(*model, np.array([sigma]), np.array([0.2]))[0, 0] == pytest.approx(density, abs=1e-6)
    merged = kernels.merge_each(VALUES[None], variances[None], np.full((1, 2), np.nan), GRID[survey::3].copy())
    np.testing.assert_allclose(merged[0], twin.merge(VALUES, variances, GRID[survey::3]), rtol=1e-7)


def test_the_command_draws_its_figure(tmp_path):
    assert command("assess", "merge-surveys", reference("remaining/skate_surveys.csv"), "--out", tmp_path) == 0
    assert (tmp_path / "assessment.png").exists()


def test_the_reference_survey_gives_the_unit():
    usual, other = (MergeSurveys(reference_survey=name).assess(surveyed()) for name in (None, "a"))
    assert usual.status == "ok"
    assert usual["q_b"].estimate == other["q_a"].estimate == 1
    assert other["index"].estimate == pytest.approx(usual["index"].estimate * usual["q_a"].estimate, rel=0.01)
    with pytest.raises(ProcedureError, match="Use one of: a, b, c"):
        MergeSurveys(reference_survey="d").assess(surveyed())


def changed(rows, columns, factor):
    values = VALUES.copy()
    values[rows, columns] *= factor
    return values


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (changed(1, slice(20), np.nan)[:2], "share no year"),
        (changed(1, slice(None), 1.08 ** np.arange(24)), "drifts from the merged index"),
        (changed(1, -1, 0), "ends too high"),
        (changed(slice(None), slice(5, None), np.nan), "only 5 years"),
        (np.where(np.eye(2, 24) + np.eye(2, 24, 5) * [[1], [0]], 3.0, np.nan), "share no year"),
    ],
)
def test_what_is_doubtful(values, words):
    found = MergeSurveys().assess(surveyed(values))
    assert found.status == "doubtful"
    assert words in " ".join(found.notes)
    assert np.isfinite([row[2:] for row in found.rows]).all()


def test_a_zero_is_left_out_and_named():
    zero, empty = (MergeSurveys().assess(surveyed(changed(1, 4, factor))) for factor in (0, np.nan))
    assert zero.rows == empty.rows
    assert '"b" is 0 in 5' in " ".join(zero.notes)
    with pytest.raises(ProcedureError, match="above zero in 3 years"):
        MergeSurveys().assess(surveyed(VALUES * 0))


def twice(**keys):
    """The factors of a second advice, and the merged index at each of the two."""
    rule, memory = procedure(merge_surveys=True, **keys), {}
    indices = []
    for years in (15, 24):
        factors = rule.advise(data := surveyed(years=years, memory=memory)).factors
        indices.append(rule.merged(data, memory["procedure"]).index[0])
    assert not np.allclose(indices[0][12:], indices[1][12:15], rtol=1e-3)
    return factors, indices[1]


def test_references_keep_their_years_and_follow_the_revised_index():
    factors, index = twice(rule="1-over-2", safeguard="Iminpa")
    assert factors["index_trigger"] == pytest.approx(1.4 * index[:15].min())
    factors, index = twice(rule="chr", harvest_rate_years=[13, 15])
    assert factors["harvest_rate"] == pytest.approx(np.mean(100 / index[[12, 14]]))
    factors, index = twice(rule="constant-harvest-rate")
    assert factors["harvest_rate"] == pytest.approx(100 / index[12:15].mean())
    factors, index = twice(rule="ramped-f", estimator="index-proxy")
    assert factors["index_msy"] == pytest.approx(index[:15].mean())
    assert factors["harvest_rate_msy"] == pytest.approx(np.mean(100 / index[:15]))
    indicators = {name: {"source": "index", "relative_to": "start"} for name in ("all", "own")}
    indicators["own"]["name"] = "b"
    factors, index = twice(rule="decision-table", indicators=indicators, rows=[{"when": {}, "multiplier": 1}])
    assert factors["indicator_all"] == pytest.approx(index[-1] / index[14])
    assert factors["indicator_own"] == pytest.approx(VALUES[1, -1] / VALUES[1, 14])


def test_advice_is_held_until_any_survey_has_a_new_year():
    rule, memory = procedure(rule="2-over-3", merge_surveys=True), {}
    values = changed(slice(None), 22, np.nan)
    advice = [rule.advise(surveyed(values, years, memory=memory)) for years in (21, 22, 23, 24)]
    assert [each.held is not None for each in advice] == [False, False, True, False]
    assert advice[2].catch == advice[1].catch


def test_a_replicate_does_not_depend_on_its_neighbours():
    values = np.stack([VALUES, VALUES * np.nan, changed(slice(None), slice(18), np.nan), VALUES[::-1]], axis=1)

    def catches(places):
        rule, memory = procedure(rule="rb", merge_surveys=True), {}
        return [rule.advise(surveyed(values[:, places], years, memory=memory)).catch for years in (15, 21, 24)]

    np.testing.assert_array_equal(catches([0, 1, 2, 3]), np.hstack([catches([place]) for place in range(4)]))


def test_the_loop_is_the_same_in_any_batches_and_sees_no_later_survey():
    settings = ANCHOVY | {"replicates": 5, "projection_years": 8, "procedure.safeguard": "Inorm"}
    settings |= {"procedure.merge_surveys": True, "observation.indices.b.interval": 2, "observation.indices.c.lag": 1}
    whole = simulate(case := scenario(settings))
    np.testing.assert_array_equal(whole.catch, np.hstack([simulate(case, range(*e)).catch for e in ((0, 1), (1, 5))]))
    later = simulate(scenario(settings | {"observation.indices.d.first_year": len(whole.catch) - 2}))
    np.testing.assert_allclose(later.catch[:-3], whole.catch[:-3], rtol=1e-9)
    assert not np.allclose(later.catch, whole.catch)


def test_spict_gets_the_surveys_themselves(monkeypatch):
    seen = []

    def estimate(self, data):
        seen.extend(index.name for index in data.indices)
        raise ProcedureError("seen")

    monkeypatch.setattr(Spict, "estimate", estimate)
    with pytest.raises(ProcedureError, match="seen"):
        procedure(rule="msy", estimator="spict", safeguard="Imin", merge_surveys=True).advise(surveyed())
    assert seen == ["a", "b", "c"]


def test_advice_on_files_follows_the_merged_index():
    table = pd.DataFrame({"year": np.arange(1991, 2015), "catch": 100.0})
    table[["index_a", "index_b", "index_c"]] = changed(0, slice(3, None), np.nan).T
    advice = mse.advise("2-over-3", table, settings={"merge_surveys": True})
    index = with_merged_index(surveyed(table.filter(like="index").T.values), True, {}).index[0]
    assert advice["advice"] == pytest.approx(100 * index[-2:].mean() / index[-5:-2].mean())
    assert 'in the unit of "index_a"' in " ".join(advice.notes)


def test_amsy_fits_the_merged_index_and_each_peel_merges_anew():
    table = pd.DataFrame(
        {"year": np.arange(1991, 2015)} | dict(zip(("index_a", "index_b", "index_c"), VALUES, strict=True))
    )
    keys = {"resilience": "medium", "depletion": "about-half", "viable_trials": 100}
    merged = with_merged_index(surveyed(), True, {}).index[0]
    full, given, earlier = (
        mse.assess("amsy", data, settings=keys | more, jobs=1).table.set_index("quantity")["estimate"]
        for data, more in (
            (table, {"merge_surveys": True, "retrospective": 1}),
            (table[["year"]].assign(index=merged), {}),
            (table[:-1], {"merge_surveys": True}),
        )
    )
    np.testing.assert_allclose(full["b_bmsy"], given["b_bmsy"], rtol=1e-6)
    assert full["mohn_rho_b_bmsy"] == pytest.approx(earlier["b_bmsy"].iloc[-1] / full["b_bmsy"].iloc[-2] - 1)
    with pytest.raises(mse.InputError, match="merge_surveys"):
        mse.assess("spict", table, settings={"merge_surveys": True})
