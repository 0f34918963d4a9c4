"""moscot's costs, divided by their `scale_cost`, as points wherever those can stand for them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from moscot.costs import get_cost
from ott.geometry import costs
from scipy import sparse
from scipy.spatial.distance import cdist

from .. import _native
from .._arguments import Array
from .._plan import Plan
from ._settings import Settings, refuse

_STATISTICS = {"mean": "mean", "median": "median", "max_cost": "max"}


@dataclass(frozen=True)
class Costs:
    """The "sqeuclidean" or "euclidean" distances of `x` and `y`; or "precomputed", in `x`."""

    metric: str
    x: Array
    y: Array

    def matrix(self) -> Array:
        if self.metric == "precomputed":
            return self.x
        if not _native.fits_in_memory(len(self.x) * len(self.y)):
            raise ValueError(
                "this mix of costs needs a matrix that exceeds the memory budget; use "
                "cost='sq_euclidean' for every term"
            )
        return np.asarray(cdist(self.x, self.y, self.metric))

    def of_plan(self, plan: Plan) -> float:
        """The sum of the plan times the costs."""
        if self.metric != "sqeuclidean":
            return float((plan * self.matrix()).sum())
        x, y = self.x - self.x[0], self.y - self.x[0]
        sent = plan @ np.column_stack([np.ones(len(y)), (y * y).sum(1), y])
        return float((x * x).sum(1) @ sent[:, 0] + sent[:, 1].sum() - 2 * (x * sent[:, 2:]).sum())


def dense(array: Any) -> Array:
    return np.asarray(array.toarray() if sparse.issparse(array) else array, np.float64)


def read(tagged: Any, settings: Settings) -> Costs:
    """From one of moscot's `TaggedArray`s."""
    found = _unscaled(tagged, settings)
    unit = _unit(found, settings.scale_cost)
    if not 0 < unit < np.inf:
        raise ValueError(f"scale_cost comes to {unit}; give a positive number for it")
    divisor = unit**0.5 if found.metric == "sqeuclidean" else unit
    x = found.x / divisor
    return Costs(found.metric, x, x if found.y is found.x else found.y / divisor)


def _unscaled(tagged: Any, settings: Settings) -> Costs:
    if not tagged.is_point_cloud and not tagged.is_cost_matrix:
        refuse(f"costs that are given as a {tagged.tag.value}")
    x = dense(tagged.data_src)
    if tagged.is_cost_matrix:
        return Costs("precomputed", x, x)
    y = x if tagged.data_tgt is None else dense(tagged.data_tgt)
    x, y = (points.reshape(len(points), -1) for points in (x, y))
    cost = tagged.cost or costs.SqEuclidean()
    if isinstance(cost, str):
        cost = get_cost(cost, backend="ott", **settings.cost_kwargs)
    if type(cost) is costs.SqEuclidean:
        return Costs("sqeuclidean", x, y)
    if type(cost) is costs.Euclidean:
        return Costs("euclidean", x, y)
    lengths = [np.linalg.norm(points, axis=1, keepdims=True) for points in (x, y)]
    if type(cost) is costs.Cosine and lengths[0].all() and lengths[1].all():
        # 1 - cos is half the squared distance between the directions.
        return Costs("sqeuclidean", x / (2**0.5 * lengths[0]), y / (2**0.5 * lengths[1]))
    matrix = dense(cost.all_pairs(x, y))
    return Costs("precomputed", matrix, matrix)


def _unit(found: Costs, scale_cost: float | str) -> float:
    if not isinstance(scale_cost, str):
        return float(scale_cost)
    if scale_cost not in _STATISTICS:
        refuse(f"scale_cost={scale_cost!r}")
    statistic = _STATISTICS[scale_cost]
    if found.metric == "precomputed":
        return float(getattr(np, statistic)(found.x))
    return _native.cost_statistic(found.x, found.y, found.metric, statistic)
