"""The parameters that a world draws for each replicate."""

from dataclasses import dataclass, field
from functools import cache

from fishmse_common.settings import Array
from mse.analyses.information.decision import Drawn
from mse.loop.scenario import World
from operating_models.uncertainty.distributions import Distribution
from operating_models.uncertainty.randomness import Streams
from operating_models.uncertainty.traits import draw_traits

POINTS = 8192
_SECTIONS = ("stock", "fishery", "observation")


@cache
def even_normals(dimensions: int) -> Array:
    """Standard normal Sobol points, [dimension, point]."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    points: Array = ndtri(qmc.Sobol(dimensions, seed=1).random(POINTS).T + 2.0**-31)
    return points


@dataclass(frozen=True)
class _EvenStreams(Streams):
    """Points that cover the distributions evenly, in place of random draws."""

    processes: list[str] = field(default_factory=list)

    def normal(self, process: str, year: int | None = None) -> Array:
        if process not in self.processes:
            self.processes.append(process)
        return even_normals(64)[self.processes.index(process)]


def drawn_keys(world: World) -> list[str]:
    """The dotted keys that have a distribution."""
    return [
        f"{section}.{key}"
        for section in _SECTIONS
        for key, value in getattr(world, section)
        if isinstance(value, Distribution)
    ]


def parameters_of(world: World) -> dict[str, Drawn | float]:
    """Every number of the stock, the fishery and the observation, by dotted key, with the draws that the loop used."""
    span = (world.seed, range(world.replicates), world.fishery.history_years, world.years)
    streams, even, drawn = Streams(*span), _EvenStreams(*span), drawn_keys(world)
    found: dict[str, Drawn | float] = {}
    for section in _SECTIONS:
        draws, points = (draw_traits(getattr(world, section), section, source) for source in (streams, even))
        if section == "stock" and world.conditioned:  # A life history that could not be fitted was drawn again.
            draws |= {key: each for key, each in world.conditioned.past.traits.items() if f"stock.{key}" in drawn}
        for key, values in draws.items():
            name = f"{section}.{key}"
            found[name] = Drawn(values, points[key]) if name in drawn else float(values[0])
    return found
