import numpy as np
import pandas as pd
import pytest

import mse
from mse.loop.simulation import simulate
from procedures import Advice
from procedures.procedure import Procedure
from tests.support import command, reference, scenario

PLAICE = ("catch", "idx", "length")
TUNED = {
    "index_years": 2,
    "harvest_rate_years": range(2003, 2024),
    "harvest_rate_multiplier": 0.66,
    "safeguard": 3.7,
    "multiplier": 1,
    "discard_years": [2012, 2023],
    "discard_survival": 0.5,
}
CASES = {
    "rfb": ("rfb", PLAICE, {"k": 0.1, "reference_length": 344.25, "discard_rate": 0.27}),
    "rb": ("rb", PLAICE, {"discard_rate": 0.27}),
    "chr": ("chr", PLAICE, {"reference_length": 330, "discard_rate": 0.27}),
    "chr_tuned": ("chr", ["wkbplaice"], TUNED),
}
OUR_NAMES = {
    "A": "previous_advice",
    "A_dead": "previous_advice_dead",
    "HR_target": "harvest_rate",
    "I": "index_level",
    "Iloss": "index_loss",
    "Itrigger": "index_trigger",
    "Lc_pooled_2017_2021": "lc",
    "Lref": "reference_length",
    "advice_dead_uncapped": "uncapped_dead",
    "advice_uncapped": "uncapped",
    "r_denominator": "index_earlier",
    "r_numerator": "index_recent",
}
SERIES = "year,catch,index,effort\n2016,70,10,8\n2017,70,8,8\n2018,70,6,8\n2019,90,4,8\n2020,110,2,8\n"


def plaice(rule, files, settings):
    return mse.advise(rule, [reference(f"ices/ple7e_{name}.csv") for name in files], settings=settings)


def years_of(sheet, quantity):
    return sheet.table.set_index("quantity")["years"][quantity]


@pytest.fixture
def series(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "series.csv").write_text(SERIES)
    return tmp_path / "series.csv"


@pytest.mark.parametrize("case", ["common", *CASES])
def test_every_expected_value_of_cat3advice(case):
    sheet = plaice(*CASES.get(case, CASES["rfb"]))
    derived = {
        "A_mean_catch_3y": lambda: plaice("rb", PLAICE, {"start_from": "catch"})["previous_advice"],
        "Iloss_year": lambda: int(years_of(sheet, "index_loss")),
        "Lc_pooled_20mm_bins": lambda: plaice("rfb", PLAICE, {"linf": 585, "lc_class_width": 20})["lc"],
        "discard_rate_percent": lambda: 100 * sheet["discard_rate"],
        "ref_year1": lambda: int(years_of(sheet, "harvest_rate").split(", ")[0]),
        "ref_year2": lambda: int(years_of(sheet, "harvest_rate").split(", ", 1)[1]),
    }
    expected = pd.read_csv(reference("ices/expected_advice.csv"))
    assert set(expected["case"]) == {"common", *CASES}
    for _, quantity, value in expected[expected["case"] == case].itertuples(index=False):
        ours = derived[quantity]() if quantity in derived else sheet[OUR_NAMES.get(quantity, quantity)]
        assert ours == pytest.approx(value, rel=0, abs=1e-6), quantity


def test_the_reference_length_of_cat3advice_follows_from_its_lc():
    assert plaice("rfb", PLAICE, {"linf": 585, "lc": 264})["reference_length"] == pytest.approx(344.25, abs=1e-6)


def test_each_years_lc_and_mean_length():
    for year, lc, mean in pd.read_csv(reference("ices/expected_lengths.csv")).itertuples(index=False):
        keys = {"linf": 585, "last_year": year}
        assert plaice("rfb", PLAICE, keys | {"lc_years": 1})["lc"] == lc
        assert plaice("rfb", PLAICE, keys | {"lc": 260})["mean_length"] == pytest.approx(mean, rel=0, abs=1e-6)


@pytest.mark.parametrize(
    ("rule", "settings", "message"),
    [
        ("rfb", {}, "linf is missing"),
        ("rfb", {"linf": 58.5}, "unit of the length data.*length_unit.*convert_lengths_to"),
        ("rfb", {"linf": 585, "lc": 900}, "leaves no fish"),
        ("rfb", {"linf": 585, "m": 0.95}, "the key multiplier"),
        ("chr", {"linf": 585}, "chr has no target"),
        ("chr", {"harvest_rate_years": [1990]}, "share only 2003–2021"),
    ],
)
def test_settings_that_do_not_fit_the_data(rule, settings, message):
    with pytest.raises(mse.InputError, match=message):
        plaice(rule, PLAICE, settings)


