"""The figure of S6."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from mse.views.figures.assessments.size_fits import by_year, histogram, lay_out
from mse.views.figures.style import VERMILION
from procedures.assessment import Assessment
from procedures.data import Data


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """F/FMSY, SPR and the weight at selection by year, and each year's fit."""
    table = {name: np.array(column) for name, column in assessment.tables["fitted_weights"].items()}
    caught = table["upper_weight"][table["observed"] > 0]

    def fit(year: int, panel: Axes) -> None:
        rows = table["year"] == year
        edges = np.append(table["lower_weight"][rows], table["upper_weight"][rows][-1])
        histogram(edges, table["observed"][rows], table["fitted"][rows], panel)
        panel.set(xscale="log", xlim=(caught.min() / 1.5, caught.max() * 1.1))
        panel.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())

    def against(quantity: str, name: str, reference: float, label: str, panel: Axes) -> None:
        by_year(assessment, quantity, name, reference, panel)
        panel.axhline(reference, color=VERMILION, linestyle=":", label=label)
        panel.legend(fontsize=8)

    summaries = [
        partial(against, "f_fmsy", "F/FMSY", 1, "FMSY"),
        partial(against, "spr", "SPR", 0.2, "Limit"),
        partial(against, "w50", "Grams at 50% selection", assessment["wmat"].estimate, "50% mature"),
    ]
    years = np.unique(table["year"]).tolist()
    return lay_out(assessment, title, summaries, years, fit, ("Weight (g)", "Numbers in each class"))
