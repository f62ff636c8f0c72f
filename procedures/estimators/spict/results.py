"""A SPiCT fit as an assessment."""

import math

import numpy as np

from fishmse_common.settings import Array
from procedures.assessment import Assessment
from procedures.estimators.spict.checks import fit_checks, record, residuals
from procedures.estimators.spict.fit import BIOMASS, F, Fit, Logs, together
from procedures.estimators.spict.parameters import numbered
from procedures.estimators.spict.priors import Priors
from procedures.rules.fractile import ICES_FRACTILE, ICES_LIMIT, ICES_TRIGGER, z_score

DRAWS = 2000
_Z = z_score(0.975)
_PACKAGE_OFFSET = math.log(10 * math.sqrt(2 * math.pi)) + (math.log(2) / 10) ** 2 / 2
"""The R package's objective also holds a stabiliser for the SD of effort data, which is constant without them."""
_STATES = {"b_bmsy": (BIOMASS, "bmsy"), "f_fmsy": (F, "fmsy"), "biomass": (BIOMASS, "none"), "f": (F, "none")}
_DRAWN = ("r", "k", "msy", "fmsy", "shape")


def report(fit: Fit, priors: Priors, last: float, managed_from: int, seed: int) -> Assessment:
    """`last` is the last time inside the data, and `managed_from` the year that the catch advice is for."""
    result, start = Assessment(), fit.stock.start
    for name in fit.names:
        if name != "none":
            result.add(name, *_limits(fit, fit.constant(name))[:, 0])
    result.add("bkfrac", *_limits(fit, fit.state(BIOMASS, start, "k"))[:, 0])
    years = np.arange(start, math.floor(last) + 2)
    for name, (state, over) in _STATES.items():
        result.add_series(name, years, *_limits(fit, fit.state(state, years, over)))
        result.add(f"{name}_last", *_limits(fit, fit.state(state, last, over))[:, 0])
        if over != "none":
            result.add_series(f"{name}_mean", years[:-1], *_limits(fit, fit.state(state, years[:-1], over, mean=True)))
    result.add("objective", fit.mode.value + _PACKAGE_OFFSET)
    result.tables["index_fit"] = _index_fit(fit)
    result.curves["fits"] = _fits(fit)
    if fit.converged:
        _add_advice(result, fit, managed_from)
        _add_draws(result, fit, priors, int(years[-1]), np.random.default_rng(seed))
        result.tables["residuals"] = residuals(fit)
    _judge(result, fit, priors)
    record(result, fit_checks(fit, result))
    return result


def _limits(fit: Fit, logs: Logs) -> Array:
    """[(estimate, low, high), quantity]."""
    return _interval(logs.values, fit.errors(logs))


def _interval(logs: Array, errors: Array | float) -> Array:
    return np.exp(np.array([logs, logs - _Z * errors, logs + _Z * errors]))


def _index_fit(fit: Fit) -> dict[str, Array]:
    indices = fit.stock.indices
    fitted = [
        fit.state(BIOMASS, each.times).values + fit.constant(numbered("q", place)).values
        for place, each in enumerate(indices)
    ]
    return {
        "series": np.concatenate([[each.name] * len(each.times) for each in indices]),
        "year": np.concatenate([each.times for each in indices]).astype(int),
        "observed": np.exp(np.concatenate([each.logs for each in indices])),
        "fitted": np.exp(np.concatenate(fitted)),
    }


def _fits(fit: Fit) -> dict[str, Array]:
    """For the catch and then each index, [(time, observed, fitted, low, high), observation]."""
    catch = fit.stock.catch
    fitted, errors = np.array([fit.catch(year) for year in catch.times]).T
    fits = {catch.name: np.vstack([catch.times, np.exp(catch.logs), _interval(np.log(fitted), errors)])}
    for place, index in enumerate(fit.stock.indices):
        parts = zip(fit.state(BIOMASS, index.times), fit.constant(numbered("q", place)), strict=True)
        logs = Logs(*(biomass + q for biomass, q in parts))
        fits[index.name] = np.vstack([index.times, np.exp(index.logs), _limits(fit, logs)])
    return fits


def _add_advice(result: Assessment, fit: Fit, year: int) -> None:
    catch, error = fit.catch(year)
    result.add_series("predicted_catch", [year], *_interval(np.log([catch]), error))
    status = math.exp(fit.state(BIOMASS, year, "bmsy").values[0])
    ramped, error = fit.catch(year, min(1, status / ICES_TRIGGER))
    advice = {
        "tac_fmsy": fit.catch(year, 1)[0],
        "tac_hockey": ramped,
        "tac_ices35": ramped * math.exp(z_score(ICES_FRACTILE) * error) if status >= ICES_LIMIT else 0,
    }
    for name, catch in advice.items():
        result.add_series(name, [year], np.array([catch]))


def _add_draws(result: Assessment, fit: Fit, priors: Priors, year: int, random: np.random.Generator) -> None:
    status = fit.state(BIOMASS, year, "bmsy"), fit.state(F, year, "fmsy")
    logs = together(*map(fit.constant, _DRAWN), *status)
    variances, axes = np.linalg.eigh(fit.covariance(logs))
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
    draws = np.exp(np.clip(logs.values + random.standard_normal((DRAWS, len(root))) @ root, -200, 200))
    result.draws = dict(zip((*_DRAWN, "b_bmsy", "f_fmsy"), draws.T, strict=True))
    for name, (median, sd, *_) in priors.in_force().items():
        if name in ("r", "k", "m") or (name == "shape" and fit.stock.shape is None):
            result.prior_draws["msy" if name == "m" else name] = random.lognormal(math.log(median), sd, DRAWS)


def _judge(result: Assessment, fit: Fit, priors: Priors) -> None:
    """Set any status that is worse than doubtful."""
    way_out = "Add priors, such as priors.r and priors.bkfrac, or set shape = 2"
    given = {name: prior[1] for name, prior in priors.in_force().items() if name in ("r", "k", "m")}
    if not fit.converged:
        result.status = "not-converged"
        result.notes.append(f"No start led to an optimum with finite standard errors. {way_out}.")
    elif not fit.bounded:
        result.status = "prior-only"
        result.notes.append(f"The data do not bound the size of the stock: only the stabilisers do. {way_out}.")
    elif len(given) > 1 and all(fit.errors(fit.constant(name))[0] > 0.9 * sd for name, sd in given.items()):
        result.status = "prior-only"
        result.notes.append(f"The data narrowed none of the priors for {' and '.join(given)} by a tenth.")
    if fit.stock.stochastic and result["msy"].estimate == result["m"].estimate:
        result.notes.append("The stochastic reference points are not positive, so the deterministic ones are used.")
