import numba
import numpy as np
import pytest
from scipy import integrate, signal, stats

from fishmse_common import lanes
from procedures.estimators.bsm import kernels, lane_kernels
from procedures.estimators.bsm.fit import SHORT, Chain, find_mode, first_guess
from procedures.estimators.bsm.method import Bsm
from procedures.estimators.bsm.model import below_the_top, beta_shapes, model_of, window_table
from procedures.estimators.bsm.results import ellipse_point
from procedures.estimators.bsm.short_chains import packed, short_chains, side_by_side
from procedures.estimators.production.convergence import effective_size, r_hat
from tests.procedures.support import observed
from tests.twins import bsm as twin

DATA = observed([9, 8, np.nan, 6, 5, 4, 4, 3, 3, 4, 4], [5, 9, 12, 14, 12, 9, 0, 5, 4, 4, 5])
FLAT = np.empty((0, 0))


def model_and_mode(**keys):
    method = Bsm(resilience="medium", **keys)
    model = model_of(method.stock(DATA, 0, method.basis(DATA)))
    return model, find_mode(model, first_guess(model))


def in_lanes(model):
    return kernels.Model(*(side_by_side([part]) for part in model))


def density_of(model, position, curvature=FLAT):
    gradient = np.empty(len(position))
    return kernels.log_posterior(model, position, gradient, curvature), gradient


@pytest.mark.parametrize("keys", [{}, {"version": 2017}, {"start_depletion": "none"}])
@pytest.mark.parametrize("scatter", [0.02, 1.0])
def test_the_posterior_and_its_gradient_match_the_twin(keys, scatter):
    model, mode = model_and_mode(**keys)
    position = mode + scatter * np.random.default_rng(2).standard_normal(len(mode))
    position[:-5:2] = np.minimum(position[:-5:2], 0.15)
    height, gradient = density_of(model, position)
    assert height == pytest.approx(twin.log_posterior(model, position))
    assert gradient == pytest.approx(twin.gradient(model, position), rel=1e-4, abs=1e-3)
    positions, heights = side_by_side([mode, position]), np.empty(lanes.LANES)
    gradients, work = np.empty((2, *positions.shape))
    lane_kernels.log_posterior(in_lanes(model), positions, gradients, work, heights)
    assert heights[1] == pytest.approx(twin.log_posterior(model, position))
    assert gradients[:, 1] == pytest.approx(gradient, rel=1e-9, abs=1e-9)


def test_the_banded_chain_matches_the_dense_twin():
    (model, mode), random = model_and_mode(), np.random.default_rng(1)
    positions = mode + 0.01 * random.standard_normal((3, len(mode)))
    curvatures = np.zeros((3, len(mode), len(mode)))
    for position, curvature in zip(positions, curvatures, strict=True):
        density_of(model, position, curvature)
    factor, dense = kernels.curvature_factor(model, positions, 0.5), twin.curvature_factor(curvatures, 0.5)
    assert np.tril(factor, -1) + np.diag(1 / np.diag(factor)) == pytest.approx(dense)
    noise, chances = random.standard_normal((12, len(mode))), random.random((12, 3))
    draws, _ = kernels.advance(model, mode, factor, noise, chances, 0.3, 10, 0.0)
    assert draws == pytest.approx(twin.advance(lambda at: density_of(model, at), mode, dense, noise, chances, 0.3, 10))
    assert 3 < len(np.unique(draws[:, 0])) < 12
    steps = np.linspace(0.3, 1, lanes.LANES)  # So that paths differ in length.
    inputs = [side_by_side([each]) for each in (mode, packed(factor), chances)]
    inputs.insert(2, np.tile(noise, (lanes.LANES, 1, 1)))
    together = lane_kernels.advance(in_lanes(model), *inputs, steps.copy(), 10, 0.0)
    for lane, step in enumerate(steps):
        wanted = twin.advance(lambda at: density_of(model, at), mode, dense, noise, chances, step, 10)
        assert together[..., lane] == pytest.approx(wanted)


