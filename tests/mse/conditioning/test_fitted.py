"""Histories that are fitted to data."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import mse
from mse.analyses.description.evidence import chance_of_so_few_runs
from mse.conditioning.fitted import histories
from mse.conditioning.fitted.evidence import _fish
from mse.loop.simulation import operating_model
from procedures.data import Composition
from tests.support import reference, trajectories
from tests.validation.conditioning import (
    LIKE_RCM,
    band_and_catch,
    cod,
    fitted,
    history,
    plaice,
    simulated,
    table,
    uniform,
)


@cache
def stock(*sources):
    """The settings of a fit to a simulated stock, and its true last SSB/B0."""
    settings, truth = next(simulated("bream", 1, sources))
    return settings | {"replicates": 8}, truth


@pytest.mark.parametrize(
    "sources", [("index", "lengths"), ("index", "ages"), ("effort",), ("mean_length",)], ids="+".join
)
def test_each_kind_of_data_finds_the_stock_and_the_model_lives_the_fit(sources):
    settings, truth = stock(*sources)
    world = fitted(settings | {"replicates": 30})
    kept, lived = world.conditioned.draws.query("kept"), history(world)
    assert kept["depletion"].min() < truth < kept["depletion"].max()
    np.testing.assert_allclose(lived.catch, np.tile(world.real.data.catch.T, 30), rtol=1e-3)
    b0 = operating_model(world, range(30)).reference_points.b0
    np.testing.assert_allclose(lived.ssb[-1] / b0, kept["depletion"], rtol=1e-6)
    assert np.log(world.conditioned.past.numbers[-1, 0]).std() > 0.25  # The unseen cohort is drawn.


def test_catch_alone_needs_a_depletion_and_meets_it():
    with pytest.raises(mse.InputError, match="target_depletion"):
        fitted(stock()[0])
    kept = fitted(stock()[0] | {"fishery.target_depletion": uniform(0.3, 0.5)}).conditioned.draws.query("kept")
    np.testing.assert_allclose(kept["depletion"], kept["target_depletion"], rtol=0.011)


@cache
def plain(*sources):
    return fitted(stock(*sources)[0] | {"replicates": 2}).conditioned.past.numbers


@pytest.mark.parametrize(
    ("sources", "key", "value"),
    [
        (("index", "lengths"), "index_log_sd", 0.05),
        (("index", "lengths"), "catchability_priors.index", {"distribution": "lognormal", "median": 2, "cv": 0.1}),
        (("index", "lengths"), "effective_sample_size", 10),
        (("index", "lengths"), "initial_state", "fished"),
        (("index", "lengths"), "initial_depletion", 0.6),
        (("index", "lengths"), "fitted_selectivity", "domed"),
        (("index", "ages"), "fitted_selectivity", "flexible"),
        (("effort",), "effort_log_sd", 0.5),
        (("mean_length",), "mean_length_cv", 0.2),
        (("mean_length",), "mean_length_cutoff", 21),
    ],
)
def test_every_key_of_the_fit_acts(sources, key, value):
    numbers = fitted(stock(*sources)[0] | {"replicates": 2, f"data.{key}": value}).conditioned.past.numbers
    assert abs(numbers / plain(*sources) - 1).max() > 1e-3


def test_a_replicate_does_not_depend_on_how_many_there_are():
    numbers = fitted(stock("effort")[0]).conditioned.past.numbers
    np.testing.assert_array_equal(numbers[..., :2], plain("effort"))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_fit_is_made_once_for_all_scenarios_workers_and_reruns(tmp_path, monkeypatch):
    calls, fit = [], histories.fit_histories
    monkeypatch.setattr(histories, "fit_histories", lambda *given: calls.append(given[6]) or fit(*given))
    settings = stock("index", "lengths")[0] | {"grid": [{"procedure.rule": ["rb", "2-over-3"]}]}
    one = mse.run(settings, jobs=1, out=tmp_path)
    more = mse.run(settings | {"grid": [{"procedure.rule": ["rb", "2-over-3", "rfb"]}]}, jobs=1, out=tmp_path)
    assert (calls.count(8), more.scores["scenario"].max()) == (1, 3)
    pd.testing.assert_frame_equal(one.scores, mse.run(settings, jobs=2).scores, check_exact=True)


def test_failed_fits_are_counted_and_described():
    settings = stock()[0] | {"fishery.target_depletion": uniform(0.01, 0.4), "fishery.max_f": 0.6, "replicates": 20}
    made = fitted(settings).conditioned
    lost = made.draws.query("not kept")
    assert any(f"{len(lost)} of {len(made.draws)} fits failed" in note and "steepness" in note for note in made.notes)
    assert made.flags


@pytest.mark.parametrize(
    "change", [{"stock.seasons": 2}, {"stock.recruitment": "hockey-stick"}, {"fishery.history_f": 1}]
)
def test_what_cannot_be_fitted_is_refused(change):
    with pytest.raises(mse.InputError, match=next(iter(change))):
        fitted(stock("effort")[0] | change)


def test_plaice_takes_its_catch_follows_its_survey_and_is_near_rcm():
    series, miss, _ = band_and_catch(plaice() | {"replicates": 40})
    assert miss < 0.01
    assert series.query("series == 'index'").eval("fitted_low <= observed <= fitted_high").sum() >= 15
    ssb = band_and_catch(plaice() | LIKE_RCM | {"replicates": 40})[2]
    np.testing.assert_allclose(ssb.loc[2005:], table("expected_ple7e").set_index("year")["ssb"].loc[2005:], rtol=0.25)


def test_plaices_first_advice_is_the_real_advice():
    run = trajectories(plaice() | {"replicates": 4, "procedure.rule": "rfb"})
    real = mse.advise("rfb", plaice()["data.files"], settings={"linf": 66, "k": 0.1})
    np.testing.assert_allclose(run.quota[0], real["advice"], rtol=1e-12)


def test_a_prior_at_odds_with_a_survey_is_flagged_and_does_not_silence_it():
    made = fitted(cod() | {"replicates": 2}).conditioned
    [note] = (note for note in made.notes if "SD of index_hs_synoptic" in note)
    assert float(note.split()[-1].rstrip(".")) < 0.5
    assert any("catchability of index_" in flag for flag in made.flags)


def test_a_raised_year_of_a_few_fish_counts_as_no_more_but_shares_and_thousands_do():
    values = np.array([[[1.2, 0.6, 1.3], [0.3, 0.3, 0.4], [2.5, 0.5, 0.01]]])
    unknown, edges = np.full((1, 3), np.nan), np.arange(4.0)
    held = Composition(values=values, first_year=1, edges=edges, labels=edges[:-1], sample_size=unknown)
    np.testing.assert_allclose(_fish(held), [3.1, np.nan, np.nan])


def test_the_runs_test_is_exact():
    assert chance_of_so_few_runs(np.repeat([1.0, -1.0], 5)) == pytest.approx(2 / 252)
    assert chance_of_so_few_runs(np.tile([1.0, -1.0], 5)) == chance_of_so_few_runs(np.zeros(5)) == 1


@pytest.mark.parametrize(
    ("wave", "keys", "words"),
    [(0, {}, ""), (0.8, {}, "runs test|flat line"), (0.8, {"observation.index_autocorrelation": 0.7}, "flat line|^$")],
)
def test_a_fit_that_misses_the_swings_of_its_index_is_flagged(wave, keys, words):
    settings = stock("index", "ages")[0]
    series, ages = settings["data.files"]
    series = series.assign(index=series["index"] * np.exp(wave * np.sin(series["year"] / 2)))
    notes = mse.describe(settings | keys | {"data.files": [series, ages]}).conditioning["conditioning-notes"]
    flags = " ".join(note for note in notes.query("poor_fit")["note"] if "real index" in note)
    assert re.search(words, flags) if words else not flags


def test_cobia_is_drafted_flagged_and_drawn(tmp_path):
    mse.new(path := tmp_path / "a.toml", reference("assessed/openmse/Cobia.csv"))
    described = mse.describe(path, settings={"replicates": 4})
    assert described.schedules["age"].max() == 16
    assert any("flat line" in note or "runs test" in note for note in described.notes)
    panels = described.conditioning_figure.axes
    assert len(panels) <= 16 and all(each.get_xlabel() and each.get_ylabel() for each in panels)
    assert panels[7].get_xlabel() == "Length (mm)"


def test_a_fit_that_a_flat_line_beats_is_flagged():
    settings = stock("index", "ages")[0]
    series, ages = settings["data.files"]
    level = series.assign(index=(1 + 0.01 * (series["year"] % 2)).where(series["index"].notna()))
    notes = mse.describe(settings | {"data.files": [level, ages], "data.index_log_sd": 0.5}).notes
    assert any("about a flat line" in note for note in notes)
