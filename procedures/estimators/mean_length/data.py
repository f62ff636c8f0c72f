"""From length frequencies or a series of means, and perhaps effort, to the record that mortality is fitted to."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array
from procedures.assumptions import assumed
from procedures.data import Data, Series, present
from procedures.estimators.length.inputs import SampleSize
from procedures.estimators.mean_length.fit import Record
from procedures.lengths import mean_length_above
from procedures.settings import CONVERT_LENGTHS, NotNegative, ProcedureError, YearCount
from procedures.tables.years import spans


class UnusableError(ProcedureError):
    """This replicate's data allow no fit."""


@dataclass(frozen=True, kw_only=True)
class _Means(Series):
    """Mean lengths above `lc`, [replicate]."""

    lc: Array
    fish: Array
    """The number measured behind each mean; NaN where it is unknown."""


class MeanLengthData(SampleSize):
    """The keys that say which data are fitted, and how they arose."""

    length_source: Literal["lengths", "mean_length"] = Field(
        "lengths", description="Length frequencies, or a series of mean lengths above a cutoff that serves as Lc."
    )
    lc: NotNegative | None = Field(
        None,
        description="The length from which fish are fully selected and count towards the mean. Default: the lower "
        "edge of the fullest class over the years, or the cutoff of a series of mean lengths.",
    )
    recruitment_timing: Literal["continuous", "annual"] = Field(
        "continuous", description="Whether fish reach Lc all year round, or in one pulse just as lengths are sampled."
    )
    window_years: YearCount | None = Field(
        None, description="How many of the newest years are fitted. Default: all in mse assess, and 15 in a procedure."
    )
    use_effort: bool | None = Field(
        None,
        description="Whether Z = q × effort + M. Default: only in mse assess, if the files hold effort for every year "
        "and no number of change points is set.",
    )
    estimate_m: bool = Field(False, description="With effort: whether M is estimated even though m is known.")
    earlier_effort: NotNegative | None = Field(
        None, description="With effort: its steady level before the series starts. Default: the first value."
    )
    age_classes: int | None = Field(
        None, ge=2, le=1000, description="With effort: the years that a fish can live from Lc on. Default: no limit."
    )

    @property
    def _effort_keys(self) -> list[str]:
        """The keys that were set, and that call for the effort model."""
        given = [key for key in ("use_effort", "estimate_m") if getattr(self, key)]
        return given + [key for key in ("earlier_effort", "age_classes") if getattr(self, key) is not None]

    def _series(self, data: Data) -> Series:
        return present(data.lengths if self.length_source == "lengths" else data.mean_lengths, self.length_source)

    @property
    def _window(self) -> slice:
        return slice(-self.window_years if self.window_years else None, None)

    def _means(self, data: Data) -> _Means:
        lc = None if self.lc is None else np.full(data.replicates, self.lc)
        if self.length_source == "mean_length":
            series = present(data.mean_lengths, "mean_length")
            if (lc := series.cutoff if lc is None else lc) is None:
                raise ProcedureError(
                    "lc is missing, and the mean lengths do not say above what length they were taken. Set lc"
                )
            fish = np.full(series.values.shape, np.nan) if series.sample_size is None else series.sample_size
            if self.effective_sample_size is not None:
                fish = np.full(series.values.shape, self.effective_sample_size)
            values = np.where(fish == 0, np.nan, series.values)
            return _Means(values=values, first_year=series.first_year, lc=np.broadcast_to(lc, len(values)), fish=fish)
        lengths = present(data.lengths, "lengths")
        first = max(len(lengths.years) - (self.window_years or len(lengths.years)), 0)
        numbers = np.ascontiguousarray(np.nan_to_num(lengths.values[:, first:]))
        if lc is None:
            lc = lengths.edges[numbers.cumsum(axis=1)[:, -1].argmax(axis=1)]
        above = numbers * (lengths.midpoints >= lc[:, None, None] * (1 - 1e-9))
        with np.errstate(invalid="ignore"):
            shares = above.cumsum(axis=2)[:, :, -1] / numbers.cumsum(axis=2)[:, :, -1]
        values = mean_length_above(numbers, lengths.midpoints, lc, True)
        fish = shares * lengths.sample_size[:, first:]
        return _Means(values=values, first_year=lengths.first_year + first, lc=lc, fish=fish)

    def _record(self, data: Data, means: _Means, replicate: int) -> Record:
        linf, k, lc = (float(each[replicate]) for each in (assumed(data, "linf"), assumed(data, "k"), means.lc))
        m = None if data.life_history.m is None or self.estimate_m else float(assumed(data, "m")[replicate])
        window = self._window
        years, values, fish = means.years[window], means.values[replicate, window], means.fish[replicate, window]
        seen = np.isfinite(values)
        if not seen.any() or lc >= linf:
            raise UnusableError(
                f"lc = {lc:g} is not below both linf = {linf:g} and the largest fish. "
                f"Give lc and linf in the unit of the lengths, {CONVERT_LENGTHS}"
            )
        weighted = self.effective_sample_size is None and np.isfinite(fish[seen]).all()
        weights, annual = np.where(seen, fish if weighted else 1.0, 0.0), self.recruitment_timing == "annual"
        record = from_first_mean(
            Record(years=years, means=values, weights=weights, lc=lc, linf=linf, k=k, m=m, annual=annual)
        )
        return self._with_effort(record, data, replicate) if self._effort_keys else record

    def _effort_unit(self, data: Data, replicate: int) -> float:
        return float(np.nan_to_num(present(data.efforts, "effort").values[replicate]).max())

    def _with_effort(self, record: Record, data: Data, replicate: int) -> Record:
        """The record over the newest unbroken run of effort that starts by its first year, scaled to at most 1."""
        efforts, unit = present(data.efforts, "effort"), self._effort_unit(data, replicate)
        known = np.isfinite(efforts.values[replicate])
        start = max([efforts.first_year - 1, *efforts.years[~known & (efforts.years <= record.years[-1])]]) + 1
        end = min([efforts.years[-1] + 1, *efforts.years[~known & (efforts.years > record.years[-1])]])
        if start > record.years[0] or end <= record.years[0]:
            raise UnusableError(
                f"there is no effort for {spans(np.setdiff1d(record.years, efforts.years[known]))}, and the effort "
                "model needs it in every year. Fill it in, set first_year or last_year, or set use_effort=false"
            )
        years, effort = np.arange(start, end), efforts.values[replicate, start - efforts.first_year :][: end - start]
        if not effort.any() or (record.m is None and effort.min() == effort.max()):
            raise UnusableError("effort never changes, so it cannot tell F from M. Set use_effort=false")
        means, weights = np.full(len(years), np.nan), np.zeros(len(years))
        kept = record.years < end
        means[record.years[kept] - start], weights[record.years[kept] - start] = (
            record.means[kept],
            record.weights[kept],
        )
        effort = np.append(effort[0] if self.earlier_effort is None else self.earlier_effort, effort) / unit
        return replace(record, years=years, means=means, weights=weights, effort=effort, ages=self.age_classes or 0)

    def _fish(self, data: Data, means: _Means, record: Record) -> Array:
        """The independent fish behind each mean of the record, assumed where need be."""
        if self.length_source == "lengths":
            lengths = present(data.lengths, "lengths")
            means = self._means(replace(data, lengths=replace(lengths, sample_size=self.sample_sizes(lengths))))
        by_year = dict(zip(means.years.tolist(), means.fish[0].tolist(), strict=True))
        return np.array([by_year.get(year, math.nan) for year in record.years.tolist()])


def from_first_mean(record: Record) -> Record:
    """The record from its first year with a mean to its last."""
    seen = np.flatnonzero(record.weights)
    span = slice(seen[0], seen[-1] + 1)
    return replace(record, years=record.years[span], means=record.means[span], weights=record.weights[span])
