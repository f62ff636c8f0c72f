"""From cases to scores, with intervals, each beside the baseline's on the same stocks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fishmse_common.settings import Array
from mse.analyses.skill import statistics
from mse.analyses.skill.quantities import BASELINE, POOLED, SCORED

CLASSIFYING = ("auc", "auc_of_fits", "true_skill", "best_threshold")
COMPARED = {"auc": 1, "auc_of_fits": 1, "true_skill": 1, "error": -1}
"""The measures that get a verdict, with the sign that makes a gain of a difference."""
BETTER, WORSE, UNCLEAR, UNDEFINED = "better", "worse", "no clear difference", "undefined"
COLUMNS = ["estimator", "quantity", "model", "reference", "measure", "value", "low", "high"]
COLUMNS += ["baseline", "gain", "gain_low", "gain_high", "verdict", "reason"]
ROC_COLUMNS = ["estimator", "quantity", "model", "threshold", "false_positive_rate", "true_positive_rate"]

FEWEST_FOR_INTERVAL = 10
MOST_ROC_POINTS = 200
_ROUNDING = 1e-9  # A stock fished at exactly FMSY is not overfished by a rounding error.
_BLOCK = 500_000  # Weights held at once.


@dataclass(frozen=True)
class _Measure:
    values: Array
    """In the sample, and then in each resample."""
    low: float = np.nan
    high: float = np.nan
    reason: str = ""
    """Why it, or its interval, is undefined."""


class _Sample:
    """One estimator's cases of one quantity."""

    def __init__(self, cases: pd.DataFrame, reference: float | None, counts: NDArray[np.uint8]) -> None:
        self.truth, self.estimate, low, high = cases[["truth", "estimate", "low", "high"]].to_numpy(float).T
        self.replicate, self.failed = cases["replicate"].to_numpy() - 1, np.isnan(self.estimate)
        self.covered, self.has_intervals = (low <= self.truth) & (self.truth <= high), not np.isnan(low).all()
        self.errors = self.estimate / np.where(self.truth > 0, self.truth, np.nan) - 1
        self.sign, self.reference = SCORED[cases["quantity"].iloc[0]].sign, reference
        self.border = _border(self.sign, reference)
        self.healthy = self.sign * self.truth >= self.border

        blocks = np.array_split(counts, min(len(counts), 1 + len(counts) * len(cases) // _BLOCK))
        parts = [self._values(block[:, self.replicate].astype(float)) for block in blocks]
        self.measures = {name: self._measure(name, np.concatenate([part[name] for part in parts])) for name in parts[0]}
        if reference is not None:
            for name, members in (("healthy", self.healthy), ("unhealthy", ~self.healthy)):
                self.measures[name] = _Measure(np.array([members.sum()], float))

    def _values(self, weights: Array) -> dict[str, Array]:
        values = {
            "failure_rate": statistics.share(self.failed, weights),
            "bias": statistics.median(self.errors, weights),
            "error": statistics.median(np.where(self.failed & (self.truth > 0), np.inf, abs(self.errors)), weights),
            "coverage": statistics.share(self.covered, weights),
        }
        if self.reference is None:
            return values
        scores, fitted = self.sign * self.estimate, ~self.failed
        curve = statistics.roc(self.healthy, scores, weights)
        values["auc"] = values["auc_of_fits"] = curve.auc()
        if fitted.any() and self.failed.any():
            values["auc_of_fits"] = statistics.roc(self.healthy[fitted], scores[fitted], weights[:, fitted]).auc()
        values["true_skill"] = curve.true_skill(self.border)
        return values | {"best_threshold": self.sign * curve.best_threshold()}

    def _measure(self, name: str, values: Array) -> _Measure:
        if reason := self._why_undefined(name, values[0]):
            return _Measure(np.full(1, np.nan), reason=reason)
        if name in ("failure_rate", "coverage"):
            sizes = len(self.truth), len(np.unique(self.replicate))
            return _Measure(values, *statistics.share_interval(values[0], values[1:], *sizes))
        used = ~self.failed if name in ("bias", "auc_of_fits") else np.ones_like(self.failed)
        classes = (self.healthy, ~self.healthy) if name in CLASSIFYING else (self.truth > 0,)
        if min(len(np.unique(self.replicate[used & members])) for members in classes) < FEWEST_FOR_INTERVAL:
            where = " in each status class" if name in CLASSIFYING else ""
            return _Measure(values[:1], reason=f"an interval needs {FEWEST_FOR_INTERVAL} replicates{where}")
        return _Measure(values, *statistics.interval(values[1:]))

    def _why_undefined(self, name: str, value: float) -> str:
        if name in CLASSIFYING and self.healthy.all() == self.healthy.any():
            return f"one status class only: {'every' if self.healthy.all() else 'no'} stock is healthy"
        if self.failed.all() and name not in ("failure_rate", "auc", "true_skill"):
            return "every fit failed"
        if name == "coverage" and not self.has_intervals:
            return "it gives no interval"
        if np.isfinite(value):
            return ""
        if np.isinf(value):
            return "half of the fits or more failed"
        special = {"auc_of_fits": "the fits are of one status class only", "best_threshold": "all estimates are equal"}
        return special.get(name, "the truth is zero")


def _border(sign: int, reference: float | None) -> float:
    """The lowest score of a healthy stock."""
    return np.nan if reference is None else sign * reference - _ROUNDING * reference


def curve_of(cases: pd.DataFrame, reference: float | None) -> pd.DataFrame | None:
    """The points of one quantity's ROC curve, thinned evenly if they are many. None unless there are both classes."""
    if cases.empty:
        return None
    sign = SCORED[cases["quantity"].iloc[0]].sign
    truth, scores = sign * cases[["truth", "estimate"]].to_numpy(float).T
    healthy = truth >= _border(sign, reference)
    if healthy.all() == healthy.any():
        return None
    curve = statistics.roc(healthy, scores)
    last = len(curve.thresholds) - 1
    inner = np.linspace(1, last - 1, min(last - 1, MOST_ROC_POINTS - 2)).round().astype(int)
    kept, thresholds = np.unique([0, *inner, last]), sign * curve.thresholds
    points = np.where(np.isinf(thresholds), np.nan, thresholds), curve.false_positive[0], curve.true_positive[0]
    return pd.DataFrame({name: values[kept] for name, values in zip(ROC_COLUMNS[3:], points, strict=True)})


def score(
    cases: pd.DataFrame, references: Mapping[str, float | None], counts: NDArray[np.uint8]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scores and the ROC curves, pooled and by model. `counts` are from `statistics.resample_counts`."""
    rows, curves = [], []
    for quantity, all_cases in cases.groupby("quantity", sort=False):
        reference, baseline = references[str(quantity)], all_cases[all_cases["estimator"] == BASELINE]
        known, baselines = set(baseline["model"]), dict[frozenset[str], _Sample]()
        for estimator, own in all_cases.groupby("estimator", sort=False):
            for model, part in [(POOLED, own), *own.groupby("model", sort=False)]:
                if (models := frozenset(part["model"])) <= known and models not in baselines:
                    baselines[models] = _Sample(baseline[baseline["model"].isin(models)], reference, counts)
                sample = baselines[models] if estimator == BASELINE else _Sample(part, reference, counts)
                labels = {"estimator": estimator, "quantity": quantity, "model": model}
                whole = alike = baselines.get(models)
                if whole and reference is not None and sample.failed.any() and not sample.failed.all():
                    alike = _Sample(baseline.merge(part.loc[~sample.failed, ["model", "replicate"]]), reference, counts)
                rows += [labels | {"reference": reference} | row for row in _rows(sample, whole, alike)]
                if (curve := curve_of(part, reference)) is not None:
                    curves.append(curve.assign(**labels)[ROC_COLUMNS])
    points = pd.concat(curves, ignore_index=True) if curves else pd.DataFrame(columns=ROC_COLUMNS)
    return pd.DataFrame(rows, columns=COLUMNS).replace([np.inf, -np.inf], np.nan), points


def _rows(sample: _Sample, baseline: _Sample | None, alike: _Sample | None) -> Iterator[dict[str, Any]]:
    """`alike` is the baseline on the stocks that were fitted, so that failing on the hard ones gains nothing."""
    for name, own in sample.measures.items():
        other = baseline.measures[name] if baseline else _Measure(np.full(1, np.nan), reason="it did not run")
        row = {"measure": name, "value": own.values[0], "low": own.low, "high": own.high, "baseline": other.values[0]}
        row |= {"verdict": "", "reason": own.reason}
        if name in COMPARED and sample is not baseline:
            other = alike.measures[name] if alike and name == "auc_of_fits" else other
            row |= _comparison(own, other, COMPARED[name])
        yield row


def _comparison(own: _Measure, other: _Measure, sign: int) -> dict[str, Any]:
    gain = sign * (own.values[0] - other.values[0])
    if own.reason or other.reason:
        return {"gain": gain, "verdict": UNDEFINED, "reason": own.reason or f"for the baseline, {other.reason}"}
    with np.errstate(invalid="ignore"):
        low, high = statistics.interval(sign * (own.values[1:] - other.values[1:]))
    verdict = BETTER if low > _ROUNDING else WORSE if high < -_ROUNDING else UNCLEAR
    return {"gain": gain, "gain_low": low, "gain_high": high, "verdict": verdict}
