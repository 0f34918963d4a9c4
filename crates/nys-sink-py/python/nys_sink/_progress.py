"""The state of a running solve, and a line that shows it."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

# In seconds.
_LONG_WAIT = 90
_ADVICE = "This will take minutes. nys_sink.estimate is often far quicker, but has no bounds."


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a `progress` callback is given: the best bounds on the Sinkhorn distance so far, and
    a guess at the time left once there is something to go by. A call with many problems only
    counts them, and has infinite bounds. So does an estimate, with its samples."""

    iterations: int
    lower_bound: float
    upper_bound: float
    tolerance: float
    seconds_left: float | None = None
    problems_done: int = 0
    problems: int = 1


ProgressOption = bool | Callable[[Progress], object]
Report = Callable[[int, float, float, float, float | None, int, int], None]


class ProgressLine:
    """Rewrites one line of standard error."""

    def __init__(self, can_estimate: bool) -> None:
        self._owes_advice = can_estimate
        self._started = time.monotonic()
        self._shown = False

    def __call__(self, progress: Progress) -> None:
        width = progress.upper_bound - progress.lower_bound
        left = progress.seconds_left
        forecast = "" if left is None else f", about {left:.0f} s left"
        if self._owes_advice and left is not None and left > _LONG_WAIT:
            self._owes_advice = False
            sys.stderr.write(f"\r{_ADVICE:79}\n")
        if progress.problems > 1 or math.isinf(width):
            state = f"{progress.problems_done} of {progress.problems} problems"
        else:
            state = (
                f"bounds {width:.1e} apart, tolerance {progress.tolerance:.1e}, "
                f"pass {progress.iterations}"
            )
        sys.stderr.write(f"\r{time.monotonic() - self._started:5.1f} s  {state}{forecast:24}")
        sys.stderr.flush()
        self._shown = True

    def close(self) -> None:
        if self._shown:
            sys.stderr.write("\n")


@contextmanager
def reporting(progress: ProgressOption, can_estimate: bool = False) -> Iterator[Report | None]:
    """The function for the native module to call, if the user wants progress."""
    line = ProgressLine(can_estimate)
    callback = progress if callable(progress) else line

    def report(
        iterations: int,
        lower: float,
        upper: float,
        aim: float,
        left: float | None,
        done: int,
        problems: int,
    ) -> None:
        callback(
            Progress(
                iterations=iterations,
                lower_bound=lower,
                upper_bound=upper,
                tolerance=aim,
                seconds_left=left,
                problems_done=done,
                problems=problems,
            )
        )

    try:
        yield report if progress else None
    finally:
        line.close()
