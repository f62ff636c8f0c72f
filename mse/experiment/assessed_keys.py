"""The settings that follow from `stock.assessment`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.conditioning.assessed_schedules import assessed_catch, schedules_of
from mse.conditioning.formats.assessed import AssessedStock
from mse.experiment.document import nest
from mse.experiment.problems import SettingError, shown, validate
from operating_models.biology.stock import Stock
from operating_models.fishing.fishery import Fishery
from procedures.data import Series

_FROM_THE_FILE = {
    "stock": "preset table model natural_mortality natural_mortality_multiplier seasonal_mortality weight catch_weight "
    "weight_timing maturity recruitment_age max_age seasons spawning_time changes.linf changes.k changes.k_cv",
    "fishery": "retention discard_mortality history_years history_f history_ramp_years history_crash_f history_series "
    "history_f_cv target_depletion",
}
ONLY_ASSESSED = tuple(f"fishery.{key}" for key in ("selectivity_years", "resample_selectivity", "pooled_discards"))
CURVE_KEYS = {"stock.recruitment", "stock.recruitment_a", "stock.recruitment_b", "stock.steepness", "stock.b0"}


def assessed_defaults(assessed: AssessedStock, written: Mapping[str, Any], catches: Series | None) -> dict[str, Any]:
    """The dotted settings that the assessment gives. Its lists by age are what a procedure is told."""
    _refuse_what_the_file_gives(assessed, written)
    tables = nest({key: value for key, value in written.items() if key.startswith(("stock.", "fishery."))})
    spans = {key: tables["stock"][key] for key in ("assessment", "biology_years") if key in tables["stock"]}
    stock = validate(Stock, "stock", spans | {"max_age": 2})
    fishery = validate(Fishery, "fishery", {"f_ages": assessed.f_ages} | tables.get("fishery", {}))
    schedules = schedules_of(assessed, fishery.f_ages, stock.biology_years, fishery.selectivity_years, True)
    biology = schedules.mean_biology

    def listed(values: np.ndarray, highest: float = np.inf) -> tuple[float, ...]:
        return tuple(np.minimum(values.mean(axis=1), highest).tolist())

    defaults = {
        "first_year": assessed.first_year,
        "fishery.history": "assessed",
        "fishery.history_years": len(assessed.numbers),
        "fishery.f_ages": assessed.f_ages,
        "stock.recruitment_age": assessed.first_age,
        "stock.max_age": assessed.first_age + assessed.numbers.shape[1] - 1,
        "stock.natural_mortality": listed(biology.m, 20),
        "stock.maturity": listed(biology.maturity, 1),
        "stock.weight": listed(biology.stock_weight),
        "stock.catch_weight": listed(biology.catch_weight),
        "stock.recruitment": "hockey-stick",
    }
    if (curve := assessed.curve) and not CURVE_KEYS & {".".join(key.split(".")[:2]) for key in written}:
        steepness = min(curve.steepness, 1 - 1e-9)
        defaults |= {
            "stock.recruitment": "beverton-holt",
            "stock.recruitment_a": 4 * steepness * curve.r0 / ((1 - steepness) * curve.b0),
            "stock.recruitment_b": (5 * steepness - 1) / ((1 - steepness) * curve.b0),
            "stock.recruitment_sd": curve.sd,
        }
    if catches is not None and _counts_discards(assessed, catches):
        defaults["fishery.quota_counts"] = "catch"
    return defaults


def _refuse_what_the_file_gives(assessed: AssessedStock, written: Mapping[str, Any]) -> None:
    taken = tuple(f"{section}.{key}." for section, keys in _FROM_THE_FILE.items() for key in keys.split())
    allowed = {"fishery.history": "assessed", "first_year": assessed.first_year}
    for key, value in written.items():
        if f"{key}.".startswith(taken) or (key in allowed and value != allowed[key]):
            future = " For another M in the future, use stock.changes.natural_mortality." * ("mortality" in key)
            raise SettingError(
                f"{shown(key, value)} cannot go with stock.assessment, which settles it.{future} Remove it"
            )


def _counts_discards(assessed: AssessedStock, catches: Series) -> bool:
    """Whether the user's recent catches are nearer to the assessed landings and discards than to the landings."""
    rows = catches.years - assessed.first_year
    recent = np.flatnonzero((rows >= 0) & (rows < len(assessed.numbers)) & (catches.values[0] > 0))[-5:]
    landings, whole = (each[rows[recent]].mean(axis=1).sum() for each in assessed_catch(assessed))
    real = catches.values[0, recent].sum()
    return bool(whole > 1.001 * landings and abs(real - whole) < abs(real - landings))
