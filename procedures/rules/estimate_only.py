"""The rule under which estimators are scored."""

from typing import ClassVar

import numpy as np

from procedures.advice import Advice
from procedures.data import Data
from procedures.rules.base import Rule

YEAR_FACTORS = ("biomass_year", "fishing_year")


class EstimateOnly(Rule):
    """Run the estimator once and act on none of it: effort stays as it was.

    Its factors are the years that the estimates of biomass and of fishing refer to.
    """

    takes_estimator: ClassVar[bool] = True

    def advises_catch(self) -> bool:
        return False

    def usual_interval(self) -> int:
        return 10_000

    def advise(self, data: Data) -> Advice:
        estimate, factors = data.estimate, {}
        if estimate.values:
            sources = data.catches, data.lengths, data.mean_lengths, data.ages, *data.indices
            newest = next((int(each.years[-1]) for each in sources if each is not None), data.year)
            for name, year in zip(YEAR_FACTORS, (estimate.biomass_year, estimate.fishing_year), strict=True):
                factors[name] = np.full(data.replicates, float(newest if year is None else year))
        return Advice(effort=np.ones(data.replicates), factors=factors)
