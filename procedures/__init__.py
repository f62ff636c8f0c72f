"""The manager: observed `Data` in, `Advice` out. These are the names that a user's own rule or estimator needs."""

from procedures.advice import Advice
from procedures.data import Data, Index
from procedures.declarations import estimates, needs

__all__ = ["Advice", "Data", "Index", "estimates", "needs"]
