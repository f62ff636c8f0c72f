"""What `mse.describe` returns."""

from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Description:
    """A stock's tables and figure. Values are medians; `_low` and `_high` columns span 90% of the replicates.

    Attributes:
        name: The experiment, scenario or preset described.
        schedules: A row for each age or length class.
        reference_points: A row for each point, by name. NaN means undefined.
        yield_curve: A row for each F, with the equilibrium there.
        history: A row for each year before management.
        shrunk_share: The share of replicates whose past recruitment deviations were shrunk to meet a target depletion.
        notes: What to know when reading the tables.
        figure: All four tables, plotted.
    """

    name: str
    schedules: pd.DataFrame
    reference_points: pd.DataFrame
    yield_curve: pd.DataFrame
    history: pd.DataFrame
    shrunk_share: float
    notes: tuple[str, ...]
    figure: Figure

    def __repr__(self) -> str:
        return f"<Description of {self.name!r}>"
