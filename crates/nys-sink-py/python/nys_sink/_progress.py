"""The state of a running solve, and a line that shows it."""

import sys
import time
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a `progress` callback is given: the best bounds on the Sinkhorn distance so far."""

    iterations: int
    lower_bound: float
    upper_bound: float
    tolerance: float


class ProgressLine:
    """Rewrites one line of standard error."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._shown = False

    def __call__(self, progress: Progress) -> None:
        width = progress.upper_bound - progress.lower_bound
        sys.stderr.write(
            f"\r{time.monotonic() - self._started:5.1f} s  bounds {width:.1e} apart, "
            f"tolerance {progress.tolerance:.1e}, iteration {progress.iterations} "
        )
        sys.stderr.flush()
        self._shown = True

    def close(self) -> None:
        if self._shown:
            sys.stderr.write("\n")
