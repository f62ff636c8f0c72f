"""What BSM and CMSY++ report, from their draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishmse_common.formulas import Z_95
from fishmse_common.settings import Array
from procedures.assessment import Assessment
from procedures.estimators.bsm.fit import GREATEST_R_HAT, LEAST_SIZE, Sample
from procedures.estimators.bsm.kernels import SHARED
from procedures.estimators.bsm.model import CATCH_SD, Stock, beta_shapes, normal_prior
from procedures.estimators.production.contrast import mark_uninformed
from procedures.estimators.production.rejection import MOST_DRAWS, thinned
from procedures.settings import Mask, Years

IN_THE_LOOP = ("b_bmsy", "b_b0", "f_fmsy", "biomass", "fmsy", "msy")
WINDOW_NAMES = ("start", "intermediate", "end")
_LEVELS = (0.5, 0.025, 0.975)


class Posterior(NamedTuple):
    """By quantity: `draws` are [stock, year, draw], and `summary` is [(estimate, low, high), stock, year].

    A constant has one year.
    """

    draws: dict[str, Array]
    summary: dict[str, Array]


def posterior_of(stocks: Sequence[Stock], positions: Array, by_ellipse: bool, years: slice = slice(None)) -> Posterior:
    """The results in the units of the data, summarised as each of the authors' programs does it.

    `positions` is [stock, position, draw]. Sums run over draws that lie in a row, so no stock affects another's.
    """
    shared, states, errors = (
        np.ascontiguousarray(part)
        for part in (positions[:, -SHARED:-2], positions[:, :-SHARED:2][:, years], positions[:, 1:-SHARED:2][:, years])
    )
    older, units = stocks[0].version == 2017, np.array([stock.units for stock in stocks])
    r, k, q = (np.exp(shared) * units[..., None]).swapaxes(0, 1)[:, :, None].copy()
    depletion, catch = np.exp(states), np.array([(each.catch if older else each.smoothed)[years] for each in stocks])
    biomass, caught = depletion * k, catch[..., None] * (1 if older else np.exp(CATCH_SD * errors))
    draws = {"r": r, "k": k, "msy": r * k / 4, "q": q, "b_b0": depletion, "biomass": biomass}
    draws["f_fmsy"] = caught / biomass / (r / 2 * np.minimum(1, 4 * depletion))
    summary = {name: _quantiles(values, _LEVELS) for name, values in draws.items()}
    if older:
        low, high = np.array([stock.r_limits for stock in stocks]).T[..., None, None]
        plausible = (r > 0.5 * low) & (r < 1.5 * high)
        plausible |= plausible.sum(axis=-1, keepdims=True) < 2
        for name in ("r", "k", "msy", "q"):
            logs, kept = np.log(draws[name]), plausible | (name == "q")
            spread = np.multiply.outer([0, -Z_95, Z_95], logs.std(axis=-1, ddof=1, where=kept))
            summary[name] = np.exp(logs.mean(axis=-1, where=kept) + spread)
        summary["biomass"] = summary["b_b0"] * summary["k"][0]
        fmsy = summary["r"][0] / 2 * np.minimum(1, 4 * summary["b_b0"][0])
        summary["f_fmsy"] = catch / summary["biomass"][[0, 2, 1]] / fmsy
    elif by_ellipse:
        best_r, best_k = np.exp(ellipse_point(np.log(r[:, 0]), np.log(k[:, 0])))[..., None]
        kept = r >= summary["r"][1, ..., None]
        for name, best in (("r", best_r), ("k", best_k), ("msy", best_r * best_k / 4)):
            summary[name] = np.array([best, *_quantiles(draws[name], _LEVELS[1:], kept)])
        summary["biomass"][0] = summary["b_b0"][0] * best_k
    for results in (draws, summary):
        results |= {"b_bmsy": 2 * results["b_b0"], "fmsy": results["r"] / 2, "bmsy": results["k"] / 2}
    return Posterior(draws, summary)


def _quantiles(values: Array, levels: tuple[float, ...], kept: Mask | None = None) -> Array:
    """As `np.quantile` of those that are `kept` along the last axis, which takes ten times as long on a short chain."""
    ranked = np.sort(values if kept is None else np.where(kept, values, np.inf)).ravel()
    firsts = np.arange(0, values.size, values.shape[-1]).reshape(values.shape[:-1])
    lasts = np.full(firsts.shape, values.shape[-1] - 1) if kept is None else kept.sum(axis=-1) - 1
    places = np.multiply.outer(levels, lasts)
    below, above = ranked[firsts + places.astype(int)], ranked[firsts + np.ceil(places).astype(int)]
    quantiles: Array = below + places % 1 * (above - below)
    return quantiles


def ellipse_point(x: Array, y: Array) -> Array:
    """Half way from the centre of the least-squares ellipse to its focus on the side of greater x.

    It is [(x, y), stock], from [stock, draw]. The ellipse is that of Fitzgibbon et al. (1999), solved as by Halíř and
    Flusser (1998).
    """
    origin, stocks = np.array([x.mean(axis=1), y.mean(axis=1)]), np.arange(len(x))
    x, y = x - origin[0, :, None], y - origin[1, :, None]
    terms = np.stack([x * x, x * y, y * y, x, y, np.ones(x.shape)], axis=1)
    scatter = (terms[:, :, None] * terms[:, None]).sum(axis=-1)
    linear = -np.linalg.solve(scatter[:, 3:, 3:], scatter[:, 3:, :3])
    reduced = scatter[:, :3, :3] + (scatter[:, :3, 3:, None] * linear[:, None]).sum(axis=2)
    vectors = np.linalg.eig(reduced[:, ::-1] * [[0.5], [-1], [0.5]])[1].real
    quadratic = vectors[stocks, :, np.argmax(4 * vectors[:, 0] * vectors[:, 2] - vectors[:, 1] ** 2, axis=1)]
    (a, b, c), (d, e, f) = quadratic.T, (linear * quadratic[:, None]).sum(axis=2).T
    centre = np.array([b * e - 2 * c * d, b * d - 2 * a * e]) / (4 * a * c - b * b)
    values, axes = np.linalg.eigh((np.array([[a, b / 2], [b / 2, c]]) / (-f - (d * centre[0] + e * centre[1]) / 2)).T)
    major = np.where(axes[:, 0, 0] > 0, 1, -1) * axes[:, :, 0].T
    point: Array = origin + centre + np.sqrt(1 / values[:, 0] - 1 / values[:, 1]) / 2 * major
    return point


def newest(stocks: Sequence[Stock], positions: Array, by_ellipse: bool) -> Array:
    """What a rule reads of the last year, [`IN_THE_LOOP`, (estimate, log SD), stock].

    FMSY is r/2 at any biomass, also in F/FMSY.
    """
    draws, summary = posterior_of(stocks, positions, by_ellipse, slice(-1, None))
    for results in (draws, summary):
        results["f_fmsy"] = results["f_fmsy"] * np.minimum(1, 4 * results["b_b0"])
    if stocks[0].version == 2023:
        summary["f_fmsy"] = _quantiles(draws["f_fmsy"], (0.5,))
    log_sds = np.log(np.maximum([draws[name][:, 0] for name in IN_THE_LOOP], 1e-300)).std(axis=-1)
    return np.stack([[summary[name][0, :, 0] for name in IN_THE_LOOP], log_sds], axis=1)


def prior_draws(stock: Stock, random: np.random.Generator) -> dict[str, Array]:
    """Draws of r, k, MSY and the last B/k from their stated priors, before the model joins them."""
    means, covariance = normal_prior(stock)
    r, k, _ = (np.exp(random.multivariate_normal(means, covariance, MOST_DRAWS, method="cholesky")) * stock.units).T
    low, high = stock.windows[2]
    if np.isnan(low):
        last = random.uniform(0.01, 1, MOST_DRAWS)
    elif stock.version == 2023:
        last = random.beta(*beta_shapes(low, high), MOST_DRAWS)
    else:  # Flat in ln(B/k) within the window, with normal shoulders of SD 0.1.
        shoulders = 0.1 * random.standard_normal(MOST_DRAWS)
        inside = random.random(MOST_DRAWS) * (np.log(high / low) + 0.1 * np.sqrt(2 * np.pi)) < np.log(high / low)
        outside = np.where(shoulders < 0, low, high) * np.exp(shoulders)
        last = np.where(inside, low * (high / low) ** random.random(MOST_DRAWS), outside)
    return {"r": r, "k": k, "msy": r * k / 4, "b_b0": last}


def assessment_of(stock: Stock, years: Years, chains: Sample, catch_only: bool, prior: dict[str, Array]) -> Assessment:
    """The rows, draws and status of a full fit."""
    posterior = posterior_of([stock], chains.positions.T[None], by_ellipse=catch_only)
    draws = {name: values.squeeze().T for name, values in posterior.draws.items()}
    summary = {name: values.squeeze() for name, values in posterior.summary.items()}
    result = Assessment(prior_draws=prior)
    for name in ("r", "k", "msy", "bmsy", "fmsy", *(() if catch_only else ("q",))):
        result.add(name, *summary[name])
    for name in ("r", "k", "msy") if catch_only else ():
        result.add(f"{name}_median", np.median(draws[name]))
    result.add("process_sd", *np.quantile(np.exp(-chains.positions[:, -2] / 2), _LEVELS))
    for name in ("b_bmsy", "f_fmsy", "b_b0", "biomass"):
        result.add_series(name, years, *summary[name])
    result.add("r_hat", chains.r_hat)
    result.add("ess", chains.size)
    shown = {name: draws[name] for name in ("r", "k", "msy")}
    result.draws = thinned(shown | {name: draws[name][:, -1] for name in ("b_b0", "b_bmsy", "f_fmsy")})

    ranges = {"r": (None, *stock.r_limits), "k": (None, *stock.k_limits)}
    if not catch_only:
        ranges["q"] = (None, *stock.q_limits)
        fitted = np.median(draws["q"][:, None] * draws["biomass"], axis=0)
        result.tables["index_fit"] = {"series": ["index"] * len(years), "year": years}
        result.tables["index_fit"] |= {"observed": stock.index, "fitted": fitted}
    result.curves["windows"] = []
    for name, place, (low, high) in zip(WINDOW_NAMES, stock.places, stock.windows, strict=True):
        if not np.isnan(low):
            ranges[f"{name}_depletion"] = (int(years[place]), low, high)
            result.curves["windows"].append((int(years[place]), low, high))
            if summary["b_b0"][1, place] > high or summary["b_b0"][2, place] < low:
                result.status = "doubtful"
                result.notes.append(
                    f"B/k in {years[place]} is {summary['b_b0'][0, place]:.2f}, and its whole interval lies outside "
                    f"the {name} window {low:.2g}–{high:.2g}: the priors and the data conflict."
                )
    result.tables["priors"] = {"prior": list(ranges)}
    result.tables["priors"] |= dict(zip(("year", "low", "high"), zip(*ranges.values(), strict=True), strict=True))
    _judge(result, chains)
    return result


def _judge(result: Assessment, chains: Sample) -> None:
    names = {"r": "r", "k": "k", "b_b0": "the last B/k"}
    unmoved = [label for name, label in names.items() if _unmoved(result.prior_draws[name], result.draws[name])]
    if len(unmoved) == len(names):
        mark_uninformed(result, "the posterior is much the same as the prior for r, k and the last B/k")
    elif unmoved:
        result.notes.append(f"The posterior is much the same as the prior for {' and '.join(unmoved)}.")
    if not chains.converged:
        result.status = "not-converged"
        result.notes.append(
            f"The chains have not converged: R-hat is {chains.r_hat:.3f} (below {GREATEST_R_HAT} is needed) and the "
            f"effective sample size {chains.size:.0f} ({LEAST_SIZE} is needed). Raise chain_draws, and check whether "
            "the windows contradict the data, or the index jumps about: either can give the posterior several peaks."
        )


def _unmoved(prior: Array, posterior: Array) -> bool:
    """Whether the median of the logs has moved by under 0.3 prior SDs, and their SD has shrunk by under a quarter."""
    prior, posterior = np.log(prior), np.log(posterior)
    return bool(
        abs(np.median(posterior) - np.median(prior)) < 0.3 * prior.std() and posterior.std() > 0.75 * prior.std()
    )
