import numpy as np
import pandas as pd
import pytest

import mse
from tests.support import COD, command, model, trajectories

STOCK = {key: value for key, value in COD.items() if key != "procedure.rule"}
# Every fish spawns before it can be caught, and recruitment never falls: yield rises with F for ever.
NO_PEAK = {"stock.weight": [1, 1, 1], "stock.maturity": [1], "stock.natural_mortality": 0.5, "stock.steepness": 1}
NO_PEAK |= {"fishery.selectivity": [0, 1], "replicates": 4}


def test_it_describes_the_stock_that_a_run_simulates():
    settings = STOCK | {"fishery.history": "one-way"}
    described, run = mse.describe(settings, percents=32.5), trajectories(COD | settings)
    points = described.reference_points
    assert points.loc["MSY", ["f", "catch", "ssb"]].tolist() == pytest.approx([run.fmsy[0], run.msy[0], run.bmsy[0]])
    assert points["ssb"]["Blim"] == pytest.approx(run.blim[0])
    assert [points["spr"]["F32.5%SPR"], points["ssb_b0"]["F32.5%B0"]] == pytest.approx([0.325, 0.325])
    assert points["spr"]["Fcrash"] == pytest.approx((1 - 0.75) / (4 * 0.75))
    assert described.yield_curve["catch"].max() == pytest.approx(run.msy[0], rel=1e-3)
    for name in ("ssb", "catch", "f"):
        assert described.history[name].tolist() == pytest.approx(np.median(getattr(run, name)[:100], axis=1))


def test_nothing_is_left_at_fcrash_on_a_hockey_stick():
    points = mse.describe("pollack", settings={"stock.recruitment": "hockey-stick", "stock.steepness": 0.9})
    assert points.reference_points.loc["Fcrash", ["catch", "ssb"]].tolist() == [0, 0]


def test_drawn_parameters_give_intervals():
    settings = STOCK | {"stock.steepness": {"distribution": "uniform", "low": 0.5, "high": 0.9}, "replicates": 40}
    row = mse.describe(settings).reference_points.loc["MSY"]
    expected = np.quantile(model(settings).reference_points.fmsy, [0.05, 0.5, 0.95])
    assert row[["f_low", "f", "f_high"]].tolist() == pytest.approx(expected)


def test_a_stock_with_no_fmsy_is_described(tmp_path, capsys):
    keys = [part for key, value in NO_PEAK.items() for part in ("--set", f"{key}={value}")]
    (tmp_path / "stock.toml").touch()
    assert command("describe", tmp_path / "stock.toml", *keys, "--out", tmp_path) == 0
    printed = capsys.readouterr().out
    assert "FMSY is undefined" in printed
    assert "There is no history" in printed
    points = pd.read_csv(tmp_path / "reference_points.csv", index_col="point")
    assert points.loc[["MSY", "Fcrash", "Fmax"], ["f", "ssb"]].isna().all(axis=None)
    assert points.loc["Blim", "ssb_b0"] == pytest.approx(0.1)
    assert points["f"]["F0.1"] > 0


def test_a_history_in_absolute_f_needs_no_fmsy():
    described = mse.describe(NO_PEAK | {"fishery.history": "f-series", "fishery.history_series": [0.1, 0.3]})
    assert described.history["f"].tolist() == pytest.approx([0.1, 0.3])


def test_a_proxy_is_named_in_the_chosen_scenario():
    described = mse.describe("short-lived", scenario=4, settings={"replicates": 4}, percents=[])
    assert "sardine-like" in described.name
    assert any("proxy" in note and "F40%B0" in note for note in described.notes)
    assert described.reference_points["f"]["F40%B0"] == pytest.approx(0.444, abs=5e-4)


def test_shrunk_replicates_are_counted():
    settings = STOCK | {"fishery.target_depletion": 0.95, "fishery.history_years": 15, "replicates": 20}
    described = mse.describe(settings)
    assert 0 < described.shrunk_share == np.mean(model(settings).deviation_scale < 1)
    assert described.history["ssb_b0"].iloc[-1] == pytest.approx(0.95, rel=1e-3)


def test_files_are_not_replaced_unasked(tmp_path, capsys):
    (figure := tmp_path / "description.png").write_text("mine")
    arguments = ("describe", "nephrops", "--set", "replicates=4", "--out", tmp_path)
    assert command(*arguments) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [figure]
    assert command(*arguments, "--overwrite") == 0
    assert figure.read_bytes().startswith(b"\x89PNG")
    assert pd.read_csv(tmp_path / "schedules.csv").columns[0] == "length"


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("polack", {}, "polack is not a file.*pollack"),
        ("ices-rules", {"scenario": 33}, "--scenario 33 .* 1 to 32"),
        ("pollack", {"percents": 0.4}, "--percent 0.4 .* such as 40"),
        ("pollack", {"settings": {"stock.steepnes": 0.5}}, "pollack, --set: stock.steepnes"),
        ("pollack", {"settings": {"fishery.f_ages": [1, 99]}}, "pollack, --set: fishery.f_ages"),
    ],
)
def test_bad_input_is_named(source, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.describe(source, **options)
