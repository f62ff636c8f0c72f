import numpy as np
import pytest
from scipy import stats

import mse
from mse.loop.simulation import simulate
from operating_models.biology.recruitment import CURVES
from operating_models.reference_points.points import named_f
from procedures.life_history import mortality
from tests.support import CALM, COD, model, observed, reference, scenario, trajectories

LOGNORMAL_K = {"stock.k": {"distribution": "lognormal", "median": 0.2, "cv": 0.2}}


@pytest.mark.parametrize("name", CURVES)
def test_steepness_is_recruitment_at_a_fifth_and_equilibria_replace_themselves(name):
    curve, spr = CURVES[name](np.array([0.7])), np.array([0.4, 0.7, 1])
    assert curve.recruits(np.array([0.2, 1])) == pytest.approx([0.7, 1])
    assert curve.recruits(curve.equilibrium(spr)) * spr == pytest.approx(curve.equilibrium(spr))
    assert curve.equilibrium(np.array([0.05])) == 0


def test_recruitment_has_its_spread_memory_correction_and_regimes():
    settings = COD | {"replicates": 4000, "stock.recruitment_autocorrelation": 0.7}
    built = model(settings | {"stock.recruitment_bias_correction": True, "stock.recruitment_regimes": [[55, 0.5]]})
    scale = built.recruitment_scale / built.reference_points.r0
    assert scale[1:54].mean() == pytest.approx(1, abs=0.01) and scale[54:].mean() == pytest.approx(0.5, abs=0.015)
    assert np.log(scale[30]).std() == pytest.approx(0.6, abs=0.02)
    assert np.corrcoef(np.log(scale[30:32]))[0, 1] == pytest.approx(0.7, abs=0.03)


def test_per_recruit_points_approach_their_continuous_closed_forms():
    """With constant weight and all ages fished and mature, YPR = F/(F + M) and SPR = M/(F + M)."""
    flat = {"stock.weight": [1], "stock.maturity": [1], "stock.max_age": 5, "stock.natural_mortality": 0.001}
    equilibrium = model(flat | {"stock.fmsy_proxy": "F40%SPR"}).equilibrium
    assert named_f("F0.1", equilibrium)[0] == pytest.approx(0.001 * (10**0.5 - 1), rel=1e-3)
    assert named_f("F20%SPR", equilibrium)[0] == pytest.approx(0.004, rel=3e-3)
    assert named_f("Fcrash", equilibrium)[0] == pytest.approx(0.011, rel=1e-2)
    assert np.isnan(named_f("Fmax", equilibrium))


def test_a_stock_that_spawns_before_it_is_fished_has_no_fcrash():
    late = COD | {"fishery.selectivity": {"shape": "knife-edge", "a50": 9}, "stock.fmsy_proxy": "F0.1"}
    assert np.isnan(named_f("Fcrash", model(late).equilibrium))
    with pytest.raises(mse.InputError, match="history_crash_f"):
        model(late | {"fishery.history": "one-way"})


def test_estimators_of_m_give_published_values():
    """Table 4 of the Plesionika assessment in Frontiers' data-limited research topic (2021)."""
    growth, age = {"linf": 31.94, "k": 0.56}, {"longevity": 7.4}
    assert mortality.pauly(**growth, temperature=np.array([14, 16, 18])) == pytest.approx([0.87, 0.93, 0.98], abs=0.005)
    values = [mortality.then_growth(**growth), mortality.alverson_carney(k=0.56, **age), mortality.then_age(**age)]
    values += [mortality.hoenig(**age), mortality.hoenig_fish(**age)]
    assert values == pytest.approx([0.86, 0.44, 0.78, 0.59, 0.57], abs=0.005)


def test_prodbiom_balances_growth_and_averages_adult_m():
    traits = {"adult_mortality": 0.3, "k": 0.2, "t0": -0.1, "a50": 3.0, "longevity": 15.0, "weight_b": 3.0}
    life, adult = np.geomspace(0.00274, 15, 20_000), np.linspace(3, 15, 2000)
    growth = 3 * np.log((1 - np.exp(-0.2 * 15.1)) / (1 - np.exp(-0.2 * 0.10274)))
    assert np.trapezoid(mortality.prodbiom(**traits, age=life), life) == pytest.approx(growth, rel=1e-5)
    assert np.trapezoid(mortality.prodbiom(**traits, age=adult), adult) / 12 == pytest.approx(0.3, rel=1e-5)


