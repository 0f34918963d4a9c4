"""The true matrix of distances, for arrays and tensors alike."""

from typing import Any

import numpy as np

from .. import _native
from ._arrays import is_tensor

METRICS = ("sqeuclidean", "euclidean", "cosine")

# About this many points decide on a centre. A judgement: quick, and safe from a few outliers.
_CENTRE_POINTS = 9
# Up to this many coordinates, differences take at most two thirds of a matrix product's time, and
# at 24 to 32 as long. They also leave BLAS's threads asleep, which would spin after a product and
# take cores from the solve that follows.
_FEW_COORDINATES = 16


def distance_matrix(x: Any, y: Any, metric: str) -> Any:
    if metric == "cosine" or not _suit_differences(x, y):
        return _from_products(x, y, metric)
    matrix = np.empty((len(x), len(y)))
    _native.fill_squared_distances(x, y.T, matrix)
    return np.sqrt(matrix, out=matrix) if metric == "euclidean" else matrix


def _suit_differences(x: Any, y: Any) -> bool:
    are_double = all(type(it) is np.ndarray and it.dtype == np.float64 and it.size for it in (x, y))
    return are_double and x.shape[1] <= _FEW_COORDINATES


def _from_products(x: Any, y: Any, metric: str) -> Any:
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
