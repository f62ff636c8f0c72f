"""Running an experiment's analyses."""

from collections import Counter

import pandas as pd

from mse.analyses.design import REFUSALS
from mse.analyses.evaluation import Lab
from mse.results.analysis_tables import encode
from mse.batch.execution import Executor
from mse.batch.store import Store
from mse.errors import InputError
from mse.experiment.experiment import Experiment


def run_analyses(
    experiment: Experiment, executor: Executor, store: Store, failures: dict[str, str]
) -> tuple[dict[str, str], set[str]]:
    """Each analysis's tables as they are stored, and the fingerprints of the scenarios behind them."""
    stored, used = {}, set[str]()
    for name, analysis in experiment.analyses.items():
        lab = Lab(experiment, executor, store, failures)
        lab.say(f"Running [{name}]")
        try:
            tables = analysis.run(lab)
        except REFUSALS as error:
            raise InputError(f"{experiment.document.label}, [{name}]: {error}.") from None
        if causes := Counter((each.scenario.number, each.failure) for each in lab.failed.values()):
            rows = [(*cause, count) for cause, count in causes.items()]
            tables[f"{name}-failures"] = pd.DataFrame(rows, columns=["scenario", "failure", "variants"])
        stored[name] = encode(tables)
        used |= lab.used
    return stored, used