@pytest.mark.parametrize("name", mortality.FORMULAS)
def test_every_estimator_of_m_gives_the_same_stock_in_mm_as_in_cm(name):
    cm = COD | {"stock.natural_mortality": name, "stock.temperature": 10, "stock.adult_mortality": 0.2}
    cm |= {"stock.fmsy_proxy": "F0.1"}
    mm = cm | {"stock.linf": 800, "stock.l50": 400, "stock.weight_a": 1e-5, "stock.length_unit": "mm"}
    np.testing.assert_allclose(model(mm).schedules.natural, model(cm).schedules.natural, rtol=1e-9)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({"distribution": "uniform", "low": 0.5, "high": 0.9}, stats.uniform(0.5, 0.4)),
        ({"distribution": "normal", "mean": 0.9, "sd": 0.1, "low": 0.6}, stats.truncnorm(-3, 1, 0.9, 0.1)),
        ({"distribution": "lognormal", "median": 0.5, "cv": 0.1}, stats.lognorm(0.09975, scale=0.5)),
        ({"distribution": "beta", "mean": 0.6, "sd": 0.8 / 6, "low": 0.2, "high": 1}, stats.beta(4, 4, 0.2, 0.8)),
    ],
)
def test_draws_follow_their_distributions(table, expected):
    draws = model(COD | {"replicates": 1000, "stock.steepness": table, "stock.blim": 0.2}).traits["steepness"]
    assert stats.kstest(draws, expected.cdf).pvalue > 0.05


@pytest.mark.parametrize("structure", ["age", "length"])
def test_a_drawn_replicate_is_the_stock_with_that_value_fixed(structure):
    settings = COD | {"stock.model": structure, "stock.max_age": 20, "stock.spawning_time": 0.3}
    drawn, k = trajectories(settings | LOGNORMAL_K), model(settings | LOGNORMAL_K).traits["k"][2]
    fixed = trajectories(settings | {"stock.k": k})
    assert len(set(drawn.fmsy)) == 4
    for name in ("ssb", "catch", "fmsy", "msy"):
        np.testing.assert_allclose(getattr(drawn, name)[..., 2], getattr(fixed, name)[..., 2], rtol=1e-6)
    part = simulate(scenario(settings | LOGNORMAL_K), range(2, 4))
    np.testing.assert_array_equal(part.ssb, drawn.ssb[:, 2:])


@pytest.mark.parametrize("structure", ["age", "length"])
def test_after_a_change_the_stock_settles_where_a_stock_born_that_way_would(structure):
    settings = COD | CALM | {"stock.model": structure, "stock.steepness": 1, "stock.blim": 0.2, "stock.l95": 50}
    settings |= {"stock.natural_mortality": 0.3, "stock.max_age": 20, "stock.spawning_time": 0, "stock.t0": 0}
    settings |= {"fishery.history_f": 0, "fishery.history_years": 90, "stock.recruitment_length": 15}
    changed = settings | {"stock.changes": {"natural_mortality": [[5, 1], [10, 1.5]], "k": [[5, 1], [6, 0.8]]}}
    run, other = trajectories(changed), model(settings | {"stock.natural_mortality": 0.45, "stock.k": 0.16})
    np.testing.assert_allclose(run.ssb[:5], 1000, rtol=1e-9)
    np.testing.assert_allclose(run.ssb[89], run.r0 * other.equilibrium.unfished.ssb, rtol=1e-6)


@pytest.mark.parametrize(
    "stock",
    [
        {},
        {"stock.linf": 50, "stock.k": 0.1, "stock.l50": 30, "stock.natural_mortality": 0.1},
        {"stock.linf": 25, "stock.k": 0.6, "stock.l50": 14},
        {
            "stock.l95": 45,
            "stock.seasons": 4,
            "stock.length_classes": 100,
            "fishery.selectivity": {"shape": "logistic", "l50": 30, "l95": 34},
        },
    ],
)
def test_the_length_and_age_models_agree_where_growth_varies_little(stock):
    """B0 is an input, so the unfished SSB compared is that of the same number of recruits."""
    settings = COD | {"stock.length_cv": 0.02, "stock.growth_cv": 0.05, "stock.max_age": 100} | stock
    age, length = (model(settings | {"stock.model": kind}).reference_points for kind in ("age", "length"))
    assert length.b0 / length.r0 == pytest.approx(age.b0 / age.r0, rel=0.02)
    assert length.msy == pytest.approx(age.msy, rel=0.02)


