"""From what a file holds to an assessed stock: its years, its gaps, and what the user should know of it."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fishmse_common.settings import Array
from mse.conditioning.formats.assessed import AssessedStock
from mse.conditioning.formats.folding import fold, ratio, share_caught
from procedures.settings import Mask, ProcedureError
from procedures.tables import limits

CELLS = 5_000_000
"""Years × ages × sexes × replicates."""
AGES = 200
HIGHEST_RATE = 50
TOTALS_AGREE = 0.05
FIT_INSTEAD = 'To fit a model to its data, name your data files under [data], and set fishery.history = "fitted"'

_SHARES = ("landed_share", "f_before_spawning", "m_before_spawning")
_WEIGHTS = ("stock_weight", "catch_weight", "landings_weight")
_NEEDED = ("numbers", "f", "m", "maturity", "f_before_spawning", "m_before_spawning")


class NoAssessmentError(ProcedureError):
    """The file may be sound, but holds no assessed numbers and F."""


@dataclass(kw_only=True)
class Contents:
    """A file's quantities as it has them."""

    source: Path | str
    first_year: int
    first_age: int
    at_age: dict[str, Array]
    """[year, age, part, replicate], with NaN for gaps. By the names of `AssessedStock`, and `discards_weight`,
    `landings_numbers` and `discards_numbers`."""
    called: dict[str, str] = field(default_factory=dict)
    """What the file calls them."""
    reported_catch: Array | None = None
    f_ages: tuple[int, int] | None = None
    notes: list[str] = field(default_factory=list)
    lag_is_known: bool = False
    """Whether the format says which year's SSB the recruits come from."""

    def refuse(self, name: str, wrong: Mask, problem: str) -> None:
        if wrong.any():
            year, age, part, replicate = at = np.unravel_index(wrong.argmax(), wrong.shape)
            value = np.broadcast_to(self.at_age[name], wrong.shape)[at]
            place = f"year {self.first_year + year}, age {self.first_age + age}"
            place += f", unit {part + 1}" * (wrong.shape[2] > 1) + f", replicate {replicate + 1}" * (wrong.shape[3] > 1)
            shown = "the value" if np.isnan(value) else f"{value:g}"
            raise ProcedureError(f"{self.source}, {self.called.get(name, name)}, {place}: {shown} {problem}")

    def years_of(self, chosen: Mask) -> str:
        """The years in which anything is chosen, as runs."""
        years = self.first_year + np.flatnonzero(chosen.reshape(len(chosen), -1).any(1))
        runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
        return ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs)


def check_size(source: Path | str, years: int, ages: int, copies: int = 1) -> None:
    """Refuse before the arrays are made."""
    for count, limit, what in ((years, limits.YEAR_SPAN, "years"), (ages, AGES, "ages")):
        if count > limit:
            raise ProcedureError(f"{source} spans {count:,} {what}, and the limit is {limit}. Correct its {what}")
    if years * ages * copies > CELLS:
        raise ProcedureError(
            f"{source} has {years * ages * copies:,} values of each quantity, and the limit is {CELLS:,}. "
            "Keep fewer replicates"
        )


def assemble(contents: Contents, last_year: int | None) -> AssessedStock:
    """Check and complete `contents`, which is changed, and fold its parts."""
    at_age = contents.at_age
    _keep_years(contents, last_year)
    for name in ("f_before_spawning", "m_before_spawning"):
        at_age.setdefault(name, np.zeros((*at_age["numbers"].shape[:3], 1)))
    _check_values(contents)
    _complete_landed_share(contents)
    _complete_weights(contents)
    _compare_totals(contents)
    one = fold({name: at_age[name] for name in (*_NEEDED, *_WEIGHTS, "landed_share")})
    if "catch_numbers" in at_age and np.isfinite(at_age["catch_numbers"]).any():
        one["catch_numbers"] = at_age["catch_numbers"].sum(2)
        if (missing := np.isnan(one["catch_numbers"])).any():
            contents.notes.append(f"The observed catch at age is missing in {contents.years_of(missing)}.")
    if contents.first_age == 0 and not contents.lag_is_known and (late := one["m_before_spawning"].mean()) >= 0.5:
        contents.notes.append(
            f"The first age is 0, and spawning comes at {late:.2g} of the year. If ages count winter rings, so that "
            "recruits come from the year before, set stock.recruitment_lag = 1."
        )
    reported = contents.reported_catch
    return AssessedStock(
        first_year=contents.first_year,
        first_age=contents.first_age,
        reported_catch=reported if reported is not None and np.isfinite(reported).any() else None,
        f_ages=contents.f_ages,
        notes=contents.notes,
        **{name: _compact(values) for name, values in one.items()},  # type: ignore[arg-type]
    )


