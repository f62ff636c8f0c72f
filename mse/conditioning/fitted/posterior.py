"""The catch-at-age model's posterior for one life history, given all of a stock's data."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from fishmse_common.settings import Array
from mse.conditioning.fitted.errors import AUTOCORRELATION, Weights, deviation_weights, series_weights
from mse.conditioning.fitted.evidence import Evidence, Series
from mse.conditioning.fitted.lives import Life
from mse.conditioning.fitted.selectivity import Selected, Selectivity
from procedures.estimators.catch_at_age import kernels
from procedures.estimators.catch_at_age.dynamics import EARLIER_CATCH_SD, Dynamics, Point, Survey
from procedures.estimators.catch_at_age.fit import inverse
from procedures.estimators.catch_at_age.kernels import HIGHEST_F, LEAST_SHARE, Run
from procedures.settings import Years

_MOST_LOG_CHANGE, _RIDGE = 5.0, 0.05
Gaps = Callable[[Run, Selected], tuple[Array, Array]]
"""Fitted less observed logs, and their derivatives."""


class Posterior(Dynamics):
    """`spreads` holds the log-scale SD of each series and depletion, and may hold recruitment's autocorrelation."""

    def __init__(
        self, life: Life, evidence: Evidence, selectivity: Selectivity, mean_curve: bool, spreads: Mapping[str, float]
    ) -> None:
        lead = evidence.fished_before * max(30, 2 * len(life.biology.ages))
        catches = np.concatenate([np.full(lead, np.nan), evidence.catches])
        super().__init__(life.biology, catches, [selectivity.curve], evidence.fished_before)
        self.life, self.selectivity, self._samples = life, selectivity, evidence.samples
        self.years = np.arange(lead, len(catches))
        """Those of the catch."""
        self._start_given = evidence.start_given
        self.usual = self.prior_means.copy()
        """Parameters to start from where nothing is known."""
        self.offsets -= mean_curve * life.biology.recruitment_sd**2 / 2
        self._keys = [selectivity.key(each.kind, each.classes) for each in evidence.samples]
        self._sample_noise = [np.zeros(each.shares.size) for each in evidence.samples]

        self.autocorrelation = spreads.get(AUTOCORRELATION, life.traits[AUTOCORRELATION])
        weights = deviation_weights(len(self.offsets), self.recruitment_sd, self.autocorrelation)
        self.terms: dict[str, tuple[Gaps, Weights]] = {AUTOCORRELATION: (self._deviations, weights)}
        """The normal parts of the cost, by the name of their spread."""
        for series in evidence.series:
            self.terms[series.key] = self._series(series, evidence.cutoff), series_weights(series, spreads[series.key])
        for key, year in (("initial_depletion", self.years[:1]), ("target_depletion", self.years[-1:])):
            if key in life.traits:
                gaps = partial(self._depletion, year, np.log(life.traits[key]))
                self.terms[key] = gaps, Weights(np.array([[1 / spreads[key]]]), 0.0)
        self._noise = {key: np.zeros(len(weights.matrix)) for key, (_, weights) in self.terms.items()}

    def randomise(self, generator: np.random.Generator) -> None:
        """Move each observation and prior by a draw of its own error, which makes the optimum a posterior draw.

        This is randomised maximum likelihood (Oliver, He and Reynolds 1996). Depletions come drawn with the life.
        """
        for key, noise in self._noise.items():
            if not key.endswith("_depletion"):
                generator.standard_normal(out=noise)
        for noise in self._sample_noise:
            generator.standard_normal(out=noise)
        constants = slice(self.constants)
        self.prior_means[constants] += generator.standard_normal(self.constants) / self.prior_weights[constants] ** 0.5
        self.log_earlier_catch += EARLIER_CATCH_SD * generator.standard_normal()

    def state(self, parameters: Array) -> tuple[Run, Selected]:
        """The history, and its selectivity."""
        selected = self.selectivity.at(parameters[self.places[0]])
        return self.history(parameters, selected.by_age[0], selected.by_age[1:].T), selected

    def evaluate(self, parameters: Array) -> Point:
        run, selected = self.state(parameters)
        residuals, slopes = self.penalties(run, parameters)
        used = len(residuals) - self._start_given  # The last is on the earlier catch, which a given start replaces.
        parts = [(residuals[:used], slopes[:used])]
        for key, (gaps, weights) in self.terms.items():
            values, slopes = gaps(run, selected)
            parts.append((weights.matrix @ values + self._noise[key], weights.matrix @ slopes))
        away = parameters - self.prior_means
        pull = self.prior_weights * away
        cost = (sum(residuals @ residuals for residuals, _ in parts) + pull @ away) / 2
        for samples, key_at, noise in zip(self._samples, self._keys, self._sample_noise, strict=True):
            found = self._shares(run, self.years[samples.years], samples.shares, samples.sizes, key_at(selected))
            deviance, shares, residuals, slopes = found
            # Twice the root of an expected count has a variance of 1, and `slopes` are its derivatives.
            cost += deviance + 2 * noise @ np.sqrt(samples.sizes[:, None] * (shares + LEAST_SHARE)).ravel()
            parts.append((residuals + noise, slopes))
        residuals, slopes = (np.concatenate(each) for each in zip(*parts, strict=True))
        return Point(parameters, float(cost), residuals @ slopes + pull, slopes, run, np.empty(0), [])

    def is_far(self, distance: float, share: float) -> bool:
        """Always: BFGS learns a false curvature from steps that bend."""
        return True

    def moved(self, point: Point, step: Array) -> Array:
        """Under known catches, a heavily fished stock magnifies a step's second-order error until it collapses.

        So the step bends, to give the F that its first order predicts.
        """
        run = point.run
        f = run.f * np.exp(np.minimum(run.d_f @ step / (run.f + 1e-300), _MOST_LOG_CHANGE))
        return self.fished_at(point.parameters + step, f, run.numbers[:, 0] * np.exp(run.d_log_numbers[:, 0] @ step))

    def fished_at(self, parameters: Array, f: Array, recruits: Array) -> Array:
        """Parameters near these, whose recruitments give about the real catches under this F. Both are [year]."""
        selectivity = self.selectivity.at(parameters[self.places[0]]).by_age[0]
        years, on_curve = np.flatnonzero(self.catches > 0), len(f) - len(self.offsets)
        caught = kernels.catch_by_cohort(self.stock, selectivity, f, np.exp(parameters[0]), recruits)[years]
        caught = np.column_stack([caught[:, :on_curve].sum(axis=1), caught[:, on_curve:]])
        wanted = np.log(self.catches[years]) - np.maximum(f[years] / HIGHEST_F - 1, 0) ** 2
        shares, change = caught / caught.sum(axis=1, keepdims=True), np.zeros(caught.shape[1])
        smoother = inverse(shares @ shares.T + _RIDGE * np.eye(len(years)))
        for _ in range(3):
            change += smoother @ (wanted - np.log(caught @ np.exp(change))) @ shares
        return parameters + np.concatenate([change[:1], np.zeros(self.constants - 1), change[1:]])

    def fitted_shares(self, parameters: Array) -> list[Array]:
        """Of each kind of sample, [sample, class]."""
        run, selected = self.state(parameters)
        return [
            self._shares(run, self.years[samples.years], samples.shares, samples.sizes, key_at(selected))[1]
            for samples, key_at in zip(self._samples, self._keys, strict=True)
        ]

    def _shares(
        self, run: Run, years: Years, observed: Array, sizes: Array, keys: Array
    ) -> tuple[float, Array, Array, Array]:
        d_key = np.zeros((*keys.shape[1:], self.places[0].stop))
        d_key[:, :, self.places[0]] = keys[1:].transpose(1, 2, 0)
        filled = np.empty_like(observed), np.empty(observed.size), np.empty((observed.size, run.d_f.shape[1]))
        return kernels.fit_samples(run, self.stock.m, years, observed, sizes, keys[0], d_key, *filled), *filled

    def _deviations(self, run: Run, selected: Selected) -> tuple[Array, Array]:
        return run.deviations - self.offsets, run.d_deviations

    def _depletion(self, year: Years, log_target: float, run: Run, selected: Selected) -> tuple[Array, Array]:
        logs, slopes = self.spawners(run, year)
        slopes[:, 0] -= 1
        return logs - np.log(run.numbers[0, 0] * self.stock.unfished_ssb) - log_target, slopes

    def _series(self, series: Series, cutoff: float) -> Gaps:
        years, observed = self.years[series.years], series.logs - series.scale[0]
        if series.kind == "effort":
            return lambda run, _: (np.log(run.f[years]) - observed, run.d_f[years] / run.f[years, None])
        if series.kind == "mean length":
            return partial(
                self._mean_length, years, observed - np.log(self.life.edges[-1]), self.selectivity.mean(cutoff)
            )
        assert self.biology.stock_weight is not None
        moment = series.settings.timing, np.arange(len(years)), self.biology.stock_weight
        survey = Survey(
            series.name, years, observed, [moment], self.life.index_selectivity[series.name], None, observed
        )
        return partial(self._index, survey, series.settings.hyperstability)

    def _index(self, survey: Survey, power: float, run: Run, selected: Selected) -> tuple[Array, Array]:
        logs, slopes = self.log_index(run, survey, self.prior_means, slice(0))
        return power * logs - survey.logs, power * slopes

    def _mean_length(
        self, years: Years, observed: Array, key_at: Callable[[Selected], Array], run: Run, selected: Selected
    ) -> tuple[Array, Array]:
        _, shares, _, slopes = self._shares(run, years, np.ones((len(years), 2)), np.ones(len(years)), key_at(selected))
        share = shares[:, :1]
        return np.log(share[:, 0]) - observed, slopes[::2] * np.sqrt(share + LEAST_SHARE) / share
