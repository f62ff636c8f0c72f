import pytest

from mse.experiment.presets import presets
from tests.support import model, reference, trajectories
from tests.validation.life_history import LARGEST_MEDIAN_DIFFERENCE, model_differences, risks, stock_settings

FISH = {"thornback-ray": "rjc2", "pollack": "pol", "plaice": "ple", "brill": "bll", "herring": "her"}


def test_all_stocks_have_the_study_s_schedules_and_reference_points():
    gaps = model_differences(reference("life-history"))
    assert len(gaps) == 29
    assert (gaps[["m", "mat", "sel", "stock_wt", "catch_wt"]] <= 1e-5).all(axis=None)
    assert (gaps[["Fmsy", "MSY", "Blim"]] <= 0.005).all(axis=None)


def test_the_base_rule_has_the_study_s_risk():
    table = risks(reference("life-history"), 500, ["had", "gut", "whg", "jnd"])
    assert len(table) == 8
    assert (table["for_good"] - table["published"]).abs().median() <= LARGEST_MEDIAN_DIFFERENCE
    means = table.groupby("stock")[["published", "for_good"]].mean().rank()
    assert means["for_good"].equals(means["published"])


def test_presets_are_the_study_s_stocks():
    stocks = stock_settings(reference("life-history"))
    for preset, name in FISH.items():
        ours, theirs = model({"stock.preset": preset, "replicates": 2}), model(stocks[name] | {"replicates": 2})
        assert ours.schedules.spawning_weight == pytest.approx(theirs.schedules.spawning_weight)
        assert ours.reference_points.msy == pytest.approx(theirs.reference_points.msy)


@pytest.mark.parametrize("structure", ["age", "length"])
@pytest.mark.parametrize("preset", [*FISH, "nephrops"])
def test_presets_run_in_either_model(preset, structure):
    assert preset in presets()
    settings = {"stock.preset": preset, "stock.model": structure, "fishery.history": "one-way"}
    run = trajectories(settings | {"procedure.rule": "rfb", "replicates": 2, "projection_years": 2})
    assert (run.catch > 0).all()
    assert not run.failed[0].any()
