"""The keys of `mse assess`: a method's own, the assumed life history, and those of the command."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from fishmse_common.settings import Settings
from mse.experiment.document import flatten, read_document
from mse.experiment.problems import SettingError, shown, validate
from mse.experiment.scenarios import fields_of
from mse.real_data.keys import refuse_unread, sort_keys
from procedures.assessment import Method
from procedures.assumptions import Assumptions
from procedures.estimators.registry import METHODS
from procedures.indices import Merging
from procedures.settings import ProcedureError
from procedures.tables import names
from procedures.tables.options import ReadOptions
from procedures.tables.table import Table, read_table


class Extras(Settings):
    """The keys that go with every method."""

    seed: int = Field(1, ge=0, description="Fixes every random draw.")
    retrospective: int = Field(0, ge=0, le=20, description="Refit without the last 1, 2, ... years, for Mohn's rho.")
    forecast_years: int = Field(0, ge=0, le=100, description="Years to project under ramped F rules, or fixed catches.")
    forecast_targets: Annotated[tuple[Annotated[float, Field(ge=0, le=5)], ...], Field(min_length=1, max_length=7)] = (
        Field((0.5, 0.6, 0.8, 0.95), description="Each rule's F or catch, as a multiple of the reference.")
    )
    forecast_from_current_f: bool = Field(False, description="Whether the reference is today's F, and not FMSY.")
    forecast_catch: Literal["current", "msy"] | None = Field(
        None, description="Fix the catch, and not F, at multiples of today's catch or of MSY: by default 0.5, 0.75, 1."
    )
    forecast_delay: int | None = Field(
        None, ge=0, le=99, description="Years at today's F before the rule starts. Default: 0, or 4 for the authors."
    )
    forecast_convention: Literal["ramp", "authors"] = Field(
        "ramp", description="authors: the rule and the draws of Armelloni's and Froese's program."
    )
    growth_from: Literal["elefan", "powell-wetherall"] | None = Field(
        None, description="A method that is run first, for linf and, from elefan, k."
    )
    mortality_from: Literal["life-history"] | None = Field(None, description="A method that is run next, for m.")
    depletion_from: Literal["lbb"] | None = Field(
        None, description="A method whose B/B0 becomes the depletion window of a production method."
    )

    @property
    def targets(self) -> tuple[float, ...]:
        usual = self.forecast_catch and "forecast_targets" not in self.model_fields_set
        return (0.5, 0.75, 1.0) if usual else self.forecast_targets

    @property
    def reference(self) -> str:
        """What the targets multiply, in words."""
        if self.forecast_catch:
            return "MSY" if self.forecast_catch == "msy" else "today's catch"
        return "today's F" if self.forecast_from_current_f else "FMSY"

    merge_surveys: Merging = Field(
        False, description="Whether amsy, bsm or your own estimator gets all surveys merged. [σ, τ] fixes the SDs."
    )

    @property
    def delay(self) -> int:
        usual = 4 if self.forecast_convention == "authors" else 0
        return usual if self.forecast_delay is None else self.forecast_delay

    @model_validator(mode="after")
    def _rule_starts(self) -> Self:
        if 0 < self.forecast_years <= self.delay:
            raise ValueError(
                f"forecast_years = {self.forecast_years} ends before the rule starts, after a delay of {self.delay} "
                "years. Raise it, or lower forecast_delay"
            )
        if self.forecast_catch and not self.forecast_years:
            raise ValueError("forecast_catch is set, but there is no forecast. Set forecast_years")
        if self.forecast_catch and (self.forecast_from_current_f or self.forecast_convention == "authors"):
            other = "forecast_from_current_f" if self.forecast_from_current_f else 'forecast_convention = "authors"'
            raise ValueError(f"forecast_catch fixes the catch, and {other} sets F. Remove one")
        return self


SOURCES = ("growth_from", "mortality_from", "depletion_from")
"""The keys that name a method to run first, in the order in which they run."""


@dataclass(frozen=True)
class Plan:
    """Everything that says how to assess one stock."""

    name: str
    method: Method
    assumptions: Assumptions
    extras: Extras
    options: ReadOptions
    sources: dict[str, tuple[str, Method]] = field(default_factory=dict)
    """The methods that feed this one, with their names, by the key that asked for each."""


def _part(model: type[Settings], table: Mapping[str, Any]) -> Any:
    return validate(model, "", fields_of(model, table))


def _sources(table: Mapping[str, Any]) -> dict[str, str]:
    extras = _part(Extras, table)
    return {key: name for key in SOURCES if (name := getattr(extras, key))}


def _unused_extras(name: str) -> set[str]:
    """Of the built-in methods, only two follow the first index alone."""
    return {"merge_surveys"} if name in METHODS and name not in ("amsy", "bsm") else set()


def keys_read(kind: type[Method], table: Mapping[str, Any]) -> set[str]:
    """A method's keys, with those of the methods that the table chains before it."""
    models: list[type[Settings]] = [kind, Assumptions, Extras, *(METHODS[name] for name in _sources(table).values())]
    return {key for model in models for key in model.model_fields}


