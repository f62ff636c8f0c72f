"""SPiCT's Laplace approximation with dense matrices, and with derivatives by complex steps and differences."""

import numpy as np


def normal(error, sd):
    return np.sum((error / sd) ** 2 / 2 + np.log(sd * np.sqrt(2 * np.pi)) + 0 * error, axis=-1)


def joint(states, model, shifts, catches, points):
    """The joint negative log density, for states [..., state]."""
    step, r, capacity, power, sdb, sdf = model
    b, f = states[..., 0::2], states[..., 1::2]
    drift = r * (1 - np.exp(power * (b - capacity))) / power - np.exp(f) - sdb**2 / 2
    years = catches[:, :1].astype(int) + np.arange(round(1 / step))
    return (
        normal(np.diff(b) - step * drift[..., :-1], sdb * step**0.5)
        + normal(np.diff(f) - shifts[1:], sdf * step**0.5)
        + normal(catches[:, 1] - np.log(step * np.exp(b + f)[..., years].sum(axis=-1)), catches[:, 2])
        + normal(states[..., points[:, 0].astype(int)] - points[:, 1], points[:, 2])
    )


def gradient(states, *problem):
    return joint(states[..., None, :] + 1e-30j * np.eye(states.shape[-1]), *problem).imag / 1e-30


def hessian(states, *problem):
    nudges = 1e-5 * np.eye(len(states))
    return (gradient(states + nudges, *problem) - gradient(states - nudges, *problem)) / 2e-5


def laplace(states, *problem):
    """The objective, the mode and the Hessian there, from states near the mode."""
    for _ in range(8):
        curvature = hessian(states, *problem)
        states = states - np.linalg.solve(curvature, gradient(states, *problem))
    return joint(states, *problem) + np.linalg.slogdet(curvature / (2 * np.pi))[1] / 2, states, curvature


def points_at(theta, points, of_target, of_sd):
    return np.column_stack([points[:, 0], points[:, 1] + of_target @ theta, points[:, 2] * np.exp(of_sd @ theta)])


def to_theta(power, slopes):
    """The chain rule, for slopes [(ln r, ln K, n − 1), ...]."""
    m, k, shape = (np.array([0, 0, np.log1p(power)]) + 1e-30j * np.eye(3)).T
    n = np.exp(shape)
    return np.array([m - k + shape * n / (n - 1), k, n - 1]).imag.T / 1e-30 @ slopes
