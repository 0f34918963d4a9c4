import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import nys_sink

FIXTURES = Path(__file__).parent / "fixtures"


def round_trip(solution):
    return pickle.loads(pickle.dumps(solution))


@pytest.mark.parametrize(
    "options",
    [{}, {"unbalanced": 0.5}, {"rank": 40}, {"method": "grid"}, {"method": "paper", "eta": 1}],
    ids=str,
)
def test_a_solution_comes_back_whole(problem, options):
    x, y, a, b = problem
    a[3] = 0
    solution = nys_sink.divergence(x.astype(np.float32), y, a, b, **options)
    # Before its plan is used, afterwards, and for a second time.
    copies = [round_trip(solution)]
    images = solution.plan.barycentric_map()
    copies += [round_trip(solution), round_trip(copies[0])]
    for copy in copies:
        assert copy.to_dict() == solution.to_dict()
        np.testing.assert_allclose(copy.plan.barycentric_map(), images, atol=1e-3)
        np.testing.assert_allclose(copy.potentials.source, solution.potentials.source, atol=1e-3)
        np.testing.assert_allclose(
            copy.divergence_gradients().target_coordinates,
            solution.divergence_gradients().target_coordinates,
            atol=1e-4,
        )


def test_a_pickle_grows_with_the_points_and_not_with_the_kernel():
    x, y = np.random.default_rng(0).random((2, 2000, 3), dtype=np.float32)
    solution = nys_sink.solve(x, y, method="dense")
    assert len(pickle.dumps(solution)) < 4000 * (3 * 4 + 8) + 2000


def test_a_solution_returns_from_another_process(problem):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        solution = pool.submit(nys_sink.solve, *problem).result(timeout=120)
    np.testing.assert_allclose(solution.plan @ np.ones(90), problem[2])


def test_limits_and_a_missing_plan_come_back_too(problem):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nys_sink.ToleranceWarning)
        short = nys_sink.solve(*problem, max_iterations=2, progress=lambda _: None)
        expected = short.plan.to_dense()
        empty = nys_sink.solve(*problem, time_limit=1e-9)
    with pytest.warns(nys_sink.ToleranceWarning, match="iteration limit"):
        np.testing.assert_allclose(round_trip(short).plan.to_dense(), expected, atol=1e-9)
    assert round_trip(empty).to_dict() == empty.to_dict()
    with pytest.raises(ValueError, match="no plan"):
        _ = round_trip(empty).plan


def test_a_newer_version_is_refused(problem):
    state = nys_sink.solve(*problem).__getstate__() | {"version": 3}
    with pytest.raises(ValueError, match=r"version 3.*upgrade"):
        object.__new__(nys_sink.Solution).__setstate__(state)


def test_version_1_still_opens():
    """The file holds the divergence of this very problem, and must never be written again."""
    x = pd.DataFrame({"u": [0, 1, 2, 9], "v": [0, 1, 0, 9]}, dtype=np.float32)
    y = [[0.5, 2.0], [2.5, 3.0]]
    fresh = nys_sink.divergence(x, y, [1, 2, 1, 0], [3, 1], eta=2, tolerance=1e-8)
    stored = pickle.loads((FIXTURES / "solution-version-1.pickle").read_bytes())
    assert (stored.status, stored.eta, stored.source_points) == ("certified", 2, 4)
    assert stored.to_dict().keys() == fresh.to_dict().keys()
    assert stored.regularized_lower_bound <= fresh.regularized_upper_bound
    assert 0 < stored.regularized_upper_bound - fresh.regularized_lower_bound < 4e-8
    assert stored.divergence == pytest.approx(fresh.divergence, abs=2e-8)
    for use in [
        lambda it: it.plan.to_dense(),
        lambda it: it.plan.map_points(x[["v", "u"]]),
        lambda it: it.potentials.source,
        lambda it: it.divergence_gradients().source_coordinates,
    ]:
        np.testing.assert_allclose(use(stored), use(fresh), atol=1e-5)


def test_relative_settings_come_back_in_the_datas_units(problem):
    solution = nys_sink.solve(*problem, reg=0.05, unbalanced=(0.5, np.inf), relative_to="max")
    np.testing.assert_allclose(round_trip(solution).plan.to_dense(), solution.plan.to_dense(), 1e-6)


