"""The evidence that the operating models fit the real stock."""

import pandas as pd

from mse.analyses.description.evidence import NAME, by_scenario, poor_fits
from mse.views.figures.conditioning import plot_evidence
from mse.views.sections.section import Section

_MOST_FIGURES, _MOST_STOCKS, _MOST_NOTES = 3, 10, 30
_CAPTIONS = {
    "-errors": "How each series is carried on, and in how many of its years it is inside the 90% predictive band",
    "-draws": "Parameters as first drawn and as kept: medians, with the ends of 90% of replicates",
}


def section(tables: dict[str, pd.DataFrame]) -> Section:
    """Operating models go by their first scenario."""
    scenarios, doubted = tables[NAME]["scenario"].unique(), poor_fits(tables)
    several = len(scenarios) > 1
    answer = "No sign of a poor fit to the real stock was found."
    if len(doubted):
        where = f" in {doubted['scenario'].nunique():,} of {len(scenarios):,} operating models" * several
        answer = f"There are doubts about the history{where}, which the notes give."
    notes = by_scenario(tables.get(f"{NAME}-notes", doubted), len(scenarios))
    paragraphs = [answer, *notes[:_MOST_NOTES], *[f"More are in {NAME}-notes.csv."] * (len(notes) > _MOST_NOTES)]
    figures = {}
    keys = [key for key in ("scenario", "stock") if key in tables[NAME]]
    models = pd.concat([each[keys] for each in (doubted, tables[NAME]) if len(each)]).drop_duplicates()
    most = min(max(_MOST_FIGURES, models["stock"].nunique() if "stock" in keys else 0), _MOST_STOCKS)
    for _, model in models.head(most).iterrows():
        own = {name.removeprefix(NAME): table[(table[keys] == model).all(axis=1)] for name, table in tables.items()}
        caption = f"The operating model of scenario {model['scenario']}"
        caption = caption if several else "The history, and the data behind it"
        title = caption * several
        if "stock" in keys:
            caption, title = f"{caption}: {model['stock']}", ", ".join(filter(None, (title, model["stock"])))
        figures[caption] = plot_evidence({name: table for name, table in own.items() if len(table)}, title)
    if len(models) > most:
        paragraphs.append("To draw another operating model, use mse describe with --scenario.")
    shown = {caption: tables[NAME + name] for name, caption in _CAPTIONS.items() if NAME + name in tables}
    if not several:
        shown = {caption: table.drop(columns="scenario") for caption, table in shown.items()}
    return Section("Fit to the real stock", "\n\n".join(paragraphs), shown, figures)
