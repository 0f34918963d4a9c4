"""A value for each pair of many clouds."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _native
from ._arguments import Array
from ._clouds import CloudsLike, WeightsLike, members, weighted
from ._dask.problems import Spread
from ._dask.workers import Workers
from ._progress import reporting
from ._settings import checked_settings
from ._solution import ToleranceWarning
from ._solve import with_defaults

_MATRICES = ("values", "lower_bounds", "upper_bounds", "certified")


@dataclass(frozen=True, kw_only=True, eq=False)
class Pairwise:
    """Matrices with a row for each of `clouds`, and a column for each of `others`.

    Attributes:
        values: the quantity. It is NaN where a time limit or Ctrl-C left it unfinished.
        lower_bounds, upper_bounds: bounds on its true values, finished or not.
        certified: whether each value is within the tolerance of both its bounds.
        eta, tolerance: those of every entry. Exact transport has no eta.
        stop_reason: the least happy reason why a solve ended.
    """

    values: Array
    lower_bounds: Array
    upper_bounds: Array
    certified: NDArray[np.bool_]
    quantity: str
    eta: float | None
    tolerance: float
    stop_reason: str


def pairwise(
    clouds: CloudsLike,
    others: CloudsLike | None = None,
    quantity: str = "divergence",
    *,
    weights: WeightsLike = None,
    other_weights: WeightsLike = None,
    **options: Any,
) -> Pairwise:
    """Compares every two of `clouds`, or each of them with each of `others`, a problem to a thread.

    It takes the options of `solve`. One eta and one tolerance serve all problems, so that the
    values can be compared; their defaults come from the mean spread. The problems share the memory
    budget and the time limit. After that or Ctrl-C it returns what is done, with a warning.
    With a `client`, blocks of problems go to its workers.

    Args:
        clouds, others: lists of clouds of any sizes, or arrays with the axes cloud, point and
            coordinate.
        quantity: "divergence", "exact_cost", "regularized_cost", "sinkhorn_distance" or
            "transport_cost". The last has wide bounds, and is seldom certified.
        weights, other_weights: for each cloud, its weights or None.

    Raises:
        ValueError: as `solve`. A bad cloud is refused by its index before any work.
    """
    options = with_defaults(options)
    settings = checked_settings(options)
    if others is None and other_weights is not None:
        raise ValueError("other_weights has no clouds to weigh; give others, or use weights")
    clouds = members("clouds", clouds)
    order = [_arguments.column_names(clouds[0]) if clouds else None]
    rows = weighted(("clouds", "weights"), clouds, weights, order * len(clouds))
    columns = None
    if others is not None:
        others = members("others", others)
        columns = weighted(("others", "other_weights"), others, other_weights, order * len(others))

    with reporting(options["progress"]) as report:
        if options["client"] is None:
            found = _native.pairwise(rows, columns, str(quantity), settings, report)
        else:
            spread = Spread(Workers(options["client"]), settings, report)
            found = spread.pairwise(rows, columns, str(quantity))
    if warning := found.pop("memory_warning"):
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    vague = found.pop("vague")
    if shortfall := found.pop("shortfall"):
        short = np.count_nonzero(~found["certified"])
        message = f"{short} of {len(found['values'])} entries are not certified: {shortfall}"
        warnings.warn(message, ToleranceWarning, stacklevel=2)
    elif vague:
        message = (
            f"{vague} of {len(found['values'])} entries have fewer than two certain digits; read "
            "their bounds, or set a smaller tolerance"
        )
        warnings.warn(message, ToleranceWarning, stacklevel=2)
    matrices = {name: found[name].reshape(len(rows), -1) for name in _MATRICES}
    return Pairwise(**found | matrices, quantity=quantity)
