"""CMSY (Froese et al. 2017, Fish and Fisheries 18:506)."""

from functools import cache, partial
from typing import ClassVar

import numpy as np
from pydantic import Field

from fishmse_common.formulas import Z_95
from fishmse_common.settings import Array
from procedures.assessment import Assessment
from procedures.data import Data
from procedures.estimate import Estimate
from procedures.estimators.cmsy.fit import AUTHORS_PAIRS, USUAL_NOISE, Search
from procedures.estimators.cmsy.results import Summary, summarise, windows_in_words
from procedures.estimators.production import defaults_2017
from procedures.estimators.production.contrast import lack_of_contrast, mark_uninformed
from procedures.estimators.production.priors import WindowedPrior, Windows
from procedures.estimators.production.rejection import (
    MOST_DRAWS,
    PERCENTILES,
    estimate_each,
    generator_for,
    thinned,
    with_log_sds,
)
from procedures.estimators.production.series import check_catches
from procedures.review import Review
from procedures.settings import ProcedureError

LOOP_PAIRS = 2000
_QUANTITIES = ("b_bmsy", "b_b0", "f_fmsy", "biomass", "fmsy", "msy")
_FEW_PAIRS, _NEARLY_ALL = 100, 0.9


class Cmsy(WindowedPrior):
    """CMSY (2017): the r and k with which the catches lead through three windows of depletion."""

    figure: ClassVar[str] = "cmsy"

    pairs: int | None = Field(
        None,
        ge=500,
        le=100_000,
        description="The r-k pairs of the first pass. Default: 10,000 in mse assess, otherwise 2,000.",
    )

    def needs(self) -> dict[str, int]:
        return {"catch": defaults_2017.FEWEST_YEARS} | self.prior_needs()

    def provides(self) -> tuple[str, ...]:
        return with_log_sds(_QUANTITIES)

    def estimate(self, data: Data) -> Estimate:
        """FMSY is r/2 at any biomass, also in `f_fmsy`: cutting F on a depleted stock is left to the rule."""
        priors = cache(partial(self._priors, data))

        def fit(replicate: int) -> dict[str, tuple[float, float]]:
            if not 0 < (catch := data.catch[replicate]).sum() < np.inf:
                raise ProcedureError("the catches have a gap, or are all zero")
            search = _search(data, replicate, *priors(), self.pairs or LOOP_PAIRS)
            return _newest(summarise(search), catch[-1])

        return estimate_each(data.replicates, _QUANTITIES, fit)

    def review(self, data: Data, review: Review) -> None:
        review.notes += self._assess(data, self.pairs or LOOP_PAIRS).notes
        review.years |= {name: [int(data.catch_years[-1])] for name in ("b_bmsy", "b_b0", "f_fmsy", "biomass")}

    def assess(self, data: Data) -> Assessment:
        return self._assess(data, self.pairs or AUTHORS_PAIRS)

    def _windows(self, data: Data) -> Windows:
        """A default intermediate window keeps its own year, as it describes the catches around that year."""
        catch, first_year = data.catch, int(data.catch_years[0])
        position = None if self.intermediate_depletion == "default" else self.given_position(data)
        start = self.windows(data, defaults_2017.default_windows(catch, first_year)).start
        return self.windows(data, defaults_2017.default_windows(catch, first_year, start, position))

    def _priors(self, data: Data) -> tuple[Windows, Array, Array]:
        """The windows, and the limits of r and of k."""
        if (years := len(data.catch_years)) < defaults_2017.FEWEST_YEARS:
            raise ProcedureError(f"cmsy needs {defaults_2017.FEWEST_YEARS} years of catch, and has {years}. Add years")
        windows, r_limits = self._windows(data), self.r_limits(data)
        return windows, r_limits, defaults_2017.k_limits(data.catch, r_limits, windows.end)

    def _assess(self, data: Data, pairs: int) -> Assessment:
        check_catches(data)
        search = _search(data, 0, *self._priors(data), pairs)
        summary, years = summarise(search), data.catch_years
        assessment = _results(summary, data)
        assessment.add("viable_pairs", summary.viable_pairs)
        assessment.add("viable_trajectories", len(search.r))
        _add_priors(assessment, search, years[[0, search.position, -1]].tolist())
        assessment.curves["viable"] = thinned({"r": search.r, "k": search.k, "msy": search.r * search.k / 4})
        _judge(assessment, search, summary.viable_pairs)
        mark_uninformed(assessment, lack_of_contrast(data.catch[0], "catch"))
        assessment.notes += self._prior_notes(search, int(years[search.position]))
        return assessment

    def _prior_notes(self, search: Search, year: int) -> list[str]:
        notes = [f"B/k windows: {windows_in_words(search.windows)}. The intermediate year is {year}."]
        names = ("start", "intermediate", "end")
        if defaulted := [name for name, choice in zip(names, self._chosen, strict=True) if choice == "default"]:
            notes.append(f"Set by the default rules: {', '.join(defaulted)}.")
        if self.intermediate_year is not None and self.intermediate_depletion == "default":
            notes.append(f"intermediate_year = {self.intermediate_year} is not used without intermediate_depletion.")
        return notes


