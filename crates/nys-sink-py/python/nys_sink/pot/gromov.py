"""The counterpart of `ot.gromov`. Each result is a local minimum, from POT's start."""

from typing import Any

from ._alignment import TOLERANCE, Aligned
from ._fallback import names_of, or_pot

__all__ = [
    "entropic_fused_gromov_wasserstein",
    "entropic_fused_gromov_wasserstein2",
    "entropic_gromov_wasserstein",
    "entropic_gromov_wasserstein2",
    "fused_gromov_wasserstein",
    "fused_gromov_wasserstein2",
    "gromov_wasserstein",
    "gromov_wasserstein2",
]
__getattr__ = names_of("ot.gromov")


@or_pot("ot.gromov")
def gromov_wasserstein(
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    log: bool = False,
    armijo: bool = False,
    G0: Any = None,
    max_iter: float = 1e4,
    tol_rel: float = TOLERANCE,
    tol_abs: float = TOLERANCE,
    **kwargs: Any,
) -> Any:
    """A plan that aligns the costs `C1` within the source with the costs `C2` within the target."""
    return Aligned(locals()).plan_and_log()


@or_pot("ot.gromov")
def gromov_wasserstein2(
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    log: bool = False,
    armijo: bool = False,
    G0: Any = None,
    max_iter: float = 1e4,
    tol_rel: float = TOLERANCE,
    tol_abs: float = TOLERANCE,
    **kwargs: Any,
) -> Any:
    """The objective of `gromov_wasserstein`."""
    return Aligned(locals()).objective_and_log()


@or_pot("ot.gromov")
def fused_gromov_wasserstein(
    M: Any,
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    alpha: Any = 0.5,
    armijo: bool = False,
    G0: Any = None,
    log: bool = False,
    max_iter: float = 1e4,
    tol_rel: float = TOLERANCE,
    tol_abs: float = TOLERANCE,
    **kwargs: Any,
) -> Any:
    """`gromov_wasserstein` with the share `1 - alpha` for the costs `M` between the sides."""
    return Aligned(locals()).plan_and_log()


@or_pot("ot.gromov")
def fused_gromov_wasserstein2(
    M: Any,
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    alpha: Any = 0.5,
    armijo: bool = False,
    G0: Any = None,
    log: bool = False,
    max_iter: float = 1e4,
    tol_rel: float = TOLERANCE,
    tol_abs: float = TOLERANCE,
    **kwargs: Any,
) -> Any:
    """The objective of `fused_gromov_wasserstein`."""
    return Aligned(locals()).objective_and_log()


@or_pot("ot.gromov")
def entropic_gromov_wasserstein(
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    epsilon: float = 0.1,
    symmetric: bool | None = None,
    G0: Any = None,
    max_iter: float = 1000,
    tol: float = TOLERANCE,
    solver: str = "PGD",
    warmstart: bool = False,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """`gromov_wasserstein` with the regularisation `epsilon`."""
    return Aligned(locals()).plan_and_log()


@or_pot("ot.gromov")
def entropic_gromov_wasserstein2(
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    epsilon: float = 0.1,
    symmetric: bool | None = None,
    G0: Any = None,
    max_iter: float = 1000,
    tol: float = TOLERANCE,
    solver: str = "PGD",
    warmstart: bool = False,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """The objective of `entropic_gromov_wasserstein`, without the entropy."""
    return Aligned(locals()).objective_and_log()


@or_pot("ot.gromov")
def entropic_fused_gromov_wasserstein(
    M: Any,
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    epsilon: float = 0.1,
    symmetric: bool | None = None,
    alpha: Any = 0.5,
    G0: Any = None,
    max_iter: float = 1000,
    tol: float = TOLERANCE,
    solver: str = "PGD",
    warmstart: bool = False,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """`fused_gromov_wasserstein` with the regularisation `epsilon`."""
    return Aligned(locals()).plan_and_log()


@or_pot("ot.gromov")
def entropic_fused_gromov_wasserstein2(
    M: Any,
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    epsilon: float = 0.1,
    symmetric: bool | None = None,
    alpha: Any = 0.5,
    G0: Any = None,
    max_iter: float = 1000,
    tol: float = TOLERANCE,
    solver: str = "PGD",
    warmstart: bool = False,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """The objective of `entropic_fused_gromov_wasserstein`, without the entropy."""
    return Aligned(locals()).objective_and_log()
