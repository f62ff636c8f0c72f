import numpy as np
import pytest

from operating_models.roots import bisect, bisect_formula


@pytest.mark.parametrize("steps", [1, 6, 30, 44])
def test_several_steps_at_once_end_where_single_steps_do(steps):
    def wavy(x):
        return np.sin(7 * np.log(x)) + 2 - x

    bounds = np.array([1e-3]), np.array([50.0])
    assert bisect_formula(wavy, *bounds, steps) == bisect(wavy, *bounds, steps)


def test_each_replicate_gets_its_own_root():
    squares = np.array([2.0, 9.0, 100.0])
    np.testing.assert_allclose(bisect_formula(lambda x: squares - x**2, np.ones(1), np.array([50.0])), squares**0.5)
