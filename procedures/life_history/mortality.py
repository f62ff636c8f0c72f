"""Estimators of natural mortality, per year. Each takes the traits it uses as keywords, in years, cm, grams and °C.

`age`, `length` and `weight` run over classes along the first axis; the other traits are one value for each replicate.
"""

from collections.abc import Callable

import numpy as np

from fishmse_common.settings import Array

FIRST_DAY = 0.00274


def pauly(*, linf: Array, k: Array, temperature: Array) -> Array:
    """Pauly (1980)."""
    return np.exp(-0.0152) * k**0.6543 * linf**-0.279 * temperature**0.4634


def alverson_carney(*, k: Array, longevity: Array) -> Array:
    """Alverson and Carney (1975)."""
    return 3 * k / np.expm1(0.38 * k * longevity)


def hoenig_fish(*, longevity: Array) -> Array:
    """Hoenig (1983), fitted to fish."""
    return np.exp(1.46) * longevity**-1.01


def hoenig(*, longevity: Array) -> Array:
    """Hoenig (1983), fitted to all taxa."""
    return np.exp(1.44) * longevity**-0.982


def then_age(*, longevity: Array) -> Array:
    """Then et al. (2015), from maximum age."""
    return 4.899 * longevity**-0.916


def then_growth(*, linf: Array, k: Array) -> Array:
    """Then et al. (2015), from growth."""
    return 4.118 * k**0.73 * linf**-0.33


def hamel_cope_age(*, longevity: Array) -> Array:
    """Hamel and Cope (2022): the median of a prior with a log-scale SD of 0.31."""
    return 5.40 / longevity


def hamel_cope_growth(*, k: Array) -> Array:
    """Hamel and Cope (2022): the median of a prior with a log-scale SD of 0.85."""
    return 1.55 * k


def jensen_growth(*, k: Array) -> Array:
    """Jensen (1996), from growth."""
    return 1.5 * k


def jensen_maturity(*, a50: Array) -> Array:
    """Jensen (1996), from the age at maturity."""
    return 1.65 / a50


def lorenzen(*, weight: Array) -> Array:
    """Lorenzen (1996): M at weight."""
    return 3 * weight**-0.288


def gislason(*, linf: Array, k: Array, length: Array) -> Array:
    """Gislason et al. (2010): M at length."""
    return np.exp(0.55) * k * length**-1.61 * linf**1.44


def charnov(*, linf: Array, k: Array, length: Array) -> Array:
    """Charnov et al. (2013): M at length."""
    return k * (length / linf) ** -1.5


def chen_watanabe(*, linf: Array, k: Array, length: Array) -> Array:
    """Chen and Watanabe (1989), the juvenile branch: there is no senescence."""
    return k * linf / length


def then_lorenzen(*, linf: Array, k: Array, weight: Array) -> Array:
    """Lorenzen's shape, scaled so that its mean over the classes is Then's estimate from growth."""
    shape = lorenzen(weight=weight)
    return then_growth(linf=linf, k=k) * shape / shape.mean(axis=0)


def brodziak(*, adult_mortality: Array, l50: Array, length: Array) -> Array:
    """Brodziak et al. (2011): adult M, scaled inversely with length."""
    return adult_mortality * l50 / length


def brodziak_growth(*, k: Array, l50: Array, length: Array) -> Array:
    """Brodziak et al. (2011), with K for adult M."""
    return k * l50 / length


def gulland(*, adult_mortality: Array, linf: Array, weight_b: Array, length: Array) -> Array:
    """Gulland (1987): adult M times (W/Winf)^−0.5."""
    return adult_mortality * (length / linf) ** (-0.5 * weight_b)


def prodbiom(
    *, adult_mortality: Array, k: Array, t0: Array, a50: Array, longevity: Array, weight_b: Array, age: Array
) -> Array:
    """Abella et al. (1997): M0 + B/age, which balances a lifetime's growth and averages adult M after maturity.

    It is NaN unless t0 is before the first day of life.
    """
    growth = weight_b * np.log(np.expm1(-k * (longevity - t0)) / np.expm1(-k * (FIRST_DAY - t0)))
    adult_mean = np.log(longevity / a50) / (longevity - a50)
    lifetime = longevity - FIRST_DAY
    slope = (growth - adult_mortality * lifetime) / (np.log(longevity / FIRST_DAY) - adult_mean * lifetime)
    return adult_mortality - slope * adult_mean + slope / age


FORMULAS: dict[str, Callable[..., Array]] = {
    "pauly": pauly,
    "alverson-carney": alverson_carney,
    "hoenig-fish": hoenig_fish,
    "hoenig": hoenig,
    "then-age": then_age,
    "then-growth": then_growth,
    "hamel-cope-age": hamel_cope_age,
    "hamel-cope-growth": hamel_cope_growth,
    "jensen-growth": jensen_growth,
    "jensen-maturity": jensen_maturity,
    "lorenzen": lorenzen,
    "gislason": gislason,
    "charnov": charnov,
    "chen-watanabe": chen_watanabe,
    "then-lorenzen": then_lorenzen,
    "brodziak": brodziak,
    "brodziak-growth": brodziak_growth,
    "gulland": gulland,
    "prodbiom": prodbiom,
}
