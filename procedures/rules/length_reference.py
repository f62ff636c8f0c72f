"""Mean catch length against the length expected at F = M: the f of the ICES rules."""

from typing import Literal

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array, Positive, Settings
from procedures.data import Data, Series, present
from procedures.lengths import first_capture_length, mean_length_above
from procedures.review import Review, observed_years
from procedures.settings import CONVERT_LENGTHS, NotNegative, ProcedureError, YearCount
from procedures.windows import set_once

USUAL_M_K = 1.5


class LengthReference(Settings):
    """Keys that say how Lc, the mean length and the reference length are found."""

    length_source: Literal["lengths", "mean_length"] = Field(
        "lengths", description="Length frequencies, or a series of mean lengths above a cutoff that serves as Lc."
    )
    lc: NotNegative | None = Field(
        None, description="Length at first capture. Default: the first class with half as many fish as the fullest."
    )
    lc_years: YearCount = Field(5, description="How many of the newest years of lengths are pooled to find Lc.")
    lc_class_width: Positive | None = Field(None, description="Merge classes to this width before finding Lc.")
    include_lc: bool = Field(True, description="Whether the class at Lc counts towards the mean length.")
    reference_length: Positive | None = Field(
        None, description="The mean length at the target F. Default: from Lc, linf, m_k (or 1.5) and reference_f_m."
    )
    reference_f_m: Positive = Field(1.0, description="The F/M at which the reference length is expected.")

    def length_needs(self) -> dict[str, int]:
        """The sources that f takes."""
        return {self.length_source: 1, "life_history": 1}

    def length_series(self, data: Data) -> Series:
        """The observations that f comes from."""
        return present(data.lengths if self.length_source == "lengths" else data.mean_lengths, self.length_source)

    def length_factors(self, data: Data) -> dict[str, Array]:
        """`lc`, unless nothing takes it, and `reference_length`. Both are frozen at first use."""
        factors = {}
        if self.length_source == "lengths" or self.reference_length is None:
            factors["lc"] = set_once(data.memory, "lc", lambda: self._lc(data))
        factors["reference_length"] = set_once(data.memory, "reference_length", lambda: self._reference(data))
        return factors

    def mean_lengths(self, data: Data, columns: slice, lc: Array | None) -> Array:
        """The mean length in some years, [replicate, year]."""
        if self.length_source == "mean_length":
            return self.length_series(data).values[:, columns]
        lengths = present(data.lengths, "lengths")
        means: Array = mean_length_above(lengths.values[:, columns], lengths.labels, lc, self.include_lc)
        return means

    def _lc(self, data: Data) -> Array:
        if self.lc is not None:
            return np.full(data.replicates, self.lc)
        if self.length_source == "lengths":
            lengths = present(data.lengths, "lengths")
            return first_capture_length(lengths.values[:, -self.lc_years :], lengths.labels, self.lc_class_width)
        if (cutoff := present(data.mean_lengths, "mean_length").cutoff) is None:
            raise ProcedureError(
                "procedure.lc is missing: mean lengths do not say above what length they were taken. "
                "Give lc, or reference_length"
            )
        return np.broadcast_to(cutoff, data.replicates)

    def _reference(self, data: Data) -> Array:
        """Beverton and Holt's mean length above Lc, with F = γM and k = θM: (θL∞ + (γ + 1)Lc) / (θ + γ + 1)."""
        if self.reference_length is not None:
            return np.full(data.replicates, self.reference_length)
        life = data.life_history
        if life.linf is None:
            raise ProcedureError(
                "procedure.linf is missing, and the reference length takes it. "
                "Give linf in the unit of the length data, or reference_length"
            )
        theta, weight = 1 / (USUAL_M_K if life.m_k is None else life.m_k), self.reference_f_m + 1
        reference: Array = (theta * life.linf + weight * data.memory["lc"]) / (theta + weight)
        return reference

    def review_lengths(self, data: Data, review: Review) -> None:
        """Add the years behind Lc, and refuse a reference length that is in another unit than the data."""
        series, lc = self.length_series(data), data.memory.get("lc")
        if self.lc is None and self.length_source == "lengths":
            review.years["lc"] = observed_years(series, series.years[-self.lc_years :])
        means = self.mean_lengths(data, slice(None), lc)[0]
        if not np.isfinite(means).any():
            raise ProcedureError(
                f"procedure.lc = {np.nan if lc is None else lc[0]:g} leaves no fish to take a mean length from. "
                f"Give lc in the unit of the length data, {CONVERT_LENGTHS}"
            )
        mean, linf = float(np.nanmedian(means)), data.life_history.linf
        key, given = "reference_length", self.reference_length
        if given is None and linf is not None:
            key, given = "linf", float(linf[0])
        lowest, highest = (0.85, 6) if key == "linf" else (1 / 3, 3)
        if given is not None and not lowest < given / mean < highest:
            raise ProcedureError(
                f"procedure.{key} = {given:g} does not fit catches whose mean length is {mean:.4g}. "
                f"Give {key} in the unit of the length data, {CONVERT_LENGTHS}"
            )
        if key == "linf" and given is not None and given < mean:
            review.notes.append(f"The mean length, {mean:.4g}, is above linf = {given:g}. Check linf.")
