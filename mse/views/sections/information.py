"""The report's words and tables for `[information]`."""

import pandas as pd

from mse.analyses.base import Tables
from mse.views.sections.section import Section, cell_text

MOST_ROWS = 40


def section(tables: Tables) -> Section:
    """From `information.csv`, `information-procedures.csv` and `information-models.csv`."""
    from mse.views.figures.information import MOST_PROCEDURES, plot_choices, plot_values

    values, procedures, models = (tables[f"information{end}"] for end in ("", "-procedures", "-models"))
    full, drawn = values.iloc[0], (values["kind"] == "parameter").any()
    several = models["operating_model"].nunique() > 1
    subject = " and ".join(["the operating model"] * several + ["every drawn parameter"] * int(drawn))
    values = values.assign(label=[_label(row, subject) for _, row in values.iterrows()])
    words, unit = _utility_words(full)
    paragraphs = [
        _answer(values, procedures, subject, unit),
        f"Utility is {words}. The value of information is the gain in expected utility from learning the truth "
        "before choosing among these procedures. No real study can gain more from that choice.",
        f"Perfect information here means knowing {subject}. It does not mean knowing future recruitment or "
        "observation errors. Each other row is for learning that one thing alone, so the rows need not add up."
        + " Values for drawn parameters come from a smooth regression, which can miss sharp changes."
        * int(drawn),
        "Values are corrected for the luck of picking the largest of noisy means. The 95% intervals show simulation "
        "noise, and narrow with more replicates.",
    ]
    if "objectives" in full:
        paragraphs.append(
            f"A procedure can be chosen only if it meets the objectives ({full['objectives']}) in the operating models "
            "that are still possible, so learning can open a bolder one. Learning a drawn parameter opens none, and "
            "the intervals take each such verdict as certain."
        )
    if full["utility"] == "log-yield":
        paragraphs.append("With log yield, the percentages are gains in the geometric mean of catch.")
    paragraphs += [f'Some values are marked "{note}".' for note in values["note"].dropna().unique() if note]
    if len(procedures) > MOST_PROCEDURES or models["operating_model"].nunique() > MOST_ROWS:
        paragraphs.append(
            f"At most {MOST_ROWS} rows are shown, and {MOST_PROCEDURES} procedures drawn. The CSV files have all."
        )
    ranked = procedures.sort_values("utility", ascending=False, kind="stable")
    tables = {
        "What each piece of knowledge is worth": _value_table(values),
        "The choice today": _today_table(ranked.head(MOST_ROWS)),
    }
    figures = {"The value of information, with 95% intervals": plot_values(values, unit)}
    if several:
        tables["The best procedure in each operating model"] = _model_table(models, procedures).head(MOST_ROWS)
        if procedures["best"].any():
            shown = models[models["operating_model"].isin(models["operating_model"].unique()[:MOST_ROWS])]
            figures["What each procedure loses against the best in each operating model"] = plot_choices(
                shown, list(ranked["procedure"]), unit
            )
    return Section("Value of information", "\n\n".join(paragraphs), tables, figures)


def _label(row: pd.Series, subject: str) -> str:
    return subject if row["kind"] == "full" else f"{row['about']}{' (drawn)' * (row['kind'] == 'parameter')}"


def _utility_words(row: pd.Series) -> tuple[str, str]:
    """What utility is, and its unit."""
    relative = row["yield_unit"] == "msy"
    catch, unit = ("catch over the model's own MSY", "MSY") if relative else ("catch", "units of catch")
    if row["utility"] == "log-yield":
        words, unit = f"the mean log of {catch}, with a floor at {row['yield_floor']:g} of MSY", "log units"
    elif row["utility"] == "discounted-yield":
        words = f"the sum of {catch}, discounted at {100 * row['discount_rate']:g}% a year"
    elif row["utility"] == "penalised-yield":
        words = f"mean yearly {catch}, less {row['risk_penalty']:g} × MSY for each year below Blim"
    else:
        words = f"mean yearly {catch}"
    return f"{words} (period: {row['period']})", unit


