import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import torch

import nys_sink

X = np.array([[0, 1], [3, 5], [4, 2], [7, 7]])
Y = np.array([[1, 0], [2, 9], [8, 3]])


def cost(x, y=Y, *weights):
    return nys_sink.solve(x, y, *weights, eta=0.3, tolerance=1e-9).regularized_cost


@pytest.mark.parametrize(
    "x",
    [
        X.tolist(),
        X.astype(np.uint8),
        X.astype(np.float16),
        X.astype(np.float32),
        X.astype(">f8"),
        np.asfortranarray(X, dtype=float),
        np.repeat(X.astype(float), 2, axis=1)[:, ::2],
        X.astype(float)[::-1],
        np.frombuffer(b"\0" + X.astype(float).tobytes(), offset=1).reshape(4, 2),
        pd.DataFrame(X),
        pd.DataFrame({"u": X[:, 0], "v": X[:, 1].astype(float)}).convert_dtypes(),
    ],
)
def test_every_kind_of_array_gives_the_same_value(x):
    assert cost(x) == pytest.approx(cost(X.astype(float)), abs=1e-9)


def test_tensors_are_read_whatever_their_type_and_history():
    weights = torch.ones(4, requires_grad=True)
    for x in (torch.tensor(X).bfloat16(), torch.tensor(X).double().requires_grad_() * 1):
        assert cost(x, Y, weights) == pytest.approx(cost(X), abs=1e-9)
        assert cost(list(x)) == pytest.approx(cost(X), abs=1e-9)
    solution = nys_sink.solve(X, Y, reg=torch.tensor(0.5), max_iterations=torch.tensor(99))
    assert solution.eta == 2
    with pytest.raises(ValueError, match="to_dense"):
        cost(torch.tensor(X).to_sparse())


def test_one_dimensional_arrays_are_points_on_a_line():
    assert cost(X[:, 0], pd.Series(Y[:, 0])) == cost(X[:, :1], Y[:, :1])


def test_weights_are_scaled_and_may_be_zero():
    assert cost(X, Y, [2, 2, 2, 0], np.ones((3, 1))) == pytest.approx(cost(X[:3]), abs=1e-9)


def test_data_frames_are_matched_by_name():
    x = pd.DataFrame(X, columns=["u", "v"])
    assert cost(x, pd.DataFrame(Y[:, ::-1], columns=["v", "u"])) == cost(X)
    plan = nys_sink.solve(x, Y).plan
    np.testing.assert_array_equal(plan.map_points(x[["v", "u"]]), plan.map_points(X))
    with pytest.raises(ValueError, match="same columns"):
        cost(x, pd.DataFrame(Y, columns=["v", "w"]))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x": []}, "empty"),
        ({"x": 3.0}, "one row for each point"),
        ({"x": np.zeros((2, 2, 2))}, "one row for each point"),
        ({"x": [[1, 2], [3]]}, "rectangular"),
        ({"x": [["1", "2"]]}, "real numbers"),
        ({"x": pd.DataFrame({"name": ["1", "2"], "u": [1, 2]})}, "numeric columns"),
        ({"x": pd.DataFrame({"u": [1, pd.NA], "v": [1.5, 2]}).convert_dtypes()}, "missing.* row 1"),
        ({"a": [1, None, 1, 1]}, "missing.* row 1"),
        ({"x": X * 1j}, "real numbers"),
        ({"x": scipy.sparse.csr_matrix(X)}, "toarray"),
        ({"x": np.ma.masked_equal(X, 7)}, "masked"),
        ({"y": [[0, 0], [np.nan, 1]]}, "y: .* row 1"),
        ({"y": np.zeros((3, 3))}, "dimension"),
        ({"a": [1, 1]}, "2 weights for 4 points"),
        ({"a": np.ones((2, 2))}, "one number for each point"),
        ({"b": [1, -1, 1]}, "row 1"),
        ({"b": [0, 0, 0]}, "zero"),
        ({"eta": 0}, "eta"),
        ({"eta": "15"}, "eta"),
        ({"eta": 1, "reg": 1}, "only one"),
        ({"tolerance": np.nan}, "tolerance"),
        ({"tolerance": 1e-30}, "out of reach"),
        ({"rank": -1}, "rank"),
        ({"rank": 2.5}, "rank"),
        ({"method": "fast"}, "streamed"),
        ({"time_limit": -1}, "time_limit"),
        ({"warm_start": ([0], [0])}, "potentials"),
        ({"warm_start": 3}, "warm_start"),
    ],
)
def test_bad_input_raises_value_error_with_the_cause(arguments, words):
    with pytest.raises(ValueError, match=words):
        nys_sink.solve(**({"x": X, "y": Y} | arguments))


def test_a_number_that_is_too_large_is_called_that():
    with pytest.raises(ValueError, match=r"seed.*too large"):
        nys_sink.solve([0, 1], [2, 3], seed=2**70)


def test_an_output_that_is_too_large_is_named():
    plan = nys_sink.solve(np.arange(3000), np.arange(3000), max_memory=2e7).plan
    for name, output in [
        ("dense plan", plan.to_dense),
        ("table of matches", lambda: plan.best_matches(3000)),
        ("sample", lambda: plan.sample(10**8)),
    ]:
        with pytest.raises(ValueError, match=f"^the {name} needs"):
            output()
