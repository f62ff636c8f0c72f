"""The assumed life history, by age."""

import math
from dataclasses import dataclass

import numpy as np

from fishmse_common.settings import Array
from procedures.assumptions import assumed
from procedures.data import Data
from procedures.estimators.catch_at_age.kernels import Stock
from procedures.settings import ProcedureError

USUAL = {"steepness": 0.75, "recruitment_sd": 0.6}
OLDEST = 100
_SETS_WEIGHT = {"linf", "k", "t0", "weight_a", "weight_b"}


@dataclass(frozen=True)
class Biology:
    """One replicate's. Arrays are [age]."""

    ages: Array
    stock: Stock
    maturity: Array
    stock_weight: Array | None
    """What an index weighs fish by. None is their weight on its own date."""
    recruitment_sd: float


class Traits:
    """One replicate's assumed traits. A missing one raises `ProcedureError` when it is asked for."""

    def __init__(self, data: Data, replicate: int) -> None:
        self._data, self._replicate = data, replicate

    def __getitem__(self, name: str) -> float:
        values = getattr(self._data.life_history, name)
        return float((assumed(self._data, name) if values is None else values)[self._replicate])

    def get(self, name: str, default: float) -> float:
        """A trait that need not be known."""
        return default if getattr(self._data.life_history, name) is None else self[name]

    def length(self, ages: Array) -> Array:
        """Von Bertalanffy's mean length, and a thousandth of Linf before t0."""
        return self["linf"] * np.maximum(-np.expm1(-self["k"] * (ages - self["t0"])), 1e-3)

    def weight(self, ages: Array) -> Array:
        """Without `weight_a`, as a share of the weight at Linf."""
        power = self["weight_b"]
        return self.get("weight_a", self["linf"] ** -power) * self.length(ages) ** power

    def maturity(self, ages: Array) -> Array:
        """Logistic in mean length."""
        l50 = self["l50"]
        width = max(self.get("l95", 1.1 * l50) - l50, 1e-3 * l50)
        return 1 / (1 + 19 ** np.minimum((l50 - self.length(ages)) / width, 100))

    def old_age(self) -> int:
        """The age by which growth is 99% done, or 99% of an unfished cohort is dead."""
        return min(math.ceil(math.log(100) / max(self["m"], self["k"])), OLDEST)


def first_alike(data: Data) -> list[int]:
    """For each replicate, the first that has the same assumed life history."""
    life, firsts = data.life_history, dict[bytes, int]()
    arrays = [each for each in vars(life).values() if isinstance(each, np.ndarray)]
    table = np.column_stack([np.zeros(data.replicates), *arrays, *life.at_age.values()])
    return [firsts.setdefault(row.tobytes(), replicate) for replicate, row in enumerate(table)]


def biology_of(data: Data, replicate: int, ages: Array, spawning_time: float) -> Biology:
    """The observed schedules at age. One is built from the traits if there is none, or if a key replaces its traits."""
    life, traits = data.life_history, Traits(data, replicate)
    known = {name: values[replicate] for name, values in life.at_age.items()}
    if observed := bool(known):
        rows = np.clip(ages - known["age"][0], 0, len(known["age"]) - 1).astype(int)
        known = {name: values[rows] for name, values in known.items()}
    if not observed or life.stated & {"m", "m_k"}:
        known["m"] = np.full(len(ages), traits["m"])
    if not observed or life.stated & _SETS_WEIGHT:
        one_weight = observed and np.array_equal(known["catch_weight"], known["spawning_weight"])
        known["spawning_weight"] = traits.weight(ages + spawning_time)
        known["catch_weight"] = known["spawning_weight"] if one_weight else traits.weight(ages + 0.5)
        if observed:
            known["stock_weight"] = known["spawning_weight"] if one_weight else traits.weight(ages)
    if not observed or life.stated & {"l50", "l95"}:
        known["maturity"] = traits.maturity(ages + spawning_time)

    m, fecundity = known["m"], known["maturity"] * known["spawning_weight"] * (ages > 0)
    unfished = np.exp(m - np.cumsum(m))
    unfished[-1] /= -math.expm1(-m[-1])
    if not (ssb := float((unfished * np.exp(-spawning_time * m) * fecundity).sum())) > 0:
        raise ProcedureError(f"no fish is mature by age {ages[-1]:g}. Check l50 and the growth curve, or raise max_age")
    steepness, sd = (traits.get(name, usual) for name, usual in USUAL.items())
    stock = Stock(m, fecundity, known["catch_weight"], unfished, ssb, steepness, spawning_time, int(ages[0]))
    return Biology(ages, stock, known["maturity"], known.get("stock_weight"), sd)
