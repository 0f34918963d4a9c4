"""POT's barycentres with a free support: plain steps from the caller's start."""

from typing import Any

import numpy as np

from ._arrays import Kind, is_given, needs_gradient, numbers
from ._distances import lazy_distances
from ._fallback import require
from ._transport import Entropy, Transport


def descend(
    clouds: Any,
    weights: Any,
    start: Any,
    own_weights: Any,
    shares: Any,
    entropy: Entropy | None,
    max_steps: float,
    threshold: float,
    log: object,
) -> Any:
    """Moves each point to the mean of its images, until the squares of the moves add up to less
    than `threshold`."""
    inputs = [*clouds, *weights, start, own_weights, shares]
    require(not needs_gradient(*inputs), "gradients of a barycentre")
    kind = Kind.of(start, *clouds)
    points = numbers(start)
    shares = numbers(shares) if is_given(shares) else np.full(len(clouds), 1 / len(clouds))
    moves: list[float] = []
    while len(moves) < max_steps and (not moves or moves[-1] > threshold):
        images = np.zeros_like(points)
        for cloud, masses, share in zip(clouds, weights, shares, strict=True):
            costs = lazy_distances(points, numbers(cloud), "sqeuclidean", 1.0)
            images += (
                share * Transport(costs, own_weights, masses, entropy).operator.barycentric_map()
            )
        moves.append(float(((images - points) ** 2).sum()))
        points = images
    return (kind.array(points), {"displacement_square_norms": moves}) if log else kind.array(points)
