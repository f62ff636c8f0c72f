"""What the length methods take from the data: the assumed life history, sample sizes and the newest sample."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array, Positive, Settings
from procedures.data import Composition, Data, present
from procedures.plus_groups import folded, plus_classes
from procedures.settings import YearCount

USUAL_SAMPLE_SIZE = 200.0


class SampleSize(Settings):
    """The key of methods whose intervals depend on how many fish were measured."""

    effective_sample_size: Positive | None = Field(
        None,
        description="Independent fish behind each year's lengths. Default: those measured; 200 for raised numbers.",
    )

    def sample_sizes(self, lengths: Composition) -> Array:
        """[replicate, year]."""
        if self.effective_sample_size is not None:
            return np.full(lengths.sample_size.shape, self.effective_sample_size)
        return np.where(np.isnan(lengths.sample_size), USUAL_SAMPLE_SIZE, lengths.sample_size)

    def sample_size_notes(self, lengths: Composition) -> list[str]:
        """Says so if a sample size had to be assumed."""
        raised = np.isnan(lengths.sample_size) & np.isfinite(lengths.values).any(axis=2)
        if self.effective_sample_size is not None or not raised.any():
            return []
        return [
            f"Raised numbers are no sample size, so intervals assume {USUAL_SAMPLE_SIZE:.0f} fish a year. "
            "Set effective_sample_size."
        ]


class Pooling(Settings):
    """The key of estimators that fit one length composition for each piece of advice."""

    pooled_years: YearCount = Field(
        1, description="In a procedure: how many of the newest sampled years are summed into the sample that is fitted."
    )

    def newest_sample(self, data: Data) -> Composition:
        """Those years as one, dated as the last, with their lowest plus group. A replicate with no fish is NaN."""
        lengths = present(data.lengths, "lengths")
        total, size = np.zeros(lengths.values[:, 0].shape), np.zeros(data.replicates)
        wanted = np.full(data.replicates, self.pooled_years)
        places, plus = plus_classes(lengths), len(lengths.labels)
        for column in reversed(range(len(lengths.years))):
            numbers = np.nan_to_num(lengths.values[:, column])
            taken = numbers.any(axis=1) & (wanted > 0)
            total[taken] += numbers[taken]
            size[taken] += lengths.sample_size[taken, column]
            plus = min(plus, int(places[column]))
            if not (wanted := wanted - taken).any():
                break
        total[~total.any(axis=1)] = np.nan
        return replace(
            lengths,
            values=folded(total, plus)[:, None],
            sample_size=size[:, None],
            first_year=int(lengths.years[-1]),
            weights=None,
            listed=None,
            plus_from=lengths.edges[[plus]] if plus < len(lengths.labels) else None,
        )
