"""A history that is given, by an assessment or a fit to data, and not simulated."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from operating_models.fishing.curves import Curve
from operating_models.schedules.assessed import AssessedSchedules
from operating_models.uncertainty.traits import Traits


@dataclass(frozen=True, kw_only=True, eq=False)
class Past:
    """The last axis of every array is the replicate, and has length 1 where replicates agree."""

    numbers: Array
    """[year, age, replicate], on 1 January, recruits included."""
    traits: Traits
    """Numbers of the `stock` table in place of its own: `b0`, and whatever else was estimated or drawn again."""
    deviations: Array
    """[year, replicate]: the log of each year's recruitment over the curve's. The future carries on from the last."""
    central: dict[str, float] = field(default_factory=dict)
    """The best estimates of those traits that a procedure is told."""
    catch: Array | None = None
    """[year]: of a fit, the real catch, from which F is solved."""
    selectivity: Array | Curve | None = None
    """Of a fit that estimated it: [age, replicate]; or a curve whose points are arrays, [replicate]."""
    assessed: AssessedSchedules | None = None
    """Of an assessment, its F and biology by year."""
    versions: NDArray[np.intp] | None = None
    """Of an assessment with replicates of its own: which of them each of ours is. They are on the last axis of
    `numbers` and of `assessed`."""

    def of(self, replicates: range, copies: int = 1) -> Self:
        """The past of some of the replicates, that many times over."""
        places = np.tile(replicates, copies)
        versions = places if self.versions is None else self.versions[places]

        def own(values: Array, columns: NDArray[np.intp] = places) -> Array:
            return values if values.shape[-1] == 1 else np.ascontiguousarray(values[..., columns])

        selectivity = self.selectivity
        if isinstance(selectivity, Curve):
            points = {key: own(value) for key, value in vars(selectivity).items() if isinstance(value, np.ndarray)}
            selectivity = selectivity.model_copy(update=points)
        elif selectivity is not None:
            selectivity = own(selectivity)
        return replace(
            self,
            numbers=own(self.numbers, versions),
            traits={key: own(values) for key, values in self.traits.items()},
            deviations=own(self.deviations),
            selectivity=selectivity,
            assessed=self.assessed and self.assessed.mapped(lambda values: own(values, versions)),
            versions=None,
        )
