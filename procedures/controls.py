"""The keys of the `procedure` table that go with every rule."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fishmse_common.settings import Positive, Settings, Share, YearSpan
from procedures.indices import Merging
from procedures.safeguards import Safeguard
from procedures.settings import NotNegative, YearCount


class Controls(Settings):
    """What is done before and after the rule. A rule may have other defaults: see `Rule.usual_controls`."""

    cap: tuple[Share, NotNegative] | Literal["none"] = Field(
        "none", description="The largest fall and the largest rise, as shares of the last advice."
    )
    cap_below_trigger: bool = Field(
        True, description="Whether the cap still holds while the index is below the safeguard's trigger."
    )
    safeguard: Safeguard = Field(
        "none",
        description="After the cap, advice is multiplied by min(1, index/trigger). The trigger is the lowest past "
        "index (Imin), 1.4 times it (Iminpa), a given multiple of it, or exp(mean − 1.645 SD) of the logs (Inorm).",
    )
    index_trigger: Positive | None = Field(
        None, description="The safeguard's trigger itself, in the unit of the index. It turns the safeguard on."
    )
    trigger_years: YearSpan | None = Field(
        None, description="The first and last year of the index that set the trigger. Default: all at the first advice."
    )
    buffer: Annotated[float, Field(gt=0, le=1)] | Literal["none"] = Field(
        "none", description="The precautionary buffer: a multiplier applied last. ICES uses 0.8, a cut of 20%."
    )
    buffer_interval: YearCount | Literal["once"] = Field("once", description="Years before the buffer is due again.")
    years_since_buffer: YearCount | None = Field(
        None, description="At the first decision, the years since the buffer was last applied. Default: it never was."
    )
    previous_advice: NotNegative | None = Field(
        None, description="The catch advice in force at the first decision. Default: the mean of recent catches."
    )
    previous_effort: NotNegative = Field(1.0, description="The effort advice in force at the first decision.")
    start_years: YearCount | None = Field(
        None, description="How many recent catches make that mean. Default: m for an n-over-m rule, else 3."
    )
    start_from: Literal["advice", "catch"] = Field(
        "advice",
        description="What the rule and the cap work from at each decision: the last advice, or recent catches.",
    )
    size_limit: Positive | None = Field(None, description="The smallest length that may be landed.")
    closed_season: tuple[Share, Share] | None = Field(
        None, description="When the fishery closes and reopens, as shares of the year. [0.9, 0.1] spans the new year."
    )
    fallback: Literal["last-advice", "no-fishing"] | Positive = Field(
        "last-advice",
        description="The advice where the estimator or the rule fails. A number is a multiple of the last advice.",
    )
    reuse_observations: bool = Field(
        False,
        description="Whether a rule that multiplies its last advice does so again when it has no new observation.",
    )
    count_index_zeros: bool = Field(
        False, description="Whether an index of zero counts towards triggers, earlier means and harvest rates."
    )
    merge_surveys: Merging = Field(
        False,
        description="Whether all surveys, merged, take the place of the first index, in its unit. [σ, τ] also fixes "
        "the merge's two SDs. spict and sca still fit the surveys themselves.",
    )

    @model_validator(mode="after")
    def _check_season(self) -> Self:
        if self.closed_season and self.closed_season[0] == self.closed_season[1]:
            raise ValueError(
                f"procedure.closed_season = {list(self.closed_season)} reopens as it closes. Give two different times"
            )
        return self
