"""SPiCT's Laplace approximation with dense matrices, and with derivatives by complex steps and differences."""

import numpy as np

from procedures.estimators.spict.kernels import NO_STATE
from procedures.estimators.spict.parameters import SDI, Q, numbered, power_of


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


def objective(theta, steps, shifts, catches, points, slopes, states):
    """As `laplace`, at θ."""
    (m, k, n, sdb, sdf, sdc), (target, log_sd) = np.exp(theta[:6]), (slopes @ theta).T
    model = 1 / steps, m / k * n ** (n / (n - 1)), np.log(k), n - 1, sdb, sdf
    points = np.column_stack([points[:, 0], points[:, 1] + target, points[:, 2] * np.exp(log_sd)])
    seen = points[:, 0] != NO_STATE
    value, states, curvature = laplace(states, model, shifts, catches * [1, 1, sdc], points[seen])
    return value + normal(*points[~seen, 1:].T), states, curvature


def learn(inverse, move, turn):
    keep = np.eye(len(move)) - np.outer(move, turn) / (move @ turn)
    return keep @ inverse @ keep.T + np.outer(move, move) / (move @ turn) if move @ turn > 0 else 2 * inverse


def constants(theta, stochastic):
    """For θ [set, parameter]. The first set decides whether the reference points are stochastic."""
    logs = dict(zip(("m", "k", "shape", "sdb", "sdf", "sdc"), theta.T, strict=False))
    for index in range((theta.shape[1] - Q) // 2):
        q, sdi = theta[:, Q + 2 * index], theta[:, SDI + 2 * index]
        logs |= {numbered("q", index): q, numbered("sdi", index): sdi, numbered("alpha", index): sdi - logs["sdb"]}
    power = power_of(logs["shape"])
    bmsy = logs["k"] - np.log1p(power) / power
    fmsy = logs["m"] - bmsy
    logs |= {"beta": logs["sdc"] - logs["sdf"], "r": fmsy + logs["shape"], "none": np.zeros(len(theta))}
    f, variance = np.exp(fmsy), np.exp(2 * logs["sdb"])
    losses = variance * np.array(
        [
            (1 + f * (power - 1) / 2) / (f * (2 - f) ** 2),
            power * (1 - f) / (f * (2 - f) ** 2),
            (power + 1) / (2 * f * (2 - f)),
        ]
    )
    kept = np.log1p(-losses) if stochastic and (losses[:, 0] < 1).all() else np.zeros_like(losses)
    logs |= {"bmsy_deterministic": bmsy, "fmsy_deterministic": fmsy}
    return logs | {"bmsy": bmsy + kept[0], "fmsy": fmsy + kept[1], "msy": logs["m"] + kept[2]}
