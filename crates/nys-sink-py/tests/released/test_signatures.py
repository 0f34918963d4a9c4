"""The parameters of every release's Python functions, and the choices that they accept.

A failure here means that someone's program would break. Add entries, but never change or
remove one. The constructors of `Solution` and `Plan` are left out: they take private objects.
"""

import inspect
from inspect import Parameter

import pytest

import nys_sink
import nys_sink.torch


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

POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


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


@pytest.mark.filterwarnings("ignore::nys_sink.ToleranceWarning")
@pytest.mark.parametrize(
    ("name", "choice"), [(name, choice) for name in CHOICES for choice in CHOICES[name]]
)
def test_choices_are_still_accepted(problem, name, choice):
    options = {"method": "nystrom"} if name == "sampler" else {}
    options[name] = choice
    nys_sink.solve(*problem, eta=1, tolerance=0.5, **options)
