"""The counterpart of `ot.solvers`: `solve` and `solve_sample`."""

from functools import cached_property
from typing import Any

from ._arrays import gradient_mode, is_tensor, number
from ._distances import distances
from ._fallback import names_of, or_pot, require
from ._gradients import Outputs
from ._transport import BALANCED, Entropy, penalties, regularization

__all__ = ["solve", "solve_sample"]
__getattr__ = names_of("ot.solvers")

_METHODS = (None, "sinkhorn", "sinkhorn_log")
_GRADIENTS = ("autodiff", "envelope", "detach")
_THRESHOLD = 1e-9
_MAX_ITERATIONS = 1000


class Result:
    """What POT's `OTResult` holds. Each attribute is computed when it is first read.

    With `reg` and `lazy=True`, `plan` is None, and `lazy_plan` is a `nys_sink.Plan`.
    """

    value_quad = None

    def __init__(self, outputs: Outputs, grad: str, is_lazy: bool) -> None:
        self._outputs = outputs
        self._grad = grad if outputs.transport.entropy else "autodiff"
        self._is_lazy = is_lazy and outputs.transport.entropy is not None
        self.log: dict[str, Any] | None = None
        self.status = None if outputs.transport.entropy else "Converged"

    def _tracking(self, kept_under: tuple[str, ...] = ("autodiff",)) -> Any:
        """The gradient mode of the solve, whatever it is by now."""
        return gradient_mode(self._outputs.is_tracked and self._grad in kept_under)

    @cached_property
    def value(self) -> Any:
        """The objective, with the entropy and the penalties."""
        with self._tracking(("autodiff", "envelope")):
            return self._outputs.objective

    @cached_property
    def value_linear(self) -> Any:
        """The sum of the plan times the costs."""
        with self._tracking():
            return self._outputs.cost

    @cached_property
    def plan(self) -> Any:
        with self._tracking():
            return None if self._is_lazy else self._outputs.plan

    @cached_property
    def lazy_plan(self) -> Any:
        return self._outputs.transport.operator if self._is_lazy else None

    @cached_property
    def sparse_plan(self) -> Any:
        matrix = self._outputs.kind.sparse(self._outputs.transport.operator.to_sparse(1))
        return matrix if is_tensor(matrix) or self._is_lazy else matrix.tocsr()

    @cached_property
    def potentials(self) -> tuple[Any, ...]:
        """As in POT: with entropy, they are the logarithms of the scalings."""
        transport = self._outputs.transport
        sides = transport.reported_scalings() if transport.entropy else transport.potentials
        with self._tracking():
            return tuple(map(self._outputs.dual, sides))

    @cached_property
    def marginals(self) -> tuple[Any, ...]:
        if self._outputs.is_tracked and is_tensor(self.plan):
            with self._tracking():
                return self.plan.sum(1), self.plan.sum(0)
        return tuple(map(self._outputs.kind.array, self._outputs.transport.marginals))

    @property
    def _backend(self) -> Any:
        """POT's own code asks a result for this."""
        return names_of("ot.backend")("get_backend")(self.potentials[0])

    potential_a = property(lambda self: self.potentials[0])
    potential_b = property(lambda self: self.potentials[1])
    marginal_a = property(lambda self: self.marginals[0])
    marginal_b = property(lambda self: self.marginals[1])

    def __getstate__(self) -> dict[str, Any]:
        """The results, without the solver behind them."""
        names = (
            "value",
            "value_linear",
            "plan",
            "lazy_plan",
            "sparse_plan",
            "potentials",
            "marginals",
            "log",
            "status",
        )
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return f"Result(value={self.value}, value_linear={self.value_linear})"


@or_pot("ot")
def solve(
    M: Any,
    a: Any = None,
    b: Any = None,
    reg: float | None = None,
    c: Any = None,
    reg_type: Any = "KL",
    unbalanced: Any = None,
    unbalanced_type: str = "KL",
    method: str | None = None,
    n_threads: int = 1,
    max_iter: float | None = None,
    plan_init: Any = None,
    potentials_init: Any = None,
    tol: float | None = None,
    verbose: bool = False,
    grad: str = "autodiff",
) -> Any:
    """Transport under the costs `M`: exact, or with `reg` entropic and perhaps `unbalanced`."""
    return Result(Outputs(M, a, b, _entropy(locals())), grad, is_lazy=False)


@or_pot("ot")
def solve_sample(
    X_a: Any,
    X_b: Any,
    a: Any = None,
    b: Any = None,
    metric: str = "sqeuclidean",
    reg: float | None = None,
    c: Any = None,
    reg_type: Any = "KL",
    unbalanced: Any = None,
    unbalanced_type: str = "KL",
    lazy: bool = False,
    batch_size: int | None = None,
    method: str | None = None,
    n_threads: int = 1,
    max_iter: float | None = None,
    plan_init: Any = None,
    rank: int = 100,
    scaling: float = 0.95,
    potentials_init: Any = None,
    X_init: Any = None,
    tol: float | None = None,
    verbose: bool = False,
    grad: str = "autodiff",
    random_state: Any = None,
    debias: Any = False,
    n_projections: int = 50,
    projections: Any = None,
    scaler: Any = None,
) -> Any:
    """`solve` between samples. With `debias`, the values are less the mean of each sample's against
    itself."""
    entropy = _entropy(locals())
    require(scaler is None, "a scaler")
    require(debias in (False, True), f"debias={debias!r}")

    def between(x: Any, y: Any, of_x: Any, of_y: Any) -> Result:
        return Result(Outputs(distances(x, y, metric), of_x, of_y, entropy), grad, lazy)

    result = between(X_a, X_b, a, b)
    if not debias:
        return result
    own = between(X_a, X_a, a, a), between(X_b, X_b, b, b)
    debiased = Result(result._outputs, grad, lazy)
    debiased.value = result.value - (own[0].value + own[1].value) / 2
    debiased.value_linear = result.value_linear - (own[0].value_linear + own[1].value_linear) / 2
    debiased.log = {"res_aa": own[0], "res_bb": own[1], "res_ab": result}
    return debiased


def _entropy(options: dict[str, Any]) -> Entropy | None:
    """`options` holds the arguments of one of the functions above."""
    reg, reg_type, unbalanced = options["reg"], options["reg_type"], options["unbalanced"]
    require(options["method"] in _METHODS, f"the method {options['method']!r}")
    require(options["grad"] in _GRADIENTS, f"grad={options['grad']!r}")
    if reg is None or number("reg", reg) == 0:
        require(unbalanced is None, "penalties without reg")
        return None
    is_entropic = isinstance(reg_type, str) and reg_type.lower() in ("kl", "entropy")
    require(is_entropic, f"the reg_type {reg_type!r}")
    require(options["c"] is None, "the reference measure c")
    penalty = options["unbalanced_type"]
    require(unbalanced is None or penalty.lower() == "kl", f"the unbalanced_type {penalty!r}")
    return Entropy(
        reg=regularization(reg),
        penalties=BALANCED if unbalanced is None else penalties(unbalanced),
        is_relative=reg_type.lower() == "kl",
        threshold=_THRESHOLD if options["tol"] is None else options["tol"],
        is_default_threshold=options["tol"] is None,
        max_iterations=options["max_iter"] or _MAX_ITERATIONS,
        start=options["potentials_init"],
    )
