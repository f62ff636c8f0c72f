"""What `mse assess lbb` reports."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishmse_common.settings import Array
from procedures.assessment import Assessment, Row
from procedures.estimators.lbb.data import Stock
from procedures.estimators.lbb.fit import GREATEST_R_HAT, LEAST_SIZE, Draws, Posterior
from procedures.estimators.lbb.kernels import F_K, LC, LINF, M_K, PILE_UP, SHAPE
from procedures.estimators.lbb.priors import USUAL_M_K
from procedures.estimators.lbb.status import optimal_lc, optimal_length
from procedures.estimators.production.rejection import thinned

RECENT_YEARS = 3
Z_K_LIMITS, LC_LIMITS = (0.9, 25.0), (0.4, 1.8)
"""The authors refuse a year outside these. Those of Lc are multiples of its median over the years."""
MOST_MISPLACED, MOST_EMPTY, MOST_SDS = 0.2, 0.2, 4.0
_LEVELS = (0.5, 0.025, 0.975)
_RECENT = ("b_b0", "b_bmsy", "f_m", "z_k", "lc", "lc_lc_opt", "yield_per_recruit")


@dataclass(frozen=True)
class YearFit:
    """A year's posterior, and draws from it."""

    year: int
    posterior: Posterior
    draws: Draws

    @cached_property
    def medians(self) -> Array:
        """[parameter]."""
        medians: Array = np.median(self.draws.values, axis=0)
        return medians


def assessment_of(stock: Stock, fits: Sequence[YearFit], l50: float | None) -> Assessment:
    """Yearly results, reference points from the medians over the years, and means of the last three years."""
    result, gear = Assessment(), stock.gear
    typical = np.median([fit.medians for fit in fits], axis=0)
    (bmsy_b0,), (yield_at_msy,) = gear.per_recruit(gear.at_msy(typical)[None])
    lopt = optimal_length(typical)
    f_m = float(np.median([np.median(fit.draws.values[:, F_K] / fit.draws.values[:, M_K]) for fit in fits]))
    lc_opt = lopt if gear.gillnet else optimal_lc(typical, f_m)
    yearly = [_summary(stock, fit, l50) for fit in fits]
    for summary in yearly:
        summary |= {"b_bmsy": summary["b_b0"] / bmsy_b0, "lc_lc_opt": summary["lc"] / lc_opt}
        summary["mean_length_lopt"] = summary.pop("mean_length") / lopt
    for name in yearly[0]:
        result.add_series(name, [fit.year for fit in fits], *np.array([summary[name] for summary in yearly]).T)
    for name in _RECENT:
        recent = np.mean([summary[name] for summary in yearly[-RECENT_YEARS:]], axis=0)
        result.rows.append(Row(f"recent_{name}", fits[-1].year, *recent.tolist()))
    points = {"bmsy_b0": bmsy_b0, "yield_per_recruit_msy": yield_at_msy, "lopt": lopt, "lc_opt": lc_opt}
    for name, value in points.items():
        result.add(name, value)
    result.add("r_hat", max(fit.draws.r_hat for fit in fits))
    result.add("ess", min(fit.draws.size for fit in fits))
    last = thinned({"values": fits[-1].draws.values})["values"]
    b_b0 = gear.of(fits[-1].posterior.sample).per_recruit(last)[0]
    result.draws = {"b_b0": b_b0, "b_bmsy": b_b0 / bmsy_b0, "f_m": last[:, F_K] / last[:, M_K], "linf": last[:, LINF]}
    result.tables = _tables(stock, fits)
    result.curves = {"all_years": stock.all_years, "priors": stock.priors, "gillnet": gear.gillnet}
    _judge(result, stock, fits, typical[LC])
    return result


def misfits(posterior: Posterior, values: Array, usual_lc: float | None) -> list[str]:
    """What is amiss with a fit, as clauses."""
    found, (lengths, shares) = [], posterior.sample
    if not Z_K_LIMITS[0] <= (z_k := values[M_K] + values[F_K]) <= Z_K_LIMITS[1]:
        found.append(f"Z/K is {z_k:.3g}, outside the {Z_K_LIMITS[0]:g} to {Z_K_LIMITS[1]:g} that LBB's authors accept")
    if usual_lc is not None and not LC_LIMITS[0] <= (ratio := values[LC] / usual_lc) <= LC_LIMITS[1]:
        found.append(f"Lc is {ratio:.2g} times its median over the years, which LBB's authors do not accept")
    if (misplaced := _misplaced(posterior, values)) > MOST_MISPLACED:
        found.append(
            f"the curve puts {misplaced:.0%} of the fish in the wrong class, as with strong year classes, mixed gears "
            "or few fish"
        )
    if posterior.empty_classes > MOST_EMPTY * len(lengths):
        found.append(
            f"{posterior.empty_classes} of the {len(lengths)} classes are empty, which raises F/M (wider classes or "
            "pooled_years help)"
        )
    for name, place in (("Linf", LINF), ("M/K", M_K)):
        mean, sd = posterior.priors[place]
        if abs(values[place] - mean) > MOST_SDS * max(sd, mean / 100):
            found.append(f"the lengths pull {name} to {values[place]:.3g}, far from its prior of {mean:.3g}")
    if shares.argmax() == 0:
        found.append(f"the smallest class, {lengths[0]:g}, is the fullest, so selection cannot be seen")
    return found


