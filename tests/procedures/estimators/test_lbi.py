"""The ICES length-based indicators."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from mse.errors import InputError
from procedures.data import Data, LifeHistory
from procedures.estimators.lbi.method import Lbi
from tests.procedures.support import lengths
from tests.support import COD, command, reference, trajectories
from tests.validation.equilibrium import equilibrium_data
from tests.validation.lbi_mean_length import NEPHROPS, lbi_gaps

SAMPLE = [1, 4, 2, 30, 40, 25, 12, 5, 1]
"""In classes with midpoints 15, 25, ..., 95."""


def stock(numbers, **life):
    sample = lengths(numbers)
    count, years, _ = sample.values.shape
    life = LifeHistory(**{name: np.full(count, float(value)) for name, value in ({"linf": 100} | life).items()})
    return Data(replicates=count, year=years + 1, advice_year=years + 2, lengths=sample, life_history=life)


def nephrops(sex="males", **settings):
    keys = {key: NEPHROPS[sex][key] for key in ("linf", "l50")} | {"lc_class_width": 2} | settings
    return mse.assess("lbi", reference(f"length/nephrops_{sex}_freq.csv"), settings=keys)


def test_every_indicator_of_every_year_is_that_of_the_ices_program():
    gaps = lbi_gaps(reference("length"))
    assert gaps.shape == (30, 20) and gaps.notna().all().all()
    assert (gaps[["lc", "l25", "lmed", "l75", "l90", "l95", "lmaxy"]] == 0).all().all()
    assert gaps.abs().max().max() < 1e-4  # Relative. The ICES program rounds the shares behind Lmax5% to 5 places.


@pytest.mark.parametrize("mode", ["first", "highest"])
@pytest.mark.parametrize(
    ("sex", "row"),
    [
        ("males", ["1.16 green", "1.25 green", "0.86 green", "0.13 red", "0.92 green", "1.01 green"]),
        ("females", ["1.10 green", "1.12 green", "0.76 red", "0.02 red", "0.89 red", "0.94 red"]),
    ],
)
def test_the_traffic_lights_of_2014_are_those_of_wklife_v(sex, row, mode):
    assert nephrops(sex, lc_mode=mode).tables["traffic_lights"].iloc[-1].tolist()[1:] == ["2014", *row]


def test_the_indicators_are_those_of_the_fish_taken_one_by_one():
    found, fish = Lbi().assess(stock([SAMPLE], l50=50)), np.repeat(np.arange(15, 100, 10), SAMPLE)
    expected = {"lc": 45, "lmean": fish[fish >= 45].mean(), "lmax5": fish[-6:].mean(), "lfem": 0.75 * 45 + 25}
    expected |= {"pmega": (fish >= 1.1 * 200 / 3).mean(), "lc_lmat": 0.9, "lmaxy": 65}
    expected |= {f"l{p}": np.percentile(fish, p, method="inverted_cdf") for p in (25, 75, 90, 95)}
    assert {name: found[name].estimate for name in expected} == pytest.approx(expected)


def test_noise_in_the_left_tail_fools_only_the_first_mode_and_is_flagged():
    fooled = Lbi(lc_mode="first").assess(stock([SAMPLE]))
    assert (fooled["lc"].estimate, fooled.status) == (25, "doubtful") and "first mode" in fooled.notes[0]
    assert Lbi().assess(stock([SAMPLE])).status == "ok"


@pytest.mark.parametrize("life", [{}, {"m_k": 3}, {"m": 0.1, "k": 0.125}])
def test_f_equals_m_where_the_mean_length_is_its_reference(life):
    m_k, mean = life.get("m_k", 0.8 if life else 1.5), np.average([55, 65, 75, 85, 95], weights=SAMPLE[4:])
    linf = mean * (1 + 2 * m_k) - 2 * m_k * 50
    found = Lbi(lc=50).assess(stock([SAMPLE], linf=linf, **life))
    assert [found["lmean_lfem"].estimate, found["f_m"].estimate] == pytest.approx([1, 1])
    assert found["lopt"].estimate == pytest.approx(3 * linf / (3 + m_k))


def test_it_recovers_f_from_our_operating_model_above_full_selection():
    data, truth = equilibrium_data(1.5)
    assert Lbi(lc=50).estimate(data)["f_m"][0] == pytest.approx(truth["f_m"], rel=0.02)


def test_recorded_weights_decide_lmaxy_and_gaps_in_them_follow_the_curve():
    data = stock([SAMPLE] * 3, weight_b=2)
    weights = np.tile(1e-3 * data.lengths.midpoints**2, (1, 3, 1))
    weights[0, 0, 7], weights[0, 1, 4], weights[0, 2] = 1e3, np.nan, np.nan
    found = Lbi().assess(replace(data, lengths=replace(data.lengths, weights=weights)))
    assert [row.estimate for row in found.series("lmaxy")] == [85, 55, 55]


def test_a_file_of_weights_and_lengths_in_mm_are_read():
    files = [reference(f"length/gadoid_{name}.csv") for name in ("freq", "weight")]
    numbers, weights = (pd.read_csv(file, index_col=0) for file in files)
    table = mse.assess("lbi", files, settings={"linf": 80, "l50": 35, "length_labels": "midpoints"}).table
    assert table.query("quantity == 'lmaxy'")["estimate"].tolist() == ((numbers * weights).idxmax() / 10).tolist()


def test_a_bad_year_costs_only_itself():
    found = Lbi(lc=60).assess(stock([SAMPLE, [np.nan] * 9, [5, 9, 7, 0, 0, 0, 0, 0, 0], SAMPLE]))
    assert [row.year for row in found.series("f_m")] == [1, 4] and [row.year for row in found.series("l25")] == [
        1,
        3,
        4,
    ]
    assert found.tables["traffic_lights"]["lmean_lfem"][2] == "" and "There is no F/M for 3" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("numbers", "life", "words"),
    [
        ([SAMPLE], {"linf": 70}, "unfished"),
        ([SAMPLE], {"linf": 200}, "largest 5%"),
        ([[0, 0, 5, 60, 8, 1, 1, 0, 0]], {}, "F/M is over 5"),
        ([[0, 40, 30, 3, 2, 30, 20, 5, 1]], {}, "more than one peak"),
        ([SAMPLE, SAMPLE, [1, 30, 40, 30, 25, 20, 12, 5, 1]], {}, "against a median"),
        ([SAMPLE, [1, 30, 40, 30, 25, 20, 12, 5, 1]] * 2 + [SAMPLE], {}, "far from steady"),
    ],
)
def test_broken_assumptions_are_flagged(numbers, life, words):
    found = Lbi().assess(stock(numbers, **life))
    assert found.status == "doubtful" and words in " ".join(found.notes) and found["f_m"].estimate >= 0


@pytest.mark.parametrize(
    ("settings", "words"), [({"lc": 330}, "lc = 330 is not below"), ({"lc_class_width": 2.5}, "not a multiple")]
)
def test_bad_keys_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        nephrops(**settings)


def test_each_replicate_stands_alone_and_f_m_is_never_under_its_floor():
    numbers = np.random.default_rng(1).poisson(SAMPLE, (6, 2, 9)).astype(float)
    numbers[0], numbers[1, 1], numbers[2, 1] = np.nan, np.nan, [0, 0, 0, 5, 5, 5, 5, 9, 9]
    method = Lbi(lowest_f_m=0.2)
    together = method.checked_estimate(stock(numbers, l50=50))
    assert together.failed.tolist() == [True] + [False] * 5 and together["f_m"][2] == 0.2
    assert tuple(together.values) == method.provides()
    for replicate in range(1, 6):
        alone = method.estimate(stock(numbers[replicate], l50=50))
        assert all(alone[name][0] == together[name][replicate] for name in method.provides())


def test_a_decision_table_reads_the_lights_in_the_loop():
    light = {"source": "estimate", "name": "lmean_lfem", "states": ["red", "green"], "thresholds": [1]}
    rows = [{"when": {"msy": "red"}, "multiplier": 0.8}, {"when": {"msy": "green"}, "multiplier": 1}]
    table = {"rule": "decision-table", "estimator": "lbi", "advice_as": "effort", "rows": rows}
    keys = {f"procedure.{key}": value for key, value in (table | {"indicators.msy": light}).items()}
    overfished = COD | {"fishery.history_f": 3, "stock.recruitment_sd": 0}
    assert (trajectories(overfished | keys).ssb[-1] > 1.3 * trajectories(overfished).ssb[-1]).all()


def test_the_command_prints_writes_and_draws_the_table_and_advises(tmp_path, capsys):
    file, keys = reference("length/nephrops_males_freq.csv"), ["--set", "linf=70", "--set", "lc_class_width=2"]
    assert command("assess", "lbi", file, *keys, "--out", tmp_path) == 0
    said = capsys.readouterr().out
    assert "1.01 green" in said and "Set l50" in said and (tmp_path / "assessment.png").exists()
    last = pd.read_csv(tmp_path / "indicators.csv").iloc[-1]
    assert last[["year", "indicator", "light"]].tolist() == [2014, "lmean_lfem", "green"]
    sheet = mse.advise("step-to-target", file, settings={"estimator": "lbi", "linf": 70, "lc_class_width": 2})
    assert sheet["f_m"] == pytest.approx(0.839, abs=1e-3) and sheet["advice"] > 1
