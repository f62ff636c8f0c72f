"""The data and priors of many replicates' models, built in one go. `Model` holds the same for one."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.data import Composition, Data
from procedures.estimators.catch_at_age.biology import Biology, Traits, first_alike
from procedures.estimators.catch_at_age.dynamics import LEAST_RECRUITMENT_SD
from procedures.estimators.catch_at_age.model import FEWEST_CATCHES, FEWEST_INDEX_VALUES, Model
from procedures.indices import IndexErrors, yearly_timing
from procedures.settings import ProcedureError, Years

_MODELS_AT_ONCE = 64


class Batch(NamedTuple):
    """Replicates whose models differ only in their numbers. Each array has the replicate first; see `Stocks`."""

    biology: Array
    """[4, age]: M, fecundity, catch weight and unfished numbers."""
    traits: Array
    catches: Array
    samples: Array
    indices: Array
    seen: Array
    """[index, age]: selectivity, where it is known."""
    prior_means: Array
    prior_weights: Array

    def take(self, rows: Years) -> "Batch":
        """Some of the replicates."""
        return Batch(*(each[rows] for each in self))


def groups_of(
    data: Data,
    samples: Composition,
    biology_for: Callable[[int], Biology],
    beginning: Callable[[int], tuple[int, bool]],
) -> Iterator[tuple[list[int], list[Biology]]]:
    """Replicates whose models differ only in their numbers. Those with too few catches or ages are left out."""
    biologies, groups = dict[int, Biology](), defaultdict(list)
    sampled = (samples.values > 0).any(axis=2) & (samples.years <= max(data.advice_year, data.catch_years[-1] + 1))
    newest = np.where(sampled, samples.years, -np.inf).max(axis=1, initial=-np.inf)
    surveyed = [
        np.sort(np.where((index.values > 0) & (index.years <= data.advice_year), index.years, -np.inf))
        for index in data.indices
        if len(index.years) >= FEWEST_INDEX_VALUES
    ]
    alike = first_alike(data)
    for replicate in set(alike):
        with suppress(ProcedureError):
            biologies[replicate] = biology_for(replicate)
    for replicate in np.flatnonzero((data.catch > 0).sum(axis=1) >= FEWEST_CATCHES).tolist():
        first, fished = beginning(replicate)
        if (biology := biologies.get(alike[replicate])) and newest[replicate] >= first:
            used = (years[replicate, -FEWEST_INDEX_VALUES] >= first for years in surveyed)
            groups[first, fished, biology.ages.tobytes(), *used].append(replicate)
    for group in groups.values():
        for first in range(0, len(group), _MODELS_AT_ONCE):
            replicates = group[first : first + _MODELS_AT_ONCE]
            yield replicates, [biologies[alike[each]] for each in replicates]


def index_tables(
    data: Data, model: Model, replicates: list[int], biologies: list[Biology], errors: IndexErrors
) -> Array:
    """`Batch.indices`."""
    start, first, ages = model.first_year, model.first_year + model.first_catch, model.biology.ages
    tables = np.zeros((len(replicates), len(model.surveys), len(model.catches), 3 + len(ages)))
    tables[..., 3:], indices = 1, {index.name: index for index in data.indices}
    for place, survey in enumerate(model.surveys):
        index, table = indices[survey.name], tables[:, place]
        span = (index.years >= first) & (index.years <= data.advice_year)
        years, times, given = index.years[span] - start, yearly_timing(index)[span], index.values[replicates] > 0
        table[:, years, 0], table[:, years, 2] = given[:, span], times
        table[:, years, 1] = np.log(np.where(given, index.values[replicates], 1))[:, span]
        for own, replicate, biology, kept in zip(table, replicates, biologies, given & span, strict=True):
            if index.log_sd is not None:
                own[index.years[kept] - start, 0] = errors.sd_factors(index, replicate, kept) ** -2.0
            weight = biology.stock_weight
            own[years, 3:] = Traits(data, replicate).weight(ages + times[:, None]) if weight is None else weight
    return tables


def batch_of(
    model: Model, biologies: list[Biology], catches: Array, counts: Array, sizes: Array, indices: Array
) -> Batch:
    """Like `model`, but for these. `counts` are [replicate, year, class], and `sizes` are [replicate, year]."""
    biology = np.array([each.stock[:4] for each in biologies])
    traits = np.array([(each.stock.unfished_ssb, each.stock.steepness, each.recruitment_sd, 0) for each in biologies])
    traits[:, 2], reported = np.maximum(traits[:, 2], LEAST_RECRUITMENT_SD), catches > 0
    traits[:, 3] = np.log(np.where(reported & (reported.cumsum(axis=1) <= 3), catches, 0).sum(axis=1) / 3)

    totals, samples = counts.sum(axis=2), np.empty((*sizes.shape, 1 + counts.shape[2]))
    samples[..., 0], samples[..., 1:] = sizes * (totals > 0), counts / np.where(totals > 0, totals, 1)[..., None]
    seen = np.zeros((len(catches), len(model.surveys), biology.shape[2]))
    for place, survey in enumerate(model.surveys):
        if survey.selectivity is model.biology.maturity:
            seen[:, place] = [each.maturity for each in biologies]
        elif isinstance(survey.selectivity, np.ndarray):
            seen[:, place] = survey.selectivity

    means, weights = (np.tile(each, (len(catches), 1)) for each in (model.prior_means, model.prior_weights))
    adult_m = (biology[:, 0] * biology[:, 1] * biology[:, 3]).sum(axis=1) / traits[:, 0]
    usual_catch = np.where(reported, catches, 0).sum(axis=1) / reported.sum(axis=1)
    means[:, 0], means[:, 1] = np.log(usual_catch / (0.2 * adult_m * traits[:, 0])), np.log(adult_m / 2)
    means[:, model.constants :], pooled = means[:, :1], counts.sum(axis=1)
    halves = model.sorting.labels[np.argmax(pooled >= pooled.max(axis=1, keepdims=True) / 2, axis=1)] + 0.5
    for half in set(halves.tolist()):
        own_means, own_sds = replace(model.sorting.curve, half=half).priors()
        where = halves == half, model.places[0]
        means[where], weights[where] = own_means, np.array(own_sds) ** -2.0
    return Batch(biology, traits, catches, samples, indices, seen, means, weights)