def _misplaced(posterior: Posterior, values: Array) -> float:
    """The share of the fish that would have to change class to match the fit."""
    return float(np.nansum(abs(posterior.expected(values) - posterior.sample.shares)) / 2)


def _summary(stock: Stock, fit: YearFit, l50: float | None) -> dict[str, Array]:
    """Each quantity's estimate and limits. Those of B/B0 and yield are the authors' sum of errors in quadrature."""
    values, (lengths, shares) = fit.draws.values.T, fit.posterior.sample
    draws = {"f_m": values[F_K] / values[M_K], "linf": values[LINF], "m_k": values[M_K], "f_k": values[F_K]}
    draws |= {"z_k": values[M_K] + values[F_K], "lc": values[LC]}
    if stock.gear.gillnet:
        draws["selection_sd"] = values[SHAPE]
    else:
        draws |= {"selection_slope": values[SHAPE], "pile_up": values[PILE_UP]}
    summary = {name: np.quantile(each, _LEVELS) for name, each in draws.items()}
    errors = np.sqrt(sum((summary[name] / summary[name][0] - 1) ** 2 for name in ("f_m", "m_k", "f_k", "linf")))
    factors = np.maximum(1 + errors * np.array([0, -1, 1]), 0)
    b_b0, relative_yield = stock.gear.of(fit.posterior.sample).per_recruit(fit.medians[None])
    caught = lengths >= min(0 if stock.gear.gillnet else fit.medians[LC], lengths[-1])
    plain = {
        "mean_length": np.average(lengths[caught], weights=shares[caught]),
        "l95_linf": lengths[np.searchsorted(shares.cumsum(), 0.95 * shares.sum())] / fit.medians[LINF],
    }
    if l50 is not None:
        plain["mature_share"] = shares[lengths > l50].sum() / shares.sum()
    summary = {"b_b0": b_b0 * factors, **summary, "yield_per_recruit": relative_yield * factors}
    return summary | {name: np.array([value, np.nan, np.nan]) for name, value in plain.items()}


def _tables(stock: Stock, fits: Sequence[YearFit]) -> dict[str, dict[str, Array]]:
    years, priors = np.array([fit.year for fit in fits]), np.array([fit.posterior.priors for fit in fits])
    used = {"year": years}
    shape = "selection_sd" if stock.gear.gillnet else "selection_slope"
    for name, place in (("linf", LINF), ("m_k", M_K), ("lc", LC), (shape, SHAPE)):
        used |= {name: priors[:, place, 0], f"{name}_sd": priors[:, place, 1]}
    shared = {"most_f_k": stock.priors.most_gillnet_f_k} if stock.gear.gillnet else {"f_k": stock.priors.f_k}
    shared |= {"z_k": stock.priors.z_k, "fully_selected_length": stock.priors.fully_selected}
    classes = np.array([len(fit.posterior.sample.lengths) for fit in fits])
    return {
        "priors": used | {name: np.full(len(fits), value) for name, value in shared.items()},
        "diagnostics": {
            "year": years,
            "classes": classes,
            "misplaced_share": np.array([_misplaced(fit.posterior, fit.medians) for fit in fits]),
            "r_hat": np.array([fit.draws.r_hat for fit in fits]),
            "ess": np.array([fit.draws.size for fit in fits]),
        },
        "length_fit": {
            "year": np.repeat(years, classes),
            "length": np.concatenate([fit.posterior.sample.lengths for fit in fits]),
            "observed": np.concatenate([fit.posterior.sample.shares for fit in fits]),
            "fitted": np.concatenate([fit.posterior.expected(fit.medians) for fit in fits]),
        },
    }


def _judge(result: Assessment, stock: Stock, fits: Sequence[YearFit], usual_lc: float) -> None:
    """The newest year sets the status. What is amiss in an earlier one is a note."""
    if stock.gear.gillnet and stock.priors.z_k <= USUAL_M_K:
        result.doubt(
            f"The pooled Z/K, {stock.priors.z_k:.2g}, leaves no room for fishing, so F/K was held below "
            f"{stock.priors.most_gillnet_f_k:g}."
        )
    for fit in reversed(fits):
        found = misfits(fit.posterior, fit.medians, usual_lc)
        if not fit.draws.converged:
            found.append(
                f"the chains have not converged: R-hat is {fit.draws.r_hat:.3f} (below {GREATEST_R_HAT} is needed) and "
                f"the effective sample size {fit.draws.size:.0f} ({LEAST_SIZE} is needed). Raise chain_draws"
            )
            result.status = "not-converged" if fit is fits[-1] else result.status
        if found:
            (result.doubt if fit is fits[-1] else result.notes.append)(f"In {fit.year}, {'; '.join(found)}.")
