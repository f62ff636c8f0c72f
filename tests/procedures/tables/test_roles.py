"""Each kind of file that can be misread, in several guises: the right values, or a refusal that names the way out."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from procedures.settings import ProcedureError
from procedures.tables.options import ReadOptions
from procedures.tables.stock_files import read_data
from procedures.tables.years import cut
from tests.procedures.tables.random_layouts import outcome

YEAR = np.arange(2015, 2021)
ONE, TWO = np.array([410, 380, 455, 300, 350, 290]), np.array([95, 140, 60, 170, 120, 155])
CATCH, INDEX = ONE + TWO, np.array([3.1, 2.6, 2.9, 2.4, 2.0, 2.3])
CV = np.array([0.2, 0.3, 0.15, 0.25, 0.22, 0.18])
LOW, HIGH = INDEX / np.exp(1.96 * CV), INDEX * np.exp(1.96 * CV)
EARLY = YEAR < 2018
SIZES, FISH, SMALL = np.arange(20, 32, 2), np.array([4, 30, 52, 41, 20, 13]), np.array([60, 45, 9, 2, 1, 0])


def table(header, *columns):
    """CSV text. A column may be one value for all rows."""
    rows = zip(*np.broadcast_arrays(*(np.array(column, dtype=object) for column in columns)), strict=True)
    return "\n".join([header, *(",".join(str(cell).replace("nan", "") for cell in row) for row in rows)]) + "\n"


def stacked(header, *blocks):
    return header + "".join(table("", *block).rstrip("\n") for block in blocks) + "\n"


def across(header, *rows):
    return "\n".join([",".join(map(str, [header, *YEAR])), *(",".join(map(str, [a, *b])) for a, b in rows)])


CATCHES, CPUE = table("year,catch", YEAR, CATCH), table("year,cpue", YEAR, INDEX)


def beside(header, *columns):
    return table(f"year,catch,{header}", YEAR, CATCH, *columns)


def indexed(header, *columns):
    return table(f"year,index,{header}", YEAR, INDEX, *columns)


def with_cpue(content, name="a.csv"):
    return {name: content, "cpue.csv": CPUE}


@pytest.fixture
def read(write):
    def read(files, stock=None, **options):
        files = files if isinstance(files, dict) else {"data.csv": files}
        return read_data([write(content, name) for name, content in files.items()], ReadOptions(**options), stock)

    return read


SAME_SERIES = {
    "errors in a file": ({"c.csv": CATCHES, "cpue_cv.csv": table("year,cpue", YEAR, CV), "cpue.csv": CPUE}, {}),
    "errors by a key": (
        {"c.csv": CATCHES, "x.csv": table("year,cpue", YEAR, CV), "cpue.csv": CPUE},
        {"roles": {"x": {"csv:cpue": "cv"}}},
    ),
    "errors in brackets": (beside("Index (SE),Index", CV * INDEX, INDEX), {}),
    "errors in Spanish": (table("Año,Capturas,Índice EE,Índice", YEAR, CATCH, CV * INDEX, INDEX), {}),
    "errors run together": (beside("cpueSE,cpue,surveycv", CV * INDEX, INDEX, CV), {}),
    "quantiles": (beside("cpue_2.5%,cpue,cpue_97.5%", LOW, INDEX, HIGH), {}),
    "limits and a median": (beside("cpue_p05,cpue_p50,cpue_p95", LOW, INDEX, HIGH), {}),
    "limits by initial": (beside("index_L95,index_U95,index", INDEX - 0.2, INDEX + 0.9, INDEX), {}),
    "hauls": (beside("survey_hauls,survey", TWO, INDEX), {}),
    "parts named as indices": (with_cpue(table("year,bt,survey,catch", YEAR, ONE, TWO, CATCH)), {}),
    "parts and a bare total": (with_cpue(table("year,BT,OTB,Total", YEAR, ONE, TWO, CATCH)), {}),
    "countries and a total": (with_cpue(table("year,Spain,France,Total", YEAR, ONE, TWO, CATCH), "catch.csv"), {}),
    "parts in a file of catches": (with_cpue(table("year,BT,GN", YEAR, ONE, TWO), "catch.csv"), {}),
    "some parts": (with_cpue(table("year,BT,GN,total catch", YEAR, ONE, TWO - 9, CATCH)), {}),
    "a total in late years": (indexed("trawl,pots,catch", ONE, TWO, np.where(EARLY, nan, CATCH)), {}),
    "a total and a part": (indexed("total_catch,catch_recreational", CATCH, TWO), {}),
    "parts by a key": (indexed("catch,sport_catch", ONE, TWO), {"catch_column": ["catch", "sport_catch"]}),
    "parts in two files": (
        {"a.csv": indexed("catch", ONE), "b.csv": table("year,catch", YEAR, TWO)},
        {"catch_column": ["a.csv:catch", "b.csv:catch"]},
    ),
    "another version": (indexed("catch,catch_official", CATCH, CATCH - 20), {}),
    "a chosen fleet's index": (
        {"c.csv": table("year,pots,nets,catch", YEAR, ONE, TWO, CATCH), "i.csv": table("year,pots", YEAR, INDEX)},
        {"index_columns": "pots"},
    ),
    "rows by fleet": (stacked("year,fleet,catch,index", (YEAR, 1, ONE, INDEX), (YEAR, 2, TWO, INDEX)), {}),
    "rows by fate": (with_cpue(stacked("year,type,catch", (YEAR, "landings", ONE), (YEAR, "discards", TWO))), {}),
    "an unnamed total": (
        with_cpue(stacked("year,country,catch", (YEAR, "ES", ONE), (YEAR, "FR", TWO), (YEAR, "EU", CATCH))),
        {},
    ),
    "a catch beside each survey": (
        stacked("year,survey,catch,index", (YEAR, "Q1", CATCH, TWO), (YEAR, "Q3", CATCH, INDEX)),
        {"index_columns": "index Q3"},
    ),
    "a survey by its label": (
        {"c.csv": CATCHES, "i.csv": stacked("year,ship,index", (YEAR, "Tern", TWO), (YEAR, "Skua", INDEX))},
        {"only_rows": {"ship": "Skua"}},
    ),
    "a new vessel on one scale": (beside("vessel,index", np.where(EARLY, "old", "new"), INDEX), {}),
    "own years": (beside("Survey year,Survey", YEAR[::-1], INDEX[::-1]), {}),
    "years twice": (beside("year,index", YEAR[::-1], INDEX[::-1]), {}),
    "own dates": (beside("survey_date,index", [f"{year}-11-03" for year in YEAR[::-1]], INDEX[::-1]), {}),
    "pounds": (indexed("landings_t,discards_lbs", ONE, TWO / 0.45359237e-3), {}),
    "thousands of tonnes": (indexed("landings ('000 t),discards (t)", ONE / 1000, TWO), {}),
    "a row of units": (indexed("landings,discards", ONE, TWO * 1000).replace("\n", "\n,,t,kg\n", 1), {}),
    "units by a key": (indexed("landings,discards", ONE, TWO * 1000), {"units": {"landings": "t", "discards": "kg"}}),
    "a share of the catch": (indexed("landings,discards (% of catch)", ONE, 100 * TWO / CATCH), {}),
    "a share by a key": (
        indexed("landings,discard_rate", ONE, TWO / ONE),
        {"units": {"discard_rate": "share of landings"}},
    ),
    "a share beside a catch": (indexed("catch,landings,discards (%)", CATCH, ONE, 100 * TWO / CATCH), {}),
    "a column of units": (
        indexed("catch,catch_unit", np.where(EARLY, CATCH * 1000, CATCH), np.where(EARLY, "kg", "tonnes")),
        {},
    ),
    "pieces in two units": (
        {
            "a.csv": table("year,catch_kg,cpue", YEAR[:3], CATCH[:3] * 1000, INDEX[:3]),
            "b.csv": table("year,catch_t,index", YEAR[3:], CATCH[3:], INDEX[3:]),
        },
        {},
    ),
    "pieces in two columns": (
        indexed("catch_old,catch_new", np.where(EARLY, CATCH, nan), np.where(EARLY, nan, CATCH)),
        {},
    ),
    "landings last": (indexed("catch,landings,discards", np.where(EARLY, CATCH, nan), ONE, TWO), {}),
    "quarters": (with_cpue(stacked("year,quarter,catch", (YEAR, "Q1", ONE), (YEAR, "Q3", TWO))), {}),
    "dates": (
        with_cpue(stacked("date,catch", *(([f"{y}-{m}-14" for y in YEAR], c) for m, c in (("03", ONE), ("09", TWO))))),
        {},
    ),
    "months across": (with_cpue(table("year,Jan,Feb,Mar", YEAR, ONE, TWO - 5, 5), "catch.csv"), {}),
    "series in rows": (across("", ("Catch (t)", CATCH), ("CPUE", INDEX), ("CPUE cv", CV)), {}),
    "fleets in rows": (with_cpue(across("fleet", ("trawl", ONE), ("pots", TWO), ("Total", CATCH)), "landings.csv"), {}),
    "species in rows": (
        with_cpue(across("species,area,unit", ("ling,27,t", CATCH), ("tusk,27,t", TWO))),
        {"stock": "ling"},
    ),
    "stocks in rows": (
        with_cpue(across("Stock", ("ling", CATCH), ("tusk", TWO))),
        {"stock": "ling", "catch_column": "value"},
    ),
    "long, with units": (
        stacked(
            "yr,variable,value,unit",
            (YEAR, "landings", ONE, "t"),
            (YEAR, "discards", TWO * 1000, "kg"),
            (YEAR, "cpue", INDEX, "kg/h"),
        ),
        {},
    ),
    "long, by fleet": (
        stacked(
            "year,type,fleet,value", (YEAR, "catch", "A", ONE), (YEAR, "catch", "B", TWO), (YEAR, "index", "S", INDEX)
        ),
        {},
    ),
    "stocks side by side": (
        table("year,tusk_catch,ling_catch,tusk_cpue,ling_cpue", YEAR, TWO, CATCH, ONE, INDEX),
        {"stock": "ling"},
    ),
    "stocks in two files": (
        {"catch.csv": table("year,tusk,ling", YEAR, TWO, CATCH), "cpue.csv": table("year,tusk,ling", YEAR, ONE, INDEX)},
        {"stock": "ling"},
    ),
    "stocks by any label": (
        stacked("fish,year,catch,index", ("tusk", YEAR, TWO, ONE), ("Ling", YEAR, CATCH, INDEX)),
        {"stock": "ling"},
    ),
    "errors by dotted initials": (beside("index.s.e.,index", CV * INDEX, INDEX), {}),
    "a margin of error": (beside("cpue,cpue_moe", INDEX, 2 * CV * INDEX), {}),
    "plus or minus": (beside("index ±,index", CV * INDEX, INDEX), {}),
    "own times by an initial": (beside("index,t_index", INDEX[::-1], YEAR[::-1] + 0.25), {}),
    "short tons": (indexed("landings (metric tons),discards (short tons)", ONE, TWO / 0.90718474), {}),
    "quintals": (indexed("landings (t),discards (100 kg)", ONE, TWO * 10), {}),
    "a unit run on": (indexed("landings_tonnes,discardskg", ONE, TWO * 1000), {}),
    "months in Spanish": (with_cpue(table("Año,Ene,Abr,Dic,Total", YEAR, ONE, TWO - 5, 5, CATCH), "capturas.csv"), {}),
    "months by a key": (with_cpue(table("year,Jan,Feb,Mar", YEAR, ONE, TWO - 5, 5)), {"catch_column": "value"}),
    "months and their catch": (indexed("Jan,Feb,Mar,Total catch", ONE, TWO - 5, 5, CATCH), {}),
    "numbered files of an index": (
        {
            "c.csv": CATCHES,
            "cpue_1.csv": table("year,cpue", YEAR[:3], INDEX[:3]),
            "cpue_2.csv": table("year,index", YEAR[3:], INDEX[3:]),
        },
        {},
    ),
    "pieces side by side": (
        table("year,catch,cpue,year,catch,cpue", YEAR[:3], CATCH[:3], INDEX[:3], YEAR[3:], CATCH[3:], INDEX[3:]),
        {},
    ),
    "errors in a short piece": (
        {
            "a.csv": table("year,catch,cpue,cpue_std", YEAR[:4], CATCH[:4], INDEX[:4], (CV * INDEX)[:4]),
            "b.csv": table("year,catch,cpue,cpue_std", YEAR[4:], CATCH[4:], INDEX[4:], (CV * INDEX)[4:]),
        },
        {},
    ),
    "a repeated header": (beside("index", INDEX).replace("\n2018", "\nyear,catch,index\n2018"), {}),
    "seasons": (table("season,catch,index", [f"{year}-{year + 1}" for year in YEAR], CATCH, INDEX), {}),
}


@pytest.mark.parametrize("guise", SAME_SERIES)
def test_guises_of_one_catch_and_one_index(read, guise):
    files, options = SAME_SERIES[guise]
    reading = read(files, **options)
    data = reading.data
    assert (len(data.indices), data.catches.first_year, data.indices[0].first_year) == (1, 2015, 2015)
    assert_allclose([data.catch[0], data.index[0]], [CATCH, INDEX])


def fish(header, *blocks):
    return stacked(f"year,length,{header}", *((2020, SIZES, *block) for block in blocks))


REFUSED = {
    "errors in an unnamed file": ({"x.csv": table("year,cpue", YEAR, CV), "y.csv": CPUE}, "x.csv.*errors.*roles"),
    "errors by an odd name": (beside("index_prec,index", CV, INDEX), "roles.index_prec"),
    "a lone limit": (beside("index,index_q10", INDEX, LOW), "roles.index_q10"),
    "a margin of error first": (beside("index_unc,index", 2 * CV * INDEX, INDEX), "roles.index_unc"),
    "surveys by code": (beside("survey_id,index", np.where(EARLY, 1, 2), INDEX * np.where(EARLY, 1, 9)), "survey_id"),
    "methods by code": (beside("method,index", np.where(EARLY, 1, 2), INDEX * np.where(EARLY, 1, 9)), "method"),
    "weights of an index": (beside("index_weight,index", 1 / CV, INDEX), "roles.index_weight"),
    "species in turn": (table("year,common name,catch", YEAR, np.where(EARLY, "ling", "tusk"), CATCH), "--stock"),
    "a ratio": (indexed("landings,discard ratio", ONE, 0.2), "share of catch"),
    "an unknown unit": (indexed("landings (t),discards (cwt)", ONE, TWO * 20), "units.discards_cwt"),
    "discards far too large": (indexed("landings,discards", ONE, TWO * 1000), "units.discards=kg"),
    "weights by a title": ("Catch at length in tonnes\n" + table("length,2020", SIZES, FISH), "units.2020=numbers"),
    "weights among numbers": (fish("type,catch", ("numbers", FISH), ("weight", FISH)), "only_rows.type"),
    "a sector": (indexed("catch,recreational", ONE, TWO), r'catch_column=\["catch","recreational"\]'),
    "a sector's landings": (indexed("landings,landings_artisanal", ONE, TWO), "catch_column"),
    "a sector's catch": (indexed("landings,recreational_catch", ONE, TWO), "catch_column"),
    "two stocks": (indexed("catch_ling,catch_tusk", ONE, TWO), "catch_column"),
    "one fleet as an index": (with_cpue(beside("BT", np.round(0.6 * CATCH))), '"BT".*"cpue"'),
    "two scales": (beside("survey,index", np.where(EARLY, "A", "B"), INDEX * np.where(EARLY, 1, 3)), '"A", "B"'),
    "two surveys": (stacked("year,survey,index", (YEAR, "A", INDEX), (YEAR, "B", TWO)), 'index_columns="index A"'),
    "two months": (stacked("year,month,index", (YEAR, 3, INDEX), (YEAR, 10, TWO)), '"month" .*index_columns'),
    "two units of an index": (beside("index,index_unit", INDEX, np.where(EARLY, "kg/h", "kg/day")), "one unit"),
    "unknown labels": (stacked("year,basis,catch", (YEAR, "official", ONE), (YEAR, "ICES", CATCH)), "only_rows.basis"),
    "an unfinished year": (stacked("year,month,catch", (YEAR, 1, ONE), (YEAR[:5], 9, TWO[:5])), "last_year=2019"),
    "a total too small": (
        stacked("year,gear,catch", (YEAR, "a", ONE), (YEAR, "b", TWO), (YEAR, "Total", ONE)),
        "not the sum",
    ),
    "a share": (indexed("landings,discard_pct", ONE, 20), "% of catch"),
    "percent signs": (indexed("landings,discards", ONE, "20%"), "% of catch"),
    "numbers and weights": (indexed("landings (t),discards (numbers)", ONE, TWO), "in t and .* in numbers"),
    "one unit stated": (indexed("landings,discards_kg", ONE, TWO * 1000), "units.landings"),
    "two advices": (beside("advice_msy,advice_pa", ONE, TWO), "roles.advice_msy=advice"),
    "species by code": (fish("especie,n", (1, FISH), (2, FISH)), "only_rows.especie"),
    "species by an unknown name": (fish("laji,n", ("kuha", FISH), ("ahven", SMALL)), "only_rows.laji"),
    "a survey among fleets": (fish("fleet,n", ("trawl", FISH), ("IBTS survey", FISH)), 'gear="trawl"'),
    "single fish of two species": (table("year,species,length", 2020, ["a", "b", "a"], [20, 21, 20]), "species"),
    "tonnes at length": (fish("catch_t", (FISH,)), "weights are not numbers"),
    "weights by a unit column": (fish("catch,unit", (FISH, "kg")), "weights are not numbers"),
    "biomass at length": (fish("biomass", (FISH,)), "weights are not numbers"),
    "weights across": ("year,20,22,24\n,kg,kg,kg\n2020,1,2,3\n", "weights are not numbers"),
    "a class that cannot be read": ("year,20,22,24,26 usw.\n2020,1,2,3,4\n", "is not a class"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_can_be_read_in_two_ways_is_refused(read, case):
    files, message = REFUSED[case]
    with pytest.raises(ProcedureError, match=message):
        read(files)


@pytest.mark.parametrize(
    ("header", "columns", "log_sd"),
    [
        ("cv", [CV], np.sqrt(np.log(1 + CV**2))),
        ("CV (%)", [100 * CV], np.sqrt(np.log(1 + CV**2))),
        ("index_se", [CV * INDEX], np.sqrt(np.log(1 + CV**2))),
        ("index_var", [(CV * INDEX) ** 2], np.sqrt(np.log(1 + CV**2))),
        ("se_log", [CV], CV),
        ("lower,upper", [LOW, HIGH], CV),
        ("lo90,hi90", [INDEX / np.exp(1.6449 * CV), INDEX * np.exp(1.6449 * CV)], CV),
        ("lcl,ucl", [INDEX * (1 - 1.96 * CV), INDEX * (1 + 1.96 * CV)], np.sqrt(np.log(1 + CV**2))),
    ],
)
def test_errors_become_a_log_sd(read, header, columns, log_sd):
    index = read(indexed(header, *columns)).data.indices[0]
    assert_allclose(index.log_sd[0], log_sd, rtol=1e-4)
    assert_allclose(cut(index, 2016, 2017).log_sd[0], log_sd[1:3], rtol=1e-4)


def test_errors_go_to_their_own_series(read):
    content = table("year,catch,cv,index1,index2,se1,se2", YEAR, CATCH, 0.05, 900 * INDEX, 70 * TWO, CV, CV[::-1])
    first, second = read(content).data.indices
    assert_allclose([first.log_sd[0], second.log_sd[0]], [CV, CV[::-1]])
    assert read(beside("cv,index", CV, INDEX)).data.indices[0].log_sd is None


def test_several_indices_stay_several(read):
    content = beside("index1,index2,index3,cpue_trawl", INDEX, INDEX / 2, INDEX * 2, CV)
    assert len(read(content).data.indices) == 4
    files = {"spring.csv": CPUE, "autumn.csv": table("year,cpue", YEAR, CV)}
    assert [index.name for index in read(files).data.indices] == ["cpue", "autumn_cpue"]


def test_an_index_keeps_its_own_times(read):
    content = beside("survey_month,index", [3, 3, 3, 9, 9, "Sep"], INDEX)
    index = read(content).data.indices[0]
    assert_allclose(index.timings, np.where(EARLY, 2.5, 8.5) / 12)
    assert (index.timing, cut(index, 2015, 2017).timing) == pytest.approx((5.5 / 12, 2.5 / 12))
    index = read(content, index_timing=0.1).data.indices[0]
    assert (index.timing, index.timings) == (0.1, None)


@pytest.mark.parametrize(
    ("header", "cell", "timing"), [("doy", 183, 0.5), ("mm", 2, 0.125), ("Q", 4, 0.875), ("Mois", "novembre", 0.875)]
)
def test_other_ways_to_time_an_index(read, header, cell, timing):
    assert read(beside(f"{header},index", cell, INDEX)).data.indices[0].timing == pytest.approx(timing, abs=1e-3)


def test_the_name_of_a_file_does_not_weight_a_fit(read):
    files = {"se.csv": table("year,cpue", YEAR, CV), "cpue.csv": CPUE}
    assert [index.log_sd for index in read(files).data.indices] == [None]
    assert_allclose(read(files, roles={"se.csv:cpue": "log-se"}).data.indices[0].log_sd[0], CV)


def test_an_index_that_another_took_over_from_is_not_the_main_one(read):
    content = beside("cpue_old,cpue_new", np.where(EARLY, INDEX, nan), np.where(EARLY, nan, INDEX))
    assert [index.name for index in read(content).data.indices] == ["cpue_new", "cpue_old"]
    assert read(content, index_columns=["cpue_old", "cpue_new"]).data.indices[0].name == "cpue_old"


def test_a_total_is_not_made_up_from_some_of_its_parts(read):
    reading = read(beside("trawl,pots", ONE, TWO) + "2021,,,35\n")
    assert_array_equal(reading.data.catch[0], CATCH)
    assert "empty in 2021" in " ".join(reading.notes)
    uses = read(table("year,catch,landings,fbar", YEAR, 1000 * CATCH, 1000 * CATCH, CV)).columns
    assert uses[-1].role == "other series"
    uses = read(table("year,catch_nets,catch_pots,landings,Indice", YEAR, ONE, TWO, CATCH, INDEX / 2)).columns
    assert uses[-1].role == "index"


def test_advice_for_the_next_year(read):
    assert read(beside("advice_next_year", ONE)).data.others["advice"].first_year == 2016


def test_each_index_has_its_own_years(read):
    content = table("timeC,obsC,timeI1,obsI1,timeI2,obsI2", YEAR, CATCH, YEAR - 2.75, INDEX, YEAR - 0.25, TWO)
    assert [(each.first_year, each.timing) for each in read(content).data.indices] == [(2012, 0.25), (2014, 0.75)]


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("ICES advice", [CATCH]),
        ("Recommended TAC", [CATCH]),
        ("Predicted catch corresp. to advice", [CATCH]),
        ("Advised landings,Advised catch", [ONE, CATCH]),
        ("advice_landings,advice_discards", [ONE, TWO]),
        ("previous_advice,TAC", [CATCH, ONE]),
        ("advice", [[f"<= {value}" for value in CATCH]]),
        ("advice (kg)", [CATCH * 1000]),
    ],
)
def test_past_advice(read, header, columns):
    assert_allclose(read(indexed(f"catch (t),{header}", ONE, *columns)).data.others["advice"].values[0], CATCH)


def test_a_tac_is_advice_only_if_the_user_says_so(read):
    reading = read(beside("TAC", ONE))
    assert "advice" not in reading.data.others and "roles.tac=advice" in " ".join(reading.notes)
    assert_array_equal(read(beside("TAC", ONE), roles={"tac": "advice"}).data.others["advice"].values[0], ONE)


def test_closing_zeros_are_named(read):
    assert "From 2021 the catch and the index are zero" in read(beside("index", INDEX) + "2021,0,0\n").notes[0]


HALF = FISH // 2
SAME_FISH = {
    "a chosen source": (fish("origin,n", ("market", FISH), ("cruise", SMALL)), {"only_rows": {"origin": "market"}}),
    "a chosen species": (fish("Art,n", ("Leng", FISH), ("Lumb", SMALL)), {"stock": "leng"}),
    "trips": (fish("trip,n", (11, HALF), (12, FISH - HALF)), {}),
    "like fish under unknown labels": (fish("crew,n", ("day", HALF), ("night", FISH - HALF)), {}),
    "totals of two labels": (
        fish("sex,gear,n", ("F", "pots", HALF), ("M", "nets", FISH - HALF), ("All", "All", FISH)),
        {},
    ),
    "a total with unsexed fish": (fish("sex,n", ("F", HALF - 1), ("M", HALF - 1), ("Total", FISH)), {}),
    "a total of months": (fish("month,n", (3, HALF), (9, FISH - HALF), ("Total", FISH)), {}),
    "a total of quarters": (fish("quarter,n", (1, HALF), (3, FISH - HALF), ("Year", FISH)), {}),
    "numbers despite a title": ("Catch (t)\n" + table("length,2020", SIZES, FISH), {"units": {"2020": "numbers"}}),
    "a total of lengths": (fish("n", (FISH,)) + f"2020,Total,{FISH.sum()}\n2020,20,0\n", {}),
    "sexes side by side": (fish("n_males,n_females,total", (HALF, FISH - HALF, FISH)), {}),
    "a chosen sex": (fish("Machos,Hembras", (SMALL, FISH)), {"sex": "F"}),
    "numbers by a key": (fish("fisk", (FISH,)), {"roles": {"fisk": "numbers"}}),
    "numbers beside weights": (fish("catch (kg),numbers", (SMALL, FISH)), {}),
    "years by an unknown name": (table("leto,length,n", 2020, SIZES, FISH), {}),
    "ranges": (table("size class,2020", [f"{size}–{size + 1.9} cm" for size in SIZES], FISH), {}),
    "two bounds": (table("year,Lmin,Lmax,n", 2020, SIZES, SIZES + 2, FISH), {}),
    "an open first class": (table("length,2020", ["<22", *SIZES[1:]], FISH), {}),
    "a season": (table("length,2020/21", SIZES, FISH), {}),
    "mixed units": (
        fish("unit,n", ("cm", HALF)) + table("", 2020, SIZES[:5] * 10, "mm", (FISH - HALF)[:5])[1:] + "2020,30,cm,7",
        {},
    ),
}


@pytest.mark.parametrize("guise", SAME_FISH)
def test_guises_of_one_sample(read, guise):
    files, options = SAME_FISH[guise]
    lengths = read(files, **options).data.lengths
    assert (lengths.first_year, lengths.plus_from) == (2020, None)
    assert_array_equal(lengths.values[0], [FISH])
    assert_array_equal(lengths.edges[:-1], SIZES)


@pytest.mark.parametrize(
    "plus",
    [
        "30+",
        ">=30",
        "≥ 30",
        ">28",
        ">30",
        "30 plus",
        "30plus",
        "plus",
        "+gp",
        "30 o más",
        "30<",
        "X30.",
        "30 y más",
        "30-99",
    ],
)
def test_plus_groups(read, plus):
    classes = [*(f"{size}-{size + 2}" if plus == "30-99" else size for size in SIZES[:-1]), plus]
    for content in (table("length,2020", classes, FISH), table(",".join(map(str, ["year", *classes])), [2020], *FISH)):
        lengths = read(content).data.lengths
        assert_array_equal(lengths.values[0], [FISH])
        assert (lengths.plus_from.tolist(), lengths.edges[-1]) == ([30], 32)


@pytest.mark.parametrize(
    "content",
    [
        "year,age,n\n2019,1,9\n2019,2,7\n2019,3,4\n2019,4+,3\n2020,1,8\n2020,2,6\n2020,3+,5\n",
        "year,age,n,plus_group\n2019,1,9,0\n2019,2,7,0\n2019,3,4,0\n2019,4,3,1\n2020,1,8,0\n2020,2,6,0\n2020,3,5,1\n",
        "age,2019,2020\n1,9,8\n2,7,6\n3,4,\n3+,,5\n4+,3,\n",
        "year,1,2,3,3+,4+\n2019,9,7,4,,3\n2020,8,6,,5,\n",
        "year,age,gear,n\n2019,1,a,9\n2019,2,a,7\n2019,3,a,4\n2019,>3,a,3\n2020,1,a,8\n2020,2,a,6\n2020,3+,a,4\n2020,4,b,1\n",
    ],
)
def test_a_plus_group_that_changes(read, content):
    ages = read(content).data.ages
    assert_array_equal(ages.values[0], [[9, 7, 4, 3], [8, 6, 5, 0]])
    assert (ages.plus_from.tolist(), cut(ages, 2020, 2020).plus_from.tolist()) == ([4, 3], [3])


def test_every_column_is_accounted_for(read):
    content = table("year,trawl,pots,Catch (t),cpue,cv,sst,remark", YEAR, ONE, TWO, CATCH, INDEX, CV, 9, "ok")
    uses = read({"a.csv": content, "b.csv": fish("sex,n", ("F", FISH), ("M", SMALL))}).columns
    assert [(use.role, use.unit) for use in uses if use.unit] == [("catch", "t")]
    assert [use.role for use in uses] == [
        *("year", "part of the catch", "part of the catch", "catch", "index", "coefficient of variation"),
        *("other series", "not used", "year", "length", "label", "numbers of fish"),
    ]


@pytest.mark.parametrize("key", [{"roles": {"tac": "advice"}}, {"units": {"tac": "t"}}, {"only_rows": {"tac": "a"}}])
def test_a_key_must_name_a_column(read, key):
    with pytest.raises(ProcedureError, match='no column "tac"'):
        read(CATCHES, **key)


def test_pandas_tables(write):
    frame = pd.DataFrame({"catch": CATCH, "index": INDEX}, index=YEAR)
    for source in (frame, frame.T, frame.rename_axis("yr").reset_index(), [frame["catch"], write(CPUE)]):
        data = read_data(source).data
        assert_array_equal([data.catch_years, data.catch[0], data.index[0]], [YEAR, CATCH, INDEX])
    assert_array_equal(read_data(pd.DataFrame({2020: FISH}, index=SIZES)).data.lengths.values[0], [FISH])
    with pytest.raises(ProcedureError, match='table 2, row 2, column "catch": "-505" is negative'):
        read_data([frame[["index"]], -frame[["catch"]]])


def test_random_layouts_are_read_rightly_or_refused(tmp_path):
    outcomes = {seed: outcome(seed, tmp_path)[0] for seed in range(300)}
    assert [seed for seed, kind in outcomes.items() if kind == "misread"] == []
    assert list(outcomes.values()).count("refused") < 45
