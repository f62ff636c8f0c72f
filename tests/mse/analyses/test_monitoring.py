import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mse
from mse.analyses.monitoring.bootstrap import at_limit, interval, resamples
from tests.support import command, trajectories

RATE = "procedure.harvest_rate"
STOCK = {"stock.preset": "anchovy-like", "procedure.rule": "constant-harvest-rate"}
STOCK |= {"replicates": 200, "projection_years": 8, "periods.late": [5, 8]}
NOW = {"name": "now", "cost": 100}
NOISY = {"name": "noisy", "cost": 40, "settings": {"observation.index_cv": 1.5}}


def value(designs, **keys):
    keys = {"setting": RATE, "range": [0.05, 0.8], "risk_limit": 0.1} | keys
    return mse.value_of_monitoring(STOCK, designs=designs, jobs=1, **keys)


def test_yield_at_the_limit_on_known_curves():
    risks = np.array([[0, 0.04, 0.08], [0, 0.01, 0.02], [0.1, 0.2, 0.3], [0.09, 0.01, 0.3], [0, 0.04, np.nan]])
    yields = np.array([[1, 2, 4], [1, 3, 2], [1, 2, 3], [5, 3, 1], [1, 2, np.nan]])[..., None]
    np.testing.assert_allclose(at_limit(risks, yields, 0.05, whole=False)[:, 0], [2.5, 3, np.nan, 4, 2])
    np.testing.assert_allclose(at_limit(risks, yields, 0.05, whole=True)[:, 0], [2, 3, np.nan, 3, 2])


def test_the_error_of_the_tuned_value_is_that_of_a_quantile():
    """Yield is the setting itself, with no noise, and a replicate fails once the setting passes a normal threshold."""
    count, settings = 2000, np.linspace(-2.2, -1.2, 41)
    failed = norm.ppf((np.arange(count) + 0.5) / count)[:, None] < settings
    risks = np.vstack([counts @ failed / count for counts in resamples(count, seed=1)])
    tuned = at_limit(risks, np.broadcast_to(settings[:, None], (*risks.shape, 1)), 0.05, whole=False)[:, 0]
    error = np.sqrt(0.05 * 0.95 / count) / norm.pdf(norm.ppf(0.05))
    assert interval(0, tuned) == pytest.approx((-1.96 * error, 1.96 * error), rel=0.07)
    assert np.isnan(interval(0, np.where(tuned < np.quantile(tuned, 0.1), np.nan, tuned))).all()


def test_gains_are_those_of_plain_runs_and_the_same_design_gains_nothing():
    found = value([NOW, {"name": "twin", "cost": 130}, NOISY], price=2)
    now, twin, noisy = found.table.to_dict("records")
    assert [twin[f"gain{end}"] for end in ("", "_low", "_high")] == [0, 0, 0]
    assert [twin[f"net_gain{end}"] for end in ("", "_low", "_high")] == [-30, -30, -30]
    assert "same as under the base" in twin["note"]
    catches = []
    for row, settings in ((now, {}), (noisy, NOISY["settings"])):
        run = trajectories(STOCK | settings | {RATE: row[RATE]})
        assert (run.ssb[-4:] < run.blim).mean(axis=1).max() == pytest.approx(0.1, abs=0.0051)
        catches.append(run.catch[-4:].mean())
    assert noisy["gain"] == pytest.approx(catches[1] - catches[0], rel=1e-5)
    assert noisy["gain_low"] < noisy["gain"] < noisy["gain_high"] < 0
    assert noisy["net_gain_low"] == pytest.approx(2 * noisy["gain_low"] + 60)
    assert noisy["break_even_price"] * noisy["gain"] == pytest.approx(-60)
    assert found.summary.startswith('No design yields more than "now"')

    turned = value([NOW, NOISY], base="noisy")
    assert turned.table["gain_low"][0] == pytest.approx(-noisy["gain_high"])
    assert turned.table["net_gain"].isna().all() and '"now" gains most' in turned.summary


def test_a_design_that_cannot_meet_the_limit_is_undefined(tmp_path, capsys):
    path = tmp_path / "designs.toml"
    path.write_text("""
        replicates = 100
        projection_years = 6
        stock.preset = "anchovy-like"
        procedure.rule = "constant-harvest-rate"
        grid = [{ stock.steepness = [0.7, 0.9] }]
        [monitoring]
        setting = "procedure.harvest_rate"
        range = [0.1, 0.8]
        risk = "risk1"
        risk_limit = 0.1
        weights = [1, 2]
        price = 3
        designs = [
            { name = "now" },
            { name = "<b>$x^$", cost = 5, settings.management.calendar = "in-year" },
            { name = "unpoliced", settings.implementation.catch_bias = 20 },
        ]
    """)
    assert command("run", path, "--out", tmp_path / "out", "--jobs", 1) == 0
    table = pd.read_csv(tmp_path / "out" / "monitoring.csv")
    assert table["limit_met"].tolist() == [True, True, False] and table["gain"].isna().tolist() == [False, False, True]
    assert table["note"][2].startswith("Undefined") and table["risk"][2] > 0.1
    assert "1 of 2 comparisons is undefined" in capsys.readouterr().out
    assert "<b>$x" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    found = mse.value_of_monitoring(path, base="unpoliced", jobs=1)
    assert found.table["gain"].isna().all() and found.summary.startswith("The gains are undefined")


@pytest.mark.parametrize(
    ("other", "keys", "message"),
    [
        (None, {}, "2 to 50 designs"),
        (NOW, {}, "a name of its own"),
        (NOISY, {"base": "then"}, "monitoring.base"),
        (NOISY, {"price": -1}, "monitoring.price"),
        (NOISY, {"range": [1, 0]}, "monitoring.range"),
        (NOISY, {"weights": [0]}, "monitoring.weights"),
        (NOISY | {"cost": -1}, {}, "monitoring.designs.cost"),
        ({"cost": 1}, {}, "name is missing"),
        ({"name": "x", "settings": {"observation.index_vc": 1}}, {}, '"x": .*Did you mean observation.index_cv'),
        ({"name": "x", "settings": {"observation.index_cv": -1}}, {}, '"x": observation.index_cv = -1'),
        ({"name": "x", "settings": {"observation.index_lag": 50}}, {}, "years of index"),
        ({"name": "x", "settings": {"stock.steepness": 0.9}}, {}, "not a matter of monitoring"),
        ({"name": "x", "settings": {RATE: 0.9}}, {}, "what monitoring.setting tunes"),
        ({"name": "x", "settings": {"procedure.target": 1}}, {}, "read by no procedure"),
    ],
)
def test_bad_input_is_refused(other, keys, message):
    with pytest.raises(mse.InputError, match=message):
        value([NOW, other] if other else [NOW], **keys)


def test_the_shipped_study_is_valid():
    assert command("check", "survey-value") == 0
