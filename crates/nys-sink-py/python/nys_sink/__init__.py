"""Entropic optimal transport between large point clouds on a CPU, with bounds on the error.

>>> import nys_sink
>>> solution = nys_sink.solve([[0, 0], [1, 0]], [[0, 2], [1, 2]], eta=50)
>>> solution.status, round(solution.transport_cost, 6)
('certified', 4.0)
"""

from ._assignment import Assignment, assignment, assignment_matrix
from ._barycenter import Barycenter, DensityBarycenter, barycenter, density_barycenter
from ._batch import solve_batch
from ._dask.workers import ClusterError
from ._density import from_density
from ._estimate import Estimate, estimate
from ._gromov.alignment import Alignment
from ._gromov.calls import PairwiseAlignments, gromov_pairwise, gromov_wasserstein
from ._native import VERSION
from ._pairwise import Pairwise, pairwise
from ._plan import Matches, Plan, TransposedPlan
from ._progress import Progress
from ._solution import Gradients, Potentials, Solution, ToleranceWarning
from ._solve import divergence, solve, solve_matrix, wasserstein

__version__: str = VERSION
del VERSION

__all__ = [
    "Alignment",
    "Assignment",
    "Barycenter",
    "ClusterError",
    "DensityBarycenter",
    "Estimate",
    "Gradients",
    "Matches",
    "Pairwise",
    "PairwiseAlignments",
    "Plan",
    "Potentials",
    "Progress",
    "Solution",
    "ToleranceWarning",
    "TransposedPlan",
    "assignment",
    "assignment_matrix",
    "barycenter",
    "density_barycenter",
    "divergence",
    "estimate",
    "from_density",
    "gromov_pairwise",
    "gromov_wasserstein",
    "pairwise",
    "solve",
    "solve_batch",
    "solve_matrix",
    "wasserstein",
]
