"""From the arguments of `gromov_wasserstein` to what the native module takes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._arguments import Array, SparseCosts
from .._plan import Plan, TransposedPlan
from .alignment import Alignment

_COUNTS = ("neighbours", "rank", "threads", "max_memory", "max_iterations")


def space(
    name: str, values: ArrayLike, weights: ArrayLike | None, structure: str
) -> tuple[NDArray[Any], Array | None]:
    array = _arguments.points(name, values)
    if structure == "precomputed" and array.shape[0] != array.shape[1]:
        raise ValueError(
            f"{name} has shape {array.shape}; precomputed costs need a row and a column for each "
            "point"
        )
    return array, None if weights is None else _arguments.vector(f"the weights of {name}", weights)


def features(values: Any, cost: str) -> object:
    """A pair of tables, or one matrix of costs between them."""
    if values is None:
        if cost != "sqeuclidean":
            raise ValueError("feature_cost is set, but there are no features; give those too")
        return None
    if isinstance(values, tuple | list) and len(values) == 2 and cost != "precomputed":
        source = _arguments.points("features[0]", values[0])
        columns = _arguments.column_names(values[0])
        return source, _arguments.points_like("features[1]", values[1], columns)
    matrix = _arguments.real_array("features", values)
    if matrix.ndim != 2 or cost not in ("precomputed", "sqeuclidean"):
        raise ValueError(
            "features must be a pair (those of x, those of y), or else a matrix of costs between "
            "them, which takes no feature_cost"
        )
    return matrix.astype(np.float64, copy=False)


def settings(options: dict[str, Any], shape: tuple[int, int] | None) -> dict[str, Any]:
    """`shape` is that of the plan, if there is only one."""

    def optional(name: str, check: Any) -> Any:
        return None if options[name] is None else check(name, options[name])

    checked = {
        "structure": str(options["structure"]),
        "feature_cost": str(options["feature_cost"]),
        "relative_to": optional("relative_to", lambda _, value: str(value)),
        "unbalanced": _arguments.penalties(options["unbalanced"]),
        "start": _start(options["start"], shape),
        "seed": _arguments.whole("seed", options["seed"], least=0),
    }
    checked |= {name: optional(name, _arguments.number) for name in ("alpha", "reg")}
    checked |= {name: optional(name, _arguments.positive) for name in ("tolerance", "time_limit")}
    return checked | {name: optional(name, _arguments.whole) for name in _COUNTS}


def _start(value: Any, shape: tuple[int, int] | None) -> object:
    if value is None or isinstance(value, str):
        return value or "auto"
    if shape is None:
        raise ValueError("pairs or a plan can start only one alignment; leave the start out")
    if isinstance(value, Alignment | Plan | TransposedPlan):
        return (value.plan if isinstance(value, Alignment) else value)._native
    if isinstance(value, tuple) and len(value) == 2:
        if all(isinstance(it, tuple) and len(it) == 2 for it in value):
            raise ValueError("start could be two pairs, or rows and columns; give a list of pairs")
        return _pairs(np.column_stack([_arguments.vector("start", it) for it in value]), shape)
    plan = _arguments.matrix("start", value)
    if not isinstance(plan, SparseCosts):
        if plan.shape != shape and plan.shape[1] == 2:
            return _pairs(plan, shape)
        places = np.nonzero(plan)
        plan = SparseCosts(shape=plan.shape, entries=np.column_stack([*places, plan[places]]))
    if not (plan.entries[:, 2] >= 0).all():
        raise ValueError("start has a negative entry or a NaN; give a plan, or a list of pairs")
    return SparseCosts(shape=plan.shape, entries=plan.entries.astype(np.float64))


def _pairs(pairs: NDArray[Any], shape: tuple[int, int]) -> SparseCosts:
    is_valid = (pairs >= 0) & (pairs < shape) & (pairs == np.floor(pairs))
    if not is_valid.all():
        pair = pairs[~is_valid.all(axis=1)][0].tolist()
        raise ValueError(
            f"start has the pair {pair}; give row numbers from 0, below {shape[0]} and {shape[1]}"
        )
    return SparseCosts(shape=shape, entries=np.column_stack([pairs, np.ones(len(pairs))]))
