"""A fit to one stock's data, as `mse assess` shows it."""

from statistics import NormalDist

import numpy as np

from fishmse_common.settings import Array
from procedures.assessment import Assessment
from procedures.estimators.catch_at_age.fit import Fit, hessian, inverse
from procedures.estimators.catch_at_age.kernels import HIGHEST_F, LEAST_SHARE
from procedures.estimators.catch_at_age.model import Model
from procedures.estimators.catch_at_age.status import Logs, Status

VAGUEST_SCALE = 1.2
"""The log-scale SD of R0 beyond which the data have not told the size of the stock."""
_Z = NormalDist().inv_cdf(0.975)


def report(model: Model, fit: Fit, proxy: str, last_catch: int, last_data: int, kind: str) -> Assessment:
    """`last_catch` and `last_data` are calendar years, and `kind` is "age" or "length"."""
    assessment = Assessment(status="ok" if fit.converged else "not-converged")
    if not fit.converged:
        assessment.notes.append("The search did not converge. Check the data and the life history.")
    elif np.isfinite(covariance := inverse(hessian(model, fit))).all():
        fit = fit._replace(covariance=covariance)
    else:
        assessment.doubt("The Hessian is not positive definite, so intervals come from its expected value.")
    status, first = Status(model, fit, proxy), model.first_year

    def limits(logs: Logs) -> tuple[Array, Array, Array]:
        values, spread = np.exp(logs[..., 0]), np.exp(_Z * status.log_sd(logs))
        return values, values / spread, values * spread

    for name, logs in status.constants.items():
        if np.isfinite(logs[0]):
            assessment.add(name, *map(float, limits(logs)))
    years, fished = (np.arange(model.first_catch, last - first + 1) for last in (last_data, last_catch))
    series = status.stock_size(years) | {"biomass": status.biomass(years), "recruits": status.recruits(years)}
    for name, logs in (series | status.pressure(fished)).items():
        if not np.isnan(logs[:, 0]).any():
            values, low, high = limits(logs)
            high = np.minimum(high, 1) if name == "spr" else high
            assessment.add_series(name, first + years[: len(logs)], values, low, high)
    if not np.isfinite(status.constants["bmsy"][0]):
        assessment.doubt(
            'FMSY or its proxy is undefined for this selectivity and steepness. Set fmsy_proxy, such as "F40%SPR".'
        )
    if (vague := float(status.log_sd(status.constants["r0"]))) > VAGUEST_SCALE:
        assessment.doubt(f"The data say little of the stock's size: the log-scale SD of R0 is {vague:.1f}.")
    if (short := first + np.flatnonzero(fit.point.run.shortfall)).size:
        assessment.doubt(f"The catch takes an F above {HIGHEST_F:g} in {', '.join(map(str, short))}.")

    values, low, high = limits(status.selectivity())
    columns = {"age": model.biology.ages.astype(int), "estimate": values, "low": low, "high": np.minimum(high, 1)}
    assessment.tables["selectivity"] = columns
    assessment.curves["maturity"] = model.biology.maturity
    if kind == "length":
        half, log_width = fit.point.parameters[model.places[0]][:2]
        block = fit.covariance[model.places[0], model.places[0]][:2, :2]
        for name, width in (("sl50", 0.0), ("sl95", np.exp(log_width))):
            error = _Z * np.sqrt(np.array([1, width]) @ block @ np.array([1, width]))
            assessment.add(name, half + width, half + width - error, half + width + error)
    _add_samples(assessment, model, fit, kind)
    _add_indices(assessment, model, fit)
    return assessment


def _add_samples(assessment: Assessment, model: Model, fit: Fit, kind: str) -> None:
    observed, fitted, labels = model.observed, fit.point.shares, model.sorting.labels
    errors = (observed - fitted) / np.sqrt((fitted + LEAST_SHARE) / model.sample_sizes[:, None])
    assessment.tables[f"fitted_{kind}s"] = {
        "year": np.repeat(model.first_year + model.sample_years, len(labels)),
        kind: np.tile(labels, len(observed)),
        "observed": observed.ravel(),
        "fitted": fitted.ravel(),
        "residual": errors.ravel(),
    }
    # McAllister and Ianelli's (1997) effective size, over the one assumed: its harmonic mean across years.
    misfit = np.mean(model.sample_sizes * ((observed - fitted) ** 2).sum(axis=1) / (fitted * (1 - fitted)).sum(axis=1))
    if misfit > 2.5:
        assessment.doubt(
            f"The {kind}s scatter about the fit as if about {model.sample_sizes.mean() / misfit:.0f} fish were sampled "
            f"a year, not {model.sample_sizes.mean():.0f}, so the intervals are too narrow. Check the life history and "
            "selectivity, or set effective_sample_size."
        )


def _add_indices(assessment: Assessment, model: Model, fit: Fit) -> None:
    rows = []
    for survey, errors in zip(model.surveys, fit.point.index_residuals, strict=True):
        years, scatter = model.first_year + survey.years, float(np.std(errors, ddof=1))
        timing = " to ".join(dict.fromkeys(f"{survey.moments[end][0]:.3g}" for end in (0, -1)))
        fitted = np.exp(survey.logs - errors)
        rows += list(zip([survey.name] * len(years), years, np.exp(survey.logs), fitted, errors, strict=True))
        assessment.notes.append(
            f"{survey.name} is timed at {timing} of the year. Its log residuals have an SD of {scatter:.2f}."
        )
        if survey.log_sd is not None and scatter > 2 * survey.log_sd:
            assessment.doubt(f"{survey.name} scatters over twice as much as index_log_sd = {survey.log_sd:g} allows.")
        if len(errors) >= 10 and scatter > 0.1 and (lagged := errors[1:] @ errors[:-1] / (errors @ errors)) > 0.6:
            assessment.doubt(f"The fit does not follow {survey.name}: its residuals' autocorrelation is {lagged:.2f}.")
    if rows:
        names = "series", "year", "observed", "fitted", "residual"
        assessment.tables["index_fit"] = dict(zip(names, zip(*rows, strict=True), strict=True))
