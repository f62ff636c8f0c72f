"""The model's parameters and their priors, and the history that they give, whatever data it is fitted to."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.catch_at_age import kernels
from procedures.estimators.catch_at_age.biology import Biology
from procedures.estimators.catch_at_age.kernels import HIGHEST_F, Run
from procedures.estimators.catch_at_age.selection import Curve
from procedures.settings import Years

SHORTFALL_SD, EARLIER_CATCH_SD, R0_SD, FIRST_F_SD = 0.1, 0.5, 3.0, 2.0
LEAST_RECRUITMENT_SD = 0.01


class Survey(NamedTuple):
    """An index. Years here, and throughout the model, count from 0 at its start."""

    name: str
    years: Years
    logs: Array
    moments: list[tuple[float, Years, Array]]
    """Each share of the year at which it was taken, with the places of those observations and the weight at age."""
    selectivity: Curve | Array | None
    """To be estimated, or known by age, or None for the fishery's."""
    log_sd: float | None
    """None to estimate it."""
    sd_factors: Array
    """Each observation's SD, as a multiple of that."""


@dataclass(frozen=True)
class Point:
    """The model at some parameters."""

    parameters: Array
    cost: float
    """Minus the log of the likelihood times the priors, but for a constant."""
    gradient: Array
    slopes: Array
    """[observation, parameter]: derivatives of the predictions, each over its SD."""
    run: Run
    shares: Array
    """Fitted, [sample, class]."""
    index_residuals: list[Array]
    """Log observed minus log fitted."""


