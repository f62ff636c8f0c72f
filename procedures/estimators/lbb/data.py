"""One stock's lengths as LBB fits them."""

from collections.abc import Sequence

import numpy as np

from procedures.data import Composition
from procedures.estimators.lbb.fit import Posterior
from procedures.estimators.lbb.priors import PILE_UP_LIMITS, Known, pooled, priors_from, without_zeros
from procedures.estimators.lbb.status import Gear
from procedures.settings import ProcedureError


class Stock:
    """The sampled years of one replicate, with the priors that they give."""

    def __init__(
        self,
        lengths: Composition,
        replicate: int,
        *,
        known: Known,
        smallest: float,
        years: Sequence[int] | None,
        pooled_years: int,
        gillnet: bool,
        pile_up: bool | str,
    ) -> None:
        edges, width = lengths.edges[:-1], float(lengths.edges[1] - lengths.edges[0])
        numbers = np.where(lengths.values[replicate] > 0, lengths.values[replicate], 0.0)
        rows = numbers.any(axis=1) & (True if years is None else np.isin(lengths.years, years))
        if not rows.any():
            raise ProcedureError(
                f"there are no fish in the years that are fitted. Choose fitted_years from {lengths.years[0]} to "
                f"{lengths.years[-1]}"
            )
        columns = (edges >= smallest) & (edges < (known.linf or np.inf))
        numbers = np.ascontiguousarray(numbers[rows][:, columns])
        if not numbers.any():
            raise ProcedureError(
                f"there are no fish between smallest_length = {smallest:g} and linf. Check both, and their unit"
            )
        listed = np.ones(numbers.shape, bool) if lengths.listed is None else lengths.listed[replicate][rows][:, columns]
        edges, sampled = edges[columns], numbers.any(axis=1)
        largest = edges[::-1][(numbers[sampled, ::-1] > 0).argmax(axis=1)]
        self.known, self.years = known, lengths.years[rows][sampled]
        self.all_years = pooled(edges, numbers, listed)
        exact = pile_up == "exact" and not gillnet
        self.priors = priors_from(self.all_years, float(np.median(largest)), width, known, exact)
        self._shift = width if exact else 0.0
        fitted = edges + self._shift <= self.priors.linf[0] * (1 - 1e-9)
        self._edges, self._numbers, self._listed = (
            edges[fitted],
            numbers[sampled][:, fitted],
            listed[sampled][:, fitted],
        )
        self.gear = Gear(edges[fitted & listed.any(axis=0)], width, gillnet)
        self._pooled_years, self._pile_up = pooled_years, PILE_UP_LIMITS[pile_up]

    def pooled_with(self, place: int) -> slice:
        """The sampled years that are fitted as one of them. The earliest are pooled with those that follow."""
        start = max(place + 1 - self._pooled_years, 0)
        return slice(start, start + self._pooled_years)

    def posterior(self, place: int) -> Posterior:
        """That of a year, by its place among `years`."""
        rows = self.pooled_with(place)
        observed = pooled(self._edges, self._numbers[rows], self._listed[rows])
        sample = without_zeros(observed)
        priors = self.priors.of_year(sample, self.gear.gillnet, self._pile_up)
        return Posterior(sample, priors, self.gear.gillnet, self._shift, int((observed.shares == 0).sum()))
