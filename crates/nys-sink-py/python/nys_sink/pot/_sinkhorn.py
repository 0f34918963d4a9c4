"""Balanced entropic transport, on a matrix and on samples."""

from typing import Any

import numpy as np

from ._arrays import columns
from ._distances import distances
from ._fallback import no_others, or_pot, require
from ._gradients import Outputs
from ._transport import Entropy, regularization

THRESHOLD = 1e-9

# They are ways to the same plan, and differ here only in the keys of their logs.
_LOG_KEYS = {
    "sinkhorn": ("err", "niter", "u", "v"),
    "sinkhorn_log": ("err", "niter", "log_u", "log_v", "u", "v"),
    "sinkhorn_stabilized": ("err", "n_iter", "logu", "logv", "alpha", "beta", "warmstart"),
    "sinkhorn_epsilon_scaling": ("err", "niter", "alpha", "beta", "warmstart"),
    "greenkhorn": ("n_iter", "u", "v"),
}


def settings(
    reg: Any, max_iterations: float, threshold: float, warns: bool, start: Any = None
) -> Entropy:
    return Entropy(
        reg=regularization(reg),
        threshold=threshold,
        is_default_threshold=threshold == THRESHOLD,
        max_iterations=max_iterations,
        start=start,
        warns=warns,
    )


def _method(method: str, options: dict[str, Any]) -> str:
    no_others(options)
    require(method.lower() in _LOG_KEYS, f"the method {method!r}")
    return method.lower()


def _log(
    solved: list[Outputs], method: str, reg: float, is_stacked: bool = False
) -> dict[str, Any]:
    sides = zip(*(it.transport.log_scalings(reg) for it in solved), strict=True)
    log_u, log_v = (np.column_stack(side) if is_stacked else side[0] for side in sides)
    iterations = max(it.transport.values["iterations"] for it in solved)
    with np.errstate(over="ignore"):
        arrays = {"u": np.exp(log_u), "v": np.exp(log_v), "alpha": reg * log_u, "beta": reg * log_v}
        arrays |= {"log_u": log_u, "log_v": log_v, "logu": log_u, "logv": log_v}
        entries = {key: solved[0].dual(array) for key, array in arrays.items()}
    entries["warmstart"] = entries["alpha"], entries["beta"]
    entries["err"] = [max(it.transport.values["marginal_error"] for it in solved)]
    entries |= {"niter": iterations, "n_iter": iterations}
    return {key: entries[key] for key in _LOG_KEYS[method]}


def _solve(a: Any, b: Any, M: Any, entropy: Entropy, method: str, log: bool, output: str) -> Any:
    """With a column of `b` for each target, the output is their costs whatever was asked."""
    targets = columns(b)
    if targets is None:
        solved = [Outputs(M, a, b, entropy)]
        result = getattr(solved[0], output)
    else:
        require(entropy.start is None, "a warm start for several targets")
        solved = [Outputs(M, a, target, entropy) for target in targets]
        result = solved[0].kind.stack([it.cost for it in solved])
    return (result, _log(solved, method, entropy.reg, targets is not None)) if log else result


@or_pot("ot.bregman")
def sinkhorn(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    method: str = "sinkhorn",
    numItermax: float = 1000,
    stopThr: float = THRESHOLD,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: Any = None,
    **kwargs: Any,
) -> Any:
    """The entropic plan between the weights `a` and `b`. Every method is stable at any `reg`."""
    entropy = settings(reg, numItermax, stopThr, warn, warmstart)
    return _solve(a, b, M, entropy, _method(method, kwargs), log, "plan")


@or_pot("ot.bregman")
def sinkhorn2(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    method: str = "sinkhorn",
    numItermax: float = 1000,
    stopThr: float = THRESHOLD,
    verbose: bool = False,
    log: bool = False,
    warn: bool | None = None,
    warmstart: Any = None,
    **kwargs: Any,
) -> Any:
    """The sum of the plan of `sinkhorn` times the costs.

    It warns if it has not converged, unless `warn` is False. POT by default does not.
    """
    entropy = settings(reg, numItermax, stopThr, warn is not False, warmstart)
    return _solve(a, b, M, entropy, _method(method, kwargs), log, "cost")


