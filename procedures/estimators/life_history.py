"""Natural mortality and proxies of FMSY from life-history traits alone."""

import inspect
import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from fishmse_common.formulas import Z_95
from fishmse_common.settings import Array
from procedures.assessment import Assessment, Method
from procedures.data import Data
from procedures.life_history.mortality import FIRST_DAY, FORMULAS
from procedures.life_history.traits import Traits, keys_in, length_at, traits_of, unit_in, with_maturity
from procedures.settings import ProcedureError
from procedures.tables.table import Table

LOG_SD = {"longevity": 0.31, "other traits": 0.85}
"""Hamel and Cope's (2022) errors of prediction, from maximum age and from K."""
_BY_AGE = {"age", "length", "weight"}
_KEYS_BEHIND = {
    "age": (),
    "adult_mortality": (),
    "weight_b": (),
    "t0": (),
    "length": ("linf", "k"),
    "weight": ("linf", "k", "weight_a"),
    "winf": ("linf", "weight_a"),
}
_PROXIES: dict[str, Callable[..., float]] = {
    "m": lambda adult_mortality: adult_mortality,
    "growth": lambda k: 1.5 * k,
    "generation": lambda a50, adult_mortality: 1.5 / (a50 + 1 / adult_mortality),
    "longevity": lambda longevity: 4.5 / longevity,
    "age-regression": lambda longevity: math.exp(1.1091) * longevity**-0.8464 / 2,
    "age-regression-pauly": lambda longevity: math.exp(1.2806) * longevity**-0.8176 / 2,
    "weight-regression": lambda winf: math.exp(0.5379) * winf**-0.1803 / 2,
    "weight-regression-pauly": lambda winf: math.exp(0.8362) * winf**-0.1804 / 2,
}
"""FMSY = r/2, by the rules of thumb and regressions of ICES WKLIFE V (2015), sections 4.1.1 and 2.6."""


class LifeHistoryMethod(Method):
    """An ensemble of estimates of natural mortality, and proxies of FMSY, from life-history traits."""

    figure: ClassVar[str] = "life_history"
    headline: ClassVar[tuple[str, ...]] = ("m", "m_k", "fmsy")
    printed_tables: ClassVar[tuple[str, ...]] = ("mortality", "fmsy_proxies")

    temperature: float | None = Field(None, gt=0, le=40, description="Mean water temperature in °C.")
    longevity: float | None = Field(None, ge=0.1, le=500, description="Maximum age in years, at little or no fishing.")
    a50: float | None = Field(
        None, ge=0.02, le=200, description="Age at 50% maturity, in years. Default: from l50 and growth."
    )

    def needs(self) -> dict[str, int]:
        return {"life_history": 1}

    @classmethod
    def keys_from(cls, row: Table) -> dict[str, Any]:
        return keys_in(row, cls.model_fields) | unit_in(row)

    def assess(self, data: Data) -> Assessment:
        assessment, given = Assessment(), traits_of(data, **dict(self))
        traits = _completed(_in_cm_and_grams(given, data, assessment), assessment)
        constant = _apply({name: each for name, each in FORMULAS.items() if not _BY_AGE & _inputs(each)}, traits)
        _add_ensemble(constant, traits, assessment)
        traits["adult_mortality"] = given.get("m", assessment["m"].estimate)
        by_age = _add_mortality_at_age(traits, assessment)
        estimates = constant | by_age
        assessment.tables["mortality"] = {
            "estimator": list(estimates),
            "kind": [_family(name) if name in constant else "by age" for name in estimates],
            "m": [math.nan if isinstance(each, str) else float(each) for each in estimates.values()],
            "lacks": [each if isinstance(each, str) else "" for each in estimates.values()],
        }
        _add_proxies(traits, assessment)
        return assessment


def _inputs(formula: Callable[..., Any]) -> set[str]:
    return set(inspect.signature(formula).parameters)


def _apply(formulas: dict[str, Callable[..., Any]], known: dict[str, Any]) -> dict[str, Any]:
    """Each formula's value; or as text, the keys that it lacks."""
    values = {}
    for name, formula in formulas.items():
        inputs = _inputs(formula)
        lacking = {key for each in inputs for key in _KEYS_BEHIND.get(each, (each,))} - known.keys()
        values[name] = ", ".join(sorted(lacking)) or formula(**{each: known[each] for each in inputs})
    return values


def _in_cm_and_grams(given: Traits, data: Data, assessment: Assessment) -> Traits:
    """The traits in the formulas' units, with `winf`. Sizes that no animal has are refused."""
    if "linf" not in given:
        return dict(given)
    linf, unit = given["linf"], data.length_unit
    if unit is None:
        way_out = ", and check that linf fits the lengths in the files" if data.lengths else ""
        raise ProcedureError(
            f"linf = {linf:g} has no known unit, and the formulas hold only in cm. Set length_unit to cm or mm{way_out}"
        )
    to_cm = 0.1 if unit == "mm" else 1.0
    traits = given | {name: given[name] * to_cm for name in ("linf", "l50", "l95") if name in given}
    assessment.notes.append(f"Lengths are in {unit}, so the formulas took Linf as {traits['linf']:g} cm.")
    if not 0.5 <= traits["linf"] <= 2000:
        raise ProcedureError(f"linf = {linf:g} {unit} is outside 0.5 cm to 20 m. Check it, and length_unit")
    if traits["linf"] > 450:
        assessment.doubt(f"Few fish reach {traits['linf'] / 100:.3g} m. Check linf and length_unit.")
    if "weight_a" in given:
        traits["winf"] = given["weight_a"] * linf ** given.get("weight_b", 3)
        if not 1e-4 <= (stoutness := traits["winf"] / traits["linf"] ** 3) <= 3:
            raise ProcedureError(
                f"weight_a = {given['weight_a']:g} makes an animal of {linf:g} {unit} weigh {traits['winf']:.3g} g. "
                f"Give a and b for grams and {unit}"
            )
        if stoutness > 0.1:
            assessment.doubt(
                f"At {traits['winf']:.3g} g and {traits['linf']:.3g} cm this is no fish's total length, "
                "to which pauly and then-growth were fitted."
            )
    return traits


