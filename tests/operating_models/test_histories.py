import re

import numpy as np
import pytest

import mse
from operating_models.reference_points.points import named_f
from tests.support import COD, model, trajectories

CATCHES = {"fishery.history": "catch-series", "fishery.history_series": [*range(10, 210, 10), 150, 100, 50, 20, 20]}


def history(kind, **settings):
    built = model(COD | {"fishery.history": kind} | settings)
    return built.history, built.reference_points.fmsy[0], named_f("Fcrash", built.equilibrium)[0]


def test_one_way_rises_geometrically_from_half_fmsy_to_near_fcrash():
    f, fmsy, crash = history("one-way")
    assert f[:75] == pytest.approx(0.5 * fmsy)
    assert f[74:, 0] == pytest.approx(np.geomspace(0.5 * fmsy, 0.8 * crash, 26))


def test_the_roller_coaster_climbs_holds_and_falls_to_fmsy():
    f, fmsy, crash = history("roller-coaster")
    top = np.flatnonzero(f[:, 0] == f.max())
    assert f[75 : top[0] + 1, 0] / f[74 : top[0], 0] == pytest.approx(1.2)
    assert len(top) == 6 and f[top[0] - 1, 0] < 0.75 * crash <= f.max() and f[-1, 0] == pytest.approx(fmsy)


def test_random_histories_pass_through_two_independent_uniform_points():
    f, _, crash = history("random", replicates=2000)
    assert np.quantile(f[[49, 99]] / crash, [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.02)
    assert abs(np.corrcoef(f[[49, 99]])[0, 1]) < 0.06
    np.testing.assert_allclose(f[[24, 74]], [f[49] / 2, (f[49] + f[99]) / 2])


def test_a_series_of_f_is_followed_from_a_list_or_a_file(tmp_path):
    (tmp_path / "f.csv").write_text("Year;F\n2001;0,1\n2002;0\n2003;0,25\n")
    for series in ([0.1, 0, 0.25], str(tmp_path / "f.csv")):
        run = trajectories(COD | {"fishery.history": "f-series", "fishery.history_series": series})
        assert run.f[:3, 0].tolist() == [0.1, 0, 0.25]


@pytest.mark.parametrize("structure", ["age", "length"])
def test_every_replicate_takes_the_catches_and_ends_at_the_target(structure):
    run = trajectories(COD | CATCHES | {"fishery.target_depletion": 0.7, "replicates": 60, "stock.model": structure})
    np.testing.assert_allclose(run.catch[:25].T, [CATCHES["fishery.history_series"]] * 60, rtol=1e-6)
    np.testing.assert_allclose(run.ssb[24] / run.b0, 0.7, rtol=1e-4)


def test_an_f_history_is_scaled_to_drawn_targets():
    settings = COD | {"fishery.target_depletion": {"distribution": "uniform", "low": 0.1, "high": 0.5}}
    run = trajectories(settings)
    np.testing.assert_allclose(run.ssb[49] / run.b0, model(settings).traits["target_depletion"], rtol=1e-4)


@pytest.mark.parametrize("target", [1e-4, 1.2])
def test_a_target_out_of_reach_gets_the_range_that_is_not(target):
    with pytest.raises(mse.InputError, match="cannot be reached") as error:
        model(COD | CATCHES | {"fishery.target_depletion": target})
    lowest, highest = map(float, re.search(r"range is (\S+) to (\S+)\.$", str(error.value)).groups())
    for inside in (lowest * 1.05, highest * 0.98):
        run = trajectories(COD | CATCHES | {"fishery.target_depletion": inside})
        np.testing.assert_allclose(run.ssb[24] / run.b0, inside, rtol=1e-4)
