"""The inputs of an assessment, in Lowestoft or SAM files, as data: catches, catch at age and surveys."""

from pathlib import Path

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import ProcedureError
from procedures.tables import vocabulary
from procedures.tables.cells import quoted
from procedures.tables.lowestoft import ByAge, Survey, read_surveys
from procedures.tables.lowestoft_sets import InputSet, files_in, form_of_file, members, read_set, text_of
from procedures.tables.prepared import Counts, Prepared, Yearly
from procedures.tables.years import spans


def holds_inputs(path: Path) -> bool:
    """Whether this is a Lowestoft or SAM file, or a folder with some."""
    return any(map(form_of_file, files_in(path) if path.is_dir() else [path]))


def read_inputs(paths: list[Path]) -> list[Prepared]:
    """The catches, then each file of surveys. A folder or an index file stands for all the files of its set."""
    whole = [path for path in paths if path.is_dir() or form_of_file(path) == "index"]
    inputs = read_set(each for path in paths for each in (members(path) if path in whole else [path]))
    inputs.complete_catch()
    found = [_surveys(path, inputs.quantities.get("stock_weight")) for path in inputs.survey_files]
    own = [path for path in paths if path not in inputs.survey_files]
    return [_catches(own[0], inputs), *found] if own else found


def _catches(path: Path, inputs: InputSet) -> Prepared:
    own, found = inputs.quantities, Prepared(path=path, raised=True, notes=inputs.notes)
    for name in ("catch", "landings", "discards"):
        if total := inputs.total(name):
            found.series.append(Yearly(name, name, np.array(list(total)), np.array(list(total.values()))))
    if numbers := own.get("catch_numbers"):
        found.counts.append(
            Counts(
                name="catch at age",
                years=numbers.years,
                classes=numbers.ages.astype(float),
                values=numbers.values,
                plus_group=True,
            )
        )
        found.notes.append(f"These files name no plus group. The last age, {numbers.ages[-1]}, is taken as one.")
        if not inputs.total("catch") and "catch_weight" in own:
            found.series += _sums_of_products(own, numbers, [each.name for each in found.series])
            found.notes.append("No file gives the total catch, so it is the sum of numbers × weights.")
    if unused := [each.path.name for name, each in own.items() if not name.startswith(("catch", "land", "discards"))]:
        found.notes.append(f"Biology by age is not taken as data: {quoted(unused)}.")
    return found


def _sums_of_products(own: dict[str, ByAge], numbers: ByAge, known: list[str]) -> list[Yearly]:
    at_age = {name: each.on(numbers.years, numbers.ages) for name, each in own.items()}
    shares: dict[str, Array | float] = {"catch": 1.0}
    if "landed_share" in own:
        shares |= {"landings": at_age["landed_share"], "discards": 1 - at_age["landed_share"]}
    return [
        Yearly(name, name, numbers.years, weighed(numbers.values * share, at_age[f"{name}_weight"]))
        for name, share in shares.items()
        if f"{name}_weight" in own and name not in known
    ]


def weighed(numbers: Array, weights: Array | float) -> Array:
    """The sum over ages, the second axis. It is missing where any part is, but no fish need no weight."""
    return np.asarray(np.where(numbers == 0, 0, numbers * np.where(np.less(weights, 0), np.nan, weights)).sum(1))


def _surveys(path: Path, weights: ByAge | None) -> Prepared:
    surveys, found = read_surveys(path, text_of(path)), Prepared(path=path)
    if len({each.name for each in surveys}) < len(surveys):
        raise ProcedureError(f"{path} has surveys of one name: {quoted(each.name for each in surveys)}. Rename one")
    any_biomass = any(map(_is_biomass, surveys))
    for survey in surveys:
        values, ages, role = survey.values, survey.ages, "index"
        if _is_biomass(survey):
            total, how = (
                weighed(values, 1.0),
                "biomass" + ", by its name, and was summed over ages" * (survey.first_age >= 0),
            )
        elif weights and not any_biomass and (kept := ages >= weights.first_age).any():
            last = np.minimum(ages[kept], weights.ages[-1]) - weights.first_age
            total = weighed(values[:, kept], weights.on(survey.years, weights.ages)[:, last])
            how = f"numbers, and became biomass with the stock weights of ages {spans(ages[kept])}"
        else:
            total, role, how = weighed(values, 1.0), "", "numbers, and was summed over ages; it is no index of biomass"
        gaps = survey.years[np.isnan(total) & np.isfinite(values).any(1)]
        found.notes.append(
            f'"{survey.name}" was taken as {how}.'
            + f" It has no value in {spans(gaps)}, where an age or its weight is missing." * bool(len(gaps))
        )
        found.series.append(Yearly(survey.name, role, survey.years, total, timing=(survey.start + survey.end) / 2))
    return found


def _is_biomass(survey: Survey) -> bool:
    return survey.first_age < 0 or vocabulary.says(survey.name, vocabulary.WEIGHT | {"ssb", "tsb"})
