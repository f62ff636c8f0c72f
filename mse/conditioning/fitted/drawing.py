"""A central fit, and from it a draw of the history for each life history."""

import math
from typing import Literal, NamedTuple

import numpy as np

from fishmse_common.settings import Array
from mse.conditioning.fitted.errors import AUTOCORRELATION, unknown_autocorrelation, unknown_sd
from mse.conditioning.fitted.evidence import Evidence
from mse.conditioning.fitted.lives import DEPLETIONS, Life
from mse.conditioning.fitted.posterior import Posterior
from mse.conditioning.fitted.selectivity import Selectivity
from operating_models.fishing.fishery import Fishery
from operating_models.uncertainty.distributions import Distribution
from procedures.estimators.catch_at_age import kernels
from procedures.estimators.catch_at_age.fit import Fit, able_to_yield, enlarged, minimise
from procedures.settings import ProcedureError

CATCH_TOLERANCE, EXACT_SD = 1e-3, 0.01
"""The share of a catch that may be left; and the log-scale SD of a depletion that is to be met."""
_TOLERANCE, _EFFORT, _ROUNDS = 0.01, 400, 3
Outcome = Literal["kept", "no convergence", "catch not taken", "depletion not met"]


class Draw(NamedTuple):
    """A history, in the years of the catch."""

    outcome: Outcome
    numbers: Array
    """[year, age]."""
    deviations: Array
    highest_f: float
    """In the operating model's unit."""
    selectivity: Array
    curve: Array
    """Its parameters."""
    autocorrelation: float
    b0: float
    ssb: Array
    objective: float


class Fitter:
    """Makes the central fit, which tells the SDs and autocorrelation that are not given and starts every other."""

    def __init__(
        self,
        life: Life,
        evidence: Evidence,
        fishery: Fishery,
        mean_curve: bool,
        autocorrelation_given: bool,
    ) -> None:
        self._evidence, self._fishery, self._mean_curve = evidence, fishery, mean_curve
        self._known = {series.key: series.log_sd or series.guess for series in evidence.series}
        self._known |= {key: _log_sd(prior) for key, prior in evidence.depletions.items()}
        if evidence.catch_alone:
            self._known["target_depletion"] = EXACT_SD
        self.unknowns = {series.key: unknown_sd(series) for series in evidence.series if series.log_sd is None}
        model = self.posterior(life, {})
        if not (autocorrelation_given or evidence.catch_alone):
            years, sd = len(model.offsets), model.recruitment_sd
            self.unknowns[AUTOCORRELATION] = unknown_autocorrelation(years, sd, model.autocorrelation)

        fits = [_fit_afresh(model, larger) for larger in (1, 5, 0.3)]
        fit = min(fits, key=lambda each: (not each.converged, np.nan_to_num(each.point.cost, nan=np.inf)))
        if not np.isfinite(fit.covariance).all():
            raise ProcedureError(
                "the catch-at-age model cannot follow data.files. Look for slips and changes of unit in them, and "
                "check the stock's life history"
            )
        for _ in range(_ROUNDS * bool(self.unknowns)):
            state, information = model.state(fit.point.parameters), model.information(fit.point)
            for key, unknown in self.unknowns.items():
                gaps, weights = model.terms[key]
                unknown.learn(*gaps(*state), weights, fit.point.gradient, information)
            model = self.posterior(life, {key: unknown.quantile(0.5) for key, unknown in self.unknowns.items()})
            fit = minimise(model, model.evaluate(fit.point.parameters), _TOLERANCE, _EFFORT)
        self.model, self.fit = model, fit

    def posterior(self, life: Life, spreads: dict[str, float]) -> Posterior:
        """With these values for the unknown spreads."""
        selectivity = Selectivity(life, self._evidence, self._fishery)
        return Posterior(life, self._evidence, selectivity, self._mean_curve, self._known | spreads)

    def draw(self, life: Life, generator: np.random.Generator) -> Draw:
        """One try, whatever its outcome."""
        spreads = {key: unknown.quantile(generator.random()) for key, unknown in self.unknowns.items()}
        model = self.posterior(life, spreads)
        model.randomise(generator)
        fit = minimise(model, able_to_yield(model, self._start(model), 0.03, kernels.HIGHEST_F), _TOLERANCE, _EFFORT)
        if not fit.converged:
            fit = _fit_afresh(model, 1)
        parameters, run, years = fit.point.parameters, fit.point.run, model.years
        b0, ssb = float(np.exp(parameters[0]) * model.stock.unfished_ssb), np.exp(model.spawners(run, years)[0])
        f, unit = run.f[years].max(), 1.0
        if (f_ages := self._fishery.f_ages) is not None:
            unit = run.selectivity[(life.biology.ages >= f_ages[0]) & (life.biology.ages <= f_ages[1])].mean()
        within_limits = f * unit <= self._fishery.max_f and (f * run.selectivity <= life.quota_limit).all()
        outcome: Outcome = "kept"
        if not fit.converged:
            outcome = "no convergence"
        elif run.shortfall.max() > CATCH_TOLERANCE or not within_limits:
            outcome = "catch not taken"
        elif self._evidence.catch_alone and abs(np.log(ssb[-1] / b0 / life.traits["target_depletion"])) > EXACT_SD:
            outcome = "depletion not met"
        plain = self.posterior(life, spreads)
        return Draw(
            outcome=outcome,
            numbers=run.numbers[years],
            deviations=np.concatenate([[0.0], run.deviations])[-len(years) :],
            highest_f=float(f * unit),
            selectivity=run.selectivity,
            curve=parameters[model.places[0]],
            autocorrelation=model.autocorrelation,
            b0=b0,
            ssb=ssb,
            objective=plain.evaluate(parameters).cost + sum(weights.cost for _, weights in plain.terms.values()),
        )

    def _start(self, model: Posterior) -> Array:
        """The central fit, with recruitment scaled so that this life history yields as much at the same F."""
        run = self.fit.point.run
        f = float(run.f[model.years].mean())
        central, own = (_yield_per_recruit(each.stock, run.selectivity, f) for each in (self.model, model))
        start = enlarged(model, self.fit.point.parameters, math.log(central / own))
        return model.fished_at(start, run.f, run.numbers[:, 0] * central / own)


def _yield_per_recruit(stock: kernels.Stock, selectivity: Array, f: float) -> float:
    return float(kernels.equilibrium(stock._replace(steepness=1.0), selectivity, f)[2])


def _fit_afresh(model: Posterior, larger: float) -> Fit:
    """From a lightly fished stock, or one so many times larger."""
    start = enlarged(model, model.usual, math.log(larger))
    return minimise(model, able_to_yield(model, start, 0.2, 1.0), _TOLERANCE, 2 * _EFFORT)


def _log_sd(depletion: float | Distribution) -> float:
    """That of the lognormal with the same 16% and 84% points."""
    if not isinstance(depletion, Distribution):
        return EXACT_SD
    low, high = depletion.draw(np.array([-1.0, 1.0]), *DEPLETIONS)
    return max(math.log(high / low) / 2, EXACT_SD)
