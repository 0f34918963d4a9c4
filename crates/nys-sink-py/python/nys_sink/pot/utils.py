"""The counterpart of `ot.utils`."""

from typing import Any

import numpy as np

from ._arrays import Kind
from ._distances import distances
from ._fallback import names_of, or_pot, require

__all__ = ["dist", "unif"]
__getattr__ = names_of("ot.utils")


@or_pot("ot.utils")
def dist(
    x1: Any,
    x2: Any = None,
    metric: Any = "sqeuclidean",
    p: float = 2,
    w: Any = None,
    backend: str = "auto",
    nx: Any = None,
    use_tensor: bool = False,
) -> Any:
    """The distances between the rows of `x1` and those of `x2`, or within `x1`.

    From four million entries on, the result keeps the points and is not formed. It stays so under
    scaling, squaring, `max()` and `mean()`, and the solvers here then work on the points. Any other
    use turns it into the true array.
    """
    require(w is None, "the weights w")
    require(backend == "auto" and nx is None, "a choice of backend")
    return distances(x1, x2, metric)


@or_pot("ot.utils")
def unif(n: int, type_as: Any = None) -> Any:
    """`n` equal weights that sum to 1, as an array like `type_as`."""
    return Kind.of(type_as).array(np.ones(n) / n)