def test_the_command_shows_its_working_and_never_overwrites_unasked(series, capsys):
    arguments = ["advise", "2-over-3", series, "--set", "procedure.cap=[0.2,0.2]", "--out", "."]
    assert command(*arguments) == 0
    printed = capsys.readouterr().out
    assert "2019–2020" in printed and "72 (33.75 before the cap)" in printed
    assert command(*arguments, "--set", "previous_advice=10") == 2
    table = pd.read_csv("advice.csv")
    assert list(table) == ["quantity", "value"]
    assert table.set_index("quantity")["value"][["r", "uncapped", "advice"]].tolist() == [0.375, 33.75, 72]
    assert command(*arguments, "--set", "previous_advice=10", "--overwrite") == 0
    assert pd.read_csv("advice.csv")["value"].iloc[-1] == 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rbf series.csv", "no rule has that name"),
        ("rb absent.csv", "absent.csv"),
        ("rfb series.csv", "series.csv: rfb needs lengths data"),
        ("3-over-3 series.csv", "needs 6 years of index, and the files hold 5"),
        ("perfect-fmsy series.csv", "only a simulation"),
        ("rb series.csv --set previus_advice=3", "Did you mean previous_advice?"),
        ("rb series.csv --set previous_advice=-3", "previous_advice = -3 is not allowed"),
        ("rb series.csv --set last_year=soon", 'last_year = "soon" is not allowed'),
        ("rb series.csv --set k=1 --set stock.k=2", "set the same thing"),
        ("rb series.csv --set observation.index_cv=1", "no meaning for real data"),
        ("rb series.csv --set trigger_years=[1,2]", "outside the data"),
        ("rb series.csv --out series.csv", "cannot hold results"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(series, capsys, arguments, message):
    assert command("advise", *arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert list(series.parent.iterdir()) == [series]


def test_a_fallback_is_given_only_when_named(series):
    series.write_text("year,catch,index\n1,5,0\n2,5,0\n3,5,1\n")
    with pytest.raises(mse.InputError, match="no value for r"):
        mse.advise("1-over-2", series)
    assert mse.advise("1-over-2", series, settings={"fallback": 0.8})["advice"] == 4


def test_keys_work_with_their_sections_and_reach_a_users_rule(series):
    def rule(data):
        return Advice(effort=data.first_index.timing, size_limit=data.life_history.linf / 2)

    sheet = mse.advise(rule, series, settings={"stock": {"linf": 60}, "observation.index_timing": 0.25})
    assert (sheet.kind, sheet["advice"], sheet["size_limit"]) == ("effort", 0.25, 30)


def test_effort_scaled_from_the_files_is_capped_in_their_unit(series):
    settings = {"estimator": "index-proxy", "advice_as": "effort", "cap": [0.25, 0.25]}
    assert mse.advise("hockey-stick", series, settings=settings)["advice"] == 6


def test_mean_lengths_stand_in_for_length_frequencies(series):
    (means := series.with_name("means.csv")).write_text("year,mean_length,lc\n2020,58,20\n")
    assert np.isclose(mse.advise("rfb", [series, means], settings={"linf": 56})["f"], 2)


def write_observed(data, replicate, folder):
    """One replicate's observations, as a user would have them."""
    held = {"catch": data.catches, "index": data.first_index, "effort": data.efforts, "mean_length": data.mean_lengths}
    columns = {name: pd.Series(each.values[replicate], each.years) for name, each in held.items() if each}
    tables = {"series.csv": pd.DataFrame(columns)}
    if data.mean_lengths:
        tables["series.csv"]["lc"] = data.mean_lengths.cutoff[replicate]
    if lengths := data.lengths:
        wide = pd.DataFrame(lengths.values[replicate], lengths.years, pd.Index(lengths.labels, name="length"))
        tables["lengths.csv"] = wide.stack().dropna().rename("numbers")
    for name, table in tables.items():
        table.rename_axis(["year", *table.index.names[1:]]).to_csv(folder / name)
    return [folder / name for name in tables]


@pytest.mark.parametrize(
    ("rule", "keys", "frozen"),
    [
        ("rfb", {}, ["lc", "reference_length", "index_trigger"]),
        ("rfb", {"length_source": "mean_length", "start_from": "catch", "cap": "none"}, ["index_trigger"]),
        ("rb", {}, ["index_trigger"]),
        ("chr", {"reference_f_m": 4, "cap": "none"}, ["harvest_rate", "index_trigger"]),
        ("ices-2-over-3", {}, []),
        ("1-over-2", {"safeguard": "Inorm", "cap": [0.8, 0.8]}, ["index_trigger"]),
        ("hockey-stick", {"estimator": "index-proxy"}, ["index_msy", "harvest_rate_msy"]),
    ],
)
def test_a_replicates_data_in_files_give_that_replicates_advice(rule, keys, frozen, tmp_path, monkeypatch):
    decisions, advise = [], Procedure.advise

    def recorded(procedure, data):
        decisions.append((data, advise(procedure, data)))
        return decisions[-1][1]

    stock = {"linf": 60, "k": 0.18, "l50": 28, "weight_a": 0.01, "weight_b": 3}
    with monkeypatch.context() as patch:
        patch.setattr(Procedure, "advise", recorded)
        simulate(scenario({"stock": stock, "procedure": keys | {"rule": rule}, "replicates": 3, "projection_years": 6}))
    later = {name: decisions[0][1].factors[name][1] for name in frozen}
    later |= {"previous_advice": decisions[1][1].catch[1], "years_since_buffer": 2}
    for (data, advice), known in ((decisions[0], {}), (decisions[2], later)):
        sheet = mse.advise(rule, write_observed(data, 1, tmp_path), settings={"stock": stock} | keys | known)
        assert sheet["uncapped"] == pytest.approx(advice.factors["uncapped"][1], rel=1e-12)
        assert sheet["advice"] == pytest.approx(advice.catch[1], rel=1e-12)


@pytest.mark.parametrize(("times", "noted"), [(1, False), (1000, True), (0.001, True)])
def test_previous_advice_in_another_unit_is_noted(times, noted):
    sheet = plaice("rb", PLAICE[:2], {"previous_advice": 1742 * times})
    assert any("Check its unit" in note for note in sheet.notes) == noted
