"""Entries of a matrix that is known by its products."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._arguments import Array

# Lines that one product fetches. A judgement: enough to share the work, in little memory.
_LINES_AT_ONCE = 32


def entries(
    key: Any,
    shape: tuple[int, int],
    product: Callable[[Array, bool], Array],
    whole: Callable[[], Array],
) -> Any:
    """`whole()[key]`. `product` takes a matrix, and whether to multiply it by the transpose."""
    if isinstance(key, slice) and key == slice(None):
        return whole()
    # Views with no storage of their own, so NumPy does the indexing and names its faults.
    rows = np.broadcast_to(np.arange(shape[0])[:, None], shape)[key]
    columns = np.broadcast_to(np.arange(shape[1]), shape)[key]
    distinct = np.unique(rows), np.unique(columns)
    by_rows = len(distinct[0]) <= len(distinct[1])
    lines, places = (rows, columns) if by_rows else (columns, rows)
    wanted = distinct[0 if by_rows else 1]
    ranks = np.searchsorted(wanted, lines)

    found = np.zeros(np.shape(rows))
    for first in range(0, len(wanted), _LINES_AT_ONCE):
        some = wanted[first : first + _LINES_AT_ONCE]
        units = np.zeros((shape[0 if by_rows else 1], len(some)))
        units[some, np.arange(len(some))] = 1
        here = (first <= ranks) & (ranks < first + len(some))
        found[here] = product(units, by_rows)[places[here], ranks[here] - first]
    return found[()]
