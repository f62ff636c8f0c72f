import numba
import numpy as np
import pytest

from fishmse_common.lanes import SPAN, anywhere, read, total, where, write


def clipped(values, flags, out, sums):
    for row in range(len(values)):
        for first in range(0, values.shape[1], SPAN):
            own = read(values, row, first)
            inside = (own > -1) & ~(own >= 1) | (read(flags, row, first) > 0)
            write(out, row, first, where(inside, abs(own), -own))
            sums[row] += total(own) + anywhere(own < -2)


COMPILED = numba.njit(clipped)


@pytest.mark.parametrize("size", [1, SPAN - 1, SPAN, 2 * SPAN + 5])
def test_compiled_lanes_do_what_their_python_bodies_say_and_stop_at_a_rows_end(size):
    generator = np.random.default_rng(size)
    values, flags = generator.normal(0, 2, (3, size)), generator.random((3, size)) < 0.2
    (ours, sums), (plain, plain_sums) = ((np.full((4, size), 7, np.float32), np.zeros(3)) for _ in range(2))
    COMPILED(values, flags, ours, sums)
    clipped(values, flags, plain, plain_sums)
    np.testing.assert_array_equal(ours, plain)
    np.testing.assert_array_equal(sums, plain_sums)
    assert (ours[3] == 7).all()
    np.testing.assert_array_equal(ours[:3], np.where((abs(values) < 1) | flags, abs(values), -values).astype("f4"))