def _search(data: Data, replicate: int, windows: Windows, r_limits: Array, k_limits: Array, pairs: int) -> Search:
    """A replicate's finished search."""
    search = Search(
        catch=defaults_2017.smoothed(data.catch[replicate, None])[0],
        windows=np.array([window[replicate] for window in windows[:3]]),
        position=int(windows.position[replicate]),
        r_limits=tuple(r_limits[replicate]),
        k_limits=tuple(k_limits[replicate]),
        pairs=pairs,
        generator=generator_for(data, replicate),
    )
    search.run()
    return search


def _newest(summary: Summary, catch: float) -> dict[str, tuple[float, float]]:
    """The last year's estimates, each with its log SD: from the limits for r and MSY, else over the trajectories."""
    r, k, last = summary.r[0], summary.k[0], summary.depletion[:, -1]
    depletion, spread, log_biomass = float(np.median(last)), np.log(last).std(ddof=1), np.log(last * summary.chosen_k)
    return {
        "b_bmsy": (2 * depletion, spread),
        "b_b0": (depletion, spread),
        "f_fmsy": (catch / (depletion * k) / (r / 2), (log_biomass + np.log(summary.chosen_r)).std(ddof=1)),
        "biomass": (depletion * k, log_biomass.std(ddof=1)),
        "fmsy": (r / 2, np.log(summary.r[2] / r) / Z_95),
        "msy": (summary.msy[0], np.log(summary.msy[2] / summary.msy[0]) / Z_95),
    }


def _ramped_fmsy(r: Array, depletion: Array) -> Array:
    return r / 2 * np.minimum(1, 4 * depletion)


def _results(summary: Summary, data: Data) -> Assessment:
    assessment, catch, k = Assessment(), data.catch[0], summary.k[0]
    constants = {"r": summary.r, "k": summary.k, "msy": summary.msy, "fmsy": summary.r / 2, "bmsy": summary.k / 2}
    for name, values in constants.items():
        assessment.add(name, *values)
    depletion = np.percentile(summary.depletion, PERCENTILES, axis=0)
    f = catch / (depletion[[0, 2, 1]] * k)
    series = {"b_bmsy": 2 * depletion, "f_fmsy": f / _ramped_fmsy(summary.r[0], depletion[0])}
    for name, values in (series | {"b_b0": depletion, "biomass": depletion * k, "f": f}).items():
        assessment.add_series(name, data.catch_years, *values)
    rates, sizes, last = summary.chosen_r, summary.chosen_k, summary.depletion[:, -1]
    pressure = catch[-1] / (last * sizes) / _ramped_fmsy(rates, last)
    assessment.draws = thinned(
        {"r": rates, "k": sizes, "msy": rates * sizes / 4, "b_bmsy": 2 * last, "f_fmsy": pressure}
    )
    return assessment


def _add_priors(assessment: Assessment, search: Search, years: list[int]) -> None:
    names = ["r", "k", "start_depletion", "intermediate_depletion", "end_depletion"]
    low, high = np.vstack([search.r_limits, search.k_limits, search.windows]).T
    assessment.tables["priors"] = {"prior": names, "year": ["", "", *years], "low": low, "high": high}
    windows = zip(years, *search.windows.T, strict=True)
    assessment.curves["windows"] = [window for window in windows if not np.isnan(window[1])]
    r, k = np.exp(search.generator.uniform(np.log(low[:2]), np.log(high[:2]), (MOST_DRAWS, 2))).T
    assessment.prior_draws = {"r": r, "k": k, "msy": r * k / 4}
    if not np.isnan(low[-1]):
        assessment.prior_draws["b_bmsy"] = 2 * search.generator.uniform(low[-1], high[-1], MOST_DRAWS)


def _judge(assessment: Assessment, search: Search, viable: int) -> None:
    doubts = []
    if viable < _FEW_PAIRS:
        doubts.append(f"Only {viable} of {search.tried:,} r–k pairs are viable: the priors and catches barely agree.")
    if search.noise > USUAL_NOISE:
        doubts.append("So few pairs were viable at first that the process and catch errors were doubled.")
    if np.isnan(search.windows[1:]).all():
        doubts.append("With no intermediate or end window, only its prior range keeps k from being any larger.")
    for doubt in doubts:
        assessment.doubt(doubt)
    if viable > _NEARLY_ALL * search.tried:
        mark_uninformed(assessment, f"{viable / search.tried:.0%} of the r–k pairs are viable")
