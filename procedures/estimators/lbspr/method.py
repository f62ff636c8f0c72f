"""The length-based spawning potential ratio (Hordyk et al. 2015, ICES J. Mar. Sci. 72: 217; 2016, CJFAS 73: 1787)."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array
from procedures.assessment import Assessment, Method
from procedures.assumptions import assumed
from procedures.data import Composition, Data, present
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.estimators.lbspr import model as lbspr_model
from procedures.estimators.lbspr.model import LOWEST_F_M, Model, Traits
from procedures.estimators.length import share_fit
from procedures.estimators.length.inputs import Pooling, SampleSize
from procedures.estimators.length.share_fit import WIDEST_LOG_SD, ShareFit
from procedures.plus_groups import plus_notes
from procedures.review import Review
from procedures.settings import ProcedureError

QUANTITIES = ("spr", "f_m", "sl50", "sl95")
HIGHEST_PLAUSIBLE_F_M, HIGHEST_PLAUSIBLE_SL50, LOWEST_ADVISED_M_K = 5.0, 0.85, 0.5
_Z, _NUDGE = 1.959964, 1e-5
_NUDGES = np.vstack([np.zeros(3), _NUDGE * np.eye(3)])


class Lbspr(SampleSize, Pooling, Estimator, Method):
    """LB-SPR: the spawning potential ratio, F/M and selectivity that explain a year's lengths at equilibrium."""

    figure: ClassVar[str] = "lbspr"
    headline: ClassVar[tuple[str, ...]] = (*QUANTITIES, "spr_smoothed", "f_m_smoothed")

    form: Literal["growth-groups", "age-structured"] = Field(
        "growth-groups", description="Whether fishing acts on groups that differ in Linf, or on ages as in WKLIFE V."
    )
    convention: Literal["accurate", "package"] = Field(
        "accurate", description="package: the approximations of the authors' R package, which depend on class width."
    )
    quick_fit: bool = Field(
        True, description="In a procedure, whether fits take exact slopes, which is quicker than differences."
    )

    def needs(self) -> dict[str, int]:
        return {"lengths": 1, "life_history": 1}

    def provides(self) -> tuple[str, ...]:
        return "spr", "f_m", "spr_log_sd", "f_m_log_sd"

    def estimate(self, data: Data) -> Estimate:
        sample, results = self.newest_sample(data), np.full((4, data.replicates), np.nan)
        sizes, (plus,) = self.sample_sizes(sample), share_fit.plus_places(sample)
        fitted, optima, spr = [], [], []
        for replicate, model in self._models(data, plus):
            numbers = sample.values[replicate, 0]
            enough = share_fit.can_be_fitted(numbers, sample.sample_size[replicate, 0])
            if enough and (optimum := model.optimum(numbers)):
                fitted.append(replicate)
                optima.append(optimum)
                spr.append(model.spr_near(optimum.point, _NUDGES))
        if fitted:
            points, covariances = (
                np.array([each.point for each in optima]),
                share_fit.covariances(optima, sizes[fitted, 0]),
            )
            logs, sds = _logarithms(points, np.array(spr), covariances)
            f_m, above = np.expm1([logs[:, 1], logs[:, 1] + sds[:, 1]])
            found = np.exp(logs[:, 0]), f_m, sds[:, 0], np.log(above / f_m)
            results[:, fitted] = np.where(np.isnan(covariances[:, 0, 0]), np.nan, found)
        spr_sd, f_m_sd = np.minimum(results[2:], WIDEST_LOG_SD)
        return Estimate(values={"spr": results[0], "f_m": results[1]}, log_sd={"spr": spr_sd, "f_m": f_m_sd})

    def review(self, data: Data, review: Review) -> None:
        share_fit.review_sample(data, review, ("spr", "f_m"), self.pooled_years)
        review.notes += self._assess(data, share_fit.dated(self.newest_sample(data), review.years["spr"])).notes

    def assess(self, data: Data) -> Assessment:
        lengths = present(data.lengths, "lengths")
        assessment = self._assess(data, lengths)
        if "pooled_years" in self.model_fields_set:
            assessment.notes.append("pooled_years acts only in a procedure: here each year is fitted on its own.")
        return assessment

    def _assess(self, data: Data, lengths: Composition) -> Assessment:
        traits = _checked(Traits(*_traits(data)[0].tolist()))
        whole, sizes = self._model(traits, lengths.edges), self.sample_sizes(lengths)[0]
        pluses = share_fit.plus_places(lengths)
        assessment, sampled = Assessment(), share_fit.sampled_years(lengths)
        fits: dict[int, ShareFit] = {}
        flags: dict[str, list[int]] = defaultdict(list)
        table: dict[str, list[float]] = defaultdict(list)
        for place, year in sampled:
            numbers, model = np.nan_to_num(lengths.values[0, place]), whole.with_plus_group(pluses[place])
            enough = share_fit.can_be_fitted(numbers, lengths.sample_size[0, place])
            if not enough or not (fit := model.fit(numbers, sizes[place])):
                flags["There is no estimate for {}: too few fish, or the fit did not converge."].append(year)
                continue
            fits[year], expected = fit, fit.expected[model.first :][: len(numbers)]
            for sentence in _flags(fit, share_fit.fits_poorly(model.counts(numbers), fit.expected, sizes[place])):
                flags[sentence].append(year)
            table["year"] += [year] * len(numbers)
            table["length"] += lengths.midpoints.tolist()
            table["observed"] += numbers.tolist()
            table["fitted"] += (expected * numbers.sum()).tolist()
        if not fits:
            raise ProcedureError("no year's lengths could be fitted. Check linf and m_k, or widen class_width")
        self._report(assessment, traits, whole, fits)
        if data.life_history.steepness is not None:
            _add_recruitment(assessment, float(data.life_history.steepness[0]))
        assessment.tables["fitted_lengths"] = dict(table)
        assessment.curves["traits"] = traits
        if traits.m_k < LOWEST_ADVISED_M_K:
            assessment.doubt(f"M/K = {traits.m_k:.2g} is below {LOWEST_ADVISED_M_K}, where lengths say little about F.")
        share_fit.note_years(assessment, flags, sampled[-1][1])
        assessment.notes += plus_notes(lengths, share_fit.OPEN_CLASS) + self.sample_size_notes(lengths)
        return assessment

    def _report(self, assessment: Assessment, traits: Traits, model: Model, fits: dict[int, ShareFit]) -> None:
        points = np.array([fit.parameters for fit in fits.values()])
        spr = np.array([model.spr(point + _NUDGES) for point in points])
        logs, sds = _logarithms(points, spr, np.array([fit.covariance for fit in fits.values()]))
        if not np.isfinite(logs).all():
            raise ProcedureError(f"no fish matures with l50 = {traits.l50:g} and linf = {traits.linf:g}. Check both")
        values = np.exp([logs, logs - _Z * sds, logs + _Z * sds]) * [1, 1, traits.linf, traits.linf]
        values[..., 0], values[..., 1] = np.minimum(values[..., 0], 1), np.maximum(values[..., 1] - 1, 0)
        smooth = lbspr_model.smoothed(np.array(list(fits)), values[0], self.convention == "package")
        for place, name in enumerate(QUANTITIES):
            assessment.add_series(name, fits, *values[..., place])
        for place, name in enumerate(QUANTITIES):
            assessment.add_series(f"{name}_smoothed", fits, smooth[:, place])

    def _model(self, traits: Traits, edges: Array) -> Model:
        if self.form == "age-structured":
            return lbspr_model.by_ages(traits, edges)
        groups = lbspr_model.package_groups if self.convention == "package" else lbspr_model.accurate_groups
        return groups(traits, edges)

    def _models(self, data: Data, plus: int | None) -> Iterator[tuple[int, Model]]:
        """Each replicate whose life history is possible, with its model. Neighbours that agree share one."""
        edges, last = present(data.lengths, "lengths").edges, None
        for replicate, row in enumerate(_traits(data).tolist()):
            traits = Traits(*row)
            if math.isfinite(sum(row)) and traits.l95 > traits.l50:
                if traits != last:
                    model, last = self._model(traits, edges).with_plus_group(plus), traits
                    model = model.quickened() if self.quick_fit else model
                yield replicate, model


