"""The keys of the rules, their controls and the simplest estimators."""

import numpy as np

from procedures import needs
from tests.settings.worlds import under
from tests.support import COD

TESTED_ELSEWHERE = (
    "procedure.count_index_zeros",
    "procedure.discard_years",
    "procedure.files",
    "procedure.pressure",
    "procedure.rows.when",
    "procedure.rows.multiplier",
)

ASSUMED = {"linf": 70, "k": 0.3, "t0": -1, "length_cv": 0.2, "weight_a": 0.02, "weight_b": 3.1, "l50": 30, "l95": 60}
ASSUMED |= {"m": 0.5, "m_k": 3, "steepness": 0.5, "recruitment_sd": 0.2}


@needs("life_history")
def reads_life_history(data, share=0.1):
    return share * sum(np.abs(getattr(data.life_history, name)) for name in ASSUMED if name != "m_k")


def rule(name, **keys):
    return COD | {"replicates": 12, "observation.effort_cv": 0.3} | under("procedure", rule=name, **keys)


def keys(**values):
    return under("procedure", **values)


ROWS = [{"when": {"size": "low"}, "multiplier": 0.8}, {"when": {"size": "high"}, "multiplier": 1.1}]
TABLE = rule("decision-table", rows=ROWS, indicators={"size": {"source": "lengths", "relative_to": "start"}})
FALLING = {"fishery.history_f": 2.5}

CASES = [
    (
        rule("1-over-2"),
        keys(rule="2-over-3", cap=[0.1, 0.1], safeguard=2, index_trigger=900, buffer=0.8, previous_advice=5)
        | keys(start_years=5, start_from="catch", size_limit=45, multiplier=0.9),
    ),
    (
        rule("1-over-2", cap=[0.1, 0.1], safeguard=2, buffer=0.8, buffer_interval=3) | {"implementation.catch_cv": 0.1},
        keys(cap_below_trigger=False, trigger_years=[1, 5], buffer_interval=2, years_since_buffer=1),
    ),
    (rule("constant-effort", cap=[0.1, 0.1]), keys(effort=2, previous_effort=2, closed_season=[0.1, 0.2])),
    (rule("constant-catch"), keys(catch=3)),
    (rule("1-over-1") | {"observation.index_interval": 2}, keys(fallback="no-fishing")),
    (rule("2-over-3") | {"observation.index_interval": 3}, keys(reuse_observations=True)),
    (rule(reads_life_history), keys(**ASSUMED, parameters={"share": 0.2})),
    (
        rule("rfb", cap="none"),
        keys(length_source="mean_length", lc=40, lc_years=1, lc_class_width=8, include_lc=False, reference_length=45)
        | keys(reference_f_m=2, mean_length_years=3),
    ),
    (
        rule("chr", cap="none") | {"fishery.history_f": 0.3},
        keys(index_years=3, harvest_rate=0.05, harvest_rate_years=[5, 6], harvest_rate_multiplier=0.5),
    ),
    (rule("chr", harvest_rate=0.1, discard_rate=0.3, discard_survival=0.5), keys(discard_rate=0.1, discard_survival=0)),
    (rule("ices-2-over-3"), keys(buffer_unless_index_rise=0, buffer_unless_effort_fall=0)),
    (
        rule("hockey-stick", estimator="perfect", limit=0.35) | FALLING,
        keys(estimator="index-proxy", advice_as="effort", status="b_b0", limit=0.1, trigger=2, target=0.5, floor=0.3)
        | keys(ramp="catch"),
    ),
    (rule("hockey-stick", estimator="perfect", p_star=0.4, sigma=1), keys(p_star=0.3, sigma=0.5)),
    (rule("ramped-f", estimator="perfect") | FALLING, keys(f_reference="current", below_half_bmsy="hold")),
    (
        rule("hockey-stick", estimator="index-proxy", status="b_b0"),
        keys(reference_years=[20, 30], reference_b_bmsy=0.5, reference_f_fmsy=2, bmsy_b0=0.2, index_msy=900)
        | keys(harvest_rate_msy=0.01),
    ),
    (
        rule("step-to-target", estimator="perfect", follow="b_b0") | FALLING,
        keys(follow="f_fmsy", goal=0.3, gain=0.5, dead_band=0.9, advice_as="catch"),
    ),
    (rule("size-limit"), keys(limit_at="l50", multiplier=0.9)),
    (
        TABLE,
        under("procedure.indicators.size", source="index", years=3, relative_to="previous-year", lc=45)
        | under("procedure.indicators.size", states=["high", "low"], thresholds=[1.05])
        | keys(rows=[{"when": {"size": ["low", "high"]}, "multiplier": 0.9}]),
    ),
    (
        rule(
            "decision-table",
            rows=ROWS,
            estimator="perfect",
            indicators={"size": {"source": "estimate", "name": "b_bmsy"}},
        ),
        {"procedure.indicators.size.name": "b_b0"},
    ),
]
