"""Settings that name a file. They become numbers here, so that a scenario holds all that it depends on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from mse.experiment.document import overlay
from mse.experiment.problems import SettingError, shown
from mse.experiment.real_stock import RealStocks
from procedures.settings import ProcedureError
from procedures.tables import names
from procedures.tables.table import Table, read_table

_COLUMNS = {
    "stock.natural_mortality": ("m", "natural mortality", "nat mor", "mortality"),
    "stock.maturity": ("maturity", "mat", "mature", "prop mature"),
    "stock.weight": ("stock weight", "stock wt", "west", "sw", "weight", "wt", "w"),
    "stock.catch_weight": ("catch weight", "catch wt", "weca", "cw"),
    "fishery.selectivity": ("selectivity", "sel", "selection"),
    "fishery.retention": ("retention", "retained"),
}
_F = ("f", "fbar", "fishing mortality", "f/fmsy")


class DataFiles:
    """Reads each file of an experiment once."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._real = folder, RealStocks(folder)
        self._read: dict[tuple[Any, ...], dict[str, Any]] = {}

    def resolve(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The settings with files replaced by their numbers. A key overrides the table's column of the same meaning."""
        resolved = dict(settings)
        table, stock = resolved.pop("stock.table", None), resolved.pop("stock.table_stock", None)
        if table is not None:
            resolved = overlay(self._once("stock.table", table, stock), resolved)
        elif stock is not None:
            raise SettingError(f"{shown('stock.table_stock', stock)} needs stock.table. Give it, or remove this key")
        if isinstance(series := resolved.get("fishery.history_series"), str):
            resolved |= self._once("fishery.history_series", series, resolved.get("fishery.history"))
        return self._real.resolve(resolved)

    def _once(self, key: str, name: Any, detail: Any) -> dict[str, Any]:
        if not isinstance(name, str) or not isinstance(detail, str | None):
            raise SettingError(f"{shown(key, name)} is not allowed. Give it, and the keys that go with it, as text")
        if (key, name, detail) not in self._read:
            try:
                read = _schedules if key == "stock.table" else _history
                self._read[key, name, detail] = read(self._folder / name, detail)
            except ProcedureError as error:
                raise SettingError(f"{key}: {error}") from None
        return self._read[key, name, detail]


def _one_stock(table: Table, stock: str | None) -> Table:
    stocks = table.texts(*names.STOCK) if table.has(*names.STOCK) else [stock or ""] * len(table)
    rows = [row for row, name in enumerate(stocks) if name == (stock or stocks[0])]
    if not rows or (stock is None and len(rows) < len(table)):
        choices = ", ".join(list(dict.fromkeys(stocks))[:40])
        raise ProcedureError(f"{table.path} needs stock.table_stock to be one of: {choices}")
    return table.select(rows)


def _in_order(table: Table, column: int, what: str) -> tuple[Table, Array]:
    """The table sorted by a column that must hold consecutive whole numbers, and those numbers."""
    values = table.numbers(column, negative=False)
    order = np.argsort(values, kind="stable")
    table, values = table.select(order), values[order]
    expected = np.round(values[0]) + np.arange(len(values))
    table.refuse(values != expected, column, f"breaks the run of {what}. Give each once, with none left out")
    return table, values


def _schedules(path: Path, stock: str | None) -> dict[str, Any]:
    table = _one_stock(read_table(path), stock)
    column = table.position(*names.AGE)
    for row in table.rows[-1:]:  # The plus group may be written as 10+.
        row.cells[column : column + 1] = [cell.rstrip("+ ") for cell in row.cells[column : column + 1]]
    table, ages = _in_order(table, column, "ages")
    settings: dict[str, Any] = {"stock.recruitment_age": int(ages[0]), "stock.max_age": int(ages[-1])}
    for key, aliases in _COLUMNS.items():
        if table.has(*aliases):
            values, position = table.numbers(*aliases, negative=False), table.position(*aliases)
            table.refuse(np.isnan(values), position, "is missing. Give every age a value")
            if key in ("stock.maturity", "fishery.retention"):
                table.refuse(values > 1, position, "is above 1. Give a share from 0 to 1")
            settings[key] = tuple(values.tolist())
    if len(settings) == 2:
        raise ProcedureError(f"{path} has no schedule. Name its columns: {', '.join(a[0] for a in _COLUMNS.values())}")
    if "stock.catch_weight" in settings:
        settings.setdefault("stock.weight", settings["stock.catch_weight"])
    return settings


def _history(path: Path, kind: str | None) -> dict[str, Any]:
    table = read_table(path)
    table, _ = _in_order(table, table.position(*names.YEAR), "years")
    aliases = (*names.CATCH, *names.LANDINGS) if kind == "catch-series" else _F
    values = table.numbers(*aliases, negative=False)
    table.refuse(np.isnan(values), table.position(*aliases), "is missing. Give every year a value, 0 for no fishing")
    return {"fishery.history_series": tuple(values.tolist())}
