"""`sca` and `catch-length`, as methods of `mse assess` and as estimators in the loop."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array, Positive, Share
from procedures.assessment import Assessment, Method
from procedures.data import Composition, Data, present
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.estimators.catch_at_age.batch import Batch, batch_of, groups_of, index_tables
from procedures.estimators.catch_at_age.biology import OLDEST, USUAL, Biology, Traits, biology_of
from procedures.estimators.catch_at_age.dynamics import Survey
from procedures.estimators.catch_at_age.fit import ON_DATA, Start, fit_afresh, one_thread, refit, start_from
from procedures.estimators.catch_at_age.lane_fit import quick_fits
from procedures.estimators.catch_at_age.lane_status import statuses
from procedures.estimators.catch_at_age.model import FEWEST_CATCHES, FEWEST_INDEX_VALUES, Model
from procedures.estimators.catch_at_age.results import VAGUEST_SCALE, report
from procedures.estimators.catch_at_age.selection import Curve, Shape, Sorting, by_age, by_length, in_age_classes
from procedures.estimators.catch_at_age.status import Outlook, Status
from procedures.estimators.length.inputs import USUAL_SAMPLE_SIZE, SampleSize
from procedures.indices import IndexErrors, yearly_timing
from procedures.life_history.traits import traits_of
from procedures.plus_groups import plus_notes
from procedures.review import Review, observed_years
from procedures.settings import ProcedureError

MOST_YEARS = 500
_PROVIDED = ("b_bmsy", "b_b0", "f_fmsy", "spr", "biomass", "fmsy", "msy")
Seen = Literal["estimate", "all", "fishery", "maturity"] | Annotated[tuple[Share, ...], Field(min_length=1)]
Found = tuple[int, Start, Array, Outlook]
"""A replicate, its next start, the values and log-scale SDs of what is provided, and its forecast."""
LogSd = Annotated[float, Field(ge=1e-3, le=5)]


class _AgeStructured(SampleSize, Estimator, Method):
    """What the two share, which is all but the samples and the indices."""

    figure: ClassVar[str] = "catch_at_age"
    headline: ClassVar[tuple[str, ...]] = ("msy", "fmsy", "b0", "ssb", "b_bmsy", "b_b0", "f_fmsy", "spr")
    kind: ClassVar[str]

    recruitment_age: Annotated[int, Field(ge=0, le=20)] | None = Field(
        None, description="The model's youngest age. Default: the stock's in a simulation; the youngest aged; or 1."
    )
    max_age: Annotated[int, Field(ge=1, le=OLDEST)] | None = Field(
        None, description="The model's plus group. Default: the stock's in a simulation, or else from M and k."
    )
    spawning_time: Annotated[float, Field(ge=0, lt=1)] | None = Field(
        None, description="When SSB is measured, as a share of the year. Default: the stock's in a simulation, or 0."
    )
    initial_state: Literal["unfished", "fished"] | None = Field(
        None,
        description="Before the first catch: unfished, or fished at a steady F that is estimated. Default: unfished "
        "if catches start in year 1 or at under a tenth of their peak.",
    )
    recruitment_bias_correction: bool | None = Field(
        None,
        description="Whether the stock-recruit curve, and so B0 and MSY, is the mean and not the median. Default: as "
        "for the stock in a simulation, or else false.",
    )
    fmsy_proxy: Annotated[
        str, Field(pattern=r"^(none|F[1-9]\d?%(SPR|B0))$", examples=["none", "F35%SPR", "F40%B0"])
    ] = Field("none", description="The point that stands in for FMSY and MSY.")
    interim: Literal["constant-f", "last-advice"] | Positive = Field(
        "constant-f",
        description="The years between the catches and the advice: fished at the last F, or with the last advice or "
        "this number as their catch.",
    )

    @abstractmethod
    def _samples(self, data: Data) -> Composition: ...

    @abstractmethod
    def _sorting(self, samples: Composition, counts: Array, ages: Array, traits: Traits) -> Sorting: ...

    def _surveys(self, data: Data, replicate: int, biology: Biology, first_year: int) -> list[Survey]:
        return []

    def provides(self) -> tuple[str, ...]:
        return *_PROVIDED, *(f"{name}_log_sd" for name in _PROVIDED)

    def for_peels(self, full: Assessment) -> Self:
        return self.model_copy(update={"interim": "constant-f"})

    def assess(self, data: Data) -> Assessment:
        if self.interim == "last-advice":
            raise ProcedureError('interim = "last-advice" needs a procedure. Give that catch as a number')
        traits_of(data)
        with one_thread(), np.errstate(all="ignore"):
            models = [self.model(data, 0) for _ in range(3)]
            fits = [
                fit_afresh(model, ON_DATA, self._curve_is_mean(data), larger)
                for model, larger in zip(models, (1, 5, 0.3), strict=True)
            ]
            best = int(
                np.argmin([np.nan_to_num(fit.point.cost, nan=np.inf) + 1e6 * (not fit.converged) for fit in fits])
            )
            if not np.isfinite(fits[best].covariance).all():
                raise ProcedureError("the model cannot follow these data. Look for slips and changes of unit in them")
            last_catch = _last_catch_year(data, 0)
            last_data = max(last_catch, min(data.year - 1, models[best].first_year + len(models[best].catches) - 1))
            assessment = report(models[best], fits[best], self.fmsy_proxy, last_catch, last_data, self.kind)
        assessment.notes += self._notes(data, models[best])
        return assessment

    def estimate(self, data: Data) -> Estimate:
        self._check(data)
        starts = self.memory(data).setdefault("starts", {})
        table = np.full((2, len(_PROVIDED), data.replicates), np.nan)
        outlooks: list[Outlook | None] = [None] * data.replicates
        with one_thread(), np.errstate(all="ignore"):
            for replicate, start, found, outlook in self._fits(data, starts):
                starts[replicate], table[:, :, replicate], outlooks[replicate] = start, found, outlook
        values, log_sd = (dict(zip(_PROVIDED, rows, strict=True)) for rows in table)
        spawning = data.life_history.spawning_time if self.spawning_time is None else self.spawning_time
        spawned = data.advice_year - (spawning > 0)
        return Estimate(values=values, log_sd=log_sd, catch_at=partial(_catches, outlooks), biomass_year=spawned)

    def _fits(self, data: Data, starts: dict[int, Start]) -> Iterator[Found]:
        """Of the replicates that have enough data, and whose fit converges. Each uses up its start."""
        waiting = {replicate: starts.pop(replicate, None) for replicate in range(data.replicates)}
        yield from self._quick_fits(data, waiting)
        for replicate, start in waiting.items():
            try:
                model = self.model(data, replicate)
            except ProcedureError:
                if start is not None:
                    starts[replicate] = start
                continue
            fit = refit(model, start, self._curve_is_mean(data))
            if fit.converged and fit.covariance[0, 0] < VAGUEST_SCALE**2:
                status, now = Status(model, fit, self.fmsy_proxy), np.array([-1])
                found = status.stock_size(now - (model.stock.spawning_time > 0))
                found |= status.pressure(np.array([_last_catch_year(data, replicate) - model.first_year]))
                found |= {"biomass": status.biomass(now), "msy": status.constants["msy"]}
                found["fmsy"] = status.constants["harvest_rate_msy"]
                logs = np.array([found[name].ravel() for name in _PROVIDED])
                table = np.array([np.exp(logs[:, 0]), status.log_sd(logs)])
                yield replicate, start_from(model, fit.point.parameters), table, status.outlook()

    def _quick_fits(self, data: Data, waiting: dict[int, Start | None]) -> Iterator[Found]:
        """Takes the replicates that it has dealt with out of those `waiting`."""
        return iter(())

    def review(self, data: Data, review: Review) -> None:
        traits_of(data)
        model, catches = self.model(data, 0), present(data.catches, "catch")
        review.years |= dict.fromkeys(_PROVIDED, observed_years(catches, catches.years))
        review.notes += self._notes(data, model)
        review.notes.append(f"Biomass and the catch are for {data.advice_year}. Check the fit with mse assess.")

    def model(self, data: Data, replicate: int) -> Model:
        """One replicate's model, up to the advice year. Raises `ProcedureError` if its data are too few."""
        biology, samples = self._biology(data, replicate), self._samples(data)
        if (count := (data.catch[replicate] > 0).sum()) < FEWEST_CATCHES:
            raise ProcedureError(f"the model needs {FEWEST_CATCHES} years of catch above zero, not {count}. Add years")
        first, fished = self._beginning(data, replicate)
        start = first - fished * max(30, 2 * len(biology.ages))
        if data.advice_year - first > MOST_YEARS:
            raise ProcedureError(f"the catches start in {first}, over {MOST_YEARS} years ago. Set a later first_year")
        catches = self._catch_table(data, [replicate], first, start)[0]

        counts = np.fmax(samples.values[replicate], 0)
        kept = counts.any(axis=1) & (samples.years >= first) & (samples.years < start + len(catches))
        if not kept.any():
            raise ProcedureError(
                f"there are no {self.kind}s from {first} on, when the catches start. Add earlier catches"
            )
        sizes = self._sizes(samples.sample_size[replicate, kept])
        sorting = self._sorting(samples, counts[kept], biology.ages, Traits(data, replicate))
        surveys = self._surveys(data, replicate, biology, first)
        surveys = [survey._replace(years=survey.years - start) for survey in surveys]
        return Model(biology, start, catches, sorting, samples.years[kept] - start, sizes, surveys, fished)

    def _beginning(self, data: Data, replicate: int) -> tuple[int, bool]:
        """The year of the first catch, and whether the stock was fished before it."""
        given = np.isfinite(data.catch[replicate])
        first, known = int(data.catch_years[given][0]), data.catch[replicate, given]
        young = first == 1 or known[0] < 0.1 * known.max()
        return first, self.initial_state == "fished" or (self.initial_state is None and not young)

    def _catch_table(self, data: Data, replicates: list[int], first: int, start: int) -> Array:
        """[replicate, year from `start` on], with the interim years."""
        years = data.catch_years
        catches = np.full((len(replicates), max(data.advice_year, years[-1] + 1) - start + 1), np.nan)
        catches[:, first - start : years[-1] - start + 1] = data.catch[replicates, first - years[0] :]
        if self.interim != "constant-f":
            stated = data.last_advice[replicates, None] if self.interim == "last-advice" else self.interim
            catches[:, years[-1] - start + 1 : -1] = stated
        return catches

    def _sizes(self, stated: Array) -> Array:
        """The effective sizes of samples."""
        if self.effective_sample_size is not None:
            return np.full(stated.shape, float(self.effective_sample_size))
        return np.where(np.isnan(stated), float(USUAL_SAMPLE_SIZE), stated).astype(float)

    def _curve_is_mean(self, data: Data) -> bool:
        stated = self.recruitment_bias_correction
        return data.life_history.recruitment_bias_correction if stated is None else stated

    def _check(self, data: Data) -> None:
        """Refuse settings that no replicate could be fitted with, which are not a failed fit."""
        self._biology(data, 0)

    def _biology(self, data: Data, replicate: int) -> Biology:
        life = data.life_history
        if life.at_age:
            youngest, oldest = life.at_age["age"][replicate, [0, -1]]
        else:
            youngest, oldest = self._samples(data).labels[[0, -1]] if self.kind == "age" else (1, 3)
            oldest = min(max(oldest, Traits(data, replicate).old_age()), OLDEST)
        youngest, oldest = youngest if self.recruitment_age is None else self.recruitment_age, self.max_age or oldest
        if oldest <= youngest:
            raise ProcedureError(f"max_age = {oldest:g} is not above recruitment_age = {youngest:g}. Raise it")
        time = life.spawning_time if self.spawning_time is None else self.spawning_time
        return biology_of(data, replicate, np.arange(youngest, oldest + 1.0), float(time))

    def _notes(self, data: Data, model: Model) -> list[str]:
        life, ages, samples = data.life_history, model.biology.ages, self._samples(data)
        first = model.first_year + model.first_catch
        state = "fished at a steady rate" if model.fished_before else "unfished"
        notes = [f"Ages are {ages[0]:g} to {ages[-1]:g}+, and the stock is taken as {state} before {first}."]
        notes += [
            f"{name} is not given, so it is taken as {value:g}. The results depend on it."
            for name, value in USUAL.items()
            if getattr(life, name) is None
        ]
        if life.l95 is None and not life.at_age:
            notes.append("l95 is not given, so it is taken as 1.1 times l50.")
        if life.weight_a is None and not life.at_age:
            notes.append("weight_a is not given, so r0 and recruits are on a relative scale. Nothing else changes.")
        if (gaps := data.catch_years[np.isnan(data.catch[0]) & (data.catch_years > first)]).size:
            notes.append(f"With no catch, F is that of the year before in {', '.join(map(str, gaps))}.")
        if any(series.first_year < first for series in (samples, *(data.indices if model.surveys else ()))):
            notes.append(f"Data from before the first catch, in {first}, are left out.")
        notes += plus_notes(
            samples, f"For {{}}, every year is fitted with one open class from the lowest such {self.kind}."
        )
        return notes + self.sample_size_notes(samples)


