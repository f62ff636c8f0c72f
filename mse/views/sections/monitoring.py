"""The report's section on the value of monitoring."""

import math

import pandas as pd

from mse.analyses.base import Tables
from mse.analyses.intervals import percent
from mse.views.sections.section import Section
from mse.views.tuning_terms import Record, case_name, limit_name, number, risk_meaning, rows_of, settings_of

_SAME_RISK = 0.1
"""Of the limit."""


def section(tables: Tables) -> Section:
    """The best design, then each design's gain, and the tuning behind it."""
    from mse.views.figures.monitoring import plot_gains, plot_yield_for_risk

    table = tables["monitoring"]
    rows, [setting] = table.to_dict("records"), settings_of(table)
    price, cases = rows[0]["price"], [case_name(row, table) for row in rows]
    who = ({"Procedure": cases} if len(set(cases)) > 1 else {}) | {"Design": table["design"].tolist()}
    gains = who | {
        "Catch a year": table["catch"].map(_amount),
        "Catch gained": [_with_interval(row, "gain") for row in rows],
        "Extra cost a year": [f"{cost:,.12g}".replace("-", "−") for cost in table["extra_cost"]],
    }
    if pd.notna(price):
        gains["Net gain a year"] = [_with_interval(row, "net_gain") for row in rows]
    if table["break_even_price"].notna().any():
        gains["Break-even price"] = ["–" if pd.isna(each) else _amount(each) for each in table["break_even_price"]]
    tuned = who | {
        setting: table[setting].map(number),
        "Risk": table["risk"].map(percent),
        "Risk on fresh draws": table["fresh_risk"].map(percent),
        "Yield, of MSY": table["yield_msy"].map(percent),
    }
    shown = {
        f'What each design gains over "{rows[0]["base"]}"': pd.DataFrame(gains),
        "The procedure as tuned under each design": pd.DataFrame(tuned),
    }
    if len(noted := pd.DataFrame(who | {"Note": table["note"]})[table["note"] != ""]):
        shown["Notes on the designs"] = noted
    money = (
        "No price was given, so there is no net gain."
        if pd.isna(price)
        else f"Net gain is the catch gained, at {price:,.12g} for each unit, less the extra cost. It is not discounted."
    )
    method = (
        f"Better data let a rule fish harder for the same risk, so {setting} was tuned afresh under each design. "
        f"{risk_meaning(table)} Catch is the yearly mean in that period, in the unit of the stock's biomass. {money} "
        "At the break-even price, a design and the base are worth the same. Brackets hold 95% intervals for Monte "
        "Carlo error, that of the tuning included. All designs face the same simulated futures."
    )
    figures = {
        "What each design gains within the limit": plot_gains(table),
        "Yield against risk under each design": plot_yield_for_risk(table, tables["monitoring-candidates"]),
    }
    return Section("The value of monitoring", f"{_answer(table)}\n\n{method}", shown, figures)


def _answer(table: pd.DataFrame) -> str:
    first = table.iloc[0]
    limit = limit_name(table)
    others = table[table["design"] != table["base"]]
    if (known := others.dropna(subset="gain")).empty:
        row = table[~table["limit_met"]].to_dict("records")[0]
        reason = row["note"].removeprefix("Undefined. ").removeprefix("Undefined: ")
        return f'The gains are undefined at a {limit}. For {case_name(row, table)} under "{row["design"]}": {reason}'
    row = known.sort_values("gain", ascending=False, kind="stable").to_dict("records")[0]
    said = [f'No design yields more than "{row["base"]}" within a {limit}.']
    if row["gain"] > 0:
        base = row["catch"] - row["gain"]
        share = f", or {percent(row['gain'] / base)} more" if base > 0 else ""
        said = [
            f'Within a {limit}, "{row["design"]}" gains most over "{row["base"]}", with {case_name(row, table)}: '
            f"{_with_interval(row, 'gain', '95% interval ')} units of catch a year{share}.{_doubt(row, 'gain')}"
        ]
    said += _unequal(row, table)
    first_named = row
    if pd.notna(first["price"]):
        row = known.sort_values("net_gain", ascending=False, kind="stable").to_dict("records")[0]
        several = len(table) > table["design"].nunique()
        best = f'"{row["design"]}" is best' + (f", with {case_name(row, table)}" if several else "")
        said.append(
            f"Net of cost, {best}: {_with_interval(row, 'net_gain')} a year, at a price of {row['price']:,.12g} "
            f"for each unit of catch.{_doubt(row, 'net_gain')}"
            if row["net_gain"] > 0
            else "Net of cost, none does better than the base."
        )
        said += _unequal(row, table) * (row["design"] != first_named["design"])
    if undefined := len(others) - len(known):
        said.append(f"{undefined} of {len(others)} comparisons {'is' if undefined == 1 else 'are'} undefined.")
    return " ".join(said)


def _unequal(row: Record, table: pd.DataFrame) -> list[str]:
    """A warning if the design and the base were not tuned to one risk."""
    own = rows_of(table, row)
    base = own[own["design"] == row["base"]].to_dict("records")[0]
    if abs(row["risk"] - base["risk"]) <= _SAME_RISK * row["risk_limit"]:
        return []
    text = f'The risks are not equal: {percent(row["risk"])} under "{row["design"]}", and '
    text += f"{percent(base['risk'])} under the base."
    safer, bound = (row, "a lower") if row["risk"] < base["risk"] else (base, "an upper")
    if "of its range" in safer["note"]:
        return [
            f'{text} "{safer["design"]}" stops at the end of the range, so the gain is {bound} bound: widen the range.'
        ]
    return [f'{text} Under "{safer["design"]}", a higher risk would not yield more within the objectives.']


def _doubt(row: Record, name: str) -> str:
    return " That is within Monte Carlo error of no gain." if row[f"{name}_low"] <= 0 else ""


def _amount(value: float) -> str:
    """Three significant digits, in any unit."""
    if pd.isna(value) or value == 0:
        return "0" if value == 0 else "undefined"
    if value < 0:
        return f"−{_amount(-value)}"
    places = 2 - math.floor(math.log10(abs(value)))
    return f"{round(value, places):,.{max(places, 0)}f}" if places < 7 else f"{value:.2e}"


def _with_interval(row: Record, name: str, lead: str = "") -> str:
    if pd.isna(row[name]):
        return "undefined"
    if row["design"] == row["base"]:
        return "base"
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    span = "interval undefined" if pd.isna(low) else f"{lead}{_amount(low)} to {_amount(high)}"
    return f"{_amount(row[name])} ({span})"
