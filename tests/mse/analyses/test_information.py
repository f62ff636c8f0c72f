import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mse
from mse.analyses.information.analysis import at_least_its_parts
from mse.analyses.information.decision import Decision, Drawn
from mse.analyses.information.parameters import even_normals, parameters_of
from mse.errors import InputError
from procedures import needs
from tests.support import COD, command, model, scenario
from tests.validation.information import PROBLEMS, normal_loss


@needs("life_history")
def steady(data):
    return np.full(data.replicates, 10.0)


@needs("life_history")
def trusting(data):
    """Catches 10 times the bias on M, so that every utility is known exactly."""
    return 10 * data.life_history.m / 0.2


@needs("life_history")
def fragile(data):
    if data.life_history.m[0] > 0.25:
        raise ValueError("too high")
    return np.full(data.replicates, 9.0)


BASE = {key: value for key, value in COD.items() if key != "procedure.rule"}
BASE |= {"replicates": 20, "stock.natural_mortality": 0.2, "fishery.history_f": 0.1, "periods.end": [9, 10]}
RULES = {"procedure.rule": [steady, trusting]}
TWO = BASE | {"grid": [RULES | {"observation.m_bias": [0.5, 1.4]}]}
UNIFORM = {"distribution": "uniform", "low": 0.5, "high": 1.5}


def worth(settings, **keys):
    return mse.value_of_information(settings, jobs=1, progress=False, **{"yield_unit": "absolute"} | keys)


def values(found):
    return found.table.set_index("about")["value"].to_dict()


@pytest.mark.parametrize("name", PROBLEMS)
def test_closed_forms_lie_within_the_intervals(name):
    found, truth = PROBLEMS[name].solve(np.random.default_rng(1), 1000), PROBLEMS[name].truth
    assert found.low <= truth <= found.high < found.low + 0.1
    assert found.low <= found.value <= found.high


def test_the_normal_loss_is_the_integral():
    assert normal_loss(0.1, 0.5) == pytest.approx(norm(0.1, 0.5).expect(lambda x: x, lb=0) - 0.1)


def test_noise_is_not_information():
    """Knowing each replicate's future would be worth about 1.5 here."""
    found = [
        Decision(np.random.default_rng(seed).normal(size=(4, 50, 10)), np.full(4, 0.25)).value_of_factor(range(4))
        for seed in range(30)
    ]
    plain, corrected = np.mean([(each.uncorrected, each.value) for each in found], axis=0)
    assert plain == pytest.approx(1.539 / np.sqrt(50) / 2, rel=0.15)  # The mean largest of 10 normals is 1.539.
    assert corrected < plain / 3
    assert all(each.low == 0 for each in found)


@pytest.mark.parametrize("replicates", [400, 4500])
def test_replicates_are_resampled_together(replicates):
    random = np.random.default_rng(1)
    noise = random.normal(size=replicates)
    utility = np.array([[5.0, 0], [0, 1]])[:, None] + 100 * random.normal(size=(replicates, 1))
    utility[1, :, 1] += noise
    found = Decision(utility, np.full(2, 0.5)).value_of_factor(range(2))
    assert found.value == pytest.approx(0.5 * (1 + noise.mean()))
    assert found.high - found.low == pytest.approx(1.96 * noise.std() / np.sqrt(replicates), rel=0.1)


def test_a_parameter_tells_of_the_model_where_their_distributions_differ():
    draws, points = np.random.default_rng(1).normal(size=100), even_normals(1)[0]
    decision = Decision(np.repeat(np.eye(2)[:, None], 100, axis=1), np.full(2, 0.5))
    shifted = decision.value_of_parameter([Drawn(draws, points), Drawn(draws + 2, points + 2)])
    assert shifted.value == pytest.approx(norm.cdf(1) - 0.5, abs=1e-3)
    assert decision.value_of_parameter([Drawn(draws, points)] * 2).high == 0
    assert decision.value_of_parameter([Drawn(draws, points), 0.3]).value == pytest.approx(0.5)


def test_the_draws_are_those_of_the_loop():
    settings = COD | {"stock.linf_k_correlation": -0.8, "seed": 5}
    settings |= {"stock.linf": {"distribution": "normal", "mean": 80, "sd": 3}}
    settings |= {"stock.k": {"distribution": "normal", "mean": 0.2, "sd": 0.01}}
    found = parameters_of(scenario(settings).world)
    assert found["stock.k"].draws.tolist() == model(settings).traits["k"].tolist()
    assert found["stock.k"].points.std() == pytest.approx(0.01, rel=1e-2)
    assert np.corrcoef(found["stock.k"].points, found["stock.linf"].points)[0, 1] == pytest.approx(-0.8, abs=1e-2)


def test_a_grid_through_the_loop():
    found = worth(BASE | {"grid": [TWO["grid"][0] | {"observation.effort_cv": [0, 0.3]}]})
    assert values(found) == pytest.approx({"everything": 2, "observation.m_bias": 2, "observation.effort_cv": 0})
    assert found.table["share"][0] == pytest.approx(0.2)
    assert found.tables["information-procedures"].query("best")["procedure"].tolist() == ["steady"]
    assert found.tables["information-models"].query("best")["procedure"].tolist() == ["steady"] * 2 + ["trusting"] * 2
    assert "worth 20.0% of today's best utility" in found.summary


