"""The Python names of every release.

A failure here means that someone's program would break. Add to these lists, but never change or
remove an entry. The constructors of `Solution` and `Plan` are left out: they take private objects.
"""

import dataclasses
import inspect
from inspect import Parameter

import numpy as np
import pytest

import nys_sink
import nys_sink.pot
import nys_sink.torch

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


def released_solve(
    x,
    y,
    a=None,
    b=None,
    *,
    eta=None,
    reg=None,
    blur=None,
    tolerance=None,
    method="auto",
    rank=None,
    marginal_tolerance=None,
    unbalanced=None,
    divergence=False,
    sampler=None,
    precision="auto",
    acceleration="lbfgs",
    warm_start="auto",
    align=True,
    seed=0,
    threads=None,
    max_memory=None,
    max_iterations=None,
    time_limit=None,
    progress=False,
    cost="sqeuclidean",
    relative_to=None,
    exact=False,
    client=None,
    relative_tolerance=None,
): ...


def released_pairwise(
    clouds, others=None, quantity="divergence", *, weights=None, other_weights=None, **options
): ...


def released_loss(
    loss="sinkhorn",
    p=2,
    blur=0.05,
    reach=None,
    diameter=None,
    scaling=0.5,
    truncate=5,
    cost=None,
    kernel=None,
    cluster_scale=None,
    debias=True,
    potentials=False,
    verbose=False,
    backend="auto",
    *,
    tolerance=None,
    warm_start=False,
): ...


def released_gradients(
    *, source_coordinates, target_coordinates, source_weights, target_weights
): ...


def released_barycenter(
    clouds,
    shares=None,
    weights=None,
    size=None,
    *,
    reg=None,
    blur=None,
    debiased=True,
    tolerance=None,
    seed=0,
    threads=None,
    max_memory=None,
    max_iterations=None,
    time_limit=None,
    progress=False,
): ...


def released_density_barycenter(
    arrays,
    shares=None,
    spacing=1,
    reg=None,
    *,
    blur=None,
    costs=None,
    debiased=True,
    invert=False,
    tolerance=None,
    threads=None,
    max_memory=None,
    max_iterations=None,
    time_limit=None,
    progress=False,
): ...


def released_gromov_wasserstein(
    x,
    y,
    a=None,
    b=None,
    *,
    structure="sqeuclidean",
    features=None,
    feature_cost="sqeuclidean",
    alpha=None,
    reg=None,
    relative_to=None,
    unbalanced=None,
    start=None,
    neighbours=None,
    rank=None,
    tolerance=None,
    seed=0,
    threads=None,
    max_memory=None,
    max_iterations=None,
    time_limit=None,
    progress=False,
): ...


# Each callable, with a function that has its released parameters.
OF_BOTH_PLANS = {
    "matvec": lambda self, values: ...,
    "rmatvec": lambda self, values: ...,
    "matmat": lambda self, values: ...,
    "rmatmat": lambda self, values: ...,
    "__matmul__": lambda self, values: ...,
    "__rmatmul__": lambda self, values: ...,
    "row": lambda self, index: ...,
    "to_dense": lambda self: ...,
    "to_sparse": lambda self, mass=0.999: ...,
    "sample": lambda self, count, seed=0: ...,
    "best_matches": lambda self, count=1: ...,
    "barycentric_map": lambda self: ...,
    "map_points": lambda self, points: ...,
    "interpolate": lambda self, fraction: ...,
    "sum": lambda self, axis=None, keepdims=False: ...,
    "__getitem__": lambda self, key: ...,
    "__mul__": lambda self, other: ...,
    "__rmul__": lambda self, other: ...,
    "__truediv__": lambda self, other: ...,
}
SIGNATURES = {
    "solve": released_solve,
    "divergence": lambda x, y, a=None, b=None, **options: ...,
    "wasserstein": lambda x, y, a=None, b=None, **options: ...,
    "solve_matrix": lambda costs, a=None, b=None, **options: ...,
    "solve_batch": lambda xs, ys, a=None, b=None, **options: ...,
    "pairwise": released_pairwise,
    "torch.SamplesLoss": released_loss,
    "Solution.gradients": lambda self: ...,
    "Solution.divergence_gradients": lambda self: ...,
    "Solution.to_dict": lambda self: ...,
    "Solution.__float__": lambda self: ...,
    **{f"Plan.{name}": released for name, released in OF_BOTH_PLANS.items()},
    **{f"TransposedPlan.{name}": released for name, released in OF_BOTH_PLANS.items()},
    "TransposedPlan": lambda plan: ...,
    "Matches": lambda indices, masses: ...,
    "Potentials": lambda source, target: ...,
    "Progress": lambda *, iterations, lower_bound, upper_bound, tolerance: ...,
    "Gradients": released_gradients,
    "assignment": lambda x, y, *, max_cost=None, **options: ...,
    "assignment_matrix": lambda costs, *, max_cost=None, **options: ...,
    "barycenter": released_barycenter,
    "density_barycenter": released_density_barycenter,
    "estimate": lambda x, y, a=None, b=None, **options: ...,
    "from_density": lambda array, spacing=1, *, invert=False: ...,
    "gromov_pairwise": lambda spaces, weights=None, **options: ...,
    "gromov_wasserstein": released_gromov_wasserstein,
    "Alignment.to_dict": lambda self: ...,
    "Estimate.barycentric_map": lambda self: ...,
    "Estimate.estimated_map_error": lambda self: ...,
}

