import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from scipy.special import expit

from procedures.estimators.bsm.method import Bsm, CmsyPlusPlus
from procedures.estimators.production import defaults_2023
from procedures.estimators.production.defaults_2023 import default_position, default_windows, evidence, msy_prior
from procedures.estimators.production.network import MOMENTS, shipped_networks
from tests.procedures.support import observed
from tests.support import reference
from tests.training.depletion import simulate_examples, write_weights
from tests.training.fitting import UNITS, Examples, accuracies, fit_network, loss_and_gradient
from tests.training.stocks import simulate_records
from tests.validation.depletion_network import agreement, answers, skill


def authors(name):
    return pd.read_csv(reference(f"production/{name}"), encoding="latin-1", index_col="Stock")


def test_the_rules_give_the_authors_priors_for_all_400_stocks():
    catches = {stock: rows.set_index("yr")["ct"] for stock, rows in authors("Train_Catch_9e.csv").groupby("Stock")}
    settings, priors = authors("Train_ID_9e.csv"), authors("cmsypp_default_priors.csv")
    assert len(priors) == 400
    for stock, expected in priors.iterrows():
        first, last = settings.loc[stock, ["StartYear", "EndYear"]]
        catch = catches[stock].loc[first:last].to_numpy(float)[None]
        assert msy_prior(catch)[0] == pytest.approx(expected["msy_prior"], rel=1e-6)
        position = default_position(catch)
        assert first + position[0] == expected["int_year"]
        for seen, name in zip(evidence(catch, position).values(), ("start", "int", "end"), strict=True):
            windows = defaults_2023.window(seen, np.array([False, True]))
            assert np.abs(windows - [expected[f"{name}_lo"], expected[f"{name}_hi"]]).max(axis=1).min() < 1e-6


def test_the_inputs_of_a_straight_rise():
    catch = np.arange(1.0, 41)[None]
    inputs = evidence(catch, np.array([19]))["end"].inputs[0]
    assert inputs[:6].tolist() == [0, 1, 0, 0, 0, 0]
    assert inputs[7:12] == pytest.approx([1, 1 / 40, 26 / 65, 3 / 39, 38 / 39])
    assert inputs[12:14] == pytest.approx([(1 / 20.5 + 0.8446) / 1.3696, (1 / 20.5 + 0.2624) / 0.5343], abs=0.005)
    assert inputs[14:] == pytest.approx([0.5, 20 / 39])


def test_windows_depend_on_neither_the_unit_nor_the_batch():
    catch = simulate_records(np.random.default_rng(5), 30).catch
    catch[3, 4], catch[7] = np.nan, 0
    together = default_windows(np.asfortranarray(catch))
    assert np.flatnonzero(np.isnan(together.end[:, 0])).tolist() == [3, 7]
    for ours, scaled in zip(together, default_windows(1000 * catch), strict=True):
        np.testing.assert_allclose(ours, scaled, rtol=1e-12)
    for row in range(len(catch)):
        for ours, alone in zip(together, default_windows(catch[[row]]), strict=True):
            np.testing.assert_array_equal(ours[row], alone[0])


def test_the_shipped_networks_have_skill_on_new_simulated_stocks():
    examples = simulate_examples(np.random.default_rng(99), 25)
    for moment in MOMENTS:
        inputs, above = examples[moment]
        chance = expit(shipped_networks()[moment].log_odds(inputs))
        assert (chance[above, None] > chance[~above]).mean() > 0.7  # The area under the ROC curve.
        assert chance.mean() == pytest.approx(above.mean(), abs=0.06)


def test_the_networks_are_no_more_hopeful_than_the_authors_fits_and_a_key_gives_the_earlier_ones():
    folder = reference("production/Train_Catch_9e.csv").parent
    table = answers(folder)
    later = skill(table).loc[["intermediate", "end"]]
    assert (later["we say above"] <= later["above"]).all()
    assert (agreement(table).loc[later.index, "same window"] >= 85).all()
    earlier = answers(folder, "bmsy").groupby("moment", sort=False)["same window"].sum()
    assert earlier.tolist() == [273, 299, 297]


@pytest.mark.parametrize("method", [Bsm, CmsyPlusPlus])
def test_the_key_chooses_the_networks(method):
    data = observed(np.ones(20), np.linspace(990, 1010, 20)[::-1])
    usual, earlier = (method(depletion_network=name).windows_for(data) for name in ("half-b0", "bmsy"))
    assert usual.end.mean() < 0.5 < earlier.end.mean()


def test_the_same_seed_gives_the_same_stocks():
    first, again, other = (simulate_records(np.random.default_rng(seed), 3).catch for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_gradient_is_that_of_the_loss():
    random = np.random.default_rng(1)
    examples, values = Examples(random.normal(size=(50, 3)), random.random(50) < 0.4), random.normal(size=5 * UNITS + 1)
    numerical = approx_fprime(values, lambda at: loss_and_gradient(at, examples)[0])
    np.testing.assert_allclose(loss_and_gradient(values, examples)[1], numerical, atol=1e-5)


def test_a_network_learns_a_known_curved_chance_and_survives_writing(tmp_path):
    random = np.random.default_rng(1)
    standard = random.normal(size=(3000, 2))
    inputs, chance = 10 + standard * [5, 0.1], expit(2 * standard[:, 0] * standard[:, 1])
    network = fit_network(Examples(inputs, random.random(3000) < chance), random, steps=100)
    assert np.abs(expit(network.log_odds(inputs)) - chance).mean() < 0.08
    write_weights({"end": network}, 1, tmp_path / "weights.json")
    read = type(network)(*map(np.array, json.loads((tmp_path / "weights.json").read_text())["end"].values()))
    np.testing.assert_allclose(read.log_odds(inputs), network.log_odds(inputs), atol=1e-3)


def test_a_constant_answer_has_a_balanced_accuracy_of_one_half():
    assert accuracies(np.zeros(10, bool), np.arange(10) == 0) == (0.9, 0.5)
