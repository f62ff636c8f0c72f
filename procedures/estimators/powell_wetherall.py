"""Linf and Z/K from how the mean length above a cutoff rises with that cutoff."""

from typing import ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array
from procedures.assessment import Assessment, Method
from procedures.data import Composition, Data, present
from procedures.estimators.length.descending_limb import (
    FEWEST_POINTS,
    FitRange,
    from_each_class_up,
    least_squares,
    past_the_peak,
)
from procedures.estimators.length.inputs import SampleSize
from procedures.plus_groups import SLIGHT, described, plus_shares
from procedures.settings import Mask, ProcedureError
from procedures.tables.years import spans

DRAWS = 1000
_FEWEST_YEARS_RESAMPLED = 3
_SPARSE_TAIL = 0.02
_MOST_UNDEFINED, _FAR_BEYOND_FISH, _MANY_BEYOND = 0.025, 1.5, 0.02
_BENT_SLOPE = 0.3


class Plot(NamedTuple):
    """A Powell–Wetherall plot in each row, [row, class]."""

    excess: Array
    """The mean length of the fish from each lower edge up, less that edge."""
    weights: Array
    """Zero for cutoffs that are not fitted."""


class PowellWetherall(FitRange, SampleSize, Method):
    """Powell–Wetherall: Linf and Z/K from lengths alone, with all years pooled.

    Lmean(L') − L' = a + b·L' over cutoffs L', so that Linf = −a/b and Z/K = −(1 + b)/b.
    """

    figure: ClassVar[str] = "powell_wetherall"
    headline: ClassVar[tuple[str, ...]] = ("linf", "z_k")

    regression: Literal["weighted", "least-squares"] = Field(
        "weighted", description="Whether each cutoff is weighted by the fish above it, or all count alike."
    )

    def needs(self) -> dict[str, int]:
        return {"lengths": 1}

    def assess(self, data: Data) -> Assessment:
        lengths = present(data.lengths, "lengths")
        sampled = np.nansum(lengths.values[0], axis=1) > 0
        hidden = plus_shares(lengths)
        if not (sampled := sampled & (hidden <= SLIGHT)).any():
            raise ProcedureError(
                f"{described(lengths)} hides the lengths of the large fish, from which Linf comes. "
                "Give those fish in full classes"
            )
        yearly, cutoffs = np.nan_to_num(lengths.values[0, sampled]), lengths.edges[:-1]
        pooled = yearly.sum(axis=0)
        plot = self._plot(lengths, pooled[None])
        used = plot.weights[0] > 0
        if used.sum() < FEWEST_POINTS:
            raise ProcedureError(
                f"only {used.sum()} cutoffs lie in the range, and the line needs {FEWEST_POINTS}. "
                "Set fit_from and fit_to, or use narrower classes"
            )
        first, last = lengths.labels[used][[0, -1]]
        linf, z_k = _solve(cutoffs, plot)[:, 0]
        if np.isnan(linf):
            raise ProcedureError(
                f"from {first:g} to {last:g} the mean length does not close in on the cutoff, so there is no Linf. "
                "Set fit_from beyond any mode of young fish"
            )
        random = np.random.default_rng(present(data.seeds, "seed")[0])
        redrawn = self._plot(lengths, _resampled(yearly, self.sample_sizes(lengths)[0, sampled], random))
        draws = _solve(cutoffs, redrawn)
        defined = np.isfinite(draws[0])
        assessment = Assessment(draws={"linf": draws[0, defined], "z_k": draws[1, defined]})
        for name, value in (("linf", linf), ("z_k", z_k)):
            low, high = np.quantile(assessment.draws[name], [0.025, 0.975]) if defined.any() else (np.nan, np.nan)
            assessment.add(name, value, min(low, value), max(high, value))
        if (lost := 1 - defined.mean()) > _MOST_UNDEFINED:
            assessment.doubt(f"{lost:.0%} of the resamples give no Linf, so the intervals are too narrow.")
        if (hidden > SLIGHT).any():
            assessment.notes.append(f"Left out, for {described(lengths)}: {spans(lengths.years[hidden > SLIGHT])}.")
        if hidden[sampled].any():
            assessment.doubt(f"The largest fish are hidden in {described(lengths)}, which makes Linf too low.")
        _check_linf(assessment, lengths, pooled, linf)
        _check_curvature(assessment, cutoffs, plot, redrawn)
        assessment.notes.append(
            f"The lengths of {spans(lengths.years[sampled])} were summed, and the line was fitted to classes "
            f"{first:g} to {last:g}. Fish of one age differ in length, which makes both estimates too high."
        )
        assessment.notes += self.sample_size_notes(lengths)
        assessment.curves = {"numbers": pooled, "excess": plot.excess[0], "used": used}
        return assessment

    def _plot(self, lengths: Composition, numbers: Array) -> Plot:
        above = from_each_class_up(numbers)
        with np.errstate(invalid="ignore"):
            excess = from_each_class_up(numbers * lengths.midpoints) / above - lengths.edges[:-1]
        used: Mask = above > 0
        used &= past_the_peak(numbers, numbers) if self.fit_from is None else lengths.labels >= self.fit_from - 1e-9
        if self.fit_to is None:
            used &= above >= _SPARSE_TAIL * (above * used).max(axis=1, keepdims=True)
            used &= from_each_class_up((numbers > 0).astype(float)) > 1  # In the last class the excess is half a width.
        else:
            used &= lengths.labels <= self.fit_to + 1e-9
        return Plot(excess, np.where(used, above if self.regression == "weighted" else 1.0, 0.0))