def test_drawn_parameters_through_the_loop():
    settings = BASE | {"replicates": 40, "observation.m_bias": UNIFORM, "observation.k_bias": UNIFORM, "grid": [RULES]}
    table = worth(settings).table.set_index("about")
    assert table["value"][["everything", "observation.m_bias"]].tolist() == pytest.approx([1.25, 1.25], rel=1e-3)
    assert table["low"]["observation.k_bias"] == 0
    few = worth(settings | {"replicates": 20}).table
    assert few["note"].tolist() == ["undefined: it takes 30 replicates or more", "", ""]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"weights": [1, 3]}, 0.25 * 5),
        ({"weights": {"observation.m_bias": [3, 1]}}, 0.25 * 4),
        ({"weights": [0, 1]}, 0),
        ({"utility": "discounted-yield"}, 2 * (1 - 1.05**-10) / (1 - 1 / 1.05)),
        ({"utility": "discounted-yield", "discount_rate": 0.2, "period": "end"}, 2 * (1.2**-8 + 1.2**-9)),
        ({"utility": "log-yield"}, np.log(1.4) / 2),
        ({"utility": "log-yield", "yield_floor": 0.9}, 0),
    ],
)
def test_each_utility_and_weighting(keys, expected):
    assert worth(TWO, **keys).table["value"][0] == pytest.approx(expected, rel=1e-5)


def test_yield_is_relative_to_each_models_msy_unless_absolute():
    msy = model(BASE).reference_points.msy[0]
    assert worth(TWO, yield_unit=None).table["value"][0] == pytest.approx(2 / msy, rel=1e-5)


def test_log_yield_takes_zero_catches_at_the_floor():
    grid = {"procedure.rule": ["no-fishing", steady], "stock.b0": [1000, 2000]}
    found = worth(BASE | {"grid": [grid]}, utility="log-yield", yield_unit="msy")
    assert found.tables["information-procedures"]["utility"][0] == pytest.approx(np.log(0.01))


def test_an_experiment_file_with_a_penalty_on_risk(tmp_path, capsys):
    (tmp_path / "study.toml").write_text(
        'replicates = 30\nprojection_years = 12\nstock.preset = "anchovy-like"\n'
        '[[grid]]\nfishery.history_f = [0.5, 2]\nprocedure.rule = ["constant-effort", "no-fishing"]\n'
        '[information]\nutility = "penalised-yield"\nrisk_penalty = 8\n[objectives]\nrisk_limit = 1\n'
    )
    assert command("run", tmp_path / "study.toml", "--out", tmp_path / "out", "--jobs", 1) == 0
    scores = pd.read_csv(tmp_path / "out" / "scores.csv").query("period == 'long'")
    means = (scores["yield_msy"] - 8 * scores["risk1"]).to_numpy().reshape(2, 2)
    row = pd.read_csv(tmp_path / "out" / "information.csv").iloc[0]
    assert row["uncorrected"] == pytest.approx(means.max(axis=1).mean() - means.mean(axis=0).max(), rel=1e-4)
    assert row["low"] > 0
    assert "no share" in row["note"]
    assert "Knowing the operating model would be worth" in capsys.readouterr().out
    assert "Value of information" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "out" / "information.png").exists()


def test_identical_models_are_worth_nothing():
    grid = {"procedure.rule": ["1-over-2", "2-over-3"], "observation.effort_cv": [0, 0.3]}
    found = worth(BASE | {"grid": [grid]})
    assert (found.table[["value", "low", "high"]] == 0).all(axis=None)
    assert "would gain nothing" in found.summary


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_failed_run_leaves_the_value_undefined_unless_it_has_no_weight():
    settings = BASE | {"grid": [{"procedure.rule": [steady, fragile], "observation.m_bias": [0.5, 1.4]}]}
    found = worth(settings)
    assert found.table["value"].isna().all()
    assert found.summary == "The value of information is undefined: a run failed."
    assert worth(settings, weights=[1, 0]).summary.endswith("it would not change the choice.")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"information.weights": [-1, 2]}, r"information.weights = \[-1, 2\] is not allowed"),
        ({"information.weights": [0, 0]}, "at least one above 0"),
        ({"information.weights": [1]}, "Give 2"),
        ({"procedure.rule": steady}, "only one procedure"),
        ({"observation.m_bias": 1}, "nothing to learn"),
        ({"replicates": 5}, "too few"),
        ({"information.utility": "joy"}, "information.utility"),
        ({"information.risk_penalty": 2}, 'set information.utility = "penalised-yield"'),
        ({"information.utility": "log-yield", "information.yield_floor": 0}, "information.yield_floor"),
        ({"information.period": "never"}, "information.period"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(changes, message):
    with pytest.raises(InputError, match=message):
        mse.check(TWO, settings={"information": True} | changes)


@pytest.mark.parametrize(
    ("grids", "message"),
    [
        ([RULES | {"replicates": [20, 30]}], "their number varies"),
        ([*TWO["grid"], {"procedure.rule": [steady], "observation.m_bias": [2]}], "every procedure in every"),
    ],
)
def test_the_grid_must_pair_everything(grids, message):
    with pytest.raises(InputError, match=message):
        mse.check(BASE | {"grid": grids, "information": True})


def test_knowing_more_is_never_worth_less():
    values = np.array([0.10, 0.11, 0.12, 0.05])
    table = pd.DataFrame({"kind": ["full", "model", "factor", "parameter"], "about": list("abcd"), "note": ""})
    table = table.assign(value=values, low=values - 0.02, high=values + 0.02, share=values, share_high=values + 0.02)
    ordered = at_least_its_parts(table)
    assert ordered["value"].tolist() == ordered["share"].tolist() == [0.12, 0.12, 0.12, 0.05]
    assert ordered["low"].tolist() == pytest.approx(values - 0.02)
    assert ordered["note"].str.startswith("raised").tolist() == [True, True, False, False]
