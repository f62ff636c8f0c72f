"""An index's own times and standard errors, as the methods that fit it take them."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array, Settings
from procedures.data import Index
from procedures.settings import Mask

_Error = Annotated[float, Field(ge=0.001, le=10)]
Merging = bool | tuple[_Error, _Error]
"""Whether surveys are merged, or the σ and τ to merge them with."""


@dataclass(frozen=True, kw_only=True)
class MergedIndex(Index):
    """The common trend of several surveys. All its years are revised at each decision."""

    errors: Array
    """σ and τ, [replicate, 2]."""


def yearly_timing(index: Index) -> Array:
    """When it was taken in each year, as a share of that year, [year]."""
    if index.timings is None:
        return np.full(len(index.years), float(index.timing))
    return np.where(np.isnan(index.timings), index.timing, index.timings)


def timing_text(index: Index) -> str:
    """Those shares, for a note: "0.5", or "0.2 to 0.4"."""
    shares = yearly_timing(index)[index.values[0] > 0]
    return " to ".join(dict.fromkeys(f"{share:.3g}" for share in (shares.min(), shares.max()))) if shares.size else ""


class IndexErrors(Settings):
    """The key of methods that can weigh the years of an index. They fit each survey, and take no merged index."""

    use_index_errors: bool = Field(
        True, description="Whether the standard errors or limits in your files weigh the years of an index."
    )

    def sd_factors(self, index: Index, replicate: int, kept: Mask) -> Array:
        """Each kept year's log-scale SE over their mean; 1 where there is none. Their level is left to the fit."""
        factors = np.ones(kept.sum())
        if self.use_index_errors and index.log_sd is not None:
            errors = index.log_sd[replicate, kept]
            if (given := errors > 0).any():
                factors[given] = errors[given] / errors[given].mean()
        return factors

    def index_error_notes(self, index: Index) -> list[str]:
        """Says what became of its standard errors, if it has any."""
        fitted = index.values[0] > 0
        if index.log_sd is None or not (given := index.log_sd[0] > 0)[fitted].any():
            return []
        if not self.use_index_errors:
            return [f"The standard errors of {index.name} were not used."]
        lacking = ", ".join(map(str, index.years[fitted & ~given]))
        return [
            f"The error SD of {index.name} varies by year in proportion to its standard errors"
            + (f", with their mean in {lacking}" if lacking else "")
            + ". Set use_index_errors=false to weigh all years alike."
        ]
