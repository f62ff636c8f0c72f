"""The figure of the length-based indicators: lengths and ratios by year, and the traffic lights."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.views.figures.assessments.panels import mark_plus_group
from mse.views.figures.style import BLUE, GREY, new_figure, plain, say, series_style
from procedures.assessment import Assessment
from procedures.data import Data, present
from procedures.estimators.lbi.model import LIGHTS, MAIN_LIGHTS

_LENGTHS = {"lc": "Lc", "l25": "L25", "lmax5": "Lmax5%", "lmean": "Lmean", "lmaxy": "Lmaxy", "lfem": "L(F=M)"}
_CELLS = {"green": ("#BFE8DA", "black", "✓"), "red": ("#A63F00", "white", "✗")}
"""Lightness and a mark tell the lights apart, as well as hue."""
_MOST_YEARS = 16


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """The newest sample, the indicator lengths, the ratios for each aim, and the table."""
    figure = new_figure(12.6, 9.6)
    panels = figure.subplot_mosaic("abc;def;ggg", height_ratios=(1, 1, 0.85))
    _sample(assessment, data, panels["a"])
    _lines(
        assessment,
        {name: text for name, text in _LENGTHS.items() if assessment.series(name)},
        "Indicator lengths",
        panels["b"],
    )
    for place, aim in zip("cdef", dict.fromkeys(light.aim for light in LIGHTS.values()), strict=True):
        names = [name for name, light in LIGHTS.items() if light.aim == aim and assessment.series(name)]
        for limit in {LIGHTS[name].limit for name in names}:
            panels[place].axhline(limit, color=GREY, linestyle="--", linewidth=1)
        _lines(assessment, {name: LIGHTS[name].label for name in names}, aim, panels[place])
    _table(assessment, panels["g"])
    figure.suptitle(plain(title if assessment.status == "ok" else f"{title} ({assessment.status})", 100))
    return figure


def _sample(assessment: Assessment, data: Data, panel: Axes) -> None:
    lengths, life, year = present(data.lengths, "lengths"), data.life_history, assessment["lc"].year or 0
    numbers = np.nan_to_num(lengths.values[0, year - lengths.first_year])
    panel.stairs(numbers / numbers.sum(), lengths.edges, fill=True, color=BLUE, alpha=0.25)
    mark_plus_group(lengths, year, panel)
    marks = {
        _LENGTHS[name]: row.estimate for name in ("lc", "lmean") for row in assessment.series(name) if row.year == year
    }
    marks["Lopt"] = assessment["lopt"].estimate
    marks |= {name: float(value[0]) for name, value in (("Lmat", life.l50), ("Linf", life.linf)) if value is not None}
    for place, (label, length) in enumerate(marks.items()):
        panel.plot(
            [length] * 2, [0, 1.05 * numbers.max() / numbers.sum()], markevery=[1], label=label, **series_style(place)
        )
    unit = f" ({lengths.unit})" if lengths.unit else ""
    panel.set(xlabel=f"Length{unit}", ylabel="Share of the fish")
    _finish(f"The catch of {year}", panel)


def _lines(assessment: Assessment, labels: dict[str, str], title: str, panel: Axes) -> None:
    if not labels:
        hidden = title != LIGHTS["lc_lmat"].aim
        text = "Hidden by the plus group." if hidden else "Set l50, the length at maturity."
        panel.text(0.5, 0.5, text, ha="center", color=GREY, transform=panel.transAxes)
        panel.set_title(title, fontsize=10)
        panel.set_axis_off()
        return
    sampled = [row.year or 0 for row in assessment.series("lc")]
    years = range(sampled[0], sampled[-1] + 1)
    for place, (name, label) in enumerate(labels.items()):
        values = {row.year: row.estimate for row in assessment.series(name)}
        panel.plot(
            years, [values.get(year, np.nan) for year in years], markersize=3, label=label, **series_style(place)
        )
    panel.set(xlabel="Year", xlim=(years[0] - 0.6, years[-1] + 0.6))
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    _finish(title, panel)


def _finish(title: str, panel: Axes) -> None:
    low, high = panel.get_ylim()
    panel.set_ylim(low, high + 0.22 * (high - low))
    panel.set_title(title, fontsize=10)
    panel.legend(frameon=False, fontsize=8, ncols=3, loc="upper center", columnspacing=1)


def _table(assessment: Assessment, panel: Axes) -> None:
    table = assessment.tables["indicators"]
    if not set(MAIN_LIGHTS) & set(table["indicator"]):
        say(panel, "The plus group leaves every light open.")
        return
    years, names = sorted(set(table["year"]))[-_MOST_YEARS:], [n for n in MAIN_LIGHTS if n in table["indicator"]]
    for year, name, value, light in zip(*(table[key] for key in ("year", "indicator", "value", "light")), strict=True):
        if year in years and name in names:
            (fill, ink, mark), x, y = _CELLS[light], years.index(year), names.index(name)
            panel.bar(x, 1, 1, y - 0.5, color=fill, edgecolor="white")
            panel.text(x, y, f"{value:.2f} {mark}", ha="center", va="center", color=ink, fontsize=8)
    panel.set_xticks(range(len(years)), map(str, years))
    labels = [f"{LIGHTS[name].label} {LIGHTS[name].reference}".replace(">=", "≥") for name in names]
    panel.set_yticks(range(len(names)), labels)
    panel.set(xlim=(-0.5, len(years) - 0.5), ylim=(len(names) - 0.5, -0.5), frame_on=False)
    panel.tick_params(length=0, labelsize=9)
    panel.set_title("Traffic lights: ✓ green, ✗ red", fontsize=10)
