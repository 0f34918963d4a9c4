"""The outputs of a solve as the caller's kind of array, with their gradients.

No iteration is differentiated. The objective is a minimum, so its gradients are the plan and the
potentials. The plan's own follow from the conditions on its marginals, by one linear solve.
"""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from .._arguments import Array, SparseCosts
from .._solution import ToleranceWarning
from ._arrays import Kind, needs_gradient, numbers, refusing
from ._fallback import evaluated
from ._transport import Entropy, Pair, Transport

# Conjugate gradients stop at this share of their first residual.
_RESIDUAL = 1e-10
# In exact arithmetic they end within one step for each unknown.
_STEPS_PER_UNKNOWN = 10


class Outputs:
    """`costs`, `a` and `b` are as the caller gave them."""

    def __init__(
        self, costs: Any, a: Any, b: Any, entropy: Entropy | None, checks_mass: bool = True
    ) -> None:
        self.kind = Kind.of(a, b, costs, widest=entropy is not None)
        self.transport = Transport(costs, a, b, entropy, checks_mass)
        self._costs = costs
        self._weights = a, b
        self.is_tracked = needs_gradient(costs, a, b)

    def dual(self, values: Array) -> Any:
        """Potentials or scalings. As in POT, those of an optimal vertex are constants."""
        refuse = refusing("gradients of potentials or scalings; detach them")
        inputs = [*self._cost_inputs(), *self._weights] if self.transport.entropy else []
        return self.kind.differentiable(values, inputs, refuse)

    def _cost_inputs(self) -> list[Any]:
        points = self.transport.points
        return [evaluated(self._costs)] if points is None else [points.x, points.y]

    @cached_property
    def plan(self) -> Any:
        """An optimal vertex has no gradients."""
        transport = self.transport
        if isinstance(transport.matrix, SparseCosts):
            return self.kind.sparse(transport.operator.to_sparse(1))
        if not isinstance(transport.plan, np.ndarray):
            return transport.plan
        if transport.entropy is None or not needs_gradient(self._costs, *self._weights):
            # The caller may change it.
            is_shared = needs_gradient(self._costs)
            return self.kind.array(transport.plan.copy() if is_shared else transport.plan)
        inputs = evaluated(self._costs), *self._weights
        return self.kind.differentiable(transport.plan, inputs, self._through_plan)

    @cached_property
    def cost(self) -> Any:
        transport = self.transport
        if transport.entropy is None:
            return self.objective
        if not needs_gradient(self._costs, *self._weights):
            return self.kind.array(transport.cost)
        costs = evaluated(self._costs)

        def pullback(factor: Array) -> list[Array]:
            plan = transport.operator.to_dense()
            in_costs, in_a, in_b = self._through_plan(np.where(plan > 0, numbers(costs), 0))
            return [factor * (plan + in_costs), factor * in_a, factor * in_b]

        return self.kind.differentiable(transport.cost, (costs, *self._weights), pullback)

    @cached_property
    def objective(self) -> Any:
        def pullback(factor: Array) -> list[Any]:
            gradients = [*self._objective_in_costs(), *self._objective_in_weights()]
            return [gradient * float(factor) for gradient in gradients]

        inputs = [*self._cost_inputs(), *self._weights]
        return self.kind.differentiable(self.transport.objective, inputs, pullback)

    def _objective_in_costs(self) -> list[Any]:
        """In the matrix, or in the points of a lazy one."""
        transport = self.transport
        if isinstance(transport.matrix, SparseCosts):
            return [_on_pairs(transport.operator.to_sparse(1), transport.matrix)]
        if transport.matrix is not None:
            return [transport.operator.to_dense()]
        (x, y, _, _), _ = transport.native.gradients(False, None)
        factor = transport.mass * transport.scale
        return [
            factor * it.reshape(rows, -1) for it, rows in zip((x, y), transport.shape, strict=True)
        ]

    def _objective_in_weights(self) -> list[Array]:
        transport = self.transport
        entropy = transport.entropy
        if entropy is None:
            return [potentials - potentials.mean() for potentials in transport.potentials]
        reg = entropy.reg
        gradients = []
        for side, penalty in enumerate(entropy.penalties):
            f = (
                transport.potentials[side]
                if entropy.is_relative
                else reg * transport.log_scalings(reg)[side]
            )
            if transport.is_balanced:
                gradients.append(f + (-0.5 if entropy.is_relative else 0.5) * reg)
                continue
            share = self._sent_shares[side]
            of_entropy = (
                reg * (transport.weights[1 - side].sum() - share) if entropy.is_relative else 0
            )
            gradients.append(of_entropy + (penalty * (1 - share) if penalty < math.inf else f))
        return gradients

    @cached_property
    def _sent_shares(self) -> list[Array]:
        """Each marginal over its weight."""
        transport = self.transport
        assert transport.entropy is not None
        reg = transport.entropy.reg
        logs = (
            transport.potentials
            if transport.entropy.is_relative
            else [reg * it for it in transport.log_scalings(reg)]
        )
        sides = zip(logs, transport.entropy.penalties, strict=True)
        return [
            np.exp(-f / penalty) if penalty < math.inf else np.ones_like(f) for f, penalty in sides
        ]

    def _through_plan(self, in_plan: Array) -> list[Array]:
        """The gradients in the costs and the weights, from that in the plan."""
        transport = self.transport
        entropy = transport.entropy
        assert entropy is not None
        plan = transport.operator.to_dense()
        stiffness = [1 + entropy.reg / penalty for penalty in entropy.penalties]
        of_rows, of_columns = _multipliers(plan, in_plan, stiffness)

        # A line of no weight has no entries in the plan, but the first mass there would have these.
        log_u, log_v = transport.log_scalings(entropy.reg)
        for own, others, logs, transposes in (
            (of_rows, of_columns, log_v, False),
            (of_columns, of_rows, log_u, True),
        ):
            empty = np.flatnonzero(transport.weights[transposes] == 0)
            if len(empty):
                costs = numbers(evaluated(self._costs))
                costs, gradient = ((it.T if transposes else it)[empty] for it in (costs, in_plan))
                scores = logs - costs / entropy.reg
                shares = np.exp(scores - scores.max(1, keepdims=True))
                own[empty] = (
                    (shares * (gradient - others)).sum(1) / shares.sum(1) / stiffness[transposes]
                )

        in_costs = plan * (of_rows[:, None] + of_columns - in_plan) / entropy.reg
        sides = zip((of_rows, of_columns), self._sent_shares, stiffness, strict=True)
        return [
            in_costs,
            *(own * share * (factor if entropy.is_relative else 1) for own, share, factor in sides),
        ]


