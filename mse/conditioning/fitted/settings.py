"""The keys of the `data` table that weigh or shape a fitted history."""

from typing import Annotated, Literal

from pydantic import Field

from fishmse_common.settings import Positive, Settings
from operating_models.uncertainty.distributions import Distribution

LogSd = Annotated[float, Field(ge=1e-3, le=5)]
LARGEST_SAMPLE = 50
"""The fish that a year's sample counts as, at most, unless its size is given."""
FISHED_START = Distribution(distribution="uniform", low=0.05, high=1.0)
"""Without it, a stock that has long been small fits a B0 of any size."""


class FitOptions(Settings):
    """How `fishery.history = "fitted"` is fitted."""

    index_log_sd: LogSd | dict[str, LogSd] | None = Field(
        None,
        description="The log-scale SD of the indices' errors in a fitted history, or a table of them by name. "
        "Default: estimated, with years weighed by the file's errors.",
    )
    catchability_priors: dict[str, Distribution] = Field(
        default_factory=dict, description="By the name of an index, a lognormal prior on its catchability."
    )
    effort_log_sd: LogSd | None = Field(
        None, description="The log-scale SD of effort about a fixed multiple of F. Default: estimated."
    )
    effective_sample_size: Positive | None = Field(
        None,
        description="The independent fish that a year's lengths or ages count as in a fitted history. Default: the "
        f"fish measured, up to {LARGEST_SAMPLE}.",
    )
    mean_length_cv: Annotated[float, Field(ge=1e-3, le=1)] | None = Field(
        None, description="The CV of the errors in mean length, in a fitted history. Default: estimated."
    )
    mean_length_cutoff: Positive | None = Field(
        None, description="The file's mean lengths are of the fish above this. Default: of all the fish caught."
    )
    initial_state: Literal["unfished", "fished"] | None = Field(
        None,
        description="Before the first catch: unfished, or fished at a steady F that is estimated. Default: unfished "
        "if catches start at under a tenth of their peak.",
    )
    initial_depletion: Annotated[float, Field(gt=0, le=1)] | Distribution | None = Field(
        None,
        description="A prior on SSB/B0 in the first year of catch, for a stock that was fished before it. Default: "
        f"uniform from {FISHED_START.low:g} to {FISHED_START.high:g}, with a catch before it like the first few.",
    )
    fitted_selectivity: Literal["logistic", "domed", "flexible", "given"] | None = Field(
        None,
        description="The curve fitted to lengths or ages; flexible needs ages. given: fishery.selectivity. Default: "
        "given if that key is, or with no samples; else logistic.",
    )
