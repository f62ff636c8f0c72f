"""`mse.check`."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from mse.analyses.study import read_study
from mse.experiment.experiment import scenario_table
from mse.experiment.studies import Source


def check(experiment: Source, *, settings: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Check an experiment without running it, and list its scenarios with a column for each varied key.

    It raises `InputError` at the first fault, and warns of doubtful settings.

    Args:
        experiment: A TOML file, the name of a shipped study, or a dictionary laid out like the file.
        settings: Dotted keys that override the experiment's, as `--set` does.

    Example:
        ```python
        mse.check("demo", settings={"replicates": 200})
        ```
    """
    checked = read_study(experiment, settings).experiment
    for note in checked.notes:
        warnings.warn(note, stacklevel=2)
    return scenario_table(checked)