def _solve(cutoffs: Array, plot: Plot) -> Array:
    """[Linf and Z/K, row]; NaN unless the slope is between −1 and 0."""
    line = least_squares(cutoffs, plot.excess, plot.weights)
    slope = np.where((line.slope > -1 + 1e-9) & (line.slope < -1e-9), line.slope, np.nan)
    return np.array([-line.intercept / slope, -(1 + slope) / slope])


def _resampled(yearly: Array, sizes: Array, random: np.random.Generator) -> Array:
    """[draw, class]: years drawn with replacement if there are a few, and then the fish within them."""
    count = len(yearly)
    taken = np.ones((DRAWS, count), np.int64)
    if count >= _FEWEST_YEARS_RESAMPLED:
        taken = random.multinomial(count, np.full(count, 1 / count), DRAWS)
    pooled = np.zeros((DRAWS, yearly.shape[1]))
    for numbers, size, times in zip(yearly, np.ceil(sizes).astype(np.int64), taken.T, strict=True):
        pooled += random.multinomial(size * times, numbers / numbers.sum()) * (numbers.sum() / size)
    return pooled


def _check_linf(assessment: Assessment, lengths: Composition, pooled: Array, linf: float) -> None:
    largest, limits = lengths.edges[1:][pooled > 0][-1], assessment["linf"]
    if linf > _FAR_BEYOND_FISH * largest:
        assessment.doubt(f"Linf lies far beyond the largest fish, {largest:g}, so it is an extrapolation.")
    elif limits.high - limits.low > linf / 2:
        assessment.doubt("The lengths hardly fix Linf: its interval is wider than half of it.")
    if (beyond := pooled[lengths.edges[:-1] >= linf].sum() / pooled.sum()) > _MANY_BEYOND:
        assessment.doubt(f"{beyond:.0%} of the fish are longer than this Linf.")


def _check_curvature(assessment: Assessment, cutoffs: Array, plot: Plot, redrawn: Plot) -> None:
    """The two halves of the range should have one slope."""
    lower = cutoffs <= np.median(cutoffs[plot.weights[0] > 0])
    excess = np.vstack([plot.excess, redrawn.excess])
    weights = plot.weights * np.isfinite(excess)
    first, second = (least_squares(cutoffs, excess, weights * half).slope for half in (lower, ~lower))
    gaps = first - second
    large = abs(gaps[0]) > _BENT_SLOPE * max(abs(first[0]), abs(second[0]))
    if large and (gaps[np.isfinite(gaps)] * gaps[0] > 0).mean() > 0.99:
        assessment.doubt(
            f"The plot is curved: its slope is {first[0]:.2g} in the first half and {second[0]:.2g} in the second. "
            "Selection, recruitment or growth is not as assumed. Try other values of fit_from and fit_to."
        )
