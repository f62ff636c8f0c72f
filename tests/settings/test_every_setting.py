import importlib
import pkgutil
from fnmatch import fnmatchcase

import numpy as np
import pytest

import tests.settings
from mse.experiment.document import flatten, overlay
from mse.experiment.schema import all_keys
from mse.loop.scores import summarise
from mse.loop.simulation import simulate
from tests.support import scenario

MODULES = [
    importlib.import_module(f"tests.settings.{module.name}")
    for module in pkgutil.iter_modules(tests.settings.__path__)
    if not module.name.startswith("test_")
]
CASES = [case for module in MODULES for case in module.CASES]


def outputs(settings):
    case = scenario(settings)
    return np.concatenate([np.ravel(values) for values in summarise(case, simulate(case)).values()])


@pytest.mark.parametrize(("context", "changes"), CASES, ids=[next(iter(changes)) for _, changes in CASES])
def test_every_setting_changes_some_output(context, changes):
    usual, idle = outputs(context), []
    for key, value in changes.items():
        changed = outputs(overlay(flatten(context), flatten({key: value})))
        if changed.shape == usual.shape and np.allclose(changed, usual, rtol=1e-7, atol=0, equal_nan=True):
            idle.append(key)
    assert idle == []


def test_no_setting_is_left_out():
    """A module's `TESTED_ELSEWHERE` names keys that no simulation can show. Distributions and curves count once."""
    tried = {key for _, changes in CASES for key in (*changes, *flatten(changes))}
    tried |= {key for module in MODULES for key in getattr(module, "TESTED_ELSEWHERE", ())}
    shared = {"distribution", "median", "cv", "mean", "sd", "low", "high", "shape"}
    shared |= {letter + point for letter in "la" for point in ("50", "95", "50_falling")}
    assert shared <= {key.rpartition(".")[2] for key in tried if key.count(".") > 1}
    wanted = [key for key in all_keys() if key.count(".") < 2 or key.rpartition(".")[2] not in shared]
    missing = [key for key in wanted if not any(fnmatchcase(f"{each}.", f"{key}.*") for each in tried)]
    assert missing == []
