"""What follows from a fit: reference points, status and the next catch, with errors by the delta method."""

from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.catch_at_age import kernels
from procedures.estimators.catch_at_age.fit import Fit
from procedures.estimators.catch_at_age.model import Model
from procedures.settings import Years

STEP = 1e-3
Logs = Array
"""Logs of a quantity in column 0, and their derivatives by each parameter after it. So a ratio is a difference."""


def _joined(logs: Array, slopes: Array) -> Logs:
    return np.concatenate([logs[..., None], slopes], axis=-1)


class Outlook(NamedTuple):
    """The stock at the start of the last year, which is enough to forecast that year's catch."""

    biomass: Array
    """Numbers times catch weight, [age]."""
    m: Array
    f_at_msy: Array
    """[age]."""
    covariance: Array
    """Of the logs of `biomass` and then of `f_at_msy`."""

    def catch(self, f_fmsy: float) -> tuple[float, float]:
        """Baranov's catch at a multiple of FMSY, and its log-scale SD."""
        f = max(f_fmsy, 1e-12) * self.f_at_msy
        z = f + self.m
        mean = -np.expm1(-z) / z
        caught = self.biomass * f * mean
        slopes = np.concatenate([caught, caught * (1 + f * (np.exp(-z) / mean - 1) / z)]) / caught.sum()
        return caught.sum() if f_fmsy else 0.0, np.sqrt(slopes @ self.covariance @ slopes)


class Status:
    """F and exploitable biomass are those at the highest selectivity. Years count from 0."""

    def __init__(self, model: Model, fit: Fit, proxy: str) -> None:
        self._model, self._covariance, self._run = model, fit.covariance, fit.point.run
        run, stock, parameters = self._run, model.stock, fit.point.parameters
        self._selectivity = np.zeros((len(stock.m), 1 + len(parameters)))
        logs = _joined(np.log(run.selectivity), run.d_selectivity / run.selectivity[:, None])
        self._selectivity[:, : logs.shape[1]] = logs
        self._peak = self._selectivity[np.argmax(run.selectivity)]
        place = model.places[0]
        self._columns = slice(1 + place.start, 1 + place.stop)
        self._curves = np.array([run.selectivity, *run.selectivity * np.exp(STEP * logs[:, self._columns].T)])
        """Selectivity as fitted, and then with each of its parameters nudged."""

        r0 = np.zeros(1 + len(parameters))
        r0[:2] = parameters[0], 1
        b0 = r0.copy()
        b0[0] += np.log(stock.unfished_ssb)
        target = target_spr(proxy, stock.steepness)
        points = kernels.reference_points(stock, self._curves, target, False)
        self._fmsy, depletion, msy, fraction = self._by_selectivity(np.log(points))
        self.constants: dict[str, Logs] = {
            "r0": r0,
            "b0": b0,
            "bmsy": b0 + depletion,
            "msy": r0 + msy,
            "fmsy": self._fmsy + self._peak,
            "harvest_rate_msy": fraction + self._peak,
        }

    def _by_selectivity(self, logs: Array) -> Logs:
        """From logs [fitted and then each nudged selectivity, quantity]."""
        result = np.zeros((logs.shape[1], self._selectivity.shape[1]))
        result[:, 0], result[:, self._columns] = logs[0], (logs[1:] - logs[0]).T / STEP
        return result

    def log_sd(self, logs: Logs) -> Array:
        """The standard errors of logs."""
        slopes = logs[..., 1:]
        return np.sqrt(np.maximum((slopes @ self._covariance * slopes).sum(axis=-1), 0))

    def selectivity(self) -> Logs:
        """By age."""
        return self._selectivity - self._peak

    def stock_size(self, years: Years) -> dict[str, Logs]:
        """SSB, and its ratios."""
        ssb = _joined(*self._model.spawners(self._run, years))
        return {"ssb": ssb, "b_bmsy": ssb - self.constants["bmsy"], "b_b0": ssb - self.constants["b0"]}

    def biomass(self, years: Years) -> Logs:
        """Exploitable, on 1 January."""
        return _joined(*self._model.exploitable(self._run, years)) - self._peak

    def recruits(self, years: Years) -> Logs:
        """Numbers of the youngest age."""
        return _joined(np.log(self._run.numbers[years, 0]), self._run.d_log_numbers[years, 0])

    def pressure(self, years: Years) -> dict[str, Logs]:
        """F, F/FMSY and the SPR at which that F would settle."""
        run, stock, rates = self._run, self._model.stock, self._run.f[years]
        f = _joined(np.log(rates), run.d_f[years] / np.where(rates > 0, rates, 1)[:, None])
        curves = np.concatenate([self._curves, self._curves[:1] * np.exp(STEP)])
        logs = np.log(kernels.spr_table(stock, curves, rates))
        spr = self._by_selectivity(logs[:-1])
        spr[:, 1:] += (logs[-1] - logs[0])[:, None] / STEP * f[:, 1:]
        return {"f": f + self._peak, "f_fmsy": f - self._fmsy, "spr": spr}

    def outlook(self) -> Outlook:
        """For the model's last year."""
        run, stock, f = self._run, self._model.stock, self._selectivity + self._fmsy
        slopes = np.concatenate([run.d_log_numbers[-1], f[:, 1:]])
        covariance = slopes @ self._covariance @ slopes.T
        return Outlook(run.numbers[-1] * stock.catch_weight, stock.m, np.exp(f[:, 0]), covariance)


def target_spr(proxy: str, steepness: float) -> float:
    """The SPR that a name such as "F40%SPR" or "F40%B0" stands for; 0 for FMSY itself."""
    if proxy == "none":
        return 0.0
    percent, _, kind = proxy[1:].partition("%")
    share, intercept = float(percent) / 100, (1 - steepness) / (4 * steepness)
    return share if kind == "SPR" else intercept + (1 - intercept) * share
