from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize

import mse
from mse.errors import InputError
from procedures import Data
from procedures.data import Composition, LifeHistory
from procedures.estimators.lbb import kernels
from procedures.estimators.lbb.fit import Posterior
from procedures.estimators.lbb.method import Lbb
from procedures.estimators.lbb.priors import Sample
from procedures.estimators.lbb.status import Gear
from procedures.review import Review
from procedures.settings import ProcedureError
from procedures.tables.table import read_table
from tests.support import reference
from tests.twins import lbb as twin
from tests.validation.equilibrium import equilibrium_data
from tests.validation.lbb import TOLERANCES, exploited_depletion, gaps

EDGES = np.arange(0.0, 102, 2)
LINF = LifeHistory(linf=np.array([100.0]))


def catch(f_m=1.0, gillnet=False):
    """A year-round catch by class, with Linf 100 and M/K 1.5, summed over fine ages."""
    lengths = 100 * -np.expm1(-np.arange(0.0005, 9, 0.001))
    selected = np.exp(-0.5 * ((lengths - 50) / 12) ** 2) if gillnet else 1 / (1 + 19 ** ((40 - lengths) / 9))
    numbers = np.histogram(lengths, EDGES, weights=selected * np.exp(-0.0015 * np.cumsum(1 + f_m * selected)))[0]
    return np.round(1e5 * numbers / numbers.sum())


def data_of(*years, life=LINF):
    values = np.array(years, float)[None]
    lengths = Composition(values=values, first_year=2001, edges=EDGES, labels=EDGES[:-1], sample_size=values.sum(2))
    year = 2001 + len(years)
    return Data(replicates=1, year=year, advice_year=year + 1, lengths=lengths, life_history=life)


def authors(stock, **settings):
    data, keys = (reference(f"length/lbb_example_{name}.csv") for name in ("dat", "id"))
    return mse.assess("lbb", data, settings_file=keys, stock=stock, settings=settings)


def expected(stock, pile):
    return pd.read_csv(reference("length/expected_lbb.csv")).query("Stock == @stock and Pile == @pile")


@pytest.mark.parametrize(("stock", "pile"), [("Ille_coi_AD", 0), ("Ille_coi_AD", 1), ("PNSK", 0)])
def test_the_authors_files_give_their_long_chains(stock, pile):
    estimates, theirs = authors(stock, **({"pile_up": True} if pile else {})), expected(stock, pile)
    assert all(gap < TOLERANCES[name] for name, gap in gaps(estimates, theirs).items())
    rows = {name: each.drop(columns="stock") for name, each in estimates.table.groupby("quantity")}
    for name, columns in (("f_m", ["FM.lcl", "FM.ucl"]), ("b_b0", ["BB0.lcl", "BB0.ucl"])):
        assert rows[name][["low", "high"]].to_numpy() == pytest.approx(theirs[columns].to_numpy(), rel=0.15, abs=0.04)
    for name, column in (("bmsy_b0", "Bmsy_B0"), ("lc_opt", "Lc_opt")):
        assert rows[name].estimate.item() == pytest.approx(theirs[column].iloc[0], rel=0.02)
    assert rows["b_bmsy"].estimate.tolist() == pytest.approx((theirs.BB0 / theirs.Bmsy_B0).tolist(), rel=0.1)
    assert rows["recent_b_b0"].estimate.item() == pytest.approx(rows["b_b0"].estimate[-3:].mean())
    assert estimates.tables["diagnostics"].classes.tolist() == theirs.n_classes.tolist()
    assert estimates.status.status.item() == "ok"
    assert ("In 1996, Lc is 2.4 times" in estimates.status.notes.item()) == (stock == "Ille_coi_AD")
    fitted = estimates.tables["length_fit"]
    for row in theirs.itertuples():
        lengths = fitted.length[fitted.year == row.Year].to_numpy()
        gear = Gear(lengths, np.diff(lengths).min(), gillnet=False)
        status = gear.per_recruit(np.array([[row.Linf, row.MK, row.FK, row.Lc, row.alpha]]))
        assert np.ravel(status) == pytest.approx([row.BB0, row.YR], rel=1e-5)


def test_a_listed_zero_is_fitted_and_a_skipped_class_is_not(tmp_path):
    def classes(keep_zero):
        numbers = np.where(EDGES[:-1] == 80, 0, catch())
        rows = [f"2001,{edge},{n}" for edge, n in zip(EDGES, numbers, strict=False) if n or keep_zero]
        (tmp_path / "fish.csv").write_text("\n".join(["year,length,numbers", *rows]))
        return set(mse.assess("lbb", tmp_path / "fish.csv").tables["length_fit"].length)

    assert classes(keep_zero=True) - classes(keep_zero=False) == {80}