class Sca(IndexErrors, _AgeStructured):
    """Statistical catch-at-age: an age-structured model fitted to catch, indices and age samples."""

    kind: ClassVar[str] = "age"

    selectivity: Shape = Field(
        "flexible", description="The fishery's curve: logistic, domed, or logistic with a departure at each age."
    )
    index_selectivity: Seen | dict[str, Seen] = Field(
        "estimate",
        description="What an index sees: an estimated logistic curve, all ages, the fishery's selection, the mature, "
        "or a list by age. A table sets it for each index by name.",
    )
    index_log_sd: LogSd | dict[str, LogSd] | None = Field(
        None, description="The log-scale SD of the indices' errors, or a table of them by name. Default: estimated."
    )
    quick_fit: bool = Field(True, description="In a procedure, whether a fit stops as soon as advice allows.")

    def needs(self) -> dict[str, int]:
        return {"catch": FEWEST_CATCHES, "index": FEWEST_INDEX_VALUES, "ages": 1, "life_history": 0}

    def _samples(self, data: Data) -> Composition:
        return present(data.ages, "ages")

    def _quick_fits(self, data: Data, waiting: dict[int, Start | None]) -> Iterator[Found]:
        for replicates, biologies in self.groups(data) if self.quick_fit else ():
            try:
                model = self.model(data, replicates[0])
            except ProcedureError:
                continue
            batch, starts = self.batch(data, model, replicates, biologies), [waiting[each] for each in replicates]
            last_catches = data.catch_years[-1] - model.first_year - np.isfinite(data.catch[replicates, ::-1]).argmax(1)
            for rows, fits in quick_fits(model, batch, last_catches, starts, self._curve_is_mean(data)):
                stocks = [biologies[row].stock for row in rows]
                found, outlooks = statuses(fits, stocks, model.places[0], self.fmsy_proxy)
                table, optima = np.array([found[name] for name in _PROVIDED]).T, fits.parameters + fits.step_left
                for place, row in enumerate(rows):
                    del waiting[replicates[row]]
                    if fits.covariance[place, 0, 0] < VAGUEST_SCALE**2:
                        yield replicates[row], start_from(model, optima[place]), table[place], outlooks[place]

    def groups(self, data: Data) -> Iterator[tuple[list[int], list[Biology]]]:
        """Replicates that can share a `batch`, with their biologies."""
        return groups_of(data, self._samples(data), partial(self._biology, data), partial(self._beginning, data))

    def batch(self, data: Data, model: Model, replicates: list[int], biologies: list[Biology]) -> Batch:
        """The models of one of the `groups`, given that of any member."""
        start, samples, shape = model.first_year, self._samples(data), (len(replicates), len(model.catches))
        first, labels = start + model.first_catch, model.sorting.labels
        kept = (samples.years >= first) & (samples.years < start + shape[1])
        counts, sizes, years = np.zeros((*shape, len(labels))), np.zeros(shape), samples.years[kept] - start
        counts[:, years] = in_age_classes(samples, np.fmax(samples.values[replicates].compress(kept, 1), 0), labels)
        sizes[:, years] = self._sizes(samples.sample_size[replicates][:, kept])
        tables = index_tables(data, model, replicates, biologies, self)
        return batch_of(model, biologies, self._catch_table(data, replicates, first, start), counts, sizes, tables)

    def _sorting(self, samples: Composition, counts: Array, ages: Array, traits: Traits) -> Sorting:
        return by_age(samples, counts, ages, self.selectivity)

    def _check(self, data: Data) -> None:
        self._choices(data, self._biology(data, 0))

    def _choices(self, data: Data, biology: Biology) -> list[tuple[Curve | Array | None, float | None]]:
        """Each index's selectivity and log-scale SD."""
        names, ages = [index.name for index in data.indices], biology.ages
        for key in ("index_selectivity", "index_log_sd"):
            if isinstance(table := getattr(self, key), dict) and (unknown := set(table) - set(names)):
                raise ProcedureError(f'{key} names "{min(unknown)}", which is no index. Use: {", ".join(names)}')
        choices = []
        for index in data.indices:
            seen, sd = self.index_selectivity, self.index_log_sd
            seen = seen.get(index.name, "estimate") if isinstance(seen, dict) else seen
            selectivity: Curve | Array | None
            if isinstance(seen, tuple):
                if len(seen) > len(ages) or not any(seen):
                    raise ProcedureError(
                        f"index_selectivity = {list(seen)} does not fit ages {ages[0]:g} to {ages[-1]:g}. "
                        f"Give up to {len(ages)} values, not all zero"
                    )
                selectivity = np.pad(np.array(seen, dtype=float), (0, len(ages) - len(seen)), mode="edge")
            elif seen == "estimate":
                selectivity = Curve(ages + index.timing, "logistic", float(ages[0]), max(1.0, len(ages) / 8))
            else:
                selectivity = {"all": np.ones(len(ages)), "maturity": biology.maturity, "fishery": None}[seen]
            choices.append((selectivity, sd.get(index.name) if isinstance(sd, dict) else sd))
        return choices

    def _surveys(self, data: Data, replicate: int, biology: Biology, first_year: int) -> list[Survey]:
        surveys = []
        for index, choice in zip(data.indices, self._choices(data, biology), strict=True):
            values, weight = index.values[replicate], biology.stock_weight
            kept = (values > 0) & (index.years >= first_year) & (index.years <= data.advice_year)
            if kept.sum() >= FEWEST_INDEX_VALUES:
                times, moments = yearly_timing(index)[kept], []
                for time in sorted(set(times.tolist())):
                    then = Traits(data, replicate).weight(biology.ages + time) if weight is None else weight
                    moments.append((time, np.flatnonzero(times == time), then))
                logs, factors = np.log(values[kept]), self.sd_factors(index, replicate, kept)
                surveys.append(Survey(index.name, index.years[kept], logs, moments, *choice, factors))
        if not surveys:
            raise ProcedureError(
                f"no index has {FEWEST_INDEX_VALUES} values above zero from {first_year} on. Add years"
            )
        return surveys

    def _notes(self, data: Data, model: Model) -> list[str]:
        notes, used = super()._notes(data, model), {survey.name for survey in model.surveys}
        for index in data.indices:
            if index.name not in used:
                notes.append(f"{index.name} is left out: it has fewer than {FEWEST_INDEX_VALUES} values above zero.")
            elif (zeros := index.years[index.values[0] <= 0]).size:
                notes.append(f"Zeros in {index.name} count as missing: {', '.join(map(str, zeros))}.")
            notes += self.index_error_notes(index) if index.name in used else []
        return notes


class CatchLength(_AgeStructured):
    """An age-structured model fitted to catch and length samples alone (Rudd et al. 2021)."""

    kind: ClassVar[str] = "length"

    selectivity: Literal["logistic", "domed"] = Field("logistic", description="The fishery's curve, by length.")

    def needs(self) -> dict[str, int]:
        return {"catch": FEWEST_CATCHES, "lengths": 1, "life_history": 0}

    def _samples(self, data: Data) -> Composition:
        return present(data.lengths, "lengths")

    def _sorting(self, samples: Composition, counts: Array, ages: Array, traits: Traits) -> Sorting:
        return by_length(samples, counts, ages, self.selectivity, traits)


def _last_catch_year(data: Data, replicate: int) -> int:
    return int(data.catch_years[np.isfinite(data.catch[replicate])][-1])


def _catches(outlooks: list[Outlook | None], f_fmsy: Array) -> tuple[Array, Array]:
    """`Estimate.catch_at` for a batch."""
    with np.errstate(all="ignore"):
        pairs = [
            each.catch(f) if each and f >= 0 else (np.nan, np.nan) for each, f in zip(outlooks, f_fmsy, strict=True)
        ]
    catch, log_sd = np.array(pairs).T
    return catch, log_sd
