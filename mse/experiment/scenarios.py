"""From one scenario's dotted settings to its checked parts."""

import inspect
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from mse.experiment.data_files import DataFiles
from mse.experiment.document import nest
from mse.experiment.mixed import is_mixed, mixed_scenario
from mse.experiment.own_parts import OwnParts, blamed_on, data_files
from mse.experiment.presets import with_preset
from mse.experiment.problems import SettingError, shown, unknown_key, validate, within_stock
from mse.experiment.real_stock import REAL, RealStock
from mse.experiment.schema import (
    MAX_REPLICATE_YEARS,
    MIXED_TABLES,
    NAMING_KEYS,
    SECTIONS,
    SHARED_KEYS,
    WORLD_SECTIONS,
    General,
    all_keys,
    as_toml,
    is_key,
    own_key,
)
from mse.loop.scenario import Scenario, World
from procedures.assumptions import Assumptions
from procedures.controls import Controls
from procedures.data import SOURCES
from procedures.estimators.base import Estimator
from procedures.estimators.registry import ESTIMATORS
from procedures.procedure import Procedure
from procedures.rules.base import Rule
from procedures.rules.registry import find_rule
from procedures.rules.user import UserRule

MAX_FITTED_REPLICATES = 20_000
Model = TypeVar("Model", bound=BaseModel)


def check_key(key: str, value: Any) -> None:
    """Refuse a key that no experiment has. Keys inside a setting's own table are checked with that setting."""
    section, _, rest = key.partition(".")
    if section in MIXED_TABLES and rest:
        if (own := own_key(key)) in SHARED_KEYS or own in NAMING_KEYS:
            raise SettingError(f"{key} belongs to the whole fishery. Write it as {own}")
        if own != key:
            with within_stock(rest.partition(".")[0], section):
                check_key(own, value)
        return
    if key in SECTIONS:
        raise SettingError(f"{shown(key, value)} must be a table. Write [{key}] on a line, and its keys below it")
    name = f"{section}.{rest.partition('.')[0]}" if rest else key
    if section != "periods" and not is_key(name):
        raise unknown_key(key, all_keys())


