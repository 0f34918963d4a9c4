"""Carries the passes of one large problem to the workers. The native module calls it."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .workers import Workers


class Passes:
    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._points: dict[int, Any] = {}
        # For each running pass, the blocks that have not come back.
        self._running: dict[str, deque[Any]] = {}

    def threads(self) -> int:
        return self._workers.threads()

    def holds(self, key: int) -> bool:
        return key in self._points

    def store(self, key: int, points: NDArray[np.uint8]) -> None:
        # Stages follow each other, so the points of an earlier one are not needed again.
        if not self._running:
            self.release()
        # Dask sends an array as it is, while it copies bytes at every step of their way.
        self._points[key] = self._workers.submit("Points", points)

    def start(self, key: int, request: bytes, blocks: int) -> str:
        """Returns a name for the pass."""
        shared = self._workers.submit("keep", request)
        arguments = [(self._points[key], shared, block) for block in range(blocks)]
        ticket: str = shared.key
        self._running[ticket] = deque(self._workers.submit_each("run_block", arguments))
        return ticket

    def next_reply(self, ticket: str, seconds: float) -> bytes | None:
        blocks = self._running[ticket]
        reply = self._workers.result(blocks[0], seconds)
        if reply is None:
            return None
        blocks.popleft().release()
        return bytes(reply)

    def end(self, ticket: str) -> None:
        self._workers.cancel(self._running.pop(ticket))

    def release(self) -> None:
        running, points = self._running, self._points
        self._running, self._points = {}, {}
        blocks = [block for left in running.values() for block in list(left)]
        self._workers.cancel([*blocks, *points.values()])
