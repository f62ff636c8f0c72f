"""The anchovy-like scenario of Sánchez-Maroño et al. (2021) in plain NumPy. Only its draws come from the engine."""

import copy

import numpy as np
from scipy.optimize import brentq

from tests.twins import baranov

AGES = np.arange(7.0)[:, None]
MATURE = (AGES >= 1) * 1.0
F_SHARES = (0.3, 0.7)
B0 = 100_000


def length(age):
    return 18.69 * (1 - np.exp(-0.89 * (age + 0.02)))


def weight(age):
    return 0.004799048 * length(age) ** 3.134380952


HALF_M = np.exp(0.55) * 0.89 * length(np.maximum(AGES + 0.5, 0.75)) ** -1.61 * 18.69**1.44 / 2
CATCH_WEIGHT = weight(AGES + 0.25), weight(AGES + 0.75)
SPAWNING_WEIGHT = MATURE * weight(AGES + 0.5)
LIMIT = np.array(
    [[brentq(lambda f, m=m: f / (f + m) * (1 - np.exp(-f - m)) - 0.9 * np.exp(-m / 2), 0, 99)] for m in HALF_M[:, 0]]
)


def birthday(numbers):
    return np.vstack([0 * numbers[0], *numbers[:-2], numbers[-2] + numbers[-1]])


def per_recruit(f):
    """January numbers, SSB and yield, found by running one recruit a year until nothing changes."""
    numbers = np.zeros((7, 1))
    for _ in range(80):
        july, first, _ = baranov.fish(numbers, HALF_M, MATURE, CATCH_WEIGHT[0], np.inf, f * F_SHARES[0])
        july[0] = 1
        december, second, _ = baranov.fish(july, HALF_M, MATURE, CATCH_WEIGHT[1], np.inf, f * F_SHARES[1])
        numbers = birthday(december)
    return numbers, (july * SPAWNING_WEIGHT).sum(), (first + second)[0]


R0 = B0 / per_recruit(0)[1]


def recruits(ssb):
    return 3 * R0 * ssb / (0.25 * B0 + 2.75 * ssb)


F40 = brentq(lambda f: recruits(0.4 * B0) * per_recruit(f)[1] - 0.4 * B0, 0, 5, xtol=1e-14)
MSY = recruits(0.4 * B0) * per_recruit(F40)[2]


class Twin:
    """Thirty years of history on construction; `project` manages thirty more with a capped 1-over-2 rule."""

    def __init__(self, streams, calendar, history_f=1.0):
        self.calendar, size = calendar, (60, len(streams.replicates))
        self.deviations = np.exp(streams.deviations("recruitment", 0.75))
        self.deviations[0] = 1
        self.index_errors = streams.errors("index", 0.25)
        self.f = np.minimum(np.arange(60) / 9, 1)[:, None] * history_f * F40 * streams.errors("history f", 0.1)
        self.numbers = np.tile(R0 * per_recruit(0)[0], size[1])
        self.ssb, self.catch, self.index = np.zeros(size), np.zeros(size), np.zeros(size)
        self.first, self.quota = 59 if calendar == "in-year" else 60, None
        for step in range(self.first):
            self.half_year(step, None)

    def project(self, cap):
        twin = copy.deepcopy(self)
        twin.quota = twin.catch[27:29].mean(axis=0)
        for step in range(self.first, 120):
            twin.half_year(step, cap)
        return twin

    def scores(self):
        ssb, catch = self.ssb[-10:], self.catch[-10:]
        return {"risk3": (ssb < 0.2 * B0).mean(axis=1).max(), "yield_msy": catch.mean() / MSY}

    def half_year(self, step, cap):
        year, half = divmod(step, 2)
        if half == 1:
            self.ssb[year] = (self.numbers * SPAWNING_WEIGHT).sum(axis=0)
            self.numbers[0] = recruits(self.ssb[year]) * self.deviations[year]
        if half == (self.calendar != "full-population"):
            self.index[year] = (self.numbers * MATURE * weight(AGES + half / 2)).sum(axis=0) * self.index_errors[year]
        gear = self.numbers, HALF_M, MATURE, CATCH_WEIGHT[half]
        if cap is None:
            self.numbers, landings, _ = baranov.fish(*gear, np.inf, self.f[year] * F_SHARES[half])
        else:
            if (step - self.first) % 2 == 0:
                newest = year - (self.calendar == "interim")
                ratio = self.index[newest] / self.index[newest - 2 : newest].mean(axis=0)
                self.quota, self.left = self.quota * np.clip(ratio, 1 - cap[0], 1 + cap[1]), 0
            offered = self.quota / 2 + self.left
            self.numbers, landings, _ = baranov.fish(*gear, LIMIT, baranov.solve_f(*gear, offered, 100.0))
            self.left = np.maximum(offered - landings, 0)
        self.catch[year] += landings
        if half == 1:
            self.numbers = birthday(self.numbers)
