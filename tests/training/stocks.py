"""Catch records of simulated stocks, with their true status. Arrays are [stock] or [year, stock]."""

from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from operating_models.biology.stock import Stock
from operating_models.fishing.curves import Curve
from operating_models.fishing.fishery import Fishery
from operating_models.model import OperatingModel
from operating_models.population import Population
from operating_models.settings import ModelError
from operating_models.uncertainty.randomness import Streams
from procedures.life_history.mortality import FORMULAS

SHORTEST_RECORD, LONGEST_RECORD = 10, 80
YOUNGEST_FISHERY, OLDEST_FISHERY = 30, 90


class Records(NamedTuple):
    """Equally long series, [stock, year]."""

    catch: Array
    """As reported, with error."""
    b_b0: Array
    """The true SSB over unfished SSB."""


def _log_uniform(random: np.random.Generator, low: float, high: float, size: int | None = None) -> Array:
    return np.exp(random.uniform(np.log(low), np.log(high), size))


def draw_model(random: np.random.Generator, stocks: int, years: int) -> OperatingModel:
    """An age-structured model of one life history, from a slow ray's to a sardine's.

    Recruitment deviations are mean-one, and spawning is at the start of the year. A life history that has no
    FMSY is drawn again.
    """
    k, linf = float(_log_uniform(random, 0.06, 0.9)), 100.0
    l50 = linf * random.uniform(0.45, 0.75)
    stock = Stock(
        linf=linf,
        k=k,
        l50=l50,
        weight_a=0.01,
        natural_mortality=k * float(_log_uniform(random, 0.8, 2.2)),
        steepness=random.uniform(0.45, 0.9),
        recruitment_sd=random.uniform(0.2, 0.8),
        recruitment_autocorrelation=random.uniform(0, 0.7),
        recruitment_bias_correction=True,
        spawning_time=0.0,
    )
    caught = l50 * random.uniform(0.6, 1.0)
    fishery = Fishery(selectivity=Curve(shape="logistic", l50=caught, l95=1.25 * caught), history_years=years)
    streams = Streams(int(random.integers(2**31)), range(stocks), years, years)
    try:
        return OperatingModel(stock, fishery, streams, FORMULAS)
    except ModelError:
        return draw_model(random, stocks, years)


class Fleets:
    """How F/FMSY moves in each stock's fishery.

    Two in five fleets are open-access, and grow or shrink with biomass (Thorson et al. 2013). The rest build up and
    stay, grow throughout, or build up and leave. Half of all come under a hockey-stick rule at some time.
    """

    def __init__(self, random: np.random.Generator, stocks: int, years: int) -> None:
        self._random, time = random, np.arange(1.0, years + 1)[:, None]
        kind = random.choice(4, stocks, p=[0.4, 0.3, 0.15, 0.15])
        peak, built = _log_uniform(random, 0.4, 4, stocks), years * random.uniform(0.1, 0.8, stocks)
        rise = np.minimum(time / np.where(kind == 2, years, built), 1) ** random.uniform(0.7, 2.5, stocks)
        fall = random.uniform(0.1, 0.7, stocks) ** (np.maximum(time - built, 0) / (years - built))
        self._planned = peak * rise * np.where(kind == 3, fall, 1)
        self._open_access, self._level = kind == 0, _log_uniform(random, 0.03, 0.4, stocks)
        self._break_even, self._response = random.uniform(0.2, 1, stocks), random.uniform(0.05, 0.3, stocks)
        self._managed_from = np.where(random.random(stocks) < 0.5, years * random.uniform(0.4, 1, stocks), np.inf)
        self._target, self._pace = random.uniform(0.6, 1.4, stocks), random.uniform(0.1, 0.6, stocks)
        self._noise_sd, self._noise = random.uniform(0.05, 0.3, stocks), np.zeros(stocks)

    def f_fmsy(self, year: int, b_bmsy: Array) -> Array:
        """A year's fishing, given the latest status. Years count from 0, and must be asked for in turn."""
        shock, error = self._random.standard_normal((2, len(b_bmsy)))
        entered = np.minimum(self._level * (b_bmsy / self._break_even) ** self._response, 5)
        advised = self._target * np.clip(b_bmsy * np.exp(0.3 * error), 0.1, 1)
        managed = self._level + self._pace * (advised - self._level)
        unmanaged = np.where(self._open_access, entered, self._planned[year])
        self._level = np.where(year >= self._managed_from, managed, unmanaged)
        self._noise = 0.6 * self._noise + 0.8 * self._noise_sd * shock
        return self._level * np.exp(self._noise)


def simulate_records(random: np.random.Generator, stocks: int) -> Records:
    """Stocks of one life history and one length of record.

    A record holds the last years of its fishery, so a short one tends to open on a stock that is already fished down.
    """
    recorded = int(random.integers(SHORTEST_RECORD, LONGEST_RECORD + 1))
    years = max(recorded, int(random.integers(YOUNGEST_FISHERY, OLDEST_FISHERY + 1)))
    model = draw_model(random, stocks, years)
    population, fleets, points = Population(model), Fleets(random, stocks, years), model.reference_points
    catches = []
    for year in range(years):
        population.open_season()
        status = population.ssb[-1] / points.bmsy if population.ssb else np.ones(stocks) * points.b0 / points.bmsy
        f = np.minimum(fleets.f_fmsy(year, status) * points.fmsy, model.fishery.max_f)
        catches.append(population.take_f(f).landings)
        population.close_season()
    errors = np.exp(random.uniform(0.02, 0.25, stocks) * random.standard_normal((years, stocks)))
    catch, b_b0 = np.array(catches) * errors, np.array(population.ssb) / points.b0
    return Records(catch[-recorded:].T.copy(), b_b0[-recorded:].T.copy())
