"""Each export, read back by another program's reader."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata

import mse
from mse.views.exports import slick, workbook, yearly
from tests.release.conftest import released  # noqa: F401
from tests.support import command, reference

pytestmark = pytest.mark.filterwarnings("ignore:Missing constructor", "ignore:1 of 6 scenarios failed")
FORMULA, ERROR = "=1+1 é\x07", "#N/A"
KINDS = ("slick", "workbook", "yearly")


def broken(data):
    raise ValueError("no answer")


STUDY = {
    "replicates": 6,
    "projection_years": 5,
    "first_year": 2001,
    "keep_trajectories": True,
    "periods": {"early": [1, 2], "late": [3, 5]},
    "stock": {"preset": "pollack", "steepness": {"distribution": "uniform", "low": 0.6, "high": 0.9}},
    "fishery": {"history_years": 12},
}
MODELS = [
    {"operating_model": {"label": ERROR, "set": "robustness"}, "stock": {"natural_mortality": 0.3}},
    {"operating_model": {"label": "Base", "weight": 2}},
]
RULES = [{"label": FORMULA, "rule": "2-over-3"}, {"label": "Effort", "rule": "constant-effort"}]


@pytest.fixture(scope="module")
def results():
    lone = {"models": MODELS[1:], "procedure": [{"label": "Lone", "rule": "rfb"}, {"label": "Broken", "rule": broken}]}
    return mse.run(STUDY | {"grid": [{"models": MODELS, "procedure": RULES}, lone]}, jobs=1)


def read_slick(results, folder):
    notes = mse.export("slick", results, folder / "a.slick")
    return rdata.read_rds(folder / "a.slick"), " ".join(notes)


def test_slick_has_the_slots_and_types_of_the_example(results, tmp_path):
    def layout(part):
        if hasattr(part, "__dict__") and "class" in vars(part):
            return {name: layout(slot) for name, slot in vars(part).items()} | {"class": vars(part)["class"][0]}
        return (part.dtype.kind, part.ndim) if isinstance(part, np.ndarray) else type(part)

    example = rdata.read_rds(reference("assessed/openmse/example.slick"))
    assert layout(read_slick(results, tmp_path)[0]) == layout(example)


def test_slick_holds_each_value_in_its_cell(results, tmp_path):
    file, notes = read_slick(results, tmp_path)
    procedures, models = list(file.MPs.Label), list(file.OMs.Design["Model"])
    assert (procedures, models) == ([FORMULA, "Effort", "Lone", "Broken"], ["Base", ERROR])
    assert file.Boxplot.Value.shape == (6, 2, 4, len(file.Boxplot.Code)) and file.Kobe.Value.shape == (6, 2, 4, 2, 5)
    assert list(file.Timeseries.Time) == list(range(2001, 2018)) and file.Timeseries.TimeNow == 2012
    for number, row in results._labels.drop(results.failures.index).iterrows():
        model, procedure = models.index(row["model"]), procedures.index(row["procedure"])
        kept, scores = results.trajectories(number), results.scores.set_index(["scenario", "period"])
        for place, code in enumerate(file.Quilt.Code):
            name, period = code.rstrip(")").split(" (")
            assert file.Quilt.Value[model, procedure, place] == scores.loc[(number, period), name]
            assert file.Tradeoff.Value[model, procedure, place] == scores.loc[(number, period), name]
        boxes = file.Boxplot.Value[:, model, procedure, list(file.Boxplot.Code).index("ssb_b0 (early)")]
        np.testing.assert_allclose(boxes, kept["true_b_b0"].sel(year=[2013, 2014]).mean("year"), rtol=1e-5)
        for place, name in enumerate(("true_b_bmsy", "true_f_fmsy")):
            wanted = kept[name].sel(year=file.Kobe.Time).T
            np.testing.assert_allclose(file.Kobe.Value[:, model, procedure, place], wanted, rtol=1e-5)
        lines = file.Timeseries.Value[:, model, procedure, list(file.Timeseries.Code).index("Catch")]
        np.testing.assert_allclose(lines, kept["true_catch"].T, rtol=1e-5)
        assert file.Spider.Value[model, procedure, 0] == 1 - scores.loc[(number, "late"), "risk3"]
    assert np.isnan(np.ma.filled(file.Quilt.Value, np.nan)[[0, 1, 1], [3, 3, 2]]).all() and "3 of 8 pairs" in notes


def test_slick_lines_up_histories_of_different_lengths_and_takes_the_replicates_that_all_have(tmp_path):
    grid = [{"fishery.history_years": [8, 12], "replicates": [3, 6], "procedure.rule": ["2-over-3"]}]
    study = {key: value for key, value in STUDY.items() if key not in ("fishery", "replicates")}
    results = mse.run(study | {"grid": grid}, jobs=1)
    file, notes = read_slick(results, tmp_path)
    assert list(file.Timeseries.Time) == list(range(-11, 6)) and "first 3 replicates" in notes
    lines = np.ma.filled(file.Timeseries.Value, np.nan)[:, 0, 0, list(file.Timeseries.Code).index("SSB")]
    assert np.isnan(lines[:, :4]).all()
    np.testing.assert_allclose(lines[:, 4:], results.trajectories(1)["true_ssb"].values[:13, :3].T, rtol=1e-5)


def test_a_huge_study_is_thinned_for_slick_or_refused(results, tmp_path, monkeypatch):
    monkeypatch.setattr(slick, "MOST_VALUES", 8 * 8 * 17 * 2)
    file, notes = read_slick(results, tmp_path)
    assert len(file.Timeseries.Value) == 2 and "first 2 replicates" in notes
    monkeypatch.setattr(slick, "MOST_VALUES", 10)
    with pytest.raises(mse.InputError, match="too many for Slick"):
        mse.export("slick", results, tmp_path / "b.slick")
    assert [path.name for path in tmp_path.iterdir()] == ["a.slick"]


def test_the_workbook_keeps_numbers_and_text_and_splits_long_tables(results, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 7)
    path = tmp_path / "a.xlsx"
    assert any("further sheets" in note for note in mse.export("workbook", results, path))
    sheets = pd.read_excel(path, sheet_name=None)
    assert list(sheets)[:6] == ["ranking", "robustness", "scores", "scores 2", "scenarios", "failures"]
    np.testing.assert_allclose(pd.concat([sheets["scores"], sheets["scores 2"]])["ssb"], results.scores["ssb"])
    assert list(sheets["ranking"]["within_limit"]) == list(results.ranking()["within_limit"])
    cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "b"}
    assert {ERROR, "=1+1 é\ufffd"} <= {cell.value for cell in cells}


def test_sheet_names_are_legal_and_distinct():
    assert workbook._free_name("a/b:[c]" + "x" * 40, ["A_b__c_" + "x" * 24]) == "a_b__c_" + "x" * 22 + " 2"


def test_yearly_gives_means_and_percentiles_in_calendar_years(results, tmp_path, monkeypatch):
    monkeypatch.setattr(yearly, "_SCENARIOS_AT_ONCE", 4)
    mse.export("yearly", results, tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert " ".join(table.columns[:9]) == "scenario year quantity mean p5 p25 p50 p75 p95"
    assert len(table) == 6 * 17 * 4 and table["procedure"][0] == f"'{FORMULA}"
    assert table.loc[table["projected"], "year"].min() == 2013
    for (number, name), rows in table.groupby(["scenario", "quantity"]):
        if number in results.failures.index:
            assert rows["mean"].isna().all()
            continue
        kept = results.trajectories(number)[f"true_{name}"].sel(year=rows["year"].to_numpy())
        wanted = [kept.mean("replicate"), *np.percentile(kept, [5, 25, 50, 75, 95], axis=1)]
        np.testing.assert_allclose(rows.iloc[:, 3:9].T, wanted, rtol=1e-5)


def test_tuned_procedures_are_in_slick_and_the_workbook_but_not_in_yearly(tmp_path):
    tuning = {"setting": "procedure.multiplier", "range": [0.5, 1]}
    results = mse.run(STUDY | {"procedure": {"rule": "2-over-3"}, "tuning": tuning}, jobs=1)
    file, _ = read_slick(results, tmp_path)
    ranking = results.ranking(tuned=True).set_index("procedure")
    yields = file.Quilt.Value[0, :, list(file.Quilt.Code).index("yield_msy (late)")]
    assert len(yields) == 2 and list(yields) == list(ranking["yield_msy"][file.MPs.Label])
    mse.export("workbook", results, tmp_path / "a.xlsx")
    assert {"ranking-tuned", "tuning"} <= set(openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames)
    mse.export("yearly", results, tmp_path / "a.csv")
    assert set(pd.read_csv(tmp_path / "a.csv")["scenario"]) == {1}


@pytest.mark.parametrize("kind", KINDS)
def test_the_first_release_is_exported_and_nothing_is_replaced_unasked(kind, released, tmp_path, capsys):  # noqa: F811
    assert command("export", kind, released, "--out", "new/file") == 0
    assert "first release" in capsys.readouterr().out
    assert command("export", kind, released, "--out", "new/file") == 2
    assert command("export", kind, released, "--out", "new/file", "--overwrite") == 0
    for out in ("new", released / "results.nc", "new/file/below"):
        assert command("export", kind, released, "--out", out, "--overwrite") == 2


def test_the_first_release_gives_only_what_it_holds(released, tmp_path):  # noqa: F811
    results = mse.load(released)
    mse.export("yearly", results, "kept.csv")
    rows = pd.read_csv("kept.csv").query("scenario == 2 and quantity == 'ssb'")
    np.testing.assert_allclose(rows["p50"], results.trajectories(2)["true_ssb"].median("replicate"), rtol=1e-6)
    results.dataset = results.dataset.drop_vars([name for name in results.dataset if name.startswith("kept_")])
    mse.export("yearly", results, "bare.csv")
    assert set(pd.read_csv("bare.csv")["quantity"]) == {"ssb_b0", "yield_msy", "f_fmsy"}
    file, notes = read_slick(results, tmp_path)
    assert list(file.Timeseries.Code) == ["F/FMSY", "SB/SB0", "Catch/MSY"] and "Kobe plot is empty" in notes


def test_results_that_all_failed_have_tables_but_nothing_for_slick(results, tmp_path):
    failed = mse.Results(results.dataset.assign(failure=results.dataset["failure"] + "broke"), None)
    for kind in KINDS[1:]:
        assert "6 of 6 scenarios failed" in mse.export(kind, failed, tmp_path / kind)[0]
    with pytest.raises(mse.InputError, match="Every scenario failed"):
        mse.export("slick", failed, tmp_path / "slick")
    with pytest.raises(mse.InputError, match="slick, workbook, yearly"):
        mse.export("pdf", failed, tmp_path / "pdf")
