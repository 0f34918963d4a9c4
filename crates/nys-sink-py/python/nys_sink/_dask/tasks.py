"""What runs on a worker. Each task takes one thread, and its share of the worker's memory."""

import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from distributed import get_worker, secede
from numpy.typing import NDArray

from .. import _native
from .._arguments import Array
from .._clouds import Clouds
from .._progress import Report
from .blocks import Block

Value = TypeVar("Value")
Packed = NDArray[np.uint8]

# Dask starts to spill data at this share of a worker's memory limit.
_USABLE_SHARE = 0.6
# Seconds between two looks at whether the points are still wanted.
_PATIENCE = 0.1


def _usable_memory() -> int:
    limit = get_worker().memory_manager.memory_limit
    return int(_USABLE_SHARE * limit) if limit else sys.maxsize


def _tasks_at_once() -> int:
    return int(get_worker().state.nthreads)


def _task_memory() -> int:
    return _usable_memory() // _tasks_at_once()


def keep(value: Value) -> Value:
    return value


class Points:
    """Only its bytes travel. Each worker sorts them once, and drops the result with the data."""

    def __init__(self, packed: Packed) -> None:
        self._packed = packed
        self._lock = threading.Lock()
        self._worker: _native.PassWorker | None = None

    def worker(self) -> _native.PassWorker:
        with self._lock:
            if self._worker is None:
                try:
                    self._worker = _native.PassWorker(
                        self._packed, _usable_memory(), _tasks_at_once()
                    )
                except ValueError as error:
                    raise MemoryError(
                        f"{error}. That budget is {_USABLE_SHARE:.0%} of its memory_limit"
                    ) from None
            return self._worker

    def __reduce__(self) -> tuple[type["Points"], tuple[Packed]]:
        return Points, (self._packed,)

    def __sizeof__(self) -> int:
        """By this, Dask prices a transfer and tells when to spill."""
        return self._packed.nbytes


def hold(points: Points) -> None:
    """Runs until it is cancelled, and takes none of the worker's threads.

    Between two passes no task would need the points. Dask would then drop all copies but one, and
    an adaptive cluster would retire the workers.
    """
    is_wanted = _is_wanted()
    secede()
    while is_wanted():
        time.sleep(_PATIENCE)


def run_block(points: Points, request: bytes, block: int) -> Packed:
    return points.worker().run(request, block)


def merge(request: bytes, *replies: Packed) -> Packed:
    return _native.PassWorker.merge(request, [*replies])


def solve_entries(*groups: Clouds, block: Block, settings: dict[str, Any], quantity: str) -> Array:
    arguments = (block.places, block.pairs, quantity, _confined(settings), _watch())
    return _native.solve_entries(block.among(groups), *arguments).reshape(len(block.pairs), -1)


def solve_batch(*groups: Clouds, block: Block, settings: dict[str, Any]) -> list[Any]:
    """For each problem its values, its resumption, its shortfall and its memory warning."""
    clouds = block.among(groups)
    xs, ys = ([clouds[pair[side]] for pair in block.pairs] for side in (0, 1))
    try:
        solutions = _native.solve_batch(xs, ys, _confined(settings), _watch())
    except ValueError as error:
        raise ValueError(f"among the problems from {block.places[0]} on, {error}") from None
    return [(it.values(), it.resumption(), it.shortfall(), it.memory_warning()) for it in solutions]


def _confined(settings: dict[str, Any]) -> dict[str, Any]:
    share = _task_memory()
    budget = settings["max_memory"] or (share if _usable_memory() < sys.maxsize else None)
    return settings | {"threads": 1, "max_memory": budget and min(budget, share)}


def _is_wanted() -> Callable[[], bool]:
    """Whether anyone still waits for the current task. Dask lets a cancelled one run on."""
    worker = get_worker()
    key = worker.get_current_task()

    def is_wanted() -> bool:
        task = worker.state.tasks.get(key)
        is_open = worker.status.name not in ("closing", "closed", "failed")
        return is_open and task is not None and task.state != "cancelled"

    return is_wanted


def _watch() -> Report:
    is_wanted = _is_wanted()

    def report(*progress: object) -> None:
        if not is_wanted():
            raise InterruptedError("the task was cancelled")

    return report
