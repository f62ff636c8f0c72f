import pandas as pd
import pytest

import mse
from mse.errors import InputError
from procedures.life_history.mortality import FORMULAS
from tests.support import command, model, reference

COD = {"linf": 80, "k": 0.2, "t0": -0.1, "l50": 40, "weight_a": 0.01, "length_unit": "cm"}
ALL = COD | {"longevity": 20, "temperature": 9}


def run(settings, files=()):
    return mse.assess("life-history", files, settings=settings)


def values(settings, files=()):
    return run(settings, files).table.set_index("quantity")["estimate"]


def test_the_published_estimates_for_plesionika():
    """Its authors entered millimetres as centimetres, so their table is met only by doing the same."""
    shrimp = {"linf": 31.94, "k": 0.56, "longevity": 7.4, "temperature": 16}
    printed = {"pauly": 0.93, "then_growth": 0.86, "alverson_carney": 0.44, "then_age": 0.78, "hoenig": 0.59}
    found = values(shrimp | {"length_unit": "cm"})
    assert {name: found[f"m_{name}"] for name in printed} == pytest.approx(printed, abs=0.006)
    assert values(shrimp | {"length_unit": "mm"})[["m_pauly", "m_then_growth"]].tolist() == pytest.approx(
        [1.76, 1.84], abs=0.006
    )


def test_millimetres_give_what_centimetres_do():
    in_cm, in_mm = run(ALL), run(ALL | {"linf": 800, "l50": 400, "weight_a": 1e-5, "length_unit": "mm"})
    pd.testing.assert_frame_equal(in_cm.table, in_mm.table)
    pd.testing.assert_frame_equal(in_cm.tables["mortality_at_age"], in_mm.tables["mortality_at_age"])
    assert set(in_cm.tables["mortality"].dropna(subset="m")["estimator"]) == set(FORMULAS)


def test_the_regressions_for_r():
    found = values({"longevity": 20, "linf": 100, "weight_a": 0.016157, "length_unit": "cm", "m": 0.2, "a50": 5})
    names = ["age_regression_pauly", "weight_regression_pauly", "longevity", "m", "generation"]
    assert [2 * found[f"fmsy_{name}"] for name in names] == pytest.approx([0.31, 0.40, 0.45, 0.4, 0.3], abs=0.005)


def test_skipped_estimators_say_what_they_lack():
    lacks = run({"k": 0.2}).tables["mortality"].set_index("estimator")["lacks"]
    assert lacks[["pauly", "then-age", "jensen-growth", "lorenzen"]].tolist() == [
        "linf, temperature",
        "longevity",
        "",
        "linf, weight_a",
    ]
    assert "t0" in run(ALL | {"t0": 0.6}).tables["mortality"].set_index("estimator")["lacks"]["prodbiom"]


def test_the_ensemble_has_the_published_spread_and_leans_on_longevity():
    alone = run({"k": 0.2}).table.set_index("quantity").loc["m"]
    assert alone.estimate == pytest.approx((0.3 * 0.31) ** 0.5)
    assert alone.high / alone.estimate == pytest.approx(5.29, abs=0.01)  # exp(1.96 × 0.85)
    both = run({"k": 0.2, "longevity": 60})
    m = both.table.set_index("quantity").loc["m"]
    assert m.low < 5.4 / 60 < m.high < 0.3
    assert m.estimate == pytest.approx(0.08, rel=0.15)  # Alverson and Carney's 0.006 does not drag it down.
    assert both.status["status"][0] == "doubtful"


def test_m_at_age_is_the_operating_model_s():
    stock = {f"stock.{key}": value for key, value in COD.items()} | {"replicates": 1, "stock.max_age": 12}
    natural = model(stock | {"stock.recruitment_age": 1}).schedules.natural[0, :, 0]
    ours = run(COD).tables["mortality_at_age"].query("estimator == 'gislason' and 1 <= age <= 12")
    assert ours["m"].to_numpy() == pytest.approx(natural)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"linf": 80, "k": 0.2}, "Set length_unit"),
        (COD | {"weight_a": 1e-5}, "for grams and cm"),
        (COD | {"linf": 800, "l50": 400, "length_unit": "mm"}, "for grams and mm"),
        (COD | {"linf": 800}, "one unit"),
        ({"linf": 0.3, "k": 0.2, "length_unit": "cm"}, "outside 0.5 cm"),
        (COD | {"k": 45}, "per year"),
        (COD | {"temperature": 283}, "temperature"),
        (COD | {"a50": 36, "longevity": 20}, "in years"),
        ({"temperature": 10}, "Set k, longevity or a50"),
    ],
)
def test_values_in_other_units_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        run(settings)


def test_a_table_of_stocks():
    table = reference("life-history/stocks.csv")
    estimates = mse.assess("life-history", settings_file=table, settings={"length_unit": "cm"})
    found = estimates.table.query("quantity == 'm_jensen_growth'")["estimate"]
    assert found.to_numpy() == pytest.approx(1.5 * pd.read_csv(table)["k"].to_numpy())


def test_the_unit_comes_from_a_file_or_a_heading(tmp_path):
    (table := tmp_path / "traits.csv").write_text("stock,Linf (mm),K\nnorway lobster,70,0.2\n")
    expected = pytest.approx(4.118 * 0.2**0.73 * 7**-0.33)
    assert (
        mse.assess("life-history", settings_file=table).table.set_index("quantity").estimate.m_then_growth == expected
    )
    assert values({"linf": 70, "k": 0.2}, reference("length/nephrops_2014_intercatch.csv")).m_then_growth == expected


def test_lbb_s_settings_are_in_cm_though_its_data_are_in_mm():
    data, table = (reference(f"length/lbb_example_{name}.csv") for name in ("dat", "id"))
    estimates = mse.assess("life-history", data, settings_file=table, settings={"k": 0.3})
    assert "failed" not in set(estimates.status["status"])
    assert estimates.status["notes"].str.contains("took Linf as 101 cm").any()


def test_the_command_needs_no_file(tmp_path, capsys):
    assert (
        command("assess", "life-history", *(f"--set={key}={value}" for key, value in COD.items()), "--out", tmp_path)
        == 0
    )
    assert "temperature" in capsys.readouterr().out
    assert {"assessment.png", "mortality.csv", "mortality_at_age.csv"} <= {path.name for path in tmp_path.iterdir()}
