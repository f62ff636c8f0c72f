"""ELEFAN: the growth curve that passes through the most modes of a run of length samples."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, Field, field_validator

from fishmse_common.settings import Array, Positive
from procedures.assessment import Assessment, Method
from procedures.data import Composition, Data, present
from procedures.estimators.elefan.fit import Best, Samples, Search, SeasonalSearch
from procedures.estimators.elefan.model import Convention
from procedures.estimators.length.inputs import USUAL_SAMPLE_SIZE
from procedures.length_screening import FEWEST_CLASSES, FEWEST_FISH
from procedures.plus_groups import SLIGHT, described, has_plus_group, plus_classes, plus_notes, plus_shares
from procedures.settings import CONVERT_LENGTHS, ProcedureError

USUAL_LINF_RANGE = (0.75, 1.3)
"""Times the length of the largest fish."""
_BEYOND_A_PLUS_GROUP = 2.0
"""The top of that range, where a plus group hides the largest fish."""
MOST_CLASSES = 40
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30]) / 365
_CLOSE_DATES = 10 / 365
_SHORTEST_SEASON, _CLEAR_PROGRESSION = 0.24, 2.0
_NEAR_BOUND, _RIDGE_K, _RIDGE_LINF, _BEYOND_THE_FISH = 0.03, 1.7, 1.3, 1.1
_CLEAR_GAIN, _WIDEST_TS, _FEWEST_MONTHS = 0.1, 0.5, 4
_PARAMETERS = ("linf", "k", "birth_date", "c", "ts")


def _rising(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("it ends before it starts. Write [lowest, highest]")
    return span


Rate = Annotated[float, Field(ge=0.01, le=20)]


class Elefan(Method):
    """ELEFAN: von Bertalanffy growth from the way that modes move through monthly or quarterly lengths.

    It maximises Rn = 10^(ESP/ASP) / 10 over Linf, K and the birth date, with one cohort a year. A seasonal
    curve adds C and ts (Somers 1988).
    """

    figure: ClassVar[str] = "elefan"
    headline: ClassVar[tuple[str, ...]] = (*_PARAMETERS, "growth_performance", "rn")
    printed_tables: ClassVar[tuple[str, ...]] = ("fits",)

    seasonal: bool = Field(False, description="Whether growth swings over the year, by c, and is fastest at ts.")
    convention: Convention = Field(
        "summit",
        description="package: TropFishR's score, on samples that are not joined, pooled or left out. "
        "best-crossed: the score of version 0.1.0.",
    )
    linf_range: Annotated[tuple[Positive, Positive], AfterValidator(_rising)] | None = Field(
        None, description="The Linf searched; equal ends fix it. Default: 0.75 to 1.3 times the largest fish."
    )
    k_range: Annotated[tuple[Rate, Rate], AfterValidator(_rising)] = Field(
        (0.05, 4.0), description="The K searched, per year; equal ends fix it."
    )
    moving_average: int = Field(5, ge=3, le=99, description="The odd number of classes that each is compared with.")
    merged_classes: int | None = Field(
        None, ge=1, le=1000, description="How many classes are joined into one. Default: enough to leave 40 at most."
    )
    pool_by: Literal["date", "month", "quarter"] | None = Field(
        None, description="What makes one sample. Default: date, or month if any dates are under 10 days apart."
    )
    resamples: int = Field(200, ge=0, le=2000, description="Bootstrap resamples behind the intervals; 0 for none.")
    effective_sample_size: Positive | None = Field(
        None, description="Independent fish behind each sample. Default: those measured; 200 for raised numbers."
    )

    @field_validator("moving_average")
    @classmethod
    def _check_odd(cls, window: int) -> int:
        if window % 2 == 0:
            raise ValueError("it must be odd, so that a class is at its centre. Give 5 or 7")
        return window

    def needs(self) -> dict[str, int]:
        return {"lengths": 1}

    def assess(self, data: Data) -> Assessment:
        assessment, lengths = Assessment(), present(data.lengths, "lengths")
        samples = self._samples(lengths, assessment.notes)
        pooled = (samples.numbers / samples.numbers.sum(axis=1, keepdims=True)).mean(axis=0).cumsum()
        middle, largest = samples.edges[1:][np.searchsorted(pooled, [0.5, 0.999])]
        samples = self._merged(samples, largest, assessment.notes)
        hidden = plus_shares(lengths)[(lengths.values[0] > 0).any(axis=1)].min() > SLIGHT
        top = _BEYOND_A_PLUS_GROUP if hidden else USUAL_LINF_RANGE[1]
        linf_range = self.linf_range or (USUAL_LINF_RANGE[0] * largest, top * largest)
        if linf_range[1] < middle or linf_range[0] > 4 * largest:
            raise ProcedureError(
                f"linf_range = [{linf_range[0]:g}, {linf_range[1]:g}] does not fit fish of up to {largest:g}. "
                f"Give it in the unit of the lengths, {CONVERT_LENGTHS}"
            )
        search = Search(samples, self.moving_average, linf_range, self.k_range, self.convention)
        steady = search.best()
        fitted = SeasonalSearch(search, steady) if self.seasonal else search
        best = fitted.best() if self.seasonal else steady
        if best.share <= 0:
            raise ProcedureError(
                "no growth curve crosses more peaks than troughs. Check linf_range and k_range, "
                "and that the samples have modes"
            )
        random = np.random.default_rng(present(data.seeds, "seed")[0])
        _report(assessment, best, fitted.bootstrap(self.resamples, random).reshape(-1, 5), self.seasonal)
        progresses = _check_progression(assessment, search, lengths.samples is not None)
        if self.seasonal:
            _check_season(assessment, samples.times, progresses, steady, best)
        _check_optimum(assessment, search, surface := search.surface(*best.curve[3:]))
        assessment.notes += plus_notes(lengths, "No score comes from {}, or from the classes averaged with it.")
        if hidden and self.linf_range is None:
            assessment.doubt(
                f"The largest fish are hidden in {described(lengths)}, so Linf is a guess. Set linf_range."
            )
        elif not hidden and linf_range[0] < best.curve[0] > _BEYOND_THE_FISH * largest:
            assessment.doubt(
                f"Linf is well beyond the largest fish, about {largest:.3g}. Unless fishing is heavy, it is too high "
                "and K too low: the search drifts that way when the older cohorts show no modes. Set linf_range."
            )
        assessment.notes.append(
            f"{len(samples.times)} sample{'s' * (len(samples.times) > 1)}, searched over Linf {linf_range[0]:.4g} to "
            f"{linf_range[1]:.4g} and K {self.k_range[0]:g} to {self.k_range[1]:g}. The result can turn on "
            "moving_average and merged_classes, so try others."
        )
        if data.life_history.linf is not None or data.life_history.k is not None:
            assessment.notes.append("linf and k do not steer the search. To fix one, set linf_range or k_range.")
        assessment.curves = {"times": samples.times, "edges": samples.edges, "numbers": samples.numbers}
        assessment.curves |= {"scores": search.restructured.scores, "linfs": search.linfs, "ks": search.ks}
        assessment.curves |= {"rn": 10 ** (surface - 1), "best": best.curve, "steady": steady.curve}
        return assessment

    def _samples(self, lengths: Composition, notes: list[str]) -> Samples:
        """The dated samples, or else each year's lengths at mid-year; less those with too few fish."""
        if (dated := lengths.samples) is None:
            numbers, times = np.nan_to_num(lengths.values[0]), lengths.years + 0.5
        elif dated.fault:
            raise ProcedureError(dated.fault)
        else:
            numbers, times = self._pooled(dated.values, dated.times, notes)
        fish, measured = numbers.sum(axis=1), np.isfinite(lengths.sample_size).any()
        fewest = FEWEST_CLASSES if self.convention == "package" else FEWEST_FISH
        kept = ((numbers > 0).sum(axis=1) >= FEWEST_CLASSES) & (fish >= fewest * measured)
        floor = f"{fewest} fish in {FEWEST_CLASSES} classes"
        if not kept.any():
            raise ProcedureError(f"no sample has {floor}. Set pool_by=quarter, or counts=raised if they are shares")
        if thin := int((~kept & (fish > 0)).sum()):
            notes.append(f"Samples left out, with under {floor}: {thin} of {(fish > 0).sum()}.")
        if self.effective_sample_size or not measured:
            fish = np.full(len(fish), self.effective_sample_size or USUAL_SAMPLE_SIZE)
        if not (self.effective_sample_size or measured) and self.resamples:
            notes.append(
                f"Raised numbers are no sample size, so intervals assume {USUAL_SAMPLE_SIZE:.0f} fish a sample. "
                "Set effective_sample_size."
            )
        plus = None
        if has_plus_group(lengths):
            columns = np.arange(len(times))
            if dated is not None:
                columns = dated.years[abs(times[:, None] - dated.times).argmin(axis=1)] - lengths.first_year
            plus = plus_classes(lengths)[columns[kept]]
        return Samples(numbers[kept], times[kept], fish[kept], lengths.edges, plus)

    def _pooled(self, numbers: Array, times: Array, notes: list[str]) -> tuple[Array, Array]:
        """A pooled sample has the mean date of its fish."""
        if self.convention == "package" and self.pool_by in (None, "date"):
            days = 365 + (times // 1 % 4 == 0)
            return numbers, times // 1 + np.floor(times % 1 * days + 1e-6) / days  # Its dates are midnights.
        period = self.pool_by or ("month" if (np.diff(times) < _CLOSE_DATES).any() else "date")
        if period == "date":
            return numbers, times
        years = times // 1
        leap_day = (years % 4 == 0) & (times % 1 > 59 / 366)
        share = (times % 1 * (365 + (years % 4 == 0)) - leap_day) / 365
        months = 12 * years + np.searchsorted(_MONTH_STARTS, share, "right") - 1
        _, starts = np.unique(months // (3 if period == "quarter" else 1), return_index=True)
        pooled = np.add.reduceat(numbers, starts)
        if len(pooled) < len(times):
            notes.append(f"The {len(times)} dates were pooled by {period}. Set pool_by for another choice.")
        return pooled, np.add.reduceat(times * numbers.sum(axis=1), starts) / np.maximum(pooled.sum(axis=1), 1e-300)

    def _merged(self, samples: Samples, largest: float, notes: list[str]) -> Samples:
        """In narrow classes, a moving average finds noise and not cohorts."""
        first, width = int(samples.numbers.any(axis=0).argmax()), samples.edges[1] - samples.edges[0]
        spanned = round((largest - samples.edges[first]) / width)
        joined = self.merged_classes or (1 if self.convention == "package" else -(-spanned // MOST_CLASSES))
        numbers = np.add.reduceat(samples.numbers, np.arange(first, samples.numbers.shape[1], joined), axis=1)
        if numbers.any(axis=0).sum() <= self.moving_average:
            raise ProcedureError(
                f"the fish fill {numbers.any(axis=0).sum()} classes, too few to show modes with moving_average = "
                f"{self.moving_average}. Use narrower classes"
            )
        if joined > 1:
            notes.append(f"Classes were joined to a width of {joined * width:g}. Set merged_classes=1 to keep them.")
        edges = samples.edges[first] + joined * width * np.arange(numbers.shape[1] + 1)
        if (plus := samples.plus) is not None:
            plus = np.where(plus < samples.numbers.shape[1], (plus - first) // joined, numbers.shape[1])
        return replace(samples, numbers=numbers, edges=edges, plus=plus)


def _report(assessment: Assessment, best: Best, draws: Array, seasonal: bool) -> None:
    """Dates lie on a circle, so those of the draws are taken within half a year of the estimate."""
    linf, k, birth, c, ts = np.vstack([best.curve, draws]).T
    for dates in (birth, ts):
        dates[1:] = (dates[1:] - dates[0] + 0.5) % 1 + dates[0] - 0.5
    results = {"linf": linf, "k": k, "birth_date": birth} | ({"c": c, "ts": ts} if seasonal else {})
    results["growth_performance"] = np.log10(k * linf**2)
    for name, (value, *others) in results.items():
        low, high = np.quantile(others, [0.025, 0.975]) if others else (np.nan, np.nan)
        assessment.add(name, value, min(low, value), max(high, value))
        if others:
            assessment.draws[name] = np.array(others)
    assessment.add("rn", 10 ** (best.share - 1))


def _check_season(assessment: Assessment, times: Array, progresses: bool, steady: Best, best: Best) -> None:
    """Report both fits. Two more parameters always raise Rn, so a season must raise it well, and keep its date."""
    curves, rn = np.array([np.r_[steady.curve[:4], np.nan], best.curve]), 10 ** (np.r_[steady.share, best.share] - 1)
    columns = dict(zip(_PARAMETERS, curves.T.tolist(), strict=True))
    assessment.tables["fits"] = {"growth": ["no season", "seasonal"], **columns, "rn": rn.tolist()}
    gain, ts, months = rn[1] / rn[0] - 1, assessment["ts"], len(np.unique(times % 1 * 12 // 1))
    if months < _FEWEST_MONTHS:
        cause = f"the samples are from under {_FEWEST_MONTHS} months of the year"
    elif gain < _CLEAR_GAIN:
        cause = f"it raises Rn by {gain:.1%}, and a gain under {_CLEAR_GAIN:.0%} is usual by chance"
    elif not progresses:
        cause = f"it raises Rn by {gain:.0%}, but the modes do not clearly progress"
    elif ts.high - ts.low > _WIDEST_TS:
        cause = f"it raises Rn by {gain:.0%}, but the resamples do not agree on ts to within half a year"
    else:
        unchecked = " With no resamples, its date is unchecked." * bool(np.isnan(ts.low))
        assessment.notes.append(f"The season raises Rn by {gain:.0%}.{unchecked}")
        return
    assessment.doubt(f"The season cannot be told from noise: {cause}. Prefer the fit with no season.")


def _check_progression(assessment: Assessment, search: Search, dated: bool) -> bool:
    seasons = np.sort(search.samples.times % 1)
    covered = 1 - np.diff(seasons, append=seasons[0] + 1).max()
    if not dated or covered < _SHORTEST_SEASON:
        cause = "are all from one time of year" if dated else "have no dates within the year, and were put at mid-year"
        assessment.doubt(
            f"The samples {cause}, so they cannot show modal progression: K rests on taking the modes as a year "
            "apart. Give monthly or quarterly samples, with their dates."
        )
    elif search.progression() < _CLEAR_PROGRESSION:
        assessment.doubt(
            "The samples show no clear modal progression: they score about as well when given random dates. "
            "Recruitment may be continuous, growth slow, or the samples too few or too small."
        )
    else:
        return True
    return False


def _check_optimum(assessment: Assessment, search: Search, surface: Array) -> None:
    near = surface >= 0.95 * surface.max()
    ridge = []
    for name, values, along, widest in (
        ("linf", search.linfs, near.any(axis=1), _RIDGE_LINF),
        ("k", search.ks, near.any(axis=0), _RIDGE_K),
    ):
        row = assessment[name]
        if len(values) > 1 and abs(np.log(row.estimate / values[[0, -1]])).min() < _NEAR_BOUND * np.ptp(np.log(values)):
            assessment.doubt(
                f"The best {name}, {row.estimate:.3g}, is on a bound of the search, {values[0]:.3g} to "
                f"{values[-1]:.3g}. Widen {name}_range, or fix it from other knowledge."
            )
        low, high = np.fmin(row.low, values[along][0]), np.fmax(row.high, values[along][-1])
        if high > widest * low:
            ridge.append(f"{name} from {low:.3g} to {high:.3g}")
    if ridge:
        assessment.doubt(
            f"The score has a ridge or rival peaks: {' and '.join(ridge)} would do about as well. "
            "Narrow linf_range from other knowledge."
        )
