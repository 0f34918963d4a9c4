"""Entropic barycentres of histograms and of images."""

import math
import warnings
from typing import Any

import numpy as np

from .._barycenter import density_barycenter
from .._solution import ToleranceWarning
from ._arrays import Kind, is_given, needs_gradient, numbers
from ._fallback import evaluated, no_others, or_pot, require
from ._transport import regularization

_METHODS = ("sinkhorn", "sinkhorn_log", "sinkhorn_stabilized")

# Double precision reaches no marginal error below this.
_LEAST_ERROR = 1e-13


def _solve(options: dict[str, Any], debiased: bool) -> Any:
    """`options` holds the arguments of one of the functions below."""
    stack, costs, shares = options["A"], evaluated(options.get("M")), options["weights"]
    no_others(options["kwargs"])
    require(options["method"].lower() in _METHODS, f"the method {options['method']!r}")
    require(not needs_gradient(stack, costs, shares), "gradients of a barycentre")
    kind = Kind.of(stack, costs, widest=True)
    arrays = numbers(stack) if costs is None else numbers(stack).T
    if costs is None:
        if arrays.ndim != 3:
            raise ValueError(f"A has shape {arrays.shape}; give it the axes image, row and column")
        support = {"spacing": 1 / np.maximum(np.array(arrays.shape[1:]) - 1, 1)}
    else:
        matrix = numbers(costs)
        support = {"costs": matrix}
        is_symmetric = matrix.shape == matrix.T.shape and np.allclose(matrix, matrix.T)
        require(is_symmetric or not debiased, "debiasing under costs that are not symmetric")
    with warnings.catch_warnings():
        if not options["warn"]:
            warnings.simplefilter("ignore", ToleranceWarning)
        found = density_barycenter(
            arrays,
            numbers(shares) if is_given(shares) else None,
            reg=regularization(options["reg"]),
            debiased=debiased,
            tolerance=max(options["stopThr"], _LEAST_ERROR),
            max_iterations=math.ceil(options["numItermax"]),
            **support,
        )
    density = kind.array(found.density)
    log = {"err": [found.marginal_error], "niter": found.iterations}
    return (density, log) if options["log"] else density


@or_pot("ot.bregman")
def barycenter(
    A: Any,
    M: Any,
    reg: float,
    weights: Any = None,
    method: str = "sinkhorn",
    numItermax: float = 10000,
    stopThr: float = 1e-4,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    **kwargs: Any,
) -> Any:
    """The entropic barycentre of the columns of `A`, under the costs `M`."""
    return _solve(locals(), debiased=False)


@or_pot("ot.bregman")
def barycenter_debiased(
    A: Any,
    M: Any,
    reg: float,
    weights: Any = None,
    method: str = "sinkhorn",
    numItermax: float = 10000,
    stopThr: float = 1e-4,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    **kwargs: Any,
) -> Any:
    """`barycenter` without the blur of the entropy."""
    return _solve(locals(), debiased=True)


@or_pot("ot.bregman")
def convolutional_barycenter2d(
    A: Any,
    reg: float,
    weights: Any = None,
    method: str = "sinkhorn",
    numItermax: float = 10000,
    stopThr: float = 1e-4,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    **kwargs: Any,
) -> Any:
    """The entropic barycentre of the images `A[k]`, each of which spans the unit square."""
    return _solve(locals(), debiased=False)


@or_pot("ot.bregman")
def convolutional_barycenter2d_debiased(
    A: Any,
    reg: float,
    weights: Any = None,
    method: str = "sinkhorn",
    numItermax: float = 10000,
    stopThr: float = 1e-3,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    **kwargs: Any,
) -> Any:
    """`convolutional_barycenter2d` without the blur of the entropy."""
    return _solve(locals(), debiased=True)
