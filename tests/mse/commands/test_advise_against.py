"""New real data among those that a run simulated."""

import numpy as np
import pandas as pd
import pytest

import mse
from mse.loop.yearly import PERCENTILES
from mse.real_data.advice.on_track import _in_mixture
from tests.support import command

pytestmark = pytest.mark.filterwarnings("ignore:The first advice takes effect")
PAST = pd.DataFrame({"year": range(2009, 2021), "catch": 50.0, "index": np.linspace(3, 2, 12).round(2)})
MODELS = [
    {"operating_model": {"label": "Base", "weight": 3}},
    {"operating_model": {"label": "Heavy"}, "fishery": {"history_f": 2}},
    {"operating_model": {"label": "Odd", "set": "robustness"}, "observation": {"index_cv": 2}},
]
RULES = [
    {"label": "Plain", "rule": "2-over-3"},
    {"label": "Half", "rule": "2-over-3", "multiplier": 0.5},
    {"label": "Effort", "rule": "constant-effort"},
]
STUDY = {"replicates": 201, "projection_years": 4, "periods": {"all": [1, 4]}, "stock": {"preset": "pollack"}}


def run(folder, past=PAST, **study):
    past.to_csv(folder / "past.csv", index=False)
    data = {"data": {"files": [str(folder / "past.csv")]}, "keep_trajectories": True}
    return mse.run(STUDY | data | study, jobs=1, out=folder / "results")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run(tmp_path_factory.mktemp("run"), grid=[{"models": MODELS, "procedure": RULES}])


def later(year=2022, **values):
    return pd.concat([PAST, pd.DataFrame([{"year": 2021, "catch": 47, "index": 2}, {"year": year, **values}])])


def placed(results, table, rule="2-over-3", **options):
    sheet = mse.advise(rule, table, against=results, **options)
    return sheet.on_track.set_index(["series", "year"]), repr(sheet)


def test_the_percentile_is_that_of_the_reference_models_replicates_by_weight(results):
    base, heavy = (results.trajectories(number)["observed_index"].sel(year=2022).values for number in (1, 4))
    pooled = np.r_[base, base, base, heavy]
    for level, outside in ((2, True), (8, False), (50, False), (92, False), (98, True)):
        table, text = placed(results, later(index=np.percentile(pooled, level), catch=47))
        row = table.loc["index", 2022]
        assert row["percentile"] == pytest.approx(level, abs=1.3) and row["outside"] == outside
        assert ("index 2022" in text) == outside
    np.testing.assert_allclose(row[["p5", "p50", "p95"]].astype(float), np.percentile(pooled, [5, 50, 95]), rtol=0.02)


def test_models_are_mixed_and_not_averaged():
    two = np.array([np.divide(PERCENTILES, 100), 10 + np.divide(PERCENTILES, 100)])
    row = _in_mixture(5, two, np.array([3.0, 1.0]))
    assert [row[name] for name in ("percentile", "p5", "p50", "p95")] == pytest.approx([75, 1 / 15, 2 / 3, 10.8])
    for value in (0, 838.1):
        row = _in_mixture(value, np.full((1, 41), np.float32(value), float), np.ones(1))
        assert (row["percentile"], row["outside"]) == (50, False)


def test_the_procedure_is_found_by_its_settings_or_named(results):
    new = later(index=2, catch=47)
    assert '"Half"' in placed(results, new, settings={"multiplier": 0.5, "previous_advice": 40})[1]
    with pytest.raises(mse.InputError, match=r"multiplier is 0\.5 in the run and 0\.7 here"):
        placed(results, new, settings={"multiplier": 0.7})
    assert "not the one applied" in placed(results, new, settings={"multiplier": 0.7}, procedure="Half")[1]
    with pytest.raises(mse.InputError, match="'Plain', 'Half', 'Effort'"):
        placed(results, new, procedure="Other")
    with pytest.raises(mse.InputError, match="--against"):
        mse.advise("2-over-3", new, procedure="Half")


def test_procedures_that_differ_elsewhere_must_be_named(tmp_path):
    results = run(tmp_path, procedure={"rule": "2-over-3"}, grid=[{"management.advice_interval": [1, 2]}])
    with pytest.raises(mse.InputError, match="Several procedures"):
        placed(results, later(index=2))


def test_a_revised_series_is_rescaled_aloud_or_left_out(results):
    new = later(index=2.1, catch=47)
    same, _ = placed(results, new)
    table, text = placed(results, new.assign(index=1000 * new["index"], catch=1000 * new["catch"]))
    assert table.loc["index", "percentile"].tolist() == pytest.approx(same.loc["index", "percentile"].tolist())
    assert "multiplied by 1000" in text and "check the unit" in text and table.loc["catch", "outside"].isna().all()
    table, text = placed(results, new.assign(index=new["index"] * np.resize([1, 2], len(new))))
    assert table.loc["index", "percentile"].isna().all() and "no one factor" in text


@pytest.mark.parametrize(
    ("rule", "table", "said"),
    [
        ("2-over-3", PAST, "cannot say whether"),
        ("constant-effort", later(index=2, catch=47), "none was simulated"),
        ("constant-effort", later(2025, catch=47), "only to 2024"),
        ("2-over-3", pd.DataFrame({"year": range(2021, 2027), "catch": 47, "index": 2}), "scale is unknown"),
    ],
)
def test_what_cannot_be_compared_is_said(results, rule, table, said):
    assert said in placed(results, table, rule)[1]


def test_the_command_writes_a_second_file_and_refuses_undated_results(results, tmp_path, capsys):
    later(index=20, catch=47).to_csv(file := tmp_path / "new.csv", index=False)
    assert command("advise", "2-over-3", file, "--out", tmp_path / "plain") == 0
    assert command("advise", "2-over-3", file, "--against", results.folder, "--out", tmp_path / "both") == 0
    assert (tmp_path / "plain/advice.csv").read_bytes() == (tmp_path / "both/advice.csv").read_bytes()
    assert pd.read_csv(tmp_path / "both/on-track.csv")["outside"][1] and "above" in capsys.readouterr().out
    (tmp_path / "both/advice.csv").unlink()
    assert command("advise", "2-over-3", file, "--against", results.folder, "--out", tmp_path / "both") == 2
    with pytest.raises(mse.InputError, match="no calendar years"):
        placed(mse.run(STUDY | {"procedure": {"rule": "2-over-3"}}, jobs=1), PAST)
