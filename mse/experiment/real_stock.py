"""An experiment's assessment and `[data]`: reading them once, and filling in the settings that they imply."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from mse.conditioning.fitted.settings import FitOptions
from mse.conditioning.formats.assessed import AssessedStock
from mse.conditioning.from_assessment import FromAssessment
from mse.conditioning.from_data import FromData
from mse.conditioning.sources import HistorySource
from mse.experiment.assessed_keys import CURVE_KEYS, ONLY_ASSESSED, assessed_defaults
from mse.experiment.document import nest, overlay
from mse.experiment.observed_keys import agreed_years, as_known, ended_indices, last_year_of, observed_defaults
from mse.experiment.presets import with_preset
from mse.experiment.problems import SettingError, shown, validate
from mse.loop.real_stock import RealData, digest_of
from operating_models.fishing.fishery import Fishery
from procedures.data import Data
from procedures.settings import ProcedureError
from procedures.tables.frames import is_frame
from procedures.tables.options import ReadOptions
from procedures.tables.stock_files import Reading, read_data
from procedures.tables.years import observed_years

REAL = "real stock"
"""The key under which resolved settings hold a `RealStock`. No user can write it."""
Item = TypeVar("Item")
_ESTIMATED = ("cv", "catchability", "autocorrelation")
_NOT_WITH_A_FIT = ("history_years", "history_f", "history_ramp_years", "history_crash_f", "history_f_cv")


@dataclass(frozen=True)
class RealStock:
    """What a world gets beside its tables."""

    data: RealData | None = None
    source: HistorySource | None = None
    notes: list[str] = field(default_factory=list)


def notes_of(resolved: Mapping[str, Any]) -> list[str]:
    """What was assumed in reading the files of these settings."""
    return resolved[REAL].notes if REAL in resolved else []


class RealStocks:
    """Reads each file once."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._done = folder, dict[str, Any]()

    def _once(self, key: object, make: Callable[[], Item]) -> Item:
        if (text := repr(key)) not in self._done:
            self._done[text] = make()
        found: Item = self._done[text]
        return found

    def resolve(self, written: Mapping[str, Any]) -> dict[str, Any]:
        """The settings without `[data]`, over those that it and any assessment imply."""
        table = {key.removeprefix("data."): value for key, value in written.items() if key.startswith("data.")}
        own = {key: value for key, value in written.items() if not key.startswith("data.")}
        defaults: dict[str, Any] = {}
        if "stock.assessment" not in own:
            if key := next((key for key in ONLY_ASSESSED if key in own), None) or (
                own.get("fishery.history") == "assessed" and "fishery.history"
            ):
                raise SettingError(
                    f"{shown(key, own[key])} is for an assessed stock. Give stock.assessment, or remove it"
                )
            if own.get("fishery.history") == "fitted" and "files" not in table:
                raise SettingError('fishery.history = "fitted" needs data to fit. Give their files as data.files')
        if table or "stock.assessment" in own:
            relevant = {
                key: id(value) if is_frame(value) else value
                for key, value in written.items()
                if not key.startswith(("procedure.", "periods."))
            }
            frames = [id(each) for each in _listed(table.get("files", ())) if is_frame(each)]
            defaults = self._once((relevant, frames), lambda: self._implied(written, nest(table)))
        agreed = own.get("management.agreed_catch", defaults.get("management.agreed_catch"))
        if agreed and isinstance(agreed, tuple) and isinstance(agreed[-1], int | float) and not defaults.get(_CAUGHT):
            defaults = defaults | {"procedure.previous_advice": agreed[-1]}
        return overlay({key: value for key, value in defaults.items() if key != _CAUGHT}, own)

    def _implied(self, written: Mapping[str, Any], table: dict[str, Any]) -> dict[str, Any]:
        reading, options = self._reading(table, with_preset(written)) if table else (None, FitOptions())
        fitted = written.get("fishery.history") == "fitted"
        if not fitted and (keys := options.model_fields_set - {"mean_length_cutoff"}):
            raise SettingError(f'data.{min(keys)} weighs a fit. Set fishery.history = "fitted", or remove it')
        given = frozenset(
            ".".join(key.split(".")[:2]) if key.startswith(("stock.", "fishery.")) else key for key in written
        )
        source: HistorySource | None = None
        if "stock.assessment" in written:
            assessed, digest = self._assessment(written)
            defaults = assessed_defaults(assessed, written, reading.data.catches if reading else None)
            fixed = {*CURVE_KEYS, "stock.recruitment_sd", "stock.recruitment_autocorrelation", "stock.assessment_cv"}
            fixed &= {*given, *defaults}
            source = FromAssessment(digest=digest_of(digest, sorted(fixed)), assessed=assessed, given=frozenset(fixed))
        else:
            assert reading is not None
            defaults = _dates(reading.data, written, fitted)
        if reading is None:
            return defaults | {REAL: RealStock(source=source)}

        last, notes = defaults["first_year"] + defaults["fishery.history_years"] - 1, list(reading.notes)
        agreed = written.get("management.agreed_catch", agreed_years(reading.data, last))
        first_advice = last + 1 + (len(agreed) if isinstance(agreed, tuple) else 0)
        data = as_known(reading.data, _with_linf(written), first_advice, notes)
        defaults |= observed_defaults(data, written, last) | {"management.agreed_catch": agreed}
        if (advised := data.others.get("advice")) and len(years := observed_years(advised)):
            defaults["procedure.previous_advice"] = float(advised.values[0, years[-1] - advised.first_year])
        defaults[_CAUGHT] = "management.agreed_catch" not in written
        if not agreed:
            notes.append(
                f"The first advice takes effect in {first_advice}, straight after the data. If that year's catch is "
                "already set, give it as management.agreed_catch."
            )
        if ended := ended_indices(data, last):
            notes.append(f"These indices have ended, and are not simulated: {', '.join(sorted(ended))}.")
        stated = frozenset(
            key for key in given if key == "stock.b0" or (key.startswith("observation.") and key.endswith(_ESTIMATED))
        )
        real = RealData(
            digest=digest_of(_plain(data), sorted(stated), sorted(ended)), data=data, given=stated, ended=ended
        )
        if fitted:
            past = as_known(data, {}, last + 1, [])
            fixed = {key for key in given if key.startswith(("stock.", "fishery."))}
            digest = digest_of(_plain(past), repr(options), sorted(fixed & _CHANGE_THE_FIT))
            source = FromData(digest=digest, data=past, options=options, given=frozenset(fixed))
        return defaults | {REAL: RealStock(real, source, notes)}

    def _assessment(self, written: Mapping[str, Any]) -> tuple[AssessedStock, str]:
        from mse.conditioning.formats.files import read_assessment

        keys = {"stock.assessment": str, "stock.assessment_stock": str, "stock.last_year": int}
        for key, kind in keys.items():
            if key in written and type(written[key]) is not kind:
                allowed = "text in quotes" if kind is str else "a year"
                raise SettingError(f"{shown(key, written[key])} is not allowed. Allowed: {allowed}")
        name, stock, last = (written.get(key) for key in keys)

        def read() -> tuple[AssessedStock, str]:
            try:
                assessed = read_assessment(self._folder / str(name), stock, last)
            except ProcedureError as error:
                raise SettingError(f"stock.assessment: {error}") from None
            return assessed, digest_of(replace(assessed, notes=[]))

        return self._once((name, stock, last), read)

    def _reading(self, table: dict[str, Any], settings: Mapping[str, Any]) -> tuple[Reading, FitOptions]:
        files, stock = _listed(table.pop("files", ())), table.pop("stock", None)
        if not files or not all(isinstance(each, str | Path) or is_frame(each) for each in files):
            raise SettingError('data.files is missing, or is not a list of files. Write files = ["series.csv"]')
        fit = validate(FitOptions, "data", {key: table.pop(key) for key in FitOptions.model_fields if key in table})
        unit = settings.get("stock.length_unit", "cm")
        options = validate(
            ReadOptions,
            "data",
            {key: list(value) if isinstance(value, tuple) else value for key, value in table.items()},
        )

        def read() -> Reading:
            try:
                sources = [each if is_frame(each) else self._folder / each for each in files]
                reading = read_data(sources, options, stock and str(stock))
                own = (reading.data.lengths and reading.data.lengths.unit) or options.length_unit
                if own and own != unit and unit in ("cm", "mm"):
                    reading = read_data(
                        sources, options.model_copy(update={"convert_lengths_to": unit}), stock and str(stock)
                    )
            except ProcedureError as error:
                raise SettingError(f"data.files: {error}") from None
            return reading

        return self._once(([id(each) if is_frame(each) else each for each in files], options, stock, unit), read), fit


