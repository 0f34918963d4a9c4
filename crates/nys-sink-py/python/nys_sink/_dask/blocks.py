"""Splits many problems into blocks, each a task that needs few of the clouds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._clouds import Clouds

Indices = NDArray[np.int64]

# A block should take about this long: a task costs the scheduler about a millisecond, and an
# unfinished block is lost at a time limit.
_BLOCK_SECONDS = 1.0
# A problem takes about this long on one thread, and this for each entry, as measured on shapes.
_PROBLEM_SECONDS = 2e-4
_ENTRY_SECONDS = 2e-9
# Small calls have at least this many blocks for each thread, so that all end at about one time.
_BLOCKS_PER_THREAD = 16
# The scheduler slows down beyond this many.
_MOST_BLOCKS = 100_000


@dataclass(frozen=True, kw_only=True)
class Block:
    # For each of its clouds, the group that holds it and its place there.
    clouds: list[tuple[int, int]]
    # And its place in the user's list.
    places: list[int]
    # The numbers of two of those for each problem.
    pairs: list[list[int]]

    def groups(self) -> list[int]:
        """The numbers of the groups that it needs."""
        return sorted({group for group, _ in self.clouds})

    def among(self, groups: Sequence[Clouds]) -> Clouds:
        """Its clouds, given those groups."""
        numbered = dict(zip(self.groups(), groups, strict=True))
        return [numbered[group][place] for group, place in self.clouds]


def problems_per_block(problems: int, mean_points: float, threads: int) -> float:
    brief = _BLOCK_SECONDS / (_PROBLEM_SECONDS + _ENTRY_SECONDS * mean_points**2)
    return max(min(brief, problems / (_BLOCKS_PER_THREAD * threads)), problems / _MOST_BLOCKS, 1)


def tiles(pairs: Indices, side: int) -> list[Indices]:
    """The problems of each square of a matrix. Those of a cloud against itself come first."""
    keys = np.column_stack([pairs[:, 0] != pairs[:, 1], pairs // side])
    order = np.lexsort(keys.T[::-1])
    return np.split(order, np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1)


def runs(problems: int, length: float) -> list[Indices]:
    return np.array_split(np.arange(problems), math.ceil(problems / length))


def block_of(pairs: Indices, identities: Indices, group_size: int, rows: int) -> Block:
    """Clouds from number `rows` on are in the user's second list."""
    numbers, local = np.unique(pairs, return_inverse=True)
    return Block(
        clouds=[divmod(identity, group_size) for identity in identities[numbers].tolist()],
        places=np.where(numbers < rows, numbers, numbers - rows).tolist(),
        pairs=local.reshape(-1, 2).tolist(),
    )
