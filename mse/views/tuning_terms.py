"""Words for what was tuned, shared by the report's sections and their figures."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from mse.analyses.intervals import percent

Record = Mapping[Hashable, Any]
RISKS = {
    "risk1": "the chance that the stock is below Blim, averaged over the years",
    "risk2": "the chance that the stock is below Blim in at least one year",
    "risk3": "the chance that the stock is below Blim in the worst year",
    "risk3_corrected": "the chance that the stock is below Blim, corrected for chance, in the worst year",
}


def number(value: float) -> str:
    """A setting's value, with every digit that it was run with."""
    return "–" if pd.isna(value) else f"{value:.12g}"


def settings_of(table: pd.DataFrame) -> list[str]:
    """The columns that hold tuned settings, which alone have dotted names."""
    return [str(column) for column in table if "." in str(column)]


def case_name(row: Record, table: pd.DataFrame) -> str:
    """A row's procedure, with its operating model if each was tuned on its own."""
    return f"{row['procedure']} in {row['model']}" if table["model"].nunique() > 1 else str(row["procedure"])


def rows_of(table: pd.DataFrame, row: Record) -> pd.DataFrame:
    """The rows of a table that have this row's procedure and model."""
    return table[(table["procedure"] == row["procedure"]) & (table["model"] == row["model"])]


def limit_name(table: pd.DataFrame) -> str:
    """Such as "5% limit on risk 3"."""
    risk = table["risk_score"][0].replace("risk", "risk ").replace("_", ", ")
    return f"{percent(table['risk_limit'][0])} limit on {risk}" + " and the other objectives" * ("objectives" in table)


def risk_meaning(table: pd.DataFrame) -> str:
    """A sentence on the risk that was limited."""
    row = table.iloc[0]
    several = table["model"].nunique() == 1 and str(row["model"]).startswith(("worst of", "weighted mean of"))
    over = f", taken as the {row['model']}" if several else ""
    if "objectives" in table:
        return f"Objectives: {row['objectives']}. Risk is {RISKS[row['risk_score']]} of the riskiest period{over}."
    return f'Risk is {RISKS[row["risk_score"]]} of the period "{row["period"]}"{over}.'


def objective_of(table: pd.DataFrame) -> tuple[str, str]:
    """The column that was maximised, and its name."""
    return ("objective", str(table["maximised"].iloc[0])) if "maximised" in table else ("yield_msy", "yield")
