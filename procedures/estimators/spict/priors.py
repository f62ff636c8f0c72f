"""SPiCT's priors: normal densities of logarithms."""

import math
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from fishmse_common.settings import Positive, Settings
from procedures.estimators.spict.parameters import numbered

LogSd = Annotated[float, Field(ge=1e-4, le=100)]
Prior = tuple[Positive, LogSd] | Literal["none"]
DatedPrior = tuple[Positive, LogSd, float] | Literal["none"]

VAGUE = 10.0
"""The SD of the stabilisers, which also stand in for a default prior that is switched off."""
START_STABILISER = -0.2234
"""The mean of the stabilisers of ln B/K and ln F at the start."""
_SWITCHED_OFF = {"shape": (2.0, VAGUE), "alpha": (1.0, VAGUE), "beta": (1.0, VAGUE)}
_OF_STATES = {"biomass": (0, "none"), "f": (1, "none"), "b_bmsy": (0, "bmsy"), "f_fmsy": (1, "fmsy")}
_PAIR = ": [median, SD of the logarithm]."
_DATED = ": [median, SD of the logarithm, time], where 1990.5 is mid-1990."


class LogNormalPrior(NamedTuple):
    """A prior for the logarithm of a constant or, with a `state` (0 is B and 1 is F), of that state over it."""

    constant: str
    mean: float
    sd: float
    state: int | None = None
    time: float | None = None
    """None is the start."""


class Priors(Settings):
    """Log-normal priors. "none" switches one off."""

    shape: Prior = Field((2.0, 2.0), description="The shape n" + _PAIR)
    alpha: Prior = Field((1.0, 2.0), description="Each index's error SD over the process SD of biomass" + _PAIR)
    beta: Prior = Field((1.0, 2.0), description="The error SD of catch over the process SD of F" + _PAIR)
    r: Prior = Field("none", description="The intrinsic growth rate, n × the deterministic FMSY" + _PAIR)
    k: Prior = Field("none", description="The carrying capacity, in the unit of catch" + _PAIR)
    m: Prior = Field("none", description="The deterministic MSY" + _PAIR)
    q: Prior = Field("none", description="The catchability of the first index" + _PAIR)
    sdb: Prior = Field("none", description="The process SD of log biomass" + _PAIR)
    sdf: Prior = Field("none", description="The process SD of log F" + _PAIR)
    sdi: Prior = Field("none", description="The error SD of each log index" + _PAIR)
    sdc: Prior = Field("none", description="The error SD of log catch" + _PAIR)
    bkfrac: Prior = Field("none", description="B/k at the start of the data" + _PAIR)
    biomass: DatedPrior = Field("none", description="Biomass" + _DATED)
    f: DatedPrior = Field("none", description="F" + _DATED)
    b_bmsy: DatedPrior = Field("none", description="B/BMSY" + _DATED)
    f_fmsy: DatedPrior = Field("none", description="F/FMSY" + _DATED)

    def beliefs(self, indices: int, shape_is_fixed: bool) -> tuple[LogNormalPrior, ...]:
        """Every term that the priors add to the likelihood, stabilisers included."""
        beliefs = [LogNormalPrior("k", START_STABILISER, VAGUE, 0), LogNormalPrior("none", START_STABILISER, VAGUE, 1)]
        for name, given in self:
            prior = _SWITCHED_OFF.get(name) if given == "none" or (name == "shape" and shape_is_fixed) else given
            if prior is None:
                continue
            mean, sd = math.log(prior[0]), prior[1]
            if name in _OF_STATES:
                state, constant = _OF_STATES[name]
                beliefs.append(LogNormalPrior(constant, mean, sd, state, given[2]))
            elif name == "bkfrac":
                beliefs.append(LogNormalPrior("k", mean, sd, 0))
            else:
                count = indices if name in ("alpha", "sdi") else 1
                beliefs += [LogNormalPrior(numbered(name, index), mean, sd) for index in range(count)]
        return tuple(beliefs)

    def in_force(self) -> dict[str, tuple[float, ...]]:
        """Those that are switched on."""
        return {name: prior for name, prior in self if prior != "none"}

    def dated(self) -> dict[str, float]:
        """The time of each prior that has one."""
        return {name: prior[2] for name in _OF_STATES if (prior := getattr(self, name)) != "none"}