def _compact(values: Array) -> Array:
    agree = np.array_equal(values, np.broadcast_to(values[..., :1], values.shape), equal_nan=True)
    return np.array(values[..., :1] if agree else values, order="C")


def _any_by_year(chosen: Mask) -> Mask:
    return np.asarray(chosen.reshape(len(chosen), -1).any(1))


def _keep_years(contents: Contents, last_year: int | None) -> None:
    at_age, first = contents.at_age, contents.first_year
    assessed = _any_by_year(at_age["numbers"] > 0) & _any_by_year(~np.isnan(at_age["f"]))
    if not assessed.any():
        names = " and ".join(contents.called.get(name, name) for name in ("numbers", "f"))
        raise NoAssessmentError(f"{contents.source} holds no assessment: no year has both {names}. {FIT_INSTEAD}")
    caught = np.zeros_like(assessed)
    for values in (contents.reported_catch, at_age.get("catch_numbers")):
        caught |= values is not None and _any_by_year(values > 0)
    if not caught.any() and "landings_numbers" in at_age:
        caught = _any_by_year(at_age["landings_numbers"] > 0)
    closed = ~_any_by_year(at_age["f"] > 1e-6)
    with_catch = assessed & (caught | closed) if (assessed & caught).any() else assessed
    start, latest = np.flatnonzero(assessed)[[0, -1]].tolist()
    usual = int(np.flatnonzero(with_catch)[-1])
    end = usual if last_year is None else last_year - first
    if not start <= end <= latest:
        raise ProcedureError(
            f"{contents.source} has N and F for {first + start}–{first + latest}, but stock.last_year is {last_year}. "
            "Set it to one of those years, or leave it out"
        )
    if end == start or at_age["numbers"].shape[1] < 2:
        what = "one age" if end > start else f"the one year {first + end}"
        raise ProcedureError(f"{contents.source} gives N and F for {what}. A history needs at least two of each")
    position = np.arange(len(assessed))
    if start:
        contents.notes.append(f"Left out, as there is no N or F: {contents.years_of(position < start)}.")
    if last_year is None and end < position[-1]:
        contents.notes.append(
            f"The history ends in {first + end}, the last year with N, F and catch. "
            f"Left out: {contents.years_of(position > end)}."
        )
    if end > usual:
        contents.notes.append(f"The file has no catch after {first + usual}, so its later F is not an estimate.")
    at_age.update({name: values[start : end + 1] for name, values in at_age.items()})
    if contents.reported_catch is not None:
        contents.reported_catch = contents.reported_catch[start : end + 1]
    contents.first_year += start


def _check_values(contents: Contents) -> None:
    for name, values in contents.at_age.items():
        if name in _NEEDED:
            way_out = "Fill it in" + ", or end before it with stock.last_year" * (not np.isnan(values[:2]).any())
            contents.refuse(name, np.isnan(values), f"is missing. {way_out}")
        contents.refuse(name, values < 0, "is negative. Correct it")
        contents.refuse(name, values > limits.LARGEST_NUMBER, "is too large. Correct it, or use a larger unit")
        if name in _SHARES:
            contents.refuse(name, values > 1 + 1e-6, "is above 1. Write a share, from 0 to 1")
            contents.at_age[name] = np.minimum(values, 1)
        if name in ("f", "m"):
            contents.refuse(name, values > HIGHEST_RATE, f"is above {HIGHEST_RATE}. Write a rate per year")
    if not contents.at_age["maturity"].any():
        contents.refuse(
            "maturity", contents.at_age["maturity"] == 0, "stands at every age, so there is no SSB. Fill it in"
        )
    if contents.reported_catch is not None:
        sound = (contents.reported_catch >= 0) & np.isfinite(contents.reported_catch)
        contents.reported_catch = np.where(sound, contents.reported_catch, np.nan)


def _mean_of_years(values: Array, known: Mask) -> Array:
    """For each age, part and replicate. NaN where no year is known."""
    return ratio(np.where(known, values, 0).sum(0, keepdims=True), known.sum(0, keepdims=True).astype(float), np.nan)


