"""What the methods that turn a mean length into F/M share."""

from typing import Any

from pydantic import Field

from fishmse_common.settings import Settings
from procedures.data import Data
from procedures.estimators.production.priors import number_in
from procedures.tables.table import Table

_COLUMNS = {"lc": "lc", "linf": "linf", "k": "k", "m": "m", "m_k": "m_k", "lmat": "l50", "l50": "l50"}


class LowestPressure(Settings):
    """The key of estimators whose F can come out at zero or less."""

    lowest_f_m: float = Field(
        0.1, gt=0, le=1, description="The least F/M that a rule is told: it divides by it, and the estimate can be ≤ 0."
    )

    def floor_notes(self, data: Data) -> list[str]:
        """Says so if the advice rests on that floor."""
        if "f_m" not in data.estimate.values or data.estimate["f_m"][0] != self.lowest_f_m:
            return []
        return [f"The estimate of F/M is under lowest_f_m, so the rule was told {self.lowest_f_m:g}."]


def life_history_in(row: Table) -> dict[str, Any]:
    """The keys in a stock's row of a table with columns such as Lc, Linf, K, M and Lmat."""
    return {key: value for column, key in _COLUMNS.items() if (value := number_in(row, column)) is not None}
