"""What an estimator concludes."""

from collections.abc import Callable
from dataclasses import dataclass, field

from fishmse_common.settings import Array
from procedures.settings import Mask, ProcedureError

QUANTITIES = {
    "b_bmsy": "The newest biomass over that at MSY.",
    "b_b0": "The newest biomass over the unfished one.",
    "ssb": "The newest SSB, in the stock's own unit.",
    "spr": "Spawning potential ratio.",
    "f_fmsy": "Fishing mortality in the newest year of catch, over FMSY.",
    "f_m": "Fishing mortality in the newest year of catch, over natural mortality.",
    "z": "Total mortality, per year.",
    "biomass": "The newest exploitable biomass, in the unit of catch.",
    "unfished_escapement": "The exploitable biomass that would be left at the season's end with no more fishing.",
    "escapement_cost": "What each unit of the advised catch takes off that.",
    "fmsy": "FMSY as a harvest fraction, so that fmsy × biomass is the catch at FMSY.",
    "msy": "Maximum sustainable yield, in the unit of catch.",
    "effort_msy": "The effort that fishes at FMSY.",
    "lc_lmat": "The length at first capture over that at maturity.",
    "l25_lmat": "The lower quartile of the lengths caught over the length at maturity.",
    "lmax5_linf": "The mean length of the largest 5% of the fish caught, over Linf.",
    "pmega": "The share of the fish caught that are a tenth or more above the optimal length.",
    "lmean_lopt": "The mean length above that at first capture, over the optimal length.",
    "lmean_lfem": "That mean length over the one expected at F = M.",
}
"""The names under which estimators and rules meet."""


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Medians by name, as in `estimate["b_bmsy"]`. Arrays are [replicate]."""

    values: dict[str, Array]
    log_sd: dict[str, Array] = field(default_factory=dict)
    """The standard deviation of the logarithm, for the quantities that have one."""
    failed: Mask | None = None
    """Where the fit failed, so that the fallback applies whatever the values are."""
    catch_at: Callable[[Array], tuple[Array, Array]] | None = None
    """From a model that forecasts: the advice year's median catch and its log-scale SD, for each replicate's F/FMSY."""
    catch_at_f: Callable[[Array], Array] | None = None
    """From a model whose F is the stock's own: the advice year's catch at each replicate's F."""
    biomass_year: int | None = None
    """The year that biomass refers to. None is the newest year of catch, or of samples if it reads no catch."""
    fishing_year: int | None = None
    """The same for fishing mortality and SPR."""

    def __getitem__(self, quantity: str) -> Array:
        if quantity not in self.values:
            known = f"The estimator gives: {', '.join(self.values)}" if self.values else "Set procedure.estimator"
            raise ProcedureError(f"there is no estimate of {quantity}. {known}")
        return self.values[quantity]

    def as_factors(self) -> dict[str, Array]:
        """The values and their SDs, as `Advice.factors` records them."""
        return self.values | {f"{name}_log_sd": values for name, values in self.log_sd.items()}
