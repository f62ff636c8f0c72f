"""Assessment files give what their own programs give, and bad ones are refused."""

import gzip
import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest

from mse.analyses.description.tables import history_table
from mse.conditioning.formats import assembly
from mse.conditioning.formats.files import read_assessment
from procedures.settings import ProcedureError
from procedures.tables.packed import unpacked
from tests.mse.conditioning.made_up import TABLE
from tests.support import model, reference

FLSTOCKS = {name: f"{name}.RData" for name in ("ple4", "ple4sex")} | {"her.27.3a47d": "her.27.3a47d.rds"}
LISTED = ("codCS", "codEB", "codIS", "codNS", "codWB", "saiFO", "saiIC", "solKA", "codWS", "saiNS")
REPORTS = ("herring_bothnia", "hake_adriatic", "simple_3.24", "simple_3.30.25")


def given(name):
    return reference(f"assessed/{name}")


def flstock(name):
    if name in FLSTOCKS:
        return {"stock.assessment": str(given(f"flstock/{FLSTOCKS[name]}"))}
    return {"stock.assessment": str(given("flstock/icesStocks.rda")), "stock.assessment_stock": name}


def history(settings):
    """As the operating model lives it."""
    return history_table(model(settings | {"replicates": 2, "fishery.quota_counts": "catch"})).set_index("year")


@pytest.mark.parametrize("name", [*FLSTOCKS, *LISTED])
def test_flstocks_give_flcores_ssb_f_and_catch(name):
    ours, rows = history(flstock(name)), pd.read_csv(given("flstock/expected_by_year.csv")).query("stock == @name")
    columns = {"ssb": "ssb", "recruits": "recruits", "catch_baranov": "catch"} | {"fbar": "f"}
    if name == "ple4sex":
        del columns["fbar"]  # FLCore has one for each sex.
    theirs = rows.groupby("year")[list(columns)].sum().loc[ours.index].to_numpy()
    assert len(ours) >= rows["year"].nunique() - 1 and (theirs > 0).mean() > 0.95
    np.testing.assert_allclose(ours[list(columns.values())].to_numpy()[theirs > 0], theirs[theirs > 0], rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("her.27.3a47d", ["ends in 2020", "missing in 1978–1979", "recruitment_lag = 1", "times the file's total"]),
        ("codIS", ["names no plus group"]),
        ("codCS", ["Discards are missing, not zero"]),
        ("ple4sex", ["2 units", "Nothing was rescaled"]),
    ],
)
def test_the_traps_of_flstocks_are_named(name, words):
    notes = " ".join(
        read_assessment(
            given(f"flstock/{FLSTOCKS.get(name, 'icesStocks.rda')}"), name if name in LISTED else None
        ).notes
    )
    assert [each for each in words if each not in notes] == []


@pytest.mark.parametrize("name", REPORTS)
def test_reports_give_their_own_ssb_recruits_and_catch(name):
    path = given(f"ss3/{name}_Report.sso.gz")
    ours = history({"stock.assessment": str(path)})
    theirs = pd.read_csv(given("ss3/expected_by_year.csv")).query("file == @name").set_index("year")
    assert list(ours.index) == list(theirs.index)
    np.testing.assert_allclose(
        ours[["ssb", "recruits", "catch"]], theirs[["ssb", "recruits", "dead_catch"]], 1e-4, 1e-6
    )
    last = pd.read_csv(given("ss3/expected_last_year.csv")).query("file == @name").groupby("age")["numbers_next"].sum()
    stock = read_assessment(path)
    alive = (stock.numbers * np.exp(-stock.f - stock.m))[-1, :, 0]
    np.testing.assert_allclose(np.r_[alive[:-2], alive[-2:].sum()], last[1:], rtol=1e-4)
    points = pd.read_csv(given("ss3/expected_reference_points.csv")).set_index("file").loc[name]
    found = stock.curve.steepness, stock.curve.sd, stock.curve.r0, stock.curve.b0, *stock.msy
    assert found == pytest.approx(list(points[["steepness", "sigma_r", "r0", "ssb_virgin", "msy", "ssb_msy"]]), 1e-5)


def test_a_sam_set_gives_sams_ssb_f_and_catch():
    ours = history({"stock.assessment": str(given("lowestoft/nscod")), "fishery.f_ages": [2, 4]})
    theirs = pd.read_csv(given("lowestoft/expected_nscod_by_year.csv")).set_index("year").loc[:2014]
    np.testing.assert_allclose(ours[["ssb", "f", "recruits"]], theirs[["ssb", "fbar", "recruits"]], rtol=1e-8)
    np.testing.assert_allclose(ours["catch"], theirs["catch"], rtol=1e-8)


