"""No rule answers one observation twice."""

import numpy as np
import pytest

import mse
from procedures import Advice, needs
from procedures.data import Data, Index, MeanLengths, mean_of_observed
from procedures.freshness import is_new
from procedures.rules.trend import index_trend
from procedures.rules.user import RuleError
from procedures.settings import ProcedureError
from tests.procedures.support import observed, procedure, series
from tests.support import COD, trajectories

NAN = np.nan
ROWS = [{"when": {"it": "low"}, "multiplier": 0.8}, {"when": {"it": "high"}, "multiplier": 1.1}]
SPARSE = COD | {"fishery.history_f": 1.5, "observation.index_interval": 3, "observation.length_interval": 3}


def table(source, **more):
    return {"rule": "decision-table", "rows": ROWS, "indicators": {"it": {"source": source} | more}}


@needs(index=1)
def asks(data):
    return Advice(catch=data.last_advice * 0.9, held=~is_new(data, "index"))


def catches(keys, interval=1, world=SPARSE):
    settings = {f"procedure.{key}": value for key, value in keys.items()}
    return trajectories(world | settings | {"management.advice_interval": interval}).catch


def advised(rule, *steps):
    memory = {}
    return [rule.advise(observed(**step, memory=memory)) for step in steps]


@pytest.mark.parametrize(
    "keys",
    [
        {"rule": "2-over-3", "multiplier": 0.9, "cap": [0.1, 0.1], "safeguard": 3},
        {"rule": "2-over-3", "start_from": "catch"},
        {"rule": "1-over-2", "fallback": 0.8},
        {"rule": "rb"},
        {"rule": "rfb"},
        {"rule": "rfb", "length_source": "mean_length"},
        {"rule": "ices-2-over-3", "buffer_interval": 2},
        {"rule": "step-to-target", "estimator": "index-proxy", "follow": "b_bmsy"},
        {"rule": "step-to-target", "estimator": "lbi", "advice_as": "catch"},
        {"rule": "hockey-stick", "estimator": "lbi", "trigger": 0},
        {"rule": "hockey-stick", "estimator": "lbi", "trigger": 0, "advice_as": "effort"},
        {"rule": "size-limit", "safeguard": 3},
        table("index", relative_to="start"),
        table("lengths", relative_to="start") | {"advice_as": "effort"},
        table("estimate", name="b_bmsy") | {"estimator": "index-proxy"},
        {"rule": asks, "safeguard": 3},
    ],
    ids=lambda keys: getattr(keys["rule"], "__name__", keys["rule"]),
)
def test_advice_between_observations_changes_nothing(keys):
    after_each = catches(keys, 3)
    np.testing.assert_array_equal(catches(keys), after_each)
    assert not np.allclose(catches(keys | {"reuse_observations": True}), after_each)


@pytest.mark.parametrize(
    "keys",
    [
        {"rule": "chr", "harvest_rate": 0.1},
        {"rule": "constant-harvest-rate", "safeguard": 3},
        {"rule": "hockey-stick", "estimator": "index-proxy"},
        {"rule": "step-to-target", "estimator": "perfect"},
        {"rule": lambda data: data.last_advice * 0.9, "safeguard": 3, "cap": [0.05, 0.05]},
    ],
    ids=lambda keys: str(keys["rule"])[:20],
)
def test_levels_the_truth_and_users_rules_are_not_held(keys):
    np.testing.assert_array_equal(catches(keys), catches(keys | {"reuse_observations": True}))


def test_a_series_that_ends_holds_the_advice_and_a_replay_shows_it():
    ended = {"fishery.history_years": 20, "observation.index_missing_years": list(range(23, 31))}
    replay = mse.replay(COD | ended | {"procedure.rule": "2-over-3"})
    assert replay["factor_held"].dropna().index.tolist() == list(range(24, 31))
    assert replay["advice_catch"].loc[23:].nunique() == 1 < replay["advice_catch"].loc[:23].nunique()


def test_each_replicate_is_held_on_its_own():
    first = [[1, 1, 1, 2, 2]] * 2
    second = [[1, 1, 1, 2, 2, NAN], [1, 1, 1, 2, 2, 2]]
    last = advised(procedure(rule="2-over-3"), {"index": first}, {"index": second})[-1]
    assert (last.catch.tolist(), last.held.tolist()) == ([200, 300], [True, False])