def test_a_plain_file_needs_no_settings_and_the_unit_does_not_matter():
    path, keys = reference("length/nephrops_females_freq.csv"), {"first_year": 2013, "length_unit": "mm"}
    in_mm, in_cm = (mse.assess("lbb", path, settings=keys | {"convert_lengths_to": unit}) for unit in ("mm", "cm"))
    for name, factor in (("b_b0", 1), ("f_m", 1), ("linf", 10)):
        mm, cm = (each.table.estimate[each.table.quantity == name].to_numpy() for each in (in_mm, in_cm))
        assert mm == pytest.approx(factor * cm, rel=0.03)
    assert "comes from the lengths" in in_mm.status.notes.item()
    assert "10,000 fish" in in_mm.status.notes.item()


def test_the_shown_year_and_retrospective_runs_are_drawn():
    titles = [panel.get_title()[:5] for panel in authors("Myo_quad_Balt", retrospective=1).plot().axes]
    assert titles[1:4] + titles[-1:] == ["2007:", "2016:", "2019:", "Retro"]


def row_of(tmp_path, **cells):
    cells = {"Stock": "a"} | {name.replace("_", "."): value for name, value in cells.items()}
    (tmp_path / "id.csv").write_text(",".join(cells) + "\n" + ",".join(f'"{value}"' for value in cells.values()))
    return read_table(tmp_path / "id.csv")


def test_every_setting_of_the_authors_is_read(tmp_path):
    years = {"StartYear": 1990, "EndYear": 2000, "Years_user": "1991, 1993", "Year_select": 1993}
    lengths = {"Lcut_user": 5, "Lc_user": 9, "Lstart_user": 12, "Linf_user": 30, "MK_user": 1.2, "Lm50": 14}
    flags = {"mm_user": "TRUE", "GausSel": "T", "MergeLF": "TRUE", "Pile": 999, "Gears_user": "trawl,seine"}
    assert Lbb.keys_from(row_of(tmp_path, **years, **lengths, **flags)) == (
        {"first_year": 1990, "last_year": 2000, "fitted_years": [1991, 1993], "shown_year": 1993}
        | {"smallest_length": 5, "lc_prior": 9, "fully_selected_length": 12, "linf": 30, "m_k": 1.2, "l50": 14}
        | {"convert_lengths_to": "mm", "gillnet": True, "pooled_years": 2, "pile_up": "estimated"}
        | {"gear": ["trawl", "seine"], "length_labels": "lower-edges"}
    )


@pytest.mark.parametrize(("column", "value"), [("Pile", 2), ("GausSel", "maybe"), ("Years_user", "1990-95")])
def test_a_faulty_setting_is_named(tmp_path, column, value):
    with pytest.raises(ProcedureError, match=f'row 2, column "{column.replace("_", ".")}": "{value}"'):
        Lbb.keys_from(row_of(tmp_path, **{column: value}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fitted_years": [1900]}, "Choose fitted_years from 2009"),
        ({"smallest_length": 500}, "smallest_length = 500"),
        ({"lc_prior": 500}, "first capture, 500"),
        ({"fully_selected_length": 105}, "Set a lower fully_selected_length"),
    ],
)
def test_settings_that_leave_nothing_to_fit_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        authors("PNSK", **keys)


@pytest.fixture(scope="module")
def equilibrium():
    return equilibrium_data(1.0)[0]


def test_the_truth_is_recovered_at_equilibrium_unless_pile_up_is_left_out(equilibrium):
    for pile_up, tolerance in (("exact", 0.02), (True, 0.05)):
        estimate = Lbb(pile_up=pile_up).estimate(equilibrium)
        assert [estimate["f_m"][0], estimate["b_b0"][0]] == pytest.approx([1, exploited_depletion(1)], rel=tolerance)
    assert Lbb(pile_up=False).estimate(equilibrium)["f_m"][0] == pytest.approx(1 - 1 / 1.5, abs=0.1)


