import numpy as np
import pytest

from procedures.data import LifeHistory, MeanLengths
from procedures.lengths import first_capture_length, mean_length_above
from procedures.settings import ProcedureError
from tests.procedures.support import lengths, observed, procedure, series

FISH = [[1, 6, 10, 4]] * 5  # Lc is 20, and the mean length from there is 29.
INDEX = [1, 2, 3, 2, 2]  # r is 1, and the index is above its trigger of 1.4.


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"linf": 56}, 90),
        ({"linf": 56, "k": 0.19}, 95),
        ({"linf": 56, "k": 0.2}, 90),
        ({"linf": 56, "m_k": 1}, 90 * 29 / 32),
        ({"linf": 56, "reference_f_m": 2}, 90 * 29 / ((56 / 1.5 + 60) / (1 / 1.5 + 3))),
        ({"linf": 56, "include_lc": False}, 90 * (460 / 14) / 29),
        ({"linf": 56, "lc": 30}, 90 * (460 / 14) / 36.5),
        ({"reference_length": 58}, 70),
        ({"reference_length": 58, "cap": "none"}, 45),
        ({"reference_length": 14.5}, 120),
        ({"reference_length": 58, "index_trigger": 2.5}, 45 * 0.8),
        ({"reference_length": 14.5, "index_trigger": 2.5}, 180 * 0.8),
        ({"reference_length": 58, "index_trigger": 2.5, "cap_below_trigger": True}, 70 * 0.8),
        ({"linf": 56, "trigger_years": [2, 5]}, 90 / 1.4),
    ],
)
def test_rfb_worked_by_hand(keys, expected):
    advice = procedure(rule="rfb", **keys).advise(observed(INDEX, lengths=lengths(FISH)))
    assert advice.catch[0] == pytest.approx(expected)


def test_lc_the_reference_length_and_the_trigger_are_frozen():
    rule, memory = procedure(rule="rfb"), {}
    for years, linf in ((0, 56.0), (5, 99.0)):
        fish, life = lengths(FISH + [[9, 1, 1, 1]] * years), LifeHistory(linf=np.array([linf]))
        factors = rule.advise(observed(INDEX + [0.1] * years, lengths=fish, life_history=life, memory=memory)).factors
        assert [factors[name][0] for name in ("lc", "reference_length", "index_trigger")] == pytest.approx(
            [20, 29, 1.4]
        )


def test_the_base_rule_of_fischer_starts_from_the_last_catch_each_time():
    keys = {"start_from": "catch", "start_years": 1, "multiplier": 1, "cap": "none", "length_source": "mean_length"}
    rule, memory = procedure(rule="rfb", linf=56, **keys), {}
    assert rule.needs == {"index": 5, "mean_length": 1, "life_history": 1, "catch": 1}
    for later, catch in enumerate((100, 7)):
        means = series([58] * (5 + later), MeanLengths, cutoff=np.array([20.0]))
        data = observed([*INDEX[:later], *INDEX], [1] * (4 + later) + [catch], mean_lengths=means, memory=memory)
        assert rule.advise(data).catch[0] == pytest.approx(2 * catch)


def test_a_missing_newest_index_does_not_switch_the_safeguard_off():
    assert procedure(rule="rb").advise(observed([2, 2, 2, 1, np.nan])).factors["b"][0] == pytest.approx(1 / 1.4)


def test_chr_takes_its_target_from_years_of_large_fish_and_waits_for_one():
    rule, memory, small = procedure(rule="chr", linf=60, cap="none"), {}, [[1, 6, 10, 4]]
    advice = rule.advise(observed(INDEX, lengths=lengths(small * 5), memory=memory))
    assert (advice.catch[0], advice.failed[0]) == (100, True)
    for more, catch in ((1, 80), (2, 1)):
        fish = lengths(small * 5 + [[1, 6, 10, 9]] * more)
        data = observed(INDEX + [4] * more, [100] * 5 + [catch] * more, lengths=fish, memory=memory)
        assert rule.advise(data).catch[0] == pytest.approx(4 * 20 * 0.5)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [96, 115.2, 138.24, 132.7104]),
        ({"years_since_buffer": 2}, [120, 115.2, 138.24, 165.888]),
        ({"buffer_unless_index_rise": 0.5}, [120, 144, 172.8, 207.36]),
        ({"buffer_unless_effort_fall": 0.5}, [120, 144, 172.8, 207.36]),
        ({"buffer_unless_effort_fall": 0.9}, [96, 115.2, 138.24, 132.7104]),
    ],
)
def test_the_old_rule_caps_and_then_buffers_every_third_year(keys, expected):
    rule, memory = procedure(rule="ices-2-over-3", **keys), {}
    rising = [2.0 ** np.arange(years) for years in range(5, 9)]
    advice = [rule.advise(observed(index, efforts=series(1 / index), memory=memory)).catch[0] for index in rising]
    assert advice == pytest.approx(expected)


def test_rfb_and_rb_advise_every_second_year():
    assert [procedure(rule=name).rule.usual_interval() for name in ("rfb", "rb", "chr")] == [2, 2, 1]


def test_rfb_without_linf_says_what_to_give():
    with pytest.raises(ProcedureError, match=r"procedure\.linf is missing"):
        procedure(rule="rfb").advise(observed(lengths=lengths(FISH)))


@pytest.mark.parametrize("inclusive", [True, False])
def test_mean_length_matches_its_twin(inclusive):
    numbers = np.random.default_rng(1).poisson(1, (9, 4, 6)).astype(float)
    numbers[:, 2] = np.nan
    labels, cutoff = np.arange(6.0), np.array([0, 1, 2, 2.5, 4, 5, 6, np.nan, 3])
    kept = numbers * (labels >= cutoff[:, None, None] if inclusive else labels > cutoff[:, None, None])
    with np.errstate(invalid="ignore"):
        twin = (kept * labels).sum(axis=2) / kept.sum(axis=2)
    np.testing.assert_allclose(mean_length_above(numbers, labels, cutoff, inclusive), twin, rtol=1e-14)


def test_lc_skips_unsampled_years_and_is_unknown_without_fish():
    fish = lengths([[[np.nan] * 4, [4, 5, 10, 1]], [[0] * 4] * 2])
    np.testing.assert_array_equal(first_capture_length(fish.values, fish.labels), [20, np.nan])
    np.testing.assert_array_equal(first_capture_length(fish.values, fish.labels, 30), [0, np.nan])


@pytest.mark.parametrize(
    "keys",
    [
        {"rule": "rfb", "linf": 90},
        {"rule": "chr", "linf": 160, "safeguard": "Inorm"},
        {"rule": "ices-2-over-3", "buffer_unless_index_rise": 0.1},
        {"rule": "hockey-stick", "estimator": "index-proxy"},
    ],
)
def test_a_replicate_gets_the_same_bits_in_any_batch_and_layout(keys):
    random = np.random.default_rng(2)
    index, catch = random.lognormal(size=(2, 30, 17)).transpose(0, 2, 1)
    fish = random.lognormal(size=(30, 12, 17)).transpose(2, 0, 1)
    index[3, 20], fish[5, 24] = np.nan, np.nan

    def run(rows, copy):
        rule, memory = procedure(**keys), {}
        cuts = [[copy(values[rows, :years]) for values in (index, catch, fish)] for years in range(25, 31)]
        return np.array([rule.advise(observed(i, c, lengths=lengths(n), memory=memory)).catch for i, c, n in cuts])

    alone = [run(slice(row, row + 1), np.ascontiguousarray) for row in range(17)]
    assert np.array_equal(run(slice(None), np.asarray), np.hstack(alone))
