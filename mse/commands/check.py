"""`mse.check`."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from mse.experiment.experiment import Experiment, read_experiment
from mse.experiment.studies import Source


def check(experiment: Source, *, settings: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Check an experiment without running it, and list its scenarios with a column for each varied key.

    The arguments are those of `mse.run`. Raises `InputError` at the first fault, and warns of doubtful settings.
    """
    checked = read_experiment(experiment, settings)
    for note in checked.notes:
        warnings.warn(note, stacklevel=2)
    return scenario_table(checked)


def scenario_table(experiment: Experiment) -> pd.DataFrame:
    """A row for each scenario, by number, and a column for each varied key."""
    return pd.DataFrame(experiment.varied, index=pd.RangeIndex(1, len(experiment.scenarios) + 1, name="scenario"))
