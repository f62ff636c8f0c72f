"""BSM and CMSY++: one Bayesian state-space Schaefer model, with an index and without (Froese et al. 2017, 2023)."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field, field_validator

from fishmse_common.lanes import LANES
from fishmse_common.settings import Array, Positive, YearSpan
from procedures.assessment import Assessment
from procedures.data import Data
from procedures.estimate import Estimate
from procedures.estimators.bsm.fit import FULL, sample
from procedures.estimators.bsm.kernels import Model
from procedures.estimators.bsm.model import WIDEST_R_RATIO, Stock, k_limits_2023, model_of
from procedures.estimators.bsm.results import (
    IN_THE_LOOP,
    WINDOW_NAMES,
    assessment_of,
    newest,
    prior_draws,
)
from procedures.estimators.bsm.short_chains import short_chains
from procedures.estimators.cmsy.fit import AUTHORS_PAIRS, Search
from procedures.estimators.cmsy.method import LOOP_PAIRS
from procedures.estimators.production import defaults_2017, defaults_2023
from procedures.estimators.production.contrast import (
    FEWEST_VALUES,
    cannot_tell,
    lack_of_contrast,
    lack_with_indices,
    mark_uninformed,
)
from procedures.estimators.production.priors import Windows, number_in, text_in, year_in
from procedures.estimators.production.rejection import estimate_from, generator_for, with_log_sds
from procedures.estimators.production.series import check_catches, listed, unused_of_index, without_creep
from procedures.review import Review
from procedures.settings import ProcedureError
from procedures.tables.table import Table


class Basis(NamedTuple):
    """What the catches and the keys give for a whole batch, by replicate."""

    version: int
    windows: Windows
    smoothed: Array
    r_limits: Array
    size: Array
    """The median of the prior for MSY or, in 2017, the range of k."""


class _Bayesian(defaults_2023.NetworkPrior):
    """What the two methods share."""

    catch_only: ClassVar[bool]

    msy_prior: Positive | None = Field(
        None, description="The median of the 2023 prior for MSY, which sets that for k. Default: from the catches."
    )
    chain_draws: int = Field(
        FULL.draws, ge=10, le=3000, description="In mse assess, each of four chains' draws in each of up to 12 rounds."
    )

    @abstractmethod
    def stock(self, data: Data, replicate: int, basis: Basis) -> Stock:
        """A replicate's series and priors. Raises `ProcedureError` if it cannot be fitted."""

    def provides(self) -> tuple[str, ...]:
        return with_log_sds(IN_THE_LOOP)

    def estimate(self, data: Data) -> Estimate:
        """One short chain for each replicate."""
        found = np.full((len(IN_THE_LOOP), 2, data.replicates), np.nan)
        with np.errstate(all="ignore"):
            for group in self._groups(data):
                replicates, stocks, models = zip(*group, strict=True)
                chains = short_chains(models, [generator_for(data, replicate) for replicate in replicates])
                if (moving := (np.abs(np.diff(chains[:, 0])) > 0).mean(axis=1) > 0.1).any():  # The rest are stuck.
                    kept = chains if moving.all() else chains[moving]
                    found[..., np.array(replicates)[moving]] = newest(
                        [*compress(stocks, moving)], kept, self.catch_only
                    )
        return estimate_from(IN_THE_LOOP, found)

    def _groups(self, data: Data) -> Iterator[list[tuple[int, Stock, Model]]]:
        """The replicates that can be fitted, up to `LANES` at a time, each group with as many windows."""
        try:
            basis = self.basis(data)
        except ProcedureError:
            return
        waiting = dict[int, list[tuple[int, Stock, Model]]]()
        for replicate in range(data.replicates):
            if not 0 < data.catch[replicate].sum() < np.inf:
                continue
            with suppress(ProcedureError):
                stock = _after_search(self.stock(data, replicate, basis), LOOP_PAIRS, data, replicate)
                model = model_of(stock)
                waiting.setdefault(kind := len(model.places), []).append((replicate, stock, model))
                if len(waiting[kind]) == LANES:
                    yield waiting.pop(kind)
        yield from waiting.values()

    def assess(self, data: Data) -> Assessment:
        stock, random = self._only_stock(data, AUTHORS_PAIRS), generator_for(data, 0)
        chains = sample(model_of(stock), random, self.chain_draws)
        result = assessment_of(stock, data.catch_years, chains, self.catch_only, prior_draws(stock, random))
        if stock.version == 2023:
            result.add("msy_prior", np.sqrt(stock.r_limits.prod() * stock.k_limits.prod()) / 4)
        for doubt in self._doubts(data):
            result.doubt(doubt)
        mark_uninformed(result, self._lack_of_contrast(stock))
        result.notes += self._notes(data, stock)
        return result

    def review(self, data: Data, review: Review) -> None:
        stock = self._only_stock(data, LOOP_PAIRS)
        model_of(stock)  # It refuses a window that has no beta distribution.
        review.years |= {name: [int(data.catch_years[-1])] for name in ("b_bmsy", "b_b0", "f_fmsy", "biomass")}
        if reason := self._lack_of_contrast(stock):
            review.notes.append(cannot_tell(reason))
        review.notes += [*self._doubts(data), *self._notes(data, stock)]
        review.notes.append("This is one short chain. mse assess gives the full fit.")

    def windows_for(self, data: Data) -> Windows:
        """The windows in force."""
        self._check_length(data, defaults_2023.FEWEST_YEARS)
        return self.network_windows(data)

    def basis(self, data: Data) -> Basis:
        """Raises `ProcedureError` if no replicate can be fitted."""
        windows, catch = self.windows_for(data), data.catch
        msy = np.full(data.replicates, self.msy_prior) if self.msy_prior else defaults_2023.msy_prior(catch)
        return Basis(2023, windows, defaults_2023.smoothed(catch), self.r_limits(data), msy)

    def _check_length(self, data: Data, fewest: int) -> None:
        if (years := data.catch.shape[1]) < fewest:
            raise ProcedureError(f"there are {years} years of catch, and the method needs {fewest}. Add years")

    def _only_stock(self, data: Data, pairs: int) -> Stock:
        check_catches(data)
        return _after_search(self.stock(data, 0, self.basis(data)), pairs, data, 0)

    def _lack_of_contrast(self, stock: Stock) -> str:
        return lack_of_contrast(stock.catch, "catch")

    def _doubts(self, data: Data) -> list[str]:
        return []

    def _notes(self, data: Data, stock: Stock) -> list[str]:
        return [
            f"The {name} window is the default: B/k of {low:.2g}–{high:.2g} in {data.catch_years[place]}."
            for name, choice, (low, high), place in zip(
                WINDOW_NAMES, self._chosen, stock.windows, stock.places, strict=True
            )
            if choice == "default" and not np.isnan(low)
        ]

    def _shared(self, data: Data, replicate: int, basis: Basis) -> dict[str, Any]:
        """The fields of a `Stock` that do not depend on the index."""
        windows, r_limits = basis.windows, basis.r_limits[replicate]
        if basis.version == 2017:
            k_limits = basis.size[replicate]
        elif r_limits[1] > WIDEST_R_RATIO * r_limits[0]:
            raise ProcedureError(
                f"r_range = {r_limits.tolist()} is too wide for the 2023 prior of r and k. "
                f"Keep its upper end within {WIDEST_R_RATIO} times the lower"
            )
        else:
            k_limits = k_limits_2023(basis.size[replicate], r_limits)
        return {
            "version": basis.version,
            "catch": data.catch[replicate],
            "smoothed": basis.smoothed[replicate],
            "r_limits": r_limits,
            "k_limits": k_limits,
            "windows": np.array([window[replicate] for window in windows[:3]]),
            "places": np.array([0, windows.position[replicate], data.catch.shape[1] - 1]),
        }


