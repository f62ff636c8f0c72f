"""One-step-ahead residuals, and the checks by which ICES accepts a SPiCT fit."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fishmse_common import stats
from fishmse_common.settings import Array
from fishmse_common.stats import lambertw
from procedures.assessment import Assessment
from procedures.estimators.spict import kernels
from procedures.estimators.spict.fit import SAME_OPTIMUM, Fit
from procedures.estimators.spict.likelihood import Likelihood, Observed

LEVEL = 0.05
LAGS = 4
RIVAL = 2.0
"""Another optimum whose objective is within this of the best is about as likely."""
RHO_LIMITS = (-0.22, 0.3)
"""The wider of the two ranges of Hurtado-Ferro et al. (2015)."""
_NUDGE = 1e-4


class Check(NamedTuple):
    """A line of the table `checks`."""

    check: str
    value: float
    wanted: str
    passed: bool


def residuals(fit: Fit) -> dict[str, list[Any]]:
    """Each observation against those before it, as a standard normal score. The first year is conditioned on.

    A catch is seen at the end of its year, before any index of that moment. The score is that of the normal density
    with the same height and slope as the predictive one (Thygesen et al. 2017).
    """
    stock, series = fit.stock, (fit.stock.catch, *fit.stock.indices)
    order = sorted((time + (s == 0), s, n) for s, each in enumerate(series) for n, time in enumerate(each.times))
    latest_prior = max(belief.time or stock.start for belief in stock.beliefs)
    counts, guess, before, rows = [0] * len(series), fit.mode.states.copy(), math.nan, []

    def objective(seen: list[Observed], time: float) -> float:
        part = replace(stock, catch=seen[0], indices=tuple(seen[1:]), end=max(time, latest_prior, stock.start + 1))
        likelihood = Likelihood(part, fit.likelihood.steps)
        size = 2 * len(likelihood.times)
        if (mode := likelihood.at(fit.mode.theta, guess[:size], value_only=True)) is None:
            return math.nan
        guess[size:] += np.resize(mode.states[-2:] - guess[size - 2 : size], len(guess) - size)
        guess[:size] = mode.states
        return mode.value

    for time, s, n in order:
        counts[s] += 1
        seen = [each.where(np.arange(count)) for each, count in zip(series, counts, strict=True)]
        value = objective(seen, time)
        if series[s].times[n] >= stock.start + 1:
            seen[s].logs[-1] += _NUDGE
            slope = (objective(seen, time) - value) / _NUDGE
            square = lambertw(slope**2 * np.exp(2 * (value - before - kernels.HALF_LOG_TWO_PI))).real
            if value - before > 300:  # The exponential overflows, and the slope hardly matters.
                square = 2 * (value - before)
            rows.append((s, n, math.copysign(math.sqrt(square), slope)))
        before = value
    rows.sort()
    return {
        "series": [series[s].name for s, _, _ in rows],
        "year": [int(series[s].times[n]) for s, n, _ in rows],
        "residual": [score for _, _, score in rows],
    }


def residual_checks(name: str, scores: Array) -> list[Check]:
    """The p-values of a t test, of Box and Pierce's test at four lags, and of Shapiro and Wilk's."""
    scores = scores[np.isfinite(scores)]
    if len(scores) <= LAGS or not np.ptp(scores) > 1e-9:
        return []
    centred = scores - scores.mean()
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, LAGS + 1)]) / (centred @ centred)
    chances = {
        "bias": stats.ttest_1samp(scores, 0).pvalue,
        "autocorrelation": stats.chi2.sf(len(scores) * correlations @ correlations, LAGS - 1),
        "normality": stats.shapiro(scores).pvalue,
    }
    return [Check(f"{name} residuals: {test}", float(p), f"p ≥ {LEVEL}", p >= LEVEL) for test, p in chances.items()]


def fit_checks(fit: Fit, assessment: Assessment) -> list[Check]:
    """Every check but the retrospective ones."""
    checks = [Check("converged, with finite errors", float(fit.converged), "1", fit.converged)]
    if not fit.converged:
        return checks
    table = {name: np.array(column) for name, column in assessment.tables["residuals"].items()}
    for name in dict.fromkeys(table["series"]):
        checks += residual_checks(name, table["residual"][table["series"] == name])
    peak = assessment["bmsy_deterministic"].estimate / assessment["k"].estimate
    checks.append(Check("BMSY/k", peak, "0.1 to 0.9", 0.1 <= peak <= 0.9))
    for name in ("b_bmsy", "f_fmsy"):
        span = float(np.divide(assessment[f"{name}_last"].high, assessment[f"{name}_last"].low))
        checks.append(Check(f"{name}: upper over lower limit", span, "≤ 10", span <= 10))
    gaps = np.array(fit.objectives) - min(fit.objectives, default=0)
    rivals = int(((gaps > SAME_OPTIMUM) & (gaps < RIVAL)).sum())
    return [*checks, Check("starts that end at a rival optimum", rivals, "0", not rivals)]


def retrospective_checks(assessment: Assessment) -> list[Check]:
    """Mohn's rho, and whether each peel ends inside the full fit's interval."""
    table, checks = assessment.tables.get("retrospective", {}), []
    for name in ("b_bmsy", "f_fmsy"):
        for row in assessment.series(f"mohn_rho_{name}"):
            low, high = RHO_LIMITS
            checks.append(Check(f"{name}: Mohn's rho", row.estimate, f"{low} to {high}", low <= row.estimate <= high))
            full = {each.year: each for each in assessment.series(name)}
            lines = zip(table["peel"], table["quantity"], table["year"], table["estimate"], strict=True)
            ends = {peel: (full[year], value) for peel, kind, year, value in lines if kind == name and year in full}
            outside = sum(not each.low <= value <= each.high for each, value in ends.values())
            checks.append(Check(f"{name}: peels outside the interval", outside, "0", not outside))
    return checks


def record(assessment: Assessment, checks: list[Check]) -> None:
    """Add checks to the table. One that fails makes a sound fit doubtful."""
    table = assessment.tables.setdefault("checks", {field: [] for field in Check._fields})
    for check in checks:
        for field, value in zip(Check._fields, check._replace(passed=bool(check.passed)), strict=True):
            table[field].append(value)
    failed = [f"{check.check} ({check.value:.3g}, wanted {check.wanted})" for check in checks if not check.passed]
    if failed and assessment.status != "not-converged":
        assessment.notes.append(f"Checks that failed: {'; '.join(failed)}.")
        assessment.status = "doubtful" if assessment.status == "ok" else assessment.status
