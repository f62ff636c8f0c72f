from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from mse.errors import InputError
from procedures.estimators.cohort.method import Cohort
from tests.support import reference
from tests.validation.equilibrium import equilibrium_data

MALES = {"linf": 70, "k": 0.2, "m": 0.3, "l50": 28.4, "l95": 28.67, "weight_a": 0.00028, "weight_b": 3.2229}
FEMALES = {"linf": 65, "k": 0.065, "m": 0.2, "l50": 28.1, "l95": 36.94, "weight_a": 0.00056, "weight_b": 3.0288}
BOTH = MALES | {f"female_{key}": value for key, value in FEMALES.items()}


def last(estimates):
    return estimates.table.drop_duplicates("quantity", keep="last").set_index("quantity")


def ogive(length, half, width):
    return 1 / (1 + 19 ** ((half - length) / width))


def followed(sex, f=0.5, f_female=0.2, survival=0.25):
    """Half a million recruits of 10 mm, followed through time and not through length: catch, SSB, yield, survey."""
    step, length, alive, rows, ssb, landed, surveyed = 0.01, 10.0, 5e5, {}, 0, 0, 0
    own = FEMALES if sex == "F" else MALES
    for tick in range(5000):
        share = ogive(length, 28.1, 8.84) * (sex == "F")
        linf, k, m = (MALES[key] + share * (FEMALES[key] - MALES[key]) for key in ("linf", "k", "m"))
        after = linf - (linf - length) * np.exp(-k * step)
        middle = (length + after) / 2
        capture, discarded = (f + share * (f_female - f)) * ogive(middle, 27, 5), 1 - ogive(middle, 29, 6)
        z = m + capture * (1 - survival * discarded)
        surveyed += alive * ogive(length, 20, 3) * (tick % 100 == 80)
        present, weight = alive * -np.expm1(-z * step) / z, own["weight_a"] * middle ** own["weight_b"]
        crossed = max(int(after) - length, 0) / (after - length) if int(after) > int(length) else 1
        for size, part in ((int(length), crossed), (int(after), 1 - crossed)):
            for category, fate in (("L", 1 - discarded), ("D", discarded)):
                rows[sex, category, size] = rows.get((sex, category, size), 0) + part * present * capture * fate
        ssb += present * weight * ogive(middle, own["l50"], own["l95"] - own["l50"])
        landed += present * weight * capture * (1 - discarded)
        length, alive = after, alive * np.exp(-z * step)
    return rows, ssb, landed, surveyed


@pytest.fixture(scope="module")
def catch():
    rows = [(2020, *key, numbers) for sex in "MF" for key, numbers in followed(sex)[0].items()]
    return pd.DataFrame(rows, columns=["year", "sex", "catch_category", "length", "numbers"])


def fitted(folder, table, settings, *more):
    table.to_csv(folder / "catch.csv", index=False)
    return mse.assess("cohort", [folder / "catch.csv", *more], settings=settings | {"discard_survival": 0.25})


def test_two_sexes_with_discards_are_recovered(catch, tmp_path):
    estimates = fitted(tmp_path, catch, BOTH | {"f_lengths": [45, 60]})
    found = last(estimates)["estimate"]
    expected = {"f": 0.5, "mean_f": 0.5, "f_female": 0.2, "sl50": 27, "sl95": 32, "recruits": 1e6}
    expected |= {"spr_female": followed("F")[1] / followed("F", 0, 0)[1]}
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=0.01)
    assert estimates.status["status"][0] == "ok"
    assert set(estimates.tables["residuals"]["category"]) == {"landings", "discards"}

    def total(f, column):
        return sum(followed(sex, f, 0.4 * f)[column] for sex in "MF")

    assert total(found["f_spr35"], 1) / total(0, 1) == pytest.approx(0.35, rel=0.01)
    assert total(found["fmax"], 2) > max(total(found["fmax"] * change, 2) for change in (0.9, 1.1))


