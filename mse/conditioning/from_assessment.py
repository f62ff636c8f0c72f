"""A history that is an assessment's own numbers, with a stock–recruit curve for the future."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fishmse_common.settings import Array
from mse.conditioning.assessed_schedules import assessed_ssb, rows_of, schedules_of
from mse.conditioning.formats.assessed import AssessedStock
from mse.conditioning.sources import HistorySource
from mse.conditioning.stock_recruit import Curves, Fit
from mse.loop.observation.calibration import lag_one, log_sd_of
from mse.loop.real_stock import Conditioned, digest_of
from mse.loop.scenario import World
from operating_models.biology.stock import Stock
from operating_models.past import Past
from operating_models.schedules.assessed import Biology
from operating_models.settings import ModelError
from operating_models.uncertainty.randomness import Streams
from operating_models.uncertainty.traits import Traits, centred, draw_traits

FEWEST_PAIRS = 8
OFTEN_ON_BOUND = 0.25
_CURVE_KEYS = ("recruitment_a", "recruitment_b", "steepness", "b0")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FromAssessment(HistorySource):
    """`given` holds the dotted keys that are not fitted."""

    assessed: AssessedStock
    given: frozenset[str]

    def key(self, world: World) -> str:
        return digest_of(self.digest, repr((world.stock, world.fishery, world.seed)))

    def condition(self, world: World, replicates: int, done: Callable[[int], None]) -> Conditioned:
        assessed, stock, fishery, streams = self.assessed, world.stock, world.fishery, world.streams(range(replicates))
        schedules = schedules_of(
            assessed, fishery.f_ages, stock.biology_years, fishery.selectivity_years, fishery.pooled_discards
        )
        count = max(np.shape(each)[2] for each in vars(assessed).values() if np.ndim(each) == 3)
        versions = np.arange(replicates) % count
        whole = _Pairs(
            stock,
            self.given,
            assessed_ssb(assessed, stock.spawning_lag) * np.ones(count),
            assessed.numbers[:, 0] * np.ones(count),
            _ssb_per_recruit(schedules.mean_biology, stock.spawning_lag) * np.ones(count),
            rows_of(assessed, stock.recruitment_years, "stock.recruitment_years", len(assessed.numbers)),
        )
        best, _, fit = whole.median().traits(draw_traits(centred(stock), "stock", streams), None)
        traits, deviations, fits = whole.of(versions).traits(draw_traits(stock, "stock", streams), streams)
        notes = [*assessed.notes, whole.in_words(best, fit)]
        if stock.assessment_cv:
            sd = log_sd_of(stock.assessment_cv)
            traits["survivors"] = np.exp(sd * streams.normal("assessment error") - sd**2 / 2)
        flags = []
        if count == 1 and "stock.assessment_cv" not in self.given:
            flags.append(
                "The assessment has no replicates, so every future starts from the same numbers and risk in the first "
                "years is understated. Give stock.assessment_cv."
            )
        elif count > 1:
            notes.append(f"The replicates take the assessment's own {count} in turn.")
        if fits.on_bound.mean() > OFTEN_ON_BOUND:
            flags.append(
                "The assessed pairs do not show where recruitment falls: the curve is at the edge of its range in "
                f"{fits.on_bound.mean():.0%} of replicates. Give stock.recruitment_b or stock.steepness."
            )
        central = {"steepness": float(best["steepness"][0]), "recruitment_sd": float(best["recruitment_sd"][0])}
        past = Past(
            numbers=assessed.numbers,
            traits=traits,
            deviations=deviations,
            central=central,
            assessed=schedules,
            versions=versions,
        )
        return Conditioned(digest=digest_of(self.key(world), replicates), past=past, notes=notes, flags=flags)


def _ssb_per_recruit(biology: Biology, lag: int) -> Array:
    """Unfished."""
    m = biology.m
    alive = np.exp(m - np.cumsum(m, axis=0))
    alive[-1] /= -np.expm1(-m[-1])
    spawners = alive * biology.maturity * biology.stock_weight * np.exp(-m * biology.m_before_spawning)
    if not (total := spawners[int(lag == 0) :].sum(axis=0)).all():
        raise ModelError("stock.biology_years holds no mature fish with a weight. Give other years")
    return total


@dataclass(frozen=True)
class _Pairs:
    """`ssb` and `recruits` are [year, replicate]; `rows` are the years of recruits that are fitted."""

    stock: Stock
    given: frozenset[str]
    ssb: Array
    recruits: Array
    per_recruit: Array
    rows: slice

    def of(self, versions: np.ndarray) -> "_Pairs":
        return replace(
            self, ssb=self.ssb[:, versions], recruits=self.recruits[:, versions], per_recruit=self.per_recruit[versions]
        )

    def median(self) -> "_Pairs":
        ssb, recruits, per_recruit = (
            np.median(each, axis=-1, keepdims=True) for each in (self.ssb, self.recruits, self.per_recruit)
        )
        return replace(self, ssb=ssb, recruits=recruits, per_recruit=per_recruit)

    def _is_given(self, key: str) -> bool:
        return f"stock.{key}" in self.given

    def _years(self) -> np.ndarray:
        """The rows of recruits whose parents are known."""
        lag, years = self.stock.spawning_lag, np.arange(len(self.ssb))
        known = (years >= lag) & (self.recruits > 0).all(axis=1) & (np.roll(self.ssb, lag, axis=0) > 0).all(axis=1)
        return years[self.rows][known[self.rows]]

    def _curves(self, traits: Traits) -> Curves:
        if not isinstance(kind := self.stock.recruitment, str):
            raise ModelError(
                "stock.recruitment is your own curve, which cannot be fitted to an assessment. Name one of ours"
            )
        fixed = {key: traits[key] for key in _CURVE_KEYS if self._is_given(key)}
        if len(fixed) > 2 or {"recruitment_a", "steepness"} <= set(fixed):
            keys = " and ".join(f"stock.{key}" for key in fixed)
            raise ModelError(f"{keys} set the curve twice. Give steepness and b0, or recruitment_a and recruitment_b")
        curves = Curves(kind, self.per_recruit, fixed.get("recruitment_a"), fixed.get("recruitment_b"), fixed.get("b0"))
        if "steepness" in fixed:
            return replace(curves, a=curves.a_at(fixed["steepness"]))
        if curves.a is not None and (curves.a * self.per_recruit <= 1).any():
            raise ModelError(
                f"stock.recruitment_a = {curves.a[0]:g} is too low for even an unfished stock to replace itself. "
                f"Give more than {1 / self.per_recruit.min():.4g}, in the assessment's units"
            )
        return curves

    def traits(self, drawn: Traits, streams: Streams | None) -> tuple[Traits, Array, Fit]:
        """The curve's traits, each year's deviation, and the fit. With `streams`, replicates resample the pairs."""
        stock, curves, years = self.stock, self._curves(drawn), self._years()
        sd = drawn["recruitment_sd"] if self._is_given("recruitment_sd") else None
        if len(years) < FEWEST_PAIRS and (curves.free or sd is None):
            raise ModelError(
                f"stock.assessment has {len(years)} stock–recruit pairs, and a fit needs {FEWEST_PAIRS}. Give "
                "stock.recruitment_sd with steepness and b0, or with recruitment_a and recruitment_b"
            )
        ssb, logs = self.ssb[years - stock.spawning_lag], np.log(self.recruits[years])
        picks = np.arange(len(years))[:, None]
        if streams is not None and curves.free:
            picks = np.array([streams.seeds(f"stock-recruit pair {pair}") % len(years) for pair in range(len(years))])
        sample = (np.take_along_axis(each, picks.astype(np.intp), axis=0) for each in (ssb, logs))
        if not len(years):
            sample = (np.ones((1, self.ssb.shape[1])) for _ in range(2))
        fit = curves.fit(next(sample), next(sample), stock.recruitment_bias_correction, sd)

        deviations = np.full(self.ssb.shape, np.nan)
        deviations[years] = logs - np.log(fit.a) - curves.log_shape(ssb, fit.b)
        traits = {"b0": curves.unfished(fit.a, fit.b), "steepness": curves.steepness(fit.a), "recruitment_sd": fit.sd}
        if not self._is_given("recruitment_autocorrelation") and len(years) >= FEWEST_PAIRS:
            traits["recruitment_autocorrelation"] = lag_one(deviations)
        usual = -(fit.sd**2) / 2 * stock.recruitment_bias_correction
        return traits, np.where(np.isnan(deviations), usual, deviations), fit

    def in_words(self, traits: Traits, fit: Fit) -> str:
        how = "as given"
        if sum(map(self._is_given, _CURVE_KEYS)) < 2:
            how = f"fitted to {len(self._years())} pairs, which each replicate resamples"
        rho = traits.get("recruitment_autocorrelation")
        meaning = ""
        if self.stock.recruitment == "hockey-stick" and (steepness := traits["steepness"][0]) > 1:
            meaning = (
                f" A hockey stick's steepness is B0/5b, so above 1 it says that recruitment is level down to "
                f"{20 / steepness:.2g}% of B0."
            )
        return (
            f"Recruitment is {self.stock.recruitment}, {how}: a {fit.a[0]:.4g}, b {fit.b[0]:.4g}, steepness "
            f"{traits['steepness'][0]:.3g}, SD {fit.sd[0]:.2f}"
            + ("." if rho is None else f", autocorrelation {rho[0]:.2f}.")
            + meaning
        )
