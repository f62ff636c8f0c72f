"""The sources that a procedure asked for, and no others."""

import copy
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, Self

import numpy as np

from mse.loop.calendar import Calendar
from mse.loop.observation.compositions import AgeSamples, LengthSamples, MeanLengthRecord
from mse.loop.observation.knowledge import Assumptions, Oracle
from mse.loop.observation.source import Context, Source
from mse.loop.observation.steps import StepRecord
from mse.loop.observation.surveys import Survey
from mse.loop.observation.totals import CatchRecord, EffortRecord
from mse.loop.observation_settings import Observation
from mse.loop.real_stock import RealData
from operating_models.model import OperatingModel
from operating_models.population import Harvest, Population
from operating_models.uncertainty.traits import draw_traits
from procedures.data import Data

SOURCES: dict[str, Callable[[Context], Source]] = {
    "catch": CatchRecord,
    "index": Survey,
    "effort": EffortRecord,
    "lengths": LengthSamples,
    "mean_length": MeanLengthRecord,
    "ages": AgeSamples,
    "steps": StepRecord,
    "life_history": Assumptions,
    "truth": Oracle,
}


class Observer:
    """Watches a population, and hands over `Data` when advice is due."""

    def __init__(
        self,
        model: OperatingModel,
        settings: Observation,
        calendar: Calendar,
        needs: Collection[str],
        real: RealData | None = None,
    ) -> None:
        self._calendar, self._replicates, self._seeds = calendar, model.replicates, model.streams.seeds("procedure")
        context = Context(model, settings, calendar, draw_traits(settings, "observation", model.streams), real)
        self._offset = model.streams.first_year - 1
        self._others = {} if real is None else real.data.others
        self.sources = {name: kind(context) for name, kind in SOURCES.items() if name in needs}
        if "index" in needs:
            self.sources |= {f"index {name}": Survey(context, name) for name in settings.indices}

    def copy(self) -> Self:
        """An observer with the same past and a future of its own."""
        twin = copy.copy(self)
        twin.sources = {name: source.copy() for name, source in self.sources.items()}
        return twin

    def before_fishing(self, population: Population) -> None:
        """Let each source look at the start of a season."""
        for source in self.sources.values():
            source.before_fishing(population)

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        """Let each source look back over a season."""
        for source in self.sources.values():
            source.after_fishing(population, harvest)

    def years_available(self, name: str) -> int:
        """How many years of a source the first advice has."""
        return self.sources[name].years_available(self._calendar.first_advice)

    def data(self, year: int, memory: dict[str, Any]) -> Data:
        """What the advice that takes effect in `year` may know."""
        formed, takes_effect = self._calendar.assessment_year(year) + self._offset, year + self._offset
        data = Data(
            replicates=self._replicates, year=formed, advice_year=takes_effect, seeds=self._seeds, memory=memory
        )
        for name, series in self._others.items():
            data.others[name] = replace(
                series, values=np.broadcast_to(series.values, (self._replicates, len(series.years)))
            )
        for source in self.sources.values():
            source.release(data)
        return data
