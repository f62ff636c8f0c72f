"""The keys outside the `procedure` table."""

import numpy as np

from mse.experiment.objectives import Objectives
from mse.experiment.schema import MIXED_TABLES, NAMING_KEYS, SHARED_KEYS, all_keys, keys_of
from procedures import Advice, needs
from tests.support import ANCHOVY, COD

TESTED_ELSEWHERE = ("name", "stock.table", "stock.table_stock", "scores", "files", "procedure.estimator_parameters")
TESTED_ELSEWHERE += ("correct_risk3", *NAMING_KEYS, *keys_of(Objectives, "objectives"))
TESTED_ELSEWHERE += (*SHARED_KEYS, *(key for key in all_keys() if key.startswith(MIXED_TABLES)))


@needs("catch", "index", "effort", "lengths", "mean_length", "ages", "life_history")
def reads_everything(data):
    """Effort that turns on every observation and on its year."""
    series = (data.catches, *data.indices, data.efforts, data.lengths, data.mean_lengths, data.ages)
    total = sum(np.nansum(np.log1p(each.values[0].T * each.years)) for each in series)
    total += sum(getattr(data.life_history, name)[0] for name in ("m", "k", "linf", "l50"))
    return Advice(effort=np.full(data.replicates, 1 + 0.5 * np.sin(total)))


def under(section, **keys):
    return {f"{section}.{key}": value for key, value in keys.items()}


INDEX = {"cv": 0.4, "timing": 0.1, "first_year": 9, "lag": 1, "interval": 2, "missing_years": [40], "creep": 0.01}
INDEX |= {"selectivity": "fishery", "catchability": 2, "autocorrelation": 0.5, "hyperstability": 0.7}
SAMPLES = {"samples": 50, "overdispersion": 3, "first_year": 30, "lag": 1, "interval": 2}
DOME = {"shape": "domed", "l50": 30, "l95": 35, "l50_falling": 70}
QUOTA = COD | {"procedure.rule": "constant-catch", "stock.seasons": 2}
DRAWN = COD | {"stock.linf": {"distribution": "normal", "mean": 80, "sd": 4}}
DRAWN |= {"stock.k": {"distribution": "lognormal", "median": 0.2, "cv": 0.1}}
SERIES = COD | {"fishery.history": "f-series", "fishery.history_series": [0.1] * 9}

CASES = [
    (COD, {"seed": 2, "replicates": 5, "projection_years": 11, "periods.all": [1, 10]}),
    (ANCHOVY, {"stock.preset": "sardine-like", "management.calendar": "in-year", "stock.seasonal_mortality": True}),
    (ANCHOVY, {"management.advice_interval": 2, "stock.collapse_is_final": True, "keep_trajectories": True}),
    (
        COD,
        under("stock", model="length", linf=90, k=0.3, t0=-1, weight_a=0.02, weight_b=3.2, weight=[1, 2, 3], l50=45)
        | under("stock", catch_weight=[9], weight_timing="seasonal", l95=50, a50=5, a95=6, max_age=9)
        | under("stock", natural_mortality=0.2, natural_mortality_multiplier=2, recruitment_age=2, seasons=3, b0=5)
        | under("stock", spawning_time=0.9, recruitment="ricker", steepness=0.6, recruitment_sd=0.1, blim=0.4)
        | under("stock", recruitment_autocorrelation=0.5, recruitment_bias_correction=False, collapse=0.3)
        | under("stock", recruitment_regimes=[[9, 2]], fmsy_proxy="F0.1", blim_bounds=[0.2, 0.3])
        | under("stock.changes", natural_mortality=[[1, 2]], linf=[[1, 1.1]], k=[[1, 2]])
        | under("stock.changes", natural_mortality_cv=0.1, k_cv=0.1),
    ),
    (ANCHOVY, {"stock.maturity": [0, 0.5, 1], "fishery.catch_limit": 0.1, "fishery.max_f": 0.1}),
    (
        COD | {"stock.natural_mortality": "pauly", "stock.temperature": 9},
        under("stock", temperature=20, length_unit="mm"),
    ),
    (
        COD | {"stock.natural_mortality": "prodbiom", "stock.adult_mortality": 0.2},
        under("stock", longevity=30, adult_mortality=0.3),
    ),
    (
        COD | {"stock.model": "length"},
        under("stock", length_classes=30, growth_cv=0.1, recruitment_length=20, length_cv=0.2),
    ),
    (
        DRAWN,
        {"stock.linf_k_correlation": -0.5, "stock.k": {"distribution": "uniform", "low": 0.1, "high": 0.3}}
        | under("stock.linf", mean=85, sd=2, low=78, high=82)
        | under("stock.k", median=0.25, cv=0.2),
    ),
    (
        COD,
        under("fishery", selectivity=DOME, f_ages=[1, 3], retention=[0.5, 1], history="one-way", history_years=40)
        | under("fishery", history_f=2, history_ramp_years=20, history_f_cv=0.1, target_depletion=0.3),
    ),
    (
        COD
        | {"fishery.selectivity": DOME, "fishery.retention": {"shape": "domed", "a50": 2, "a95": 3, "a50_falling": 20}},
        under("fishery.selectivity", l50=25, l95=40, l50_falling=90)
        | under("fishery.retention", a50=1, a95=4, a50_falling=30)
        | {"fishery.discard_mortality": 0.2},
    ),
    (DRAWN | {"procedure.rule": reads_everything}, {"observation.knows_drawn_values": True}),
    (COD | {"fishery.history": "random"}, {"fishery.history_crash_f": 2}),
    (SERIES, {"fishery.history_series": [0.2] * 9, "fishery.history": "relative-f-series"}),
    (
        QUOTA,
        under("fishery", season_f_shares=[0.2, 0.8], season_quota_shares=[0.2, 0.8])
        | under("implementation", catch_bias=1.1, catch_cv=0.1),
    ),
    (ANCHOVY | {"procedure.multiplier": 2, "fishery.season_quota_shares": [1, 0]}, {"fishery.carry_over": False}),
    (
        COD | {"procedure.size_limit": 40, "procedure.closed_season": [0.1, 0.3]},
        under("implementation", effort_bias=2, effort_cv=0.1, size_limit_bias=0.9, size_limit_cv=0.1)
        | under("implementation", closure_bias=0.5, closure_cv=0.3, effort_displacement=0.5),
    ),
    (
        COD | {"procedure.rule": reads_everything, "observation.indices.cpue.cv": 0.2},
        {f"observation.index_{key}": value for key, value in INDEX.items()}
        | under("observation.indices.cpue", **INDEX)
        | {f"observation.{kind}_{key}": value for key, value in SAMPLES.items() for kind in ("length", "age")}
        | under("observation", catch_cv=0.1, catch_bias=0.8, catch_first_year=9, catch_lag=1)
        | under("observation", effort_cv=0.1, effort_first_year=9, effort_lag=1)
        | under("observation", length_class_width=5, length_timing=0.1, mean_length_cv=0.1, mean_length_cutoff=50)
        | under("observation", m_bias=2, k_bias=2, linf_bias=1.1, maturity_bias=1.1),
    ),
]