class ScenarioBuilder:
    """Builds scenarios, checking each distinct table once and sharing it among them."""

    def __init__(self, folder: Path, draws: int = 0) -> None:
        self._folder, self._own, self.draws, self._files = folder, OwnParts(folder), draws, DataFiles(folder)
        self._tables: dict[tuple[type, str], Any] = {}
        self._procedures: dict[str, Procedure] = {}
        self.procedure_keys_used = {"rule", "label", *Controls.model_fields}
        """The keys of the `procedure` table that some rule so far has read."""

    def build(self, number: int, written: Mapping[str, Any]) -> tuple[Scenario, dict[str, dict[str, Any]]]:
        """The scenario that a user's settings describe; and by stock, those with files and presets resolved."""

        def alone(settings: Mapping[str, Any]) -> tuple[Scenario, dict[str, Any]]:
            resolved = with_preset(self._files.resolve(settings))
            return self.scenario(number, resolved), resolved

        if is_mixed(written):
            return mixed_scenario(written, alone, self._simulated)
        scenario, resolved = alone(written)
        return scenario, {"": resolved}

    def scenario(self, number: int, settings: Mapping[str, Any]) -> Scenario:
        """The scenario that the settings describe, its preset already laid under them."""
        tables = nest(
            {
                key: value
                for key, value in settings.items()
                if key not in ("stock.preset", REAL, *NAMING_KEYS) and key[:8] != "periods."
            }
        )
        if curve := self._own.curve(tables):
            tables["stock"]["recruitment"] = curve
        general = self._table(General, "", {key: tables[key] for key in General.model_fields if key in tables})
        parts: dict[str, Any] = {
            section: self._table(model, section, tables.get(section, {})) for section, model in WORLD_SECTIONS.items()
        }
        real: RealStock = settings.get(REAL) or RealStock()
        parts |= {"first_year": general.first_year or 1, "real": real.data, "source": real.source}
        world = World(general.seed, general.replicates, general.projection_years, **parts)
        if len(agreed := world.management.agreed_catch) >= world.projection_years:
            raise SettingError(
                f"{shown('management.agreed_catch', agreed)} leaves no year for the procedure. Raise projection_years"
            )
        if real.source and real.source.is_slow and world.replicates > MAX_FITTED_REPLICATES:
            raise SettingError(
                f"replicates = {world.replicates} passes the limit of {MAX_FITTED_REPLICATES:,} for a fitted history. "
                "Use fewer"
            )
        if world.replicates * world.years > MAX_REPLICATE_YEARS:
            raise SettingError(
                f"replicates = {world.replicates} over {world.years} years passes the limit of "
                f"{MAX_REPLICATE_YEARS:,} replicate-years in a scenario. Use fewer replicates or years"
            )
        spans = {key.removeprefix("periods."): span for key, span in settings.items() if key.startswith("periods.")}
        periods = _periods(
            spans,
            world.projection_years,
            world.first_year + world.fishery.history_years - 1 if world.first_year > 1 else 0,
        )
        procedure = self._simulated(tables.get("procedure", {}))
        kept = general.keep_trajectories
        return Scenario(
            number,
            world,
            procedure,
            periods,
            kept,
            keeps_numbers=kept,
            statistics=self._own.statistics(tables),
            corrects_risk3=general.correct_risk3,
            draws=self.draws,
        )

    def _simulated(self, table: Mapping[str, Any]) -> Procedure:
        procedure = self.procedure(table)
        if unknown := [source.removeprefix("others.") for source in procedure.needs if source not in SOURCES]:
            raise SettingError(
                f"procedure.rule reads the series {unknown[0]}, which only your own files can hold. "
                f"Apply it with `mse advise`, or use what is simulated: {', '.join(SOURCES)}"
            )
        return procedure

    def procedure(self, table: Mapping[str, Any]) -> Procedure:
        """The procedure that a `procedure` table describes. Keys of other rules are left for their scenarios."""
        if (written := repr(table)) not in self._procedures:
            rule = self._rule(table)
            estimator = self._estimator(table, rule)
            rule = rule.given(estimator.provides() if estimator else ())
            _check_estimates(table, rule, estimator)
            controls = validate(Controls, "procedure", rule.usual_controls | fields_of(Controls, table))
            assumptions = validate(Assumptions, "procedure", fields_of(Assumptions, table))
            procedure = self._procedures[written] = Procedure(rule, controls, estimator, assumptions)
            if "life_history" in procedure.needs or isinstance(rule, UserRule):
                self.procedure_keys_used |= set(Assumptions.model_fields)
        return self._procedures[written]

    def _rule(self, table: Mapping[str, Any]) -> Rule:
        if "rule" not in table:
            raise SettingError('procedure.rule is missing. Name one, such as "1-over-2": `mse list` shows them all')
        with blamed_on("procedure.rule", name := table["rule"]):
            files = data_files(table, name, (table.get("estimator"),), self._folder)
            kind, from_name = find_rule(name, self._folder, files)
        self.procedure_keys_used |= set(kind.model_fields)
        return validate(kind, "procedure", fields_of(kind, table) | from_name)

    def _estimator(self, table: Mapping[str, Any], rule: Rule) -> Estimator | None:
        name = table.get("estimator", "none")
        with blamed_on("procedure.estimator", name):
            files = data_files(table, name, (table["rule"],), self._folder)
            kind, from_name = (None, {}) if name == "none" else ESTIMATORS.find(name, self._folder, files)
        if kind is None:
            self.procedure_keys_used |= {"estimator"} & set(table)
        if kind is None or not rule.takes_estimator:
            return None
        self.procedure_keys_used |= {"estimator", *kind.model_fields}
        return validate(kind, "procedure", fields_of(kind, table) | from_name)

    def _table(self, model: type[Model], section: str, table: Mapping[str, Any]) -> Model:
        if (key := (model, repr(table))) not in self._tables:
            self._tables[key] = validate(model, section, table)
        checked: Model = self._tables[key]
        return checked