def test_a_short_chain_is_a_plain_one_and_heeds_neither_its_lane_nor_a_broken_neighbour():
    (model, mode), other = model_and_mode(), model_and_mode(msy_prior=30.0)[0]
    broken = model._replace(precision=np.full((3, 3), np.nan))
    alone = short_chains([model], [np.random.default_rng(1)])[0].T
    assert (short_chains([other, broken, model], [*map(np.random.default_rng, (3, 2, 1))])[2] == alone.T).all()
    assert alone[:5] == pytest.approx(Chain(model, np.random.default_rng(1), SHORT, mode).draw(200)[:5], abs=1e-3)


def test_the_series_in_lanes_are_the_exponential_and_the_logarithm():
    def both(values, powers, logs):
        for row in range(len(values)):
            lanes.store(powers, row, lanes.exp(lanes.load(values, row)))
            lanes.store(logs, row, lanes.log(lanes.load(powers, row)))

    values = np.linspace(-12, 12, 100 * lanes.LANES).reshape(100, -1)
    plain, fast = np.empty((2, 2, *values.shape))
    both(values, *plain)
    numba.njit(both)(values, *fast)
    assert (plain == fast).all()
    np.testing.assert_allclose(fast[0], np.exp(values), rtol=1e-12)
    np.testing.assert_allclose(fast[1], values, rtol=0, atol=1e-12)


@pytest.mark.parametrize("window", [(0.01, 0.1), (0.2, 0.6), (0.79, 1.02), (0.01, 0.99)])
def test_a_window_is_its_beta_distribution_blurred(window):
    beta, table = stats.beta(*beta_shapes(*window)), window_table(*window)
    assert (beta.mean(), beta.std()) == pytest.approx((np.mean(window), np.ptp(window) / 3.92))
    nodes = np.round(np.linspace(*np.minimum(window, 1), 4) / kernels.WINDOW_SPACING).astype(int)
    grid = np.linspace(0, 1, 20_001)
    exact = [
        np.log(integrate.trapezoid(beta.pdf(grid) * np.exp(-5000 * (grid - at) ** 2), grid))
        for at in nodes * kernels.WINDOW_SPACING
    ]
    assert np.diff(table[nodes]) == pytest.approx(np.diff(exact), abs=0.02)


@pytest.mark.parametrize("shapes", [(0.1, 0.1), (0.2, 30), (1000, 2), (6, 9)])
def test_the_terms_of_a_window_match_the_twin(shapes):
    cells = np.linspace(0.002, 0.998, 250)
    log_mass, blur = stats.beta(*shapes).logpdf(cells), 5000 * (np.linspace(0, 1.2, 301)[:, None] - cells) ** 2
    below_the_top(log_mass, blur, top := np.empty(len(blur)), terms := np.empty(blur.shape))
    np.testing.assert_equal((top, terms), twin.below_the_top(log_mass, blur))


def test_the_estimate_lies_half_way_to_the_focus():
    angles, major, minor = np.linspace(0, 6, 50), np.array([0.6, -0.8]), np.array([0.8, 0.6])
    points = np.array([1, 7]) + np.outer(5 * np.cos(angles), major) + np.outer(3 * np.sin(angles), minor)
    assert ellipse_point(*points.T[:, None])[:, 0] == pytest.approx([1, 7] + 2 * major)


def test_the_diagnostics_know_an_autoregression_and_chains_that_differ():
    noise = np.random.default_rng(1).standard_normal((4, 5000))
    chains = signal.lfilter([1], [1, -0.6], noise)
    assert effective_size(np.exp(chains)) == pytest.approx(20_000 * 0.4 / 1.6, rel=0.1)
    assert r_hat(chains) < 1.005
    for unlike in (noise + np.c_[[0, 0, 0, 1]], noise * np.c_[[1, 1, 1, 4]], noise + np.linspace(0, 2, 5000)):
        assert r_hat(unlike) > 1.05
    assert (r_hat(np.ones((4, 10))), effective_size(np.ones((4, 10)))) == (np.inf, 0)
