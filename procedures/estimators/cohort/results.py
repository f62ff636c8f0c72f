"""What follows from a fit of the cohort model: quantities with intervals, tables and cautions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from procedures.assessment import Assessment
from procedures.estimators.cohort.fit import Fitted, Problem
from procedures.estimators.cohort.model import Fishing, per_recruit
from procedures.life_history.reference_points import Curves
from procedures.life_history.traits import Traits

_STEP = 0.01
_MISFIT, _RUNS, _WEIGHT_MISSED, _PLUS_GROUP, _WIDEST = 0.08, 0.5, 0.25, 0.1, 10


def _quantities(problem: Problem, trials: Array, traits: list[Traits], span: tuple[float, float]) -> dict[str, Array]:
    fishing, m = problem.fishing(trials), traits[0]["m"]
    f, sexes = fishing.f[:, 0], problem.sexes

    def sums(at: Array) -> Array:
        return np.array([per_recruit(sex, fishing, problem.discarding, at) for sex in sexes])

    curves = Curves(lambda at: tuple(sums(at).sum(axis=0)), np.full(len(f), m))
    mean_f = [
        problem.discarding.dying(sex, sex.f_at_length(fishing))[
            :, (sex.lengths >= span[0]) & (sex.lengths <= span[1])
        ].mean(axis=1)
        for sex in sexes
    ]
    found = {"f": f, "f_m": f / m, "mean_f": mean_f[0], "sl50": fishing.sl50[:, 0]}
    found |= {"sl95": (fishing.sl50 + fishing.width)[:, 0], "recruits": len(sexes) * problem.predict(trials)[0]}
    found |= {"f01": curves.f01(), "fmax": curves.fmax()}
    if "l50" in traits[0]:
        fished, unfished = sums(f)[:, 1], sums(0 * f)[:, 1]
        found |= {"spr": fished.sum(axis=0) / unfished.sum(axis=0), "f_spr35": curves.f_at_spr(0.35)}
        if len(sexes) > 1:
            found |= dict(zip(("spr_male", "spr_female"), fished / unfished, strict=True))
            found |= {"f_female": fishing.f_female[:, 0], "mean_f_female": mean_f[1]}
    return found


def intervals(
    problem: Problem, fitted: Fitted, traits: list[Traits], span: tuple[float, float], raised: bool
) -> dict[str, Array]:
    """Each quantity with its 95% limits, by the delta method on the log scale, or the logit scale for SPR."""
    from scipy.special import expit, logit, stdtrit

    count = len(fitted.parameters)
    trials = fitted.parameters + _STEP * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])
    reach = stdtrit(sum(part.shape[1] for part in problem.observed) - count, 0.975) * np.array([-1, 1])
    unfished = (fitted.bounds[[1, -1 if count > 4 else 1]] < 0).any()
    results = {}
    for name, values in _quantities(problem, trials, traits, span).items():
        there, back = (logit, expit) if name.startswith("spr") else (np.log, np.exp)
        scaled = there(np.maximum(values, 1e-300))
        slopes = (scaled[1 : count + 1] - scaled[count + 1 :]) / (2 * _STEP)
        sd = np.nan if unfished else np.sqrt(np.maximum(slopes @ fitted.covariance @ slopes, 0))
        results[name] = np.array([values[0], *back(scaled[0] + reach * np.minimum(sd, 20))])
    if fitted.bounds[1] < 0 and problem.survey is None:
        results["recruits"][:] = np.nan
    return {name: values for name, values in results.items() if raised or name != "recruits"}


def cautions(problem: Problem, fitted: Fitted, results: dict[str, Array]) -> Iterator[str]:
    """What looks wrong, each as the end of a sentence."""
    recruits, predicted = problem.predict(fitted.parameters[None])
    observed = np.concatenate(problem.observed, axis=1).sum(axis=0)
    errors = observed - predicted[0].sum(axis=0)
    if abs(errors).sum() / 2 > _MISFIT * observed.sum() and errors[1:] @ errors[:-1] > _RUNS * errors @ errors:
        yield "the residuals are large and come in runs: recruitment or F was not steady, or selection is not logistic"
    weights = np.concatenate(
        [sex.weight @ sex.classes / np.maximum(sex.classes.sum(axis=0), 1) for sex in problem.sexes]
    )
    if abs(errors @ weights) > _WEIGHT_MISSED * observed @ weights:
        yield "the fit misses the weight of the catch by over a quarter, so it does not explain the large fish"
    width = [sex.classes.sum(axis=0) for sex in problem.sexes]
    at_linf = [
        part[:, -1].sum() for part, steps in zip(problem.observed, width, strict=True) if steps[-1] <= steps[0] + 1
    ]
    if sum(at_linf) > _PLUS_GROUP * observed.sum():
        yield "over a tenth of the catch is at Linf or beyond, where the model has no growth"
    if fitted.bounds[1] < 0 or (fitted.bounds[4:] < 0).any():
        yield "there are more large fish than M alone would leave: F is near zero, with no interval. Check linf and m"
    elif results["f"][2] > _WIDEST * results["f"][1]:
        yield "the lengths say little of F: its interval spans more than a factor of ten"
    if fitted.bounds[2] < 0 or fitted.bounds[3] > 0:
        yield "the lengths do not show where selection rises"
    if survey := problem.survey:
        ratio = problem.abundance(fitted.parameters[None], recruits, survey)[0] / survey.abundance
        if abs(np.log(ratio)) > 2.5 * survey.cv or fitted.bounds[0]:
            yield "the survey and the catch disagree on the size of the stock. Are they in one unit?"


def add_tables(assessment: Assessment, year: int, problem: Problem, fitted: Fitted, edges: Array) -> None:
    """Add a year's rows to `f_at_length` and `residuals`, and keep its per-recruit curves for the figure."""
    fishing, names = problem.fishing(fitted.parameters[None]), ("male", "female")[: len(problem.sexes)]
    predicted = problem.predict(fitted.parameters[None])[1]
    by_sex = np.split(predicted[0], [problem.observed[0].shape[1]], axis=1)
    for name, sex, observed, expected in zip(names, problem.sexes, problem.observed, by_sex, strict=False):
        shared = {"year": year, "sex": name if len(names) > 1 else "all"}
        lengths = edges[: observed.shape[1]] + (edges[1] - edges[0]) / 2
        dying = problem.discarding.dying(sex, sex.f_at_length(fishing))
        standing = sex.numbers(dying)[1][0]
        f = (dying[0] * standing) @ sex.classes / np.maximum(standing @ sex.classes, 1e-300)
        _extend(assessment, "f_at_length", shared | {"length": lengths, "f": f})
        for row, category in enumerate(("landings", "discards") if predicted[0, 1].any() else ("catch",)):
            fit = {"observed": observed[row], "fitted": expected[row], "residual": observed[row] - expected[row]}
            _extend(assessment, "residuals", shared | {"category": category, "length": lengths} | fit)
    rates = np.linspace(0, max(2 * fishing.f[0, 0], 4 * problem.sexes[0].m[0]), 81)
    each = Fishing(*(np.repeat(values, len(rates), axis=0) for values in fishing))
    assessment.curves = {
        "f": rates,
        "sums": [per_recruit(sex, each, problem.discarding, rates) for sex in problem.sexes],
    }


def _extend(assessment: Assessment, name: str, columns: dict[str, Any]) -> None:
    table = assessment.tables.setdefault(name, {})
    for column, values in columns.items():
        table.setdefault(column, []).extend(np.broadcast_to(values, len(columns["length"])).tolist())
