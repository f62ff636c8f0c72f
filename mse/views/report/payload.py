"""The numbers behind the page's filters, tables and charts, packed small."""

import base64
import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmse_common.formulas import Z_95
from mse.experiment.labels import is_chosen, text_of
from mse.experiment.schema import as_toml
from mse.loop.yearly import SERIES
from mse.results.results import StoredResults
from mse.views.report.glossary import TABLES, meaning_of, scores_in_words

TRAJECTORY_BYTES = 12_000_000
_BYTES_AT_ONCE = 500_000
_SAMPLES = 2
_LONGEST_VALUE = 300


def payload(results: StoredResults, ranking: pd.DataFrame, period: str, risk_limit: float) -> dict[str, Any]:
    """What `assets/data.js` reads. Lists run along scenarios, and procedures are numbered in their ranked order."""
    data, labels = results.dataset, results._labels
    procedures = pd.Index(ranking["procedure"]).get_indexer(labels["procedure"])
    periods = [str(name) for name in data["period"].values]
    failed = data["failure"].values != ""
    return {
        "riskLimit": risk_limit,
        "z": Z_95,
        "periods": [{"name": name, "years": period_years(results, name)} for name in periods],
        "period": periods.index(period),
        "hasPeriod": _packed(data["period_first_year"].values),
        "numbers": results.scenarios.index.tolist(),
        "failed": failed.astype(int).tolist(),
        "procedures": {"levels": ranking["procedure"].tolist(), "codes": procedures.tolist()},
        "models": _coded(labels["model"]),
        "filters": [_filter(key, values) for key, values in results.scenarios.items()],
        "scores": {
            name: {
                **words._asdict(),
                "values": _packed(data[name], "<f8" if name == "risk3" else "<f4"),  # Exact, to compare with the limit.
                "errors": _packed(data[f"{name}_se"]),
            }
            for name, words in scores_in_words(results._later_scores).items()
        },
        "history": data["history_years"].values.tolist(),
        "managedFrom": (results._history_ends + 1).tolist(),
        "blim": _packed(data["blim"].values / data["b0"].values),
        "trajectories": _trajectories(results, np.flatnonzero(~failed), procedures[~failed]),
        "assumptions": _assumptions(json.loads(data.attrs["experiment"])),
    }


def period_years(results: StoredResults, period: str) -> str:
    """The years of management that a period covers, in words."""
    first, last = (results.dataset[f"period_{end}_year"].sel(period=period).values for end in ("first", "last"))
    ends = results._history_ends
    spans = {(start + shift, end + shift, shift) for start, end, shift in zip(first, last, ends, strict=True) if start}
    if len(spans) != 1:
        return "years that differ between scenarios"
    [(start, end, dated)] = spans
    return "year " * (not dated) + str(start) if start == end else "years " * (not dated) + f"{start} to {end}"


def _packed(values: ArrayLike, kind: str = "<f4") -> str:
    return base64.b64encode(np.asarray(values).astype(kind).tobytes()).decode()


def _coded(texts: Iterable[str]) -> dict[str, list[Any]]:
    places: dict[str, int] = {}
    codes = [places.setdefault(text, len(places)) for text in texts]
    return {"levels": list(places), "codes": codes}


def _filter(key: str, values: pd.Series) -> dict[str, Any]:
    codes, levels = pd.factorize(values, sort=pd.api.types.is_numeric_dtype(values), use_na_sentinel=False)
    texts = [text_of(level) or "(not set)" for level in levels.tolist()]
    return {"key": key, "meaning": meaning_of(key), "chosen": is_chosen(key), "levels": texts, "codes": codes.tolist()}


def _trajectories(results: StoredResults, rows: np.ndarray, ranks: np.ndarray) -> dict[str, Any]:
    """Each series' bands and samples, then risk, in half precision, for as many of the best ranked as fit."""
    data = results.dataset.isel(sample=slice(_SAMPLES))
    names = [f"{kind}_{name}" for name in SERIES for kind in ("quantile", "trajectory")]
    years, lines = data.sizes["year"], data.sizes["quantile"] + data.sizes["sample"]
    size = 2 * years * (len(SERIES) * lines + 1)
    kept = np.sort(rows[np.argsort(ranks, kind="stable")[: TRAJECTORY_BYTES // size]])
    packed: dict[int, str] = {}
    step = max(1, _BYTES_AT_ONCE // size)
    for start in np.unique(kept // step) * step:
        inside, part = kept[(kept >= start) & (kept < start + step)], slice(start, start + step)
        blocks = [*(data[name][part].values for name in names), data["yearly_risk"][part].values[:, None]]
        values = np.minimum(np.concatenate(blocks, axis=1, dtype=np.float32), np.finfo(np.float16).max)
        packed |= {int(row): _packed(values[row - start], "<f2") for row in inside}
    return {"series": SERIES, "years": years, "lines": lines, "packed": packed, "dropped": len(rows) - len(kept)}


def _assumptions(experiment: dict[str, Any]) -> list[dict[str, Any]]:
    groups = []
    for section, versions in experiment["tables"].items():
        settings = []
        for key in dict.fromkeys(key for version in versions for key in version):
            name = key if section == "general" else f"{section}.{key}"
            coded = _coded(_short(version.get(key)) for version in versions)
            settings.append({"key": name, "meaning": meaning_of(name), **coded})
        title = TABLES.get(section, section)
        groups.append({"title": title, "versions": experiment["scenarios"][section], "settings": settings})
    return groups


def _short(value: object) -> str:
    text = value if isinstance(value, str) else as_toml(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]} …"
