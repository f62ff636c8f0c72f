"""The settings file of LBB's authors."""

import re
from typing import Any

from procedures.estimators.production.priors import number_in, text_in, year_in
from procedures.tables.table import Table

_NUMBERS = {
    "Lcut.user": "smallest_length",
    "Lc.user": "lc_prior",
    "Lstart.user": "fully_selected_length",
    "Linf.user": "linf",
    "MK.user": "m_k",
    "Lm50": "l50",
}
_YEARS = {"StartYear": "first_year", "EndYear": "last_year", "Year.select": "shown_year"}
_PILE_UP = {None: None, 0.0: False, 1.0: True, 999.0: "estimated"}
_FLAGS = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}


def keys_in(row: Table) -> dict[str, Any]:
    """The keys, life history and reading options of a stock's row. Its lengths are in cm unless `mm.user` is set."""
    keys: dict[str, Any] = {key: number_in(row, column) for column, key in _NUMBERS.items()}
    keys |= {key: year_in(row, column) for column, key in _YEARS.items()}
    if (pile := number_in(row, "Pile")) not in _PILE_UP:
        raise row.error(0, "Pile", "is no choice of pile-up. Write 0 for none, 1 for full, or 999 to estimate it")
    years = re.split(r"[,;\s]+", text_in(row, "Years.user") or "")
    if not all(re.fullmatch(r"[0-9]{0,4}", year) for year in years):
        raise row.error(0, "Years.user", 'is not a list of years. Write it as "1996,1999,2001"')
    gears = [name.strip() for name in re.split("[,;]", text_in(row, "Gears.user") or "")]
    keys |= {
        "smallest_length": keys["smallest_length"] or None,
        "pile_up": _PILE_UP[pile],
        "gillnet": _flag(row, "GausSel"),
        "pooled_years": 2 if _flag(row, "MergeLF") else 1,
        "fitted_years": [int(year) for year in years if year] or None,
        "gear": [name for name in gears if name] or None,
        "convert_lengths_to": "mm" if _flag(row, "mm.user") else "cm",
        "length_labels": "lower-edges",
    }
    return {key: value for key, value in keys.items() if value is not None}


def _flag(row: Table, column: str) -> bool:
    if (text := (text_in(row, column) or "false").lower()) not in _FLAGS:
        raise row.error(0, column, "is neither TRUE nor FALSE. Write one of them")
    return _FLAGS[text]
