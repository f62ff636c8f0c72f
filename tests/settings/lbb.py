"""The keys of LBB. Those of `mse assess` alone are tried in tests/procedures/estimators/test_lbb.py."""

import numpy as np

from procedures import Advice, needs
from tests.support import COD


@needs("lengths")
def follows_status(data):
    return Advice(effort=np.minimum(data.estimate["b_bmsy"], 2))


_LBB = COD | {"procedure.rule": follows_status, "procedure.estimator": "lbb", "replicates": 2, "projection_years": 3}
_KEYS = {"pile_up": False, "gillnet": True, "lc_prior": 30, "fully_selected_length": 56, "smallest_length": 30}
_KEYS |= {"fitted_years": [45, 46, 47], "pooled_years": 3, "life_history_priors": False}

CASES = [(_LBB, {f"procedure.{key}": value for key, value in _KEYS.items()})]
TESTED_ELSEWHERE = ("procedure.shown_year", "procedure.chain_draws")
