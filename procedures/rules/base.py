"""What every harvest rule provides."""

from abc import abstractmethod
from typing import ClassVar

from procedures.advice import Advice
from procedures.data import Data
from procedures.settings import Array, Settings


class Rule(Settings):
    """A rule's fields are its keys in the `procedure` table, and its docstring's first line is its summary."""

    controlled: ClassVar[bool] = True
    """Whether caps, safeguards and buffers act on it."""

    @abstractmethod
    def advise(self, data: Data) -> Advice:
        """The advice before any cap, safeguard or buffer."""

    def needs(self) -> dict[str, int]:
        """The fewest years of each kind of data that it takes. Nothing else is simulated."""
        return {}

    def start_years(self) -> int:
        """How many recent catches make the starting advice."""
        return 3

    def index_level(self, data: Data) -> Array:
        """The index value that a safeguard compares with its trigger."""
        return data.index[:, -1]
