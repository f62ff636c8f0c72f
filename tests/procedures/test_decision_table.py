import itertools
from collections import Counter

import numpy as np
import pytest

from mse.errors import InputError
from procedures.data import MeanLengths
from tests.procedures.support import lengths, observed, procedure, series

# Box 1 of Harford et al. (2021). Columns: near and warm, near and cool, far and warm, far and cool.
# "a/b" is a with a recruitment pulse, and b without.
BOX = {
    ("high", "high"): ["0", "+", "-", "-"],
    ("high", "low"): ["0/-", "+/-", "0/-", "0/-"],
    ("low", "high"): ["0", "0", "-", "-"],
    ("low", "low"): ["-", "0/-", "-", "-"],
}
STEPS = {"+": 1.1, "0": 1.0, "-": 0.9}
TREND = {"years": 3, "relative_to": "previous-year"}
INDICATORS = {
    "rate": {"source": "index", **TREND},
    "size": {"source": "mean_length", **TREND},
    "distance": {"source": "other", "name": "distance", "states": ["near", "far"], **TREND},
    "water": {"source": "other", "name": "water", "states": ["cool", "warm"], **TREND},
    "pulse": {"source": "other", "name": "pulse", "states": ["unseen", "seen"]},
}


def box_rows():
    for (rate, size), cells in BOX.items():
        for (distance, water), cell in zip(itertools.product(["near", "far"], ["warm", "cool"]), cells, strict=True):
            when = {"rate": rate, "size": size, "distance": distance, "water": water}
            pulses = [{"pulse": "seen"}, {"pulse": "unseen"}] if "/" in cell else [{}]
            for pulse, step in zip(pulses, cell.split("/"), strict=True):
                yield {"when": when | pulse, "multiplier": STEPS[step]}


ROWS = list(box_rows())


def table(indicators=INDICATORS, rows=ROWS, **keys):
    return procedure(rule="decision-table", indicators=indicators, rows=rows, **keys)


def test_box_1_ratchets_effort_down_under_coin_tosses():
    tosses = np.array(list(itertools.product([0.5, 2], repeat=5)))
    rate, size, *rest = (np.column_stack([np.ones((32, 3)), newest]) for newest in tosses.T)
    others = {name: series(values) for name, values in zip(["distance", "water", "pulse"], rest, strict=True)}
    data = observed(rate, mean_lengths=series(size, MeanLengths), others=others)
    effort = table(advice_as="effort").advise(data).effort
    assert Counter(effort.tolist()) == {1.1: 3, 1.0: 10, 0.9: 19}
    assert tosses[effort > 1].tolist() == [[2, 0.5, 0.5, 0.5, 2], [2, 2, 0.5, 0.5, 0.5], [2, 2, 0.5, 0.5, 2]]


@pytest.mark.parametrize(
    ("indicator", "expected"),
    [
        ({"source": "index", "years": 2}, 6),
        ({"source": "index", "years": 2, "relative_to": "previous-year"}, 2),
        ({"source": "index", "years": 2, "relative_to": "earlier-years"}, 4),
        ({"source": "index", "relative_to": "start"}, 1),
        ({"source": "catch", "relative_to": 400}, 0.25),
        ({"source": "lengths"}, 29),
        ({"source": "estimate", "name": "b_bmsy"}, 8 / 3.75),
    ],
)
def test_indicators_worked_by_hand(indicator, expected):
    rows = [{"when": {"x": "low"}, "multiplier": 0.5}, {"when": {"x": ["high"]}, "multiplier": 2}]
    data = observed([1, 2, 4, 8], lengths=lengths([[1, 6, 10, 4]]))
    advice = table({"x": indicator}, rows, estimator="index-proxy").advise(data)
    assert advice.factors["indicator_x"][0] == pytest.approx(expected)
    assert advice.catch[0] == (200 if expected >= 1 else 50)


def test_a_missing_indicator_takes_the_fallback():
    advice = table({"x": {"source": "index"}}, [{"when": {}, "multiplier": 2}]).advise(observed([[1], [np.nan]]))
    assert (advice.catch.tolist(), advice.failed.tolist()) == ([200, 100], [False, True])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rows": ROWS[1:]}, 'gap: no row covers 2 of the 32 .*rate = "high", size = "high", distance = "near"'),
        ({"rows": [*ROWS, ROWS[1]]}, "overlap: rows 2 and 22"),
        ({"rows": [{"when": {"rat": "low"}, "multiplier": 1}]}, "row 1 names rat"),
        ({"rows": [{"when": {"rate": "lo"}, "multiplier": 1}]}, "Use its states: low, high"),
        ({"rows": [{"when": {}}]}, "rows.multiplier is missing"),
        ({"indicators": {"x": {"source": "index", "thresholds": [1, 2]}}}, "indicators.x .* take 1 thresholds"),
        ({"indicators": {"x": {"source": "index", "yeras": 2}}}, "indicators.x.yeras is not a known key"),
    ],
)
def test_a_faulty_table_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        table(**keys)
