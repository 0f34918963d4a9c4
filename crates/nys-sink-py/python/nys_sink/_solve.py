"""The entry points."""

import time
import warnings
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike, NDArray

from . import _arguments
from ._dask.passes import Passes
from ._dask.workers import Workers
from ._problem import Problem
from ._progress import Progress
from ._settings import checked_settings
from ._solution import Solution, ToleranceWarning, live_solution
from ._warm_start import WarmStartLike


def solve(
    x: ArrayLike,
    y: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    cost: str = "sqeuclidean",
    eta: float | None = None,
    reg: float | None = None,
    blur: float | None = None,
    tolerance: float | None = None,
    method: str = "auto",
    rank: int | None = None,
    relative_tolerance: float | None = None,
    marginal_tolerance: float | None = None,
    unbalanced: float | tuple[float, float] | None = None,
    relative_to: str | None = None,
    divergence: bool = False,
    exact: bool = False,
    sampler: str | None = None,
    precision: str = "auto",
    acceleration: str = "lbfgs",
    warm_start: WarmStartLike = "auto",
    align: bool = True,
    seed: int = 0,
    threads: int | None = None,
    max_memory: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    progress: bool | Callable[[Progress], object] = False,
    client: Any = None,
) -> Solution:
    """Solves entropic optimal transport between two point clouds.

    It releases the GIL and stops on Ctrl-C. Below, `spread` is the sum of the clouds' variances,
    or its root for the Euclidean cost.

    Args:
        x, y: one row for each point, or points on a line. Data frames with the same column names
            in another order are matched by name.
        a, b: weights, equal by default. They are scaled to sum to 1 unless `unbalanced` is set.
        cost: C is "sqeuclidean", |x - y|^2; "euclidean", |x - y|; or "cosine", 1 - cos(x, y).
        eta: the kernel is exp(-eta C). The default is 20 / spread.
        reg: sets eta to 1 / reg, like POT's `reg` and OTT's `epsilon`.
        blur: sets eta to 1 / (2 blur^2), or 1 / blur for the Euclidean cost, as in GeomLoss.
        tolerance: the additive error to certify. The default is spread / 1000.
        method: "auto", "nystrom", "grid", "local", "taylor", "dense", "streamed", "sparse",
            "truncated" or "paper".
        rank: fixes the rank of "nystrom" or "taylor", which otherwise grows as needed.
        relative_tolerance: also go on until the interval is within this share of the value. With
            neither tolerance it seeks 0.01, and warns if that would take twenty times as long.
        marginal_tolerance: also iterate until the L1 marginal error is this small. The first use of
            the plan, the potentials or the gradients brings each single marginal within this share
            of its weight, which is 0.001 by default.
        unbalanced: a KL penalty on the marginals in place of the constraints, as in POT. A pair
            gives x and y one each, and `inf` in it keeps that marginal exact.
        relative_to: "mean", "median" or "max" makes `reg` and `unbalanced` multiples of that cost.
            Beyond a million pairs of points, the median is that of a seeded sample. Results stay in
            the data's units, and tell the `eta` that was used.
        divergence: also find the debiased Sinkhorn divergence.
        exact: find the unregularised cost, as `wasserstein` does.
        sampler: "pivoted", "leverage" or "uniform", for Nystrom's landmarks.
        precision: "auto", "f32" or "f64", whatever the arrays' type.
        acceleration: "lbfgs", or "plain" for the paper's iteration.
        warm_start: the solution of a similar problem, with any numbers of points, or its
            `potentials`. It is tested first, and left out if it would not help. None or "auto"
            starts from easier problems, and "cold" from zero.
        align: whether to align the clouds first. The answer is the same either way.
        seed: seeds every random choice.
        threads: the default is RAYON_NUM_THREADS, or else OMP_NUM_THREADS, or else all cores. The
            result does not depend on it.
        max_memory: the budget in bytes. The default is half of the memory available.
        max_iterations: on the full clouds. The default is 100,000.
        time_limit: in seconds. Settling the plan gets what the solve leaves of both limits.
        progress: True to show the bounds' width on standard error, or a function to call with
            a `Progress` about twenty times a second. An exception from it ends the solve.
        client: a `dask.distributed.Client`, whose workers make the passes over all pairs of points.
            A problem with a faster method is solved here, and `used_cluster` is then False.

    Raises:
        ValueError: for bad input, or a method or precision that cannot solve this problem.
        ClusterError: if the client is closed, or its workers cannot run this package.

    Warns:
        ToleranceWarning: if the tolerance was not reached.
        RuntimeWarning: if exact transport needs more than `max_memory`.
    """
    # Taken first, so that it holds the arguments and nothing else.
    options = locals().copy()
    started = time.perf_counter()
    columns = _arguments.column_names(x)
    source, target = _arguments.points("x", x), _arguments.points_like("y", y, columns)
    if b is None and a is not None and _looks_like_costs(source, target, a):
        raise ValueError(
            f"x has shape {source.shape}, and y and a have one number for each of its rows and "
            "columns; if x holds costs, call solve_matrix(costs, a, b)"
        )
    return _run(source, target, columns, options, started)


