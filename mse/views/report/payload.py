"""The numbers behind the page's filters, tables and charts, packed small."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fishmse_common.formulas import Z_95
from mse.experiment.labels import is_chosen, text_of
from mse.experiment.schema import NAMING_KEYS, as_toml
from mse.loop.mixed_settings import Sharing
from mse.loop.scores import STOCK
from mse.results.results import StoredResults
from mse.views.report.case import Case
from mse.views.report.details import details, packed
from mse.views.report.glossary import TABLES, is_risk, meaning_of, scores_in_words
from mse.views.stocks import riskiest_first

_LONGEST_VALUE = 300
_OWN_GROUPS = {"stocks": "The stock", "complexes": "The complex"}


def payload(case: Case) -> dict[str, Any]:
    """What `assets/data.js` reads. Lists run along scenarios, and procedures are numbered in their ranked order."""
    results, objectives = case.results, case.objectives
    data, labels = results.dataset, results._labels
    procedures = pd.Index(case.ranking["procedure"]).get_indexer(labels["procedure"])
    periods = [str(name) for name in data["period"].values]
    failed = data["failure"].values != ""
    ranked, first = (
        np.flatnonzero(~failed)[np.argsort(procedures[~failed], kind="stable")],
        case.ranking["procedure"][0],
    )
    return {
        "objectives": {"risk": objectives.risk, "limit": objectives.risk_limit, "maximise": objectives.maximise},
        "z": Z_95,
        "periods": [{"name": name, "years": period_years(results, name)} for name in periods],
        "period": periods.index(case.period),
        "periodEnds": packed(data["period_last_year"].values),
        "numbers": results.scenarios.index.tolist(),
        "failed": failed.astype(int).tolist(),
        **{name: labels[name].astype(int).tolist() for name in ("reference", "tuned")},
        "weights": labels["weight"].tolist(),
        "procedures": {"levels": case.ranking["procedure"].tolist(), "codes": procedures.tolist()},
        "models": _coded(labels["model"]),
        "filters": [_filter(key, values) for key, values in results.scenarios.items() if key not in NAMING_KEYS],
        "history": data["history_years"].values.tolist(),
        "managedFrom": (results._history_ends + 1).tolist(),
        **_numbers(case, results, ranked),
        "stocks": [{"name": name, **_numbers(case, results._stock(name), ranked)} for name in results._stocks],
        "riskiest": results._stocks.index(riskiest_first(results, objectives, case.period, first)[0])
        if results._stocks
        else -1,
        "assumptions": _assumptions(json.loads(data.attrs["experiment"])),
    }


def _numbers(case: Case, results: StoredResults, ranked: NDArray[np.intp]) -> dict[str, Any]:
    """Those of the whole fishery, or of one of its stocks. `ranked` are the rows that did not fail."""
    data = results.dataset

    def values(name: str) -> str:
        stock, _, own = name.rpartition(":")
        return packed((data[name] if name in data else data[STOCK + own].sel(stock=stock)).values)

    scores = [
        {
            "name": name,
            **words._asdict(),
            "byWorst": is_risk(name) and case.objectives.models == "worst",
            "isRisk": is_risk(name),
            "values": values(name),
            "errors": values(f"{name}_se"),
        }
        for name, words in scores_in_words(results, case.objectives).items()
        if not (results._stocks and name == "choke")
    ]
    if stocks := case.results._stocks:
        ranked = ranked[np.isfinite(data["b0"].values[ranked])]
    points = {name: packed(data[name].values) for name in ("blim", "b0", "bmsy")}
    return {"scores": scores, "points": points, "details": details(results, ranked, 1 / (1 + len(stocks)))}


def period_years(results: StoredResults, period: str) -> str:
    """The years of management that a period covers, in words."""
    place = list(results.dataset["period"].values).index(period)
    first, last = (results.dataset[f"period_{end}_year"].values[:, place] for end in ("first", "last"))
    ends = results._history_ends
    spans = {(start + shift, end + shift, shift) for start, end, shift in zip(first, last, ends, strict=True) if start}
    if len(spans) != 1:
        return "years that differ between scenarios"
    [(start, end, dated)] = spans
    return "year " * (not dated) + str(start) if start == end else "years " * (not dated) + f"{start} to {end}"


def _coded(texts: Iterable[str]) -> dict[str, list[Any]]:
    places: dict[str, int] = {}
    codes = [places.setdefault(text, len(places)) for text in texts]
    return {"levels": list(places), "codes": codes}


def _filter(key: str, values: pd.Series) -> dict[str, Any]:
    codes, levels = pd.factorize(values, sort=pd.api.types.is_numeric_dtype(values), use_na_sentinel=False)
    texts = [text_of(level) or "(not set)" for level in levels.tolist()]
    return {"key": key, "meaning": meaning_of(key), "chosen": is_chosen(key), "levels": texts, "codes": codes.tolist()}


def _assumptions(experiment: dict[str, Any]) -> list[dict[str, Any]]:
    groups = []
    for section, versions in experiment["tables"].items():
        if section == "mixed":
            usual = {f"management.{key}": value for key, value in Sharing().model_dump(exclude_none=True).items()}
            versions = [version and usual | version for version in versions]
        parts: dict[str, list[dict[str, Any]]] = {TABLES.get(section, section): []}
        for key in dict.fromkeys(key for version in versions for key in version):
            name, title = key if section in ("general", "mixed") else f"{section}.{key}", TABLES.get(section, section)
            if (table := name.partition(".")[0]) in _OWN_GROUPS:
                title = f"{_OWN_GROUPS[table]} {name.split('.')[1]}"
            coded = _coded(_short(version.get(key)) for version in versions)
            parts.setdefault(title, []).append({"key": name, "meaning": meaning_of(name), **coded})
        users = experiment["scenarios"][section]
        groups += [{"title": title, "versions": users, "settings": settings} for title, settings in parts.items()]
    return groups


def _short(value: object) -> str:
    text = value if isinstance(value, str) else as_toml(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]} …"
