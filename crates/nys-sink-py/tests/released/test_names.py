"""The Python names of every release.

A failure here means that someone's program would break. Add entries, but never change or
remove one.
"""

import pytest

import nys_sink
import nys_sink.pot

NAMES = [
    "Gradients",
    "Matches",
    "Plan",
    "Potentials",
    "Progress",
    "Solution",
    "ToleranceWarning",
    "TransposedPlan",
    "divergence",
    "solve",
    "ClusterError",
    "Pairwise",
    "pairwise",
    "solve_batch",
    "solve_matrix",
    "wasserstein",
    "Alignment",
    "Assignment",
    "Barycenter",
    "DensityBarycenter",
    "Estimate",
    "PairwiseAlignments",
    "assignment",
    "assignment_matrix",
    "barycenter",
    "density_barycenter",
    "estimate",
    "from_density",
    "gromov_pairwise",
    "gromov_wasserstein",
]

# Their arguments are POT's, which `test_pot.py` checks.
POT_NAMES = {
    "bregman": [
        "barycenter",
        "barycenter_debiased",
        "convolutional_barycenter2d",
        "convolutional_barycenter2d_debiased",
        "empirical_sinkhorn",
        "empirical_sinkhorn2",
        "empirical_sinkhorn_divergence",
        "free_support_sinkhorn_barycenter",
        "sinkhorn",
        "sinkhorn2",
        "sinkhorn_knopp",
        "sinkhorn_log",
    ],
    "gromov": [
        "entropic_fused_gromov_wasserstein",
        "entropic_fused_gromov_wasserstein2",
        "entropic_gromov_wasserstein",
        "entropic_gromov_wasserstein2",
        "fused_gromov_wasserstein",
        "fused_gromov_wasserstein2",
        "gromov_wasserstein",
        "gromov_wasserstein2",
    ],
    "lp": ["emd", "emd2", "free_support_barycenter"],
    "solvers": ["solve", "solve_sample"],
    "unbalanced": ["sinkhorn_knopp_unbalanced", "sinkhorn_unbalanced", "sinkhorn_unbalanced2"],
    "utils": ["dist", "unif"],
    "": [
        "barycenter",
        "dist",
        "emd",
        "emd2",
        "fused_gromov_wasserstein",
        "fused_gromov_wasserstein2",
        "gromov_wasserstein",
        "gromov_wasserstein2",
        "sinkhorn",
        "sinkhorn2",
        "sinkhorn_unbalanced",
        "sinkhorn_unbalanced2",
        "solve",
        "solve_sample",
        "unif",
    ],
}


@pytest.mark.parametrize("name", NAMES)
def test_names_are_still_exported(name):
    assert name in nys_sink.__all__
    assert hasattr(nys_sink, name)


def test_the_version_and_the_warning_keep_their_types():
    assert isinstance(nys_sink.__version__, str)
    assert issubclass(nys_sink.ToleranceWarning, UserWarning)


@pytest.mark.parametrize("module", POT_NAMES)
def test_pots_names_are_still_served_without_pot(module):
    # Any other name would be found too, by way of POT.
    ours = vars(getattr(nys_sink.pot, module) if module else nys_sink.pot)
    assert set(POT_NAMES[module]) <= set(ours)
