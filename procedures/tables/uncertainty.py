"""Errors and limits: telling them from indices, and turning them into the log-scale SD of theirs."""

from itertools import permutations
from statistics import NormalDist

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import ProcedureError
from procedures.tables import names, vocabulary
from procedures.tables.columns import Column, correlation, follow_longest, named, shared
from procedures.tables.meanings import meaning
from procedures.tables.vocabulary import says, words

ERRORS = {
    "log-se": "log-scale standard error",
    "log-variance": "log-scale variance",
    "cv": "coefficient of variation",
    "se": "standard error",
    "variance": "variance",
}
"""In order of preference, where an index has several."""
_LIMITS = ("lower", "upper")
_SYMMETRY = 0.1
"""How far from midway between two limits an estimate may lie, as a share of their distance."""
_KINDS_OF_INDEX = vocabulary.FLEETS | vocabulary.SURVEYS | vocabulary.TIMES_OF_YEAR | {"biomass", "abundance"}
_VERSIONS = frozenset({"std", "standardised", "standardized", "nominal", "raw", "glm", "gam", "glmm", "old", "new"})
_ALSO_NAMES = frozenset({"a", "ll", "de"})
"""Of a second index, of longlines and of Germany."""


def attach_uncertainty(columns: list[Column]) -> None:
    """Give each index the `log_sd` of its errors or limits, and take from these the role of an index."""
    columns = [column for column in columns if column.values]
    by_file = _errors_by_file(columns)
    _limits_by_values(columns)
    follow_longest(columns)
    _refuse_likely_errors([column for column in columns if column.role == "index"])
    follow_longest(columns)
    for role in (*ERRORS, *_LIMITS):
        for column in (column for column in columns if column.role == role):
            if not (owners := _owners(column, columns)):
                column.role = ""
                continue
            column.use(ERRORS.get(role, f"{role} limit"), f'of "{owners[0].heading}"')
            if role in ERRORS and column in by_file:
                column.use(ERRORS[role], f'of "{owners[0].heading}", by the name of its file; not used')
                continue
            for index in (owner for owner in owners if owner.role == "index" and not owner.log_sd):
                if role in ERRORS:
                    _from_errors(index, column)
                elif role == "lower":
                    uppers = [each for each in columns if each.role == "upper" and index in _owners(each, columns)]
                    _from_limits(index, column, next(iter(uppers), None))


def _errors_by_file(columns: list[Column]) -> list[Column]:
    """The columns of a file named for errors or limits, whose headings are those of indices.

    A file's name is enough to keep them from being indices, but not to weight a fit by them.
    """
    found = []
    for column in columns:
        statistic = meaning(column.table.path.stem).statistic
        others = [other for other in columns if other.role == "index" and other.table.path != column.table.path]
        others = [other for other in others if not meaning(other.table.path.stem).statistic]
        with_errors = any(each.said.statistic for each in columns if each.table.path == column.table.path)
        if not statistic or column.role != "index" or with_errors or not others:
            continue
        if any(names.bare_key(other.name) == names.bare_key(column.name) for other in others) or not column.stated:
            if column.stated and column.table.path.name.casefold() in column.asked_as.casefold():
                continue
            column.role, key = statistic, f"roles.{column.table.path.name}:{column.handle}"
            column.note(
                f'"{column.name}" was taken as the {ERRORS.get(statistic, f"{statistic} limit")} of an index, because '
                f'the file is named so. If it is an index, name it "{column.full_name}" in index_columns.'
                + f" It weights no fit unless you set {key} to se, log-se or cv."
                * (statistic in ERRORS)
            )
            found.append(column)
    return found


def _limits_by_values(columns: list[Column]) -> None:
    """Two columns that bracket a third evenly in every year are its limits, and so is one named min or max."""
    free = [column for column in columns if column.role in ("index", "") and not column.stated]
    indices = [column for column in columns if column.role == "index"]
    for index in indices if len(free) <= 30 else ():
        near = [column for column in free if column is not index and column.label == index.label]
        near = [column for column in near if column.values.keys() <= index.values.keys() and len(column.values) > 2]
        for lower, upper in permutations(near, 2):
            low, middle, high = shared(lower.values, index.values, upper.values)
            if index.role != "index" or {lower.role, upper.role} - {"index", ""} or len(low) < 3:
                continue
            if not ((low <= middle) & (middle <= high)).all() or (low < high).sum() < 3:
                continue
            by_name = all(
                says(each.heading, vocabulary.PERHAPS_LIMITS[end]) for each, end in ((lower, "lower"), (upper, "upper"))
            )
            surveys = any(each.role == "index" and _named_as_a_survey(each) for each in (lower, upper))
            if by_name or (not surveys and min(_asymmetry(low, middle, high)) < _SYMMETRY / 2):
                lower.role, upper.role = _LIMITS
                index.note(
                    f'"{lower.name}" and "{upper.name}" bracket "{index.name}" in every year, and were taken as its '
                    "limits. If they are indices, name them in index_columns."
                )


