"""The entry points."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments, _native
from .._arguments import Array
from .._progress import Progress, reporting
from .._solution import ToleranceWarning
from . import arguments
from .alignment import Alignment, Sides


class PairwiseAlignments(NamedTuple):
    """For every two spaces, the objective and whether its descent converged."""

    objectives: Array
    converged: NDArray[np.bool_]


def gromov_wasserstein(
    x: ArrayLike,
    y: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    structure: str = "sqeuclidean",
    features: Any = None,
    feature_cost: str = "sqeuclidean",
    alpha: float | None = None,
    reg: float | None = None,
    relative_to: str | None = None,
    unbalanced: float | tuple[float, float] | None = None,
    start: Any = None,
    neighbours: int | None = None,
    rank: int | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_memory: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    progress: bool | Callable[[Progress], object] = False,
) -> Alignment:
    """Aligns two clouds that lie in different spaces, or in unknown poses.

    With costs A within x, B within y and M between their features, it seeks the plan P of least
    alpha sum (A_ik - B_jl)^2 P_ij P_kl + (1 - alpha) <M, P>. That is not convex, so the result is
    a local minimum. Memory is linear in the points.

    Args:
        x, y: one row for each point, in any two dimensions; or the matrices A and B.
        a, b: weights, equal by default. They are scaled to sum to 1 unless `unbalanced` is set.
        structure: A and B are "sqeuclidean", "euclidean", "geodesic" (shortest paths between
            nearest neighbours) or "precomputed".
        features: those of x and those of y, as a pair; or the matrix M.
        feature_cost: "sqeuclidean", "cosine", or "kl" for counts, as in PASTE.
        alpha: the share of the structure, as in POT. The default with features is 0.5.
        reg: POT's `epsilon`; 0 gives a sparse plan. The default follows the costs.
        relative_to: "mean", "median" or "max" divides each of A, B and M by its own, as moscot
            does. The other settings and the objective are then in those units.
        unbalanced: a penalty on the marginals in place of the constraints. A pair gives x and y one
            each, and `inf` in it keeps that marginal exact.
        start: by default several are tried. Give an earlier alignment, a plan (dense or sparse),
            pairs that are known to match (a row for each, or a tuple of rows and columns), or
            "independent" for POT's start.
        neighbours: of each point, for "geodesic". The default is 30.
        rank: fixes the axes of the embeddings, which otherwise follow their error.
        tolerance: the relative change of the plan at which the descent ends.
        max_iterations: the steps from each start. The default is 1,000.
        seed, threads, max_memory, time_limit, progress: as for `solve`.

    Raises:
        ValueError: for bad input, or if the time limit comes before there is any plan.

    Warns:
        ToleranceWarning: if it has not converged, or an embedding is poor.
    """
    # Taken first, so that it holds the arguments and nothing else.
    options = locals().copy()
    spaces = [arguments.space("x", x, a, structure), arguments.space("y", y, b, structure)]
    shape = len(spaces[0][0]), len(spaces[1][0])
    settings = arguments.settings(options, shape)
    with reporting(progress) as report:
        native = _native.gromov_wasserstein(
            spaces, arguments.features(features, feature_cost), settings, report
        )
    if warning := native.warning():
        warnings.warn(warning, ToleranceWarning, stacklevel=2)
    # The caller may change the points afterwards, and a pickle needs them as they were.
    points = None if structure == "precomputed" else [array.copy() for array, _ in spaces]
    columns = [_arguments.column_names(x), _arguments.column_names(y)]
    sides = Sides(shape=shape, points=points, columns=columns)
    return Alignment(**native.values(), _backing=native, _sides=sides)


def gromov_pairwise(
    spaces: Iterable[ArrayLike],
    weights: Iterable[ArrayLike | None] | None = None,
    **options: Any,
) -> PairwiseAlignments:
    """`gromov_wasserstein` between every two of many small spaces, a pair to a thread.

    It takes the same options, but for features. For a list of distance matrices, give
    `structure="precomputed"`, and `reg=0` for POT's `gromov_wasserstein2`. Only then is the
    diagonal zero. If the time limit comes before every pair has a plan, it raises `ValueError`.
    """
    defaults = gromov_wasserstein.__kwdefaults__ or {}
    if unknown := options.keys() - (defaults.keys() - {"features", "feature_cost"}):
        raise TypeError(
            f"unexpected keyword argument {min(unknown)!r}; see help(nys_sink.gromov_pairwise)"
        )
    options = defaults | options
    arrays = list(spaces)
    each = [None] * len(arrays) if weights is None else list(weights)
    if len(each) != len(arrays):
        raise ValueError(
            f"there are {len(each)} weights for {len(arrays)} spaces; give one for each"
        )
    listed = [
        arguments.space(f"spaces[{index}]", array, own, options["structure"])
        for index, (array, own) in enumerate(zip(arrays, each, strict=True))
    ]
    with reporting(options["progress"]) as report:
        results = _native.gromov_pairwise(listed, arguments.settings(options, None), report)
    objectives, converged = results
    if not converged.all():
        message = "some alignments have not converged; see `converged`, and raise the limits"
        warnings.warn(message, ToleranceWarning, stacklevel=2)
    shape = len(arrays), len(arrays)
    return PairwiseAlignments(objectives.reshape(shape), converged.reshape(shape))