_CAUGHT = "agreed years come from the files"
_CHANGE_THE_FIT = {"fishery.selectivity", "stock.recruitment_autocorrelation", "stock.b0"}


def _listed(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _with_linf(written: Mapping[str, Any]) -> dict[str, Any]:
    """A preset's keys of `observation` say nothing of the user's data, but its Linf does."""
    return {key: value for key, value in with_preset(written).items() if key in written or key.startswith("stock.linf")}


def _plain(data: Data) -> list[Any]:
    return [value for name, value in vars(data).items() if name not in ("life_history", "memory")]


def _dates(data: Data, written: Mapping[str, Any], fitted: bool) -> dict[str, Any]:
    """A made-up history ends with the data. A fitted one is their years of catch."""
    last, first = last_year_of(data), written.get("first_year")
    if fitted:
        if data.catches is None:
            raise SettingError('fishery.history = "fitted" needs catches, and data.files holds none. Add them')
        for key in ("first_year", *(f"fishery.{key}" for key in _NOT_WITH_A_FIT)):
            if key in written and (key != "first_year" or first != data.catches.first_year):
                way_out = "To drop early years, set data.first_year" if "year" in key else "Remove it"
                raise SettingError(f"{shown(key, written[key])} cannot go with a history that is fitted. {way_out}")
        return {"first_year": data.catches.first_year, "fishery.history_years": last - data.catches.first_year + 1}
    own = nest({key: value for key, value in with_preset(written).items() if key.startswith("fishery.")})
    years = validate(Fishery, "fishery", own.get("fishery", {})).history_years
    if isinstance(first, int):
        stated = "fishery.history_years" in written or "fishery.history_series" in written
        if first > last:
            raise SettingError(f"first_year = {first} is after the data end, in {last}. Give an earlier year")
        return {"first_year": first, "fishery.history_years": years if stated else last - first + 1}
    years = min(years, last)
    return {"first_year": last - years + 1, "fishery.history_years": years}
