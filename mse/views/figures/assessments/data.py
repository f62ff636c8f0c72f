"""The figure of `mse data`: every series as the methods get it."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishmse_common.formulas import Z_95
from mse.views.figures.assessments.panels import arrange
from mse.views.figures.style import BLUE, VERMILION, plain, series_style
from procedures.assessment import Assessment
from procedures.data import Composition, Data, Index, Series
from procedures.indices import yearly_timing
from procedures.plus_groups import closed_classes

_BESIDE_CATCH = ("landings", "discards", "advice")
_MOST_PANELS = 20


def plot(data: Data, title: str) -> Figure:
    """Catch with its parts and the advice, each index with its errors, lengths, ages, and any other series."""
    catches = {"catch": data.catches} if data.catches else {}
    catches |= {name: data.others[name] for name in _BESIDE_CATCH if name in data.others}
    panels: list[Callable[[Axes], None]] = [partial(_lines, catches, ", ".join(catches).capitalize())] * bool(catches)
    panels += [partial(_index, index, place == 0) for place, index in enumerate(data.indices)]
    for held, name in ((data.lengths, "Length"), (data.ages, "Age")):
        if held is not None:
            label = f"{name} ({held.unit})" if held.unit else name
            panels += [partial(_newest, held, name, label), partial(_bubbles, held, name, label)]
    rest = {"Effort": data.efforts, "Mean length": data.mean_lengths, **data.others}
    panels += [partial(_lines, {name: each}, name) for name, each in rest.items() if each and name not in catches]
    if len(panels) > _MOST_PANELS:
        title += f" (the first {_MOST_PANELS} of {len(panels)} panels)"
    return arrange(panels[:_MOST_PANELS], Assessment(), title)


def _lines(named: Mapping[str, Series], title: str, panel: Axes) -> None:
    for place, (name, series) in enumerate(named.items()):
        line = "--" if name == "advice" else "-"
        panel.plot(series.years, series.values[0], line, markersize=3, label=plain(name), **series_style(place))
    if len(named) > 1:
        panel.legend(fontsize=8, frameon=False)
    _by_year(title, panel)


def _index(index: Index, main: bool, panel: Axes) -> None:
    values, title = index.values[0], f"{'Main index' if main else 'Index'}: {index.name}"
    times = index.years + (0 if index.timings is None else yearly_timing(index))
    panel.plot(times, values, color=BLUE, marker="o", markersize=3)
    if index.log_sd is not None:
        reach = np.exp(Z_95 * np.minimum(index.log_sd[0], 5))
        panel.vlines(times, values / reach, values * reach, color=BLUE, alpha=0.4)
        title += ", with 95% limits"
    _by_year(title, panel)


def _by_year(title: str, panel: Axes) -> None:
    panel.update_datalim([(panel.dataLim.x0, 0)])
    panel.autoscale_view()
    panel.set(title=plain(title, 42, 2), xlabel="Year")
    panel.ticklabel_format(axis="x", useOffset=False)


def _places(held: Composition, name: str) -> np.ndarray:
    return held.labels if name == "Age" else held.midpoints


def _newest(held: Composition, name: str, label: str, panel: Axes) -> None:
    numbers, closed = np.nan_to_num(held.values[0, -1]), closed_classes(held)[-1]
    places, width = _places(held, name), 0.9 * np.diff(held.edges)
    panel.bar(places, numbers * closed, width, color=BLUE)
    if not closed.all():
        plus = int(closed.sum())
        text = f"Plus group, {held.labels[plus]:g}+"
        panel.bar(places[plus], numbers[plus:].sum(), width[plus], color=VERMILION, hatch="//", label=text)
        panel.margins(y=0.18)
        panel.legend(fontsize=8, frameon=False, loc="upper left")
    panel.set(title=f"{name}s in {held.years[-1]}", xlabel=label, ylabel="Numbers")


def _bubbles(held: Composition, name: str, label: str, panel: Axes) -> None:
    """Area is the share of that year's fish."""
    numbers, closed = np.nan_to_num(held.values[0]), closed_classes(held)
    shares = numbers / np.maximum(numbers.sum(axis=1, keepdims=True), 1e-300)
    largest = np.clip(300 / max(len(held.years), len(held.labels) / 1.5), 4, 14) ** 2
    years, places = np.meshgrid(held.years, _places(held, name), indexing="ij")
    for kept, colour, marker in ((closed, BLUE, "o"), (~closed, VERMILION, "^")):
        if (shown := kept & (shares > 0)).any():
            areas = largest * shares[shown] / shares.max()
            panel.scatter(years[shown], places[shown], areas, colour, marker=marker, alpha=0.6, linewidths=0)
    title = f"{name}s, as shares of each year" + " (▲ plus group)" * (not closed.all())
    panel.set(title=title, xlabel="Year", ylabel=label, xlim=(held.years[0] - 0.8, held.years[-1] + 0.8))
    panel.ticklabel_format(axis="x", useOffset=False)
