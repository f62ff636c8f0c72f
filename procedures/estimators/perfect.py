"""The estimator that knows the truth."""

from procedures.data import Data, present
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator


class Perfect(Estimator):
    """The true state, with no error or delay: the yardstick for other estimators."""

    def needs(self) -> dict[str, int]:
        return {"truth": 1}

    def provides(self) -> tuple[str, ...]:
        return "b_bmsy", "b_b0", "f_fmsy", "biomass", "fmsy", "msy", "effort_msy", "ssb"

    def estimate(self, data: Data) -> Estimate:
        truth = present(data.truth, "truth")
        values = {name: getattr(truth, name) for name in self.provides()}
        spawned = truth.first_year + truth.past_b_b0.shape[1] - 1
        return Estimate(
            values=values, catch_at_f=truth.catch_at_f, biomass_year=spawned, fishing_year=data.advice_year - 1
        )
