"""The true matrix of distances, for arrays and tensors alike."""

from typing import Any

import numpy as np

from ._arrays import is_tensor

METRICS = ("sqeuclidean", "euclidean", "cosine")

# About this many points decide on a centre. A judgement: quick, and safe from a few outliers.
_CENTRE_POINTS = 9


def distance_matrix(x: Any, y: Any, metric: str) -> Any:
    is_same = x is y
    if metric == "cosine":
        x, y = (it / (it * it).sum(1)[:, None] ** 0.5 for it in (x, y))
        matrix = 1 - x @ y.T
    else:
        # So that an offset costs no digits.
        centre = _centre(x) if len(x) else 0
        x, y = x - centre, y - centre
        matrix = (-2 * x) @ y.T
        matrix += (x * x).sum(1)[:, None]
        matrix += (y * y).sum(1)
    if is_tensor(matrix):
        matrix = matrix.clamp(min=0)
        if is_same:
            matrix = matrix - matrix.diagonal().diag()
        # The root of zero has no gradient, and gets none.
        positive = matrix > 0
        return matrix.where(positive, 1).sqrt() * positive if metric == "euclidean" else matrix
    np.maximum(matrix, 0, out=matrix)
    if is_same:
        np.fill_diagonal(matrix, 0)
    return np.sqrt(matrix, out=matrix) if metric == "euclidean" else matrix


def _centre(points: Any) -> Any:
    """A median of some of the points. NaN sorts last."""
    some = points[:: max(len(points) // _CENTRE_POINTS, 1)]
    ordered = some.detach().sort(0).values if is_tensor(some) else np.sort(some, 0)
    return ordered[(len(some) - 1) // 2]