def _on_samples(
    x: Any, y: Any, a: Any, b: Any, metric: str, entropy: Entropy, options: dict[str, Any]
) -> tuple[Outputs, str]:
    others = dict(options)
    method = _method(others.pop("method", "sinkhorn"), others)
    require(columns(b) is None, "several targets between samples")
    return Outputs(distances(x, y, metric), a, b, entropy), method


def _lazy_log(outputs: Outputs, reg: float) -> dict[str, Any]:
    log = _log([outputs], "sinkhorn_log", reg)
    logs = {"u": log.pop("log_u"), "v": log.pop("log_v")}
    return log | logs | {"lazy_plan": outputs.transport.operator}


@or_pot("ot.bregman")
def empirical_sinkhorn(
    X_s: Any,
    X_t: Any,
    reg: float,
    a: Any = None,
    b: Any = None,
    metric: str = "sqeuclidean",
    numIterMax: float = 10000,
    stopThr: float = THRESHOLD,
    isLazy: bool = False,
    batchSize: Any = 100,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: Any = None,
    **kwargs: Any,
) -> Any:
    """`sinkhorn` between samples. If it `isLazy`, log u and log v in place of the plan."""
    entropy = settings(reg, numIterMax, stopThr, warn, warmstart)
    outputs, method = _on_samples(X_s, X_t, a, b, metric, entropy, kwargs)
    if isLazy:
        entries = _lazy_log(outputs, entropy.reg)
        return (entries["u"], entries["v"], entries) if log else (entries["u"], entries["v"])
    return (outputs.plan, _log([outputs], method, entropy.reg)) if log else outputs.plan


@or_pot("ot.bregman")
def empirical_sinkhorn2(
    X_s: Any,
    X_t: Any,
    reg: float,
    a: Any = None,
    b: Any = None,
    metric: str = "sqeuclidean",
    numIterMax: float = 10000,
    stopThr: float = THRESHOLD,
    isLazy: bool = False,
    batchSize: Any = 100,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: Any = None,
    **kwargs: Any,
) -> Any:
    """`sinkhorn2` between samples."""
    entropy = settings(reg, numIterMax, stopThr, warn, warmstart)
    outputs, method = _on_samples(X_s, X_t, a, b, metric, entropy, kwargs)
    if not log:
        return outputs.cost
    entries = _lazy_log(outputs, entropy.reg) if isLazy else _log([outputs], method, entropy.reg)
    return outputs.cost, entries


@or_pot("ot.bregman")
def empirical_sinkhorn_divergence(
    X_s: Any,
    X_t: Any,
    reg: float,
    a: Any = None,
    b: Any = None,
    metric: str = "sqeuclidean",
    numIterMax: float = 10000,
    stopThr: float = THRESHOLD,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: Any = None,
    **kwargs: Any,
) -> Any:
    """`empirical_sinkhorn2` between the samples, less the mean of each one's against itself.

    As in POT, that leaves the entropy out, so it is not `nys_sink.divergence`.
    """
    terms = {"ab": (X_s, X_t, a, b), "a": (X_s, X_s, a, a), "b": (X_t, X_t, b, b)}
    entries = {}
    for name, (x, y, of_x, of_y) in terms.items():
        entropy = settings(reg, numIterMax, stopThr, warn, warmstart if name == "ab" else None)
        outputs, method = _on_samples(x, y, of_x, of_y, metric, entropy, kwargs)
        entries[f"sinkhorn_loss_{name}"] = outputs.cost
        if log:
            entries[f"log_sinkhorn_{name}"] = _log([outputs], method, entropy.reg)
    own = entries["sinkhorn_loss_a"] + entries["sinkhorn_loss_b"]
    value = entries["sinkhorn_loss_ab"] - own / 2
    value = value.clip(0, None)
    return (value, entries) if log else value