def beverton_holt_gap(seasons, classes):
    """Above a knife edge Lc, the share of the catch longer than L is ((Linf − L)/(Linf − Lc))^(Z/K)."""
    settings = COD | CALM | {"stock.model": "length", "stock.seasons": seasons, "stock.length_classes": classes}
    settings |= {"stock.growth_cv": 0, "stock.natural_mortality": 0.3, "stock.fmsy_proxy": "F0.1", "replicates": 1}
    settings |= {"fishery.selectivity": {"shape": "knife-edge", "l50": 32}, "observation.length_samples": "exact"}
    settings |= {"fishery.history": "f-series", "fishery.history_series": [0.3] * 60, "projection_years": 1}
    lengths = observed(settings, "lengths")[1].lengths
    longer = np.cumsum(lengths.values[0, -1, ::-1])[::-1] / lengths.values[0, -1].sum()
    return np.abs(longer - np.clip((80 - lengths.edges[:-1]) / 48, 0, 1) ** 3).max()


def test_the_length_model_s_catch_approaches_beverton_and_holt_s():
    coarse, fine = beverton_holt_gap(1, 50), beverton_holt_gap(12, 200)
    assert fine < 0.003 and fine < coarse / 2


def test_size_selective_fishing_reshapes_the_length_model():
    def share_of_large(l50):
        selectivity = {"shape": "knife-edge", "l50": l50}
        built = model(COD | {"stock.model": "length", "fishery.selectivity": selectivity, "stock.fmsy_proxy": "F0.1"})
        fished, unfished = built.equilibrium.per_recruit(np.ones(1)).numbers, built.equilibrium.unfished.numbers
        return built.schedules.structure.midpoints[:, 0], (fished[0, :, 0] + 1e-200) / (unfished[0, :, 0] + 1e-200)

    lengths, left = share_of_large(55)
    assert left[lengths < 42] == pytest.approx(1) and (left[(lengths > 65) & (lengths < 78)] < 0.4).all()


def test_a_table_by_age_gives_the_stock_that_it_was_made_from():
    table = {"stock.table": str(reference("life-history/om_at_age.csv")), "stock.spawning_time": 0.2}
    points = model(table | {"stock.table_stock": "tur"}).reference_points
    assert (points.fmsy[0], points.msy[0]) == pytest.approx((0.2268367682, 75.02880243), rel=1e-5)
    with pytest.raises(mse.InputError, match="table_stock to be one of: ang3"):
        model(table)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("1,.3,0,1\n3,.2,1,2", "row 3.*run of ages"), ("1,.3,0,1\n2,,1,2", "row 3.*missing"), ("1,.3,50,1", "above 1")],
)
def test_a_faulty_table_names_its_row(tmp_path, rows, message):
    (tmp_path / "ages.csv").write_text("Age,M,Mat,Weight\n" + rows)
    with pytest.raises(mse.InputError, match=message):
        model({"stock.table": str(tmp_path / "ages.csv")})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"stock.l50": 90}, "below stock.linf"),
        ({"stock.linf": 800}, "in one unit"),
        ({"stock.linf": {"distribution": "normal", "mean": 45, "sd": 9}, "replicates": 99}, "every replicate"),
        ({"stock.k": {"distribution": "normal", "mean": 0.2}}, "takes mean, sd"),
        ({"stock.k": {"distribution": "normal", "mean": 0.2, "sdd": 1}}, "Did you mean stock.k.sd"),
        ({"stock.steepness": {"distribution": "uniform", "low": 0.1, "high": 0.9}}, "outside 0.2 to 1"),
        ({"stock.natural_mortality": "pauly"}, "needs stock.temperature"),
        ({"stock.natural_mortality": "guess"}, "one of: pauly"),
        ({"stock.model": "length", "stock.natural_mortality": [0.5, 0.2]}, "has no ages"),
        ({"fishery.selectivity": {"shape": "logistic", "l50": 30, "l95": 20}}, "must rise"),
        ({"fishery.selectivity": {"shape": "knife-edge", "l50": 300}}, "no fish be landed"),
    ],
)
def test_impossible_stocks_are_refused(settings, message):
    with pytest.raises(mse.InputError, match=message):
        model(COD | settings)
