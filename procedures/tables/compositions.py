"""From a tally to numbers by year and class."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fishmse_common.settings import Array
from procedures.data import Composition, DatedSamples
from procedures.settings import Mask, ProcedureError
from procedures.tables import limits, names
from procedures.tables.classes import Classes, age_classes, length_classes
from procedures.tables.options import ReadOptions
from procedures.tables.tally import Tally
from procedures.tables.years import spans

_MOST_MEASURED = 200_000
"""More fish than this in a year were raised, even if the numbers are whole."""


def read_ages(tally: Tally, options: ReadOptions) -> Composition:
    """Numbers at age."""
    _refuse_empty(tally)
    return _composition(tally, age_classes(tally), options)


def read_lengths(tally: Tally, options: ReadOptions, weights: Tally | None = None) -> Composition:
    """Numbers at length, with the mean weights of a second table if there is one."""
    _refuse_empty(tally)
    tally = _without_junk(tally)
    if weights is not None:
        tally = replace(tally, weights=_matched(tally, weights))
    classes = length_classes(tally, options)
    return replace(_composition(tally, classes, options), unit=_unit(tally, options), samples=_samples(tally, classes))


def _samples(tally: Tally, classes: Classes) -> DatedSamples | None:
    """The fish of each date."""
    if tally.times is None:
        return None
    fish, dated, fault = tally.numbers > 0, np.isfinite(tally.times), tally.fault
    kept = fish & dated
    dates, sample = np.unique(np.c_[tally.times[kept], tally.years[kept]], axis=0, return_inverse=True)
    if len(dates) * len(classes.labels) > limits.CELLS:
        fault = (
            f"{tally.table.path} has {len(dates):,} dates, too many for its classes. Give months, or set class_width"
        )
    if fault:
        tally.table.notes.append(f"Dates within the year were not used: {fault.removeprefix(f'{tally.table.path}, ')}.")
        return DatedSamples(
            values=np.zeros((0, len(classes.labels))), times=np.zeros(0), years=tally.years[:0], fault=fault
        )
    values = np.zeros((len(dates), len(classes.labels)))
    np.add.at(values, (sample.ravel(), classes.members[kept]), tally.numbers[kept])
    tally.table.notes.append(
        f"Lengths have {len(dates)} date{'s' * (len(dates) != 1)} in {spans(tally.years[fish])}, and were summed by "
        "year for yearly methods."
        + (
            f" {(fish & ~dated).sum()} of the rows have no date, and are only in those sums."
            * (fish & ~dated).any().item()
        )
    )
    return DatedSamples(values=values, times=dates[:, 0], years=dates[:, 1].astype(np.int64))


def _refuse_empty(tally: Tally) -> None:
    if tally.unit.kind == "mass":
        raise ProcedureError(
            f'{tally.table.path}: "{tally.counted}" is in {tally.unit.name}, and weights are not numbers of fish. Give '
            "the numbers in each class, which are its weight over its mean weight; or, if the unit is wrong, "
            f"set units.{names.plain_name(tally.counted)}=numbers"
        )
    if not (tally.numbers > 0).any():
        raise ProcedureError(f"{tally.table.path} holds no fish: all its numbers are zero or missing")


def _without_junk(tally: Tally) -> Tally:
    """Drop an empty row at length 0 that stands apart from the classes."""
    labels = np.unique(tally.sizes)
    kept = tally.sizes > 0
    if len(labels) < 3 or kept.all() or (tally.numbers[~kept] > 0).any() or np.isclose(labels[2], 2 * labels[1]):
        return tally
    tally.table.notes.append(f"Row {tally.rows[~kept][0]}, at length 0, holds no fish and was not used.")
    return tally.only(kept)


def _matched(tally: Tally, weights: Tally) -> Array:
    """The mean weight of each entry of the tally."""
    by_date = all(each.times is not None and np.isfinite(each.times).all() for each in (tally, weights))
    known = dict(zip(_places(weights, by_date), weights.numbers.tolist(), strict=True))
    matched = np.array([known.get(place, np.nan) for place in _places(tally, by_date)])
    matched[matched == 0] = np.nan
    lacking = np.isnan(matched) & (tally.numbers > 0)
    if np.isnan(matched).all():
        raise ProcedureError(
            f"{weights.table.path} has no weights for the years and lengths of {tally.table.path}. "
            "Label the classes and years alike in both"
        )
    tally.table.notes.append(
        f"Mean weights came from {weights.table.path.name}"
        + (f"; {lacking.sum()} of the cells with fish have none." if lacking.any() else ".")
    )
    return matched


def _places(tally: Tally, by_date: bool) -> list[tuple[float, float]]:
    when = tally.times if by_date and tally.times is not None else tally.years
    return list(zip(when.tolist(), np.round(tally.sizes, 6).tolist(), strict=True))


def _composition(tally: Tally, classes: Classes, options: ReadOptions) -> Composition:
    first = int(tally.years.min())

    def summed(entries: Array) -> Array:
        total = np.zeros((np.ptp(tally.years) + 1, len(classes.labels)))
        np.add.at(total, (tally.years - first, classes.members), np.nan_to_num(entries))
        return total

    values = summed(tally.numbers)
    sampled = values.sum(axis=1) > 0
    _note_gaps(tally, sampled, first)
    values[~sampled] = np.nan
    weights = None
    if tally.weights is not None and np.isfinite(tally.weights).any():
        with np.errstate(invalid="ignore"):
            weighed = summed(tally.numbers * tally.weights) / summed(tally.numbers * np.isfinite(tally.weights))
            listed = summed(tally.weights) / summed(np.isfinite(tally.weights) * 1.0)
        weights = np.where(np.isnan(weighed), listed, weighed)[None]
    return Composition(
        values=values[None],
        first_year=first,
        edges=classes.edges,
        labels=classes.labels,
        sample_size=_sample_size(tally, values.sum(axis=1), options)[None],
        weights=weights,
        parts=_parts(tally, summed),
        listed=summed(np.isfinite(tally.numbers) * 1.0)[None] > 0,
        plus_from=_plus_from(tally, classes, sampled),
    )


def _plus_from(tally: Tally, classes: Classes, sampled: Mask) -> Array | None:
    if tally.plus is None or not tally.plus.any():
        return None
    starts = np.full(len(sampled), np.nan)
    np.fmin.at(starts, tally.years[tally.plus] - tally.years.min(), classes.edges[classes.members[tally.plus]])
    return np.where(sampled, starts, np.nan)


def _parts(tally: Tally, summed: Callable[[Array], Array]) -> Array | None:
    """Numbers by sex and fate, as `Composition.parts`."""
    if (part := tally.parts) is None:
        return None
    numbers = np.stack([summed(tally.numbers * (part == each)) for each in range(6)], axis=-1)
    return numbers.reshape(1, *numbers.shape[:2], 3, 2)


def _note_gaps(tally: Tally, sampled: Mask, first: int) -> None:
    in_sampled_year = sampled[tally.years - first]
    if (np.isnan(tally.numbers) & in_sampled_year).any():
        tally.table.notes.append("In a year with fish, an empty or NA cell was read as no fish of that class.")
    if not in_sampled_year.all():
        tally.table.notes.append(f"There are no fish in {spans(tally.years[~in_sampled_year])}: taken as not sampled.")


def _near_whole(numbers: Array, slack: float) -> bool:
    """Shares times a sample size are whole only to within their rounding. A small number is not a near zero."""
    numbers = np.nan_to_num(numbers)
    return bool((abs(numbers - numbers.round()) <= np.minimum(slack, 0.01 * numbers)).all())


def _add_up_to_samples(totals: Array) -> bool:
    """Whether the years' totals are whole, as of weighted samples. Those of shares or percentages are all alike."""
    return len(np.unique(totals[totals > 0].round())) >= 4 and _near_whole(totals, 0.09)