def _named_as_a_survey(column: Column) -> bool:
    """Whether all that its heading adds to `index` is a serial number, a fleet or a season."""
    numbers = [word for word in words(column.heading) if word.isdecimal()]
    serial = len(numbers) <= 1 and all(len(number) == 1 for number in numbers)
    return serial and column.said.qualifiers - set(numbers) <= _KINDS_OF_INDEX


def _asymmetry(low: Array, middle: Array, high: Array) -> tuple[float, float]:
    """How far from midway the estimate lies in most years, on the natural and on the log scale."""
    with np.errstate(divide="ignore", invalid="ignore"):
        scales = ((low, middle, high), (np.log(low), np.log(middle), np.log(high)))
        off = [np.nan_to_num(abs((mid - lo) / (hi - lo) - 0.5), nan=1) for lo, mid, hi in scales]
    return float(np.quantile(off[0], 0.8)), float(np.quantile(off[1], 0.8))


def _refuse_likely_errors(indices: list[Column]) -> None:
    """An index that is named much as another, and has the size of its errors or of a limit, may be just that."""
    for column, index in permutations(indices, 2):
        values, estimates = shared(column.values, index.values)
        if column.stated or column.label or len(values) < max(3, len(column.values)) or not (estimates > 0).all():
            continue
        if column.table.path == index.table.path:
            added = set(words(column.heading)) - set(words(index.heading))
            akin = set(words(names.without_unit(index.heading))) < set(words(column.heading))
            doubtful = not _named_as_a_survey(column) and index.said.qualifiers < column.said.qualifiers
            # As the first, it would become the main index, so its size need not be the usual one of errors.
            suspect = akin and column.position < index.position and added.isdisjoint(_VERSIONS)
            doubtful = doubtful or (suspect and added <= vocabulary.WEIGHT - {"biomass"})
            if akin and _is_lone_limit(added, values, estimates):
                doubtful = suspect = True
        else:
            stems = [each.table.path.stem for each in (column, index)]
            surveys = all(says(stem, _KINDS_OF_INDEX | vocabulary.QUANTITIES["index"]) for stem in stems)
            extended = set(words(stems[1])) < set(words(stems[0])) and meaning(stems[0]).qualifiers - _KINDS_OF_INDEX
            akin = names.bare_key(column.name) == names.bare_key(index.name)
            doubtful = akin and (not surveys or any(not word.isdecimal() for word in extended or ()))
            suspect = False
        apart = (values < estimates).all() or (values > estimates).all()
        like_cvs = 0.02 <= values.min() <= values.max() < 0.8 and correlation(values, estimates) < 0.6
        like_ses = akin and 0.02 <= (values / estimates).min() <= (values / estimates).max() < 0.5
        if doubtful and like_ses and "std" in column.said.qualifiers and abs(values.mean() - 1) > 0.1:
            column.role = "se"  # A standardised index would be as large as the nominal one, or have a mean of 1.
        elif doubtful and (like_cvs or like_ses or (suspect and apart)) and column.role == index.role:
            name = (
                column.handle if column.table.path == index.table.path else f"{column.table.path.name}:{column.handle}"
            )
            raise ProcedureError(
                f"{named([column])} may be another index, or the errors or a limit of {named([index])}. "
                f"Set roles.{name} to index, se, cv or unused"
            )


def _is_lone_limit(added: set[str], values: Array, estimates: Array) -> bool:
    """Whether what a heading adds to that of an index, such as `min` or `q90`, and its values agree on a limit."""
    quantile = any(word.isdecimal() and len(word) > 1 for word in added) and not added.isdisjoint({"q", "p"})
    sides = {"lower": (values < estimates).all(), "upper": (values > estimates).all()}
    fits = any(on and (quantile or added <= vocabulary.PERHAPS_LIMITS[end] - _ALSO_NAMES) for end, on in sides.items())
    return fits and correlation(values, estimates) > 0.5 and 0.2 < float(np.median(values / estimates)) < 5