def test_version_1_with_a_matrix_or_another_cost_still_opens():
    """The file holds these very solutions, and must never be written again."""
    costs = [[-1.0, np.inf, 2.0], [0.0, 3.0, 1.0]]
    x, y = [[0.0, 1.0], [1.0, 1.0], [2.0, 0.0]], [[0.5, 2.0], [2.5, 3.0]]
    fresh = [
        nys_sink.solve_matrix(costs, eta=2, unbalanced=(1, np.inf), tolerance=1e-8),
        nys_sink.wasserstein(x, y, cost="euclidean", tolerance=1e-6),
    ]
    stored = pickle.loads((FIXTURES / "solutions-version-1-costs.pickle").read_bytes())
    assert stored[0].regularized_cost == pytest.approx(fresh[0].regularized_cost, abs=2e-8)
    assert stored[1].exact_cost == pytest.approx(fresh[1].exact_cost, abs=2e-6)
    for old, new in zip(stored, fresh, strict=True):
        np.testing.assert_allclose(old.plan.to_dense(), new.plan.to_dense(), atol=1e-4)


def builtin_types(value):
    if isinstance(value, dict | list | tuple):
        items = [*value, *value.values()] if isinstance(value, dict) else value
        return type(value).__module__ == "builtins" and all(map(builtin_types, items))
    return type(value).__module__ == "builtins"


@pytest.mark.parametrize("call", [nys_sink.divergence, nys_sink.gromov_wasserstein])
def test_a_state_holds_nothing_of_the_writers_numpy_or_machine(problem, call):
    columns = pd.Index([np.str_("u"), np.str_("v")], dtype=object)
    x, y = (pd.DataFrame(it, columns=columns) for it in problem[:2])
    state = call(x, y, reg=np.float32(0.1), threads=np.int64(1), max_memory=10**8).__getstate__()
    assert builtin_types(state)
    assert [state["problem"]["settings"][it] for it in ("threads", "max_memory")] == [None, None]


def test_a_budget_that_an_earlier_release_stored_is_not_the_readers(problem):
    state = nys_sink.solve(*problem).__getstate__()
    state["problem"]["settings"] |= {"threads": 512, "max_memory": 1000}
    restored = object.__new__(nys_sink.Solution)
    restored.__setstate__(state)
    assert restored.plan.to_dense().sum() == pytest.approx(1)


@pytest.mark.parametrize("call", [nys_sink.solve, nys_sink.gromov_wasserstein])
@pytest.mark.parametrize(
    "damage",
    [
        lambda state: state.pop("version"),
        lambda state: state.pop("problem"),
        lambda state: state["values"].pop("stop_reason"),
        lambda state: state["problem"]["settings"].pop("method"),
        lambda state: state["problem"]["f"].update(bytes=b"123"),
        lambda state: state.update(values=None),
    ],
)
def test_a_damaged_state_is_called_that(problem, call, damage):
    result = call(*problem)
    state = result.__getstate__()
    damage(state)
    with pytest.raises(ValueError, match="is damaged"):
        object.__new__(type(result)).__setstate__(state)


def sparse_and_aligned():
    costs = scipy.sparse.coo_array(([1.0, 0.0, 2.0, 0.5], ([0, 0, 1, 1], [0, 1, 1, 2])))
    x, y = [[0.0, 1.0], [1.0, 1.0], [4.0, 0.0]], [[0.5], [1.7], [5.0], [5.5]]
    return [
        nys_sink.solve_matrix(costs, eta=2),
        nys_sink.gromov_wasserstein(x, y, reg=5),
        nys_sink.gromov_wasserstein(x, y, reg=0),
    ]


def test_version_2_and_version_1_of_an_alignment_still_open():
    """The file holds `sparse_and_aligned()`, and must never be written again."""
    stored = pickle.loads(
        (FIXTURES / "solution-version-2-alignments-version-1.pickle").read_bytes()
    )
    for old, new in zip(stored, sparse_and_aligned(), strict=True):
        assert old.to_dict().keys() == new.to_dict().keys()
        np.testing.assert_allclose(old.plan.to_dense(), new.plan.to_dense(), atol=1e-3)
