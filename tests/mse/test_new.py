"""`mse new --from`: from a user's files to a ranking."""

import shutil
import tomllib

import pandas as pd
import pytest

import mse
from mse.experiment.experiment import read_experiment
from tests.mse.conditioning.made_up import FOLDER, TABLE
from tests.support import ROOT, command, reference

SERIES, LENGTHS = (ROOT / "experiments" / "own-stock" / f"{name}.csv" for name in ("series", "lengths"))
LIFE = {"linf": 60, "k": 0.18, "l50": 30}


def written(path):
    tables = tomllib.loads(path.read_text(encoding="utf-8"))
    return tables, [each["rule"] for each in tables["grid"][0]["procedure"]]


def test_three_files_become_a_ranking_once_the_gaps_are_filled(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = ['the "catch" #1.csv', "índex.csv", "lengths.csv"]
    for name, column in zip(names, ("catch", "index"), strict=False):
        pd.read_csv(SERIES)[["year", column]].to_csv(name, index=False)
    shutil.copy(LENGTHS, names[2])
    assert command("new", "studies/mine.toml", "--from", *names) == 0
    assert command("run", "studies/mine.toml") == 2
    assert "stock.linf, stock.k, stock.l50: a value must be supplied" in capsys.readouterr().err
    settings = {f"stock.{key}": value for key, value in LIFE.items()} | {"replicates": 4, "projection_years": 6}
    scores = mse.run("studies/mine.toml", settings=settings, jobs=1).scores
    assert {"rfb", "chr", "2-over-3"} <= set(scores["procedure.rule"])
    assert command("new", "studies/mine.toml", "--from", *names) == 2


def test_only_rules_that_the_data_allow_are_run(tmp_path):
    assert written(mse.new(tmp_path / "a.toml", SERIES, settings=LIFE))[1] == [
        *("chr", "rb", "ices-2-over-3", "2-over-3", "constant-effort")
    ]
    tables, rules = written(mse.new(tmp_path / "b.toml", LENGTHS, settings=LIFE))
    assert (rules, tables["fishery"]["target_depletion"]["low"]) == (["step-to-target", "constant-effort"], "?")


def test_an_assessment_is_told_from_data(tmp_path):
    path = mse.new(tmp_path / "a.toml", [FOLDER / "series.csv", FOLDER / "assessment.csv"])
    assert read_experiment(path).scenarios[0].world.fishery.history == "assessed"
    TABLE.drop(index=20).to_csv(tmp_path / "damaged.csv", index=False)
    with pytest.raises(mse.InputError, match="1993"):
        mse.new(tmp_path / "b.toml", tmp_path / "damaged.csv")
    assert not (tmp_path / "b.toml").exists()


def test_lengths_in_mm_go_with_a_linf_in_cm(tmp_path):
    files = [reference(f"ices/ple7e_{name}.csv") for name in ("catch", "idx", "length")]
    path = mse.new(tmp_path / "a.toml", files, settings={"linf": 66, "k": 0.1, "l50": 25})
    assert read_experiment(path).scenarios[0].world.real.data.lengths.edges[-1] == 70
    assert written(path)[1][:2] == ["rfb", "chr"]


def test_an_openmse_file_gives_its_life_history(tmp_path):
    tables, _ = written(mse.new(tmp_path / "a.toml", reference("assessed/openmse/Cobia.csv")))
    assert (tables["stock"]["natural_mortality"], tables["stock"]["length_unit"]) == (0.26, "mm")
    assert read_experiment(tmp_path / "a.toml").scenarios[0].world.first_year == 1950
