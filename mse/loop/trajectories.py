"""What happened in each replicate of one scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from operating_models.settings import Array


@dataclass(frozen=True)
class Trajectories:
    """The last axis of every array is the replicate.

    The first four are [year, replicate], history included. The next four are [projection year, replicate], where a
    projection year stands for the quota year that ends in it. The rest are reference points, [replicate].
    """

    ssb: Array
    biomass: Array
    """Total biomass on 1 January."""
    catch: Array
    f: Array
    quota: Array
    quota_caught: Array
    capped: Array
    """1 where a cap changed the advice, 0 where not, and NaN in years with no decision."""
    failed: Array
    """1 where the fallback was used, 0 where not, and NaN in years with no decision."""
    b0: Array
    r0: Array
    fmsy: Array
    msy: Array
    bmsy: Array
    blim: Array
    collapse: Array

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Consecutive ranges of replicates as one."""
        if len(parts) == 1:
            return parts[0]
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in names})
