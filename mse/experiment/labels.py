"""Telling procedures from operating models among the varied keys, and naming each."""

from collections.abc import Sequence

import pandas as pd

from mse.experiment.schema import NAMING_KEYS, as_toml, own_key


def is_chosen(key: str) -> bool:
    """Whether a key is the manager's choice, and so part of the procedure. Lags count as such."""
    if key.startswith(("stocks.", "fleets.")) and key.endswith((".effort", ".capacity", ".quota_share", ".restricts")):
        return True
    return own_key(key).startswith(("procedure.", "management.", "complexes.")) or key.endswith(("_lag", ".lag"))


def text_of(value: object) -> str:
    """A varied key's value as text; empty where it has none."""
    return value if isinstance(value, str) else "" if pd.isna(value) else as_toml(value)


def _labels(scenarios: pd.DataFrame, keys: Sequence[str], only: str) -> pd.Series:
    bare = ("procedure.rule", "procedure.estimator", "stock.preset", "management.calendar")
    keys = [key for key in keys if scenarios[key].nunique(dropna=False) > 1 or key in bare]
    keys.sort(key=lambda key: bare.index(key) if key in bare else len(bare))
    lasts = [key.partition(".")[2].replace(".procedure.", " ") or key for key in keys]
    prefixes = [
        "" if key in bare else f"{last if lasts.count(last) == 1 else key} "
        for key, last in zip(keys, lasts, strict=True)
    ]
    columns = [[text_of(value) for value in scenarios[key].tolist()] for key in keys]
    rows = zip(*columns, strict=True) if keys else [()] * len(scenarios)
    names = [", ".join(prefix + text for prefix, text in zip(prefixes, row, strict=True) if text) for row in rows]
    return pd.Series([name or only for name in names], index=scenarios.index, dtype=object)


def _named(scenarios: pd.DataFrame, keys: list[str], label_key: str, only: str) -> pd.Series:
    """The user's label, with any keys that vary under it; or else all the keys that vary."""
    keys = [key for key in keys if key not in NAMING_KEYS]
    plain = _labels(scenarios, keys, only)
    if label_key not in scenarios:
        return plain
    labels, names = scenarios[label_key].map(text_of), plain.copy()
    for label, rows in scenarios[labels != ""].groupby(labels):
        own = _labels(rows, [key for key in keys if rows[key].nunique(dropna=False) > 1], "")
        names[rows.index] = [f"{label}, {rest}" if rest else label for rest in own]
    clash = (labels != "") & (plain.groupby(names).transform("nunique") > 1)
    return names.mask(clash, names + " (" + plain + ")")


def procedure_labels(scenarios: pd.DataFrame) -> pd.Series:
    """The name of each scenario's procedure."""
    return _named(scenarios, [key for key in scenarios if is_chosen(key)], "procedure.label", "the procedure")


def model_labels(scenarios: pd.DataFrame) -> pd.Series:
    """The name of each scenario's operating model."""
    keys = [key for key in scenarios if not is_chosen(key)]
    names, reference = _named(scenarios, keys, "operating_model.label", "the operating model"), _is_reference(scenarios)
    return names.mask(~reference & names.isin(names[reference]), names + ", robustness")


def _is_reference(scenarios: pd.DataFrame) -> pd.Series:
    return scenarios.get("operating_model.set", pd.Series("", scenarios.index)) != "robustness"


def labels_of(scenarios: pd.DataFrame) -> pd.DataFrame:
    """For each scenario: its `procedure`, its `model`, whether that is in the `reference` set, and its `weight`."""
    weights = pd.to_numeric(scenarios.get("operating_model.weight", pd.Series(1.0, scenarios.index))).fillna(1.0)
    names = {"procedure": procedure_labels(scenarios), "model": model_labels(scenarios)}
    return pd.DataFrame(names | {"reference": _is_reference(scenarios), "weight": weights.astype(float)})
