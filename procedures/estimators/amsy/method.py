"""AMSY (Froese et al. 2020, ICES Journal of Marine Science 77:527)."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from fishmse_common.settings import Array
from procedures.assessment import Assessment
from procedures.data import Data
from procedures.estimate import Estimate
from procedures.estimators.amsy.fit import FEWEST_TRIALS, INDEX_SD, Search, Trials
from procedures.estimators.production.contrast import lack_of_contrast, mark_uninformed
from procedures.estimators.production.defaults_2017 import default_start
from procedures.estimators.production.priors import (
    ProductionPrior,
    Window,
    as_label,
    chosen_window,
    number_in,
    pair_in,
    text_in,
    year_in,
)
from procedures.estimators.production.rejection import (
    MOST_DRAWS,
    PERCENTILES,
    estimate_each,
    generator_for,
    thinned,
    with_log_sds,
)
from procedures.estimators.production.series import listed, unused_of_index, without_creep
from procedures.review import Review
from procedures.settings import ProcedureError, Years
from procedures.tables.table import Table

LABELS = {
    "very-small": (0.01, 0.2),
    "small": (0.15, 0.4),
    "about-half": (0.35, 0.65),
    "more-than-half": (0.5, 0.85),
    "near-unexploited": (0.75, 1.0),
}
Label = Literal["very-small", "small", "about-half", "more-than-half", "near-unexploited"]

FEWEST_YEARS, AUTHORS_TRIALS, LOOP_TRIALS = 5, 5000, 1000
_QUANTITIES = ("b_bmsy", "b_b0", "f_fmsy")
_FEW_PAIRS = 100


class Amsy(ProductionPrior):
    """AMSY: status from an index alone, by the r and k that imply plausible catches."""

    headline: ClassVar[tuple[str, ...]] = ("r", "k_q", "msy_q", "b_bmsy", "f_fmsy")

    depletion: Annotated[Window | Label, BeforeValidator(as_label)] = Field(
        "default",
        description='B/k in depletion_year: [low, high], a label, "default" for CMSY\'s start rule, "none" to drop it, '
        'or in a simulation "truth" ± 0.2.',
    )
    depletion_year: int | None = Field(None, description="The year of that window. Default: the index's first.")
    effort_creep: float = Field(0.0, gt=-50, lt=50, description="The yearly gain in catchability, in per cent.")
    viable_trials: int | None = Field(
        None,
        ge=100,
        le=100_000,
        description="The passing trials at which the search stops. Default: 5,000 in mse assess, otherwise 1,000.",
    )
    lowest_f_fmsy: float = Field(
        0.5, gt=0, le=1, description="The least F/FMSY that a rule is told: it divides by it, and AMSY's can be ≤ 0."
    )

    @classmethod
    def keys_from(cls, row: Table) -> dict[str, Any]:
        keys = {
            "depletion": pair_in(row, "Bk.pr.low", "Bk.pr.hi") or text_in(row, "Bk.pr"),
            "depletion_year": year_in(row, "Bk.yr"),
            "effort_creep": number_in(row, "e.creep"),
        }
        return super().keys_from(row) | {key: value for key, value in keys.items() if value is not None}

    def needs(self) -> dict[str, int]:
        return {"index": FEWEST_YEARS} | self.prior_needs() | ({"truth": 1} if self.depletion == "truth" else {})

    def provides(self) -> tuple[str, ...]:
        return with_log_sds(_QUANTITIES)

    def estimate(self, data: Data) -> Estimate:
        """`f_fmsy` is of the year before the newest index. A search in which no pair is viable has failed."""

        def fit(replicate: int) -> dict[str, tuple[float, float]]:
            search, _ = self._search(data, replicate, self.viable_trials or LOOP_TRIALS)
            trials = search.run()
            if search.unfiltered:
                raise ProcedureError("no r–k pair is viable")
            biomass, f = (each[:, -1] for each in _status(trials, 2, (50, 84.13)))
            spread, pressure = np.log(trials.biomass[:, -1].astype(float)).std(ddof=1), max(f[0], self.lowest_f_fmsy)
            return {
                "b_bmsy": (biomass[0], spread),
                "b_b0": (biomass[0] / 2, spread),
                "f_fmsy": (pressure, np.log1p((f[1] - f[0]) / pressure)),
            }

        newest = int(data.index_years[-1])
        return replace(estimate_each(data.replicates, _QUANTITIES, fit), biomass_year=newest, fishing_year=newest - 1)

    def review(self, data: Data, review: Review) -> None:
        assessment = self._assess(data, self.viable_trials or LOOP_TRIALS)
        review.notes += assessment.notes
        review.years |= {name: [assessment[name].year or 0] for name in _QUANTITIES}
        if (f := assessment["f_fmsy"].estimate) < self.lowest_f_fmsy:
            review.notes.append(
                f"F/FMSY is estimated at {f:.2f}, and raised to lowest_f_fmsy = {self.lowest_f_fmsy:g}."
            )

    def assess(self, data: Data) -> Assessment:
        return self._assess(data, self.viable_trials or AUTHORS_TRIALS)

    def _series(self, data: Data, replicate: int) -> tuple[Array, Years]:
        """The index from its first value to its last, corrected for creep, with gaps bridged by straight lines."""
        index = without_creep(data.index[replicate, None], self.effort_creep)[0]
        seen = np.isfinite(index)
        if (count := seen.sum()) < FEWEST_YEARS:
            raise ProcedureError(f"amsy needs {FEWEST_YEARS} years with an index value, and has {count}. Add years")
        if not index[seen].any():
            raise ProcedureError("the index is all zero, which says nothing of the stock. Check the index column")
        years = np.arange(data.index_years[seen][0], data.index_years[seen][-1] + 1)
        return np.interp(years, data.index_years[seen], index[seen]), years

    def _search(self, data: Data, replicate: int, wanted: int) -> tuple[Search, Years]:
        index, years = self._series(data, replicate)
        year = int(years[0]) if self.depletion_year is None else self.depletion_year
        if not years[0] <= year <= years[-1]:
            raise ProcedureError(
                f"depletion_year = {year} lies outside the index, which covers {years[0]}–{years[-1]}. "
                "Choose a year in there"
            )
        choice: Any = LABELS.get(str(self.depletion), self.depletion)
        default = np.tile(default_start(year), (data.replicates, 1))
        search = Search(
            index=index,
            position=int(year - years[0]),
            window=tuple(chosen_window(choice, default, data, np.full(data.replicates, year))[replicate]),
            r_limits=tuple(self.r_limits(data)[replicate]),
            resilience=int(self.resilience_class(data)[replicate]),
            wanted=wanted,
            generator=generator_for(data, replicate),
        )
        if (empty := years[search.smooth <= 0]).size:
            raise ProcedureError(
                f"the index is zero throughout the years around {empty[0]}, and AMSY needs a stock in every year. "
                "Leave those cells empty, or leave the years out with first_year or last_year"
            )
        return search, years

    def _assess(self, data: Data, wanted: int) -> Assessment:
        search, years = self._search(data, 0, wanted)
        assessment = _results(trials := search.run(), years)
        assessment.prior_draws = dict(zip(("r", "k_q"), search.prior_pairs(MOST_DRAWS), strict=True))
        pairs = 0 if search.unfiltered else len(np.unique(trials.r))
        assessment.add("viable_pairs", pairs)
        assessment.add("viable_trials", len(trials.r) if pairs else 0)
        year, observed = int(years[search.position]), np.isin(years, data.index_years[np.isfinite(data.index[0])])
        low, high = np.array([search.r_limits, search.k_limits, search.window]).T
        assessment.tables = {
            "priors": {"prior": ["r", "k_q", "depletion"], "year": ["", "", year], "low": low, "high": high},
            "index_fit": {
                "series": [data.first_index.name] * len(years),
                "year": years,
                "observed": np.where(observed, search.index, np.nan),
                "fitted": search.smooth,
            },
        }
        assessment.curves = {"fmsy_is_ramped": False, "windows": [] if np.isnan(low[2]) else [(year, *search.window)]}
        self._judge(assessment, search, pairs, years[~observed])
        mark_uninformed(assessment, lack_of_contrast(search.index[observed], "index"))
        if (zeros := years[observed & (search.index == 0)]).size:
            assessment.notes.append(
                f"The index is zero in {listed(zeros)}, and AMSY takes that as observed. "
                "If there was no survey, leave the cell empty."
            )
        assessment.notes += unused_of_index(data, f"AMSY's filters are made for a log SD of {INDEX_SD} in every year")
        if len(data.indices) > 1:
            assessment.notes.append(f"Only the first index is used: {data.first_index.name}.")
        return assessment

    def _judge(self, assessment: Assessment, search: Search, pairs: int, gaps: Years) -> None:
        doubts = []
        if self.depletion in ("default", "none"):
            basis = "none is set" if self.depletion == "none" else "{:g}–{:g} is only a default".format(*search.window)
            doubts.append(f"B/BMSY follows from the B/k window, and {basis}. Set depletion and depletion_year.")
        if search.widened:
            doubts.append("Hardly any trial passed at first, so the priors were widened and the index smoothed anew.")
        if 0 < pairs < min(_FEW_PAIRS, search.wanted / 10):
            doubts.append(f"Only {pairs} r–k pairs are viable: the priors and the index barely agree.")
        if gaps.size:
            bridged = f"The index is interpolated in {len(gaps)} of {len(search.index)} years, first in {gaps[0]}."
            (doubts if len(gaps) > len(search.index) / 3 else assessment.notes).append(bridged)
        if search.unfiltered:
            assessment.status = "prior-only"
            doubts.append(
                f"No viable r–k pair: under {FEWEST_TRIALS} trials implied plausible catches and met the B/k window, "
                "so the result is only the prior. Check the resilience, the window, and the index for sudden jumps."
            )
        elif doubts:
            assessment.status = "doubtful"
        assessment.notes += doubts


def _status(trials: Trials, years: int, percentiles: tuple[float, ...]) -> tuple[Array, Array]:
    """B/BMSY and F/FMSY (a year shorter) in the last years, [percentile, year], against the median k_q and MSY_q."""
    k, msy = np.median(trials.k), np.median(trials.r * trials.k / 4)
    biomass = np.percentile(trials.biomass[:, -years:].T * trials.k, percentiles, axis=1)
    catch = np.percentile(trials.catch[:, 1 - years :].T * trials.k, percentiles, axis=1)
    return biomass / (k / 2), catch / biomass[0, :-1] / (2 * msy / k)


def _results(trials: Trials, years: Years) -> Assessment:
    assessment, draws = Assessment(), {"r": trials.r, "k_q": trials.k, "msy_q": trials.r * trials.k / 4}
    r, k, msy = (np.percentile(values, PERCENTILES) for values in draws.values())
    r[0] = 4 * msy[0] / k[0]
    for name, values in {"r": r, "k_q": k, "msy_q": msy, "fmsy": r / 2}.items():
        assessment.add(name, *values)
    biomass, f = _status(trials, len(years), PERCENTILES)
    assessment.add_series("b_bmsy", years, *biomass)
    assessment.add_series("f_fmsy", years[:-1], *f)
    assessment.add_series("b_b0", years, *biomass / 2)
    pressure = trials.catch[:, -1] / trials.biomass[:, -2] / (trials.r / 2)
    assessment.draws = thinned(draws | {"b_bmsy": 2 * trials.biomass[:, -1].astype(float), "f_fmsy": pressure})
    return assessment
