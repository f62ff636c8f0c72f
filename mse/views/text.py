"""Tables for the terminal."""

import pandas as pd

from mse.real_data.advice.sheet import AdviceSheet
from mse.results.grounds import fallback_clause, grounds
from mse.results.labels import text_of
from mse.results.ranking import choose_period, rank_procedures
from mse.results.results import StoredResults
from mse.terminal import print_line

_MOST_ROWS = 12


def print_table(table: pd.DataFrame) -> None:
    """Print aligned columns, with nothing cut short and no control character let through."""
    cells = [[str(name), *(text_of(value) for value in table[name].tolist())] for name in table]
    widths = [max(map(len, column)) for column in cells]
    rows = [list(row) for row in zip(*cells, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    for row in rows:
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        print_line(line)


def print_advice(sheet: AdviceSheet) -> None:
    """Show each factor with its years, the notes, and the advice before and after the cap."""
    print_table(sheet.table.assign(value=sheet.table["value"].map(_rounded)))
    print()
    for note in sheet.notes:
        print_line(f"Note: {note}")
    cap = f"{_rounded(sheet['uncapped'])} before the cap" if sheet["capped"] else "not capped"
    print(f"{sheet.kind.capitalize()} advice from data to {sheet.last_year}: {_rounded(sheet['advice'])} ({cap}).")


def _rounded(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.6g}"


def print_ranking(results: StoredResults) -> None:
    """Say which procedures keep risk 3 within 5%, and what they yield."""
    ranking, period = rank_procedures(results, None, 0.05), choose_period(results, None)
    partly = " they were tested in" * bool(ranking["fewer_models"].any())
    print_line(
        f"{ranking['within_limit'].sum()} of {len(ranking)} procedures keep risk 3 within 5% in every operating model"
        f"{partly} (period: {period}).{fallback_clause(ranking)}"
    )
    print()
    top = ranking.head(_MOST_ROWS)
    verdict = top["within_limit"].map({True: "yes", False: "no"}) + top["near_limit"].map({True: " (close)", False: ""})
    columns = {
        "procedure": top["procedure"],
        "within 5%": verdict.mask(top["failed_scenarios"] > 0, "failed"),
        "worst risk 3": top["risk3"].map("{:.1%}".format, na_action="ignore"),
        "yield/MSY": top["yield_msy"].map("{:.2f}".format, na_action="ignore"),
        "models": top["operating_models"],
    }
    if (top["failed_share"] > 0).any():
        columns["fallback used"] = top["failed_share"].map("{:.1%}".format, na_action="ignore")
    print_table(pd.DataFrame(columns))
    print(f"... and {len(ranking) - len(top)} more in scores.csv.\n" if len(ranking) > len(top) else "")
    for note in grounds(results):
        print_line(f"Note: {note}")
