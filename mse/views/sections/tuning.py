"""The report's section on tuning."""

import numpy as np
import pandas as pd

from mse.analyses.base import Tables
from mse.analyses.intervals import percent
from mse.views.sections.section import Section
from mse.views.tuning_terms import Record, case_name, limit_name, number, objective_of, risk_meaning, settings_of

_FRONT_ROWS = 12
_MOST_ROWS = 60


def section(tables: Tables) -> Section:
    """The answer, then each procedure's, each model's and the front."""
    from mse.views.figures.tuning import plot_tuning

    table, models = tables["tuning"], tables["tuning-models"]
    met = table["limit_met"].map({True: "yes", False: "no"}).where(table["search_risk"].notna())
    shown = {"Tuned settings, scored on fresh draws": _readable(table).assign(**{"Limit met": met})}
    noted = [(case_name(row, table), row["note"]) for row in table.to_dict("records") if row["note"]]
    if noted:
        shown["Notes on the tuning"] = pd.DataFrame(noted, columns=["Procedure", "Note"])
    if len(table) < len(models) <= _MOST_ROWS:
        shown["The tuned procedures in each operating model, on fresh draws"] = _readable(models)
    if "tuning-front" in tables:
        groups = [_thinned(rows) for _, rows in tables["tuning-front"].groupby(["procedure", "model"], sort=False)]
        caption = "Points along the Pareto front, scored on fresh draws (all are in tuning-front.csv)"
        shown[caption] = _readable(pd.concat(groups).head(_MOST_ROWS))
    method = (
        f"{risk_meaning(table)} Yield is the mean yearly catch in that period, as a share of MSY. The search used "
        "one set of simulated futures, and the scores here come from another, so luck in the search cannot flatter "
        "them. Brackets hold 95% intervals for "
        "Monte Carlo error, which say nothing of whether the operating models are right."
    )
    figures = {"The candidates tried, and the tuned result": plot_tuning(table, tables["tuning-candidates"])}
    return Section("Tuning", f"{_answer(table)}\n\n{method}", shown, figures)


def _answer(table: pd.DataFrame) -> str:
    limit = limit_name(table)
    met, ran = table[table["limit_met"]], table.dropna(subset="search_risk")
    if ran.empty:
        return str(table["note"][0])
    if met.empty and "search_limit_met" in table and table["search_limit_met"].any():
        row = table[table["search_limit_met"]].to_dict("records")[0]
        return (
            f"On fresh draws nothing keeps within a {limit}, though {_choice(row, table)} did in the search. "
            + row["note"]
        )
    if met.empty:
        row = ran.sort_values("search_risk", kind="stable").to_dict("records")[0]
        return (
            f"Nothing tried keeps within a {limit}. The lowest risk reached is {percent(row['search_risk'])}, by "
            f"{_choice(row, table)}. {_score(row)} {row['note'].partition('. ')[2]}"
        ).strip()
    if table["model"].nunique() > 1:
        spans = [
            f"{key} runs from {number(met[key].min())} to {number(met[key].max())}"
            for key in settings_of(table)
            if met[key].notna().any()
        ]
        return (
            f"Tuned in each operating model on its own, {len(met)} of {len(table)} cases keep within a {limit}. "
            f"Among those, {' and '.join(spans)}."
        )
    column, aim = objective_of(table)
    over = int((met["risk"] > met["risk_limit"] * (1 + 1e-9)).sum())
    basis = f" in the search, but {over} of them not on fresh draws" if over else " on fresh draws"
    best = "most yield" if column == "yield_msy" else f"highest {aim}"
    row = met.sort_values(column, ascending=False, kind="stable").to_dict("records")[0]
    others = f"{len(met)} of {len(table)} procedures can be tuned to meet the limit{basis}." if len(table) > 1 else ""
    parts = f"Within a {limit}, the {best} comes from {_choice(row, table)}.", _score(row), row["note"], others
    return " ".join(filter(None, parts))


def _choice(row: Record, table: pd.DataFrame) -> str:
    settings = [f"{key} = {number(row[key])}" for key in settings_of(table) if pd.notna(row[key])]
    return f"{case_name(row, table)} with {' and '.join(settings)}"


def _score(row: Record) -> str:
    if pd.isna(row["risk"]):
        return ""
    return (
        f"On fresh draws its risk is {percent(row['risk'])} (95% interval {percent(row['risk_low'])} to "
        f"{percent(row['risk_high'])}) and its yield {percent(row['yield_msy'])} of MSY "
        f"({percent(row['yield_msy_low'])} to {percent(row['yield_msy_high'])})."
    ) + (f" Its {row['maximised']} is {_objective(row)}." if "maximised" in row else "")


def _objective(row: Record) -> str:
    return f"{row['objective']:.3g} ({row['objective_low']:.3g} to {row['objective_high']:.3g})"


def _thinned(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.iloc[np.unique(np.linspace(0, len(rows) - 1, _FRONT_ROWS).round().astype(int))]


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    columns = {"Procedure": table["procedure"]}
    if table["model"].nunique() > 1:
        columns["Operating model"] = table["model"]
    if "weight" in table and table["weight"].nunique() > 1:
        columns["Weight"] = table["weight"].map(percent)
    columns |= {key: table[key].map(number) for key in settings_of(table)}
    for name, heading in (("risk", "Risk"), ("yield_msy", "Yield, of MSY")):
        value, low, high = (table[name + part].map(percent) for part in ("", "_low", "_high"))
        columns[heading] = (value + " (" + low + " to " + high + ")").where(table[name].notna(), "undefined")
    if "objective" in table:
        columns["Statistic maximised"] = [_objective(row) for row in table.to_dict("records")]
    return pd.DataFrame(columns)
