"""What a user must be told of a fit."""

import numpy as np
import pandas as pd

from mse.conditioning.fitted.drawing import Draw, Fitter
from mse.conditioning.fitted.errors import AUTOCORRELATION
from mse.conditioning.fitted.evidence import Evidence
from operating_models.fishing.fishery import Fishery
from operating_models.uncertainty.distributions import Distribution
from procedures.estimators.catch_at_age.kernels import HIGHEST_F
from procedures.tables.years import spans

_MANY, _WIDEST_SCALE, _WORST_SCATTER, _WORST_SAMPLES = 0.1, 10, 1.5, 2.5


def _range(values: pd.Series) -> str:
    low, middle, high = (np.format_float_positional(q, 2, fractional=False, trim="-") for q in _points(values))
    return middle if low == high else f"{middle} (90%: {low} to {high})"


def _points(values: pd.Series) -> list[float]:
    return list(np.quantile(values, [0.05, 0.5, 0.95]))


def notes(fitter: Fitter, evidence: Evidence, draws: pd.DataFrame, drawn: list[str]) -> list[str]:
    """What was fitted, what was assumed, and which life histories and draws were lost."""
    kept, years = draws[draws["kept"]], evidence.years
    fitted = [each.kind for each in evidence.samples] + [each.name for each in evidence.series]
    state = "fished at a steady rate" if evidence.fished_before else "unfished"
    found = [
        f"The history takes the catch of {spans(years)}, and is fitted to: {', '.join(fitted) or 'the depletion'}.",
        f"The stock is taken as {state} before {years[0]}, with SSB/B0 then at {_range(kept['first_depletion'])}. "
        "data.initial_state and data.initial_depletion set that start, which B0 and depletion depend on.",
        f"Selectivity is estimated, as a {evidence.shape} curve."
        if evidence.shape
        else "Selectivity is not estimated: it is fishery.selectivity.",
    ]
    if first := min((each.years[0] for each in evidence.parts), default=0):
        found.append(f"In {spans(years[:first])} there is only catch, so those years rest largely on assumption.")
    found += [
        f"The log-scale SD of {series.name} is estimated as {fitter.unknowns[series.key].quantile(0.5):.2g}."
        for series in evidence.series
        if series.log_sd is None
    ]
    if AUTOCORRELATION in fitter.unknowns:
        found.append(f"Recruitment's autocorrelation is estimated as {_range(kept[AUTOCORRELATION])}.")

    def traits(rows: pd.DataFrame) -> str:
        keys = [key for key in (*drawn, "target_depletion") if key in draws and draws[key].nunique() > 1]
        text = ", ".join(f"{key} {rows[key].median():.3g} against {kept[key].median():.3g}" for key in keys)
        return f" Their medians, against those of all that were kept: {text}." if text else ""

    failed, rejected = draws[~draws["kept"]], draws[draws["rejected_draws"] > 0]
    if len(failed):
        reasons = "; ".join(f"{reason}: {count}" for reason, count in failed["outcome"].value_counts().items())
        found.append(f"{len(failed)} of {len(draws)} fits failed ({reasons}) and were replaced.{traits(failed)}")
    if len(rejected):
        aim = " and meet the depletion" * evidence.catch_alone
        count = rejected["rejected_draws"].sum()
        found.append(f"Draws that could not take the catch{aim}, and were made again: {count}.{traits(rejected)}")
    return found if len(failed) or len(rejected) else [*found, "No fit failed, and every draw took the catch."]


