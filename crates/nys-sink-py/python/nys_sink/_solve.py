"""The two entry points."""

import time
import warnings
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from . import _arguments
from ._backing import Live
from ._problem import Problem
from ._progress import Progress
from ._solution import Solution, ToleranceWarning


def solve(
    x: ArrayLike,
    y: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    eta: float | None = None,
    reg: float | None = None,
    blur: float | None = None,
    tolerance: float | None = None,
    method: str = "auto",
    rank: int | None = None,
    marginal_tolerance: float | None = None,
    unbalanced: float | tuple[float, float] | None = None,
    relative_to: str | None = None,
    divergence: bool = False,
    sampler: str | None = None,
    precision: str = "auto",
    acceleration: str = "lbfgs",
    warm_start: str | tuple[ArrayLike, ArrayLike] = "auto",
    align: bool = True,
    seed: int = 0,
    threads: int | None = None,
    max_memory: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    progress: bool | Callable[[Progress], object] = False,
) -> Solution:
    """Solves entropic optimal transport between two point clouds, for the cost |x - y|^2.

    It releases the GIL and stops on Ctrl-C. Below, `spread` is the sum of the clouds' variances.

    Args:
        x, y: one row for each point, or points on a line. Data frames with the same column names
            in another order are matched by name.
        a, b: weights, equal by default. They are scaled to sum to 1 unless `unbalanced` is set.
        eta: the kernel is exp(-eta |x - y|^2). The default is 20 / spread.
        reg: sets eta to 1 / reg, like POT's `reg` and OTT's `epsilon`.
        blur: sets eta to 1 / (2 blur^2), like GeomLoss's `blur`.
        tolerance: the additive error to certify. The default is spread / 1000.
        method: "auto", "nystrom", "grid", "local", "taylor", "dense", "streamed", "sparse" or
            "paper".
        rank: fixes the rank of "nystrom" or "taylor", which otherwise grows as needed.
        marginal_tolerance: also iterate until the L1 marginal error is this small. The first use of
            the plan, the potentials or the gradients brings each single marginal within this share
            of its weight, which is 0.001 by default.
        unbalanced: a KL penalty on the marginals in place of the constraints, as in POT. A pair
            gives x and y one each, and `inf` in it keeps that marginal exact.
        relative_to: "mean", "median" or "max" makes `reg` and `unbalanced` multiples of that cost.
            Beyond a million pairs of points, the median is that of a seeded sample. Results stay in
            the data's units, and tell the `eta` that was used.
        divergence: also find the debiased Sinkhorn divergence.
        sampler: "pivoted", "leverage" or "uniform", for Nystrom's landmarks.
        precision: "auto", "f32" or "f64", whatever the arrays' type.
        acceleration: "lbfgs", or "plain" for the paper's iteration.
        warm_start: "auto", "cold", or the `potentials` of a similar problem.
        align: whether to align the clouds first. The answer is the same either way.
        seed: seeds every random choice.
        threads: the default is all cores. The result does not depend on it.
        max_memory: the budget in bytes. The default is half of the memory available.
        max_iterations: on the full clouds. The default is 100,000.
        time_limit: in seconds. Settling the plan gets what the solve leaves of both limits.
        progress: True to show the bounds' width on standard error, or a function to call with
            a `Progress` about twenty times a second. An exception from it ends the solve.

    Raises:
        ValueError: for bad input, or a method or precision that cannot solve this problem.

    Warns:
        ToleranceWarning: if the tolerance was not reached.
    """
    started = time.perf_counter()
    if sum(value is not None for value in (eta, reg, blur)) > 1:
        raise ValueError("eta, reg and blur all set the regularisation; give only one")
    columns = _arguments.column_names(x)
    source, target = _arguments.points("x", x), _arguments.points_like("y", y, columns)
    weights = [None if w is None else _arguments.vector(n, w) for n, w in (("a", a), ("b", b))]
    settings: dict[str, Any] = {
        "method": str(method),
        "sampler": None if sampler is None else str(sampler),
        "precision": str(precision),
        "acceleration": str(acceleration),
        "warm_start": _start(warm_start),
        "unbalanced": _arguments.penalties(unbalanced),
        "relative_to": None if relative_to is None else str(relative_to),
        "divergence": bool(divergence),
        "align": bool(align),
        "seed": _arguments.whole("seed", seed, least=0),
    }
    numbers = {"eta": eta, "reg": reg, "blur": blur}
    numbers |= {"tolerance": tolerance, "marginal_tolerance": marginal_tolerance}
    for name, number in (numbers | {"time_limit": time_limit}).items():
        settings[name] = _arguments.positive(name, number)
    limits = {"max_memory": max_memory, "max_iterations": max_iterations}
    for name, count in (limits | {"rank": rank, "threads": threads}).items():
        settings[name] = None if count is None else _arguments.whole(name, count)

    # The caller may change the weights afterwards, and a pickle needs them as they were.
    copies = [None if w is None else w.copy() for w in weights]
    problem = Problem(x=source, y=target, a=copies[0], b=copies[1], settings=settings)

    read = time.perf_counter()
    native = problem.solve(progress)
    if shortfall := native.shortfall():
        warnings.warn(shortfall, ToleranceWarning, stacklevel=2)
    return Solution(
        **native.values(),
        source_points=len(source),
        target_points=len(target),
        dimension=source.shape[1],
        seconds={"read": read - started, "solve": time.perf_counter() - read},
        _backing=Live(
            native=native,
            progress=progress,
            dtypes=(source.dtype, target.dtype),
            a=problem.a,
            b=problem.b,
            settings=settings,
        ),
        _columns=columns,
    )


def divergence(
    x: ArrayLike,
    y: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    **options: Any,
) -> Solution:
    """`solve` with `divergence=True`.

    The result's `divergence` is V(x, y) - V(x, x) / 2 - V(y, y) / 2, where V is the regularised
    cost. It is 0 for equal clouds and never negative, and has bounds and gradients of its own.
    """
    options["divergence"] = True
    return solve(x, y, a, b, **options)


def _start(warm_start: object) -> object:
    if isinstance(warm_start, str):
        return warm_start
    if not isinstance(warm_start, tuple | list) or len(warm_start) != 2:
        raise ValueError('warm_start must be "auto", "cold", or the potentials of a solution')
    return tuple(_arguments.vector("warm_start", side) for side in warm_start)
