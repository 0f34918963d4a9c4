"""The paper's third experiment: its two graphics benchmarks at its settings, beside auto."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import clouds
from measure import duration, heading, nys_sink, reference, row, save_figure

PAPER = "--rank 2000 --max-iterations 20 --acceleration plain --warm-start cold --tolerance 1e-10"
VARIANTS = {"rank 2,000, 20 iterations": PAPER, "auto": "--tolerance 1e-4"}
REFERENCE_TOLERANCE = 1e-9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the clouds; stand-ins by default")
    folder = parser.parse_args().folder
    figure, axes = plt.subplots(figsize=(7.5, 2.8))
    heading("Points", "Settings", "Rank used", "Time", "Peak", "W", "Error", "Width of bounds")
    for target in ("dragon-100k", "dragon-3600k"):
        x, y = clouds.find(folder, "armadillo-173k"), clouds.find(folder, target)
        truth = reference(x, y, 15, REFERENCE_TOLERANCE)["sinkhorn_distance"]
        for colour, (name, options) in enumerate(VARIANTS.items()):
            result = nys_sink(x, y, f"--eta 15 {options}", repeats=3)
            points = f"{result['source_points'] + result['target_points']:,}"
            error, taken = abs(result["sinkhorn_distance"] - truth), duration(result["seconds"])
            width, peak = (
                result["upper_bound"] - result["lower_bound"],
                f"{result['megabytes']:.0f} MB",
            )
            value = f"{result['sinkhorn_distance']:.6f}"
            row(points, name, result["rank"], taken, peak, value, f"{error:.0e}", f"{width:.0e}")
            bar = axes.barh(f"{points} points\n{name}", result["seconds"], color=f"C{colour}")
            axes.bar_label(bar, [f" {taken}"])
    axes.set(xscale="log", xlabel="seconds", xlim=(0.01, 1000))
    axes.invert_yaxis()
    save_figure(figure, "graphics")


if __name__ == "__main__":
    main()
