import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishmse_common import compiling
from fishmse_common import compiling as procedures_compiling
from operating_models import kernels
from tests.twins import baranov


@st.composite
def gears(draw):
    """Numbers, M, selectivity and weights over many orders of magnitude."""
    generator = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = draw(st.integers(1, 60)), draw(st.integers(1, 150))
    selectivity = generator.random(shape) ** draw(st.sampled_from([1, 10]))
    selectivity[-1] = 1
    numbers = np.exp(generator.normal(draw(st.floats(-200, 30)), 3, shape))
    return numbers, np.exp(generator.uniform(-8, 2, shape)), selectivity, generator.random(shape) + 0.01


@given(gears())
def test_a_feasible_quota_is_caught(gear):
    size = gear[0].shape[1]
    quota = baranov.fish(*gear, np.inf, np.geomspace(1e-9, 60, size))[1]
    f = kernels.solve_f(*gear, quota, np.full(size, 100.0))
    np.testing.assert_allclose(baranov.fish(*gear, np.inf, f)[1], quota, rtol=1e-9)


@given(gears(), st.floats(0.1, 50))
def test_the_solver_matches_its_twin_on_any_quota(gear, highest):
    size = gear[0].shape[1]
    quota, highest = baranov.weigh(gear[0], gear[3]) * np.linspace(0, 2, size), np.full(size, highest)
    np.testing.assert_allclose(
        kernels.solve_f(*gear, quota, highest), baranov.solve_f(*gear, quota, highest), rtol=1e-7
    )


@given(gears())
def test_the_other_kernels_match_their_twins(gear):
    numbers, natural, selectivity, weight = gear
    f, limit = np.linspace(0, 30, numbers.shape[1]), 20 * weight
    for ours, twin in zip(kernels.fish(*gear, limit, f), baranov.fish(*gear, limit, f), strict=True):
        np.testing.assert_allclose(ours, twin, rtol=1e-10)
    np.testing.assert_allclose(kernels.weigh(numbers, weight), baranov.weigh(numbers, weight), rtol=1e-13)
    arguments = numbers, natural, selectivity, limit, f, 0.3
    np.testing.assert_allclose(kernels.survive(*arguments), baranov.survive(*arguments), rtol=2e-14)
    np.testing.assert_allclose(kernels.expose(*arguments[:-1]), baranov.expose(*arguments[:-1]), rtol=1e-10)
    for matrix in (weight[None, :, :1] * np.arange(3.0)[:, None, None], np.stack([weight, natural])):
        np.testing.assert_allclose(kernels.transform(matrix, numbers), (matrix * numbers).sum(axis=1), rtol=1e-13)


@given(gears())
def test_a_replicate_does_not_depend_on_its_neighbours(gear):
    size = gear[0].shape[1]
    arguments = *gear, baranov.weigh(gear[0], gear[3]) * np.linspace(1, 0, size), np.full(size, 9.0)
    alone = kernels.solve_f(*(part[..., size // 2 : size // 2 + 1].copy() for part in arguments))
    assert alone[0] == kernels.solve_f(*arguments)[size // 2]


def test_an_empty_sea_gives_a_finite_f():
    ones = np.ones((3, 2))
    assert kernels.solve_f(0 * ones, ones, ones, ones, np.array([0.0, 5.0]), np.full(2, 7.0)).tolist() == [0, 7]


@pytest.mark.parametrize("module", [compiling, procedures_compiling])
def test_kernels_compile_where_no_cache_can_be_written(module):
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # A function with no file has nowhere to be cached.
    with pytest.raises(RuntimeError):
        numba.njit(cache=True)(namespace["double"])
    assert module.compiled(namespace["double"])(2) == 4


def test_a_quota_too_small_for_full_precision_is_still_solved():
    gear = np.array([[2.5e-251], [5.1e-252]]), np.array([[0.7], [0.4]]), np.ones((2, 1)), np.array([[113.0], [317.0]])
    for quota in np.geomspace(1e-322, 1e-280, 30):
        f = kernels.solve_f(*gear, np.array([quota]), np.array([66.0]))
        assert baranov.fish(*gear, np.inf, f)[1] == pytest.approx(quota, rel=0.1, abs=1e-323)
