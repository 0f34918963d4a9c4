"""POT's interface on this package's solvers: `import nys_sink.pot as ot`.

The functions here take POT's arguments and give its results. Any other name, and any option that
these solvers lack, goes to POT if that is installed, and is otherwise refused.
"""

import sys as _sys

from . import _fallback, bregman, gromov, lp, solvers, unbalanced, utils
from .bregman import barycenter, sinkhorn, sinkhorn2
from .gromov import (
    fused_gromov_wasserstein,
    fused_gromov_wasserstein2,
    gromov_wasserstein,
    gromov_wasserstein2,
)
from .lp import emd, emd2
from .solvers import solve, solve_sample
from .unbalanced import sinkhorn_unbalanced, sinkhorn_unbalanced2
from .utils import dist, unif

__all__ = [
    "barycenter",
    "bregman",
    "dist",
    "emd",
    "emd2",
    "fused_gromov_wasserstein",
    "fused_gromov_wasserstein2",
    "gromov",
    "gromov_wasserstein",
    "gromov_wasserstein2",
    "lp",
    "sinkhorn",
    "sinkhorn2",
    "sinkhorn_unbalanced",
    "sinkhorn_unbalanced2",
    "solve",
    "solve_sample",
    "solvers",
    "unbalanced",
    "unif",
    "utils",
]

__getattr__ = _fallback.names_of("ot")
_sys.meta_path.insert(0, _fallback.Submodules())