CHOICES = {
    "method": [
        "auto",
        "nystrom",
        "grid",
        "taylor",
        "dense",
        "streamed",
        "paper",
        "local",
        "sparse",
        "truncated",
    ],
    "cost": ["sqeuclidean", "euclidean", "cosine"],
    "sampler": ["pivoted", "leverage", "uniform"],
    "precision": ["auto", "f32", "f64"],
    "acceleration": ["lbfgs", "plain"],
    "warm_start": ["auto", "cold"],
}

# The attributes of a `Solution`, which are also the keys of its `to_dict`.
VALUES = {
    "sinkhorn_distance": float,
    "lower_bound": float,
    "upper_bound": float,
    "regularized_cost": float,
    "transport_cost": float | None,
    "divergence": float | None,
    "divergence_lower_bound": float | None,
    "divergence_upper_bound": float | None,
    "exact_cost": float | None,
    "exact_lower_bound": float | None,
    "exact_upper_bound": float | None,
    "used_cluster": bool,
    "status": str,
    "stop_reason": str,
    "estimated_error": float | None,
    "eta": float,
    "tolerance": float,
    "method": str,
    "precision": str,
    "rank": int | None,
    "iterations": int,
    "marginal_error": float | None,
    "mass": float | None,
    "source_points": int,
    "target_points": int,
    "dimension": int,
    "seconds": dict,
    "regularized_lower_bound": float,
    "regularized_upper_bound": float,
    "optimal": bool,
}

ITERATED = {"converged": bool, "stop_reason": str, "reg": float}
OBJECTIVE = {"objective": float, "objective_error": float}
# A call on two clouds, with the attributes of its result.
OTHER_RESULTS = {
    "Alignment": (
        nys_sink.gromov_wasserstein,
        ITERATED
        | OBJECTIVE
        | {
            "plan": nys_sink.Plan,
            "steps": int,
            "rival_gap": float | None,
            "mass": float,
            "alpha": float,
            "units": tuple,
            "ranks": tuple,
            "embedding_errors": tuple,
            "pieces": tuple,
        },
    ),
    "Barycenter": (
        lambda x, y: nys_sink.barycenter([x, y]),
        ITERATED | OBJECTIVE | {"points": np.ndarray, "weights": np.ndarray, "iterations": int},
    ),
    "DensityBarycenter": (
        lambda x, y: nys_sink.density_barycenter([x, y[: len(x)]]),
        ITERATED | {"density": np.ndarray, "marginal_error": float, "iterations": int},
    ),
    "Estimate": (
        lambda x, y: nys_sink.estimate(x, y, divergence=True),
        dict.fromkeys(
            ["regularized_cost", "divergence", "estimated_error", "eta", "tolerance"], float
        )
        | {"sample_size": int | None},
    ),
}

POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


@pytest.mark.parametrize("name", NAMES)
def test_names_are_still_exported(name):
    assert name in nys_sink.__all__
    assert hasattr(nys_sink, name)


def test_the_version_and_the_warning_keep_their_types():
    assert isinstance(nys_sink.__version__, str)
    assert issubclass(nys_sink.ToleranceWarning, UserWarning)


@pytest.mark.parametrize("name", SIGNATURES)
def test_parameters_keep_their_names_kinds_positions_and_defaults(name):
    function = nys_sink
    for part in name.split("."):
        function = getattr(function, part)
    current = inspect.signature(function).parameters
    released = inspect.signature(SIGNATURES[name]).parameters
    for position, old in enumerate(released.values()):
        assert old.name in current
        new = current[old.name]
        assert new.kind == old.kind, old.name
        if old.kind in POSITIONAL:
            assert list(current).index(old.name) == position, old.name
        if old.default is not Parameter.empty:
            assert repr(new.default) == repr(old.default), old.name
    for new in current.values():
        is_optional = new.default is not Parameter.empty or new.kind in VARIADIC
        assert new.name in released or is_optional, f"{new.name} is new, so it needs a default"


