"""The manager: observed `Data` in, `Advice` out. These are the names that a user's own rule needs."""

from procedures.advice import Advice
from procedures.data import Data, Index
from procedures.rules.user import needs

__all__ = ["Advice", "Data", "Index", "needs"]