class CmsyPlusPlus(_Bayesian):
    """CMSY++ (2023): a Bayesian Schaefer model of catches alone, held by priors for r, MSY and depletion."""

    catch_only = True

    def needs(self) -> dict[str, int]:
        return {"catch": defaults_2023.FEWEST_YEARS} | self.prior_needs()

    def stock(self, data: Data, replicate: int, basis: Basis) -> Stock:
        shared = self._shared(data, replicate, basis)
        # As in the authors' program, the priors' first biomass counts as one observation.
        index = np.full(data.catch.shape[1], np.nan)
        index[0] = (shared["k_limits"] * shared["windows"][0]).mean()
        return Stock(**shared, index=index, absolute=False, q_limits=np.array([0.99, 1.01]))


class Bsm(_Bayesian):
    """BSM (2023 or 2017): a Bayesian state-space Schaefer model of catches and an index."""

    catch_only = False

    version: Literal[2017, 2023] = Field(2023, description="The year of the model, with its default priors.")
    index_type: Literal["relative", "absolute"] = Field(
        "relative", description="Whether the index is biomass itself, in the unit of catch."
    )
    effort_creep: float = Field(
        0.0, ge=0, le=20, description="The yearly rise in catchability, in per cent. The 2017 model has none."
    )
    q_range: tuple[Positive, Positive] | None = Field(
        None, description="The range of catchability, index per unit of biomass. Default: from catch and index."
    )
    q_years: YearSpan | None = Field(
        None, description="The first and last year that set the 2017 range of q. Default: the last 6 or 11."
    )

    @field_validator("q_range")
    @classmethod
    def _check_order(cls, pair: tuple[float, float] | None) -> tuple[float, float] | None:
        if pair and pair[0] >= pair[1]:
            raise ValueError("the range is inverted or empty. Give the lower end first")
        return pair

    def needs(self) -> dict[str, int]:
        catch, index = (defaults_2017.FEWEST_YEARS, 2) if self.version == 2017 else (defaults_2023.FEWEST_YEARS, 3)
        return {"catch": catch, "index": index} | self.prior_needs()

    @classmethod
    def keys_from(cls, row: Table) -> dict[str, Any]:
        kind, span = text_in(row, "btype"), (year_in(row, "q.start"), year_in(row, "q.end"))
        if kind and kind.lower() == "none":
            raise row.error(0, "btype", "says that this stock has no index. Use cmsy++ or cmsy, or write CPUE")
        if kind and kind.lower() not in ("cpue", "biomass"):
            raise row.error(0, "btype", "is no kind of index. Write CPUE or biomass")
        keys = {
            "index_type": "absolute" if kind and kind.lower() == "biomass" else None,
            "effort_creep": number_in(row, "e.creep"),
            "q_years": None if None in span else span,
        }
        return super().keys_from(row) | {key: value for key, value in keys.items() if value is not None}

    def windows_for(self, data: Data) -> Windows:
        if self.version == 2023:
            return super().windows_for(data)
        self._check_length(data, defaults_2017.FEWEST_YEARS)
        first = int(data.catch_years[0])
        start = self.windows(data, defaults_2017.default_windows(data.catch, first)).start
        position = None if self.intermediate_depletion == "default" else self.given_position(data)
        return self.windows(data, defaults_2017.default_windows(data.catch, first, start, position))

    def basis(self, data: Data) -> Basis:
        if self.version == 2023:
            return super().basis(data)
        windows, r_limits = self.windows_for(data), self.r_limits(data)
        k_limits = defaults_2017.k_limits(data.catch, r_limits, windows.end)
        return Basis(2017, windows, np.ascontiguousarray(defaults_2017.smoothed(data.catch)), r_limits, k_limits)

    def stock(self, data: Data, replicate: int, basis: Basis) -> Stock:
        shared, index = self._shared(data, replicate, basis), self._index(data, replicate)
        absolute = self.index_type == "absolute"
        if self.q_range:
            q_limits = np.array(self.q_range)
        elif absolute:
            q_limits = np.array([0.9999, 1.0001] if self.version == 2017 else [0.9, 1.1])
        elif self.version == 2017:
            q_limits = self._q_limits_2017(data, index, shared)
        else:
            q_limits = np.sort(index[index > 0])[-3:].mean() * np.array([1, 4]) / shared["k_limits"][::-1]
        return Stock(**shared, index=index, absolute=absolute, q_limits=q_limits)

    def _index(self, data: Data, replicate: int) -> Array:
        """The index in the years of catch, with NaN for gaps and zeros."""
        years, values = data.catch_years, data.index[replicate]
        index, used = np.full(len(years), np.nan), np.isin(data.index_years, years) & np.isfinite(values) & (values > 0)
        index[data.index_years[used] - years[0]] = values[used]
        if used.sum() < (fewest := self.needs()["index"]):
            raise ProcedureError(
                f"the index is above zero in {used.sum()} of the years of catch ({years[0]}–{years[-1]}), and BSM "
                f"needs {fewest}. Add index values, or use cmsy++"
            )
        return index if self.version == 2017 else without_creep(index[None], self.effort_creep)[0]

    def _q_limits_2017(self, data: Data, index: Array, shared: dict[str, Any]) -> Array:
        years, r_limits = data.catch_years, shared["r_limits"]
        first, last = self.q_years or (years[-1] - (5 if r_limits.mean() >= 0.5 else 10), years[-1])
        within = (years >= first) & (years <= last)
        if not (index[within] > 0).any() or not shared["smoothed"][within].any():
            raise ProcedureError(
                f"there is no index or no catch in {first}–{last}, the years that set the prior for q. "
                "Set q_years to years with both, or set q_range"
            )
        ratio = np.nanmean(index[within]) / shared["smoothed"][within].mean()
        limits: Array = ratio * np.array([0.25 * np.sqrt(r_limits.prod()), 0.5 * r_limits[1]])
        middle = shared["windows"][2].mean()
        return limits * [1 if not middle < 0.5 else 2, 1 if middle >= 0.5 else 2]  # No end window spans both cases.

    def _lack_of_contrast(self, stock: Stock) -> str:
        return lack_with_indices(stock.catch, [stock.index])

    def _doubts(self, data: Data) -> list[str]:
        zeros = np.intersect1d(data.index_years[data.index[0] == 0], data.catch_years)
        if not zeros.size:
            return []
        return [
            f"The index is zero in {listed(zeros)}, and BSM, which fits its logarithm, leaves that out. If the stock "
            "was that scarce, the result is too hopeful: give a small value. If there was no survey, empty the cell."
        ]

    def _notes(self, data: Data, stock: Stock) -> list[str]:
        notes, years = super()._notes(data, stock), data.catch_years
        unused: dict[str, object] = {"q_years": self.q_years}
        if self.version == 2017:
            unused = {"effort_creep": self.effort_creep, "msy_prior": self.msy_prior}
            unused["depletion_network"] = self.depletion_network != "half-b0"
            unused["intermediate_year"] = self.intermediate_depletion == "default" and self.intermediate_year
        notes += [f"The {self.version} model does not use {key} here." for key, value in unused.items() if value]
        if (outside := np.setdiff1d(data.index_years[np.isfinite(data.index[0])], years)).size:
            notes.append(f"Index values outside {years[0]}–{years[-1]} are left out: {listed(outside)}.")
        if (count := np.isfinite(stock.index).sum()) < FEWEST_VALUES:
            notes.append(f"With only {count} index values, status rests mostly on the catches and the windows.")
        notes += unused_of_index(data, "BSM estimates one error for all years")
        if len(data.indices) > 1:
            notes.append(f'Only the first index, "{data.first_index.name}", is used.')
        return notes


def _after_search(stock: Stock, pairs: int, data: Data, replicate: int) -> Stock:
    """The 2017 model takes its range of k from CMSY, which halves the lower end if viable pairs crowd against it."""
    if stock.version != 2017:
        return stock
    search = Search(
        catch=stock.smoothed,
        windows=stock.windows,
        position=int(stock.places[1]),
        r_limits=tuple(stock.r_limits),
        k_limits=tuple(stock.k_limits),
        pairs=pairs,
        generator=generator_for(data, replicate),
    )
    search.run()
    return replace(stock, k_limits=np.array(search.k_limits))
