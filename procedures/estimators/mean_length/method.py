"""Total mortality from mean length: Beverton and Holt (1956), Gedamke and Hoenig (2006), and Then's effort variant."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from procedures.assessment import Assessment, Method
from procedures.assumptions import assumed
from procedures.data import Data, present
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.estimators.length.pressure import LowestPressure, life_history_in
from procedures.estimators.mean_length import results as report
from procedures.estimators.mean_length.data import MeanLengthData, UnusableError, from_first_mean
from procedures.estimators.mean_length.fit import Fit, Record, fewest_years, fit_changes, fit_effort
from procedures.plus_groups import closed_classes, plus_notes, spread, spread_notes
from procedures.review import Review, observed_years
from procedures.settings import CONVERT_LENGTHS, ProcedureError
from procedures.tables.table import Table
from procedures.tables.years import spans

_IN_A_PROCEDURE = {"max_change_points": 1, "window_years": 15}
_MOST_CHANGES = 2
_FEWEST_WITH_EFFORT = 5
_SHARES_KEPT = (0.75, 0.5, 0.25)


class MeanLength(MeanLengthData, LowestPressure, Estimator, Method):
    """Total mortality from the mean length of fully selected fish: constant, changing in steps, or following effort."""

    figure: ClassVar[str] = "mean_length"
    headline: ClassVar[tuple[str, ...]] = ("z", "f", "f_m", "f_f01", "f_fspr35", "q", "m", "change_points", "lc")
    printed_tables: ClassVar[tuple[str, ...]] = ("models", "periods", "lc_check")

    change_points: int | None = Field(
        None, ge=0, le=4, description="How many times Z changes; 0 for Beverton and Holt's. Default: chosen by AIC."
    )
    max_change_points: int | None = Field(
        None, ge=0, le=4, description="The most that AIC chooses from. Default: 2 in mse assess, and 1 in a procedure."
    )

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        if self.change_points is not None and self.max_change_points is not None:
            raise ValueError("change_points fixes the number that max_change_points leaves open. Give one of them")
        if self._asks_for_changes and self._effort_keys:
            raise ValueError(f"{self._effort_keys[0]} is for the effort model, which has no change points. Choose one")
        if self.use_effort is False and self._effort_keys:
            raise ValueError(f"{self._effort_keys[0]} acts only with effort. Remove it, or set use_effort=true")
        return self

    @property
    def _asks_for_changes(self) -> bool:
        return self.change_points is not None or self.max_change_points is not None

    def needs(self) -> dict[str, int]:
        if self._effort_keys:
            return {self.length_source: _FEWEST_WITH_EFFORT, "effort": _FEWEST_WITH_EFFORT, "life_history": 1}
        return {self.length_source: fewest_years(self.change_points or 0), "life_history": 1}

    def provides(self) -> tuple[str, ...]:
        return "z", "f_m"

    def for_data(self, data: Data) -> Self:
        if "length_source" not in self.model_fields_set and data.lengths is None and data.mean_lengths is not None:
            return self.model_copy(update={"length_source": "mean_length"})
        return self

    def for_peels(self, full: Assessment) -> Self:
        return self.model_copy(update={"use_effort": bool(full.series("q"))})

    @classmethod
    def keys_from(cls, row: Table) -> dict[str, Any]:
        return life_history_in(row)

    def estimate(self, data: Data) -> Estimate:
        method, data = self._in_a_procedure(), self._with_full_classes(data)
        if not self._effort_keys:
            assumed(data, "m")
        means, (z, m) = method._means(data), np.full((2, data.replicates), np.nan)
        for replicate in range(data.replicates):
            try:
                fit = _best(method._fits(method._record(data, means, replicate)))
            except UnusableError:
                continue
            z[replicate], m[replicate] = fit.z[-1], fit.m
        return Estimate(values={"z": z, "f_m": np.maximum(z / m - 1, self.lowest_f_m)})

    def review(self, data: Data, review: Review) -> None:
        assessment = self._in_a_procedure()._assess(data)
        review.years |= {name: [row.year or 0 for row in assessment.series("mean_length")] for name in self.provides()}
        review.notes += assessment.notes + self.floor_notes(data)

    def assess(self, data: Data) -> Assessment:
        open_choice = self.use_effort is None and not self._asks_for_changes and not self._effort_keys
        if not open_choice or data.efforts is None:
            return self._assess(data)
        try:
            if np.nanmin(data.efforts.values) == np.nanmax(data.efforts.values):
                raise UnusableError("it never changes")
            assessment = self.model_copy(update={"use_effort": True})._assess(data)
            assessment.notes.append("The files hold effort, so Z follows it. Set use_effort=false for change points.")
        except UnusableError as error:
            assessment = self._assess(data)
            assessment.notes.append(f"Effort was not used, because {str(error).partition('. ')[0]}.")
        return assessment

    def _assess(self, data: Data) -> Assessment:
        data = self._with_full_classes(data)
        means = self._means(data)
        record = self._record(data, means, 0)
        if not record.lc < record.mean < record.linf:
            raise ProcedureError(
                f"the mean length, {record.mean:.4g}, must lie between lc = {record.lc:g} and linf = {record.linf:g}. "
                f"Check both, and give them in the unit of the lengths, {CONVERT_LENGTHS}"
            )
        if len(late := np.array(observed_years(means, range(record.years[-1] + 1, means.years[-1] + 1)))):
            raise UnusableError(f"there is no effort for {spans(late)}. Fill it in, or set last_year")
        fits = self._fits(record)
        fit, assessment = _best(fits), Assessment()
        if fit.with_effort:
            plain = replace(record, effort=np.empty(0))
            fits += self._fits(from_first_mean(plain))
        effort_unit = self._effort_unit(data, 0) if fit.with_effort else 1.0
        report.add_fit(assessment, fit, self._fish(data, means, record), effort_unit)
        report.add_models(assessment, fits, fit)
        report.add_reference_points(assessment, fit, data.life_history.l50, float(assumed(data, "weight_b")[0]))
        if self.length_source == "lengths":
            report.add_lc_check(assessment, self._refits(data, fit))
        self._note_choices(assessment, data, fit)
        return assessment

    def _with_full_classes(self, data: Data) -> Data:
        if self.length_source != "lengths" or (lengths := present(data.lengths, "lengths")).plus_from is None:
            return data
        if self.lc is not None and not closed_classes(lengths)[self._window, lengths.edges[:-1] <= self.lc].all():
            raise ProcedureError("".join(plus_notes(lengths, f"lc = {self.lc:g} is inside {{}}. Give a lower one")))
        return replace(data, lengths=spread(lengths, assumed(data, "linf")))

    def _in_a_procedure(self) -> Self:
        return self.model_copy(update={k: v for k, v in _IN_A_PROCEDURE.items() if getattr(self, k) is None})

    def _fits(self, record: Record) -> list[Fit]:
        """The models to choose from."""
        with_effort = len(record.effort) > 0
        if record.count < (fewest := _FEWEST_WITH_EFFORT if with_effort else fewest_years(self.change_points or 0)):
            model = "the effort model" if with_effort else f"change_points = {self.change_points}"
            raise UnusableError(
                f"{model} takes {fewest} years with fish above lc = {record.lc:g}, and there are {record.count}. "
                "Add years, or fit a simpler model"
            )
        if with_effort or self.change_points is not None:
            return [fit_effort(record) if with_effort else fit_changes(record, self.change_points or 0)]
        most = _MOST_CHANGES if self.max_change_points is None else self.max_change_points
        return [fit_changes(record, changes) for changes in range(most + 1) if record.count >= fewest_years(changes)]

    def _refits(self, data: Data, fit: Fit) -> list[tuple[float, Fit]]:
        """The same model from larger class edges, each with the share of the fish above Lc that it keeps."""
        lengths = present(data.lengths, "lengths")
        pooled = np.nansum(lengths.values[0, np.isin(lengths.years, fit.record.years[fit.record.weights > 0])], axis=0)
        first = int(np.argmax(lengths.midpoints >= fit.record.lc * (1 - 1e-9)))
        kept = pooled[first:][::-1].cumsum()[::-1] / pooled[first:].sum()
        refits = []
        for place in sorted({0, *(int(np.abs(kept - share).argmin()) for share in _SHARES_KEPT)}):
            if place and not closed_classes(lengths)[self._window, first + place].all():
                break
            method = self.model_copy(update={"lc": float(lengths.edges[first + place]), "change_points": fit.changes})
            try:
                refits.append((float(kept[place]), method._fits(method._record(data, method._means(data), 0))[0]))
            except UnusableError:
                break
        return refits

    def _note_choices(self, assessment: Assessment, data: Data, fit: Fit) -> None:
        record, notes = fit.record, assessment.notes
        series = self._series(data)
        notes.append(f"Recruitment is taken as {self.recruitment_timing}.")
        if (record.weights[record.weights > 0] == 1).all():
            notes.append("Every year's mean has the same weight.")
        else:
            notes.append("Each year's mean is weighted by the number of fish behind it.")
        window = series.years[self._window]
        if len(unused := np.setdiff1d(observed_years(series, window), record.years[record.weights > 0])):
            notes.append(f"Left out, with no fish above Lc: {spans(unused)}.")
        if self.length_source == "lengths":
            lengths = present(data.lengths, "lengths")
            edge = lengths.edges[np.argmax(lengths.midpoints >= record.lc * (1 - 1e-9))]
            peak = np.nansum(lengths.values[0, self._window], axis=0).argmax()
            affected = "intervals" if "models" not in assessment.tables else "the limits of z_equilibrium"
            notes += [note.replace("intervals", affected) for note in self.sample_size_notes(lengths)]
            notes += spread_notes(lengths, assumed(data, "linf"))
            if self.lc is None:
                notes.append(f"Lc is {record.lc:g}, the lower edge of the fullest class.")
            elif not np.isclose(edge, record.lc):
                notes.append(
                    f"The means count fish from the class edge at {edge:g}, so lc = {record.lc:g} makes Z a little too "
                    f"{'high' if edge < record.lc else 'low'}. Set lc={edge:g} to avoid that."
                )
            if edge < lengths.edges[peak] - 0.05 * record.linf:
                assessment.doubt(
                    f"lc = {record.lc:g} is well below the fullest class, at {lengths.midpoints[peak]:g}. "
                    "Fish that are not fully selected make Z too low."
                )
        elif (cutoff := present(data.mean_lengths, "").cutoff) is not None and not np.isclose(cutoff[0], record.lc):
            assessment.doubt(f"lc = {record.lc:g} was used, but the data say that the means are above {cutoff[0]:g}.")


def _best(fits: list[Fit]) -> Fit:
    return fits[0] if len(fits) == 1 else min(fits, key=lambda fit: fit.aic)
