"""Values from samples of the clouds."""

import warnings
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._progress import reporting
from ._settings import checked_settings
from ._solution import ToleranceWarning
from ._solve import with_defaults


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The values of a problem, with an estimate of their error. Nothing in it is proved.

    Attributes:
        regularized_cost: about that of `solve`.
        divergence: about the debiased divergence, with `divergence=True`, and otherwise None.
        estimated_error: about how far either may be off. Three times this has covered 99% of the
            problems tried.
        tolerance: the error that was aimed for.
        sample_size: the points in the larger of the last two samples, or None if the problem was
            solved in full.
    """

    regularized_cost: float
    divergence: float | None
    estimated_error: float
    eta: float
    tolerance: float
    sample_size: int | None
    _source: _native.Estimate = field(repr=False, compare=False)
    _dimension: int = field(repr=False)

    def barycentric_map(self) -> NDArray[np.float64]:
        """For each point of x, the mean of the sampled points of y that it would be sent to."""
        return self._source.barycentric_map().reshape(-1, self._dimension)

    def estimated_map_error(self) -> float | None:
        """About the root mean square distance of that map from the true one.

        It falls with the root of the tolerance, and is None if the problem was solved in full.
        """
        return self._source.estimated_map_error()

    def __reduce__(self) -> NoReturn:
        raise TypeError("an Estimate cannot be pickled; store its numbers and its map")


def estimate(
    x: ArrayLike,
    y: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    **options: Any,
) -> Estimate:
    """`solve` from samples: in time linear in the points, in any dimension, and with no proof.

    The samples double until the estimated error is within `tolerance`. Under a sharp kernel that
    may never be, and once they are no quicker the problem is solved in full. It takes the options
    of `solve`, but for `client`, `exact` and the low-rank methods.

    Warns:
        ToleranceWarning: if the tolerance was not reached, or the value has fewer than two digits.
    """
    options = with_defaults(options)
    if options["client"] is not None:
        raise ValueError("an estimate is quick without a cluster, and takes none; leave out client")
    source = _arguments.points("x", x)
    target = _arguments.points_like("y", y, _arguments.column_names(x))
    source_weights = None if a is None else _arguments.vector("a", a)
    target_weights = None if b is None else _arguments.vector("b", b)
    with reporting(options["progress"]) as report:
        native = _native.estimate(
            source, target, source_weights, target_weights, checked_settings(options), report
        )
    if warning := native.warning():
        warnings.warn(warning, ToleranceWarning, stacklevel=2)
    return Estimate(**native.values(), _source=native, _dimension=source.shape[1])
