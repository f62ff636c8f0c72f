"""A tuned procedure's yield, as a share of MSY and in the unit of catch, and the same in resamples."""

from collections.abc import Sequence

import numpy as np

from fishmse_common.settings import Array
from mse.analyses.evaluation import Evaluation, Evaluator
from mse.analyses.monitoring.bootstrap import RESAMPLES, at_limit, resamples
from mse.analyses.tuning.scoring import risk_events
from mse.analyses.tuning.search import SCAN
from mse.analyses.tuning.trials import Search, Trial, add_trials
from mse.experiment.objectives import Condition

NEIGHBOURS = (-1 / 2, -1 / 4, -1 / 8, 1 / 8, 1 / 4, 1 / 2)  # In steps of the scan.


def try_neighbours(evaluator: Evaluator, searches: Sequence[Search]) -> None:
    """Try values on both sides of each best one, where resamples will find theirs."""
    wanted = []
    for search in searches:
        if search.succeeded():
            [parameter], [best] = search.parameters, search.best().point
            near = dict.fromkeys(parameter.value(parameter.position(best) + step / (SCAN - 1)) for step in NEIGHBOURS)
            wanted += [(search, (value,)) for value in near]
    add_trials(evaluator, wanted)


def replicate_yields(search: Search, trial: Trial) -> Array:
    """Mean yearly catch over the weighted models, [replicate, 2]: as a share of MSY, and in the unit of catch."""
    relative = np.array([run.replicates("yield_msy", search.aim.period) for run in trial.runs])
    msy = np.array([run.msy() for run in trial.runs])
    return np.column_stack([search.weights @ relative, search.weights @ (relative * msy)])


def resampled_yields(search: Search) -> Array:
    """Both yields of the procedure as tuned in each resample, [resample, 2]. Designs share their resamples."""
    aim, trials, count = search.aim, search.in_order(), search.replicates
    risks, yields = np.full((RESAMPLES, len(trials)), np.nan), np.full((RESAMPLES, len(trials), 2), np.nan)
    start = 0
    for counts in resamples(count, next(iter(search.scenarios.values())).world.seed):
        rows = slice(start, start := start + len(counts))
        for place, trial in enumerate(trials):
            if not trial.failure:
                each = [np.column_stack([_resampled(run, at, counts) for run in trial.runs]) for at in aim.conditions]
                pairs = zip(aim.conditions, each, strict=True)
                risks[rows, place] = aim.strain([at.pooled(own, search.weights, search.worst) for at, own in pairs])
                yields[rows, place] = counts @ replicate_yields(search, trial) / count
    return at_limit(risks, yields, aim.limit, search.parameters[0].whole)


def _resampled(run: Evaluation, condition: Condition, counts: Array) -> Array:
    """A condition's statistic in each resample. The correction of risk 3 is taken as fixed."""
    name, period, count = condition.statistic, condition.period, counts.shape[1]
    if not condition.is_risk:
        return counts @ run.replicates(name, period) / count
    correction = run.score("risk3", period) - run.score(name, period) if name == "risk3_corrected" else 0
    return np.asarray((counts @ risk_events(run.below_blim(period), name).T).max(axis=1) / count - correction)
