"""Leslie, DeLury, the generalised model and the escapement rule."""

import numpy as np
import pandas as pd
import pytest

import mse
from mse.errors import InputError
from mse.experiment.experiment import read_experiment
from mse.loop.simulation import simulate
from procedures.data import Data, Steps
from procedures.estimators.depletion import kernels
from procedures.estimators.depletion.fit import Fit, Model, baranov_f
from procedures.estimators.depletion.method import Depletion
from procedures.estimators.depletion.regressions import DeLury, Leslie
from procedures.settings import ProcedureError
from tests.support import reference, scenario
from tests.twins import depletion as twin
from tests.validation.depletion import ESCAPING, IN_SEASON, OCTOPUS, escapements, of_file, optima, scored

DAYS = {"first_step": 40, "last_step": 86}


def made_up(noise=0.05, fish=1000.0, m=0.02):
    """Thirty steps with 600 recruits at the sixteenth, and the numbers left."""
    random, catch = np.random.default_rng(1), []
    effort = random.uniform(5, 15, 30)
    for step, spent in enumerate(effort, 1):
        fish = fish * np.exp(-m) + 600 * (step == 16)
        catch.append(0.005 * spent * fish * np.exp(-m / 2 + noise * random.normal()))
        fish -= catch[-1] * np.exp(m / 2)
    return pd.DataFrame({"step": range(1, 31), "catch": catch, "effort": effort}), fish * np.exp(-m)


def as_data(catch, effort):
    steps = Steps(numbers=np.array([catch], float), effort=np.array([effort], float))
    return Data(replicates=1, year=1, advice_year=2, steps=steps)


@pytest.mark.parametrize(
    ("method", "name", "unit", "expected"),
    [
        (Leslie(), "darter", 1, (857.408, 69.5429, 0.1896975)),
        (DeLury(), "darter", 1, (934.191, 67.5556, 0.1746651)),
        (Leslie(**DAYS), "squid_daily", 1e9, (1.286881, 0.0972911, 8.580388e-4)),
        (DeLury(**DAYS), "squid_daily", 1e9, (1.062276, 0.1035819, 1.134419e-3)),
    ],
)
def test_the_lines_of_fishmethods(method, name, unit, expected):
    fit = method.assess(of_file(name, unit))
    found = [fit[each].estimate for each in ("initial_abundance", "initial_abundance_se", "q")]
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "pulses", "k", "objectives"),
    [
        ("one_pulse", {40: 1.3}, 5e-5, (-366.236109, 142.832627)),
        ("two_pulses", {39: 1.3 * np.exp(-0.011), 104: 0.5 * np.exp(-0.011)}, 4e-5, (-320.589869, 170.969755)),
    ],
)
@pytest.mark.parametrize("logs", [False, True])
def test_catdyn_s_predictions_and_objectives(name, pulses, k, objectives, logs):
    steps, theirs = (
        of_file("squid_daily", 1e9).steps,
        pd.read_csv(reference("remaining/expected_squid_predictions.csv")),
    )
    model = Model(steps.numbers[0], steps.effort[0], 0.011, 1.7, 0.6, False, logs)
    log_k = np.log(k * model.usual_effort**1.7 * model.total ** (0.6 - 1))
    parameters = np.array([log_k, 1.7, 0.6, np.log(0.011), *np.log(np.array([3.8, *pulses.values()]) / model.total)])
    places = np.array(list(pulses)) - 1
    squares = kernels.evaluate(parameters, model.series, places, logs)[0]
    fit = Fit(model, places.tolist(), np.ones(len(parameters), bool), parameters, squares, True)
    assert fit.objective == pytest.approx(objectives[logs], abs=1e-6)
    assert fit.abundance[1:-1] == pytest.approx(theirs[f"abundance_{name}"], rel=1e-6)
    if not logs:
        assert steps.numbers[0] - np.nan_to_num(fit.residuals) == pytest.approx(theirs[f"catch_{name}"], rel=1e-6)


def test_catdyn_s_optima():
    gaps = np.array(list(optima()))
    assert len(gaps) == 6 and (gaps < [0.001, 0.01]).all()


def test_catdyn_s_standard_errors():
    steps = of_file("squid_daily", 1e9).steps
    fit = Model(steps.numbers[0], steps.effort[0], 0.011, None, 1.0, False, False).fit([36, 103])
    sds = fit.sd(np.eye(7))
    found = [*sds[kernels.N0 :], sds[kernels.ALPHA] / fit.parameters[kernels.ALPHA]]
    assert found == pytest.approx([0.275, 0.188, 0.340, 0.097], rel=0.05)


def test_the_squid_without_a_pulse_have_no_bound():
    fit = Depletion(step_m=0.011, pulses=()).assess(of_file("squid_daily"))
    assert fit.status == "not-converged" and fit["initial_abundance"].high == np.inf
    assert "do not bound" in fit.notes[0]