def _traits(data: Data) -> Array:
    """[replicate, trait]."""
    return np.column_stack([assumed(data, name) for name in Traits._fields])


def _checked(traits: Traits) -> Traits:
    if traits.length_cv >= 0.5:
        raise ProcedureError(f"length_cv = {traits.length_cv:g} must be below 0.5. Give a share, such as 0.1")
    if traits.weight_b > 10:
        raise ProcedureError(f"weight_b = {traits.weight_b:g} is no exponent of length. Give one near 3")
    if traits.l95 > 2 * traits.linf:
        raise ProcedureError(f"l95 = {traits.l95:g} is far beyond linf = {traits.linf:g}. Give both in one unit")
    return traits


def _logarithms(parameters: Array, spr: Array, covariances: Array) -> tuple[Array, Array]:
    """The logarithms of SPR, 1 + F/M, SL50/Linf and SL95/Linf, and their SDs by the delta method, [fit, 4].

    `spr` is that of each fit at each of the `_NUDGES`.
    """
    half, width, pressure = (parameters[:, None] + _NUDGES).transpose(2, 0, 1)
    logs = np.stack([np.log(np.maximum(spr, 1e-300)), pressure, half, np.logaddexp(half, width)], axis=1)
    slopes = (logs[..., 1:] - logs[..., :1]) / _NUDGE
    return logs[..., 0], np.minimum(np.sqrt(np.maximum((slopes @ covariances * slopes).sum(axis=2), 0)), 10)


def _flags(fit: ShareFit, poor: bool) -> list[str]:
    """Sentences with a gap for the years."""
    checks = {
        f"F/M is above {HIGHEST_PLAUSIBLE_F_M:g} in {{}}: linf may be too high, or the gear may miss large fish.": (
            np.expm1(fit.parameters[2]) > HIGHEST_PLAUSIBLE_F_M
        ),
        f"F/M is at its floor of {LOWEST_F_M} in {{}}: fishing is light, or linf is too low, or m_k too high.": (
            fit.at_low[2]
        ),
        f"SL50 is above {HIGHEST_PLAUSIBLE_SL50} of linf in {{}}, which is unlikely for any gear.": (
            np.exp(fit.parameters[0]) > HIGHEST_PLAUSIBLE_SL50
        ),
        "The Hessian is not positive definite in {}: the lengths do not settle both selectivity and F/M.": (
            not fit.definite
        ),
        "The model fits the lengths of {} poorly. Look for a second mode, a strong year class or a wrong linf.": poor,
    }
    return [sentence for sentence, applies in checks.items() if applies]


def _add_recruitment(assessment: Assessment, steepness: float) -> None:
    rows = assessment.series("spr")
    recruits = lbspr_model.relative_recruitment(np.array([row[2:] for row in rows]).T, steepness)
    assessment.add_series("relative_recruitment", [row.year or 0 for row in rows], *recruits)
