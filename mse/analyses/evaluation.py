"""Running an analysis's scenarios, on the same runner and into the same store as any others."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from mse.analyses.design import Design
from mse.batch.execution import Executor
from mse.batch.fingerprints import fingerprints
from mse.batch.store import Store
from mse.experiment.experiment import Experiment
from mse.loop.scenario import Scenario, World
from mse.loop.scores import JUDGED_RISKS, STOCK
from mse.loop.trajectories import KEPT
from mse.terminal import print_line


@dataclass(frozen=True)
class Evaluation:
    """A scenario with what came of it. Every number of one that failed is NaN."""

    scenario: Scenario
    failure: str
    _store: Store
    _fingerprint: str

    def _stored(self, name: str, shape: tuple[int, ...], stock: int | None = None) -> Array:
        if self.failure:
            return np.full(shape, np.nan)
        record = self._store[self._fingerprint]
        return np.array(record[name] if stock is None else record[STOCK + name][stock], dtype=float)

    def _riskiest(self, risk: str, period: str) -> int | None:
        """The place of the stock whose risk stands for a fishery's."""
        stocks = self.scenario.stock_names
        return int(np.argmax([self.score(f"{name}:{risk}", period) for name in stocks])) if stocks else None

    def score(self, name: str, period: str) -> float:
        """Any score, or its standard error as `NAME_se`; a named stock's as `stock:NAME`. Risk is the worst stock's."""
        periods, (stock, _, name) = list(self.scenario.periods), name.rpartition(":")
        place = self.scenario.stock_names.index(stock) if stock else None
        if not stock and (risk := name.removesuffix("_se")) in JUDGED_RISKS:
            place = self._riskiest(risk, period)
        return float(self._stored(name, (len(periods),), place)[periods.index(period)])

    def replicates(self, name: str, period: str) -> Array:
        """Any of `REPLICATE_SCORES`, or with `keeps_years` any score, [replicate]."""
        periods = list(self.scenario.periods)
        return self._stored(f"replicate_{name}", (len(periods), self.scenario.world.replicates))[periods.index(period)]

    def msy(self) -> Array:
        """With `keeps_years`: MSY in the unit of catch, [replicate]."""
        return self._stored("replicate_msy", (self.scenario.world.replicates,))

    def catches(self, period: str) -> Array:
        """With `keeps_years`: catch over MSY, [year of the period, replicate]."""
        return self._years("years_yield_msy", period)

    def below_blim(self, period: str, risk: str = "risk3") -> Array:
        """With `keeps_years`: 1 where SSB is below Blim and otherwise 0, [year of the period, replicate]."""
        return self._years("years_below_blim", period, self._riskiest(risk, period))

    def _years(self, name: str, period: str, stock: int | None = None) -> Array:
        world, (first, last) = self.scenario.world, self.scenario.periods[period]
        return self._stored(name, (world.projection_years, world.replicates), stock)[first - 1 : last]

    def details(self) -> dict[str, NDArray[np.float64]]:
        """With `keep_trajectories`: the series of `mse replay`, [year, replicate]. Empty if it failed."""
        if self.failure:
            return {}
        record = self._store[self._fingerprint]
        return {
            name.removeprefix(KEPT): np.array(record[name])
            for name in record.dtype.names or ()
            if name.startswith(KEPT)
        }


class Evaluator(Design):
    """A design that can be run."""

    def __init__(self, experiment: Experiment, executor: Executor, store: Store, failures: dict[str, str]) -> None:
        """`failures` are those of the experiment's own scenarios, by fingerprint, which are not tried again."""
        super().__init__(experiment)
        self._executor, self._store, self._failures = executor, store, dict(failures)
        self.used: set[str] = set()
        """The fingerprint of every scenario evaluated."""
        self.failed: dict[str, Evaluation] = {}
        self.tuned: list[tuple[str, Evaluation, dict[str, Any]]] = []
        """Runs that join the experiment's own in the answer: the procedure's name, the run, and what was changed."""

    def say(self, text: str) -> None:
        """Tell the user what is being done, if progress is shown."""
        if self._executor.progress:
            print_line(text, sys.stderr)

    def conditioned(self, world: World) -> World:
        """The world with its assessed or fitted history, if it has one."""
        return self._executor.conditioner.conditioned(world)

    def evaluate(self, scenarios: Sequence[Scenario], *, quietly: bool = False) -> list[Evaluation]:
        """Run scenarios side by side; those already stored cost nothing. Give as many at once as can be known."""
        names = fingerprints(scenarios)
        wanted = {name: each for name, each in zip(names, scenarios, strict=True) if name not in self._failures}
        self._failures |= self._executor.execute(wanted, self._store, quietly)
        self.used.update(names)
        done = [
            Evaluation(each, self._failures.get(name, ""), self._store, name)
            for name, each in zip(names, scenarios, strict=True)
        ]
        self.failed |= {name: each for name, each in zip(names, done, strict=True) if each.failure}
        return done
