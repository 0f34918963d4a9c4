"""The paper's first experiment: time against accuracy for Nys-Sink and dense Sinkhorn."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import clouds
from measure import duration, heading, nys_sink, reference, row, save_figure

ETAS = (5, 15, 30)
VARIANTS = {f"rank {rank}": f"--rank {rank} --tolerance 1e-8" for rank in (100, 300, 1000)}
VARIANTS["dense"] = "--method dense --precision f32 --tolerance 1e-5"
REFERENCE_TOLERANCE = 1e-9


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    random = np.random.default_rng(0)
    x = clouds.save("x", random.random((20_000, 3)))
    y = clouds.save("y", random.beta(2, 4, (20_000, 3)))
    figure, panels = plt.subplots(1, len(ETAS), figsize=(12, 3.8), sharex=True, sharey=True)
    heading("eta", "Kernel", "Time to an error of 1e-5", "Error at 32 iterations")
    for eta, axes in zip(ETAS, panels, strict=True):
        truth = reference(x, y, eta, REFERENCE_TOLERANCE)["sinkhorn_distance"]
        for colour, (name, options) in enumerate(VARIANTS.items()):
            plain = f"--eta {eta} {options} --acceleration plain --warm-start cold"
            runs = [
                nys_sink(x, y, f"{plain} --max-iterations {n}", 2) for n in (1, 2, 4, 8, 16, 32)
            ]
            points = [
                (run["seconds"], max(abs(run["sinkhorn_distance"] - truth), REFERENCE_TOLERANCE))
                for run in runs
                if "failure" not in run
            ]
            reached = next(
                (duration(seconds) for seconds, error in points if error <= 1e-5), "never"
            )
            row(
                eta,
                name,
                reached,
                "breaks down" if "failure" in runs[-1] else f"{points[-1][1]:.0e}",
            )
            axes.loglog(
                [p[0] for p in points], [p[1] for p in points], f"C{colour}o-", ms=4, label=name
            )
        axes.set(title=f"eta {eta}", xlabel="seconds")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("error of the Sinkhorn distance")
    panels[0].legend()
    save_figure(figure, "tradeoff")


if __name__ == "__main__":
    main()
