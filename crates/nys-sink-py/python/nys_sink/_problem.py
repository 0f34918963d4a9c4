"""A problem as the native module takes it, which a solution keeps so that it can be stored."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from . import _native
from ._arguments import Array, SparseCosts
from ._progress import ProgressOption, reporting


@dataclass(frozen=True, kw_only=True)
class Problem:
    """`settings` holds the checked keyword arguments of `solve`. Without `y`, `x` is a matrix."""

    x: NDArray[Any] | SparseCosts
    y: NDArray[Any] | None
    a: Array | None
    b: Array | None
    settings: dict[str, Any]

    def solve(self, progress: ProgressOption, cluster: object = None) -> _native.Solution:
        can_estimate = self.y is not None and not self.settings["exact"]
        with reporting(progress, can_estimate) as report:
            return _native.solve(self.x, self.y, self.a, self.b, self.settings, report, cluster)
