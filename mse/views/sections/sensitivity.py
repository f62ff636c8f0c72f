"""The report's words and tables for `[sensitivity]`."""

import pandas as pd

from mse.analyses.base import Tables
from mse.loop.scores import SCORES
from mse.views.sections.section import Section

SLIGHT = 0.05
MANY_FAILURES = 0.1
MOST_ROWS = 60
MOST_FIGURES = 12


def section(tables: Tables) -> Section:
    """From `sensitivity.csv` and `sensitivity-base.csv`."""
    from mse.views.figures.sensitivity import pages, plot_sweeps

    table, bases = tables["sensitivity"], tables["sensitivity-base"]
    cell, about = ["procedure", "operating_model"], bases.iloc[0]
    table = table.merge(bases[[*cell, "risk"]].rename(columns={"risk": "base_risk"}), on=cell, how="left")
    table = table.assign(change=(table["relative_yield"] - 1).abs(), rise=table["risk"] - table["base_risk"])
    base = "observations with no error or bias" if about["base"] == "clean" else "the experiment's own settings"
    paragraphs = [
        f"{_yield_answer(table)} {_risk_answer(table)}".strip(),
        f"One setting is changed at a time, from a base of {base}. Relative yield is mean catch in the period "
        f'"{about["period"]}", over that of the same procedure and operating model at the base. Both face the same '
        f"futures. Risk is {about['risk_score']}. {SCORES[about['risk_score']]} Bands are 95% intervals. "
        "More yield is no gain if it comes with more risk.",
        *_warnings(table),
    ]
    parts, extremes = pages(table), _extremes(table)
    if len(parts) > MOST_FIGURES or max(len(extremes), len(bases)) > MOST_ROWS:
        paragraphs.append(f"At most {MOST_FIGURES} figures and {MOST_ROWS} rows are shown. The CSV files have all.")
    headings = {"procedure": "Procedure", "operating_model": "Operating model", "yield_msy": "Yield / MSY"}
    headings |= {"risk": "Risk"}
    tables = {
        "The range of each sweep over all operating models, largest change in yield first": extremes.head(MOST_ROWS),
        "The base": bases[list(headings)].round(3).rename(columns=headings).head(MOST_ROWS),
    }
    figures = {title: plot_sweeps(parts[title], title) for title in list(parts)[:MOST_FIGURES]}
    return Section("Sensitivity", "\n\n".join(paragraphs), tables, figures)


def _place(row: pd.Series, table: pd.DataFrame) -> str:
    """Which procedure and model a row is of, as far as there are several."""
    words = {"procedure": "for", "operating_model": "in"}
    return "".join(f' {word} "{row[name]}"' for name, word in words.items() if table[name].nunique() > 1)


def _yield_answer(table: pd.DataFrame) -> str:
    defined = table.dropna(subset="relative_yield")
    if defined.empty:
        return f"Relative yield is {table['note'].iloc[0]}."
    top = defined.iloc[defined["change"].argmax()]
    if top["change"] < 1e-6:
        return "No sweep changes yield."
    if ((defined["low"] <= 1) & (defined["high"] >= 1)).all():
        return f"No sweep clearly changes yield: it stays within {top['change']:.1%} of the base's."
    interval = f" (95% interval {top['low']:.1%} to {top['high']:.1%})" if pd.notna(top["low"]) else ""
    text = (
        f"Yield is most sensitive to {top['key']}: at {top['level']:.4g} it is {top['relative_yield']:.1%} "
        f"of the base's{interval}{_place(top, table)}."
    )
    within = ((table["low"] > 1 - SLIGHT) & (table["high"] < 1 + SLIGHT)).groupby(table["key"], sort=False).all()
    if within.any():
        text += f" It stays within {SLIGHT:.0%} of the base at every level of {', '.join(within.index[within])}."
    return text


def _risk_answer(table: pd.DataFrame) -> str:
    if table["rise"].isna().all():
        return ""
    top = table.iloc[table["rise"].argmax()]
    if top["rise"] <= 0:
        return "No sweep raises risk."
    return (
        f"Risk rises most with {top['key']} at {top['level']:.4g}: "
        f"from {top['base_risk']:.1%} to {top['risk']:.1%}{_place(top, table)}."
    )


def _warnings(table: pd.DataFrame) -> list[str]:
    notes = table["note"][table["note"].fillna("") != ""].value_counts()
    texts = [f'Relative yield in {count} of {len(table)} runs is marked "{note}".' for note, count in notes.items()]
    if len(failing := table[table["failed_share"] > MANY_FAILURES]):
        texts.append(
            f"In {len(failing)} runs, of {', '.join(failing['key'].unique())}, the procedure failed at over "
            f"{MANY_FAILURES:.0%} of its decisions. Their yield and risk partly show its fallback."
        )
    return texts


def _extremes(table: pd.DataFrame) -> pd.DataFrame:
    groups = table.groupby(["key", "procedure"], sort=False)
    columns = {
        "Levels": groups["level"].agg(lambda levels: f"{levels.min():.4g} to {levels.max():.4g}"),
        "Lowest relative yield": groups["relative_yield"].min(),
        "Highest relative yield": groups["relative_yield"].max(),
        "Highest risk at the base": groups["base_risk"].max(),
        "Highest risk": groups["risk"].max(),
    }
    order = groups["change"].max().sort_values(ascending=False, kind="stable").index
    return pd.DataFrame(columns).loc[order].round(3).rename_axis(["Setting", "Procedure"]).reset_index()
