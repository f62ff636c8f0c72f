import pytest

import mse
from mse.experiment.experiment import read_experiment
from tests.support import ANCHOVY

BASE = 'name = "Anchoa ñ"\n[stock]\npreset = "anchovy-like"\n[procedure]\nrule = "1-over-2"\n'


@pytest.fixture
def written(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return tmp_path / "study.toml"

    return write


def test_the_last_key_written_varies_fastest_across_sections(written):
    grid = (
        "[[grid]]\nstock.steepness = [0.6,\n0.9] # ]\nfishery.history_f = [1, 2]\nstock.recruitment_sd = [0.1, 0.2]\n"
    )
    table = mse.check(written(BASE + grid + "[[grid]]\nprocedure.cap = [[0.2, 0.25]]\n"))
    assert table.index.tolist() == list(range(1, 10))
    assert table.values.tolist()[:3] == [[0.6, 1, 0.1, "none"], [0.6, 1, 0.2, "none"], [0.6, 2, 0.1, "none"]]
    assert table.values.tolist()[-1] == [0.75, 1, 0.75, "[0.2, 0.25]"]


def test_a_list_of_tables_varies_keys_together(written):
    grid = """[[grid]]
    procedure = [{rule = "2-over-3", cap = [0.2, 0.2]}, {rule = "constant-catch", catch = 5}]
    timing = [{management.calendar = "interim", observation.index_lag = 1}, {management.calendar = "in-year"}]"""
    table = mse.check(written(BASE + grid))
    assert table["procedure.rule"].tolist() == ["2-over-3"] * 2 + ["constant-catch"] * 2
    assert table["observation.index_lag"].tolist() == [1, 0, 1, 0]
    assert table["procedure.catch"].isna().tolist() == [True, True, False, False]


def test_an_override_removes_its_axis():
    scenarios = read_experiment("demo", {"stock.preset": "sardine-like"}).scenarios
    assert len(scenarios) == 14 and {each.world.stock.k for each in scenarios} == {0.562725}


def test_the_short_lived_study_has_its_distinct_scenarios():
    assert len(mse.check("short-lived").drop_duplicates()) == 1458


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_other_encodings_and_windows_line_ends_read_the_same(written, encoding):
    experiment = read_experiment(written(BASE.replace("\n", "\r\n"), encoding))
    assert experiment.name == "Anchoa ñ"
    assert experiment.scenarios == read_experiment(written(BASE)).scenarios


@pytest.mark.parametrize(
    ("extra", "parts"),
    [
        ("[[grid]]\nstock.steepnes = [0.5]", ["line 7", "Did you mean stock.steepness?"]),
        ("[fishery]\nsteepness = 0.5", ["line 7", "Did you mean stock.steepness?"]),
        ("[observaton]\nindex_cv = 0.5", ["line 7", "Did you mean observation.index_cv?"]),
        ("[[grid]]\nstock.steepness = [0.5, 1.5]", ["line 7", "stock.steepness = 1.5", "> 0.2 and ≤ 1"]),
        ("[observation]\nindex_cv = nan", ["line 7", "observation.index_cv = nan", "a number ≥ 0"]),
        ('[observation]\nindex_cv = "0.2"', ['observation.index_cv = "0.2"', "a number"]),
        ("[observation]\nindex_lag = true", ["index_lag = true", "a whole number"]),
        ('[management]\ncalendar = "inyear"', ['"interim", "in-year", "full-population"']),
        ("cap = [2, 0.2]", ["line 6", "procedure.cap = [2, 0.2]", '"none"']),
        ("cap = [0.2]", ["procedure.cap = [0.2]"]),
        ("harvest_rate = 0.2", ["line 6", "read by no rule"]),
        ('[[grid]]\nprocedure.rule = ["1-over-2", "5-over-6"]', ["scenario 2", "11 years of index", "have 10"]),
        ('[[grid]]\nprocedure.rule = ["no-fshing"]', ['Did you mean "no-fishing"?']),
        ('[[grid]]\nprocedure.rule = ["absent.py:rule"]', ["absent.py cannot be read"]),
        ('[[grid]]\nstock.preset = ["cod"]', ["anchovy-like"]),
        ("[[grid]]\nstock.steepness = []", ["line 7", "no scenario"]),
        ("[fishery]\nseason_f_shares = [1]", ["line 7", "season_f_shares", "stock.seasons = 2"]),
        ("[[grid]]\nstock.max_age = [1000000]", ["≤ 200"]),
        ("[[grid]]\nreplicates = [1000000000]", ["≤ 100000"]),
        ("[[grid]]\nreplicates = [100000]\nprojection_years = [1000]", ["replicate-years"]),
        ("[periods]\nlate = [25, 40]", ["line 7", "periods.late = [25, 40]", "30 projection years"]),
        ("cap = 0,8", ["not valid TOML", "line 6", "cap = 0,8"]),
    ],
)
def test_bad_input_names_the_file_the_place_the_value_and_the_way_out(written, extra, parts):
    with pytest.raises(mse.InputError) as error:
        mse.check(written(BASE + extra))
    assert [part for part in ["study.toml", *parts] if part not in str(error.value)] == []


def test_a_legacy_code_page_is_refused_by_line(written):
    with pytest.raises(mse.InputError, match=r"line 1: .* Save the file as UTF-8"):
        mse.check(written(BASE, "cp1252"))


def test_a_huge_grid_is_refused_without_being_expanded():
    block = {key: list(range(1, 1001)) for key in ("seed", "replicates", "projection_years", "stock.b0")}
    with pytest.raises(mse.InputError, match="1,000,000,000,000 scenarios"):
        mse.check(ANCHOVY | {"grid": [block]})


def test_periods_follow_the_projection_or_the_user():
    def periods(settings):
        return read_experiment(ANCHOVY | settings).scenarios[0].periods

    assert periods({}) == {"short": (1, 5), "medium": (6, 10), "long": (21, 30)}
    assert periods({"projection_years": 4}) == {"short": (1, 4), "long": (1, 4)}
    assert periods({"periods": {"end": [-3, -1]}}) == {"end": (28, 30)}
