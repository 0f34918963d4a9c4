"""Sinkhorn's plain iteration on a stored matrix, sharing nothing with the product."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

BALANCED = (np.inf, np.inf)


def directions(points):
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def costs(name, x, y):
    if name == "cosine":
        return 1 - directions(x) @ directions(y).T
    squares = ((x[:, None] - y) ** 2).sum(-1)
    return np.sqrt(squares) if name == "euclidean" else squares


def slopes(name, x, y):
    """The derivative of each cost in its point of x."""
    if name == "cosine":
        cosines = 1 - costs(name, x, y)
        across = directions(y) - cosines[..., None] * directions(x)[:, None]
        return -across / np.linalg.norm(x, axis=1)[:, None, None]
    if name == "euclidean":
        return (x[:, None] - y) / np.maximum(costs(name, x, y), 1e-300)[..., None]
    return 2 * (x[:, None] - y)


@dataclass
class Dense:
    value: float
    plan: np.ndarray
    # Each row divided by its sum, also where its weight is zero.
    rows: np.ndarray
    source_potentials: np.ndarray
    source_weight_gradient: np.ndarray


def solve(matrix, a, b, eta, penalties=BALANCED, is_symmetric=False):
    is_balanced = penalties == BALANCED
    p, q = (a / a.sum(), b / b.sum()) if is_balanced else (a, b)

    def reply(matrix, weights, potentials, penalty):
        used = weights > 0
        sums = logsumexp(eta * (potentials - matrix)[:, used], b=weights[used], axis=1)
        return -sums / (eta + 1 / penalty)

    g = np.zeros(len(q))
    for _ in range(20_000):
        f = reply(matrix, q, g, penalties[0])
        following = (f + g) / 2 if is_symmetric else reply(matrix.T, p, f, penalties[1])
        if abs(following - g).max() < 1e-12:
            break
        g = following
    else:
        raise AssertionError("the reference did not converge")

    def gain(potentials, penalty):
        return potentials if np.isinf(penalty) else -penalty * np.expm1(-potentials / penalty)

    exponents = np.where(q > 0, eta * (f[:, None] + g - matrix), -np.inf)
    densities = q * np.exp(exponents)
    plan = p[:, None] * densities
    surplus = plan.sum() - p.sum() * q.sum()
    value = p @ gain(f, penalties[0]) + q @ gain(g, penalties[1]) - surplus / eta
    if is_balanced:
        gradient = (f - p @ f) / a.sum()
        f = f - p @ f + value / 2
    else:
        gradient = gain(f, penalties[0]) - (densities.sum(1) - q.sum()) / eta
    return Dense(value, plan, densities / densities.sum(1, keepdims=True), f, gradient)
