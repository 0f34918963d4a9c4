"""Averages of distributions that move mass, where a plain mean would mix it."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from . import _arguments, _clouds, _density, _native
from ._arguments import Array
from ._progress import Progress, reporting
from ._solution import ToleranceWarning


@dataclass(frozen=True, kw_only=True, eq=False)
class Barycenter:
    """A barycentre of clouds. Its problem is not convex, so at best it is a local minimum.

    Attributes:
        points: one row for each point.
        weights: they sum to 1.
        objective: the mean, by the shares, of its divergences from the clouds. Without debiasing
            those are the regularised costs, and with `reg=0` the exact ones.
        objective_error: how far that may be from the true objective of these points.
        converged: whether a further step would move the points by less than the tolerance allows.
    """

    points: Array
    weights: Array
    objective: float
    objective_error: float
    converged: bool
    stop_reason: str
    iterations: int
    reg: float


@dataclass(frozen=True, kw_only=True, eq=False)
class DensityBarycenter:
    """A barycentre of densities or histograms.

    Attributes:
        density: the mass in each cell. Its sum is the mean, by the shares, of the inputs' sums.
        converged: whether `marginal_error` met the tolerance.
        marginal_error: the share of the mass on which the plans to the inputs still disagree.
            Detail finer than the kernel hardly shows in it.
    """

    density: Array
    converged: bool
    stop_reason: str
    marginal_error: float
    iterations: int
    reg: float


def barycenter(
    clouds: _clouds.CloudsLike,
    shares: ArrayLike | None = None,
    weights: _clouds.WeightsLike = None,
    size: int | None = None,
    *,
    reg: float | None = None,
    blur: float | None = None,
    debiased: bool = True,
    tolerance: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_memory: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    progress: bool | Callable[[Progress], object] = False,
) -> Barycenter:
    """The cloud that is nearest to all `clouds` on average, under the squared Euclidean cost.

    Args:
        clouds: a list of arrays with one row for each point, of any sizes and one dimension.
        shares: how much each cloud counts. They are scaled to sum to 1, and are equal by default.
        weights: an array of weights, or None, for each cloud. Each is scaled to sum to 1.
        size: gives the barycentre this many points of equal weight. By default it has the weights
            of the cloud with the most points.
        reg: POT's `reg`; 0 is unregularised. The default is 1/100 of the clouds' variance.
        blur: sets `reg` to 2 blur^2.
        debiased: undoes the shrinkage that regularisation causes.
        tolerance: stops once a step would lower the objective by this share. The default is 3e-4.
        max_iterations: the default is 300.
        seed, threads, max_memory, time_limit, progress: as for `solve`.

    Raises:
        ValueError: for bad input, or if the time limit comes before the first step has ended.

    Warns:
        ToleranceWarning: if it has not converged.
    """
    settings = _settings(locals())
    members = _clouds.members("clouds", clouds)
    columns = [_arguments.column_names(members[0]) for _ in members]
    listed = _clouds.weighted(("clouds", "weights"), members, weights, columns)
    with reporting(progress) as report:
        fields, warning = _native.barycenter(listed, settings, report)
    if warning:
        warnings.warn(warning, ToleranceWarning, stacklevel=2)
    return Barycenter(**fields | {"points": fields["points"].reshape(len(fields["weights"]), -1)})


def density_barycenter(
    arrays: Iterable[_density.DensityLike],
    shares: ArrayLike | None = None,
    spacing: ArrayLike = 1,
    reg: float | None = None,
    *,
    blur: float | None = None,
    costs: ArrayLike | None = None,
    debiased: bool = True,
    invert: bool = False,
    tolerance: float | None = None,
    threads: int | None = None,
    max_memory: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    progress: bool | Callable[[Progress], object] = False,
) -> DensityBarycenter:
    """The density that is nearest to all `arrays` on average, on their own lattice or bins.

    With two arrays and `shares=(1 - t, t)`, it is the first moved `t` of the way to the second.

    Args:
        arrays: densities of one shape, as `from_density` takes them. Their sums may differ.
        shares: how much each counts. They are scaled to sum to 1, and are equal by default.
        spacing, invert: as for `from_density`.
        reg: the kernel is exp(-C / reg). POT's convolutional barycentres take the same `reg` with
            `spacing=1 / (side - 1)`. The default is a blur of one cell; with `costs`, it is
            1/5,000 of their range.
        blur: sets `reg` to 2 blur^2.
        costs: your own matrix C in place of squared distances, with a row for each bin of the
            arrays and a column for each of the barycentre's. Debiasing needs it to be symmetric.
        debiased: undoes the blur that regularisation causes.
        tolerance: the marginal error at which to stop. The default is 1e-3.
        max_iterations: the default is 20,000.
        threads, max_memory, time_limit, progress: as for `solve`.

    Raises:
        ValueError: for bad input.

    Warns:
        ToleranceWarning: if it has not converged.
    """
    settings = _settings(locals())
    if isinstance(arrays, str | os.PathLike | Mapping) or not isinstance(arrays, Iterable):
        raise ValueError(f"arrays is a {type(arrays).__name__}; give a list of densities")
    steps = _density.spacings(spacing)
    if costs is not None and (steps != [1] or blur is not None):
        raise ValueError("costs take the place of a lattice; leave out spacing and blur")
    cells = [_density.masses(f"arrays[{k}]", array, invert) for k, array in enumerate(arrays)]
    matrix = None if costs is None else _arguments.matrix("costs", costs)
    with reporting(progress) as report:
        fields, warning = _native.density_barycenter(
            [(array.ravel(), array.shape) for array in cells], steps, matrix, settings, report
        )
    if warning:
        warnings.warn(warning, ToleranceWarning, stacklevel=2)
    shape = cells[0].shape if cells[0].size == len(fields["density"]) else -1
    return DensityBarycenter(**fields | {"density": fields["density"].reshape(shape)})


def _settings(options: dict[str, Any]) -> dict[str, Any]:
    shares = options["shares"]
    settings: dict[str, Any] = {
        "shares": None if shares is None else _arguments.vector("shares", shares).tolist(),
        "reg": _reg(options["reg"], options["blur"]),
        "debiased": bool(options["debiased"]),
        "seed": _arguments.whole("seed", options.get("seed", 0), least=0),
    }
    for name in ("tolerance", "time_limit"):
        settings[name] = _arguments.positive(name, options[name])
    for name in ("size", "threads", "max_memory", "max_iterations"):
        count = options.get(name)
        settings[name] = None if count is None else _arguments.whole(name, count)
    return settings


def _reg(reg: object, blur: object) -> float | None:
    width = _arguments.positive("blur", blur)
    if width is None:
        return None if reg is None else _arguments.number("reg", reg)
    if reg is not None:
        raise ValueError("reg and blur both set the regularisation; give only one")
    return 2 * width * width
