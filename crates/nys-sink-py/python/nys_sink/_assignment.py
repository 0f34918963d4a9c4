"""One-to-one pairs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._progress import reporting
from ._settings import checked_settings
from ._solve import with_defaults

_OPTIONS = {"cost", "threads", "max_memory", "time_limit", "seed", "progress"}


class Assignment(NamedTuple):
    """Pairs in rising order of their rows, as from SciPy's `linear_sum_assignment`."""

    rows: NDArray[np.int64]
    columns: NDArray[np.int64]


def assignment(
    x: ArrayLike, y: ArrayLike, *, max_cost: float | None = None, **options: Any
) -> Assignment:
    """The one-to-one pairs of least total cost, which take in all of the smaller cloud.

    With `max_cost`, any point may stay alone: each pair gains that less its cost, and the total
    gain is greatest.

    It takes `cost`, `threads`, `max_memory`, `time_limit`, `seed` and `progress`, as `solve` does.

    Raises:
        ValueError: for bad input, or if the time limit comes before the optimum.
    """
    source = _arguments.points("x", x)
    target = _arguments.points_like("y", y, _arguments.column_names(x))
    return _assign(source, target, max_cost, options)


def assignment_matrix(
    costs: ArrayLike, *, max_cost: float | None = None, **options: Any
) -> Assignment:
    """`assignment` for your own matrix. Entries may be negative, and `inf` forbids a pair.

    In a SciPy sparse matrix, absent pairs are forbidden and stored zeros are free.
    """
    return _assign(_arguments.matrix("costs", costs), None, max_cost, options)


def _assign(
    x: NDArray[Any] | _arguments.SparseCosts,
    y: NDArray[Any] | None,
    max_cost: float | None,
    options: dict[str, Any],
) -> Assignment:
    if "maximize" in options:
        raise TypeError("an assignment takes no maximize; negate the matrix of gains instead")
    if unknown := options.keys() - _OPTIONS:
        raise TypeError(
            f"unexpected keyword argument {min(unknown)!r}; see help(nys_sink.assignment)"
        )
    options = with_defaults(options)
    settings = checked_settings(options)
    if 0 in (x.shape if y is None else (x.shape[0], len(y))):
        return Assignment(np.empty(0, np.int64), np.empty(0, np.int64))
    with reporting(options["progress"]) as report:
        return Assignment(*_native.assignment(x, y, max_cost, settings, report))
