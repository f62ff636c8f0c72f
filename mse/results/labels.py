"""Telling procedures from operating models among the varied keys, and naming each."""

from collections.abc import Sequence

import pandas as pd

from mse.experiment.schema import as_toml


def is_chosen(key: str) -> bool:
    """Whether a key is the manager's choice, and so part of the procedure. Lags count as such."""
    return key.startswith(("procedure.", "management.")) or key.endswith(("_lag", ".lag"))


def text_of(value: object) -> str:
    """A varied key's value as text; empty where it has none."""
    return value if isinstance(value, str) else "" if pd.isna(value) else as_toml(value)


def _labels(scenarios: pd.DataFrame, keys: Sequence[str], only: str) -> pd.Series:
    bare = ("procedure.rule", "procedure.estimator", "stock.preset", "management.calendar")
    keys = [key for key in keys if scenarios[key].nunique(dropna=False) > 1 or key in bare]
    keys.sort(key=lambda key: bare.index(key) if key in bare else len(bare))
    lasts = [key.partition(".")[2] or key for key in keys]
    prefixes = [
        "" if key in bare else f"{last if lasts.count(last) == 1 else key} "
        for key, last in zip(keys, lasts, strict=True)
    ]
    columns = [[text_of(value) for value in scenarios[key].tolist()] for key in keys]
    rows = zip(*columns, strict=True) if keys else [()] * len(scenarios)
    names = [", ".join(prefix + text for prefix, text in zip(prefixes, row, strict=True) if text) for row in rows]
    return pd.Series([name or only for name in names], index=scenarios.index, dtype=object)


def procedure_labels(scenarios: pd.DataFrame) -> pd.Series:
    """The name of each scenario's procedure."""
    return _labels(scenarios, [key for key in scenarios if is_chosen(key)], "the procedure")


def model_labels(scenarios: pd.DataFrame) -> pd.Series:
    """The name of each scenario's operating model."""
    return _labels(scenarios, [key for key in scenarios if not is_chosen(key)], "the operating model")
