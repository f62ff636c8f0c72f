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
    if draw(st.booleans()):  # Classes that are not fished, and classes that are fished alike.
        selectivity[: shape[0] // 3], selectivity[-2:] = 0, 1
    numbers = np.exp(generator.normal(draw(st.floats(-200, 30)), 3, shape))
    return numbers, np.exp(generator.uniform(-8, 2, shape)), selectivity, generator.random(shape) + 0.01


def solve_f(numbers, natural, selectivity, weight, quota, highest):
    return kernels.solve_f(numbers, kernels.rate_table(natural, selectivity, weight, np.inf * weight), quota, highest)


@given(gears())
def test_a_feasible_quota_is_caught(gear):
    size = gear[0].shape[1]
    quota = baranov.fish(*gear, np.inf, np.geomspace(1e-9, 60, size))[1]
    f = solve_f(*gear, quota, np.full(size, 100.0))
    np.testing.assert_allclose(baranov.fish(*gear, np.inf, f)[1], quota, rtol=1e-9)


@given(gears(), st.floats(0.1, 50))
def test_the_solver_matches_its_twin_on_any_quota(gear, highest):
    size = gear[0].shape[1]
    quota, highest = baranov.weigh(gear[0], gear[3]) * np.linspace(0, 2, size), np.full(size, highest)
    np.testing.assert_allclose(solve_f(*gear, quota, highest), baranov.solve_f(*gear, quota, highest), rtol=1e-7)


@given(gears())
def test_the_other_kernels_match_their_twins(gear):
    numbers, natural, selectivity, weight = gear
    f, limit = np.linspace(0, 30, numbers.shape[1]), 20 * weight
    table = kernels.rate_table(natural, selectivity, weight, limit)
    for limited, held in ((True, limit), (False, np.inf)):
        *twins, peak = baranov.fish(*gear, held, f)
        survivors, *rest = kernels.fish(numbers, table, f, limited)
        for ours, twin in zip([survivors[1:], *rest], [*twins, peak if limited else f], strict=True):
            np.testing.assert_allclose(ours, twin, rtol=1e-10)
        arguments = numbers, natural, selectivity, held + 0 * limit, f, 0.3
        np.testing.assert_allclose(
            kernels.survive(numbers, table, f, limited, 0.3), baranov.survive(*arguments), rtol=2e-14
        )
        np.testing.assert_allclose(
            kernels.expose(numbers, table, f, limited), baranov.expose(*arguments[:-1]), rtol=1e-10
        )
    for each in (weight, weight[:, :1].copy()):
        np.testing.assert_allclose(kernels.weigh(numbers, each), baranov.weigh(numbers, each), rtol=1e-13)
    for matrix in (weight[None, :, :1] * np.arange(3.0)[:, None, None], np.stack([weight, natural])):
        np.testing.assert_allclose(kernels.transform(matrix, numbers), (matrix * numbers).sum(axis=1), rtol=1e-13)


@given(gears())
def test_a_replicate_does_not_depend_on_its_neighbours(gear):
    size = gear[0].shape[1]
    arguments = *gear, baranov.weigh(gear[0], gear[3]) * np.linspace(1, 0, size), np.full(size, 9.0)
    alone = solve_f(*(part[..., size // 2 : size // 2 + 1].copy() for part in arguments))
    assert alone[0] == solve_f(*arguments)[size // 2]


@given(gears())
def test_rates_that_replicates_share_give_the_same_bits_as_their_copies(gear):
    numbers, rates = gear[0], [each[:, :1] for each in (*gear[1:], gear[3])]
    quota, highest = baranov.weigh(numbers, rates[2]) / 3, np.full(numbers.shape[1], 9.0)
    tables = kernels.rate_table(*rates), kernels.rate_table(*(each + 0 * numbers for each in rates))
    solved = [kernels.solve_f(numbers, each, quota, highest) for each in tables]
    np.testing.assert_array_equal(*solved)
    one, other = (np.vstack(kernels.fish(numbers, each, solved[0], True))[1:] for each in tables)
    np.testing.assert_array_equal(one, other)


def test_an_empty_sea_gives_a_finite_f():
    ones = np.ones((3, 2))
    assert solve_f(0 * ones, ones, ones, ones, np.array([0.0, 5.0]), np.full(2, 7.0)).tolist() == [0, 7]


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
        f = solve_f(*gear, np.array([quota]), np.array([66.0]))
        assert baranov.fish(*gear, np.inf, f)[1] == pytest.approx(quota, rel=0.1, abs=1e-323)
