"""Separable length cohort analysis (ICES WKLIFE V 2015, section 2.5)."""

import math
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array, Positive, Share
from procedures.assessment import Assessment, Method
from procedures.assumptions import assumed
from procedures.data import Data, present
from procedures.estimators.cohort.data import has_both_sexes, split_catch, windows, with_plus_group
from procedures.estimators.cohort.fit import Fitted, Problem, Survey, fit
from procedures.estimators.cohort.model import fit_discarding, sex_of
from procedures.estimators.cohort.results import add_tables, cautions, intervals
from procedures.estimators.length.share_fit import OPEN_CLASS
from procedures.indices import yearly_timing
from procedures.life_history.reference_points import HIGHEST_F_M
from procedures.life_history.traits import Traits, keys_in, traits_of
from procedures.plus_groups import plus_classes, plus_notes
from procedures.settings import NotNegative, ProcedureError, YearCount, Years
from procedures.tables.table import Table

FEWEST_CLASSES = 6


class Cohort(Method):
    """Separable length cohort analysis: F, selection and recruitment from the catch at length of one or two sexes."""

    figure: ClassVar[str] = "cohort"
    headline: ClassVar[tuple[str, ...]] = (
        *("f", "f_female", "mean_f", "f_m", "spr", "spr_male", "spr_female"),
        *("sl50", "sl95", "recruits", "f01", "f_spr35", "fmax"),
    )

    pooled_years: YearCount = Field(3, description="Each fit is to the mean catch of this many years up to its own.")
    f_lengths: tuple[NotNegative, Positive] | None = Field(
        None, description="The lengths between which mean_f is a mean. Default: those of the middle 90% of the catch."
    )
    discard_survival: Share = Field(0, description="The share of discards that survives.")
    female_linf: Positive | None = Field(
        None, description="Linf of mature females. Any female key fits two sexes; the plain keys are then the males'."
    )
    female_k: float | None = Field(None, ge=0.005, le=20, description="K of mature females. Default: k.")
    female_m: float | None = Field(None, ge=0.005, le=20, description="M of mature females. Default: m.")
    female_l50: Positive | None = Field(None, description="Length at which half the females are mature. Default: l50.")
    female_l95: Positive | None = Field(None, description="That for 95%. Default: as far above it as l95 is above l50.")
    female_weight_a: Positive | None = Field(None, description="The females' weight_a, if it differs.")
    female_weight_b: float | None = Field(None, ge=1, le=5, description="The females' weight_b, if it differs.")
    survey_cv: float | None = Field(
        None,
        ge=0.001,
        le=5,
        description="Set it to fit the first index too, as a count of the stock in the unit of the catch numbers.",
    )
    survey_l50: Positive | None = Field(None, description="The length at which the survey sees half. Default: all.")
    survey_l95: Positive | None = Field(None, description="That at which it sees 95%. Default: a knife edge.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.f_lengths and self.f_lengths[0] >= self.f_lengths[1]:
            raise ValueError(f"f_lengths = {list(self.f_lengths)} must rise. Write [shortest, longest]")
        if self.survey_l95 and (self.survey_l50 or math.inf) >= self.survey_l95:
            raise ValueError(f"survey_l95 = {self.survey_l95:g} needs a smaller survey_l50. Give both")
        if self.survey_l50 and not self.survey_cv:
            raise ValueError("survey_l50 has no effect without a survey. Set survey_cv too")
        return self

    def needs(self) -> dict[str, int]:
        return {"lengths": 1, "life_history": 1} | ({"index": 1} if self.survey_cv else {})

    @classmethod
    def keys_from(cls, row: Table) -> dict[str, Any]:
        return keys_in(row, (key for key in cls.model_fields if key.startswith(("female", "survey", "discard"))))

    def assess(self, data: Data) -> Assessment:
        lengths, assessment, traits = present(data.lengths, "lengths"), Assessment(), self._traits(data)
        catch = split_catch(lengths, len(traits) > 1, assessment.notes)
        first = int(catch.any(axis=(0, 1, 2)).argmax())
        catch, edges = catch[..., first:], lengths.edges[first:]
        span = self._span(catch, edges, traits)
        raised = bool(np.isnan(lengths.sample_size[0, catch.any(axis=(1, 2, 3))]).all())
        if self.survey_cv and not raised:
            raise ProcedureError(
                "a survey can only be compared with the whole catch, and these numbers are a sample. "
                "Raise them and set counts=raised, or remove survey_cv"
            )
        results, failures, doubts, unsurveyed = {}, {}, dict[str, list[int]](), []
        for end, rows in windows(catch, self.pooled_years).items():
            year, survey = int(lengths.years[end]), self._survey(data, lengths.years[rows])
            plus = int(plus_classes(lengths)[rows].min())
            try:
                own_plus = plus - first if plus < len(lengths.labels) else None
                problem, fitted = self._fit(catch[rows].mean(axis=0), edges, traits, survey, own_plus)
            except ProcedureError as error:
                failures[year] = str(error)
                continue
            results[year] = intervals(problem, fitted, traits, span, raised)
            add_tables(assessment, year, problem, fitted, edges)
            unsurveyed += [str(year)] if self.survey_cv and survey is None else []
            for caution in cautions(problem, fitted, results[year]):
                doubts.setdefault(caution, []).append(year)
        if not results:
            raise ProcedureError(failures[max(failures)])
        if len(unsurveyed) == len(results):
            raise ProcedureError("the index has no value in any year of lengths. Add one, or remove survey_cv")
        newest = max(results)
        for name in results[newest]:
            assessment.add_series(name, results, *np.array([each[name] for each in results.values()]).T)
        for year, reason in failures.items():
            (assessment.doubt if year > newest else assessment.notes.append)(f"No fit for {year}: {reason}.")
        for caution, years in doubts.items():
            say = assessment.doubt if newest in years else assessment.notes.append
            say(f"In {', '.join(map(str, years))}, {caution}.")
        undefined = [name for name in ("f01", "f_spr35", "fmax") if math.isnan(results[newest].get(name, [0])[0])]
        years_fitted = ", ".join(
            map(str, lengths.years[windows(catch, self.pooled_years)[newest - lengths.first_year]])
        )
        for applies, note in (
            (True, f"The newest fit is to the mean catch of {years_fitted}."),
            (True, f"mean_f is over lengths {span[0]:g} to {span[1]:g}."),
            (
                undefined,
                f"Undefined in {newest}, as no F up to {HIGHEST_F_M:g} times M gives it: {', '.join(undefined)}.",
            ),
            (unsurveyed, f"There is no survey for {', '.join(unsurveyed)}."),
            (len(traits) > 1, "Both sexes were fitted. f, mean_f, f_m and the reference points are the males' F."),
            (
                len(traits) == 1 and has_both_sexes(lengths),
                "The sexes were fitted as one. Set female_linf and the like for two.",
            ),
            (catch[:, :, 1].any(), "Landings and discards were fitted apart, and yield is of landings."),
            ("l50" not in traits[0], "Without l50 there is no SPR."),
            (not raised, "The numbers are a sample, so there is no estimate of recruits."),
        ):
            assessment.notes += [note] if applies else []
        assessment.notes += plus_notes(lengths, OPEN_CLASS)
        return assessment

    def _traits(self, data: Data) -> list[Traits]:
        """Those of the only sex, or of males and mature females."""
        needed = {name: float(assumed(data, name)[0]) for name in ("linf", "k", "m", "weight_b")}
        males = {"weight_a": 1.0} | traits_of(data) | needed
        own = {key.removeprefix("female_"): value for key, value in self if key.startswith("female_") and value}
        if not own:
            return [males]
        if "l50" not in males:
            raise ProcedureError("two sexes need the length at maturity. Set l50, and female_l50 if it differs")
        if ("weight_a" in own or "weight_b" in own) and (data.life_history.weight_a is None or "weight_a" not in own):
            raise ProcedureError("the sexes' weights cannot be compared. Set both weight_a and female_weight_a")
        females = males | own
        females["l95"] = own.get("l95", females["l50"] + males.get("l95", males["l50"]) - males["l50"])
        if not 0.2 < females["linf"] / males["linf"] < 5 or not 0.1 < females["l50"] / females["linf"] < 1:
            raise ProcedureError(
                f"female_linf = {females['linf']:g} and female_l50 = {females['l50']:g} do not fit each other and "
                f"linf = {males['linf']:g}. Give all in one unit"
            )
        if females["l95"] < females["l50"]:
            raise ProcedureError(
                f"female_l95 = {females['l95']:g} is below {females['l50']:g}. Set female_l50 under it"
            )
        return [males, females]

    def _span(self, catch: Array, edges: Array, traits: list[Traits]) -> tuple[float, float]:
        if self.f_lengths is None:
            pooled = catch.sum(axis=(0, 1, 2)).cumsum()
            low, high = np.searchsorted(pooled, np.array([0.05, 0.95]) * pooled[-1])
            return float(edges[low]), float(edges[high + 1])
        smallest_linf = min(each["linf"] for each in traits)
        if min(self.f_lengths[1], smallest_linf) - max(self.f_lengths[0], edges[0]) < 0.01 * smallest_linf:
            raise ProcedureError(
                f"f_lengths = {list(self.f_lengths)} misses the fished lengths, {edges[0]:g} to {smallest_linf:g}. "
                "Give it in their unit"
            )
        return self.f_lengths

    def _survey(self, data: Data, years: Years) -> Survey | None:
        if self.survey_cv is None:
            return None
        index, half = data.first_index, self.survey_l50 or 0.0
        if not (kept := np.isin(index.years, years) & (index.values[0] > 0)).any():
            return None
        count, timing = float(index.values[0, kept].mean()), float(yearly_timing(index)[kept].mean())
        return Survey(count, self.survey_cv, timing, half, (self.survey_l95 or half) - half)

    def _fit(
        self, catch: Array, edges: Array, traits: list[Traits], survey: Survey | None, plus: int | None
    ) -> tuple[Problem, Fitted]:
        """`catch` is [sex, landed or discarded, class]."""
        sexes, observed, middles = [], [], (edges[:-1] + edges[1:]) / 2
        for numbers, own in zip(catch, traits, strict=True):
            if (count := int((numbers.any(axis=0) & (middles < own["linf"]))[:plus].sum())) < FEWEST_CLASSES:
                raise ProcedureError(
                    f"only {count} length classes below linf = {own['linf']:g} hold fish, and a fit needs "
                    f"{FEWEST_CLASSES} for each sex. Use narrower classes, or more pooled_years"
                )
            grouped, lower = with_plus_group(numbers, edges, own["linf"], plus)
            sexes.append(sex_of(own, traits[0], lower))
            observed.append(grouped)
        landed, discarded = catch.sum(axis=0)[:, :plus]
        discarding = fit_discarding(middles[:plus], landed, discarded, self.discard_survival)
        problem = Problem(sexes=sexes, observed=observed, discarding=discarding, survey=survey)
        fitted = fit(problem, middles, traits[0]["m"])
        if not fitted.converged or (fitted.bounds[1:3] > 0).any() or (fitted.bounds[4:] > 0).any():
            raise ProcedureError(
                "no F and selection explain the lengths: the search ran off or did not settle. "
                "Check linf, k and m, and whether the gear misses large fish"
            )
        return problem, fitted
