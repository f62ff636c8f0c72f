"""The keys of `mse assess`: a method's own, the assumed life history, and those of the command."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from mse.advice.keys import refuse_unread, sort_keys
from mse.experiment.document import flatten, read_document
from mse.experiment.problems import validate
from procedures.assessment import Method
from procedures.assumptions import Assumptions
from procedures.settings import ProcedureError, Settings
from procedures.tables import names
from procedures.tables.options import ReadOptions
from procedures.tables.table import Table, read_table


class Extras(Settings):
    """The keys that go with every method."""

    seed: int = Field(1, ge=0, description="Fixes every random draw.")
    retrospective: int = Field(0, ge=0, le=20, description="Refit without the last 1, 2, ... years, for Mohn's rho.")
    forecast_years: int = Field(0, ge=0, le=100, description="Years to project under ramped F rules.")
    forecast_targets: Annotated[tuple[Annotated[float, Field(ge=0, le=5)], ...], Field(min_length=1, max_length=7)] = (
        Field((0.5, 0.6, 0.8, 0.95), description="Each rule's F, as a multiple of the reference.")
    )
    forecast_from_current_f: bool = Field(False, description="Whether the reference is today's F, and not FMSY.")


@dataclass(frozen=True)
class Plan:
    """Everything that says how to assess one stock."""

    method: Method
    assumptions: Assumptions
    extras: Extras
    options: ReadOptions


def merge(kind: type[Method], name: str, *layers: Mapping[str, Any]) -> tuple[dict[str, Any], ReadOptions]:
    """The keys and the reading options of layers of settings. A key that the method does not read is refused."""
    table: dict[str, Any] = {}
    reading = dict(kind.usual_reading)
    for layer in layers:
        keys = sort_keys(layer)
        table |= keys.method
        reading |= {key: getattr(keys.options, key) for key in keys.options.model_fields_set}
    refuse_unread(table, {*kind.model_fields, *Assumptions.model_fields, *Extras.model_fields}, name)
    return table, validate(ReadOptions, "", reading)


def plan_for(kind: type[Method], name: str, *layers: Mapping[str, Any]) -> Plan:
    """The plan from layers of settings, each laid over those before it."""
    table, options = merge(kind, name, *layers)
    parts: list[Any] = [
        validate(model, "", {key: value for key, value in table.items() if key in model.model_fields})
        for model in (kind, Assumptions, Extras)
    ]
    return Plan(parts[0], parts[1], parts[2], options)


class SettingsFile:
    """A TOML file of keys for every stock, or a table with a row for each, as the methods' authors keep them."""

    def __init__(self, path: Path | None) -> None:
        self.path, self._shared, self.rows = path, dict[str, Any](), dict[str, list[Table]]()
        if path is not None and path.suffix.lower() == ".toml":
            self._shared = flatten(read_document(path).tables)
        elif path is not None:
            table = read_table(path)
            for row, stock in enumerate(table.texts(*names.STOCK)):
                if stock:
                    self.rows.setdefault(stock, []).append(table.select([row]))
            if not self.rows:
                raise ProcedureError(f"{path} names no stock. Fill in its Stock column")

    def keys(self, kind: type[Method], stock: str | None) -> dict[str, Any]:
        """The keys for a stock, or those for all of them."""
        if not self.rows or stock is None:
            return self._shared
        if stock not in self.rows:
            raise ProcedureError(f"{self.path} has no row for this stock. Add one, or leave --settings out")
        first, *others = (kind.keys_from(row) for row in self.rows[stock])
        if any(keys != first for keys in others):
            numbers = " and ".join(str(row.row_numbers[0]) for row in self.rows[stock])
            raise ProcedureError(f"{self.path}, rows {numbers}: this stock has two different settings. Keep one")
        return first
