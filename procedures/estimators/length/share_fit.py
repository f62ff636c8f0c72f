"""What LB-SPR and S6 do alike around their fit: lay out classes, take the best start, and judge the result."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.assessment import Assessment
from procedures.data import Composition, Data, present
from procedures.estimators.length.catch_shares import Grid, minimise, shares
from procedures.plus_groups import plus_classes
from procedures.review import Review, observed_years
from procedures.settings import Mask, Years

FEWEST_CLASSES, FEWEST_FISH = 3, 10
WIDEST_LOG_SD = 2.0
"""The most that a rule is told: beyond it the estimate says nothing."""
OPEN_CLASS = "The fit takes {} as all the fish from that length up."


@dataclass(frozen=True)
class ShareFit:
    """A fit to one sample."""

    parameters: Array
    covariance: Array
    """[3, 3]. From the Hessian, or from the expected information where that is not positive definite."""
    definite: bool
    at_low: Mask
    at_high: Mask
    expected: Array
    """The share of each class."""
    objective: float
    """For each fish."""


class Optimum(NamedTuple):
    """Where a search ended, and its bounds. Curvatures are for each fish."""

    point: Array
    objective: float
    information: Array
    hessian: Array
    low: Array
    high: Array


def best_optimum(grid: Grid, numbers: Array, starts: Iterable[Array], low: Array, high: Array) -> Optimum | None:
    """The best from the starts; None if none converges."""
    observed = numbers / numbers.sum()
    fits = [fit for start in starts if (fit := minimise(grid, observed, start, low, high))[2]]
    if not fits:
        return None
    point, objective, _, information, hessian = min(fits, key=lambda fit: round(fit[1], 7))
    return Optimum(point, objective, information, hessian, low, high)


def covariances(optima: list[Optimum], sample_sizes: Array) -> Array:
    """Those that `fit_shares` gives, for many fits at once: [fit, 3, 3], and NaN where it gives none."""
    point, _, information, hessian, low, high = (np.array(each) for each in zip(*optima, strict=True))
    inside, sound = (point > low) & (point < high), np.isfinite(hessian + information).all(axis=(1, 2))[:, None, None]
    kept = inside | [False, False, True]
    block = kept[:, :, None] & kept[:, None] & sound
    hessian, information = np.where(block, [hessian, information], np.eye(3))
    curved = (np.linalg.eigvalsh(hessian)[:, 0] > 1e-7) & inside[:, 2]
    values, vectors = np.linalg.eigh(np.where(curved[:, None, None], hessian, information))
    scaled = vectors / np.maximum(values * sample_sizes[:, None], 1e-2)[:, None]
    return np.where(sound, block * (scaled[:, :, None] * vectors[:, None]).sum(axis=3), np.nan)


def fit_shares(
    grid: Grid, numbers: Array, sample_size: float, starts: Iterable[Array], low: Array, high: Array
) -> ShareFit | None:
    """The best fit from the starts; None if none converges."""
    if (best := best_optimum(grid, numbers, starts, low, high)) is None:
        return None
    point, objective, information, hessian = best[:4]
    varies = high > low
    at_low, at_high = varies & (point <= low), varies & (point >= high)
    # A parameter on a bound is taken as known, except F: that a stock looks unfished is as uncertain as any result.
    kept = np.flatnonzero((varies & ~at_low & ~at_high) | [False, False, True])
    block, covariance = np.ix_(kept, kept), np.zeros((3, 3))
    if not np.isfinite(hessian + information).all():
        return None
    values, vectors = np.linalg.eigh(hessian[block])
    definite = bool(values[0] > 1e-7)
    if not definite or at_low[2] or at_high[2]:
        values, vectors = np.linalg.eigh(information[block])
    covariance[block] = (vectors / np.maximum(values * sample_size, 1e-2)) @ vectors.T
    expected = shares(grid, point, len(numbers))
    return ShareFit(point, covariance, definite or bool(at_low[2]), at_low, at_high, expected, objective)


def can_be_fitted(numbers: Array, sample_size: float) -> bool:
    """Whether a sample is enough for three parameters. `sample_size` is NaN for raised numbers."""
    return bool(np.count_nonzero(numbers > 0) >= FEWEST_CLASSES) and not sample_size < FEWEST_FISH


def padded(edges: Array, reach: float) -> tuple[Array, int]:
    """Even classes carried down to zero and up to `reach`, with the place of the first of the given ones."""
    width = edges[1] - edges[0]
    below = max(int(np.ceil(edges[0] / width - 1e-9)), 0)
    above = max(int(np.ceil((reach - edges[-1]) / width - 1e-9)), 0)
    return np.maximum(edges[0] + width * np.arange(-below, len(edges) + above), 0), below


def subdivided(edges: Array, widest: float) -> tuple[Array, Years]:
    """Edges that split every class into steps no wider than `widest`, and the class of each step."""
    parts = int(np.ceil((edges[-1] - edges[-2]) / widest - 1e-9))
    places = np.arange((len(edges) - 1) * parts + 1)
    return np.interp(places / parts, np.arange(len(edges)), edges), places[:-1] // parts


def fits_poorly(numbers: Array, expected: Array, sample_size: float) -> bool:
    """Whether the cumulative shares part by over 0.05, and by more than sampling explains (Lilliefors's 1% limit)."""
    gap = np.abs(np.cumsum(numbers / numbers.sum() - expected)).max()
    return bool(gap > max(0.05, 1.03 / np.sqrt(sample_size)))


def note_years(assessment: Assessment, flags: Mapping[str, list[int]], newest: int) -> None:
    """Fill each sentence with its years. Only a flag on the newest year makes the result doubtful."""
    for sentence, years in flags.items():
        text = sentence.format(", ".join(map(str, years)))
        if newest in years:
            assessment.doubt(text)
        else:
            assessment.notes.append(text)


def sampled_years(lengths: Composition) -> list[tuple[int, int]]:
    """The column and year of each of the first replicate's samples."""
    return [(place, int(year)) for place, year in enumerate(lengths.years) if (lengths.values[0, place] > 0).any()]


def plus_places(lengths: Composition) -> list[int | None]:
    """The place of each year's plus group, if it has one."""
    return [place if place < len(lengths.labels) else None for place in plus_classes(lengths).tolist()]


def review_sample(data: Data, review: Review, quantities: Iterable[str], pooled_years: int) -> None:
    """Record the years that were pooled."""
    lengths = present(data.lengths, "lengths")
    for quantity in quantities:
        review.years[quantity] = observed_years(lengths, lengths.years.tolist())[-pooled_years:]


def dated(sample: Composition, years: list[int]) -> Composition:
    """A pooled sample, under the last of the years in it."""
    return replace(sample, first_year=years[-1]) if years else sample
