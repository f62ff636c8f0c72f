"""Small data sets and procedures for the tests of rules."""

from pathlib import Path

import numpy as np

from mse.experiment.document import frozen
from mse.experiment.scenarios import ScenarioBuilder
from procedures import Data, Index
from procedures.data import Composition, Series


def procedure(**keys):
    return ScenarioBuilder(Path()).procedure(frozen(keys))


def series(values, kind=Series, **more):
    """A series that starts in year 1. A plain list is one replicate."""
    return kind(values=np.atleast_2d(np.array(values, dtype=float)), first_year=1, **more)


def lengths(numbers):
    """Classes labelled 10, 20, ...; `numbers` is [year, class] or [replicate, year, class]."""
    values = np.array(numbers, dtype=float, ndmin=3)
    edges = 10.0 * np.arange(1, values.shape[2] + 2)
    sizes = values.sum(axis=2)
    return Composition(values=values, first_year=1, edges=edges, labels=edges[:-1], sample_size=sizes)


def observed(index=(1, 1, 1, 1, 1), catch=None, **more):
    """Data up to the last year of the index. Catches are 100 unless given."""
    index = series(index, Index)
    replicates, years = index.values.shape
    catches = series(np.full(index.values.shape, 100) if catch is None else catch)
    return Data(replicates=replicates, year=years + 1, advice_year=years + 2, catches=catches, indices=(index,), **more)
