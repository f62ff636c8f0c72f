"""The figure of `sca` and `catch-length`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.views.figures.assessments.panels import arrange, band, retrospective
from mse.views.figures.assessments.production import _TITLES, _catch, _index_fit, _kobe, _status
from mse.views.figures.style import BLUE, GREY, VERMILION
from procedures.assessment import Assessment
from procedures.data import Data


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """Catch, status, recruitment and selectivity, and the fits to the indices and the samples."""
    tables, kind = assessment.tables, "age" if "fitted_ages" in assessment.tables else "length"
    status = [name for name in ("b_bmsy", "f_fmsy") if assessment.series(name)]
    panels: list[Callable[[Axes], None]] = [partial(_catch, assessment, data)]
    panels += [partial(_status, assessment, name) for name in status]
    if not status:
        panels += [partial(band, assessment, "b_b0", "SSB / B0"), partial(band, assessment, "f", "F")]
    panels += [partial(band, assessment, "recruits", "Recruits"), partial(_selectivity, assessment)]
    if status:
        panels.append(partial(_kobe, assessment))
    samples = {name: np.asarray(column) for name, column in tables[f"fitted_{kind}s"].items()}
    panels += [partial(_pooled, samples, kind), partial(_bubbles, samples, kind)]
    panels.append(partial(_index_fit, assessment) if "index_fit" in tables else partial(_means, samples, kind))
    if "retrospective" in tables:
        panels += [partial(retrospective, assessment, name, _TITLES[name]) for name in status]
    return arrange(panels, assessment, title, columns=3)


def _selectivity(assessment: Assessment, panel: Axes) -> None:
    table = assessment.tables["selectivity"]
    panel.fill_between(table["age"], table["low"], table["high"], color=BLUE, alpha=0.2, linewidth=0)
    panel.plot(table["age"], table["estimate"], color=BLUE, marker=".", label="Selectivity")
    panel.plot(table["age"], assessment.curves["maturity"], color=GREY, linestyle="--", label="Maturity, assumed")
    panel.set(title="Selectivity", xlabel="Age", ylim=(0, 1.05))
    panel.locator_params(axis="x", integer=True)
    panel.legend(frameon=False, fontsize=8)


def _by_year(samples: dict[str, np.ndarray], column: str) -> np.ndarray:
    """[year, class]."""
    return samples[column].reshape(len(np.unique(samples["year"])), -1)


def _pooled(samples: dict[str, np.ndarray], kind: str, panel: Axes) -> None:
    sizes = _by_year(samples, kind)[0]
    width = 0.9 * (sizes[-1] - sizes[0]) / max(len(sizes) - 1, 1) or 1
    panel.bar(sizes, _by_year(samples, "observed").mean(axis=0), width, color=GREY, alpha=0.4, label="Observed")
    panel.plot(sizes, _by_year(samples, "fitted").mean(axis=0), color=VERMILION, label="Fitted")
    panel.set(title="Share of the catch, over all years", xlabel=kind.capitalize())
    panel.locator_params(axis="x", integer=True)
    panel.legend(frameon=False, fontsize=8)


def _bubbles(samples: dict[str, np.ndarray], kind: str, panel: Axes) -> None:
    residuals, room = samples["residual"], 170 / max(*_by_year(samples, kind).shape, 12)
    colours = np.where(residuals > 0, BLUE, VERMILION)
    area = room**2 * np.minimum(np.abs(residuals), 6) / 2
    panel.scatter(samples["year"], samples[kind], area, colours, alpha=0.7, linewidths=0)
    panel.set(title="Residuals: more fish than fitted in blue", xlabel="Year", ylabel=kind.capitalize())
    panel.locator_params(axis="y", integer=True)


def _means(samples: dict[str, np.ndarray], kind: str, panel: Axes) -> None:
    years, sizes = np.unique(samples["year"]), _by_year(samples, kind)[0]
    panel.plot(years, _by_year(samples, "observed") @ sizes, "o", color=GREY, markersize=3, label="Observed")
    panel.plot(years, _by_year(samples, "fitted") @ sizes, color=VERMILION, marker="_", label="Fitted")
    panel.set(title=f"Mean {kind}", xlabel="Year")
    panel.legend(frameon=False, fontsize=8)
