"""S6, the single-species, size-structured, steady-state model (Kokkalis et al. 2015, Fisheries Research 171: 4)."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import NormalDist
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array, Positive
from procedures.assessment import Assessment, Method
from procedures.assumptions import assumed
from procedures.data import Composition, Data, present
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.estimators.length import share_fit
from procedures.estimators.length.catch_shares import s6_traits
from procedures.estimators.length.inputs import Pooling, SampleSize
from procedures.estimators.length.share_fit import WIDEST_LOG_SD, ShareFit
from procedures.estimators.s6 import model as s6_model
from procedures.estimators.s6.model import EGG, Sample, Status, Stock, Traits
from procedures.plus_groups import SLIGHT, described, has_plus_group, plus_notes, plus_shares
from procedures.review import Review
from procedures.settings import ProcedureError

DRAWS = 200
USUAL_MORTALITY, USUAL_CONDITION = 0.22, 0.01
_MANY_BEYOND, _MOST_WEIGHT_CLASSES = 0.1, 5000
Grams = Annotated[float, Field(ge=0.01, le=1e9)]


class S6(SampleSize, Pooling, Estimator, Method):
    """S6: F/FMSY from the weights of a year's catch, under size-based growth, mortality and recruitment."""

    figure: ClassVar[str] = "s6"
    headline: ClassVar[tuple[str, ...]] = ("f_fmsy", "spr", "w50", "winf", "physiological_mortality")

    winf: Grams | Literal["estimate"] | None = Field(
        None, description="Asymptotic weight, in grams. Default: the weight at linf; with no linf, it is estimated."
    )
    wmat: Grams | None = Field(
        None, description="Weight at 50% maturity, in grams. Default: the weight at l50, or else a quarter of winf."
    )
    physiological_mortality: float | None = Field(
        None, gt=0, le=10, description="Natural mortality over growth per unit weight. Default: from m_k, or else 0.22."
    )
    physiological_mortality_log_sd: float = Field(
        0.3, ge=0, le=2, description="The SD of its logarithm, for the intervals."
    )
    convention: Literal["accurate", "package"] = Field(
        "accurate", description="package: the approximations of the authors' R package, which depend on class width."
    )
    recruitment_from: Literal["steepness", "physiology"] | None = Field(
        None,
        description="What sets the recruitment behind FMSY: the assumed steepness, or S6's own egg size and "
        "efficiency. Default: steepness if it is known, but physiology with the package's convention.",
    )
    weight_class_width: Positive | None = Field(
        None, description="With the package's convention, in grams. Default: a round number near winf/50."
    )

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.weight_class_width is not None and self.convention != "package":
            raise ValueError('weight_class_width acts only with convention = "package". Give that too, or leave it out')
        if isinstance(self.winf, float) and self.wmat is not None and self.wmat >= self.winf:
            raise ValueError(f"wmat = {self.wmat:g} must be below winf = {self.winf:g}. Give both in grams")
        own = self.recruitment_from != "steepness"
        if own and isinstance(self.winf, float) and self.wmat and self.physiological_mortality:
            _refuse_collapse(self.winf, self.physiological_mortality, self.wmat)
        return self

    @property
    def _takes_steepness(self) -> bool:
        return self.recruitment_from == "steepness" or (self.recruitment_from is None and self.convention != "package")

    def needs(self) -> dict[str, int]:
        return {"lengths": 1, "life_history": 1}

    def provides(self) -> tuple[str, ...]:
        return "f_fmsy", "spr", "f_fmsy_log_sd", "spr_log_sd"

    def cautions(self, quantities: Iterable[str]) -> list[str]:
        if "f_fmsy" not in quantities:
            return []
        return [
            "The rule steers on S6's F/FMSY, which rests on S6's own growth and an M that falls with size. "
            "On stocks with von Bertalanffy growth and constant M it can read a third too low, "
            "or two thirds if its FMSY does not follow a known steepness."
        ]

    def estimate(self, data: Data) -> Estimate:
        lengths, results = self.newest_sample(data), np.full((4, data.replicates), np.nan)
        sizes, (plus,) = self.sample_sizes(lengths), share_fit.plus_places(lengths)
        self._check_plus_group(data, lengths)
        for replicate, row in enumerate(self._traits(data)):
            traits, numbers = Traits(*row.tolist()), lengths.values[replicate, 0]
            if traits.wmat >= traits.winf or not share_fit.can_be_fitted(numbers, lengths.sample_size[replicate, 0]):
                continue
            sample = self._sample(traits, lengths.edges, numbers, plus)
            if sample and (fit := sample.fit(sizes[replicate, 0])):
                results[:, replicate] = self._with_log_sds(sample, fit, sizes[replicate, 0])
        values, sds = results[:2], np.minimum(results[2:], WIDEST_LOG_SD)
        return Estimate(values={"f_fmsy": values[0], "spr": values[1]}, log_sd={"f_fmsy": sds[0], "spr": sds[1]})

    def review(self, data: Data, review: Review) -> None:
        share_fit.review_sample(data, review, ("f_fmsy", "spr"), self.pooled_years)
        review.notes += self._assess(data, share_fit.dated(self.newest_sample(data), review.years["spr"])).notes

    def assess(self, data: Data) -> Assessment:
        assessment = self._assess(data, present(data.lengths, "lengths"))
        if "pooled_years" in self.model_fields_set:
            assessment.notes.append("pooled_years acts only in a procedure: here each year is fitted on its own.")
        return assessment

    def _assess(self, data: Data, lengths: Composition) -> Assessment:
        traits, assessment = Traits(*self._traits(data)[0].tolist()), Assessment()
        self._check_weights(assessment, traits, lengths)
        assessment.notes += self._check_plus_group(data, lengths)
        pluses = share_fit.plus_places(lengths)
        sizes, sampled = self.sample_sizes(lengths)[0], share_fit.sampled_years(lengths)
        results: dict[int, Array] = {}
        inputs: dict[int, tuple[float, float, float]] = {}
        flags: dict[str, list[int]] = defaultdict(list)
        table: dict[str, list[float]] = defaultdict(list)
        refusal = "no year's weights could be fitted. Check winf, weight_a and weight_b"
        for place, year in sampled:
            numbers = np.nan_to_num(lengths.values[0, place])
            enough = share_fit.can_be_fitted(numbers, lengths.sample_size[0, place])
            sample = self._sample(traits, lengths.edges, numbers, pluses[place]) if enough else None
            if not sample or not (fit := sample.fit(sizes[place])):
                flags["There is no estimate for {}: too few fish, or the fit did not converge."].append(year)
                continue
            status = sample.status(fit.parameters)
            mortality, wmat = s6_traits(traits.constants, status.winf)
            try:
                _refuse_collapse(status.winf, mortality, wmat, traits.steepness)
            except ProcedureError as error:
                refusal = str(error)
                flags["There is no estimate for {}: at its Winf the stock collapses even unfished."].append(year)
                continue
            draws = self._draws(sample, fit, sizes[place], data)
            limits = np.quantile(draws, [0.025, 0.975], axis=0) if len(draws) else np.full((2, len(status)), np.nan)
            results[year], assessment.draws = np.vstack([status, limits]), {"f_fmsy": draws[:, 0], "spr": draws[:, 1]}
            inputs[year] = status.winf, wmat, mortality
            for sentence in _flags(sample, fit, status, sizes[place], len(draws)):
                flags[sentence].append(year)
            table["year"] += [year] * len(sample.numbers)
            table["lower_weight"] += sample.edges[:-1].tolist()
            table["upper_weight"] += sample.edges[1:].tolist()
            table["observed"] += sample.numbers.tolist()
            table["fitted"] += (fit.expected * sample.numbers.sum()).tolist()
        if not results:
            raise ProcedureError(refusal)
        _report(assessment, traits, results, inputs)
        assessment.tables["fitted_weights"] = dict(table)
        share_fit.note_years(assessment, flags, sampled[-1][1])
        assessment.notes += self._default_notes(data, traits) + self.sample_size_notes(lengths)
        return assessment

    def _traits(self, data: Data) -> Array:
        """[replicate, trait]. A key wins over the life history, and that over the authors' defaults."""
        life, power, unknown = data.life_history, assumed(data, "weight_b"), np.nan
        if life.weight_a is not None:
            condition = life.weight_a
        elif isinstance(self.winf, float) and life.linf is not None:
            condition = self.winf / life.linf**power
        else:
            condition = USUAL_CONDITION * (0.1 if present(data.lengths, "lengths").unit == "mm" else 1.0) ** power
        winf = self.winf or (unknown if life.linf is None else condition * life.linf**power)
        wmat = self.wmat or (unknown if life.l50 is None else condition * life.l50**power)
        known = life.m_k is not None or (life.m is not None and life.k is not None)
        mortality = self.physiological_mortality or (unknown if known else USUAL_MORTALITY)
        m_k = assumed(data, "m_k") if known else unknown
        known = self._takes_steepness and (life.steepness is not None or self.recruitment_from is not None)
        steepness = assumed(data, "steepness") if known else unknown
        columns = condition, power, unknown if isinstance(winf, str) else winf, mortality, m_k, wmat, steepness
        return np.column_stack([np.broadcast_to(column, data.replicates) for column in columns])

    def _check_plus_group(self, data: Data, lengths: Composition) -> list[str]:
        """Refuse one that the fit cannot allow for, or else say what it does."""
        if not has_plus_group(lengths):
            return []
        package, unbounded = self.convention == "package", np.isnan(Traits(*self._traits(data)[0]).winf)
        if (package or unbounded) and plus_shares(lengths).max() > SLIGHT:
            raise ProcedureError(
                f'convention = "package" has no place for {described(lengths)}. Remove that key'
                if package
                else f"{described(lengths)} hides the largest fish, so Winf cannot be estimated. Set winf or linf"
            )
        return plus_notes(lengths, "The fit takes {} as an ordinary class." if package else share_fit.OPEN_CLASS)

    def _sample(self, traits: Traits, edges: Array, numbers: Array, plus: int | None) -> Sample | None:
        if traits.winf < 10 * EGG:
            return None
        if self.convention == "package":
            return s6_model.by_weight_class(traits, edges, numbers, self.weight_class_width)
        return s6_model.by_length_class(traits, edges, numbers, plus)

    def _with_log_sds(self, sample: Sample, fit: ShareFit, size: float) -> Array:
        """F/FMSY, SPR and their log SDs: what one SD of sampling error and one of mortality do towards overfishing."""
        here = np.array(sample.status(fit.parameters)[:2])
        others = [sample.status(_one_sd_higher(sample, fit))[:2]]
        if self.physiological_mortality_log_sd:
            lower = sample.with_mortality(np.exp(-self.physiological_mortality_log_sd), fit)
            others.append(lower.status((lower.fit(size) or fit).parameters)[:2])
        with np.errstate(divide="ignore", invalid="ignore"):
            sds = np.sqrt((np.log(others / here) ** 2).sum(axis=0))
        return np.concatenate([here, np.nan_to_num(sds, nan=WIDEST_LOG_SD)])

    def _draws(self, sample: Sample, fit: ShareFit, size: float, data: Data) -> Array:
        """[draw, quantity]: refits at even quantiles of mortality, with sampling error, less collapsed stocks."""
        seed = 0 if data.seeds is None else data.seeds[0]
        scores = np.array([NormalDist().inv_cdf((place + 0.5) / DRAWS) for place in range(DRAWS)])
        errors, draws = np.random.default_rng(seed).permuted(np.tile(scores, (3, 1)), axis=1).T, []
        for score, error in zip(scores, errors, strict=True):
            drawn = sample.with_mortality(np.exp(self.physiological_mortality_log_sd * score), fit)
            if refit := drawn.fit(size):
                values, vectors = np.linalg.eigh(refit.covariance)
                moved = refit.parameters + vectors @ (np.sqrt(np.maximum(values, 0)) * error)
                draws.append(drawn.status(np.clip(moved, sample.low, sample.high)))
        table = np.reshape(draws, (-1, len(Status._fields)))
        return table[np.isfinite(table).all(axis=1)]

    def _check_weights(self, assessment: Assessment, traits: Traits, lengths: Composition) -> None:
        """Refuse weights and a Winf that cannot belong together."""
        if traits.weight_b > 10:
            raise ProcedureError(f"weight_b = {traits.weight_b:g} is no exponent of length. Give one near 3")
        pooled = np.nansum(lengths.values[0], axis=0)
        if not pooled.any():
            raise ProcedureError("there are no fish in the lengths. Check the file")
        weights = traits.weight_a * lengths.midpoints**traits.weight_b
        beyond, heaviest = pooled[weights > traits.winf].sum() / pooled.sum(), weights[pooled > 0][-1]
        relation = f"grams = {traits.weight_a:.3g} × length^{traits.weight_b:.4g}"
        if beyond > 0.5 or heaviest < traits.winf / 100 or not 100 * EGG < heaviest < 1e9:
            winf = f", which does not fit winf = {traits.winf:.4g}" if np.isfinite(traits.winf) else ""
            raise ProcedureError(
                f"with {relation}, the heaviest fish weighs {heaviest:.4g} g{winf}. "
                "Give weights in grams, and weight_a for the unit of the lengths"
            )
        if traits.wmat >= np.fmin(traits.winf, s6_model.LARGEST_WINF * heaviest):
            raise ProcedureError(
                f"wmat = {traits.wmat:.4g} g is beyond winf or any fish caught ({heaviest:.4g} g at most, with "
                f"{relation}). Check wmat, l50 and their units"
            )
        if self.weight_class_width and np.fmax(traits.winf, heaviest) / self.weight_class_width > _MOST_WEIGHT_CLASSES:
            raise ProcedureError(f"weight_class_width = {self.weight_class_width:g} is too narrow. Aim for 30 to 100")
        if beyond > 0:
            fate = "were left out" if self.convention == "package" else "count in the class that holds it"
            text = f"{100 * beyond:.2g}% of the fish are heavier than winf = {traits.winf:.4g} g, and {fate}."
            (assessment.doubt if beyond > _MANY_BEYOND else assessment.notes.append)(text)

    def _default_notes(self, data: Data, traits: Traits) -> list[str]:
        life = data.life_history
        notes = {
            f"Weights are {USUAL_CONDITION} × cm^{traits.weight_b:g} grams, with lengths taken as "
            f"{present(data.lengths, 'lengths').unit or 'cm'}. Set weight_a and weight_b.": (
                life.weight_a is None and not (isinstance(self.winf, float) and life.linf is not None)
            ),
            "Winf was estimated for each year, and leans on its largest fish. Set winf or linf.": np.isnan(traits.winf),
            f"FMSY is for a steepness of {traits.steepness:g}.": np.isfinite(traits.steepness),
            "FMSY is for S6's own recruitment, which hardly falls with the stock, so F/FMSY may be too low. "
            + ("Set steepness." if self._takes_steepness else 'Set steepness and recruitment_from="steepness".'): (
                np.isnan(traits.steepness)
            ),
            "Wmat is a quarter of Winf. Set wmat or l50.": np.isnan(traits.wmat),
            f"physiological_mortality is the default, {USUAL_MORTALITY}. The result rests on it: set it, or m_k.": (
                self.physiological_mortality is None and np.isnan(traits.m_k)
            ),
        }
        return [note for note, applies in notes.items() if applies]