def solve_matrix(
    costs: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    **options: Any,
) -> Solution:
    """`solve` for your own matrix, with a row for each source and a column for each target.

    Entries may be negative, and `inf` forbids a pair. Floats are copied once, in either order.
    In a SciPy sparse matrix, absent pairs are forbidden and stored zeros are free; memory and time
    then follow the entries.
    `spread` is the median of the entries, once each line's least is taken off.
    The gradient of `regularized_cost` in the matrix is the plan, and `exact=True` gives the
    unregularised cost. There are no points, and so no maps, no divergence and a `dimension` of 0.

    Raises:
        ValueError: as `solve`, and if the forbidden pairs leave no plan.
    """
    started = time.perf_counter()
    arguments = with_defaults(options) | {"a": a, "b": b}
    return _run(_arguments.matrix("costs", costs), None, None, arguments, started)


def wasserstein(
    x: ArrayLike,
    y: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    **options: Any,
) -> Solution:
    """`solve` with `exact=True`: unregularised transport, with no eta to choose.

    The optimum lies between `exact_lower_bound` and `exact_upper_bound`, which are within
    `tolerance` of each other. For the default cost it is the square of the Wasserstein-2 distance.
    The plan is feasible and its cost is the upper bound. With `tolerance=0`, and wherever that is
    no slower, it is an optimal vertex as from POT's `emd`, and `optimal` is True.
    """
    options["exact"] = True
    return solve(x, y, a, b, **options)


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


def _looks_like_costs(x: NDArray[Any], y: NDArray[Any], a: ArrayLike) -> bool:
    """Whether the arguments are those of POT's `solve(M, a, b)`, and make no two clouds."""
    return (
        x.shape[1] > 1 and y.shape == (len(x), 1) and len(_arguments.vector("a", a)) == x.shape[1]
    )


def with_defaults(options: dict[str, Any]) -> dict[str, Any]:
    """Every keyword argument of `solve`, for a function that takes those."""
    defaults = solve.__kwdefaults__ or {}
    if unknown := options.keys() - defaults.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}; see help(nys_sink.solve)")
    return defaults | options


def _run(
    x: NDArray[Any] | _arguments.SparseCosts,
    y: NDArray[Any] | None,
    columns: list[str] | None,
    options: dict[str, Any],
    started: float,
) -> Solution:
    """`options` holds every argument of `solve`. Without `y`, `x` is a matrix."""
    # The caller may change the weights afterwards, and a pickle needs them as they were.
    a, b = (
        None if options[name] is None else _arguments.vector(name, options[name]).copy()
        for name in "ab"
    )
    problem = Problem(x=x, y=y, a=a, b=b, settings=checked_settings(options))

    read = time.perf_counter()
    cluster = None if options["client"] is None else Passes(Workers(options["client"]))
    native = problem.solve(options["progress"], cluster)
    if shortfall := native.shortfall():
        warnings.warn(shortfall, ToleranceWarning, stacklevel=3)
    seconds = {"read": read - started, "solve": time.perf_counter() - read}
    return live_solution(native, problem, options["progress"], columns, seconds)