def test_named_tuples_keep_exactly_their_fields():
    # Even a new field would break `f, g = solution.potentials`.
    assert nys_sink.Potentials._fields == ("source", "target")
    assert nys_sink.Matches._fields == ("indices", "masses")
    assert nys_sink.Assignment._fields == ("rows", "columns")
    assert nys_sink.PairwiseAlignments._fields == ("objectives", "converged")


@pytest.mark.parametrize("name", ["Gradients", "Progress", "Solution", *OTHER_RESULTS])
def test_data_classes_remain_so(name):
    assert dataclasses.is_dataclass(getattr(nys_sink, name))


def test_progress_keeps_its_attributes():
    values = {"iterations": 3, "lower_bound": 0.5, "upper_bound": 1.5, "tolerance": 0.25}
    values |= {"seconds_left": 2.0, "problems_done": 1, "problems": 4}
    progress = nys_sink.Progress(**values)
    assert {name: getattr(progress, name) for name in values} == values


@pytest.mark.filterwarnings("ignore::nys_sink.ToleranceWarning")
@pytest.mark.parametrize(
    ("name", "choice"), [(name, choice) for name in CHOICES for choice in CHOICES[name]]
)
def test_choices_are_still_accepted(problem, name, choice):
    options = {"method": "nystrom"} if name == "sampler" else {}
    options[name] = choice
    nys_sink.solve(*problem, eta=1, tolerance=0.5, **options)


@pytest.mark.filterwarnings("ignore::nys_sink.ToleranceWarning")
def test_solutions_keep_their_values(problem):
    solutions = [
        nys_sink.divergence(*problem, eta=1),
        nys_sink.solve(*problem, eta=1, method="nystrom", rank=30),
        nys_sink.wasserstein(*problem),
    ]
    for name, kind in VALUES.items():
        values = [getattr(solution, name) for solution in solutions]
        assert all(isinstance(value, kind) for value in values), name
        assert any(value is not None for value in values), name
        assert [solution.to_dict()[name] for solution in solutions] == values
    for solution in solutions:
        assert isinstance(solution, nys_sink.Solution)
        assert isinstance(solution.seconds["read"], float)
        assert isinstance(solution.seconds["solve"], float)


def test_results_keep_their_types_and_attributes(problem):
    x, y, a, b = problem
    solution = nys_sink.divergence(x, y, a, b, eta=1)
    assert isinstance(solution.potentials, nys_sink.Potentials)
    assert isinstance(solution.plan, nys_sink.Plan)
    assert isinstance(solution.plan.T, nys_sink.TransposedPlan)
    assert isinstance(solution.plan.T.T, nys_sink.Plan)
    assert isinstance(solution.plan.best_matches(), nys_sink.Matches)
    assert solution.plan.shape == (len(x), len(y))
    assert solution.plan.T.shape == (len(y), len(x))
    for plan in (solution.plan, solution.plan.T):
        assert plan.dtype == np.float64
        assert plan.ndim == 2
        assert isinstance(plan.method, str)
        assert plan.__array_ufunc__ is None
    for gradients in (solution.gradients(), solution.divergence_gradients()):
        assert isinstance(gradients, nys_sink.Gradients)
        assert gradients.source_coordinates.shape == x.shape
        assert gradients.target_coordinates.shape == y.shape
        assert gradients.source_weights.shape == a.shape
        assert gradients.target_weights.shape == b.shape


def test_a_matrix_of_distances_keeps_its_attributes(problem):
    matrix = nys_sink.pairwise(problem[:2])
    for name in ("values", "lower_bounds", "upper_bounds", "certified"):
        assert getattr(matrix, name).shape == (2, 2)
    assert (matrix.quantity, matrix.stop_reason) == ("divergence", "certified")
    assert matrix.eta > 0 and matrix.tolerance > 0


@pytest.mark.parametrize("name", OTHER_RESULTS)
def test_other_results_keep_their_types_and_attributes(problem, name):
    call, attributes = OTHER_RESULTS[name]
    result = call(*problem[:2])
    assert isinstance(result, getattr(nys_sink, name))
    for attribute, kind in attributes.items():
        assert isinstance(getattr(result, attribute), kind), attribute


@pytest.mark.parametrize("module", POT_NAMES)
def test_pots_names_are_still_served_without_pot(module):
    # Any other name would be found too, by way of POT.
    ours = vars(getattr(nys_sink.pot, module) if module else nys_sink.pot)
    assert set(POT_NAMES[module]) <= set(ours)
