"""The figure of the production methods. A panel is drawn only if the method gives what it shows."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.views.figures.assessments.panels import arrange, band, retrospective
from mse.views.figures.style import BLUE, COLOURS, GREEN, GREY, ORANGE, VERMILION, plain
from procedures.assessment import Assessment
from procedures.data import Data

_TITLES = {"b_bmsy": "B / BMSY", "f_fmsy": "F / FMSY", "b_b0": "B / k", "msy": "MSY", "k_q": "k in index units"}
_MOST_PRIORS = 4


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """Catch with MSY, the r-k cloud, status with bands, Kobe, priors against posteriors, and diagnostics."""
    draws, tables = assessment.draws, assessment.tables
    panels: list[Callable[[Axes], None]] = []
    if data.catches is not None:
        panels.append(partial(_catch, assessment, data))
    capacity = "k" if "k" in draws else "k_q"
    if "r" in draws and capacity in draws:
        panels.append(partial(_cloud, assessment, capacity))
    status = [name for name in ("b_bmsy", "f_fmsy") if any(row.year is not None for row in assessment.series(name))]
    panels += [partial(_status, assessment, name) for name in status]
    if len(status) == 2:
        panels.append(partial(_kobe, assessment))
    if "index_fit" in tables:
        panels.append(partial(_index_fit, assessment))
    panels += prior_panels(assessment)
    if "residuals" in tables:
        panels.append(partial(_residuals, assessment))
    return arrange(panels + later_panels(assessment, status), assessment, title)


def prior_panels(assessment: Assessment) -> list[Callable[[Axes], None]]:
    """Priors against posteriors."""
    names = [name for name in assessment.prior_draws if name in assessment.draws]
    return [partial(_prior, assessment, name) for name in names[:_MOST_PRIORS]]


def later_panels(assessment: Assessment, status: list[str]) -> list[Callable[[Axes], None]]:
    """Any retrospectives of the `status` quantities, and any forecasts."""
    tables, panels = assessment.tables, list[Callable[[Axes], None]]()
    if "retrospective" in tables:
        panels += [partial(retrospective, assessment, name, _TITLES[name]) for name in status]
    if "forecast" in tables:
        catch = "catch" if "catch" in tables["forecast"] else "catch_msy"
        panels += [partial(_forecast, assessment, name) for name in ("b_bmsy", catch)]
    return panels


def _catch(assessment: Assessment, data: Data, panel: Axes) -> None:
    panel.plot(data.catch_years, data.catch[0], color="black", marker=".", label="Catch")
    for name, label in (("msy", "MSY"), ("dcac", "DCAC")):
        for row in assessment.series(name):
            panel.axhline(row.estimate, color=BLUE, linestyle="--", label=label)
            panel.axhspan(row.low, min(row.high, 3 * row.estimate), color=BLUE, alpha=0.15, linewidth=0)
    panel.set(title="Catch", xlabel="Year", ylim=(0, None))
    panel.legend(frameon=False, fontsize=8)


def _cloud(assessment: Assessment, capacity: str, panel: Axes) -> None:
    prior, draws = assessment.prior_draws, assessment.draws
    if "r" in prior and capacity in prior:
        panel.scatter(prior["r"], prior[capacity], s=3, color="#cccccc", linewidth=0, label="Prior")
    panel.scatter(draws["r"], draws[capacity], s=3, color=BLUE, alpha=0.5, linewidth=0, label="Given the data")
    r, k = assessment["r"], assessment[capacity]
    panel.plot([r.low, r.high], [k.estimate] * 2, [r.estimate] * 2, [k.low, k.high], color=VERMILION)
    panel.set(title="r and k", xlabel="r", ylabel=_TITLES.get(capacity, "k"), xscale="log", yscale="log")
    panel.tick_params(which="minor", labelbottom=False, labelleft=False)
    for axis, limits in ((panel.xaxis, panel.get_xlim()), (panel.yaxis, panel.get_ylim())):
        digits = 1 if limits[1] > 6 * limits[0] else 2 if limits[1] > 1.5 * limits[0] else 3
        ticks = sorted({float(f"{tick:.{digits}g}") for tick in np.geomspace(*limits, 7)[1:-1]})
        axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    panel.legend(frameon=False, fontsize=8, markerscale=3)


def _status(assessment: Assessment, name: str, panel: Axes) -> None:
    band(assessment, name, _TITLES[name], panel)
    panel.axhline(1, color=GREY, linestyle="--", linewidth=1)
    for year, low, high in assessment.curves.get("windows", ()) if name == "b_bmsy" else ():
        panel.plot([year, year], [2 * low, 2 * high], color=ORANGE, linewidth=3, solid_capstyle="butt")
        panel.set_title(f"{_TITLES[name]}, with the prior windows")


def _kobe(assessment: Assessment, panel: Axes) -> None:
    pressure = {row.year: row.estimate for row in assessment.series("f_fmsy")}
    path = [(row.year, row.estimate, pressure[row.year]) for row in assessment.series("b_bmsy") if row.year in pressure]
    years, biomass, f = np.array(path, dtype=float).T
    right, top = max(2, 1.1 * np.nanmax(biomass)), max(2, 1.2 * np.nanmax(f))
    informed = assessment.status != "prior-only"
    for x, y, colour in (
        ((1, right), (0, 1), GREEN),
        ((0, 1), (1, top), VERMILION),
        ((0, 1), (0, 1), ORANGE),
        ((1, right), (1, top), ORANGE),
    ):
        panel.fill_between(x, *y, color=colour if informed else GREY, alpha=0.15, linewidth=0)
    if {"b_bmsy", "f_fmsy"} <= set(assessment.draws):
        panel.scatter(assessment.draws["b_bmsy"], assessment.draws["f_fmsy"], s=3, color=GREY, alpha=0.2, linewidth=0)
    panel.plot(biomass, f, color="black", marker=".", linewidth=0.8)
    for place, marker in ((0, "s"), (-1, "^")):
        panel.plot(biomass[place], f[place], marker, color=BLUE, markersize=8, label=f"{years[place]:.0f}")
    title = "Kobe plot" if informed else "Kobe plot of the prior: cannot tell"
    panel.set(title=title, xlabel=_TITLES["b_bmsy"], ylabel=_TITLES["f_fmsy"], xlim=(0, right), ylim=(0, top))
    panel.legend(frameon=False, fontsize=8)


def _prior(assessment: Assessment, name: str, panel: Axes) -> None:
    prior, posterior = assessment.prior_draws[name], assessment.draws[name]
    top = min(max(np.quantile(prior, 0.99), np.quantile(posterior, 0.995)), 4 * np.quantile(posterior, 0.975))
    edges = np.linspace(0, top, 41)
    for values, colour, label in ((prior, GREY, "Prior"), (posterior, BLUE, "Posterior")):
        panel.stairs(
            np.histogram(values, edges)[0] / len(values), edges, fill=True, color=colour, alpha=0.45, label=label
        )
    last = " in the last year" if name.startswith("b_") else ""
    panel.set(title=f"Prior and posterior: {_TITLES.get(name, name)}{last}", yticks=[])
    panel.legend(frameon=False, fontsize=8)


def _by_series(table: dict[str, np.ndarray]) -> list[tuple[str, str, np.ndarray]]:
    names = np.asarray(table["series"])
    return [
        (plain(name, 20, 1), COLOURS[n % len(COLOURS)], names == name) for n, name in enumerate(dict.fromkeys(names))
    ]


def _index_fit(assessment: Assessment, panel: Axes) -> None:
    table = {name: np.asarray(column) for name, column in assessment.tables["index_fit"].items()}
    for name, colour, rows in _by_series(table):
        scale = np.nanmean(table["observed"][rows])
        panel.plot(table["year"][rows], table["observed"][rows] / scale, "o", color=colour, markersize=3, label=name)
        panel.plot(table["year"][rows], table["fitted"][rows] / scale, color=colour)
    panel.set(title="Index over its mean, and the fit", xlabel="Year", ylim=(0, None))
    panel.legend(frameon=False, fontsize=8)


def _residuals(assessment: Assessment, panel: Axes) -> None:
    table = {name: np.asarray(column) for name, column in assessment.tables["residuals"].items()}
    for name, colour, rows in _by_series(table):
        panel.plot(table["year"][rows], table["residual"][rows], "o", color=colour, markersize=3, label=name)
    panel.axhline(0, color=GREY, linewidth=1)
    panel.set(title="Residuals", xlabel="Year")
    panel.legend(frameon=False, fontsize=8)


def _forecast(assessment: Assessment, name: str, panel: Axes) -> None:
    table = {name: np.asarray(column) for name, column in assessment.tables["forecast"].items()}
    for colour, target in zip(COLOURS, dict.fromkeys(table["target"]), strict=False):
        year, median, low, high = (
            table[key][table["target"] == target] for key in ("year", name, f"{name}_low", f"{name}_high")
        )
        panel.fill_between(year, low, high, color=colour, alpha=0.08, linewidth=0)
        panel.plot(year, median, color=colour, label=f"{assessment.curves.get('forecast_of', 'F')} × {target:g}")
    label = {"catch": "catch", "catch_msy": "catch / MSY"}.get(name, _TITLES["b_bmsy"])
    panel.set(
        title=f"Forecast: {label}", xlabel="Year", ylim=(0, min(panel.get_ylim()[1], 2 * table[name].max() + 1e-9))
    )
    panel.legend(frameon=False, fontsize=8)
