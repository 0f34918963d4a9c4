"""The counterpart of `ot.unbalanced`: entropic transport with penalties on the marginals."""

from typing import Any

from ._arrays import columns
from ._fallback import names_of, no_others, or_pot, require
from ._gradients import Outputs
from ._transport import Entropy, penalties, regularization

__all__ = ["sinkhorn_knopp_unbalanced", "sinkhorn_unbalanced", "sinkhorn_unbalanced2"]
__getattr__ = names_of("ot.unbalanced")

_METHODS = ("sinkhorn", "sinkhorn_stabilized", "sinkhorn_translation_invariant")
_THRESHOLD = 1e-6


@or_pot("ot.unbalanced")
def sinkhorn_unbalanced(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    reg_m: Any,
    method: str = "sinkhorn",
    reg_type: str = "kl",
    c: Any = None,
    warmstart: Any = None,
    numItermax: float = 1000,
    stopThr: float = _THRESHOLD,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """The entropic plan whose marginals may stray from `a` and `b`, at the penalties `reg_m`."""
    return _solve(locals(), "plan")


@or_pot("ot.unbalanced")
def sinkhorn_unbalanced2(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    reg_m: Any,
    method: str = "sinkhorn",
    reg_type: str = "kl",
    c: Any = None,
    warmstart: Any = None,
    returnCost: str = "linear",
    numItermax: float = 1000,
    stopThr: float = _THRESHOLD,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """The sum of that plan times the costs or, with `returnCost="total"`, the whole objective."""
    if returnCost not in ("linear", "total"):
        raise ValueError(f"returnCost is {returnCost!r}; it must be 'linear' or 'total'")
    return _solve(locals(), "cost" if returnCost == "linear" else "objective")


def sinkhorn_knopp_unbalanced(
    a: Any, b: Any, M: Any, reg: float, reg_m: Any, *args: Any, **kwargs: Any
) -> Any:
    """`sinkhorn_unbalanced`, without its argument `method`."""
    return sinkhorn_unbalanced(a, b, M, reg, reg_m, "sinkhorn", *args, **kwargs)


def _solve(options: dict[str, Any], output: str) -> Any:
    """`options` holds the arguments of one of the functions above."""
    a, b, reg_type = options["a"], options["b"], options["reg_type"]
    no_others(options["kwargs"])
    require(options["method"].lower() in _METHODS, f"the method {options['method']!r}")
    require(reg_type in ("kl", "entropy"), f"the reg_type {reg_type!r}")
    require(options["c"] is None, "the reference measure c")
    require(columns(b) is None, "several targets with penalties")
    entropy = Entropy(
        reg=regularization(options["reg"]),
        penalties=penalties(options["reg_m"]),
        is_relative=reg_type == "kl",
        threshold=options["stopThr"],
        is_default_threshold=options["stopThr"] == _THRESHOLD,
        max_iterations=options["numItermax"],
        start=options["warmstart"],
    )
    outputs = Outputs(options["M"], a, b, entropy)
    if not options["log"]:
        return getattr(outputs, output)
    log_u, log_v = map(outputs.dual, outputs.transport.reported_scalings())
    log = {"err": [outputs.transport.values["marginal_error"]], "logu": log_u, "logv": log_v}
    return getattr(outputs, output), log | {"cost": outputs.cost, "total_cost": outputs.objective}