def _completed(given: Traits, assessment: Assessment) -> Traits:
    traits = {"t0": 0.0, "weight_b": 3.0} | with_maturity(given)
    if "a50" in traits and "a50" not in given:
        if not 0 < traits["a50"] < traits.get("longevity", math.inf):
            raise ProcedureError(
                f"l50 is reached at age {traits['a50']:.3g}, which is not within the lifetime. "
                "Set a50, or check l50, k, t0 and longevity"
            )
        assessment.notes.append(f"a50 = {traits['a50']:.3g} is the age at l50 on the growth curve.")
    if {"k", "longevity"} <= traits.keys() and not 0.7 <= traits["k"] * (traits["longevity"] - traits["t0"]) <= 25:
        assessment.doubt(
            f"k = {traits['k']:g} and longevity = {traits['longevity']:g} hardly fit one stock. Are both in years?"
        )
    return traits


def _family(name: str) -> str:
    return "longevity" if "longevity" in _inputs(FORMULAS[name]) else "other traits"


def _add_ensemble(constant: dict[str, Any], traits: Traits, assessment: Assessment) -> None:
    """Estimators of a family share their evidence, so each family counts once: its median, weighted by precision."""
    values = {name: float(value) for name, value in constant.items() if not isinstance(value, str)}
    if not values:
        raise ProcedureError("no estimator of M has the traits that it needs. Set k, longevity or a50")
    families: dict[str, list[float]] = {}
    for name, value in values.items():
        families.setdefault(_family(name), []).append(math.log(value))
    logs = np.array([np.median(each) for each in families.values()])
    precision = np.array([LOG_SD[family] ** -2 for family in families])
    weights = precision / precision.sum()
    mean = weights @ logs
    m, low, high = np.exp(
        mean + np.array([0, -Z_95, Z_95]) * np.sqrt(1 / precision.sum() + weights @ (logs - mean) ** 2)
    )
    assessment.add("m", m, low, high)
    if "k" in traits:
        assessment.add("m_k", m / traits["k"], low / traits["k"], high / traits["k"])
    for name, value in values.items():
        assessment.add(f"m_{name.replace('-', '_')}", value)
    if "longevity" not in families:
        assessment.notes.append("Without longevity, M is known only within a factor of five. Set it if you can.")
    elif (ratio := np.exp(np.ptp(logs))) > 3:
        assessment.doubt(f"M from longevity and M from the other traits differ by a factor of {ratio:.2g}.")
    if "m" in traits:
        assessment.notes.append(
            f"Your M of {traits['m']:.3g} scales M at age and the proxies, but is not in the ensemble."
        )
        if not low <= traits["m"] <= high:
            assessment.doubt("Your M lies outside the ensemble's interval.")


def _add_mortality_at_age(traits: Traits, assessment: Assessment) -> dict[str, Any]:
    """Add M at the middle of each year of age. Returns each estimator's mean over adults, or what it lacks."""
    oldest = traits.get("longevity") or max(traits["t0"] + 3 / traits.get("k", 1), traits.get("a50", 0))
    first = max(math.floor(traits["t0"] + 0.75), 0)
    ages = np.arange(first, max(math.ceil(oldest), first + 1))
    known: dict[str, Any] = traits | {"age": ages + 0.5}
    columns: dict[str, Array] = {}
    if {"linf", "k"} <= traits.keys():
        known["length"] = length_at(known["age"], traits["linf"], traits["k"], traits["t0"])
        if "winf" in traits:
            known["weight"] = traits["winf"] * (known["length"] / traits["linf"]) ** traits["weight_b"]
    with np.errstate(invalid="ignore", divide="ignore"):
        values = _apply({name: each for name, each in FORMULAS.items() if _BY_AGE & _inputs(each)}, known)
    adult = ages + 0.5 >= min(traits.get("a50", oldest / 3), ages[-1])
    for name, rates in values.items():
        if isinstance(rates, str):
            continue
        if (np.isfinite(rates) & (rates > 0)).all():
            columns[name], values[name] = rates, rates[adult].mean()
        else:
            values[name] = "a t0 of 0 or less" if traits["t0"] >= FIRST_DAY else "a positive solution"
    if columns:
        assessment.tables["mortality_at_age"] = {
            "estimator": np.repeat(list(columns), len(ages)),
            "age": np.tile(ages, len(columns)),
            "m": np.concatenate(list(columns.values())),
        }
    return values


def _add_proxies(traits: Traits, assessment: Assessment) -> None:
    proxies = _apply(_PROXIES, traits)
    values = {name: value for name, value in proxies.items() if not isinstance(value, str)}
    assessment.add("fmsy", float(np.median(list(values.values()))))
    for name, value in values.items():
        assessment.add(f"fmsy_{name.replace('-', '_')}", value)
    assessment.tables["fmsy_proxies"] = {
        "proxy": list(proxies),
        "fmsy": [values.get(name, math.nan) for name in proxies],
        "r": [2 * values.get(name, math.nan) for name in proxies],
        "lacks": [each if isinstance(each, str) else "" for each in proxies.values()],
    }
    assessment.notes.append("fmsy is the median of rough proxies. Use it as a prior or a cross-check, not for advice.")
