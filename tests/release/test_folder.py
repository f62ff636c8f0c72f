"""A results folder of the first release opens whole, and its numbers are never mixed with corrected ones."""

import pandas as pd
import pytest
import xarray as xr

import mse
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
def test_a_rerun_reuses_nothing_of_it_and_keeps_it(released, finished, monkeypatch):
    monkeypatch.setattr("mse.results.outputs._WRITERS", {})
    before = {path.name: path.read_bytes() for path in released.glob("*.*") if path.name != "run.json"}
    if not finished:
        (released / "results.nc").unlink()
    again = mse.run("study.toml", out=released, settings=SEED, jobs=1)
    xr.testing.assert_identical(again.dataset, mse.run("study.toml", settings=SEED, jobs=1).dataset)
    if finished:
        assert {name: (released / "earlier" / "1" / name).read_bytes() for name in before} == before
