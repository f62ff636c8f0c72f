"""The estimates of natural mortality around their ensemble, M at age, and the proxies of FMSY."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from mse.views.figures.assessments.panels import arrange
from mse.views.figures.style import BLUE, GREY, series_style
from procedures.assessment import Assessment
from procedures.data import Data


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """M at age is left out where growth is unknown."""
    panels = [_mortality, *([_at_age] if "mortality_at_age" in assessment.tables else []), _proxies]
    figure = arrange([partial(panel, assessment) for panel in panels], assessment, title)
    figure.set_size_inches(4.7 * len(panels), 4.4)
    return figure


def _dots(panel: Axes, names: list[str], values: list[float], shown: np.ndarray) -> None:
    panel.plot(np.array(values)[shown], np.array(names)[shown], "o", color=BLUE)
    panel.set_ylim(shown.sum() - 0.5, -0.5)


def _mortality(assessment: Assessment, panel: Axes) -> None:
    table, m = assessment.tables["mortality"], assessment["m"]
    _dots(panel, table["estimator"], table["m"], np.isfinite(table["m"]) & (np.array(table["kind"]) != "by age"))
    panel.axvspan(m.low, m.high, color=BLUE, alpha=0.12, linewidth=0)
    panel.axvline(m.estimate, color=GREY, linestyle="--")
    panel.set(title=f"Ensemble: M = {m.estimate:.2g} (95%: {m.low:.2g}–{m.high:.2g})", xlabel="M per year", xlim=0)


def _at_age(assessment: Assessment, panel: Axes) -> None:
    table = assessment.tables["mortality_at_age"]
    for place, name in enumerate(dict.fromkeys(table["estimator"])):
        rows = table["estimator"] == name
        panel.plot(table["age"][rows], table["m"][rows], label=name, markersize=3, linewidth=1, **series_style(place))
    panel.axhline(assessment["m"].estimate, color=GREY, linestyle="--", label="ensemble")
    panel.set(title="M at age", xlabel="Age", ylabel="M per year", yscale="log")
    panel.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=FormatStrFormatter("%g"))
    panel.yaxis.set_minor_formatter(NullFormatter())
    panel.legend(fontsize=7, ncols=2)


def _proxies(assessment: Assessment, panel: Axes) -> None:
    table, median = assessment.tables["fmsy_proxies"], assessment["fmsy"].estimate
    _dots(panel, table["proxy"], table["fmsy"], np.isfinite(table["fmsy"]))
    panel.axvline(median, color=GREY, linestyle="--")
    panel.set(
        title=f"Proxies of FMSY: median {median:.2g}", xlabel="F per year", xlim=(0, 1.1 * np.nanmax(table["fmsy"]))
    )
