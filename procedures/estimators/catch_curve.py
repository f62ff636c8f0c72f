"""Total mortality from the decline of the catch with age, where age may be worked out from length."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array
from procedures.assessment import Assessment, Method
from procedures.assumptions import assumed
from procedures.data import Composition, Data, present
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.estimators.length.descending_limb import (
    FEWEST_POINTS,
    FitRange,
    Line,
    from_each_class_up,
    least_squares,
    past_the_peak,
    poisson_line,
)
from procedures.estimators.length.inputs import Pooling
from procedures.estimators.length.pressure import LowestPressure
from procedures.plus_groups import closed_classes, plus_notes
from procedures.review import Review, observed_years
from procedures.settings import Mask, ProcedureError
from procedures.tables.years import spans

NEAR_LINF = 0.9
"""Beyond this share of Linf, length says little about age."""
_SPARSE_TAIL = 0.02
_BENT_RATIO, _BENT_ERRORS = 1.2, 2.5


@dataclass(frozen=True)
class Points:
    """A catch curve in each row, [row, class]. A plus group has no age, nor has a class that reaches Linf."""

    numbers: Array
    ages: Array
    durations: Array
    """The years that a fish takes to grow through the class."""
    used: Mask
    counted: Mask
    """Whether the numbers are fish measured, [row]."""

    @property
    def heights(self) -> Array:
        """ln(N/dt), NaN where there are no fish."""
        return np.log(np.where(self.numbers > 0, self.numbers, np.nan) / self.durations)


class CatchCurve(FitRange, Pooling, LowestPressure, Estimator, Method):
    """Catch curve: total mortality from how fast numbers fall with age, or with length converted to age.

    ln(N/dt) = a − Z·t, with t = t0 − ln(1 − Lmid/Linf)/K and dt = ln[(Linf − Llow)/(Linf − Lhigh)]/K.
    """

    figure: ClassVar[str] = "catch_curve"
    headline: ClassVar[tuple[str, ...]] = ("z", "f", "f_m", "exploitation_rate", "sl50", "sl95", "sa50", "sa95")

    composition: Literal["lengths", "ages"] | None = Field(
        None, description="The numbers that are fitted. Default: lengths; in mse assess, ages if there are no lengths."
    )
    regression: Literal["poisson", "least-squares"] = Field(
        "poisson", description="poisson fits the numbers, zeros too; least-squares fits their logarithms, unweighted."
    )

    @property
    def _source(self) -> str:
        return self.composition or "lengths"

    def for_data(self, data: Data) -> Self:
        only_ages = self.composition is None and data.lengths is None and data.ages is not None
        return self.model_copy(update={"composition": "ages"}) if only_ages else self

    def needs(self) -> dict[str, int]:
        return {self._source: 1, "life_history": 1}

    def provides(self) -> tuple[str, ...]:
        return "z", "f_m", "z_log_sd", "f_m_log_sd"

    def estimate(self, data: Data) -> Estimate:
        sample, m = self._newest(data), assumed(data, "m")
        line = self._line(self._points(data, sample, sample.values[:, 0], sample.sample_size[:, 0]))
        z = np.where(line.slope < 0, -line.slope, np.nan)
        f_m = np.maximum(z / m - 1, self.lowest_f_m)
        log_sd = {"z": np.log1p(line.slope_se / z), "f_m": np.log1p(line.slope_se / (f_m * m))}
        return Estimate(values={"z": z, "f_m": f_m}, log_sd=log_sd)

    def review(self, data: Data, review: Review) -> None:
        held = self._held(data)
        years = observed_years(held, held.years)[-self.pooled_years :]
        review.years |= {"z": years, "f_m": years}
        pooled = replace(self._newest(data), first_year=years[-1])
        review.notes += self.assess(replace(data, lengths=pooled, ages=pooled)).notes + self.floor_notes(data)

    def assess(self, data: Data) -> Assessment:
        from scipy.special import stdtrit

        held = self._held(data)
        points = self._points(data, held, held.values[0], held.sample_size[0])
        line = self._line(points)
        sampled, fitted = points.numbers.any(axis=1), line.slope < 0
        problem = (
            f"fewer than {FEWEST_POINTS} classes with fish lie in the range, or their numbers do not fall with age. "
            f"Set fit_from and fit_to{', or check linf' * (self._source == 'lengths')}"
        ) + "".join(plus_notes(held, ". No line can use {}"))
        if not fitted.any():
            raise ProcedureError(f"there is no catch curve in any year: {problem}")
        assessment, years, z = Assessment(), held.years[fitted], -line.slope[fitted]
        if (sampled & ~fitted).any():
            say = assessment.notes.append if fitted[sampled][-1] else assessment.doubt
            say(f"There is no catch curve in {spans(held.years[sampled & ~fitted])}: {problem}.")
        margin = stdtrit(line.points[fitted] - 2, 0.975) * line.slope_se[fitted]
        limits = np.array([z, np.maximum(z - margin, 0), z + margin])
        assessment.add_series("z", years, *limits)
        _add_fishing(assessment, years.tolist(), limits, data.life_history.m)

        expected = np.exp(line.intercept[:, None] + line.slope[:, None] * points.ages) * points.durations
        sizes = held.midpoints if self._source == "lengths" else held.labels
        ogives = np.array(
            [_ogive(sizes, points.numbers[row], expected[row], points.used[row]) for row in np.flatnonzero(fitted)]
        )
        found = np.isfinite(ogives[:, 0])
        for name, values in zip(
            ("sl50", "sl95") if self._source == "lengths" else ("sa50", "sa95"), ogives.T, strict=True
        ):
            assessment.add_series(name, years[found], values[found])
        self._check_curvature(assessment, points, held, fitted)
        if line.points[fitted][-1] == FEWEST_POINTS:
            assessment.doubt(f"The line of {years[-1]} rests on only {FEWEST_POINTS} classes.")
        ranges = np.array([held.labels[used][[0, -1]] for used in points.used[fitted]])
        assessment.tables["ranges"] = {"year": years, "fit_from": ranges[:, 0], "fit_to": ranges[:, 1]}
        assessment.notes.append(
            f"In {years[-1]} the line was fitted to {self._source} {ranges[-1, 0]:g} to {ranges[-1, 1]:g}. "
            "Its interval follows the scatter about the line, and leaves out any error in the life history."
        )
        assessment.notes += plus_notes(held, "The line leaves out {}.")
        curves = {"ages": points.ages, "heights": points.heights, "used": points.used, "intercept": line.intercept}
        curves["selected"] = points.numbers / np.where(expected > 0, expected, np.nan)
        assessment.curves = {name: values[fitted] for name, values in curves.items()}
        assessment.curves |= {"sizes": sizes, "ogives": ogives, "source": self._source}
        return assessment

    def _held(self, data: Data) -> Composition:
        return present(data.ages if self._source == "ages" else data.lengths, self._source)

    def _newest(self, data: Data) -> Composition:
        return self.newest_sample(replace(data, lengths=self._held(data)))

    def _points(self, data: Data, held: Composition, values: Array, sample_size: Array) -> Points:
        """`values` is [replicate, class], or [year, class] for a batch of one."""
        if self._source == "ages":
            ages, durations = held.labels[None], np.ones((1, len(held.labels)))
            reliable = ages < ages.max()  # The last may be a plus group.
        else:
            linf, k, t0 = (assumed(data, name)[:, None] for name in ("linf", "k", "t0"))
            to_grow = np.where(held.edges < linf, linf - held.edges, np.nan)
            durations = np.log(to_grow[:, :-1] / to_grow[:, 1:]) / k
            ages = t0 - np.log((to_grow[:, :-1] + to_grow[:, 1:]) / 2 / linf) / k
            reliable = held.edges[1:] <= NEAR_LINF * linf + 1e-9
        numbers, closed = np.nan_to_num(values), closed_classes(held)
        ages, durations = np.where(closed, ages, np.nan), np.where(closed, durations, np.nan)
        ages, durations = (np.broadcast_to(each, numbers.shape) for each in (ages, durations))
        used = np.isfinite(ages) & (reliable if self.fit_to is None else held.labels <= self.fit_to + 1e-9)
        if self.fit_from is None:
            used &= past_the_peak(np.where(used, numbers / durations, 0.0), numbers * used)
        else:
            used &= held.labels >= self.fit_from - 1e-9
        if self.regression == "least-squares":
            used &= numbers > 0
            if self.fit_to is None:  # Where empty classes are dropped, those that are left lie too high.
                left = from_each_class_up(numbers * used)
                used &= (left >= _SPARSE_TAIL * left[:, :1]) | (np.cumsum(used, axis=1) <= FEWEST_POINTS)
        return Points(numbers, ages, durations, used, np.isfinite(sample_size))

    def _line(self, points: Points) -> Line:
        if self.regression == "poisson":
            return poisson_line(points.ages, points.numbers, points.durations, points.used, points.counted)
        return least_squares(points.ages, points.heights, points.used.astype(float))

    def _check_curvature(self, assessment: Assessment, points: Points, held: Composition, fitted: Mask) -> None:
        """Compare the slopes of the younger and the older half of the fitted classes that hold fish."""
        rank = np.cumsum(points.used & (points.numbers > 0), axis=1)
        younger = rank <= rank[:, -1:] / 2
        young, old = (self._line(replace(points, used=points.used & half)) for half in (younger, ~younger))
        gap, error = young.slope - old.slope, np.hypot(young.slope_se, old.slope_se)
        steepest = np.maximum(-young.slope, -old.slope)
        bent = fitted & (abs(gap) > _BENT_ERRORS * error) & (abs(gap) > (1 - 1 / _BENT_RATIO) * steepest)
        for years, shape, causes, linf in (
            (bent & (gap > 0), "steepens", "selection is still rising or is domed", "high"),
            (bent & (gap < 0), "flattens", "fishing has risen, or a strong year class is passing", "low"),
        ):
            if years.any():
                last = np.flatnonzero(years)[-1]
                say = (
                    assessment.doubt if years[fitted][-1] or years.sum() > fitted.sum() / 2 else assessment.notes.append
                )
                say(
                    f"The catch curve {shape} with age in {spans(held.years[years])}: in {held.years[last]}, Z is "
                    f"{-young.slope[last]:.2g} in its first half and {-old.slope[last]:.2g} in its second. Perhaps "
                    f"{causes}{f', or linf is too {linf}' * (self._source == 'lengths')}."
                )


def _add_fishing(assessment: Assessment, years: list[int], z: Array, mortality: Array | None) -> None:
    """`z` is [estimate and limits, year]."""
    if mortality is None:
        assessment.notes.append("Set m for F, F/M and the exploitation rate.")
        return
    m = float(mortality[0])
    f = np.maximum(z - m, 0)
    for name, values in (("f", f), ("f_m", f / m), ("exploitation_rate", f / (f + m))):
        assessment.add_series(name, years, *values)
    if (below := z[0] < m).any():
        (assessment.doubt if below[-1] else assessment.notes.append)(
            f"Z is below m = {m:g} in {spans(np.array(years)[below])}, so F is given as 0. "
            "Fishing is very light, or the assumed life history is wrong."
        )


def _ogive(sizes: Array, numbers: Array, expected: Array, used: Mask) -> tuple[float, float]:
    """The sizes at 50% and 95% selection, from the catch of the ascending limb over what the line expects there."""
    from scipy.optimize import least_squares as minimise
    from scipy.special import expit

    limb = slice(0, int(used.argmax()) + 1)
    sizes, numbers, expected = sizes[limb], numbers[limb], expected[limb]
    selected = numbers / expected
    if len(sizes) < FEWEST_POINTS or selected.min() > 0.5 or selected.max() < 0.5:
        return np.nan, np.nan
    width = sizes[1] - sizes[0]
    steps, root = (sizes - sizes[0]) / width, np.sqrt(expected / expected[-1])

    def residuals(curve: Array) -> Array:
        """On the scale of square roots, where counts have equal variance."""
        gaps: Array = root * (np.sqrt(expit(np.log(19) * (steps - curve[0]) / curve[1])) - np.sqrt(selected))
        return gaps

    start = [steps[(selected >= 0.5).argmax()], max(len(steps) / 8, 1)]
    fit = minimise(residuals, start, bounds=([-1, 0.1], [len(steps), 2 * len(steps)]))
    if not fit.success or fit.active_mask[0]:
        return np.nan, np.nan
    return sizes[0] + width * fit.x[0], sizes[0] + width * fit.x.sum()
