"""Carries the passes of one large problem to the workers. The native module calls it."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .workers import Arguments, Workers

# At most this many replies with a sum for every column come home from a pass. A judgement: their
# sums then take less than half as much as the entries that the rows have drawn.
_MOST_REPLIES = 16
# Replies that one task merges. A judgement: two or three rounds suffice, each in little memory.
_MERGED_AT_ONCE = 8


class Passes:
    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._points: dict[int, Any] = {}
        # The task that holds each set of points on each worker.
        self._holders: dict[tuple[int, str], Any] = {}
        # For each running pass, the replies that have not come back.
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

    def start(self, key: int, request: bytes, blocks: int, is_mergeable: bool) -> tuple[str, int]:
        """Returns a name for the pass, and the number of its replies."""
        points = self._points[key]
        for address in self._workers.addresses():
            if (key, address) not in self._holders:
                holder = self._workers.submit("hold", points, workers=[address], priority=1)
                self._holders[key, address] = holder
        shared = self._workers.submit("keep", request)
        each = [Arguments([points, shared], {"block": block}) for block in range(blocks)]
        replies = self._workers.submit_each("run_block", each)
        while is_mergeable and len(replies) > _MOST_REPLIES:
            starts = range(0, len(replies), _MERGED_AT_ONCE)
            each = [Arguments([shared, *replies[it : it + _MERGED_AT_ONCE]], {}) for it in starts]
            replies = self._workers.submit_each("merge", each)
        self._running[shared.key] = deque(replies)
        return shared.key, len(replies)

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
        running, points, holders = self._running, self._points, self._holders
        self._running, self._points, self._holders = {}, {}, {}
        blocks = [block for left in running.values() for block in list(left)]
        self._workers.cancel([*blocks, *holders.values(), *points.values()])
