"""What there is to start from: presets, rules and shipped studies."""

import pandas as pd

from fishmse_common.user_code.functions import Role, installed
from mse.experiment.document import read_document
from mse.experiment.presets import presets
from mse.experiment.studies import studies
from procedures.estimators.registry import ESTIMATORS, METHODS
from procedures.rules.registry import RULES


def catalogue() -> pd.DataFrame:
    """The presets, rules, estimators and shipped studies, in columns `kind`, `name` and `description`.

    Example:
        ```python
        mse.catalogue().query("kind == 'rule'")
        ```
    """
    rows = [("preset", name, preset["description"]) for name, preset in presets().items()]
    rows += [("rule", name, str(rule.__doc__).splitlines()[0]) for name, rule in RULES.items()]
    rows += [("estimator", name, str(kind.__doc__).splitlines()[0]) for name, kind in ESTIMATORS.items()]
    rows += [("method", name, str(kind.__doc__).splitlines()[0]) for name, kind in METHODS.items()]
    roles: dict[str, Role] = {"rule": "rules", "estimator": "estimators", "curve": "recruitment", "statistic": "scores"}
    for label, role in roles.items():
        rows += [(label, name, f"Installed, as {entry.value}.") for name, entry in installed(role).items()]
    rows += [("study", name, read_document(path).tables["name"]) for name, path in studies().items()]
    return pd.DataFrame(rows, columns=["kind", "name", "description"])
