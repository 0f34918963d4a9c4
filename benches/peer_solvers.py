"""Runs one peer at one setting, in a process of its own, and prints its time and value as JSON.

Usage: solvers.py SOURCE.npy TARGET.npy ETA PEER SETTINGS_JSON REPEATS
"""

import json
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float32]
# Takes both clouds, and returns the name of the value that the peer gives, and that value.
Solve = Callable[[Points, Points], tuple[str, float]]


def geomloss(eta: float, **settings: Any) -> Solve:
    import torch
    from geomloss import SamplesLoss

    loss = SamplesLoss("sinkhorn", p=2, blur=(2 * eta) ** -0.5, debias=False, **settings)

    def solve(x: Points, y: Points) -> tuple[str, float]:
        with torch.no_grad():
            return "regularized_cost", 2 * float(loss(torch.from_numpy(x), torch.from_numpy(y)))

    return solve


def pot_dense(eta: float, dtype: str = "float64", **settings: Any) -> Solve:
    import ot

    def solve(x: Points, y: Points) -> tuple[str, float]:
        a, b = (np.full(len(cloud), 1 / len(cloud), dtype) for cloud in (x, y))
        cost = ot.dist(x.astype(dtype, copy=False), y.astype(dtype, copy=False))
        return "transport_cost", float(ot.sinkhorn2(a, b, cost, 1 / eta, **settings))

    return solve


def pot_nystrom(eta: float, dtype: str = "float64", **settings: Any) -> Solve:
    import ot

    def solve(x: Points, y: Points) -> tuple[str, float]:
        clouds = (x.astype(dtype, copy=False), y.astype(dtype, copy=False))
        cost = ot.bregman.empirical_sinkhorn_nystroem2(*clouds, 1 / eta, random_state=0, **settings)
        return "transport_cost", float(cost)

    return solve


def ott(eta: float, batch_size: int | None = None, momentum: float = 1.0, **settings: Any) -> Solve:
    import jax
    from ott.geometry.pointcloud import PointCloud
    from ott.solvers import linear
    from ott.solvers.linear.acceleration import Momentum

    def value(x: Any, y: Any) -> Any:
        geometry = PointCloud(x, y, epsilon=1 / eta, batch_size=batch_size)
        return linear.solve(geometry, momentum=Momentum(value=momentum), **settings).reg_ot_cost

    compiled: dict[tuple[int, int], Any] = {}

    def solve(x: Points, y: Points) -> tuple[str, float]:
        shape = (len(x), len(y))
        if shape not in compiled:
            started = time.perf_counter()
            compiled[shape] = jax.jit(value).lower(x, y).compile()
            COMPILE_SECONDS.append(time.perf_counter() - started)
        return "regularized_cost", float(compiled[shape](x, y))

    return solve


COMPILE_SECONDS: list[float] = []
PEERS: dict[str, Callable[..., Solve]] = {
    "GeomLoss": geomloss,
    "POT dense": pot_dense,
    "POT Nystrom": pot_nystrom,
    "OTT": ott,
}
# A setting is repeated only while it has used less than this in all.
REPEAT_SECONDS = 8.0


def main(source: str, target: str, eta: str, peer: str, settings: str, repeats: str) -> None:
    warnings.simplefilter("ignore")
    x, y = np.load(source), np.load(target)
    solve = PEERS[peer](float(eta), **json.loads(settings))
    if peer == "GeomLoss":
        # KeOps compiles on first use. Its back end must be the one that the real sizes choose.
        options = json.loads(settings)
        size = len(x) * len(y)
        multiscale = size > 10_000**2 and x.shape[1] <= 3
        backend = "multiscale" if multiscale else "online" if size > 5000**2 else "tensorized"
        warm_up = geomloss(float(eta), **({"backend": backend} | options))
        warm_up(x[:: max(1, len(x) // 500)].copy(), y[:: max(1, len(y) // 500)].copy())
    print("ready", flush=True)
    times: list[float] = []
    while len(times) < int(repeats) and sum(times) < REPEAT_SECONDS:
        COMPILE_SECONDS.clear()
        started = time.perf_counter()
        name, value = solve(x, y)
        times.append(time.perf_counter() - started - sum(COMPILE_SECONDS))
    print(json.dumps({"seconds": statistics.median(times), "name": name, "value": value}))


if __name__ == "__main__":
    main(*sys.argv[1:])