def takes_source(name: str, key: str, source: str) -> bool:
    """Whether a method has a use for what one of `SOURCES` gives."""
    if key == "depletion_from":
        return name in METHODS and bool({"end_depletion", "depletion_year"} & set(METHODS[name].model_fields))
    return name not in (source, "elefan", "powell-wetherall", "spict")


def merge(kind: type[Method], name: str, *layers: Mapping[str, Any]) -> tuple[dict[str, Any], ReadOptions]:
    """The keys and the reading options of layers of settings. A key that the method does not read is refused."""
    table: dict[str, Any] = {}
    reading = {key: value for key, value in kind.usual_reading.items() if key != "index_timing"}  # See `fitting`.
    for layer in layers:
        keys = sort_keys(layer)
        table |= keys.method
        reading |= {key: getattr(keys.options, key) for key in keys.options.model_fields_set}
    refuse_unread(table, keys_read(kind, table) - _unused_extras(name), name)
    for key in SOURCES:
        if key in table and not takes_source(name, key, table[key]):
            raise SettingError(f"{shown(key, table[key])} has nothing to give {name}. Remove it")
    return table, validate(ReadOptions, "", reading)


def plan_for(kind: type[Method], name: str, from_name: Mapping[str, Any], *layers: Mapping[str, Any]) -> Plan:
    """The plan from the fields that the name fills in, and layers of settings, each laid over those before it."""
    table, options = merge(kind, name, *layers)
    table |= from_name
    sources = {key: (source, _part(METHODS[source], table)) for key, source in _sources(table).items()}
    return Plan(name, _part(kind, table), _part(Assumptions, table), _part(Extras, table), options, sources)


def share_out(*layers: Mapping[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """For each method, the part of each layer of settings that it reads. A key that none reads is refused."""
    sorted_layers = [sort_keys(layer) for layer in layers]
    table = {key: value for keys in sorted_layers for key, value in keys.method.items()}
    refuse_unread(table, {key for kind in METHODS.values() for key in keys_read(kind, table)}, "any method")
    shares = {}
    for name, kind in METHODS.items():
        own = {key: value for key, value in table.items() if key not in SOURCES or takes_source(name, key, value)}
        read = keys_read(kind, own) & set(own) - _unused_extras(name)
        shares[name] = [
            {key: value for key, value in keys.method.items() if key in read}
            | keys.options.model_dump(exclude_unset=True)
            for keys in sorted_layers
        ]
    return shares


class SettingsFile:
    """A TOML file of keys for every stock, or a table with a row for each, as the methods' authors keep them."""

    def __init__(self, path: Path | None) -> None:
        self.path, self.shared, self.rows = path, dict[str, Any](), dict[str, list[Table]]()
        if path is not None and path.suffix.lower() == ".toml":
            self.shared = flatten(read_document(path).tables)
        elif path is not None:
            table = read_table(path)
            for row, stock in enumerate(table.texts(*names.STOCK)):
                if stock:
                    self.rows.setdefault(stock, []).append(table.select([row]))
            if not self.rows:
                raise ProcedureError(f"{path} names no stock. Fill in its Stock column")

    def row_keys(self, kind: type[Method], stock: str) -> dict[str, Any]:
        """The keys in a stock's row, if this is a table."""
        if not self.rows:
            return {}
        if stock not in self.rows:
            raise ProcedureError(f"{self.path} has no row for this stock. Add one, or leave --settings out")
        first, *others = (kind.keys_from(row) for row in self.rows[stock])
        if any(keys != first for keys in others):
            numbers = " and ".join(str(row.row_numbers[0]) for row in self.rows[stock])
            raise ProcedureError(f"{self.path}, rows {numbers}: this stock has two different settings. Keep one")
        return first
