"""The counterpart of `ot.bregman`: entropic transport and barycentres."""

from typing import Any

from . import _free_support, _sinkhorn
from ._fallback import names_of, no_others, or_pot
from ._fixed_support import (
    barycenter,
    barycenter_debiased,
    convolutional_barycenter2d,
    convolutional_barycenter2d_debiased,
)
from ._sinkhorn import (
    empirical_sinkhorn,
    empirical_sinkhorn2,
    empirical_sinkhorn_divergence,
    sinkhorn,
    sinkhorn2,
)

__all__ = [
    "barycenter",
    "barycenter_debiased",
    "convolutional_barycenter2d",
    "convolutional_barycenter2d_debiased",
    "empirical_sinkhorn",
    "empirical_sinkhorn2",
    "empirical_sinkhorn_divergence",
    "free_support_sinkhorn_barycenter",
    "sinkhorn",
    "sinkhorn2",
    "sinkhorn_knopp",
    "sinkhorn_log",
]
__getattr__ = names_of("ot.bregman")


def sinkhorn_knopp(a: Any, b: Any, M: Any, reg: float, *args: Any, **kwargs: Any) -> Any:
    """`sinkhorn`, without its argument `method`."""
    return sinkhorn(a, b, M, reg, "sinkhorn", *args, **kwargs)


def sinkhorn_log(a: Any, b: Any, M: Any, reg: float, *args: Any, **kwargs: Any) -> Any:
    """`sinkhorn` with `method="sinkhorn_log"`."""
    return sinkhorn(a, b, M, reg, "sinkhorn_log", *args, **kwargs)


@or_pot("ot.bregman")
def free_support_sinkhorn_barycenter(
    measures_locations: Any,
    measures_weights: Any,
    X_init: Any,
    reg: float,
    b: Any = None,
    weights: Any = None,
    numItermax: float = 100,
    numInnerItermax: float = 1000,
    stopThr: float = 1e-7,
    verbose: bool = False,
    log: object = None,
    **kwargs: Any,
) -> Any:
    """The points of an entropic barycentre with the weights `b`, starting from `X_init`."""
    no_others(kwargs)
    entropy = _sinkhorn.settings(reg, numInnerItermax, _sinkhorn.THRESHOLD, warns=True)
    return _free_support.descend(
        measures_locations, measures_weights, X_init, b, weights, entropy, numItermax, stopThr, log
    )