def _complete_landed_share(contents: Contents) -> None:
    at_age = contents.at_age
    none = np.full((*at_age["numbers"].shape[:3], 1), np.nan)
    caught, landed, discarded = (at_age.get(f"{name}_numbers", none) for name in ("catch", "landings", "discards"))
    share = at_age.get("landed_share")
    if share is None:
        if (abs(landed + discarded - caught) > 0.01 * caught + 1e-6 * np.nan_to_num(caught).max()).any():
            contents.notes.append(
                "Landings and discards at age do not add up to the catch at age. The landed share is of their own sum."
            )
        landed = np.where(np.isnan(landed), np.maximum(caught - discarded, 0), landed)
        unknown = np.isnan(discarded) & ~(landed < 0.99 * caught)
        if "discards_numbers" in at_age and unknown.any():
            contents.notes.append(
                f"Discards are missing, not zero, in {contents.years_of(unknown)}. "
                "All the catch of those years is taken as landed."
            )
        total = np.where(np.isnan(discarded), caught, landed + discarded)
        share = np.where(unknown, 1, np.where(np.isnan(total), np.nan, ratio(landed, total, 1.0)))
    if (gaps := np.isnan(share) & (at_age["f"] > 0) & (caught != 0)).any() and (share < 1).any():
        contents.notes.append(f"The landed share is missing in {contents.years_of(gaps)}, and is its age's mean there.")
        share = np.where(gaps, _mean_of_years(share, ~np.isnan(share)), share)
    at_age["landed_share"] = np.nan_to_num(share, nan=1)


def _complete_weights(contents: Contents) -> None:
    """A weight of 0 stands for no sample. It is replaced only where that leaves the assessment's totals as they are."""
    at_age, share = contents.at_age, contents.at_age["landed_share"]
    none = np.full_like(share[..., :1], np.nan)
    landings, discards = at_age.get("landings_weight", none), at_age.get("discards_weight", none)
    mixed = np.where(share > 0, share * landings, 0) + np.where(share < 1, (1 - share) * discards, 0)
    at_age["catch_weight"] = np.where(np.isnan(given := at_age.get("catch_weight", none)), mixed, given)
    for name, acts in (("stock_weight", at_age["maturity"]), ("catch_weight", at_age["f"])):
        weight, counts, called = at_age[name], at_age["numbers"] * acts > 0, contents.called.get(name, name)
        usual = _mean_of_years(weight, weight > 0)
        unfilled = np.isnan(weight) & counts & (name == "stock_weight" or np.isnan(usual))
        contents.refuse(name, unfilled, "is missing. Fill it in")
        if (gaps := (np.isnan(weight) | ((weight == 0) & ~counts)) & (usual > 0)).any():
            contents.notes.append(
                f"{called} is missing or 0 at some ages in {contents.years_of(gaps)}, and is that age's mean there."
            )
        if (zeros := (weight == 0) & counts & (usual > 0)).any():
            contents.notes.append(
                f"{called} is 0 for fish that count in {contents.years_of(zeros)}. It is kept, so choose other years "
                "for the future's biology."
            )
        at_age[name] = np.nan_to_num(np.where(gaps, usual, weight))
    catch = at_age["catch_weight"]
    derived = np.where(share < 1, ratio(catch - (1 - share) * discards, share, catch), catch)
    if "discards_weight" in at_age:
        wrong = np.isnan(landings) & (derived * share < -0.01 * catch)
        contents.refuse("discards_weight", wrong, "makes the discards weigh more than the catch. Correct it")
    if (guessed := np.isnan(landings) & np.isnan(derived)).any():
        contents.notes.append(
            f"There is no weight of landings or discards in {contents.years_of(guessed)}, "
            "so both have that of the catch."
        )
    unsampled = np.isnan(landings) | ((landings == 0) & (share == 1))
    at_age["landings_weight"] = np.where(
        unsampled, np.where(np.isnan(derived), catch, np.maximum(derived, 0)), landings
    )


def _compare_totals(contents: Contents) -> None:
    at_age, reported = contents.at_age, contents.reported_catch
    modelled = at_age["numbers"] * share_caught(at_age["f"], at_age["m"])
    totals = {
        name: np.median((numbers * at_age["catch_weight"]).sum((1, 2)), axis=-1)
        for name, numbers in (("observed", at_age.get("catch_numbers")), ("modelled", modelled))
        if numbers is not None
    }
    if reported is not None and "observed" in totals and (apart := _apart(totals["observed"], reported)):
        contents.notes.append(
            f"The sum of catch numbers × weights is {apart} times the file's total catch. Nothing was rescaled: "
            "SSB and catch are in units of numbers × weight."
        )
    stated = reported if reported is not None and (reported > 0).any() else totals.get("observed")
    if stated is not None and (apart := _apart(totals["modelled"], stated)):
        contents.notes.append(f"The catch that N and F imply is {apart} times the file's catch.")


def _apart(total: Array, stated: Array) -> str:
    """The range of their ratio, if they disagree."""
    ratios = ratio(total, stated, np.nan)
    ratios = ratios[np.isfinite(ratios)]
    if not (abs(ratios - 1) > TOTALS_AGREE).any():
        return ""
    return "–".join(dict.fromkeys(f"{float(f'{end:.3g}'):g}" for end in (ratios.min(), ratios.max())))