def test_gillnet_selection_is_recovered_and_reads_as_heavy_fishing_if_ignored():
    data = data_of(catch(1, gillnet=True))
    fit = Lbb(gillnet=True).assess(data)
    assert [fit[name].estimate for name in ("lc", "selection_sd")] == pytest.approx([50, 12], rel=0.06)
    assert fit["f_m"].low < 1 < fit["f_m"].high
    assert Lbb().estimate(data)["f_m"][0] > 2 * fit["f_m"].estimate


def test_status_is_the_integral_of_the_exploited_biomass():
    def biomass(f_k):
        def rates(age, state):
            length = -100 * np.expm1(-age)
            selected = np.exp(-0.5 * ((length - 50) / 12) ** 2)
            return -(1.5 + f_k * selected) * state[0], state[0] * selected * length**3

        return integrate.solve_ivp(rates, (0, 12), (1, 0), max_step=0.05).y[1, -1]

    b_b0, _ = Gear(np.arange(0, 100, 0.2), 0.2, gillnet=True).per_recruit(np.array([[100, 1.5, 3, 50, 12]]))
    assert b_b0[0] == pytest.approx(biomass(3) / biomass(0), rel=0.005)


def test_the_users_knowledge_sets_the_priors():
    life = replace(LINF, m=np.array([0.3]), k=np.array([0.25]), l50=np.array([50.0]))
    fit = Lbb(lc_prior=38, fully_selected_length=56, smallest_length=30).assess(data_of(catch(), life=life))
    names = "linf", "linf_sd", "m_k", "m_k_sd", "lc", "lc_sd", "fully_selected_length"
    assert [fit.tables["priors"][name][0] for name in names] == pytest.approx([100, 1, 1.2, 0.075, 38, 1.9, 56])
    assert fit.tables["length_fit"]["length"][0] == 30
    assert fit["mature_share"].estimate == pytest.approx(catch()[26:].sum() / catch()[15:].sum())


def test_pooling_takes_the_year_before_and_for_the_first_the_year_after():
    data = data_of(catch(0.5), catch(3), catch(3))
    first, second, third = (row.estimate for row in Lbb(pooled_years=2).assess(data).series("f_m"))
    assert first == pytest.approx(second, rel=0.03)
    assert third == pytest.approx(Lbb().estimate(data)["f_m"][0], rel=0.03)
    assert third > 1.5 * second


def test_a_bad_year_costs_no_other():
    thin = np.where(abs(EDGES[:-1] - 50) < 3, 10, 0)
    fit = Lbb().assess(data_of(catch(), np.full(50, np.nan), catch(), thin))
    assert [row.year for row in fit.series("b_b0")] == [2001, 2003]
    assert (fit.status, "2004 is left out: only 3 classes" in " ".join(fit.notes)) == ("doubtful", True)


@pytest.mark.parametrize(
    ("numbers", "warning"),
    [
        (catch() * (1 + 6 * (abs(EDGES[:-1] - 62) < 3)), "in the wrong class"),
        (catch() * (EDGES[:-1] >= 48), "selection cannot be seen"),
        (catch() * (np.arange(50) % 3 > 0), "classes are empty"),
        (catch(25), "outside the 0.9 to 25"),
    ],
)
def test_broken_assumptions_are_doubted_in_assessments_and_advice(numbers, warning):
    fit, review = Lbb().assess(data_of(numbers)), Review()
    Lbb().review(data_of(numbers), review)
    assert (fit.status, warning in fit.notes[0], warning in " ".join(review.notes)) == ("doubtful", True, True)


def test_short_chains_are_lengthened_or_reported(monkeypatch):
    data = data_of(catch())
    fit = Lbb(chain_draws=100).assess(data)
    assert (fit.status, fit["ess"].estimate >= 300) == ("ok", True)
    monkeypatch.setattr("procedures.estimators.lbb.fit.ROUNDS", 1)
    assert Lbb(chain_draws=10).assess(data).status == "not-converged"


def test_the_mode_is_near_the_median_and_a_replicate_does_not_depend_on_its_batch():
    random = np.random.default_rng(1)
    values = np.array([random.multinomial(n, catch() / catch().sum(), 2) for n in (900, 0, 3, 30)], float)
    values[1] = np.nan
    alone = [data_of(*each) for each in values]
    life, lengths = LifeHistory(linf=np.full(4, 100.0)), replace(alone[0].lengths, values=values)
    together = Lbb().estimate(replace(alone[0], replicates=4, lengths=lengths, life_history=life))
    fit = Lbb().assess(alone[0])
    for name, batch in together.values.items():
        np.testing.assert_array_equal(batch, [Lbb().estimate(each)[name][0] for each in alone])
        assert np.isnan(batch).tolist() == [False, True, True, False]
        assert batch[0] == pytest.approx(fit[name].estimate, rel=0.07)


