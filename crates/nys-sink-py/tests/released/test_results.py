"""The attributes of every release's Python results.

A failure here means that someone's program would break. Add entries, but never change or
remove one.
"""

import dataclasses

import numpy as np
import pytest

import nys_sink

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