def _report(
    assessment: Assessment, traits: Traits, results: dict[int, Array], inputs: dict[int, tuple[float, float, float]]
) -> None:
    """Winf, Wmat and mortality are constants, unless Winf was estimated for each year."""
    fixed = np.isfinite(traits.winf)
    for name, values in zip(Status._fields, np.array(list(results.values())).T, strict=True):
        if name != "winf" or not fixed:
            assessment.add_series(name, results, *values)
    for name, values in zip(("winf", "wmat", "physiological_mortality"), np.array([*inputs.values()]).T, strict=True):
        if fixed:
            assessment.add(name, values[0])
        elif name != "winf":
            assessment.add_series(name, inputs, values)


def _one_sd_higher(sample: Sample, fit: ShareFit) -> Array:
    """The parameters with F one SD higher, and the others where that takes them."""
    return np.clip(fit.parameters + fit.covariance[2] / np.sqrt(fit.covariance[2, 2]), sample.low, sample.high)


def _refuse_collapse(winf: float, mortality: float, wmat: float, steepness: float = np.nan) -> None:
    if Stock(winf, mortality, wmat, winf, steepness=steepness).collapses:
        viable = (step / 100 for step in range(int(min(mortality, 2) * 100), 0, -1))
        most = next((each for each in viable if not Stock(winf, each, wmat, winf).collapses), 0.01)
        raise ProcedureError(
            f"physiological_mortality = {mortality:.3g} collapses the stock even unfished, with winf = {winf:.4g} g "
            f"and wmat = {wmat:.4g} g. Set it well below {most:g}, or lower the m_k that it comes from"
        )


def _flags(sample: Sample, fit: ShareFit, status: Status, size: float, draws: int) -> list[str]:
    """Sentences with a gap for the years."""
    checks = {
        "F is at its floor in {}: the stock is barely fished, or winf is too low, or mortality too high.": fit.at_low[
            2
        ],
        "F/FMSY is above 5 in {}: winf may be too high, or the gear may miss large fish.": status.f_fmsy > 5,
        "The weights of {} set no upper limit to Winf, and so do not settle F. Set winf or linf.": fit.at_high[1],
        "The Hessian is not positive definite in {}: the weights do not settle every parameter.": not fit.definite,
        "The model fits the weights of {} poorly. Look for a second mode, or a gear less sharp than S6 assumes.": (
            share_fit.fits_poorly(sample.numbers, fit.expected, size)
        ),
        "In {}, the limits omit over a tenth of the draws of mortality, which collapse the unfished stock or fail.": (
            draws < 0.9 * DRAWS
        ),
    }
    return [sentence for sentence, applies in checks.items() if applies]