def _owners(column: Column, columns: list[Column]) -> list[Column]:
    """The series that an error or a limit is of: several, if that is in pieces."""
    said = column.said
    series = [each for each in columns if each.role in ("index", "catch", "landings", "discards", "mean length", "")]
    series = [each for each in series if each is not column and column.label in ("", each.label)]
    series = [each for each in series if each.values.keys() & column.values.keys()]
    if said.quantity:
        series = [each for each in series if each.role == said.quantity]
    if column.role in _LIMITS:
        sign = 1 if column.role == "lower" else -1
        series = [
            each for each in series if np.mean(sign * np.diff(shared(column.values, each.values), axis=0) >= 0) > 0.9
        ]
    series = [each for each in series if each.table.path == column.table.path] or series
    own = set(words(column.heading))
    if by_name := [each for each in series if set(words(names.without_unit(each.heading))) <= own]:
        best = max(by_name, key=lambda each: len(words(each.heading)))
    elif by_name := [each for each in series if said.qualifiers and each.said.qualifiers == said.qualifiers]:
        best = by_name[0]
    else:
        if column.role in ERRORS and not all(map(str.isdecimal, said.qualifiers)) and not said.quantity:
            return []
        series = [each for each in series if each.role] if column.role in ERRORS else series
        indices = [each for each in series if each.role == "index"]
        series = indices if indices and column.role in _LIMITS else series
        if not series or (len({each.heading for each in indices}) > 1 and series[0].table.path != column.table.path):
            return []
        after = column.role in ERRORS
        best = min(
            series, key=lambda each: (after and each.position > column.position, abs(each.position - column.position))
        )
    return [each for each in series if (each.table.path, each.heading) == (best.table.path, best.heading)]


def _from_errors(index: Column, errors: Column) -> None:
    years = [year for year, value in errors.values.items() if value > 0 and index.values.get(year, 0) > 0]
    if not years:
        return
    values, estimates = (np.array([each.values[year] for year in years]) for each in (errors, index))
    kind = errors.role.replace("variance", "se")
    values = np.sqrt(values) if "variance" in errors.role else values
    if errors.unit.name == "%" or (kind == "cv" and np.median(values) > 2):
        kind, values, how = "cv", values / 100, "its CV in percent"
    elif (
        kind == "se"
        and not errors.stated
        and 0.02 < np.median(values) < 1.5
        and not 0.02 < np.median(values / estimates) < 1.5
    ):
        kind, how = "log-se", "the standard error of its log, by its size (if not, set roles.{}=se)"
    else:
        how = f"its {ERRORS[errors.role]}" + (" (if it is of the log, set roles.{}=log-se)" if kind == "se" else "")
    cvs = values / estimates if kind == "se" else values
    index.log_sd = dict(zip(years, (values if kind == "log-se" else np.sqrt(np.log1p(cvs**2))).tolist(), strict=True))
    errors.note(f'"{errors.name}" belongs to "{index.name}", and was read as {how.format(errors.handle)}.')


def _from_limits(index: Column, lower: Column, upper: Column | None) -> None:
    if upper is None:
        return
    years = [year for year, low in lower.values.items() if upper.values.get(year, low) > low and index.values.get(year)]
    if not years:
        return
    low, middle, high = (np.array([each.values[year] for year in years]) for each in (lower, index, upper))
    ends = [next((int(word) for word in words(each.heading) if word.isdecimal()), 0) for each in (lower, upper)]
    level = ends[1] - ends[0] if sum(ends) == 100 and ends[0] < 50 else ends[1] if ends[0] == ends[1] else 0
    level = level if 50 <= level < 100 else 95
    width = 2 * NormalDist().inv_cdf(0.5 + level / 200)
    natural, logged = _asymmetry(low, middle, high)
    if (low <= 0).any() or natural < logged:
        log_sd = np.sqrt(np.log1p(((high - low) / width / middle) ** 2))
    else:
        log_sd = np.log(high / low) / width
    index.log_sd = dict(zip(years, log_sd.tolist(), strict=True))
    index.note(f'"{lower.name}" and "{upper.name}" were read as the {level}% limits of "{index.name}".')