def test_a_lowestoft_set_gives_flcores_cells(tmp_path):
    folder = shutil.copytree(given("lowestoft/ple7e"), tmp_path / "set", copy_function=shutil.copyfile)
    cells = pd.read_csv(given("lowestoft/expected_ple7e.csv")).pivot(index="year", columns="age")
    with pytest.raises(ProcedureError, match=r"n\.csv"):
        read_assessment(folder / "PLE7EIND_C.DAT")
    (cells["catch.n"] * 4 + 1).to_csv(folder / "n.csv")
    (cells["m"] * 3).to_csv(folder / "f.csv")
    stock = read_assessment(folder / "PLE7EIND_C.DAT")
    slots = {"m": "m", "maturity": "mat", "stock_weight": "stock.wt", "catch_weight": "catch.wt"}
    for name, slot in (slots | {"catch_numbers": "catch.n", "landings_weight": "landings.wt"}).items():
        np.testing.assert_allclose(getattr(stock, name)[..., 0], cells[slot], rtol=1e-9)
    np.testing.assert_allclose(stock.reported_catch, pd.read_csv(given("lowestoft/expected_ple7e_totals.csv"))["catch"])


def test_a_table_with_flrs_headings_is_the_flstock():
    stock, table = (read_assessment(given(f"flstock/{name}")) for name in ("ple4.RData", "expected_ple4.csv"))
    for name in ("numbers", "f", "m", "maturity", "stock_weight", "catch_weight", "landed_share", "landings_weight"):
        np.testing.assert_allclose(getattr(table, name), getattr(stock, name), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("flstock/ple.27.7e_inputs.rds", 'holds no assessment.*history = "fitted"'),
        ("flstock/ple.27.7e_indices.rds", "no FLStock.*surveys"),
        ("flstock/icesStocks.rda", 'holds 10 stocks.*assessment_stock.*"codCS"'),
        ("openmse/example.slick", "no FLStock"),
        ("conditioning/ple7e_series.csv", "age"),
    ],
)
def test_files_of_another_kind_are_refused(name, words):
    with pytest.raises(ProcedureError, match=words):
        read_assessment(given(name))


@cache
def plain(name):
    return unpacked(given(name))[0]


@pytest.mark.parametrize("name", ["flstock/ple4.RData", "flstock/her.27.3a47d.rds", "ss3/simple_3.30.25_Report.sso.gz"])
@pytest.mark.parametrize("share", [0, 0.001, 0.05, 0.3])
@pytest.mark.parametrize("packed", [False, True])
def test_files_that_are_cut_short_are_refused(name, share, packed, tmp_path):
    content = given(name).read_bytes() if packed else plain(name)
    (tmp_path / "cut").write_bytes(content[: int(share * len(content))])
    with pytest.raises(ProcedureError, match="cut"):
        read_assessment(tmp_path / "cut")


def test_damaged_r_files_are_read_or_refused(tmp_path):
    content, random, refused = np.frombuffer(plain("flstock/ple4.RData"), np.uint8), np.random.default_rng(1), 0
    for _ in range(25):
        damaged = content.copy()
        damaged[random.integers(0, random.choice([200, len(content)]), 6)] = random.integers(0, 256, 6)
        (tmp_path / "stock.RData").write_bytes(damaged.tobytes())
        try:
            assert np.isfinite(read_assessment(tmp_path / "stock.RData").numbers).all()
        except ProcedureError:
            refused += 1
    assert refused > 10


def test_a_vector_that_claims_to_be_huge_is_refused_unmade(tmp_path):
    head = b"X\n" + np.array([2, 0x040202, 0x020300, 14, 2**31 - 1], ">i4").tobytes()
    (tmp_path / "stock.rds").write_bytes(gzip.compress(head))
    with pytest.raises(ProcedureError, match=r"stock\.rds"):
        read_assessment(tmp_path / "stock.rds")


def test_a_file_that_unpacks_beyond_the_limit_is_refused(tmp_path):
    (tmp_path / "stock.rds").write_bytes(gzip.compress(b"X\n" + bytes(10**7), 1) * 21)
    with pytest.raises(ProcedureError, match="200 MB"):
        read_assessment(tmp_path / "stock.rds")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.drop(index=20), "1993.*5"),
        (lambda table: pd.concat([table, table[20:21].assign(n=1)]), "1993.*5"),
        (lambda table: table.drop(columns="m"), '"m"'),
        (lambda table: table.assign(maturity=table["maturity"] * 100), "maturity"),
        (lambda table: table.assign(f=table["f"].mask(table.index == 20, -1)), "-1"),
        (lambda table: pd.concat([table.assign(season=1), table.assign(season=2)]), "season"),
        (lambda table: table.assign(landed_share=table["landed_share"] * 100), "above 1"),
    ],
)
def test_bad_tables_are_refused_by_place(change, words, tmp_path):
    change(TABLE).to_csv(tmp_path / "stock.csv", index=False)
    with pytest.raises(ProcedureError, match=rf"stock\.csv.*{words}"):
        read_assessment(tmp_path / "stock.csv")


def test_too_many_values_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(assembly, "CELLS", 100)
    TABLE.to_csv(tmp_path / "stock.csv", index=False)
    with pytest.raises(ProcedureError, match="240 values"):
        read_assessment(tmp_path / "stock.csv")