class Dynamics(ABC):
    """An age-structured stock that gives known catches."""

    def __init__(
        self, biology: Biology, catches: Array, curves: list[Curve | Array | None], fished_before: bool
    ) -> None:
        """`catches` run to the last year wanted, and are NaN where F stays as it was, as before the first one.

        `curves` are the fishery's selectivity and then each index's. Only a `Curve` has parameters.
        """
        self.biology, self.stock, self.catches = biology, biology.stock, catches
        self.first_catch = int(np.argmax(np.isfinite(catches)))
        self.fished_before, self.evaluations = fished_before, 0
        reported = catches[catches > 0]
        self.log_earlier_catch = math.log(reported[:3].mean())

        stock = self.stock
        adult_m = float(stock.m @ (stock.unfished * stock.fecundity)) / stock.unfished_ssb
        means = [math.log(reported.mean() / (0.2 * adult_m * stock.unfished_ssb)), math.log(adult_m / 2)]
        sds, self.places = [R0_SD, FIRST_F_SD], []
        """Where the parameters of the fishery's curve lie, and then those of each index's."""
        for curve in curves:
            own_means, own_sds = curve.priors() if isinstance(curve, Curve) else ([], [])
            self.places.append(slice(len(means), len(means) + len(own_means)))
            means, sds = means + own_means, sds + own_sds
        self.constants = len(means)
        """How many parameters come before the logs of recruitment."""
        first = max(1, self.first_catch - len(stock.m) + 2) if fished_before else self.first_catch + 1
        self.recruitment_sd = max(biology.recruitment_sd, LEAST_RECRUITMENT_SD)
        self.offsets = np.zeros(len(catches) - first)
        """The deviations' expected values: the bias ramp."""
        self.prior_means = np.array(means + means[:1] * len(self.offsets))
        self.prior_weights = np.concatenate([np.array(sds) ** -2.0, self.offsets])

    @abstractmethod
    def evaluate(self, parameters: Array) -> Point:
        """The cost is NaN or infinite where the parameters are absurd."""

    def moved(self, point: Point, step: Array) -> Array:
        """The parameters to which a step of the search leads."""
        return point.parameters + step

    def is_far(self, distance: float, share: float) -> bool:
        """Whether a search needs fresh information, after taking a share of a step to an optimum at this distance."""
        return distance > 20 and (share < 1 or distance > 100)

    def information(self, point: Point) -> Array:
        """The expected Hessian of the cost."""
        matrix: Array = point.slopes.T @ point.slopes
        matrix.flat[:: len(matrix) + 1] += self.prior_weights
        return matrix

    def history(self, parameters: Array, selectivity: Array, slopes: Array) -> Run:
        """Under a selectivity at age, whose `slopes` are [age, parameter of its curve]."""
        self.evaluations += 1
        years, ages = len(self.catches), len(self.stock.m)
        d_selectivity = np.zeros((ages, self.places[0].stop))
        d_selectivity[:, self.places[0]] = slopes
        count, free = len(parameters), len(self.offsets)
        shapes = [(years, ages), (years, ages, count), (years,), (years, count), (years,), (free,), (free, count)]
        run = Run(selectivity, d_selectivity, *(np.empty(shape) for shape in shapes))
        r0, first_f = np.exp(parameters[:2])
        kernels.project(run, self.stock, self.catches, r0, first_f * self.fished_before, parameters[self.constants :])
        return run

    def penalties(self, run: Run, parameters: Array) -> tuple[Array, Array]:
        """Residuals and their slopes: for each catch that is not taken, and for fishing before the first."""
        short = np.flatnonzero(run.shortfall)
        rows = len(short) + self.fished_before
        residuals, slopes = np.empty(rows), np.empty((rows, len(parameters)))
        if len(short):
            residuals[: len(short)] = run.shortfall[short] / SHORTFALL_SD
            factors = 2 * np.sqrt(run.shortfall[short]) / (HIGHEST_F * SHORTFALL_SD)
            slopes[: len(short)] = factors[:, None] * run.d_f[short]
        if self.fished_before:  # The catch of the year before the first is like the first few.
            logs, d_logs = self.exploitable(run, np.array([self.first_catch - 1]), 0.5)
            d_logs[0, 1] += 1
            residuals[-1] = (logs[0] + parameters[1] - self.log_earlier_catch) / EARLIER_CATCH_SD
            slopes[-1] = d_logs[0] / EARLIER_CATCH_SD
        return residuals, slopes

    def spawners(self, run: Run, years: Years) -> tuple[Array, Array]:
        """Log SSB, and its derivatives."""
        fixed = np.zeros_like(run.d_selectivity)
        return self._log_biomass(run, years, self.stock.fecundity, fixed, self.stock.spawning_time)

    def exploitable(self, run: Run, years: Years, time: float = 0.0) -> tuple[Array, Array]:
        """The log of the biomass that the fishery selects, and its derivatives."""
        weight = self.stock.catch_weight
        return self._log_biomass(run, years, weight * run.selectivity, weight[:, None] * run.d_selectivity, time)

    def log_index(self, run: Run, survey: Survey, parameters: Array, place: slice) -> tuple[Array, Array]:
        """The log of the biomass that an index sees, and its derivatives."""
        if survey.selectivity is None:
            seen, slopes = run.selectivity, run.d_selectivity
        else:
            slopes = np.zeros((len(self.stock.m), place.stop))
            if isinstance(survey.selectivity, Curve):
                seen, slopes[:, place] = survey.selectivity.at(parameters[place])
            else:
                seen = survey.selectivity
        logs, d_logs = np.empty(len(survey.years)), np.empty((len(survey.years), run.d_f.shape[1]))
        for time, rows, weight in survey.moments:
            found = self._log_biomass(run, survey.years[rows], weight * seen, weight[:, None] * slopes, time)
            logs[rows], d_logs[rows] = found
        return logs, d_logs

    def _log_biomass(self, run: Run, years: Years, weight: Array, d_weight: Array, time: float) -> tuple[Array, Array]:
        logs, d_logs = np.empty(len(years)), np.empty((len(years), run.d_f.shape[1]))
        kernels.log_biomass(run, self.stock.m, years, weight, d_weight, time, logs, d_logs)
        return logs, d_logs
