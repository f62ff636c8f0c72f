"""The `observation` table. Every error is median-one lognormal."""

from typing import Annotated, Literal

from pydantic import Field

from fishmse_common.settings import Positive, Settings
from operating_models.biology.stock import Path
from operating_models.fishing.curves import Curve, ListByAge
from operating_models.settings import Rate, Spread
from operating_models.uncertainty.distributions import Distribution

ModelYear = Annotated[int, Field(ge=1, le=9999)]
Lag = Annotated[int, Field(ge=0, le=100, description="Years of delay beyond the calendar's own.")]
FirstYear = Annotated[ModelYear, Field(description="The first year observed. The history starts in year 1.")]
RecentFirstYear = Annotated[
    ModelYear | None, Field(description="The first year observed. Default: the last 15 years of the history.")
]
Interval = Annotated[
    int, Field(ge=1, le=100, description="Years between observations, one of which is the first advice's newest.")
]
Missing = Annotated[tuple[ModelYear, ...], Field(description="Years with no observation.")]
Error = Annotated[Spread, Field(description="CV of the yearly error.")]
Timing = Annotated[float, Field(ge=0, lt=1, description="When it is taken, as a share of the year.")]
Selectivity = Annotated[
    Curve | ListByAge | Literal["maturity", "fishery"], Field(description="The share of each class's biomass seen.")
]
Catchability = Annotated[Positive, Field(description="Index per unit of selected biomass.")]
Autocorrelation = Annotated[float, Field(gt=-1, lt=1, description="Of the log errors, from one year to the next.")]
Hyperstability = Annotated[
    float, Field(gt=0, le=5, description="The index follows biomass to this power: below 1 it is hyperstable.")
]
Creep = Annotated[float, Field(ge=-0.2, le=0.2, description="Yearly rise in catchability: 0.02 is 2%.")]
Samples = Annotated[
    Annotated[int, Field(ge=1, le=100_000)] | Literal["exact"],
    Field(description="Landed fish sampled in a year, or the exact numbers landed."),
]
Overdispersion = Annotated[
    float, Field(ge=1, le=100_000, description="The samples' variance, as a multiple of the multinomial's.")
]
Bias = Annotated[Rate | Distribution, Field(description="The assumed value, as a multiple of the central one.")]


class IndexSettings(Settings):
    """One index of biomass."""

    cv: Error = 0.2
    timing: Timing = 0.5
    first_year: FirstYear = 1
    lag: Lag = 0
    interval: Interval = 1
    missing_years: Missing = ()
    selectivity: Selectivity = (1.0,)
    catchability: Catchability = 1.0
    autocorrelation: Autocorrelation = 0.0
    hyperstability: Hyperstability = 1.0
    creep: Creep = 0.0


class Observation(Settings):
    """How the truth becomes data."""

    index_cv: Error = 0.2
    index_timing: Timing = 0.5
    index_first_year: FirstYear = 1
    index_lag: Lag = 0
    index_interval: Interval = 1
    index_missing_years: Missing = ()
    index_selectivity: Selectivity = (1.0,)
    index_catchability: Catchability = 1.0
    index_autocorrelation: Autocorrelation = 0.0
    index_hyperstability: Hyperstability = 1.0
    index_creep: Creep = 0.0
    indices: dict[str, IndexSettings] = Field(default_factory=dict, description="Further indices, each a named table.")

    catch_cv: Error = 0.0
    catch_bias: Rate | Distribution | Annotated[Path, Field(min_length=1)] = Field(
        1.0, description="Reported catch, as a multiple of the landings; or [year, multiple] points, joined by lines."
    )
    catch_first_year: FirstYear = 1
    catch_lag: Lag = 0

    effort_cv: Error = 0.0
    effort_first_year: FirstYear = 1
    effort_lag: Lag = 0

    length_samples: Samples = 200
    length_overdispersion: Overdispersion = 1.0
    length_first_year: RecentFirstYear = None
    length_lag: Lag = 0
    length_interval: Interval = 1
    length_class_width: Positive | None = Field(None, description="Default: a round number near Linf/40.")
    length_timing: Timing | None = Field(
        None, description="The time of year whose lengths stand for the catch. Default: lengths all through the year."
    )
    mean_length_cv: Error = 0.0
    mean_length_cutoff: Positive | None = Field(
        None, description="Mean length is of the fish above this. Default: Lc of the equilibrium catch at FMSY."
    )

    age_samples: Samples = 200
    age_overdispersion: Overdispersion = 1.0
    age_first_year: RecentFirstYear = None
    age_lag: Lag = 0
    age_interval: Interval = 1

    knows_drawn_values: bool = Field(
        False, description="Whether a procedure is told each replicate's drawn life history, and not the central one."
    )
    m_bias: Bias = 1.0
    k_bias: Bias = 1.0
    linf_bias: Bias = 1.0
    maturity_bias: Bias = 1.0

    @property
    def first_index(self) -> IndexSettings:
        """The index that the `index_` keys describe."""
        return IndexSettings(**{key: getattr(self, f"index_{key}") for key in IndexSettings.model_fields})