def _short(number: float) -> str:
    return cell_text(float(f"{number:.3g}"))


def _worth(row: pd.Series, unit: str) -> str:
    if pd.isna(row["share"]):
        return f"{_short(row['value'])} {unit} (95% interval {_short(row['low'])} to {_short(row['high'])})"
    base = "geometric mean catch" if row["utility"] == "log-yield" else "best utility"
    return f"{row['share']:.1%} of today's {base} (95% interval {row['share_low']:.1%} to {row['share_high']:.1%})"


def _answer(values: pd.DataFrame, procedures: pd.DataFrame, subject: str, unit: str) -> str:
    full = values.iloc[0]
    if not procedures["best"].any():
        return f"The value of information is {full['note']}."
    best, close = procedures[procedures["best"]].iloc[0], int(procedures["close"].sum())
    text = f'With what is known today, "{best["procedure"]}" has the highest expected utility'
    if "objectives" in full:
        text += (
            f" of the {procedures['meets_objectives'].sum()} of {len(procedures)} procedures that meet the objectives"
        )
    text += f", though {close} more cannot be told from it" * bool(close)
    text += f"; its worst risk 3 is {best['worst_risk3']:.1%}. "
    if pd.isna(full["value"]):
        text += f"The value of knowing {subject} is {full['note']}."
    elif full["high"] == 0:
        text += f"Knowing {subject} would gain nothing: it would not change the choice."
    else:
        text += f"Knowing {subject} would be worth {_worth(full, unit)}"
        text += ", which cannot be told from zero." if full["low"] == 0 else "."
    parts = values[values["kind"].isin(["factor", "parameter"])]
    if len(parts) > 1 and (parts["low"] > 0).any():
        top = parts.loc[parts.loc[parts["low"] > 0, "value"].idxmax()]
        text += f" The one thing most worth learning is {top['label']}: {_worth(top, unit)}."
    return text


def _span(table: pd.DataFrame) -> list[str]:
    ends = zip(table["low"], table["high"], strict=True)
    return ["–" if pd.isna(low) else f"{_short(low)} to {_short(high)}" for low, high in ends]


def _percent(shares: pd.Series) -> pd.Series:
    return shares.map("{:.1%}".format, na_action="ignore")


def _value_table(values: pd.DataFrame) -> pd.DataFrame:
    columns = {"Knowing": values["label"], "Value": values["value"].map(_short), "95% interval": _span(values)}
    return pd.DataFrame(columns | {"Gain on today's best": _percent(values["share"])})


def _today_table(ranked: pd.DataFrame) -> pd.DataFrame:
    columns = {"Procedure": ranked["procedure"], "Expected utility": ranked["utility"], "95% interval": _span(ranked)}
    standing = ["best" if row.best else "close to best" if row.close else "" for row in ranked.itertuples()]
    if "meets_objectives" in ranked:
        columns["Meets the objectives"] = ranked["meets_objectives"]
    return pd.DataFrame(columns | {"Worst risk 3": _percent(ranked["worst_risk3"]), "Standing": standing})


def _model_table(models: pd.DataFrame, procedures: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for name, own in models.groupby("operating_model", sort=False):
        fault = "none meets the objectives" if own["utility"].notna().all() else "undefined: a run failed"
        row = {"Operating model": name, "Weight": f"{own['weight'].iloc[0]:.1%}", "Best": fault}
        if own["best"].any():
            best, today = own[own["best"]].iloc[0], own["utility"][procedures["best"].to_numpy()].max()
            row |= {"Best": best["procedure"] + " (close)" * bool(own["close"].any()), "Utility": best["utility"]}
            row |= {"Risk 3": f"{best['risk3']:.1%}", "Gain on today's choice": _short(best["utility"] - today)}
        rows.append(row)
    return pd.DataFrame(rows)
