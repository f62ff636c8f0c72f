"""A management procedure: an estimator, a rule, then the cap, the safeguard and the buffer, which compose with any."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from procedures.advice import Advice, either
from procedures.assumptions import Assumptions
from procedures.caps import apply_cap, cap_multiples
from procedures.controls import Controls
from procedures.data import Data, Series, mean_of_observed
from procedures.estimators.base import Estimator
from procedures.freshness import SAFEGUARD, Ledger, newest_year, series_of, where_stale
from procedures.indices import IndexErrors
from procedures.review import Review, observed_years
from procedures.rules.base import Rule
from procedures.rules.decision_table import DecisionTable
from procedures.rules.user import RuleError, UserRule
from procedures.safeguards import trigger_of, trigger_span
from procedures.settings import Mask
from procedures.windows import between, set_from_index
from procedures.zeros import as_reference, review_zeros

_FALLBACKS = {"last-advice": 1.0, "no-fishing": 0.0}


@dataclass(frozen=True)
class Procedure:
    """A rule with its controls. It holds no state: what it must remember lives in `Data.memory`."""

    rule: Rule
    controls: Controls
    estimator: Estimator | None = None
    assumptions: Assumptions = field(default_factory=Assumptions)

    @property
    def needs(self) -> dict[str, int]:
        """The fewest years of each kind of data that the first advice takes."""
        parts = [self.rule.needs(), self.estimator.needs() if self.estimator else {}]
        if self._starts_from_catches:
            parts.append({"catch": self._start_years})
        if self._safeguarded:
            parts.append({"index": 1 if self.controls.index_trigger else 2})
        return {source: max(part.get(source, 0) for part in parts) for each in parts for source in each}

    @cached_property
    def _start_years(self) -> int:
        return self.controls.start_years or self.rule.start_years()

    @cached_property
    def _starts_from_catches(self) -> bool:
        wanted = self.controls.previous_advice is None or self.controls.start_from == "catch"
        return wanted and self.rule.controlled and self.rule.advises_catch()

    @cached_property
    def _safeguarded(self) -> bool:
        return self.rule.controlled and (self.controls.safeguard != "none" or self.controls.index_trigger is not None)

    @cached_property
    def _cap(self) -> Array | None:
        return None if self.controls.cap == "none" else cap_multiples([self.controls.cap])

    @cached_property
    def _assumes(self) -> bool:
        return bool(self.assumptions.model_fields_set)

    @cached_property
    def merges(self) -> bool:
        """Whether any part of it reads a merged index."""
        estimated = self.estimator is not None and "index" in self.estimator.needs() and not self._fits_surveys
        return bool(self.controls.merge_surveys) and (estimated or self._safeguarded or "index" in self.rule.needs())

    @cached_property
    def _fits_surveys(self) -> bool:
        return isinstance(self.estimator, IndexErrors)

    def merged(self, data: Data, memory: dict[str, Any]) -> Data:
        """The data as the rule sees them: with the surveys merged, if that was asked for."""
        if not self.merges:
            return data
        from procedures.merging.index import with_merged_index  # Only those who merge load the kernels.

        return with_merged_index(data, self.controls.merge_surveys, memory)

    def advise(self, data: Data) -> Advice:
        """The advice for every replicate. Where the estimator or the rule fails, it is the fallback, marked as such.

        Where the rule holds, the advice in force stands: only a safeguard with a new index value acts on it.
        """
        rule, controls = self.rule, self.controls
        if not rule.controlled:
            return rule.advise(data)
        memory: dict[str, Any] = data.memory.get("procedure") or self._start(data)
        base = memory["catch"]
        if controls.start_from == "catch" and self._starts_from_catches:
            base = self._recent_catch(data)
        data.last_advice, data.last_effort = base, memory["effort"]
        if self._assumes:
            data.life_history = self.assumptions.laid_over(data.life_history, data.replicates)
        raw, data = data, self.merged(data, memory)
        if self.estimator is not None:
            raw.estimate = data.estimate = self.estimator.checked_estimate(raw if self._fits_surveys else data)

        advice = rule.advise(data)
        catch, effort, capped, failed = advice.catch, advice.effort, advice.capped, advice.failed
        factors = {} if catch is None else {"previous_advice": base}
        if effort is not None:
            factors["previous_effort"] = memory["effort"]
        if self.estimator is not None:
            factors |= data.estimate.as_factors()
            failed = either(failed, data.estimate.failed)
        factors |= advice.factors
        held = None if advice.held is None else _holding(advice.held, failed, data)
        eased = self._weigh_safeguard(data, memory, factors, held) if self._safeguarded else None
        if controls.buffer != "none" and data.year >= memory.get("first_buffer_due", data.year):
            self._weigh_buffer(controls.buffer, data, memory, factors, either(failed, held))

        if catch is not None:
            catch, capped = self._control(catch, factors.get("cap_base", base), factors, "uncapped", capped, eased)
            if held is not None:
                catch = np.where(held, memory["catch"] * self._safeguard_of(factors), catch)
            catch = self._settle(catch, "catch", memory, failed)
        if effort is not None:
            name = "uncapped" if catch is None else "uncapped_effort"
            effort, capped = self._control(effort, memory["effort"], factors, name, capped, eased)
            if held is not None:
                effort = np.where(held, memory["effort"] * self._safeguard_of(factors), effort)
            effort = self._settle(effort, "effort", memory, failed)
        size_limit, season = memory["size_limit"], memory["closed_season"]
        if advice.size_limit is not None or advice.closed_season is not None:
            size_limit, season = _own_measures(advice, memory, either(failed, held))
        if held is not None:
            factors["held"] = np.where(held, 1.0, np.nan)
            capped = None if capped is None else capped & ~held
        if (ledger := memory["ledger"]) is not None:
            ledger.close(failed, held)
        return Advice(
            catch=catch,
            effort=effort,
            size_limit=size_limit,
            closed_season=season,
            factors=factors,
            capped=capped,
            failed=failed,
            held=held,
        )

    def _start(self, data: Data) -> dict[str, Any]:
        """What is in force at the first decision."""
        controls, count = self.controls, data.replicates
        if controls.previous_advice is not None:
            catch = np.full(count, controls.previous_advice)
        else:
            catch = self._recent_catch(data) if self._starts_from_catches else np.full(count, np.nan)
        estimator = self.estimator
        ledger = Ledger(estimator.needs(), estimator.reads_every_index) if estimator else Ledger({}, False)
        memory = data.memory["procedure"] = {
            "ledger": None if controls.reuse_observations else ledger,
            "count_index_zeros": controls.count_index_zeros,
            "catch": catch,
            "effort": np.full(count, controls.previous_effort),
            "size_limit": controls.size_limit and np.full(count, controls.size_limit),
            "closed_season": controls.closed_season and tuple(np.full(count, time) for time in controls.closed_season),
        }
        return memory

    def _recent_catch(self, data: Data) -> Array:
        return mean_of_observed(data.catch[:, -self._start_years :]).copy()

    def _weigh_safeguard(
        self, data: Data, memory: dict[str, Any], factors: dict[str, Array], held: Mask | None
    ) -> Array | None:
        """Set b, which is 1 where the advice that it multiplies has had it already.

        A level takes the same b again. Returns the b that is then part of the last advice, and that the cap must
        not count a second time.
        """
        controls = self.controls
        if controls.index_trigger is not None:
            trigger = np.full(data.replicates, controls.index_trigger)
        else:
            trigger = set_from_index(data, memory, "trigger", self._trigger)
        level = factors["index_level"] = self.rule.index_level(data)
        factors["index_trigger"] = trigger
        b = factors["b"] = np.divide(level, trigger, out=np.ones(len(level)), where=level < trigger)
        if (stale := where_stale(data, SAFEGUARD, data.first_index)) is None:
            return None
        if self.rule.compounds(data):
            factors["b"] = np.where(stale, 1.0, b)
        elif held is not None:
            factors["b"] = np.where(stale & held, 1.0, b)
        elif controls.cap_below_trigger and not isinstance(self.rule, UserRule):
            return np.where(stale & (b > 0), b, 1.0)
        return None

    def _trigger(self, data: Data) -> Array:
        return trigger_of(self.controls.safeguard, data, self.controls.trigger_years)

    def _safeguard_of(self, factors: dict[str, Array]) -> Array | float:
        return factors["b"] if self._safeguarded else 1.0

    def _weigh_buffer(
        self, buffer: float, data: Data, memory: dict[str, Any], factors: dict[str, Array], idle: Mask | None
    ) -> None:
        """A buffer that is waived, or that meets a failure or a held advice, stays due."""
        wait = math.inf if self.controls.buffer_interval == "once" else self.controls.buffer_interval
        if "buffer_due" not in memory:
            since = self.controls.years_since_buffer
            memory["buffer_due"] = np.full(data.replicates, -math.inf if since is None else data.year - since + wait)
        due = memory["buffer_due"] <= data.year
        if (spared := either(idle, self.rule.buffer_waived(data, factors))) is not None:
            due &= ~spared
        memory["buffer_due"][due] = data.year + wait
        memory["first_buffer_due"] = float(memory["buffer_due"].min())
        factors["buffer"] = np.where(due, buffer, 1.0)

    def _control(
        self, amount: Array, last: Array, factors: dict[str, Array], name: str, capped: Mask | None, eased: Array | None
    ) -> tuple[Array, Mask | None]:
        """A catch or an effort after the cap, the safeguard and the buffer. Its uncapped value is kept as `name`."""
        controls = self.controls
        lifts_cap = self._safeguarded and not controls.cap_below_trigger
        if lifts_cap:
            amount = amount * factors["b"]
        factors.setdefault(name, amount)
        if self._cap is not None:
            last = last if eased is None else last / eased
            limited, changed = apply_cap(amount, last, self._cap)
            if lifts_cap:
                changed &= factors["b"] == 1
                limited = np.where(changed, limited, amount)
            amount, capped = limited, changed if capped is None else capped | changed
        if self._safeguarded and not lifts_cap:
            amount = amount * factors["b"]
        if controls.buffer != "none" and "buffer" in factors:
            amount = amount * factors["buffer"]
        return amount, capped

    def _settle(self, amount: Array, kind: str, memory: dict[str, Any], failed: Mask | None) -> Array:
        """Apply the fallback, and remember the advice. A closure by fallback is not remembered.

        A multiple of the last advice is taken once for a failure on the same observations.
        """
        if failed is None:
            memory[kind] = amount
            return amount
        fallback, last = self.controls.fallback, memory[kind]
        share = _FALLBACKS[fallback] if isinstance(fallback, str) else fallback
        if share and memory["ledger"] and (again := memory["ledger"].failed_before(failed)) is not None:
            amount, failed = np.where(again, last, amount), failed & ~again
        memory[kind] = np.where(failed, last * (share or 1), amount)
        return np.where(failed, last * share, amount)

    def review(self, data: Data, advice: Advice) -> Review:
        """Explain the first advice on a batch of one. Raises `ProcedureError` if the data and settings disagree."""
        review, controls = Review(), self.controls
        raw, data = data, self.merged(data, {})
        if self._starts_from_catches and data.catches is not None:
            review.years["previous_advice"] = observed_years(data.catches, data.catch_years[-self._start_years :])
        if self._safeguarded and controls.index_trigger is None:
            first, last = trigger_span(data, controls.trigger_years)
            years, past = range(first, last + 1), as_reference(data, between(data.first_index, first, last))[0]
            review.years["index_trigger"] = observed_years(data.first_index, years)
            if controls.safeguard != "Inorm" and np.isfinite(past).any():
                review.results["index_loss"] = float(np.nanmin(past))
                review.years["index_loss"] = review.years["index_trigger"] = [years[np.nanargmin(past)]]
        if self._safeguarded:
            review.years["index_level"] = observed_years(data.first_index, data.index_years)[-1:]
        if self.estimator is not None:
            self.estimator.review(raw if self._fits_surveys else data, review)
        self.rule.review(data, advice, review)
        if self._safeguarded:
            review.years["b"] = review.years["index_level"]
        review_zeros(data, self._series_read(data), review)
        self._review_age(data, review)
        return review

    def _series_read(self, data: Data) -> dict[str, Series]:
        """The yearly series that the rule, the safeguard or a proxy for status works from, by name."""
        sources = {*self.rule.needs(), *(["index"] * self._safeguarded), *(["catch"] * self._starts_from_catches)}
        if "index_msy" in data.estimate.values:
            sources |= {"index", "catch"}
        yearly: tuple[str, ...] = "index", "catch", "effort", "mean_length"
        read = {name: series_of(data, name) for name in yearly if name in sources}
        for each in self.rule.indicators.values() if isinstance(self.rule, DecisionTable) else ():
            if each.source == "index" and each.name not in (None, data.first_index.name):
                read[f"index {each.name}"] = each.series(data)
        return read

    def _review_age(self, data: Data, review: Review) -> None:
        """Caution where the advice in force may have answered the newest observation: that for y reads up to y − 2."""
        if self.controls.reuse_observations or not self.rule.compounds(data):
            return
        advised = data.others.get("advice")
        years = observed_years(advised, range(advised.first_year, data.year + 1)) if advised else []
        if not years and self.controls.previous_advice is None:
            return
        year, ledger = years[-1] if years else data.year, data.memory["procedure"]["ledger"]
        for source in ("index", "lengths", "mean_length", "ages"):
            if source not in (*self.rule.needs(), *ledger.informing):
                continue
            if -math.inf < (newest := np.max(newest_year(series_of(data, source)))) <= year - 2:
                review.notes.append(
                    f"The {source} data end in {newest:.0f}, so the advice for {year} may already rest on them. If it "
                    "does, this advice applies the same observation twice: add newer data, or keep that advice."
                )


def _holding(held: Mask, failed: Mask | None, data: Data) -> Mask | None:
    """Where advice is held; None if nowhere. A failure takes the fallback instead."""
    if np.shape(held) not in ((), (data.replicates,)):
        raise RuleError(
            f"the rule returned held of shape {np.shape(held)} in year {data.year}. "
            f"Return true or false for each of the {data.replicates} replicates"
        )
    held = np.full(data.replicates, held, bool) & (True if failed is None else ~failed)
    return held if held.any() else None


def _own_measures(
    advice: Advice, memory: dict[str, Any], failed: Mask | None
) -> tuple[Array | None, tuple[Array, Array] | None]:
    """A rule's size limit and closed season, in place of the keys'. Where it fails, the last ones stand."""
    limit, season = advice.size_limit, advice.closed_season
    if limit is not None:
        if failed is not None:
            last = memory.get("own_limit", memory["size_limit"])
            limit = np.where(failed, 0.0 if last is None else last, limit)
        memory["own_limit"] = limit
    if season is not None:
        if failed is not None:
            closes, opens = memory.get("own_season", memory["closed_season"]) or (0.0, 0.0)
            season = np.where(failed, closes, season[0]), np.where(failed, opens, season[1])
        memory["own_season"] = season
    return memory["size_limit"] if limit is None else limit, season or memory["closed_season"]
