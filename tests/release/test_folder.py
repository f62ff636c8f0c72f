"""A results folder of the first release opens whole, and its numbers are never mixed with corrected ones."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.commands.replay import FIRST_DEFAULTS
from mse.version import engine_files
from tests.support import command

SEED = {"seed": 7}


def test_it_opens_whole_and_is_reported_on(released):
    results, before = mse.load(released), (released / "results.nc").read_bytes()
    written = pd.read_csv(released / "scores.csv").drop(columns="failure")
    pd.testing.assert_frame_equal(results.scores[list(written)], written, check_dtype=False)
    swept = pd.read_csv(released / "sensitivity.csv").select_dtypes("number").dropna(axis=1, how="all")
    pd.testing.assert_frame_equal(results.analyses["sensitivity"].table[list(swept)], swept, check_dtype=False)
    assert results.trajectories(2)["true_ssb"].shape == (18, 4) and len(results.ranking()) == 3
    assert command("report", released) == 0
    assert "A released study" in (released / "report.html").read_text(encoding="utf-8")
    assert (released / "results.nc").read_bytes() == before


@pytest.mark.parametrize("finished", [True, False])
def test_a_rerun_reuses_nothing_of_it_and_keeps_it(released, finished, monkeypatch, capsys):
    monkeypatch.setattr("mse.views.folder._WRITERS", {})
    before = {path.name: path.read_bytes() for path in released.glob("*.*") if path.name != "run.json"}
    old_parts = set((released / "parts").iterdir())
    if not finished:
        (released / "results.nc").unlink()
    again = mse.run("study.toml", out=released, settings=SEED, jobs=1)
    xr.testing.assert_identical(again.dataset, mse.run("study.toml", settings=SEED, jobs=1).dataset)
    if finished:
        assert {name: (released / "earlier" / "1" / name).read_bytes() for name in before} == before
        assert "came from another version of fishmse" in capsys.readouterr().err
        assert not again.scores.equals(mse.load(released / "earlier" / "1").scores)
    assert not old_parts & set((released / "parts").iterdir())


def test_the_old_keys_give_the_released_scores_and_analysis(released):
    of_estimators = {
        f"procedure.{key}"
        for key in ("recruitment_bias_correction", "depletion_network", "recruitment_from", "quick_fit")
    }
    keys = {key: value for key, value in FIRST_DEFAULTS.items() if key not in of_estimators}
    old, new = mse.load(released), mse.run("study.toml", settings=SEED | keys, jobs=1)
    pd.testing.assert_frame_equal(new.scores[list(old.scores)], old.scores, rtol=1e-9)
    swept = old.analyses["sensitivity"].table.select_dtypes("number")
    pd.testing.assert_frame_equal(new.analyses["sensitivity"].table[list(swept)], swept, rtol=1e-6)


@pytest.mark.parametrize(("scenario", "replicate"), [(1, 1), (2, 4), (3, 2)])
def test_a_replay_gives_the_stored_numbers_and_names_the_old_defaults(released, capsys, scenario, replicate):
    replayed = mse.replay(released, scenario=scenario, replicate=replicate)
    for name, kept in mse.load(released).trajectories(scenario).sel(replicate=replicate).items():
        np.testing.assert_allclose(replayed[name], kept, rtol=1e-9)
    assert "observation.knows_drawn_values = true" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("file", "old", "new", "why"),
    [
        ("study.toml", "history_years = 12", "history_years = 13", "fishery.history_years was 12, and is 13"),
        ("rule.py", "return ", "return 2 * ", "replicate 1 has .* where .* is stored"),
        ("results/run.json", '"study.toml"', '"gone.toml"', "gone.toml, from which results was run, is not there"),
    ],
)
def test_a_replay_that_cannot_give_them_says_why(released, file, old, new, why):
    Path(file).write_text(Path(file).read_text().replace(old, new))
    with pytest.raises(mse.InputError, match=why):
        mse.replay(released, scenario=3)


def test_a_released_file_has_no_digest_and_is_read_through_for_damage(released):
    with h5py.File(released / "results.nc") as file:
        numbers = file["replicate_ssb_b0"].id.get_offset()
    whole = (released / "results.nc").read_bytes()
    for start, size in ((numbers, 8), (whole.index(b"GCOL"), 4096)):
        Path(f"{start}.nc").write_bytes(whole[:start] + bytes(size) + whole[start + size :])
        with pytest.raises(mse.InputError, match="is damaged"):
            mse.load(f"{start}.nc")


def test_the_engine_s_digest_covers_defaults_presets_analyses_and_networks():
    covered = {Path(name).name for name in engine_files()}
    assert {"schema.py", "pollack.toml", "bootstrap.py", "network.json", "simulation.py", "stock.py"} <= covered
