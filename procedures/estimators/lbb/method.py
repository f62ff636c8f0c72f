"""LBB: length-based Bayesian biomass (Froese et al. 2018, ICES Journal of Marine Science 75: 2004–2015)."""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array, Positive
from procedures.assessment import Assessment, Method
from procedures.data import Data, present
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.estimators.lbb.data import Stock
from procedures.estimators.lbb.kernels import F_K, M_K
from procedures.estimators.lbb.priors import Known
from procedures.estimators.lbb.results import YearFit, assessment_of, misfits
from procedures.estimators.lbb.settings_file import keys_in
from procedures.plus_groups import has_plus_group, spread, spread_notes
from procedures.review import Review
from procedures.settings import ProcedureError, YearCount
from procedures.tables.options import Year
from procedures.tables.table import Table

_QUANTITIES = ("b_b0", "b_bmsy", "f_m")
_WIDE = 0.03
_CAVEAT = (
    "LBB's B/B0 is per recruit and for the exploited sizes: it is not spawning depletion. Its likelihood weighs every "
    "year as 10,000 fish, whether numbers are measured or raised, so its limits are too narrow."
)


class Lbb(Estimator, Method):
    """Length-based Bayesian biomass: B/B0 and F/M from length frequencies alone.

    Each year's lengths are fitted on their own, with priors from all years pooled. `mse assess` draws from the
    posterior; a procedure takes its mode.
    """

    figure: ClassVar[str] = "lbb"
    headline: ClassVar[tuple[str, ...]] = ("b_b0", "b_bmsy", "f_m", "linf", "lc", "lc_lc_opt", "recent_b_b0")

    pile_up: bool | Literal["estimated", "exact"] = Field(
        True,
        description="Whether fish pile up in the classes that they grow through slowly, as in a year-round catch. "
        'Pile = 1, 0 and 999 are true, false and "estimated"; "exact" is true without its approximations.',
    )
    gillnet: bool = Field(False, description="Whether selection is a bell curve, and not logistic. It implies pile-up.")
    lc_prior: Positive | None = Field(
        None, description="The prior mean of the length at 50% selection. Default: from the pooled lengths."
    )
    fully_selected_length: Positive | None = Field(
        None, description="Lstart: the priors of Linf and Z/K rest on fish from this length up. Default: 95% selection."
    )
    smallest_length: Positive | None = Field(None, description="Lcut: classes that start below it are left out.")
    fitted_years: Annotated[tuple[Year, ...], Field(min_length=1)] | None = Field(
        None, description="The only years of lengths that are used. Default: all."
    )
    pooled_years: YearCount = Field(
        1, description="How many sampled years, ending in each, make the sample that is fitted. MergeLF is 2."
    )
    life_history_priors: bool = Field(
        True,
        description="Whether the assumed linf and m_k are priors where they are known. If not, only lengths count.",
    )
    shown_year: Year | None = Field(
        None, description="In mse assess: a year whose fit is drawn beside the first and the last."
    )
    chain_draws: int = Field(
        1000, ge=10, le=3000, description="In mse assess, each of four chains' draws. Doubled until they converge."
    )

    @classmethod
    def keys_from(cls, row: Table) -> dict[str, Any]:
        return keys_in(row)

    def needs(self) -> dict[str, int]:
        return {"lengths": 1, "life_history": 1}

    def provides(self) -> tuple[str, ...]:
        return _QUANTITIES

    def estimate(self, data: Data) -> Estimate:
        """From the mode of the newest sample's posterior, with BMSY/B0 from the same fit."""
        results = np.full((len(_QUANTITIES), data.replicates), np.nan)
        for replicate in range(data.replicates):
            with suppress(ProcedureError), np.errstate(all="ignore"):
                stock = self._stock(data, replicate)
                posterior = stock.posterior(len(stock.years) - 1)
                mode, gear = posterior.mode(), stock.gear.of(posterior.sample)
                (b_b0, bmsy_b0), _ = gear.per_recruit(np.array([mode, gear.at_msy(mode)]))
                results[:, replicate] = b_b0, b_b0 / bmsy_b0, mode[F_K] / mode[M_K]
        return Estimate(values=dict(zip(_QUANTITIES, results, strict=True)))

    def review(self, data: Data, review: Review) -> None:
        stock = self._stock(data, 0)
        newest = len(stock.years) - 1
        posterior = stock.posterior(newest)
        review.years |= {name: stock.years[stock.pooled_with(newest)].tolist() for name in _QUANTITIES}
        review.notes += [f"In the newest sample, {text}." for text in misfits(posterior, posterior.mode(), None)]
        review.notes += [*self._notes(stock, data), "Estimates are the mode of LBB's posterior."]

    def assess(self, data: Data) -> Assessment:
        stock, fits, failures = self._stock(data, 0), [], {}
        seed = 0 if data.seeds is None else int(data.seeds[0])
        for place, year in enumerate(stock.years.tolist()):
            try:
                posterior = stock.posterior(place)
                draws = posterior.draw(np.random.default_rng([seed, year]), self.chain_draws)
                fits.append(YearFit(year, posterior, draws))
            except ProcedureError as error:
                failures[year] = str(error)
        if not fits:
            raise ProcedureError(
                f"no year can be fitted: in {year}, {failures[year]}. Raise pooled_years, or use narrower classes"
            )
        result = assessment_of(stock, fits, _value(data.life_history.l50, 0))
        for year, reason in failures.items():
            (result.doubt if year > fits[-1].year else result.notes.append)(f"{year} is left out: {reason}.")
        if absent := sorted({*(self.fitted_years or ()), self.shown_year or year} - set(stock.years.tolist())):
            result.notes.append(f"There are no lengths to fit in {', '.join(map(str, absent))}.")
        result.notes += self._notes(stock, data)
        result.curves["shown_year"] = self.shown_year
        return result

    def _stock(self, data: Data, replicate: int) -> Stock:
        linf = m_k = None
        if self.life_history_priors:
            life = data.life_history
            linf, m_k, m, k = (_value(each, replicate) for each in (life.linf, life.m_k, life.m, life.k))
            m_k = m_k or (m / k if m and k else None)
        lengths = present(data.lengths, "lengths")
        if self.fitted_years and has_plus_group(lengths):
            fitted = np.isin(lengths.years, self.fitted_years)[:, None]
            lengths = replace(lengths, values=np.where(fitted, lengths.values, np.nan))
        return Stock(
            spread(lengths, None if linf is None else np.array([linf])),
            replicate,
            known=Known(linf, m_k, self.lc_prior, self.fully_selected_length),
            smallest=self.smallest_length or 0.0,
            years=self.fitted_years,
            pooled_years=self.pooled_years,
            gillnet=self.gillnet,
            pile_up=self.pile_up,
        )

    def _notes(self, stock: Stock, data: Data) -> list[str]:
        linf = None if stock.known.linf is None else np.array([stock.known.linf])
        notes = spread_notes(present(data.lengths, "lengths"), linf)
        if stock.known.linf is None:
            notes.append(
                f"The prior of Linf, {stock.priors.linf[0]:.4g}, comes from the lengths. If large fish have been "
                "fished out it is too low, and status looks too good: set linf."
            )
        if stock.known.m_k is None:
            notes.append("The prior of M/K is the default, 1.5. Set m_k if you know better.")
        if self.gillnet:
            notes.append("With gillnets, lc is the length that is selected best, and pile-up is always allowed for.")
        elif self.pile_up is False:
            notes.append(
                "Without pile-up (Pile = 0), Z/K is about 1 lower and status looks better. For a year-round "
                "catch, set pile_up=true."
            )
        elif self.pile_up == "estimated":
            notes.append("The prior of Pile = 999 leans to no pile-up, with which status looks better.")
        elif self.pile_up is True and stock.gear.width > _WIDE * stock.priors.linf[0]:
            notes.append(
                f"Classes are {stock.gear.width / stock.priors.linf[0]:.0%} of Linf wide, and Pile = 1 reads fish as "
                'one class shorter than they are, so B/B0 is too low. pile_up="exact" does not.'
            )
        elif "pile_up" not in self.model_fields_set:
            notes.append("Pile-up is allowed for (Pile = 1). The authors' examples have pile_up=false.")
        return [*notes, _CAVEAT]


def _value(trait: Array | None, replicate: int) -> float | None:
    """A replicate's value of a trait, if it is known."""
    return None if trait is None or not np.isfinite(trait[replicate]) else float(trait[replicate])
