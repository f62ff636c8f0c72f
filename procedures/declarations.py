"""How a user's function says what it reads and what it gives."""

from collections.abc import Callable
from typing import Any, TypeVar

from procedures.data import SOURCES
from procedures.estimate import QUANTITIES
from procedures.settings import ProcedureError

Function = TypeVar("Function", bound=Callable[..., Any])
USUAL_NEEDS = {"catch": 1, "index": 1}


def needs(*sources: str, **years: int) -> Callable[[Function], Function]:
    """Declare the data that your rule or estimator reads. Only these are simulated.

    Too short a series is refused before the run. Without this decorator, a function gets catch and index.

    Args:
        sources: Any of "catch", "index", "effort", "lengths", "mean_length", "ages", "life_history" and "truth". A
            rule may also name an estimate, such as "b_bmsy", so that an estimator that lacks it is refused.
        years: The same, each with the fewest years that will do.

    Example:
        ```python
        @needs("catch", index=5)
        def trend(data):
            return data.last_advice * data.index[:, -2:].mean(axis=1) / data.index[:, -5:-2].mean(axis=1)
        ```
    """
    declared = dict.fromkeys(sources, 1) | years
    for source, count in declared.items():
        if source not in (*SOURCES, *QUANTITIES) or not isinstance(count, int) or count < 1:
            raise ProcedureError(
                f"@needs got {source}={count!r}. Give 1 or more years of: {', '.join(SOURCES)}; "
                f"or name an estimate: {', '.join(QUANTITIES)}"
            )

    def mark(function: Function) -> Function:
        vars(function)["needs"] = declared
        return function

    return mark


def estimates(*quantities: str, one_at_a_time: bool = False) -> Callable[[Function], Function]:
    """Declare that your function is an estimator, and which quantities it returns in a dictionary.

    Args:
        quantities: Names that rules read, such as "b_bmsy", "f_fmsy", "biomass" and "fmsy", or names of your own.
            Add `NAME_log_sd` for the standard deviation of a quantity's logarithm.
        one_at_a_time: Whether it fits one replicate in each call. Its data then have no replicate axis, it returns
            plain numbers, and a fit that returns None or raises an error such as ValueError counts as failed.

    Example:
        ```python
        @needs(index=3)
        @estimates("b_bmsy")
        def relative(data):
            return {"b_bmsy": 2 * data.index[:, -3:].mean(axis=1) / data.index.max(axis=1)}
        ```
    """
    plain = all(isinstance(name, str) and name.isascii() and name.isidentifier() for name in quantities)
    if not quantities or not plain or not {name.removesuffix("_log_sd") for name in quantities} <= set(quantities):
        raise ProcedureError(
            f'@estimates got {quantities!r}. Name each quantity, as in @estimates("b_bmsy", "b_bmsy_log_sd")'
        )

    def mark(function: Function) -> Function:
        vars(function).update(estimates=tuple(dict.fromkeys(quantities)), one_at_a_time=one_at_a_time)
        return function

    return mark
