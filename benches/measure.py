"""Runs a process for its JSON and its peak memory, and draws the manual's figures."""

import json
import os
import resource
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parent.parent
Result = dict[str, Any]
Value = TypeVar("Value")
# Runs are repeated only while they have taken less than this in all.
REPEAT_SECONDS = 4.0
# A turn outlasts the spinning of the threads that the turn before it has left idle.
TURN_SECONDS = 0.2


def timed(work: Callable[[], Value]) -> tuple[float, Value]:
    started = time.perf_counter()
    value = work()
    return time.perf_counter() - started, value


def peak() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MB"


def run(
    command: list[str], limit: float | None = None, env: dict[str, str] | None = None
) -> Result:
    """The JSON that ends the output, with `megabytes`; or just `failure`. With a limit, the clock
    starts when the process prints "ready"."""
    with tempfile.TemporaryFile("w+") as errors:
        environment = os.environ | (env or {})
        # Giving a function forces a real fork, so that the peak starts from this process's
        # present size and not from its own peak.
        process = subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            env=environment,
            preexec_fn=os.getpid,
        )
        assert process.stdout is not None
        timer, output = threading.Timer(limit or 0, process.kill), ""
        for line in process.stdout:
            output = line if line.startswith("{") else output + line
            if line == "ready\n" and limit:
                timer.start()
        expired = timer.finished.is_set()
        timer.cancel()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
        if not output.startswith("{"):
            errors.seek(0)
            cause = (errors.read().strip().splitlines() or ["killed"])[-1][:80]
            return {"failure": f"over {limit:.0f} s" if expired else cause}
    return dict(json.loads(output), megabytes=usage.ru_maxrss * 1024 / 1e6)


def nys_sink(source: Path, target: Path, options: str, repeats: int = 1, simd: str = "") -> Result:
    """The median of `repeats` runs of `nys-sink distance`, with `seconds` the time to solve."""
    command = [
        str(ROOT / "target/release/nys-sink"),
        "distance",
        str(source),
        str(target),
        "--json",
    ]
    results: list[Result] = []
    while len(results) < repeats and sum(result["seconds"] for result in results) < 8:
        result = run(command + options.split(), env={"NYS_SINK_SIMD": simd})
        if "failure" in result:
            return result
        results.append(result | {"seconds": result["seconds"]["solve"]})
    return sorted(results, key=lambda result: result["seconds"])[len(results) // 2]


def reference(source: Path, target: Path, eta: float, tolerance: float) -> Result:
    result = nys_sink(source, target, f"--eta {eta} --tolerance {tolerance}")
    if result.get("status") != "certified":
        raise SystemExit(f"the reference for {source.name} was not certified: {result}")
    return result


def timed_in_turn(*works: Callable[[], Any]) -> tuple[list[float], list[Any]]:
    """The median time of each and its result. They take turns, so a slow spell favours none."""
    times: list[list[float]] = [[] for _ in works]
    results = [None] * len(works)
    began = time.perf_counter()
    while time.perf_counter() - began < REPEAT_SECONDS:
        for index, work in enumerate(works):
            turn_ends = time.perf_counter() + TURN_SECONDS
            while (started := time.perf_counter()) < turn_ends:
                results[index] = work()
                times[index].append(time.perf_counter() - started)
    return [statistics.median(own) for own in times], results


def medians(works: list[Callable[[], object]], repeats: int, pause: float = 0) -> list[float]:
    """The median time of each. They take turns, so a slow spell favours none."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats):
        for work, own in zip(works, times, strict=True):
            if pause:
                time.sleep(pause)
            started = time.perf_counter()
            work()
            own.append(time.perf_counter() - started)
    return [statistics.median(own) for own in times]


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def save_figure(figure: Any, name: str) -> None:
    path = ROOT / "docs" / "figures" / f"{name}.png"
    figure.savefig(path, dpi=100, bbox_inches="tight")
    print(f"\nwrote {path.relative_to(ROOT)}")