def rfb_step(years, means):
    return {"index": [1] * years, "mean_lengths": series(means, MeanLengths)}


def test_rfb_takes_each_mean_length_once():
    rule = procedure(rule="rfb", length_source="mean_length", reference_length=50, multiplier=1, safeguard="none")
    steps = rfb_step(5, [40] * 5), rfb_step(6, [40] * 5), rfb_step(6, [45] * 7), rfb_step(8, [45] * 7)
    assert [each.catch[0] for each in advised(rule, *steps)] == pytest.approx([80, 80, 80, 72])


def test_an_index_that_met_a_failure_is_still_new():
    rule = procedure(rule="rfb", length_source="mean_length", reference_length=50, multiplier=0.9, safeguard="none")
    steps = rfb_step(5, [50] * 4 + [NAN]), rfb_step(5, [50] * 6)
    assert [each.catch[0] for each in advised(rule, *steps)] == pytest.approx([100, 90])


def test_the_safeguard_cuts_once_for_each_index_value_even_while_the_rule_waits():
    rule = procedure(**table("mean_length"), index_trigger=2)
    steps = rfb_step(1, [9]), rfb_step(1, [9, 9]), rfb_step(3, [9, 9]), rfb_step(3, [9, 9])
    assert [each.catch[0] for each in advised(rule, *steps)] == pytest.approx([55, 60.5, 30.25, 30.25])


def test_a_cap_does_not_ratchet_a_level_down_on_one_low_index():
    rule = procedure(rule="constant-catch", cap=[0.1, 0.1], index_trigger=2)
    assert [each.catch[0] for each in advised(rule, *[{"index": [1]}] * 3)] == [50, 50, 50]


def test_a_row_waits_only_for_the_indicators_that_chose_it():
    indicators = {"it": {"source": "index"}, "size": {"source": "mean_length"}}
    rows = [ROWS[0], *({"when": {"it": "high", "size": size}, "multiplier": 2} for size in ("low", "high"))]
    rule = procedure(rule="decision-table", indicators=indicators, rows=rows)
    steps = [rfb_step(1, [9]), rfb_step(2, [9]), rfb_step(3, [9]) | {"index": [1, 1, 0.5]}, rfb_step(4, [9] * 4)]
    assert [each.catch[0] for each in advised(rule, *steps)] == pytest.approx([200, 200, 160, 320])


def test_slips_in_a_users_rule_are_named():
    with pytest.raises(ProcedureError, match=r"'survey'.*index, catch"):
        is_new(observed(), "survey")
    with pytest.raises(RuleError, match="held of shape"):
        procedure(rule=lambda data: Advice(catch=data.last_advice, held=np.ones((3, 3)))).advise(observed())


@pytest.mark.parametrize(("rule", "index_to", "noted"), [("rb", 2022, True), ("rb", 2023, False), ("chr", 2022, False)])
def test_advise_notes_an_index_that_the_last_advice_had(tmp_path, rule, index_to, noted):
    rows = [f"{year},{'' if year > 2023 else 90},{'' if year > index_to else 2},100" for year in range(2015, 2025)]
    (path := tmp_path / "data.csv").write_text("\n".join(["year,catch,index,advice", *rows]))
    notes = mse.advise(rule, path, settings={"harvest_rate": 50} if rule == "chr" else {}).notes
    assert any("end in 2022, so the advice for 2024 may already" in note for note in notes) == noted


@pytest.mark.parametrize(("recent", "earlier"), [(1, 2), (2, 3)])
def test_the_compiled_trend_is_that_of_plain_means(recent, earlier):
    index = np.random.default_rng(1).choice([0, np.nan, 0.7, 1.3, 2.9], (500, 7))
    data = Data(replicates=500, year=7, advice_year=8, indices=(Index(values=index, first_year=1),))
    window = index[:, -recent - earlier : -recent]
    with np.errstate(all="ignore"):
        before = np.fmax(mean_of_observed(np.where(window == 0, np.nan, window)), mean_of_observed(window))
        ratio = mean_of_observed(index[:, -recent:]) / before
    np.testing.assert_array_equal(index_trend(data, recent, earlier)["r"], ratio)
