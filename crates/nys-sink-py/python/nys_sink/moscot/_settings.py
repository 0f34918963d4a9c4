"""The arguments of moscot's `solve`, each of which is honoured or refused by name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from .._arguments import Array

# They choose among OTT's ways to one and the same coupling.
_OF_SPEED_ALONE = {
    "anderson",
    "batch_size",
    "implicit_diff",
    "inner_iterations",
    "jit",
    "lse_mode",
    "min_iterations",
    "momentum",
    "parallel_dual_updates",
    "warm_start",
}
# Only this value of each can be honoured.
_FIXED: dict[str, Any] = {
    "cost_matrix_rank": None,
    "gw_unbalanced_correction": True,
    "initializer": None,
    "initializer_kwargs": {},
    "loss": "sqeucl",
    "rank": -1,
    "ranks": -1,
    "relative_epsilon": None,
}
_OWN_OPTIONS = ("max_memory", "progress", "seed", "start", "threads", "time_limit")


def refuse(what: str) -> NoReturn:
    raise NotImplementedError(
        f"the nys_sink back end cannot honour {what}; leave that out, or use backend='ott'"
    )


@dataclass(frozen=True, kw_only=True)
class Settings:
    epsilon: float
    taus: tuple[float, float]
    alpha: float
    scale_cost: float | str
    cost_kwargs: dict[str, Any]
    threshold: float
    # These go to our solvers as they are.
    options: dict[str, Any]

    def weights(self, a: Any, b: Any) -> tuple[Array, Array]:
        """The powers make up for our entropy, which unlike OTT's is relative to the weights."""
        return np.asarray(a, np.float64) ** self.taus[0], np.asarray(b, np.float64) ** self.taus[1]

    def penalties(self, reg: float) -> tuple[float, float] | None:
        if self.taus == (1, 1):
            return None
        source, target = (math.inf if tau == 1 else reg * tau / (1 - tau) for tau in self.taus)
        return source, target


def read(arguments: Mapping[str, Any]) -> Settings:
    left = {key: value for key, value in arguments.items() if value is not None}
    for key in left.pop("linear_solver_kwargs", {}):
        if key not in _OF_SPEED_ALONE | {"threshold", "max_iterations"}:
            refuse(f"{key} in linear_solver_kwargs")
    epsilon = left.pop("epsilon", None)
    if epsilon is None:
        raise ValueError("the nys_sink back end needs epsilon; give a number, such as 1e-3")
    settings = Settings(
        # A schedule ends at its target.
        epsilon=float(getattr(epsilon, "target", epsilon)),
        taus=(_share("tau_a", left), _share("tau_b", left)),
        alpha=_share("alpha", left),
        scale_cost=left.pop("scale_cost", 1.0),
        cost_kwargs=dict(left.pop("cost_kwargs", {})),
        threshold=float(left.pop("threshold", 1e-3)),
        options={key: left.pop(key) for key in (*_OWN_OPTIONS, "max_iterations") if key in left},
    )
    for key, value in left.items():
        if key not in _OF_SPEED_ALONE and not (key in _FIXED and value == _FIXED[key]):
            refuse(f"{key}={value!r}")
    return settings


def _share(name: str, left: dict[str, Any]) -> float:
    value = float(left.pop(name, 1))
    if not 0 < value <= 1:
        raise ValueError(f"{name} is {value}; it must be above 0 and at most 1")
    return value
