"""The ICES length-based indicators (WKLIFE V, ICES CM 2015/ACOM:56, section 2.1)."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array, Positive
from procedures.assessment import Assessment, Method
from procedures.assumptions import assumed
from procedures.data import Composition, Data, present
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.estimators.lbi.model import (
    LIGHTS,
    MAIN_LIGHTS,
    Mode,
    first_capture,
    heaviest_class,
    indicators,
    regrouped,
)
from procedures.estimators.length.inputs import Pooling
from procedures.estimators.length.pressure import LowestPressure, life_history_in
from procedures.lengths import optimal_length
from procedures.plus_groups import closed_classes, has_plus_group, plus_notes, spread, spread_notes
from procedures.review import Review, observed_years
from procedures.rules.length_reference import USUAL_M_K
from procedures.settings import CONVERT_LENGTHS, Mask, NotNegative, ProcedureError, Years
from procedures.tables.table import Table
from procedures.tables.years import spans

_LC_SHIFT = 0.2
"""A relative change in Lc that is more likely noise or a year class than the gear."""
_SHORT_OF_LINF, _HIGHEST_F_M, _ERRATIC = 0.6, 5, 0.1
_TROUGH, _SECOND_PEAK = 0.5, 0.3
_FROM_THE_MEAN = ("lmean", "lmean_lmat", "lmean_lopt", "lmean_lfem", "f_m")
_HIDDEN = 0.02
"""An indicator is withheld if the lengths of the fish in a plus group could move it by more than this share."""


class Lbi(Pooling, LowestPressure, Estimator, Method):
    """The ICES length-based indicators: traffic lights for immature fish, large fish, optimal yield and MSY.

    F/M is that at which Beverton and Holt's mean length above Lc is the observed one: 1 where Lmean = L(F=M).
    """

    figure: ClassVar[str] = "lbi"
    headline: ClassVar[tuple[str, ...]] = ("lc", "lmean", "lfem", "lmean_lfem", "f_m")
    printed_tables: ClassVar[tuple[str, ...]] = ("traffic_lights",)

    lc: NotNegative | None = Field(
        None, description="Length at first capture. Default: each year's first class with half the fish of the mode."
    )
    lc_class_width: Positive | None = Field(None, description="Merge classes to this width before finding Lc.")
    lc_mode: Mode = Field(
        "highest", description="The mode behind Lc: the fullest class, or as in WKLIFE V the first peak from the left."
    )

    def needs(self) -> dict[str, int]:
        return {"lengths": 1, "life_history": 1}

    def provides(self) -> tuple[str, ...]:
        return "f_m", *MAIN_LIGHTS

    def estimate(self, data: Data) -> Estimate:
        sample = spread(self.newest_sample(data), assumed(data, "linf"))
        numbers = np.nan_to_num(sample.values[:, 0])
        found = self._indicators(numbers, sample.midpoints, data)
        if has_plus_group(sample):  # A rule that follows a withheld indicator finds that it is missing.
            hidden, _ = _unsettled(numbers, sample.midpoints, closed_classes(sample), found["lc"], data)
            found = {name: values for name, values in found.items() if name not in hidden or not hidden[name].any()}
        found["f_m"] = np.maximum(found["f_m"], self.lowest_f_m)
        return Estimate(values={name: found[name] for name in self.provides() if name in found})

    def review(self, data: Data, review: Review) -> None:
        lengths = present(data.lengths, "lengths")
        years = observed_years(lengths, lengths.years)[-self.pooled_years :]
        review.years |= dict.fromkeys(self.provides(), years)
        review.notes += self._assess(self.newest_sample(data), data).notes + self.floor_notes(data)

    def assess(self, data: Data) -> Assessment:
        assessment = self._assess(present(data.lengths, "lengths"), data)
        if self.pooled_years > 1:
            assessment.notes.append("pooled_years acts only in a procedure. Here each year stands alone.")
        return assessment

    @classmethod
    def keys_from(cls, row: Table) -> dict[str, Any]:
        return life_history_in(row)

    def _first_capture(self, numbers: Array, midpoints: Array, mode: Mode) -> Array:
        if self.lc is not None:
            return np.full(len(numbers), self.lc)
        return first_capture(*regrouped(numbers, midpoints, self.lc_class_width), mode)

    def _indicators(self, numbers: Array, midpoints: Array, data: Data) -> dict[str, Array]:
        lc = self._first_capture(numbers, midpoints, self.lc_mode)
        return indicators(numbers, midpoints, lc, assumed(data, "linf"), _m_k(data), data.life_history.l50)

    def _assess(self, lengths: Composition, data: Data) -> Assessment:
        lengths = spread(lengths, assumed(data, "linf"))
        numbers, midpoints = np.nan_to_num(lengths.values[0]), lengths.midpoints
        sampled, linf = numbers.any(axis=1), float(assumed(data, "linf")[0])
        numbers, years = numbers[sampled], lengths.years[sampled]
        found = self._indicators(numbers, midpoints, data)
        if np.isnan(found["lmean_lfem"]).all():
            cause = f"lc = {self.lc:g}" if self.lc is not None else "the length at first capture"
            raise ProcedureError(
                f"{cause} is not below both linf = {linf:g} and the largest fish. "
                f"Give lc and linf in the unit of the lengths, {CONVERT_LENGTHS}"
            )
        weights = None if lengths.weights is None else lengths.weights[0, sampled]
        lopt = float(optimal_length(assumed(data, "linf"), _m_k(data))[0])
        found["lmaxy"] = heaviest_class(numbers, midpoints, weights, float(assumed(data, "weight_b")[0]))
        found["lmaxy_lopt"] = found["lmaxy"] / lopt

        notes, unlit = self._choices(data, weights is not None), dict[str, Mask]()
        if has_plus_group(lengths):
            hidden, unlit = _unsettled(numbers, midpoints, closed_classes(lengths)[sampled], found["lc"], data)
            found |= {name: np.where(gone, np.nan, found[name]) for name, gone in hidden.items()}
            notes += spread_notes(lengths, assumed(data, "linf"))
            for verb, masks in (
                ("Withheld", hidden),
                ("Given no light", {name: mask & np.isfinite(found[name]) for name, mask in unlit.items()}),
            ):
                if names := sorted(name for name, mask in masks.items() if mask.any()):
                    notes += plus_notes(lengths, f"{verb} because of {{}}: {', '.join(names)}.")

        assessment = Assessment(tables=_tables(years, found, unlit), notes=notes)
        assessment.add("lopt", lopt)
        for name, values in (found | {"f_m": np.maximum(found["f_m"], 0)}).items():
            assessment.add_series(name, years[np.isfinite(values)], values[np.isfinite(values)])
        self._check_lc(assessment, years, numbers, midpoints, found["lc"])
        _check_indicators(assessment, years, found, linf)
        if _has_two_peaks(numbers[-1], midpoints, linf):
            assessment.doubt(
                f"The lengths of {years[-1]} have more than one peak. A strong year class or a second gear breaks the "
                "equilibrium that the reference lengths assume."
            )
        return assessment

    def _choices(self, data: Data, weighed: bool) -> list[str]:
        life = data.life_history
        merged = f" in classes of {self.lc_class_width:g}" if self.lc_class_width else ""
        notes = [f"Lc comes from each year's {self.lc_mode} mode{merged}."] if self.lc is None else []
        notes.append(
            f"Lopt and L(F=M) take M/k = {_m_k(data)[0]:.3g}"
            + ("." if _knows_m_k(data) else ", as ICES does. Set m_k, or m and k, if you know better.")
        )
        if life.l50 is None:
            notes.append("The lights for immature fish are left out. Set l50, the length at maturity.")
        if not weighed and life.weight_b is None:
            notes.append("Lmaxy takes weight as the cube of length. Set weight_b, or add a file of mean weights.")
        return notes

    def _check_lc(self, assessment: Assessment, years: Years, numbers: Array, midpoints: Array, lc: Array) -> None:
        fooled = lc < (1 - _LC_SHIFT) * self._first_capture(numbers, midpoints, "highest")
        if fooled.any():
            (assessment.doubt if fooled[-1] else assessment.notes.append)(
                f"In {spans(years[fooled])} the first mode is a small peak far left of the highest, so Lc is low and "
                "Lmean/L(F=M) too hopeful. Set lc_mode=highest, or a wider lc_class_width."
            )
        if len(years) > 2 and not fooled[-1] and abs(lc[-1] / np.median(lc) - 1) > _LC_SHIFT:
            assessment.doubt(
                f"Lc is {lc[-1]:g} in {years[-1]}, against a median of {np.median(lc):g}. Unless the gear changed, "
                "a year class or noise has moved it: set lc."
            )


def _knows_m_k(data: Data) -> bool:
    life = data.life_history
    return life.m_k is not None or (life.m is not None and life.k is not None)


def _m_k(data: Data) -> Array:
    return assumed(data, "m_k") if _knows_m_k(data) else np.full(data.replicates, USUAL_M_K)


def _unsettled(
    numbers: Array, midpoints: Array, closed: Mask, lc: Array, data: Data
) -> tuple[dict[str, Mask], dict[str, Mask]]:
    """The samples in which a plus group hides each indicator, and those in which it leaves each light open.

    Its fish are put first all in its own class, and then all at Linf. The mean is estimated, and so is never hidden.
    """
    linf, classes = assumed(data, "linf"), np.arange(len(midpoints))
    first = np.minimum(closed.sum(axis=1, keepdims=True), classes[-1])
    last = np.maximum(first, np.minimum(np.searchsorted(midpoints, linf), classes[-1])[:, None])
    inside, ends = (numbers * ~closed).sum(axis=1, keepdims=True), []
    for place in (first, last):
        moved = numbers * closed + inside * (classes == place)
        found = indicators(moved, midpoints, lc, linf, _m_k(data), data.life_history.l50)
        found["lmaxy"] = heaviest_class(moved, midpoints, None, float(assumed(data, "weight_b")[0]))
        ends.append(found | {"lmaxy_lopt": found["lmaxy"] / optimal_length(linf, _m_k(data))})
    low, high = ends
    hidden = {name: abs(high[name] - low[name]) > _HIDDEN * high[name] for name in low if name not in _FROM_THE_MEAN}
    unlit = {
        name: light.is_green(low[name]) != light.is_green(high[name]) for name, light in LIGHTS.items() if name in low
    }
    return hidden, unlit


def _tables(years: Years, found: dict[str, Array], unlit: dict[str, Mask]) -> dict[str, dict[str, Any]]:
    """The table as ICES prints it, and every light in a row of its own."""
    wide: dict[str, Any] = {"year": ["green if", *map(str, years)]}
    rows = []
    for name, light in LIGHTS.items():
        if name not in found:
            continue
        values = found[name]
        colours = np.where(
            np.isnan(values) | unlit.get(name, False), "", np.where(light.is_green(values), "green", "red")
        ).tolist()
        cells = list(zip(years.tolist(), values.tolist(), colours, strict=True))
        rows += [(year, name, value, light.reference, colour) for year, value, colour in cells if colour]
        if name in MAIN_LIGHTS:
            wide[name] = [light.reference, *(colour and f"{value:.2f} {colour}" for _, value, colour in cells)]
    headings = "year", "indicator", "value", "green_if", "light"
    columns = {heading: [row[place] for row in rows] for place, heading in enumerate(headings)}
    return {"traffic_lights": wide, "indicators": columns}


def _check_indicators(assessment: Assessment, years: Years, found: dict[str, Array], linf: float) -> None:
    if (undefined := np.isnan(found["f_m"])).any():
        (assessment.doubt if undefined[-1] else assessment.notes.append)(
            f"There is no F/M for {spans(years[undefined])}, where Lc is not below both linf and the largest fish."
        )
    if found["f_m"][-1] <= 0:
        assessment.doubt(
            f"The mean length of {years[-1]} is at least that of an unfished stock, so F/M is given as 0. "
            "Linf may be too low, M/k too high, or recruitment weak."
        )
    if found["f_m"][-1] > _HIGHEST_F_M:
        assessment.doubt(
            f"F/M is over {_HIGHEST_F_M} in {years[-1]}. A catch of mostly young fish, or too high a linf, is likelier."
        )
    means = found["lmean"][np.isfinite(found["lmean"])]
    if len(means) > 3 and (swing := np.median(np.abs(np.diff(means)) / means[:-1])) > _ERRATIC:
        assessment.doubt(
            f"The mean length typically moves by {swing:.0%} from one sample to the next, so the stock or its "
            "sampling is far from steady."
        )
    if (largest := found["lmax5"].max()) < _SHORT_OF_LINF * linf:
        assessment.doubt(
            f"The largest 5% of the fish never average over {largest / linf:.0%} of linf. If linf is too high or the "
            "gear misses large fish, the lights are too red."
        )


def _has_two_peaks(numbers: Array, midpoints: Array, linf: float) -> bool:
    """Whether a deep trough parts two sizeable peaks, once the classes are averaged over a tenth of Linf."""
    if len(midpoints) < 3:
        return False
    reach = max(round(0.1 * linf / (midpoints[1] - midpoints[0])), 1)
    smooth = np.convolve(numbers, np.ones(reach))
    lower_peak = np.minimum(np.maximum.accumulate(smooth), np.maximum.accumulate(smooth[::-1])[::-1])
    return bool(((smooth < _TROUGH * lower_peak) & (lower_peak > _SECOND_PEAK * smooth.max())).any())
