"""The speed of merging surveys: `python -m tests.benchmarks.merge`."""

from functools import partial

import numpy as np

from mse.loop.simulation import simulate
from procedures import Data, Index
from procedures.estimators.merge_surveys import MergeSurveys
from tests.benchmarks.measure import cpu_seconds, report
from tests.support import scenario
from tests.validation.merge import FURTHER, surveyed

if __name__ == "__main__":
    random = np.random.default_rng(1)
    for count, years in ((6, 30), (10, 60)):
        values = np.exp(random.normal(0, 0.1, years).cumsum() + random.normal(0, 0.2, (count, 1, years)))
        values[random.random(values.shape) < 0.7] = np.nan
        indices = tuple(Index(values=own, first_year=1, name=str(place)) for place, own in enumerate(values))
        data = Data(replicates=1, year=years + 1, advice_year=years + 2, indices=indices)
        seconds = cpu_seconds(partial(MergeSurveys().assess, data))
        report(f"merge-surveys, {count} surveys over {years} years: CPU ms", 1000 * seconds, at_most=50)
    settings = surveyed("anchovy-like", **FURTHER) | {"replicates": 200, "projection_years": 30}
    settings |= {"procedure.rule": "1-over-2", "procedure.safeguard": "Iminpa"}
    plain, estimated, fixed = (
        cpu_seconds(partial(simulate, scenario(settings | {"procedure.merge_surveys": merge})), 3)
        for merge in (False, True, [0.3, 0.2])
    )
    for name, seconds in (("σ and τ estimated", estimated), ("σ and τ given", fixed)):
        report(f"in the loop, {name}: CPU ms a replicate and decision", (seconds - plain) / 6, at_most=0.2)
