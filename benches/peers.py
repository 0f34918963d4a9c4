"""Nys-Sink beside POT, GeomLoss and OTT, in turn on the same clouds."""

import argparse
import json
import sys
from importlib.metadata import version
from pathlib import Path

import clouds
from measure import ROOT, Result, duration, heading, nys_sink, reference, row, run
from workloads import WORKLOADS, Setting, Workload

REPEATS = 7
# A setting that is slower than an earlier one is stopped, but by default not before this.
PATIENCE_SECONDS = 15


def race(
    name: str, workload: Workload, folder: Path | None, limit: float, patience: float
) -> list[object]:
    """Prints every run of one workload, and returns its line of the summary."""
    x, y = clouds.find(folder, workload.source), clouds.find(folder, workload.target)
    truth = reference(x, y, workload.eta, workload.reference_tolerance)
    options = f"--eta {workload.eta} --tolerance {workload.tolerance} {workload.options}"

    def show(solver: str, settings: str, result: Result, value: str) -> list[str]:
        if "failure" in result:
            cells = [result["failure"], "", ""]
        else:
            result["error"] = abs(result[value] - truth[result.get("name", value)])
            cells = [
                duration(result["seconds"]),
                f"{result['error']:.0e}",
                f"{result['megabytes']:.0f} MB",
            ]
        row(name, solver, settings, *cells)
        return cells

    before = nys_sink(x, y, options, REPEATS)
    finished: list[tuple[Setting, Result, list[str]]] = []
    for setting in workload.peers:
        best = min((result["seconds"] for _, result, _ in finished), default=limit)
        arguments = [x, y, workload.eta, setting.peer, json.dumps(setting.options), REPEATS]
        command = [sys.executable, str(ROOT / "benches/peer_solvers.py"), *map(str, arguments)]
        result = run(command, min(limit, max(patience, 1.1 * best)))
        cells = show(setting.peer, setting.label(), result, "value")
        if "failure" not in result:
            finished.append((setting, result, cells))
    # Before and after the peers, so that a slow spell of the machine cannot favour either side.
    ours = nys_sink(x, y, options, REPEATS)
    ours["seconds"] = (before["seconds"] + ours["seconds"]) / 2
    cells = show("Nys-Sink", f"{ours['method']}, {ours['stop_reason']}", ours, "regularized_cost")
    if not finished:
        return [name, *cells, "none finished", "", "", "", ""]
    # The fastest within the tolerance, or else the most accurate.
    setting, result, peer_cells = min(
        finished, key=lambda it: (max(it[1]["error"], workload.tolerance), it[1]["seconds"])
    )
    return [name, *cells, setting.peer, *peer_cells, f"{result['seconds'] / ours['seconds']:.1f}x"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the clouds; stand-ins by default")
    parser.add_argument("--only", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--limit", type=float, default=150, help="seconds for one run of a peer")
    parser.add_argument(
        "--patience",
        type=float,
        default=PATIENCE_SECONDS,
        help="seconds for a setting that is slower than an earlier one",
    )
    arguments = parser.parse_args()
    print(
        ", ".join(f"{name} {version(name)}" for name in ("pot", "geomloss", "pykeops", "ott-jax"))
    )
    heading("Workload", "Solver", "Settings", "Time", "Error", "Peak")
    lines = [
        race(name, WORKLOADS[name], arguments.folder, arguments.limit, arguments.patience)
        for name in arguments.only
    ]
    heading("Workload", "Time", "Error", "Peak", "Fastest peer", "Time", "Error", "Peak", "Ratio")
    for line in lines:
        row(*line)


if __name__ == "__main__":
    main()
