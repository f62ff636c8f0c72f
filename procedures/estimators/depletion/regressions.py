"""Leslie's and DeLury's lines, for a closed stock with no natural deaths."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import stdtrit

from fishmse_common.settings import Array
from procedures.assessment import Assessment
from procedures.data import Data, Steps
from procedures.estimators.depletion.data import OnSteps, report_steps
from procedures.estimators.depletion.fit import baranov_f
from procedures.settings import ProcedureError

_FEWEST_STEPS, _FEW_DEATHS = 3, 0.1


class Line(NamedTuple):
    """y = intercept − q·x, by least squares."""

    intercept: float
    q: float
    variance: float
    points: int
    mean_x: float
    sxx: float

    def sd_at(self, x: Array | float) -> Array:
        """The standard error of the line's height."""
        return np.sqrt(self.variance * (1 / self.points + (x - self.mean_x) ** 2 / self.sxx))


class _Regression(OnSteps):
    headline: ClassVar[tuple[str, ...]] = (
        "initial_abundance", "final_abundance", "initial_biomass", "final_biomass", "q",
    )  # fmt: skip
    axes: ClassVar[tuple[str, str]]

    def needs(self) -> dict[str, int]:
        return {"steps": 1}

    @abstractmethod
    def _points(self, steps: Steps, rates: Array) -> tuple[Array, Array]:
        """x and y for every step."""

    @abstractmethod
    def _abundance(self, steps: Steps, line: Line) -> tuple[Array, Array, Array]:
        """At the start of each step and after the last; its standard error; and each step's F."""

    def assess(self, data: Data) -> Assessment:
        steps = self.chosen(data)
        catch, effort = steps.numbers[0], steps.effort[0]
        if (count := int((fished := effort > 0).sum())) < _FEWEST_STEPS:
            raise ProcedureError(f"only {count} steps have effort, and the line needs {_FEWEST_STEPS}. Add steps")
        every_x, every_y = self._points(steps, catch / np.where(fished, effort, np.nan))
        x, y = every_x[fished], every_y[fished]
        sxx = ((x - x.mean()) ** 2).sum()
        if not (q := -((x - x.mean()) * (y - y.mean())).sum() / (sxx + 1e-300)) * np.ptp(x) > 1e-12 * abs(y).max():
            raise ProcedureError(
                "catch rates do not fall, so they give no abundance. Set first_step to a step after the last recruits "
                "arrived, or use the method depletion"
            )
        intercept = y.mean() + q * x.mean()
        gaps = every_y - (heights := intercept - q * every_x)
        line = Line(intercept, q, (gaps[fished] ** 2).sum() / (count - 2), count, x.mean(), sxx)
        (abundance, sd, f), student = self._abundance(steps, line), stdtrit(count - 2, 0.975)
        low, high, q_sd = (
            np.maximum(abundance - student * sd, 0),
            abundance + student * sd,
            np.sqrt(line.variance / sxx),
        )

        assessment = Assessment(curves={"x": x, "y": y, "line": heights[fished], "axes": self.axes})
        assessment.add("initial_abundance", abundance[0], low[0], high[0])
        assessment.add("final_abundance", abundance[-1], low[-1], high[-1])
        assessment.add("q", q, q - student * q_sd, q + student * q_sd)
        assessment.add("initial_abundance_se", sd[0])
        assessment.add("q_se", q_sd)
        if q < student * q_sd:
            assessment.doubt("The fall in catch rates may be chance, so the data put no upper bound on abundance.")
        if abundance[0] < catch.sum():
            assessment.doubt(f"The initial abundance is below the total catch, {catch.sum():.4g}.")
        if steps.length and len(catch) * steps.length > 1.01:
            assessment.doubt("The steps span over a year, but the line allows for no recruits or natural deaths.")
        m = data.life_history.m
        if m is not None and steps.length and (dying := -np.expm1(-m[0] * steps.length * len(catch))) > _FEW_DEATHS:
            assessment.doubt(f"With this m, {dying:.0%} of the fish would die naturally. Use the method depletion.")
        assessment.notes.append("No fish are taken to arrive, leave or die naturally.")
        columns = {"predicted": self._rates(heights) * effort, "residual": gaps, "abundance": abundance[:-1]}
        report_steps(assessment, steps, columns | {"low": low[:-1], "high": high[:-1], "f": f})
        return assessment

    def _rates(self, heights: Array) -> Array:
        return heights


class Leslie(_Regression):
    """Leslie: abundance from the fall of catch rates against the catch so far, within one season."""

    axes: ClassVar[tuple[str, str]] = "Catch before the step", "Catch per effort"

    def _points(self, steps: Steps, rates: Array) -> tuple[Array, Array]:
        return np.cumsum(steps.numbers[0]) - steps.numbers[0], rates

    def _abundance(self, steps: Steps, line: Line) -> tuple[Array, Array, Array]:
        start = line.intercept / line.q
        abundance = np.maximum(start - np.append(0, np.cumsum(steps.numbers[0])), 0)
        sd = np.full(len(abundance), line.sd_at(start) / line.q)
        return abundance, sd, baranov_f(steps.numbers[0], abundance[:-1], 0.0)


class DeLury(_Regression):
    """DeLury: abundance from the fall of log catch rates against the effort so far, within one season."""

    axes: ClassVar[tuple[str, str]] = "Effort to the middle of the step", "Log of catch per effort"

    def _points(self, steps: Steps, rates: Array) -> tuple[Array, Array]:
        catch, effort = steps.numbers[0], steps.effort[0]
        for wrong, fault in ((rates == 0, "no catch"), ((catch > 0) & ~(effort > 0), "a catch but no effort")):
            if wrong.any():
                raise ProcedureError(
                    f"step {steps.labels[wrong][0]} has {fault}, which DeLury's line cannot take. Use leslie, or "
                    "set first_step or last_step"
                )
        return np.cumsum(effort) - effort / 2, np.log(rates)

    def _abundance(self, steps: Steps, line: Line) -> tuple[Array, Array, Array]:
        spent = np.append(0, np.cumsum(steps.effort[0]))
        abundance = np.exp(line.intercept - line.q * spent) / line.q
        return abundance, abundance * line.sd_at(spent + 1 / line.q), line.q * steps.effort[0]

    def _rates(self, heights: Array) -> Array:
        return np.exp(heights)
