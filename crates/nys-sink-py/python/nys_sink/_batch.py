"""A solution for each of many problems."""

import time
import warnings
from typing import Any

from . import _arguments, _native
from ._clouds import CloudsLike, WeightsLike, members, weighted
from ._problem import Problem
from ._progress import reporting
from ._settings import checked_settings
from ._solution import Solution, ToleranceWarning, live_solution
from ._solve import with_defaults


def solve_batch(
    xs: CloudsLike,
    ys: CloudsLike,
    a: WeightsLike = None,
    b: WeightsLike = None,
    **options: Any,
) -> list[Solution]:
    """Solves each cloud of `xs` against the one of `ys` in the same place, a problem to a thread.

    It takes the options of `solve`. One eta and one tolerance serve all problems, as in `pairwise`.
    After a time limit or Ctrl-C it returns too: the unfinished solutions are uncertified, and their
    `stop_reason` says why. The `seconds` of each are those of the whole call.

    Args:
        xs, ys: lists of clouds of any sizes, or arrays with the axes cloud, point and coordinate.
        a, b: for each cloud, its weights or None.

    Raises:
        ValueError: as `solve`. A bad cloud is refused by its index before any work.
    """
    started = time.perf_counter()
    options = with_defaults(options)
    settings = checked_settings(options)
    xs, ys = members("xs", xs), members("ys", ys)
    if len(xs) != len(ys):
        raise ValueError(f"xs has {len(xs)} clouds and ys {len(ys)}; give one of ys for each of xs")
    if not xs:
        return []
    columns = [_arguments.column_names(x) for x in xs]
    sources, targets = weighted(("xs", "a"), xs, a, columns), weighted(("ys", "b"), ys, b, columns)
    problems = [
        Problem(x=x, y=y, a=p, b=q, settings=settings)
        for (x, p), (y, q) in zip(sources, targets, strict=True)
    ]

    read = time.perf_counter()
    with reporting(options["progress"]) as report:
        natives = _native.solve_batch(sources, targets, settings, report)
    seconds = {"read": read - started, "solve": time.perf_counter() - read}
    if shortfalls := [shortfall for native in natives if (shortfall := native.shortfall())]:
        message = f"{len(shortfalls)} of {len(xs)} problems fell short: {shortfalls[-1]}"
        warnings.warn(message, ToleranceWarning, stacklevel=2)
    return [
        live_solution(native, problem, options["progress"], names, dict(seconds))
        for native, problem, names in zip(natives, problems, columns, strict=True)
    ]
