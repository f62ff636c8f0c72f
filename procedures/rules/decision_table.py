"""A decision table over several indicators: the trigger table of Harford et al. (2021)."""

import math
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr, model_validator

from fishmse_common.settings import Settings
from procedures.advice import Advice, either, not_finite
from procedures.data import Data
from procedures.review import Review
from procedures.rules.base import Rule
from procedures.rules.indicators import Indicator
from procedures.settings import Mask, NotNegative

MOST_COMBINATIONS = 100_000


class Row(Settings):
    """One table in the list `procedure.rows`."""

    when: dict[str, str | tuple[str, ...]] = Field(
        description="The state, or list of states, of each indicator. One that is left out may be in any state."
    )
    multiplier: NotNegative = Field(description="What the last advice is multiplied by.")


class DecisionTable(Rule):
    """Each combination of indicator states has one row, which multiplies the last catch or effort.

    A row is applied only when every indicator that chose it is new. Until then the advice is held.
    """

    takes_estimator: ClassVar[bool] = True

    indicators: dict[str, Indicator] = Field(min_length=1, description="A table for each indicator, by your own name.")
    rows: tuple[Row, ...] = Field(description="Together they cover every combination of states exactly once.")
    advice_as: Literal["catch", "effort"] = Field("catch", description="What the table advises.")
    _row_of: NDArray[np.int64] = PrivateAttr()

    @model_validator(mode="after")
    def _lay_out(self) -> Self:
        shape = [len(indicator.states) for indicator in self.indicators.values()]
        if math.prod(shape) > MOST_COMBINATIONS:
            raise ValueError(
                f"procedure.indicators make {math.prod(shape):,} combinations of states, over the limit of "
                f"{MOST_COMBINATIONS:,}. Use fewer indicators or states"
            )
        self._row_of = np.zeros(shape, np.int64)
        for number, row in enumerate(self.rows, 1):
            covered = np.zeros(shape, bool)
            covered[np.ix_(*self._states_of(row, number))] = True
            if len(clashes := np.argwhere(covered & (self._row_of > 0))):
                raise ValueError(
                    f"procedure.rows overlap: rows {self._row_of[tuple(clashes[0])]} and {number} both cover "
                    f"{self._written(clashes[0])}. Narrow one of them"
                )
            self._row_of[covered] = number
        if len(gaps := np.argwhere(self._row_of == 0)):
            raise ValueError(
                f"procedure.rows leave a gap: no row covers {len(gaps)} of the {math.prod(shape)} combinations. "
                f"Add one with when = {self._written(gaps[0])}"
            )
        return self

    def _states_of(self, row: Row, number: int) -> list[list[int]]:
        if unknown := [name for name in row.when if name not in self.indicators]:
            raise ValueError(
                f"procedure.rows: row {number} names {unknown[0]}, which is no indicator. "
                f"Use: {', '.join(self.indicators)}"
            )
        chosen = []
        for name, indicator in self.indicators.items():
            states = row.when.get(name, indicator.states)
            states = (states,) if isinstance(states, str) else states
            if not states or not set(states) <= set(indicator.states):
                raise ValueError(
                    f"procedure.rows: row {number} gives {name} as [{', '.join(states)}]. "
                    f"Use its states: {', '.join(indicator.states)}"
                )
            chosen.append([indicator.states.index(state) for state in states])
        return chosen

    def _written(self, cell: NDArray[np.intp]) -> str:
        pairs = zip(self.indicators.items(), cell, strict=True)
        return "{" + ", ".join(f'{name} = "{indicator.states[state]}"' for (name, indicator), state in pairs) + "}"

    def needs(self) -> dict[str, int]:
        parts = [indicator.needs() for indicator in self.indicators.values()]
        return {source: max(part.get(source, 0) for part in parts) for each in parts for source in each}

    def reads(self) -> tuple[str, ...]:
        return tuple(str(indicator.name) for indicator in self.indicators.values() if indicator.source == "estimate")

    def advises_catch(self) -> bool:
        return self.advice_as == "catch"

    def compounds(self, data: Data) -> bool:
        return True

    def advise(self, data: Data) -> Advice:
        factors, states, unknown = {}, [], np.zeros(data.replicates, bool)
        for name, indicator in self.indicators.items():
            key = f"indicator_{name}"
            value = factors[key] = indicator.value(data, data.memory.setdefault(key, {}))
            states.append(np.searchsorted(indicator.thresholds, value, side="right"))
            unknown |= np.isnan(value)
        row = np.where(unknown, 0, self._row_of[tuple(states)])
        factors["row"] = np.where(unknown, np.nan, row)
        factors["multiplier"] = np.array([np.nan, *(each.multiplier for each in self.rows)])[row]
        amount = factors["multiplier"] * (data.last_advice if self.advice_as == "catch" else data.last_effort)
        held = self._held(data, row)
        if self.advice_as == "effort":
            return Advice(effort=amount, factors=factors, failed=not_finite(amount), held=held)
        return Advice(catch=amount, factors=factors, failed=not_finite(amount), held=held)

    def _held(self, data: Data, row: NDArray[np.int64]) -> Mask | None:
        """Where the row, counted from 1, rests on a stale indicator; or where none of them is new."""
        held, nothing_new = None, np.ones(data.replicates, bool)
        for place, (name, indicator) in enumerate(self.indicators.items()):
            if (stale := indicator.stale(data, f"indicator {name}")) is None:
                nothing_new[:] = False
                continue
            chosen = [set(self._states_of(each, number)[place]) for number, each in enumerate(self.rows, 1)]
            rests_on = np.array([False, *(len(states) < len(indicator.states) for states in chosen)])
            held, nothing_new = either(held, stale & rests_on[row]), nothing_new & stale
        return None if held is None else held | nothing_new

    def review(self, data: Data, advice: Advice, review: Review) -> None:
        for name, indicator in self.indicators.items():
            review.years[f"indicator_{name}"] = indicator.years_behind(data)
            if not np.isnan(value := advice.factors[f"indicator_{name}"][0]):
                state = indicator.states[np.searchsorted(indicator.thresholds, value, side="right")]
                review.notes.append(f"{name} is {state}.")