def _multipliers(plan: Array, in_plan: Array, stiffness: list[float]) -> Pair:
    """Solves `[[k diag(P 1), P], [P^T, l diag(P^T 1)]] [x, y] = [(P G) 1, (P G)^T 1]` for the
    stiffnesses k and l, by conjugate gradients on y."""
    weighted = plan * in_plan
    tiny = np.finfo(np.float64).tiny
    rows = np.maximum(stiffness[0] * plan.sum(1), tiny)
    columns = np.maximum(stiffness[1] * plan.sum(0), tiny)
    row_means = weighted.sum(1) / rows
    residual = weighted.sum(0) - row_means @ plan
    solution = np.zeros_like(residual)
    direction = residual / columns
    size = residual @ direction
    # The right side is a difference, and has the rounding error of its terms.
    enough = _RESIDUAL**2 * (size + abs(weighted).sum(0) ** 2 @ (1 / columns))
    for _ in range(_STEPS_PER_UNKNOWN * len(columns)):
        product = columns * direction - (plan @ direction / rows) @ plan
        curvature = direction @ product
        if size <= enough or curvature <= 0:
            break
        solution += size / curvature * direction
        residual -= size / curvature * product
        size, last_size = residual @ (residual / columns), size
        direction = residual / columns + size / last_size * direction
    else:
        warnings.warn("the gradients have not converged; raise reg", ToleranceWarning, stacklevel=1)
    return row_means - plan @ solution / rows, solution


def _on_pairs(plan: Any, costs: SparseCosts) -> Any:
    """A sparse plan, with an entry for every allowed pair."""
    from scipy.sparse import coo_array

    rows, columns = costs.entries[:, :2].T.astype(np.int64)
    return coo_array((np.ravel(plan[rows, columns]), (rows, columns)), shape=costs.shape)