@pytest.mark.parametrize("logs", [False, True])
def test_the_kernels_against_their_twins(logs):
    table = made_up()[0]
    model = Model(table["catch"].to_numpy(), table["effort"].to_numpy(), 0.02, None, 1.0, False, logs)
    fit, pulses = model.fit([15]), np.array([15])
    at = fit.parameters + 0.03
    total, gaps, slopes, fish, log_slopes = kernels.evaluate(at, model.series, pulses, logs)
    assert gaps == pytest.approx(twin.gaps(at, model.series, pulses, logs)) and total == pytest.approx(gaps @ gaps)
    assert fish == pytest.approx(twin.predict(at, model.series, pulses)[0])
    for place, nudge in enumerate(1e-6 * np.eye(6)):
        up, down = (twin.gaps(at + side * nudge, model.series, pulses, logs) for side in (1, -1))
        assert slopes[:, place] == pytest.approx((up - down) / 2e-6, abs=1e-7)
        up, down = (np.log(twin.predict(at + side * nudge, model.series, pulses)[0]) for side in (1, -1))
        assert log_slopes[:, place] == pytest.approx((up - down) / 2e-6, abs=1e-7)
    at = np.where(fit.free, at, fit.parameters)
    assert fit.parameters == pytest.approx(twin.minimise(at, fit.free, model.series, pulses, logs)[0], abs=1e-5)
    for limit in fit.profile(31, 2.0):
        squares = twin.minimise(at, fit.free, model.series, pulses, logs, 31, np.log(limit / model.total))[1]
        assert np.sqrt((squares / fit.squares - 1) * fit.spare) == pytest.approx(2, abs=0.011)


def test_f_solves_baranov_s_equation():
    f, m = np.array([0, 1e-6, 0.3, 4]), np.array([[0.0], [0.05], [1.0]]) + 1e-12
    assert baranov_f(f / (f + m) * -np.expm1(-f - m), np.ones(4), m) == pytest.approx(np.tile(f, (3, 1)))


def test_it_finds_the_pulse_and_the_stock_in_any_unit():
    table, left = made_up()
    fit, scaled = (Depletion(step_m=0.02).assess(as_data(table["catch"] * u, table["effort"] / u)) for u in (1, 1e6))
    assert fit.status == "ok" and list(fit.curves["pulses"]) == [16]
    assert fit["final_abundance"].low < left < fit["final_abundance"].high
    assert scaled["final_abundance"][2:] == pytest.approx(np.array(fit["final_abundance"][2:]) * 1e6)


@pytest.mark.parametrize(
    ("method", "catch", "message"),
    [
        (Leslie(), [5, 6, 7, 8], "do not fall"),
        (DeLury(), [5, 5, 5, 5], "do not fall"),
        (DeLury(), [5, 3, 0, 1], "step 3 has no catch"),
        (Leslie(first_step=9), [5, 3, 2, 1], "leave none"),
        (Depletion(), [5, 3, 2, 1], "Set step_m"),
        (Depletion(step_m=0), [5, 3, 2, 1], "only 4 steps"),
        (Depletion(step_m=0), [0] * 9, "only 0 steps"),
        (Depletion(step_m=0, pulses=1), [9, 8, 7, 6, 5, 3, 2, 1], "pulses has step 1"),
        (Depletion(step_m=0, pulses=(4, 30)), [9, 8, 7, 6, 5, 3, 2, 1], "pulses has step 30"),
    ],
)
def test_refusals(method, catch, message):
    with pytest.raises(ProcedureError, match=message):
        method.assess(as_data(catch, [1] * len(catch)))


def test_a_fall_that_may_be_chance_is_doubted():
    assert Leslie().assess(as_data([10, 12, 8, 11, 9], [1] * 5)).status == "doubtful"


def test_auto_runs_all_three_and_draws_them(tmp_path):
    table = made_up()[0].head(15)
    status = mse.assess("auto", table, settings={"step_m": 0.02}, out=tmp_path, jobs=1).status
    assert set(status.query("status == 'ok'")["method"]) == {"leslie", "delury", "depletion"}
    assert (tmp_path / "depletion.png").exists() and (tmp_path / "leslie-steps.csv").exists()


@pytest.mark.parametrize("dated", [False, True])
def test_advice_leaves_the_escapement(dated):
    table, fish = made_up(noise=0)
    keys = {"estimator": "depletion", "step_m": 0.02, "pulses": [16], "escapement": 100, "steps_left": 4}
    if dated:
        table["date"] = pd.date_range("2020-03-01", periods=30).astype(str)
    advice = mse.advise("escapement", table, settings=keys | ({} if dated else {"layout": "steps"}))["advice"]
    for _ in range(4):
        fish = fish * np.exp(-0.02) - advice / 4 * np.exp(-0.01)
    assert fish == pytest.approx(100, rel=1e-4)


def test_exact_data_from_the_operating_model_give_its_numbers():
    found = scored(Depletion(step_m=0.05, pulses=(13,)), {"observation.catch_cv": 0}, 2, 4)
    assert found["median"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("calendar", [IN_SEASON, {}], ids=["in-year", "interim"])
def test_the_rule_meets_its_escapement_in_a_calm_stock(calendar):
    calm = {"stock.recruitment_sd": 0, "stock.steepness": 1, "observation.catch_cv": 0, "procedure.alpha": 1}
    assert np.median(escapements(calm | calendar, 2)[0]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("fleets", [{}, {"fleets.a.f_share": 0.3, "fleets.b.f_share": 0.7}])
def test_batches_do_not_matter(fleets):
    drawn = {"stock.k": {"distribution": "uniform", "low": 1, "high": 2}, "observation.effort_cv": 0.1}
    case = scenario(OCTOPUS | ESCAPING | IN_SEASON | drawn | fleets | {"replicates": 7, "projection_years": 3})
    assert np.array_equal(simulate(case).catch[:, 2:5], simulate(case, range(2, 5)).catch)


def test_it_needs_seasons():
    with pytest.raises(InputError, match=r"stock\.seasons = 2 is too few"):
        read_experiment({"stock.preset": "anchovy-like"} | ESCAPING)
