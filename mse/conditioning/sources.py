"""What a history can come from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from mse.loop.real_stock import Conditioned, Digested
from mse.loop.scenario import World


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HistorySource(Digested):
    """A replicate's history depends on the seed and its number, and not on how many others there are."""

    is_slow: ClassVar[bool] = False
    """Whether it is worth a progress bar, and storing."""

    def key(self, world: World) -> str:
        """The same for all worlds that it gives the same histories."""
        raise NotImplementedError

    def condition(self, world: World, replicates: int, done: Callable[[int], None]) -> Conditioned:
        """The histories of the first replicates. `done` is told of each number of them that are finished."""
        raise NotImplementedError
