import numpy as np
import pandas as pd
import pytest

import mse
from mse.loop.simulation import SharedWork, simulate
from procedures import needs
from tests.support import ANCHOVY, model, reference, scenario, trajectories
from tests.twins.short_lived import Twin
from tests.validation.short_lived import TARGETS, differences


@pytest.mark.parametrize("calendar", ["interim", "in-year", "full-population"])
def test_the_loop_matches_a_plain_implementation_of_the_study(calendar):
    settings = ANCHOVY | {"management.calendar": calendar, "procedure.cap": [0.5, 1], "fishery.history_f": 2}
    run, twin = trajectories(settings), Twin(model(settings).streams, calendar, 2).project((0.5, 1))
    assert (run.quota_caught < 0.9 * run.quota).any(), "the catch limit should bind somewhere"
    np.testing.assert_allclose(run.ssb, twin.ssb, rtol=1e-6)
    np.testing.assert_allclose(run.catch, twin.catch, rtol=1e-6)


def test_the_short_lived_study_matches_its_published_results():
    published = pd.read_csv(reference("short-lived/published.csv"))
    gaps = differences(mse.run("short-lived").scores, published).abs()
    assert len(gaps) == len(published) and gaps["risk3"].notna().all()
    for name, (median, tail) in TARGETS.items():
        assert gaps[name].median() <= median and gaps[name].quantile(0.95) <= tail


def test_replicates_do_not_depend_on_how_many_run_or_where_they_are_cut():
    few, many = (trajectories(ANCHOVY | {"replicates": count}) for count in (100, 1000))
    middle = simulate(scenario(ANCHOVY | {"replicates": 1000}), range(37, 70))
    for name, values in many.as_arrays().items():
        np.testing.assert_array_equal(getattr(few, name), values[..., :100])
        np.testing.assert_array_equal(getattr(middle, name), values[..., 37:70])


def test_advice_holds_for_its_interval():
    run = trajectories(ANCHOVY | {"management.advice_interval": 3})
    changed = (np.diff(run.quota, axis=0) != 0).all(axis=1)
    assert changed.tolist() == [year % 3 == 0 for year in range(1, 30)]
    assert np.isnan(run.capped[1]).all() and not np.isnan(run.capped[3]).any()


def test_the_first_quota_starts_from_the_catches_known_by_then():
    run = trajectories(ANCHOVY | {"procedure.rule": "2-over-3", "procedure.cap": [0, 0]})
    np.testing.assert_allclose(run.quota[-1], run.catch[26:29].mean(axis=0))


def test_quota_left_in_one_season_moves_to_the_next_only_with_carry_over():
    settings = ANCHOVY | {"procedure.rule": "constant-catch", "procedure.catch": 1e9, "projection_years": 1}
    settings |= {"fishery.season_quota_shares": [1, 0]}
    carried, lapsed = trajectories(settings), trajectories(settings | {"fishery.carry_over": False})
    assert (carried.catch[-1] > lapsed.catch[-1]).all()


def test_only_the_data_asked_for_are_simulated():
    case = scenario(ANCHOVY | {"procedure.rule": needs("catch")(lambda data: data.catch[:, -1])})
    assert list(SharedWork().history(case.world, range(2), frozenset(case.procedure.needs)).observer.sources) == [
        "catch"
    ]


def test_an_exact_index_at_spawning_is_the_mature_biomass():
    seen = []
    exact = {"observation.index_cv": 0, "observation.index_timing": 0.7, "stock.spawning_time": 0.7}
    exact |= {"stock.recruitment_age": 1, "stock.maturity": [1], "observation.index_selectivity": [1], "stock.k": 20}
    run = trajectories(ANCHOVY | exact | {"procedure.rule": lambda data: seen.append(data.index) or 100.0})
    np.testing.assert_allclose(seen[-1].T, run.ssb[20:59], rtol=1e-9)