def test_a_survey_pulls_the_stock_towards_its_count(catch, tmp_path):
    count = sum(followed(sex)[3] for sex in "MF")
    noisy = catch.assign(numbers=catch["numbers"] * np.random.default_rng(1).lognormal(0, 0.3, len(catch)))

    def with_survey(table, factor):
        (tmp_path / "survey.csv").write_text(f"year,index\n2020,{count * factor}\n")
        survey = {"survey_cv": 0.01, "survey_l50": 20, "survey_l95": 23, "index_timing": 0.8}
        return last(fitted(tmp_path, table, BOTH | survey, tmp_path / "survey.csv"))["estimate"]

    assert with_survey(catch, 1)["f"] == pytest.approx(0.5, rel=0.01)
    assert with_survey(noisy, 1)["f"] == pytest.approx(0.5, rel=0.15)
    assert with_survey(noisy, 1.5)["f"] < 0.35


def test_the_report_s_nephrops(tmp_path):
    """For 2012–2014 it gives an F of about 0.5 for males and 0.2 for females."""
    wide = {sex: pd.read_csv(reference(f"length/nephrops_{sex}s_freq.csv"), index_col=0) for sex in ("male", "female")}
    table = pd.concat(wide, names=["sex", "length"]).rename_axis(columns="year").stack().rename("numbers").reset_index()
    estimates = fitted(tmp_path, table, BOTH | {"first_year": 2011})
    found = last(estimates)
    assert found.loc["f", "low"] < 0.5 < found.loc["f", "high"] < 0.75
    assert found.loc["f_female", "estimate"].round(1) == 0.2
    assert sorted(set(estimates.table["year"])) == [2013, 2014]
    assert len(estimates.plot().axes) == 8


def test_intercatch_is_fitted_by_sex_or_as_one():
    file = reference("length/nephrops_2014_intercatch.csv")
    by_sex = mse.assess("cohort", file, settings=BOTH).tables["residuals"].groupby("sex")["observed"].sum()
    males = mse.assess("cohort", file, settings=MALES | {"sex": "M"}).tables["residuals"]["observed"].sum()
    assert by_sex["male"] == pytest.approx(males)
    assert "fitted as one" in mse.assess("cohort", file, settings=MALES).status["notes"][0]


def test_it_recovers_the_operating_model():
    data, truth = equilibrium_data(1.0)
    newest = replace(data.lengths, values=data.lengths.values[:, -1:], sample_size=data.lengths.sample_size[:, -1:])
    assessment = Cohort().assess(replace(data, lengths=newest))
    found = [assessment[name].estimate for name in ("f", "spr", "sl50", "sl95")]
    assert found == pytest.approx([truth["f"], truth["spr"], 40, 46], rel=0.03)


def test_fmax_is_undefined_where_yield_has_no_peak(tmp_path):
    """Fish caught only past the peak of cohort biomass: N(L) ∝ (1 − L/Linf)^(Z/K)."""
    edges = np.arange(70, 101, 2)
    table = pd.DataFrame({"year": 2020, "length": edges[:-1], "numbers": -np.diff(1e4 * (1 - edges / 100) ** 3)})
    estimates = fitted(tmp_path, table, {"linf": 100, "k": 0.2, "m": 0.4, "l50": 40})
    found = last(estimates)["estimate"]
    assert found["f"] == pytest.approx(0.2, rel=0.01)
    assert found[["fmax", "f_spr35"]].isna().all()
    assert "Undefined in 2020" in estimates.status["notes"][0]


def test_a_bad_year_costs_only_itself_and_a_poor_fit_is_doubted(catch, tmp_path):
    thin = catch.query("30 <= length < 34").assign(year=2019)
    estimates = fitted(tmp_path, pd.concat([thin, catch]), BOTH | {"pooled_years": 1})
    assert set(estimates.table["year"]) == {2020}
    assert "No fit for 2019: only 4 length classes" in estimates.status["notes"][0]
    tusk = {"linf": 90, "k": 0.12, "m": 0.2, "first_year": 2010, "last_year": 2012}
    status = mse.assess("cohort", reference("length/tusk_freq.csv"), settings=tusk).status
    assert status["status"][0] == "doubtful"
    assert "does not explain the large fish" in status["notes"][0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sex": "M"}, "both sexes"),
        ({"female_linf": 6.5}, "one unit"),
        ({"f_lengths": [250, 550]}, "misses the fished lengths"),
        ({"survey_cv": 0.1}, "needs index"),
        ({"catch_category": "D"}, "all of discards"),
    ],
)
def test_bad_settings(catch, tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        fitted(tmp_path, catch, BOTH | settings)
