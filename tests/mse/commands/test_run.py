import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from tests.support import ANCHOVY, command

GRID = {"fishery.history_f": [1, 2], "procedure.rule": ["1-over-2", "2-over-3", "no-fishing"]}
RULE = """
import numpy as np
from procedures import needs

@needs(index=3)
def cautious(data, rise=0.1):
    trend = data.index[:, -1] / data.index[:, -3:-1].mean(axis=1)
    return data.last_advice * np.minimum(trend, 1 + rise)
"""


def test_results_are_identical_for_any_number_of_workers_and_any_order():
    one, two = (mse.run(ANCHOVY | {"grid": [GRID]}, jobs=jobs) for jobs in (1, 2))
    xr.testing.assert_identical(one.dataset, two.dataset)
    backwards = mse.run(ANCHOVY | {"grid": [{key: values[::-1] for key, values in GRID.items()}]}, jobs=2)
    for name, values in one.dataset.data_vars.items():
        np.testing.assert_array_equal(backwards.dataset[name][::-1], values)


def test_a_user_s_rule_runs_in_workers_from_beside_its_file(tmp_path):
    (tmp_path / "my_rules.py").write_text(RULE)
    (tmp_path / "study.toml").write_text(
        """replicates = 20
        stock.preset = "anchovy-like"
        procedure.start_years = 2
        [[grid]]
        procedure = [{rule = "my_rules.py:cautious", parameters.rise = 0.3}, {rule = "1-over-2", cap = [1, 0.3]}]"""
    )
    own, built_in = mse.run(tmp_path / "study.toml", jobs=2).dataset["yield_msy"].values
    np.testing.assert_allclose(own, built_in, rtol=1e-9)


def test_scenarios_of_different_sizes_share_one_dataset():
    results = mse.run(ANCHOVY | {"grid": [{"replicates": [3, 8], "projection_years": [4, 12]}]}, jobs=1)
    assert results.scores.groupby("scenario")["period"].agg(" ".join).tolist()[:2] == [
        "short long",
        "short medium long",
    ]
    assert results.dataset["replicate_ssb_b0"].sel(period="long").count("replicate").values.tolist() == [3, 3, 8, 8]
    np.testing.assert_allclose(results.dataset["replicate_ssb_b0"].mean("replicate"), results.dataset["ssb_b0"], 1e-6)


def test_the_ranking_takes_the_worst_risk_and_the_mean_yield():
    results = mse.run(ANCHOVY | {"grid": [GRID]}, jobs=1)
    long = results.scores.query("period == 'long'").groupby("procedure.rule")
    ranking = results.ranking(risk_limit=0.1).set_index("procedure")
    assert ranking["risk3"].to_dict() == long["risk3"].max().to_dict()
    assert ranking["yield_msy"].to_dict() == long["yield_msy"].mean().to_dict()
    assert ranking["within_limit"].tolist() == sorted(ranking["risk3"] <= 0.1, reverse=True)


def test_new_check_and_run_from_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert command("new", "mine.toml") == 0
    assert command("new", "mine.toml") == 2
    assert command("check", "mine.toml") == 0
    assert "14 scenarios" in capsys.readouterr().out
    assert command("run", "mine.toml", "--jobs", 1, "--set", "replicates=9", "--set", f"seed={2**70}") == 0
    assert "procedures keep risk 3 within 5%" in capsys.readouterr().out

    folder = tmp_path / "results" / "mine"
    scores = pd.read_csv(folder / "scores.csv")
    leading = "scenario fishery.history_f procedure.rule procedure.cap period risk1 risk2 risk3 yield_msy ssb_b0"
    assert scores.columns[:10].tolist() == leading.split() and len(scores) == 42
    assert all((folder / name).read_bytes().startswith(b"\x89PNG") for name in ("trajectories.png", "tradeoff.png"))
    first = (folder / "report.html").read_bytes()
    (folder / "report.html").unlink()
    assert command("report", folder) == 0 and (folder / "report.html").read_bytes() == first
    with xr.open_dataset(folder / "results.nc") as dataset:
        assert (dataset.attrs["format"], dataset.attrs["seed"]) == (1, str(2**70))
        assert json.loads(dataset.attrs["experiment"])["tables"]["stock"][0]["linf"] == 18.69
        assert all(array.dtype != np.int64 for array in dataset.variables.values())


def test_list_names_presets_rules_and_studies(capsys):
    assert command("list") == 0
    listed = capsys.readouterr().out
    assert all(name in listed for name in ("sardine-like", "constant-harvest-rate", "short-lived"))


@pytest.mark.parametrize("arguments", [["--set", "replicates=0"], ["--set", "replicates"], ["--jobs", "0"]])
def test_bad_input_exits_with_2_and_writes_nothing(tmp_path, capsys, arguments):
    assert command("run", "demo", "--out", tmp_path / "out", *arguments) == 2
    assert arguments[0] in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_folder_with_other_results_is_kept_unless_asked(tmp_path):
    (tmp_path / "scores.csv").write_text("precious")
    with pytest.raises(mse.InputError, match="--overwrite"):
        mse.run(ANCHOVY, out=tmp_path)
    assert (tmp_path / "scores.csv").read_text() == "precious"
    mse.run(ANCHOVY, out=tmp_path, overwrite=True)
    assert (tmp_path / "scores.csv").read_text().startswith("scenario,")


def test_help_loads_no_heavy_library():
    code = "import sys, mse.cli.app; print({'numpy', 'numba', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
