"""What happened in each replicate of one scenario."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from fishmse_common.settings import Array

KEPT = "kept_"
_PREFIXES = {"details": KEPT, "statistics": "own_", "observed": "observed_", "fleets": "fleets_"}
_STOCK = "stock_"


@dataclass(frozen=True)
class Trajectories:
    """The last axis of every array is the replicate.

    The first five are [year, replicate], history included. The next four are [projection year, replicate], where a
    projection year stands for the quota year that ends in it. The rest are reference points, [replicate].
    """

    ssb: Array
    biomass: Array
    """Total biomass on 1 January."""
    catch: Array
    f: Array
    recruits: Array
    quota: Array
    quota_caught: Array
    capped: Array
    """1 where a cap changed the advice, 0 where not, and NaN in years with no decision. In single precision."""
    failed: Array
    """1 where the fallback was used, 0 where not, and NaN in years with no decision."""
    b0: Array
    r0: Array
    fmsy: Array
    msy: Array
    bmsy: Array
    blim: Array
    collapse: Array
    details: dict[str, Array] = field(default_factory=dict)
    """If they were asked for: true, observed and estimated values, [year, replicate]; `numbers`, [year, class,
    replicate]; and parameters and reference points, [replicate]."""
    statistics: dict[str, Array] = field(default_factory=dict)
    """The user's own, [period, replicate]."""
    observed: dict[str, Array] = field(default_factory=dict)
    """Each of `World.observed_series`, by its place, [year, replicate]. NaN where it was not observed."""
    fleets: dict[str, Array] = field(default_factory=dict)
    """Of a stock under shared fleets: their `TALLIES`, [period, fleet, replicate]."""
    stocks: tuple[Self, ...] = ()
    """Of a whole fishery: each stock's own."""

    def as_arrays(self) -> dict[str, Array]:
        """Every array by name, with a prefix for those in a table."""
        arrays = {name: values for name, values in vars(self).items() if name not in (*_PREFIXES, "stocks")}
        for place, stock in enumerate(self.stocks):
            arrays |= {f"{_STOCK}{place}_{name}": values for name, values in stock.as_arrays().items()}
        return arrays | {
            prefix + name: values for table, prefix in _PREFIXES.items() for name, values in vars(self)[table].items()
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> Self:
        """The inverse of `as_arrays`."""
        parts: dict[str, Any] = {
            table: {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}
            for table, prefix in _PREFIXES.items()
        }
        parts |= {name: values for name, values in arrays.items() if not name.startswith((*_PREFIXES.values(), _STOCK))}
        stocks: dict[str, dict[str, Array]] = {}
        for name in (name for name in arrays if name.startswith(_STOCK)):
            _, place, own = name.split("_", 2)
            stocks.setdefault(place, {})[own] = arrays[name]
        return cls(**parts, stocks=tuple(map(cls.from_arrays, stocks.values())))

    @classmethod
    def join(cls, parts: Iterable[Self], replicates: int) -> Self:
        """Consecutive ranges of that many replicates as one, with no more than one part in memory beside it.

        A detail that a part lacks is NaN there.
        """
        whole, start = dict[str, Array](), 0
        for part in parts:
            if (size := part.ssb.shape[1]) == replicates:
                return part
            arrays = part.as_arrays()
            for name, values in arrays.items():
                if name not in whole:
                    whole[name] = np.empty((*values.shape[:-1], replicates), values.dtype)
                    whole[name][..., :start] = np.nan
            for name, values in whole.items():
                values[..., start : start + size] = arrays.get(name, np.nan)
            start += size
        return cls.from_arrays(whole)
