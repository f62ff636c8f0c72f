"""An assessment's arrays, as the operating model takes them."""

import numpy as np

from fishmse_common.settings import Array
from mse.conditioning.formats.assessed import AssessedStock
from operating_models.schedules.assessed import AssessedSchedules, Biology, Fishing
from operating_models.settings import ModelError

USUAL_YEARS = 3
_LEAST_M = 1e-9


def rows_of(assessed: AssessedStock, span: tuple[int, int] | None, key: str, usual: int = USUAL_YEARS) -> slice:
    """The years that a key names, or else the last few."""
    first, last = assessed.first_year, assessed.first_year + len(assessed.numbers) - 1
    start, end = span or (max(first, last - usual + 1), last)
    if not first <= start <= end <= last:
        raise ModelError(f"{key} = [{start}, {end}] is not within the assessment. Give years from {first} to {last}")
    return slice(start - first, end - first + 1)


def schedules_of(
    assessed: AssessedStock,
    f_ages: tuple[int, int] | None,
    biology_years: tuple[int, int] | None,
    selectivity_years: tuple[int, int] | None,
    pooled_discards: bool,
) -> AssessedSchedules:
    """F is the mean over `f_ages`, or with none the highest at any age."""
    f = _yearly_f(assessed, f_ages)
    scale = np.where(f > 0, f, assessed.f.max(axis=1))
    selectivity = np.divide(assessed.f, scale[:, None], out=np.zeros_like(assessed.f), where=scale[:, None] > 0)
    weights = assessed.stock_weight, assessed.landings_weight, assessed.catch_weight
    biology = Biology(np.maximum(assessed.m, _LEAST_M), assessed.maturity, *weights, assessed.m_before_spawning)
    fishing = Fishing(selectivity, assessed.landed_share, assessed.f_before_spawning)

    rows = rows_of(assessed, biology_years, "stock.biology_years")
    pool = Biology(*(values[rows] for values in biology))
    pool = pool._replace(stock_weight=_filled(pool.stock_weight), catch_weight=_filled(pool.catch_weight))
    if (assessed.landed_share[rows] == 1).all():  # Otherwise a zero can be of a year in which none was landed.
        pool = pool._replace(landings_weight=_filled(pool.landings_weight))
    years = np.arange(len(f))[rows_of(assessed, selectivity_years, "fishery.selectivity_years")]
    if not len(years := years[(f[years] > 0).all(axis=1)]):
        raise ModelError("fishery.selectivity_years holds no year with fishing. Give years in which F is above zero")
    fished = Fishing(*(values[years] for values in fishing))
    mean = Fishing(*(values.mean(axis=0) for values in fished))
    if pooled_discards and assessed.catch_numbers is not None:
        caught = np.nan_to_num(assessed.catch_numbers[years])
        landed, total = (caught * fished.landed_share).sum(axis=0), caught.sum(axis=0)
        mean = mean._replace(landed_share=np.where(total > 0, landed / np.maximum(total, 1e-300), mean.landed_share))
    return AssessedSchedules(
        f=scale, biology=biology, fishing=fishing, biology_pool=pool, fishing_pool=fished, mean_fishing=mean
    )


def _yearly_f(assessed: AssessedStock, f_ages: tuple[int, int] | None) -> Array:
    if f_ages is None:
        return assessed.f.max(axis=1)
    youngest, oldest = assessed.first_age, assessed.first_age + assessed.f.shape[1] - 1
    if not youngest <= f_ages[0] <= f_ages[1] <= oldest:
        raise ModelError(
            f"fishery.f_ages = {list(f_ages)} is not a span of the assessed ages. Give two from {youngest} to {oldest}"
        )
    return assessed.f[:, f_ages[0] - youngest : f_ages[1] - youngest + 1].mean(axis=1)


def _filled(weights: Array) -> Array:
    """A weight of zero means that no fish was weighed, so it takes its age's mean over the other years."""
    mean = weights.sum(axis=0) / np.maximum((weights > 0).sum(axis=0), 1)
    return np.where(weights > 0, weights, mean)


def assessed_ssb(assessed: AssessedStock, lag: int) -> Array:
    """[year, replicate]. Fish that are born in the year are not among its spawners."""
    before = assessed.f * assessed.f_before_spawning + assessed.m * assessed.m_before_spawning
    spawners = assessed.numbers * assessed.maturity * assessed.stock_weight * np.exp(-before)
    return spawners[:, int(lag == 0) :].sum(axis=1)


def assessed_catch(assessed: AssessedStock) -> tuple[Array, Array]:
    """Baranov's landings, and the same with discards, [year, replicate]."""
    total = assessed.f + np.maximum(assessed.m, _LEAST_M)
    caught = assessed.numbers * assessed.f / total * -np.expm1(-total)
    return (caught * assessed.landed_share * assessed.landings_weight).sum(axis=1), (
        caught * assessed.catch_weight
    ).sum(axis=1)
