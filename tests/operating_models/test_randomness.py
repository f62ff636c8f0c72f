import numpy as np
import pytest

from operating_models.settings import MAX_YEARS
from operating_models.uncertainty.randomness import Streams


def test_a_draw_depends_on_seed_process_year_and_replicate_only():
    draws = Streams(1, range(50), 10, 20).normal("index", 12)
    assert np.array_equal(Streams(1, range(20, 30), 10, 99).normal("index", 12), draws[20:30])
    assert np.array_equal(Streams(1, range(50), 30, 40).normal("index", 32), draws)
    for seed, process, year in [(2, "index", 12), (1, "recruitment", 12), (1, "index", 13), (2, "index", 11)]:
        assert not np.isin(Streams(seed, range(50), 10, 20).normal(process, year), draws).any()


def test_errors_have_median_one_and_the_stated_cv_and_autocorrelation():
    errors = Streams(1, range(20_000), 5, 10).errors("index", 0.8, autocorrelation=0.6)
    assert np.median(errors) == pytest.approx(1, abs=0.015)
    assert errors.std() / errors.mean() == pytest.approx(0.8, abs=0.02)
    assert np.corrcoef(np.log(errors[-2:]))[0, 1] == pytest.approx(0.6, abs=0.02)


def test_batches_in_any_order_read_one_stream():
    def streams(start, stop):
        return Streams(77, range(start, stop), 10, 20)

    sequence = streams(0, 900).sequence("index", 3)
    normal, seeds = np.random.default_rng(sequence).standard_normal(900), np.random.PCG64(sequence).random_raw(900)
    for start, stop in ((0, 100), (100, 300), (500, 600), (200, 700), (700, 900), (0, 900)):
        np.testing.assert_array_equal(streams(start, stop).normal("index", 3), normal[start:stop])
        np.testing.assert_array_equal(streams(start, stop).seeds("index", 3), seeds[start:stop])


def test_a_stream_is_numpys_own_child_of_the_seed():
    child = np.random.SeedSequence(5, spawn_key=(1 + MAX_YEARS + 3 - 10, *"índex".encode()))
    assert np.array_equal(Streams(5, range(4), 10, 20).sequence("índex", 3).generate_state(8), child.generate_state(8))
