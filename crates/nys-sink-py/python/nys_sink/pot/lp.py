"""The counterpart of `ot.lp`: exact transport."""

import warnings
from typing import Any

import numpy as np

from . import _free_support
from ._arrays import columns, is_tensor
from ._fallback import names_of, or_pot
from ._gradients import Outputs

__all__ = ["emd", "emd2", "free_support_barycenter"]
__getattr__ = names_of("ot.lp")


@or_pot("ot.lp")
def emd(
    a: Any,
    b: Any,
    M: Any,
    numItermax: float = 100000,
    log: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """An optimal plan between the weights `a` and `b` under the costs `M`.

    The plan is always optimal, so `numItermax` and `potentials_init`, which only limit and shorten
    POT's search, have nothing to do.
    """
    _note_threads(numThreads)
    outputs = Outputs(M, a, b, None, check_marginals)
    return (outputs.plan, duals_log(outputs)) if log else outputs.plan


@or_pot("ot.lp")
def emd2(
    a: Any,
    b: Any,
    M: Any,
    processes: int = 1,
    numItermax: float = 100000,
    log: bool = False,
    return_matrix: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """The cost of the plan of `emd`, or a list of them if `b` has a column for each target."""
    _note_threads(numThreads)

    def cost_to(target: Any) -> Any:
        outputs = Outputs(M, a, target, None, check_marginals)
        cost = outputs.cost
        if not is_tensor(cost) and cost.dtype == np.float64:
            cost = float(cost)
        if not log and not return_matrix:
            return cost
        return [cost, duals_log(outputs) | ({"G": outputs.plan} if return_matrix else {})]

    targets = columns(b)
    return cost_to(b) if targets is None else [cost_to(target) for target in targets]


@or_pot("ot.lp")
def free_support_barycenter(
    measures_locations: Any,
    measures_weights: Any,
    X_init: Any,
    b: Any = None,
    weights: Any = None,
    numItermax: float = 100,
    stopThr: float = 1e-7,
    verbose: bool = False,
    log: object = None,
    numThreads: int | str = 1,
) -> Any:
    """The points of an unregularised barycentre with the weights `b`, starting from `X_init`."""
    return _free_support.descend(
        measures_locations, measures_weights, X_init, b, weights, None, numItermax, stopThr, log
    )


def duals_log(outputs: Outputs) -> dict[str, Any]:
    """Our potentials are centred as POT's are: both sides have the same weighted sum."""
    u, v = (outputs.kind.array(side) for side in outputs.transport.potentials)
    return {"cost": outputs.transport.cost, "u": u, "v": v, "warning": None, "result_code": 1}


def _note_threads(threads: int | str) -> None:
    if threads != 1:
        message = "numThreads has no effect, as in POT; OMP_NUM_THREADS sets the threads"
        warnings.warn(message, DeprecationWarning, stacklevel=4)