def flags(fitter: Fitter, evidence: Evidence, draws: pd.DataFrame, kept: list[Draw], fishery: Fishery) -> list[str]:
    """Signs that the histories should not be trusted."""
    found, rows, limit = [], draws[draws["kept"]], min(fishery.max_f, HIGHEST_F)
    if not fitter.fit.converged:
        found.append("The fit at the central life history did not converge. Check the data and the life history.")
    if (share := 1 - len(rows) / len(draws)) > _MANY:
        found.append(f"{share:.0%} of the fits failed, so the life histories that were kept are not those you gave.")
    if (share := ((draws["rejected_draws"] > 0) | (draws["highest_f"] > 0.9 * limit)).mean()) > 2 * _MANY:
        found.append(
            f"In {share:.0%} of the fits a draw was rejected or F came near its limit of {limit:g}, so that limit "
            "shapes the history. Check the catch, selectivity and any depletion that you gave."
        )
    low, _, high = _points(rows["b0"])
    if high > _WIDEST_SCALE * low:
        found.append(
            f"The data do not bound the stock's size: B0 spans a factor of {high / low:.0f} over 90% of replicates. "
            "Narrow fishery.target_depletion, or give data.catchability_priors."
        )
    sd = fitter.model.recruitment_sd
    scatter = np.median([np.sqrt(np.mean((draw.deviations - fitter.model.offsets[-1]) ** 2)) for draw in kept])
    if scatter > _WORST_SCATTER * max(sd, 0.05):
        found.append(
            f"Past recruitment strays from the curve by {scatter:.2f} on the log scale, where stock.recruitment_sd "
            f"is {sd:.2g}. Check it, steepness and M: the future will be calmer than the past."
        )
    if isinstance(prior := fishery.target_depletion, Distribution):
        low, high = prior.draw(np.array([-2.0, 2.0]), 0.0, 2.0)
        if not low <= (middle := rows["depletion"].median()) <= high and not evidence.catch_alone:
            found.append(f"The data put the last SSB/B0 at {middle:.2g}, in conflict with fishery.target_depletion.")
    return found + _misfits(fitter, evidence)


def _misfits(fitter: Fitter, evidence: Evidence) -> list[str]:
    found, model, parameters = [], fitter.model, fitter.fit.point.parameters
    for samples, fitted in zip(evidence.samples, model.fitted_shares(parameters), strict=True):
        squares = ((samples.shares - fitted) ** 2).sum(axis=1)
        if (misfit := np.mean(samples.sizes * squares / (fitted * (1 - fitted)).sum(axis=1))) > _WORST_SAMPLES:
            size = samples.sizes.mean()
            found.append(
                f"The {samples.kind} scatter about the fit as if {size / misfit:.2g} fish were sampled a year, not "
                f"{size:.0f}. Check growth, selectivity and units, or set data.effective_sample_size."
            )
    state = model.state(parameters)
    for series in evidence.series:
        gaps, weights = model.terms[series.key]
        errors = gaps(*state)[0]
        scatter = np.sqrt(np.mean((weights.matrix @ errors) ** 2))
        level = errors.mean() * (series.scale[1] > 0)
        errors = errors - level
        size, lagged = np.sqrt(np.mean(errors**2)), errors[1:] @ errors[:-1] / (errors @ errors)
        if abs(level) > 2.5 * np.hypot(series.scale[1], size / np.sqrt(len(errors))):
            found.append(
                f"The catchability of {series.name} is a factor of {np.exp(abs(level)):.2g} from the median of its "
                "prior. Check data.catchability_priors, which set the stock's size."
            )
        elif scatter > 2:
            found.append(f"{series.name} scatters about the fit {scatter:.1f} times as much as its SD allows.")
        elif size > 3 * series.guess or (len(errors) >= 10 and size > series.guess / 2 and lagged > 0.6):
            found.append(
                f"The fit does not follow {series.name}: its log residuals are about {size:.2f} in size, with an "
                f"autocorrelation of {lagged:.2f}."
            )
    return found


def hopeless(draws: pd.DataFrame, fishery: Fishery) -> str:
    """Why a replicate has no history, from the rows of its tries."""
    reason = {
        "no convergence": "the fits did not converge. Look for slips and changes of unit in data.files, and check the "
        "life history",
        "catch not taken": f"the stock could not give the catch at an F up to {min(fishery.max_f, HIGHEST_F):g}. Check "
        "fishery.max_f, fishery.catch_limit, selectivity and any depletion that you gave",
        "depletion not met": "no stock that gave these catches ended at fishery.target_depletion. Move its range",
    }[draws["outcome"].mode()[0]]
    return f'fishery.history = "fitted" found no history for a replicate in {len(draws)} tries: {reason}'
