"""What keeps a wrong answer from passing in silence."""

from functools import partial

import numpy as np
import pytest

import mse
from mse.experiment.experiment import read_experiment
from mse.loop import simulation
from mse.loop.memory import BATCH_BYTES, Cache
from tests.support import COD, command, observed, scenario, trajectories

SOURCES = ("catch", "index", "effort", "lengths", "mean_length", "ages", "life_history", "truth")
DRAWN = {
    "stock.natural_mortality": {"distribution": "lognormal", "median": 0.3, "cv": 0.4},
    "stock.linf": {"distribution": "normal", "mean": 80, "sd": 5},
    "stock.k": {"distribution": "uniform", "low": 0.125, "high": 0.375},
    "stock.l50": {"distribution": "normal", "mean": 40, "sd": 2},
    "stock.steepness": {"distribution": "uniform", "low": 0.625, "high": 0.875},
}


def told(settings):
    life = observed(COD | settings, "life_history")[1].life_history
    return {name: value for name, value in vars(life).items() if isinstance(value, np.ndarray)} | life.at_age


def test_a_procedure_is_told_the_central_life_history_times_its_bias():
    bias = {"observation.m_bias": 1.2, "observation.linf_bias": 0.9}
    central = told({"stock.natural_mortality": 0.3, "stock.k": 0.25} | bias)
    assert central["m"] == pytest.approx(0.36) and {"maturity", "stock_weight", "steepness"} < set(central)
    for name, values in told(DRAWN | bias).items():
        assert values == pytest.approx(central[name]), name
    known = told(DRAWN | {"observation.knows_drawn_values": True})
    assert all(np.ptp(known[name], axis=0).any() for name in ("m", "linf", "maturity", "stock_weight"))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("stock.recruitment_regimes", [[2025, 0.7]]),
        ("stock.changes.k", [[20, 1], [2040, 1.5]]),
        ("observation.index_missing_years", [1998, 2021]),
        ("observation.indices.cpue.missing_years", [1998]),
        ("observation.indices.cpue.first_year", 1998),
        ("observation.length_first_year", 2010),
        ("procedure.trigger_years", [1990, 2000]),
    ],
)
def test_calendar_years_in_an_undated_run_are_refused(key, value):
    with pytest.raises(mse.InputError, match=f"{key} = .* calendar years, but this run has years 1 to 60"):
        mse.check(COD | {key: value})


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"stock.recruitment_regimes": [[61, 0.7]]}, "stock.recruitment_regimes = .* year 61 is never reached"),
        ({"stock.natural_mortality": [0.1, 0.3]}, "M by age: 0.1 at age 1.*low = 0.1, high = 0.3"),
        ({"procedure.cap": [0.8, 1.2]}, r"fall by 80% and rise by 120%.*write \[0.2, 0.2\]"),
        ({"stock.preset": "herring"}, "set stock.spawning_time"),
    ],
)
def test_doubtful_settings_run_with_a_note(settings, words):
    with pytest.warns(UserWarning, match=words):
        assert len(mse.check(COD | settings)) == 1


def test_plain_settings_get_no_note():
    plain = {"stock.recruitment_regimes": [[60, 0.7]], "procedure.cap": [0.8, 4], "procedure.start_years": 70}
    assert read_experiment(COD | plain).notes == []


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"stock.M": 0.2}, "mean stock.natural_mortality"),
        ({"stock.h": 0.8}, "mean stock.steepness"),
        ({"stock.sigmaR": 0.8}, "mean stock.recruitment_sd"),
        ({"procedure.natural_mortality": 0.2}, r"mean procedure.m\?"),
        ({"nsim": 10}, "mean replicates"),
        ({"stock.z": 1}, "known key. Allowed"),
        ({"stock.steepness": [0.6, 0.9]}, "under ..grid..; for a range"),
        ({"grid": [{"procedure.cap": [0.8, 1.2]}]}, r"write procedure.cap = \[\[0.8, 1.2\]\]"),
        ({"grid": [{"stock.recruitment_regimes": [[9, 1], [20, 2]]}]}, r"= \[\[\[9, 1\], \[20, 2\]\]\]"),
    ],
)
def test_hints_go_by_meaning(settings, words):
    with pytest.raises(mse.InputError, match=words):
        mse.check(COD | settings)


