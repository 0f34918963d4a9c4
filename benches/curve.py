"""The paper's second experiment: a curve in ambient dimension 5 to 100."""

import argparse

import matplotlib.pyplot as plt

import clouds
from measure import duration, heading, nys_sink, row, save_figure

DIMENSIONS = (5, 10, 20, 35, 50, 75, 100)
POINTS = 10_000
# An exact kernel, so that the reference shares nothing with what it judges.
REFERENCE = "--eta 15 --method dense --tolerance 1e-10"
TOLERANCES = ("1e-3", "1e-4", "1e-6")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    errors, ranks = [], []
    heading(
        "Dimension", "Rank used of 300", "Time", "Error", *(f"Rank for {t}" for t in TOLERANCES)
    )
    for dimension in DIMENSIONS:
        x = clouds.save("x", clouds.curve(POINTS, dimension, 1))
        y = clouds.save("y", clouds.curve(POINTS, dimension, 0.5))
        truth = nys_sink(x, y, REFERENCE)["sinkhorn_distance"]
        fixed = nys_sink(x, y, "--eta 15 --rank 300 --tolerance 1e-6", repeats=3)
        errors.append(max(abs(fixed["sinkhorn_distance"] - truth), 1e-16))
        grown = [nys_sink(x, y, f"--eta 15 --method nystrom --tolerance {t}") for t in TOLERANCES]
        ranks.append([result["rank"] for result in grown])
        row(dimension, fixed["rank"], duration(fixed["seconds"]), f"{errors[-1]:.0e}", *ranks[-1])

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6))
    left.semilogy(DIMENSIONS, errors, "o-", label="rank at most 300")
    left.axhline(1e-4, color="grey", linestyle="--", label="the paper's claim")
    left.set(xlabel="ambient dimension", ylabel="error")
    right.plot(DIMENSIONS, ranks, "o-", label=[f"tolerance {t}" for t in TOLERANCES])
    right.set(xlabel="ambient dimension", ylabel="adaptive rank", ylim=(0, None))
    for axes in (left, right):
        axes.grid(alpha=0.3)
        axes.legend()
    save_figure(figure, "curve")


if __name__ == "__main__":
    main()