def posterior_of(numbers, gillnet=False, pile_up=(0.0, 1.0)):
    rest = [(0, 4), (50, 5), (12, 2.4), (1, 1)] if gillnet else [(0, 0.5), (40, 4), (32, 0.8), pile_up]
    kept = numbers > 20
    sample = Sample(EDGES[:-1][kept], numbers[kept] / numbers[kept].sum())
    return Posterior(sample, np.array([(100, 1), (1.5, 0.15), *rest], float), gillnet)


@pytest.mark.parametrize("gillnet", [False, True])
def test_the_density_and_its_mode_match_the_twin(gillnet):
    posterior = posterior_of(catch(1, gillnet), gillnet)
    peak = max(posterior.peaks(), key=lambda peak: peak.height)
    positions = peak.position + np.random.default_rng(1).normal(0, 0.05, (8, 6))
    heights, values = posterior.evaluate(positions)
    free = 5 if gillnet else 6
    slopes = np.array([posterior.evaluate(positions + 1e-7 * step)[1] - values for step in np.eye(6)[:free]])
    volumes = np.linalg.slogdet(slopes.transpose(1, 0, 2)[:, :, :free])[1]
    if gillnet:  # Pile-up is fixed, and its position is left with a logistic density.
        volumes -= np.logaddexp(0, positions[:, 5]) + np.logaddexp(0, -positions[:, 5])
    assert np.ptp(heights - volumes - twin.log_density(values, *posterior.sample, posterior.priors, gillnet)) < 1e-3
    shares = twin.predict(values[0], posterior.sample.lengths, gillnet) * posterior.sample.shares[1:].sum()
    assert posterior.expected(values[0])[1:] == pytest.approx(shares, rel=1e-10)
    best = optimize.minimize(
        lambda x: -posterior.evaluate(x[None])[0][0],
        positions[0],
        method="SLSQP",
        jac="3-point",
        bounds=[(each - 1, each + 1) for each in positions[0]],
    )
    assert peak.height == pytest.approx(-best.fun, abs=1e-3)


def test_the_pooled_curve_matches_least_squares():
    lengths = np.arange(40.0, 90, 2)
    shares = twin.decline(lengths, 100, 3) * np.random.default_rng(1).lognormal(0, 0.05, len(lengths))
    for limits in ((90.0, 110.0, 1.5, 4.5), (90.0, 95.0, 1.5, 4.5), (90.0, 110.0, 1.0, 2.0)):
        arguments = lengths, shares / shares.sum(), *limits
        assert kernels.fit_decline(*arguments) == pytest.approx(twin.fit_decline(*arguments), rel=1e-4)


def test_draws_of_estimated_pile_up_match_a_sum_over_a_grid():
    """With Linf and selection pinned, Z/K and pile-up trade off along a sharp bend with a mode at each end."""
    posterior = posterior_of(catch())
    posterior.priors[[0, 3, 4]] = [(98.5, 1e-3), (38, 1e-3), (32, 1e-3)]
    z_k, share, odds = np.meshgrid(np.arange(1.7, 3.3, 0.02), np.arange(0.04, 0.8, 0.03), np.arange(-7, 13, 0.5))
    f_k = z_k * share
    pile_up = 1 / (1 + np.exp(-odds))
    grid = np.stack(np.broadcast_arrays(98.5, z_k - f_k, f_k, 38, 32, pile_up), axis=-1)
    density = twin.log_density(grid, *posterior.sample, posterior.priors, False)
    weights = np.exp(density - density.max()) * z_k * pile_up * (1 - pile_up)
    mean = np.average(f_k, weights=weights)
    sd = np.sqrt(np.average((f_k - mean) ** 2, weights=weights))
    draws = posterior.draw(np.random.default_rng(1), 2000)
    assert draws.converged
    assert [draws.values[:, 2].mean(), draws.values[:, 2].std()] == pytest.approx([mean, sd], abs=0.15 * sd)


def test_estimated_pile_up_finds_the_narrow_mode_at_full_pile_up():
    table = authors("Ille_coi_AD", pile_up="estimated").table.query("year == 1996").set_index("quantity")
    assert table.estimate["f_m"] == pytest.approx(expected("Ille_coi_AD", 1).FM.iloc[0], rel=TOLERANCES["f_m"])
