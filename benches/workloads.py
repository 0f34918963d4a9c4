"""The benchmark problems, and the settings at which each peer is run on them."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Setting:
    """A peer and its options. Those that were tuned were tuned with the answer known."""

    peer: str
    options: dict[str, Any] = field(default_factory=dict)
    is_default: bool = False

    def label(self) -> str:
        options = ", ".join(f"{name} {value}" for name, value in self.options.items())
        return ", ".join(filter(None, ["defaults" if self.is_default else "", options]))


@dataclass(frozen=True)
class Workload:
    source: str
    target: str
    eta: float
    peers: list[Setting]
    options: str = ""
    tolerance: float = 1e-4
    reference_tolerance: float = 1e-6


def multiscale(scaling: float, cluster_scale: float) -> Setting:
    return Setting(
        "GeomLoss", {"backend": "multiscale", "scaling": scaling, "cluster_scale": cluster_scale}
    )


def pot_dense(threshold: float) -> Setting:
    return Setting("POT dense", {"dtype": "float32", "stopThr": threshold})


def pot_nystrom(anchors: int, threshold: float) -> Setting:
    return Setting("POT Nystrom", {"anchors": anchors, "stopThr": threshold})


def ott(momentum: float, threshold: float) -> Setting:
    options = {
        "lse_mode": False,
        "momentum": momentum,
        "threshold": threshold,
        "inner_iterations": 5,
    }
    return Setting("OTT", options)


GEOMLOSS, POT, POT_NYSTROM, OTT = (
    Setting(peer, is_default=True) for peer in ("GeomLoss", "POT dense", "POT Nystrom", "OTT")
)
# Without batches, OTT would store a matrix of 70 GB.
OTT_ONLINE = Setting("OTT", {"batch_size": 512, "threshold": 1e-2, "inner_iterations": 1})
SCANS = ("armadillo-173k", "dragon-100k")

WORKLOADS = {
    "scans": Workload(*SCANS, 15, [multiscale(0.95, 0.17), GEOMLOSS, OTT_ONLINE]),
    "scans-large": Workload(
        "armadillo-173k", "dragon-3600k", 15, [multiscale(0.95, 0.17), GEOMLOSS]
    ),
    "scans-fine": Workload(*SCANS, 200, [multiscale(0.95, 0.049), GEOMLOSS]),
    "scans-sharp": Workload(
        *SCANS, 5000, [multiscale(0.5, 0.03), GEOMLOSS], reference_tolerance=1e-4
    ),
    "curve": Workload(
        "curve-a", "curve-b", 15, [pot_nystrom(32, 1e-9), pot_nystrom(32, 1e-6), POT_NYSTROM]
    ),
    "embedding": Workload(
        "embedding-a", "embedding-b", 25, [pot_dense(1e-5), ott(1.6, 1e-2), POT, OTT, GEOMLOSS]
    ),
    "small": Workload(
        "armadillo-1k",
        "dragon-1k",
        100,
        [pot_dense(1e-5), pot_dense(3e-5), ott(1.6, 1e-2), POT, OTT, GEOMLOSS],
    ),
    "scans-nystrom": Workload(
        *SCANS,
        15,
        [pot_nystrom(200, 1e-6), pot_nystrom(200, 1e-9), POT_NYSTROM],
        "--method nystrom --rank 200",
    ),
}


def untidy(name: str, eta: float, tolerance: float, peer: Setting, options: str = "") -> Workload:
    return Workload(f"{name}-a", f"{name}-b", eta, [peer], options, tolerance, tolerance / 10)


# GeomLoss clusters in up to three dimensions. Beyond, it visits every entry.
ONLINE = Setting("GeomLoss", {"backend": "online", "scaling": 0.5})
UNTIDY = {
    "strays": Workload("armadillo-strays", "dragon-100k", 15, [multiscale(0.95, 0.17)]),
    "plane": untidy("plane", 10, 1e-4, ONLINE),
    "line": untidy("line", 1e5, 1e-3, multiscale(0.5, 0.002)),
    "photos": untidy("photo", 5000, 1e-4, multiscale(0.5, 0.03), "--marginal-tolerance 1e-3"),
    "tails": untidy("tails", 1, 0.02, multiscale(0.5, 0.5)),
    "four": untidy("four", 5, 0.004, ONLINE),
    "survey": untidy("survey", 0.125, 10, multiscale(0.5, 15)),
}
WORKLOADS |= UNTIDY
