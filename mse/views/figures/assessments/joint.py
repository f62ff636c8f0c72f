"""The joint forecast of several stocks."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mse.real_data.assessment.joint import JointForecast
from mse.views.figures.style import GREY, new_figure, plain, series_style
from mse.views.text.assessment import joint_title, rule_name

_TITLES = {
    "share_at_bmsy": "Stocks at or above BMSY",
    "share_at_half_bmsy": "Stocks at or above half of BMSY",
    "catch": "Summed catch: median and 95% range",
}


def plot(joint: JointForecast, method: str) -> Figure:
    """The shares of stocks and the summed catch, with a line for each rule."""
    table, names = joint.table, [name for name in _TITLES if name in joint.table]
    figure = new_figure(3.8 * len(names), 3.9)
    for panel, name in zip(figure.subplots(1, len(names)), names, strict=True):
        for place, (_, rows) in enumerate(table.groupby("target", sort=False)):
            style, label = series_style(place), rule_name(joint, rows["target"].iloc[0])
            panel.plot(rows["year"], rows[name], label=label, markersize=4, markevery=1 + len(rows) // 20, **style)
            if name == "catch":
                low, high = rows["catch_low"], rows["catch_high"]
                panel.fill_between(rows["year"], low, high, color=style["color"], alpha=0.1, linewidth=0)
        start = table["year"].min() + joint.keys.delay + 1
        panel.axvline(start, color=GREY, linestyle=":", linewidth=1, label="the rule starts")
        panel.set_title(_TITLES[name], fontsize=10)
        panel.set_xlabel("Year")
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        if name == "catch":
            panel.set_ylim(0, min(panel.get_ylim()[1], 2 * table[name].max() + 1e-9))
        else:
            panel.set_ylim(-0.02, 1.02)
            panel.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    figure.suptitle(plain(joint_title(joint, method), 100))
    return figure
