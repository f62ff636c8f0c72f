from statistics import NormalDist

import numpy as np
import pytest

from mse.errors import InputError
from procedures.data import Data
from procedures.estimate import Estimate
from procedures.rules.msy import FortyTen, Msy
from tests.support import COD, scenario

DEPLETION = np.array([0.05, 0.1, 0.25, 0.4, 0.8])
VALUES = {"b_b0": DEPLETION, "biomass": 1000 * DEPLETION, "fmsy": np.full(5, 0.2), "msy": np.full(5, 70.0)}


def advice(rule, **more):
    data = Data(replicates=5, year=1, advice_year=2, estimate=Estimate(values=VALUES, **more))
    return rule.given(VALUES).advise(data).catch


def test_msy_is_a_share_of_the_catch_at_fmsy_or_of_msy():
    np.testing.assert_allclose(advice(Msy(target=0.75)), 150 * DEPLETION)
    np.testing.assert_allclose(advice(Msy(target=0.75, share_of="msy")), 52.5)


def test_the_buffer_on_msy_uses_its_own_error():
    catch = advice(Msy(share_of="msy", p_star=0.4), log_sd={"msy": np.full(5, 0.5), "biomass": np.ones(5)})
    np.testing.assert_allclose(catch, 70 * np.exp(0.5 * NormalDist().inv_cdf(0.4)))


def test_forty_ten_is_a_straight_line_in_catch():
    np.testing.assert_allclose(advice(FortyTen()), [0, 0, 40, 80, 160])


def test_both_take_a_forecast_where_there_is_one():
    forecast = {"catch_at": lambda f_fmsy: (220 * DEPLETION * f_fmsy, np.zeros(5))}
    for rule in (Msy(target=0.75), FortyTen()):
        np.testing.assert_allclose(advice(rule, **forecast), 1.1 * advice(rule))


def test_msy_itself_cannot_be_an_effort():
    keys = {"rule": "msy", "estimator": "perfect", "share_of": "msy", "advice_as": "effort"}
    with pytest.raises(InputError, match="Leave out advice_as"):
        scenario(COD | {f"procedure.{key}": value for key, value in keys.items()})
