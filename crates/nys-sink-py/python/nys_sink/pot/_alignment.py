"""One Gromov-Wasserstein problem in POT's terms."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .. import _native
from .._arguments import Array
from .._gromov.calls import gromov_wasserstein
from ._arrays import Kind, is_given, needs_gradient, numbers
from ._distances import lazy
from ._fallback import evaluated, no_others, require
from ._gradients import Outputs
from ._transport import regularization
from .lp import duals_log

TOLERANCE = 1e-9

# Weights in single precision sum to 1 within this.
_MASS_SLACK = 1e-5
# Distances from a matrix product are symmetric within this share of the largest.
_ASYMMETRY = 1e-6


class Aligned:
    """`options` holds the arguments of one of the functions of `gromov`."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        self._is_fused = "M" in options
        self._is_entropic = "epsilon" in options
        self._inputs = [options.get(name) for name in ("C1", "C2", "M", "p", "q", "alpha")]
        self._check()
        self._kind = Kind.of(*(options.get(name) for name in ("p", "q", "C1", "C2", "M")))
        self._alpha = float(numbers(options.get("alpha", 1)))
        self._weights = [numbers(options[it]) if is_given(options[it]) else None for it in "pq"]
        for weights in self._weights:
            is_one = weights is None or abs(weights.sum() - 1) <= _MASS_SLACK
            require(is_one, "weights that do not sum to 1")

        x, y, self._structure = self._spaces()
        tolerance = options["tol" if self._is_entropic else "tol_rel"]
        self._alignment = gromov_wasserstein(
            x,
            y,
            *self._weights,
            structure=self._structure,
            features=numbers(evaluated(options["M"])) if self._is_fused else None,
            alpha=self._alpha if self._is_fused else None,
            reg=regularization(options["epsilon"]) if self._is_entropic else 0,
            start="independent" if options["G0"] is None else numbers(options["G0"]),
            tolerance=None if tolerance == TOLERANCE else max(tolerance, TOLERANCE),
            max_iterations=math.ceil(options["max_iter"]),
        )

    def _check(self) -> None:
        options = self._options
        no_others({key: it for key, it in options["kwargs"].items() if key != "verbose"})
        require(options["loss_fun"] == "square_loss", f"the loss {options['loss_fun']!r}")
        require(options.get("solver", "PGD") == "PGD", f"the solver {options.get('solver')!r}")
        require(not options.get("armijo"), "Armijo's line search")
        require(options.get("tol_abs", TOLERANCE) == TOLERANCE, "tol_abs")
        require(options["symmetric"] is not False, "costs that are not symmetric")
        has_gradient = needs_gradient(*self._inputs)
        require(not (self._is_entropic and has_gradient), "gradients of an entropic alignment")

    def _spaces(self) -> tuple[Array, Array, str]:
        """The points behind lazy matrices if both have the same metric, and else the matrices."""
        matrices = self._options["C1"], self._options["C2"]
        sides = [it for it in map(lazy, matrices) if it is not None and it.metric != "cosine"]
        sides = [it for it in sides if np.array_equal(numbers(it.x), numbers(it.y))]
        if len(sides) == 2 and sides[0].metric == sides[1].metric:
            power = 0.5 if sides[0].metric == "sqeuclidean" else 1
            x, y = (numbers(side.x) * side.scale**power for side in sides)
            return x, y, sides[0].metric
        x, y = (numbers(evaluated(matrix)) for matrix in matrices)
        for matrix in (x, y):
            if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
                raise ValueError(f"C1 and C2 must be square, and one has shape {matrix.shape}")
            is_symmetric = not abs(matrix - matrix.T).max() > _ASYMMETRY * abs(matrix).max()
            require(is_symmetric, "costs that are not symmetric")
        return (x + x.T) / 2, (y + y.T) / 2, "precomputed"

    @cached_property
    def _dense(self) -> Array:
        return self._alignment.plan.to_dense()

    def _plan(self) -> Any:
        plan = self._alignment.plan
        fits = _native.fits_in_memory(math.prod(plan.shape))
        return self._kind.array(self._dense.copy()) if fits else plan

    @cached_property
    def _matrices(self) -> list[Array]:
        """C1, C2 and M, which is zero unless it was given."""
        return [np.zeros(()) if it is None else numbers(evaluated(it)) for it in self._inputs[:3]]

    @cached_property
    def _linearized(self) -> Outputs:
        """Transport under the objective's gradient, whose potentials are those in the weights."""
        first, second, between = self._matrices
        plan = self._dense
        rows, columns = plan.sum(1), plan.sum(0)
        squares = (first**2 @ rows)[:, None] + second**2 @ columns
        gradient = 2 * self._alpha * (squares - 2 * first @ plan @ second)
        return Outputs(gradient + (1 - self._alpha) * between, rows, columns, None)

    def _parts(self) -> tuple[float, float]:
        """The quadratic and the linear term of the objective, each with its share."""
        linear = (1 - self._alpha) * float(
            (numbers(evaluated(self._inputs[2])) * self._dense).sum()
        )
        return self._alignment.objective - linear, linear

    def _pullback(self, factor: Array) -> list[Any]:
        first, second, between = self._matrices
        plan = self._dense
        rows, columns = plan.sum(1), plan.sum(0)
        in_first = first * np.outer(rows, rows) - plan @ second @ plan.T
        in_second = second * np.outer(columns, columns) - plan.T @ first @ plan
        quadratic = (first * in_first).sum() + (second * in_second).sum()
        gradients = [
            2 * self._alpha * in_first,
            2 * self._alpha * in_second,
            (1 - self._alpha) * plan,
            *(side - side.mean() for side in self._linearized.transport.potentials),
            np.reshape(
                quadratic - (between * plan).sum(),
                np.shape(numbers(self._inputs[5] if self._is_fused else 0)),
            ),
        ]
        return [factor * gradient for gradient in gradients]

    def _log(self, objective: Any) -> dict[str, Any]:
        log = {"fgw_dist" if self._is_fused else "gw_dist": objective}
        if self._is_entropic:
            return log | {"err": []}
        log["loss"] = [self._alignment.objective]
        if self._structure != "precomputed":
            return log
        duals = duals_log(self._linearized)
        return log | duals | {side: self._kind.array(duals[side]) for side in "uv"}

    def plan_and_log(self) -> Any:
        if not self._options["log"]:
            return self._plan()
        return self._plan(), self._log(self._kind.array(self._alignment.objective))

    def objective_and_log(self) -> Any:
        inputs = evaluated(self._inputs) if needs_gradient(*self._inputs) else []
        objective = self._kind.differentiable(self._alignment.objective, inputs, self._pullback)
        if not self._options["log"]:
            return objective
        log = self._log(objective) | {"T": self._plan()}
        if self._is_fused:
            log["quad_loss"], log["lin_loss"] = map(self._kind.array, self._parts())
        return objective, log
