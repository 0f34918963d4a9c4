"""Lets a worker reuse the memory that it frees, for as long as it has work of ours.

Dask starts its workers with a setting under which glibc returns each freed array to the system.
Faulting the pages in again then took a sixth of a worker's time.
"""

import ctypes
import os
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# The numbers of two of `mallopt`'s parameters, from <malloc.h>.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_DEFAULT_MMAP_THRESHOLD = 128 << 10
# Left to itself, glibc comes to keep this much for each thread, in arrays of up to half the size.
_MOST_KEPT = 64 << 20

# Re-entrant, since the garbage collector may end one user while another is being counted.
_lock = threading.RLock()
_users = 0


@contextmanager
def reusing(most_bytes: int) -> Iterator[None]:
    """Only for a process that Dask started, whose environment says what to go back to."""
    global _users
    kept = min(most_bytes, _MOST_KEPT)
    dask_trim = _dask_trim_threshold()
    if dask_trim is None or dask_trim >= kept:
        yield
        return
    with _lock:
        _users += 1
        _set_thresholds(trim=kept, mmap=kept // 2)
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _set_thresholds(trim=dask_trim, mmap=_DEFAULT_MMAP_THRESHOLD)
                ctypes.CDLL(None).malloc_trim(ctypes.c_size_t(0))


def _dask_trim_threshold() -> int | None:
    """None where it has no effect, or where the user has tuned the allocator further."""
    is_tuned = "MALLOC_MMAP_THRESHOLD_" in os.environ or "GLIBC_TUNABLES" in os.environ
    threshold = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    applies = threshold.isdecimal() and not is_tuned and platform.libc_ver()[0] == "glibc"
    return int(threshold) if applies else None


def _set_thresholds(*, trim: int, mmap: int) -> None:
    libc = ctypes.CDLL(None)
    libc.mallopt(_M_TRIM_THRESHOLD, trim)
    libc.mallopt(_M_MMAP_THRESHOLD, mmap)