def _check_estimates(table: Mapping[str, Any], rule: Rule, estimator: Estimator | None) -> None:
    provided = estimator.provides() if estimator else ()
    if not (lacking := [name for name in rule.reads() if name not in provided]):
        return
    if estimator is None:
        raise SettingError(
            f"procedure.estimator is missing, and {shown('procedure.rule', table['rule'])} reads {lacking[0]}. "
            f"Name one of: {', '.join(ESTIMATORS)}"
        )
    way_out = "Give procedure.sigma" if lacking[0].endswith("_log_sd") else "Have the rule read those"
    raise SettingError(
        f"{shown('procedure.estimator', table['estimator'])} gives no {lacking[0]}, which the rule reads. "
        f"It gives: {', '.join(provided)}. {way_out}, or choose another estimator"
    )


def fields_of(model: type[BaseModel], table: Mapping[str, Any]) -> dict[str, Any]:
    """The part of a table that a model reads."""
    return {key: value for key, value in table.items() if key in model.model_fields}


def _periods(table: Mapping[str, Any], years: int, last_past: int) -> dict[str, tuple[int, int]]:
    """The user's periods, counted from 1; or the usual three, as far as the projection reaches.

    `last_past` is the calendar year in which the history ends, or 0 if the run is undated.
    """
    if not table:
        usual = {"short": (1, min(5, years)), "medium": (6, min(10, years)), "long": (max(1, years - 9), years)}
        return {name: span for name, span in usual.items() if span[0] <= span[1]}
    periods = {}
    for name, span in table.items():
        whole = isinstance(span, tuple) and len(span) == 2 and all(type(year) is int for year in span)
        first, last = (year + years + 1 if year < 0 else year for year in span) if whole else (0, 0)
        first, last = (year - last_past if year > max(years, last_past) else year for year in (first, last))
        if not 1 <= first <= last <= years:
            raise SettingError(
                f"{shown(f'periods.{name}', span)} is not a span of the {years} projection years"
                + (f", {last_past + 1} to {last_past + years}. " if last_past else ". ")
                + f"Allowed: {all_keys()['periods.*'].allowed}"
            )
        periods[name] = first, last
    return periods


def values_of(
    key: str, settings: Sequence[Mapping[str, Any]], scenarios: Sequence[Scenario]
) -> list[float | str | None]:
    """A varied key in each scenario. Python objects that differ but read alike are numbered: `rule`, `rule (2)`."""
    values = [value_of(key, *pair) for pair in zip(settings, scenarios, strict=True)]
    namesakes: dict[str, list[object]] = {}
    for place, (text, own) in enumerate(zip(values, settings, strict=True)):
        if isinstance(text, str):
            identity = _identity(own.get(key))
            if identity not in (seen := namesakes.setdefault(text, [])):
                seen.append(identity)
            values[place] = f"{text} ({seen.index(identity) + 1})" if seen.index(identity) else text
    return values


def _identity(value: Any) -> object:
    """What tells apart two settings with one text: the Python objects in them. Plain data give None."""
    if isinstance(value, tuple | Mapping):
        items = value.values() if isinstance(value, Mapping) else value
        return tuple(filter(None, map(_identity, items))) or None
    if value is None or isinstance(value, str | int | float):
        return None
    return (id(value.__self__), id(value.__func__)) if inspect.ismethod(value) else id(value)


def value_of(key: str, settings: Mapping[str, Any], scenario: Scenario) -> float | str | None:
    """What a varied key comes to in a scenario, default included, for a cell of a table. None if it has no value."""
    value = settings.get(key)
    if (
        value is None
        and not scenario.stock_names
        and key not in ("stock.preset", "procedure.rule", "procedure.estimator", *NAMING_KEYS)
    ):
        section, *path = key.split(".")
        procedure = scenario.procedure
        owners = (procedure.controls, procedure.rule, procedure.estimator, procedure.assumptions)
        if section == "procedure":
            value = next((owner for owner in owners if hasattr(owner, path[0])), None)
        else:
            value = getattr(scenario.world, section, None)
        for name in path:
            value = value.get(name) if isinstance(value, dict) else getattr(value, name, None)
    plain = value is None or (isinstance(value, str | int | float) and not isinstance(value, bool))
    return value if plain else as_toml(value)
