"""moscot's temporal problem at its defaults, up to `cell_transition`, on each back end."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd  # type: ignore[import-untyped]
from anndata import AnnData
from moscot.problems import TemporalProblem

import clouds
import nys_sink.moscot  # noqa: F401
from measure import duration, heading, row, run, timed

GROUPS = 10


def experiment(folder: Path | None, size: int | None) -> Any:
    """The cells' groups are bands of their first component."""
    days = [np.load(clouds.find(folder, f"xenium-{side}"))[:size] for side in "ab"]
    components = np.concatenate(days)
    obs = pd.DataFrame(
        {
            "day": pd.Categorical(np.repeat([0, 1], [len(day) for day in days])),
            "group": pd.qcut(components[:, 0], GROUPS, labels=list(map(str, range(GROUPS)))),
        },
        index=list(map(str, range(len(components)))),
    )
    return AnnData(components, obs=obs, obsm={"X_pca": components})


def analyse(cells: Any, backend: str) -> dict[str, Any]:
    problem = TemporalProblem(cells).prepare("day", joint_attr="X_pca").solve(backend=backend)
    transitions = problem.cell_transition(0, 1, "group", "group", forward=True, key_added=None)
    # moscot gives the groups in an order that differs from process to process.
    shares = transitions.sort_index(axis=0).sort_index(axis=1).values.tolist()
    return {"converged": problem[0, 1].solution.converged, "shares": shares}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the clouds; stand-ins by default")
    parser.add_argument("--size", type=int, help="cells a side; all by default")
    parser.add_argument("--limit", type=float, help="seconds after which a back end is stopped")
    parser.add_argument("--backend", help="run only this one, and print JSON")
    arguments = parser.parse_args()
    if arguments.backend:
        cells = experiment(arguments.folder, arguments.size)
        print("ready", flush=True)
        seconds, result = timed(lambda: analyse(cells, arguments.backend))
        print(json.dumps(result | {"seconds": seconds}))
        return
    heading("Back end", "Time", "Peak", "Converged")
    results = []
    for name in ("nys_sink", "ott"):
        it = run([sys.executable, *sys.argv, "--backend", name], arguments.limit)
        if "failure" in it:
            row(name, it["failure"], "", "")
            return
        row(name, duration(it["seconds"]), f"{it['megabytes']:.0f} MB", it["converged"])
        results.append(it)
    ours, theirs = results
    difference = np.abs(np.subtract(ours["shares"], theirs["shares"])).max()
    print(f"\n{theirs['seconds'] / ours['seconds']:.0f}x; the shares differ by {difference:.0e}")


if __name__ == "__main__":
    main()
