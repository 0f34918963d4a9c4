"""How much longer ten times the points take, on each kind of untidy cloud."""

import argparse
from pathlib import Path

import numpy as np

import clouds
from measure import duration, heading, nys_sink, row
from workloads import UNTIDY

REPEATS = 3


def tenth(path: Path, name: str) -> Path:
    """A random tenth of the points, with the last few, which are the strays if there are any."""
    points = np.load(path)
    chosen = np.random.default_rng(0).random(len(points)) < 0.1
    chosen[-21:] = True
    return clouds.save(name, points[chosen])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the clouds; stand-ins by default")
    folder = parser.parse_args().folder
    heading("Workload", "A tenth", "All", "Ratio", "Peak", "Status")
    for name, workload in UNTIDY.items():
        x, y = clouds.find(folder, workload.source), clouds.find(folder, workload.target)
        options = f"--eta {workload.eta} --tolerance {workload.tolerance} {workload.options}"
        few = nys_sink(tenth(x, "x"), tenth(y, "y"), options, REPEATS)
        many = nys_sink(x, y, options, REPEATS)
        row(
            name,
            *(f"{duration(it['seconds'])}, {it['method']}" for it in (few, many)),
            f"{many['seconds'] / few['seconds']:.1f}x",
            f"{many['megabytes']:.0f} MB",
            f"{few['status']}, {many['status']}",
        )


if __name__ == "__main__":
    main()
