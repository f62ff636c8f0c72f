"""Performance statistics of the user's own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from fishmse_common.user_code.functions import UserFunction
from mse.loop.trajectories import Trajectories


@dataclass(frozen=True, kw_only=True)
class Period:
    """What your own performance statistic is given: the true course of some replicates over one scored period.

    Series are [replicate, year], and reference points [replicate]. Biomass and catch are in the stock's unit, and F is
    per year. Return a number, or true or false, for each replicate: the score is their mean.

    Example:
        ```python
        def rebuilt(run):
            return run.ssb[:, -1] > run.bmsy
        ```
    """

    name: str
    """The period's."""
    years: NDArray[np.int64]
    """The projection year of each column, counted from 1."""
    ssb: Array
    biomass: Array
    """Total biomass on 1 January."""
    catch: Array
    f: Array
    recruits: Array
    quota: Array
    """NaN where none was set."""
    b0: Array
    r0: Array
    bmsy: Array
    fmsy: Array
    msy: Array
    blim: Array


def own_statistics(
    functions: Iterable[UserFunction], run: Trajectories, periods: Mapping[str, tuple[int, int]]
) -> dict[str, Array]:
    """Each by its name, [period, replicate]."""
    return {
        function.name: np.array([_value(function, _period(run, name, *span)) for name, span in periods.items()])
        for function in functions
    }


def _period(run: Trajectories, name: str, first: int, last: int) -> Period:
    """Copies, so that the function may change them."""
    years = len(run.quota)
    series = {
        key: getattr(run, key)[-years:][first - 1 : last].T.copy()
        for key in ("ssb", "biomass", "catch", "f", "recruits", "quota")
    }
    points = {key: np.array(getattr(run, key)) for key in ("b0", "r0", "bmsy", "fmsy", "msy", "blim")}
    return Period(name=name, years=np.arange(first, last + 1), **series, **points)


def _value(function: UserFunction, period: Period) -> Array:
    values = np.asarray(function(period))
    if values.shape != period.b0.shape or values.dtype.kind not in "biuf":
        raise ValueError(
            f"the statistic {function.label} returned shape {values.shape}. Return one number for each of the "
            f"{len(period.b0)} replicates, as with run.ssb.mean(axis=1)"
        )
    return values.astype(float)
