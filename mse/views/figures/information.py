"""The value of information, and where each procedure falls short."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mse.views.figures.style import BLUE, GREY, SKY, new_figure, notice, plain

MOST_PROCEDURES = 12


def plot_values(values: pd.DataFrame, unit: str) -> Figure:
    """A bar for each thing that might be learned: the whole first, then its parts, largest first."""
    title, values = "What it would be worth to know", values.dropna(subset="value")
    if values.empty:
        return notice(title, "The value of information is undefined.")
    values = values.assign(part=values["kind"].isin(["factor", "parameter"]))
    values = values.sort_values(["part", "value"], ascending=[True, False], kind="stable")
    shared = values["share"].notna().all()
    columns = ["share", "share_low", "share_high"] if shared else ["value", "low", "high"]
    (middle, low, high), places = values[columns].to_numpy().T, np.arange(len(values))
    figure = new_figure(8, 1.3 + 0.45 * len(values))
    figure.suptitle(title)
    panel = figure.subplots()
    panel.barh(places, middle, height=0.6, color=[SKY if part else BLUE for part in values["part"]])
    panel.errorbar(middle, places, xerr=[middle - low, high - middle], fmt="o", color="black", markersize=3, capsize=3)
    panel.set_yticks(places, [plain(label, 36, 2) for label in values["label"]])
    panel.invert_yaxis()
    top = high.max() or 0.01
    panel.set_xlim(-0.01 * top, 1.05 * top)
    panel.set_xlabel("Gain on today's best procedure" if shared else f"Gain in utility ({unit})")
    if shared:
        panel.xaxis.set_major_formatter(PercentFormatter(1))
    return figure


def plot_choices(models: pd.DataFrame, procedures: list[str], unit: str) -> Figure:
    """Each procedure's loss against the best, by model. `procedures` are in order, today's best first."""
    winners = set(models.loc[models["best"], "procedure"]) | {procedures[0]}
    chosen = sorted(procedures, key=lambda name: name not in winners)[:MOST_PROCEDURES]
    table = models.pivot(index="operating_model", columns="procedure", values="utility")
    table = table.loc[models["operating_model"].unique()]
    best = models[models["best"]].set_index("operating_model")["utility"]
    losses = best.reindex(table.index).to_numpy()[:, None] - table[chosen].to_numpy()
    losses = np.where(losses < 0, np.inf, losses)
    figure = new_figure(max(7.5, 4.5 + 0.7 * len(chosen)), 2.8 + 0.42 * len(table))
    figure.suptitle("Loss against the best procedure in each operating model")
    panel, top = figure.subplots(), np.nanmax(np.where(np.isinf(losses), 0, losses)) or 1
    image = panel.imshow(losses, cmap="Oranges", vmin=0, vmax=top, aspect="auto")
    for (row, column), loss in np.ndenumerate(losses):
        text = "–" if np.isnan(loss) else "best" if loss == 0 else f"{loss:,.0f}" if loss >= 100 else f"{loss:.2g}"
        text = "ruled out" if np.isinf(loss) else text
        colour = "white" if np.inf > loss > 0.6 * top else "black" if loss else GREY
        panel.text(column, row, text, ha="center", va="center", color=colour, fontsize=9)
    labels = [plain(name, 28, 2) for name in chosen]
    panel.set_xticks(range(len(chosen)), labels, rotation=40, ha="right", rotation_mode="anchor", fontsize=9)
    panel.set_yticks(range(len(table)), [plain(name, 40, 2) for name in table.index], fontsize=9)
    figure.colorbar(image, label=f"Loss ({unit})")
    return figure