def scaled(data, share):
    return share * data.last_advice


def test_rules_of_one_name_get_a_row_each():
    rules = [lambda data: scaled(data, 0.5), lambda data: scaled(data, 1.5), partial(scaled, share=1)]
    grid = {"procedure.rule": rules, "stock.steepness": [0.6, 0.8]}
    ranking = mse.run(COD | {"grid": [grid]}, jobs=1).ranking().set_index("procedure")
    assert sorted(ranking.index) == ["<lambda>", "<lambda> (2)", "scaled{share = 1}"]
    assert (ranking["operating_models"] == 2).all() and ranking["risk3"]["<lambda>"] < ranking["risk3"]["<lambda> (2)"]


def test_a_verdict_states_its_blim_its_fallback_and_its_notes(tmp_path, capsys):
    (file := tmp_path / "a.toml").write_text(
        '''replicates = 4
        stock = {preset = "pollack", blim = 0.6, recruitment_regimes = [[99, 0.5]]}
        observation.index_interval = 3
        procedure.rule = "1-over-2"'''
    )
    assert command("run", file, "--jobs", 1, "--out", tmp_path / "out") == 0
    for text in (capsys.readouterr().out, (tmp_path / "out/report.html").read_text(encoding="utf-8")):
        for words in ("only the fallback was scored", "is 60% of unfished SSB", "Blim is above BMSY", "never reached"):
            assert words in text
    assert mse.load(tmp_path / "out").ranking()[["failed_share", "blim_b0"]].iloc[0].tolist() == pytest.approx([1, 0.6])


def spoil(part):
    if isinstance(part, np.ndarray):
        if part.flags.writeable:
            part *= 3
    elif isinstance(part, dict | tuple) or hasattr(part, "__dataclass_fields__"):
        for each in part if isinstance(part, tuple) else (part if isinstance(part, dict) else vars(part)).values():
            spoil(each)
        if isinstance(part, dict):
            part.clear()


def test_nothing_that_a_rule_does_to_its_data_reaches_another_year():
    def rule(data, spoils):
        seen = [data.lengths.labels, data.lengths.edges, data.ages.labels, data.mean_lengths.cutoff, data.last_advice]
        seen += [data.seeds % 7, data.truth.biomass, data.truth.msy, *data.life_history.at_age.values()]
        advice = np.full(data.replicates, 50 + np.sin(sum(each.sum() for each in seen)))
        for name, part in vars(data).items():
            if spoils and name != "memory":
                spoil(part)
        return advice

    rule.needs = dict.fromkeys(SOURCES, 1)
    keys = COD | {"procedure.rule": rule, "management.advice_interval": 1}
    runs = [trajectories(keys | {"procedure.parameters.spoils": spoils}).catch for spoils in (False, True, False)]
    assert np.array_equal(runs[0], runs[1]) and np.array_equal(runs[0], runs[2])


def test_a_batch_s_lengths_fit_its_memory():
    keys = COD | {"replicates": 100_000, "projection_years": 100, "observation.length_class_width": 0.5}
    world, needs = scenario(keys).world, frozenset({"lengths"})
    batch = simulation.batches(world, range(100_000), simulation.replicate_bytes(world, needs))[0]
    one = (
        simulation.StockRun(world, simulation.operating_model(world, range(2)), needs)
        .observer.sources["lengths"]
        .values.nbytes
        / 2
    )
    assert BATCH_BYTES / 2 < one * len(batch) <= BATCH_BYTES


def test_the_cache_drops_what_was_used_longest_ago_to_stay_within_its_bytes():
    cache, made = Cache(), []
    for key in "abacab":
        cache.get(key, lambda: 90_000_000, partial(made.append, key))
    assert "".join(made) == "abcb"


@pytest.mark.parametrize(("size", "times_made"), [(1_000_000, 1), (11_000_000, 2)])
def test_the_cache_holds_all_the_batches_of_a_scenario_or_only_one(size, times_made):
    cache, made = Cache(), []
    for key in [*range(20), *range(20)]:
        cache.get(key, lambda: size, partial(made.append, key), 20)
    assert len(made) == 20 * times_made and len(cache._items) == (20 if times_made == 1 else 1)
