"""What every estimator provides."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from fishmse_common.settings import Settings
from procedures.advice import either, not_finite
from procedures.data import Data
from procedures.estimate import Estimate
from procedures.review import Review


class Estimator(Settings):
    """An estimator's fields are its keys in the `procedure` table, and its docstring's first line is its summary."""

    reads_every_index: ClassVar[bool] = True
    """If it needs an index: whether it reads the further ones too, so that a new value of any renews its estimate."""

    @abstractmethod
    def needs(self) -> dict[str, int]:
        """The fewest years of each kind of data that it takes. Nothing else is simulated."""

    @abstractmethod
    def provides(self) -> tuple[str, ...]:
        """The names in `QUANTITIES` that it estimates, and `NAME_log_sd` for each that comes with an SD."""

    @abstractmethod
    def estimate(self, data: Data) -> Estimate:
        """Fit each replicate on its own. A fit that fails is NaN or marked in `Estimate.failed`, and never raises."""

    def memory(self, data: Data) -> dict[str, Any]:
        """Its own part of `Data.memory`, for frozen values and for the last fit as a warm start."""
        own: dict[str, Any] = data.memory.setdefault("estimator", {})
        return own

    def review(self, data: Data, review: Review) -> None:
        """Add the years behind its estimates, and any cautions, for a batch of one. May raise `ProcedureError`."""

    def checked_estimate(self, data: Data) -> Estimate:
        """The estimate that rules see: a replicate with any value that is not finite has failed, and is all NaN."""
        estimate = self.estimate(data)
        failed = estimate.failed
        for values in estimate.as_factors().values():
            failed = either(failed, not_finite(values))
        if failed is None:
            return estimate
        blanked = {name: np.where(failed, np.nan, values) for name, values in estimate.values.items()}
        return replace(estimate, values=blanked, failed=failed)