def _sample_size(tally: Tally, totals: Array, options: ReadOptions) -> Array:
    if options.counts:
        measured, reason = options.counts == "measured", "as counts says"
    elif tally.raw:
        return totals
    elif tally.table.raised:
        measured, reason = False, "as the format has it"
    elif tally.unit.kind in ("share", "rate") or tally.unit.size > 1:
        measured, reason = False, f"because they are in {tally.unit.name}"
    elif not (whole := _near_whole(tally.numbers, 0.01)) and not _add_up_to_samples(totals):
        measured, reason = False, "because they are not whole (if they are fish measured, set counts=measured)"
    elif np.nanmax(totals) > _MOST_MEASURED:
        measured, reason = (
            False,
            f"because a year has over {_MOST_MEASURED:,} (if all were measured, set counts=measured)",
        )
    else:
        what = "they are whole" if whole else "each year's total is whole"
        measured, reason, totals = True, f"because {what} (if they are raised, set counts=raised)", totals.round()
    meaning = "fish measured, and so as the sample size" if measured else "raised, and so not as a sample size"
    tally.table.notes.append(f"Numbers were taken as {meaning}, {reason}.")
    return totals if measured else np.full(len(totals), np.nan)


def _unit(tally: Tally, options: ReadOptions) -> str | None:
    table, stated = tally.table, names.length_unit(tally.heading)
    if stated and options.length_unit not in (None, stated):
        raise ProcedureError(
            f'{table.path} says that lengths are in {stated} ("{tally.heading}"), but length_unit is '
            f"{options.length_unit}. It is the unit of the file: correct one of them"
        )
    if unit := stated or options.length_unit:
        table.notes.append(f"Lengths are in {unit}.")
        return unit
    if table.has("CatchNo") and table.has("Stock"):
        table.notes.append("Lengths were taken as mm, as LBB's files have them. Set length_unit if they are not.")
        return "mm"
    table.notes.append("The file does not give the unit of its lengths. Set length_unit to mm or cm to state it.")
    return None
