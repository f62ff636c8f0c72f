"""What every harvest rule provides."""

from abc import abstractmethod
from collections.abc import Collection
from typing import Any, ClassVar, Self

from fishmse_common.settings import Array, Settings
from procedures.advice import Advice
from procedures.data import Data
from procedures.review import Review
from procedures.settings import Mask
from procedures.windows import newest_observed


class Rule(Settings):
    """A rule's fields are its keys in the `procedure` table, and its docstring's first line is its summary."""

    controlled: ClassVar[bool] = True
    """Whether caps, safeguards and buffers act on it."""
    usual_controls: ClassVar[dict[str, Any]] = {}
    """Its own defaults for keys of `Controls`."""
    takes_estimator: ClassVar[bool] = False
    """Whether it can read `Data.estimate`. If not, `procedure.estimator` is left for other scenarios."""
    by_replicate: ClassVar[tuple[str, ...]] = ()
    """The keys for which `advise` also takes an array, [replicate]. Variants in them can then share a batch."""

    @abstractmethod
    def advise(self, data: Data) -> Advice:
        """The advice before any cap, safeguard or buffer.

        The cap is measured from the last advice, unless a factor named `cap_base` gives another catch.
        A rule that compounds marks in `Advice.held` where it has nothing new: see `procedures.freshness`.
        It must leave the arrays of `data` unchanged.
        """

    def needs(self) -> dict[str, int]:
        """The fewest years of each kind of data that it takes. Nothing else is simulated."""
        return {}

    def given(self, quantities: Collection[str]) -> Self:
        """The rule with the choices settled that depend on what the estimator provides."""
        return self

    def reads(self) -> tuple[str, ...]:
        """What the estimator must provide, named as in `Estimator.provides`."""
        return ()

    def advises_catch(self) -> bool:
        """Whether it may advise a catch, and so needs one to start from."""
        return True

    def compounds(self, data: Data) -> bool:
        """Whether it multiplies its last advice, or a catch or effort that follows it, and does not set a level."""
        return False

    def usual_interval(self) -> int:
        """Years between decisions, unless the experiment says otherwise."""
        return 1

    def start_years(self) -> int:
        """How many recent catches make the starting advice."""
        return 3

    def index_level(self, data: Data) -> Array:
        """The index value that a safeguard compares with its trigger."""
        return newest_observed(data.index)

    def buffer_waived(self, data: Data, factors: dict[str, Array]) -> Mask | None:
        """Where a buffer that is due is not applied."""
        return None

    def review(self, data: Data, advice: Advice, review: Review) -> None:
        """Add the years behind its factors, and any cautions, for a batch of one. May raise `ProcedureError`."""
