"""The methods' verdicts, side by side."""

import pandas as pd
from matplotlib.figure import Figure

from mse.real_data.assessment.verdicts import CANNOT_TELL
from mse.views.figures.style import BLUE, GREY, VERMILION, new_figure, notice, plain

_NAMES = {"b_bmsy": "B/BMSY", "spr": "SPR", "f_fmsy": "F/FMSY", "f_m": "F/M"}


def plot(verdicts: pd.DataFrame, title: str) -> Figure:
    """Each estimate with its 95% interval, over its reference."""
    if verdicts.empty:
        return notice(title, "No method gave a status.")
    questions = dict(reversed(list(verdicts.groupby("question"))))
    figure = new_figure(6 * len(questions), 1.7 + 0.38 * max(map(len, questions.values())))
    for place, (question, rows) in enumerate(questions.items(), 1):
        panel = figure.add_subplot(1, len(questions), place)
        for line, row in enumerate(rows.itertuples()):
            if row.verdict == CANNOT_TELL:
                place_of_text = panel.get_yaxis_transform()
                panel.text(0.02, line, "cannot tell: prior only", color=GREY, va="center", transform=place_of_text)
                continue
            bad = "too" in row.verdict
            colour, marker = (VERMILION, "D") if bad else (BLUE, "o")
            panel.hlines(line, row.low / row.reference, row.high / row.reference, color=colour)
            face = colour if row.status == "ok" else "white"
            panel.plot(row.estimate / row.reference, line, marker, color=colour, markerfacecolor=face)
        labels = [
            f"{row.method}: {_NAMES[row.quantity]}" + ("" if pd.isna(row.year) else f" {row.year}")
            for row in rows.itertuples()
        ]
        panel.axvline(1, color=GREY, linestyle="--", linewidth=1)
        panel.set_yticks(range(len(rows)), labels)
        told = rows[rows["verdict"] != CANNOT_TELL]
        reach = max([2, *(1.4 * told["estimate"] / told["reference"])])
        panel.set(title=str(question).capitalize(), xlabel="Estimate ÷ reference", xlim=(0, reach))
        panel.set_ylim(len(rows) - 0.5, -0.5)
    figure.suptitle(plain(title, 100))
    figure.supxlabel("Diamonds are on the wrong side of the reference. Hollow marks are doubtful fits.", fontsize=9)
    return figure
