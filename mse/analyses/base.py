"""What every analysis provides."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import pandas as pd
from pydantic import BeforeValidator, Field

from fishmse_common.settings import Settings
from mse.analyses.design import Design
from mse.analyses.evaluation import Evaluator
from mse.experiment.document import flatten

Tables = dict[str, pd.DataFrame]
"""Tidy tables by the name of their CSV file. The first has the analysis's own name, and the others start with it."""

Dotted = BeforeValidator(lambda value: flatten(value) if isinstance(value, Mapping) else value)
"""For a table whose keys are dotted keys of the experiment, which TOML reads as nested tables."""

Period = Annotated[str | None, Field(description="The period that is judged. Default: as in [objectives].")]
_Numbers = tuple[float, ...]
Weights = Annotated[
    _Numbers | dict[str, _Numbers] | None,
    Dotted,
    Field(
        description="The operating models' weights: one for each, in the order of the scenarios; or a list for any "
        "varied key, one for each of its values. Default: operating_model.weight."
    ),
]


class Analysis(Settings):
    """An analysis's fields are the keys of its table, and its docstring's first line is its summary."""

    usual_settings: ClassVar[dict[str, Any]] = {}
    """Dotted settings that the experiment gets where it has none of its own."""

    serves_several_stocks: ClassVar[bool] = False

    @abstractmethod
    def check(self, design: Design) -> None:
        """Raise `SettingError`, starting with the key at fault, for all that can be known before anything runs."""

    @abstractmethod
    def run(self, evaluator: Evaluator) -> Tables:
        """Work through `evaluator.evaluate`, in the same order every time, so that a stopped run can carry on."""
