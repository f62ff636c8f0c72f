"""SPiCT's figure: status, the production curve, and for each series its fit and the checks of its residuals."""

from collections.abc import Callable
from functools import partial
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishmse_common.formulas import Z_95
from fishmse_common.settings import Array
from mse.views.figures.assessments import production
from mse.views.figures.assessments.panels import arrange
from mse.views.figures.style import BLUE, GREY, VERMILION, plain
from procedures.assessment import Assessment
from procedures.data import Data
from procedures.estimators.spict.checks import LAGS
from procedures.estimators.spict.parameters import power_of


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """A row for status, one for each series, and then priors, retrospectives and forecasts."""
    panels: list[Callable[[Axes], None]] = [
        *(partial(production._status, assessment, name) for name in ("b_bmsy", "f_fmsy")),
        partial(production._kobe, assessment),
        partial(_production, assessment),
    ]
    table = {name: np.asarray(column) for name, column in assessment.tables.get("residuals", {}).items()}
    for place, name in enumerate(assessment.curves["fits"]):
        panels.append(partial(_fit, assessment, name, place == 0))
        if table:
            rows = (table["series"] == name) & np.isfinite(table["residual"])
            scores = table["residual"][rows]
            panels += [
                partial(_check, assessment, name, "bias", partial(_residuals, table["year"][rows], scores)),
                partial(_check, assessment, name, "autocorrelation", partial(_correlations, scores)),
                partial(_check, assessment, name, "normality", partial(_quantiles, scores)),
            ]
    if assessment.draws:
        panels.append(partial(production._cloud, assessment, "k"))
    panels += production.prior_panels(assessment) + production.later_panels(assessment, ["b_bmsy", "f_fmsy"])
    return arrange(panels, assessment, title, columns=4, plain_panels=True)


def _fit(assessment: Assessment, name: str, is_catch: bool, panel: Axes) -> None:
    times, observed, fitted, low, high = assessment.curves["fits"][name]
    panel.fill_between(times, low, high, color=BLUE, alpha=0.2, linewidth=0)
    panel.plot(times, fitted, color=BLUE, label="Fitted")
    panel.plot(times, observed, "o", color="black", markersize=3, label="Observed")
    top = 1.25 * max(observed.max(), fitted.max())
    if is_catch:
        panel.axhline(msy := assessment["msy"].estimate, color=GREY, linestyle="--", linewidth=1, label="MSY")
        top = max(top, 1.1 * msy) if msy < 2 * top else top
    panel.set(title=f"{plain(name, 25, 1)}: fit", xlabel="Year", ylim=(0, top))
    panel.legend(frameon=False, fontsize=8)


def _production(assessment: Assessment, panel: Axes) -> None:
    """Pella and Tomlinson's curve, with each year's fitted catch plus its change in biomass."""
    m, k, shape = (assessment[name].estimate for name in ("m", "k", "shape"))
    biomass = {row.year: row.estimate for row in assessment.series("biomass")}
    shares, power = np.linspace(1e-6, max(1, max(biomass.values()) / k), 300), power_of(np.log(shape))
    panel.plot(shares, m * shape ** (shape / power) / power * shares * (1 - shares**power), color=BLUE, label="Curve")
    years, _, catches, *_ = next(iter(assessment.curves["fits"].values()))
    start, end = (np.array([biomass.get(int(year) + step, np.nan) for year in years]) for step in (0, 1))
    panel.plot((start + end) / 2 / k, end - start + catches, ".-", color="black", linewidth=0.5, label="Each year")
    panel.axvline(assessment["bmsy"].estimate / k, color=GREY, linestyle="--", linewidth=1, label="BMSY")
    panel.axhline(0, color=GREY, linewidth=0.5)
    panel.set(title=f"Production curve, n = {shape:.2f}", xlabel="B / k", ylabel="Surplus production", xlim=(0, None))
    panel.legend(frameon=False, fontsize=8)


def _check(assessment: Assessment, name: str, test: str, draw: Callable[[Axes], None], panel: Axes) -> None:
    draw(panel)
    checks, title, passed = assessment.tables["checks"], f"{plain(name, 14, 1)}: {test}", True
    if (check := f"{name} residuals: {test}") in checks["check"]:
        row = checks["check"].index(check)
        passed = checks["passed"][row]
        title += f", p = {checks['value'][row]:.2g}" + " (fails)" * (not passed)
    panel.set_title(title, color="black" if passed else VERMILION)


def _residuals(years: Array, scores: Array, panel: Axes) -> None:
    panel.axhline(0, color=GREY, linewidth=1)
    panel.plot(years, scores, "o", color=BLUE, markersize=3)
    panel.set(xlabel="Year", ylabel="One-step-ahead residual")


def _correlations(scores: Array, panel: Axes) -> None:
    lags = range(1, LAGS + 1)
    if len(scores) > LAGS and np.ptp(scores) > 0:
        centred = scores - scores.mean()
        panel.bar(lags, [centred[lag:] @ centred[:-lag] / (centred @ centred) for lag in lags], 0.3, color=BLUE)
        for side in (-1, 1):
            panel.axhline(side * Z_95 / len(scores) ** 0.5, color=GREY, linestyle="--", linewidth=1)
    panel.axhline(0, color=GREY, linewidth=1)
    panel.set(xlabel="Lag", ylabel="Correlation of residuals", xticks=lags, ylim=(-1, 1))


def _quantiles(scores: Array, panel: Axes) -> None:
    normal = [NormalDist().inv_cdf((rank + 0.5) / len(scores)) for rank in range(len(scores))]
    panel.axline((0, 0), slope=1, color=GREY, linewidth=1)
    panel.plot(normal, np.sort(scores), "o", color=BLUE, markersize=3)
    panel.set(xlabel="Normal quantile", ylabel="Residual")
